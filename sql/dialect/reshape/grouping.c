// Gives aggregates and window calls layers of their own, and expands grouping sets.
#include "sql/dialect/reshape/grouping.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

enum {
    MAX_SETS = 64
};

// A query that is being split. `query` becomes the outermost layer, and reads `middle`, which reads
// `input`.
typedef struct Split {
    Translation *t;
    Query *query;
    Range *input, *middle;
    Vec keys;   // of Expr: what is grouped by, as it was written
    Vec leaves; // of Range: those of the query's own FROM
} Split;

static void export_each(Split *split, Vec exprs) {
    VEC_EACH (Expr, expr, exprs) {
        void **place = expr->kind == EXPR_SORT ? &expr->args.items[0] : &exprs.items[expr_at];
        *place = layers_export(split->t, split->input, *place);
    }
}

// Returns the index of the argument whose NULLs an aggregate skips.
static int value_index(const Expr *call) {
    return call->within_group ? call->args.count - 1 : 0;
}

// Turns sum(x) FILTER (WHERE c) into sum(CASE WHEN c THEN x END). array_agg keeps its FILTER,
// because it alone would collect the NULLs.
static void fold_filter(Translation *t, Expr *call) {
    if (text_equal(call->text, "array_agg"))
        return;
    if (call->star)
        call->args = VEC_OF(t->arena, make_integer(t->arena, 1));
    void **value = &call->args.items[value_index(call)];
    *value = make_case(t->arena, call->filter, *value, NULL);
    call->star = false;
    call->filter = NULL;
}

// Moves an aggregate or window call to the middle layer, and its arguments to the input layer.
// Returns the column that yields its result.
static Expr *export_call(Split *split, Expr *call) {
    if (call->filter)
        fold_filter(split->t, call);
    if (call->filter)
        call->filter = layers_export(split->t, split->input, call->filter);
    VEC_EACH (Expr, arg, call->args)
        if (!constant_is_literal(arg) || (!call->window && arg_at == value_index(call)))
            call->args.items[arg_at] = layers_export(split->t, split->input, arg);
    export_each(split, call->order);
    if (call->window) {
        export_each(split, call->window->partition);
        export_each(split, call->window->order);
    } else {
        call->owner = split->middle->query;
    }
    return layers_export(split->t, split->middle, call);
}

// Computes an expression in the input layer, and passes it up through the middle one.
static Expr *export_through(Split *split, Expr *expr) {
    return layers_export(split->t, split->middle, layers_export(split->t, split->input, expr));
}

static void add_middle(Split *split) {
    Arena *arena = split->t->arena;
    split->middle = make_query_range(arena, make_select(arena, split->input), NULL);
    split->query->from = VEC_OF(arena, split->middle);
}

// ---- Aggregates

static void export_keys(Split *split, Vec *group) {
    Vec exported = {0};
    VEC_EACH (Expr, key, *group) {
        if (key->kind == EXPR_GROUPING_SET) {
            export_keys(split, &key->args);
            vec_push(split->t->arena, &exported, key);
            continue;
        }
        vec_push(split->t->arena, &split->keys, key);
        vec_push(split->t->arena, &exported, layers_export(split->t, split->input, key));
    }
    *group = exported;
}

static bool is_key(const Split *split, const Expr *expr) {
    VEC_EACH (const Expr, key, split->keys)
        if (tree_equal(key, expr))
            return true;
    return false;
}

static bool is_primary_key_grouped(const Split *split, Range *range) {
    Vec keys = range->kind == RANGE_TABLE ? range->relation->keys : (Vec){0};
    VEC_EACH (const Key, key, keys) {
        bool grouped = key->primary;
        VEC_EACH (const Column, column, key->columns)
            grouped &= is_key(split, make_column(split->t->arena, range,
                                                 vec_find(range->relation->columns, column)));
        if (grouped)
            return true;
    }
    return false;
}

// Adds an ungrouped column to the keys. PostgreSQL allows such a column if its table's primary key
// is grouped, but other engines do not.
static void group_by_dependent(Split *split, Expr *column) {
    Translation *t = split->t;
    if (!is_primary_key_grouped(split, column->range)) {
        error_set(t->error, "42803",
                  "column \"%s\" must appear in the GROUP BY clause or be used in an aggregate "
                  "function",
                  tree_column_name(column->range, column->index));
        error_at(t->error, column->position);
    }
    vec_push(t->arena, &split->keys, column);
    vec_push(t->arena, &split->middle->query->group, layers_export(t, split->input, column));
}

// Rewrites an expression of the outermost layer to read its keys and aggregates from the middle
// one.
static WalkStep lift_grouped(Expr **place, void *data) {
    Split *split = data;
    Expr *expr = *place;
    if (expr->owner == split->query) {
        *place = export_call(split, expr);
        return WALK_PAST;
    }
    if (constant_is_literal(expr))
        return WALK_PAST;
    if (!is_key(split, expr)) {
        if (expr->kind != EXPR_COLUMN || !vec_has(split->leaves, expr->range))
            return WALK_INTO;
        group_by_dependent(split, expr);
    }
    *place = export_through(split, expr);
    return WALK_PAST;
}

// Returns the keys without repeated columns, and without the empty list ().
static Vec distinct_keys(Arena *arena, Vec group) {
    Vec keys = {0};
    VEC_EACH (Expr, key, group) {
        bool redundant = key->kind == EXPR_GROUPING_SET && !key->args.count;
        VEC_EACH (const Expr, kept, keys)
            redundant |= key->kind == EXPR_COLUMN && tree_equal(kept, key);
        if (!redundant)
            vec_push(arena, &keys, key);
    }
    return keys;
}

