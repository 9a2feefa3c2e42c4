// The parser's entry points: for a client's statement, and for the text of a query or expression.
#include "sql/parse/parse.h"

#include "sql/parse/fields.h"
#include "sql/parse/private.h"

#include <string.h>

Statement *parse_statement(Arena *arena, const char *sql, const RawStatement *raw, Error *error) {
    Parser parser = {
        .arena = arena, .error = error, .sql = sql, .positions = true, .literals = true};
    Statement *statement = ARENA_NEW(arena, Statement);
    statement->before = statement->after = "";
    parser_command(&parser, raw->node, statement);
    return !error_is_set(error) && fields_check(raw->node, FIELDS_FOR_TREE, error) ? statement
                                                                                   : NULL;
}

enum {
    UNKNOWN_VERSION = -1
};

// Where the server is not known, a new keyword is a name only if the text has no other reading.
static bool parse_raw(const Parser *parser, int version, Vec *statements) {
    Arena *arena = parser->arena;
    if (version != UNKNOWN_VERSION)
        return raw_parse_for(arena, parser->sql, version, statements, parser->error);
    Error newest = {0};
    if (raw_parse_for(arena, parser->sql, RAW_PARSER_VERSION, statements, &newest) ||
        raw_parse_for(arena, parser->sql, RAW_OLDEST_VERSION, statements, &(Error){0}))
        return true;
    if (!error_is_set(parser->error))
        *parser->error = newest;
    return false;
}

static Query *parse_text(Parser *parser, int version) {
    Vec statements = {0};
    Error *error = parser->error;
    if (!parse_raw(parser, version, &statements)) {
        error->position = parser_position(parser, error->position - 1) + 1;
        return NULL;
    }
    const RawStatement *raw = statements.count == 1 ? statements.items[0] : NULL;
    if (!raw || !IS_NODE((const Node *)raw->node, SELECT_STMT)) {
        error_set(error, SQLSTATE_SYNTAX, "one query or expression is expected here");
        return NULL;
    }
    Query *query = parser_query(parser, raw->node);
    return !error_is_set(error) && fields_check(raw->node, FIELDS_FOR_TREE, error) ? query : NULL;
}

Query *parse_query(Arena *arena, const char *sql, bool positions, Error *error) {
    return parse_text(&(Parser){.arena = arena, .error = error, .sql = sql, .positions = positions},
                      UNKNOWN_VERSION);
}

Query *parse_stored_query(Arena *arena, const char *sql, int version, Error *error) {
    return parse_text(&(Parser){.arena = arena, .error = error, .sql = sql}, version);
}

// libpg_query parses only statements, so the expression is parsed as the WHERE of an empty SELECT.
static Expr *parse_condition(Arena *arena, const char *sql, int version, bool positions,
                             Error *error) {
    static const char prefix[] = "SELECT WHERE ";
    Query *query = parse_text(&(Parser){.arena = arena,
                                        .error = error,
                                        .sql = arena_printf(arena, "%s%s", prefix, sql),
                                        .shift = (int)strlen(prefix),
                                        .positions = positions},
                              version);
    if (!query)
        return NULL;
    if (query->kind != QUERY_SELECT || query->group.count || query->having || query->order.count ||
        query->windows.count || query->limit || query->offset || query->locks.count) {
        error_set(error, SQLSTATE_SYNTAX, "a clause of a query follows the expression");
        return NULL;
    }
    return query->where;
}

Expr *parse_expression(Arena *arena, const char *sql, bool positions, Error *error) {
    return parse_condition(arena, sql, UNKNOWN_VERSION, positions, error);
}

Expr *parse_stored_expression(Arena *arena, const char *sql, int version, Error *error) {
    return parse_condition(arena, sql, version, false, error);
}
