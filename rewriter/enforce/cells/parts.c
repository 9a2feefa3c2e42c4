#include "rewriter/enforce/cells/parts.h"

#include "base/text.h"
#include "rewriter/enforce/cells/plain_type.h"
#include "rewriter/enforce/cells/uses.h"
#include "rewriter/enforce/cells/weights.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"

typedef struct Parts {
    Cells *cells;
    Enforcer *e;
    Map weighs;    // by Query: the Query if its rows have a weight, and these Parts if not
    Map exported;  // by Query, column and Part: the index of the column that holds it
    Map rewritten; // the set of Ctes that have been
    bool again;    // what is being built repeats expressions that the statement keeps too
} Parts;

// Where an expression stands: in `block`, in a place that makes it a value of `type`.
typedef struct Setting {
    const Query *block;
    const Type *type;
} Setting;

// ---- Arithmetic

static Expr *cast_to(Parts *parts, Expr *value, const char *type) {
    return make_cast_builtin(parts->e->arena, value, type);
}

// Multiplies in numeric, where nothing overflows; other engines' decimals are too narrow for that,
// so they multiply as the plain query does. A NULL operand is 1.
static Expr *times(Parts *parts, Expr *left, Expr *right) {
    if (!left || !right)
        return left ? left : right;
    if (parts->e->portable)
        return make_op(parts->e->arena, left, "*", right);
    return make_op(parts->e->arena, cast_to(parts, left, "numeric"), "*",
                   cast_to(parts, right, "numeric"));
}

// The same where `value` may be an interval, which only a float can multiply.
static Expr *scaled(Parts *parts, Expr *value, const Type *type, Expr *factor) {
    if (factor && type_is(type, "interval"))
        return make_op(parts->e->arena, value, "*", cast_to(parts, factor, "float8"));
    if (factor && type_is(type, "float4 float8"))
        return make_op(parts->e->arena, cast_to(parts, value, "float8"), "*", factor);
    return times(parts, type_is(type, "money") ? cast_to(parts, value, "numeric") : value, factor);
}

// CASE WHEN value IS NOT NULL THEN count END. On a row, IS NOT NULL would test each field.
static Expr *if_present(Parts *parts, Expr *value, const Type *type, Expr *count) {
    Arena *arena = parts->e->arena;
    bool scalar = parts->e->portable || (type && type->category && type->category != 'C');
    Expr *present = scalar ? make_is(arena, value, "NOT NULL")
                           : make_op(arena, make_call(arena, "num_nulls", VEC_OF(arena, value)),
                                     "=", make_integer(arena, 0));
    return make_case(arena, present, count ? count : make_integer(arena, 1), NULL);
}

// ---- Weights

static bool has_weight(Parts *parts, const Range *range);

static bool input_has_weight(Parts *parts, const Query *query) {
    if (enforcer_map_get(&parts->cells->takes_rows, query))
        return false;
    const void *known = enforcer_map_get(&parts->weighs, query);
    if (known)
        return known == query;
    bool weighs = false;
    VEC_EACH (const Range, range, query->from)
        weighs |= has_weight(parts, range);
    if (query->kind == QUERY_SET)
        weighs = (uses_keeps_rows(query->left) && input_has_weight(parts, query->left)) ||
                 (uses_keeps_rows(query->right) && input_has_weight(parts, query->right));
    enforcer_map_put(parts->e, &parts->weighs, query, weighs ? (const void *)query : parts);
    return weighs;
}

static bool has_weight(Parts *parts, const Range *range) {
    const CellScan *scan = scan_of(parts->cells, range);
    const Query *query = tree_range_query(range);
    if (range->kind == RANGE_JOIN)
        return has_weight(parts, range->left) || has_weight(parts, range->right);
    return scan ? !scan->repeats
                : query && uses_keeps_rows(query) && input_has_weight(parts, query);
}

static Expr *part_of_range(Parts *parts, Range *range, int column, Part part);

