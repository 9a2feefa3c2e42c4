// Binds the items of FROM: relations, CTEs, subqueries and joins. USING and NATURAL become ON.
#include "sql/bind/private.h"

#include "base/text.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"

void bind_relation(Scope *scope, Range *range) {
    Binder *binder = scope->binder;
    if (binder->resolve)
        range->relation = binder->resolve(binder->data, range->schema, range->name, binder->error);
    else
        range->relation = catalog_relation(
            binder->catalog, range->schema ? range->schema : "pg_catalog", range->name);
    if (range->relation) {
        range->kind = RANGE_TABLE;
        return;
    }
    binder->stale |= !scope_failed(scope);
    BIND_FAIL(scope, range->position, "42P01", "relation \"%s%s%s\" does not exist",
              range->schema ? range->schema : "", range->schema ? "." : "", range->name);
}

static void bind_named(Scope *scope, Range *range) {
    range->cte = range->schema ? NULL : bind_find_cte(scope, range->name);
    if (range->cte)
        range->kind = RANGE_CTE;
    else
        bind_relation(scope, range);
    if (range->sample)
        bind_exprs(scope, range->sample->args);
    bind_expr(scope, &range->repeatable);
}

static void bind_derived(Scope *scope, Range *range) {
    int first = scope->first;
    if (!range->lateral)
        scope->first = scope->serials;
    bind_subquery(scope->binder, scope, range->query, NULL);
    scope->first = first;
    if (range->one_column && range->query->targets.count != 1)
        BIND_FAIL(scope, -1, SQLSTATE_SYNTAX, "subquery must return only one column");
    for (int i = 0; i < range->aliases.count && i < range->query->targets.count; i++)
        tree_target(range->query, i)->name = range->aliases.items[i];
}

// The items of one side of a join: scope->items from `start` up to `end`.
typedef struct Side {
    int start, end;
    const char *name;
} Side;

static Vec visible_fields(Scope *scope, Side side, const char *name) {
    Vec fields = {0};
    for (int i = side.start; i < side.end; i++) {
        const Item *item = scope->items.items[i];
        VEC_EACH (Field, field, item->fields)
            if (!item->hidden && !field->covered && (!name || text_equal(field->name, name)))
                vec_push(scope->binder->arena, &fields, field);
    }
    return fields;
}

static Field *using_field(Scope *scope, Side side, const char *name) {
    Vec fields = visible_fields(scope, side, name);
    if (fields.count == 1)
        return fields.items[0];
    if (fields.count)
        BIND_FAIL(scope, -1, "42702",
                  "common column name \"%s\" appears more than once in %s table", name, side.name);
    else
        BIND_FAIL(scope, -1, "42703",
                  "column \"%s\" specified in USING clause does not exist in %s table", name,
                  side.name);
    scope->binder->stale = true;
    return NULL;
}

// Returns the expression for a column of USING. Its type is the common type of both sides, so where
// those may differ it is COALESCE(left, right), and the backend works the type out.
static Expr *merged_column(Scope *scope, JoinKind kind, Expr *left, Expr *right) {
    Arena *arena = scope->binder->arena;
    if (kind != JOIN_FULL && type_identical(infer_type(arena, left), infer_type(arena, right)))
        return kind == JOIN_RIGHT ? right : left;
    // A right join takes the right value, but PostgreSQL prefers the left type. A CASE prefers the
    // type of its ELSE, so CASE WHEN true THEN right ELSE left END does both.
    Expr *merged = kind == JOIN_RIGHT ? make_case(arena, make_bool(arena, true), right, left)
                                      : make_form(arena, "COALESCE", VEC_OF(arena, left, right));
    if (kind != JOIN_FULL)
        vec_push(arena, &scope->merged, merged);
    return merged;
}

// Moves the newest item before a join's other items, because `*` lists the columns of USING first.
static void move_to_front(Scope *scope, int start) {
    Item *item = scope->items.items[--scope->items.count];
    item->serial = ((const Item *)scope->items.items[start])->serial;
    vec_insert(scope->binder->arena, &scope->items, start, item);
}

static void bind_using(Scope *scope, Range *join, Side left, Side right) {
    Arena *arena = scope->binder->arena;
    Item *item = scope_add_item(scope, join->using_alias, NULL);
    VEC_EACH (const char, name, join->using_names) {
        Field *a = using_field(scope, left, name), *b = using_field(scope, right, name);
        if (!a || !b)
            return;
        a->covered = b->covered = true;
        Expr *equal =
            make_op(arena, scope_field_expr(scope, a, -1), "=", scope_field_expr(scope, b, -1));
        equal->schema = scope->binder->pin_schema;
        scope_add_field(scope, item, name, NULL, 0)->merged = merged_column(
            scope, join->join, scope_field_expr(scope, a, -1), scope_field_expr(scope, b, -1));
        join->on = make_and(arena, join->on, equal);
    }
    move_to_front(scope, left.start);
}

static Vec common_names(Scope *scope, Side left, Side right) {
    Vec names = {0}, fields = visible_fields(scope, left, NULL);
    VEC_EACH (const Field, field, fields)
        if (visible_fields(scope, right, field->name).count)
            vec_push(scope->binder->arena, &names, field->name);
    return names;
}

static void bind_join_alias(Scope *scope, const Range *join, int start) {
    Vec fields = visible_fields(scope, (Side){start, scope->items.count, NULL}, NULL);
    for (int i = start; i < scope->items.count; i++)
        ((Item *)scope->items.items[i])->hidden = true;
    Item *item = scope_add_item(scope, join->alias, NULL);
    item->fields = fields;
    scope_rename_fields(scope, item, join->aliases);
}

static void bind_range(Scope *scope, Range *range);

static void bind_join(Scope *scope, Range *join) {
    int serial = scope->serials, start = scope->items.count;
    bind_range(scope, join->left);
    Side left = {start, scope->items.count, "left"};
    bind_range(scope, join->right);
    Side right = {left.end, scope->items.count, "right"};
    if (scope_failed(scope))
        return;

    int first = scope->first;
    scope->first = serial;
    bind_expr(scope, &join->on);
    scope->first = first;
    if (join->natural)
        join->using_names = common_names(scope, left, right);
    if (join->using_names.count)
        bind_using(scope, join, left, right);
    if (join->alias)
        bind_join_alias(scope, join, start);
}

static void bind_range(Scope *scope, Range *range) {
    if (range->kind == RANGE_JOIN) {
        bind_join(scope, range);
        return;
    }
    if (range->kind == RANGE_NAME)
        bind_named(scope, range);
    else if (range->kind == RANGE_QUERY)
        bind_derived(scope, range);
    else
        bind_function_range(scope, range);
    if (!scope_failed(scope))
        scope_add_range(scope, range);
}

void bind_from(Scope *scope, Vec from) {
    VEC_EACH (Range, range, from)
        bind_range(scope, range);
    scope_check_names(scope);
}
