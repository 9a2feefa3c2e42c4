#include "proxy/identity/users.h"

#include "base/file.h"

#include <string.h>

// A word, or a text in double quotes. NULL if there is neither.
static const char *take_field(Arena *arena, const char **line) {
    const char *at = *line + strspn(*line, " \t");
    if (*at != '"') {
        size_t length = strcspn(at, " \t");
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
    return strchr("#;", line[strspn(line, " \t")]) != NULL;
}

static bool add_user(Arena *arena, Users *users, const char *line, Error *error) {
    const char *name = take_field(arena, &line), *text = take_field(arena, &line);
    ScramSecret *secret = ARENA_NEW(arena, ScramSecret);
    if (!name || !text || !is_blank(line) || !scram_parse_secret(text, secret)) {
        error_set(error, SQLSTATE_CONFIG, "expected a user's name and a SCRAM-SHA-256 secret");
        return error_hint(error, "\"pgweir passwd NAME\" prints such a line.");
    }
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
        if (!is_blank(line) && !add_user(arena, users, line, error)) {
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
