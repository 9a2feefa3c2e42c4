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

static Query *parse_text(Parser *parser) {
    Vec statements = {0};
    Error *error = parser->error;
    if (!raw_parse(parser->arena, parser->sql, &statements, error)) {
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
    return parse_text(
        &(Parser){.arena = arena, .error = error, .sql = sql, .positions = positions});
}

// libpg_query parses only statements, so the expression is parsed as the WHERE of an empty SELECT.
Expr *parse_expression(Arena *arena, const char *sql, bool positions, Error *error) {
    static const char prefix[] = "SELECT WHERE ";
    Query *query = parse_text(&(Parser){.arena = arena,
                                        .error = error,
                                        .sql = arena_printf(arena, "%s%s", prefix, sql),
                                        .shift = (int)strlen(prefix),
                                        .positions = positions});
    if (!query)
        return NULL;
    if (query->kind != QUERY_SELECT || query->group.count || query->having || query->order.count ||
        query->windows.count || query->limit || query->offset || query->locks.count) {
        error_set(error, SQLSTATE_SYNTAX, "a clause of a query follows the expression");
        return NULL;
    }
    return query->where;
}
