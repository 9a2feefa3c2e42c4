// Converts values between an adapter's text and PostgreSQL's text and binary forms, type by type.
#include "proxy/backend/emulator/values.h"

#include "base/text.h"
#include "proxy/backend/drivers/adapter.h"
#include "proxy/backend/drivers/datetime.h"
#include "proxy/net/wire.h"
#include "sql/dialect/typing/oids.h"
#include "sql/dialect/typing/routines.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    DAYS_TO_2000 = 10957, // PostgreSQL counts from there
    NUMERIC_NEGATIVE = 0x4000,
    NUMERIC_NAN = 0xc000,
};

// The catalog's types that are four bytes in binary form, and those that are text in either form.
#define OIDS "oid xid regproc regclass regtype regnamespace regrole"
#define TEXTS "text char json"

static void put64(Buf *out, uint64_t value) {
    wire_put32(out, (uint32_t)(value >> 32));
    wire_put32(out, (uint32_t)value);
}

static uint64_t get64(Reader *reader) {
    uint64_t high = wire_get32(reader);
    return high << 32 | wire_get32(reader);
}

// ---- Numbers

// Appends the shortest text that reads back as the same value.
static void add_float(Buf *out, double value, bool single) {
    if (!isfinite(value)) {
        buf_add_text(out, isnan(value) ? "NaN" : value > 0 ? "Infinity" : "-Infinity");
        return;
    }
    char text[40];
    for (int digits = single ? 6 : 15; digits <= 17; digits++) {
        (void)snprintf(text, sizeof text, "%.*g", digits, value);
        if (single ? strtof(text, NULL) == (float)value : strtod(text, NULL) == value)
            break;
    }
    buf_add_text(out, text);
}

static void add_float_binary(Buf *out, double value, bool single) {
    union {
        float single;
        uint32_t bits;
    } narrow = {(float)value};
    union {
        double value;
        uint64_t bits;
    } wide = {value};
    if (single)
        wire_put32(out, narrow.bits);
    else
        put64(out, wide.bits);
}

static double read_float_binary(Reader *reader, bool single) {
    if (single)
        return *(float *)memcpy(&(float){0}, &(uint32_t){wire_get32(reader)}, sizeof(float));
    return *(double *)memcpy(&(double){0}, &(uint64_t){get64(reader)}, sizeof(double));
}

// Appends a numeric in binary form: a header, and then groups of four digits that are aligned at
// the decimal point.
static void add_numeric_binary(Buf *out, Arena *scratch, Decimal number) {
    int whole = (int)strlen(number.whole), scale = (int)strlen(number.fraction);
    const char *digits = arena_printf(scratch, "%.*s%s%s%.*s", -whole & 3, "000", number.whole,
                                      number.fraction, -scale & 3, "000");
    int count = (int)strlen(digits) / 4;
    wire_put16(out, (uint16_t)count);
    wire_put16(out, (uint16_t)((whole + 3) / 4 - 1));
    wire_put16(out, number.negative ? NUMERIC_NEGATIVE : 0);
    wire_put16(out, (uint16_t)scale);
    for (const char *d = digits; *d; d += 4)
        wire_put16(out, (uint16_t)(((d[0] & 15) * 10 + (d[1] & 15)) * 100 + (d[2] & 15) * 10 +
                                   (d[3] & 15)));
}

static void add_numeric(Buf *out, Arena *scratch, const char *text, bool binary) {
    Decimal number;
    if (!literal_decimal(scratch, text, &number)) {
        if (binary)
            put64(out, (uint64_t)NUMERIC_NAN << 16);
        else
            buf_add_text(out, "NaN");
    } else if (binary) {
        add_numeric_binary(out, scratch, number);
    } else {
        buf_printf(out, "%s%s%s%s", number.negative && strpbrk(text, "123456789") ? "-" : "",
                   *number.whole ? number.whole : "0", *number.fraction ? "." : "",
                   number.fraction);
    }
}

static void read_numeric_binary(Buf *out, Reader *reader) {
    int count = wire_get16(reader), weight = (int16_t)wire_get16(reader);
    int sign = wire_get16(reader), scale = wire_get16(reader) & 0x3fff;
    if (sign >= NUMERIC_NAN) {
        buf_add_text(out, "NaN");
        return;
    }
    buf_add_text(out, sign ? "-0" : "0");
    int groups = (scale + 3) / 4, taken = 0;
    for (int place = weight > 0 ? weight : 0; place >= -groups; place--) {
        int group = place <= weight && taken++ < count ? wire_get16(reader) : 0;
        buf_printf(out, place == -1 ? ".%04d" : "%04d", group % 10000);
    }
    buf_resize(out, out->length - (size_t)(-scale & 3));
}

