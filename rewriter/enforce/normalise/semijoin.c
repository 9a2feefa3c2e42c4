#include "rewriter/enforce/normalise/semijoin.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/checkpoint.h"
#include "rewriter/enforce/normalise/normalise.h" // recursion
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/provenance/collation.h"
#include "rewriter/enforce/provenance/flow.h"
#include "rewriter/enforce/verdict/cap.h"
#include "sql/tree/infer.h"

enum {
    FIRST_MATCHES = 1000
};

// The equalities between a subquery and the block around it.
typedef struct Correlation {
    Enforcer *e;
    Query *query;
    Vec leaves;       // of Range: the FROM items of the block around
    Vec outer, inner; // of Expr, pair by pair. An inner one is a target, or over the query's FROM.
    Expr *rest;       // the query's WHERE without these equalities
    bool indexed;     // some inner side has an index
    bool stays_tied;  // the equalities go into the grouped subquery, and not into its join
} Correlation;

// Whether pg_catalog's = is the type's own. An extension's type has its operator in another schema:
// pg_catalog's would compare citext as text, and does not take ltree at all.
static bool has_builtin_equality(const Type *type) {
    return text_equal(type->schema, "pg_catalog") || type->array || type->category == 'E' ||
           type->category == 'C' || type->category == 'R';
}

// Whether all values of type `b` that equal one value of type `a` also equal each other. If not, an
// outer row could match several groups, and the join would repeat it.
static bool groups_alike(const Type *a, const Type *b) {
    static const char *const families[] = {"int2 int4 int8 numeric", "text varchar"};
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (type_is(a, families[i]) && type_is(b, families[i]))
            return true;
    return type_same(type_base(a), type_base(b)) && type_base(a)->ordered &&
           has_builtin_equality(type_base(a));
}

// Whether an outer expression can be the key of a join with the grouped subquery. A collation of
// its own could make it equal to several groups, and so could a value that changes between them.
static bool is_outer_key(Enforcer *e, const Expr *expr, const Type *inner_type) {
    const Type *type = infer_type(e->arena, expr);
    return !walk_has_kind(expr, EXPR_SUBQUERY) && repeatable_expr(e, expr) &&
           groups_alike(type, inner_type) &&
           !((type_base(type)->category == 'S' || type_base(type)->array) &&
             collation_varies_within(e, expr));
}

// Records `outer = inner` if each side reads only its own block, and is fit to be a join key.
static bool add_equality(Correlation *correlation, Vec own_leaves, Expr *outer, Expr *inner) {
    Arena *arena = correlation->e->arena;
    if (walk_mentions(outer, own_leaves) || walk_mentions(inner, correlation->leaves) ||
        !walk_mentions(inner, own_leaves) || walk_has_kind(inner, EXPR_SUBQUERY) ||
        !repeatable_expr(correlation->e, inner) ||
        !is_outer_key(correlation->e, outer, infer_type(arena, inner)))
        return false;
    vec_push(arena, &correlation->outer, outer);
    vec_push(arena, &correlation->inner, inner);
    correlation->indexed |= layer_is_indexed(inner);
    return true;
}

static bool is_equality(const Expr *expr) {
    return text_equal(expr->text, "=") && (!expr->schema || text_equal(expr->schema, "pg_catalog"));
}

static bool is_correlated(const Correlation *correlation, const Query *query) {
    Vec columns = layer_outer_columns(correlation->e, query);
    VEC_EACH (const Expr, column, columns)
        if (vec_has(correlation->leaves, column->range))
            return true;
    return false;
}

// Whether a condition may move out of the query without changing which rows it yields.
static bool is_plain(const Query *query) {
    return query->kind == QUERY_SELECT && !query->aggregated && !layer_chooses_rows(query) &&
           !layer_has_window(query) && query->locks.count == 0;
}

// Collects the equalities of the subquery's WHERE. Returns whether nothing else in the subquery
// refers to the block around it.
static bool find_where_equalities(Correlation *correlation) {
    Arena *arena = correlation->e->arena;
    Query rest = *correlation->query;
    Vec conjuncts = {0}, own_leaves = {0};
    tree_conjuncts(arena, is_plain(&rest) ? rest.where : NULL, &conjuncts);
    tree_leaves(arena, rest.from, &own_leaves);
    rest.where = is_plain(&rest) ? NULL : rest.where;
    VEC_EACH (Expr, conjunct, conjuncts) {
        bool candidate = conjunct->kind == EXPR_OP && conjunct->args.count == 2 &&
                         is_equality(conjunct) && walk_mentions(conjunct, correlation->leaves);
        if (!candidate ||
            !(add_equality(correlation, own_leaves, tree_arg(conjunct, 0), tree_arg(conjunct, 1)) ||
              add_equality(correlation, own_leaves, tree_arg(conjunct, 1), tree_arg(conjunct, 0))))
            rest.where = make_and(arena, rest.where, conjunct);
    }
    correlation->rest = rest.where;
    return !is_correlated(correlation, &rest);
}

