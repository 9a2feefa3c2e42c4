// Decodes each of Arrow's formats. A format is named by a short string, which Arrow's C data
// interface defines.
#include "proxy/backend/drivers/arrow.h"

#include "base/text.h"
#include "proxy/backend/drivers/datetime.h"

#include <stdlib.h>
#include <string.h>

typedef struct Cell {
    const struct ArrowSchema *schema;
    const struct ArrowArray *array;
    int64_t at; // with the array's own offset added
} Cell;

static bool add_value(Buf *out, Cell cell);

static Cell cell_of(const struct ArrowSchema *schema, const struct ArrowArray *array,
                    int64_t index) {
    return (Cell){schema, array, array->offset + index};
}

static bool bit_at(const void *bits, int64_t at) {
    return ((const uint8_t *)bits)[at / 8] >> (at % 8) & 1;
}

static bool is_null(Cell cell) {
    if (cell.schema->format[0] == 'n')
        return true;
    return cell.array->null_count && cell.array->buffers[0] &&
           !bit_at(cell.array->buffers[0], cell.at);
}

static const char *slot(Cell cell, int64_t width) {
    return (const char *)cell.array->buffers[1] + cell.at * width;
}

// Arrow's byte order is the machine's, and buffers need not be aligned.
#define LOAD(type, bytes) (*(type *)memcpy(&(type){0}, bytes, sizeof(type)))

static __int128 integer_at(const char *bytes, int width) {
    switch (width) {
    case 1:
        return LOAD(int8_t, bytes);
    case 2:
        return LOAD(int16_t, bytes);
    case 4:
        return LOAD(int32_t, bytes);
    case 8:
        return LOAD(int64_t, bytes);
    default:
        return LOAD(__int128, bytes);
    }
}

static int64_t signed_of(Cell cell, int width) {
    return (int64_t)integer_at(slot(cell, width), width);
}

static __int128 integer_of(Cell cell) {
    static const char formats[] = "cCsSiIlL";
    long kind = strchr(formats, cell.schema->format[0]) - formats;
    int width = 1 << (kind / 2);
    __int128 value = signed_of(cell, width);
    return kind % 2 && value < 0 ? value + ((__int128)1 << (8 * width)) : value;
}

// Appends value / 10^scale in decimal.
static void add_scaled(Buf *out, __int128 value, long scale) {
    char digits[256], *at = digits + sizeof digits;
    unsigned __int128 rest = value < 0 ? -(unsigned __int128)value : (unsigned __int128)value;
    for (long place = scale < 0 ? scale : 0; rest || place <= scale || place < 1; place++) {
        if (place == scale && scale > 0)
            *--at = '.';
        *--at = (char)('0' + (place < 0 ? 0 : rest % 10));
        rest /= place < 0 ? 1 : 10;
    }
    buf_add_text(out, value < 0 ? "-" : "");
    buf_add(out, at, (size_t)(digits + sizeof digits - at));
}

// Appends a decimal, whose format string is "d:precision,scale[,bits]".
static bool add_decimal(Buf *out, Cell cell) {
    char *end;
    long scale = strtol(strchr(cell.schema->format, ',') + 1, &end, 10);
    int width = *end ? (int)strtol(end + 1, NULL, 10) / 8 : 16;
    if (width > 16 || labs(scale) > 128)
        return false;
    add_scaled(out, integer_at(slot(cell, width), width), scale);
    return true;
}

static const char *bytes_of(Cell cell, size_t *length) {
    const char *format = cell.schema->format;
    if (format[0] == 'w') {
        *length = strtoul(format + 2, NULL, 10);
        return slot(cell, (int64_t)*length);
    }
    if (format[0] == 'v') {
        const char *view = slot(cell, 16);
        *length = (size_t)LOAD(int32_t, view);
        if (*length <= 12)
            return view + 4;
        return (const char *)cell.array->buffers[2 + LOAD(int32_t, view + 8)] +
               LOAD(int32_t, view + 12);
    }
    int width = format[0] == 'u' || format[0] == 'z' ? 4 : 8;
    int64_t start = signed_of(cell, width);
    cell.at++;
    *length = (size_t)(signed_of(cell, width) - start);
    return *length ? (const char *)cell.array->buffers[2] + start : "";
}

