#include "policy/session/pin.h"

#include "base/text.h"
#include "policy/session/snippet.h"
#include "policy/session/typed.h"
#include "policy/session/value_class.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <string.h>

#define COMPARISONS "= <> < <= > >="

// In these snippets, $1 is the zone.
#define LOCAL_OF(value) "timezone($1, " value ")"
#define ZONED_OF(value) "timezone($1, " value "::timestamp)"
// Months and days are added on the zone's calendar, and the rest of an interval as elapsed time.
#define DAYS "date_trunc('day', $3)"
#define SHIFTED(sign)                                                                              \
    "CASE WHEN " DAYS " = '0'::interval THEN $2 ELSE timezone($1, timezone($1, $2) " sign " " DAYS \
    ") END " sign " ($3 - " DAYS ")"

typedef struct Pinner {
    Analyser *analyser;
    Dependence *found;
} Pinner;

static unsigned class_of(const Pinner *pinner, const Expr *expr) {
    return value_class_of(pinner->analyser->scratch, pinner->analyser->catalog, expr);
}

static Expr *build(const Pinner *pinner, const char *sql, Vec args, const char *type) {
    Expr *expr = snippet_expr(pinner->analyser->trees, pinner->analyser->catalog, sql, args);
    if (type && expr->kind != EXPR_CAST)
        expr->type = type_builtin(pinner->analyser->trees, type);
    return expr;
}

// Returns a setting's fresh value. Returns NULL unless each role's has the `mark` that keeps a
// function from reading it otherwise than SET does, or is among the `plain` ones.
static Expr *fresh_expr(const Pinner *pinner, const char *name, char mark, const char *plain) {
    const FreshValue *value = fresh_value(&pinner->analyser->fresh, name);
    if (!value->complete || !value->texts.count)
        return NULL;
    VEC_EACH (const char, text, value->texts)
        if (!strchr(text, mark) && !text_among(text, plain))
            return NULL;
    if (value->by_role)
        pinner->found->reads |= READS_SESSION_USER;
    return build(pinner, value->sql, (Vec){0}, NULL);
}

// Replaces `*place` by a snippet over the zone ($1) and up to two operands.
static bool in_zone(const Pinner *pinner, Expr **place, const char *sql, const Expr *first,
                    const Expr *second, const char *type) {
    Expr *zone = fresh_expr(pinner, "timezone", '/', "UTC utc GMT");
    if (zone)
        *place = build(pinner, sql, VEC_OF(pinner->analyser->scratch, zone, first, second), type);
    return zone != NULL;
}

static bool localise(const Pinner *pinner, Expr **place) {
    return in_zone(pinner, place, LOCAL_OF("$2"), *place, NULL, "timestamp");
}

// Makes a literal be read when the statement runs, after the session has been checked.
static void defer(const Pinner *pinner, Expr **place, unsigned classes) {
    const char *type = classes == CLASS_DATE          ? "date"
                       : classes == CLASS_TIMESTAMP   ? "timestamp"
                       : classes == CLASS_TIMESTAMPTZ ? "timestamptz"
                       : classes == CLASS_INTERVAL    ? "interval"
                                                      : NULL;
    unsigned reads =
        type && (*place)->kind == EXPR_STRING ? reads_of_literal((*place)->text, classes) : 0;
    if (!reads)
        return;
    Arena *arena = pinner->analyser->trees;
    pinner->found->reads |= reads;
    *place = make_cast_builtin(arena, make_cast_builtin(arena, *place, "text"), type);
}

// Writes out the conversion of a value that the backend would convert to the class `wanted`.
static void convert(const Pinner *pinner, Expr **place, unsigned wanted) {
    Expr *value = *place;
    unsigned has = class_of(pinner, value);
    bool local = value->kind == EXPR_STRING ? reads_is_local_time(value->text)
                                            : has == CLASS_DATE || has == CLASS_TIMESTAMP;
    if (wanted == CLASS_TIMESTAMPTZ && local) {
        Expr *read = value;
        defer(pinner, &read, CLASS_TIMESTAMP);
        if (in_zone(pinner, place, ZONED_OF("$2"), read, NULL, "timestamptz"))
            return;
    }
    defer(pinner, place, wanted);
}

// Converts each of the arguments to their common type.
static void convert_all(const Pinner *pinner, Expr *expr) {
    unsigned classes = 0, points = CLASS_DATE | CLASS_TIMESTAMP | CLASS_TIMESTAMPTZ;
    VEC_EACH (const Expr, arg, expr->args)
        classes |= class_of(pinner, arg);
    if (classes & CLASS_TIMESTAMPTZ && !(classes & ~points))
        classes = CLASS_TIMESTAMPTZ;
    for (int i = 0; i < expr->args.count; i++)
        convert(pinner, (Expr **)&expr->args.items[i], classes);
}

