// Cuts the tokens of a file into policies. It only finds where each part ends. header.h, template.h
// and the SQL parser read the parts later, so that a million policies of one shape are parsed once.
#pragma once

#include "base/buf.h"
#include "policy/read/token.h"

// One policy or template, cut out but not parsed. It is valid until the next one is scanned.
typedef struct Draft {
    Location location;
    const char *name, *description; // NULL if it has none
    // From its first SOURCE, SINK or DIMENSION to its resolution. F-strings have become SQL.
    Tokens tokens;
    bool is_template; // the scanner stands after INSTANCES
} Draft;

typedef struct Scanner {
    Lexer lexer;
    Token token; // the next
    Buf tokens;
    Arena arena;  // for the current draft
    Buf warnings; // each ends with a NUL
    int warning_count;
} Scanner;

void scan_start(Scanner *scanner, const char *path, const char *text, Error *error);
// Notes a warning that starts with "file:line:column: ". Only a file's first few are kept.
void scan_warn(Scanner *scanner, Location location, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// Scans the next policy. Returns false at the end of the text, or on an error.
bool scan_policy(Scanner *scanner, Draft *draft);
// Returns the next token, and moves on.
Token scan_take(Scanner *scanner);
// Moves on if the next token is this word or symbol.
bool scan_accept(Scanner *scanner, const char *text);
// The same, but anything else is an error.
bool scan_expect(Scanner *scanner, const char *symbol);
// Reads a DESCRIPTION clause into the draft, if one is next.
bool scan_description(Scanner *scanner, Draft *draft);
void scan_free(Scanner *scanner);
