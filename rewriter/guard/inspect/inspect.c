#include "rewriter/guard/inspect/inspect.h"

#include "base/text.h"
#include "rewriter/guard/inspect/commands.h"
#include "rewriter/guard/inspect/kinds.h"
#include "rewriter/guard/inspect/outermost.h"
#include "rewriter/guard/inspect/values.h"
#include "sql/parse/fields.h"
#include "sql/parse/message.h"

#include <string.h>

#define IS(message, kind) ((message)->descriptor == &pg_query__##kind##__descriptor)

static void walk(Inspector *inspector, const ProtobufCMessage *message);

static const void *field_at(const ProtobufCMessage *message, unsigned offset) {
    return (const char *)message + offset;
}

static void note_relation(Inspector *inspector, const PgQuery__RangeVar *relation) {
    bool is_cte = !relation->schemaname[0] && map_get(&inspector->ctes, relation->relname);
    if (!is_cte && !map_get_bytes(&inspector->classified, &relation, sizeof relation))
        inspector_add_relation(inspector, relation);
}

static void add_operand(Inspector *inspector, Reference *reference, const PgQuery__Node *node) {
    Operand *operand = ARENA_NEW(inspector->arena, Operand);
    vec_push(inspector->arena, &reference->operands, operand);
    if (NODE_IS(node, A_CONST)) {
        PgQuery__AConst__ValCase value = node->a_const->val_case;
        if (value == PG_QUERY__A__CONST__VAL_IVAL || value == PG_QUERY__A__CONST__VAL_FVAL)
            operand->kind = OPERAND_NUMBER;
        else if (value == PG_QUERY__A__CONST__VAL_SVAL)
            operand->kind = OPERAND_STRING;
    } else if (NODE_IS(node, TYPE_CAST) && node->type_cast->type_name->n_array_bounds == 0) {
        const PgQuery__TypeName *type = node->type_cast->type_name;
        *operand =
            (Operand){OPERAND_CAST, inspector_text(inspector, type->names[type->n_names - 1])};
    } else if (NODE_IS(node, COLUMN_REF)) {
        const PgQuery__ColumnRef *column = node->column_ref;
        operand->name = inspector_text(inspector, column->fields[column->n_fields - 1]);
        operand->kind = operand->name ? OPERAND_COLUMN : OPERAND_OTHER;
    }
}

// Returns the string that names a relation in `'t'` or `'t'::regclass`. Else NULL.
static const char *relation_text(Inspector *inspector, const PgQuery__Node *node) {
    const PgQuery__TypeName *type = NODE_IS(node, TYPE_CAST) ? node->type_cast->type_name : NULL;
    if (type && type->n_names == 1 &&
        text_equal(inspector_text(inspector, type->names[0]), "regclass"))
        node = node->type_cast->arg;
    return inspector_text(inspector, node);
}

// Notes a call. A call of set_config also changes a setting, whose name must be a constant or a
// parameter so that it can be checked.
static void note_call(Inspector *inspector, const PgQuery__FuncCall *call) {
    Reference *reference = inspector_add_dotted(inspector, REFERENCE_CALL, call->funcname,
                                                call->n_funcname, call->location);
    reference->arguments = (int)(call->n_args + (call->agg_within_group ? call->n_agg_order : 0));
    for (size_t i = 0; i < call->n_args; i++)
        add_operand(inspector, reference, call->args[i]);
    if (call->n_args > 0 && text_among(reference->name, "nextval setval"))
        reference->value = relation_text(inspector, call->args[0]);
    if (!text_equal(reference->name, "set_config") || call->n_args != 3)
        return;
    const Reference *selected = inspector->out->selected_setting;
    if (selected && NODE_IS(call->args[0], COLUMN_REF) &&
        call->args[0]->column_ref->location == selected->position)
        return;
    if (commands_bind_setting(inspector, call))
        return;
    const char *name = inspector_text(inspector, call->args[0]);
    if (name) {
        inspector_add_setting(inspector, name, inspector_text(inspector, call->args[1]));
        return;
    }
    error_refuse(inspector->error, "Write the setting's name as a plain string, or use SET.",
                 "set_config is called with a name that is not a constant");
    error_at(inspector->error, call->location);
}

