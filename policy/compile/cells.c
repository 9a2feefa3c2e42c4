#include "policy/compile/cells.h"

#include "base/text.h"
#include "policy/compile/describe.h"
#include "policy/compile/resolve.h"
#include "policy/read/suggest.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#define SUMMABLE "int2 int4 int8 numeric float4 float8 money interval"
// The built-ins that take arguments, and whose result still depends on the session or the database.
#define READ_MORE                                                                           \
    "current_setting current_schemas pg_has_role has_table_privilege has_column_privilege " \
    "obj_description col_description row_security_active"

static Range *source_of(const Policy *policy) {
    return ((const Source *)policy->sources.items[0])->row;
}

// Returns the index of the source's column, or -1 after setting the error.
static int find_column(Compilation *compilation, const ListedColumn *listed) {
    const Relation *relation = source_of(compilation->policy)->relation;
    int index = tree_find_column(relation, listed->name);
    if (index >= 0)
        return index;
    Suggestion suggestion = {.wrong = listed->name};
    VEC_EACH (const Column, column, relation->columns)
        suggest_offer(&suggestion, NULL, column->name);
    token_fail(compilation->error, listed->location, "column \"%s\" of \"%s\" does not exist",
               listed->name, relation->name);
    suggest_hint(&suggestion, compilation->error);
    if (listed->expression.count && !suggestion.name)
        error_hint(compilation->error, "After AS, name the column that clients read the key from.");
    return -1;
}

// ---- Keys

// Whether the call gives the same result whenever it has the same arguments. What a built-in reads
// of the session's settings is written out or checked later, as in a constraint.
static bool reads_only_arguments(const Expr *call) {
    const Function *function = call->function;
    if (!function || function->volatile_ || function->returns_set ||
        text_among(call->text, READ_MORE) ||
        (text_equal(call->text, "age") && call->args.count == 1))
        return false;
    VEC_EACH (const Routine, routine, function->routines)
        if (routine->volatility != 'i' && !routine->extension &&
            (!routine->builtin || call->args.count == 0))
            return false;
    return true;
}

static WalkStep check_reads_its_row(Expr **place, void *data) {
    Compilation *compilation = data;
    const Expr *expr = *place;
    const char *what = NULL;
    if (expr->query)
        what = "a subquery";
    else if (expr->over_bag || expr->window)
        what = "an aggregate or a window";
    else if (expr->kind == EXPR_KEYWORD)
        what = expr->text;
    else if (expr->kind == EXPR_CALL && !reads_only_arguments(expr))
        what = arena_printf(compilation->scratch, "%s(), which is not an immutable function of it",
                            expr->text);
    else if (expr->kind == EXPR_COLUMN && expr->index < 0)
        what = "a system column or the whole row as one value";
    if (!what)
        return WALK_INTO;
    COMPILATION_FAIL(compilation, expr->position, "a key may use only its row, and not %s", what);
    return WALK_STOP;
}

// PostgreSQL truncates a date by way of the time zone, which is slow, and changes nothing if the
// result is a date again:   date_trunc('month', d)::date -> date_trunc('month', d::timestamp)::date
static WalkStep truncate_without_zone(Expr **place, void *arena) {
    Expr *call = (*place)->kind == EXPR_CAST ? tree_arg(*place, 0) : NULL;
    if (call && text_equal((*place)->type->name, "date") && call->kind == EXPR_CALL &&
        call->function && text_equal(call->text, "date_trunc") && call->args.count == 2 &&
        (!call->schema || text_equal(call->schema, "pg_catalog")) &&
        type_is(infer_type(arena, tree_arg(call, 1)), "date"))
        call->args.items[1] = make_cast_builtin(arena, tree_arg(call, 1), "timestamp");
    return WALK_INTO;
}

// Comparing trees marks their literals, and statements on many threads share the keys.
static WalkStep forget_literal(Expr **place, void *unused) {
    (void)unused;
    (*place)->literal = NULL;
    return WALK_INTO;
}

// Qualifies the key, and has the backend tell its type and whether rows can be grouped by it. Both
// follow from describing count(DISTINCT key).
static Expr *describe_key(Compilation *compilation, Expr *value) {
    Arena *arena = compilation->arena;
    if (tree_is_untyped(value))
        value = make_cast_builtin(arena, value, "text");
    Expr *count = make_call(arena, "count", VEC_OF(arena, value));
    count->over_bag = count->distinct = true;
    return describe_aggregate_types(compilation, count) ? tree_arg(count, 0) : NULL;
}

