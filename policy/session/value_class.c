#include "policy/session/value_class.h"

#include "base/text.h"
#include "sql/tree/infer.h"

enum {
    // After this many steps the answer is "any class". Nested calls could otherwise take
    // exponential time.
    MOST_STEPS = 20000,
};

typedef struct Sorter {
    Arena *scratch;
    const Catalog *catalog;
    int steps;
} Sorter;

static const struct {
    const char *types;
    unsigned classes;
} BUILT_IN[] = {
    {"bool int2 int4 int8 numeric oid uuid json jsonb jsonpath inet cidr macaddr macaddr8 bit "
     "varbit "
     "tsvector tsquery tid xid xid8 cid pg_lsn pg_snapshot txid_snapshot int2vector oidvector void "
     "aclitem pg_node_tree internal",
     CLASS_PLAIN},
    {"text varchar bpchar name char cstring", CLASS_TEXT},
    {"date", CLASS_DATE},
    {"timestamp", CLASS_TIMESTAMP},
    {"timestamptz", CLASS_TIMESTAMPTZ},
    {"time", CLASS_TIME},
    {"timetz", CLASS_TIMETZ},
    {"interval", CLASS_INTERVAL},
    {"float4 float8 point line lseg box path polygon circle", CLASS_FLOAT},
    {"bytea", CLASS_BYTEA},
    {"money", CLASS_MONEY},
    {"regclass regcollation regconfig regdictionary regnamespace regoper regoperator regproc "
     "regprocedure regrole regtype",
     CLASS_OBJECT},
    {"xml", CLASS_XML},
};

unsigned value_class_of_type(const Catalog *catalog, const Type *type) {
    type = type_base(type);
    if (!type)
        return CLASS_ANY;
    unsigned classes = type->array ? CLASS_CONTAINER : 0;
    const char *schema = type->schema ? type->schema : "pg_catalog";
    for (size_t i = 0; i < COUNT_OF(BUILT_IN) && text_equal(schema, "pg_catalog"); i++)
        if (text_among(type->name, BUILT_IN[i].types))
            return classes | BUILT_IN[i].classes;
    const TypeDefinition *definition = catalog_type(catalog, schema, type->name);
    if (!definition || (definition->builtin && !definition->parts.count && !definition->relation))
        return CLASS_ANY;
    VEC_EACH (const Type, part, definition->parts)
        classes |=
            value_class_of_type(catalog, part) | (definition->type->base ? 0 : CLASS_CONTAINER);
    if (definition->relation)
        VEC_EACH (const Column, column, definition->relation->columns)
            classes |= value_class_of_type(catalog, column->type) | CLASS_CONTAINER;
    if (definition->parts.count || definition->relation)
        return classes;
    char category = definition->type->category; // of an enum, or of an extension's type
    return classes | (category == 'S' ? CLASS_TEXT : category == 'E' ? CLASS_PLAIN : CLASS_FLOAT);
}

static unsigned class_of(Sorter *sorter, const Expr *expr);

static unsigned of_args(Sorter *sorter, const Expr *expr, int first, int step) {
    unsigned classes = 0;
    for (int i = first; i < expr->args.count; i += step)
        classes |= class_of(sorter, tree_arg(expr, i));
    return classes;
}

static unsigned of_target(Sorter *sorter, const Query *query, int index) {
    unsigned classes = 0;
    if (query->kind == QUERY_SET)
        return of_target(sorter, query->left, index) | of_target(sorter, query->right, index);
    VEC_EACH (const Expr, row, query->rows)
        classes |= class_of(sorter, tree_arg(row, index));
    if (query->kind == QUERY_SELECT && index < query->targets.count)
        classes = class_of(sorter, tree_target(query, index)->expr);
    return classes ? classes : CLASS_TEXT;
}

static unsigned of_column(Sorter *sorter, const Expr *column) {
    const Range *range = column->range;
    const Query *query = tree_range_query(range);
    if (range->kind == RANGE_ROW && !range->relation) {
        const Type *likely = column->index >= 0 ? tree_column(range, column->index)->type : NULL;
        return CLASS_OUTPUT | (likely ? value_class_of_type(sorter->catalog, likely) : 0);
    }
    if (query && column->index >= 0)
        return of_target(sorter,
                         range->cte && range->cte->recursive && query->left ? query->left : query,
                         column->index);
    const Type *type = infer_type(sorter->scratch, column);
    if (type || range->kind != RANGE_FUNCTION)
        return value_class_of_type(sorter->catalog, type);
    unsigned classes = range->ordinality ? CLASS_PLAIN : 0;
    VEC_EACH (const RangeCall, call, range->calls)
        classes |= class_of(sorter, call->call);
    return classes;
}

