// Prints queries in the engine's SQL: WITH, FROM, SELECT, set operations, ORDER BY and LIMIT.
#include "sql/dialect/emit/private.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/emit/datafusion.h"
#include "sql/dialect/emit/sqlserver.h"
#include "sql/dialect/reshape/layers.h"

#include <string.h>

// ---- WITH

static void emit_definition(Emitter *e, const void *node, Query *query, const char *option) {
    emit_alias(e, node);
    buf_printf(&e->out, " AS %s%s(", option ? option : "", option ? " " : "");
    emit_query(e, query);
    emit_text(e, ")");
}

// Prints a query as a definition in the WITH at the statement's front, after any that it reads.
static void hoist(Emitter *e, const void *node, Query *query) {
    Buf outer = e->out;
    int depth = e->depth;
    e->out = (Buf){0};
    e->depth = 0;
    emit_definition(e, node, query, NULL);
    e->depth = depth;
    buf_printf(&e->with, "%s%s", e->with.length ? ", " : "", buf_text(&e->out));
    buf_free(&e->out);
    e->out = outer;
}

// Prints the name of a CTE. On an engine without nested WITH only recursive CTEs are left by now,
// and each is defined at the statement's front when it is first used.
static void emit_cte_use(Emitter *e, Cte *cte) {
    if (!dialect_can(e->dialect, ABILITY_CTES) && !map_get_bytes(&e->numbers, &cte, sizeof cte)) {
        e->recursive = true;
        e->recursive_depth++;
        hoist(e, cte, cte->query);
        e->recursive_depth--;
    }
    emit_alias(e, cte);
}

static void emit_with(Emitter *e, Query *query) {
    if (!query->ctes.count || !dialect_can(e->dialect, ABILITY_CTES))
        return;
    emit_text(e, query->recursive ? "WITH RECURSIVE " : "WITH ");
    VEC_EACH (Cte, cte, query->ctes) {
        emit_text(e, cte_at ? ", " : "");
        emit_definition(e, cte, cte->query, cte->materialized);
    }
    emit_text(e, " ");
}

// ---- FROM

static bool is_lateral(Emitter *e, Range *range) {
    if (range->kind == RANGE_FUNCTION)
        return true;
    return range->kind == RANGE_QUERY && dialect_can(e->dialect, ABILITY_SUBQUERIES) &&
           (range->lateral || !dialect_can(e->dialect, ABILITY_LATERAL)) &&
           layers_outer_columns(e->t, range->query).count;
}

static void emit_leaf(Emitter *e, Range *range) {
    if (datafusion_hoists(e, range)) {
        hoist(e, range, range->query);
        emit_alias(e, range);
        return;
    }
    if (range->kind == RANGE_TABLE) {
        emit_text(e, dialect_table_name(e->t, range->relation->schema, range->relation->name));
    } else if (range->kind == RANGE_CTE) {
        emit_cte_use(e, range->cte);
    } else if (range->kind == RANGE_QUERY) {
        e->depth++;
        emit_text(e, "(");
        emit_query(e, range->query);
        emit_text(e, ")");
        e->depth--;
    } else {
        Expr *call = ((RangeCall *)range->calls.items[0])->call;
        bool series = text_equal(call->text, "generate_series");
        const char *template = series ? emit_template_of(e, call) : "";
        if (!template || !series)
            dialect_refuse(e->t, "this function in FROM");
        emit_text(e, "(");
        emit_template(e, template && *template ? template : "SELECT * FROM $n($*) AS s(c1)", call);
        emit_text(e, ")");
    }
    emit_text(e, " AS ");
    emit_alias(e, range);
    emit_text(e, sqlserver_lock(e, range));
}

// Prints a join whose right side uses columns of its left. Engines restrict the ON of such a join,
// and APPLY has none, so the condition moves inside:
//
//     a LEFT JOIN LATERAL (...) b ON p
//     a LEFT JOIN LATERAL (SELECT * FROM (...) b WHERE p) b ON true
static void emit_lateral_join(Emitter *e, Range *join) {
    bool apply = e->dialect->id == DIALECT_SQLSERVER, left = join->join == JOIN_LEFT;
    if (apply)
        emit_text(e, left ? " OUTER APPLY " : " CROSS APPLY ");
    else
        emit_text(e, left ? " LEFT JOIN LATERAL " : " JOIN LATERAL ");
    bool always = !join->on || (join->on->kind == EXPR_BOOL && text_equal(join->on->text, "true"));
    emit_text(e, always ? "" : "(SELECT * FROM ");
    emit_leaf(e, join->right);
    if (!always) {
        emit_clause(e, "WHERE", join->on);
        emit_text(e, ") AS ");
        emit_alias(e, join->right);
    }
    emit_text(e, apply ? "" : " ON true");
}

