// A text that a client sent, with its plan. Pending requests, prepared statements and portals share
// it by counting references. Released commands go to a pool, so a cached statement allocates
// nothing.
#pragma once

#include "proxy/plan/plan.h"

typedef struct Command Command;

// One for each worker. A zeroed pool is empty.
typedef struct CommandPool {
    Command *spare;
    int count;
    Skeleton skeleton;
} CommandPool;

struct Command {
    int references;
    Plan *plan;
    Buf body;       // the text, its NUL, and what followed that in a Parse: the parameter types
    size_t length;  // of the text
    int step;       // its first step in the plan; above 0 for a PREPARE cut from a message
    bool by_sql;    // it is the text of a PREPARE
    bool absent;    // the backend has closed it, or holds only its name
    uint64_t lease; // the number of the lease in which the backend got its name: see pooler.h
    // A hash of the columns that the client was told of, or 0, and whether they have changed since.
    uint32_t columns;
    bool columns_changed;

    CommandPool *pool;
    size_t *account, charged;
    Command *next_spare;
};

// Takes over `plan`. The command's size is added to `*account` for as long as it lives.
Command *command_new(CommandPool *pool, size_t *account, Plan *plan, const char *sql, size_t length,
                     const char *types, size_t types_size);
// The same text and types under another plan, which it takes over.
Command *command_replan(const Command *command, Plan *plan);
// A new command for just the PREPARE that is this step of `command`.
Command *command_cut(const Command *command, int step);
// NULL is allowed, in both.
Command *command_retain(Command *command);
void command_release(Command *command);
void command_pool_free(CommandPool *pool);

// The step `index` of a message, or the only one of a prepared statement. NULL if there is none,
// or no command.
const PlanStep *command_step(const Command *command, int index);
// Adds the SQL that is sent in its place, without a NUL.
void command_render(const Command *command, Buf *out);
// Adds a whole Parse message.
void command_add_parse(const Command *command, const char *name, Buf *out);