static bool pin_keyword(const Pinner *pinner, Expr **place) {
    const char *word = (*place)->text;
    const char *sql = text_equal(word, "CURRENT_DATE")     ? LOCAL_OF("now()") "::date"
                      : text_equal(word, "LOCALTIME")      ? LOCAL_OF("now()") "::time"
                      : text_equal(word, "LOCALTIMESTAMP") ? LOCAL_OF("now()")
                                                           : NULL;
    return sql && in_zone(pinner, place, sql, NULL, NULL, "timestamp");
}

static void pin_cast(const Pinner *pinner, Expr **operand, unsigned to) {
    if (to && !(to & ~CLASS_LOCAL) && class_of(pinner, *operand) == CLASS_TIMESTAMPTZ)
        localise(pinner, operand);
    else
        convert(pinner, operand, to);
}

// ---- Columns of _OUTPUT_, whose types only the backend knows

#define ZONED_OID "1184"
#define LOCAL_OIDS "1082,1114"

static bool is_output(const Pinner *pinner, const Expr *expr) {
    return expr->kind == EXPR_COLUMN && class_of(pinner, expr) & CLASS_OUTPUT;
}

// Replaces `*place` by: CASE WHEN <the column has one of the types> THEN pinned ELSE *place END
static void choose_by_type(const Pinner *pinner, Expr **place, const Expr *column, const char *oids,
                           const Expr *pinned) {
    Arena *scratch = pinner->analyser->scratch;
    *place = build(
        pinner,
        arena_printf(scratch, "CASE WHEN %s THEN $2 ELSE $3 END", typed_is(scratch, "$1", oids)),
        VEC_OF(scratch, column, pinned, *place), NULL);
}

// Adds the zone to a literal such as '2024-01-02'. The result is still valid for a date or a text.
static bool add_zone(const Pinner *pinner, Expr **literal) {
    const char *text = (*literal)->text;
    const Expr *zone = fresh_expr(pinner, "timezone", '/', "UTC utc GMT");
    if (!zone || zone->kind != EXPR_CAST || !reads_is_local_time(text) || !strchr(text, '-'))
        return false;
    Arena *arena = pinner->analyser->trees;
    *literal =
        make_string(arena, arena_printf(arena, "%s%s %s", text, strchr(text, ':') ? "" : " 00:00",
                                        tree_arg(zone, 0)->text));
    return true;
}

static bool pin_output_comparison(const Pinner *pinner, Expr **place, int side) {
    const Expr *column = tree_arg(*place, side);
    Expr *pinned = copy_expr(pinner->analyser->scratch, *place);
    Expr **own = (Expr **)&pinned->args.items[side];
    Expr **other = (Expr **)&pinned->args.items[1 - side];
    unsigned classes = class_of(pinner, *other);
    bool zoned = classes == CLASS_TIMESTAMPTZ,
         local = classes == CLASS_DATE || classes == CLASS_TIMESTAMP;
    if ((*other)->kind == EXPR_STRING
            ? !add_zone(pinner, other)
            : !(zoned || local) || !in_zone(pinner, zoned ? own : other, ZONED_OF("$2"),
                                            zoned ? *own : *other, NULL, "timestamptz"))
        return false;
    choose_by_type(pinner, place, column, zoned ? LOCAL_OIDS : ZONED_OID, pinned);
    return true;
}

// For a cast to date or timestamp. A text that is cast so is still read under the session's
// settings.
static bool pin_output_cast(const Pinner *pinner, Expr **place) {
    const Expr *column = tree_arg(*place, 0);
    Expr *pinned = copy_expr(pinner->analyser->scratch, *place);
    if (class_of(pinner, column) & CLASS_TEXT ||
        !in_zone(pinner, (Expr **)&pinned->args.items[0], LOCAL_OF("$2::timestamptz"), column, NULL,
                 "timestamp"))
        return false;
    choose_by_type(pinner, place, column, ZONED_OID, pinned);
    (*place)->type = pinned->type;
    return true;
}

// ---- Operators and calls

static bool pin_operator(const Pinner *pinner, Expr **place) {
    Expr *op = *place, *left = tree_arg(op, 0), *right = tree_arg(op, 1);
    bool minus = text_equal(op->text, "-"), plus = text_equal(op->text, "+");
    if (text_among(op->text, COMPARISONS) && is_output(pinner, left) != is_output(pinner, right) &&
        pin_output_comparison(pinner, place, is_output(pinner, right)))
        return true;
    if (plus && class_of(pinner, right) == CLASS_TIMESTAMPTZ) {
        left = tree_arg(op, 1);
        right = tree_arg(op, 0);
    }
    bool shifts = (plus || minus) && class_of(pinner, left) == CLASS_TIMESTAMPTZ &&
                  (class_of(pinner, right) == CLASS_INTERVAL ||
                   (plus && right->kind == EXPR_STRING && !strchr(right->text, '-')));
    if (shifts) {
        Expr *interval = make_cast_builtin(pinner->analyser->trees, right, "interval");
        bool is_clock = left->kind == EXPR_CALL && text_equal(left->text, "clock_timestamp");
        return (is_clock || !walk_is_volatile(left)) && !walk_is_volatile(right) &&
               in_zone(pinner, place, minus ? SHIFTED("-") : SHIFTED("+"), left, interval,
                       "timestamptz");
    }
    if (text_among(op->text, COMPARISONS) || (minus && right->kind != EXPR_STRING))
        convert_all(pinner, op);
    return false;
}