static Expr *compile_key(Compilation *compilation, const ListedColumn *listed, int index) {
    Expr *value = make_column(compilation->arena, source_of(compilation->policy), index);
    compilation->rendering =
        (Rendering){.arena = compilation->scratch, .trees = compilation->arena};
    if (listed->expression.count) {
        value = render_expression(&compilation->rendering, listed->expression, NULL,
                                  compilation->error);
        if (!value || !resolve_constraint(compilation, &value) ||
            walk_expr(&(Walker){.expr = check_reads_its_row, .data = compilation}, &value))
            return NULL;
        walk_expr(&(Walker){.expr = truncate_without_zone, .data = compilation->arena}, &value);
    }
    value = describe_key(compilation, value);
    walk_expr(&(Walker){.expr = forget_literal}, &value);
    if (value && !value->type)
        error_set(compilation->error, SQLSTATE_CONFIG, "the type of key \"%s\" is not known",
                  listed->name);
    return value && value->type ? value : NULL;
}

static bool add_key(Compilation *compilation, const ListedColumn *listed) {
    int index = find_column(compilation, listed);
    if (index < 0)
        return false;
    CellKey key = {listed->name, compile_key(compilation, listed, index)};
    if (!key.value)
        return render_locate(&compilation->rendering, listed->location, compilation->error);
    vec_push(&compilation->set->arena, &compilation->policy->keys,
             arena_copy(&compilation->set->arena, &key, sizeof key));
    return true;
}

// ---- Totals

static bool add_total(Compilation *compilation, const ListedColumn *listed) {
    int index = find_column(compilation, listed);
    if (index < 0)
        return false;
    const Type *type = tree_column(source_of(compilation->policy), index)->type;
    if (!type_is(type, SUMMABLE))
        return token_fail(compilation->error, listed->location,
                          "the total \"%s\" must be a number, money or an interval", listed->name);
    vec_push(&compilation->set->arena, &compilation->policy->totals, listed->name);
    return true;
}

bool cells_compile(Compilation *compilation, const Header *header) {
    VEC_EACH (const ListedColumn, key, header->keys)
        if (!add_key(compilation, key))
            return false;
    VEC_EACH (const ListedColumn, total, header->totals)
        if (!add_total(compilation, total))
            return false;
    return true;
}

// ---- Other policies on the source

static bool share_a_login(const LoginScope *a, const LoginScope *b) {
    if (!a->only)
        return !b->only || share_a_login(b, a);
    VEC_EACH (const char, login, a->logins)
        if ((vec_find_text(b->logins, login) >= 0) == b->only)
            return true;
    return false;
}

static bool descends_from(const Relation *relation, const Relation *ancestor) {
    VEC_EACH (const Relation, parent, relation->parents)
        if (descends_from(parent, ancestor))
            return true;
    return relation == ancestor;
}

static bool has_rows_of(const Policy *policy, const Relation *relation) {
    VEC_EACH (const Source, source, policy->sources)
        if (descends_from(source->row->relation, relation) ||
            descends_from(relation, source->row->relation))
            return true;
    return false;
}

bool cells_check_rivals(const Policy *policy, const Header *header, Vec policies, Error *error) {
    if (policy->keys.count == 0 || policy->observe)
        return true;
    const Relation *relation = source_of(policy)->relation;
    VEC_EACH (const Policy, other, policies) {
        bool plain_hide = other->resolution == RESOLUTION_HIDE && other->keys.count == 0;
        if (other == policy || plain_hide || other->observe || !has_rows_of(other, relation) ||
            !share_a_login(&policy->scope, &other->scope))
            continue;
        token_fail(error, ((const ListedColumn *)header->keys.items[0])->location,
                   "policy \"%s\" gives only totals of \"%s\", and policy \"%s\" could be played "
                   "against it",
                   policy->name, relation->name, other->name);
        return error_hint(error, "Beside GROUP BY, a source may have only plain HIDE policies. Or "
                                 "give the two different logins with TO.");
    }
    return true;
}
