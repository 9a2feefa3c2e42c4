#include "policy/compile/qualify.h"

#include "base/text.h"
#include "policy/compile/collation.h"
#include "policy/compile/expand.h"
#include "policy/compile/resolve.h"
#include "policy/read/suggest.h"
#include "sql/tree/infer.h"
#include "sql/tree/walk.h"

static const char BUILTIN[] = "pg_catalog";

static Vec search_path(const Compilation *compilation) {
    return catalog_search_path(compilation->set->catalog);
}

// Whether the catalog lists all the backend's types and functions, as only PostgreSQL's does.
static bool lists_everything(const Compilation *compilation) {
    return catalog_server_version(compilation->set->catalog) != 0;
}

static const Type *qualified_type(Compilation *compilation, const Type *type, int position) {
    if (type->schema)
        return type;
    Type *qualified = arena_copy(compilation->arena, type, sizeof *type);
    qualified->schema = BUILTIN;
    VEC_EACH (const char, schema, search_path(compilation))
        if (catalog_type(compilation->set->catalog, schema, type->name)) {
            qualified->schema = schema;
            return qualified;
        }
    if (lists_everything(compilation)) {
        Suggestion suggestion = {.wrong = type->name};
        const char *common[] = {"int",     "integer", "bigint",    "numeric",  "text", "varchar",
                                "boolean", "date",    "timestamp", "interval", "jsonb"};
        for (size_t i = 0; i < COUNT_OF(common); i++)
            suggest_offer(&suggestion, NULL, common[i]);
        VEC_EACH (const TypeDefinition, other,
                  catalog_types_named(compilation->set->catalog, type->name))
            suggest_offer(&suggestion, other->schema, other->name);
        COMPILATION_FAIL(compilation, position, "type \"%s\" does not exist", type->name);
        suggest_hint(&suggestion, compilation->error);
    }
    return qualified;
}

static const Type *type_of(Compilation *compilation, const Expr *expr) {
    return !expr || tree_is_untyped(expr) ? NULL
                                          : type_base(infer_type(compilation->scratch, expr));
}

// Scores an operand: 2 if it has the wanted type, 1 if its type is unknown, and 0 otherwise.
static int fit(const Type *wanted, const Type *operand) {
    if (!operand)
        return 1;
    bool varchar = type_is(wanted, "text") && type_is(operand, "varchar");
    return varchar || type_same(wanted, operand) ? 2 : 0;
}

static bool all_built_in(Vec operators) {
    VEC_EACH (const Operator, op, operators)
        if (!text_equal(op->schema, BUILTIN))
            return false;
    return true;
}

// Chooses an operator's schema. An extension's operator wins if it fits the operands better than
// any built-in one, as citext's `=` does, or if none is built in.
static const char *operator_schema(Compilation *compilation, const char *name, const Expr *left,
                                   const Type *right) {
    Vec operators = catalog_operators_named(compilation->set->catalog, name);
    if (all_built_in(operators))
        return BUILTIN;
    const Type *left_type = type_of(compilation, left);
    const char *best = BUILTIN;
    int best_score = -1;
    VEC_EACH (const Operator, op, operators) {
        if (!op->left != !left || vec_find_text(search_path(compilation), op->schema) < 0)
            continue;
        int score = 2 * fit(op->left, left_type) * fit(op->right, right);
        score = (score > 2 ? score : 0) + text_equal(op->schema, BUILTIN);
        if (score > best_score) {
            best = op->schema;
            best_score = score;
        }
    }
    return best;
}

static void qualify_operator(Compilation *compilation, Expr *expr) {
    const Expr *left = tree_arg(expr, 0);
    const Type *right = NULL;
    if (expr->kind == EXPR_SUBQUERY) {
        right = type_base(infer_target_type(compilation->scratch, expr->query, 0));
    } else {
        right = type_of(compilation, tree_arg(expr, expr->args.count - 1));
        if (expr->kind == EXPR_OP && expr->args.count == 1)
            left = NULL;
        else if (expr->kind == EXPR_QUANTIFIED && right)
            right = right->array ? type_element_of(compilation->scratch, right) : NULL;
    }
    expr->schema = operator_schema(compilation, expr->text, left, right);
}

static bool accepts(const Routine *routine, Vec types) {
    if (routine->arguments.count != types.count)
        return false;
    bool known = types.count == 0;
    VEC_EACH (const Type, type, types) {
        if (!fit(routine->arguments.items[type_at], type))
            return false;
        known |= type != NULL;
    }
    return known;
}

// The schemas that have an overload for exactly these arguments.
static Vec fitting_schemas(Compilation *compilation, const Expr *call) {
    Vec types = {0}, schemas = {0};
    VEC_EACH (const Expr, arg, call->args)
        vec_push(compilation->scratch, &types, type_of(compilation, arg));
    VEC_EACH (const char, schema, search_path(compilation)) {
        const Function *function = catalog_function(compilation->set->catalog, schema, call->text);
        if (function)
            VEC_EACH (const Routine, routine, function->routines)
                if (accepts(routine, types))
                    vec_push(compilation->scratch, &schemas, schema);
    }
    return schemas;
}

static void qualify_call(Compilation *compilation, Expr *call) {
    const Catalog *catalog = compilation->set->catalog;
    // A call such as `date(x)` may be a cast, for which no function need exist.
    if (!catalog_function(catalog, NULL, call->text) &&
        (!lists_everything(compilation) || catalog_type(catalog, BUILTIN, call->text))) {
        call->schema = call->schema ? call->schema : BUILTIN;
        return;
    }
    Vec preferred = call->schema ? (Vec){0} : fitting_schemas(compilation, call);
    call->function =
        resolve_function(catalog, call->schema, call->text, preferred, compilation->error);
    if (call->function)
        call->schema = call->function->schema;
    else
        error_at(compilation->error, call->position);
}

static WalkStep qualify_range(Range **place, void *data) {
    VEC_EACH (RangeCall, call, (*place)->calls)
        VEC_EACH (Column, column, call->definitions)
            column->type = qualified_type(data, column->type, (*place)->position);
    return WALK_INTO;
}

// Qualifies the children first, because the choice of a schema depends on their types, and because
// expanding a node copies them.
static WalkStep qualify_node(Expr **place, void *data) {
    Compilation *compilation = data;
    Walker walker = {.expr = qualify_node, .range = qualify_range, .data = compilation};
    *place = expand_values(compilation, *place);
    if (walk_expr_children(&walker, *place))
        return WALK_STOP;
    bool simple = (*place)->simple;
    Expr *expr = expand_operators(compilation, *place);
    if (expr != *place || expr->simple != simple) {
        *place = expr;
        return qualify_node(place, data);
    }
    bool compares = expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED ||
                    ((expr->kind == EXPR_SUBQUERY || expr->kind == EXPR_SORT) && expr->text);
    if (expr->kind == EXPR_CALL)
        qualify_call(compilation, expr);
    else if (expr->kind == EXPR_CAST)
        expr->type = qualified_type(compilation, expr->type, expr->type_position);
    else if (expr->kind == EXPR_COLLATE && !expr->schema)
        expr->schema = lists_everything(compilation)
                           ? collation_find_schema(compilation, expr->text)
                           : BUILTIN;
    else if (compares && !expr->schema)
        qualify_operator(compilation, expr);
    return error_is_set(compilation->error) ? WALK_STOP : WALK_PAST;
}

bool qualify_expr(Compilation *compilation, Expr **expr) {
    return qualify_node(expr, compilation) != WALK_STOP;
}
