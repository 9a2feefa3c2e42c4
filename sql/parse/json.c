// Converts SQL/JSON: IS JSON, the constructors, the aggregates, the query functions and JSON_TABLE.
// All but the aggregates become an EXPR_SYNTAX. A clause that is the default is left out.
#include "sql/parse/private.h"

#include "sql/parse/pieces.h"
#include "sql/print/type.h"

static void add_format(Pieces *pieces, const PgQuery__JsonFormat *format) {
    static const char *const encodings[] = {
        [PG_QUERY__JSON_ENCODING__JS_ENC_DEFAULT] = "",
        [PG_QUERY__JSON_ENCODING__JS_ENC_UTF8] = " ENCODING UTF8",
        [PG_QUERY__JSON_ENCODING__JS_ENC_UTF16] = " ENCODING UTF16",
        [PG_QUERY__JSON_ENCODING__JS_ENC_UTF32] = " ENCODING UTF32",
    };
    if (format && format->format_type != PG_QUERY__JSON_FORMAT_TYPE__JS_FORMAT_DEFAULT)
        buf_printf(&pieces->sql, " FORMAT JSON%s", encodings[format->encoding]);
}

static void add_node(Pieces *pieces, const char *before, const Node *node) {
    pieces_add_operand(pieces, before, parser_expr(pieces->parser, node));
}

static void add_value(Pieces *pieces, const char *before, const PgQuery__JsonValueExpr *value) {
    add_node(pieces, before, value->raw_expr);
    add_format(pieces, value->format);
}

// Adds a type's name. No later stage can give it a schema, so in a view or a policy it gets
// pg_catalog here, and a client's own type cannot take its place.
static const Type *add_type(Pieces *pieces, const char *before, const PgQuery__TypeName *name) {
    Parser *parser = pieces->parser;
    Type *type = arena_copy(parser->arena, parser_type(parser, name), sizeof *type);
    if (!type->schema && !parser->literals)
        type->schema = "pg_catalog";
    buf_add_text(&pieces->sql, before);
    print_type(&pieces->sql, type);
    return type;
}

// Adds RETURNING. Returns its type, or NULL if there is none.
static const Type *add_output(Pieces *pieces, const PgQuery__JsonOutput *output) {
    if (!output)
        return NULL;
    const Type *type = add_type(pieces, " RETURNING ", output->type_name);
    add_format(pieces, output->returning->format);
    return type;
}

// Closes the parenthesis. The cast to the type of RETURNING changes nothing for the backend. It
// shows that type, and any checks of a domain, to the passes that look at casts.
static Expr *finish(Pieces *pieces, const Type *returning, const char *default_type) {
    Arena *arena = pieces->parser->arena;
    Expr *expr = pieces_finish(pieces, ")");
    if (returning)
        return make_cast(arena, expr, returning);
    expr->type = default_type ? type_builtin(arena, default_type) : NULL;
    return expr;
}

static Expr *predicate(Parser *parser, const PgQuery__JsonIsPredicate *raw) {
    static const char *const kinds[] = {
        [PG_QUERY__JSON_VALUE_TYPE__JS_TYPE_ANY] = "",
        [PG_QUERY__JSON_VALUE_TYPE__JS_TYPE_OBJECT] = " OBJECT",
        [PG_QUERY__JSON_VALUE_TYPE__JS_TYPE_ARRAY] = " ARRAY",
        [PG_QUERY__JSON_VALUE_TYPE__JS_TYPE_SCALAR] = " SCALAR",
    };
    Pieces pieces = pieces_begin(parser, NULL, raw->location);
    add_node(&pieces, "(", raw->expr);
    buf_printf(&pieces.sql, " IS JSON%s%s", kinds[raw->item_type],
               raw->unique_keys ? " WITH UNIQUE KEYS" : "");
    return finish(&pieces, NULL, "bool");
}

static Pieces begin_call(Parser *parser, const char *name, int location) {
    Pieces pieces = pieces_begin(parser, name, location);
    buf_printf(&pieces.sql, "%s(", name);
    return pieces;
}

// Without RETURNING, an object or an array is jsonb if any of its values is, and otherwise json.
static Expr *object(Parser *parser, const PgQuery__JsonObjectConstructor *raw) {
    Pieces pieces = begin_call(parser, "json_object", raw->location);
    for (size_t i = 0; i < raw->n_exprs; i++) {
        add_node(&pieces, i ? ", " : "", raw->exprs[i]->json_key_value->key);
        add_value(&pieces, " VALUE ", raw->exprs[i]->json_key_value->value);
    }
    buf_add_text(&pieces.sql, raw->n_exprs && raw->absent_on_null ? " ABSENT ON NULL" : "");
    buf_add_text(&pieces.sql, raw->unique ? " WITH UNIQUE KEYS" : "");
    return finish(&pieces, add_output(&pieces, raw->output), NULL);
}