// Notes an operator by its name. Without a name it is the `=` that CASE and USING imply.
static void note_operator(Inspector *inspector, PgQuery__Node *const *names, size_t count) {
    if (count > 0)
        inspector_add_dotted(inspector, REFERENCE_OPERATOR, names, count, -1);
    else
        inspector_add(inspector, REFERENCE_OPERATOR, "=", -1);
}

static bool is_between(const PgQuery__AExpr *expr) {
    return expr->kind == PG_QUERY__A__EXPR__KIND__AEXPR_BETWEEN ||
           expr->kind == PG_QUERY__A__EXPR__KIND__AEXPR_NOT_BETWEEN ||
           expr->kind == PG_QUERY__A__EXPR__KIND__AEXPR_BETWEEN_SYM ||
           expr->kind == PG_QUERY__A__EXPR__KIND__AEXPR_NOT_BETWEEN_SYM;
}

static void note_expression(Inspector *inspector, const PgQuery__AExpr *expr) {
    static const char *const IMPLIED[] = {"<", "<=", ">", ">="};
    if (is_between(expr)) {
        for (size_t i = 0; i < COUNT_OF(IMPLIED); i++)
            inspector_add(inspector, REFERENCE_OPERATOR, IMPLIED[i], -1);
        return;
    }
    if (expr->kind != PG_QUERY__A__EXPR__KIND__AEXPR_OP) {
        note_operator(inspector, expr->name, expr->n_name);
        return;
    }
    Reference *reference =
        inspector_add_dotted(inspector, REFERENCE_OPERATOR, expr->name, expr->n_name, -1);
    add_operand(inspector, reference, expr->lexpr);
    add_operand(inspector, reference, expr->rexpr);
}

static void note_fields(Inspector *inspector, ReferenceKind kind, PgQuery__Node *const *fields,
                        size_t count, int position) {
    for (size_t i = 0; i < count; i++)
        if (NODE_IS(fields[i], STRING))
            inspector_add(inspector, kind, fields[i]->string->sval, position)->arguments = 1;
}

static void note_constraint(Inspector *inspector, const PgQuery__Constraint *constraint) {
    if (constraint->pktable)
        inspector_use_relation(inspector, constraint->pktable, ACCESS_ALTER);
    for (size_t i = 0; i < constraint->n_exclusions; i++) {
        const PgQuery__List *names = constraint->exclusions[i]->list->items[1]->list;
        note_operator(inspector, names->items, names->n_items);
    }
}

// Notes the relations that a sequence's options name, also inside an identity column.
static void note_option(Inspector *inspector, const PgQuery__DefElem *option) {
    if (!NODE_IS(option->arg, LIST))
        return;
    const PgQuery__List *names = option->arg->list;
    if (text_equal(option->defname, "sequence_name"))
        inspector_add_dotted(inspector, REFERENCE_RELATION, names->items, names->n_items, -1)
            ->access = ACCESS_TAKE_NAME;
    else if (text_equal(option->defname, "owned_by") && names->n_items > 1)
        inspector_add_dotted(inspector, REFERENCE_RELATION, names->items, names->n_items - 1, -1)
            ->access = ACCESS_ALTER;
}

// SQL/JSON converts its operands without naming a function or a type: as to_json and to_jsonb do,
// and by casts to these types. Somebody may have defined such a cast.
static void note_json(Inspector *inspector) {
    static const char *const CALLS[] = {"to_json", "to_jsonb"};
    static const char *const TYPES[] = {"json", "jsonb", "jsonpath", "text"};
    if (inspector->has_json)
        return;
    inspector->has_json = true;
    for (size_t i = 0; i < COUNT_OF(CALLS); i++) {
        Reference *call = inspector_add(inspector, REFERENCE_CALL, CALLS[i], -1);
        call->schema = "pg_catalog";
        call->arguments = 1;
    }
    for (size_t i = 0; i < COUNT_OF(TYPES); i++)
        inspector_add(inspector, REFERENCE_TYPE, TYPES[i], -1)->schema = "pg_catalog";
}

