// Prints expressions in the engine's SQL. Calls, operators and casts are printed by filling in
// their templates (typing/routines.h).
#include "sql/dialect/emit/private.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/emit/constant.h"
#include "sql/dialect/emit/datafusion.h"
#include "sql/dialect/emit/datetime.h"
#include "sql/dialect/emit/digits.h"
#include "sql/dialect/emit/sqlserver.h"
#include "sql/dialect/emit/umbra.h"
#include "sql/dialect/reshape/decimals.h"
#include "sql/dialect/typing/oids.h"
#include "sql/dialect/typing/routines.h"
#include "sql/tree/walk.h"

#include <stdlib.h>
#include <string.h>

static void emit_node(Emitter *e, Expr *expr);

static bool has_booleans(const Emitter *e) {
    return dialect_can(e->dialect, ABILITY_BOOLEANS);
}

// Tells conditions from values, for an engine that keeps them apart. Returns 0 for a value, 2 for a
// condition that is true or false, and 3 for one that may also be unknown.
static int outcomes(Emitter *e, Expr *expr) {
    switch (expr->kind) {
    case EXPR_IS:
    case EXPR_DISTINCT:
        return 2;
    case EXPR_SUBQUERY:
        return expr->sublink == SUBLINK_SCALAR ? 0 : 2 + (expr->sublink != SUBLINK_EXISTS);
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_IN:
        return 3;
    case EXPR_OP:
    case EXPR_CALL: {
        const char *template = emit_template_of(e, expr);
        return template && *template == '?' ? 3 : 0;
    }
    default:
        return 0;
    }
}

void emit_value(Emitter *e, Expr *expr) {
    int count = has_booleans(e) ? 0 : outcomes(e, expr);
    if (!count) {
        emit_node(e, expr);
        return;
    }
    emit_text(e, "CAST(CASE WHEN ");
    emit_node(e, expr);
    emit_text(e, count == 2 ? " THEN 1 ELSE 0" : " THEN 1 WHEN NOT ");
    if (count == 3)
        emit_node(e, expr);
    emit_text(e, count == 2 ? " END AS BIT)" : " THEN 0 END AS BIT)");
}

void emit_condition(Emitter *e, Expr *expr) {
    bool is_value = !has_booleans(e) && !outcomes(e, expr);
    emit_text(e, is_value ? "(" : "");
    emit_node(e, expr);
    emit_text(e, is_value ? " = 1)" : "");
}

void emit_clause(Emitter *e, const char *keyword, Expr *condition) {
    if (!condition)
        return;
    buf_printf(&e->out, " %s ", keyword);
    emit_condition(e, condition);
}

static void emit_around(Emitter *e, Expr *expr, Around around) {
    emit_text(e, around.before);
    emit_value(e, expr);
    emit_text(e, around.after);
}

void emit_key(Emitter *e, Expr *expr) {
    emit_around(e, expr, sqlserver_key(e, expr->type, false));
}

static void emit_each(Emitter *e, Vec exprs, int first, const char *between,
                      void (*emit)(Emitter *, Expr *)) {
    for (int i = first; i < exprs.count; i++) {
        emit_text(e, i > first ? between : "");
        emit(e, exprs.items[i]);
    }
}

void emit_values(Emitter *e, Vec exprs) {
    emit_each(e, exprs, 0, ", ", emit_value);
}

// Prints one key of ORDER BY, with NULLs where PostgreSQL puts them. An engine without NULLS FIRST
// and NULLS LAST first sorts by whether the key is NULL.
static void emit_sort(Emitter *e, Expr *sort) {
    Expr *key = tree_arg(sort, 0);
    bool nulls_first = sort->nulls ? sort->nulls == NULLS_FIRST : sort->descending;
    bool can_say = dialect_can(e->dialect, ABILITY_NULLS_ORDER);
    if (!can_say && nulls_first == sort->descending)
        emit_template(e,
                      nulls_first ? "CASE WHEN $1 IS NULL THEN 0 ELSE 1 END, "
                                  : "CASE WHEN $1 IS NULL THEN 1 ELSE 0 END, ",
                      sort);
    emit_around(e, key, sqlserver_key(e, key->type, true));
    emit_text(e, sort->descending ? " DESC" : "");
    if (can_say)
        emit_text(e, nulls_first ? " NULLS FIRST" : " NULLS LAST");
}