static void emit_join(Emitter *e, Range *join) {
    static const char *const words[] = {" JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN "};
    emit_range(e, join->left);
    if (join->join <= JOIN_LEFT && is_lateral(e, join->right)) {
        emit_lateral_join(e, join);
        return;
    }
    bool nested = join->right->kind == RANGE_JOIN, cross = !join->on && join->join == JOIN_INNER;
    emit_text(e, cross ? " CROSS JOIN " : words[join->join]);
    emit_text(e, nested ? "(" : "");
    emit_range(e, join->right);
    emit_text(e, nested ? ")" : "");
    emit_text(e, join->on || cross ? "" : " ON 1 = 1");
    e->in_join = true;
    emit_clause(e, "ON", join->on);
    e->in_join = false;
}

void emit_range(Emitter *e, Range *range) {
    if (range->kind == RANGE_JOIN) {
        emit_join(e, range);
        return;
    }
    if (dialect_can(e->dialect, ABILITY_LATERAL) && is_lateral(e, range))
        emit_text(e, "LATERAL ");
    emit_leaf(e, range);
}

void emit_ranges(Emitter *e, Vec ranges) {
    VEC_EACH (Range, range, ranges) {
        emit_text(e, range_at ? ", " : "");
        emit_range(e, range);
    }
}

// ---- SELECT

static void emit_target_name(Emitter *e, const Query *query, int index, bool renamed) {
    emit_text(e, " AS ");
    if (query == e->root && (e->t->into || dialect_can(e->dialect, ABILITY_NATIVE)))
        emit_name(e, ((Column *)e->t->columns.items[index])->name);
    else
        buf_printf(&e->out, "%c%d", renamed || query == e->root ? 'o' : 'c', index + 1);
}

static void emit_as_typed(Emitter *e, Expr *value) {
    bool collate =
        !dialect_can(e->dialect, ABILITY_EXACT_TEXT) && type_is(value->type, "text varchar");
    emit_template(e, collate ? "(CAST($1 AS $T)" DIALECT_BINARY_COLLATION ")" : "CAST($1 AS $T)",
                  &(Expr){.args = VEC_OF(e->t->arena, value), .type = value->type});
}

void emit_targets(Emitter *e, Query *query) {
    bool renamed = datafusion_renames(e, query);
    VEC_EACH (Target, target, query->targets) {
        Expr *value = target->expr;
        if (!value)
            continue;
        emit_text(e, target_at ? ", " : "");
        // DataFusion takes a union's column for NOT NULL if it is so in the first term.
        bool nullable = e->has_union && (query == e->root || e->recursive_depth);
        emit_text(e, nullable ? "NULLIF(" : "");
        // The terms of a recursive CTE must agree exactly in their types.
        if (e->recursive_depth && !type_is(value->type, "numeric"))
            emit_as_typed(e, value);
        else
            emit_value(e, value);
        emit_text(e, nullable ? ", NULL)" : "");
        emit_target_name(e, query, target_at, renamed);
    }
    if (!query->targets.count && !dialect_can(e->dialect, ABILITY_NATIVE))
        emit_text(e, "1 AS c1");
}

// Prints the keys of GROUP BY. SQL Server would put 'a' and 'a ' in one group, so there a text key
// is given twice: GROUP BY name, (name + NCHAR(1)).
static void emit_group_keys(Emitter *e, Vec keys) {
    VEC_EACH (Expr, key, keys) {
        emit_text(e, key_at ? ", " : "");
        if (key->kind == EXPR_GROUPING_SET) {
            buf_printf(&e->out, "%s (", key->text);
            emit_group_keys(e, key->args);
            emit_text(e, ")");
            continue;
        }
        if (constant_is_literal(key)) // without a cast, it would be read as a column's number
            emit_as_typed(e, key);
        else
            emit_value(e, key);
        if (*sqlserver_key(e, key->type, false).before) {
            emit_text(e, ", ");
            emit_key(e, key);
        }
    }
}

static void emit_select(Emitter *e, Query *query) {
    emit_text(e, query->distinct && !query->distinct_on.count ? "SELECT DISTINCT " : "SELECT ");
    if (query->distinct_on.count) {
        emit_text(e, "DISTINCT ON (");
        emit_values(e, query->distinct_on);
        emit_text(e, ") ");
    }
    emit_targets(e, query);
    if (query == e->root && e->t->into && e->dialect->id == DIALECT_SQLSERVER)
        buf_printf(&e->out, " INTO %s", e->t->into);
    emit_text(e, query->from.count ? " FROM " : "");
    emit_ranges(e, query->from);
    emit_clause(e, "WHERE", query->where);
    emit_text(e, query->group.count ? " GROUP BY " : "");
    emit_group_keys(e, query->group);
    emit_clause(e, "HAVING", query->having);
}

