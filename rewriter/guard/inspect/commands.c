// The screen's rules for writes, for the commands around queries, and for those of a session.
#include "rewriter/guard/inspect/inspector.h"

#include "base/text.h"
#include "rewriter/guard/follow/setting.h"

#include <strings.h>

#define TRANSACTION(kind) PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_##kind
#define SET(kind) PG_QUERY__VARIABLE_SET_KIND__VAR_##kind

static Mention *claim_written(Screen *screen, const PgQuery__RangeVar *relation, Access access) {
    screen->out->writes = true;
    return screen_claim(screen, relation, access);
}

static bool is_name_column(Screen *screen, const PgQuery__Node *node) {
    return NODE_IS(node, COLUMN_REF) && node->column_ref->n_fields == 1 &&
           text_equal(screen_text(screen, node->column_ref->fields[0]), "name") &&
           text_starts_with(screen->sql + node->column_ref->location, "name");
}

// pg_dump sets a setting that only some servers have through a query on pg_settings.
void screen_select(Screen *screen, const void *statement) {
    const PgQuery__SelectStmt *select = statement;
    if (!screen->raw || (const void *)screen_unwrap(screen->raw->node) != statement ||
        select->n_target_list != 1 || !NODE_IS(select->where_clause, A_EXPR) ||
        !NODE_IS(select->target_list[0]->res_target->val, FUNC_CALL))
        return;
    const PgQuery__FuncCall *call = select->target_list[0]->res_target->val->func_call;
    const PgQuery__AExpr *test = select->where_clause->a_expr;
    if (!text_equal(screen_text(screen, call->funcname[call->n_funcname - 1]), "set_config") ||
        call->n_args != 3 || !is_name_column(screen, call->args[0]) ||
        test->kind != PG_QUERY__A__EXPR__KIND__AEXPR_OP ||
        !text_equal(screen_text(screen, test->name[0]), "=") ||
        !is_name_column(screen, test->lexpr) || !screen_text(screen, test->rexpr))
        return;
    Mention *setting = screen_setting(screen, screen_text(screen, test->rexpr),
                                      screen_text(screen, call->args[1]));
    setting->position = call->args[0]->column_ref->location;
    screen->out->selected_setting = setting;
}

static bool is_star(const PgQuery__Node *value) {
    if (NODE_IS(value, RES_TARGET))
        return is_star(value->res_target->val);
    if (NODE_IS(value, COLUMN_REF))
        return is_star(value->column_ref->fields[value->column_ref->n_fields - 1]);
    if (NODE_IS(value, A_INDIRECTION))
        return is_star(value->a_indirection->indirection[value->a_indirection->n_indirection - 1]);
    return NODE_IS(value, A_STAR);
}

// A star may stand for no column at all.
static int count_values(const PgQuery__Node *query) {
    if (!NODE_IS(query, SELECT_STMT))
        return 0;
    const PgQuery__SelectStmt *select = query->select_stmt;
    const PgQuery__List *row = select->n_values_lists > 0 ? select->values_lists[0]->list : NULL;
    int count = 0;
    for (size_t i = 0; i < (row ? row->n_items : select->n_target_list); i++)
        count += !is_star(row ? row->items[i] : select->target_list[i]);
    return count;
}

void screen_insert(Screen *screen, const void *statement) {
    const PgQuery__InsertStmt *insert = statement;
    const PgQuery__OnConflictClause *conflict = insert->on_conflict_clause;
    Mention *mention = claim_written(screen, insert->relation, ACCESS_INSERT);
    mention->blind = !conflict && insert->n_returning_list == 0;
    mention->arguments = insert->n_cols == 0 ? count_values(insert->select_stmt) : 0;
    for (size_t i = 0; i < insert->n_cols; i++)
        vec_push(screen->arena, &mention->columns, insert->cols[i]->res_target->name);
    if (conflict && conflict->n_target_list > 0)
        claim_written(screen, insert->relation, ACCESS_UPDATE);
}

