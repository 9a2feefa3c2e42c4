#include "rewriter/enforce/normalise/partitions.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/provenance/collation.h"
#include "sql/tree/infer.h"

#define COMPARISONS "= <> < <= > >="

typedef struct Skipping {
    Enforcer *e;
    Map readers; // by Cte: the Range that reads it, or the Cte itself if several do
} Skipping;

// ---- Conditions that treat equal values alike

static bool varies_by_row(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_COLUMN || expr->query || expr->owner || expr->window;
}

static bool is_builtin_operator(const Expr *expr, const char *names) {
    return (expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED) && expr->args.count == 2 &&
           (!expr->schema || text_equal(expr->schema, "pg_catalog")) &&
           text_among(expr->text, names);
}

// Whether it is a column whose equal values compare alike with anything. Those of citext do not,
// with a text, nor do those of a collation that ignores case, under another collation.
static bool is_plain_column(Enforcer *e, const Expr *expr) {
    const Type *type = type_base(infer_type(e->arena, expr));
    return expr->kind == EXPR_COLUMN && expr->index >= 0 && type &&
           (type->category == 'E' ||
            type_is(type, "bool int2 int4 int8 numeric float4 float8 text varchar bpchar uuid date "
                          "time timestamp timestamptz")) &&
           !collation_varies_within(e, expr);
}

// Whether the condition only compares columns with values that are the same for all rows. It
// appends those columns.
static bool only_compares(Enforcer *e, const Expr *condition, Vec *columns) {
    bool connects =
        condition->kind == EXPR_AND || condition->kind == EXPR_OR || condition->kind == EXPR_NOT;
    if (!connects && condition->kind != EXPR_IN && condition->kind != EXPR_BETWEEN &&
        condition->kind != EXPR_IS && !is_builtin_operator(condition, COMPARISONS))
        return false;
    VEC_EACH (const Expr, arg, condition->args) {
        if (is_plain_column(e, arg))
            vec_push(e->arena, columns, arg);
        else if (connects ? !only_compares(e, arg, columns) : walk_any(arg, varies_by_row, NULL))
            return false;
    }
    return true;
}

// ---- Moving a condition down

typedef struct Inside {
    Arena *arena;
    const Range *range;
} Inside;

static Expr *target_for_column(const Expr *expr, void *data) {
    const Inside *inside = data;
    return expr->kind == EXPR_COLUMN && expr->range == inside->range
               ? copy_expr(inside->arena,
                           tree_target(tree_range_query(expr->range), expr->index)->expr)
               : NULL;
}

static WalkStep stop_unless_partitioned_by(Expr **place, void *key) {
    if (!(*place)->window)
        return (*place)->query ? WALK_PAST : WALK_INTO;
    VEC_EACH (const Expr, own, (*place)->window->partition)
        if (tree_equal(own, key))
            return WALK_PAST;
    return WALK_STOP;
}

// A window can also stand among the operands of a subquery, which the walk above leaves out.
static bool hides_window(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->query && layer_has_window(&(Query){.order = expr->args});
}

static bool is_partition_key(Enforcer *e, Query *block, Expr *key) {
    return walk_has_kind(key, EXPR_COLUMN) && !walk_has_kind(key, EXPR_SUBQUERY) &&
           !walk_query_exprs(&(Walker){.expr = stop_unless_partitioned_by, .data = key}, block) &&
           !walk_query_any(block, hides_window, NULL) && repeatable_expr(e, key);
}

// Whether the range is among these, with none of its rows replaced by NULLs.
static bool is_never_missing(const Range *range, Vec from) {
    VEC_EACH (const Range, item, from) {
        Range *sides[] = {item->left, item->right};
        Vec kept = {.items = (void **)sides + (item->join == JOIN_RIGHT),
                    .count = item->join == JOIN_INNER ? 2 : item->join != JOIN_FULL};
        if (item == range || (item->kind == RANGE_JOIN && is_never_missing(range, kept)))
            return true;
    }
    return false;
}

// The block that only this range reads, if a condition on its rows may be tested before its select
// list. Else NULL.
static Query *block_behind(const Skipping *skipping, const Range *range) {
    Query *block = tree_range_query(range);
    if (range->kind == RANGE_CTE &&
        (range->cte->recursive || enforcer_map_get(&skipping->readers, range->cte) != range))
        return NULL;
    return block && block->kind == QUERY_SELECT && !block->fence && !block->locks.count &&
                   !range->in_constraint && !layer_chooses_rows(block) && !layer_returns_sets(block)
               ? block
               : NULL;
}

// Whether it is a column of a table that subqueries only pass on.
static bool is_stored(const Expr *expr) {
    if (expr->kind != EXPR_COLUMN || expr->index < 0)
        return false;
    const Query *query = tree_range_query(expr->range);
    return query ? query->kind == QUERY_SELECT && is_stored(tree_target(query, expr->index)->expr)
                 : expr->range->kind == RANGE_TABLE;
}

