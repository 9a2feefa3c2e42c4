#include "policy/read/render.h"

#include "base/text.h"
#include "policy/read/number.h"
#include "sql/parse/parse.h"

// `10 % 3` and `10 % -3` are remainders; `50% - 3` is a percentage.
static bool is_percent(Tokens tokens, int number) {
    const Token *sign = token_at(tokens, number + 1), *next = token_at(tokens, number + 2);
    if (tokens.items[number].kind != TOKEN_NUMBER || !token_is(sign, "%"))
        return false;
    if (token_among(next, "+ -")) {
        int column = next->spot.column;
        return column == sign->spot.column + 1 ||
               token_at(tokens, number + 3)->spot.column != column + 1;
    }
    return !token_is_operand(next) && !token_is(next, "(");
}

// The index of the last token of `a.b`, `f(a)` or `(a)`, or `first - 1` if none starts there.
static int operand_end(Tokens tokens, int first) {
    int at = first;
    if (token_is_name(token_at(tokens, at)))
        for (at++; token_is(token_at(tokens, at), ".") && token_is_name(token_at(tokens, at + 1));)
            at += 2;
    return token_is(token_at(tokens, at), "(") ? token_closing(tokens, at) : at - 1;
}

static void add_literal(Buf *sql, Piece *piece, const char *text, bool percent) {
    bool negative = text[0] == '-';
    buf_add_text(sql, negative ? "(" : "");
    piece->percent = percent;
    if (percent)
        number_add_percent(sql, text);
    else
        buf_add_text(sql, text);
    buf_add_text(sql, negative ? ")" : "");
}

// The text starts with as many spaces as earlier ones had bytes.
static const char *render(Rendering *rendering, Tokens tokens, const Vec *literals) {
    Buf sql = {0};
    buf_printf(&sql, "%*s", rendering->length, "");
    for (int i = 0, literal = 0, unique_end = -1; i < tokens.count; i++) {
        const Token *token = &tokens.items[i];
        Piece *piece = ARENA_NEW(rendering->arena, Piece);
        // Strings on two lines are one string in SQL.
        buf_add_char(&sql, token->spot.line == token_at(tokens, i - 1)->spot.line ? ' ' : '\n');
        *piece = (Piece){(int)sql.length, token->spot, token, -1, false};
        vec_push(rendering->arena, &rendering->pieces, piece);
        if (token_is_literal(token)) {
            const Value *value = literals ? literals[literal].items[0] : NULL;
            bool continued = token_at(tokens, i + 1)->kind == TOKEN_STRING;
            piece->literal = literals && !continued ? literal : -1;
            literal++;
            piece->spot = value ? value->spot : token->spot;
            add_literal(&sql, piece, value ? value->text : token->text, is_percent(tokens, i));
            i += piece->percent;
        } else if (i > unique_end && token_is(token, "unique") &&
                   !token_is(token_at(tokens, i - 1), ".") && operand_end(tokens, i + 1) > i) {
            buf_add_text(&sql, "pg_catalog.count(DISTINCT");
            unique_end = operand_end(tokens, i + 1);
        } else {
            buf_add_text(&sql, token->text);
        }
        if (i == unique_end)
            buf_add_char(&sql, ')');
    }
    rendering->length = (int)sql.length + 1;
    return buf_finish(&sql, rendering->arena);
}

// A stray ")" could otherwise close a parenthesis that the SQL parser puts around the text.
static bool check_parentheses(const Rendering *rendering, int first, Error *error) {
    Vec open = {0};
    for (int i = first; i < rendering->pieces.count; i++) {
        Piece *piece = rendering->pieces.items[i];
        if (token_is(piece->token, "(")) {
            vec_push(rendering->arena, &open, piece);
        } else if (token_is(piece->token, ")") && open.count-- == 0) {
            error_set(error, SQLSTATE_SYNTAX, "this parenthesis closes nothing");
            return error_at(error, piece->offset);
        }
    }
    if (open.count == 0)
        return true;
    error_set(error, SQLSTATE_SYNTAX, "this parenthesis is never closed");
    return error_at(error, ((Piece *)open.items[open.count - 1])->offset);
}

Expr *render_expression(Rendering *rendering, Tokens tokens, const Vec *literals, Error *error) {
    int first = rendering->pieces.count;
    const char *sql = render(rendering, tokens, literals);
    if (!check_parentheses(rendering, first, error))
        return NULL;
    return parse_expression(rendering->trees, sql, true, error);
}

Query *render_query(Rendering *rendering, Tokens tokens, Error *error) {
    return parse_query(rendering->trees, render(rendering, tokens, NULL), true, error);
}

const Piece *render_piece(const Rendering *rendering, int position) {
    int low = 0, high = rendering->pieces.count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (((const Piece *)rendering->pieces.items[middle])->offset <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? rendering->pieces.items[low - 1] : NULL;
}

const Piece *render_literal(const Rendering *rendering, const Expr *expr) {
    bool minus = expr->kind == EXPR_OP && expr->args.count == 1 && text_equal(expr->text, "-");
    const Expr *constant = minus ? tree_arg(expr, 0) : expr;
    if (constant->kind != EXPR_NUMBER && constant->kind != EXPR_STRING)
        return NULL;
    const Piece *piece = render_piece(rendering, expr->position);
    return piece && piece->literal >= 0 ? piece : NULL;
}

bool render_is_unique(const Rendering *rendering, const Expr *expr) {
    const Piece *piece = expr->kind == EXPR_CALL ? render_piece(rendering, expr->position) : NULL;
    return piece && expr->distinct && token_is(piece->token, "unique");
}

bool render_locate(const Rendering *rendering, Spot otherwise, Error *error) {
    const Piece *piece = render_piece(rendering, error->position - 1);
    return token_locate(error, piece ? piece->spot : otherwise);
}
