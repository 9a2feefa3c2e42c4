#include "base/table.h"

#include "base/map.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

static TableEntry **bucket_of(const Table *table, uint32_t hash) {
    return &table->buckets[hash & (table->capacity - 1)];
}

TableEntry *table_find(const Table *table, const char *key, size_t length) {
    if (!table->count)
        return NULL;
    uint32_t hash = map_hash(key, length);
    TableEntry *entry = *bucket_of(table, hash);
    while (entry &&
           (entry->hash != hash || entry->length != length || memcmp(entry->key, key, length) != 0))
        entry = entry->next;
    return entry;
}

static void link_entry(Table *table, TableEntry *entry) {
    entry->next = *bucket_of(table, entry->hash);
    *bucket_of(table, entry->hash) = entry;
}

static void grow(Table *table) {
    Table old = *table;
    table->capacity = old.capacity ? old.capacity * 2 : 4;
    table->buckets = memory_alloc(table->capacity * sizeof *table->buckets);
    for (TableEntry *entry = table_next(&old, NULL), *next; entry; entry = next) {
        next = table_next(&old, entry);
        link_entry(table, entry);
    }
    free(old.buckets);
}

void table_add(Table *table, TableEntry *entry, const char *key, size_t length) {
    if (table->count == table->capacity)
        grow(table);
    *entry = (TableEntry){NULL, key, (uint32_t)length, map_hash(key, length)};
    link_entry(table, entry);
    table->count++;
}

void table_remove(Table *table, TableEntry *entry) {
    TableEntry **link = bucket_of(table, entry->hash);
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    table->count--;
}

TableEntry *table_next(const Table *table, const TableEntry *after) {
    if (after && after->next)
        return after->next;
    for (uint32_t at = after ? (after->hash & (table->capacity - 1)) + 1 : 0; at < table->capacity;
         at++)
        if (table->buckets[at])
            return table->buckets[at];
    return NULL;
}

void table_free(Table *table) {
    free(table->buckets);
    *table = (Table){0};
}
