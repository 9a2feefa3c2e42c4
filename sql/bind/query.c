// Binds a query of any kind: it opens the query's scope, and handles WITH, VALUES and set
// operations. SELECT and the writes have files of their own.
#include "sql/bind/private.h"

static void apply_aliases(Scope *scope, Cte *cte) {
    if (cte->aliases.count > cte->query->targets.count) {
        BIND_FAIL(scope, cte->position, "42P10",
                  "WITH query \"%s\" has %d columns available but %d columns specified", cte->name,
                  cte->query->targets.count, cte->aliases.count);
        return;
    }
    VEC_EACH (const char, alias, cte->aliases)
        tree_target(cte->query, alias_at)->name = alias;
}

// Binds a CTE's query. The FROM items of the query that defines it are hidden meanwhile, because
// under WITH RECURSIVE it may be bound on its first use.
static void bind_cte(Scope *scope, CteEntry *entry) {
    Cte *cte = entry->cte;
    int first = scope->first;
    entry->started = true;
    scope->first = scope->serials;
    bind_subquery(scope->binder, scope, cte->query, cte);
    scope->first = first;
    if (tree_is_write(cte->query) && scope->parent)
        BIND_FAIL(scope, cte->position, "0A000",
                  "WITH clause containing a data-modifying statement must be at the top level");
    if (!scope_failed(scope))
        apply_aliases(scope, cte);
    entry->finished = true;
}

Cte *bind_find_cte(Scope *scope, const char *name) {
    for (; scope; scope = scope->parent) {
        CteEntry *entry = map_get(&scope->ctes, name);
        if (!entry)
            continue;
        Cte *cte = entry->cte;
        if (!entry->started)
            bind_cte(scope, entry);
        cte->recursive |= !entry->finished;
        if (!entry->finished && (cte->query->kind != QUERY_SET || cte->query->set != SET_UNION ||
                                 cte->query->targets.count == 0))
            BIND_FAIL(scope, cte->position, "42P19",
                      "recursive query \"%s\" does not have the form non-recursive-term UNION "
                      "[ALL] recursive-term",
                      name);
        if (tree_is_write(cte->query) && cte->query->targets.count == 0)
            BIND_FAIL(scope, cte->position, "0A000",
                      "WITH query \"%s\" does not have a RETURNING clause", name);
        return cte;
    }
    return NULL;
}

static CteEntry *add_cte(Scope *scope, CteEntry *entry) {
    const Cte *cte = entry->cte;
    if (map_get(&scope->ctes, cte->name))
        BIND_FAIL(scope, cte->position, "42712", "WITH query name \"%s\" specified more than once",
                  cte->name);
    map_put(scope->binder->arena, &scope->ctes, cte->name, entry);
    return entry;
}

// With RECURSIVE all the CTEs see each other. Without, each sees those before it.
static void bind_with(Scope *scope, const Query *query) {
    CteEntry *entries = ARENA_ARRAY(scope->binder->arena, CteEntry, query->ctes.count);
    VEC_EACH (Cte, cte, query->ctes) {
        entries[cte_at].cte = cte;
        if (query->recursive)
            add_cte(scope, &entries[cte_at]);
    }
    for (int i = 0; i < query->ctes.count; i++) {
        if (!entries[i].started)
            bind_cte(scope, &entries[i]);
        if (!query->recursive)
            add_cte(scope, &entries[i]);
    }
}

static void bind_values(Scope *scope, Query *query) {
    Arena *arena = scope->binder->arena;
    bind_exprs(scope, query->rows);
    const Expr *first = query->rows.items[0];
    VEC_EACH (const Expr, row, query->rows)
        if (row->args.count != first->args.count)
            BIND_FAIL(scope, -1, SQLSTATE_SYNTAX, "VALUES lists must all be the same length");
    for (int i = 0; i < first->args.count; i++)
        make_target(arena, query, NULL, arena_printf(arena, "column%d", i + 1));
    if (query->aggregated)
        BIND_FAIL(scope, -1, "42803", "aggregate functions are not allowed in VALUES");
    bind_order_and_limit(scope, query);
}

// Lets ORDER BY use expressions over the columns of VALUES:
//
//     VALUES (1), (2) ORDER BY -column1
//     SELECT * FROM (VALUES (1), (2)) "*VALUES*" ORDER BY -column1
static void select_from_values(Arena *arena, Query *query) {
    Query *values = make_query(arena, QUERY_VALUES);
    Expr *star = make_expr(arena, EXPR_NAME, (Vec){0});
    star->star = true;
    values->rows = query->rows;
    query->rows = (Vec){0};
    query->kind = QUERY_SELECT;
    query->from = VEC_OF(arena, make_query_range(arena, values, "*VALUES*"));
    make_target(arena, query, star, NULL);
}

// Binds UNION, INTERSECT or EXCEPT. The left side names the columns before the right side is bound,
// because in a recursive CTE the right side reads them.
static void bind_set(Scope *scope, Query *query, Cte *cte) {
    static const char *const names[] = {"UNION", "INTERSECT", "EXCEPT"};
    Binder *binder = scope->binder;
    bind_subquery(binder, scope, query->left, NULL);
    if (scope_failed(scope))
        return;
    VEC_EACH (const Target, target, query->left->targets)
        make_target(binder->arena, query, NULL, target->name);
    if (cte)
        apply_aliases(scope, cte);
    bind_subquery(binder, scope, query->right, NULL);
    if (query->right->targets.count != query->targets.count)
        BIND_FAIL(scope, -1, SQLSTATE_SYNTAX, "each %s query must have the same number of columns",
                  names[query->set]);
    VEC_EACH (const Target, target, query->left->targets)
        tree_target(query, target_at)->name = target->name;
    bind_order_and_limit(scope, query);
}

void bind_subquery(Binder *binder, Scope *parent, Query *query, Cte *cte) {
    Scope scope = {.binder = binder, .parent = parent, .query = query};
    if (scope_failed(&scope))
        return;
    if (query->kind == QUERY_VALUES && query->order.count)
        select_from_values(binder->arena, query);
    bind_with(&scope, query);
    if (query->kind == QUERY_SELECT)
        bind_select(&scope, query);
    else if (query->kind == QUERY_VALUES)
        bind_values(&scope, query);
    else if (query->kind == QUERY_SET)
        bind_set(&scope, query, cte);
    else
        bind_write(&scope, query);
}
