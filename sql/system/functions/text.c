// Functions on text, and matching it with patterns.
#include "sql/system/functions/cast.h"

#include "base/text.h"
#include "sql/system/functions/names.h"
#include "sql/system/values/pattern.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static Value between(const Call *call, const char *start, const char *end) {
    return value_text(start ? arena_strndup(call->context->arena, start, (size_t)(end - start))
                            : NULL);
}

static int64_t length_of(Value text) {
    return (int64_t)text_utf8_count(text.text, (size_t)text.count);
}

// Where the character of this number starts, counting from 0, or the nearest end of the text.
static const char *character(Value text, int64_t number) {
    return text.text +
           text_utf8_skip(text.text, (size_t)text.count, number < 0 ? 0 : (size_t)number);
}

static Value length(const Call *call) {
    return value_integer(*call->name == 'o' ? call->args->count : length_of(*call->args));
}

// Only ASCII letters have case, as in the C collation.
static Value change_case(const Call *call) {
    char *text = text_lower(call->context->arena, call->args->text);
    for (char *c = text; *call->name != 'l' && *c; c++)
        if (*call->name == 'u' || c == text || !isalnum((unsigned char)c[-1]))
            *c = (char)toupper((unsigned char)*c);
    return value_text(text);
}

static Value substring(const Call *call) {
    int64_t start = call->args[1].integer - 1;
    int64_t count = call->count > 2 ? call->args[2].integer : UINT32_MAX;
    if (count < 0)
        return FUNCTIONS_FAIL(call->context, "22011", "negative substring length not allowed");
    return between(call, character(*call->args, start), character(*call->args, start + count));
}

static Value position(const Call *call) {
    const char *text = call->args[0].text, *found = strstr(text, call->args[1].text);
    return value_integer(found ? (int64_t)text_utf8_count(text, (size_t)(found - text)) + 1 : 0);
}

static Value trim(const Call *call) {
    const char *set = call->count > 1 ? call->args[1].text : " ", *start = NULL, *end = NULL;
    const char *text = call->args->text, *limit = text + call->args->count;
    for (const char *at = text, *next; at < limit; at = next) {
        next = at + text_utf8_skip(at, (size_t)(limit - at), 1);
        quota_spend(1 + strlen(set) / 64);
        if (memmem(set, strlen(set), at, (size_t)(next - at)))
            continue;
        start = start ? start : at;
        end = next;
    }
    if (!start)
        return value_text("");
    return between(call, *call->name == 'r' ? text : start, *call->name == 'l' ? limit : end);
}

// Takes the value by its type's output, so a boolean is "t".
static const char *output(const Call *call, int index) {
    Value value = call->args[index];
    return value.form ? cast_output(call->context, value, call->types[index]) : NULL;
}

static Value concat(const Call *call) {
    bool separated = text_equal(call->name, "concat_ws"), first = true;
    if (separated && !call->args->form)
        return VALUE_NULL;
    Buf out = {0};
    for (int i = separated; i < call->count; i++) {
        if (!call->args[i].form)
            continue;
        buf_add_text(&out, separated && !first ? call->args->text : "");
        buf_add_text(&out, output(call, i));
        first = false;
    }
    return value_finish(&out, call->context->arena);
}

static Value repeat(const Call *call) {
    Buf out = {0};
    for (int64_t i = 0; i < call->args[1].integer && call->args->count; i++)
        buf_add_text(&out, call->args->text);
    return value_finish(&out, call->context->arena);
}

// A separator that is NULL splits the text into its characters.
static Value split(const Call *call) {
    Vec pieces = {0};
    const char *at = call->args[0].text, *separator = call->args[1].text;
    if (!at)
        return VALUE_NULL;
    for (const char *end; !separator && *at; at = end) {
        end = at + text_utf8_skip(at, strnlen(at, 4), 1);
        vec_push(call->context->arena, &pieces, between(call, at, end).text);
    }
    if (!separator)
        return value_texts(call->context->arena, pieces);
    for (const char *end; *separator && (end = strstr(at, separator)); at = end + strlen(separator))
        vec_push(call->context->arena, &pieces, between(call, at, end).text);
    if (call->args->count)
        vec_push(call->context->arena, &pieces, at);
    return value_texts(call->context->arena, pieces);
}

// ---- Quoting

static Value quote_ident(const Call *call) {
    return value_text(names_quote(call->context->arena, call->args->text));
}

static void add_literal(Buf *out, const char *text) {
    buf_add_text(out, strchr(text, '\\') ? "E'" : "'");
    for (; *text; text++)
        buf_add(out, (char[]){*text, *text}, *text == '\'' || *text == '\\' ? 2 : 1);
    buf_add_char(out, '\'');
}

