// Cuts the text of a policy file (PGN) into tokens, and reports errors by file, line and column.
// The tokens are those of PostgreSQL's SQL, and also a template's {holes} and f"strings". Comments
// are skipped.
#pragma once

#include "base/error.h"
#include "base/vec.h"

// A place in a file. Lines and columns count from 1, and columns count characters.
typedef struct Location {
    const char *file;
    int line, column;
} Location;

typedef enum TokenKind {
    TOKEN_END,
    TOKEN_WORD,
    TOKEN_QUOTED,   // "name"
    TOKEN_NUMBER,   // with its minus sign, if it follows a comparison
    TOKEN_STRING,   // 'text'
    TOKEN_VERBATIM, // any other constant: E'..', $$..$$, B'..'
    TOKEN_FORMAT,   // f"text {expression}"
    TOKEN_HOLE,     // {name}
    TOKEN_SYMBOL,   // an operator or punctuation
} TokenKind;

// How a constant was written in a CSV file, where its meaning depends on the type beside it. Each
// form makes its own shape, so collapsing leaves a value of each for the compiler to judge.
typedef enum CellForm {
    CELL_NONE,           // not from a cell, or a plain string
    CELL_NUMBER,         // 90210, which may be meant as text, as may the next three
    CELL_FLOATED,        // 1001.0
    CELL_MAYBE_GROUPED,  // 1.125
    CELL_LIKELY_GROUPED, // 1.500, or 1.125 between semicolons
    CELL_NAN,
    CELL_DATE, // 01.06.2024
    CELL_FORMS,
} CellForm;

typedef struct Token {
    const char *text; // as written, quotes included; no NUL follows it
    Location location;
    int length;
    TokenKind kind : 8;
    bool braced : 1; // a word alone in the braces of an f-string: a column, or a template's hole
    CellForm cell : 3;
} Token;

// A run of tokens that someone else owns.
typedef struct Tokens {
    const Token *items;
    int count;
} Tokens;

typedef struct Lexer {
    const char *at, *end;
    Location location;
    bool after_number, after_comparison;
    Error *error;
} Lexer;

// Starts a lexer on the text up to `end`, where `location` is its start. The byte at `end` must be
// readable.
Lexer token_lexer(const char *text, const char *end, Location location, Error *error);
// Returns the next token. At the end of the text, or after an error, it is a TOKEN_END.
Token token_next(Lexer *lexer);
// Sets an error that names the character at `at`, which is not before the lexer, and then says
// `why`. Returns false.
bool token_fail_character(const Lexer *lexer, const char *at, const char *why);
// Checks the rest of the line, up to `end`, for a character that only seems to end it.
bool token_check_line(const Lexer *lexer, const char *end);
// Moves on to `to`, counting lines and columns.
void token_skip_to(Lexer *lexer, const char *to);

Token token_make(TokenKind kind, const char *text, Location location);
// A TOKEN_STRING or TOKEN_QUOTED with this content.
Token token_quote(Arena *arena, TokenKind kind, const char *content, size_t length,
                  Location location);
// Returns the token at `index`, or a TOKEN_END if the index is out of range.
const Token *token_at(Tokens tokens, int index);
Tokens token_slice(Tokens tokens, int from, int to);
// The index of the ")" that closes the "(" at `open`, or tokens.count.
int token_closing(Tokens tokens, int open);

// Whether it is this word, in any case, or this symbol. `text` is in lower case.
bool token_is(const Token *token, const char *text);
// Whether it is one of these words or symbols, which are separated by spaces.
bool token_among(const Token *token, const char *texts);
bool token_is_comparison(const Token *token);
bool token_is_name(const Token *token);
bool token_is_literal(const Token *token);
// A name, a constant or a hole, as opposed to a symbol or a word such as AND.
bool token_is_operand(const Token *token);
// A string's value, a name as PostgreSQL folds and cuts it, or a hole's name in lower case.
char *token_value(Arena *arena, const Token *token);

// Sets an error that starts with "file:line:column: ". Returns false.
bool token_fail(Error *error, Location location, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// Puts "file:line:column: " before the message of an error that is already set. Returns false.
bool token_locate(Error *error, Location location);
// Sets the error "expected WHAT, found TOKEN". Returns false.
bool token_expected(Error *error, const Token *found, const char *what);
