// Scopes say what a name means at one place in a statement. Each query has a scope that lists its
// FROM items and CTEs, and points at the scope of the query around it. A name is looked up from the
// innermost scope outwards.
#pragma once

#include "base/map.h"
#include "sql/bind/binder.h"

// A column that a name can refer to.
typedef struct Field {
    const char *name;
    Range *range;
    int index;
    Expr *merged; // instead of range and index, for a column of USING; copied for each use
    bool covered; // a column of USING replaces it, so only a qualified name finds it
} Field;

// What one FROM item adds to a scope.
typedef struct Item {
    const char *name;       // NULL if no qualified name reaches it
    Range *range;           // NULL for a join
    Vec fields;             // of Field
    int serial;             // rises from left to right
    bool hidden;            // a join's alias hides it, or the clause being bound may not use it
    struct Item *same_name; // an earlier item of the same name
} Item;

// A CTE, and how far it has been bound. A use between its start and its finish is recursive.
typedef struct CteEntry {
    Cte *cte;
    bool started, finished;
} CteEntry;

typedef struct Scope {
    Binder *binder;
    struct Scope *parent;
    Query *query;      // NULL for the scope of a lone expression, such as a constraint
    Vec items;         // of Item, in the order of `*`
    Map by_name;       // the last Item of each name
    int serials;       // how many serial numbers have been given to items
    int first;         // items with a lower serial are not visible
    Map ctes;          // of CteEntry, by name: those that are visible so far
    Vec merged;        // of Expr: the COALESCE columns of USING in joins other than full ones
    int hits;          // how many names were found here; it tells which query owns an aggregate
    bool in_returning; // the query is a write, whose RETURNING is being bound
} Scope;

// Sets an error at a position. Returns false.
#define BIND_FAIL(scope, position, sqlstate, ...)              \
    (error_set((scope)->binder->error, sqlstate, __VA_ARGS__), \
     error_at((scope)->binder->error, position))

// Whether binding should stop because of an error. A tree that has grown too large is one.
static inline bool scope_failed(const Scope *scope) {
    return !tree_check_growth(scope->binder->arena, scope->binder->most_bytes,
                              scope->binder->error);
}

// Adds an item that has no fields yet.
Item *scope_add_item(Scope *scope, const char *name, Range *range);

// Adds an item for a range, with a field for each of its columns.
Item *scope_add_range(Scope *scope, Range *range);
Field *scope_add_field(Scope *scope, Item *item, const char *name, Range *range, int index);

// Applies column aliases, as in `t (a, b)`. Fails if there are too many.
bool scope_rename_fields(Scope *scope, Item *item, Vec aliases);

// Fails if two FROM items have the same name.
bool scope_check_names(Scope *scope);

// Returns a new expression that reads a field.
Expr *scope_field_expr(Scope *scope, const Field *field, int position);
// Whether the innermost scope has a column of this name.
bool scope_has_column(Scope *scope, const char *name);

// Returns what an EXPR_NAME refers to, or NULL on error. If `t.f` turns out to mean f(t), the
// result is an EXPR_CALL, which the caller must still bind.
Expr *scope_resolve(Scope *scope, const Expr *name);
// Appends a Target for each column of an EXPR_NAME that ends in `*`.
void scope_expand(Scope *scope, const Expr *name, Vec *targets);
