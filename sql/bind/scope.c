// Looks up the names of columns and tables in scopes, and words the errors as PostgreSQL does.
#include "sql/bind/scope.h"

#include "base/text.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"

#include <string.h>

Item *scope_add_item(Scope *scope, const char *name, Range *range) {
    Arena *arena = scope->binder->arena;
    Item *item = ARENA_NEW(arena, Item);
    *item = (Item){.name = name, .range = range, .serial = scope->serials++};
    vec_push(arena, &scope->items, item);
    if (name) {
        void **last = map_place(arena, &scope->by_name, name, strlen(name));
        item->same_name = *last;
        *last = item;
    }
    return item;
}

Field *scope_add_field(Scope *scope, Item *item, const char *name, Range *range, int index) {
    Field *field = ARENA_NEW(scope->binder->arena, Field);
    *field = (Field){.name = name, .range = range, .index = index};
    vec_push(scope->binder->arena, &item->fields, field);
    return field;
}

bool scope_rename_fields(Scope *scope, Item *item, Vec aliases) {
    if (aliases.count > item->fields.count)
        return BIND_FAIL(scope, -1, "42P10",
                         "table \"%s\" has %d columns available but %d columns specified",
                         item->name, item->fields.count, aliases.count);
    VEC_EACH (const char, alias, aliases)
        ((Field *)item->fields.items[alias_at])->name = alias;
    return true;
}

Item *scope_add_range(Scope *scope, Range *range) {
    const char *name = range->alias ? range->alias : range->name;
    Item *item =
        scope_add_item(scope, !name && range->relation ? range->relation->name : name, range);
    for (int i = 0; i < tree_column_count(range); i++)
        scope_add_field(scope, item, tree_column_name(range, i), range, i);
    scope_rename_fields(scope, item, range->aliases);
    return item;
}

static const Relation *unaliased_relation(const Item *item) {
    return item->range && !item->range->alias ? item->range->relation : NULL;
}

bool scope_check_names(Scope *scope) {
    VEC_EACH (const Item, item, scope->items) {
        for (const Item *other = item->same_name; other && !item->hidden;
             other = other->same_name) {
            const Relation *a = unaliased_relation(item), *b = unaliased_relation(other);
            if (!other->hidden && (!a || !b || a == b))
                return BIND_FAIL(scope, -1, "42712", "table name \"%s\" specified more than once",
                                 item->name);
        }
    }
    return true;
}

static bool is_visible(const Scope *scope, const Item *item) {
    return !item->hidden && item->serial >= scope->first;
}

Expr *scope_field_expr(Scope *scope, const Field *field, int position) {
    Arena *arena = scope->binder->arena;
    Expr *expr = field->merged ? copy_expr(arena, field->merged)
                               : make_column(arena, field->range, field->index);
    expr->position = position;
    return expr;
}

// A search for one column name. More than one match means that the name is ambiguous.
typedef struct Lookup {
    const char *name;
    int position;
    Expr *found;
    int count;
} Lookup;

static void look_in_item(Scope *scope, const Item *item, bool qualified, Lookup *lookup) {
    int before = lookup->count;
    VEC_EACH (const Field, field, item->fields) {
        if ((qualified || !field->covered) && text_equal(field->name, lookup->name)) {
            lookup->found = scope_field_expr(scope, field, lookup->position);
            lookup->count++;
        }
    }
    const Range *range = item->range;
    if (lookup->count == before && range && range->kind == RANGE_TABLE &&
        range->relation->kind != RELATION_VIEW &&
        text_among(lookup->name, "ctid tableoid xmin xmax cmin cmax")) {
        lookup->found = make_system_column(scope->binder->arena, item->range, lookup->name);
        lookup->found->position = lookup->position;
        lookup->count++;
    }
}

static void look_in_scope(Scope *scope, Lookup *lookup) {
    VEC_EACH (const Item, item, scope->items)
        if (is_visible(scope, item))
            look_in_item(scope, item, false, lookup);
    scope->hits += lookup->count;
}

bool scope_has_column(Scope *scope, const char *name) {
    Lookup lookup = {.name = name};
    look_in_scope(scope, &lookup);
    return lookup.count > 0;
}

// Adds the column to a range whose columns are not all known. The backend checks that it exists.
static Expr *add_open_column(Scope *scope, Item *item, const Lookup *lookup) {
    Column *column = ARENA_NEW(scope->binder->arena, Column);
    column->name = lookup->name;
    vec_push(scope->binder->arena, &item->range->columns, column);
    Field *field =
        scope_add_field(scope, item, lookup->name, item->range, item->range->columns.count - 1);
    return scope_field_expr(scope, field, lookup->position);
}

static Expr *look_in_open_ranges(Scope *scope, const Lookup *lookup) {
    for (; scope; scope = scope->parent) {
        VEC_EACH (Item, item, scope->items) {
            if (is_visible(scope, item) && item->range && item->range->open) {
                scope->hits++;
                return add_open_column(scope, item, lookup);
            }
        }
    }
    return NULL;
}

