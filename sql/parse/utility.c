// Converts commands into a Utility. Each function here that returns a bool returns false for a form
// that a Utility cannot hold, and the command is then refused.
#include "sql/parse/utility.h"

#include "base/text.h"
#include "sql/parse/parse.h"
#include "sql/parse/private.h"
#include "sql/tree/walk.h"

#include <string.h>

// Returns the text of a constant, or "" for any other node.

static const char *constant_text(Parser *parser, const Node *node) {
    const PgQuery__AConst *constant = IS_NODE(node, A_CONST) ? node->a_const : NULL;
    if (constant && constant->val_case == PG_QUERY__A__CONST__VAL_IVAL)
        return arena_printf(parser->arena, "%d", constant->ival->ival);
    const char *text = constant ? parser_constant(parser, constant)->text : NULL;
    return text ? text : "";
}

static void transaction_modes(Parser *parser, size_t count, Node *const *modes, Utility *utility) {
    for (size_t i = 0; i < count; i++) {
        const PgQuery__DefElem *mode = modes[i]->def_elem;
        if (text_equal(mode->defname, "transaction_isolation"))
            utility->isolation = constant_text(parser, mode->arg);
        else if (text_equal(mode->defname, "transaction_read_only"))
            utility->read_only = text_equal(constant_text(parser, mode->arg), "1") ? "on" : "off";
    }
}

static bool transaction(Parser *parser, const PgQuery__TransactionStmt *raw, Utility *utility) {
    static const UtilityKind kinds[] = {
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_BEGIN] = UTILITY_BEGIN,
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_START] = UTILITY_BEGIN,
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_COMMIT] = UTILITY_COMMIT,
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_ROLLBACK] = UTILITY_ROLLBACK,
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_SAVEPOINT] = UTILITY_SAVEPOINT,
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_RELEASE] = UTILITY_RELEASE,
        [PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_ROLLBACK_TO] = UTILITY_ROLLBACK_TO,
    };
    if (raw->kind >= COUNT_OF(kinds) || raw->chain)
        return false;
    utility->kind = kinds[raw->kind];
    utility->name = raw->savepoint_name;
    transaction_modes(parser, NODES(raw, options), utility);
    return true;
}

static bool set(Parser *parser, const PgQuery__VariableSetStmt *raw, Utility *utility) {
    if (raw->kind == PG_QUERY__VARIABLE_SET_KIND__VAR_SET_MULTI) {
        utility->kind = UTILITY_SET_TRANSACTION;
        if (text_equal(raw->name, "TRANSACTION SNAPSHOT"))
            return false;
        utility->local = text_equal(raw->name, "TRANSACTION");
        transaction_modes(parser, NODES(raw, args), utility);
        return true;
    }
    utility->kind = UTILITY_SET;
    utility->name = parser_text(raw->name);
    utility->local = raw->is_local;
    for (size_t i = 0; i < raw->n_args; i++)
        utility->value = arena_printf(parser->arena, "%s%s%s", i ? utility->value : "",
                                      i ? ", " : "", constant_text(parser, raw->args[i]));
    return raw->kind != PG_QUERY__VARIABLE_SET_KIND__VAR_SET_CURRENT;
}

// `column` is NULL for a constraint of the table.
static bool constraint(Parser *parser, const PgQuery__Constraint *raw, ColumnDefinition *column,
                       Utility *utility) {
    bool primary = raw->contype == PG_QUERY__CONSTR_TYPE__CONSTR_PRIMARY;
    if (primary || raw->contype == PG_QUERY__CONSTR_TYPE__CONSTR_UNIQUE) {
        KeyDefinition key = {column ? VEC_OF(parser->arena, column->name)
                                    : parser_strings(parser, NODES(raw, keys)),
                             primary};
        vec_push(parser->arena, &utility->keys, arena_copy(parser->arena, &key, sizeof key));
        return !raw->deferrable && !raw->nulls_not_distinct;
    }
    if (column && raw->contype == PG_QUERY__CONSTR_TYPE__CONSTR_NOTNULL)
        column->not_null = true;
    else if (column && raw->contype == PG_QUERY__CONSTR_TYPE__CONSTR_DEFAULT)
        column->default_value = parser_expr(parser, raw->raw_expr);
    else
        return raw->contype == PG_QUERY__CONSTR_TYPE__CONSTR_NULL;
    return true;
}

static ColumnDefinition *add_column(Parser *parser, const char *name, Utility *utility) {
    ColumnDefinition *column = ARENA_NEW(parser->arena, ColumnDefinition);
    column->name = name;
    vec_push(parser->arena, &utility->columns, column);
    return column;
}

