#include "rewriter/guard/inspect/inspector.h"

#include "base/text.h"

#include <string.h>

#define IS(message, kind) ((message)->descriptor == &pg_query__##kind##__descriptor)

static void walk(Screen *screen, const ProtobufCMessage *message);

static const void *field_at(const ProtobufCMessage *message, unsigned offset) {
    return (const char *)message + offset;
}

const ProtobufCMessage *screen_unwrap(const PgQuery__Node *node) {
    // Every member of a Node's union points to a message.
    return node && node->node_case ? (const ProtobufCMessage *)node->alias : NULL;
}

const char *screen_text(Screen *screen, const PgQuery__Node *node) {
    if (NODE_IS(node, STRING))
        return node->string->sval;
    if (NODE_IS(node, INTEGER))
        return arena_printf(screen->arena, "%d", node->integer->ival);
    if (NODE_IS(node, TYPE_CAST)) {
        // A cast to anything else, such as char(3), may change the text.
        const PgQuery__TypeName *type = node->type_cast->type_name;
        bool plain =
            type->n_typmods == 0 &&
            text_among(screen_text(screen, type->names[type->n_names - 1]), "text varchar");
        return plain ? screen_text(screen, node->type_cast->arg) : NULL;
    }
    if (!NODE_IS(node, A_CONST))
        return NULL;
    if (node->a_const->val_case == PG_QUERY__A__CONST__VAL_IVAL)
        return arena_printf(screen->arena, "%d", node->a_const->ival->ival);
    return node->a_const->val_case == PG_QUERY__A__CONST__VAL_SVAL ? node->a_const->sval->sval
                                                                   : NULL;
}

Mention *screen_mention(Screen *screen, MentionKind kind, const char *name, int position) {
    Mention *mention = ARENA_NEW(screen->arena, Mention);
    *mention = (Mention){.kind = kind, .name = name ? name : "", .position = position};
    vec_push(screen->arena, &screen->out->mentions, mention);
    if (kind == MENTION_RELATION)
        vec_push(screen->arena, &screen->out->relations, mention);
    return mention;
}

Mention *screen_mention_list(Screen *screen, MentionKind kind, PgQuery__Node *const *names,
                             size_t count, int position) {
    const char *name = count > 0 ? screen_text(screen, names[count - 1]) : NULL;
    Mention *mention = screen_mention(screen, kind, name, position);
    mention->schema = count > 1 ? screen_text(screen, names[count - 2]) : NULL;
    return mention;
}

static Mention *mention_relation(Screen *screen, const PgQuery__RangeVar *relation) {
    Mention *mention =
        screen_mention(screen, MENTION_RELATION, relation->relname, relation->location);
    mention->schema = relation->schemaname[0] ? relation->schemaname : NULL;
    mention->temporary = relation->relpersistence[0] == 't';
    return mention;
}

Mention *screen_claim(Screen *screen, const PgQuery__RangeVar *relation, Access access) {
    Mention *mention = mention_relation(screen, relation);
    mention->access = access;
    *map_place(screen->arena, &screen->claimed, &relation, sizeof relation) = mention;
    return mention;
}

void screen_note_name(Screen *screen, const char *name) {
    screen->out->step.change.effects |= SESSION_DEFINES;
    vec_push(screen->arena, &screen->out->step.change.names, name);
}

Mention *screen_change(Screen *screen, const PgQuery__RangeVar *relation, Access access) {
    screen_note_name(screen, relation->relname);
    return screen_claim(screen, relation, access);
}

Mention *screen_setting(Screen *screen, const char *name, const char *value) {
    Mention *mention = screen_mention(screen, MENTION_SETTING, name, -1);
    mention->value = value;
    return mention;
}

static void see_relation(Screen *screen, const PgQuery__RangeVar *relation) {
    bool is_cte = !relation->schemaname[0] && map_get(&screen->ctes, relation->relname);
    if (!is_cte && !map_get_bytes(&screen->claimed, &relation, sizeof relation))
        mention_relation(screen, relation);
}

static void add_operand(Screen *screen, Mention *mention, const PgQuery__Node *node) {
    Operand *operand = ARENA_NEW(screen->arena, Operand);
    vec_push(screen->arena, &mention->operands, operand);
    if (NODE_IS(node, A_CONST)) {
        PgQuery__AConst__ValCase value = node->a_const->val_case;
        if (value == PG_QUERY__A__CONST__VAL_IVAL || value == PG_QUERY__A__CONST__VAL_FVAL)
            operand->kind = OPERAND_NUMBER;
        else if (value == PG_QUERY__A__CONST__VAL_SVAL)
            operand->kind = OPERAND_STRING;
    } else if (NODE_IS(node, TYPE_CAST) && node->type_cast->type_name->n_array_bounds == 0) {
        const PgQuery__TypeName *type = node->type_cast->type_name;
        *operand = (Operand){OPERAND_CAST, screen_text(screen, type->names[type->n_names - 1])};
    } else if (NODE_IS(node, COLUMN_REF)) {
        const PgQuery__ColumnRef *column = node->column_ref;
        operand->name = screen_text(screen, column->fields[column->n_fields - 1]);
        operand->kind = operand->name ? OPERAND_COLUMN : OPERAND_OTHER;
    }
}

