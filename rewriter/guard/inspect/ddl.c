#include "rewriter/guard/inspect/ddl.h"

#include "base/text.h"
#include "rewriter/guard/inspect/columns.h"

#include <string.h>

#define OBJECT(kind) PG_QUERY__OBJECT_TYPE__OBJECT_##kind
#define CASCADE PG_QUERY__DROP_BEHAVIOR__DROP_CASCADE

// The actions of ALTER TABLE that are allowed. They change only the table itself, and neither who
// may use it nor the administrator's triggers and rules.
static const char PLAIN_ALTERATIONS[] =
    "AT_AddColumn AT_ColumnDefault AT_DropNotNull AT_SetNotNull AT_SetExpression AT_DropExpression "
    "AT_SetStatistics AT_SetOptions AT_ResetOptions AT_SetStorage AT_SetCompression AT_DropColumn "
    "AT_AddConstraint AT_AlterConstraint AT_ValidateConstraint AT_DropConstraint "
    "AT_AlterColumnType AT_ClusterOn AT_DropCluster AT_SetLogged AT_SetUnLogged AT_DropOids "
    "AT_SetAccessMethod AT_SetTableSpace AT_SetRelOptions AT_ResetRelOptions AT_AddInherit "
    "AT_DropInherit AT_AddOf AT_DropOf AT_ReplicaIdentity AT_AttachPartition AT_DetachPartition "
    "AT_DetachPartitionFinalize AT_AddIdentity AT_SetIdentity AT_DropIdentity";