// A row that an outer join has filled with NULLs stands for itself alone.
static Expr *weight_of_range(Parts *parts, Range *range, const Range *except, bool nullable) {
    Arena *arena = parts->e->arena;
    if (range->kind == RANGE_JOIN) {
        Expr *left =
            weight_of_range(parts, range->left, except, nullable || range->join >= JOIN_RIGHT);
        nullable |= range->join == JOIN_LEFT || range->join == JOIN_FULL;
        return times(parts, left, weight_of_range(parts, range->right, except, nullable));
    }
    if (range == except || !has_weight(parts, range))
        return NULL;
    Expr *weight = part_of_range(parts, range, 0, PART_WEIGHT);
    return nullable ? make_form(arena, "COALESCE", VEC_OF(arena, weight, make_integer(arena, 1)))
                    : weight;
}

// The product of the weights in the block's FROM, without that of `except`. NULL stands for 1.
static Expr *weight_of(Parts *parts, const Query *block, const Range *except) {
    Expr *weight = NULL;
    VEC_EACH (Range, range, block->from)
        weight = times(parts, weight, weight_of_range(parts, range, except, false));
    return weight;
}

// ---- Parts of expressions

// Copies something that has no total. A second copy of a subquery would give its source's rows a
// second slot, and so change what other policies count.
static Expr *copy_operand(Parts *parts, const Expr *operand, const Type *type) {
    Enforcer *e = parts->e;
    Expr *copy = copy_expr(e->arena, operand);
    Query holder = {.where = copy};
    if (parts->again && enforcer_count_scans(e, &holder, NULL))
        error_refuse(e->error, "Join that subquery's table in FROM instead.",
                     "a subquery on a governed table cannot be weighed with these totals");
    return type && plain_type_is_open(e, operand) ? make_cast(e->arena, copy, type) : copy;
}

static Expr *part_of(Parts *parts, Setting setting, const Expr *expr, Part part);

static Expr *part_of_product(Parts *parts, const Query *block, const Expr *product, Part part) {
    Enforcer *e = parts->e;
    int side = uses_is_term(parts->cells, tree_arg(product, 0)) ? 0 : 1;
    const Expr *term = tree_arg(product, side), *other = tree_arg(product, 1 - side);
    const Type *type = plain_type_of(e, term);
    const Type *factor_type = !plain_type_is_open(e, other)     ? plain_type_of(e, other)
                              : type_is(type, "interval money") ? type_builtin(e->arena, "float8")
                                                                : type;
    Expr *total = part_of(parts, (Setting){block, type}, term, part);
    Expr *factor = copy_operand(parts, other, factor_type);
    // A cast straight to numeric would keep only six digits.
    if (type_is(factor_type, "float4"))
        factor = cast_to(parts, factor, "float8");
    if (part == PART_COUNT)
        return if_present(parts, factor, factor_type, total);
    if (type_is(factor_type, "interval"))
        return scaled(parts, factor, factor_type, total);
    return type_is(type, "interval") ? scaled(parts, total, type, factor)
                                     : times(parts, total, factor);
}

static Expr *part_of_choice(Parts *parts, const Query *block, const Expr *choice, Part part) {
    Arena *arena = parts->e->arena;
    Setting results = {block, plain_type_of(parts->e, choice)};
    Expr *chosen = make_expr(arena, EXPR_CASE, (Vec){0});
    chosen->simple = choice->simple;
    VEC_EACH (const Expr, arg, choice->args)
        vec_push(arena, &chosen->args,
                 uses_is_result(choice, arg_at) ? part_of(parts, results, arg, part)
                                                : copy_operand(parts, arg, NULL));
    return chosen;
}

// The part of a term, or of any other value, which is then the same in all the rows.
static Expr *part_of(Parts *parts, Setting setting, const Expr *expr, Part part) {
    Enforcer *e = parts->e;
    if (enforcer_failed(e) || expr->kind == EXPR_NULL)
        return make_null(e->arena);
    if (!uses_is_term(parts->cells, expr)) {
        const Type *type = plain_type_is_open(e, expr) ? setting.type : plain_type_of(e, expr);
        Expr *value = copy_operand(parts, expr, type);
        Expr *weight = weight_of(parts, setting.block, NULL);
        return part == PART_SUM ? scaled(parts, value, type, weight)
                                : if_present(parts, value, type, weight);
    }
    if (expr->kind == EXPR_CAST)
        return part_of(parts, setting, tree_arg(expr, 0), part);
    if (expr->kind == EXPR_CASE)
        return part_of_choice(parts, setting.block, expr, part);
    if (expr->kind != EXPR_COLUMN)
        return part_of_product(parts, setting.block, expr, part);
    Expr *own = part_of_range(parts, expr->range, expr->index, part);
    const Type *type = part == PART_SUM ? plain_type_of(e, expr) : NULL;
    return scaled(parts, own, type, weight_of(parts, setting.block, expr->range));
}

