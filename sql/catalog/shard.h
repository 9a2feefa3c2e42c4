// Recognises the shards of Citus by their names. A shard lies in its table's schema, and has that
// table's name with its own number after it: people_102016. Where that would be too long for a
// name, the table's part is cut short and ends in a hash.
#pragma once

#include "sql/catalog/catalog.h"

// Whether the database has pg_dist_shard, which lists the shards.
bool shard_catalog_exists(const Catalog *catalog);
// The table of which pg_dist_shard says that this is a shard, or NULL. A NULL schema is any.
const Relation *shard_table(const Catalog *catalog, const char *schema, const char *name);
// The tables (of Relation) that could get a shard of this name. None, without Citus.
Vec shard_possible_tables(Arena *arena, const Catalog *catalog, const char *name);