// Finds the FROM item that the first `count` parts of a dotted name refer to, or returns NULL.
static Item *find_item(Scope *scope, const Expr *name, int count) {
    const char *table = name->names.items[count - 1];
    const char *schema = count > 1 ? name->names.items[count - 2] : NULL;
    for (; scope; scope = scope->parent) {
        Item *found = NULL;
        for (Item *item = map_get(&scope->by_name, table); item; item = item->same_name) {
            const Relation *relation = unaliased_relation(item);
            if (!is_visible(scope, item) ||
                (schema && !(relation && (text_equal(relation->schema, schema) ||
                                          text_equal(item->range->schema, schema)))))
                continue;
            if (found)
                BIND_FAIL(scope, name->position, "42P09", "table reference \"%s\" is ambiguous",
                          table);
            found = item;
        }
        if (found) {
            scope->hits++;
            return found;
        }
    }
    return NULL;
}

// Whether the name is the `old` or `new` that PostgreSQL 18 offers in RETURNING.
static bool is_returned_version(const Scope *scope, const char *name) {
    while (scope && !scope->in_returning)
        scope = scope->parent;
    return scope && text_among(name, "old new") &&
           catalog_server_version(scope->binder->catalog) >= 180000;
}

static void refuse_returned_version(const Scope *scope, int position) {
    error_refuse(scope->binder->error, "Return the table's columns under its own name.",
                 "OLD and NEW in RETURNING are newer than PostgreSQL 17, and cannot be enforced");
    error_at(scope->binder->error, position);
}

static void report_missing_table(Scope *scope, const char *table, int position) {
    for (const Scope *at = scope; at; at = at->parent) {
        VEC_EACH (const Item, item, at->items) {
            bool renamed =
                item->range && item->range->alias && text_equal(item->range->name, table);
            if (!renamed && !text_equal(item->name, table))
                continue;
            BIND_FAIL(scope, position, "42P01",
                      "invalid reference to FROM-clause entry for table \"%s\"", table);
            if (renamed && is_visible(at, item))
                error_hint(scope->binder->error,
                           "Perhaps you meant to reference the table alias \"%s\".", item->name);
            else
                error_hint(scope->binder->error,
                           "There is an entry for table \"%s\", but it cannot be referenced from "
                           "this part of the query.",
                           item->name);
            return;
        }
    }
    if (is_returned_version(scope, table))
        refuse_returned_version(scope, position);
    else
        BIND_FAIL(scope, position, "42P01", "missing FROM-clause entry for table \"%s\"", table);
}

// The one or two columns whose names are closest to a misspelt one, for the error's hint.
typedef struct Suggestion {
    int distance, count;
    const char *names[2];
} Suggestion;

static void suggest_from_item(Arena *arena, const Item *item, const char *table, const char *name,
                              Suggestion *suggestion) {
    int penalty = table ? text_distance(table, item->name) : 0;
    VEC_EACH (const Field, field, item->fields) {
        int distance = text_distance(field->name, name);
        if (distance > (int)strlen(name) / 2 || distance + penalty > suggestion->distance)
            continue;
        if (distance + penalty < suggestion->distance)
            *suggestion = (Suggestion){.distance = distance + penalty};
        if (suggestion->count < 2)
            suggestion->names[suggestion->count] =
                arena_printf(arena, "%s.%s", item->name, field->name);
        suggestion->count++;
    }
}

static void report_missing_column(Scope *scope, const char *table, const Lookup *lookup) {
    Error *error = scope->binder->error;
    scope->binder->stale = true;
    if (table)
        BIND_FAIL(scope, lookup->position, "42703", "column %s.%s does not exist", table,
                  lookup->name);
    else
        BIND_FAIL(scope, lookup->position, "42703", "column \"%s\" does not exist", lookup->name);
    Suggestion suggestion = {.distance = 3};
    for (const Scope *at = scope; at; at = at->parent)
        VEC_EACH (const Item, item, at->items)
            if (item->name && item->range && is_visible(at, item))
                suggest_from_item(scope->binder->arena, item, table, lookup->name, &suggestion);
    if (suggestion.count == 1)
        error_hint(error, "Perhaps you meant to reference the column \"%s\".", suggestion.names[0]);
    else if (suggestion.count == 2)
        error_hint(error, "Perhaps you meant to reference the column \"%s\" or the column \"%s\".",
                   suggestion.names[0], suggestion.names[1]);
}

