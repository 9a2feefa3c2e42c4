#include "rewriter/guard/inspect/commands.h"

#include "base/buf.h"
#include "base/text.h"
#include "rewriter/guard/inspect/mentions.h"

#include <strings.h>

#define TRANSACTION(kind) PG_QUERY__TRANSACTION_STMT_KIND__TRANS_STMT_##kind
#define SET(kind) PG_QUERY__VARIABLE_SET_KIND__VAR_##kind

enum {
    MAX_BOUND_SETTINGS = 200 // each costs a search of the whole statement
};

// The settings that may have some values and not others.
static const char CHECKED_BY_VALUE[] =
    "array_nulls backslash_quote client_encoding role search_path session_authorization "
    "standard_conforming_strings transform_null_equals";

static Reference *use_written(Inspector *inspector, const PgQuery__RangeVar *relation,
                              Access access) {
    inspector->out->writes = true;
    return inspector_use_relation(inspector, relation, access);
}

static bool is_name_column(Inspector *inspector, const PgQuery__Node *node) {
    return NODE_IS(node, COLUMN_REF) && node->column_ref->n_fields == 1 &&
           text_equal(inspector_text(inspector, node->column_ref->fields[0]), "name") &&
           text_starts_with(inspector->sql + node->column_ref->location, "name");
}

// Recognises the query with which pg_dump changes a setting that only some servers have:
//
//     SELECT set_config(name, 'value', false) FROM pg_settings WHERE name = 'x'
//
// Otherwise it would be refused, because set_config's first argument is not a constant.
void commands_select(Inspector *inspector, const void *statement) {
    const PgQuery__SelectStmt *select = statement;
    if (!inspector->raw || (const void *)inspector_unwrap(inspector->raw->node) != statement ||
        select->n_target_list != 1 || !NODE_IS(select->where_clause, A_EXPR) ||
        !NODE_IS(select->target_list[0]->res_target->val, FUNC_CALL))
        return;
    const PgQuery__FuncCall *call = select->target_list[0]->res_target->val->func_call;
    const PgQuery__AExpr *test = select->where_clause->a_expr;
    if (!text_equal(inspector_text(inspector, call->funcname[call->n_funcname - 1]),
                    "set_config") ||
        call->n_args != 3 || !is_name_column(inspector, call->args[0]) ||
        test->kind != PG_QUERY__A__EXPR__KIND__AEXPR_OP ||
        !text_equal(inspector_text(inspector, test->name[0]), "=") ||
        !is_name_column(inspector, test->lexpr) || !inspector_text(inspector, test->rexpr))
        return;
    Reference *setting = inspector_add_setting(inspector, inspector_text(inspector, test->rexpr),
                                               inspector_text(inspector, call->args[1]));
    setting->position = call->args[0]->column_ref->location;
    inspector->out->selected_setting = setting;
}

