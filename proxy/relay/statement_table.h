// One client's prepared statements, or its portals, as the backend has them.
//
// A Parse, Bind or Close changes a name only if the backend carries it out. Until its reply, later
// messages of the same batch may count on the change, for they are skipped if it fails. Messages of
// a later batch must wait.
#pragma once

#include "base/map.h"
#include "proxy/relay/command.h"

enum {
    STATEMENT_TABLE_MAX_NAME = 63 // the backend ignores the rest of a name
};

typedef struct StatementEntry {
    MapEntry link;
    Command *current; // as of the last reply, or NULL
    Command *next;    // as of the last change that was sent, while there are `changes`
    int changes;      // that are not answered yet
    uint64_t batch;   // of the last of those
    bool executed;    // a portal, since it was bound
    char name[STATEMENT_TABLE_MAX_NAME + 1];
} StatementEntry;

// A zeroed StatementTable is empty.
typedef struct StatementTable {
    Map named;
    StatementEntry *unnamed;
} StatementTable;

// NULL if the name is not in use.
StatementEntry *statement_table_find(const StatementTable *table, const char *name);
// What the name stands for in a message that is sent now, or NULL. False if that is not known yet.
bool statement_table_resolve(const StatementEntry *entry, uint64_t batch, Command **command);

// A change to `command`, which may be NULL, was sent. Each is followed by one
// statement_table_answered().
StatementEntry *statement_table_sent(StatementTable *table, const char *name, Command *command,
                                     uint64_t batch);
void statement_table_answered(StatementTable *table, StatementEntry *entry, Command *command,
                              bool carried_out);

// These two are for changes that were carried out. `statement_table_clear` spares the unnamed one.
void statement_table_set(StatementTable *table, const char *name, Command *command);
void statement_table_clear(StatementTable *table);
void statement_table_free(StatementTable *table);