// Whether the equalities may move out of the subquery. Its own pending subqueries would then run
// for rows that the equalities kept away, and could fail or stop the statement on them.
static bool may_see_all_rows(const Correlation *correlation) {
    return correlation->inner.count == 0 ||
           !walk_query_exprs(&(Walker){.expr = pending_stop_walk, .data = correlation->e},
                             correlation->query);
}

static Vec tested_values(Enforcer *e, const Expr *sublink) {
    if (sublink->args.count == 0)
        return (Vec){0};
    Expr *tested = tree_arg(sublink, 0);
    return tested->kind == EXPR_ROW ? tested->args : VEC_OF(e->arena, tested);
}

// Whether the grouped form is both possible and the better one. Fills in `correlation`.
static bool can_group(Correlation *correlation, const Site *site, const Expr *sublink) {
    Enforcer *e = correlation->e;
    const Query *query = correlation->query;
    Vec tested = tested_values(e, sublink);
    tree_leaves(e->arena, site->block->from, &correlation->leaves);
    if (site->side || site->shield ||
        (tested.count && (!is_equality(sublink) || tested.count != query->targets.count)) ||
        !find_where_equalities(correlation) || !may_see_all_rows(correlation))
        return false;
    VEC_EACH (const Expr, value, tested) {
        if (!is_outer_key(e, value, infer_target_type(e->arena, query, value_at)))
            return false;
        correlation->indexed |= is_plain(query) && !query->distinct &&
                                layer_is_indexed(tree_target(query, value_at)->expr);
    }
    return tested.count + correlation->inner.count > 0 && (e->portable || !correlation->indexed);
}

bool semijoin_is_lookup(Enforcer *e, Query *block, const Expr *expr) {
    if (!expr->query || (expr->sublink != SUBLINK_EXISTS && expr->sublink != SUBLINK_ANY))
        return false;
    Correlation correlation = {.e = e, .query = expr->query};
    return !can_group(&correlation, &(Site){.block = block}, expr) && correlation.indexed;
}

// Takes the equalities out of the subquery's WHERE, and adds their inner sides to its select list.
// Returns the columns to group by, which for IN include the compared ones.
static int *move_equalities_out(Correlation *correlation, const Expr *sublink) {
    Arena *arena = correlation->e->arena;
    Vec tested = tested_values(correlation->e, sublink);
    int *columns = ARENA_ARRAY(arena, int, correlation->inner.count + tested.count);
    if (correlation->inner.count)
        correlation->query->where = correlation->rest;
    VEC_EACH (Expr, inner, correlation->inner)
        columns[inner_at] = make_target(arena, correlation->query, inner, NULL);
    VEC_EACH (Expr, value, tested) {
        columns[correlation->outer.count] = value_at;
        vec_push(arena, &correlation->outer, value);
    }
    return columns;
}

static Range *attach_grouped(Correlation *correlation, const Site *site, Query *rows,
                             const int *columns) {
    Arena *arena = correlation->e->arena;
    Range *matches = make_query_range(arena, rows, NULL);
    Query *grouped = make_select(arena, matches);
    Range *range = make_query_range(arena, grouped, NULL);
    Expr *on = NULL;
    grouped->aggregated = true;
    VEC_EACH (Expr, outer, correlation->outer) {
        vec_push(arena, &grouped->group, make_column(arena, matches, columns[outer_at]));
        make_target(arena, grouped, make_column(arena, matches, columns[outer_at]), NULL);
        Expr *key = correlation->stays_tied ? make_column(arena, matches, columns[outer_at])
                                            : make_column(arena, range, outer_at);
        on = make_and(arena, on, make_op(arena, outer, "=", key));
    }
    if (correlation->stays_tied)
        grouped->where = on;
    site_attach(correlation->e, site, range, correlation->stays_tied ? NULL : on, false);
    return range;
}

