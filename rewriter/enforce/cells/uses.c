#include "rewriter/enforce/cells/uses.h"

#include "base/text.h"
#include "rewriter/enforce/cells/plain_type.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/catalog/name.h"

// A column of a source that is no key, as it reaches some point of the statement.
typedef struct Carried {
    const Policy *policy; // NULL if there is none
    int column;
    const char *crossed; // for a total: what it has crossed that tells rows apart, or NULL
} Carried;

typedef struct Uses {
    Cells *cells;
    Map passes_on; // the set of Queries whose columns count as used only where they are read
} Uses;

// ---- Refusals

static const char *list_names(Arena *arena, Vec names) {
    return name_list(arena, names, "more: see SHOW pgweir.policies");
}

static const char *hint_of(Arena *arena, const Policy *policy) {
    const Relation *relation = scan_source(policy)->relation;
    Vec keys = {0};
    VEC_EACH (const CellKey, key, policy->keys)
        vec_push(arena, &keys, key->column);
    const char *key = name_in_sql(arena, NULL, ((const CellKey *)policy->keys.items[0])->column),
               *rule = "", *total = "";
    if (policy->totals.count) {
        total = arena_printf(arena, ", sum(%s)", name_in_sql(arena, NULL, policy->totals.items[0]));
        rule = arena_printf(arena,
                            " Use the totals (%s) only in sum, avg or count: bare, multiplied by "
                            "a factor, or chosen by CASE or FILTER. Cast, divide, rank and limit "
                            "after that.",
                            list_names(arena, policy->totals));
    }
    return arena_printf(arena,
                        "Select, filter, join and group by the keys (%s), and count rows with "
                        "count(*).%s For example: SELECT %s, count(*)%s FROM %s GROUP BY %s",
                        list_names(arena, keys), rule, key, total,
                        name_in_sql(arena, relation->schema, relation->name), key);
}

void uses_refuse(Enforcer *e, const Policy *policy, int position, const char *why) {
    error_refuse(e->error, hint_of(e->arena, policy),
                 "policy \"%s\" gives only totals of \"%s\": %s", policy->name,
                 scan_source(policy)->relation->name, why);
    error_at(e->error, position);
}

static WalkStep refuse_column(Enforcer *e, Carried carried, const Expr *at) {
    const char *name = tree_column_name(scan_source(carried.policy), carried.column);
    const char *why;
    if (!scan_is_total(carried.policy, carried.column))
        why = arena_printf(e->arena, "\"%s\" is neither a key nor a total", name);
    else if (carried.crossed)
        why = arena_printf(e->arena, "%s stands between the scan and the total of \"%s\"",
                           carried.crossed, name);
    else
        why = arena_printf(e->arena,
                           "\"%s\" may only be summed, averaged or counted: bare or times a "
                           "factor, with no cast, function, DISTINCT or OVER",
                           name);
    uses_refuse(e, carried.policy, at->position, why);
    return WALK_STOP;
}

// ---- The forms of blocks

bool uses_is_aggregate(const Expr *call, const char *names) {
    return call->kind == EXPR_CALL && call->owner && text_among(call->text, names) &&
           (!call->schema || text_equal(call->schema, "pg_catalog"));
}

bool uses_keeps_rows(const Query *query) {
    if (query->kind == QUERY_SET)
        return query->set == SET_UNION && query->all;
    return query->kind == QUERY_SELECT && !query->aggregated && !query->distinct;
}

static WalkStep stop_at_volatile(Expr **place, void *unused) {
    (void)unused;
    return (*place)->function && (*place)->function->volatile_ ? WALK_STOP : WALK_INTO;
}

static WalkStep skip_uncorrelated(Range **place, void *unused) {
    (void)unused;
    return (*place)->kind == RANGE_QUERY && !(*place)->lateral ? WALK_PAST : WALK_INTO;
}

// Whether the block calls a volatile function for its own rows.
static bool calls_volatile(Query *block) {
    return walk_query(&(Walker){stop_at_volatile, skip_uncorrelated, NULL, NULL}, block);
}

static bool aggregates_volatile(const Expr *expr, const void *query) {
    return expr->owner == query && calls_volatile(&(Query){.where = (Expr *)expr});
}

const char *uses_tells_rows_apart(const Query *query) {
    Query own = *query;
    own.ctes = (Vec){0};
    own.left = own.right = NULL;
    if (query->aggregated) {
        Query input = {.from = query->from, .where = query->where, .group = query->group};
        return calls_volatile(&input) || walk_query_any(&own, aggregates_volatile, query)
                   ? "a volatile function"
                   : NULL;
    }
    return query->limit || query->offset ? "LIMIT or OFFSET"
           : query->distinct_on.count    ? "DISTINCT ON"
           : layer_has_window(query)     ? "a window function"
           : calls_volatile(&own)        ? "a volatile function"
                                         : NULL;
}

