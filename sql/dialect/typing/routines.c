// Chooses among the overloads of routines_table.c, and lists the casts that each engine can make.
#include "sql/dialect/typing/routines.h"

#include "base/text.h"

#include <limits.h>
#include <string.h>

enum {
    NO_FIT = INT_MAX / 256
};

const char *routines_type_name(const Type *type) {
    type = type_base(type);
    if (!type)
        return NULL;
    if (type->array)
        return "array";
    return text_among(type->name, "varchar bpchar name") ? "text" : type->name;
}

bool routines_is_implicit(const char *from, const char *to) {
    static const char *const widening_orders[] = {NUMBERS, "date " STAMPS};
    for (size_t i = 0; i < COUNT_OF(widening_orders); i++)
        if (text_among(from, widening_orders[i]) && text_among(to, widening_orders[i]))
            return strstr(widening_orders[i], from) < strstr(widening_orders[i], to);
    return false;
}

static Vec words_of(Arena *arena, const char *words) {
    Vec list = {0};
    while (words && *words) {
        size_t length = strcspn(words, " ");
        vec_push(arena, &list, arena_strndup(arena, words, length));
        words += length + (words[length] == ' ');
    }
    return list;
}

// The cost of giving an untyped argument the type `wanted`. The type of another argument is best,
// then text, then float8.
static int cost_of_untyped(const char *wanted, Vec args) {
    VEC_EACH (Expr, other, args)
        if (text_equal(routines_type_name(other->type), wanted))
            return 0;
    if (text_equal(wanted, "text"))
        return 1;
    return text_equal(wanted, "float8") ? 2 : 3;
}

// The cost of passing an argument as the type `wanted`. The overload with the lowest total wins.
// The pseudo-type "astext" takes any value, by converting it to text.
static int cost_of(const Expr *arg, const char *wanted, Vec args) {
    const char *given = routines_type_name(arg->type);
    if (!given)
        return text_equal(wanted, "array") ? NO_FIT : cost_of_untyped(wanted, args);
    if (text_equal(given, wanted))
        return 0;
    if (text_equal(wanted, "astext"))
        return 12;
    if (!routines_is_implicit(given, wanted))
        return NO_FIT;
    if (text_equal(wanted, "float4"))
        return 30;
    return text_equal(wanted, "float8") ? 9 : 10;
}

// Returns the cost of calling one overload with T standing for `generic`, or NO_FIT. It appends to
// `wanted` the type that each argument must get.
static int fit(Arena *arena, Vec declared, const char *generic, Vec args, Vec *wanted) {
    bool repeats = declared.count && text_equal(declared.items[declared.count - 1], "...");
    int fixed = declared.count - repeats;
    if (repeats ? args.count < fixed : args.count != fixed)
        return NO_FIT;
    int total = 0;
    VEC_EACH (Expr, arg, args) {
        const char *type = declared.items[arg_at < fixed ? arg_at : fixed - 1];
        type = text_equal(type, "T") ? generic : type;
        total += cost_of(arg, type, args);
        if (total >= NO_FIT)
            return NO_FIT;
        vec_push(arena, wanted, text_equal(type, "astext") ? "text" : type);
    }
    return total;
}

static const Type *result_of(Arena *arena, const Spelling *spelling, const char *generic,
                             Vec args) {
    if (spelling->result[0] == 'E')
        return type_element_of(arena, ((const Expr *)args.items[0])->type);
    if (spelling->result[0] != 'T')
        return type_builtin(arena, spelling->result);
    const Type *type = type_builtin(arena, generic);
    return spelling->result[1] ? type_array_of(arena, type) : type;
}

bool routines_resolve(Arena *arena, const char *name, Vec args, Overload *overload) {
    int best = NO_FIT;
    for (const Spelling *spelling = routines_table; spelling->names && best; spelling++) {
        if (!text_among(name, spelling->names))
            continue;
        Vec declared = words_of(arena, spelling->arguments);
        Vec generics = words_of(arena, spelling->generic ? spelling->generic : "none");
        VEC_EACH (const char, generic, generics) {
            Vec wanted = {0};
            int cost = fit(arena, declared, generic, args, &wanted);
            if (cost < best) {
                best = cost;
                *overload = (Overload){spelling, wanted, result_of(arena, spelling, generic, args)};
            }
        }
    }
    return best < NO_FIT;
}

void routines_add_to_catalog(Arena *arena, Catalog *catalog) {
    for (const Spelling *spelling = routines_table; spelling->names; spelling++) {
        Vec names = words_of(arena, spelling->names);
        VEC_EACH (const char, name, names) {
            if (*name < 'a' || *name > 'z') {
                if (!catalog_operators_named(catalog, name).count)
                    catalog_add_operator(catalog, "pg_catalog", name)->builtin = true;
                continue;
            }
            Routine *routine = catalog_add_routine(catalog, "pg_catalog", name);
            routine->aggregate = spelling->kind == SPELLING_AGGREGATE;
            routine->volatility = spelling->kind == SPELLING_VOLATILE ? 'v' : 'i';
            routine->returns_set = spelling->kind == SPELLING_SERIES;
            if (!strchr("TE", spelling->result[0]))
                routine->result = type_builtin(arena, spelling->result);
        }
    }
}

