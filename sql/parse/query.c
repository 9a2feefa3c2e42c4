// Converts SELECT, VALUES, set operations, WITH and FROM.
#include "sql/parse/private.h"

static Range *aliased(Parser *parser, Range *range, const PgQuery__Alias *alias) {
    if (alias) {
        range->alias = alias->aliasname;
        range->aliases = parser_strings(parser, NODES(alias, colnames));
    }
    return range;
}

Range *parser_relation(Parser *parser, const PgQuery__RangeVar *relation) {
    Range *range = make_range(parser->arena, RANGE_NAME, NULL);
    range->position = parser_position(parser, relation->location);
    range->schema = parser_text(relation->schemaname);
    range->name = relation->relname;
    range->only = !relation->inh;
    return aliased(parser, range, relation->alias);
}

static Vec definitions(Parser *parser, size_t count, Node *const *nodes) {
    Vec columns = {0};
    for (size_t i = 0; i < count; i++) {
        const PgQuery__ColumnDef *raw = nodes[i]->column_def;
        Column *column = ARENA_NEW(parser->arena, Column);
        column->name = raw->colname;
        column->type = parser_type(parser, raw->type_name);
        if (raw->coll_clause)
            parser_qualified(parser, NODES(raw->coll_clause, collname), &column->collation_schema,
                             &column->collation);
        vec_push(parser->arena, &columns, column);
    }
    return columns;
}

static Range *function_range(Parser *parser, const PgQuery__RangeFunction *raw) {
    Range *range = make_range(parser->arena, RANGE_FUNCTION, NULL);
    range->ordinality = raw->ordinality;
    for (size_t i = 0; i < raw->n_functions; i++) {
        const PgQuery__List *pair = raw->functions[i]->list;
        RangeCall *call = ARENA_NEW(parser->arena, RangeCall);
        call->call = parser_expr(parser, pair->items[0]);
        if (pair->n_items > 1 && IS_NODE(pair->items[1], LIST))
            call->definitions = definitions(parser, NODES(pair->items[1]->list, items));
        else if (raw->n_functions == 1)
            call->definitions = definitions(parser, NODES(raw, coldeflist));
        vec_push(parser->arena, &range->calls, call);
    }
    return aliased(parser, range, raw->alias);
}

static Range *parser_range(Parser *parser, const Node *node);

static Range *join_range(Parser *parser, const PgQuery__JoinExpr *raw) {
    JoinKind kind = raw->jointype == PG_QUERY__JOIN_TYPE__JOIN_LEFT    ? JOIN_LEFT
                    : raw->jointype == PG_QUERY__JOIN_TYPE__JOIN_RIGHT ? JOIN_RIGHT
                    : raw->jointype == PG_QUERY__JOIN_TYPE__JOIN_FULL  ? JOIN_FULL
                                                                       : JOIN_INNER;
    Range *left = parser_range(parser, raw->larg);
    Range *right = parser_range(parser, raw->rarg);
    Range *range = make_join(parser->arena, kind, left, right, parser_expr(parser, raw->quals));
    range->natural = raw->is_natural;
    range->using_names = parser_strings(parser, NODES(raw, using_clause));
    range->using_alias = raw->join_using_alias ? raw->join_using_alias->aliasname : NULL;
    return aliased(parser, range, raw->alias);
}

static Range *sampled_range(Parser *parser, const PgQuery__RangeTableSample *raw) {
    Range *range = parser_range(parser, raw->relation);
    range->sample = parser_node(parser, EXPR_CALL, raw->location);
    parser_qualified(parser, NODES(raw, method), &range->sample->schema, &range->sample->text);
    range->sample->args = parser_exprs(parser, NODES(raw, args));
    range->repeatable = parser_expr(parser, raw->repeatable);
    return range;
}

static Range *query_range(Parser *parser, const PgQuery__RangeSubselect *raw) {
    Range *range = make_query_range(parser->arena, parser_query(parser, raw->subquery), NULL);
    range->lateral = raw->lateral;
    return aliased(parser, range, raw->alias);
}