bool uses_is_result(const Expr *choice, int index) {
    return index == choice->args.count - 1 || (index > 0 && index % 2 != choice->simple);
}

// ---- What a value carries

static bool is_product(const Expr *expr) {
    return expr->kind == EXPR_OP && expr->args.count == 2 && text_equal(expr->text, "*") &&
           (!expr->schema || text_equal(expr->schema, "pg_catalog"));
}

// Whether a term goes on in this operand. A view's definition spells out the casts that the backend
// has added, as in `cost::numeric * share`, and has no positions.
static bool may_hold_term(Cells *cells, const Expr *expr, int index) {
    if (expr->kind == EXPR_CAST)
        return expr->position < 0 && plain_type_widens(cells->e, expr);
    return is_product(expr) || (expr->kind == EXPR_CASE && uses_is_result(expr, index));
}

// Of two things that one value carries, the one that allows less.
static Carried stricter(Carried a, Carried b) {
    return !a.policy || (b.policy && (b.crossed || !scan_is_total(b.policy, b.column))) ? b : a;
}

static Carried carried_by_target(Cells *cells, const Query *query, int index);

static Carried carried_by_column(Cells *cells, const Range *range, int index) {
    const CellScan *scan = scan_of(cells, range);
    const Query *query = tree_range_query(range);
    if (scan)
        return scan_key(scan->policy, index) ? (Carried){0} : (Carried){scan->policy, index, NULL};
    if (!query || (range->cte && range->cte->recursive) || index >= query->targets.count)
        return (Carried){0};
    return carried_by_target(cells, query, index);
}

// What a plain column or a term carries. With a `block`, the columns must be those of its FROM.
static Carried carried_by(Cells *cells, const Query *block, const Expr *expr) {
    Carried carried = {0};
    if (expr->kind == EXPR_COLUMN && expr->index >= 0) {
        Vec leaves = {0};
        carried = carried_by_column(cells, expr->range, expr->index);
        tree_leaves(cells->e->arena, block && carried.policy ? block->from : (Vec){0}, &leaves);
        if (block && carried.policy && !vec_has(leaves, expr->range))
            carried.crossed = "a subquery that takes it from outside";
    }
    VEC_EACH (const Expr, arg, expr->args)
        if (may_hold_term(cells, expr, arg_at))
            carried = stricter(carried, carried_by(cells, block, arg));
    return carried;
}

// A block that does not keep its rows uses all its columns, so they carry nothing or are refused.
static Carried carried_by_target(Cells *cells, const Query *query, int index) {
    const Target *target = tree_target(query, index);
    Carried *known = enforcer_map_get(&cells->carried, target);
    if (known || !uses_keeps_rows(query))
        return known ? *known : (Carried){0};
    Carried carried = query->kind == QUERY_SET
                          ? stricter(carried_by_target(cells, query->left, index),
                                     carried_by_target(cells, query->right, index))
                          : carried_by(cells, query, target->expr);
    if (carried.policy && !carried.crossed)
        carried.crossed = uses_tells_rows_apart(query);
    enforcer_map_put(cells->e, &cells->carried, target,
                     arena_copy(cells->e->arena, &carried, sizeof carried));
    return carried;
}

bool uses_is_term(Cells *cells, const Expr *expr) {
    return carried_by(cells, NULL, expr).policy != NULL;
}

// ---- The walk

static Walker walker_of(Uses *uses);

// Checks the factors and conditions of a term like any other expression. Returns true on refusal.
static bool check_term(Uses *uses, Expr *term) {
    const Walker walker = walker_of(uses);
    bool has_total = false;
    VEC_EACH (Expr, arg, term->args) {
        bool leads_on = may_hold_term(uses->cells, term, arg_at) &&
                        !(has_total && is_product(term)) && uses_is_term(uses->cells, arg);
        has_total |= leads_on;
        if (leads_on ? check_term(uses, arg) : walk_expr(&walker, &arg))
            return true;
    }
    return false;
}

static WalkStep check_aggregate(Uses *uses, Expr *call) {
    const Walker walker = walker_of(uses);
    Expr *term = tree_arg(call, 0);
    Carried carried = carried_by(uses->cells, call->owner, term);
    if (!carried.policy)
        return WALK_INTO;
    if (!carried.crossed)
        carried.crossed = uses_tells_rows_apart(call->owner);
    if (carried.crossed || !scan_is_total(carried.policy, carried.column))
        return refuse_column(uses->cells->e, carried, term);
    return check_term(uses, term) || walk_exprs(&walker, call->order) ||
                   walk_expr(&walker, &call->filter)
               ? WALK_STOP
               : WALK_PAST;
}

