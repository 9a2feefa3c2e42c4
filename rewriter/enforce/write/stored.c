#include "rewriter/enforce/write/stored.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "sql/bind/bind.h"
#include "sql/tree/infer.h"

#include <stdlib.h>
#include <string.h>

// Every type that can be assigned to one of these also has a common type with it, so COALESCE
// accepts the same parameters as assignment does.
#define STRICT_TYPES "int2 int4 int8 numeric float8 bool date timestamp timestamptz uuid"

// PostgreSQL's type modifier for a string is its length plus this.
enum {
    LENGTH_HEADER = 4
};

// The expression of a generated column, over the other columns of its row.
static Expr *generation(Enforcer *e, const Relation *relation, const Column *column) {
    Range *row = make_range(e->arena, RANGE_ROW, NULL);
    row->relation = relation;
    Expr *expr = bind_stored(e->arena, e->input->catalog, column->generated_sql, row, e->error);
    return expr ? expr : make_null(e->arena);
}

static WalkStep need_column(Expr **place, void *needed) {
    if ((*place)->kind == EXPR_COLUMN && (*place)->index >= 0)
        ((bool *)needed)[(*place)->index] = true;
    return WALK_INTO;
}

static void need_name(const Relation *relation, const char *name, bool *needed) {
    int index = tree_find_column(relation, name);
    if (index >= 0)
        needed[index] = true;
}

bool *stored_needed(Enforcer *e, const Relation *relation, Vec policies, bool repairs) {
    bool *needed = ARENA_ARRAY(e->arena, bool, relation->columns.count);
    VEC_EACH (const ActivePolicy, active, policies) {
        const Range *output = active->policy->output;
        VEC_EACH (const char, name, active->sink_columns)
            need_name(relation, name, needed);
        for (int i = 0; output && i < tree_column_count(output); i++)
            need_name(relation, tree_column_name(output, i), needed);
    }
    VEC_EACH (const Column, column, relation->columns) {
        needed[column_at] |= repairs;
        Expr *expr =
            needed[column_at] && column->generated_sql ? generation(e, relation, column) : NULL;
        walk_expr(&(Walker){.expr = need_column, .data = needed}, &expr);
    }
    if (relation->incomplete && policies.count)
        error_refuse(e->error, "Try again once the lock on it is released.",
                     "the defaults of \"%s\" could not be read", relation->name);
    return needed;
}

// Whether an explicit cast to the type silently cuts a value that is too long, as for varchar(3).
// Assignment fails on such a value instead.
static bool is_cut_to_length(const Type *type) {
    Type element = *type_base(type);
    element.array = false;
    return element.modifiers.count && type_is(&element, "varchar bpchar bit varbit");
}

Expr *stored_typed(Enforcer *e, const Column *column, Expr *value) {
    const Type *type = column->type;
    if (value->kind == EXPR_ROW && type_base(type)->category == 'C')
        return make_cast(e->arena, value, type_base(type));
    if (!tree_is_untyped(value))
        return value;
    // COALESCE($1, NULL::type) types the parameter. A cast would also accept one that the client
    // declared as text, which assignment rejects.
    if (value->kind == EXPR_PARAM && !e->portable && !type->base &&
        (type_is(type, STRICT_TYPES) || type->category == 'E'))
        return make_form(
            e->arena, "COALESCE",
            VEC_OF(e->arena, value, layer_null(e, type_without_modifiers(e->arena, type))));
    if (value->kind != EXPR_PARAM || is_cut_to_length(type))
        type = type_base(type);
    // An interval keeps its modifiers, since they decide how its text is read: '1' may be a year.
    if (!type_is(type, "interval") && !(e->portable && !is_cut_to_length(type)))
        type = type_without_modifiers(e->arena, type);
    return make_cast(e->arena, value, type);
}

// Calls the type's own length function as assignment does, so that a value which is too long fails.
// For varchar(3), that is varchar(value, 7, false).
static Expr *checked_length(Enforcer *e, Expr *value, const Type *type) {
    Arena *arena = e->arena;
    long length =
        strtol(type->modifiers.items[0], NULL, 10) + (type->category == 'V' ? 0 : LENGTH_HEADER);
    return make_call(arena, type->name,
                     VEC_OF(arena, make_cast(arena, value, type_without_modifiers(arena, type)),
                            make_integer(arena, length), make_bool(arena, false)));
}

