#include "rewriter/enforce/prepare/operands.h"

#include "base/text.h"
#include "rewriter/enforce/prepare/infallible.h"

#define NUMBERS "int2 int4 int8 numeric float4 float8"

static const OperandType MAY_FAIL = {0};

// ---- Types

// The catalog's own type for one that a statement may have named without its schema. NULL if the
// name could mean several.
static const Type *resolve_type(Enforcer *e, const Type *type) {
    if (!type || type->schema)
        return type;
    Vec named = catalog_types_named(e->input->catalog, type->name);
    const Type *found = named.count == 1 ? ((const TypeDefinition *)named.items[0])->type : NULL;
    if (e->portable && named.count == 0)
        return type;
    return type->array ? type_array_of(e->arena, found) : found;
}

static const char *collation_name(Enforcer *e, const char *schema, const char *name) {
    bool is_default = !name || (text_equal(schema, "pg_catalog") && text_equal(name, "default"));
    return is_default ? NULL : arena_printf(e->arena, "%s.%s", schema ? schema : "", name);
}

OperandType operands_of_type(Enforcer *e, const Type *type) {
    type = resolve_type(e, type);
    if (!type || type->category == 'P')
        return (OperandType){OPERAND_ANY_TYPE, NULL, COLLATION_UNKNOWN};
    const TypeDefinition *own = catalog_definition(e->input->catalog, type);
    return (OperandType){OPERAND_TYPED, type_base(type),
                         own ? collation_name(e, own->collation_schema, own->collation) : NULL};
}

OperandType operands_of_column(Enforcer *e, const Column *column) {
    OperandType value = operands_of_type(e, column->type);
    if (column->collation)
        value.collation = collation_name(e, column->collation_schema, column->collation);
    return value;
}

OperandType operands_element(Enforcer *e, OperandType array) {
    if (!array.type)
        return array;
    const Type *element = type_element_of(e->arena, array.type);
    const TypeDefinition *own = catalog_definition(e->input->catalog, element);
    if (!element)
        return MAY_FAIL;
    array.type = own ? type_base(own->type) : element;
    return array;
}

// Two different collations make the comparison fail, but only once a row gets that far.
static bool collations_agree(OperandType a, OperandType b) {
    return !a.collation || !b.collation ||
           (text_equal(a.collation, b.collation) && !text_equal(a.collation, COLLATION_UNKNOWN));
}

// Patterns fail under a collation that is not deterministic. No built-in one is like that.
static bool is_deterministic(OperandType value) {
    return !value.collation || text_starts_with(value.collation, "pg_catalog.");
}

// ---- Casts

// Of Cast: all from this type.
static Vec casts_from(Enforcer *e, const Type *type) {
    Vec found = {0};
    Vec lists[] = {catalog_builtin_casts(e->input->catalog), catalog_casts(e->input->catalog)};
    for (size_t i = 0; type && i < COUNT_OF(lists); i++)
        VEC_EACH (const Cast, cast, lists[i])
            if (type_same(cast->source, type))
                vec_push(e->arena, &found, cast);
    return found;
}

static const Cast *find_cast(Vec casts, const Type *target, bool implicit) {
    VEC_EACH (const Cast, cast, casts)
        if (type_same(cast->target, target) && (cast->implicit || !implicit))
            return cast;
    return NULL;
}

static bool casts_safely(OperandType value, const Cast *cast) {
    return infallible_cast(cast) ||
           (value.kind == OPERAND_CONSTANT && type_is(cast->target, NUMBERS));
}

OperandType operands_cast(Enforcer *e, OperandType value, const Type *type) {
    const Type *target = resolve_type(e, type);
    const TypeDefinition *own = catalog_definition(e->input->catalog, target);
    // A domain's checks run for each row, even on a constant.
    if (!value.kind || !target || target->base || (own && own->type->base))
        return MAY_FAIL;
    OperandType result = operands_of_type(e, target);
    if (value.kind == OPERAND_CONSTANT && type_is(target, NUMBERS))
        return (OperandType){OPERAND_CONSTANT, target, NULL};
    if (type->modifiers.count)
        return MAY_FAIL;
    if (value.kind == OPERAND_UNTYPED)
        return result;
    const Cast *cast = find_cast(casts_from(e, value.type), target, false);
    result.collation = value.collation ? value.collation : result.collation;
    return type_same(value.type, target) || (cast && infallible_cast(cast)) ? result : MAY_FAIL;
}

OperandType operands_unite(Enforcer *e, OperandType a, OperandType b) {
    if (!a.kind || !b.kind || !collations_agree(a, b))
        return MAY_FAIL;
    if (a.kind == OPERAND_UNTYPED || b.kind == OPERAND_UNTYPED)
        return a.kind == OPERAND_UNTYPED ? b : a;
    if (!a.type || !b.type)
        return MAY_FAIL;
    OperandType both = {a.kind == b.kind ? a.kind : OPERAND_TYPED, a.type,
                        a.collation ? a.collation : b.collation};
    if (type_same(a.type, b.type))
        return both;
    const Cast *up = find_cast(casts_from(e, a.type), b.type, true);
    const Cast *down = find_cast(casts_from(e, b.type), a.type, true);
    both.type = up ? b.type : a.type;
    return (up || down) && (!up || casts_safely(a, up)) && (!down || casts_safely(b, down))
               ? both
               : MAY_FAIL;
}

