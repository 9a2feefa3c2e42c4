#include "rewriter/enforce/prepare/infallible.h"

#include "base/text.h"

// Built-in comparisons whose operands are both in one of these groups.
static const char *const COMPARABLE[] = {"numeric", "anyenum", "jsonb",
                                         "date timestamp timestamptz"};

// Extensions whose comparisons take every value of their type.
static const char COMPARING_EXTENSIONS[] = "citext";

// Built-in casts that have a result for every value.
static const struct {
    const char *from, *to;
} WIDENING[] = {
    {"int2", "int4"},
    {"int2 int4", "int8"},
    {"int2 int4 int8", "numeric float4 float8"},
    {"float4", "float8"},
    {"text varchar bpchar name", "text varchar bpchar name"},
};

// int8 is missing because it can be converted to oid, and numeric because it can be to a float.
static const char WITH_ANY_TYPE[] =
    "bool int2 int4 text varchar bpchar bytea uuid date timestamp timestamptz";

// Built-in functions that are not immutable, but depend only on the time and the settings.
static const char STEADY_FUNCTIONS[] = "now transaction_timestamp statement_timestamp date_trunc "
                                       "timezone to_date to_timestamp date concat";

bool infallible_is_comparison(const char *name) {
    return text_among(name, "= <> < <= > >=");
}

bool infallible_is_match(const char *name) {
    return text_among(name, "~~ !~~");
}

bool infallible_operator(const Operator *op) {
    if (!op->routine)
        return false;
    if (op->routine->leakproof)
        return true;
    if (infallible_is_match(op->name))
        return op->builtin && type_is(op->right, "text");
    if (!infallible_is_comparison(op->name))
        return false;
    if (!op->builtin)
        return op->routine->extension && text_among(op->routine->extension, COMPARING_EXTENSIONS);
    for (size_t i = 0; i < COUNT_OF(COMPARABLE); i++)
        if (type_is(op->left, COMPARABLE[i]) && type_is(op->right, COMPARABLE[i]))
            return true;
    return false;
}

bool infallible_cast(const Cast *cast) {
    if (cast->binary || (cast->routine && cast->routine->leakproof))
        return true;
    for (size_t i = 0; cast->routine && cast->routine->builtin && i < COUNT_OF(WIDENING); i++)
        if (type_is(cast->source, WIDENING[i].from) && type_is(cast->target, WIDENING[i].to))
            return true;
    return false;
}

bool infallible_with_any_type(const Type *type) {
    return type_is(type, WITH_ANY_TYPE) || type->category == 'E';
}

bool infallible_second_call(const Function *function) {
    if (!function || function->aggregate || function->returns_set)
        return false;
    VEC_EACH (const Routine, routine, function->routines)
        if (routine->volatility != 'i' &&
            !(routine->builtin && text_among(routine->name, STEADY_FUNCTIONS)))
            return false;
    return function->routines.count > 0;
}