bool commands_bind_setting(Inspector *inspector, const PgQuery__FuncCall *call) {
    SessionChange *change = &inspector->out->change;
    if (!inspector->raw || !NODE_IS((const PgQuery__Node *)inspector->raw->node, SELECT_STMT) ||
        change->bound_settings.count == MAX_BOUND_SETTINGS)
        return false;
    const char *name = inspector_text(inspector, call->args[0]);
    if (name && !text_among(text_lower(inspector->arena, name), CHECKED_BY_VALUE))
        return false;
    BoundSetting bound = {.name = name,
                          .name_parameter = mentions_setting_parameter(inspector, call->args[0]),
                          .value_parameter = mentions_setting_parameter(inspector, call->args[1]),
                          .value = inspector_text(inspector, call->args[1])};
    if (!(name ? bound.value_parameter : bound.name_parameter))
        return false;
    vec_push(inspector->arena, &change->bound_settings,
             arena_copy(inspector->arena, &bound, sizeof bound));
    change->effects |= SESSION_SETS_PATH; // the name may be search_path or role
    return true;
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

// Returns how many values an INSERT's query is certain to give; the other columns may get their
// defaults. A star does not count, because it may stand for no column at all.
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

void commands_insert(Inspector *inspector, const void *statement) {
    const PgQuery__InsertStmt *insert = statement;
    const PgQuery__OnConflictClause *conflict = insert->on_conflict_clause;
    Reference *reference = use_written(inspector, insert->relation, ACCESS_INSERT);
    inspector->out->has_default |=
        insert->override == PG_QUERY__OVERRIDING_KIND__OVERRIDING_USER_VALUE;
    reference->reads_nothing = !conflict && insert->n_returning_list == 0;
    reference->arguments = insert->n_cols == 0 ? count_values(insert->select_stmt) : 0;
    for (size_t i = 0; i < insert->n_cols; i++)
        vec_push(inspector->arena, &reference->columns, insert->cols[i]->res_target->name);
    if (conflict && conflict->n_target_list > 0)
        use_written(inspector, insert->relation, ACCESS_UPDATE);
}

void commands_update(Inspector *inspector, const void *statement) {
    use_written(inspector, ((const PgQuery__UpdateStmt *)statement)->relation, ACCESS_UPDATE);
}

void commands_delete(Inspector *inspector, const void *statement) {
    use_written(inspector, ((const PgQuery__DeleteStmt *)statement)->relation, ACCESS_DELETE);
}

void commands_merge(Inspector *inspector, const void *statement) {
    const PgQuery__MergeStmt *merge = statement;
    inspector_use_relation(inspector, merge->relation, ACCESS_READ);
    for (size_t i = 0; i < merge->n_merge_when_clauses; i++) {
        const PgQuery__MergeWhenClause *when = merge->merge_when_clauses[i]->merge_when_clause;
        if (when->command_type == PG_QUERY__CMD_TYPE__CMD_INSERT)
            use_written(inspector, merge->relation, ACCESS_INSERT);
        else if (when->command_type == PG_QUERY__CMD_TYPE__CMD_UPDATE)
            use_written(inspector, merge->relation, ACCESS_UPDATE);
        else if (when->command_type != PG_QUERY__CMD_TYPE__CMD_NOTHING)
            use_written(inspector, merge->relation, ACCESS_DELETE);
    }
}

static const PgQuery__DefElem *find_last(PgQuery__Node *const *options, size_t count,
                                         const char *name) {
    while (count-- > 0)
        if (text_equal(options[count]->def_elem->defname, name))
            return options[count]->def_elem;
    return NULL;
}

void commands_copy(Inspector *inspector, const void *statement) {
    const PgQuery__CopyStmt *copy = statement;
    // The parser gives an empty file name for STDIN and STDOUT. COPY TO '' looks the same, but is
    // harmless, because no file has that name.
    if (copy->filename[0] || copy->is_program)
        error_refuse(inspector->error, "Use COPY with STDIN or STDOUT, or psql's \\copy.",
                     "COPY reaches a file or a program on the server");
    if (!copy->is_from)
        return;
    inspector->out->copies_in = true;
    Reference *reference = use_written(inspector, copy->relation, ACCESS_INSERT);
    reference->reads_nothing = true;
    reference->arguments = copy->n_attlist == 0 ? INT32_MAX : 0;
    for (size_t i = 0; i < copy->n_attlist; i++)
        vec_push(inspector->arena, &reference->columns,
                 inspector_text(inspector, copy->attlist[i]));
    inspector->out->has_default |= find_last(copy->options, copy->n_options, "default") != NULL;
}

void commands_explain(Inspector *inspector, const void *statement) {
    const PgQuery__ExplainStmt *explain = statement;
    const PgQuery__DefElem *analyze = find_last(explain->options, explain->n_options, "analyze");
    inspector->out->analyzes =
        analyze && !text_among(inspector_text(inspector, analyze->arg), "false off 0");
}

static void name_step(Inspector *inspector, StepKind kind, const char *name) {
    inspector->out->kind = kind;
    inspector->out->name = name;
}

void commands_prepare(Inspector *inspector, const void *statement) {
    name_step(inspector, STEP_PREPARE, ((const PgQuery__PrepareStmt *)statement)->name);
}

void commands_declare(Inspector *inspector, const void *statement) {
    (void)statement;
    inspector->out->declares = true;
}

void commands_execute(Inspector *inspector, const void *statement) {
    name_step(inspector, STEP_EXECUTE, ((const PgQuery__ExecuteStmt *)statement)->name);
    inspector->out->wrapped = (const void *)inspector_unwrap(inspector->raw->node) != statement;
    inspector->out->redacted = true;
}

void commands_deallocate(Inspector *inspector, const void *statement) {
    const char *name = ((const PgQuery__DeallocateStmt *)statement)->name;
    name_step(inspector, name[0] ? STEP_DEALLOCATE : STEP_DEALLOCATE_ALL, name);
}

void commands_discard(Inspector *inspector, const void *statement) {
    PgQuery__DiscardMode target = ((const PgQuery__DiscardStmt *)statement)->target;
    if (target == PG_QUERY__DISCARD_MODE__DISCARD_ALL)
        name_step(inspector, STEP_DEALLOCATE_ALL, "");
    if (target == PG_QUERY__DISCARD_MODE__DISCARD_ALL ||
        target == PG_QUERY__DISCARD_MODE__DISCARD_TEMP)
        inspector->out->change.effects |= SESSION_SETS_PATH;
}

// The rule for FETCH, CLOSE and SET CONSTRAINTS. They can run work that a governed statement left
// to do, in a cursor or a deferred constraint, so their errors are redacted.
void commands_finish_earlier_work(Inspector *inspector, const void *statement) {
    inspector->out->redacted = true;
    const PgQuery__FetchStmt *fetch = statement;
    if (((const ProtobufCMessage *)statement)->descriptor == &pg_query__fetch_stmt__descriptor &&
        !fetch->ismove)
        name_step(inspector, STEP_OTHER, fetch->portalname);
    if (((const ProtobufCMessage *)statement)->descriptor !=
        &pg_query__constraints_set_stmt__descriptor)
        return;
    const PgQuery__ConstraintsSetStmt *set = statement;
    for (size_t i = 0; i < set->n_constraints; i++)
        inspector_use_relation(inspector, set->constraints[i]->range_var, ACCESS_MAINTAIN);
}

void commands_transaction(Inspector *inspector, const void *statement) {
    const PgQuery__TransactionStmt *transaction = statement;
    Inspection *out = inspector->out;
    switch (transaction->kind) {
    case TRANSACTION(BEGIN):
    case TRANSACTION(START):
        out->change.effects |= SESSION_BEGINS;
        break;
    case TRANSACTION(COMMIT):
    case TRANSACTION(PREPARE):
    case TRANSACTION(ROLLBACK):
        out->redacted = transaction->kind != TRANSACTION(ROLLBACK);
        out->change.effects |= transaction->chain ? SESSION_UNDOES | SESSION_CHAINS : SESSION_ENDS;
        break;
    case TRANSACTION(ROLLBACK_TO):
        out->change.effects |= SESSION_UNDOES;
        break;
    default:
        break;
    }
}

static void set_search_path(Inspector *inspector, const PgQuery__VariableSetStmt *set) {
    Vec *path = ARENA_NEW(inspector->arena, Vec);
    Buf value = {0};
    for (size_t i = 0; i < set->n_args; i++) {
        const char *schema = inspector_text(inspector, set->args[i]);
        buf_add_text(&value, i > 0 ? "," : "");
        buf_add_quoted(&value, schema ? schema : "", '"');
        vec_push(inspector->arena, path, schema ? schema : "");
    }
    inspector_add_setting(inspector, set->name, buf_finish(&value, inspector->arena));
    inspector->out->search_path = path;
}

void commands_set(Inspector *inspector, const void *statement) {
    const PgQuery__VariableSetStmt *set = statement;
    if (set->kind == SET(RESET_ALL)) {
        inspector->out->change.effects |= SESSION_SETS_PATH;
    } else if (set->kind == SET(SET_VALUE) && strcasecmp(set->name, "search_path") == 0) {
        set_search_path(inspector, set);
    } else if (set->kind == SET(SET_VALUE)) {
        inspector_add_setting(inspector, set->name,
                              set->n_args == 1 ? inspector_text(inspector, set->args[0]) : NULL);
    } else if (set->kind == SET(SET_MULTI)) {
        inspector->out->precedes_queries = true;
    } else {
        inspector_add_setting(inspector, set->name, SETTING_DEFAULT);
    }
}

void commands_show(Inspector *inspector, const void *statement) {
    const char *name = ((const PgQuery__VariableShowStmt *)statement)->name;
    inspector->out->shows_policies = strcasecmp(name, "pgweir.policies") == 0;
}

void commands_lock(Inspector *inspector, const void *statement) {
    const PgQuery__LockStmt *lock = statement;
    for (size_t i = 0; i < lock->n_relations; i++)
        inspector_use_relation(inspector, lock->relations[i]->range_var, ACCESS_MAINTAIN);
}

// The messages of VACUUM and ANALYZE are redacted: VERBOSE reports row counts, and an index's
// expression may fail on a governed value.
void commands_vacuum(Inspector *inspector, const void *statement) {
    const PgQuery__VacuumStmt *vacuum = statement;
    inspector->out->redacted = true;
    for (size_t i = 0; i < vacuum->n_rels; i++)
        inspector_use_relation(inspector, vacuum->rels[i]->vacuum_relation->relation,
                               ACCESS_MAINTAIN);
}
