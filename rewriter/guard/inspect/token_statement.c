#include "rewriter/guard/inspect/token_statement.h"

#include "base/buf.h"
#include "base/text.h"
#include "rewriter/guard/inspect/inspector.h"

#include <stdio.h>
#include <strings.h>

#define TRANSACTION(kind) PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_##kind
#define SET(kind) PG_QUERY__VARIABLE_SET_KIND__VAR_##kind

static bool is_token(const char *name) {
    return name && strcasecmp(name, TOKEN_SETTING) == 0;
}

static bool read_set(Inspector *inspector, const PgQuery__VariableSetStmt *set,
                     TokenChange *change) {
    if (!is_token(set->name))
        return false;
    change->local = set->is_local;
    change->effect = set->kind == SET(SET_VALUE) ? TOKEN_SET : TOKEN_RESET;
    if (set->kind == SET(SET_VALUE))
        return set->n_args == 1 && text_equal(inspector_text(inspector, set->args[0]), "");
    return set->kind == SET(SET_DEFAULT) || set->kind == SET(RESET);
}

// The call in `SELECT set_config(a, b, c)`, if the statement has no other clause. Else NULL.
static const PgQuery__FuncCall *sole_call(Inspector *inspector, const PgQuery__SelectStmt *select) {
    if (select->n_target_list != 1 || select->n_from_clause || select->where_clause ||
        select->n_distinct_clause || select->into_clause || select->n_group_clause ||
        select->having_clause || select->n_window_clause || select->n_sort_clause ||
        select->limit_count || select->limit_offset || select->n_locking_clause ||
        select->with_clause || !NODE_IS(select->target_list[0]->res_target->val, FUNC_CALL))
        return NULL;
    const PgQuery__FuncCall *call = select->target_list[0]->res_target->val->func_call;
    bool built_in = call->n_funcname == 1 ||
                    (call->n_funcname == 2 &&
                     text_equal(inspector_text(inspector, call->funcname[0]), "pg_catalog"));
    bool plain = call->n_args == 3 && !call->n_agg_order && !call->agg_filter && !call->over &&
                 !call->agg_distinct && !call->func_variadic;
    const char *name = inspector_text(inspector, call->funcname[call->n_funcname - 1]);
    return built_in && plain && text_equal(name, "set_config") ? call : NULL;
}

static const PgQuery__Node *without_casts(Inspector *inspector, const PgQuery__Node *text) {
    while (NODE_IS(text, TYPE_CAST) && inspector_keeps_text(inspector, text->type_cast))
        text = text->type_cast->arg;
    return text;
}

static bool read_value(Inspector *inspector, const PgQuery__Node *value, TokenChange *change) {
    value = without_casts(inspector, value);
    if (NODE_IS(value, PARAM_REF))
        return (change->value_parameter = value->param_ref->number) > 0;
    return NODE_IS(value, A_CONST) &&
           (value->a_const->isnull || text_equal(inspector_text(inspector, value), ""));
}

static bool is_cast_to_boolean(Inspector *inspector, const PgQuery__Node *node) {
    const PgQuery__TypeName *type = NODE_IS(node, TYPE_CAST) ? node->type_cast->type_name : NULL;
    return type && !type->n_array_bounds &&
           text_equal(inspector_text(inspector, type->names[type->n_names - 1]), "bool");
}

static bool read_local(Inspector *inspector, const PgQuery__Node *local, TokenChange *change) {
    while (is_cast_to_boolean(inspector, local))
        local = local->type_cast->arg;
    if (NODE_IS(local, PARAM_REF))
        return (change->local_parameter = local->param_ref->number) > 0 &&
               change->local_parameter != change->value_parameter;
    if (!NODE_IS(local, A_CONST))
        return false;
    if (local->a_const->val_case == PG_QUERY__A__CONST__VAL_BOOLVAL) {
        change->local = local->a_const->boolval->boolval;
        return true;
    }
    const char *word = text_lower(inspector->arena, inspector_text(inspector, local) ?: "off");
    change->local = text_among(word, "on true t yes y 1");
    return change->local || text_among(word, "off false f no n 0");
}