// Prints the keys of ORDER BY, each only once, because some engines reject a repeated key.
void emit_sorts(Emitter *e, Vec sorts) {
    Vec distinct = {0};
    VEC_EACH (Expr, sort, sorts) {
        bool repeated = false;
        VEC_EACH (Expr, kept, distinct)
            repeated |= tree_equal(tree_arg(kept, 0), tree_arg(sort, 0));
        if (!repeated)
            vec_push(e->t->arena, &distinct, sort);
    }
    emit_each(e, distinct, 0, ", ", emit_sort);
}

// ---- Templates

static void emit_bound(Emitter *e, FrameBound bound, Expr *offset) {
    static const char *const words[] = {"UNBOUNDED PRECEDING", " PRECEDING", "CURRENT ROW",
                                        " FOLLOWING", "UNBOUNDED FOLLOWING"};
    if (offset && offset->kind != EXPR_NUMBER && !dialect_can(e->dialect, ABILITY_LATERAL))
        dialect_refuse(e->t, "a frame offset that is not a number");
    if (offset)
        emit_value(e, offset);
    emit_text(e, words[bound]);
}

static void emit_window(Emitter *e, const Expr *call) {
    const Window *window = call->window;
    emit_text(e, window->partition.count ? " OVER (PARTITION BY " : " OVER (");
    emit_each(e, window->partition, 0, ", ", emit_key);
    emit_text(e, window->order.count ? " ORDER BY " : "");
    emit_sorts(e, window->order);
    bool ranks =
        text_among(call->text, "row_number rank dense_rank ntile lag lead percent_rank cume_dist");
    if (!window->order.count && e->dialect->id == DIALECT_SQLSERVER &&
        (ranks || window->frame || strstr(call->text, "_value")))
        emit_text(e, " ORDER BY (SELECT NULL)");
    if (window->frame && !ranks) {
        sqlserver_check_frame(e, window);
        buf_printf(&e->out, " %s BETWEEN ", window->frame);
        emit_bound(e, window->start, window->start_offset);
        emit_text(e, " AND ");
        emit_bound(e, window->end, window->end_offset);
    }
    if (window->exclude && !dialect_can(e->dialect, ABILITY_LATERAL))
        dialect_refuse(e->t, "EXCLUDE in a frame");
    else if (window->exclude && !ranks)
        buf_printf(&e->out, " EXCLUDE %s", window->exclude);
    emit_text(e, ")");
}

// Prints a template's "]": the call's ORDER BY, its closing parenthesis, its FILTER and its OVER.
static void close_call(Emitter *e, const Expr *call) {
    bool tsql = e->dialect->id == DIALECT_SQLSERVER;
    if (call->order.count) {
        emit_text(e, tsql ? ") WITHIN GROUP (ORDER BY " : " ORDER BY ");
        emit_sorts(e, call->order);
    }
    emit_text(e, ")");
    if (call->filter) {
        if (!dialect_can(e->dialect, ABILITY_LATERAL))
            dialect_refuse(e->t, "FILTER on %s", call->text);
        emit_clause(e, "FILTER (WHERE", call->filter);
        emit_text(e, ")");
    }
    // DataFusion would accept DISTINCT here and then ignore it.
    if (call->window && call->distinct && !dialect_can(e->dialect, ABILITY_LATERAL))
        dialect_refuse(e->t, "DISTINCT in a window function");
    if (call->window)
        emit_window(e, call);
}

// Prints a template's $z: the divisor, inside a CASE that raises an error if it is zero. The engine
// itself would return NULL or infinity, where PostgreSQL fails.
static void emit_divisor(Emitter *e, Expr *division) {
    const char *constant = constant_text(tree_arg(division, 1));
    if (constant && strpbrk(constant, "123456789"))
        emit_template(e, "$2", division);
    else if (e->dialect->id == DIALECT_DUCKDB)
        emit_template(
            e, "CASE WHEN $2 = 0 AND $1 IS NOT NULL THEN error('Division by zero') ELSE $2 END",
            division);
    else
        emit_template(
            e, "CASE WHEN $2 = 0 AND $1 IS NOT NULL THEN 1 / CAST($2 AS INTEGER) ELSE $2 END",
            division);
}