static void pin_text_search(const Pinner *pinner, Expr *call) {
    Expr *name = fresh_expr(pinner, "default_text_search_config", '.', "");
    // Only a constant is looked up once, and lets an index be used.
    if (!name || name->kind != EXPR_CAST)
        return;
    Arena *arena = pinner->analyser->trees;
    vec_insert(arena, &call->args, 0, make_cast_builtin(arena, tree_arg(name, 0), "regconfig"));
}

static bool pin_call(const Pinner *pinner, Expr **place) {
    Expr *call = *place, **args = (Expr **)call->args.items;
    int count = call->args.count;
    const char *name = call->text;
    if (count == 1 && text_among(name, "to_tsvector to_tsquery plainto_tsquery phraseto_tsquery "
                                       "websearch_to_tsquery")) {
        pin_text_search(pinner, call);
        return call->args.count == 2;
    }
    if (count == 1 && text_equal(name, "date"))
        pin_cast(pinner, &args[0], CLASS_DATE);
    if (count == 1 && text_equal(name, "age") && class_of(pinner, args[0]) == CLASS_TIMESTAMP)
        return in_zone(pinner, place, "age(" LOCAL_OF("now()") "::date::timestamp, $2)", args[0],
                       NULL, "interval");
    if (count == 1 && text_equal(name, "age") && class_of(pinner, args[0]) == CLASS_DATE)
        return in_zone(pinner, place, "age(" LOCAL_OF("now()") "::date::timestamp, $2::timestamp)",
                       args[0], NULL, "interval");
    if (count != 2)
        return false;
    if (text_equal(name, "age") && class_of(pinner, args[0]) == CLASS_DATE &&
        class_of(pinner, args[1]) == CLASS_DATE) {
        *place = build(pinner, "age($1::timestamp, $2::timestamp)", call->args, "interval");
        return true;
    }
    const char *text = args[0]->kind == EXPR_STRING   ? args[0]->text
                       : args[1]->kind == EXPR_STRING ? args[1]->text
                                                      : NULL;
    if (!text)
        return false;
    text = text_lower(pinner->analyser->scratch, text);
    if (text_equal(name, "date_trunc") && class_of(pinner, args[1]) == CLASS_DATE)
        convert(pinner, &args[1], CLASS_TIMESTAMPTZ);
    if (text_equal(name, "date_trunc") && class_of(pinner, args[1]) == CLASS_TIMESTAMPTZ)
        return in_zone(pinner, place, "date_trunc($2, $3, $1)", args[0], args[1], "timestamptz");
    if (text_among(name, "extract date_part") && class_of(pinner, args[1]) == CLASS_TIMESTAMPTZ &&
        !text_equal(text, "epoch") && !text_starts_with(text, "timezone"))
        localise(pinner, &args[1]);
    if (!text_equal(name, "to_char") || strstr(text, "tz") || strstr(text, "of"))
        return false;
    if (class_of(pinner, args[0]) == CLASS_TIMESTAMPTZ)
        localise(pinner, &args[0]);
    else if (class_of(pinner, args[0]) == CLASS_DATE)
        args[0] = make_cast_builtin(pinner->analyser->trees, args[0], "timestamp");
    return false;
}

bool pin_node(Analyser *analyser, Expr **place, Dependence *found) {
    const Pinner pinner = {analyser, found};
    Expr *expr = *place;
    bool builtin = text_equal(expr->schema, "pg_catalog");
    if (expr->kind == EXPR_KEYWORD)
        return pin_keyword(&pinner, place);
    if (expr->kind == EXPR_OP && builtin && expr->args.count == 2)
        return pin_operator(&pinner, place);
    if (expr->kind == EXPR_CALL && builtin)
        return pin_call(&pinner, place);
    if (expr->kind == EXPR_FORM)
        convert_all(&pinner, expr);
    if (expr->kind == EXPR_CAST && type_is(expr->type, "date timestamp") &&
        is_output(&pinner, tree_arg(expr, 0)))
        return pin_output_cast(&pinner, place);
    // A modifier such as DAY changes how an interval's literal is read.
    if (expr->kind == EXPR_CAST && !expr->type->modifiers.count)
        pin_cast(&pinner, (Expr **)&expr->args.items[0],
                 value_class_of_type(analyser->catalog, expr->type));
    return false;
}