// Raises the error that assignment would for a value of the wrong type. Under a UDF the row is
// stored through explicit casts, so the backend would accept it. Only categories of built-in types
// that have no assignment cast between them are checked.
static void check_assignable(Enforcer *e, const Column *column, const Expr *value) {
    const Type *own = type_base(infer_type(e->arena, value)), *wanted = type_base(column->type);
    if (e->portable || !own || !own->category || !wanted->category ||
        !resolution_has_udf(e->active) || own->category == wanted->category ||
        !strchr("BNS", own->category) || !strchr("ABDINTU", wanted->category) ||
        !text_equal(wanted->schema, "pg_catalog") || text_starts_with(wanted->name, "reg") ||
        catalog_casts(e->input->catalog).count)
        return;
    error_set(e->error, "42804", "column \"%s\" is of type %s but expression is of type %s",
              column->name, wanted->name, own->name);
    error_hint(e->error, "You will need to rewrite or cast the expression.");
}

Expr *stored_value(Enforcer *e, const Column *column, Expr *value) {
    const Type *type = type_base(column->type);
    check_assignable(e, column, value);
    bool has_collation =
        value->kind == EXPR_CAST ? !tree_is_untyped(tree_arg(value, 0)) : !tree_is_untyped(value);
    if (!e->portable && !type->array && is_cut_to_length(type))
        value = checked_length(e, value, type);
    value = make_cast(e->arena, value, type);
    if (e->portable ||
        !(column->collation || (has_collation && type_is(type, "text varchar bpchar"))))
        return value;
    value = make_expr(e->arena, EXPR_COLLATE, VEC_OF(e->arena, value));
    value->schema = column->collation ? column->collation_schema : "pg_catalog";
    value->text = column->collation ? column->collation : "default";
    return value;
}

Expr *stored_default(Enforcer *e, const Relation *relation, const Column *column) {
    if (!column->default_sql && relation->kind == RELATION_VIEW)
        error_refuse(e->error, "Give the column a value.",
                     "a policy reads \"%s\", whose default lies behind the view \"%s\"",
                     column->name, relation->name);
    if (text_equal(column->default_sql, COLUMN_UNKNOWN_DEFAULT))
        error_refuse(e->error, "Send the statements one at a time.",
                     "the default of \"%s\" comes from an earlier statement of the same message",
                     column->name);
    Expr *value = column->default_sql ? bind_stored(e->arena, e->input->catalog,
                                                    column->default_sql, NULL, e->error)
                                      : NULL;
    return stored_typed(e, column, value ? value : make_null(e->arena));
}

typedef struct Inputs {
    Arena *arena;
    Expr *const *values;
} Inputs;

static Expr *input_value(const Expr *expr, void *data) {
    const Inputs *inputs = data;
    return expr->kind == EXPR_COLUMN && expr->index >= 0
               ? copy_expr(inputs->arena, inputs->values[expr->index])
               : NULL;
}

// Computes the needed generated columns. `values` has each column's stored value, or NULL.
static void generate_columns(Enforcer *e, const Relation *relation, const bool *needed,
                             Expr **values) {
    Copier copier = {
        .arena = e->arena, .replace = input_value, .data = &(Inputs){e->arena, values}};
    VEC_EACH (const Column, column, relation->columns)
        if (needed[column_at] && column->generated_sql)
            values[column_at] =
                stored_value(e, column, copy_expr_with(&copier, generation(e, relation, column)));
}

// Lists the names and values of the columns that have a value, in the form that a Subject takes.
static void list_values(Enforcer *e, const Relation *relation, Expr *const *values, Vec *names,
                        Vec *list) {
    VEC_EACH (const Column, column, relation->columns) {
        if (values[column_at]) {
            vec_push(e->arena, names, column->name);
            vec_push(e->arena, list, values[column_at]);
        }
    }
}

void stored_check_place(Enforcer *e, const Place *place, const bool *needed) {
    if (!place->path || !needed[place->column])
        return;
    error_refuse(e->error, "Assign the whole column.",
                 "a policy reads \"%s\", and the statement writes only a part of it", place->name);
    error_at(e->error, place->position);
}

