// Converts rare syntax whose meaning the rewriter does not need: XML, WHERE CURRENT OF, SEARCH and
// CYCLE. Each becomes an EXPR_SYNTAX, which is fixed pieces of SQL around ordinary operands.
#include "sql/parse/private.h"

#include "sql/parse/pieces.h"
#include "sql/print/type.h"

static void add_operand(Pieces *syntax, const char *before, const Node *node) {
    pieces_add_operand(syntax, before, parser_expr(syntax->parser, node));
}

// Adds the arguments of XMLFOREST or XMLATTRIBUTES. A column without a label is labelled with its
// own name. That is written out, x AS "x", because the rewriter may rename the column.
static void add_labelled(Pieces *syntax, size_t count, Node *const *targets) {
    for (size_t i = 0; i < count; i++) {
        const PgQuery__ResTarget *target = targets[i]->res_target;
        const char *label = parser_text(target->name);
        if (!label && IS_NODE(target->val, COLUMN_REF)) {
            const PgQuery__ColumnRef *ref = target->val->column_ref;
            const Node *last = ref->fields[ref->n_fields - 1];
            label = IS_NODE(last, STRING) ? last->string->sval : NULL;
        }
        add_operand(syntax, i ? ", " : "", target->val);
        if (label)
            pieces_add_name(syntax, " AS ", label);
    }
}

static Expr *element(Parser *parser, const PgQuery__XmlExpr *xml, const char *name) {
    Pieces syntax = pieces_begin(parser, name, xml->location);
    buf_printf(&syntax.sql, "%s(", name);
    if (parser_text(xml->name))
        pieces_add_name(&syntax, "NAME ", xml->name);
    bool attributes = xml->n_named_args && parser_text(xml->name);
    buf_add_text(&syntax.sql, attributes ? ", XMLATTRIBUTES(" : "");
    add_labelled(&syntax, NODES(xml, named_args));
    buf_add_text(&syntax.sql, attributes ? ")" : "");
    for (size_t i = 0; i < xml->n_args; i++)
        add_operand(&syntax, i || parser_text(xml->name) ? ", " : "", xml->args[i]);
    return pieces_finish(&syntax, ")");
}

static bool is_document(PgQuery__XmlOptionType option) {
    return option == PG_QUERY__XML_OPTION_TYPE__XMLOPTION_DOCUMENT;
}

static Expr *root(Parser *parser, const PgQuery__XmlExpr *xml) {
    static const char *const endings[] = {", STANDALONE YES)", ", STANDALONE NO)",
                                          ", STANDALONE NO VALUE)", ")"};
    Pieces syntax = pieces_begin(parser, "xmlroot", xml->location);
    add_operand(&syntax, "XMLROOT(", xml->args[0]);
    add_operand(&syntax, ", VERSION ", xml->args[1]);
    return pieces_finish(&syntax, endings[xml->args[2]->a_const->ival->ival & 3]);
}

Expr *parser_xml(Parser *parser, const PgQuery__XmlExpr *xml) {
    Pieces syntax = pieces_begin(parser, NULL, xml->location);
    switch (xml->op) {
    case PG_QUERY__XML_EXPR_OP__IS_XMLCONCAT:
        return element(parser, xml, "xmlconcat");
    case PG_QUERY__XML_EXPR_OP__IS_XMLELEMENT:
        return element(parser, xml, "xmlelement");
    case PG_QUERY__XML_EXPR_OP__IS_XMLFOREST:
        return element(parser, xml, "xmlforest");
    case PG_QUERY__XML_EXPR_OP__IS_XMLPI:
        return element(parser, xml, "xmlpi");
    case PG_QUERY__XML_EXPR_OP__IS_XMLROOT:
        return root(parser, xml);
    case PG_QUERY__XML_EXPR_OP__IS_XMLPARSE:
        syntax.expr->text = "xmlparse";
        add_operand(&syntax,
                    is_document(xml->xmloption) ? "XMLPARSE(DOCUMENT " : "XMLPARSE(CONTENT ",
                    xml->args[0]);
        return pieces_finish(
            &syntax, xml->args[1]->a_const->boolval->boolval ? " PRESERVE WHITESPACE)" : ")");
    case PG_QUERY__XML_EXPR_OP__IS_DOCUMENT:
        add_operand(&syntax, "(", xml->args[0]);
        return pieces_finish(&syntax, " IS DOCUMENT)");
    default:
        parser_refuse(parser, NULL);
        return pieces_finish(&syntax, "");
    }
}

