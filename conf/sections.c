// Reads the settings file with inih, and notes the line of each value for error messages.
#include "conf/sections.h"

#include "base/file.h"
#include "base/text.h"
#include "base/unicode.h"

#include <ini.h>
#include <stdio.h>
#include <string.h>

typedef struct Reading {
    Arena *arena;
    const char *path, *rest;
    const char *value, *end; // of the current line: what follows its "=", and its end
    int line;
    Sections *sections;
    SettingSection *section;
    Error *error;
} Reading;

static const char *place(const Reading *reading) {
    return arena_printf(reading->arena, "%s:%d", reading->path, reading->line);
}

// Returns the text without the blanks around it, and then without the quotes around it.
static const char *unquote(Arena *arena, const char *text, size_t length) {
    const char *end = unicode_trim_end(text, text + length, UNICODE_UNSEEN);
    text = unicode_skip(text, end, UNICODE_UNSEEN);
    length = (size_t)(end - text);
    size_t quoted = length >= 2 && strchr("\"'", text[0]) &&
                    memchr(text + 1, text[0], length - 1) == text + length - 1;
    return arena_strndup(arena, text + quoted, length - 2 * quoted);
}

static bool begin_database(Reading *reading, const char *name) {
    VEC_EACH (SettingSection, other, reading->sections->databases)
        if (text_equal(other->database, name))
            return error_set(reading->error, SQLSTATE_CONFIG, "%s: [database %s] is also at %s",
                             place(reading), name, other->place);
    reading->section = ARENA_NEW(reading->arena, SettingSection);
    *reading->section = (SettingSection){.database = name, .place = place(reading)};
    vec_push(reading->arena, &reading->sections->databases, reading->section);
    return true;
}

// Reads a [section] heading. That is not left to inih, which cuts long headings short and does not
// report a section that is empty.
static bool begin_section(Reading *reading, const char *line) {
    size_t length = strcspn(line + 1, "]\n");
    const char *heading = unquote(reading->arena, line + 1, length), *after = line + 1 + length;
    bool closed =
        *after == ']' && strchr("\n;#", *unicode_skip(after + 1, reading->end, UNICODE_UNSEEN));
    if (closed && strcasecmp(heading, "pgweir") == 0) {
        reading->section = &reading->sections->common;
        return true;
    }
    const char *end = strchr(heading, 0);
    size_t word = (size_t)((unicode_find(heading, end, UNICODE_UNSEEN) ?: end) - heading);
    if (closed && heading[word] && word == strlen("database") &&
        strncasecmp(heading, "database", word) == 0)
        return begin_database(reading,
                              unquote(reading->arena, heading + word, strlen(heading + word)));
    error_set(reading->error, SQLSTATE_CONFIG, "%s: unknown section %.*s", place(reading),
              (int)strcspn(line, "\n"), line);
    return error_hint(reading->error, "The sections are [pgweir] and [database NAME].");
}

static bool fail_character(const Reading *reading, const char *at, const char *why) {
    return error_set(reading->error, SQLSTATE_CONFIG, "%s: %s %s", place(reading),
                     unicode_name(reading->arena, at), why);
}

// Hands inih the next line, without its indentation, which would make it a continuation of the line
// above, and without its value. The length of inih's lines and its comment marks are fixed when it
// is built, and it knows no quotes, so on_value() takes the value from the file itself.
static char *next_line(char *out, int size, void *data) {
    Reading *reading = data;
    if (!*reading->rest || error_is_set(reading->error))
        return NULL;
    const char *end = reading->end = strchr(reading->rest, '\n');
    const char *line = unicode_skip(reading->rest, end, UNICODE_UNSEEN);
    reading->rest = end + 1;
    reading->line++;
    const char *odd = unicode_false_line_end(line, end);
    if (odd)
        fail_character(reading, odd, "seems to end this line, but does not; use a line feed");
    if (odd || (*line == '[' && !begin_section(reading, line)))
        return NULL;
    const char *sign = line + strcspn(line, "=:\n");
    int key = (int)(unicode_trim_end(line, sign, UNICODE_UNSEEN) - line);
    reading->value = sign + 1;
    if (strchr("[;#\n", *line))
        (void)snprintf(out, (size_t)size, "\n");
    else
        (void)snprintf(out, (size_t)size, "%.*s%s\n", key < size / 2 ? key : size / 2, line,
                       sign < end ? "=" : "");
    return out;
}

// Returns the quote that closes the one at `open`, or NULL. No letter follows a closing quote.
static const char *closing_quote(const char *open, const char *end) {
    for (const char *at = open + 1; at < end; at++)
        if (*at == *open && (strchr(",.(];#", at[1]) || unicode_kind(at + 1) & UNICODE_UNSEEN))
            return at;
    return NULL;
}

// Finds where the value ends and its comment starts. Quotes hide a comment's mark if they open the
// value or an item of a list. `unclosed` tells whether such a quote is left open.
static const char *value_end(const char *at, const char *end, bool *unclosed) {
    for (bool starts_item = true, after_blank = false; at < end; at = unicode_next(at)) {
        if (after_blank && strchr(";#", *at))
            break;
        if (starts_item && strchr("\"'", *at)) {
            const char *close = closing_quote(at, end);
            *unclosed |= !close;
            at = close ?: at;
        }
        after_blank = unicode_kind(at) & (UNICODE_BLANK | UNICODE_SPACE);
        starts_item = *at == ',' || (starts_item && (after_blank || *at == '['));
    }
    return at;
}

// Reads the current line's value. A password may hold any character, so less is doubted in one.
static const char *read_value(Reading *reading, const char *key) {
    bool unclosed = false, secret = strcasestr(key, "password") && !strcasestr(key, "file");
    const char *end = value_end(reading->value, reading->end, &unclosed);
    const char *value = unquote(reading->arena, reading->value, (size_t)(end - reading->value));
    const char *last = strchr(value, 0);
    const char *odd = secret ? NULL : unicode_find(value, last, UNICODE_INVISIBLE);
    if (unicode_kind(value) == UNICODE_QUOTE &&
        (!secret || unicode_trim_end(value, last, UNICODE_QUOTE) < last))
        odd = value;
    if (odd)
        fail_character(reading, odd, "is in this value; type it again");
    if (unclosed && (end < reading->end || !(secret || strstr(value, "://"))))
        error_set(reading->error, SQLSTATE_CONFIG, "%s: a quote is never closed", place(reading));
    return value;
}

static int on_value(void *data, const char *section, const char *key, const char *value) {
    (void)section;
    (void)value;
    Reading *reading = data;
    Arena *arena = reading->arena;
    // A malformed line may hold a secret. It is reported by its number alone, because the error for
    // an unknown key would quote it.
    if (key[strspn(key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-")])
        return 0;
    SettingValue read = {arena_strdup(arena, key), read_value(reading, key), place(reading)};
    vec_push(arena, &reading->section->values, arena_copy(arena, &read, sizeof read));
    return 1;
}

bool sections_read(Arena *arena, const char *path, Sections *sections, Error *error) {
    Buf text = {0};
    if (!file_read_text(path, &text, error))
        return false;
    Reading reading = {.arena = arena,
                       .path = path,
                       .rest = buf_text(&text),
                       .sections = sections,
                       .section = &sections->common,
                       .error = error};
    int bad_line = ini_parse_stream(next_line, &reading, on_value, &reading);
    buf_free(&text);
    if (bad_line)
        error_set(error, SQLSTATE_CONFIG, "%s:%d: expected \"key = value\" or a [section]", path,
                  bad_line);
    return !error_is_set(error);
}
