#include "rewriter/enforce/write/stored.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/mask.h"
#include "rewriter/enforce/prepare/mask_write.h"
#include "rewriter/enforce/provenance/collation.h"
#include "sql/bind/bind.h"
#include "sql/dialect/typing/oids.h"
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

Vec stored_tables(Enforcer *e, const Query *write) {
    const Relation *relation = write->target->relation;
    Vec tables = VEC_OF(e->arena, relation);
    // An insert into a parent that is not partitioned stays in the parent.
    bool inserts = write->kind == QUERY_INSERT || write->kind == QUERY_COPY_IN;
    if (inserts ? relation->kind != RELATION_PARTITIONED : write->target->only)
        return tables;
    Map seen = {0};
    VEC_EACH (const Relation, table, tables) {
        VEC_EACH (const Relation, child, table->children) {
            if (!enforcer_map_get(&seen, child))
                vec_push(e->arena, &tables, child);
            enforcer_map_put(e, &seen, child, child);
        }
    }
    return tables;
}

// The column of the same name in a parent or a child, or NULL.
static const Column *namesake(const Relation *relation, const Column *column) {
    int index = tree_find_column(relation, column->name);
    return index >= 0 ? stored_column(relation, index) : NULL;
}

static void check_complete(Enforcer *e, const Relation *table) {
    if (table->incomplete)
        error_refuse(e->error, "Try again once the lock on it is released.",
                     "the defaults of \"%s\" could not be read", table->name);
}

// Refuses unless the table is known to compute the column as the write's target does. Only
// generation can differ: the backend takes defaults from the table that the statement names.
static void check_computed_alike(Enforcer *e, const Relation *table, const Column *column) {
    const Column *own = namesake(table, column);
    check_complete(e, table);
    if (!own || ((own->generated_sql || column->generated_sql) &&
                 !text_equal(own->generated_sql, column->generated_sql)))
        error_refuse(e->error, "Name the child table itself, or use ONLY.",
                     "a policy reads \"%s\", which the child table \"%s\" generates in its own way",
                     column->name, table->name);
}

void stored_need_more(Enforcer *e, const Relation *relation, bool *needed, const bool *more) {
    VEC_EACH (const Column, column, relation->columns) {
        needed[column_at] |= more[column_at];
        Expr *expr =
            more[column_at] && column->generated_sql ? generation(e, relation, column) : NULL;
        walk_expr(&(Walker){.expr = need_column, .data = needed}, &expr);
    }
}

bool *stored_needed(Enforcer *e, const Query *write, Vec policies, bool repairs) {
    const Relation *relation = write->target->relation;
    bool *needed = ARENA_ARRAY(e->arena, bool, relation->columns.count);
    VEC_EACH (const ActivePolicy, active, policies) {
        const Range *output = active->policy->output;
        VEC_EACH (const char, name, active->sink_columns)
            need_name(relation, name, needed);
        for (int i = 0; output && i < tree_column_count(output); i++)
            need_name(relation, tree_column_name(output, i), needed);
    }
    for (int i = 0; i < relation->columns.count; i++)
        needed[i] |= repairs;
    stored_need_more(e, relation, needed, needed);
    // A delete stores nothing, but the old row of its sink is computed like a new one.
    bool reads_sink = false;
    VEC_EACH (const ActivePolicy, active, policies)
        reads_sink |= active->sink_columns.count > 0;
    Vec tables = write->kind == QUERY_DELETE && !reads_sink ? VEC_OF(e->arena, relation)
                                                            : stored_tables(e, write);
    VEC_EACH (const Column, column, relation->columns)
        for (int i = 0; needed[column_at] && i < tables.count; i++)
            check_computed_alike(e, tables.items[i], column);
    if (policies.count)
        check_complete(e, relation);
    return needed;
}

// Whether an explicit cast to the type silently cuts a value that is too long, as for varchar(3).
// Assignment fails on such a value instead.
static bool is_cut_to_length(const Type *type) {
    Type element = *type_base(type);
    element.array = false;
    return element.modifiers.count && type_is(&element, "varchar bpchar bit varbit");
}