// Notes the names in this node itself. The walk visits its children.
static void note_names(Inspector *inspector, const ProtobufCMessage *message) {
    const void *any = message;
    if (IS(message, column_ref)) {
        const PgQuery__ColumnRef *column = any;
        if (column->n_fields > 1)
            note_fields(inspector, REFERENCE_ROW_FIELD, column->fields + column->n_fields - 1, 1,
                        column->location);
    } else if (IS(message, a__indirection)) {
        const PgQuery__AIndirection *path = any;
        note_fields(inspector, REFERENCE_FIELD, path->indirection, path->n_indirection, -1);
    } else if (IS(message, a__expr)) {
        note_expression(inspector, any);
    } else if (IS(message, sub_link)) {
        const PgQuery__SubLink *link = any;
        note_operator(inspector, link->oper_name, link->n_oper_name);
    } else if (IS(message, sort_by)) {
        const PgQuery__SortBy *sort = any;
        note_operator(inspector, sort->use_op, sort->n_use_op);
    } else if (IS(message, case_expr) || IS(message, join_expr) || IS(message, ctecycle_clause)) {
        note_operator(inspector, NULL, 0);
    } else if (IS(message, func_call)) {
        note_call(inspector, any);
    } else if (IS(message, type_name)) {
        const PgQuery__TypeName *type = any;
        inspector_add_dotted(inspector, REFERENCE_TYPE, type->names, type->n_names, type->location);
    } else if (IS(message, range_var)) {
        note_relation(inspector, any);
    } else if (IS(message, constraint)) {
        note_constraint(inspector, any);
    } else if (IS(message, def_elem)) {
        note_option(inspector, any);
    } else if (IS(message, table_like_clause)) {
        inspector_use_relation(inspector, ((const PgQuery__TableLikeClause *)any)->relation,
                               ACCESS_COPY_DEFINITION);
    } else if (IS(message, into_clause)) {
        inspector_change_relation(inspector, ((const PgQuery__IntoClause *)any)->rel,
                                  ACCESS_CREATE);
        inspector->out->writes = true;
    } else if (IS(message, set_to_default)) {
        inspector->out->has_default = true;
    } else if (IS(message, range_function)) {
        inspector->out->has_scalar_ranges = true;
    } else if (text_starts_with(message->descriptor->short_name, "Json")) {
        note_json(inspector);
    }
}

static void scope_cte(Inspector *inspector, const PgQuery__Node *cte, int change) {
    const char *name = cte->common_table_expr->ctename;
    void **count = map_place(inspector->arena, &inspector->ctes, name, strlen(name));
    *count = (void *)((intptr_t)*count + change);
}

// Walks the CTEs of a WITH, and leaves their names in scope for the caller to remove. Each CTE sees
// those before it; under RECURSIVE, it sees all of them.
static void enter_with(Inspector *inspector, const PgQuery__WithClause *with) {
    for (size_t i = 0; with->recursive && i < with->n_ctes; i++)
        scope_cte(inspector, with->ctes[i], 1);
    for (size_t i = 0; i < with->n_ctes; i++) {
        walk(inspector, &with->ctes[i]->base);
        if (!with->recursive)
            scope_cte(inspector, with->ctes[i], 1);
    }
}

static void walk_field(Inspector *inspector, const ProtobufCMessage *message,
                       const ProtobufCFieldDescriptor *field) {
    if (field->descriptor == &pg_query__with_clause__descriptor)
        return;
    Messages children = message_children(message, field);
    for (size_t i = 0; i < children.count; i++)
        walk(inspector, children.items[i]);
}

static const PgQuery__WithClause *find_with(const ProtobufCMessage *statement) {
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(statement->descriptor, "with_clause");
    return field ? *(const PgQuery__WithClause *const *)field_at(statement, field->offset) : NULL;
}

static bool is_statement(const ProtobufCMessage *message) {
    const char *name = message->descriptor->short_name;
    size_t length = strlen(name);
    return length > 4 && text_equal(name + length - 4, "Stmt");
}

