#include "rewriter/guard/inspect/columns.h"

#include "base/text.h"

#include <string.h>

#define ACTION(name) PG_QUERY__ALTER_TABLE_TYPE__AT_##name

static const Type *plain_type(Inspector *inspector, const PgQuery__TypeName *written) {
    Type *type = ARENA_NEW(inspector->arena, Type);
    type->name = inspector_text(inspector, written->names[written->n_names - 1]);
    type->schema = written->n_names > 1 ? inspector_text(inspector, written->names[0]) : NULL;
    type->array = written->n_array_bounds > 0;
    if (text_among(type->name, "smallserial serial bigserial serial2 serial4 serial8"))
        type->name = strpbrk(type->name, "m2")   ? "int2"
                     : strpbrk(type->name, "b8") ? "int8"
                                                 : "int4";
    for (size_t i = 0; i < written->n_typmods; i++) {
        const char *modifier = inspector_text(inspector, written->typmods[i]);
        if (!modifier || modifier[strspn(modifier, "0123456789")])
            return NULL;
        vec_push(inspector->arena, &type->modifiers, modifier);
    }
    return written->n_names <= 2 ? type : NULL;
}

static bool add_column(Inspector *inspector, Relation *table, const PgQuery__Node *node) {
    if (!NODE_IS(node, COLUMN_DEF) || node->column_def->coll_clause || !node->column_def->type_name)
        return false;
    const PgQuery__ColumnDef *written = node->column_def;
    const PgQuery__TypeName *type = written->type_name;
    Column column = {.name = written->colname, .type = plain_type(inspector, type)};
    if (!column.type)
        return false;
    if (type_is_serial(inspector_text(inspector, type->names[type->n_names - 1])))
        column.default_sql = COLUMN_UNKNOWN_DEFAULT;
    for (size_t i = 0; i < written->n_constraints; i++) {
        const PgQuery__Constraint *constraint = written->constraints[i]->constraint;
        if (constraint->contype == PG_QUERY__CONSTR_TYPE__CONSTR_IDENTITY)
            column.identity = constraint->generated_when[0];
        else if (constraint->generated_when[0])
            return false;
        if (column.identity || constraint->contype == PG_QUERY__CONSTR_TYPE__CONSTR_DEFAULT)
            column.default_sql = COLUMN_UNKNOWN_DEFAULT;
    }
    vec_push(inspector->arena, &table->columns,
             arena_copy(inspector->arena, &column, sizeof column));
    return true;
}

static Relation *new_table(Inspector *inspector, const Reference *name) {
    Relation table = {.schema = name->temporary ? "pg_temp" : name->schema, .name = name->name};
    return arena_copy(inspector->arena, &table, sizeof table);
}

static const Reference *like_reference(Inspector *inspector, const PgQuery__RangeVar *relation) {
    Reference name = {.schema = relation->schemaname[0] ? relation->schemaname : NULL,
                      .name = relation->relname,
                      .access = ACCESS_COPY_DEFINITION};
    return arena_copy(inspector->arena, &name, sizeof name);
}

void columns_predict_created(Inspector *inspector, const PgQuery__CreateStmt *create,
                             const Reference *name) {
    if (create->n_inh_relations > 0 || create->of_typename)
        return;
    Relation *table = new_table(inspector, name);
    for (size_t i = 0; i < create->n_table_elts; i++) {
        const PgQuery__Node *element = create->table_elts[i];
        if (i == 0 && NODE_IS(element, TABLE_LIKE_CLAUSE))
            inspector->out->basis = like_reference(inspector, element->table_like_clause->relation);
        else if (!NODE_IS(element, CONSTRAINT) && !add_column(inspector, table, element))
            return;
    }
    inspector->out->may_exist = create->if_not_exists;
    inspector->out->created = table;
}

static bool add_edit(Inspector *inspector, ColumnEdit edit) {
    vec_push(inspector->arena, &inspector->out->edits,
             arena_copy(inspector->arena, &edit, sizeof edit));
    return true;
}

static bool predict_action(Inspector *inspector, Relation *table,
                           const PgQuery__AlterTableCmd *command) {
    switch (command->subtype) {
    case ACTION(AddColumn):
        return add_column(inspector, table, command->def);
    case ACTION(ColumnDefault):
        return add_edit(inspector, (ColumnEdit){COLUMN_EDIT_DEFAULT, command->name, NULL});
    case ACTION(DropColumn):
        return add_edit(inspector, (ColumnEdit){COLUMN_EDIT_DROP, command->name, NULL});
    case ACTION(DropConstraint):
    case ACTION(DropNotNull):
        return add_edit(inspector, (ColumnEdit){.kind = COLUMN_EDIT_LOOSEN});
    // What was known of the table stays true after these.
    case ACTION(AddConstraint):
    case ACTION(ValidateConstraint):
    case ACTION(SetNotNull):
    case ACTION(SetStatistics):
    case ACTION(SetStorage):
    case ACTION(SetCompression):
    case ACTION(SetRelOptions):
    case ACTION(ResetRelOptions):
    case ACTION(SetLogged):
    case ACTION(SetUnLogged):
    case ACTION(ReplicaIdentity):
        return true;
    default:
        return false;
    }
}

void columns_predict_altered(Inspector *inspector, const PgQuery__AlterTableStmt *alter,
                             const Reference *name) {
    Relation *table = new_table(inspector, name);
    for (size_t i = 0; i < alter->n_cmds; i++)
        if (!predict_action(inspector, table, alter->cmds[i]->alter_table_cmd))
            return;
    inspector->out->basis = name;
    inspector->out->created = table;
}

void columns_predict_renamed(Inspector *inspector, const PgQuery__RenameStmt *rename,
                             const Reference *name) {
    Relation *table = new_table(inspector, name);
    if (rename->rename_type == PG_QUERY__OBJECT_TYPE__OBJECT_TABLE)
        table->name = rename->newname;
    else if (rename->rename_type == PG_QUERY__OBJECT_TYPE__OBJECT_COLUMN)
        add_edit(inspector, (ColumnEdit){COLUMN_EDIT_RENAME, rename->subname, rename->newname});
    else
        return;
    inspector->out->basis = name;
    inspector->out->created = table;
}

static bool apply_edit(const ColumnEdit *edit, Arena *arena, Relation *table) {
    Vec columns = {0};
    bool found = edit->kind == COLUMN_EDIT_LOOSEN;
    VEC_EACH (const Column, old, table->columns) {
        if (old->generated_sql) // it may name the column, or be dropped with it
            return false;
        Column *column = arena_copy(arena, old, sizeof *old);
        bool named = edit->name && text_equal(column->name, edit->name);
        found |= named;
        column->not_null &= edit->kind != COLUMN_EDIT_LOOSEN;
        if (named && edit->kind == COLUMN_EDIT_DEFAULT)
            column->default_sql = COLUMN_UNKNOWN_DEFAULT;
        if (named && edit->kind == COLUMN_EDIT_RENAME)
            column->name = edit->new_name;
        if (!named || edit->kind != COLUMN_EDIT_DROP)
            vec_push(arena, &columns, column);
    }
    table->columns = columns;
    table->keys = (Vec){0};
    return found;
}

bool columns_apply_edits(Arena *arena, Vec edits, Relation *table) {
    VEC_EACH (const ColumnEdit, edit, edits)
        if (!apply_edit(edit, arena, table))
            return false;
    return true;
}
