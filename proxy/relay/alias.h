// The name under which the backend knows a client's prepared statement: its "alias". It is a hash
// of the client's name, the rewritten text and the parameter types. So wherever a pooler sends a
// Bind or an EXECUTE, it runs the statement that was judged, or none. See docs/pooling.md,
// "Names of prepared statements".
//
//     PREPARE s AS TABLE t; EXECUTE s
//     PREPARE "pgweir 5e0c..." AS TABLE t; EXECUTE "pgweir 5e0c..."
//
// This module works on texts alone. naming.h chooses which alias a message gets.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/command.h"

// Each of these four writes an alias, which takes COMMAND_ALIAS_SIZE bytes.
// `body` is what follows the name in a Parse.
void alias_of_parse(char *alias, const char *name, const Buf *body);
// For the PREPARE that is this step of the plan.
void alias_of_prepare(char *alias, Plan *plan, int step);
// An alias under which nothing is ever run. There is one for each number from 0.
void alias_spare(char *alias, int number);
// An alias under which nothing is ever prepared.
void alias_missing(char *alias);

// Whether the step is a PREPARE, an EXECUTE or a DEALLOCATE of one statement. NULL is not.
bool alias_is_needed(const PlanStep *step);

// Writes the alias for the name in this step of `command`.
typedef void AliasChooser(void *data, Command *command, int step, char *alias);
// Adds the SQL of `command`, without a NUL, and with an alias for each statement's name.
void alias_render(Command *command, AliasChooser *choose, void *data, Buf *out);

// Returns an error or notice about this step of `command` as it would be without aliases: with the
// client's name in its message, and with a position that counts that name. The result may point
// into `storage`, which the caller frees. `command` may be NULL.
Frame alias_hide(const Frame *frame, const Command *command, int step, Buf *storage);
