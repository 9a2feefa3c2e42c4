// Binds one SELECT. Most of this is for ORDER BY, GROUP BY and DISTINCT ON, which may refer to an
// output column by its name or number.
#include "sql/bind/private.h"

#include "base/text.h"
#include "sql/tree/copy.h"

#include <stdlib.h>
#include <string.h>

static int output_by_name(Scope *scope, const Expr *name, const char *clause) {
    const Target *found = NULL;
    int index = -1;
    VEC_EACH (const Target, target, scope->query->targets) {
        if (!text_equal(target->name, name->names.items[0]))
            continue;
        if (found && (!found->expr || !tree_equal(found->expr, target->expr)))
            BIND_FAIL(scope, name->position, "42702", "%s \"%s\" is ambiguous", clause,
                      target->name);
        if (!found) {
            found = target;
            index = target_at;
        }
    }
    return index;
}

static int output_by_number(Scope *scope, const Expr *key, const char *clause) {
    const Expr *number = key->kind == EXPR_OP ? tree_arg(key, 0) : key;
    if (number->kind != EXPR_NUMBER || strlen(number->text) > 9 ||
        strspn(number->text, "0123456789") != strlen(number->text)) {
        BIND_FAIL(scope, key->position, SQLSTATE_SYNTAX, "non-integer constant in %s", clause);
        return -1;
    }
    int ordinal = (int)strtol(number->text, NULL, 10) * (number == key ? 1 : -1);
    if (ordinal >= 1 && ordinal <= scope->query->targets.count)
        return ordinal - 1;
    BIND_FAIL(scope, key->position, "42P10", "%s position %d is not in select list", clause,
              ordinal);
    return -1;
}

static bool is_bare_name(const Expr *expr) {
    return expr->kind == EXPR_NAME && expr->names.count == 1 && !expr->star;
}

// The output column that a key names by its name or number, or -1.
static int named_output(Scope *scope, const Expr *key, const char *clause) {
    if (tree_is_constant(key))
        return output_by_number(scope, key, clause);
    return is_bare_name(key) ? output_by_name(scope, key, clause) : -1;
}

static void bind_sort_key(Scope *scope, Expr **place, const char *clause) {
    const Query *query = scope->query;
    int position = (*place)->position, index = named_output(scope, *place, clause);
    if (index < 0) {
        bind_expr(scope, place);
        for (int i = 0; index < 0 && i < query->targets.count; i++)
            if (tree_equal(tree_target(query, i)->expr, *place))
                index = i;
    }
    if (index >= 0) {
        *place = make_output(scope->binder->arena, index);
        (*place)->position = position;
    } else if (query->kind == QUERY_SET) {
        BIND_FAIL(scope, position, "0A000", "invalid UNION/INTERSECT/EXCEPT ORDER BY clause");
    } else if (query->distinct) {
        BIND_FAIL(scope, position, "42P10",
                  "for SELECT DISTINCT, ORDER BY expressions must appear in select list");
    }
}

// Binds the keys of GROUP BY. Unlike in ORDER BY, a name means a column of FROM if there is one,
// and only otherwise an output column.
static void bind_group_keys(Scope *scope, Vec keys) {
    VEC_EACH (Expr, key, keys) {
        if (scope_failed(scope))
            return;
        if (key->kind == EXPR_GROUPING_SET) {
            bind_group_keys(scope, key->args);
            continue;
        }
        bool is_column = is_bare_name(key) && scope_has_column(scope, key->names.items[0]);
        int index = is_column ? -1 : named_output(scope, key, "GROUP BY");
        if (index >= 0)
            keys.items[key_at] =
                copy_expr(scope->binder->arena, tree_target(scope->query, index)->expr);
        else
            bind_expr(scope, (Expr **)&keys.items[key_at]);
    }
}

// Keeps a grouped query valid after merged_column() in from.c has made a COALESCE of a USING
// column. PostgreSQL may treat `id` and `a.id` as one column, so grouping by either allows both:
//
//     SELECT a.id FROM a JOIN b USING (id) GROUP BY id
//     SELECT a.id FROM a JOIN b ON a.id = b.id GROUP BY COALESCE(a.id, b.id), a.id
static void add_merged_keys(Scope *scope, Query *query) {
    Vec keys = vec_copy(scope->binder->arena, query->group);
    VEC_EACH (const Expr, merged, scope->merged) {
        VEC_EACH (const Expr, key, keys) {
            const Expr *side = tree_arg(merged, merged->kind == EXPR_CASE);
            const Expr *twin = tree_equal(key, merged) ? side
                               : tree_equal(key, side) ? merged
                                                       : NULL;
            if (twin)
                vec_push(scope->binder->arena, &query->group,
                         copy_expr(scope->binder->arena, twin));
        }
    }
}

void bind_order_and_limit(Scope *scope, Query *query) {
    VEC_EACH (Expr, sort, query->order)
        if (!scope_failed(scope))
            bind_sort_key(scope, (Expr **)&sort->args.items[0], "ORDER BY");
    bind_expr(scope, &query->limit);
    bind_expr(scope, &query->offset);
}

void bind_select(Scope *scope, Query *query) {
    bind_from(scope, query->from);
    bind_targets(scope, &query->targets);
    bind_expr(scope, &query->where);
    bind_expr(scope, &query->having);
    bind_order_and_limit(scope, query);
    if (scope_failed(scope))
        return;
    bind_group_keys(scope, query->group);
    add_merged_keys(scope, query);
    for (int i = 0; i < query->distinct_on.count; i++)
        bind_sort_key(scope, (Expr **)&query->distinct_on.items[i], "DISTINCT ON");
    VEC_EACH (Lock, lock, query->locks)
        bind_exprs(scope, lock->of);
    query->windows = (Vec){0};
    query->aggregated |= query->group.count || query->having;
}
