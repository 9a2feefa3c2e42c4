#include "rewriter/verify/lineage.h"

// A result that is kept. While it is being worked out it is empty, which ends a recursive CTE.
typedef struct Kept {
    const Marks *marks;
} Kept;

const Marks *lineage_mark(Verifier *v, const Range *range) {
    bool marked = range->kind == RANGE_CTE;
    Vec ancestry = verifier_ancestry(v, verifier_scanned(range));
    VEC_EACH (const Relation, member, ancestry)
        marked |= policy_set_with_source(v->policies, member).count > 0;
    return marked ? verifier_mark(v, range->origin ? range->origin : range) : NULL;
}

Trace lineage_trace(Verifier *v, const Expr *expr) {
    Trace trace = {.expr = expr};
    while (trace.expr->kind == EXPR_COLUMN && !trace.expr->label && trace.expr->index >= 0 &&
           !(trace.block && trace.block->aggregated)) {
        const Range *range = trace.expr->range;
        const Query *block = tree_range_query(range);
        if (!block || block->kind != QUERY_SELECT || trace.expr->index >= block->targets.count)
            break;
        if (range->kind == RANGE_CTE)
            trace.uses = marks_either(v->arena, trace.uses, lineage_mark(v, range));
        trace.block = block;
        trace.target = tree_target(block, trace.expr->index);
        trace.expr = trace.target->expr;
        trace.fenced |= block->fence;
    }
    return trace;
}

typedef struct Inputs {
    Verifier *v;
    Vec sets; // of Marks
} Inputs;

static void add(Inputs *inputs, const Marks *marks) {
    if (marks)
        vec_push(inputs->v->arena, &inputs->sets, marks);
}

static WalkStep add_column(Expr **place, void *data);

static const Marks *of_function(Verifier *v, const Range *range) {
    Kept *kept = verifier_get(&v->lineages, range);
    if (!kept) {
        Inputs inputs = {.v = v};
        verifier_put(v, &v->lineages, range, kept = ARENA_NEW(v->arena, Kept));
        VEC_EACH (RangeCall, call, range->calls)
            walk_expr(&(Walker){.expr = add_column, .data = &inputs}, &call->call);
        kept->marks = marks_union(v->arena, inputs.sets);
    }
    return kept->marks;
}

static WalkStep add_column(Expr **place, void *data) {
    Inputs *inputs = data;
    const Expr *column = *place;
    if (column->kind != EXPR_COLUMN)
        return WALK_INTO;
    const Query *query = tree_range_query(column->range);
    add(inputs, lineage_mark(inputs->v, column->range));
    if (column->range->kind == RANGE_FUNCTION)
        add(inputs, of_function(inputs->v, column->range));
    if (query && column->index >= 0 && column->index < query->targets.count)
        add(inputs, lineage_of_target(inputs->v, query, column->index));
    for (int i = 0; query && column->index == COLUMN_WHOLE_ROW && i < query->targets.count; i++)
        add(inputs, lineage_of_target(inputs->v, query, i));
    return WALK_PAST;
}

const Marks *lineage_of(Verifier *v, const Expr *expr) {
    Inputs inputs = {.v = v};
    Expr *root = (Expr *)expr;
    walk_expr(&(Walker){.expr = add_column, .data = &inputs}, &root);
    return marks_union(v->arena, inputs.sets);
}

const Marks *lineage_of_target(Verifier *v, const Query *query, int index) {
    if (index >= query->targets.count)
        return NULL;
    const Target *target = tree_target(query, index);
    Kept *kept = verifier_get(&v->lineages, target);
    if (kept)
        return kept->marks;
    verifier_put(v, &v->lineages, target, kept = ARENA_NEW(v->arena, Kept));
    Inputs inputs = {.v = v};
    add(&inputs, verifier_get(&v->numbers, target));
    add(&inputs, lineage_of(v, target->expr));
    if (query->kind == QUERY_SET) {
        add(&inputs, lineage_of_target(v, query->left, index));
        add(&inputs, lineage_of_target(v, query->right, index));
    }
    VEC_EACH (const Expr, row, query->rows)
        if (index < row->args.count)
            add(&inputs, lineage_of(v, tree_arg(row, index)));
    return kept->marks = marks_union(v->arena, inputs.sets);
}

const Marks *lineage_joined(Verifier *v, const Query *query) {
    if (!query)
        return NULL;
    Kept *kept = verifier_get(&v->joined, query);
    if (kept)
        return kept->marks;
    verifier_put(v, &v->joined, query, kept = ARENA_NEW(v->arena, Kept));
    Inputs inputs = {.v = v};
    Vec leaves = {0};
    tree_leaves(v->arena, query->from, &leaves);
    if (query->target)
        vec_push(v->arena, &leaves, query->target);
    VEC_EACH (const Range, leaf, leaves) {
        add(&inputs, lineage_mark(v, leaf));
        add(&inputs, lineage_joined(v, tree_range_query(leaf)));
    }
    add(&inputs, lineage_joined(v, query->left));
    add(&inputs, lineage_joined(v, query->right));
    return kept->marks = marks_union(v->arena, inputs.sets);
}