static WalkStep check_column(Uses *uses, const Expr *column) {
    Cells *cells = uses->cells;
    const CellScan *scan = scan_of(cells, column->range);
    if (scan && column->index < 0) {
        uses_refuse(cells->e, scan->policy, column->position,
                    "a whole row or a system column is neither a key nor a total");
        return WALK_STOP;
    }
    bool whole = column->index == COLUMN_WHOLE_ROW;
    int end = whole ? tree_column_count(column->range) : column->index + 1;
    for (int i = whole ? 0 : column->index; i >= 0 && i < end; i++) {
        Carried carried = carried_by_column(cells, column->range, i);
        if (carried.policy)
            return refuse_column(cells->e, carried, column);
    }
    return WALK_PAST;
}

static void let_pass_on(Uses *uses, const Query *query) {
    enforcer_map_put(uses->cells->e, &uses->passes_on, query, query);
}

static WalkStep check_expr(Expr **place, void *data) {
    Uses *uses = data;
    Expr *expr = *place;
    if (expr->kind == EXPR_COLUMN)
        return check_column(uses, expr);
    if (expr->query && expr->sublink == SUBLINK_EXISTS)
        let_pass_on(uses, expr->query);
    bool totals = uses_is_aggregate(expr, "sum avg count") && expr->args.count == 1 &&
                  !expr->distinct && !expr->within_group;
    return totals ? check_aggregate(uses, expr) : WALK_INTO;
}

// The policies of a view may read any of its columns.
static WalkStep check_range(Range **place, void *data) {
    Uses *uses = data;
    const Range *range = *place;
    if (range->query && !(range->view && enforcer_is_source(uses->cells->e, range->view)))
        let_pass_on(uses, range->query);
    return scan_skip(place, uses->cells);
}

// Checks the output columns that ORDER BY or DISTINCT ON refers to. Returns true on refusal.
static bool check_outputs(Uses *uses, const Query *query, Vec keys) {
    VEC_EACH (const Expr, item, keys) {
        const Expr *key = item->kind == EXPR_SORT ? tree_arg(item, 0) : item;
        Carried carried = key->kind == EXPR_OUTPUT
                              ? carried_by_target(uses->cells, query, key->index)
                              : (Carried){0};
        if (carried.policy)
            return refuse_column(uses->cells->e, carried, key) == WALK_STOP;
    }
    return false;
}

// Checks a column that its block only passes on. Returns true on refusal.
static bool check_passed(Uses *uses, Expr *value) {
    const Walker walker = walker_of(uses);
    Carried carried = carried_by(uses->cells, NULL, value);
    if (carried.policy &&
        (value->kind == EXPR_COLUMN || scan_is_total(carried.policy, carried.column)))
        return check_term(uses, value);
    return walk_expr(&walker, &value);
}

static WalkStep refuse_locked(Range **place, void *data) {
    Cells *cells = data;
    const CellScan *scan = scan_of(cells, *place);
    if (scan)
        uses_refuse(cells->e, scan->policy, scan->rows->position, "its rows cannot be locked");
    return scan ? WALK_STOP : WALK_INTO;
}

// A lock reaches into the subqueries of FROM, but not into those of expressions.
static WalkStep skip_expr(Expr **place, void *unused) {
    (void)place, (void)unused;
    return WALK_PAST;
}

// Returns true on refusal.
static bool check_lock(Uses *uses, const Query *query, const Lock *lock) {
    Vec locked = lock->of.count ? (Vec){0} : query->from;
    VEC_EACH (const Expr, row, lock->of)
        vec_push(uses->cells->e->arena, &locked, row->range);
    VEC_EACH (Range, range, locked)
        if (walk_range(&(Walker){skip_expr, refuse_locked, NULL, uses->cells}, &range))
            return true;
    return false;
}

static WalkStep check_query(Query *query, void *data) {
    Uses *uses = data;
    const Walker walker = walker_of(uses);
    VEC_EACH (const Lock, lock, query->locks)
        if (check_lock(uses, query, lock))
            return WALK_STOP;
    VEC_EACH (const Cte, cte, query->ctes)
        if (!cte->recursive)
            let_pass_on(uses, cte->query);
    if (!enforcer_map_get(&uses->passes_on, query) || !uses_keeps_rows(query))
        return WALK_INTO;
    if (query->kind == QUERY_SET) {
        let_pass_on(uses, query->left);
        let_pass_on(uses, query->right);
    }
    VEC_EACH (Target, target, query->targets)
        if (target->expr && check_passed(uses, target->expr))
            return WALK_STOP;
    Query rest = *query;
    rest.targets = (Vec){0};
    return check_outputs(uses, query, query->order) ||
                   check_outputs(uses, query, query->distinct_on) ||
                   walk_query_children(&walker, &rest)
               ? WALK_STOP
               : WALK_PAST;
}

static Walker walker_of(Uses *uses) {
    return (Walker){check_expr, check_range, check_query, uses};
}

void uses_check(Cells *cells, Query *statement) {
    Uses uses = {.cells = cells};
    const Walker walker = walker_of(&uses);
    walk_query(&walker, statement);
}