void screen_update(Screen *screen, const void *statement) {
    claim_written(screen, ((const PgQuery__UpdateStmt *)statement)->relation, ACCESS_UPDATE);
}

void screen_delete(Screen *screen, const void *statement) {
    claim_written(screen, ((const PgQuery__DeleteStmt *)statement)->relation, ACCESS_DELETE);
}

void screen_merge(Screen *screen, const void *statement) {
    const PgQuery__MergeStmt *merge = statement;
    screen_claim(screen, merge->relation, ACCESS_READ);
    for (size_t i = 0; i < merge->n_merge_when_clauses; i++) {
        const PgQuery__MergeWhenClause *when = merge->merge_when_clauses[i]->merge_when_clause;
        if (when->command_type == PG_QUERY__CMD_TYPE__CMD_INSERT)
            claim_written(screen, merge->relation, ACCESS_INSERT);
        else if (when->command_type == PG_QUERY__CMD_TYPE__CMD_UPDATE)
            claim_written(screen, merge->relation, ACCESS_UPDATE);
        else if (when->command_type != PG_QUERY__CMD_TYPE__CMD_NOTHING)
            claim_written(screen, merge->relation, ACCESS_DELETE);
    }
}

static const PgQuery__DefElem *find_last(PgQuery__Node *const *options, size_t count,
                                         const char *name) {
    while (count-- > 0)
        if (text_equal(options[count]->def_elem->defname, name))
            return options[count]->def_elem;
    return NULL;
}

void screen_copy(Screen *screen, const void *statement) {
    const PgQuery__CopyStmt *copy = statement;
    // An empty file name cannot be told from none, but no file has it.
    if (copy->filename[0] || copy->is_program)
        error_refuse(screen->error, "Use COPY with STDIN or STDOUT, or psql's \\copy.",
                     "COPY reaches a file or a program on the server");
    if (!copy->is_from)
        return;
    Mention *mention = claim_written(screen, copy->relation, ACCESS_INSERT);
    mention->blind = true;
    mention->arguments = copy->n_attlist == 0 ? INT32_MAX : 0;
    for (size_t i = 0; i < copy->n_attlist; i++)
        vec_push(screen->arena, &mention->columns, screen_text(screen, copy->attlist[i]));
    screen->out->has_default |= find_last(copy->options, copy->n_options, "default") != NULL;
}

void screen_explain(Screen *screen, const void *statement) {
    const PgQuery__ExplainStmt *explain = statement;
    const PgQuery__DefElem *analyze = find_last(explain->options, explain->n_options, "analyze");
    screen->out->step.analyzes =
        analyze && !text_among(screen_text(screen, analyze->arg), "false off 0");
}

static void name_step(Screen *screen, StepKind kind, const char *name) {
    screen->out->step.kind = kind;
    screen->out->step.name = name;
}

void screen_prepare(Screen *screen, const void *statement) {
    name_step(screen, STEP_PREPARE, ((const PgQuery__PrepareStmt *)statement)->name);
}

void screen_execute(Screen *screen, const void *statement) {
    name_step(screen, STEP_EXECUTE, ((const PgQuery__ExecuteStmt *)statement)->name);
    screen->out->step.wrapped = (const void *)screen_unwrap(screen->raw->node) != statement;
    screen->out->step.redacted = true;
}

void screen_deallocate(Screen *screen, const void *statement) {
    const char *name = ((const PgQuery__DeallocateStmt *)statement)->name;
    name_step(screen, name[0] ? STEP_DEALLOCATE : STEP_DEALLOCATE_ALL, name);
}

void screen_discard(Screen *screen, const void *statement) {
    PgQuery__DiscardMode target = ((const PgQuery__DiscardStmt *)statement)->target;
    if (target == PG_QUERY__DISCARD_MODE__DISCARD_ALL)
        name_step(screen, STEP_DEALLOCATE_ALL, "");
    if (target == PG_QUERY__DISCARD_MODE__DISCARD_ALL ||
        target == PG_QUERY__DISCARD_MODE__DISCARD_TEMP)
        screen->out->step.change.effects |= SESSION_SETS_PATH;
}

