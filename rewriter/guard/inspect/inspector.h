// What the screen's files share: the walk (screen.c), the table of statement kinds
// (ddl_kinds.c), and the rules for queries and sessions (ddl_query.c) and for schema changes
// (ddl_ddl.c, ddl_columns.c).
#pragma once

#include "base/map.h"
#include "rewriter/guard/inspect/inspection.h"
#include "sql/parse/raw.h"

#include <pg_query/pg_query.pb-c.h>

#define NODE_IS(node, kind) ((node) && (node)->node_case == PG_QUERY__NODE__NODE_##kind)

typedef struct Inspector {
    Arena *arena;
    const char *sql;
    const RawStatement *raw;
    Inspection *out;
    Error *error;
    Map ctes;       // the names in scope, each to how many CTEs have it
    Map classified; // the addresses of the RangeVars that are not plain reads
} Inspector;

// Looks at one statement, at any depth, before the walk goes into it.
typedef void Rule(Inspector *inspector, const void *statement);

// The message that a Node holds, or NULL.
const ProtobufCMessage *inspector_unwrap(const PgQuery__Node *node);
// The text of a String, or of a constant with or without casts. Else NULL.
const char *inspector_text(Inspector *inspector, const PgQuery__Node *node);
Reference *inspector_add(Inspector *inspector, ReferenceKind kind, const char *name, int position);
// For a dotted name.
Reference *inspector_add_dotted(Inspector *inspector, ReferenceKind kind,
                                PgQuery__Node *const *names, size_t count, int position);
// Adds a relation that is read.
Reference *inspector_add_relation(Inspector *inspector, const PgQuery__RangeVar *relation);
// Says what is done with a relation. One that nobody claims counts as read.
Reference *inspector_use_relation(Inspector *inspector, const PgQuery__RangeVar *relation,
                                  Access access);
// The same, and notes that the session will see the relation changed.
Reference *inspector_change_relation(Inspector *inspector, const PgQuery__RangeVar *relation,
                                     Access access);
void inspector_note_changed_name(Inspector *inspector, const char *name);
Reference *inspector_add_setting(Inspector *inspector, const char *name, const char *value);