void stored_check_reset(Enforcer *e, const Column *column) {
    if (column->identity == 'a')
        error_refuse(e->error, "Delete the row and insert it again.",
                     "a policy needs the new value of the identity column \"%s\", which an update "
                     "cannot know before it is written",
                     column->name);
}

Assignment *stored_assignment(Enforcer *e, const Relation *relation, int column, Expr *value) {
    Place place = {.name = stored_column(relation, column)->name, .position = -1, .column = column};
    Assignment assignment = {VEC_OF(e->arena, arena_copy(e->arena, &place, sizeof place)), value};
    return arena_copy(e->arena, &assignment, sizeof assignment);
}

Query *stored_add_columns(Enforcer *e, Query *rows, const Relation *relation, const bool *needed,
                          const int *given, int *stored, Output *output) {
    Arena *arena = e->arena;
    Query *block = layer_wrap(e, rows, rows->targets.count);
    Expr **values = ARENA_ARRAY(arena, Expr *, relation->columns.count);
    VEC_EACH (const Column, column, relation->columns) {
        rows->fence |= needed[column_at];
        if (needed[column_at] && given[column_at] >= 0)
            values[column_at] = stored_value(e, column, layer_target(e, block, given[column_at]));
    }
    generate_columns(e, relation, needed, values);
    for (int i = 0; i < block->targets.count; i++)
        vec_push(arena, &output->names, NULL);
    VEC_EACH (const Column, column, relation->columns) {
        stored[column_at] =
            values[column_at] ? make_target(arena, block, values[column_at], NULL) : -1;
        if (values[column_at])
            vec_push(arena, &output->names, column->name);
    }
    return block;
}

// One column of SET (a, b) = (SELECT ...).
static Expr *column_of_subquery(Enforcer *e, const Expr *value, int index) {
    Expr *copy = copy_expr(e->arena, value);
    if (index >= copy->query->targets.count)
        return make_null(e->arena);
    copy->query = layer_wrap(e, copy->query, index + 1);
    copy->query->targets = VEC_OF(e->arena, tree_target(copy->query, index));
    return copy;
}

// Fills in `values` with a copy of what the action assigns to each needed column.
static void assigned_values(Enforcer *e, const Relation *relation, const Action *action,
                            const bool *needed, Expr **values) {
    VEC_EACH (const Assignment, assignment, action->assignments) {
        VEC_EACH (const Place, place, assignment->places) {
            const Column *column = stored_column(relation, place->column);
            bool ignored = column->identity && action->overriding && action->overriding[0] == 'U';
            stored_check_place(e, place, needed);
            if (!needed[place->column] || column->generated_sql)
                continue;
            if (action->kind == ACTION_UPDATE)
                stored_check_reset(e, column);
            if (assignment->value->kind == EXPR_DEFAULT || ignored)
                values[place->column] = stored_default(e, relation, column);
            else if (assignment->places.count > 1)
                values[place->column] = column_of_subquery(e, assignment->value, place_at);
            else
                values[place->column] =
                    stored_typed(e, column, copy_expr(e->arena, assignment->value));
        }
    }
}

bool stored_row_inline(Enforcer *e, const Query *write, const Action *action, const bool *needed,
                       Subject *subject) {
    const Relation *relation = write->target->relation;
    Expr **values = ARENA_ARRAY(e->arena, Expr *, relation->columns.count);
    bool repeatable = true, copies = write->kind == QUERY_COPY_IN;
    if (!copies)
        assigned_values(e, relation, action, needed, values);
    VEC_EACH (const Column, column, relation->columns) {
        Expr **value = &values[column_at];
        if (!needed[column_at] || column->generated_sql)
            continue;
        if (!*value && action->kind == ACTION_INSERT && !copies)
            *value = stored_default(e, relation, column);
        repeatable &= repeatable_expr(e, *value);
        *value = *value ? stored_value(e, column, *value)
                        : make_column(e->arena, write->target, column_at);
    }
    generate_columns(e, relation, needed, values);
    list_values(e, relation, values, &subject->names, &subject->values);
    return repeatable;
}