static Expr *array(Parser *parser, const PgQuery__JsonArrayConstructor *raw) {
    Pieces pieces = begin_call(parser, "json_array", raw->location);
    for (size_t i = 0; i < raw->n_exprs; i++)
        add_value(&pieces, i ? ", " : "", raw->exprs[i]->json_value_expr);
    buf_add_text(&pieces.sql, raw->n_exprs && !raw->absent_on_null ? " NULL ON NULL" : "");
    return finish(&pieces, add_output(&pieces, raw->output), NULL);
}

static Expr *parse(Parser *parser, const PgQuery__JsonParseExpr *raw) {
    Pieces pieces = begin_call(parser, "json", raw->location);
    add_value(&pieces, "", raw->expr);
    buf_add_text(&pieces.sql, raw->unique_keys ? " WITH UNIQUE KEYS" : "");
    return finish(&pieces, NULL, "json");
}

static Expr *scalar(Parser *parser, const PgQuery__JsonScalarExpr *raw) {
    Pieces pieces = begin_call(parser, "json_scalar", raw->location);
    add_node(&pieces, "", raw->expr);
    return finish(&pieces, NULL, "json");
}

static Expr *serialize(Parser *parser, const PgQuery__JsonSerializeExpr *raw) {
    Pieces pieces = begin_call(parser, "json_serialize", raw->location);
    add_value(&pieces, "", raw->expr);
    return finish(&pieces, add_output(&pieces, raw->output), "text");
}

// ---- The aggregates

// Makes a call of the aggregate that PostgreSQL runs for this syntax, so that every pass knows that
// it collects values. The pieces stay in its `names`, and it is printed as it was written. Around
// it goes an EXPR_SYNTAX with no SQL of its own, which names the output column.
static Expr *finish_aggregate(Pieces *pieces, const char *function, const char *clauses,
                              const PgQuery__JsonAggConstructor *raw) {
    Parser *parser = pieces->parser;
    pieces_finish(pieces, "");
    buf_add_text(&pieces->sql, clauses);
    const Type *returning = add_output(pieces, raw->output);
    Expr *call = pieces_finish(pieces, "");
    Pieces named = pieces_begin(parser, call->text, -1);
    call->kind = EXPR_CALL;
    call->schema = "pg_catalog";
    call->text = function;
    call->type = returning;
    call->order = parser_exprs(parser, NODES(raw, agg_order));
    call->filter = parser_expr(parser, raw->agg_filter);
    call->window = raw->over ? parser_window(parser, raw->over) : NULL;
    pieces_add_operand(&named, "", call);
    Expr *expr = pieces_finish(&named, "");
    return returning ? make_cast(parser->arena, expr, returning) : expr;
}

static Expr *array_aggregate(Parser *parser, const PgQuery__JsonArrayAgg *raw) {
    Pieces pieces = begin_call(parser, "json_arrayagg", raw->constructor->location);
    add_value(&pieces, "", raw->arg);
    return finish_aggregate(&pieces, "json_agg", raw->absent_on_null ? "" : " NULL ON NULL",
                            raw->constructor);
}

static Expr *object_aggregate(Parser *parser, const PgQuery__JsonObjectAgg *raw) {
    Pieces pieces = begin_call(parser, "json_objectagg", raw->constructor->location);
    add_node(&pieces, "", raw->arg->key);
    add_value(&pieces, " VALUE ", raw->arg->value);
    const char *clauses =
        arena_printf(parser->arena, "%s%s", raw->absent_on_null ? " ABSENT ON NULL" : "",
                     raw->unique ? " WITH UNIQUE KEYS" : "");
    return finish_aggregate(&pieces, "json_object_agg", clauses, raw->constructor);
}

