#include "policy/session/view.h"

#include "sql/bind/bind.h"
#include "sql/tree/walk.h"

#define LACKS_GRANT                                                                 \
    "SELECT 1 FROM pg_catalog.pg_roles r WHERE rolcanlogin"                         \
    " AND pg_catalog.has_any_column_privilege(r.oid, %u::pg_catalog.oid, 'SELECT')" \
    " AND NOT pg_catalog.has_table_privilege(r.oid, %u::pg_catalog.oid, 'SELECT') LIMIT 1"

static WalkStep mark_expr(Expr **place, void *unused) {
    (void)unused;
    (*place)->from_policy = (*place)->kind == EXPR_SUBQUERY;
    (*place)->in_constraint = true;
    return WALK_INTO;
}

static WalkStep mark_range(Range **place, void *unused) {
    (void)unused;
    (*place)->in_constraint = true;
    return WALK_INTO;
}

Query *view_open(Analyser *analyser, const Relation *view) {
    if (view->builtin || view->security_barrier)
        return NULL;
    VEC_EACH (const Relation, read, view->reads) {
        const char *sql = arena_printf(analyser->scratch, LACKS_GRANT, view->oid, read->oid);
        if (read->row_security || fresh_select(&analyser->fresh, sql).count)
            return NULL;
    }
    Query *query = bind_view(analyser->trees, analyser->catalog, view, &(Error){0});
    if (query)
        walk_query(&(Walker){.expr = mark_expr, .range = mark_range}, query);
    return query;
}
