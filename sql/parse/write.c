// Converts INSERT, UPDATE, DELETE and MERGE.
#include "sql/parse/private.h"

Assignment *parser_assignment(Parser *parser, const char *column, Expr *value) {
    Assignment *assignment = ARENA_NEW(parser->arena, Assignment);
    Place *place = ARENA_NEW(parser->arena, Place);
    *place = (Place){.name = column, .position = -1};
    *assignment = (Assignment){VEC_OF(parser->arena, place), value};
    return assignment;
}

static Assignment *assignment_to(Parser *parser, const PgQuery__ResTarget *target, Expr *value) {
    Assignment *assignment = parser_assignment(parser, target->name, value);
    Place *place = assignment->places.items[0];
    place->position = parser_position(parser, target->location);
    if (target->n_indirection)
        place->path = parser_indirection(parser, parser_node(parser, EXPR_OMITTED, -1),
                                         NODES(target, indirection));
    return assignment;
}

// Gathers SET (a, b) = source into one assignment. libpg_query gives one target for each column,
// and repeats the whole source in each.
static void add_multiple(Parser *parser, const PgQuery__ResTarget *target, Vec *assignments) {
    const PgQuery__MultiAssignRef *multiple = target->val->multi_assign_ref;
    const Node *source = multiple->source;
    Expr *value = NULL;
    if (!IS_NODE(source, ROW_EXPR) && !IS_NODE(source, SUB_LINK)) {
        error_set(
            parser->error, "0A000",
            "source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression");
        return;
    }
    if (multiple->colno == 1) {
        value = parser_expr(parser, source);
        value->is_row = true;
    }
    Assignment *assignment = assignment_to(parser, target, value);
    if (value || !assignments->count) {
        vec_push(parser->arena, assignments, assignment);
        return;
    }
    Assignment *first = assignments->items[assignments->count - 1];
    vec_extend(parser->arena, &first->places, assignment->places);
}

static Vec assignments(Parser *parser, size_t count, Node *const *targets) {
    Vec list = {0};
    for (size_t i = 0; i < count; i++) {
        const PgQuery__ResTarget *target = targets[i]->res_target;
        if (IS_NODE(target->val, MULTI_ASSIGN_REF))
            add_multiple(parser, target, &list);
        else
            vec_push(parser->arena, &list,
                     assignment_to(parser, target, parser_expr(parser, target->val)));
    }
    return list;
}

static const char *overriding(PgQuery__OverridingKind kind) {
    if (kind == PG_QUERY__OVERRIDING_KIND__OVERRIDING_SYSTEM_VALUE)
        return "SYSTEM";
    return kind == PG_QUERY__OVERRIDING_KIND__OVERRIDING_USER_VALUE ? "USER" : NULL;
}

static Action *add_action(Parser *parser, Query *query, ActionKind kind) {
    Action *action = ARENA_NEW(parser->arena, Action);
    action->kind = kind;
    vec_push(parser->arena, &query->actions, action);
    return action;
}

static Query *begin_write(Parser *parser, QueryKind kind, const PgQuery__WithClause *with,
                          const PgQuery__RangeVar *relation) {
    Query *query = make_query(parser->arena, kind);
    parser_with(parser, with, query);
    query->target = parser_relation(parser, relation);
    return query;
}

static void add_conflict_key(Parser *parser, const PgQuery__IndexElem *raw, int location,
                             Conflict *conflict) {
    Expr *key = parser_expr(parser, raw->expr);
    if (!key) {
        key = parser_node(parser, EXPR_NAME, location);
        key->names = VEC_OF(parser->arena, raw->name);
    }
    Buf options = {0};
    buf_add_text(&options, raw->n_collation ? " COLLATE " : "");
    parser_add_names(&options, NODES(raw, collation), ".");
    buf_add_text(&options, raw->n_opclass ? " " : "");
    parser_add_names(&options, NODES(raw, opclass), ".");
    vec_push(parser->arena, &conflict->keys, key);
    vec_push(parser->arena, &conflict->key_options, buf_finish(&options, parser->arena));
}

static Conflict *conflict_clause(Parser *parser, const PgQuery__OnConflictClause *raw) {
    Conflict *conflict = ARENA_NEW(parser->arena, Conflict);
    const PgQuery__InferClause *infer = raw->infer;
    if (infer) {
        conflict->constraint = parser_text(infer->conname);
        conflict->where = parser_expr(parser, infer->where_clause);
        for (size_t i = 0; i < infer->n_index_elems; i++)
            add_conflict_key(parser, infer->index_elems[i]->index_elem, infer->location, conflict);
    }
    bool updates = raw->action == PG_QUERY__ON_CONFLICT_ACTION__ONCONFLICT_UPDATE;
    conflict->action.kind = updates ? ACTION_UPDATE : ACTION_NOTHING;
    conflict->action.assignments = assignments(parser, NODES(raw, target_list));
    conflict->action.condition = parser_expr(parser, raw->where_clause);
    return conflict;
}

