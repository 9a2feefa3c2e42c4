#include "rewriter/guard/inspect/columns.h"

#include "base/text.h"

#include <string.h>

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
        if (constraint->generated_when[0])
            return false;
        if (constraint->contype == PG_QUERY__CONSTR_TYPE__CONSTR_DEFAULT)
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

void columns_predict_added(Inspector *inspector, const PgQuery__AlterTableStmt *alter,
                           const Reference *name) {
    Relation *table = new_table(inspector, name);
    for (size_t i = 0; i < alter->n_cmds; i++) {
        const PgQuery__AlterTableCmd *command = alter->cmds[i]->alter_table_cmd;
        if (command->subtype != PG_QUERY__ALTER_TABLE_TYPE__AT_AddColumn ||
            !add_column(inspector, table, command->def))
            return;
    }
    inspector->out->basis = name;
    inspector->out->created = table;
}
