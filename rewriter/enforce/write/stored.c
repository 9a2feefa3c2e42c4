#include "rewriter/enforce/write/stored.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/verdict/resolution.h"
#include "sql/bind/bind.h"
#include "sql/tree/infer.h"

#include <stdlib.h>
#include <string.h>

// What can be assigned to these also has a common type with them.
#define STRICT_TYPES "int2 int4 int8 numeric float8 bool date timestamp timestamptz uuid"

// PostgreSQL's type modifier for a string is its length plus this.
enum {
    LENGTH_HEADER = 4
};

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
    VEC_EACH (const Active, active, policies) {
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

// An explicit cast cuts these to their length, where assignment fails.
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
    // A cast would also accept a parameter that the client declared as text.
    if (value->kind == EXPR_PARAM && !e->portable && !type->base &&
        (type_is(type, STRICT_TYPES) || type->category == 'E'))
        return make_form(
            e->arena, "COALESCE",
            VEC_OF(e->arena, value, layer_null(e, type_without_modifiers(e->arena, type))));
    if (value->kind != EXPR_PARAM || is_cut_to_length(type))
        type = type_base(type);
    // How an interval is read depends on its fields.
    if (!type_is(type, "interval") && !(e->portable && !is_cut_to_length(type)))
        type = type_without_modifiers(e->arena, type);
    return make_cast(e->arena, value, type);
}

static Expr *checked_length(Enforcer *e, Expr *value, const Type *type) {
    Arena *arena = e->arena;
    long length =
        strtol(type->modifiers.items[0], NULL, 10) + (type->category == 'V' ? 0 : LENGTH_HEADER);
    return make_call(arena, type->name,
                     VEC_OF(arena, make_cast(arena, value, type_without_modifiers(arena, type)),
                            make_integer(arena, length), make_bool(arena, false)));
}

// A repaired row is stored from our casts, so the backend never sees the client's own assignment.
// Between these categories of built-in types there are only explicit casts.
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

void stored_generate(Enforcer *e, const Relation *relation, const bool *needed, Expr **values) {
    Copier copier = {
        .arena = e->arena, .replace = input_value, .data = &(Inputs){e->arena, values}};
    VEC_EACH (const Column, column, relation->columns)
        if (needed[column_at] && column->generated_sql)
            values[column_at] =
                stored_value(e, column, copy_expr_with(&copier, generation(e, relation, column)));
}

void stored_list(Enforcer *e, const Relation *relation, Expr *const *values, Vec *names,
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

void stored_check_renewal(Enforcer *e, const Column *column) {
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