Query *grouping_split_aggregates(Translation *t, Query *query) {
    Query *input = make_select(t->arena, NULL);
    input->from = query->from;
    input->where = query->where;
    Split split = {.t = t, .query = query, .input = make_query_range(t->arena, input, NULL)};
    tree_leaves(t->arena, query->from, &split.leaves);
    add_middle(&split);
    Query *grouped = split.middle->query;
    export_keys(&split, &query->group);
    grouped->group = distinct_keys(t->arena, query->group);
    grouped->aggregated = true;
    query->where = query->having;
    query->having = NULL;
    query->group = (Vec){0};
    query->aggregated = false;
    walk_query_exprs(&(Walker){.expr = lift_grouped, .data = &split}, query);
    if (!grouped->targets.count)
        make_target(t->arena, grouped, make_aggregate(t->arena, grouped, "count", NULL), NULL);
    return input;
}

// ---- Grouping sets. A set is a Vec of columns.

static Vec *set_of(Arena *arena, Vec columns) {
    return arena_copy(arena, &columns, sizeof columns);
}

static Vec sets_of(Translation *t, Expr *item);

// Returns every union of one set from each item. If `optional`, an item may also be left out, as in
// CUBE.
static Vec product(Translation *t, Vec items, bool optional) {
    Vec sets = VEC_OF(t->arena, set_of(t->arena, (Vec){0}));
    VEC_EACH (Expr, item, items) {
        Vec choices = sets_of(t, item), longer = optional ? vec_copy(t->arena, sets) : (Vec){0};
        if (sets.count * (choices.count + optional) > MAX_SETS) {
            dialect_refuse(t, "grouping by more than %d sets", MAX_SETS);
            break;
        }
        VEC_EACH (Vec, set, sets)
            VEC_EACH (Vec, choice, choices) {
                Vec *both = set_of(t->arena, vec_copy(t->arena, *set));
                vec_extend(t->arena, both, *choice);
                vec_push(t->arena, &longer, both);
            }
        sets = longer;
    }
    return sets;
}

static Vec sets_of(Translation *t, Expr *item) {
    if (item->kind != EXPR_GROUPING_SET)
        return VEC_OF(t->arena, set_of(t->arena, VEC_OF(t->arena, item)));
    if (!item->text[0] || text_equal(item->text, "CUBE"))
        return product(t, item->args, item->text[0] != '\0');
    Vec sets = {0};
    if (text_equal(item->text, "ROLLUP"))
        for (int count = 0; count <= item->args.count; count++)
            vec_extend(t->arena, &sets, product(t, (Vec){item->args.items, count, 0}, false));
    else
        VEC_EACH (Expr, member, item->args)
            vec_extend(t->arena, &sets, sets_of(t, member));
    return sets;
}

static bool set_has(const Vec *set, const Expr *column) {
    VEC_EACH (const Expr, member, *set)
        if (member->index == column->index)
            return true;
    return false;
}

// Returns the value that a target has in every row of this grouping set, or NULL if it varies. A
// key outside the set is SQL's NULL, and GROUPING(...) is a number.
static Expr *constant_in_set(Arena *arena, const Expr *value, const Vec *set) {
    if (value->kind == EXPR_COLUMN)
        return set_has(set, value) ? NULL : make_cast(arena, make_null(arena), value->type);
    if (value->kind != EXPR_FORM)
        return NULL;
    long long bits = 0;
    VEC_EACH (const Expr, key, value->args)
        bits = bits << 1 | !set_has(set, key);
    return make_integer(arena, bits);
}

static Query *branch_for(Translation *t, Query *grouped, const Vec *set) {
    Query *branch = layers_copy(t, grouped), *inner = layers_nest(t, branch)->query;
    if (error_is_set(t->error))
        return branch;
    Vec keys = {0};
    VEC_EACH (const Expr, key, *set)
        vec_push(t->arena, &keys, make_column(t->arena, layers_below(inner), key->index));
    inner->group = distinct_keys(t->arena, keys);
    VEC_EACH (Target, target, inner->targets) {
        Expr *constant = constant_in_set(t->arena, target->expr, set);
        if (!constant)
            continue;
        tree_target(branch, target_at)->expr = constant;
        target->expr = make_aggregate(t->arena, inner, "count", NULL);
    }
    return branch;
}

void grouping_expand_sets(Translation *t, Query *grouped) {
    bool needed = false;
    VEC_EACH (const Expr, key, grouped->group)
        needed |= key->kind == EXPR_GROUPING_SET;
    VEC_EACH (const Target, target, grouped->targets)
        needed |= target->expr->kind == EXPR_FORM;
    Vec sets = needed ? product(t, grouped->group, false) : (Vec){0};
    Query *all = NULL;
    VEC_EACH (const Vec, set, sets) {
        Query *branch = branch_for(t, grouped, set);
        all = all ? make_union_all(t->arena, all, branch) : branch;
    }
    if (all)
        *grouped = *all;
}

// ---- Windows

static Expr *lift_windowed(Split *split, Expr *expr) {
    if (constant_is_literal(expr))
        return expr;
    if (!layers_has_window(expr))
        return export_through(split, expr);
    if (expr->window)
        return export_call(split, expr);
    VEC_EACH (Expr, arg, expr->args)
        expr->args.items[arg_at] = lift_windowed(split, arg);
    return expr;
}

Query *grouping_split_windows(Translation *t, Query *query) {
    Split split = {.t = t, .query = query, .input = layers_nest(t, query)};
    Query *input = split.input->query;
    query->targets = input->targets;
    input->targets = (Vec){0};
    add_middle(&split);
    VEC_EACH (Target, target, query->targets)
        target->expr = lift_windowed(&split, target->expr);
    return input;
}
