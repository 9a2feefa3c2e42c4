#include "rewriter/enforce/prepare/mask.h"

#include "base/text.h"
#include "rewriter/enforce/provenance/collation.h"
#include "rewriter/enforce/verdict/verdict.h"

Vec mask_policies(Enforcer *e, const Range *range) {
    const Relation *scanned = range->in_constraint ? NULL : enforcer_scanned(range);
    Vec *found = scanned ? enforcer_map_get(&e->masking, scanned) : &(Vec){0};
    if (found)
        return *found;
    enforcer_map_put(e, &e->masking, scanned, found = ARENA_NEW(e->arena, Vec));
    Vec ancestry = enforcer_ancestry(e, scanned);
    VEC_EACH (const Relation, member, ancestry) {
        Vec policies = policy_set_with_source(e->input->policies, member);
        VEC_EACH (const Policy, policy, policies) {
            int at = found->count;
            while (at > 0 && ((const Policy *)found->items[at - 1])->order > policy->order)
                at--;
            if (policy->resolution == RESOLUTION_MASK)
                vec_insert(e->arena, found, at, policy);
        }
    }
    return *found;
}

static const Column *column_of(const Expr *column) {
    return enforcer_scanned(column->range)->columns.items[column->index];
}

static const ColumnMask *mask_of(const Policy *policy, const Column *column) {
    VEC_EACH (const ColumnMask, mask, policy->masks)
        if (text_equal(mask->column, column->name))
            return mask;
    return NULL;
}

static bool is_masked(const Expr *expr, const void *e) {
    if (expr->kind != EXPR_COLUMN || expr->index == COLUMN_SYSTEM)
        return false;
    Vec policies = mask_policies((Enforcer *)e, expr->range);
    VEC_EACH (const Policy, policy, policies)
        if (expr->index == COLUMN_WHOLE_ROW || mask_of(policy, column_of(expr)))
            return true;
    return false;
}

bool mask_is_read(Enforcer *e, const Expr *expr) {
    return walk_any(expr, is_masked, e);
}

// ---- The value

// A domain may forbid NULL, and a cast to it checks that. A field of a missing row is not checked:
//     (NULL::people).email
static Expr *null_of_domain(Enforcer *e, const Expr *column) {
    Arena *arena = e->arena;
    const Type *row = tree_row_type(arena, enforcer_scanned(column->range));
    Expr *null =
        make_expr(arena, EXPR_FIELD, VEC_OF(arena, make_cast(arena, make_null(arena), row)));
    null->text = column_of(column)->name;
    null->type = column_of(column)->type;
    return null;
}

// The mask's value, with the type and the collation of the column.
static Expr *stand_in(Enforcer *e, const Policy *policy, const Expr *column) {
    const Column *own = column_of(column);
    Expr *value = verdict_value_on_scan(e, policy, mask_of(policy, own)->value, column->range);
    if (e->portable)
        return value;
    Collation collation = collation_of_column(e, own);
    if (value->kind == EXPR_CAST && tree_arg(value, 0)->kind == EXPR_NULL && value->type->base)
        value = null_of_domain(e, column);
    else if (collation.name && collation_varies(e, value))
        value = collation_as_column(e, collation_impose(e, value, collation));
    value->in_constraint = true;
    return value;
}

// The verdict as one node, which later passes neither take apart nor replace.
static Expr *passes(Enforcer *e, const Policy *policy, Range *scan) {
    Expr *verdict = verdict_on_scan(e, policy, scan);
    if (verdict->kind != EXPR_AND && verdict->kind != EXPR_COLUMN)
        return verdict;
    return verdict_label(e, make_is(e->arena, verdict, "TRUE"), (Label){.policy = policy});
}

// The first policy ends up outermost, so of those that a row violates, its mask counts.
static Expr *masked_column(Enforcer *e, Expr *column) {
    Vec policies = mask_policies(e, column->range);
    Expr *value = column;
    for (int i = policies.count - 1; i >= 0; i--) {
        const Policy *policy = policies.items[i];
        if (!mask_of(policy, column_of(column)))
            continue;
        value = make_case(e->arena, passes(e, policy, column->range), value,
                          stand_in(e, policy, column));
        value->type = column_of(column)->type;
    }
    return value;
}

Expr *mask_read(Enforcer *e, Expr *column) {
    if (!is_masked(column, e))
        return column;
    if (column->index >= 0)
        return masked_column(e, column);
    const Relation *relation = enforcer_scanned(column->range);
    Expr *row = make_expr(e->arena, EXPR_ROW, (Vec){0});
    for (int i = 0; i < relation->columns.count; i++) {
        Expr *field = make_column(e->arena, column->range, i);
        field->of_client = column->of_client;
        vec_push(e->arena, &row->args, masked_column(e, field));
    }
    return make_cast(e->arena, row, tree_row_type(e->arena, relation));
}

static bool is_choice_of_mask(const Expr *expr) {
    const Label *label = expr->kind == EXPR_CASE ? tree_arg(expr, 0)->label : NULL;
    return label && label->policy->resolution == RESOLUTION_MASK;
}

Expr *mask_origin(Expr *expr) {
    Expr *origin = NULL;
    while (is_choice_of_mask(expr))
        origin = expr = tree_arg(expr, 1);
    return origin;
}

// ---- Places

void mask_scan(Enforcer *e, Query *wrapper) {
    VEC_EACH (Target, target, wrapper->targets)
        target->expr = mask_read(e, target->expr);
}

typedef struct Written {
    Enforcer *e;
    const Range *target;
} Written;

static WalkStep mask_mention(Expr **place, void *data) {
    const Written *written = data;
    if ((*place)->kind != EXPR_COLUMN || (*place)->range != written->target)
        return WALK_INTO;
    *place = mask_read(written->e, *place);
    return enforcer_failed(written->e) ? WALK_STOP : WALK_PAST;
}

// The WHERE of COPY FROM reads only what the client has sent.
void mask_target(Enforcer *e, Query *write) {
    if (write->kind != QUERY_COPY_IN && mask_policies(e, write->target).count)
        walk_query_exprs(&(Walker){.expr = mask_mention, .data = &(Written){e, write->target}},
                         write);
}

void mask_report(Enforcer *e, const Uses *uses) {
    Vec ranges = uses_ranges(uses);
    VEC_EACH (const Range, range, ranges) {
        Vec policies = mask_policies(e, range);
        VEC_EACH (const Policy, policy, policies)
            VEC_EACH (const ColumnMask, mask, policy->masks)
                if (uses_column(uses, range,
                                tree_find_column(enforcer_scanned(range), mask->column)))
                    enforcer_report(e, policy, true);
    }
}