// Returns a FROM item's whole row as one value. A join has no range to take that from, so its row
// is built by a subquery: (SELECT j FROM (SELECT a.x, b.y) j).
static Expr *whole_row(Scope *scope, const Item *item, int position) {
    Arena *arena = scope->binder->arena;
    if (item->range) {
        Expr *row = make_column(arena, item->range, COLUMN_WHOLE_ROW);
        row->position = position;
        return row;
    }
    Query *fields = make_select(arena, NULL);
    fields->exact_names = true;
    VEC_EACH (const Field, field, item->fields)
        make_target(arena, fields, scope_field_expr(scope, field, -1), field->name);
    Range *range = make_query_range(arena, fields, item->name);
    Query *row = make_select(arena, range);
    make_target(arena, row, make_column(arena, range, COLUMN_WHOLE_ROW), item->name);
    return make_subquery(arena, SUBLINK_SCALAR, row);
}

static Expr *only_match(Scope *scope, const Lookup *lookup) {
    if (lookup->count == 1)
        return lookup->found;
    BIND_FAIL(scope, lookup->position, "42702", "column reference \"%s\" is ambiguous",
              lookup->name);
    return NULL;
}

static Expr *resolve_bare(Scope *scope, const Expr *name) {
    Lookup lookup = {.name = name->names.items[0], .position = name->position};
    look_in_scope(scope, &lookup);
    for (Scope *at = scope->parent; at && lookup.count == 0; at = at->parent)
        look_in_scope(at, &lookup);
    if (lookup.count)
        return only_match(scope, &lookup);
    const Item *item = find_item(scope, name, 1);
    Expr *found =
        item ? whole_row(scope, item, name->position) : look_in_open_ranges(scope, &lookup);
    if (!found && is_returned_version(scope, lookup.name))
        refuse_returned_version(scope, name->position);
    else if (!found)
        report_missing_column(scope, NULL, &lookup);
    return found;
}

// Whether a function of this name may take a whole row. If t has no such column, PostgreSQL then
// reads `t.name` as name(t).
static bool takes_a_row(const Binder *binder, const char *name) {
    if (catalog_function(binder->catalog, "pg_catalog", name))
        return text_among(name, "to_json to_jsonb row_to_json json_agg jsonb_agg array_agg "
                                "pg_typeof pg_column_size concat quote_literal");
    return catalog_function(binder->catalog, NULL, name) != NULL;
}

static Expr *resolve_qualified(Scope *scope, Item *item, const Expr *name) {
    Lookup lookup = {.name = name->names.items[name->names.count - 1], .position = name->position};
    look_in_item(scope, item, true, &lookup);
    if (lookup.count)
        return only_match(scope, &lookup);
    const Function *function = catalog_function(scope->binder->catalog, NULL, lookup.name);
    if (item->range && item->range->open && !(function && function->aggregate))
        return add_open_column(scope, item, &lookup);
    if (!takes_a_row(scope->binder, lookup.name)) {
        report_missing_column(scope, item->name, &lookup);
        return NULL;
    }
    Expr *row = copy_expr(scope->binder->arena, name);
    row->names.count--;
    row->star = true;
    Expr *call = make_expr(scope->binder->arena, EXPR_CALL, VEC_OF(scope->binder->arena, row));
    call->text = lookup.name;
    call->position = name->position;
    return call;
}

static Item *required_item(Scope *scope, const Expr *name) {
    int count = name->names.count - !name->star;
    if (count == 0 || count > 3) {
        BIND_FAIL(scope, name->position, SQLSTATE_SYNTAX, "improper qualified name");
        return NULL;
    }
    Item *item = find_item(scope, name, count);
    if (!item)
        report_missing_table(scope, name->names.items[count - 1], name->position);
    return item;
}

Expr *scope_resolve(Scope *scope, const Expr *name) {
    if (name->names.count == 1 && !name->star)
        return resolve_bare(scope, name);
    Item *item = required_item(scope, name);
    if (!item)
        return NULL;
    return name->star ? whole_row(scope, item, name->position)
                      : resolve_qualified(scope, item, name);
}

static void expand_item(Scope *scope, const Item *item, const Expr *name, Vec *targets) {
    if (item->range && item->range->open)
        error_refuse(scope->binder->error, "Name the columns that you want.",
                     "the columns of \"%s\" are not known, so * cannot be expanded", item->name);
    Query holder = {.targets = *targets};
    VEC_EACH (const Field, field, item->fields)
        if (name->names.count || !field->covered)
            make_target(scope->binder->arena, &holder,
                        scope_field_expr(scope, field, name->position), field->name);
    *targets = holder.targets;
}

void scope_expand(Scope *scope, const Expr *name, Vec *targets) {
    if (name->names.count) {
        const Item *item = required_item(scope, name);
        if (item)
            expand_item(scope, item, name, targets);
        return;
    }
    if (scope->items.count == 0)
        BIND_FAIL(scope, name->position, SQLSTATE_SYNTAX,
                  "SELECT * with no tables specified is not valid");
    VEC_EACH (const Item, item, scope->items)
        if (is_visible(scope, item))
            expand_item(scope, item, name, targets);
}
