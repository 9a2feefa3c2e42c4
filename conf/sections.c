// Reads the settings file with inih, and notes the line of each value for error messages.
#include "conf/sections.h"

#include "base/file.h"
#include "base/text.h"

#include <ini.h>
#include <stdio.h>
#include <string.h>

typedef struct Reading {
    Arena *arena;
    const char *path, *rest;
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
    while (length && strchr(" \t", text[0]))
        text++, length--;
    while (length && strchr(" \t", text[length - 1]))
        length--;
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
    bool closed = *after == ']' && strchr("\n;#", after[1 + strspn(after + 1, " \t")]);
    if (closed && strcasecmp(heading, "pgweir") == 0) {
        reading->section = &reading->sections->common;
        return true;
    }
    size_t word = strcspn(heading, " \t");
    if (closed && heading[word] && word == strlen("database") &&
        strncasecmp(heading, "database", word) == 0)
        return begin_database(reading,
                              unquote(reading->arena, heading + word, strlen(heading + word)));
    error_set(reading->error, SQLSTATE_CONFIG, "%s: unknown section %.*s", place(reading),
              (int)strcspn(line, "\n"), line);
    return error_hint(reading->error, "The sections are [pgweir] and [database NAME].");
}

// Hands inih the next line. Its indentation is dropped, or inih would take the line for a
// continuation of the value above it.
static char *next_line(char *out, int size, void *data) {
    Reading *reading = data;
    const char *line = reading->rest + strspn(reading->rest, " \t");
    if (!*line)
        return NULL;
    int length = (int)strcspn(line, "\n") + 1;
    reading->rest = line + length;
    reading->line++;
    if (*line == '[' && !begin_section(reading, line))
        return NULL;
    (void)snprintf(out, (size_t)size, "%.*s", *line == '[' ? 0 : length, line);
    return out;
}

static int on_value(void *data, const char *section, const char *key, const char *value) {
    (void)section;
    Reading *reading = data;
    Arena *arena = reading->arena;
    // A malformed line may hold a secret. It is reported by its number alone, because the error for
    // an unknown key would quote it.
    if (key[strspn(key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-")])
        return 0;
    SettingValue read = {arena_strdup(arena, key), unquote(arena, value, strlen(value)),
                         place(reading)};
    vec_push(arena, &reading->section->values, arena_copy(arena, &read, sizeof read));
    return 1;
}

bool sections_read(Arena *arena, const char *path, Sections *sections, Error *error) {
    Buf text = {0};
    if (!file_read_text(path, &text, error))
        return false;
    Reading reading = {arena, path, buf_text(&text), 0, sections, &sections->common, error};
    ini_use_stack = false;
    ini_initial_alloc = ini_max_line = (int)text.length + 3; // no line is cut
    ini_inline_comment_prefixes = ";#";
    int bad_line = ini_parse_stream(next_line, &reading, on_value, &reading);
    buf_free(&text);
    if (bad_line)
        error_set(error, SQLSTATE_CONFIG, "%s:%d: expected \"key = value\" or a [section]", path,
                  bad_line);
    return !error_is_set(error);
}