static void add_formatted(const Call *call, Buf *out, char kind, long index) {
    const char *text = index > 0 && index < call->count ? output(call, (int)index) : NULL;
    if (!kind || !strchr("sIL", kind))
        functions_refuse(call->context, "this specifier of format()");
    else if (index < 1 || index >= call->count)
        error_set(call->context->error, "22023", "too few arguments for format()");
    else if (kind == 'I' && !text)
        error_set(call->context->error, "22004",
                  "null values cannot be formatted as an SQL identifier");
    else if (!text)
        buf_add_text(out, kind == 'L' ? "NULL" : "");
    else if (kind == 'L')
        add_literal(out, text);
    else
        buf_add_text(out, kind == 'I' ? names_quote(call->context->arena, text) : text);
}

static Value format(const Call *call) {
    Buf out = {0};
    long index = 0;
    for (const char *at = call->args->text; at && !error_is_set(call->context->error) && *at;
         at++) {
        if (*at != '%' || *++at == '%') {
            buf_add_char(&out, *at);
            continue;
        }
        char *end = NULL;
        long given = strtol(at, &end, 10);
        index = *end == '$' ? given : index + 1;
        at = *end == '$' ? end + 1 : at;
        add_formatted(call, &out, *at, index);
    }
    return call->args->form ? value_finish(&out, call->context->arena) : VALUE_NULL;
}

// ---- Patterns

// Compiles each pattern once for a statement. Returns NULL on error.
static const Pattern *compiled(Context *context, const char *text, bool ignores_case) {
    void **place = map_place(context->arena, &context->patterns, text, strlen(text) + ignores_case);
    if (!*place)
        *place = (void *)pattern_compile(context->arena, text, ignores_case, context->error);
    return *place;
}

static bool has_flag(const Call *call, int index, char flag) {
    const char *flags = index < call->count ? call->args[index].text : "";
    quota_spend(strlen(flags));
    if (flags[strspn(flags, "gi")])
        functions_refuse(call->context, "the flags \"%s\" of a regular expression", flags);
    return strchr(flags, flag) != NULL;
}

// Looks for the second argument in the first, with the flags of argument number `flags`.
static bool find(const Call *call, int flags, const char *from, Match *match) {
    const Pattern *pattern =
        compiled(call->context, call->args[1].text, has_flag(call, flags, 'i'));
    return pattern && pattern_find(pattern, call->args->text, from, match);
}

// The operators ~ and ~~, each with ! before it for NOT, and * after it to ignore case.
static Value matches(const Call *call) {
    const char *text = call->args[1].text;
    if (strstr(call->name, "~~"))
        text = pattern_from_sql(call->context->arena, text, "\\", false);
    const Pattern *pattern = compiled(call->context, text, strchr(call->name, '*') != NULL);
    bool found = pattern && pattern_find(pattern, call->args->text, call->args->text, NULL);
    return value_integer(found != (*call->name == '!'));
}

static bool is_escape(const Call *call, Value escape) {
    return length_of(escape) <= 1 ||
           error_set(call->context->error, "22025", "invalid escape string");
}

static Value similar_to_escape(const Call *call) {
    if (call->count > 1 && !is_escape(call, call->args[1]))
        return VALUE_NULL;
    return value_text(pattern_from_sql(call->context->arena, call->args[0].text,
                                       call->count > 1 ? call->args[1].text : "\\", true));
}

// Rewrites a pattern of LIKE so that its escape character is the backslash.
static Value like_escape(const Call *call) {
    Value escape = call->args[1];
    if (!is_escape(call, escape))
        return VALUE_NULL;
    Buf out = {0};
    for (const char *at = call->args->text; *at; at++) {
        bool escaped = escape.count && text_starts_with(at, escape.text) && at[escape.count];
        at += escaped ? escape.count : 0;
        buf_add_text(&out, escaped || *at == '\\' ? "\\" : "");
        buf_add_char(&out, *at);
    }
    return value_finish(&out, call->context->arena);
}

static Value groups_of(const Call *call, const Match *match) {
    int count = match->groups ? match->groups : 1, first = match->groups > 0;
    Value *items = ARENA_ARRAY(call->context->arena, Value, count);
    for (int i = 0; i < count; i++)
        items[i] = between(call, match->start[first + i], match->end[first + i]);
    return value_list(items, count);
}

// Where to look for the next match, or NULL if there can be none.
static const char *after(const Match *match) {
    const char *end = match->end[0];
    if (!end || end > match->start[0])
        return end;
    return *end ? end + text_utf8_skip(end, strnlen(end, 4), 1) : NULL;
}

static Value regexp_match(const Call *call) {
    Match match;
    return find(call, 2, call->args->text, &match) ? groups_of(call, &match) : VALUE_NULL;
}

static Value regexp_matches(const Call *call) {
    Value *items = ARENA_ARRAY(call->context->arena, Value, call->args->count + 1);
    int count = 0;
    Match match;
    for (const char *at = call->args->text; at && find(call, 2, at, &match);
         at = has_flag(call, 2, 'g') ? after(&match) : NULL)
        items[count++] = groups_of(call, &match);
    return value_list(items, count);
}