static void see_call(Screen *screen, const PgQuery__FuncCall *call) {
    Mention *mention =
        screen_mention_list(screen, MENTION_CALL, call->funcname, call->n_funcname, call->location);
    mention->arguments = (int)(call->n_args + (call->agg_within_group ? call->n_agg_order : 0));
    for (size_t i = 0; i < call->n_args; i++)
        add_operand(screen, mention, call->args[i]);
    if (!text_equal(mention->name, "set_config") || call->n_args != 3)
        return;
    const Mention *selected = screen->out->selected_setting;
    if (selected && NODE_IS(call->args[0], COLUMN_REF) &&
        call->args[0]->column_ref->location == selected->position)
        return;
    const char *name = screen_text(screen, call->args[0]);
    if (name) {
        screen_setting(screen, name, screen_text(screen, call->args[1]));
        return;
    }
    error_refuse(screen->error, "Write the setting's name as a plain string, or use SET.",
                 "set_config is called with a name that is not a constant");
    error_at(screen->error, call->location);
}

static void see_operator(Screen *screen, PgQuery__Node *const *names, size_t count) {
    static const char *const IMPLIED[] = {"<", "<=", ">", ">="};
    const char *name = count > 0 ? screen_text(screen, names[count - 1]) : "=";
    if (strstr(name, "BETWEEN"))
        for (size_t i = 0; i < COUNT_OF(IMPLIED); i++)
            screen_mention(screen, MENTION_OPERATOR, IMPLIED[i], -1);
    else if (count > 0)
        screen_mention_list(screen, MENTION_OPERATOR, names, count, -1);
    else
        screen_mention(screen, MENTION_OPERATOR, name, -1);
}

static void see_expression(Screen *screen, const PgQuery__AExpr *expr) {
    if (expr->kind != PG_QUERY__A__EXPR__KIND__AEXPR_OP) {
        see_operator(screen, expr->name, expr->n_name);
        return;
    }
    Mention *mention = screen_mention_list(screen, MENTION_OPERATOR, expr->name, expr->n_name, -1);
    add_operand(screen, mention, expr->lexpr);
    add_operand(screen, mention, expr->rexpr);
}

static void see_fields(Screen *screen, MentionKind kind, PgQuery__Node *const *fields, size_t count,
                       int position) {
    for (size_t i = 0; i < count; i++)
        if (NODE_IS(fields[i], STRING))
            screen_mention(screen, kind, fields[i]->string->sval, position)->arguments = 1;
}

static void see_constraint(Screen *screen, const PgQuery__Constraint *constraint) {
    if (constraint->pktable)
        screen_claim(screen, constraint->pktable, ACCESS_ALTER);
    for (size_t i = 0; i < constraint->n_exclusions; i++) {
        const PgQuery__List *names = constraint->exclusions[i]->list->items[1]->list;
        see_operator(screen, names->items, names->n_items);
    }
}

// The options of a sequence, also inside an identity column.
static void see_option(Screen *screen, const PgQuery__DefElem *option) {
    if (!NODE_IS(option->arg, LIST))
        return;
    const PgQuery__List *names = option->arg->list;
    if (text_equal(option->defname, "sequence_name"))
        screen_mention_list(screen, MENTION_RELATION, names->items, names->n_items, -1)->access =
            ACCESS_TAKE_NAME;
    else if (text_equal(option->defname, "owned_by") && names->n_items > 1)
        screen_mention_list(screen, MENTION_RELATION, names->items, names->n_items - 1, -1)
            ->access = ACCESS_ALTER;
}

// Notes the names in the message itself, not in its children.
static void see(Screen *screen, const ProtobufCMessage *message) {
    const void *any = message;
    if (IS(message, column_ref)) {
        const PgQuery__ColumnRef *column = any;
        if (column->n_fields > 1)
            see_fields(screen, MENTION_ROW_FIELD, column->fields + column->n_fields - 1, 1,
                       column->location);
    } else if (IS(message, a__indirection)) {
        const PgQuery__AIndirection *path = any;
        see_fields(screen, MENTION_FIELD, path->indirection, path->n_indirection, -1);
    } else if (IS(message, a__expr)) {
        see_expression(screen, any);
    } else if (IS(message, sub_link)) {
        const PgQuery__SubLink *link = any;
        see_operator(screen, link->oper_name, link->n_oper_name);
    } else if (IS(message, sort_by)) {
        const PgQuery__SortBy *sort = any;
        see_operator(screen, sort->use_op, sort->n_use_op);
    } else if (IS(message, case_expr) || IS(message, join_expr) || IS(message, ctecycle_clause)) {
        see_operator(screen, NULL, 0);
    } else if (IS(message, func_call)) {
        see_call(screen, any);
    } else if (IS(message, type_name)) {
        const PgQuery__TypeName *type = any;
        screen_mention_list(screen, MENTION_TYPE, type->names, type->n_names, type->location);
    } else if (IS(message, range_var)) {
        see_relation(screen, any);
    } else if (IS(message, constraint)) {
        see_constraint(screen, any);
    } else if (IS(message, def_elem)) {
        see_option(screen, any);
    } else if (IS(message, table_like_clause)) {
        screen_claim(screen, ((const PgQuery__TableLikeClause *)any)->relation, ACCESS_IMITATE);
    } else if (IS(message, into_clause)) {
        screen_change(screen, ((const PgQuery__IntoClause *)any)->rel, ACCESS_CREATE);
        screen->out->writes = true;
    } else if (IS(message, set_to_default)) {
        screen->out->has_default = true;
    } else if (IS(message, range_function)) {
        screen->out->has_scalars = true;
    }
}

