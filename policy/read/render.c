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
        int column = next->location.column;
        return column == sign->location.column + 1 ||
               token_at(tokens, number + 3)->location.column != column + 1;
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

static void add_literal(Buf *sql, RenderedToken *rendered, const char *text, bool percent) {
    bool negative = text[0] == '-';
    buf_add_text(sql, negative ? "(" : "");
    rendered->percent = percent;
    if (percent)
        number_add_percent(sql, text);
    else
        buf_add_text(sql, text);
    buf_add_text(sql, negative ? ")" : "");
}

// Returns the SQL. It is padded with spaces to start where the rendering's previous text ended, so
// that the parser's positions are unique across all the texts.
static const char *render(Rendering *rendering, Tokens tokens, const Vec *literals) {
    Buf sql = {0};
    buf_printf(&sql, "%*s", rendering->length, "");
    for (int i = 0, literal = 0, unique_end = -1; i < tokens.count; i++) {
        const Token *token = &tokens.items[i];
        RenderedToken *rendered = ARENA_NEW(rendering->arena, RenderedToken);
        // Line breaks are kept, because SQL joins two strings that a line break separates.
        buf_add_char(&sql,
                     token->location.line == token_at(tokens, i - 1)->location.line ? ' ' : '\n');
        *rendered = (RenderedToken){(int)sql.length, token->location, token, -1, false};
        vec_push(rendering->arena, &rendering->rendered_tokens, rendered);
        if (token_is_literal(token)) {
            const Value *value = literals ? literals[literal].items[0] : NULL;
            bool continued = token_at(tokens, i + 1)->kind == TOKEN_STRING;
            rendered->literal = literals && !continued ? literal : -1;
            literal++;
            rendered->location = value ? value->location : token->location;
            add_literal(&sql, rendered, value ? value->text : token->text, is_percent(tokens, i));
            i += rendered->percent;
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

// Checks that the parentheses match. A stray ")" could otherwise close the one that
// parse_expression() puts around the text.
static bool check_parentheses(const Rendering *rendering, int first, Error *error) {
    Vec open = {0};
    for (int i = first; i < rendering->rendered_tokens.count; i++) {
        RenderedToken *rendered = rendering->rendered_tokens.items[i];
        if (token_is(rendered->token, "(")) {
            vec_push(rendering->arena, &open, rendered);
        } else if (token_is(rendered->token, ")") && open.count-- == 0) {
            error_set(error, SQLSTATE_SYNTAX, "this parenthesis closes nothing");
            return error_at(error, rendered->offset);
        }
    }
    if (open.count == 0)
        return true;
    error_set(error, SQLSTATE_SYNTAX, "this parenthesis is never closed");
    return error_at(error, ((RenderedToken *)open.items[open.count - 1])->offset);
}

Expr *render_expression(Rendering *rendering, Tokens tokens, const Vec *literals, Error *error) {
    int first = rendering->rendered_tokens.count;
    const char *sql = render(rendering, tokens, literals);
    if (!check_parentheses(rendering, first, error))
        return NULL;
    return parse_expression(rendering->trees, sql, true, error);
}

Query *render_query(Rendering *rendering, Tokens tokens, Error *error) {
    return parse_query(rendering->trees, render(rendering, tokens, NULL), true, error);
}

const RenderedToken *render_token_at(const Rendering *rendering, int position) {
    int low = 0, high = rendering->rendered_tokens.count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (((const RenderedToken *)rendering->rendered_tokens.items[middle])->offset <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? rendering->rendered_tokens.items[low - 1] : NULL;
}

const RenderedToken *render_literal(const Rendering *rendering, const Expr *expr) {
    bool minus = expr->kind == EXPR_OP && expr->args.count == 1 && text_equal(expr->text, "-");
    const Expr *constant = minus ? tree_arg(expr, 0) : expr;
    if (constant->kind != EXPR_NUMBER && constant->kind != EXPR_STRING)
        return NULL;
    const RenderedToken *rendered = render_token_at(rendering, expr->position);
    return rendered && rendered->literal >= 0 ? rendered : NULL;
}

bool render_is_unique(const Rendering *rendering, const Expr *expr) {
    const RenderedToken *rendered =
        expr->kind == EXPR_CALL ? render_token_at(rendering, expr->position) : NULL;
    return rendered && expr->distinct && token_is(rendered->token, "unique");
}

bool render_locate(const Rendering *rendering, Location otherwise, Error *error) {
    const RenderedToken *rendered = render_token_at(rendering, error->position - 1);
    return token_locate(error, rendered ? rendered->location : otherwise);
}