static void add_integer_binary(Buf *out, int64_t value, int size) {
    for (int shift = size * 8 - 8; shift >= 0; shift -= 8)
        buf_add_char(out, (char)(value >> shift));
}

// ---- Dates and times

static void add_datetime(Buf *out, const char *text, const char *type, bool binary) {
    int64_t time = datetime_read(text);
    bool infinite = time == INT64_MAX || time == -INT64_MAX;
    if (text_equal(type, "date")) {
        int64_t days = time / DATETIME_DAY - (time % DATETIME_DAY < 0);
        if (binary)
            wire_put32(out, (uint32_t)(!infinite  ? days - DAYS_TO_2000
                                       : time > 0 ? INT32_MAX
                                                  : INT32_MIN));
        else
            datetime_add_date(out, infinite ? time : days);
    } else if (text_equal(type, "time")) {
        if (binary)
            put64(out, (uint64_t)time);
        else
            datetime_add_time(out, time);
    } else if (binary) {
        put64(out, (uint64_t)time - (infinite ? time < 0 : DAYS_TO_2000 * DATETIME_DAY));
    } else {
        datetime_add_timestamp(out, time, text_equal(type, "timestamptz"));
    }
}

static void read_datetime_binary(Buf *out, Reader *reader, const char *type) {
    if (text_equal(type, "date")) {
        int64_t days = (int32_t)wire_get32(reader);
        datetime_add_date(out, days == INT32_MIN ? days : days + DAYS_TO_2000);
        return;
    }
    int64_t time = (int64_t)get64(reader);
    if (text_equal(type, "time")) {
        datetime_add_time(out, time);
    } else if (text_equal(type, "interval")) {
        int32_t days = (int32_t)wire_get32(reader);
        datetime_add_interval(out, (Interval){(int32_t)wire_get32(reader), days, time});
    } else {
        if (time != INT64_MIN && __builtin_add_overflow(time, DAYS_TO_2000 * DATETIME_DAY, &time))
            time = INT64_MAX;
        datetime_add_timestamp(out, time, text_equal(type, "timestamptz"));
    }
}

static void add_interval_binary(Buf *out, const char *text) {
    Interval interval = {0};
    literal_interval(text, "second", &interval);
    put64(out, (uint64_t)interval.microseconds);
    wire_put32(out, (uint32_t)interval.days);
    wire_put32(out, (uint32_t)interval.months);
}

// ---- Arrays

static void add_array(Buf *out, Arena *scratch, const char *text, const Type *type, bool binary) {
    const Type *element = type_element_of(scratch, type);
    Vec items = {0};
    bool bounded = *text == '['; // as in [0:1]={1,2}
    literal_array(scratch, bounded ? strchr(text, '=') + 1 : text, &items);
    if (bounded && !binary)
        buf_add(out, text, strcspn(text, "{"));
    const uint32_t header[] = {items.count > 0, vec_has(items, NULL), oids_of(element),
                               (uint32_t)items.count,
                               bounded ? (uint32_t)strtol(text + 1, NULL, 10) : 1};
    for (int i = 0; binary && i < (items.count ? 5 : 3); i++)
        wire_put32(out, header[i]);
    buf_add_text(out, binary ? "" : "{");
    VEC_EACH (const char, item, items) {
        Buf value = {0};
        if (item)
            values_add(&value, scratch, item, element, binary);
        if (binary) {
            wire_put32(out, item ? (uint32_t)value.length : UINT32_MAX);
            buf_add(out, buf_text(&value), value.length);
        } else {
            buf_add_text(out, item_at ? "," : "");
            literal_add_element(out, item ? buf_text(&value) : NULL);
        }
        buf_free(&value);
    }
    buf_add_text(out, binary ? "" : "}");
}

static void read_array_binary(Buf *out, Arena *arena, Reader *reader, const Type *type,
                              Error *error) {
    uint32_t dimensions = wire_get32(reader);
    get64(reader);
    uint32_t count = dimensions ? (uint32_t)(get64(reader) >> 32) : 0;
    reader->failed |= dimensions > 1;
    buf_add_char(out, '{');
    for (uint32_t i = 0; i < count && !reader->failed; i++) {
        uint32_t length = wire_get32(reader);
        const char *bytes = length == UINT32_MAX ? NULL : wire_get_bytes(reader, length);
        buf_add_text(out, i ? "," : "");
        literal_add_element(out, bytes ? values_read(arena, bytes, length,
                                                     type_element_of(arena, type), true, error)
                                       : NULL);
    }
    buf_add_char(out, '}');
}

// ---- Any value

