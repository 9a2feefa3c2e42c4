#include "rewriter/guard/inspect/values.h"

#include "base/text.h"
#include "sql/parse/message.h"

#include <pg_query/pg_query.pb-c.h>

// A constant is a plain value if the way to it from the statement leads only through these fields.
// Those in `keys` lead on too, but a constant that stands right there is the number of a column.
static const struct Place {
    const char *message, *fields, *keys;
} PLACES[] = {
    {"AExpr", "lexpr rexpr", NULL},
    {"ResTarget", "val indirection", NULL},
    {"List", "items", NULL},
    {"BoolExpr", "args", NULL},
    {"TypeCast", "arg", NULL},
    {"FuncCall", "args agg_order agg_filter over", NULL},
    {"SelectStmt",
     "target_list from_clause where_clause having_clause window_clause values_lists sort_clause "
     "limit_offset limit_count with_clause larg rarg",
     "group_clause distinct_clause"},
    {"InsertStmt", "select_stmt on_conflict_clause returning_list with_clause", NULL},
    {"UpdateStmt", "target_list where_clause from_clause returning_list with_clause", NULL},
    {"DeleteStmt", "using_clause where_clause returning_list with_clause", NULL},
    {"MergeStmt", "source_relation join_condition merge_when_clauses returning_list with_clause",
     NULL},
    {"MergeWhenClause", "condition target_list values", NULL},
    {"OnConflictClause", "target_list where_clause", NULL},
    {"MultiAssignRef", "source", NULL},
    {"ExecuteStmt", "params", NULL},
    {"ExplainStmt", "query", NULL},
    {"DeclareCursorStmt", "query", NULL},
    {"CreateTableAsStmt", "query", NULL},
    {"CopyStmt", "query where_clause", NULL},
    {"WithClause", "ctes", NULL},
    {"CommonTableExpr", "ctequery", NULL},
    {"JoinExpr", "larg rarg quals", NULL},
    {"RangeSubselect", "subquery", NULL},
    {"RangeFunction", "functions", NULL},
    {"SubLink", "testexpr subselect", NULL},
    {"SortBy", NULL, "node"},
    {"WindowDef", "partition_clause order_clause start_offset end_offset", NULL},
    {"CaseExpr", "arg args defresult", NULL},
    {"CaseWhen", "expr result", NULL},
    {"CoalesceExpr", "args", NULL},
    {"MinMaxExpr", "args", NULL},
    {"NullTest", "arg", NULL},
    {"BooleanTest", "arg", NULL},
    {"CollateClause", "arg", NULL},
    {"NamedArgExpr", "arg", NULL},
    {"RowExpr", "args", NULL},
    {"AArrayExpr", "elements", NULL},
    {"AIndirection", "arg indirection", NULL},
    {"AIndices", "lidx uidx", NULL},
    {"JsonValueExpr", "raw_expr", NULL},
    {"JsonKeyValue", "key value", NULL},
    {"JsonArgument", "val", NULL},
    {"JsonIsPredicate", "expr", NULL},
    {"JsonObjectConstructor", "exprs", NULL},
    {"JsonArrayConstructor", "exprs", NULL},
    {"JsonParseExpr", "expr", NULL},
    {"JsonScalarExpr", "expr", NULL},
    {"JsonSerializeExpr", "expr", NULL},
    {"JsonFuncExpr", "context_item pathspec passing", NULL},
    {"JsonTable", "context_item passing", NULL},
};

typedef struct Search {
    Arena *arena;
    const char *sql;
    Vec found;
} Search;

static const struct Place *find_place(const ProtobufCMessage *message) {
    for (size_t i = 0; i < COUNT_OF(PLACES); i++)
        if (text_equal(message->descriptor->short_name, PLACES[i].message))
            return &PLACES[i];
    return NULL;
}

// The guard reads the arguments of set_config, to learn which setting changes and to what.
static bool is_read_by_guard(const ProtobufCMessage *message) {
    const PgQuery__FuncCall *call = (const PgQuery__FuncCall *)message;
    return message->descriptor == &pg_query__func_call__descriptor &&
           text_equal(call->funcname[call->n_funcname - 1]->string->sval, "set_config");
}

// The grammar folds a minus sign into its number, whose token starts after it.
static void note_constant(Search *search, const PgQuery__AConst *constant) {
    if (constant->location < 0)
        return;
    int offset = constant->location + (search->sql[constant->location] == '-');
    vec_push(search->arena, &search->found, arena_copy(search->arena, &offset, sizeof offset));
}

static void search_in(Search *search, const ProtobufCMessage *message, bool is_key) {
    message = message_unwrap(message);
    if (message && message->descriptor == &pg_query__a__const__descriptor && !is_key)
        note_constant(search, (const PgQuery__AConst *)message);
    const struct Place *place = message ? find_place(message) : NULL;
    if (!place || is_read_by_guard(message))
        return;
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        Messages children = message_children(message, field);
        bool keys = children.count > 0 && place->keys && text_among(field->name, place->keys);
        if (!keys &&
            !(children.count > 0 && place->fields && text_among(field->name, place->fields)))
            continue;
        for (size_t j = 0; j < children.count; j++)
            search_in(search, children.items[j], keys);
    }
}

Vec values_find_plain(Arena *arena, const char *sql, const RawStatement *raw) {
    Search search = {.arena = arena, .sql = sql};
    search_in(&search, raw->node, false);
    return search.found;
}
