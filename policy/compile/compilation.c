#include "policy/compile/compilation.h"

#include "policy/read/suggest.h"
#include "sql/tree/walk.h"

static WalkStep mark_expr(Expr **place, void *data) {
    (void)data;
    (*place)->from_policy = (*place)->kind == EXPR_SUBQUERY;
    (*place)->in_constraint = true;
    return WALK_INTO;
}

static WalkStep mark_range(Range **place, void *data) {
    (void)data;
    (*place)->in_constraint = true;
    return WALK_INTO;
}

void compilation_mark(Expr *expr) {
    walk_expr(&(Walker){.expr = mark_expr, .range = mark_range}, &expr);
}

void compilation_check_session(Compilation *compilation, Vec *conjuncts, Location location) {
    Doubts doubts = condition_add(compilation->analyser, compilation->policy, conjuncts,
                                  &compilation->group->requirements);
    if (doubts.unsteady)
        set_warn(compilation->set, location,
                 "the policy reads %s, which any client can change, so all its statements are "
                 "refused",
                 doubts.unsteady);
    if (doubts.unseen)
        set_warn(compilation->set, location,
                 "function %s uses dynamic SQL or another language, so what it reads is not "
                 "protected from clients",
                 doubts.unseen);
}

const Column *compilation_column(Compilation *compilation, const Relation *relation,
                                 const ListedColumn *listed) {
    int index = tree_find_column(relation, listed->name);
    if (index >= 0)
        return relation->columns.items[index];
    error_set(compilation->error, SQLSTATE_CONFIG, "column \"%s\" of \"%s\" does not exist",
              listed->name, relation->name);
    Suggestion suggestion = {.wrong = listed->name};
    VEC_EACH (const Column, column, relation->columns)
        suggest_offer(&suggestion, NULL, column->name);
    suggest_hint(&suggestion, compilation->error);
    token_locate(compilation->error, listed->location);
    return NULL;
}