// These can run what an earlier statement left to do: a cursor, or a deferred constraint.
void screen_redacted(Screen *screen, const void *statement) {
    screen->out->step.redacted = true;
    if (((const ProtobufCMessage *)statement)->descriptor !=
        &pg_query__constraints_set_stmt__descriptor)
        return;
    const PgQuery__ConstraintsSetStmt *set = statement;
    for (size_t i = 0; i < set->n_constraints; i++)
        screen_claim(screen, set->constraints[i]->range_var, ACCESS_MAINTAIN);
}

void screen_transaction(Screen *screen, const void *statement) {
    const PgQuery__TransactionStmt *transaction = statement;
    Step *step = &screen->out->step;
    switch (transaction->kind) {
    case TRANSACTION(BEGIN):
    case TRANSACTION(START):
        step->change.effects |= SESSION_BEGINS;
        break;
    case TRANSACTION(COMMIT):
    case TRANSACTION(PREPARE):
    case TRANSACTION(ROLLBACK):
        step->redacted = transaction->kind != TRANSACTION(ROLLBACK);
        step->change.effects |= transaction->chain ? SESSION_UNDOES : SESSION_ENDS;
        break;
    case TRANSACTION(ROLLBACK_TO):
        step->change.effects |= SESSION_UNDOES;
        break;
    default:
        break;
    }
}

static void set_search_path(Screen *screen, const PgQuery__VariableSetStmt *set) {
    Vec *path = ARENA_NEW(screen->arena, Vec);
    Buf value = {0};
    for (size_t i = 0; i < set->n_args; i++) {
        const char *schema = screen_text(screen, set->args[i]);
        buf_add_text(&value, i > 0 ? "," : "");
        buf_add_quoted(&value, schema ? schema : "", '"');
        vec_push(screen->arena, path, schema ? schema : "");
    }
    screen_setting(screen, set->name, buf_finish(&value, screen->arena));
    screen->out->search_path = path;
}

void screen_set(Screen *screen, const void *statement) {
    const PgQuery__VariableSetStmt *set = statement;
    if (set->kind == SET(RESET_ALL)) {
        screen->out->step.change.effects |= SESSION_SETS_PATH;
    } else if (set->kind == SET(SET_VALUE) && strcasecmp(set->name, "search_path") == 0) {
        set_search_path(screen, set);
    } else if (set->kind == SET(SET_VALUE)) {
        screen_setting(screen, set->name,
                       set->n_args == 1 ? screen_text(screen, set->args[0]) : NULL);
    } else if (set->kind == SET(SET_MULTI)) {
        screen->out->precedes_queries = true;
    } else {
        screen_setting(screen, set->name, SETTING_DEFAULT);
    }
}

void screen_show(Screen *screen, const void *statement) {
    const char *name = ((const PgQuery__VariableShowStmt *)statement)->name;
    screen->out->shows_policies = strcasecmp(name, "pgweir.policies") == 0;
}

void screen_lock(Screen *screen, const void *statement) {
    const PgQuery__LockStmt *lock = statement;
    for (size_t i = 0; i < lock->n_relations; i++)
        screen_claim(screen, lock->relations[i]->range_var, ACCESS_MAINTAIN);
}

// With VERBOSE it reports row counts, and it evaluates the expressions of indexes.
void screen_vacuum(Screen *screen, const void *statement) {
    const PgQuery__VacuumStmt *vacuum = statement;
    screen->out->step.redacted = true;
    for (size_t i = 0; i < vacuum->n_rels; i++)
        screen_claim(screen, vacuum->rels[i]->vacuum_relation->relation, ACCESS_MAINTAIN);
}