static bool table_element(Parser *parser, const Node *node, Utility *utility) {
    if (IS_NODE(node, CONSTRAINT))
        return constraint(parser, node->constraint, NULL, utility);
    if (!IS_NODE(node, COLUMN_DEF) || node->column_def->coll_clause)
        return false;
    const PgQuery__ColumnDef *raw = node->column_def;
    ColumnDefinition *column = add_column(parser, raw->colname, utility);
    column->type = parser_type(parser, raw->type_name);
    for (size_t i = 0; i < raw->n_constraints; i++)
        if (!constraint(parser, raw->constraints[i]->constraint, column, utility))
            return false;
    return true;
}

static bool create_table(Parser *parser, const PgQuery__CreateStmt *raw, Utility *utility) {
    utility->kind = UTILITY_CREATE_TABLE;
    utility->tables = VEC_OF(parser->arena, parser_relation(parser, raw->relation));
    utility->temporary = raw->relation->relpersistence[0] == 't';
    utility->lenient = raw->if_not_exists;
    if (raw->n_inh_relations || raw->partspec || raw->of_typename || raw->n_options ||
        raw->oncommit > PG_QUERY__ON_COMMIT_ACTION__ONCOMMIT_PRESERVE_ROWS)
        return false;
    for (size_t i = 0; i < raw->n_table_elts; i++)
        if (!table_element(parser, raw->table_elts[i], utility))
            return false;
    return true;
}

static bool drop_table(Parser *parser, const PgQuery__DropStmt *raw, Utility *utility) {
    utility->kind = UTILITY_DROP_TABLE;
    utility->lenient = raw->missing_ok;
    if (raw->remove_type != PG_QUERY__OBJECT_TYPE__OBJECT_TABLE)
        return false;
    for (size_t i = 0; i < raw->n_objects; i++) {
        Range *table = make_range(parser->arena, RANGE_NAME, NULL);
        parser_qualified(parser, NODES(raw->objects[i]->list, items), &table->schema, &table->name);
        vec_push(parser->arena, &utility->tables, table);
    }
    return true;
}

// The INTO of a CREATE TABLE AS, or of a SELECT INTO, where the leftmost SELECT has it.
static const PgQuery__IntoClause *find_into(const Node *node) {
    if (IS_NODE(node, CREATE_TABLE_AS_STMT))
        return node->create_table_as_stmt->into;
    const PgQuery__SelectStmt *select = node->select_stmt;
    while (!select->into_clause && select->larg)
        select = select->larg;
    return select->into_clause;
}

static bool copy_out(Parser *parser, const PgQuery__CopyStmt *raw, Utility *utility) {
    utility->kind = UTILITY_COPY_OUT;
    options_read_copy(parser, NODES(raw, options), &utility->copy);
    if (tree_is_write(utility->query) && !utility->query->targets.count)
        error_set(parser->error, "0A000", "COPY query must have a RETURNING clause");
    return true;
}

static WalkStep stop_at_write(Query *query, void *unused) {
    (void)unused;
    return tree_is_write(query) ? WALK_STOP : WALK_INTO;
}

bool utility_writes(const Utility *utility) {
    return utility->tables.count || walk_query(&(Walker){.query = stop_at_write}, utility->query);
}

static bool explain(Parser *parser, const PgQuery__ExplainStmt *raw, Utility *utility) {
    utility->kind = UTILITY_EXPLAIN;
    options_read_explain(parser, NODES(raw, options), &utility->explain);
    if (utility->explain.analyze && utility_writes(utility))
        error_refuse(parser->error, "Use EXPLAIN without ANALYZE.",
                     "EXPLAIN ANALYZE of a write is not supported on this backend");
    return !IS_NODE(raw->query, DECLARE_CURSOR_STMT);
}