static Range *parser_range(Parser *parser, const Node *node) {
    switch (node->node_case) {
    case PG_QUERY__NODE__NODE_RANGE_VAR:
        return parser_relation(parser, node->range_var);
    case PG_QUERY__NODE__NODE_JOIN_EXPR:
        return join_range(parser, node->join_expr);
    case PG_QUERY__NODE__NODE_RANGE_SUBSELECT:
        return query_range(parser, node->range_subselect);
    case PG_QUERY__NODE__NODE_RANGE_FUNCTION:
        return function_range(parser, node->range_function);
    case PG_QUERY__NODE__NODE_RANGE_TABLE_SAMPLE:
        return sampled_range(parser, node->range_table_sample);
    case PG_QUERY__NODE__NODE_RANGE_TABLE_FUNC:
        return aliased(parser, parser_xml_table(parser, node->range_table_func),
                       node->range_table_func->alias);
    case PG_QUERY__NODE__NODE_JSON_TABLE:
        return aliased(parser, parser_json_table(parser, node->json_table),
                       node->json_table->alias);
    default:
        parser_refuse(parser, node);
        return make_range(parser->arena, RANGE_NAME, NULL);
    }
}

Vec parser_ranges(Parser *parser, size_t count, Node *const *nodes) {
    Vec ranges = {0};
    for (size_t i = 0; i < count; i++)
        vec_push(parser->arena, &ranges, parser_range(parser, nodes[i]));
    return ranges;
}

void parser_with(Parser *parser, const PgQuery__WithClause *with, Query *query) {
    query->recursive = with && with->recursive;
    for (size_t i = 0; with && i < with->n_ctes; i++) {
        const PgQuery__CommonTableExpr *raw = with->ctes[i]->common_table_expr;
        Cte *cte = ARENA_NEW(parser->arena, Cte);
        cte->name = raw->ctename;
        cte->position = parser_position(parser, raw->location);
        cte->aliases = parser_strings(parser, NODES(raw, aliascolnames));
        cte->query = parser_query(parser, raw->ctequery);
        if (raw->ctematerialized == PG_QUERY__CTEMATERIALIZE__CTEMaterializeAlways)
            cte->materialized = "MATERIALIZED";
        else if (raw->ctematerialized == PG_QUERY__CTEMATERIALIZE__CTEMaterializeNever)
            cte->materialized = "NOT MATERIALIZED";
        parser_search(parser, raw, cte);
        vec_push(parser->arena, &query->ctes, cte);
    }
}

Vec parser_targets(Parser *parser, size_t count, Node *const *nodes) {
    Query holder = {0};
    for (size_t i = 0; i < count; i++)
        make_target(parser->arena, &holder, parser_expr(parser, nodes[i]->res_target->val),
                    parser_text(nodes[i]->res_target->name));
    return holder.targets;
}

// In GROUP BY, (a, b) is a list of keys, and only ROW(a, b) is one key.
static void add_group_items(Parser *parser, size_t count, Node *const *nodes, bool flatten,
                            Vec *items) {
    for (size_t i = 0; i < count; i++) {
        const Node *node = nodes[i];
        Expr *set = parser_node(parser, EXPR_GROUPING_SET, -1);
        if (IS_NODE(node, ROW_EXPR) &&
            node->row_expr->row_format == PG_QUERY__COERCION_FORM__COERCE_IMPLICIT_CAST) {
            set->text = "";
            add_group_items(parser, NODES(node->row_expr, args), true,
                            flatten ? items : &set->args);
            if (flatten)
                continue;
        } else if (IS_NODE(node, GROUPING_SET)) {
            PgQuery__GroupingSetKind kind = node->grouping_set->kind;
            set->text = kind == PG_QUERY__GROUPING_SET_KIND__GROUPING_SET_ROLLUP ? "ROLLUP"
                        : kind == PG_QUERY__GROUPING_SET_KIND__GROUPING_SET_CUBE ? "CUBE"
                        : kind == PG_QUERY__GROUPING_SET_KIND__GROUPING_SET_SETS ? "GROUPING SETS"
                                                                                 : "";
            add_group_items(parser, NODES(node->grouping_set, content), false, &set->args);
        } else {
            set = parser_expr(parser, node);
        }
        vec_push(parser->arena, items, set);
    }
}