// Prints one of a template's $1 to $9. A volatile argument is refused if the template would
// evaluate it more than once.
static void emit_argument(Emitter *e, const char *template, Expr *expr, int index) {
    const char hole[] = {'$', (char)('1' + index), '\0'};
    const char *first = strstr(template, hole);
    if ((strstr(first + 1, hole) || strstr(template, "$z")) &&
        walk_is_volatile(tree_arg(expr, index)) && (index == 1 || !strstr(template, "$z")))
        dialect_refuse(e->t, "a volatile value in this place");
    emit_value(e, tree_arg(expr, index));
}

static void emit_hole(Emitter *e, const char *template, char hole, Expr *expr) {
    if (hole >= '1' && hole <= '9') {
        emit_argument(e, template, expr, hole - '1');
    } else if (hole == '*') {
        emit_values(e, expr->args);
    } else if (hole == 'n') {
        emit_text(e, expr->text);
    } else if (hole == 'T') {
        emit_type(e, expr->type);
    } else if (hole == 'z') {
        emit_divisor(e, expr);
    } else if (hole == 'e') {
        const char *pattern = constant_text(tree_arg(expr, 1));
        emit_text(e, pattern && !strchr(pattern, '\\') ? "" : " ESCAPE '\\'");
    } else {
        buf_add_char(&e->out, hole);
    }
}

void emit_template(Emitter *e, const char *template, Expr *expr) {
    bool quoted = false;
    for (const char *c = template + (*template == '?'); *c && !emit_failed(e); c++) {
        quoted ^= *c == '\'';
        if (*c == '$')
            emit_hole(e, template, *++c, expr);
        else if (*c == '[' && !quoted)
            emit_text(e, expr->distinct ? "(DISTINCT " : "(");
        else if (*c == ']' && !quoted)
            close_call(e, expr);
        else
            buf_add_char(&e->out, *c);
    }
}

// The template for PostgreSQL's own spelling of a call or operator.
static const char *plain_template(const Expr *expr) {
    if (expr->kind == EXPR_OP)
        return expr->args.count == 1 ? "($n $1)" : "($1 $n $2)";
    if (expr->within_group)
        return "$n($1) WITHIN GROUP (ORDER BY $2]";
    return expr->star ? "$n[*]" : "$n[$*]";
}

// Whether a numeric is sure to be a double on the engine, as a quotient is.
static bool is_held_as_double(Emitter *e, const Expr *value) {
    return type_is(value->type, "numeric") && digits_of(e->t->arena, &e->digits, value).inexact &&
           decimals_scale(e->t, value) == DECIMALS_INEXACT;
}

// The double for 1.65 / 3 is just below 0.55, and would be rounded to 0.5. So a double is first
// moved away from zero in its 16th digit, unless the result would keep over 11 digits.
static const char *with_halves_up(Emitter *e, const Expr *cast, const char *template) {
    const Expr *value = tree_arg(cast, 0);
    const char *hole = strstr(template, "$1");
    if (e->dialect->id == DIALECT_SQLSERVER || !type_is(cast->type, "numeric") ||
        !cast->type->modifiers.count || !is_held_as_double(e, value) || walk_is_volatile(value))
        return template;
    int scale = cast->type->modifiers.count > 1 ? oids_modifier(cast->type, 1) : 0;
    return arena_printf(e->t->arena,
                        "%.*s($1 * CASE WHEN abs($1) < CAST('1e%d' AS DOUBLE) "
                        "THEN CAST('1.000000000000001' AS DOUBLE) ELSE 1 END)%s",
                        (int)(hole - template), template, 11 - scale, hole + strlen("$1"));
}

static const char *cast_template(Emitter *e, Expr *cast) {
    const char *from = routines_type_name(tree_arg(cast, 0)->type);
    const char *template = routines_cast(e->dialect, from, cast->type);
    if (!template)
        dialect_refuse(e->t, "a cast from %s to %s", from, cast->type->name);
    return template ? with_halves_up(e, cast, template) : NULL;
}

const char *emit_template_of(Emitter *e, Expr *expr) {
    const char *own = sqlserver_template(e, expr);
    if (own)
        return own;
    if (e->dialect->id == DIALECT_UMBRA)
        return umbra_template(e, expr);
    if (expr->kind == EXPR_CAST)
        return cast_template(e, expr);
    Overload overload;
    const char *template = emit_datetime_template(e, expr);
    if (!template && routines_resolve(e->t->arena, expr->text, expr->args, &overload))
        template = overload.spelling->templates[e->dialect->id];
    if (!template)
        dialect_refuse(e->t, "this use of %s", expr->text);
    return template;
}