// Converts a query, alone or inside DECLARE, COPY TO, EXPLAIN or CREATE TABLE AS.
static bool query(Parser *parser, const RawStatement *raw, Utility *utility) {
    const Node *node = raw->node;
    Statement *statement = parse_statement(parser->arena, parser->sql, raw, parser->error);
    if (!statement)
        return false;
    utility->query = statement->query;
    if (statement->wrapper == WRAPPER_CURSOR) {
        utility->kind = UTILITY_DECLARE;
        utility->name = node->declare_cursor_stmt->portalname;
        return !(node->declare_cursor_stmt->options & (CURSOR_BINARY | CURSOR_HOLD));
    }
    if (statement->wrapper == WRAPPER_COPY_OUT)
        return copy_out(parser, node->copy_stmt, utility);
    if (statement->wrapper == WRAPPER_EXPLAIN)
        return !statement->created && explain(parser, node->explain_stmt, utility);
    if (statement->wrapper != WRAPPER_CREATE_TABLE)
        return statement->wrapper == WRAPPER_NONE;
    utility->kind = UTILITY_CREATE_TABLE_AS;
    utility->tables = VEC_OF(parser->arena, statement->created);
    const PgQuery__IntoClause *into = find_into(node);
    utility->temporary = into->rel->relpersistence[0] == 't';
    utility->lenient =
        IS_NODE(node, CREATE_TABLE_AS_STMT) && node->create_table_as_stmt->if_not_exists;
    VEC_EACH (const char, name, statement->created_columns)
        add_column(parser, name, utility);
    return !into->skip_data &&
           (into->on_commit == PG_QUERY__ON_COMMIT_ACTION__ONCOMMIT_NOOP ||
            into->on_commit == PG_QUERY__ON_COMMIT_ACTION__ONCOMMIT_PRESERVE_ROWS);
}

static bool named(Utility *utility, UtilityKind kind, const char *name) {
    utility->kind = kind;
    utility->name = parser_text(name);
    return true;
}

static bool command(Parser *parser, const RawStatement *raw, Utility *utility) {
    const Node *node = raw->node;
    switch (node->node_case) {
    case PG_QUERY__NODE__NODE_TRANSACTION_STMT:
        return transaction(parser, node->transaction_stmt, utility);
    case PG_QUERY__NODE__NODE_VARIABLE_SET_STMT:
        return set(parser, node->variable_set_stmt, utility);
    case PG_QUERY__NODE__NODE_VARIABLE_SHOW_STMT:
        return named(utility, UTILITY_SHOW, node->variable_show_stmt->name);
    case PG_QUERY__NODE__NODE_DEALLOCATE_STMT:
        return named(utility, UTILITY_DEALLOCATE, node->deallocate_stmt->name);
    case PG_QUERY__NODE__NODE_DISCARD_STMT:
        return named(utility, UTILITY_DISCARD, "") &&
               node->discard_stmt->target == PG_QUERY__DISCARD_MODE__DISCARD_ALL;
    case PG_QUERY__NODE__NODE_CLOSE_PORTAL_STMT:
        return named(utility, UTILITY_CLOSE, node->close_portal_stmt->portalname);
    case PG_QUERY__NODE__NODE_FETCH_STMT:
        utility->count = node->fetch_stmt->how_many;
        return named(utility, UTILITY_FETCH, node->fetch_stmt->portalname) && utility->count > 0 &&
               node->fetch_stmt->direction == PG_QUERY__FETCH_DIRECTION__FETCH_FORWARD &&
               !node->fetch_stmt->ismove;
    case PG_QUERY__NODE__NODE_CREATE_STMT:
        return create_table(parser, node->create_stmt, utility);
    case PG_QUERY__NODE__NODE_DROP_STMT:
        return drop_table(parser, node->drop_stmt, utility);
    case PG_QUERY__NODE__NODE_COPY_STMT:
        return !node->copy_stmt->is_from && query(parser, raw, utility);
    case PG_QUERY__NODE__NODE_EXPLAIN_STMT:
    case PG_QUERY__NODE__NODE_SELECT_STMT:
    case PG_QUERY__NODE__NODE_INSERT_STMT:
    case PG_QUERY__NODE__NODE_UPDATE_STMT:
    case PG_QUERY__NODE__NODE_DELETE_STMT:
    case PG_QUERY__NODE__NODE_MERGE_STMT:
    case PG_QUERY__NODE__NODE_DECLARE_CURSOR_STMT:
    case PG_QUERY__NODE__NODE_CREATE_TABLE_AS_STMT:
        return query(parser, raw, utility);
    default:
        return false;
    }
}

Utility *utility_parse(Arena *arena, const char *sql, const RawStatement *raw, const char *engine,
                       Error *error) {
    Parser parser = {.arena = arena, .error = error, .sql = sql, .positions = true};
    Utility *utility = ARENA_NEW(arena, Utility);
    if (!command(&parser, raw, utility)) {
        const char *start = sql + raw->start + strspn(sql + raw->start, " \t\r\n");
        error_refuse(error, "Send queries, writes, and plain CREATE TABLE and DROP TABLE.",
                     "this %.*s statement is not supported on %s", (int)strcspn(start, " \t\r\n(;"),
                     start, engine);
    }
    return error_is_set(error) ? NULL : utility;
}