static void walk(Inspector *inspector, const ProtobufCMessage *message) {
    if (message && IS(message, node))
        message = inspector_unwrap((const PgQuery__Node *)message);
    // Constants hold no names, and FOR UPDATE OF only repeats aliases from the FROM clause.
    if (!message || IS(message, a__const) || IS(message, locking_clause) ||
        error_is_set(inspector->error))
        return;
    const PgQuery__WithClause *with = NULL;
    if (is_statement(message)) {
        kinds_apply_rule(inspector, message);
        with = find_with(message);
    } else {
        note_names(inspector, message);
    }
    if (with)
        enter_with(inspector, with);
    for (unsigned i = 0; i < message->descriptor->n_fields; i++)
        walk_field(inspector, message, &message->descriptor->fields[i]);
    for (size_t i = 0; with && i < with->n_ctes; i++)
        scope_cte(inspector, with->ctes[i], -1);
}

static bool is_query(const PgQuery__Node *node) {
    return NODE_IS(node, SELECT_STMT) || NODE_IS(node, INSERT_STMT) || NODE_IS(node, UPDATE_STMT) ||
           NODE_IS(node, DELETE_STMT) || NODE_IS(node, MERGE_STMT);
}

static bool is_or_wraps_query(const PgQuery__Node *node) {
    if (NODE_IS(node, EXPLAIN_STMT))
        return is_or_wraps_query(node->explain_stmt->query);
    if (NODE_IS(node, CREATE_TABLE_AS_STMT))
        return node->create_table_as_stmt->objtype == PG_QUERY__OBJECT_TYPE__OBJECT_TABLE &&
               is_query(node->create_table_as_stmt->query);
    return is_query(node) || NODE_IS(node, COPY_STMT) || NODE_IS(node, PREPARE_STMT) ||
           NODE_IS(node, DECLARE_CURSOR_STMT);
}

bool inspect_statement(Arena *arena, const char *sql, const RawStatement *raw,
                       Inspection *inspection, Error *error) {
    Inspector inspector = {
        .arena = arena, .sql = sql, .raw = raw, .out = inspection, .error = error};
    *inspection = (Inspection){.is_query = is_or_wraps_query(raw->node)};
    vec_push(arena, &inspection->trees, raw->node);
    if (!is_statement(inspector_unwrap(raw->node)))
        kinds_apply_rule(&inspector, inspector_unwrap(raw->node));
    walk(&inspector, raw->node);
    outermost_inspect(&inspector, raw->node);
    inspection->only_selects =
        NODE_IS((const PgQuery__Node *)raw->node, SELECT_STMT) && !inspection->writes;
    inspection->plain_values = values_find_plain(arena, sql, raw);
    return !error_is_set(error) && fields_check(raw->node, FIELDS_FOR_GUARD, error);
}

bool inspect_stored(Arena *arena, const char *sql, int version, Inspection *inspection,
                    Error *error) {
    Inspector inspector = {.arena = arena, .sql = sql, .out = inspection, .error = error};
    *inspection = (Inspection){0};
    Vec statements = {0};
    raw_parse_for(arena, sql, version, &statements, error);
    VEC_EACH (const RawStatement, raw, statements) {
        const PgQuery__Node *node = raw->node;
        // A BEGIN ATOMIC body comes inside its CREATE FUNCTION.
        if (NODE_IS(node, CREATE_FUNCTION_STMT) && node->create_function_stmt->sql_body)
            node = node->create_function_stmt->sql_body;
        else if (!is_query(node))
            error_set(error, SQLSTATE_REFUSED, "it runs a command that is not a query");
        vec_push(arena, &inspection->trees, node);
        walk(&inspector, &node->base);
        if (!error_is_set(error))
            fields_check(&node->base, FIELDS_FOR_GUARD, error);
    }
    if (inspection->change.effects & SESSION_DEFINES)
        error_set(error, SQLSTATE_REFUSED, "it creates a table");
    return !error_is_set(error);
}