static bool is_polymorphic(const Type *type) {
    return type && text_equal(type->schema, "pg_catalog") && text_starts_with(type->name, "any");
}

// Adds the classes that the backend may convert these to without being told.
static unsigned widened(unsigned classes) {
    if (classes & CLASS_DATE)
        classes |= CLASS_TIMESTAMP;
    return classes | (classes & CLASS_TIMESTAMP ? CLASS_TIMESTAMPTZ : 0) |
           (classes & CLASS_TIME ? CLASS_TIMETZ | CLASS_INTERVAL : 0) |
           (classes & CLASS_PLAIN ? CLASS_FLOAT | CLASS_OBJECT : 0) |
           (classes & (CLASS_TEXT | CLASS_OBJECT) ? CLASS_OBJECT | CLASS_PLAIN : 0);
}

static bool fits(Sorter *sorter, const Routine *routine, const Expr *call, bool exactly) {
    int count = call->args.count, most = routine->arguments.count;
    if (routine->variadic || call->within_group)
        return true;
    if (count > most || count < most - routine->optional)
        return false;
    VEC_EACH (const Expr, arg, call->args) {
        const Type *wanted = routine->arguments.items[arg_at];
        unsigned given = arg->kind == EXPR_NAMED_ARG ? 0 : class_of(sorter, arg);
        if (given && !(given & CLASS_OUTPUT) && !is_polymorphic(wanted) &&
            !((exactly ? given : widened(given)) & value_class_of_type(sorter->catalog, wanted)))
            return false;
    }
    return true;
}

static unsigned of_call(Sorter *sorter, const Expr *call) {
    const Function *function = catalog_function(sorter->catalog, call->schema, call->text);
    unsigned classes = 0;
    if (function && function->result)
        return value_class_of_type(sorter->catalog, function->result);
    for (int exactly = 1; function && exactly >= 0 && !classes; exactly--)
        VEC_EACH (const Routine, routine, function->routines) {
            if (!fits(sorter, routine, call, exactly))
                continue;
            if (!is_polymorphic(routine->result)) {
                classes |= value_class_of_type(sorter->catalog, routine->result);
                continue;
            }
            unsigned given = of_args(sorter, call, 0, 1);
            bool element = text_among(routine->result->name, "anyelement anycompatible anyenum");
            bool takes_plain = !routine->arguments.count ||
                               text_among(((const Type *)routine->arguments.items[0])->name,
                                          "anyelement anynonarray anycompatible");
            if (element || takes_plain || given & CLASS_CONTAINER)
                classes |= given | (element ? 0 : CLASS_CONTAINER);
        }
    return classes ? classes : CLASS_ANY;
}

// The result of + or - on a date or a time. Returns 0 for other operands.
static unsigned of_sum(unsigned left, unsigned right, bool minus) {
    unsigned points = CLASS_DATE | CLASS_TIMESTAMP | CLASS_TIMESTAMPTZ;
    if (minus && left & points && right & points && !((left | right) & ~points))
        return (left | right) == CLASS_DATE ? CLASS_PLAIN : CLASS_INTERVAL;
    unsigned point = right == CLASS_INTERVAL || (!right && !minus) ? left
                     : left == CLASS_INTERVAL                      ? right
                                                                   : 0;
    if (point == CLASS_DATE)
        return CLASS_TIMESTAMP;
    if (point == CLASS_TIMESTAMP || point == CLASS_TIMESTAMPTZ || point == CLASS_TIME)
        return point;
    return (left | right) == (CLASS_DATE | CLASS_PLAIN) &&
                   (left == CLASS_PLAIN || right == CLASS_PLAIN)
               ? CLASS_DATE
               : 0;
}

