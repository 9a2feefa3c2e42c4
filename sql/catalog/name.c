// Splits lists of SQL names, and quotes names for messages.
#include "sql/catalog/name.h"

#include "base/buf.h"
#include "base/text.h"

#include <string.h>

enum {
    NAME_MAX_BYTES = 63,
    LONGEST_LIST = 150, // a hint has room for two such lists
};

static const char SPACE[] = " \t\r\n\f\v";

// The words that PostgreSQL does not take for a column or a table.
static const char RESERVED[] =
    "all analyse analyze and any array as asc asymmetric authorization binary both case cast check "
    "collate collation column concurrently constraint create cross current_catalog current_date "
    "current_role current_schema current_time current_timestamp current_user default deferrable "
    "desc distinct do else end except false fetch for foreign freeze from full grant group having "
    "ilike in initially inner intersect into is isnull join lateral leading left like limit "
    "localtime localtimestamp natural not notnull null offset on only or order outer overlaps "
    "placing primary references returning right select session_user similar some symmetric "
    "system_user table tablesample then to trailing true union unique user using variadic verbose "
    "when where window with";

static const char *read_name(const char *text, char separator, Buf *name) {
    if (*text != '"') {
        for (; *text && *text != separator && !strchr(SPACE, *text); text++)
            buf_add_char(name, *text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text);
        return text;
    }
    for (text++; *text; text++) {
        if (*text == '"' && *++text != '"')
            break;
        buf_add_char(name, *text);
    }
    return text;
}

Vec name_split(Arena *arena, const char *text, char separator) {
    Vec names = {0};
    while (text && *(text += strspn(text, SPACE))) {
        Buf name = {0};
        text = read_name(text, separator, &name);
        if (name.length > NAME_MAX_BYTES) {
            size_t length = NAME_MAX_BYTES;
            while (length > 0 && ((unsigned char)name.data[length] & 0xc0) == 0x80)
                length--;
            buf_resize(&name, length);
        }
        vec_push(arena, &names, buf_finish(&name, arena));
        text += strspn(text, SPACE);
        text += *text == separator;
    }
    return names;
}

static void add_name(Buf *out, const char *name) {
    bool plain = name[0] && !(name[0] >= '0' && name[0] <= '9') &&
                 !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")];
    if (plain)
        buf_add_text(out, name);
    else
        buf_add_quoted(out, name, '"');
}

const char *name_display(Arena *arena, const char *schema, const char *name) {
    Buf out = {0};
    if (schema) {
        add_name(&out, schema);
        buf_add_char(&out, '.');
    }
    add_name(&out, name);
    return buf_finish(&out, arena);
}

static const char *word_in_sql(Arena *arena, const char *name) {
    const char *shown = name_display(arena, NULL, name);
    return text_among(shown, RESERVED) ? arena_printf(arena, "\"%s\"", name) : shown;
}

const char *name_in_sql(Arena *arena, const char *schema, const char *name) {
    const char *last = word_in_sql(arena, name);
    return schema ? arena_printf(arena, "%s.%s", word_in_sql(arena, schema), last) : last;
}

const char *name_list(Arena *arena, Vec names, const char *rest) {
    Buf text = {0};
    VEC_EACH (const char, name, names) {
        if (text.length > LONGEST_LIST) {
            buf_printf(&text, " and %s", rest);
            break;
        }
        buf_printf(&text, "%s%s", name_at ? ", " : "", word_in_sql(arena, name));
    }
    return buf_finish(&text, arena);
}