static Expr *comparison(Enforcer *e, const Expr *sublink, Range *matches, int width) {
    Vec columns = {0};
    for (int i = 0; i < width; i++)
        vec_push(e->arena, &columns, make_column(e->arena, matches, i));
    bool row = tree_arg(sublink, 0)->kind == EXPR_ROW || width != 1;
    Expr *compared = make_op(e->arena, tree_arg(sublink, 0), sublink->text,
                             row ? make_expr(e->arena, EXPR_ROW, columns) : columns.items[0]);
    compared->schema = sublink->schema;
    compared->position = sublink->position;
    return compared;
}

// Whether the lateral form may have a LIMIT, as the quick plan of shortcut/shortcut.h allows, and
// notes it if so. Every match must bind every slot, or a later one could make another assignment
// apply.
static bool stops_early(Enforcer *e, Query *matches) {
    if (!flow_is_total(flow_of(e, matches)))
        return false;
    e->shortcuts.partial_bags |= e->shortcuts.may_stop_early;
    return e->shortcuts.may_stop_early;
}

static Expr *attach_lateral(Enforcer *e, const Site *site, const Expr *sublink) {
    Arena *arena = e->arena;
    int width = sublink->query->targets.count;
    Range *matches = make_query_range(arena, normalise_query(e, sublink->query), NULL);
    Query *merged = make_select(arena, matches);
    if (sublink->args.count)
        merged->where = comparison(e, sublink, matches, width);
    bool first_only = stops_early(e, matches->query);
    // What runs only once can afford enough matches to prove a count.
    if (first_only && !merged->where && layer_outer_columns(e, matches->query).count == 0) {
        matches->query = layer_wrap(e, matches->query, width);
        matches->query->limit = make_integer(arena, FIRST_MATCHES);
        first_only = false;
    }
    merged->limit = first_only ? make_integer(arena, 1) : NULL;
    make_target(arena, merged,
                first_only ? make_bool(arena, true)
                           : make_op(arena, make_aggregate(arena, merged, "count", NULL), ">",
                                     make_integer(arena, 0)),
                "hit");
    Range *range = make_query_range(arena, merged, NULL);
    site_attach(e, site, range, NULL, !first_only);
    return make_column(arena, range, 0);
}

Expr *semijoin_attach(Enforcer *e, const Site *site, Expr *sublink) {
    Correlation correlation = {.e = e, .query = sublink->query};
    if (!can_group(&correlation, site, sublink))
        return attach_lateral(e, site, sublink);
    correlation.stays_tied = e->input->options.decorrelates && is_plain(correlation.query) &&
                             !correlation.query->distinct;
    const int *columns = move_equalities_out(&correlation, sublink);
    Range *range =
        attach_grouped(&correlation, site, normalise_query(e, correlation.query), columns);
    return make_is(e->arena, make_column(e->arena, range, 0), "NOT NULL");
}

// Each group keeps the least of its rows' verdicts. A marker sorts before 't', so that is a marker
// if any row violates. The cast comes after the join, so only a group that an outer row matches can
// end the statement. A constraint that can fail would do so for the other groups too, and a cap
// would count their rows.
Expr *semijoin_checkpoint(Enforcer *e, const Site *site, Expr *sublink, Construct construct) {
    Arena *arena = e->arena;
    Correlation correlation = {.e = e, .query = sublink->query};
    Vec active = e->active;
    if (sublink->sublink != SUBLINK_EXISTS || e->portable || e->fallible ||
        cap_take(e, &active).count || !can_group(&correlation, site, sublink))
        return NULL;
    const int *columns = move_equalities_out(&correlation, sublink);
    Query *rows = normalise_query(e, correlation.query),
          *judged = checkpoint_judge(e, rows, construct);
    Range *range = attach_grouped(&correlation, site, judged ? judged : rows, columns);
    range->judged_elsewhere = true;
    if (!judged)
        return make_is(arena, make_column(arena, range, 0), "NOT NULL");
    Expr *each = make_expr(
        arena, EXPR_COLLATE,
        VEC_OF(arena, make_column(arena, layer_range(range->query), judged->targets.count - 1)));
    each->schema = "pg_catalog";
    each->text = "C";
    int verdict = make_target(arena, range->query, make_aggregate(arena, range->query, "min", each),
                              "verdict");
    return make_is(arena, stop_act(e, make_column(arena, range, verdict)), "TRUE");
}