// Calls the type's own length function as assignment does, so that a value which is too long fails.
// For varchar(3), that is varchar(value, 7, false). A value of any other type stays as it is.
static Expr *checked_length(Enforcer *e, Expr *value, const Type *type) {
    Arena *arena = e->arena;
    if (type->array || !is_cut_to_length(type))
        return value;
    long length =
        strtol(type->modifiers.items[0], NULL, 10) + (type->category == 'V' ? 0 : LENGTH_HEADER);
    return make_call(arena, type->name,
                     VEC_OF(arena, make_cast(arena, value, type_without_modifiers(arena, type)),
                            make_integer(arena, length), make_bool(arena, false)));
}

// Casts ROW(...) to a composite type. The cast would cut a field that is too long.
static Expr *typed_row(Enforcer *e, Expr *row, const Type *type) {
    const TypeDefinition *definition = catalog_definition(e->input->catalog, type);
    Vec fields = definition && definition->relation ? definition->relation->columns : (Vec){0};
    for (int i = 0; fields.count == row->args.count && i < fields.count; i++) {
        const Type *own = type_base(((const Column *)fields.items[i])->type);
        Expr *field = tree_arg(row, i);
        row->args.items[i] = field->kind == EXPR_ROW && own->category == 'C'
                                 ? typed_row(e, field, own)
                                 : checked_length(e, field, own);
    }
    return make_cast(e->arena, row, type);
}

