// Chooses among the overloads of functions and operators, and calls them.
#include "sql/system/plan/private.h"

#include "sql/parse/parse.h"
#include "sql/system/functions/signature.h"

#include <limits.h>
#include <string.h>

enum {
    NO_FIT = INT_MAX / 2,
    FEW_ARGUMENTS = 8,
};

// An overload as it would be called.
typedef struct Fit {
    const Builtin *builtin;
    Signature signature;
    TypeId generic; // what T or N stands for
    int cost;
} Fit;

static TypeId generic_of(const Signature *signature, Vec args) {
    TypeId generic = TYPE_UNKNOWN;
    VEC_EACH (const Node, arg, args) {
        const char *word = signature_argument(signature, arg_at);
        TypeId type = arg->type;
        if (text_equal(word, "T[]") && types_element(type))
            type = types_element(type);
        if (text_among(word, "T T[] N"))
            generic = types_common(generic, type);
    }
    return generic == TYPE_UNKNOWN ? TYPE_TEXT : generic;
}

// The type that an argument must get, or TYPE_NONE if it cannot be passed.
static TypeId wanted_type(const Fit *fit, const char *word, TypeId given) {
    if (text_equal(word, "any"))
        return given == TYPE_UNKNOWN ? TYPE_TEXT : given;
    if (text_equal(word, "N") && !types_rank(fit->generic))
        return TYPE_NONE;
    if (text_equal(word, "T[]") && types_element(given) == fit->generic)
        return given;
    return signature_type(word, fit->generic);
}

// An exact match is best. An untyped constant prefers text, and a number prefers float8.
static int cost_of(const char *word, TypeId given, TypeId wanted) {
    if (!wanted || !types_is_implicit(given, wanted))
        return NO_FIT;
    if (text_equal(word, "any"))
        return types_element(given) ? 8 : 4;
    if (given == TYPE_UNKNOWN)
        return wanted == TYPE_TEXT || text_equal(word, "T[]") ? 1 : 2;
    return given == wanted ? 0 : wanted == TYPE_FLOAT8 || wanted == TYPE_TEXT ? 2 : 3;
}

static Fit fit_of(Planner *p, const Builtin *builtin, Vec args) {
    Fit fit = {builtin, signature_read(p->arena, builtin), .cost = NO_FIT};
    if (!signature_takes(&fit.signature, args.count))
        return fit;
    fit.generic = generic_of(&fit.signature, args);
    fit.cost = 0;
    bool has_array = false;
    for (int i = 0; i < args.count && fit.cost < NO_FIT; i++) {
        const char *word = signature_argument(&fit.signature, i);
        TypeId given = ((const Node *)args.items[i])->type;
        fit.cost += cost_of(word, given, wanted_type(&fit, word, given));
        has_array |= types_element(given) != TYPE_NONE;
    }
    if (!has_array && fit.cost < NO_FIT && strstr(builtin->arguments, "T[]"))
        fit.cost += 10; // 'a' || 1 is text, and no array
    return fit;
}

static Value call(Context *context, Node *node) {
    Value few[FEW_ARGUMENTS];
    int count = node->args.count;
    Value *args = count > FEW_ARGUMENTS ? ARENA_ARRAY(context->arena, Value, count) : few;
    for (int i = 0; i < count; i++) {
        args[i] = node_value(context, node->args.items[i]);
        quota_spend((size_t)args[i].count / 16);
        if (plan_failed(context) || (!args[i].form && !(node->builtin->flags & BUILTIN_TAKES_NULL)))
            return VALUE_NULL;
    }
    return node->builtin->run(&(Call){context, node->name, args, node->types, count, node->type});
}

// Plans a function that is written in SQL, with its arguments in place of $1...
static Node *plan_body(Planner *p, const Fit *fit, Vec args) {
    while (args.count < fit->signature.arguments.count)
        vec_push(p->arena, &args, node_constant(p, VALUE_NULL, TYPE_UNKNOWN));
    const Vec *outer = p->arguments;
    const Expr *body = parse_expression(p->arena, fit->builtin->sql, false, p->context->error);
    p->arguments = &args;
    Node *node = plan_expr(p, body);
    p->arguments = outer;
    return node_cast(p, node, signature_type(fit->builtin->result, fit->generic));
}

