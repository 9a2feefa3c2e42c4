// Builds templates for the calls on dates whose spelling depends on a constant: the name of a
// field, or an interval.
#include "sql/dialect/emit/datetime.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/emit/constant.h"
#include "sql/dialect/typing/literal.h"
#include "sql/dialect/typing/routines.h"

#include <inttypes.h>
#include <strings.h>

#define PART(name, tsql) \
    { "date_part('" name "', $2)", "date_part('" name "', $2)", "DATEPART(" tsql ", $2)" }
#define MONDAY_IS_0 "((DATEDIFF(day, '19000101', $2) % 7 + 7) % 7)"

// The fields that extract, date_part and date_trunc accept. `templates` extract the field on each
// engine. `truncated` is its name in SQL Server's DATETRUNC, or NULL if date_trunc rejects it.
static const struct {
    const char *name, *truncated, *templates[DIALECT_UMBRA];
} fields[] = {
    {"year", "year", PART("year", "year")},
    {"quarter", "quarter", PART("quarter", "quarter")},
    {"month", "month", PART("month", "month")},
    {"week", "iso_week", PART("week", "iso_week")},
    {"day", "day", PART("day", "day")},
    {"hour", "hour", PART("hour", "hour")},
    {"minute", "minute", PART("minute", "minute")},
    {"doy", NULL, PART("doy", "dayofyear")},
    {"second",
     "second",
     {"(date_part('microsecond', $2) * 0.000001)",
      "(date_part('microsecond', $2) * CAST('0.000001' AS DECIMAL(6,6)))",
      "(DATEPART(second, $2) + DATEPART(microsecond, $2) * 0.000001)"}},
    {"dow", NULL, {"date_part('dow', $2)", "date_part('dow', $2)", "((" MONDAY_IS_0 " + 1) % 7)"}},
    {"isodow",
     NULL,
     {"date_part('isodow', $2)", "((date_part('dow', $2) + 6) % 7 + 1)", "(" MONDAY_IS_0 " + 1)"}},
    {"epoch",
     NULL,
     {"date_part('epoch', $2)", "date_part('epoch', $2)",
      "(DATEDIFF_BIG(microsecond, '19700101', $2) * 0.000001)"}},
};

static const char *field_template(Emitter *e, const Expr *call) {
    const char *name = constant_text(tree_arg(call, 0));
    for (size_t i = 0; name && i < COUNT_OF(fields); i++) {
        if (strcasecmp(name, fields[i].name) != 0)
            continue;
        if (!text_equal(call->text, "date_trunc"))
            return arena_printf(e->t->arena,
                                text_equal(call->text, "extract") ? "%s" : "CAST(%s AS $T)",
                                fields[i].templates[e->dialect->id]);
        if (!fields[i].truncated)
            return NULL;
        if (e->dialect->id == DIALECT_SQLSERVER)
            return arena_printf(e->t->arena, "DATETRUNC(%s, CAST($2 AS $T))", fields[i].truncated);
        return arena_printf(e->t->arena, "CAST(date_trunc('%s', CAST($2 AS $T)) AS $T)",
                            fields[i].name);
    }
    return NULL;
}

// SQL Server has no intervals, so a constant one is added unit by unit:
//
//     t + INTERVAL '1 month 2 days'
//     DATEADD(day, 2, DATEADD(month, 1, t))
static const char *addition_template(Emitter *e, const Expr *call) {
    const Expr *span = tree_arg(call, 1);
    const char *text = constant_text(span);
    Interval value;
    if (!text || !type_is(span->type, "interval") || !type_is(call->type, STAMPS) ||
        !literal_interval(text, emit_interval_unit(span->type), &value))
        return NULL;
    const char *const units[] = {"month", "day", "second", "microsecond"};
    const int64_t counts[] = {value.months, value.days, value.microseconds / 1000000,
                              value.microseconds % 1000000};
    const char *template = "$1";
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (counts[i])
            template = arena_printf(e->t->arena, "DATEADD(%s, %" PRId64 ", %s)", units[i],
                                    call->text[0] == '-' ? -counts[i] : counts[i], template);
    return template;
}

const char *emit_datetime_template(Emitter *e, Expr *call) {
    if (call->args.count != 2)
        return NULL;
    if (text_among(call->text, "extract date_part date_trunc"))
        return field_template(e, call);
    if (e->dialect->id == DIALECT_SQLSERVER && text_among(call->text, "+ -"))
        return addition_template(e, call);
    return NULL;
}