static Query *insert(Parser *parser, const PgQuery__InsertStmt *raw) {
    Query *query = begin_write(parser, QUERY_INSERT, raw->with_clause, raw->relation);
    Action *action = add_action(parser, query, ACTION_INSERT);
    action->assignments = assignments(parser, NODES(raw, cols));
    action->overriding = overriding(raw->override);
    query->source = raw->select_stmt ? parser_query(parser, raw->select_stmt) : NULL;
    if (raw->on_conflict_clause)
        query->conflict = conflict_clause(parser, raw->on_conflict_clause);
    query->targets = parser_targets(parser, NODES(raw, returning_list));
    return query;
}

static Query *update(Parser *parser, const PgQuery__UpdateStmt *raw) {
    Query *query = begin_write(parser, QUERY_UPDATE, raw->with_clause, raw->relation);
    add_action(parser, query, ACTION_UPDATE)->assignments =
        assignments(parser, NODES(raw, target_list));
    query->from = parser_ranges(parser, NODES(raw, from_clause));
    query->where = parser_expr(parser, raw->where_clause);
    query->targets = parser_targets(parser, NODES(raw, returning_list));
    return query;
}

static Query *delete_from(Parser *parser, const PgQuery__DeleteStmt *raw) {
    Query *query = begin_write(parser, QUERY_DELETE, raw->with_clause, raw->relation);
    add_action(parser, query, ACTION_DELETE);
    query->from = parser_ranges(parser, NODES(raw, using_clause));
    query->where = parser_expr(parser, raw->where_clause);
    query->targets = parser_targets(parser, NODES(raw, returning_list));
    return query;
}

// Pairs the values of MERGE's INSERT with its columns. Without a column list, the places stay
// nameless until they are bound.
static void add_merge_values(Parser *parser, Action *action, Vec values) {
    bool listed = action->assignments.count > 0;
    if (listed && values.count != action->assignments.count) {
        error_set(parser->error, SQLSTATE_SYNTAX, "INSERT has more %s",
                  values.count > action->assignments.count ? "expressions than target columns"
                                                           : "target columns than expressions");
        return;
    }
    VEC_EACH (Expr, value, values) {
        if (listed)
            ((Assignment *)action->assignments.items[value_at])->value = value;
        else
            vec_push(parser->arena, &action->assignments, parser_assignment(parser, NULL, value));
    }
}

static MatchKind match_kind(const PgQuery__MergeWhenClause *raw) {
    if (raw->match_kind == PG_QUERY__MERGE_MATCH_KIND__MERGE_WHEN_NOT_MATCHED_BY_SOURCE)
        return MATCH_NOT_BY_SOURCE;
    bool matched = raw->match_kind == PG_QUERY__MERGE_MATCH_KIND__MERGE_WHEN_MATCHED;
    return matched ? MATCH_MATCHED : MATCH_NOT_BY_TARGET;
}

static void add_when(Parser *parser, Query *query, const PgQuery__MergeWhenClause *raw) {
    ActionKind kind = raw->command_type == PG_QUERY__CMD_TYPE__CMD_INSERT   ? ACTION_INSERT
                      : raw->command_type == PG_QUERY__CMD_TYPE__CMD_UPDATE ? ACTION_UPDATE
                      : raw->command_type == PG_QUERY__CMD_TYPE__CMD_DELETE ? ACTION_DELETE
                                                                            : ACTION_NOTHING;
    Action *action = add_action(parser, query, kind);
    action->match = match_kind(raw);
    action->condition = parser_expr(parser, raw->condition);
    action->overriding = overriding(raw->override);
    action->assignments = assignments(parser, NODES(raw, target_list));
    if (kind == ACTION_INSERT)
        add_merge_values(parser, action, parser_exprs(parser, NODES(raw, values)));
}

static Query *merge(Parser *parser, const PgQuery__MergeStmt *raw) {
    Query *query = begin_write(parser, QUERY_MERGE, raw->with_clause, raw->relation);
    query->from = parser_ranges(parser, 1, &raw->source_relation);
    query->where = parser_expr(parser, raw->join_condition);
    for (size_t i = 0; i < raw->n_merge_when_clauses; i++)
        add_when(parser, query, raw->merge_when_clauses[i]->merge_when_clause);
    query->targets = parser_targets(parser, NODES(raw, returning_list));
    return query;
}

Query *parser_write(Parser *parser, const Node *node) {
    if (IS_NODE(node, INSERT_STMT))
        return insert(parser, node->insert_stmt);
    if (IS_NODE(node, UPDATE_STMT))
        return update(parser, node->update_stmt);
    if (IS_NODE(node, DELETE_STMT))
        return delete_from(parser, node->delete_stmt);
    return IS_NODE(node, MERGE_STMT) ? merge(parser, node->merge_stmt) : NULL;
}
