// A hash table whose entries are members of their owners' structs, and can be removed. It
// allocates only to grow. A zeroed Table is empty.
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct TableEntry {
    struct TableEntry *next;
    const char *key; // the owner keeps these bytes
    uint32_t length, hash;
} TableEntry;

typedef struct Table {
    TableEntry **buckets;
    uint32_t count, capacity;
} Table;

// NULL if there is none.
TableEntry *table_find(const Table *table, const char *key, size_t length);
void table_add(Table *table, TableEntry *entry, const char *key, size_t length);
void table_remove(Table *table, TableEntry *entry);
// The first entry if `after` is NULL; NULL at the end. Ask before removing `after`.
TableEntry *table_next(const Table *table, const TableEntry *after);
// Frees the buckets, not the entries.
void table_free(Table *table);
