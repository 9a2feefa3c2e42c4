// Writes the tokens of a constraint, or of a dimension's query, as SQL and parses that. Two forms
// that the SQL parser would reject are replaced on the way:
//
//     50%         becomes   0.50
//     UNIQUE c    becomes   count(DISTINCT c), which render_is_unique() recognises later
//
// It remembers which token each part of the SQL came from, so that errors can point into the file.
#pragma once

#include "policy/read/shape.h"

// A token, and where it stands in the SQL.
typedef struct RenderedToken {
    int offset; // in the SQL; a node's `position` is such an offset
    Location location;
    const Token *token;
    int literal;  // its number among the literals, or -1
    bool percent; // a percent sign was folded into it
} RenderedToken;

// One Rendering serves a constraint and its dimensions' queries, and gives each its own range of
// positions. So a position is enough to find a token.
typedef struct Rendering {
    Arena *arena; // for the SQL and the rendered tokens
    Arena *trees;
    Vec rendered_tokens; // of RenderedToken, by rising offset
    int length;
} Rendering;

// These return the parsed tree, or NULL and an error with a position. `literals` has a list of
// Value for each literal, whose first is written in its place. With NULL, the tokens keep their own
// values.
Expr *render_expression(Rendering *rendering, Tokens tokens, const Vec *literals, Error *error);
Query *render_query(Rendering *rendering, Tokens tokens, Error *error);

// Returns the token at this position of the SQL, or NULL.
const RenderedToken *render_token_at(const Rendering *rendering, int position);
// Returns the token of a number or a string, with or without a minus sign. NULL for any other
// expression.
const RenderedToken *render_literal(const Rendering *rendering, const Expr *expr);
bool render_is_unique(const Rendering *rendering, const Expr *expr);
// Puts "file:line:column: " before the error's message. The location is that of the error's
// position, or `otherwise` if it has none.
bool render_locate(const Rendering *rendering, Location otherwise, Error *error);
