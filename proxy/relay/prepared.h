// Makes sure that prepared statements run under the policies in force. One that was planned under
// an older snapshot, or under other session facts, is planned again before its next use. If that
// changes its SQL, it is also prepared again in the backend. Behind a pooler, so is one from an
// earlier lease: see pooler.h.
#pragma once

#include "proxy/relay/client.h"

// Finds the statement `name`, and brings it up to date. The result may be a failure, whose error
// the client's message must then get. The caller releases it. NULL if the message must wait, and
// try again.
Command *prepared_find(Client *client, const char *name);
// Does the same for the target of each EXECUTE in `command`, and checks the names that it prepares
// or deallocates. Returns false if the message must wait. Otherwise `failure` is NULL, or holds the
// error that the message must get.
bool prepared_check_executes(Client *client, const Command *command, Command **failure);
// Call this before a Parse of `command` as `name`. Behind a pooler, it brings back what the backend
// needs to answer as it would without one. Returns false if the message must wait.
bool prepared_before_parse(Client *client, const char *name, const Command *command);
// Records what the statements of `command` may do to the session. Call it when they are sent to
// run.
void prepared_note_run(Client *client, const Command *command);
// Updates the table of statements, after the backend has carried out this step of `command`.
void prepared_note_done(Client *client, const Command *command, int step);
// The prepared statement that an EXECUTE runs, as of the last reply. NULL for any other step.
const Command *prepared_target(const Client *client, const PlanStep *step);
