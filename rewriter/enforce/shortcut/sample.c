#include "rewriter/enforce/shortcut/sample.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/semijoin.h"
#include "rewriter/enforce/normalise/sublink.h"
#include "rewriter/enforce/provenance/flow.h"

#include <stdlib.h>

enum {
    SAMPLE_ROWS = 256,
    // A group's whole array is built before it is cut, and PostgreSQL ends an array at 1 GB.
    MOST_TABLE_ROWS = 10 * 1000 * 1000,
};

// Whether the node compares a count with a threshold that a sample may be too small to reach. That
// would leave every big group undecided.
static bool counts_past_sample(const Expr *expr, const void *unused) {
    (void)unused;
    if (expr->kind != EXPR_OP || expr->args.count != 2)
        return false;
    const Expr *count = tree_arg(expr, 0), *limit = tree_arg(expr, 1);
    return count->over_bag && text_equal(count->text, "count") &&
           (limit->kind != EXPR_NUMBER || strtod(limit->text, NULL) * 2 > SAMPLE_ROWS);
}

// Whether the query reads just one ordinary table that is no source. All its witnesses then come
// from its subqueries.
static bool groups_one_plain_table(Enforcer *e, const Query *query) {
    const Range *range = query->from.count == 1 ? query->from.items[0] : NULL;
    return range && range->kind == RANGE_TABLE && range->relation->kind == RELATION_TABLE &&
           range->relation->children.count == 0 && range->relation->rows <= MOST_TABLE_ROWS &&
           !range->sample && !enforcer_has_slot(e, range->relation) && !query->distinct &&
           !layer_has_window(query);
}

// The first condition of WHERE that has witnesses, or NULL.
static Expr *first_pending(Enforcer *e, const Query *query) {
    Vec conjuncts = {0};
    tree_conjuncts(e->arena, query->where, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts)
        if (pending_within(e, conjunct))
            return conjunct;
    return NULL;
}

static bool can_look_up_again(Enforcer *e, Query *query, const Expr *lookup) {
    return semijoin_is_lookup(e, query, lookup) && repeatable_expr(e, lookup) &&
           !pending_within(e, make_expr(e->arena, EXPR_ROW, lookup->args));
}

// Returns the one outer column that the lookup depends on, if its values are small enough to
// collect in an array. Otherwise returns NULL.
static const Expr *only_key(Enforcer *e, Expr *lookup) {
    Vec columns = layer_outer_columns(e, &(Query){.where = lookup});
    const Expr *key = columns.count ? columns.items[0] : NULL;
    VEC_EACH (const Expr, column, columns)
        if (column->range != key->range || column->index != key->index || column->index < 0)
            return NULL;
    const Type *type = key ? tree_column(key->range, key->index)->type : NULL;
    return type && !type->base && type_is(type, "int2 int4 int8 uuid") ? key : NULL;
}

typedef struct Substitute {
    Arena *arena;
    const Range *table;
    Range *keys;
} Substitute;

static Expr *read_sampled_key(const Expr *expr, void *data) {
    const Substitute *substitute = data;
    return expr->kind == EXPR_COLUMN && expr->range == substitute->table
               ? make_column(substitute->arena, substitute->keys, 0)
               : NULL;
}

// Builds a query of one row, whose witnesses are the lookup's matches for all keys in `sample`.
static Query *look_up_again(Enforcer *e, const Expr *lookup, const Expr *key, Expr *sample) {
    Arena *arena = e->arena;
    Range *keys = make_function_range(arena, make_call(arena, "unnest", VEC_OF(arena, sample)),
                                      tree_column(key->range, key->index)->type);
    Copier copier = {.arena = arena,
                     .replace = read_sampled_key,
                     .data = &(Substitute){arena, key->range, keys}};
    Query *merged = make_select(arena, keys);
    merged->where = copy_expr_with(&copier, lookup);
    make_target(arena, merged, make_aggregate(arena, merged, "count", NULL), NULL);
    return merged;
}

static Expr *first_values(Enforcer *e, Query *groups, const Expr *key) {
    Arena *arena = e->arena;
    Expr *all = make_aggregate(arena, groups, "array_agg", copy_expr(arena, key));
    Expr *slice = make_expr(
        arena, EXPR_SLICE, VEC_OF(arena, make_integer(arena, 1), make_integer(arena, SAMPLE_ROWS)));
    return make_expr(arena, EXPR_SUBSCRIPT, VEC_OF(arena, all, slice));
}

Query *sample_groups(Enforcer *e, const Query *query) {
    Arena *arena = e->arena;
    VEC_EACH (const ActivePolicy, active, e->active)
        if (walk_any(active->policy->constraint, counts_past_sample, NULL))
            return NULL;
    if (!groups_one_plain_table(e, query))
        return NULL;
    Query *groups = copy_query(arena, query);
    Expr *lookup = first_pending(e, groups);
    const Expr *key = lookup && can_look_up_again(e, groups, lookup) ? only_key(e, lookup) : NULL;
    if (!key)
        return NULL;
    Query *rows = layer_wrap(e, groups, groups->targets.count);
    Range *grouped = layer_range(rows);
    Expr *sample =
        make_column(arena, grouped, make_target(arena, groups, first_values(e, groups, key), NULL));
    Query *witnesses = look_up_again(e, lookup, key, sample);

    sublink_settle_condition(e, &lookup);
    // Every match must bind every slot. Otherwise a row outside the sample could bind one that the
    // sample does not, and make another assignment apply.
    if (!flow_is_total(flow_of(e, lookup->query)) ||
        walk_query_exprs(&(Walker){.expr = pending_stop_walk, .data = e}, groups))
        return NULL;
    grouped->judged_elsewhere = true;
    site_attach(e, &(Site){.block = rows},
                make_query_range(arena, normalise_query(e, witnesses), NULL), NULL, true);
    Expr *size = make_call(arena, "cardinality", VEC_OF(arena, copy_expr(arena, sample)));
    make_target(arena, rows, make_op(arena, size, "=", make_integer(arena, SAMPLE_ROWS)), NULL);
    return rows;
}
