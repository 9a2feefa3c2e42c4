// Converts the commands that wrap a query: COPY, DECLARE, PREPARE, EXPLAIN and CREATE TABLE AS.
// Only the query is ever rewritten, so the rest is turned straight back into the SQL that goes
// before and after it.
#include "sql/parse/private.h"

#include "sql/print/type.h"

typedef struct Command {
    Parser *parser;
    Statement *statement;
    Buf before, after;
} Command;

static void add_option_value(Parser *parser, Buf *sql, const Node *value) {
    if (IS_NODE(value, STRING)) {
        buf_add_quoted(sql, value->string->sval, '\'');
    } else if (IS_NODE(value, INTEGER)) {
        buf_printf(sql, "%d", value->integer->ival);
    } else if (IS_NODE(value, FLOAT)) {
        buf_add_text(sql, value->float_->fval);
    } else if (IS_NODE(value, BOOLEAN)) {
        buf_add_text(sql, value->boolean->boolval ? "true" : "false");
    } else if (IS_NODE(value, A_STAR)) {
        buf_add_char(sql, '*');
    } else if (IS_NODE(value, TYPE_NAME)) {
        parser_add_names(sql, NODES(value->type_name, names), ".");
    } else if (IS_NODE(value, LIST)) {
        buf_add_char(sql, '(');
        parser_add_names(sql, NODES(value->list, items), ", ");
        buf_add_char(sql, ')');
    } else {
        parser_refuse(parser, value);
    }
}

// Appends `lead` and then a list such as ("name" = value, ...), with `equals` between each name and
// its value. Appends nothing if there are no options.
static void add_options(Parser *parser, Buf *sql, const char *lead, const char *equals,
                        size_t count, Node *const *options) {
    for (size_t i = 0; i < count; i++) {
        const PgQuery__DefElem *option = options[i]->def_elem;
        buf_printf(sql, "%s%s", i ? "" : lead, i ? ", " : "(");
        if (parser_text(option->defnamespace)) {
            buf_add_quoted(sql, option->defnamespace, '"');
            buf_add_char(sql, '.');
        }
        buf_add_quoted(sql, option->defname, '"');
        if (option->arg) {
            buf_add_text(sql, equals);
            add_option_value(parser, sql, option->arg);
        }
    }
    buf_add_text(sql, count ? ")" : "");
}

static void add_clause(Buf *sql, const char *before, const char *name, const char *after) {
    if (!parser_text(name))
        return;
    buf_add_text(sql, before);
    buf_add_quoted(sql, name, '"');
    buf_add_text(sql, after);
}

static void create_table(Command *command, const PgQuery__IntoClause *into, bool if_not_exists) {
    Parser *parser = command->parser;
    Buf *sql = &command->before;
    char persistence = into->rel->relpersistence[0];
    buf_printf(sql, "CREATE %sTABLE %s",
               persistence == 't'   ? "TEMPORARY "
               : persistence == 'u' ? "UNLOGGED "
                                    : "",
               if_not_exists ? "IF NOT EXISTS " : "");
    add_clause(sql, "", into->rel->schemaname, ".");
    add_clause(sql, "", into->rel->relname, into->n_col_names ? " (" : "");
    parser_add_names(sql, NODES(into, col_names), ", ");
    buf_add_text(sql, into->n_col_names ? ")" : "");
    add_clause(sql, " USING ", into->access_method, "");
    add_options(parser, sql, " WITH ", " = ", NODES(into, options));
    if (into->on_commit == PG_QUERY__ON_COMMIT_ACTION__ONCOMMIT_DROP)
        buf_add_text(sql, " ON COMMIT DROP");
    else if (into->on_commit == PG_QUERY__ON_COMMIT_ACTION__ONCOMMIT_DELETE_ROWS)
        buf_add_text(sql, " ON COMMIT DELETE ROWS");
    add_clause(sql, " TABLESPACE ", into->table_space_name, "");
    buf_add_text(sql, " AS ");
    buf_add_text(&command->after, into->skip_data ? " WITH NO DATA" : "");
    command->statement->created = parser_relation(parser, into->rel);
    command->statement->created_columns = parser_strings(parser, NODES(into, col_names));
}

static Query *copy_in(Parser *parser, const PgQuery__CopyStmt *raw) {
    Query *query = make_query(parser->arena, QUERY_COPY_IN);
    Action *action = ARENA_NEW(parser->arena, Action);
    Vec columns = parser_strings(parser, NODES(raw, attlist));
    VEC_EACH (const char, column, columns)
        vec_push(parser->arena, &action->assignments, parser_assignment(parser, column, NULL));
    query->actions = VEC_OF(parser->arena, action);
    query->target = parser_relation(parser, raw->relation);
    query->where = parser_expr(parser, raw->where_clause);
    Buf options = {0};
    add_options(parser, &options, " WITH ", " ", NODES(raw, options));
    query->copy_options = buf_finish(&options, parser->arena);
    return query;
}

