// Reads names and positions from libpg_query's messages, and words the refusal of unknown syntax.
#include "sql/parse/parser.h"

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

Expr *parser_node(Parser *parser, ExprKind kind, int location) {
    Expr *expr = make_expr(parser->arena, kind, (Vec){0});
    expr->position = parser_position(parser, location);
    return expr;
}
