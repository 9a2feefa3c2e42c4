// Writes the messages that name a prepared statement, with the aliases of alias.h. The backend gets
// no name that a client chose.
//
// Only the proxy knows which of the client's names are taken, but the backend is left to give the
// errors, so that they come in its order. Two hidden messages, which need no answer, go ahead:
//
//     the name is free     a Close of the new alias, which another client may have left behind
//     the name is taken    a Parse of an empty statement as a spare alias. The client's message
//     gets
//                          that alias, so that preparing is an error and deallocating is none
//
// A Parse of "PREPARE s ..." or "DEALLOCATE s" always gets a spare alias, since what s means is
// known only when it runs. The statement s gets its own alias at its first use.
#pragma once

#include "proxy/relay/client.h"

// Sets `command` to what the name stands for in the next message, or to NULL. Returns false if that
// depends on replies, and makes the message wait for them. The functions below count on its having
// returned true for each name that they meet.
bool naming_resolve(Client *client, const char *name, Command **command);
// What the name stands for if all that was sent is carried out, or NULL.
Command *naming_known(const Client *client, const char *name);
// Call this before a message that ends the unnamed statement. Returns false if it must wait.
bool naming_may_end_unnamed(Client *client);
// Closes the unnamed statement if it has an alias, since the backend would keep that.
void naming_end_unnamed(Client *client);
// Call this before any Query, in place of naming_end_unnamed(). After a Flush it also sends a
// hidden Close. A Flush has no reply, but can fail at a timeout, and the backend then skips the
// Query. Without the Close that error would pass for the Query's own, and each later reply would
// be taken for that of an earlier request, whose errors may not be redacted.
void naming_begin_query(Client *client);

void naming_send_query(Client *client, Command *command);
// Sends a Parse that makes `name` stand for `command`. Only the unnamed statement can do without an
// alias.
void naming_send_parse(Client *client, const char *name, Command *command, bool aliased);
// Sends a Parse of `command` under a name of the proxy's own, which does not become its alias.
void naming_send_parse_as(Client *client, const char *own_name, Command *command);
// Sends a Parse that fails, because `name` is taken.
void naming_send_duplicate(Client *client, const char *name, Command *command);
// Adds the text of a PREPARE that the proxy runs to bring back `command`, without a NUL.
void naming_add_prepare(Client *client, Command *command, Buf *out);
// Call this before an Execute of `command`.
void naming_before_execute(Client *client, const Command *command);
// Whether `command` is a parsed EXECUTE whose text has another alias than its target has.
bool naming_misses_target(const Client *client, const Command *command);
// Sends a hidden Close of the alias of `command`, which is absent once that is carried out.
void naming_close(Client *client, Command *command);

// Whether the proxy can tell this name of a statement or portal from all others. The backend
// converts names to its own encoding, so outside ASCII and UTF-8 two spellings could name one
// statement.
bool naming_is_plain(const Client *client, const char *name);