// The parameters stay in the text, so that the client is told of them and of their types.
static const char *replacement_for(Arena *arena, const char *column, const TokenChange *change) {
    Buf sql = {0};
    buf_add_text(&sql, "SELECT CAST('' AS pg_catalog.text) AS ");
    buf_add_quoted(&sql, column[0] ? column : "set_config", '"');
    if (!change->value_parameter && !change->local_parameter)
        return buf_finish(&sql, arena);
    buf_add_text(&sql, " WHERE ");
    if (change->value_parameter)
        buf_printf(&sql, "CAST($%d AS pg_catalog.text) IS NULL OR ", change->value_parameter);
    if (change->local_parameter)
        buf_printf(&sql, "CAST($%d AS pg_catalog.bool) OR ", change->local_parameter);
    buf_add_text(&sql, "true");
    return buf_finish(&sql, arena);
}

static bool read_call(Inspector *inspector, const PgQuery__SelectStmt *select,
                      TokenChange *change) {
    const PgQuery__FuncCall *call = sole_call(inspector, select);
    if (!call || !is_token(inspector_text(inspector, call->args[0])) ||
        !read_value(inspector, call->args[1], change) ||
        !read_local(inspector, call->args[2], change))
        return false;
    change->effect = TOKEN_SET;
    inspector->out->replacement =
        replacement_for(inspector->arena, select->target_list[0]->res_target->name, change);
    return true;
}

bool token_statement_inspect(Arena *arena, const RawStatement *raw, Inspection *inspection) {
    const PgQuery__Node *node = raw->node;
    Inspection own = {0};
    Inspector inspector = {.arena = arena, .raw = raw, .out = &own};
    TokenChange *change = &own.change.token;
    if (NODE_IS(node, VARIABLE_SET_STMT)
            ? !read_set(&inspector, node->variable_set_stmt, change)
            : !NODE_IS(node, SELECT_STMT) || !read_call(&inspector, node->select_stmt, change))
        return false;
    *inspection = own;
    return true;
}

static TokenEffect effect_of(const PgQuery__TransactionStmt *transaction) {
    switch (transaction->kind) {
    case TRANSACTION(COMMIT):
    case TRANSACTION(PREPARE):
        return TOKEN_COMMIT;
    case TRANSACTION(ROLLBACK):
        return TOKEN_ROLLBACK;
    case TRANSACTION(SAVEPOINT):
        return TOKEN_SAVEPOINT;
    case TRANSACTION(RELEASE):
        return TOKEN_RELEASE;
    case TRANSACTION(ROLLBACK_TO):
        return TOKEN_ROLLBACK_TO;
    default:
        return TOKEN_UNTOUCHED;
    }
}

static bool is_string(Inspector *inspector, const PgQuery__Node *node) {
    while (NODE_IS(node, TYPE_CAST))
        node = node->type_cast->arg;
    return inspector_text(inspector, node) != NULL;
}

// SELECT set_config($1, $2, true), as an ORM sends it. The last argument may not be a string,
// since the cache could swap that for another.
static void read_open_call(Inspector *inspector, const PgQuery__SelectStmt *select,
                           TokenChange *change) {
    const PgQuery__FuncCall *call = sole_call(inspector, select);
    const PgQuery__Node *name = call ? without_casts(inspector, call->args[0]) : NULL;
    TokenChange own = {.name_parameter = NODE_IS(name, PARAM_REF) ? name->param_ref->number : 0};
    if (own.name_parameter > 0 && read_value(inspector, call->args[1], &own) &&
        own.value_parameter && own.value_parameter != own.name_parameter &&
        !is_string(inspector, call->args[2]) && read_local(inspector, call->args[2], &own))
        *change = own;
}

void token_statement_note_effect(Arena *arena, const RawStatement *raw, TokenChange *change) {
    const PgQuery__Node *node = raw->node;
    if (NODE_IS(node, SELECT_STMT)) {
        read_open_call(&(Inspector){.arena = arena, .raw = raw}, node->select_stmt, change);
    } else if (NODE_IS(node, TRANSACTION_STMT)) {
        change->effect = effect_of(node->transaction_stmt);
        (void)snprintf(change->savepoint, sizeof change->savepoint, "%s",
                       node->transaction_stmt->savepoint_name);
    } else if (NODE_IS(node, VARIABLE_SET_STMT)
                   ? node->variable_set_stmt->kind == SET(RESET_ALL)
                   : NODE_IS(node, DISCARD_STMT) &&
                         node->discard_stmt->target == PG_QUERY__DISCARD_MODE__DISCARD_ALL) {
        change->effect = TOKEN_RESET;
    }
}
