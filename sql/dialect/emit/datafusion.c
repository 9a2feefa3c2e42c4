// The emitter's workarounds for DataFusion. datafusion.h gives the reason for each.
#include "sql/dialect/emit/datafusion.h"

#include "base/text.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/typing/routines.h"
#include "sql/tree/walk.h"

enum {
    MAX_NESTING = 4,   // of derived tables, before one moves to the statement's WITH
    MAX_BLOCKS = 1200, // the planner takes minutes over a few thousand queries
};

static WalkStep stop_at_union(Query *query, void *unused) {
    (void)unused;
    return query->kind == QUERY_SET ? WALK_STOP : WALK_INTO;
}

static WalkStep count_block(Query *query, void *count) {
    (void)query;
    ++*(int *)count;
    return WALK_INTO;
}

void datafusion_begin(Emitter *e) {
    if (e->dialect->id != DIALECT_DATAFUSION)
        return;
    int blocks = 0;
    e->has_union = walk_query(&(Walker){.query = stop_at_union}, e->root);
    walk_query(&(Walker){.query = count_block, .data = &blocks}, e->root);
    if (blocks > MAX_BLOCKS)
        dialect_refuse(e->t, "a statement of over %d subqueries after translation", MAX_BLOCKS);
}

bool datafusion_hoists(const Emitter *e, const Range *range) {
    return e->dialect->id == DIALECT_DATAFUSION && range->kind == RANGE_QUERY &&
           !e->recursive_depth && e->depth >= MAX_NESTING;
}

// Whether a subquery sorts and limits its rows. DataFusion 47 merges the limit into the sort and
// then moves outer conditions below both, which changes the answer. A window function stops that.
static bool needs_barrier(const Emitter *e, const Query *query) {
    return e->dialect->id == DIALECT_DATAFUSION && query != e->root && query->limit &&
           query->order.count;
}

bool datafusion_renames(const Emitter *e, const Query *query) {
    if (e->dialect->id != DIALECT_DATAFUSION || query == e->root)
        return false;
    VEC_EACH (const Target, target, query->targets)
        if (target->expr && target->expr->kind == EXPR_CALL &&
            text_equal(target->expr->text, "generate_series"))
            return true;
    return query->order.count && (query->limit || query->offset);
}

const char *datafusion_wrap_query(Emitter *e, const Query *query) {
    bool barrier = needs_barrier(e, query), renamed = datafusion_renames(e, query);
    emit_text(e, barrier && !query->targets.count ? "SELECT c1" : "");
    VEC_EACH (const Target, target, query->targets)
        if (renamed && target->expr)
            buf_printf(&e->out, "%so%d AS c%d", target_at ? ", " : "SELECT ", target_at + 1,
                       target_at + 1);
    emit_text(e, renamed ? " FROM (" : "");
    emit_text(e, barrier ? "SELECT *, row_number() OVER () AS n FROM (" : "");
    return barrier ? ") AS sorted) AS numbered WHERE n > 0" : renamed ? ") AS renamed" : "";
}

const char *datafusion_join_equality(const Emitter *e, const Expr *test) {
    const Type *type = tree_arg(test, 0)->type;
    const char *filler = type_is(type, NUMBERS)          ? "0"
                         : type_is(type, "text varchar") ? "''"
                         : type_is(type, "date")         ? "DATE '2000-01-01'"
                                                         : NULL;
    if (e->dialect->id != DIALECT_DATAFUSION || !e->in_join || !test->negated || !filler)
        return NULL;
    return arena_printf(e->t->arena, " AND COALESCE($1, %s) = COALESCE($2, %s)", filler, filler);
}

bool datafusion_case_as_number(const Emitter *e, const Expr *expr) {
    return e->dialect->id == DIALECT_DATAFUSION && type_is(expr->type, "bool") &&
           walk_any(expr, layers_may_fail, NULL);
}

bool datafusion_defers(const Emitter *e, const Expr *result) {
    while (result->kind == EXPR_CAST)
        result = tree_arg(result, 0);
    return e->dialect->id == DIALECT_DATAFUSION && result->kind == EXPR_STRING &&
           text_starts_with(result->text, "pgweir:");
}