// As PostgreSQL does, this turns JSON_ARRAY(query) into
//
//     (SELECT JSON_ARRAYAGG(q.a) FROM (query) q (a))
static Expr *array_of_query(Parser *parser, const PgQuery__JsonArrayQueryConstructor *raw) {
    Arena *arena = parser->arena;
    Range *rows = make_query_range(arena, parser_query(parser, raw->query), "q");
    rows->aliases = VEC_OF(arena, "a");
    rows->one_column = true;
    Expr *value = parser_node(parser, EXPR_NAME, -1);
    value->names = VEC_OF(arena, "q", "a");

    Pieces pieces = begin_call(parser, "json_arrayagg", raw->location);
    pieces_add_operand(&pieces, "", value);
    add_format(&pieces, raw->format);
    PgQuery__JsonAggConstructor constructor = {.output = raw->output};
    Query *query = make_select(arena, rows);
    make_target(arena, query, finish_aggregate(&pieces, "json_agg", "", &constructor),
                "json_array");
    return make_subquery(arena, SUBLINK_SCALAR, query);
}

// ---- The query functions and JSON_TABLE

static void add_passing(Pieces *pieces, size_t count, Node *const *arguments) {
    for (size_t i = 0; i < count; i++) {
        add_value(pieces, i ? ", " : " PASSING ", arguments[i]->json_argument->val);
        pieces_add_name(pieces, " AS ", arguments[i]->json_argument->name);
    }
}

static void add_shape(Pieces *pieces, PgQuery__JsonWrapper wrapper, PgQuery__JsonQuotes quotes) {
    static const char *const wrappers[] = {
        [PG_QUERY__JSON_WRAPPER__JSW_UNSPEC] = "",
        [PG_QUERY__JSON_WRAPPER__JSW_NONE] = " WITHOUT WRAPPER",
        [PG_QUERY__JSON_WRAPPER__JSW_CONDITIONAL] = " WITH CONDITIONAL WRAPPER",
        [PG_QUERY__JSON_WRAPPER__JSW_UNCONDITIONAL] = " WITH UNCONDITIONAL WRAPPER",
    };
    static const char *const quotings[] = {
        [PG_QUERY__JSON_QUOTES__JS_QUOTES_UNSPEC] = "",
        [PG_QUERY__JSON_QUOTES__JS_QUOTES_KEEP] = " KEEP QUOTES",
        [PG_QUERY__JSON_QUOTES__JS_QUOTES_OMIT] = " OMIT QUOTES",
    };
    buf_printf(&pieces->sql, "%s%s", wrappers[wrapper], quotings[quotes]);
}

static void add_behavior(Pieces *pieces, const PgQuery__JsonBehavior *behavior, const char *when) {
#define BEHAVIOR(name) [PG_QUERY__JSON_BEHAVIOR_TYPE__JSON_BEHAVIOR_##name]
    static const char *const words[] = {
        BEHAVIOR(NULL) = "NULL",
        BEHAVIOR(ERROR) = "ERROR",
        BEHAVIOR(EMPTY) = "EMPTY",
        BEHAVIOR(TRUE) = "TRUE",
        BEHAVIOR(FALSE) = "FALSE",
        BEHAVIOR(UNKNOWN) = "UNKNOWN",
        BEHAVIOR(EMPTY_ARRAY) = "EMPTY ARRAY",
        BEHAVIOR(EMPTY_OBJECT) = "EMPTY OBJECT",
        BEHAVIOR(DEFAULT) = "DEFAULT",
    };
    if (!behavior)
        return;
    buf_printf(&pieces->sql, " %s", words[behavior->btype]);
    add_node(pieces, " ", behavior->expr);
    buf_printf(&pieces->sql, " ON %s", when);
}

static Expr *query_function(Parser *parser, const PgQuery__JsonFuncExpr *raw) {
    static const struct {
        const char *name, *type;
    } functions[] = {
        [PG_QUERY__JSON_EXPR_OP__JSON_EXISTS_OP] = {"json_exists", "bool"},
        [PG_QUERY__JSON_EXPR_OP__JSON_QUERY_OP] = {"json_query", "jsonb"},
        [PG_QUERY__JSON_EXPR_OP__JSON_VALUE_OP] = {"json_value", "text"},
    };
    Pieces pieces = begin_call(parser, functions[raw->op].name, raw->location);
    add_value(&pieces, "", raw->context_item);
    add_node(&pieces, ", ", raw->pathspec);
    add_passing(&pieces, NODES(raw, passing));
    const Type *returning = add_output(&pieces, raw->output);
    add_shape(&pieces, raw->wrapper, raw->quotes);
    add_behavior(&pieces, raw->on_empty, "EMPTY");
    add_behavior(&pieces, raw->on_error, "ERROR");
    return finish(&pieces, returning, functions[raw->op].type);
}

