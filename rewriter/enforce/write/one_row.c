#include "rewriter/enforce/write/one_row.h"

#include "base/text.h"
#include "rewriter/enforce/prepare/parameters.h"

#define EXACT_NUMBERS "int2 int4 int8 numeric"
#define TEXTS "text varchar"

static bool is_builtin(const Type *type) {
    return type && !type->base && (!type->schema || text_equal(type->schema, "pg_catalog"));
}

static bool compares_exactly(const Type *key, const Type *value) {
    return is_builtin(value) &&
           ((type_is(key, EXACT_NUMBERS) && type_is(value, EXACT_NUMBERS)) ||
            (type_is(key, TEXTS) && type_is(value, TEXTS)) || type_same(key, value));
}

// Whether it is the same for all rows, and has a type that leaves the key's values apart.
static bool is_one_value(Enforcer *e, const Type *key, const Expr *value) {
    if (value->kind == EXPR_CAST) {
        const Expr *operand = tree_arg(value, 0);
        return (tree_is_constant(operand) || operand->kind == EXPR_PARAM) &&
               compares_exactly(key, value->type) && !type_is(value->type, TEXTS);
    }
    if (value->kind == EXPR_PARAM) {
        OperandType given = parameters_type(e, value);
        return given.kind == OPERAND_UNTYPED || compares_exactly(key, given.type);
    }
    return value->kind == EXPR_STRING || (tree_is_constant(value) && type_is(key, EXACT_NUMBERS));
}

static bool is_given(Enforcer *e, const Range *target, const Column *column, Vec conditions) {
    VEC_EACH (const Expr, test, conditions) {
        if (test->kind != EXPR_OP || test->args.count != 2 || !text_equal(test->text, "=") ||
            (test->schema && !text_equal(test->schema, "pg_catalog")))
            continue;
        VEC_EACH (const Expr, side, test->args)
            if (side->kind == EXPR_COLUMN && side->range == target && side->index >= 0 &&
                tree_column(target, side->index) == column && is_builtin(column->type) &&
                is_one_value(e, column->type, tree_arg(test, !side_at)))
                return true;
    }
    return false;
}

bool one_row_is_picked(Enforcer *e, const Query *write) {
    const Relation *table = write->target->relation;
    // A unique key does not reach into the children of a table that is not partitioned.
    if (e->portable || write->from.count ||
        (table->children.count && table->kind != RELATION_PARTITIONED))
        return false;
    Vec conditions = {0};
    tree_conjuncts(e->arena, write->where, &conditions);
    VEC_EACH (const Key, key, table->keys) {
        bool given = true;
        VEC_EACH (const Column, column, key->columns)
            given &= is_given(e, write->target, column, conditions);
        if (given)
            return true;
    }
    return false;
}
