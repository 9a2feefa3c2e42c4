// Splits lists of SQL names, and quotes names for messages.
#include "sql/catalog/name.h"

#include "base/buf.h"

#include <string.h>

enum {
    NAME_MAX_BYTES = 63
};

static const char SPACE[] = " \t\r\n\f\v";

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