// ---- Operators

// How an operand fits one side of an operator.
typedef struct Fit {
    bool possible, exact, safe;
} Fit;

static bool fits_pseudo_type(const Type *type, const Type *wanted) {
    if (type_is(wanted, "anyenum"))
        return type->category == 'E';
    if (type_is(wanted, "anyarray"))
        return type->array || type->category == 'A';
    if (type_is(wanted, "anyrange anymultirange"))
        return type->category == 'R';
    return !type_is(wanted, "record") || type->category == 'C';
}

static Fit fit(OperandType value, Vec casts, const Type *wanted) {
    if (!value.type)
        return (Fit){.possible = true, .safe = true};
    if (type_same(value.type, type_base(wanted)))
        return (Fit){.possible = true, .exact = !wanted->base, .safe = !wanted->base};
    if (wanted->category == 'P')
        return (Fit){.possible = fits_pseudo_type(value.type, wanted), .safe = true};
    const Cast *cast = find_cast(casts, type_base(wanted), true);
    return (Fit){.possible = cast || (value.type->array && wanted->array),
                 .safe = cast && !wanted->base && casts_safely(value, cast)};
}

// Follows PostgreSQL's rules as far as they need no search path: of the operators that can take the
// operands, those with the most exact matches remain. One that is not built in may be off the path,
// so it is checked, but puts no other out of the running.
static bool resolves_safely(Enforcer *e, const char *schema, const char *name, OperandType left,
                            OperandType right) {
    Vec operators = catalog_operators_named(e->input->catalog, name);
    Vec left_casts = casts_from(e, left.type), right_casts = casts_from(e, right.type);
    int best = -1, best_unsafe = -1;
    VEC_EACH (const Operator, op, operators) {
        if (!op->left || !op->right || (schema && !text_equal(op->schema, schema)))
            continue;
        Fit a = fit(left, left_casts, op->left), b = fit(right, right_casts, op->right);
        // An operator on a domain is an exact match for a value of that domain.
        int exact = op->left->base || op->right->base ? 2 : a.exact + b.exact;
        if (!a.possible || !b.possible)
            continue;
        if (op->builtin && exact > best)
            best = exact;
        if (!a.safe || !b.safe || !infallible_operator(op) || !type_is(op->routine->result, "bool"))
            best_unsafe = exact > best_unsafe ? exact : best_unsafe;
    }
    return best > best_unsafe;
}

// Whether some operator that is not built in could take the value, and could fail.
static bool has_unsafe_overload(Enforcer *e, const char *name, OperandType value) {
    Vec operators = catalog_operators_named(e->input->catalog, name);
    Vec casts = casts_from(e, value.type);
    VEC_EACH (const Operator, op, operators)
        if (!op->builtin && op->left && op->right && !infallible_operator(op) &&
            (fit(value, casts, op->left).possible || fit(value, casts, op->right).possible))
            return true;
    return false;
}

static bool has_exact_builtin(Enforcer *e, const char *name, const Type *type) {
    Vec operators = catalog_operators_named(e->input->catalog, name);
    VEC_EACH (const Operator, op, operators)
        if (op->builtin && type_same(op->left, type) && type_same(op->right, type))
            return true;
    return false;
}

// Other engines have no catalog of operators, and convert more freely than PostgreSQL.
static bool compares_portably(OperandType left, OperandType right) {
    static const char *const groups[] = {"int2 int4 int8", "text varchar bpchar"};
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (type_is(left.type, groups[i]) && type_is(right.type, groups[i]))
            return true;
    if (left.kind == OPERAND_CONSTANT || right.kind == OPERAND_CONSTANT)
        return type_is(left.type, NUMBERS) && type_is(right.type, NUMBERS);
    return type_same(left.type, right.type) &&
           (type_is(left.type, NUMBERS) || infallible_with_any_type(left.type));
}

static OperandType typed_like(Enforcer *e, OperandType value, OperandType other) {
    if (value.kind != OPERAND_UNTYPED)
        return value;
    return (OperandType){OPERAND_TYPED, other.type ? other.type : type_builtin(e->arena, "text"),
                         NULL};
}

bool operands_compare(Enforcer *e, const char *schema, const char *name, OperandType left,
                      OperandType right) {
    bool compares = infallible_is_comparison(name);
    if (!left.kind || !right.kind || !collations_agree(left, right) ||
        !(compares || (infallible_is_match(name) && is_deterministic(left))))
        return false;
    if (left.kind == OPERAND_ANY_TYPE || right.kind == OPERAND_ANY_TYPE) {
        OperandType known = left.type ? left : right;
        return compares && !e->portable && known.type && infallible_with_any_type(known.type) &&
               !has_unsafe_overload(e, name, known);
    }
    OperandType a = typed_like(e, left, right), b = typed_like(e, right, left);
    if (e->portable)
        return compares_portably(a, b);
    // Without an exact match, an untyped operand could go to an operator on any other type.
    bool untyped = left.kind == OPERAND_UNTYPED || right.kind == OPERAND_UNTYPED;
    if (untyped && !has_exact_builtin(e, name, a.type) && has_unsafe_overload(e, name, a))
        return false;
    return resolves_safely(e, schema, name, a, b);
}
