// Makes sure that prepared statements run under the policies in force. One that was planned under
// an older snapshot, or under other session facts, is planned again before its next use. If that
// changes its SQL, it is also prepared again in the backend. So is one that the backend lacks,
// as after a reset behind a pooler.
#pragma once

#include "proxy/relay/client.h"

// Finds the statement `name`, and brings it up to date. The result may be a failure, whose error
// the client's message must then get. The caller releases it. NULL if the message must wait, and
// try again.
Command *prepared_find(Client *client, const char *name);
// Does the same for a Describe.
Command *prepared_find_to_describe(Client *client, const char *name);
// Does the same for the target of each EXECUTE in `command`, and checks the names that it prepares
// or deallocates. Returns false if the message must wait. Otherwise `failure` is NULL, or is the
// command to send instead, which fails at the step that is at fault.
bool prepared_check_executes(Client *client, const Command *command, Command **failure);
// Call this before a Parse of `command`. If that is an EXECUTE, it brings the target up to date,
// since the backend takes the columns from it. Returns false if the message must wait.
bool prepared_before_parse(Client *client, const Command *command);
// Does as prepared_check_executes() for the first Execute of a portal.
bool prepared_before_execute(Client *client, const Command *command, Command **failure);
// The PREPARE of the same message that step `index` executes, or NULL.
const PlanStep *prepared_earlier(const Plan *plan, int index);
// Records what the statements of `command` may do to the session. Call it when they are sent to
// run.
void prepared_note_run(Client *client, const Command *command);
// Updates the table of statements, after the backend has carried out the current step of `pending`.
void prepared_note_done(Client *client, const Pending *pending);
// The prepared statement that an EXECUTE runs, as of the last reply. NULL for any other step.
const Command *prepared_target(const Client *client, const PlanStep *step);