void emit_rows(Emitter *e, Query *values) {
    emit_text(e, "VALUES ");
    VEC_EACH (Expr, row, values->rows) {
        emit_text(e, row_at ? ", (" : "(");
        emit_values(e, row->args);
        emit_text(e, ")");
    }
}

static void emit_values_query(Emitter *e, Query *query) {
    emit_text(e, "SELECT * FROM (");
    emit_rows(e, query);
    emit_text(e, ") AS v");
    for (int i = 0; i < query->targets.count; i++)
        buf_printf(&e->out, "%sc%d", i ? ", " : "(", i + 1);
    emit_text(e, ")");
}

static void emit_branch(Emitter *e, const Query *set, Query *branch) {
    bool bare = !branch->limit && !branch->offset && !branch->fence && !branch->ctes.count &&
                !branch->order.count &&
                (branch->kind != QUERY_SET ||
                 (branch == set->left && branch->set == set->set && branch->all == set->all));
    emit_text(e, bare ? "" : "(");
    emit_query(e, branch);
    emit_text(e, bare ? "" : ")");
}

static void emit_set(Emitter *e, Query *query) {
    static const char *const words[] = {" UNION ", " INTERSECT ", " EXCEPT "};
    emit_branch(e, query, query->left);
    buf_printf(&e->out, "%s%s", words[query->set], query->all ? "ALL " : "");
    emit_branch(e, query, query->right);
}

// ---- ORDER BY and LIMIT

static void emit_count(Emitter *e, const char *before, Expr *count, const char *after) {
    const char *text = constant_text(count);
    emit_text(e, before);
    if (text && *text && !text[strspn(text, "0123456789")])
        emit_text(e, text);
    else if (dialect_can(e->dialect, ABILITY_LATERAL))
        emit_value(e, count);
    else
        dialect_refuse(e->t, "a LIMIT or OFFSET that is not a constant");
    emit_text(e, after);
}

// Returns the expression of a LIMIT or OFFSET, or NULL if it is absent or the constant NULL.
static Expr *count_of(Expr *count) {
    return count && constant_is_literal(count) && !constant_text(count) ? NULL : count;
}

static void emit_tsql_limit(Emitter *e, Expr *limit, Expr *offset) {
    if (limit && text_equal(constant_text(limit), "0")) { // FETCH rejects 0: skip all rows
        emit_text(e, " OFFSET 9223372036854775807 ROWS");
        return;
    }
    if (offset)
        emit_count(e, " OFFSET ", offset, " ROWS");
    else
        emit_text(e, " OFFSET 0 ROWS");
    if (limit)
        emit_count(e, " FETCH NEXT ", limit, " ROWS ONLY");
}

static void emit_order_and_limit(Emitter *e, Query *query) {
    Expr *limit = count_of(query->limit), *offset = count_of(query->offset);
    bool tsql = e->dialect->id == DIALECT_SQLSERVER;
    if (query->order.count &&
        (query == e->root || limit || offset || dialect_can(e->dialect, ABILITY_LATERAL))) {
        emit_text(e, " ORDER BY ");
        emit_sorts(e, query->order);
    } else if (tsql && (limit || offset || query->fence)) {
        emit_text(e, " ORDER BY (SELECT NULL)");
    }
    if (!limit && !offset) {
        emit_text(e, query->fence ? e->dialect->fence : "");
    } else if (tsql) {
        emit_tsql_limit(e, limit, offset);
    } else {
        if (limit)
            emit_count(e, query->with_ties ? " FETCH FIRST " : " LIMIT ", limit,
                       query->with_ties ? " ROWS WITH TIES" : "");
        if (offset)
            emit_count(e, " OFFSET ", offset, "");
    }
}

void emit_query(Emitter *e, Query *query) {
    if (emit_failed(e))
        return;
    const char *closing = datafusion_wrap_query(e, query);
    emit_with(e, query);
    if (tree_is_write(query))
        emit_write(e, query);
    else if (query->kind == QUERY_SET)
        emit_set(e, query);
    else if (query->kind == QUERY_VALUES)
        emit_values_query(e, query);
    else
        emit_select(e, query);
    emit_order_and_limit(e, query);
    emit_text(e, closing);
}
