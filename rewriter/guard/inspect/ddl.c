// The screen's rules for statements that change the schema.
#include "rewriter/guard/inspect/inspector.h"

#include "base/text.h"

#include <string.h>

#define OBJECT(kind) PG_QUERY__OBJECT_TYPE__OBJECT_##kind
#define CASCADE PG_QUERY__DROP_BEHAVIOR__DROP_CASCADE

// The actions of ALTER TABLE that change the table alone: not who may use it, nor the
// administrator's triggers and rules.
static const char PLAIN_ALTERATIONS[] =
    "AT_AddColumn AT_ColumnDefault AT_DropNotNull AT_SetNotNull AT_SetExpression AT_DropExpression "
    "AT_SetStatistics AT_SetOptions AT_ResetOptions AT_SetStorage AT_SetCompression AT_DropColumn "
    "AT_AddConstraint AT_AlterConstraint AT_ValidateConstraint AT_DropConstraint "
    "AT_AlterColumnType AT_ClusterOn AT_DropCluster AT_SetLogged AT_SetUnLogged AT_DropOids "
    "AT_SetAccessMethod AT_SetTableSpace AT_SetRelOptions AT_ResetRelOptions AT_AddInherit "
    "AT_DropInherit AT_AddOf AT_DropOf AT_ReplicaIdentity AT_AttachPartition AT_DetachPartition "
    "AT_DetachPartitionFinalize AT_AddIdentity AT_SetIdentity AT_DropIdentity";

static void refuse_object(Screen *screen, const char *command) {
    error_refuse(screen->error, "Ask the database's administrator to do it.",
                 "%s is allowed only on the client's own tables, views, indexes, sequences and "
                 "types",
                 command);
}

static bool is_relation(PgQuery__ObjectType type) {
    return type == OBJECT(TABLE) || type == OBJECT(VIEW) || type == OBJECT(MATVIEW) ||
           type == OBJECT(INDEX) || type == OBJECT(SEQUENCE);
}

static bool is_type(PgQuery__ObjectType type) {
    return type == OBJECT(TYPE) || type == OBJECT(DOMAIN);
}

static void define_type(Screen *screen, PgQuery__Node *const *names, size_t count) {
    screen_note_name(screen,
                     screen_mention_list(screen, MENTION_DEFINED_TYPE, names, count, -1)->name);
    screen->out->stores = true;
}

static void define_type_object(Screen *screen, const PgQuery__Node *object) {
    if (NODE_IS(object, TYPE_NAME))
        define_type(screen, object->type_name->names, object->type_name->n_names);
    else
        define_type(screen, object->list->items, object->list->n_items);
}

// For a relation that is named by a list: all of it, or all but a last column or constraint.
static Mention *alter_listed(Screen *screen, const PgQuery__List *names, size_t trailing,
                             int position) {
    Mention *mention = screen_mention_list(screen, MENTION_RELATION, names->items,
                                           names->n_items - trailing, position);
    mention->access = ACCESS_ALTER;
    return mention;
}

static void link_relation(Screen *screen, const PgQuery__RangeVar *relation) {
    screen_change(screen, relation, ACCESS_EXPOSE);
    screen->out->step.change.effects |= SESSION_LINKS;
}

void screen_create_table(Screen *screen, const void *statement) {
    const PgQuery__CreateStmt *create = statement;
    const Mention *name = screen_change(screen, create->relation, ACCESS_CREATE);
    for (size_t i = 0; i < create->n_inh_relations; i++)
        link_relation(screen, create->inh_relations[i]->range_var);
    screen->out->stores = true;
    screen_foresee_table(screen, create, name);
}

void screen_create_table_as(Screen *screen, const void *statement) {
    const PgQuery__CreateTableAsStmt *create = statement;
    screen->out->may_exist = create->if_not_exists;
    if (create->objtype == OBJECT(TABLE))
        return;
    screen->out->stores = true;
    screen->out->step.change.effects |= SESSION_LINKS;
}

void screen_create_view(Screen *screen, const void *statement) {
    const PgQuery__ViewStmt *view = statement;
    const PgQuery__SelectStmt *query = view->query->select_stmt;
    Mention *name = screen_change(screen, view->view, ACCESS_CREATE);
    if (view->replace && !name->temporary)
        screen_claim(screen, view->view, ACCESS_ALTER);
    screen->out->stores = true;
    screen->out->step.change.effects |= SESSION_LINKS;
    screen->out->checks_view =
        view->with_check_option > PG_QUERY__VIEW_CHECK_OPTION__NO_CHECK_OPTION;
    screen->out->updatable_view = query->n_from_clause == 1 &&
                                  NODE_IS(query->from_clause[0], RANGE_VAR) &&
                                  query->n_group_clause == 0 && query->n_distinct_clause == 0 &&
                                  !query->limit_count && !query->limit_offset;
}

