#include "policy/read/cursor.h"

bool cursor_expect(Cursor *cursor, const char *symbol) {
    return cursor_accept(cursor, symbol) ||
           token_expected(cursor->error, cursor_peek(cursor, 0),
                          arena_printf(cursor->arena, "\"%s\"", symbol));
}

bool cursor_sees_name(const Cursor *cursor, int ahead) {
    const Token *token = cursor_peek(cursor, ahead);
    return token_is_name(token) || token->kind == TOKEN_HOLE;
}

bool cursor_word(Cursor *cursor, const char *what, const char **word) {
    const Token *token = cursor_peek(cursor, 0);
    if (!cursor_sees_name(cursor, 0) ||
        (token_among(token, "constraint on") && !token_is(cursor_peek(cursor, -1), ".")))
        return token_expected(cursor->error, token, what);
    cursor->at++;
    *word = token->kind == TOKEN_HOLE
                ? arena_strndup(cursor->arena, token->text, (size_t)token->length)
                : token_value(cursor->arena, token);
    return true;
}