static unsigned of_operator(Sorter *sorter, const Expr *op) {
    if (text_among(op->text, "= <> < <= > >= ~~ !~~ ~~* !~~* ~ !~ ~* !~* @> <@ @@ ? ?| ?&"))
        return CLASS_PLAIN;
    if (text_among(op->text, "->> #>>"))
        return CLASS_TEXT;
    unsigned left = class_of(sorter, tree_arg(op, 0));
    unsigned right = op->args.count > 1 ? class_of(sorter, tree_arg(op, 1)) : left;
    unsigned both = left | right, sum = 0;
    if (text_equal(op->text, "||"))
        return both & CLASS_CONTAINER || both == CLASS_BYTEA ? both : CLASS_TEXT;
    if (text_among(op->text, "+ -") && (sum = of_sum(left, right, op->text[0] == '-')))
        return sum;
    if (text_among(op->text, "* /") && both & CLASS_INTERVAL &&
        !(both & ~(CLASS_INTERVAL | CLASS_PLAIN | CLASS_FLOAT)))
        return CLASS_INTERVAL;
    if (both & (CLASS_LOCAL | CLASS_ZONED))
        return both | CLASS_TIMESTAMP | CLASS_INTERVAL | CLASS_PLAIN;
    return both | CLASS_PLAIN | (text_among(op->text, "+ - * / % -> #>") ? 0 : CLASS_FLOAT);
}

static unsigned of_keyword(const char *keyword) {
    return text_equal(keyword, "CURRENT_DATE")              ? CLASS_DATE
           : text_starts_with(keyword, "CURRENT_TIMESTAMP") ? CLASS_TIMESTAMPTZ
           : text_starts_with(keyword, "CURRENT_TIME")      ? CLASS_TIMETZ
           : text_starts_with(keyword, "LOCALTIMESTAMP")    ? CLASS_TIMESTAMP
           : text_starts_with(keyword, "LOCALTIME")         ? CLASS_TIME
                                                            : CLASS_TEXT;
}

static unsigned class_of(Sorter *sorter, const Expr *expr) {
    if (sorter->steps++ > MOST_STEPS)
        return CLASS_ANY;
    if (expr->type)
        return value_class_of_type(sorter->catalog, expr->type);
    switch (expr->kind) {
    case EXPR_NULL:
    case EXPR_STRING:
    case EXPR_SUPPLIED:
    case EXPR_OMITTED:
        return 0;
    case EXPR_BITS:
    case EXPR_SLICE:
        return CLASS_PLAIN;
    case EXPR_KEYWORD:
        return of_keyword(expr->text);
    case EXPR_COLUMN:
        return of_column(sorter, expr);
    case EXPR_OP:
        return of_operator(sorter, expr);
    case EXPR_CALL:
        return of_call(sorter, expr);
    case EXPR_CASE:
        return (of_args(sorter, expr, expr->simple + 1, 2) |
                class_of(sorter, tree_arg(expr, expr->args.count - 1)))
                   ?: CLASS_TEXT;
    case EXPR_ARRAY:
    case EXPR_ROW:
        return of_args(sorter, expr, 0, 1) | CLASS_CONTAINER;
    case EXPR_FORM:
        return of_args(sorter, expr, 0, 1) ?: CLASS_TEXT;
    case EXPR_COLLATE:
    case EXPR_FIELD:
    case EXPR_NAMED_ARG:
    case EXPR_SOLE:
    case EXPR_SORT:
    case EXPR_SUBSCRIPT:
        return class_of(sorter, tree_arg(expr, 0));
    case EXPR_SUBQUERY:
        if (expr->sublink == SUBLINK_SCALAR || expr->sublink == SUBLINK_ARRAY)
            return of_target(sorter, expr->query, 0) |
                   (expr->sublink == SUBLINK_ARRAY ? CLASS_CONTAINER : 0);
        return CLASS_PLAIN;
    default:
        return value_class_of_type(sorter->catalog, infer_type(sorter->scratch, expr));
    }
}

unsigned value_class_of(Arena *scratch, const Catalog *catalog, const Expr *expr) {
    return class_of(&(Sorter){scratch, catalog, 0}, expr);
}

bool value_class_fits(Arena *scratch, const Catalog *catalog, const Routine *routine,
                      const Expr *call) {
    Sorter sorter = {scratch, catalog, 0};
    if (fits(&sorter, routine, call, true))
        return true;
    // An overload that needs a conversion loses to a built-in one that needs none.
    const Function *function = catalog_function(catalog, call->schema, call->text);
    unsigned given = of_args(&sorter, call, 0, 1);
    VEC_EACH (const Routine, other, function->routines)
        if (routine->builtin && given != CLASS_ANY && fits(&sorter, other, call, true))
            return false;
    return fits(&sorter, routine, call, false);
}
