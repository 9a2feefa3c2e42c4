// A text that a client sent, with its plan. Pending requests, prepared statements and portals share
// it by counting references. Released commands go to a pool, so a cached statement allocates
// nothing.
#pragma once

#include "proxy/plan/plan.h"

// A client may use no name of a statement or portal that starts like this.
#define COMMAND_RESERVED_PREFIX "pgweir "

enum {
    COMMAND_NAME_SIZE = 64, // the backend ignores the rest of a name
    COMMAND_ALIAS_SIZE = sizeof COMMAND_RESERVED_PREFIX + 48 // 192 bits in hexadecimal
};

typedef struct Command Command;

// One for each worker. A zeroed pool is empty.
typedef struct CommandPool {
    Command *spare;
    int count;
    Skeleton skeleton;
    const Command *scanned; // whose skeleton that is, or NULL
    Buf plain, body;        // scratch space, for a text without aliases and with them
} CommandPool;

// The supplied values that a command's text is sent with. See supply.h.
typedef struct Filling {
    Arena arena;
    const char **literals;  // for plan_render()
    const char **arguments; // by step: the literals to add to those of an EXECUTE, or NULL
} Filling;

struct Command {
    int references;
    Plan *plan;
    Buf body;      // the text, its NUL, and what followed that in a Parse: the parameter types
    size_t length; // of the text
    int step;      // its first step in the plan; above 0 for a PREPARE cut from a message
    bool by_sql;   // it is the text of a PREPARE
    bool absent;   // the backend does not hold it
    bool without_verdicts; // see verdicts_forgo()
    // When the backend got it: the values of `lease.resets`, `batch_number` and `idle_count`.
    uint64_t resets, batch, idle_count;
    char name[COMMAND_NAME_SIZE];    // the client's, if it has an alias
    char alias[COMMAND_ALIAS_SIZE];  // the backend's name for it (see alias.h), or "" if unnamed
    char target[COMMAND_ALIAS_SIZE]; // for a parsed EXECUTE, the alias in its text
    // A hash of the columns that the client was told of, or 0, and whether they have changed since.
    uint32_t columns;
    bool columns_changed;
    Filling *filling; // or NULL
    Buf token;        // the one that was taken out of the text of its Parse
    Buf described;    // the body of its ParameterDescription, if a ticket could need that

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
// Returns its filling, which is made if it has none, and frees that.
Filling *command_filling(Command *command);
void command_unfill(Command *command);
// Frees scratch space that a big text has left.
void command_pool_trim(CommandPool *pool);
void command_pool_free(CommandPool *pool);

// The step `index` of a message, or the only one of a prepared statement. NULL if there is none,
// or no command.
const PlanStep *command_step(const Command *command, int index);
// The skeleton of its text. It is valid until that of another command is asked for.
const Skeleton *command_skeleton(const Command *command);
// Does as plan_position().
int command_position(const Command *command, int position);
// Adds the SQL that is sent in its place, without a NUL, and before alias.h changes it.
void command_render(const Command *command, Buf *out);
