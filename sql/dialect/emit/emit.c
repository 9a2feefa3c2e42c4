// The emitter's entry points. They print the tree, and put in front of it the CREATE TABLE and the
// WITH that it needs.
#include "sql/dialect/emit/emit.h"

#include "sql/dialect/emit/datafusion.h"
#include "sql/dialect/emit/private.h"
#include "sql/dialect/emit/umbra.h"

const char *emit_statement(Translation *t, Query *query) {
    Emitter e = {.t = t, .dialect = t->dialect, .root = query};
    bool tsql = t->dialect->id == DIALECT_SQLSERVER;
    datafusion_begin(&e);
    umbra_begin(&e);
    emit_query(&e, query);
    Buf sql = {0};
    if (t->into && !tsql)
        buf_printf(&sql, "CREATE %sTABLE %s AS ", t->temporary ? "TEMPORARY " : "", t->into);
    if (e.with.length)
        buf_printf(&sql, "WITH %s%s ", e.recursive && !tsql ? "RECURSIVE " : "", e.with.data);
    buf_add_text(&sql, buf_text(&e.out));
    if (e.recursive && tsql) // it would give up after 100 steps
        buf_add_text(&sql, " OPTION (MAXRECURSION 0)");
    buf_free(&e.with);
    buf_free(&e.out);
    const char *text = buf_finish(&sql, t->arena);
    return error_is_set(t->error) ? NULL : text;
}

const char *emit_expression(Translation *t, Expr *expr) {
    Emitter e = {.t = t, .dialect = t->dialect};
    emit_value(&e, expr);
    const char *sql = buf_finish(&e.out, t->arena);
    return error_is_set(t->error) ? NULL : sql;
}
