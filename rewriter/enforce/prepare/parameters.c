#include "rewriter/enforce/prepare/parameters.h"

#include "rewriter/enforce/prepare/infallible.h"
#include "sql/tree/infer.h"

typedef struct Uses {
    int count;
    const Type *type; // that the first place with a known type asks for
    int agreeing;     // how many places ask for that type
} Uses;

static Uses *uses_of(Enforcer *e, const Expr *parameter) {
    void **place = map_place(e->arena, &e->parameters, &parameter->index, sizeof parameter->index);
    if (!*place)
        *place = ARENA_NEW(e->arena, Uses);
    return *place;
}

// The type that an expression gives to its operand number `index`, or NULL if that is not known.
static const Type *wanted_type(Enforcer *e, const Expr *expr, int index) {
    if (expr->kind == EXPR_CAST)
        return expr->type;
    if ((expr->kind != EXPR_OP && expr->kind != EXPR_QUANTIFIED) || expr->args.count != 2 ||
        !infallible_is_comparison(expr->text))
        return NULL;
    const Type *other = type_base(infer_type(e->arena, tree_arg(expr, !index)));
    if (expr->kind == EXPR_OP)
        return other;
    return index ? type_array_of(e->arena, other) : NULL;
}

static WalkStep note_uses(Expr **place, void *e) {
    if ((*place)->kind == EXPR_PARAM)
        uses_of(e, *place)->count++;
    VEC_EACH (const Expr, arg, (*place)->args) {
        if (arg->kind != EXPR_PARAM)
            continue;
        Uses *uses = uses_of(e, arg);
        const Type *wanted = wanted_type(e, *place, arg_at);
        uses->type = uses->type ? uses->type : wanted;
        uses->agreeing += type_same(uses->type, wanted);
    }
    return WALK_INTO;
}

void parameters_find(Enforcer *e, const Query *statement) {
    walk_query(&(Walker){.expr = note_uses, .data = e}, (Query *)statement);
}

OperandType parameters_type(Enforcer *e, const Expr *parameter) {
    Vec declared = e->input->parameter_types;
    int at = parameter->index - 1;
    const Type *type = at >= 0 && at < declared.count ? declared.items[at] : NULL;
    if (type && !type_is(type, "unknown"))
        return operands_of_type(e, type);
    const Uses *uses = uses_of(e, parameter);
    bool agree = uses->count == 1 || (uses->count > 1 && uses->agreeing == uses->count);
    return agree ? (OperandType){.kind = OPERAND_UNTYPED} : operands_of_type(e, NULL);
}