static void add_path(Pieces *pieces, const char *before, const PgQuery__JsonTablePathSpec *path) {
    if (!path)
        return;
    add_node(pieces, before, path->string);
    if (parser_text(path->name))
        pieces_add_name(pieces, " AS ", path->name);
}

static Column *add_column(Pieces *pieces, const PgQuery__JsonTableColumn *raw) {
    Arena *arena = pieces->parser->arena;
    Column *column = ARENA_NEW(arena, Column);
    column->name = raw->name;
    pieces_add_name(pieces, "", raw->name);
    if (raw->coltype == PG_QUERY__JSON_TABLE_COLUMN_TYPE__JTC_FOR_ORDINALITY) {
        buf_add_text(&pieces->sql, " FOR ORDINALITY");
        column->type = type_builtin(arena, "int4");
        return column;
    }
    column->type = add_type(pieces, " ", raw->type_name);
    bool exists = raw->coltype == PG_QUERY__JSON_TABLE_COLUMN_TYPE__JTC_EXISTS;
    buf_add_text(&pieces->sql, exists ? " EXISTS" : "");
    add_format(pieces, raw->format);
    add_path(pieces, " PATH ", raw->pathspec);
    if (!exists)
        add_shape(pieces, raw->wrapper, raw->quotes);
    add_behavior(pieces, raw->on_empty, "EMPTY");
    add_behavior(pieces, raw->on_error, "ERROR");
    return column;
}

// Adds a COLUMNS clause, and returns its columns in the order in which PostgreSQL yields them: its
// own, and then those of its NESTED clauses.
static Vec add_columns(Pieces *pieces, size_t count, Node *const *nodes) {
    Arena *arena = pieces->parser->arena;
    Vec own = {0}, nested = {0};
    for (size_t i = 0; i < count; i++) {
        const PgQuery__JsonTableColumn *raw = nodes[i]->json_table_column;
        buf_add_text(&pieces->sql, i ? ", " : " COLUMNS (");
        if (raw->coltype == PG_QUERY__JSON_TABLE_COLUMN_TYPE__JTC_NESTED) {
            add_path(pieces, "NESTED PATH ", raw->pathspec);
            vec_extend(arena, &nested, add_columns(pieces, NODES(raw, columns)));
        } else {
            vec_push(arena, &own, add_column(pieces, raw));
        }
    }
    buf_add_char(&pieces->sql, ')');
    vec_extend(arena, &own, nested);
    return own;
}

Range *parser_json_table(Parser *parser, const PgQuery__JsonTable *table) {
    Pieces pieces = begin_call(parser, "json_table", table->location);
    Range *range = make_function_range(parser->arena, pieces.expr, NULL);
    add_value(&pieces, "", table->context_item);
    add_path(&pieces, ", ", table->pathspec);
    add_passing(&pieces, NODES(table, passing));
    range->columns = add_columns(&pieces, NODES(table, columns));
    add_behavior(&pieces, table->on_error, "ERROR");
    pieces_finish(&pieces, ")");
    return range;
}

Expr *parser_json(Parser *parser, const Node *node) {
    switch (node->node_case) {
    case PG_QUERY__NODE__NODE_JSON_IS_PREDICATE:
        return predicate(parser, node->json_is_predicate);
    case PG_QUERY__NODE__NODE_JSON_OBJECT_CONSTRUCTOR:
        return object(parser, node->json_object_constructor);
    case PG_QUERY__NODE__NODE_JSON_ARRAY_CONSTRUCTOR:
        return array(parser, node->json_array_constructor);
    case PG_QUERY__NODE__NODE_JSON_PARSE_EXPR:
        return parse(parser, node->json_parse_expr);
    case PG_QUERY__NODE__NODE_JSON_SCALAR_EXPR:
        return scalar(parser, node->json_scalar_expr);
    case PG_QUERY__NODE__NODE_JSON_SERIALIZE_EXPR:
        return serialize(parser, node->json_serialize_expr);
    case PG_QUERY__NODE__NODE_JSON_FUNC_EXPR:
        return query_function(parser, node->json_func_expr);
    case PG_QUERY__NODE__NODE_JSON_ARRAY_AGG:
        return array_aggregate(parser, node->json_array_agg);
    case PG_QUERY__NODE__NODE_JSON_OBJECT_AGG:
        return object_aggregate(parser, node->json_object_agg);
    case PG_QUERY__NODE__NODE_JSON_ARRAY_QUERY_CONSTRUCTOR:
        return array_of_query(parser, node->json_array_query_constructor);
    default:
        parser_refuse(parser, node);
        return make_null(parser->arena);
    }
}