static void refuse_object(Inspector *inspector, const char *command) {
    error_refuse(inspector->error, "Ask the database's administrator to do it.",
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

static Reference *define_type(Inspector *inspector, PgQuery__Node *const *names, size_t count) {
    Reference *type = inspector_add_dotted(inspector, REFERENCE_DEFINED_TYPE, names, count, -1);
    inspector_note_changed_name(inspector, type->name);
    inspector->out->stores = true;
    return type;
}

static void take_name(Inspector *inspector, const char *schema, const char *name) {
    Reference *reference = inspector_add(inspector, REFERENCE_RELATION, name, -1);
    reference->schema = schema;
    reference->access = ACCESS_TAKE_NAME;
    inspector_note_changed_name(inspector, name);
}

static void create_type(Inspector *inspector, PgQuery__Node *const *names, size_t count) {
    define_type(inspector, names, count);
    take_name(inspector, count > 1 ? inspector_text(inspector, names[count - 2]) : NULL,
              inspector_text(inspector, names[count - 1]));
}

static Reference *define_type_object(Inspector *inspector, const PgQuery__Node *object) {
    if (NODE_IS(object, TYPE_NAME))
        return define_type(inspector, object->type_name->names, object->type_name->n_names);
    return define_type(inspector, object->list->items, object->list->n_items);
}

// Records a change to a relation whose name is a list of parts. The last `trailing` parts name a
// column or a constraint in it.
static Reference *alter_listed(Inspector *inspector, const PgQuery__List *names, size_t trailing,
                               int position) {
    Reference *reference = inspector_add_dotted(inspector, REFERENCE_RELATION, names->items,
                                                names->n_items - trailing, position);
    reference->access = ACCESS_ALTER;
    return reference;
}

// Records a relation that becomes a parent or a child, so that its rows show in another table.
static void link_relation(Inspector *inspector, const PgQuery__RangeVar *relation) {
    inspector_change_relation(inspector, relation, ACCESS_EXPOSE);
    inspector->out->change.effects |= SESSION_LINKS;
}

void ddl_create_table(Inspector *inspector, const void *statement) {
    const PgQuery__CreateStmt *create = statement;
    const Reference *name = inspector_change_relation(inspector, create->relation, ACCESS_CREATE);
    for (size_t i = 0; i < create->n_inh_relations; i++)
        link_relation(inspector, create->inh_relations[i]->range_var);
    inspector->out->stores = true;
    columns_predict_created(inspector, create, name);
}

void ddl_create_table_as(Inspector *inspector, const void *statement) {
    const PgQuery__CreateTableAsStmt *create = statement;
    inspector->out->may_exist = create->if_not_exists;
    if (create->objtype == OBJECT(TABLE))
        return;
    inspector->out->stores = true;
    inspector->out->change.effects |= SESSION_LINKS;
}

void ddl_create_view(Inspector *inspector, const void *statement) {
    const PgQuery__ViewStmt *view = statement;
    const PgQuery__SelectStmt *query = view->query->select_stmt;
    Reference *name = inspector_change_relation(inspector, view->view, ACCESS_CREATE);
    if (view->replace && !name->temporary)
        inspector_use_relation(inspector, view->view, ACCESS_ALTER);
    inspector->out->stores = true;
    inspector->out->change.effects |= SESSION_LINKS;
    inspector->out->checks_view =
        view->with_check_option > PG_QUERY__VIEW_CHECK_OPTION__NO_CHECK_OPTION;
    inspector->out->updatable_view = query->n_from_clause == 1 &&
                                     NODE_IS(query->from_clause[0], RANGE_VAR) &&
                                     query->n_group_clause == 0 && query->n_distinct_clause == 0 &&
                                     !query->limit_count && !query->limit_offset;
}

void ddl_create_index(Inspector *inspector, const void *statement) {
    const PgQuery__IndexStmt *index = statement;
    inspector_use_relation(inspector, index->relation, ACCESS_ALTER);
    if (index->idxname[0])
        inspector_note_changed_name(inspector, index->idxname);
    inspector->out->stores = true;
}

void ddl_create_sequence(Inspector *inspector, const void *statement) {
    inspector_change_relation(inspector, ((const PgQuery__CreateSeqStmt *)statement)->sequence,
                              ACCESS_CREATE);
}

void ddl_alter_sequence(Inspector *inspector, const void *statement) {
    inspector_use_relation(inspector, ((const PgQuery__AlterSeqStmt *)statement)->sequence,
                           ACCESS_ALTER);
}

void ddl_create_schema(Inspector *inspector, const void *statement) {
    if (((const PgQuery__CreateSchemaStmt *)statement)->n_schema_elts > 0)
        error_refuse(inspector->error, "Create the schema first, then each object in it.",
                     "CREATE SCHEMA holds other statements");
    inspector->out->changes_schemas = true;
    inspector->out->change.effects |= SESSION_SETS_PATH;
}

// Only IF NOT EXISTS of an installed extension is allowed. In case it has been dropped since the
// catalog was read, the statement gets a version that cannot be installed. The backend looks at
// that only if the extension is missing.
//
//     CREATE EXTENSION IF NOT EXISTS hstore     becomes     ... hstore VERSION ''
void ddl_create_extension(Inspector *inspector, const void *statement) {
    const PgQuery__CreateExtensionStmt *create = statement;
    if (!create->if_not_exists)
        error_refuse(inspector->error,
                     "Write IF NOT EXISTS, or ask the database's administrator to install it.",
                     "CREATE EXTENSION defines or changes code that runs inside the database");
    inspector_add(inspector, REFERENCE_EXTENSION, create->extname, -1);
    inspector->out->suffix = "\nVERSION ''";
}

void ddl_create_statistics(Inspector *inspector, const void *statement) {
    const PgQuery__CreateStatsStmt *create = statement;
    for (size_t i = 0; i < create->n_relations; i++)
        if (NODE_IS(create->relations[i], RANGE_VAR))
            inspector_use_relation(inspector, create->relations[i]->range_var, ACCESS_ALTER);
    inspector->out->stores = true;
}

void ddl_create_composite(Inspector *inspector, const void *statement) {
    inspector_change_relation(inspector, ((const PgQuery__CompositeTypeStmt *)statement)->typevar,
                              ACCESS_CREATE);
    inspector->out->stores = true;
}

void ddl_create_enum(Inspector *inspector, const void *statement) {
    const PgQuery__CreateEnumStmt *create = statement;
    create_type(inspector, create->type_name, create->n_type_name);
}

void ddl_create_domain(Inspector *inspector, const void *statement) {
    const PgQuery__CreateDomainStmt *create = statement;
    create_type(inspector, create->domainname, create->n_domainname);
}

void ddl_alter_enum(Inspector *inspector, const void *statement) {
    const PgQuery__AlterEnumStmt *alter = statement;
    define_type(inspector, alter->type_name, alter->n_type_name);
}

void ddl_alter_domain(Inspector *inspector, const void *statement) {
    const PgQuery__AlterDomainStmt *alter = statement;
    define_type(inspector, alter->type_name, alter->n_type_name);
}

void ddl_alter_table(Inspector *inspector, const void *statement) {
    const PgQuery__AlterTableStmt *alter = statement;
    Reference *table = inspector_change_relation(inspector, alter->relation, ACCESS_ALTER);
    inspector->out->stores = true;
    columns_predict_altered(inspector, alter, table);
    if (alter->objtype == OBJECT(FOREIGN_TABLE))
        refuse_object(inspector, "ALTER");
    for (size_t i = 0; i < alter->n_cmds; i++) {
        const PgQuery__AlterTableCmd *command = alter->cmds[i]->alter_table_cmd;
        const ProtobufCEnumValue *action = protobuf_c_enum_descriptor_get_value(
            &pg_query__alter_table_type__descriptor, command->subtype);
        if (!action || !text_among(action->name, PLAIN_ALTERATIONS))
            error_refuse(inspector->error, "Ask the database's administrator to do it.",
                         "ALTER TABLE may not change an owner, row security, a trigger or a rule");
        table->cascade |= command->behavior == CASCADE;
        // A new parent or child exposes the table. So does a column's new type, because that runs
        // the table's checks on values of the client's choice, and so does a new expression for a
        // generated column.
        if (NODE_IS(command->def, RANGE_VAR))
            link_relation(inspector, command->def->range_var);
        else if (NODE_IS(command->def, PARTITION_CMD))
            link_relation(inspector, command->def->partition_cmd->name);
        else if (command->subtype != PG_QUERY__ALTER_TABLE_TYPE__AT_AlterColumnType &&
                 command->subtype != PG_QUERY__ALTER_TABLE_TYPE__AT_SetExpression)
            continue;
        table->access = ACCESS_EXPOSE;
    }
}

void ddl_rename(Inspector *inspector, const void *statement) {
    const PgQuery__RenameStmt *rename = statement;
    PgQuery__ObjectType type = rename->rename_type;
    if (is_relation(type)) {
        columns_predict_renamed(
            inspector, rename,
            inspector_change_relation(inspector, rename->relation, ACCESS_EXPOSE));
        take_name(inspector, NULL, rename->newname);
    } else if (type == OBJECT(COLUMN) || type == OBJECT(ATTRIBUTE)) {
        // After this, the catalog's column names would mislead us about which defaults an INSERT
        // evaluates.
        columns_predict_renamed(
            inspector, rename,
            inspector_change_relation(inspector, rename->relation, ACCESS_EXPOSE));
    } else if (type == OBJECT(TABCONSTRAINT)) {
        inspector_change_relation(inspector, rename->relation, ACCESS_ALTER);
    } else if (is_type(type) || type == OBJECT(DOMCONSTRAINT)) {
        define_type_object(inspector, rename->object);
        inspector_add(inspector, REFERENCE_DEFINED_TYPE, rename->newname, -1);
        take_name(inspector, NULL, rename->newname);
    } else {
        refuse_object(inspector, "RENAME");
    }
    inspector->out->stores = true;
}

void ddl_set_schema(Inspector *inspector, const void *statement) {
    const PgQuery__AlterObjectSchemaStmt *alter = statement;
    if (is_relation(alter->object_type)) {
        inspector_change_relation(inspector, alter->relation, ACCESS_EXPOSE);
        take_name(inspector, alter->newschema, alter->relation->relname);
    } else if (is_type(alter->object_type)) {
        const PgQuery__List *names = alter->object->list;
        define_type_object(inspector, alter->object);
        take_name(inspector, alter->newschema,
                  inspector_text(inspector, names->items[names->n_items - 1]));
    } else {
        refuse_object(inspector, "SET SCHEMA");
    }
    inspector->out->stores = true;
}

// Records the relations of a DROP, with their positions, where a schema may have to be inserted.
// The parser keeps no positions for them, so they are found by counting tokens: only keywords come
// before the names, and only commas between them.
static void drop_relations(Inspector *inspector, const PgQuery__DropStmt *drop) {
    Vec scanned = {0}, tokens = {0};
    raw_scan(inspector->arena,
             arena_strndup(inspector->arena, inspector->sql + inspector->raw->start,
                           inspector->raw->length),
             &scanned, inspector->error);
    VEC_EACH (const RawToken, token, scanned)
        if (token->kind != RAW_TOKEN_COMMENT)
            vec_push(inspector->arena, &tokens, token);
    const RawToken *const *token = (const RawToken *const *)tokens.items;
    if (!token)
        return;
    int at = 2 + (drop->remove_type == OBJECT(MATVIEW)) + drop->concurrent + 2 * drop->missing_ok;
    for (size_t i = 0; i < drop->n_objects; i++) {
        int position = at < tokens.count ? inspector->raw->start + token[at]->start : -1;
        Reference *reference = alter_listed(inspector, drop->objects[i]->list, 0, position);
        reference->cascade = drop->behavior == CASCADE;
        inspector_note_changed_name(inspector, reference->name);
        while (at < tokens.count &&
               inspector->sql[inspector->raw->start + token[at++]->start] != ',')
            ;
    }
}

void ddl_drop(Inspector *inspector, const void *statement) {
    const PgQuery__DropStmt *drop = statement;
    bool cascade = drop->behavior == CASCADE;
    if (is_relation(drop->remove_type)) {
        drop_relations(inspector, drop);
        inspector->out->drops = true;
    } else if (drop->remove_type == OBJECT(SCHEMA)) {
        inspector->out->changes_schemas = true;
        for (size_t i = 0; cascade && i < drop->n_objects; i++)
            inspector_add(inspector, REFERENCE_DROPPED_SCHEMA,
                          inspector_text(inspector, drop->objects[i]), -1);
        inspector->out->change.effects |= SESSION_SETS_PATH;
    } else if (is_type(drop->remove_type)) {
        for (size_t i = 0; i < drop->n_objects; i++)
            define_type_object(inspector, drop->objects[i])->cascade = cascade;
    } else if (drop->remove_type != OBJECT(STATISTIC_EXT)) {
        refuse_object(inspector, "DROP");
    }
}

void ddl_truncate(Inspector *inspector, const void *statement) {
    const PgQuery__TruncateStmt *truncate = statement;
    for (size_t i = 0; i < truncate->n_relations; i++) {
        const PgQuery__RangeVar *relation = truncate->relations[i]->range_var;
        Reference *table = inspector_use_relation(inspector, relation, ACCESS_ALTER);
        table->cascade = truncate->behavior == CASCADE;
        table->truncates = true;
        table->restarts_sequences = truncate->restart_seqs;
        inspector_use_relation(inspector, relation, ACCESS_DELETE);
    }
}

void ddl_comment(Inspector *inspector, const void *statement) {
    const PgQuery__CommentStmt *comment = statement;
    inspector->out->comments = true;
    if (is_relation(comment->objtype))
        alter_listed(inspector, comment->object->list, 0, -1);
    else if (comment->objtype == OBJECT(COLUMN) || comment->objtype == OBJECT(TABCONSTRAINT))
        alter_listed(inspector, comment->object->list, 1, -1);
    else if (is_type(comment->objtype))
        define_type_object(inspector, comment->object);
    else if (comment->objtype == OBJECT(DOMCONSTRAINT))
        define_type_object(inspector, comment->object->list->items[0]);
    else if (comment->objtype != OBJECT(SCHEMA) && comment->objtype != OBJECT(EXTENSION) &&
             comment->objtype != OBJECT(STATISTIC_EXT))
        refuse_object(inspector, "COMMENT");
}

void ddl_refresh(Inspector *inspector, const void *statement) {
    inspector_use_relation(inspector, ((const PgQuery__RefreshMatViewStmt *)statement)->relation,
                           ACCESS_EXPOSE);
}

static void rebuild(Inspector *inspector, const PgQuery__RangeVar *relation, const char *command) {
    if (relation)
        inspector_use_relation(inspector, relation, ACCESS_ALTER);
    else
        refuse_object(inspector, command);
}

void ddl_reindex(Inspector *inspector, const void *statement) {
    rebuild(inspector, ((const PgQuery__ReindexStmt *)statement)->relation, "REINDEX");
}

void ddl_cluster(Inspector *inspector, const void *statement) {
    rebuild(inspector, ((const PgQuery__ClusterStmt *)statement)->relation, "CLUSTER");
}