static void scope_cte(Screen *screen, const PgQuery__Node *cte, int change) {
    const char *name = cte->common_table_expr->ctename;
    void **count = map_place(screen->arena, &screen->ctes, name, strlen(name));
    *count = (void *)((intptr_t)*count + change);
}

// Leaves the CTEs in scope. Each sees those before it; under RECURSIVE, all of them.
static void enter_with(Screen *screen, const PgQuery__WithClause *with) {
    for (size_t i = 0; with->recursive && i < with->n_ctes; i++)
        scope_cte(screen, with->ctes[i], 1);
    for (size_t i = 0; i < with->n_ctes; i++) {
        walk(screen, &with->ctes[i]->base);
        if (!with->recursive)
            scope_cte(screen, with->ctes[i], 1);
    }
}

static void walk_field(Screen *screen, const ProtobufCMessage *message,
                       const ProtobufCFieldDescriptor *field) {
    if (field->type != PROTOBUF_C_TYPE_MESSAGE ||
        field->descriptor == &pg_query__with_clause__descriptor)
        return;
    const void *quantifier = field_at(message, field->quantifier_offset);
    const void *value = field_at(message, field->offset);
    if (field->label == PROTOBUF_C_LABEL_REPEATED) {
        const ProtobufCMessage *const *items = *(const ProtobufCMessage *const *const *)value;
        for (size_t i = 0; i < *(const size_t *)quantifier; i++)
            walk(screen, items[i]);
    } else if (!(field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF) ||
               *(const uint32_t *)quantifier == field->id) {
        walk(screen, *(const ProtobufCMessage *const *)value);
    }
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

static void walk(Screen *screen, const ProtobufCMessage *message) {
    if (message && IS(message, node))
        message = screen_unwrap((const PgQuery__Node *)message);
    // FOR UPDATE OF names ranges, not relations.
    if (!message || IS(message, a__const) || IS(message, locking_clause) ||
        error_is_set(screen->error))
        return;
    const PgQuery__WithClause *with = NULL;
    if (is_statement(message)) {
        screen_apply_rule(screen, message);
        with = find_with(message);
    } else {
        see(screen, message);
    }
    if (with)
        enter_with(screen, with);
    for (unsigned i = 0; i < message->descriptor->n_fields; i++)
        walk_field(screen, message, &message->descriptor->fields[i]);
    for (size_t i = 0; with && i < with->n_ctes; i++)
        scope_cte(screen, with->ctes[i], -1);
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

bool screen_statement(Arena *arena, const char *sql, const RawStatement *raw, Screened *screened,
                      Error *error) {
    Screen screen = {.arena = arena, .sql = sql, .raw = raw, .out = screened, .error = error};
    *screened = (Screened){.is_query = is_or_wraps_query(raw->node)};
    if (!is_statement(screen_unwrap(raw->node)))
        screen_apply_rule(&screen, screen_unwrap(raw->node));
    walk(&screen, raw->node);
    return !error_is_set(error);
}

bool screen_stored(Arena *arena, const char *sql, Screened *screened, Error *error) {
    Screen screen = {.arena = arena, .sql = sql, .out = screened, .error = error};
    *screened = (Screened){0};
    Vec statements = {0};
    raw_parse(arena, sql, &statements, error);
    VEC_EACH (const RawStatement, raw, statements) {
        const PgQuery__Node *node = raw->node;
        // A BEGIN ATOMIC body comes inside its CREATE FUNCTION.
        if (NODE_IS(node, CREATE_FUNCTION_STMT) && node->create_function_stmt->sql_body)
            walk(&screen, &node->create_function_stmt->sql_body->base);
        else if (is_query(node))
            walk(&screen, &node->base);
        else
            error_set(error, SQLSTATE_REFUSED, "it runs a command that is not a query");
    }
    if (screened->step.change.effects & SESSION_DEFINES)
        error_set(error, SQLSTATE_REFUSED, "it creates a table");
    return !error_is_set(error);
}
