// Prints constants. Each is parsed here first, so that a bad one gets PostgreSQL's error, and a
// good one is written in a form that the engine cannot misread.
#include "sql/dialect/emit/constant.h"

#include "base/text.h"
#include "sql/dialect/emit/sqlserver.h"
#include "sql/dialect/typing/literal.h"
#include "sql/dialect/typing/routines.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_DECIMAL_DIGITS = 38
};

static void close_cast(Emitter *e, const Type *type) {
    emit_text(e, " AS ");
    emit_type(e, type);
    emit_text(e, ")");
}

static void emit_cast_of(Emitter *e, const char *text, const Type *type) {
    emit_text(e, "CAST(");
    dialect_add_string(e->dialect, &e->out, text);
    close_cast(e, type);
}

static bool emit_bool(Emitter *e, const char *text) {
    bool value;
    if (!literal_bool(text, &value))
        return false;
    if (dialect_can(e->dialect, ABILITY_BOOLEANS))
        emit_text(e, value ? "true" : "false");
    else
        buf_printf(&e->out, "CAST(%d AS BIT)", value);
    return true;
}

static bool emit_number(Emitter *e, const char *text, const Type *type) {
    Decimal number;
    if (!literal_decimal(e->t->arena, text, &number))
        return false;
    const char *digits = arena_printf(e->t->arena, "%s%s%s%s", number.negative ? "-" : "",
                                      *number.whole ? number.whole : "0",
                                      *number.fraction ? "." : "", number.fraction);
    if (!type_is(type, "numeric")) {
        emit_cast_of(e, digits, type);
        return !strpbrk(text, ".eE");
    }
    size_t scale = strlen(number.fraction), precision = strlen(number.whole) + scale;
    emit_text(e, type->modifiers.count ? "CAST(" : "");
    if (precision > MAX_DECIMAL_DIGITS)
        emit_cast_of(e, digits, type_builtin(e->t->arena, "float8"));
    else
        buf_printf(&e->out, "CAST('%s' AS DECIMAL(%zu,%zu))", digits, precision + !precision,
                   scale);
    if (type->modifiers.count)
        close_cast(e, type);
    return true;
}

static bool emit_bytes(Emitter *e, const char *text) {
    static const char *const around[][2] = {{"from_hex('", "')"}, {"X'", "'"}, {"0x", ""}};
    Buf bytes = {0};
    bool valid = literal_bytes(text, &bytes);
    emit_text(e, around[e->dialect->id][0]);
    buf_add_hex(&e->out, bytes.data, bytes.length);
    emit_text(e, around[e->dialect->id][1]);
    buf_free(&bytes);
    return valid;
}

static bool emit_uuid(Emitter *e, const char *text, const Type *type) {
    uint8_t bytes[16];
    if (!literal_uuid(text, bytes))
        return false;
    Buf canonical = {0};
    literal_add_uuid(&canonical, bytes);
    emit_cast_of(e, buf_finish(&canonical, e->t->arena), type);
    return true;
}

// An interval's first modifier has a bit for each of its fields. The smallest field is the unit.
const char *emit_interval_unit(const Type *type) {
    static const struct {
        long bit;
        const char *unit;
    } fields[] = {{1 << 12, "second"}, {1 << 11, "minute"}, {1 << 10, "hour"},
                  {1 << 3, "day"},     {1 << 1, "month"},   {1 << 2, "year"}};
    long field_bits = type->modifiers.count ? strtol(type->modifiers.items[0], NULL, 10) : 0;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (field_bits & fields[i].bit)
            return fields[i].unit;
    return "second";
}

// Umbra's relatives know no unit below the second, and take only a small number of each.
static const char *clock_units(Arena *arena, int64_t microseconds) {
    const char *sign = microseconds < 0 ? "-" : "";
    uint64_t size = microseconds < 0 ? -(uint64_t)microseconds : (uint64_t)microseconds;
    uint64_t seconds = size / 1000000;
    return arena_printf(arena, "%s%" PRIu64 " hours %s%" PRIu64 ".%06" PRIu64 " seconds", sign,
                        seconds / 3600, sign, seconds % 3600, size % 1000000);
}

static bool emit_interval(Emitter *e, const char *text, const Type *type) {
    Interval value;
    if (!literal_interval(text, emit_interval_unit(type), &value))
        return false;
    const char *clock =
        e->dialect->id == DIALECT_UMBRA
            ? clock_units(e->t->arena, value.microseconds)
            : arena_printf(e->t->arena, "%" PRId64 " microseconds", value.microseconds);
    emit_cast_of(e,
                 arena_printf(e->t->arena, "%" PRId32 " months %" PRId32 " days %s", value.months,
                              value.days, clock),
                 type);
    return true;
}

// Prints a date, time or timestamp. As in PostgreSQL, a type without a time zone ignores one in the
// text. An offset such as +02 becomes +02:00.
static bool emit_datetime(Emitter *e, const char *text, const Type *type) {
    const char *clock = strchr(text, ':');
    const char *zone = clock ? strpbrk(clock, "+-Z") : NULL;
    if (zone && !type_is(type, "timestamptz"))
        text = arena_strndup(e->t->arena, text, (size_t)(zone - text));
    else if (type_is(type, "timestamptz") && e->dialect->id == DIALECT_SQLSERVER)
        text = sqlserver_in_utc(e, text);
    else if (zone && strlen(zone) == 3)
        text = arena_printf(e->t->arena, "%s:00", text);
    emit_cast_of(e, text, type);
    return *text != '\0';
}

// Prints a constant that is not plain text. Returns false if it is not valid for its type.
static bool emit_typed(Emitter *e, const char *text, const Type *type) {
    const char *name = routines_type_name(type);
    if (text_equal(name, "interval"))
        return emit_interval(e, text, type);
    if (text_equal(name, "numeric"))
        return emit_number(e, text, type);
    if (dialect_can(e->dialect, ABILITY_NATIVE) || text_among(name, FLOATS)) {
        emit_cast_of(e, text, type);
        return *text || !text_among(name, FLOATS);
    }
    if (text_equal(name, "bool"))
        return emit_bool(e, text);
    if (text_among(name, NUMBERS))
        return emit_number(e, text, type);
    if (text_equal(name, "bytea"))
        return emit_bytes(e, text);
    if (text_equal(name, "uuid"))
        return emit_uuid(e, text, type);
    if (text_equal(name, "array"))
        return dialect_refuse(e->t, "an array constant outside ANY and ALL");
    return emit_datetime(e, text, type);
}

void emit_literal(Emitter *e, const char *text, const Type *type) {
    bool native = dialect_can(e->dialect, ABILITY_NATIVE);
    if (text_equal(routines_type_name(type), "text") && !(native && type->modifiers.count)) {
        bool collate = !dialect_can(e->dialect, ABILITY_EXACT_TEXT);
        emit_text(e, collate ? "(" : "");
        dialect_add_string(e->dialect, &e->out, text);
        emit_text(e, collate ? DIALECT_BINARY_COLLATION ")" : "");
    } else if (!emit_typed(e, text, type)) {
        error_set(e->t->error, "22P02", "invalid input syntax for type %s: \"%s\"", type->name,
                  text);
    }
}
