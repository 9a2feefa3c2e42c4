// Works out what each statement of a message needs of its task's history.
#pragma once

#include "proxy/relay/supplier.h"

typedef struct StepNeeds {
    int index;
    Vec marks, counts; // of Tracked
    Vec questions;     // of Supplied
    bool copies_in;
} StepNeeds;

typedef struct HistoryNeeds {
    Arena arena;
    _Alignas(void *) char first_block[512]; // of the arena, so that a plain read allocates nothing
    Task task;                              // of all the steps, unless the message must be split
    Vec steps;                              // of StepNeeds, for those that need anything
    Vec splits; // of int: the steps that cannot be sent together with those before
    // Something depends on the very moment at which it runs, so nothing may be ahead of it.
    bool is_timely;
} HistoryNeeds;

// The statement that runs for this step: itself, or the target of its EXECUTE. NULL for a PREPARE.
const PlanStep *history_needs_running(const Client *client, const Command *command, int index);
// Adds what a step could read: in the statement that runs, and in the arguments of its EXECUTE.
// Either step may be NULL.
void history_needs_add_marks(Arena *arena, const PlanStep *own, const PlanStep *running,
                             Vec *marks);
// Whether the statement asks about the history, or is counted.
bool history_needs_moment(const PlanStep *running);
// The name of the task, or NULL. Returns false if the token no longer holds.
bool history_needs_task(const Client *client, Jwt *token, Task *task, Error *error);

// Fills in a zeroed `needs` for the steps before `*end`. If one must fail, `*end` becomes that one,
// and it gets the error. Returns false if the message must wait.
//
// `cursor` is the portal of an Execute, if that may be a cursor; `command` may then be NULL. With
// `marks_only`, the statement has begun to run earlier.
typedef struct NeedsRequest {
    Client *client;
    const Command *command;
    const char *cursor;
    bool marks_only;
} NeedsRequest;

bool history_needs_find(const NeedsRequest *request, HistoryNeeds *needs, int *end, Error *error);