Expr *parser_xml_serialize(Parser *parser, const PgQuery__XmlSerialize *xml) {
    Pieces syntax = pieces_begin(parser, "xmlserialize", xml->location);
    add_operand(&syntax,
                is_document(xml->xmloption) ? "XMLSERIALIZE(DOCUMENT " : "XMLSERIALIZE(CONTENT ",
                xml->expr);
    buf_add_text(&syntax.sql, " AS ");
    print_type(&syntax.sql, parser_type(parser, xml->type_name));
    buf_add_text(&syntax.sql, xml->indent ? " INDENT" : "");
    return pieces_finish(&syntax, ")");
}

static Column *table_column(Pieces *syntax, const PgQuery__RangeTableFuncCol *raw) {
    Column *column = ARENA_NEW(syntax->parser->arena, Column);
    column->name = raw->colname;
    pieces_add_name(syntax, "", raw->colname);
    if (raw->for_ordinality) {
        buf_add_text(&syntax->sql, " FOR ORDINALITY");
        return column;
    }
    column->type = parser_type(syntax->parser, raw->type_name);
    buf_add_char(&syntax->sql, ' ');
    print_type(&syntax->sql, column->type);
    add_operand(syntax, " PATH ", raw->colexpr);
    add_operand(syntax, " DEFAULT ", raw->coldefexpr);
    buf_add_text(&syntax->sql, raw->is_not_null ? " NOT NULL" : "");
    return column;
}

Range *parser_xml_table(Parser *parser, const PgQuery__RangeTableFunc *table) {
    Pieces syntax = pieces_begin(parser, "xmltable", table->location);
    Range *range = make_function_range(parser->arena, syntax.expr, NULL);
    buf_add_text(&syntax.sql, table->n_namespaces ? "XMLTABLE(XMLNAMESPACES(" : "XMLTABLE(");
    for (size_t i = 0; i < table->n_namespaces; i++) {
        const PgQuery__ResTarget *space = table->namespaces[i]->res_target;
        add_operand(&syntax, parser_text(space->name) ? "" : "DEFAULT ", space->val);
        if (parser_text(space->name))
            pieces_add_name(&syntax, " AS ", space->name);
        buf_add_text(&syntax.sql, i + 1 < table->n_namespaces ? ", " : "), ");
    }
    add_operand(&syntax, "", table->rowexpr);
    add_operand(&syntax, " PASSING ", table->docexpr);
    range->columns = (Vec){0};
    for (size_t i = 0; i < table->n_columns; i++) {
        buf_add_text(&syntax.sql, i ? ", " : " COLUMNS ");
        vec_push(parser->arena, &range->columns,
                 table_column(&syntax, table->columns[i]->range_table_func_col));
    }
    pieces_finish(&syntax, ")");
    return range;
}

Expr *parser_current_of(Parser *parser, const PgQuery__CurrentOfExpr *current) {
    Pieces syntax = pieces_begin(parser, SYNTAX_CURRENT_OF, -1);
    pieces_add_name(&syntax, "CURRENT OF ", current->cursor_name);
    return pieces_finish(&syntax, "");
}

static void add_cycle(Pieces *syntax, const PgQuery__CTECycleClause *cycle, Cte *cte) {
    // The grammar allows only constants after TO and DEFAULT. The printer writes plain ones without
    // parentheses.
    Parser *parser = syntax->parser;
    buf_add_text(&syntax->sql, " CYCLE ");
    parser_add_names(&syntax->sql, NODES(cycle, cycle_col_list), ", ");
    pieces_add_name(syntax, " SET ", cycle->cycle_mark_column);
    add_operand(syntax, " TO ", cycle->cycle_mark_value);
    add_operand(syntax, " DEFAULT ", cycle->cycle_mark_default);
    pieces_add_name(syntax, " USING ", cycle->cycle_path_column);
    vec_push(parser->arena, &cte->search_columns, cycle->cycle_mark_column);
    vec_push(parser->arena, &cte->search_columns, cycle->cycle_path_column);
}

void parser_search(Parser *parser, const PgQuery__CommonTableExpr *raw, Cte *cte) {
    const PgQuery__CTESearchClause *search = raw->search_clause;
    if (!search && !raw->cycle_clause)
        return;
    Pieces syntax = pieces_begin(parser, NULL, -1);
    if (search) {
        buf_printf(&syntax.sql, " SEARCH %s FIRST BY ",
                   search->search_breadth_first ? "BREADTH" : "DEPTH");
        parser_add_names(&syntax.sql, NODES(search, search_col_list), ", ");
        pieces_add_name(&syntax, " SET ", search->search_seq_column);
        vec_push(parser->arena, &cte->search_columns, search->search_seq_column);
    }
    if (raw->cycle_clause)
        add_cycle(&syntax, raw->cycle_clause, cte);
    cte->search = pieces_finish(&syntax, "");
}