static Value regexp_split(const Call *call) {
    Vec pieces = {0};
    const char *rest = call->args->text;
    Match match;
    for (const char *at = rest; at && find(call, 2, at, &match); at = after(&match)) {
        if (match.end[0] == rest || !*match.start[0])
            continue;
        vec_push(call->context->arena, &pieces, between(call, rest, match.start[0]).text);
        rest = match.end[0];
    }
    vec_push(call->context->arena, &pieces, rest);
    return value_texts(call->context->arena, pieces);
}

static void add_replacement(Buf *out, const char *text, const Match *match) {
    for (const char *at = text; *at; at++) {
        if (*at != '\\' || !at[1] || !strchr("123456789&\\", at[1]) || *++at == '\\') {
            buf_add_char(out, *at);
            continue;
        }
        quota_spend(1);
        int group = *at == '&' ? 0 : *at - '0';
        if (match->start[group])
            buf_add(out, match->start[group], (size_t)(match->end[group] - match->start[group]));
    }
}

static Value regexp_replace(const Call *call) {
    Buf out = {0};
    const char *rest = call->args->text;
    Match match;
    for (const char *at = rest; at && find(call, 3, at, &match);
         at = has_flag(call, 3, 'g') ? after(&match) : NULL) {
        buf_add(&out, rest, (size_t)(match.start[0] - rest));
        add_replacement(&out, call->args[2].text, &match);
        rest = match.end[0];
    }
    buf_add_text(&out, rest);
    return value_finish(&out, call->context->arena);
}

#define PADDING "left(repeat($3, $2), greatest($2 - length($1), 0))"

const Builtin functions_of_text[] = {
    {"||", "text text", "text", .run = concat},
    {"||", "text any", "text", .sql = "$1 || $2::text"},
    {"||", "any text", "text", .sql = "$1::text || $2"},
    {"concat", "any ...", "text", concat, .flags = BUILTIN_TAKES_NULL},
    {"concat_ws", "text any ...", "text", concat, .flags = BUILTIN_TAKES_NULL},
    {"length char_length character_length octet_length", "text", "int4", .run = length},
    {"lower upper initcap", "text", "text", .run = change_case},
    {"substring", "text text", "text", .sql = "(regexp_match($1, $2))[1]"},
    {"substring substr", "text int4 ? int4", "text", .run = substring},
    {"left", "text int4", "text",
     .sql = "substr($1, 1, CASE WHEN $2 < 0 THEN greatest(length($1) + $2, 0) ELSE $2 END)"},
    {"right", "text int4", "text",
     .sql = "substr($1, CASE WHEN $2 < 0 THEN 1 - $2 ELSE length($1) - $2 + 1 END)"},
    {"strpos position", "text text", "int4", .run = position},
    {"starts_with ^@", "text text", "bool", .sql = "strpos($1, $2) = 1"},
    {"btrim ltrim rtrim", "text ? text", "text", .run = trim},
    {"repeat", "text int4", "text", .run = repeat},
    {"lpad", "text int4", "text", .sql = "lpad($1, $2, ' ')"},
    {"rpad", "text int4", "text", .sql = "rpad($1, $2, ' ')"},
    {"lpad", "text int4 text", "text", .sql = PADDING " || left($1, greatest($2, 0))"},
    {"rpad", "text int4 text", "text", .sql = "left($1, greatest($2, 0)) || " PADDING},
    {"replace", "text text text", "text",
     .sql = "array_to_string(string_to_array($1, $2), $3) || left($2, 0)"},
    {"string_to_array", "text text", "text[]", split, .flags = BUILTIN_TAKES_NULL},
    {"split_part", "text text int4", "text",
     .sql = "coalesce((string_to_array($1, $2))[CASE WHEN $3 > 0 THEN $3 ELSE "
            "cardinality(string_to_array($1, $2)) + $3 + 1 END], '') || left($1 || $2 || $3, 0)"},
    {"quote_ident", "text", "text", .run = quote_ident},
    {"quote_literal", "any", "text", .sql = "nullif(format('%L', $1::text), 'NULL')"},
    {"quote_nullable", "any", "text", .sql = "format('%L', $1::text)"},
    {"format", "text ? any ...", "text", format, .flags = BUILTIN_TAKES_NULL},
    {"~ !~ ~* !~* ~~ !~~ ~~* !~~*", "text text", "bool", .run = matches},
    {"regexp_like", "text text", "bool", .sql = "$1 ~ $2"},
    {"like_escape", "text text", "text", .run = like_escape},
    {"similar_to_escape", "text ? text", "text", .run = similar_to_escape},
    {"regexp_match", "text text ? text", "text[]", .run = regexp_match},
    {"regexp_matches", "text text ? text", "text[]", regexp_matches, .flags = BUILTIN_SET},
    {"regexp_replace", "text text text ? text", "text", .run = regexp_replace},
    {"regexp_split_to_array", "text text ? text", "text[]", .run = regexp_split},
    {"regexp_split_to_table", "text text ? text", "text", regexp_split, .flags = BUILTIN_SET},
    {0},
};
