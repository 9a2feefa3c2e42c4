// Keeps prepared statements obedient. One that was planned under an older snapshot, or under other
// session facts, is judged again before its next use, and prepared again if that changes its SQL.
#pragma once

#include "proxy/relay/client.h"

// Finds the statement `name`, up to date. It may be a failure, which the client's message then
// becomes. The caller releases it. NULL if the message must wait, and ask again.
Command *prepared_find(Client *client, const char *name);
// The same for each EXECUTE in `command`. False if the message must wait; else `failure` is NULL,
// or what the message becomes.
bool prepared_check_executes(Client *client, const Command *command, Command **failure);
// `command` is being sent to run: notes what its statements may do to the session.
void prepared_note_run(Client *client, const Command *command);
// The backend has carried out this step of `command`.
void prepared_note_done(Client *client, const Command *command, int step);
// What a STEP_EXECUTE runs, as of the last reply. NULL if it is something else.
const Command *prepared_target(const Client *client, const PlanStep *step);
