#pragma once

#include "base/map.h"
#include "sql/bind/binder.h"

// A column as a name can reach it.
typedef struct Field {
    const char *name;
    Range *range;
    int index;
    Expr *merged; // instead of range and index, for a column of USING; copied for each use
    bool covered; // by a column of USING: only a qualified name reaches it
} Field;

// What one FROM item adds to a scope.
typedef struct Item {
    const char *name;       // NULL if no qualified name reaches it
    Range *range;           // NULL for a join
    Vec fields;             // of Field
    int serial;             // rises from left to right
    bool hidden;            // by a join's alias, or for the clause being bound
    struct Item *same_name; // an earlier item of the same name
} Item;

typedef struct CteEntry {
    Cte *cte;
    bool started, finished;
} CteEntry;

typedef struct Scope {
    Binder *binder;
    struct Scope *parent;
    Query *query; // NULL around a constraint
    Vec items;    // of Item, in the order of `*`
    Map by_name;  // the last Item of each name
    int serials;  // given out so far
    int first;    // items with a lower serial are out of sight
    Map ctes;     // of CteEntry: those in sight so far
    Vec merged;   // of Expr: the COALESCE columns of USING in joins other than full ones
    int hits;     // how often a name has resolved here
} Scope;

// Sets an error at a position. Returns false.
#define BIND_FAIL(scope, position, sqlstate, ...)              \
    (error_set((scope)->binder->error, sqlstate, __VA_ARGS__), \
     error_at((scope)->binder->error, position))

static inline bool scope_failed(const Scope *scope) {
    return !tree_check_growth(scope->binder->arena, scope->binder->most_bytes,
                              scope->binder->error);
}

Item *scope_add_item(Scope *scope, const char *name, Range *range);
Item *scope_add_range(Scope *scope, Range *range);
Field *scope_add_field(Scope *scope, Item *item, const char *name, Range *range, int index);
bool scope_rename_fields(Scope *scope, Item *item, Vec aliases);
bool scope_check_names(Scope *scope);
Expr *scope_field_expr(Scope *scope, const Field *field, int position);
// Whether the innermost scope has a column of this name.
bool scope_has_column(Scope *scope, const char *name);
// What an EXPR_NAME means. NULL on error.
Expr *scope_resolve(Scope *scope, const Expr *name);
// Appends a Target for each column of an EXPR_NAME that ends in `*`.
void scope_expand(Scope *scope, const Expr *name, Vec *targets);
