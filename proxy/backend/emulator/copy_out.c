// Encodes rows in COPY's text, CSV and binary formats.
#include "proxy/backend/emulator/copy_out.h"

#include "base/text.h"
#include "proxy/backend/drivers/adapter.h"
#include "proxy/backend/emulator/values.h"
#include "proxy/net/wire.h"

#include <string.h>

static const char *name_of(const Column *column) {
    return column->name ? column->name : "?column?";
}

static bool force_quote(CopyOut *copy, const char *name, Error *error) {
    VEC_EACH (const Column, column, copy->columns)
        if (text_equal(name_of(column), name))
            return copy->quoted[column_at] = true;
    return error_set(error, "42703", "column \"%s\" does not exist", name);
}

CopyOut *copy_out_new(Arena *arena, const CopyOptions *options, Vec columns, Error *error) {
    CopyOut *copy = ARENA_NEW(arena, CopyOut);
    *copy = (CopyOut){.options = options,
                      .columns = columns,
                      .quoted = ARENA_ARRAY(arena, bool, columns.count + 1),
                      .binary = ARENA_ARRAY(arena, bool, columns.count + 1)};
    for (int i = 0; i < columns.count; i++) {
        copy->quoted[i] = options->quotes_all;
        copy->binary[i] = options->style == COPY_BINARY;
    }
    VEC_EACH (const char, name, options->quoted)
        if (!force_quote(copy, name, error))
            return NULL;
    return copy;
}

// ---- Values

static void add_escaped(Buf *out, const CopyOptions *options, const char *text) {
    static const char controls[] = "\b\f\n\r\t\v", letters[] = "bfnrtv";
    for (; *text; text++) {
        const char *control = strchr(controls, *text);
        if (control || *text == '\\' || *text == options->delimiter)
            buf_add_char(out, '\\');
        buf_add(out, control ? &letters[control - controls] : text, 1);
    }
}

// A reader would take a bare value for NULL if it has that text, and a line of \. for the end.
static bool needs_quotes(const CopyOut *copy, const char *text) {
    const CopyOptions *options = copy->options;
    return text_equal(text, options->null) ||
           (copy->columns.count == 1 && text_equal(text, "\\.")) ||
           strpbrk(text, (char[]){options->delimiter, options->quote, '\n', '\r', '\0'});
}

static void add_quoted(Buf *out, const CopyOptions *options, const char *text) {
    buf_add_char(out, options->quote);
    for (; *text; text++) {
        if (*text == options->quote || *text == options->escape)
            buf_add_char(out, options->escape);
        buf_add_char(out, *text);
    }
    buf_add_char(out, options->quote);
}

// `text` is NULL for a NULL.
static void add_field(const CopyOut *copy, Buf *out, int index, const char *text, bool quoted) {
    const CopyOptions *options = copy->options;
    if (index)
        buf_add_char(out, options->delimiter);
    if (!text)
        buf_add_text(out, options->null);
    else if (options->style == COPY_TEXT)
        add_escaped(out, options, text);
    else if (quoted || needs_quotes(copy, text))
        add_quoted(out, options, text);
    else
        buf_add_text(out, text);
}

static void add_line(const CopyOut *copy, Buf *out, const char *row) {
    Arena scratch = {0};
    Buf text = {0};
    VEC_EACH (const Column, column, copy->columns) {
        const char *value = adapter_take_value(&row);
        buf_resize(&text, 0);
        if (value)
            values_add(&text, &scratch, value, column->type, false);
        add_field(copy, out, column_at, value ? buf_text(&text) : NULL, copy->quoted[column_at]);
    }
    buf_add_char(out, '\n');
    buf_free(&text);
    arena_free(&scratch);
}

// ---- Messages

// Begins a CopyData message. Drivers expect the binary format's header in the first one, together
// with a row or the trailer.
static size_t begin_data(CopyOut *copy, Buf *out) {
    static const char header[19] = "PGCOPY\n\377\r\n"; // then no flags, and no extension
    size_t begun = wire_begin(out, 'd');
    if (copy->options->style == COPY_BINARY && !copy->begun)
        buf_add(out, header, sizeof header);
    copy->begun = true;
    return begun;
}

void copy_out_add_start(CopyOut *copy, Buf *out) {
    bool binary = copy->options->style == COPY_BINARY;
    size_t begun = wire_begin(out, 'H');
    buf_add_char(out, (char)binary);
    wire_put16(out, (uint16_t)copy->columns.count);
    for (int i = 0; i < copy->columns.count; i++)
        wire_put16(out, binary);
    wire_end(out, begun);
    if (!copy->options->header)
        return;
    begun = begin_data(copy, out);
    VEC_EACH (const Column, column, copy->columns)
        add_field(copy, out, column_at, name_of(column), false);
    buf_add_char(out, '\n');
    wire_end(out, begun);
}

void copy_out_add_row(CopyOut *copy, Buf *out, const char *row) {
    size_t begun = begin_data(copy, out);
    if (copy->options->style == COPY_BINARY)
        values_add_row(out, row, copy->columns, copy->binary);
    else
        add_line(copy, out, row);
    wire_end(out, begun);
}

void copy_out_add_end(CopyOut *copy, Buf *out) {
    if (copy->options->style == COPY_BINARY) {
        size_t begun = begin_data(copy, out);
        wire_put16(out, UINT16_MAX);
        wire_end(out, begun);
    }
    wire_add(out, 'c', "", 0);
}
