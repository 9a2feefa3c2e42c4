#include "policy/compile/describe.h"

#include "base/text.h"
#include "policy/compile/qualify.h"
#include "policy/read/number.h"
#include "sql/print/print.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <stdio.h>
#include <string.h>

enum {
    LONGEST_QUESTION = 1 << 29,
    MOST_TARGETS = 1000, // PostgreSQL's limit is 1664
};

// ---- The key under which a question's answer is kept

typedef struct KeyBuilder {
    Arena *arena;
    Buf key;
    bool foreign; // it uses a function, an operator or a type that is not built in
} KeyBuilder;

static bool is_foreign(const char *schema) {
    return schema && !text_equal(schema, "pg_catalog");
}

static void add_field(KeyBuilder *builder, const char *text) {
    buf_add(&builder->key, text ? text : "", text ? strlen(text) + 1 : 1);
}

static void add_numbers(KeyBuilder *builder, const int *numbers, size_t count) {
    buf_add(&builder->key, numbers, count * sizeof *numbers);
}

static const char *number_class(const char *number) {
    int digits = number_integer_digits(number);
    return digits == 0 ? "numeric" : digits <= 9 ? "int4" : number;
}

static bool is_plain_text_comparison(Arena *arena, const Expr *expr) {
    return expr->kind == EXPR_OP && expr->args.count == 2 &&
           tree_arg(expr, 1)->kind == EXPR_STRING && text_among(expr->text, "< <= > >= = <>") &&
           type_is(infer_type(arena, tree_arg(expr, 0)), "text varchar bpchar");
}

static WalkStep key_range(Range **place, void *data) {
    add_numbers(data, (int[]){-1, (int)(*place)->kind}, 2);
    return WALK_INTO;
}

static WalkStep key_query(Query *query, void *data) {
    add_numbers(
        data,
        (int[]){-2, (int)query->kind, query->targets.count, query->group.count, !query->where}, 5);
    return WALK_INTO;
}

static WalkStep key_expr(Expr **place, void *data) {
    KeyBuilder *builder = data;
    Expr *expr = *place;
    const Type *type = expr->kind == EXPR_COLUMN ? infer_type(builder->arena, expr) : expr->type;
    add_numbers(builder,
                (int[]){(int)expr->kind, expr->args.count, expr->order.count, expr->star,
                        expr->distinct, expr->within_group, !expr->window, (int)expr->sublink,
                        type ? 0 : expr->index},
                9);
    builder->foreign |= is_foreign(expr->schema) || (type && is_foreign(type->schema));
    add_field(builder, expr->schema);
    add_field(builder, expr->kind == EXPR_NUMBER ? number_class(expr->text) : expr->text);
    if (type)
        print_type(&builder->key, type);
    if (!is_plain_text_comparison(builder->arena, expr))
        return WALK_INTO;
    walk_expr(&(Walker){key_expr, key_range, key_query, builder}, (Expr **)&expr->args.items[0]);
    return WALK_PAST;
}

// ---- Getting an answer

// Maps the position of the backend's error from the printed question back to the rendering.
static void locate(Compilation *compilation, const Printed *printed) {
    int offset = compilation->error->position - 1;
    compilation->error->position = 0;
    VEC_EACH (const Span, span, printed->spans)
        if (span->output <= offset)
            compilation->error->position = span->source + 1;
}

static bool describe(Compilation *compilation, Query *query, Vec *types) {
    Statement statement = {.query = query, .before = "", .after = ""};
    Printed printed;
    const Describer *describer = &compilation->input->describer;
    if (!print_statement(compilation->scratch, &statement, LONGEST_QUESTION, &printed,
                         compilation->error))
        return false;
    if (describer->describe(describer->data, &compilation->set->arena, printed.text, types,
                            compilation->error))
        return true;
    locate(compilation, &printed);
    return false;
}

// Takes the answer from the previous set, if it involves only built-ins. The types are copied,
// because the old ones are freed with their catalog.
static bool reuse_previous_answer(Compilation *compilation, const KeyBuilder *builder, Vec *types) {
    const PolicySet *previous = builder->foreign ? NULL : compilation->input->previous;
    const Vec *known =
        previous ? map_get_bytes(&previous->answers, builder->key.data, builder->key.length) : NULL;
    if (!known)
        return false;
    VEC_EACH (const Type, old, *known)
        if (old && is_foreign(old->schema))
            return false;
    Arena *arena = &compilation->set->arena;
    VEC_EACH (const Type, old, *known) {
        const Type *type = old ? type_builtin(arena, arena_strdup(arena, old->name)) : NULL;
        vec_push(arena, types, old && old->array ? type_array_of(arena, type) : type);
    }
    return true;
}

// Returns the types of the query's columns, from a kept answer or from the backend. NULL on error.
static const Vec *target_types(Compilation *compilation, Query *query) {
    KeyBuilder builder = {.arena = compilation->scratch};
    walk_query(&(Walker){key_expr, key_range, key_query, &builder}, query);
    PolicySet *set = compilation->set;
    void **answer = map_place(&set->arena, &set->answers, builder.key.data, builder.key.length);
    Vec types = {0};
    if (!*answer && (reuse_previous_answer(compilation, &builder, &types) ||
                     describe(compilation, query, &types)))
        *answer = arena_copy(&set->arena, &types, sizeof types);
    buf_free(&builder.key);
    return *answer;
}

