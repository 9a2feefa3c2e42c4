// Prints INSERT, UPDATE, DELETE and MERGE in the engine's SQL.
#include "sql/dialect/emit/private.h"

#include "sql/tree/walk.h"

enum {
    MAX_TSQL_INSERTED_ROWS = 1000
};

// SQL Server limits the rows of INSERT ... VALUES, but not those of INSERT ... SELECT * FROM
// (VALUES ...), where DEFAULT has no meaning.
static bool has_too_many_rows(Emitter *e, const Query *values) {
    if (e->dialect->id != DIALECT_SQLSERVER || values->rows.count <= MAX_TSQL_INSERTED_ROWS)
        return false;
    VEC_EACH (const Expr, row, values->rows)
        if (walk_has_kind(row, EXPR_DEFAULT))
            dialect_refuse(e->t, "DEFAULT among more than %d rows", MAX_TSQL_INSERTED_ROWS);
    return true;
}

static void emit_place(Emitter *e, const Query *write, const Assignment *assignment) {
    const Place *place = assignment->places.items[0];
    emit_name(e, tree_column(write->target, place->column)->name);
}

static void emit_assignments(Emitter *e, const Query *write, const Action *action) {
    VEC_EACH (Assignment, assignment, action->assignments) {
        emit_text(e, assignment_at ? ", " : " SET ");
        emit_place(e, write, assignment);
        emit_text(e, " = ");
        emit_value(e, assignment->value);
    }
}

static void emit_inserted(Emitter *e, const Query *write, const Action *action) {
    if (!action->assignments.count) {
        emit_text(e, " DEFAULT VALUES");
        return;
    }
    Vec values = {0};
    VEC_EACH (Assignment, assignment, action->assignments) {
        emit_text(e, assignment_at ? ", " : " (");
        emit_place(e, write, assignment);
        vec_push(e->t->arena, &values, assignment->value);
    }
    emit_text(e, ") ");
    if (!write->source) {
        emit_text(e, "VALUES (");
        emit_values(e, values);
        emit_text(e, ")");
    } else if (write->source->kind == QUERY_VALUES && !write->source->ctes.count &&
               !has_too_many_rows(e, write->source)) {
        emit_rows(e, write->source);
    } else {
        emit_query(e, write->source);
    }
}

static void emit_conflict(Emitter *e, Query *write) {
    Conflict *conflict = write->conflict;
    emit_text(e, " ON CONFLICT");
    VEC_EACH (Expr, key, conflict->keys) {
        emit_text(e, key_at ? ", " : " (");
        if (key->kind == EXPR_COLUMN)
            emit_name(e, tree_column_name(key->range, key->index));
        else
            dialect_refuse(e->t, "ON CONFLICT on an expression");
    }
    emit_text(e, conflict->keys.count ? ")" : "");
    emit_text(e, conflict->action.kind == ACTION_NOTHING ? " DO NOTHING" : " DO UPDATE");
    emit_assignments(e, write, &conflict->action);
    emit_clause(e, "WHERE", conflict->action.condition);
}

static void emit_insert(Emitter *e, Query *write) {
    const Relation *table = write->target->relation;
    emit_text(e, "INSERT INTO ");
    if (write->conflict)
        emit_range(e, write->target);
    else
        emit_text(e, dialect_table_name(e->t, table->schema, table->name));
    emit_inserted(e, write, write->actions.items[0]);
    if (write->conflict)
        emit_conflict(e, write);
}

static void emit_merge(Emitter *e, Query *write) {
    static const char *const matches[] = {" WHEN MATCHED", " WHEN NOT MATCHED",
                                          " WHEN NOT MATCHED BY SOURCE"};
    static const char *const verbs[] = {" THEN INSERT", " THEN UPDATE", " THEN DELETE",
                                        " THEN DO NOTHING"};
    emit_text(e, "MERGE INTO ");
    emit_range(e, write->target);
    emit_text(e, " USING ");
    emit_ranges(e, write->from);
    emit_clause(e, "ON", write->where);
    VEC_EACH (Action, action, write->actions) {
        emit_text(e, matches[action->match]);
        emit_clause(e, "AND", action->condition);
        emit_text(e, verbs[action->kind]);
        if (action->kind == ACTION_INSERT)
            emit_inserted(e, write, action);
        else
            emit_assignments(e, write, action);
    }
}

// Prints UPDATE or DELETE. SQL Server cannot give the target an alias in place, so there it is
// defined in FROM: UPDATE t1 SET ... FROM users AS t1.
static void emit_update_or_delete(Emitter *e, Query *write) {
    bool update = write->kind == QUERY_UPDATE, tsql = e->dialect->id == DIALECT_SQLSERVER;
    emit_text(e, update ? "UPDATE " : tsql ? "DELETE " : "DELETE FROM ");
    if (tsql)
        emit_alias(e, write->target);
    else
        emit_range(e, write->target);
    if (update)
        emit_assignments(e, write, write->actions.items[0]);
    Vec from = vec_copy(e->t->arena, write->from);
    if (tsql)
        vec_insert(e->t->arena, &from, 0, write->target);
    emit_text(e, !from.count ? "" : update || tsql ? " FROM " : " USING ");
    emit_ranges(e, from);
    emit_clause(e, "WHERE", write->where);
}

void emit_write(Emitter *e, Query *write) {
    if (write->kind == QUERY_INSERT)
        emit_insert(e, write);
    else if (write->kind == QUERY_MERGE)
        emit_merge(e, write);
    else
        emit_update_or_delete(e, write);
    if (!write->targets.count)
        return;
    bool needs_alias = dialect_can(e->dialect, ABILITY_NATIVE) && write->kind != QUERY_INSERT;
    e->bare = needs_alias ? NULL : write->target;
    emit_text(e, " RETURNING ");
    emit_targets(e, write);
    e->bare = NULL;
}