void screen_create_index(Screen *screen, const void *statement) {
    const PgQuery__IndexStmt *index = statement;
    screen_claim(screen, index->relation, ACCESS_ALTER);
    if (index->idxname[0])
        screen_note_name(screen, index->idxname);
    screen->out->stores = true;
}

void screen_create_sequence(Screen *screen, const void *statement) {
    screen_change(screen, ((const PgQuery__CreateSeqStmt *)statement)->sequence, ACCESS_CREATE);
}

void screen_alter_sequence(Screen *screen, const void *statement) {
    screen_claim(screen, ((const PgQuery__AlterSeqStmt *)statement)->sequence, ACCESS_ALTER);
}

void screen_create_schema(Screen *screen, const void *statement) {
    if (((const PgQuery__CreateSchemaStmt *)statement)->n_schema_elts > 0)
        error_refuse(screen->error, "Create the schema first, then each object in it.",
                     "CREATE SCHEMA holds other statements");
    screen->out->step.change.effects |= SESSION_SETS_PATH;
}

void screen_create_statistics(Screen *screen, const void *statement) {
    const PgQuery__CreateStatsStmt *create = statement;
    for (size_t i = 0; i < create->n_relations; i++)
        if (NODE_IS(create->relations[i], RANGE_VAR))
            screen_claim(screen, create->relations[i]->range_var, ACCESS_ALTER);
    screen->out->stores = true;
}

void screen_create_composite(Screen *screen, const void *statement) {
    screen_change(screen, ((const PgQuery__CompositeTypeStmt *)statement)->typevar, ACCESS_CREATE);
    screen->out->stores = true;
}

void screen_create_enum(Screen *screen, const void *statement) {
    const PgQuery__CreateEnumStmt *create = statement;
    define_type(screen, create->type_name, create->n_type_name);
}

void screen_create_domain(Screen *screen, const void *statement) {
    const PgQuery__CreateDomainStmt *create = statement;
    define_type(screen, create->domainname, create->n_domainname);
}

void screen_alter_enum(Screen *screen, const void *statement) {
    const PgQuery__AlterEnumStmt *alter = statement;
    define_type(screen, alter->type_name, alter->n_type_name);
}

void screen_alter_domain(Screen *screen, const void *statement) {
    const PgQuery__AlterDomainStmt *alter = statement;
    define_type(screen, alter->type_name, alter->n_type_name);
}

void screen_alter_table(Screen *screen, const void *statement) {
    const PgQuery__AlterTableStmt *alter = statement;
    Mention *table = screen_change(screen, alter->relation, ACCESS_ALTER);
    screen->out->stores = true;
    screen_foresee_columns(screen, alter, table);
    if (alter->objtype == OBJECT(FOREIGN_TABLE))
        refuse_object(screen, "ALTER");
    for (size_t i = 0; i < alter->n_cmds; i++) {
        const PgQuery__AlterTableCmd *command = alter->cmds[i]->alter_table_cmd;
        const ProtobufCEnumValue *action = protobuf_c_enum_descriptor_get_value(
            &pg_query__alter_table_type__descriptor, command->subtype);
        if (!action || !text_among(action->name, PLAIN_ALTERATIONS))
            error_refuse(screen->error, "Ask the database's administrator to do it.",
                         "ALTER TABLE may not change an owner, row security, a trigger or a rule");
        table->cascade |= command->behavior == CASCADE;
        if (NODE_IS(command->def, RANGE_VAR))
            link_relation(screen, command->def->range_var);
        else if (NODE_IS(command->def, PARTITION_CMD))
            link_relation(screen, command->def->partition_cmd->name);
        else if (command->subtype != PG_QUERY__ALTER_TABLE_TYPE__AT_AlterColumnType)
            continue; // a new type runs the table's checks on values of the client's choice
        table->access = ACCESS_EXPOSE;
    }
}

static void take_name(Screen *screen, const char *schema, const char *name) {
    Mention *mention = screen_mention(screen, MENTION_RELATION, name, -1);
    mention->schema = schema;
    mention->access = ACCESS_TAKE_NAME;
    screen_note_name(screen, name);
}

void screen_rename(Screen *screen, const void *statement) {
    const PgQuery__RenameStmt *rename = statement;
    PgQuery__ObjectType type = rename->rename_type;
    if (is_relation(type)) {
        screen_change(screen, rename->relation, ACCESS_EXPOSE);
        take_name(screen, NULL, rename->newname);
    } else if (type == OBJECT(COLUMN) || type == OBJECT(ATTRIBUTE)) {
        // Which defaults an INSERT reaches depends on the columns' names.
        screen_change(screen, rename->relation, ACCESS_EXPOSE);
    } else if (type == OBJECT(TABCONSTRAINT)) {
        screen_change(screen, rename->relation, ACCESS_ALTER);
    } else if (is_type(type) || type == OBJECT(DOMCONSTRAINT)) {
        define_type_object(screen, rename->object);
        screen_mention(screen, MENTION_DEFINED_TYPE, rename->newname, -1);
        take_name(screen, NULL, rename->newname);
    } else {
        refuse_object(screen, "RENAME");
    }
    screen->out->stores = true;
}