// Turns COPY t (a, b) TO into the query SELECT a, b FROM ONLY t. COPY does not read child tables.
static Query *copied_table(Parser *parser, const PgQuery__CopyStmt *raw) {
    Range *table = parser_relation(parser, raw->relation);
    Query *query = make_select(parser->arena, table);
    table->only = true;
    for (size_t i = 0; i < raw->n_attlist || i == 0; i++) {
        Expr *column = parser_node(parser, EXPR_NAME, -1);
        column->star = raw->n_attlist == 0;
        column->names =
            parser_strings(parser, !column->star, column->star ? NULL : raw->attlist + i);
        make_target(parser->arena, query, column, NULL);
    }
    return query;
}

static Query *copy(Command *command, const PgQuery__CopyStmt *raw) {
    Parser *parser = command->parser;
    if (parser_text(raw->filename))
        error_refuse(parser->error, "Use COPY ... FROM STDIN or TO STDOUT, as psql's \\copy does.",
                     "COPY may not use the server's files or programs");
    if (raw->is_from)
        return copy_in(parser, raw);
    buf_add_text(&command->before, "COPY (");
    buf_add_text(&command->after, ") TO STDOUT");
    add_options(parser, &command->after, " WITH ", " ", NODES(raw, options));
    command->statement->wrapper = WRAPPER_COPY_OUT;
    command->statement->copies_table = raw->relation && raw->n_attlist == 0;
    return raw->relation ? copied_table(parser, raw) : parser_query(parser, raw->query);
}

static void declare(Buf *sql, const PgQuery__DeclareCursorStmt *raw) {
    add_clause(sql, "DECLARE ", raw->portalname, " ");
    buf_printf(sql, "%s%s%s%sCURSOR %sFOR ", raw->options & CURSOR_BINARY ? "BINARY " : "",
               raw->options & CURSOR_INSENSITIVE ? "INSENSITIVE " : "",
               raw->options & CURSOR_SCROLL ? "SCROLL " : "",
               raw->options & CURSOR_NO_SCROLL ? "NO SCROLL " : "",
               raw->options & CURSOR_HOLD ? "WITH HOLD " : "");
}

static void prepare(Command *command, const PgQuery__PrepareStmt *raw) {
    Parser *parser = command->parser;
    Buf *sql = &command->before;
    add_clause(sql, "PREPARE ", raw->name, "");
    for (size_t i = 0; i < raw->n_argtypes; i++) {
        buf_add_text(sql, i ? ", " : " (");
        const Type *type = parser_type(parser, raw->argtypes[i]->type_name);
        vec_push(parser->arena, &command->statement->parameter_types, type);
        print_type(sql, type);
    }
    buf_add_text(sql, raw->n_argtypes ? ") AS " : " AS ");
}

static const PgQuery__IntoClause *select_into(const Node *node) {
    const PgQuery__SelectStmt *select = IS_NODE(node, SELECT_STMT) ? node->select_stmt : NULL;
    while (select && select->larg)
        select = select->larg;
    return select ? select->into_clause : NULL;
}

// Returns the query inside any wrappers. Each sets `wrapper` after the one inside it has, so the
// outermost is what remains.
static Query *unwrap(Command *command, const Node *node) {
    Parser *parser = command->parser;
    WrapperKind kind = WRAPPER_CREATE_TABLE;
    Query *query = NULL;
    if (IS_NODE(node, COPY_STMT))
        return copy(command, node->copy_stmt);
    if (IS_NODE(node, EXPLAIN_STMT)) {
        kind = WRAPPER_EXPLAIN;
        buf_add_text(&command->before, "EXPLAIN");
        add_options(parser, &command->before, " ", " ", NODES(node->explain_stmt, options));
        buf_add_char(&command->before, ' ');
        query = unwrap(command, node->explain_stmt->query);
    } else if (IS_NODE(node, DECLARE_CURSOR_STMT)) {
        kind = WRAPPER_CURSOR;
        declare(&command->before, node->declare_cursor_stmt);
        query = parser_query(parser, node->declare_cursor_stmt->query);
    } else if (IS_NODE(node, PREPARE_STMT)) {
        kind = WRAPPER_PREPARE;
        prepare(command, node->prepare_stmt);
        query = parser_query(parser, node->prepare_stmt->query);
    } else if (IS_NODE(node, CREATE_TABLE_AS_STMT) &&
               node->create_table_as_stmt->objtype == PG_QUERY__OBJECT_TYPE__OBJECT_TABLE) {
        const PgQuery__CreateTableAsStmt *raw = node->create_table_as_stmt;
        create_table(command, raw->into, raw->if_not_exists);
        query = parser_query(parser, raw->query);
    } else if (select_into(node)) {
        parser->into = select_into(node);
        create_table(command, parser->into, false);
        query = parser_query(parser, node);
    } else {
        return parser_query(parser, node);
    }
    command->statement->wrapper = kind;
    return query;
}

void parser_command(Parser *parser, const Node *node, Statement *statement) {
    Command command = {.parser = parser, .statement = statement};
    statement->query = unwrap(&command, node);
    statement->before = buf_finish(&command.before, parser->arena);
    statement->after = buf_finish(&command.after, parser->arena);
}
