// Reads the options of COPY TO and EXPLAIN, for an engine other than PostgreSQL. An option that is
// not listed here is refused.
#pragma once

#include "base/error.h"
#include "sql/tree/tree.h"

typedef struct Parser Parser;
typedef struct PgQuery__Node Node;

typedef enum CopyStyle {
    COPY_TEXT,
    COPY_CSV,
    COPY_BINARY,
} CopyStyle;

// Whatever the statement leaves out has PostgreSQL's default.
typedef struct CopyOptions {
    CopyStyle style;
    char delimiter, quote, escape;
    const char *null;
    bool header;
    bool quotes_all; // FORCE_QUOTE *
    Vec quoted;      // of text: the columns of FORCE_QUOTE
} CopyOptions;

typedef struct ExplainOptions {
    bool analyze, json;
    bool hides_engine; // ENGINE_PLAN off: the engine must not be asked for its plan
} ExplainOptions;

// Each leaves an error in the parser if an option is unknown or invalid.
void options_read_copy(Parser *parser, size_t count, Node *const *options, CopyOptions *copy);
void options_read_explain(Parser *parser, size_t count, Node *const *options,
                          ExplainOptions *explain);

// Returns " WITH (FORMAT 'csv', ...)". It names the format, and what differs from its defaults.
const char *options_print_copy(Arena *arena, const CopyOptions *copy);

// Adds ENGINE_PLAN off to a parsed EXPLAIN. No other option of the statement can undo that.
void options_hide_engine_plan(Arena *arena, Statement *statement);