static Lock *lock(Parser *parser, const PgQuery__LockingClause *raw) {
    Lock *result = ARENA_NEW(parser->arena, Lock);
    result->strength =
        raw->strength == PG_QUERY__LOCK_CLAUSE_STRENGTH__LCS_FORKEYSHARE      ? "KEY SHARE"
        : raw->strength == PG_QUERY__LOCK_CLAUSE_STRENGTH__LCS_FORSHARE       ? "SHARE"
        : raw->strength == PG_QUERY__LOCK_CLAUSE_STRENGTH__LCS_FORNOKEYUPDATE ? "NO KEY UPDATE"
                                                                              : "UPDATE";
    if (raw->wait_policy == PG_QUERY__LOCK_WAIT_POLICY__LockWaitSkip)
        result->wait = "SKIP LOCKED";
    else if (raw->wait_policy == PG_QUERY__LOCK_WAIT_POLICY__LockWaitError)
        result->wait = "NOWAIT";
    for (size_t i = 0; i < raw->n_locked_rels; i++) {
        const PgQuery__RangeVar *relation = raw->locked_rels[i]->range_var;
        Expr *name = parser_node(parser, EXPR_NAME, relation->location);
        name->names = VEC_OF(parser->arena, relation->relname);
        name->star = true;
        vec_push(parser->arena, &result->of, name);
    }
    return result;
}

static void select_block(Parser *parser, const PgQuery__SelectStmt *raw, Query *query) {
    query->targets = parser_targets(parser, NODES(raw, target_list));
    query->from = parser_ranges(parser, NODES(raw, from_clause));
    query->where = parser_expr(parser, raw->where_clause);
    add_group_items(parser, NODES(raw, group_clause), true, &query->group);
    query->group_distinct = raw->group_distinct;
    query->having = parser_expr(parser, raw->having_clause);
    query->distinct_on = parser_exprs(parser, NODES(raw, distinct_clause));
    query->distinct = raw->n_distinct_clause && query->distinct_on.count == 0;
    for (size_t i = 0; i < raw->n_window_clause; i++)
        vec_push(parser->arena, &query->windows,
                 parser_window(parser, raw->window_clause[i]->window_def));
}

static Query *select_query(Parser *parser, const PgQuery__SelectStmt *raw) {
    Query *query = make_query(parser->arena, QUERY_SELECT);
    if (raw->into_clause && raw->into_clause != parser->into)
        error_set(parser->error, SQLSTATE_SYNTAX, "SELECT ... INTO is not allowed here");
    parser_with(parser, raw->with_clause, query);
    if (raw->larg) {
        query->kind = QUERY_SET;
        query->set = raw->op == PG_QUERY__SET_OPERATION__SETOP_UNION       ? SET_UNION
                     : raw->op == PG_QUERY__SET_OPERATION__SETOP_INTERSECT ? SET_INTERSECT
                                                                           : SET_EXCEPT;
        query->all = raw->all;
        query->left = select_query(parser, raw->larg);
        query->right = select_query(parser, raw->rarg);
    } else if (raw->n_values_lists) {
        query->kind = QUERY_VALUES;
        for (size_t i = 0; i < raw->n_values_lists; i++) {
            Vec values = parser_exprs(parser, NODES(raw->values_lists[i]->list, items));
            vec_push(parser->arena, &query->rows, make_expr(parser->arena, EXPR_ROW, values));
        }
    } else {
        select_block(parser, raw, query);
    }
    query->order = parser_exprs(parser, NODES(raw, sort_clause));
    query->limit = parser_expr(parser, raw->limit_count);
    query->offset = parser_expr(parser, raw->limit_offset);
    query->with_ties = raw->limit_option == PG_QUERY__LIMIT_OPTION__LIMIT_OPTION_WITH_TIES;
    for (size_t i = 0; i < raw->n_locking_clause; i++)
        vec_push(parser->arena, &query->locks,
                 lock(parser, raw->locking_clause[i]->locking_clause));
    return query;
}

Query *parser_query(Parser *parser, const Node *node) {
    if (IS_NODE(node, SELECT_STMT))
        return select_query(parser, node->select_stmt);
    Query *query = parser_write(parser, node);
    if (query)
        return query;
    parser_refuse(parser, node);
    return make_query(parser->arena, QUERY_SELECT);
}