// ---- Subqueries

static bool is_key(Enforcer *e, const Query *query, const Expr *value) {
    Vec keys = grouping_keys(e, query);
    VEC_EACH (const Expr, key, keys)
        if (tree_equal(key, value))
            return true;
    return false;
}

// Puts a block around a side of a UNION ALL. A bare NULL, string or parameter takes its type from
// the other side, but would become text in a subquery, so it moves to the new block.
static Query *wrap_side(Enforcer *e, Query *side) {
    Query *outer = layer_wrap(e, side, side->targets.count);
    VEC_EACH (Target, target, side->targets) {
        if (!target->expr || !tree_is_untyped(target->expr) || side->distinct ||
            is_key(e, side, target->expr))
            continue;
        tree_target(outer, target_at)->expr = target->expr;
        target->expr = make_null(e->arena);
    }
    return outer;
}

// Builds a part of one of the query's columns, in the form that layer_export() takes. A side of a
// UNION ALL that merges its rows, or that might not give a value twice, first gets a block around
// it.
static Expr *part_of_output(Parts *parts, Query **place, int column, const Type *type, Part part) {
    Enforcer *e = parts->e;
    bool in_place = uses_keeps_rows(*place) && !uses_tells_rows_apart(*place);
    if (!in_place)
        *place = wrap_side(e, *place);
    Query *query = *place;
    if (query->kind == QUERY_SET) {
        Expr *left = part_of_output(parts, &query->left, column, type, part);
        return layer_branches(e, left, part_of_output(parts, &query->right, column, type, part));
    }
    if (part == PART_WEIGHT) {
        Expr *weight = weight_of(parts, query, NULL);
        return weight ? weight : make_integer(e->arena, 1);
    }
    const Expr *value = tree_target(query, column)->expr;
    if (value->kind == EXPR_NULL)
        return layer_null(e, part == PART_SUM && type_is(type, "interval")
                                 ? type
                                 : type_builtin(e->arena, "int8"));
    return part_of(parts, (Setting){query, type}, value, part);
}

static Expr *part_of_range(Parts *parts, Range *range, int column, Part part) {
    Enforcer *e = parts->e;
    CellScan *scan = scan_of(parts->cells, range);
    if (scan)
        return scan_part(parts->cells, scan, column, part);
    Query *query = tree_range_query(range);
    const intptr_t key[] = {(intptr_t)query, column, part};
    const int *known = map_get_bytes(&parts->exported, key, sizeof key);
    if (known)
        return make_column(e->arena, range, *known);
    const Type *type =
        part == PART_WEIGHT ? NULL : plain_type_of(e, make_column(e->arena, range, column));
    bool again = parts->again;
    parts->again = true;
    int index = layer_export(e, query, part_of_output(parts, &query, column, type, part), NULL);
    parts->again = again;
    *map_place(e->arena, &parts->exported, key, sizeof key) =
        arena_copy(e->arena, &index, sizeof index);
    return make_column(e->arena, range, index);
}

// ---- Aggregates

// Adds up a part over the rows that the call ranges over.
static Expr *add_up(Parts *parts, const Expr *call, Part part) {
    Enforcer *e = parts->e;
    Expr *each = call->star ? weight_of(parts, call->owner, NULL)
                            : part_of(parts, (Setting){call->owner, NULL}, tree_arg(call, 0), part);
    if (each->kind == EXPR_NULL)
        each = cast_to(parts, each, "int8");
    Expr *sum = make_aggregate(e->arena, call->owner, "sum", each);
    sum->filter = call->filter ? copy_operand(parts, call->filter, NULL) : NULL;
    return sum;
}