// ---- Questions

typedef struct Question {
    Compilation *compilation;
    Copier copier;
    Query *query;
    // If true, the question is about the aggregates. If false, each is replaced by a NULL of its
    // type.
    bool aggregates;
} Question;

static bool is_aggregate(const Expr *expr) {
    return expr->over_bag || expr->over_output;
}

static bool uses_output(const Compilation *compilation, const Expr *expr) {
    return compilation->policy->output &&
           walk_mentions(expr, VEC_OF(compilation->scratch, compilation->policy->output));
}

// Replaces what is not plain SQL, or cannot be typed yet, by something of the same type.
static Expr *substitute(const Expr *expr, void *data) {
    Question *question = data;
    Arena *arena = question->compilation->scratch;
    bool logic = expr->kind == EXPR_AND || expr->kind == EXPR_OR || expr->kind == EXPR_NOT;
    if (expr->kind == EXPR_SINGLE || (!logic && uses_output(question->compilation, expr)))
        return make_bool(arena, true);
    if (expr->kind == EXPR_SOLE)
        return copy_expr_with(&question->copier, tree_arg(expr, 0));
    if (expr->kind == EXPR_SUPPLIED)
        return make_null(arena);
    if (expr->kind == EXPR_CLIENT_USER)
        return make_cast_builtin(arena, make_string(arena, ""), "text");
    if (!is_aggregate(expr) || question->aggregates)
        return NULL;
    Expr *null = expr->type ? make_cast(arena, make_null(arena), expr->type) : make_null(arena);
    null->position = expr->position;
    return null;
}

static void start_question(Question *question, Compilation *compilation, bool aggregates) {
    Arena *arena = compilation->scratch;
    *question = (Question){compilation,
                           {.arena = arena, .replace = substitute, .data = question},
                           make_select(arena, NULL),
                           aggregates};
    question->query->aggregated = aggregates;
    Vec rows = vec_copy(arena, compilation->rows);
    if (compilation->policy->sink)
        vec_push(arena, &rows, compilation->policy->sink);
    VEC_EACH (Range, row, rows) {
        Range *table = make_table_range(arena, row->relation, row->alias);
        copy_redirect(&question->copier, row, table);
        vec_push(arena, &question->query->from, table);
    }
}

static bool set_types(Compilation *compilation, Vec exprs, bool aggregates) {
    for (int first = 0; first < exprs.count; first += MOST_TARGETS) {
        Question question;
        start_question(&question, compilation, aggregates);
        for (int i = first; i < exprs.count && i < first + MOST_TARGETS; i++) {
            Expr *copy = copy_expr_with(&question.copier, exprs.items[i]);
            copy->owner = aggregates ? question.query : NULL;
            copy->over_bag = copy->over_output = false;
            make_target(compilation->scratch, question.query, copy, NULL);
        }
        const Vec *types = target_types(compilation, question.query);
        if (!types)
            return false;
        VEC_EACH (const Type, type, *types)
            ((Expr *)exprs.items[first + type_at])->type = type;
    }
    return true;
}

typedef struct Untyped {
    Compilation *compilation;
    Vec aggregates, arguments;
} Untyped;

static void note_argument(Untyped *untyped, Expr *argument) {
    argument = argument->kind == EXPR_SORT ? tree_arg(argument, 0) : argument;
    if (!argument->type)
        argument->type = infer_type(untyped->compilation->arena, argument);
    if (!argument->type && !tree_is_untyped(argument) && argument->kind != EXPR_NAMED_ARG)
        vec_push(untyped->compilation->scratch, &untyped->arguments, argument);
}

static WalkStep find_untyped(Expr **place, void *data) {
    Untyped *untyped = data;
    Compilation *compilation = untyped->compilation;
    Expr *expr = *place;
    if (!is_aggregate(expr) && expr->kind != EXPR_SINGLE && expr->kind != EXPR_SOLE)
        return WALK_INTO;
    if (!qualify_expr(compilation, place))
        return WALK_STOP;
    if (uses_output(compilation, expr))
        return WALK_PAST;
    if (is_aggregate(expr))
        vec_push(compilation->scratch, &untyped->aggregates, expr);
    VEC_EACH (Expr, argument, expr->args)
        note_argument(untyped, argument);
    VEC_EACH (Expr, argument, expr->order)
        note_argument(untyped, argument);
    return WALK_PAST;
}

bool describe_aggregate_types(Compilation *compilation, Expr *constraint) {
    Untyped untyped = {.compilation = compilation};
    return !walk_expr(&(Walker){.expr = find_untyped, .data = &untyped}, &constraint) &&
           set_types(compilation, untyped.aggregates, true) &&
           set_types(compilation, untyped.arguments, false);
}

bool describe_is_valid(Compilation *compilation, Expr *constraint) {
    Question question;
    start_question(&question, compilation, false);
    make_target(compilation->scratch, question.query, make_integer(compilation->scratch, 1), NULL);
    question.query->where = copy_expr_with(&question.copier, constraint);
    if (target_types(compilation, question.query))
        return true;
    const char *where = "argument of WHERE";
    if (text_starts_with(compilation->error->message, where)) {
        const char *rest =
            arena_strdup(compilation->scratch, compilation->error->message + strlen(where));
        (void)snprintf(compilation->error->message, ERROR_TEXT_SIZE, "a condition%s", rest);
    }
    return false;
}