void screen_set_schema(Screen *screen, const void *statement) {
    const PgQuery__AlterObjectSchemaStmt *alter = statement;
    if (is_relation(alter->object_type)) {
        screen_change(screen, alter->relation, ACCESS_EXPOSE);
        take_name(screen, alter->newschema, alter->relation->relname);
    } else if (is_type(alter->object_type)) {
        define_type_object(screen, alter->object);
    } else {
        refuse_object(screen, "SET SCHEMA");
    }
    screen->out->stores = true;
}

// The parser keeps no positions for these names, but only keywords and commas stand around them.
static void drop_relations(Screen *screen, const PgQuery__DropStmt *drop) {
    Vec scanned = {0}, tokens = {0};
    raw_scan(screen->arena,
             arena_strndup(screen->arena, screen->sql + screen->raw->start, screen->raw->length),
             &scanned, screen->error);
    VEC_EACH (const RawToken, token, scanned)
        if (token->kind != RAW_TOKEN_COMMENT)
            vec_push(screen->arena, &tokens, token);
    const RawToken *const *token = (const RawToken *const *)tokens.items;
    if (!token)
        return;
    int at = 2 + (drop->remove_type == OBJECT(MATVIEW)) + drop->concurrent + 2 * drop->missing_ok;
    for (size_t i = 0; i < drop->n_objects; i++) {
        int position = at < tokens.count ? screen->raw->start + token[at]->start : -1;
        Mention *mention = alter_listed(screen, drop->objects[i]->list, 0, position);
        mention->cascade = drop->behavior == CASCADE;
        screen_note_name(screen, mention->name);
        while (at < tokens.count && screen->sql[screen->raw->start + token[at++]->start] != ',')
            ;
    }
}

void screen_drop(Screen *screen, const void *statement) {
    const PgQuery__DropStmt *drop = statement;
    bool cascade = drop->behavior == CASCADE;
    if (is_relation(drop->remove_type)) {
        drop_relations(screen, drop);
        screen->out->drops = true;
    } else if (drop->remove_type == OBJECT(SCHEMA)) {
        for (size_t i = 0; cascade && i < drop->n_objects; i++)
            screen_mention(screen, MENTION_DROPPED_SCHEMA, screen_text(screen, drop->objects[i]),
                           -1);
        screen->out->step.change.effects |= SESSION_SETS_PATH;
    } else if (is_type(drop->remove_type) && cascade) {
        error_refuse(screen->error, "Drop what uses the type first, then the type without CASCADE.",
                     "dropping a type with CASCADE may drop what a policy needs");
    } else if (is_type(drop->remove_type)) {
        for (size_t i = 0; i < drop->n_objects; i++)
            define_type_object(screen, drop->objects[i]);
    } else if (drop->remove_type != OBJECT(STATISTIC_EXT)) {
        refuse_object(screen, "DROP");
    }
}

void screen_truncate(Screen *screen, const void *statement) {
    const PgQuery__TruncateStmt *truncate = statement;
    for (size_t i = 0; i < truncate->n_relations; i++) {
        const PgQuery__RangeVar *relation = truncate->relations[i]->range_var;
        screen_claim(screen, relation, ACCESS_ALTER)->cascade = truncate->behavior == CASCADE;
        screen_claim(screen, relation, ACCESS_DELETE);
    }
}

void screen_comment(Screen *screen, const void *statement) {
    const PgQuery__CommentStmt *comment = statement;
    if (is_relation(comment->objtype))
        alter_listed(screen, comment->object->list, 0, -1);
    else if (comment->objtype == OBJECT(COLUMN) || comment->objtype == OBJECT(TABCONSTRAINT))
        alter_listed(screen, comment->object->list, 1, -1);
    else if (is_type(comment->objtype))
        define_type_object(screen, comment->object);
    else if (comment->objtype != OBJECT(SCHEMA))
        refuse_object(screen, "COMMENT");
}

void screen_refresh(Screen *screen, const void *statement) {
    screen_claim(screen, ((const PgQuery__RefreshMatViewStmt *)statement)->relation, ACCESS_EXPOSE);
}

static void rebuild(Screen *screen, const PgQuery__RangeVar *relation, const char *command) {
    if (relation)
        screen_claim(screen, relation, ACCESS_ALTER);
    else
        refuse_object(screen, command);
}

void screen_reindex(Screen *screen, const void *statement) {
    rebuild(screen, ((const PgQuery__ReindexStmt *)statement)->relation, "REINDEX");
}

void screen_cluster(Screen *screen, const void *statement) {
    rebuild(screen, ((const PgQuery__ClusterStmt *)statement)->relation, "CLUSTER");
}