static Node *refuse_call(Planner *p, const char *name, Vec args) {
    Buf types = {0};
    VEC_EACH (const Node, arg, args)
        buf_printf(&types, "%s%s", arg_at ? ", " : "",
                   arg->type == TYPE_UNKNOWN ? "unknown" : types_format(p->arena, arg->type, -1));
    return NODE_REFUSE(p, "%s(%s)", name, buf_finish(&types, p->arena));
}

static Node *plan_fit(Planner *p, const Fit *fit, const char *name, Vec given) {
    TypeId *types = ARENA_ARRAY(p->arena, TypeId, given.count);
    Vec args = {0};
    VEC_EACH (Node, arg, given) {
        types[arg_at] = wanted_type(fit, signature_argument(&fit->signature, arg_at), arg->type);
        vec_push(p->arena, &args, node_cast(p, arg, types[arg_at]));
    }
    if (fit->builtin->sql)
        return plan_body(p, fit, args);
    Node *node = node_new(p, call, TYPE_RECORD, args);
    node->name = name;
    node->builtin = fit->builtin;
    node->types = types;
    node->fields = signature_fields(p->arena, fit->builtin, fit->generic);
    if (node->fields.count == 1)
        node->type = ((const Attribute *)node->fields.items[--node->fields.count])->type;
    else if (!node->fields.count)
        node->type = signature_type(fit->builtin->result, fit->generic);
    return node->type ? node : refuse_call(p, name, given);
}

// JSON has no order, and two records may have fields of different types.
static bool are_comparable(Vec args) {
    VEC_EACH (const Node, arg, args)
        if (arg->type == TYPE_JSON || types_row(arg->type) == types_row(TYPE_RECORD))
            return false;
    return true;
}

Node *plan_builtin(Planner *p, const char *name, Vec args) {
    Fit best = {.cost = NO_FIT};
    if (plan_failed(p->context))
        return node_constant(p, VALUE_NULL, TYPE_TEXT);
    void **overloads = map_place(p->arena, &p->overloads, name, strlen(name));
    if (!*overloads)
        *overloads = arena_copy(p->arena, (Vec[]){functions_named(p->arena, name)}, sizeof(Vec));
    VEC_EACH (const Builtin, builtin, *(Vec *)*overloads) {
        Fit fit = fit_of(p, builtin, args);
        best = fit.cost < best.cost ? fit : best;
    }
    if (!best.builtin || (*best.builtin->arguments == 'T' && !are_comparable(args) &&
                          !text_among(name, "array_agg unnest cardinality array_length")))
        return refuse_call(p, name, args);
    return plan_fit(p, &best, name, args);
}

// A call that returns a set becomes a column, which run.c fills with each of its items in turn.
static Node *plan_set(Planner *p, Node *node, int sets_before) {
    Plan *plan = p->plan;
    if (plan->clause || plan->sets.count > sets_before)
        return NODE_REFUSE(p, "%s() in this place", node->name);
    vec_push(p->arena, &plan->sets, node);
    return node_computed(p, &plan->expanded, node);
}

Node *plan_call(Planner *p, const Expr *expr) {
    if (expr->variadic || expr->within_group || expr->names.count)
        return NODE_REFUSE(p, "this form of %s()", expr->text);
    if (expr->window)
        return plan_window(p, expr);
    if (expr->owner)
        return plan_aggregate(p, expr);
    int sets_before = p->plan->sets.count;
    Vec args = plan_exprs(p, expr->args);
    // A type's name, as in text(oid), is a cast.
    if (args.count == 1 && types_named(expr->text))
        return node_cast(p, args.items[0], types_named(expr->text));
    Node *node = plan_builtin(p, expr->text, args);
    unsigned flags = node->builtin ? node->builtin->flags : 0;
    if (flags & BUILTIN_AGGREGATE)
        return NODE_REFUSE(p, "%s() in this place", expr->text);
    return flags & BUILTIN_SET ? plan_set(p, node, sets_before) : node;
}