// Takes a condition that all the rows of `from` must meet. `usual` says that the planner would move
// it too. If not, its keys must be stored: a computed one could fail on a row that a join or a
// filter drops, where the plain query never computes it.
static void push_down(const Skipping *skipping, Vec from, const Expr *condition, bool usual) {
    Enforcer *e = skipping->e;
    Vec columns = {0};
    if (!only_compares(e, condition, &columns) || columns.count == 0)
        return;
    const Range *range = ((const Expr *)columns.items[0])->range;
    Query *block = is_never_missing(range, from) ? block_behind(skipping, range) : NULL;
    if (!block || !enforcer_count_scans(e, block, NULL))
        return;
    bool windows = layer_has_window(block);
    usual &= !range->cte || !text_equal(range->cte->materialized, "MATERIALIZED");
    VEC_EACH (const Expr, column, columns) {
        Expr *key = column->range == range ? tree_target(block, column->index)->expr : NULL;
        if (!key || !(usual || is_stored(key)) ||
            (windows ? !is_partition_key(e, block, key) : key->kind != EXPR_COLUMN))
            return;
    }
    Copier copier = {
        .arena = e->arena, .replace = target_for_column, .data = &(Inside){e->arena, range}};
    Expr *inside = copy_expr_with(&copier, condition);
    Expr **place = block->aggregated ? &block->having : &block->where;
    if (windows && repeatable_expr(e, condition))
        *place = make_and(e->arena, *place, inside);
    else if (!windows && !block->aggregated)
        push_down(skipping, block->from, inside, usual);
}

// ---- Finding conditions

static bool equates_columns(Enforcer *e, const Expr *expr) {
    return expr->kind == EXPR_OP && is_builtin_operator(expr, "=") &&
           is_plain_column(e, tree_arg(expr, 0)) && is_plain_column(e, tree_arg(expr, 1)) &&
           type_same(infer_type(e->arena, tree_arg(expr, 0)),
                     infer_type(e->arena, tree_arg(expr, 1)));
}

// Given `a = b` and `a = 7`, pushes down `b = 7`. A test that NULL could pass is left out, since it
// could let in the rows that an outer join then adds.
static void push_implied(const Skipping *skipping, Vec from, const Expr *equality, Vec known) {
    Arena *arena = skipping->e->arena;
    VEC_EACH (const Expr, condition, known) {
        bool rejects_null = condition->kind == EXPR_IN || condition->kind == EXPR_BETWEEN ||
                            (is_builtin_operator(condition, COMPARISONS) && !condition->all);
        for (int side = 0; rejects_null && side < 2; side++) {
            if (!tree_equal(tree_arg(condition, 0), tree_arg(equality, side)))
                continue;
            Expr implied = *condition;
            implied.args = vec_copy(arena, condition->args);
            implied.args.items[0] = tree_arg(equality, 1 - side);
            push_down(skipping, from, &implied,
                      condition->kind == EXPR_OP && text_equal(condition->text, "="));
        }
    }
}

// Pushes down the conjuncts of `condition`, which the rows of `from` must meet. `known` has further
// ones that they do. Returns both together.
static Vec push_conjuncts(const Skipping *skipping, Vec from, Expr *condition, Vec known) {
    Enforcer *e = skipping->e;
    Vec own = {0};
    tree_conjuncts(e->arena, condition, &own);
    known = vec_copy(e->arena, known);
    vec_extend(e->arena, &known, own);
    VEC_EACH (const Expr, conjunct, own) {
        push_down(skipping, from, conjunct, true);
        if (equates_columns(e, conjunct))
            push_implied(skipping, from, conjunct, known);
    }
    return known;
}

// The ON of an outer join drops rows only from the side that may be missing.
static void visit_join(const Skipping *skipping, Range *join, Vec known) {
    Arena *arena = skipping->e->arena;
    if (join->kind != RANGE_JOIN)
        return;
    Vec filtered = {0};
    if (join->join == JOIN_INNER || join->join == JOIN_RIGHT)
        vec_push(arena, &filtered, join->left);
    if (join->join == JOIN_INNER || join->join == JOIN_LEFT)
        vec_push(arena, &filtered, join->right);
    push_conjuncts(skipping, filtered, join->on, known);
    visit_join(skipping, join->left, join->join <= JOIN_LEFT ? known : (Vec){0});
    visit_join(skipping, join->right, join->join == JOIN_INNER ? known : (Vec){0});
}

static WalkStep visit_block(Query *query, void *data) {
    const Skipping *skipping = data;
    if (query->kind != QUERY_SELECT)
        return WALK_INTO;
    Vec known = push_conjuncts(skipping, query->from, query->where, (Vec){0});
    VEC_EACH (Range, item, query->from)
        visit_join(skipping, item, known);
    return WALK_INTO;
}

static WalkStep note_reader(Range **place, void *data) {
    Skipping *skipping = data;
    const Cte *cte = (*place)->cte;
    if (cte)
        enforcer_map_put(skipping->e, &skipping->readers, cte,
                         enforcer_map_get(&skipping->readers, cte) ? (const void *)cte : *place);
    return WALK_INTO;
}

static bool is_partitioned(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->window && expr->window->partition.count;
}

void partitions_skip(Enforcer *e, Query *statement) {
    Skipping skipping = {.e = e};
    if (e->input->observer.is_rewritten || !walk_query_any(statement, is_partitioned, NULL))
        return;
    walk_query(&(Walker){.range = note_reader, .data = &skipping}, statement);
    walk_query(&(Walker){.query = visit_block, .data = &skipping}, statement);
}