static void add_bytes(Buf *out, const char *text, const char *type, bool binary) {
    uint8_t uuid[16] = {0};
    if (text_equal(type, "bytea")) {
        literal_bytes(text, out);
        return;
    }
    literal_uuid(text, uuid);
    if (binary)
        buf_add(out, uuid, sizeof uuid);
    else
        literal_add_uuid(out, uuid);
}

void values_add(Buf *out, Arena *scratch, const char *text, const Type *type, bool binary) {
    const char *name = routines_type_name(type);
    if (binary && text_among(name, "int2vector oidvector")) // it is given as an array
        add_array(out, scratch, text,
                  type_array_of(scratch, type_builtin(scratch, *name == 'o' ? "oid" : "int2")),
                  true);
    else if (type->array)
        add_array(out, scratch, text, type, binary);
    else if (binary && text_among(name, OIDS))
        wire_put32(out, (uint32_t)strtoul(text, NULL, 10));
    else if (binary && text_equal(name, "char"))
        buf_add_char(out, *text);
    else if (text_equal(name, "bool"))
        buf_add_char(out, (binary ? "\0\1" : "ft")[*text == 't' || *text == '1']);
    else if (binary && text_among(name, INTEGERS))
        add_integer_binary(out, strtoll(text, NULL, 10), oids_by_name(name)->size);
    else if (text_among(name, FLOATS))
        (binary ? add_float_binary : add_float)(out, strtod(text, NULL),
                                                text_equal(name, "float4"));
    else if (text_equal(name, "numeric"))
        add_numeric(out, scratch, text, binary);
    else if (text_among(name, "date time " STAMPS))
        add_datetime(out, text, name, binary);
    else if (binary && text_equal(name, "interval"))
        add_interval_binary(out, text);
    else if (text_equal(name, "uuid") || (binary && text_equal(name, "bytea")))
        add_bytes(out, text, name, binary);
    else
        buf_add_text(out, text);
}

static void read_binary(Buf *out, Reader *reader, const char *type) {
    size_t length = wire_left(reader);
    if (text_equal(type, "bool")) {
        buf_add_char(out, wire_get8(reader) ? 't' : 'f');
    } else if (text_among(type, OIDS)) {
        buf_printf(out, "%" PRIu32, wire_get32(reader));
    } else if (text_among(type, INTEGERS)) {
        buf_printf(out, "%" PRId64,
                   type[3] == '2'   ? (int16_t)wire_get16(reader)
                   : type[3] == '4' ? (int32_t)wire_get32(reader)
                                    : (int64_t)get64(reader));
    } else if (text_among(type, FLOATS)) {
        add_float(out, read_float_binary(reader, type[5] == '4'), type[5] == '4');
    } else if (text_equal(type, "numeric")) {
        read_numeric_binary(out, reader);
    } else if (text_equal(type, "bytea")) {
        buf_add_text(out, "\\x");
        buf_add_hex(out, wire_get_bytes(reader, length), length);
    } else if (text_equal(type, "uuid")) {
        const char *bytes = wire_get_bytes(reader, 16);
        if (bytes)
            literal_add_uuid(out, (const uint8_t *)bytes);
    } else {
        read_datetime_binary(out, reader, type);
    }
}

static bool is_text(const char *bytes, size_t length) {
    for (size_t at = 0, width; at < length; at += width)
        if (!bytes[at] || !(width = text_utf8_width(bytes + at, length - at)))
            return false;
    return true;
}

const char *values_read(Arena *arena, const char *bytes, size_t length, const Type *type,
                        bool binary, Error *error) {
    const char *name = routines_type_name(type);
    if (!binary || !name || text_among(name, TEXTS)) {
        if (is_text(bytes, length))
            return arena_strndup(arena, bytes, length);
        error_set(error, "22021", "invalid byte sequence for encoding \"UTF8\"");
        return NULL;
    }
    Reader reader = {bytes, bytes + length, false};
    Buf text = {0};
    if (type->array)
        read_array_binary(&text, arena, &reader, type, error);
    else
        read_binary(&text, &reader, name);
    const char *value = buf_finish(&text, arena);
    if (reader.failed || wire_left(&reader))
        error_set(error, "22P03", "incorrect binary data format in a parameter of type %s", name);
    return error_is_set(error) ? NULL : value;
}

void values_add_row(Buf *out, const char *row, Vec columns, const bool *binary) {
    Arena scratch = {0};
    wire_put16(out, (uint16_t)columns.count);
    VEC_EACH (const Column, column, columns) {
        const char *value = adapter_take_value(&row);
        size_t start = out->length;
        wire_put32(out, UINT32_MAX);
        if (!value)
            continue;
        values_add(out, &scratch, value, column->type, binary && binary[column_at]);
        uint32_t length = htobe32((uint32_t)(out->length - start - sizeof length));
        memcpy(out->data + start, &length, sizeof length);
    }
    arena_free(&scratch);
}
