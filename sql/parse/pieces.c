#include "sql/parse/pieces.h"

Pieces pieces_begin(Parser *parser, const char *name, int location) {
    Pieces pieces = {parser, parser_node(parser, EXPR_SYNTAX, location), {0}};
    pieces.expr->text = name;
    return pieces;
}

void pieces_add_operand(Pieces *pieces, const char *before, Expr *operand) {
    if (operand)
        vec_push(pieces->parser->arena, &pieces_finish(pieces, before)->args, operand);
}

void pieces_add_name(Pieces *pieces, const char *before, const char *name) {
    buf_add_text(&pieces->sql, before);
    buf_add_quoted(&pieces->sql, name, '"');
}

Expr *pieces_finish(Pieces *pieces, const char *sql) {
    Arena *arena = pieces->parser->arena;
    buf_add_text(&pieces->sql, sql);
    vec_push(arena, &pieces->expr->names, buf_finish(&pieces->sql, arena));
    return pieces->expr;
}
