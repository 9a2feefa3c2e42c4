// What the screen's files share: the walk (screen.c), the table of statement kinds
// (screen_kinds.c), and the rules for queries and sessions (screen_query.c) and for schema changes
// (screen_ddl.c, screen_columns.c).
#pragma once

#include "base/map.h"
#include "rewriter/guard/inspect/inspect.h"

#include <pg_query/pg_query.pb-c.h>

#define NODE_IS(node, kind) ((node) && (node)->node_case == PG_QUERY__NODE__NODE_##kind)

typedef struct Screen {
    Arena *arena;
    const char *sql;
    const RawStatement *raw;
    Screened *out;
    Error *error;
    Map ctes;    // the names in scope, each to how many CTEs have it
    Map claimed; // the addresses of the RangeVars that are not plain reads
} Screen;

// Looks at one statement, at any depth, before the walk goes into it.
typedef void Rule(Screen *screen, const void *statement);

void screen_apply_rule(Screen *screen, const ProtobufCMessage *statement);

// The message that a Node holds, or NULL.
const ProtobufCMessage *screen_unwrap(const PgQuery__Node *node);
// The text of a String, or of a constant with or without casts. Else NULL.
const char *screen_text(Screen *screen, const PgQuery__Node *node);
Mention *screen_mention(Screen *screen, MentionKind kind, const char *name, int position);
// For a dotted name.
Mention *screen_mention_list(Screen *screen, MentionKind kind, PgQuery__Node *const *names,
                             size_t count, int position);
// Says what is done with a relation. One that nobody claims counts as read.
Mention *screen_claim(Screen *screen, const PgQuery__RangeVar *relation, Access access);
// The same, and notes that the session will see the relation changed.
Mention *screen_change(Screen *screen, const PgQuery__RangeVar *relation, Access access);
void screen_note_name(Screen *screen, const char *name);
Mention *screen_setting(Screen *screen, const char *name, const char *value);

// These set `created` and `basis`, if the columns are plain.
void screen_foresee_table(Screen *screen, const PgQuery__CreateStmt *create, const Mention *name);
void screen_foresee_columns(Screen *screen, const PgQuery__AlterTableStmt *alter,
                            const Mention *name);

Rule screen_select, screen_insert, screen_update, screen_delete, screen_merge, screen_copy,
    screen_explain, screen_prepare, screen_execute, screen_deallocate, screen_discard,
    screen_transaction, screen_set, screen_show, screen_lock, screen_vacuum, screen_redacted;

Rule screen_create_table, screen_create_table_as, screen_create_view, screen_create_index,
    screen_create_sequence, screen_create_schema, screen_create_statistics, screen_create_composite,
    screen_create_enum, screen_create_domain, screen_alter_table, screen_alter_sequence,
    screen_alter_enum, screen_alter_domain, screen_rename, screen_set_schema, screen_drop,
    screen_truncate, screen_comment, screen_refresh, screen_reindex, screen_cluster;
