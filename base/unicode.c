#include "base/unicode.h"

#include "base/buf.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <stringprep.h>

static const struct {
    unsigned first, last;
    UnicodeKind kind;
} ranges[] = {
    {0x80, 0x84, UNICODE_INVISIBLE},     {0x85, 0x85, UNICODE_LINE},
    {0x86, 0x9f, UNICODE_INVISIBLE},     {0xa0, 0xa0, UNICODE_SPACE},
    {0xad, 0xad, UNICODE_INVISIBLE},     {0x300, 0x34e, UNICODE_ACCENT},
    {0x34f, 0x34f, UNICODE_JOINER},      {0x350, 0x36f, UNICODE_ACCENT},
    {0x61c, 0x61c, UNICODE_JOINER},      {0x115f, 0x1160, UNICODE_INVISIBLE},
    {0x1161, 0x11c2, UNICODE_ACCENT},    {0x1680, 0x1680, UNICODE_SPACE},
    {0x180e, 0x180e, UNICODE_JOINER},    {0x2000, 0x200a, UNICODE_SPACE},
    {0x200b, 0x200b, UNICODE_INVISIBLE}, {0x200c, 0x200f, UNICODE_JOINER},
    {0x2010, 0x2015, UNICODE_LOOKALIKE}, {0x2018, 0x201f, UNICODE_QUOTE},
    {0x2028, 0x2029, UNICODE_LINE},      {0x202a, 0x202e, UNICODE_INVISIBLE},
    {0x202f, 0x202f, UNICODE_SPACE},     {0x205f, 0x205f, UNICODE_SPACE},
    {0x2060, 0x206f, UNICODE_INVISIBLE}, {0x2212, 0x2212, UNICODE_LOOKALIKE},
    {0x3000, 0x3000, UNICODE_SPACE},     {0x3099, 0x309a, UNICODE_ACCENT},
    {0x3164, 0x3164, UNICODE_INVISIBLE}, {0xfeff, 0xfeff, UNICODE_INVISIBLE},
    {0xff10, 0xff19, UNICODE_LOOKALIKE}, {0xff21, 0xff3a, UNICODE_LOOKALIKE},
    {0xff41, 0xff5a, UNICODE_LOOKALIKE}, {0xffa0, 0xffa0, UNICODE_INVISIBLE},
    {0xfff9, 0xfffc, UNICODE_INVISIBLE},
};

static unsigned code_at(const char *at) {
    unsigned code = (unsigned char)*at;
    if (code < 0x80)
        return code;
    const char *next = unicode_next(at);
    code &= 0x7fU >> (next - at);
    while (++at < next)
        code = code << 6 | ((unsigned char)*at & 0x3fU);
    return code;
}

const char *unicode_next(const char *at) {
    for (at++; (*at & 0xc0) == 0x80;)
        at++;
    return at;
}

UnicodeKind unicode_kind(const char *at) {
    unsigned code = code_at(at);
    if (code == 0 || (code > ' ' && code < 0x7f))
        return UNICODE_PLAIN;
    if (code == ' ' || code == '\t' || code == '\n' || code == '\r')
        return UNICODE_BLANK;
    if (code < 0x80)
        return code == '\v' || code == '\f' ? UNICODE_LINE : UNICODE_INVISIBLE;
    for (size_t i = 0; i < COUNT_OF(ranges) && ranges[i].first <= code; i++)
        if (code <= ranges[i].last)
            return ranges[i].kind;
    return UNICODE_PLAIN;
}

const char *unicode_name(Arena *arena, const char *at) {
    UnicodeKind kind = unicode_kind(at);
    const char *what = kind == UNICODE_SPACE       ? "a no-break or other special space"
                       : kind == UNICODE_LINE      ? "a line separator"
                       : kind == UNICODE_QUOTE     ? "a curly quote"
                       : kind == UNICODE_LOOKALIKE ? "a look-alike of an ASCII character"
                       : kind == UNICODE_ACCENT    ? "an accent apart from its letter"
                                                   : "an invisible character";
    return arena_printf(arena, "U+%04X (%s)", code_at(at), what);
}

const char *unicode_find(const char *start, const char *end, unsigned kinds) {
    for (const char *at = start; at < end; at = unicode_next(at)) {
        UnicodeKind kind = unicode_kind(at);
        if (kind == UNICODE_JOINER)
            kind = (at > start && at[-1] & 0x80) || *unicode_next(at) & 0x80 ? UNICODE_PLAIN
                                                                             : UNICODE_INVISIBLE;
        if (kind & kinds)
            return at;
    }
    return NULL;
}

const char *unicode_skip(const char *start, const char *end, unsigned kinds) {
    while (start < end && unicode_kind(start) & kinds)
        start = unicode_next(start);
    return start;
}

const char *unicode_trim_end(const char *start, const char *end, unsigned kinds) {
    while (end > start) {
        const char *last = end - 1;
        while (last > start && (*last & 0xc0) == 0x80)
            last--;
        if (!(unicode_kind(last) & kinds))
            break;
        end = last;
    }
    return end;
}

const char *unicode_false_line_end(const char *start, const char *end) {
    return unicode_find(unicode_skip(start, end, UNICODE_UNSEEN),
                        unicode_trim_end(start, end, UNICODE_UNSEEN), UNICODE_LINE);
}

const char *unicode_open_direction(const char *start, const char *end) {
    const char *outermost = NULL;
    int depth = 0;
    for (const char *at = start; at < end; at = unicode_next(at)) {
        unsigned code = code_at(at);
        if (code == '\n')
            depth = 0;
        else if (code == 0x202c || code == 0x2069)
            depth -= depth > 0;
        else if ((code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2068))
            outermost = depth++ ? outermost : at;
    }
    return depth ? outermost : NULL;
}

// libidn has only the normal form that also replaces look-alikes, so it is given nothing but the
// letters that have accents after them.
const char *unicode_compose(Arena *arena, const char *text) {
    Buf out = {0};
    for (const char *end = strchr(text, 0), *past; text < end; text = past) {
        past = unicode_skip(unicode_next(text), end, UNICODE_ACCENT);
        char *composed =
            past == unicode_next(text) ? NULL : stringprep_utf8_nfkc_normalize(text, past - text);
        buf_add(&out, composed ? composed : text,
                composed ? strlen(composed) : (size_t)(past - text));
        free(composed);
    }
    return buf_finish(&out, arena);
}

static bool is_revealed(const char *at, bool keep_lines) {
    unsigned code = code_at(at);
    bool is_tag_or_selector =
        (code >= 0xe0000 && code <= 0xe0fff) || (code >= 0xfe00 && code <= 0xfe0f);
    if (code == ' ' || (keep_lines && (code == '\n' || code == '\t')))
        return false;
    return is_tag_or_selector || unicode_kind(at) & UNICODE_UNSEEN;
}

const char *unicode_reveal(Arena *arena, const char *text, bool keep_lines) {
    Buf shown = {0};
    for (const char *end = strchr(text, 0); text < end;) {
        char character[5] = "";
        size_t width = text_utf8_width(text, (size_t)(end - text));
        memcpy(character, text, width);
        if (!width)
            buf_printf(&shown, "<%02X>", (unsigned char)*text);
        else if (is_revealed(character, keep_lines))
            buf_printf(&shown, "<U+%04X>", code_at(character));
        else
            buf_add_text(&shown, character);
        text += width ?: 1;
    }
    return buf_finish(&shown, arena);
}
