#include "sql/parse/private.h"

#include <string.h>

int parser_position(const Parser *parser, int location) {
    return parser->positions && location >= parser->shift ? location - parser->shift : -1;
}

const char *parser_text(const char *text) {
    return text && *text ? text : NULL;
}

Vec parser_strings(Parser *parser, size_t count, Node *const *nodes) {
    Vec strings = {0};
    for (size_t i = 0; i < count; i++) {
        if (IS_NODE(nodes[i], STRING))
            vec_push(parser->arena, &strings, nodes[i]->string->sval);
        else
            parser_refuse(parser, nodes[i]);
    }
    return strings;
}

void parser_qualified(Parser *parser, size_t count, Node *const *nodes, const char **schema,
                      const char **name) {
    Vec parts = parser_strings(parser, count, nodes);
    if (parts.count > 3)
        error_set(parser->error, SQLSTATE_SYNTAX,
                  "improper qualified name (too many dotted names)");
    *schema = parts.count > 1 ? parts.items[parts.count - 2] : NULL;
    *name = parts.count > 0 ? parts.items[parts.count - 1] : "";
}

void parser_refuse(Parser *parser, const Node *node) {
    const char *kind = "empty";
    for (unsigned i = 0; node && i < pg_query__node__descriptor.n_fields; i++)
        if (pg_query__node__descriptor.fields[i].id == (uint32_t)node->node_case)
            kind = pg_query__node__descriptor.fields[i].name;
    error_refuse(parser->error, "Write the statement with ordinary functions and operators.",
                 "this syntax (%s) cannot be enforced", kind);
}

void parser_add_names(Buf *sql, size_t count, Node *const *nodes, const char *separator) {
    for (size_t i = 0; i < count; i++) {
        buf_add_text(sql, i ? separator : "");
        if (IS_NODE(nodes[i], STRING))
            buf_add_quoted(sql, nodes[i]->string->sval, '"');
    }
}

Statement *parse_statement(Arena *arena, const char *sql, const RawStatement *raw, Error *error) {
    Parser parser = {
        .arena = arena, .error = error, .sql = sql, .positions = true, .literals = true};
    Statement *statement = ARENA_NEW(arena, Statement);
    statement->before = statement->after = "";
    parser_command(&parser, raw->node, statement);
    return error_is_set(error) ? NULL : statement;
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
    return error_is_set(error) ? NULL : query;
}

Query *parse_query(Arena *arena, const char *sql, bool positions, Error *error) {
    return parse_text(
        &(Parser){.arena = arena, .error = error, .sql = sql, .positions = positions});
}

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