static void emit_call(Emitter *e, Expr *call) {
    const char *template = emit_template_of(e, call);
    if (call->function && call->function->returns_set &&
        dialect_can(e->dialect, ABILITY_SUBQUERIES))
        dialect_refuse(e->t, "%s outside FROM", call->text);
    if (template)
        emit_template(e, *template ? template : plain_template(call), call);
}

// ---- Nodes

// Prints a cast. In PostgreSQL a cast to varchar(n) shortens the text, so that becomes left(...,
// n).
static void emit_cast(Emitter *e, Expr *cast) {
    Expr *operand = tree_arg(cast, 0);
    bool native = dialect_can(e->dialect, ABILITY_NATIVE);
    bool cut = !native && type_is(cast->type, "varchar") && cast->type->modifiers.count;
    bool tsql = e->dialect->id == DIALECT_SQLSERVER;
    emit_text(e, !cut ? "" : tsql ? "(left(CAST(" : "left(");
    if (operand->kind == EXPR_NULL) {
        // A wide decimal would lend its size to the values that it is merged with.
        bool sizeless = native && type_is(cast->type, "numeric") && !cast->type->modifiers.count;
        emit_template(e, sizeless ? "CAST(NULL AS DECIMAL(1,0))" : "CAST(NULL AS $T)", cast);
    } else if (operand->kind == EXPR_STRING ||
               (operand->kind == EXPR_NUMBER && type_is(cast->type, "numeric"))) {
        emit_literal(e, operand->text, cast->type);
    } else {
        const char *template = emit_template_of(e, cast);
        emit_template(e, template ? template : "", cast);
    }
    if (cut)
        buf_printf(&e->out,
                   tsql ? " AS NVARCHAR(MAX))" TSQL_BY_CHARACTER ", %ld)" DIALECT_BINARY_COLLATION
                          ")"
                        : ", %ld)",
                   strtol(cast->type->modifiers.items[0], NULL, 10));
}

static void emit_column(Emitter *e, Expr *expr) {
    Range *range = expr->range;
    const Column *column =
        range->relation && expr->index >= 0 ? tree_column(range, expr->index) : NULL;
    const char *reader =
        column && e->t->readers ? map_get_bytes(e->t->readers, &column, sizeof column) : NULL;
    const char *hole = reader ? strstr(reader, "$1") : NULL;
    if (hole)
        buf_add(&e->out, reader, (size_t)(hole - reader));
    if (range->kind == RANGE_ROW)
        emit_text(e, "excluded");
    else if (range != e->bare)
        emit_alias(e, range);
    emit_text(e, range == e->bare ? "" : ".");
    if (column)
        emit_name(e, column->name);
    else if (expr->index == COLUMN_SYSTEM)
        emit_text(e, "rowid");
    else
        buf_printf(&e->out, "c%d", expr->index + 1);
    emit_text(e, hole ? hole + 2 : "");
}

static void emit_is(Emitter *e, Expr *test) {
    const char *word = text_starts_with(test->text, "NOT ") ? test->text + 4 : test->text;
    bool negated = word != test->text;
    if (text_among(word, "NULL UNKNOWN")) {
        emit_template(e, negated ? "($1 IS NOT NULL)" : "($1 IS NULL)", test);
        return;
    }
    bool tsql = !has_booleans(e);
    emit_text(e, tsql ? "(CASE WHEN " : "(");
    emit_text(e, tsql && *word == 'F' ? "NOT " : "");
    emit_condition(e, tree_arg(test, 0));
    if (tsql)
        buf_printf(&e->out, " THEN 1 ELSE 0 END = %d)", !negated);
    else
        buf_printf(&e->out, " IS %s)", test->text);
}

static void emit_distinct(Emitter *e, Expr *test) {
    emit_text(e, "((");
    emit_each(e, test->args, 0, test->negated ? " IS NOT DISTINCT FROM " : " IS DISTINCT FROM ",
              emit_key);
    emit_text(e, ")");
    const char *equality = datafusion_join_equality(e, test);
    if (equality)
        emit_template(e, equality, test);
    emit_text(e, ")");
}