Expr *stored_typed(Enforcer *e, const Column *column, Expr *value) {
    const Type *type = column->type;
    if (value->kind == EXPR_ROW && type_base(type)->category == 'C')
        return typed_row(e, value, type_base(type));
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

// The source of an assignment cast to `type` whose function is not immutable, or NULL if the value
// cannot need such a cast. It would run once for the verdict and again for the write.
static const Type *unsteady_cast(Enforcer *e, const Type *own, const Type *type) {
    Vec casts = catalog_casts(e->input->catalog);
    VEC_EACH (const Cast, cast, casts)
        if (cast->automatic && cast->routine && cast->routine->volatility != 'i' &&
            text_equal(cast->target->name, type->name) &&
            (!own || text_equal(cast->source->name, own->name)))
            return cast->source;
    return NULL;
}

static bool has_automatic_cast(Vec casts, const Type *own, const Type *wanted) {
    VEC_EACH (const Cast, cast, casts)
        if (cast->automatic && text_equal(cast->source->name, own->name) &&
            text_equal(cast->target->name, wanted->name))
            return true;
    return false;
}

// Whether assignment is sure to reject a value of one base type for a column of the other. Anything
// can be assigned to a string. Arrays are compared by their elements.
static bool is_unassignable(Enforcer *e, const Type *own, const Type *wanted) {
    const Catalog *catalog = e->input->catalog;
    const TypeDefinition *from =
        catalog_type(catalog, own->schema ? own->schema : "pg_catalog", own->name);
    const TypeDefinition *to = catalog_definition(catalog, wanted);
    if (!from || !to || strchr("CPX", from->type->category))
        return false;
    const Type *source = type_base(from->type), *target = type_base(to->type);
    if (target->category == 'S' && (own->array || !wanted->array))
        return false;
    return own->array != wanted->array ||
           (!type_same(source, target) &&
            !has_automatic_cast(catalog_builtin_casts(catalog), source, target) &&
            !has_automatic_cast(catalog_casts(catalog), source, target));
}

// Whether an explicit cast is sure to exist.
static bool is_castable(Enforcer *e, const Type *own, const Type *wanted) {
    Vec casts = catalog_builtin_casts(e->input->catalog);
    VEC_EACH (const Cast, cast, casts)
        if (type_same(cast->source, own) && type_same(cast->target, wanted))
            return true;
    return own->category == 'S' && !own->array;
}

// The type's name as PostgreSQL's errors have it.
static const char *sql_name(const Type *type) {
    const TypeOid *known = text_equal(type->schema, "pg_catalog") ? oids_by_name(type->name) : NULL;
    return known ? known->sql_name : type->name;
}

// Checks the conversion that assignment makes, and raises its error for a value of the wrong type
// where the backend would not. Under a UDF the row is stored through explicit casts, which accept
// more. And where there is no such cast, the verdict's cast would fail first, with another error.
static void check_assignable(Enforcer *e, const Column *column, const Expr *value) {
    const Type *own = type_base(infer_type(e->arena, value)), *wanted = type_base(column->type);
    const Type *source = unsteady_cast(e, own, wanted);
    if (source)
        error_refuse(e->error, "Cast the value to the column's type.",
                     "a policy reads \"%s\", and the cast from %s to its type could give another "
                     "value each time",
                     column->name, source->name);
    if (!own || !is_unassignable(e, own, wanted) ||
        (!resolution_has_udf(e->active) && is_castable(e, own, wanted)))
        return;
    error_set(e->error, "42804", "column \"%s\" is of type %s%s but expression is of type %s%s",
              column->name, sql_name(wanted), wanted->array ? "[]" : "", sql_name(own),
              own->array ? "[]" : "");
    error_hint(e->error, "You will need to rewrite or cast the expression.");
}

// Casts to an array type such as varchar(3)[], unless that cuts more than spaces off an element.
// The value is then left as it is, for the write to reject:
//     CASE WHEN v::varchar(3)[]::bpchar[] = v::bpchar[] THEN v::varchar(3)[] ELSE v::varchar[] END
static Expr *fitted_array(Arena *arena, Expr *value, const Type *type) {
    const Type *compared =
        type_array_of(arena, type_builtin(arena, strstr(type->name, "bit") ? "varbit" : "bpchar"));
    Expr *cut = make_cast(arena, copy_expr(arena, value), type);
    Expr *fits = make_op(arena, make_cast(arena, copy_expr(arena, cut), compared), "=",
                         make_cast(arena, copy_expr(arena, value), compared));
    return make_case(arena, fits, cut,
                     make_cast(arena, value, type_without_modifiers(arena, type)));
}

// Whether the value is a string or NULL, bare or cast to built-in types. A parameter does not
// count: the client may declare it as a domain that has a collation.
static bool is_plain_literal(const Expr *value) {
    for (; value->kind == EXPR_CAST; value = tree_arg(value, 0))
        if (!text_equal(value->type->schema, "pg_catalog"))
            return false;
    return value->kind == EXPR_STRING || value->kind == EXPR_NULL;
}

Expr *stored_value(Enforcer *e, const Column *column, Expr *value) {
    const Type *type = type_base(column->type);
    if (e->portable)
        return make_cast(e->arena, value, type);
    check_assignable(e, column, value);
    Collation collation = collation_of_column(e, column);
    bool has_it =
        collation_is_default(collation) && is_plain_literal(value) && !collation_varies(e, value);
    if (type->array && is_cut_to_length(type))
        value = fitted_array(e->arena, value, type);
    else
        value = make_cast(e->arena, checked_length(e, value, type), type);
    return collation.name && !has_it ? collation_impose(e, value, collation) : value;
}

// The SQL of a column's default. A partition's identity column uses the sequence of its root.
static const char *default_of(Enforcer *e, const Relation *relation, const Column *column) {
    if (column->default_sql || !column->identity)
        return column->default_sql;
    Vec ancestry = enforcer_ancestry(e, relation);
    VEC_EACH (const Relation, ancestor, ancestry) {
        const Column *inherited = namesake(ancestor, column);
        if (inherited && inherited->identity && inherited->default_sql)
            return inherited->default_sql;
    }
    error_refuse(e->error, "Give the column a value.",
                 "a policy reads \"%s\", whose sequence is not known", column->name);
    return NULL;
}

Expr *stored_kept(Enforcer *e, const Query *write, Range *old, int index) {
    Expr *real = make_column(e->arena, old, index);
    if (!resolution_has_udf(e->active) || !mask_is_read(e, real))
        return real;
    if (stored_needed(e, write, e->active, false)[index])
        error_refuse(e->error, "Assign the column, or ask the operator to check the policies.",
                     "a constraint reads the masked column \"%s\" of the written row, which a "
                     "policy's function may not see",
                     tree_column_name(old, index));
    return mask_read(e, real);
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
    const char *sql = default_of(e, relation, column);
    Expr *value = sql ? bind_stored(e->arena, e->input->catalog, sql, NULL, e->error) : NULL;
    return stored_typed(e, column, value ? value : make_null(e->arena));
}

// A value whose COLLATE does not override the collation of what it is compared with.
static Expr *like_column(Enforcer *e, Expr *value) {
    return value->kind == EXPR_COLLATE ? collation_as_column(e, value) : value;
}

typedef struct Inputs {
    Enforcer *e;
    Expr *const *values;
    bool mixes; // the expression has more than the default collation
} Inputs;

static Expr *input_value(const Expr *expr, void *data) {
    const Inputs *inputs = data;
    if (expr->kind != EXPR_COLUMN || expr->index < 0)
        return NULL;
    Expr *value = copy_expr(inputs->e->arena, inputs->values[expr->index]);
    return inputs->mixes ? like_column(inputs->e, value) : value;
}

// Computes the needed generated columns. `values` has each column's stored value, or NULL.
static void generate_columns(Enforcer *e, const Relation *relation, const bool *needed,
                             Expr **values) {
    VEC_EACH (const Column, column, relation->columns) {
        if (!needed[column_at] || !column->generated_sql)
            continue;
        const Expr *expr = generation(e, relation, column);
        Copier copier = {.arena = e->arena,
                         .replace = input_value,
                         .data = &(Inputs){e, values, collation_varies(e, expr)}};
        values[column_at] = stored_value(e, column, copy_expr_with(&copier, expr));
    }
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

bool stored_assigns(const Action *action, int column) {
    VEC_EACH (const Assignment, assignment, action->assignments)
        VEC_EACH (const Place, place, assignment->places)
            if (place->column == column)
                return true;
    return false;
}

Vec stored_unassigned(Enforcer *e, const Relation *relation, const Action *action) {
    Vec names = {0};
    VEC_EACH (const Column, column, relation->columns)
        if (action->kind == ACTION_UPDATE && !stored_assigns(action, column_at))
            vec_push(e->arena, &names, column->name);
    return names;
}

Vec stored_withheld(Enforcer *e, const Relation *relation, const Action *action) {
    const PolicySet *set = e->input->policies;
    const char *privilege = action->kind == ACTION_UPDATE ? "UPDATE" : "INSERT";
    Vec names = {0};
    if (action->kind > ACTION_UPDATE || !resolution_has_udf(e->active))
        return names;
    Vec guarded = action->kind == ACTION_UPDATE
                      ? mask_write_guarded(e, make_table_range(e->arena, relation, NULL))
                      : (Vec){0};
    VEC_EACH (const char, name, guarded)
        if (!stored_assigns(action, tree_find_column(relation, name)))
            vec_push(e->arena, &names, name);
    if (!policy_set_has_column_grants(set, relation))
        return names;
    e->enforced->uses_client_user = true;
    VEC_EACH (const Column, column, relation->columns)
        if (!stored_assigns(action, column_at) && !column->generated_sql &&
            policy_set_withholds(set, relation, column->name, privilege, e->input->client_user))
            vec_push(e->arena, &names, column->name);
    return names;
}

void stored_assign_repaired(Enforcer *e, const Relation *relation, Action *action, Vec policies,
                            Vec values) {
    bool updates = action->kind == ACTION_UPDATE, whole = !updates;
    Vec assignments = {0}, withheld = stored_withheld(e, relation, action);
    VEC_EACH (const ActivePolicy, active, policies)
        whole |= active->policy->resolution == RESOLUTION_TUPLE_UDF && active->policy->sink;
    VEC_EACH (const Column, column, relation->columns) {
        bool computed = column->generated_sql || (updates && column->identity == 'a');
        if (!stored_assigns(action, column_at) &&
            (computed || !whole || vec_find_text(withheld, column->name) >= 0))
            continue;
        Expr *value =
            computed ? make_expr(e->arena, EXPR_DEFAULT, (Vec){0}) : values.items[column_at];
        vec_push(e->arena, &assignments, stored_assignment(e, relation, column_at, value));
    }
    action->assignments = assignments;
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

// Whether the row's values or the constraints have another collation than the default one.
static bool mixes_collations(Enforcer *e, Vec values) {
    bool imposed = false, varies = false;
    VEC_EACH (const Expr, value, values) {
        imposed |= value->kind == EXPR_COLLATE;
        varies |= value->kind == EXPR_COLLATE &&
                  !collation_is_default((Collation){value->schema, value->text});
    }
    VEC_EACH (const ActivePolicy, active, e->active)
        varies |= imposed && collation_varies(e, active->policy->constraint);
    return varies;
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
        *value = *value   ? stored_value(e, column, *value)
                 : copies ? make_column(e->arena, write->target, column_at)
                          : stored_kept(e, write, write->target, column_at);
    }
    generate_columns(e, relation, needed, values);
    list_values(e, relation, values, &subject->names, &subject->values);
    // COPY allows no subquery. Only its generated columns have a COLLATE.
    if (!copies && mixes_collations(e, subject->values))
        VEC_EACH (Expr, value, subject->values)
            subject->values.items[value_at] = like_column(e, value);
    return repeatable;
}
