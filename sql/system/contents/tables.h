// The relations of pg_catalog and information_schema, with the columns that PostgreSQL 15 has. A
// table for something that the engines lack, such as triggers, is there and is empty.
#pragma once

#include "sql/catalog/catalog.h"

typedef struct SystemTable {
    const char *name;
    uint32_t oid; // PostgreSQL's, or 0 if that varies
    // Names, of which each run is followed by its type: "oid :oid relname :name".
    const char *columns;
    // A view's query, which is one SELECT without ORDER BY or GROUP BY. Its columns are taken by
    // name, and those that it lacks are NULL. A table has none.
    const char *sql;
} SystemTable;

// For the views: each relation or index `c`, with its schema `n`.
#define TABLES_RELATIONS "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace"

// Each list ends with a NULL name.
extern const SystemTable tables_of_pg_catalog[], tables_of_information_schema[];

// Adds all of them to a catalog, as built-in relations.
void tables_add(Arena *arena, Catalog *catalog);
// The definition of a relation that tables_add() has added.
const SystemTable *tables_find(const Relation *relation);
