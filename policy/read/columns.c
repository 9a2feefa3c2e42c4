#include "policy/read/columns.h"

#include "base/buf.h"
#include "base/text.h"

enum {
    MAX_COLUMNS = 1600 // as many as a table can have
};

const ListedColumn *columns_find(Vec columns, const char *name) {
    VEC_EACH (const ListedColumn, column, columns)
        if (text_equal(column->name, name))
            return column;
    return NULL;
}

const char *columns_text(Arena *arena, Vec columns) {
    Buf text = {0};
    VEC_EACH (const ListedColumn, column, columns)
        buf_printf(&text, "%s%s", column_at ? ", " : "", column->name);
    return columns.count ? buf_finish(&text, arena) : "";
}

// Reads a column's name and adds it to the list. NULL on error.
static ListedColumn *parse_column(Cursor *cursor, Vec *columns) {
    ListedColumn *column = ARENA_NEW(cursor->arena, ListedColumn);
    column->location = cursor_peek(cursor, 0)->location;
    if (cursor_word(cursor, "a column", &column->name) && cursor_accept(cursor, ".")) {
        column->qualifier = column->name;
        cursor_word(cursor, "a column", &column->name);
    }
    if (error_is_set(cursor->error))
        return NULL;
    if (columns_find(*columns, column->name))
        token_fail(cursor->error, column->location, "the column \"%s\" is listed twice",
                   column->name);
    if (columns->count == MAX_COLUMNS)
        token_fail(cursor->error, column->location, "a list may have at most %d columns",
                   MAX_COLUMNS);
    vec_push(cursor->arena, columns, column);
    return error_is_set(cursor->error) ? NULL : column;
}

bool columns_parse_names(Cursor *cursor, Vec *columns) {
    while (parse_column(cursor, columns))
        if (!cursor_accept(cursor, ","))
            return true;
    return false;
}

// Whether the next token ends a key. A column may be called "totals" or "source", so such a word
// starts a clause only where no operand can stand.
static bool ends_key(const Cursor *cursor) {
    const Token *token = cursor_peek(cursor, 0), *before = cursor_peek(cursor, -1);
    if (token_among(token, "as constraint"))
        return !token_is(before, ".");
    return token_among(token, "totals " CURSOR_CLAUSES) && !token_among(before, "by zone") &&
           (token_is_operand(before) || token_among(before, ") ] end"));
}

// Takes the tokens up to a comma or a closing parenthesis that is outside all brackets.
static Tokens take_expression(Cursor *cursor, bool key) {
    int first = cursor->at;
    for (int depth = 0; cursor->at < cursor->tokens.count; cursor->at++) {
        const Token *token = cursor_peek(cursor, 0);
        if (depth == 0 && (token_among(token, ", ) ]") || (key && ends_key(cursor))))
            break;
        depth += token_among(token, "( [") - token_among(token, ") ]");
    }
    return token_slice(cursor->tokens, first, cursor->at);
}

static bool parse_key(Cursor *cursor, Vec *keys) {
    int first = cursor->at;
    Tokens expression = take_expression(cursor, true);
    if (expression.count && cursor_accept(cursor, "as")) {
        ListedColumn *key = parse_column(cursor, keys);
        if (key)
            key->expression = expression;
        return key != NULL;
    }
    cursor->at = first;
    bool named = expression.count == 0 || cursor_sees_name(cursor, 0);
    if (named && !parse_column(cursor, keys))
        return false;
    if (named && (cursor->at == first + expression.count || cursor_sees_name(cursor, 0)))
        return true;
    token_fail(cursor->error, expression.items[0].location,
               "a key that is an expression needs AS and the column that it stands for");
    return error_hint(cursor->error, "Write it as in GROUP BY date_trunc('month', day) AS day.");
}

bool columns_parse_keys(Cursor *cursor, Vec *keys) {
    while (parse_key(cursor, keys))
        if (!cursor_accept(cursor, ","))
            return true;
    return false;
}

bool columns_parse_masks(Cursor *cursor, Vec *masks) {
    if (!cursor_expect(cursor, "("))
        return false;
    do {
        ListedColumn *mask = parse_column(cursor, masks);
        if (!mask || !cursor_expect(cursor, "="))
            return false;
        mask->expression = take_expression(cursor, false);
        if (!mask->expression.count)
            return token_expected(cursor->error, cursor_peek(cursor, 0), "an expression");
    } while (cursor_accept(cursor, ","));
    return cursor_expect(cursor, ")");
}