// ---- Casts

#define PLAIN "CAST($1 AS $T)"

// PostgreSQL rounds a float that lies halfway between two integers to the even one.
#define HALF_EVEN(round)                                                                 \
    "CAST(CASE WHEN abs($1 - floor($1)) = 0.5 THEN 2 * " round("$1 / 2") " ELSE " round( \
        "$1") " END AS $T)"
#define ROUND(x) "round(" x ")"
#define ROUND_0(x) "round(" x ", 0)"
#define BOOL_TEXT "CASE WHEN $1 THEN 'true' WHEN NOT $1 THEN 'false' END"

// The casts that are allowed. The first row that fits is used. A numeric without a scale may be
// held as a double on the engine, as the result of "/" is in routines_table.c.
static const struct {
    const char *from, *to, *templates[DIALECT_UMBRA];
} casts[] = {
    {"numeric",
     INTEGERS,
     {"CAST(round($1) AS $T)", "CAST(trunc($1 + signum($1) * CAST(0.5 AS DECIMAL(1,1))) AS $T)",
      "CAST(CAST($1 AS DECIMAL(38,0)) AS $T)"}},
    {FLOATS, INTEGERS, {PLAIN, HALF_EVEN(ROUND), HALF_EVEN(ROUND_0)}},
    {NUMBERS, NUMBERS, {PLAIN, PLAIN, PLAIN}},
    {"int4", "bool", {PLAIN, PLAIN, PLAIN}},
    {"bool", "int4", {PLAIN, PLAIN, PLAIN}},
    {"bool",
     "text",
     {PLAIN, BOOL_TEXT,
      "CASE $1 WHEN 1 THEN N'true' WHEN 0 THEN N'false' END" DIALECT_BINARY_COLLATION}},
    // A policy stops a statement by making this cast fail, and the proxy recognises that by the
    // text. So the engine's error must quote it.
    {"text",
     "bool",
     {PLAIN, PLAIN,
      "CAST(CAST(CASE lower($1) WHEN N't' THEN N'1' WHEN N'true' THEN N'1' WHEN N'f' THEN N'0' "
      "WHEN N'false' THEN N'0' ELSE $1 END AS INTEGER) AS BIT)"}},
    {INTEGERS " numeric date", "text", {PLAIN, PLAIN, "(" PLAIN DIALECT_BINARY_COLLATION ")"}},
    {FLOATS,
     "text",
     {"regexp_replace(" PLAIN ", '\\.0$$', '')", "regexp_replace(" PLAIN ", '\\.0$$', '')", NULL}},
    {"uuid", "text", {PLAIN, "$1", "(lower(" PLAIN ")" DIALECT_BINARY_COLLATION ")"}},
    {"time " STAMPS, "text", {PLAIN, NULL, NULL}},
    // DuckDB would round '1.5' to an integer, and SQL Server would read '' as 0.
    {"text",
     INTEGERS,
     {"CAST(CASE WHEN regexp_matches($1, '[.eE_xb]') THEN $1 || '?' ELSE $1 END AS $T)",
      "CAST(btrim($1) AS $T)", "CAST(CASE WHEN $1 = N'' THEN N'?' ELSE $1 END AS $T)"}},
    {"text", "timestamptz", {PLAIN, PLAIN, "SWITCHOFFSET(" PLAIN ", 0)"}},
    {"text", "numeric date time " FLOATS " " STAMPS, {PLAIN, PLAIN, PLAIN}},
    {"text", "uuid interval", {PLAIN, NULL, PLAIN}},
    {"date " STAMPS, "date " STAMPS, {PLAIN, PLAIN, PLAIN}},
    {"timestamp", "time", {PLAIN, PLAIN, PLAIN}},
};

static const char *cast_to_bare_numeric(const Dialect *dialect, const char *from) {
    if (text_among(from, INTEGERS))
        return text_equal(from, "int8") ? "CAST($1 AS DECIMAL(19,0))" : "CAST($1 AS DECIMAL(10,0))";
    if (!text_among(from, FLOATS " text"))
        return NULL;
    return dialect->id == DIALECT_SQLSERVER ? "CAST($1 AS FLOAT)" : "CAST($1 AS DOUBLE)";
}

const char *routines_cast(const Dialect *dialect, const char *from, const Type *to) {
    const char *name = routines_type_name(to);
    if (text_equal(from, "numeric") && text_equal(name, from) && to->modifiers.count &&
        dialect->id == DIALECT_DATAFUSION)
        return "NULLIF(" PLAIN ", NULL)"; // or it drops the cast, and its rounding, in a comparison
    if (text_equal(from, name) && !to->array)
        return text_equal(name, "numeric") && to->modifiers.count ? PLAIN : "$1";
    if (text_equal(name, "numeric") && !to->modifiers.count)
        return cast_to_bare_numeric(dialect, from);
    for (size_t i = 0; i < COUNT_OF(casts); i++)
        if (text_among(from, casts[i].from) && text_among(name, casts[i].to))
            return casts[i].templates[dialect->id];
    return NULL;
}
