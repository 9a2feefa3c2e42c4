#include "proxy/identity/users.h"

#include "base/file.h"
#include "base/text.h"
#include "base/unicode.h"

#include <string.h>

static const char *past_blanks(const char *text) {
    return unicode_skip(text, strchr(text, 0), UNICODE_UNSEEN);
}

// A word, or a text in double quotes. NULL if there is neither.
static const char *take_field(Arena *arena, const char **line) {
    const char *at = past_blanks(*line);
    if (*at != '"') {
        const char *end = strchr(at, 0);
        size_t length = (size_t)((unicode_find(at, end, UNICODE_UNSEEN) ?: end) - at);
        *line = at + length;
        return length ? arena_strndup(arena, at, length) : NULL;
    }
    char *field = arena_alloc(arena, strlen(at)), *end = field;
    for (at++; *at && (*at != '"' || at[1] == '"'); at++) {
        at += *at == '"';
        *end++ = *at;
    }
    *line = at + (*at == '"');
    return *at ? field : NULL;
}

static bool is_blank(const char *line) {
    return strchr("#;", *past_blanks(line)) != NULL;
}

static bool fail_line(Error *error, const char *cause) {
    error_set(error, SQLSTATE_CONFIG, "expected a user's name and a SCRAM-SHA-256 secret%s", cause);
    return error_hint(error, "\"pgweir passwd NAME\" prints such a line.");
}

static bool fail_character(Arena *arena, const char *at, Error *error) {
    return fail_line(error, arena_printf(arena, ", found %s", unicode_name(arena, at)));
}

static bool add_user(Arena *arena, Users *users, const char *line, Error *error) {
    const char *odd = unicode_false_line_end(line, strchr(line, 0));
    if (odd || is_blank(line))
        return !odd || fail_character(arena, odd, error);
    const char *name = take_field(arena, &line), *text = take_field(arena, &line);
    if (!name || !text)
        return fail_line(error, "");
    odd = unicode_kind(name) == UNICODE_QUOTE
              ? name
              : unicode_find(name, strchr(name, 0), UNICODE_INVISIBLE);
    if (odd)
        return fail_character(arena, odd, error);
    if (!is_blank(line) && strstr(line, "SCRAM-SHA-256$"))
        return fail_line(error, ", found a secret after the second field");
    if (!text[0])
        return true;
    ScramSecret *secret = ARENA_NEW(arena, ScramSecret);
    if (!scram_parse_secret(text, secret))
        return fail_line(error, text_starts_with(text, "md5") ? ", found an MD5 hash" : "");
    if (map_get(&users->secrets, name))
        return error_set(error, SQLSTATE_CONFIG, "user \"%s\" is listed twice", name);
    map_put(arena, &users->secrets, name, secret);
    if (!users->first)
        users->first = secret;
    return true;
}

Users *users_read(Arena *arena, const char *path, Error *error) {
    Buf text = {0};
    if (!file_read_text(path, &text, error))
        return NULL;
    Users *users = ARENA_NEW(arena, Users);
    char *rest = buf_finish(&text, arena);
    for (int number = 1; rest; number++) {
        const char *line = strsep(&rest, "\n");
        if (!add_user(arena, users, line, error)) {
            error_prefix(error, "%s:%d: ", path, number);
            return NULL;
        }
    }
    if (!users->first)
        error_set(error, SQLSTATE_CONFIG, "%s: the auth file lists no user", path);
    return users->first ? users : NULL;
}

void users_secret(const Users *users, const char *name, ScramSecret *secret) {
    const ScramSecret *known = map_get(&users->secrets, name);
    scram_mock_secret(users->first, name, secret); // always, so that both cases take as long
    if (known)
        *secret = *known;
}

void users_print_line(const char *name, const char *password, Buf *out) {
    buf_add_quoted(out, name, '"');
    buf_add_text(out, " \"");
    scram_print_secret(password, out);
    buf_add_text(out, "\"\n");
}
