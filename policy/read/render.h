// Turns the tokens of a constraint or of a dimension's query into SQL, parses it, and remembers
// which token each part came from. `50%` becomes 0.50, and `UNIQUE c` a call of count(DISTINCT c)
// that render_is_unique() knows.
#pragma once

#include "policy/read/shape.h"

typedef struct RenderedToken {
    int offset; // in the SQL; a node's `position` is such an offset
    Location location;
    const Token *token;
    int literal;  // its number among the literals, or -1
    bool percent; // a percent sign was folded into it
} RenderedToken;

// One Rendering takes several texts, so that all their positions differ.
typedef struct Rendering {
    Arena *arena; // for the SQL and the pieces
    Arena *trees;
    Vec rendered_tokens; // of RenderedToken, by rising offset
    int length;
} Rendering;

// `literals` is as in a Clause, and may be NULL for the tokens' own values. NULL on error, which
// then has its position.
Expr *render_expression(Rendering *rendering, Tokens tokens, const Vec *literals, Error *error);
Query *render_query(Rendering *rendering, Tokens tokens, Error *error);

// The piece that holds this position, or NULL.
const RenderedToken *render_token_at(const Rendering *rendering, int position);
// The piece of a number or string, with or without a minus sign. NULL for any other expression.
const RenderedToken *render_literal(const Rendering *rendering, const Expr *expr);
bool render_is_unique(const Rendering *rendering, const Expr *expr);
// Puts "file:line:column: " before the error: that of its position, or else `otherwise`.
bool render_locate(const Rendering *rendering, Location otherwise, Error *error);