static Expr *average(Parts *parts, const Expr *call, const Type *type) {
    Arena *arena = parts->e->arena;
    Expr *sum = add_up(parts, call, PART_SUM);
    parts->again = true;
    Expr *count = make_form(arena, "NULLIF",
                            VEC_OF(arena, add_up(parts, call, PART_COUNT), make_integer(arena, 0)));
    parts->again = false;
    if (type_is(type, "numeric"))
        return make_op(arena, sum, "/",
                       parts->e->portable ? count : cast_to(parts, count, "numeric"));
    return make_op(arena, make_cast(arena, sum, type), "/", cast_to(parts, count, "float8"));
}

static void fail_on_type(Enforcer *e, const Expr *call, const Type *argument) {
    if (type_is(argument, "money")) {
        error_set(e->error, "42883", "function %s(money) does not exist", call->text);
        error_hint(e->error, "Divide its sum by its count.");
    } else {
        error_refuse(e->error,
                     "Make each factor and each result of a CASE a number, as in "
                     "total * (x)::numeric.",
                     "the type of this %s of a total cannot be worked out", call->text);
    }
    error_at(e->error, call->position);
}

static Expr *rewritten(Parts *parts, const Expr *call) {
    Enforcer *e = parts->e;
    Arena *arena = e->arena;
    if (text_equal(call->text, "count"))
        return cast_to(
            parts,
            make_form(arena, "COALESCE",
                      VEC_OF(arena, add_up(parts, call, PART_COUNT), make_integer(arena, 0))),
            "int8");
    const Type *argument = plain_type_of(e, tree_arg(call, 0));
    const Type *type = plain_type_of_aggregate(e, call, argument);
    if (!type) {
        fail_on_type(e, call, argument);
        return make_null(arena);
    }
    Expr *value =
        text_equal(call->text, "avg") ? average(parts, call, type) : add_up(parts, call, PART_SUM);
    if (type_is(type, "numeric"))
        value->type = type;
    return type_is(type, "numeric") ? value : make_cast(arena, value, type);
}

static Walker walker_of(Parts *parts);

// What is inside an aggregate is rewritten first, since it may be copied.
static WalkStep rewrite_expr(Expr **place, void *data) {
    Parts *parts = data;
    const Walker walker = walker_of(parts);
    Expr *call = *place;
    if (!uses_is_aggregate(call, "count sum avg") || weights_are_ignored_by(call) ||
        call->args.count != !call->star)
        return WALK_INTO;
    walk_expr_children(&walker, call);
    if (input_has_weight(parts, call->owner) ||
        (!call->star && uses_is_term(parts->cells, tree_arg(call, 0))))
        *place = rewritten(parts, call);
    return enforcer_failed(parts->e) ? WALK_STOP : WALK_PAST;
}

static void rewrite_cte(Parts *parts, const Cte *cte) {
    const Walker walker = walker_of(parts);
    if (enforcer_map_get(&parts->rewritten, cte))
        return;
    enforcer_map_put(parts->e, &parts->rewritten, cte, cte);
    walk_query(&walker, cte->query);
}

// In WITH RECURSIVE, a CTE may be used before it is defined.
static WalkStep rewrite_range(Range **place, void *data) {
    Parts *parts = data;
    if ((*place)->cte)
        rewrite_cte(parts, (*place)->cte);
    return scan_skip(place, parts->cells);
}

static WalkStep rewrite_query(Query *query, void *data) {
    const Walker walker = walker_of(data);
    Vec ctes = query->ctes;
    VEC_EACH (const Cte, cte, ctes)
        rewrite_cte(data, cte);
    query->ctes = (Vec){0};
    bool stopped = walk_query_children(&walker, query);
    query->ctes = ctes;
    return stopped ? WALK_STOP : WALK_PAST;
}

static Walker walker_of(Parts *parts) {
    return (Walker){rewrite_expr, rewrite_range, rewrite_query, parts};
}

void parts_rewrite(Cells *cells, Query *statement) {
    Parts parts = {.cells = cells, .e = cells->e};
    const Walker walker = walker_of(&parts);
    walk_query(&walker, statement);
}
