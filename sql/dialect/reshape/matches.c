#include "sql/dialect/reshape/matches.h"

#include "sql/dialect/reshape/layers.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"

// Returns the columns that tell the table's rows apart. A column named rowid hides DuckDB's own.
static Vec row_keys(Translation *t, Range *table) {
    const Relation *relation = table->relation;
    if (tree_find_column(relation, "rowid") < 0)
        return VEC_OF(t->arena, make_system_column(t->arena, table, "ctid"));
    Vec columns = {0};
    VEC_EACH (const Key, key, relation->keys)
        for (int i = 0; key->primary && i < key->columns.count; i++)
            vec_push(
                t->arena, &columns,
                make_column(t->arena, table, vec_find(relation->columns, key->columns.items[i])));
    if (!columns.count)
        dialect_refuse(t, "UPDATE ... FROM of a table with a column \"rowid\" and no primary key");
    return columns;
}

void matches_keep_one(Translation *t, Query *write) {
    if (t->dialect->id != DIALECT_DUCKDB || write->kind != QUERY_UPDATE || !write->from.count)
        return;
    Arena *arena = t->arena;
    Range *scan = make_table_range(arena, write->target->relation, NULL);
    Copier copier = {.arena = arena};
    copy_redirect(&copier, write->target, scan);
    Expr *condition = write->where ? copy_expr_with(&copier, write->where) : NULL;
    write->where = NULL;

    // layers_wrap() takes one item, so the list is a join until that is done.
    Vec from = VEC_OF(arena, scan);
    vec_extend(arena, &from, write->from);
    Range *joined = scan;
    VEC_EACH (Range, item, write->from)
        joined = make_join(arena, JOIN_INNER, joined, item, NULL);
    write->from = VEC_OF(arena, joined);
    layers_wrap(t, write, (Range **)&write->from.items[0]);
    Range *matches = layers_below(write);
    matches->query->from = from;
    matches->query->where = condition;

    Vec keys = row_keys(t, write->target);
    VEC_EACH (Expr, key, keys) {
        Expr *found = layers_export(t, matches, copy_expr_with(&copier, key));
        vec_push(arena, &matches->query->distinct_on, make_output(arena, found->index));
        write->where = make_and(arena, write->where, make_op(arena, key, "=", found));
    }
}