static void emit_case(Emitter *e, Expr *expr) {
    bool as_number = datafusion_case_as_number(e, expr);
    emit_text(e, as_number ? "(CASE" : "CASE");
    VEC_EACH (Expr, arg, expr->args) {
        if (arg_at % 2 == 0 && arg_at + 1 < expr->args.count) {
            emit_clause(e, "WHEN", arg);
            continue;
        }
        emit_text(e, arg_at % 2 ? " THEN " : " ELSE ");
        emit_text(e, as_number ? "CAST(" : "");
        bool deferred = datafusion_defers(e, arg);
        emit_text(e, deferred ? "CASE WHEN random() < 2 THEN " : "");
        emit_value(e, arg);
        emit_text(e, deferred ? " END" : "");
        emit_text(e, as_number ? " AS TINYINT)" : "");
    }
    emit_text(e, as_number ? " END = 1)" : " END");
}

static void emit_form(Emitter *e, Expr *form) {
    bool alone = form->args.count == 1 && !text_equal(form->text, "GROUPING");
    const char *template = alone ? "$1" : sqlserver_template(e, form);
    emit_template(e, template ? template : "$n($*)", form);
}

static void emit_subquery(Emitter *e, Expr *expr) {
    emit_text(e, expr->sublink == SUBLINK_EXISTS ? "(EXISTS " : "(");
    if (expr->args.count) {
        emit_value(e, tree_arg(expr, 0));
        buf_printf(&e->out, " %s %s ", expr->text, expr->sublink == SUBLINK_ALL ? "ALL" : "ANY");
    }
    emit_text(e, "(");
    emit_query(e, expr->query);
    emit_text(e, "))");
}

static void emit_list_test(Emitter *e, Expr *expr) {
    emit_text(e, "(");
    emit_key(e, tree_arg(expr, 0));
    emit_text(e, expr->negated ? " NOT IN (" : " IN (");
    emit_each(e, expr->args, 1, ", ", emit_key);
    emit_text(e, "))");
}

static void emit_connective(Emitter *e, Expr *expr) {
    emit_text(e, expr->kind == EXPR_NOT ? "(NOT " : "(");
    emit_each(e, expr->args, 0, expr->kind == EXPR_AND ? " AND " : " OR ", emit_condition);
    emit_text(e, ")");
}

static void emit_node(Emitter *e, Expr *expr) {
    if (emit_failed(e))
        return;
    switch (expr->kind) {
    case EXPR_NULL:
    case EXPR_DEFAULT:
        emit_text(e, expr->kind == EXPR_NULL ? "NULL" : "DEFAULT");
        break;
    case EXPR_STRING:
        dialect_add_string(e->dialect, &e->out, expr->text);
        break;
    case EXPR_NUMBER:
    case EXPR_BOOL:
        if (type_is(expr->type, "int4"))
            emit_text(e, expr->text);
        else
            emit_literal(e, expr->text, expr->type);
        break;
    case EXPR_KEYWORD:
        emit_text(e, expr->text);
        break;
    case EXPR_PARAM: // without a cast, a decimal may be rounded to the size of what it meets
        buf_printf(&e->out, type_is(expr->type, "numeric") ? "CAST($%d AS DECIMAL(38,18))" : "$%d",
                   expr->index);
        break;
    case EXPR_OUTPUT:
        buf_printf(&e->out, "%d", expr->index + 1);
        break;
    case EXPR_COLUMN:
        emit_column(e, expr);
        break;
    case EXPR_OP:
    case EXPR_CALL:
        emit_call(e, expr);
        break;
    case EXPR_CAST:
        emit_cast(e, expr);
        break;
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
        emit_connective(e, expr);
        break;
    case EXPR_IS:
        emit_is(e, expr);
        break;
    case EXPR_DISTINCT:
        emit_distinct(e, expr);
        break;
    case EXPR_IN:
        emit_list_test(e, expr);
        break;
    case EXPR_QUANTIFIED:
        emit_template(e, expr->all ? "($1 $n ALL ($2))" : "($1 $n ANY ($2))", expr);
        break;
    case EXPR_CASE:
        emit_case(e, expr);
        break;
    case EXPR_FORM:
        emit_form(e, expr);
        break;
    case EXPR_ROW:
        emit_template(e, "($*)", expr);
        break;
    case EXPR_SUBQUERY:
        emit_subquery(e, expr);
        break;
    default:
        dialect_refuse(e->t, "this expression");
    }
}
