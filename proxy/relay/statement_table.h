// One client's prepared statements, or its portals, as the backend has them.
//
// A Parse, Bind or Close changes a name only if the backend carries it out. Until its reply, later
// messages of the same batch may count on the change, for they are skipped if it fails. Messages of
// a later batch must wait.
#pragma once

#include "base/map.h"
#include "proxy/relay/command.h"

enum {
    STATEMENT_TABLE_MAX_NAME = COMMAND_NAME_SIZE - 1
};

typedef struct StatementEntry {
    MapEntry link;
    Command *current; // what the name stands for as of the last reply, or NULL
    Command *next;    // what it will stand for if the last change sent is carried out
    int changes;      // how many changes were sent and are not answered yet
    uint64_t batch;   // the number of the batch with the last of those changes
    bool executed;    // for a portal, whether it has been executed since it was bound
    bool has_run;     // the backend has answered that Execute; kept only where history needs it
    // For a portal that waits for supplied values or sets a token: the rest of its Bind, as the
    // client sent it, and the values that it was bound with. See portal_values.h.
    Buf bind, values;
    char name[STATEMENT_TABLE_MAX_NAME + 1];
} StatementEntry;

// A zeroed StatementTable is empty.
typedef struct StatementTable {
    Map named;
    StatementEntry *unnamed;
} StatementTable;

// NULL if the name is not in use.
StatementEntry *statement_table_find(const StatementTable *table, const char *name);
// Sets `command` to what the name stands for in a message that is sent now in this batch, or to
// NULL. Returns false if that depends on a reply that has not come.
bool statement_table_resolve(const StatementEntry *entry, uint64_t batch, Command **command);

// Records that a message was sent that makes the name stand for `command`, which may be NULL. Each
// call is followed by one of statement_table_answered().
StatementEntry *statement_table_sent(StatementTable *table, const char *name, Command *command,
                                     uint64_t batch);
void statement_table_answered(StatementTable *table, StatementEntry *entry, Command *command,
                              bool carried_out);

// Frees a portal's `bind` and `values`.
void statement_table_forget_bind(StatementEntry *entry);

// These two record a change that the backend has carried out already, as after a PREPARE or a
// DEALLOCATE ALL. statement_table_clear() keeps the unnamed statement.
void statement_table_set(StatementTable *table, const char *name, Command *command);
void statement_table_clear(StatementTable *table);
void statement_table_free(StatementTable *table);
