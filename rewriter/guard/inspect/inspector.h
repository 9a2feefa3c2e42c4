// The state of one inspection, and the helpers with which the walk and the rules record what they
// find. Only this folder uses it.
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
    Map ctes;       // the names of the CTEs in scope, each with how many CTEs have it
    Map classified; // by address, the RangeVars that a rule has already recorded
    bool has_json;  // what SQL/JSON implies has been recorded
} Inspector;

// A rule records what one kind of statement does, or refuses it. It runs for statements at any
// depth, before the walk enters them.
typedef void Rule(Inspector *inspector, const void *statement);

// The message that a Node holds, or NULL.
const ProtobufCMessage *inspector_unwrap(const PgQuery__Node *node);
// Whether it is a cast to plain text or varchar. Another, such as to char(3), may change a text.
bool inspector_keeps_text(Inspector *inspector, const PgQuery__TypeCast *cast);
// Returns the text of a String, or of a constant that may be cast to text. Else NULL.
const char *inspector_text(Inspector *inspector, const PgQuery__Node *node);
// Records a use of a name, and returns it for the caller to complete.
Reference *inspector_add(Inspector *inspector, ReferenceKind kind, const char *name, int position);
// The same for a name that may have a schema, given as a list of its parts.
Reference *inspector_add_dotted(Inspector *inspector, ReferenceKind kind,
                                PgQuery__Node *const *names, size_t count, int position);
// Records a relation that is read.
Reference *inspector_add_relation(Inspector *inspector, const PgQuery__RangeVar *relation);
// Records what the statement does with a relation. The walk counts every relation that no rule has
// recorded as read.
Reference *inspector_use_relation(Inspector *inspector, const PgQuery__RangeVar *relation,
                                  Access access);
// The same for a relation that is created, altered or dropped, which the session must remember.
Reference *inspector_change_relation(Inspector *inspector, const PgQuery__RangeVar *relation,
                                     Access access);
void inspector_note_changed_name(Inspector *inspector, const char *name);
Reference *inspector_add_setting(Inspector *inspector, const char *name, const char *value);
