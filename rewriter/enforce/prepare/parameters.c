#include "rewriter/enforce/prepare/parameters.h"

#include "base/text.h"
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
    if (expr->kind == EXPR_OP && expr->args.count == 2 && text_equal(expr->text, "*")) {
        const Type *factor = type_base(infer_type(e->arena, tree_arg(expr, !index)));
        return type_is(factor, "int2 int4 int8 numeric float8") ? factor : NULL;
    }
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

static const Type *declared_type(const Enforcer *e, const Expr *parameter) {
    Vec declared = e->input->parameter_types;
    int at = parameter->index - 1;
    const Type *type = at >= 0 && at < declared.count ? declared.items[at] : NULL;
    return type_is(type, "unknown") ? NULL : type;
}

OperandType parameters_type(Enforcer *e, const Expr *parameter) {
    const Type *type = declared_type(e, parameter);
    if (type)
        return operands_of_type(e, type);
    const Uses *uses = uses_of(e, parameter);
    bool agree = uses->count == 1 || (uses->count > 1 && uses->agreeing == uses->count);
    return agree ? (OperandType){.kind = OPERAND_UNTYPED} : operands_of_type(e, NULL);
}

// For other types than those listed, a comparison may ask for another than its operand's: a
// varchar is compared as text.
static bool depends_on_order(const Expr *expr, const void *enforcer) {
    Enforcer *e = (Enforcer *)enforcer;
    if (expr->kind != EXPR_PARAM || declared_type(e, expr))
        return false;
    const Uses *uses = uses_of(e, expr);
    return uses->count > 1 &&
           (uses->agreeing < uses->count ||
            !type_is(uses->type, "int2 int4 int8 numeric text bool uuid date timestamptz"));
}

// A write would run even if nothing read it. So this is a SELECT with the clauses that the backend
// reads first: the FROM and WHERE of the write, or of its query. NULL if there are none.
static Query *first_clauses(Enforcer *e, const Query *write) {
    const Query *rows = write->kind == QUERY_INSERT ? write->source : write;
    if (!rows || rows->kind == QUERY_VALUES || rows->kind == QUERY_SET ||
        (rows != write && rows->ctes.count) || (rows->where && rows->where->kind == EXPR_SYNTAX))
        return NULL;
    Query select = {.ctes = write->ctes,
                    .recursive = write->recursive,
                    .from = vec_copy(e->arena, rows->from),
                    .where = rows->where};
    if (rows == write) {
        vec_insert(e->arena, &select.from, 0, write->target);
    } else {
        // A bare parameter in the select list takes the type of the column that it is stored in.
        VEC_EACH (const Target, target, rows->targets)
            if (target->expr->kind != EXPR_PARAM && !rows->aggregated)
                make_target(e->arena, &select, target->expr, NULL);
    }
    Query *copy = copy_query(e->arena, &select);
    if (rows == write)
        ((Range *)copy->from.items[0])->written = false;
    return copy;
}

// As much of the statement as the backend reads before it comes to the values of the first write.
static Query *read_first(Enforcer *e, const Query *statement) {
    Vec earlier = {0};
    VEC_EACH (const Cte, cte, statement->ctes) {
        if (!tree_is_write(cte->query)) {
            vec_push(e->arena, &earlier, cte);
            continue;
        }
        if (statement->recursive || cte->query->ctes.count)
            return NULL;
        Query write = *cte->query;
        write.ctes = earlier;
        return first_clauses(e, &write);
    }
    if (e->writes > tree_is_write(statement))
        return NULL;
    return tree_is_write(statement) ? first_clauses(e, statement) : copy_query(e->arena, statement);
}

Cte *parameters_typing_cte(Enforcer *e, const Query *statement) {
    if (e->portable || !walk_query_any(statement, depends_on_order, e))
        return NULL;
    Cte cte = {.name = "typing", .position = -1, .query = read_first(e, statement)};
    return cte.query ? arena_copy(e->arena, &cte, sizeof cte) : NULL;
}