// Appends a string, or binary data in hexadecimal. Fails for a string that holds a NUL, which
// PostgreSQL's text cannot.
static bool add_bytes(Buf *out, Cell cell) {
    size_t length;
    const char *bytes = bytes_of(cell, &length);
    if (strpbrk(cell.schema->format, "uU")) {
        buf_add(out, bytes, length);
        return !memchr(bytes, '\0', length);
    }
    buf_add_text(out, "\\x");
    buf_add_hex(out, bytes, length);
    return true;
}

static int64_t microseconds_of(int64_t count, char unit) {
    if (unit == 'n')
        return count / 1000 - (count % 1000 < 0);
    return (int64_t)((uint64_t)count * (unit == 's' ? 1000000 : unit == 'm' ? 1000 : 1));
}

static Interval interval_of(Cell cell, char unit) {
    if (unit == 'M')
        return (Interval){.months = (int32_t)signed_of(cell, 4)};
    if (unit == 'D')
        return (Interval){0, LOAD(int32_t, slot(cell, 8)),
                          LOAD(int32_t, slot(cell, 8) + 4) * 1000LL};
    const char *bytes = slot(cell, 16);
    return (Interval){LOAD(int32_t, bytes), LOAD(int32_t, bytes + 4),
                      LOAD(int64_t, bytes + 8) / 1000};
}

static void add_temporal(Buf *out, Cell cell, char kind, char unit) {
    if (kind == 'i') {
        datetime_add_interval(out, interval_of(cell, unit));
        return;
    }
    bool narrow = (kind == 'd' && unit == 'D') || (kind == 't' && (unit == 's' || unit == 'm'));
    int64_t count = signed_of(cell, narrow ? 4 : 8), time = microseconds_of(count, unit);
    if (kind == 'd')
        datetime_add_date(out, narrow ? count : time / DATETIME_DAY);
    else if (kind == 't')
        datetime_add_time(out, time);
    else if (kind == 's')
        datetime_add_timestamp(out, time, false);
    else
        datetime_add_interval(out,
                              (Interval){0, (int32_t)(time / DATETIME_DAY), time % DATETIME_DAY});
}

static bool add_list(Buf *out, Cell cell) {
    int width = cell.schema->format[1] == 'l' ? 4 : 8;
    int64_t start = signed_of(cell, width);
    cell.at++;
    bool ok = true;
    buf_add_char(out, '{');
    for (int64_t i = start; ok && i < signed_of(cell, width); i++) {
        Cell element = cell_of(cell.schema->children[0], cell.array->children[0], i);
        Buf text = {0};
        ok = is_null(element) || add_value(&text, element);
        buf_add_text(out, i > start ? "," : "");
        literal_add_element(out, is_null(element) ? NULL : buf_text(&text));
        buf_free(&text);
    }
    buf_add_char(out, '}');
    return ok;
}

static bool add_value(Buf *out, Cell cell) {
    const char *format = cell.schema->format;
    if (cell.schema->dictionary)
        return add_value(out, cell_of(cell.schema->dictionary, cell.array->dictionary,
                                      (int64_t)integer_of(cell)));
    if (strchr("cCsSiIlL", format[0]))
        add_scaled(out, integer_of(cell), 0);
    else if (strchr("uUzZw", format[0]) || text_among(format, "vu vz"))
        return add_bytes(out, cell);
    else if (format[0] == 'b')
        buf_add_char(out, bit_at(cell.array->buffers[1], cell.at) ? 't' : 'f');
    else if (format[0] == 'f')
        buf_printf(out, "%.17g", (double)LOAD(float, slot(cell, 4)));
    else if (format[0] == 'g')
        buf_printf(out, "%.17g", LOAD(double, slot(cell, 8)));
    else if (format[0] == 'd')
        return add_decimal(out, cell);
    else if (format[0] == 't')
        add_temporal(out, cell, format[1], format[2]);
    else
        return text_among(format, "+l +L") && add_list(out, cell);
    return true;
}

bool arrow_add_row(Buf *row, const struct ArrowSchema *schema, const struct ArrowArray *batch,
                   int64_t index, Error *error) {
    for (int64_t i = 0; i < batch->n_children; i++) {
        Cell cell = cell_of(schema->children[i], batch->children[i], batch->offset + index);
        buf_add_char(row, (char)!is_null(cell));
        if (is_null(cell))
            continue;
        if (!add_value(row, cell))
            return error_set(error, "22000",
                             "a value of Arrow's format \"%s\" has no form in PostgreSQL",
                             cell.schema->format);
        buf_add_char(row, '\0');
    }
    return true;
}
