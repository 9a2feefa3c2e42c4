// The columns that CREATE TABLE and ALTER TABLE give a table, where they are plain to see. They let
// the later statements of the same message be bound, when no probe can run between them.
#include "rewriter/guard/inspect/inspector.h"

#include "base/text.h"

#include <string.h>

static const Type *plain_type(Screen *screen, const PgQuery__TypeName *written) {
    Type *type = ARENA_NEW(screen->arena, Type);
    type->name = screen_text(screen, written->names[written->n_names - 1]);
    type->schema = written->n_names > 1 ? screen_text(screen, written->names[0]) : NULL;
    type->array = written->n_array_bounds > 0;
    if (text_among(type->name, "smallserial serial bigserial serial2 serial4 serial8"))
        type->name = strpbrk(type->name, "m2")   ? "int2"
                     : strpbrk(type->name, "b8") ? "int8"
                                                 : "int4";
    for (size_t i = 0; i < written->n_typmods; i++) {
        const char *modifier = screen_text(screen, written->typmods[i]);
        if (!modifier || modifier[strspn(modifier, "0123456789")])
            return NULL;
        vec_push(screen->arena, &type->modifiers, modifier);
    }
    return written->n_names <= 2 ? type : NULL;
}

static bool add_column(Screen *screen, Relation *table, const PgQuery__Node *node) {
    if (!NODE_IS(node, COLUMN_DEF) || node->column_def->coll_clause || !node->column_def->type_name)
        return false;
    const PgQuery__ColumnDef *written = node->column_def;
    const PgQuery__TypeName *type = written->type_name;
    Column column = {.name = written->colname, .type = plain_type(screen, type)};
    if (!column.type)
        return false;
    if (strstr(screen_text(screen, type->names[type->n_names - 1]), "serial"))
        column.default_sql = COLUMN_UNKNOWN_DEFAULT;
    for (size_t i = 0; i < written->n_constraints; i++) {
        const PgQuery__Constraint *constraint = written->constraints[i]->constraint;
        if (constraint->generated_when[0])
            return false;
        if (constraint->contype == PG_QUERY__CONSTR_TYPE__CONSTR_DEFAULT)
            column.default_sql = COLUMN_UNKNOWN_DEFAULT;
    }
    vec_push(screen->arena, &table->columns, arena_copy(screen->arena, &column, sizeof column));
    return true;
}

static Relation *new_table(Screen *screen, const Mention *name) {
    Relation table = {.schema = name->temporary ? "pg_temp" : name->schema, .name = name->name};
    return arena_copy(screen->arena, &table, sizeof table);
}

static const Mention *imitated(Screen *screen, const PgQuery__RangeVar *relation) {
    Mention name = {.schema = relation->schemaname[0] ? relation->schemaname : NULL,
                    .name = relation->relname,
                    .access = ACCESS_IMITATE};
    return arena_copy(screen->arena, &name, sizeof name);
}

void screen_foresee_table(Screen *screen, const PgQuery__CreateStmt *create, const Mention *name) {
    if (create->n_inh_relations > 0 || create->of_typename)
        return;
    Relation *table = new_table(screen, name);
    for (size_t i = 0; i < create->n_table_elts; i++) {
        const PgQuery__Node *element = create->table_elts[i];
        if (i == 0 && NODE_IS(element, TABLE_LIKE_CLAUSE))
            screen->out->basis = imitated(screen, element->table_like_clause->relation);
        else if (!NODE_IS(element, CONSTRAINT) && !add_column(screen, table, element))
            return;
    }
    screen->out->may_exist = create->if_not_exists;
    screen->out->created = table;
}

void screen_foresee_columns(Screen *screen, const PgQuery__AlterTableStmt *alter,
                            const Mention *name) {
    Relation *table = new_table(screen, name);
    for (size_t i = 0; i < alter->n_cmds; i++) {
        const PgQuery__AlterTableCmd *command = alter->cmds[i]->alter_table_cmd;
        if (command->subtype != PG_QUERY__ALTER_TABLE_TYPE__AT_AddColumn ||
            !add_column(screen, table, command->def))
            return;
    }
    screen->out->basis = name;
    screen->out->created = table;
}
