#include "rewriter/enforce/prepare/fences.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/joinable.h"
#include "rewriter/enforce/prepare/leakproof.h"

typedef enum Clause {
    CLAUSE_OTHER, // no shield can stand in it
    CLAUSE_ON,
    CLAUSE_WHERE,
} Clause;

// One of the conditions that a clause ANDs.
typedef struct Conjunct {
    const Query *block;
    Clause clause;
    Shield shield; // its routes are empty if it gets none
    Reach *reach;  // NULL until it is needed
} Conjunct;

typedef struct Search {
    Enforcer *e;
    const ShieldSource *source;
    const Query *statement;
    Levels levels;
    bool may_shield;
    Fences fences;
    Map leakproof; // by Query: the Vec of its leakproof conditions, of Expr
    // These are of Conjunct.
    Vec links;    // those that may tie columns to each other, and are not covered
    Vec risky;    // the others
    Vec shielded; // those of `risky` that have a shield
    Vec joined;   // each EXISTS that the planner makes a join of
    Vec exists;   // each other EXISTS without a shield
} Search;

typedef struct ColumnKey {
    const Range *range;
    intptr_t index;
} ColumnKey;

static const Reach *reach(Search *search, Conjunct *conjunct) {
    if (!conjunct->reach)
        conjunct->reach = reach_of(&search->levels, conjunct->block, conjunct->shield.condition);
    return conjunct->reach;
}

static void cover(Search *search, const Reach *reached) {
    search->fences.all_ranges |= reached->floats;
    VEC_EACH (const Range, range, reached->ranges)
        enforcer_map_put(search->e, &search->fences.ranges, range, range);
    VEC_EACH (Expr, column, reached->columns)
        *map_place(search->e->arena, &search->fences.columns,
                   &(ColumnKey){column->range, column->index}, sizeof(ColumnKey)) = column;
}

// ---- The places that hold conditions

static Vec *leakproof_in(Search *search, const Query *block) {
    Vec *found = enforcer_map_get(&search->leakproof, block);
    if (!found)
        enforcer_map_put(search->e, &search->leakproof, block,
                         found = ARENA_NEW(search->e->arena, Vec));
    return found;
}

static void note(Search *search, Vec *list, Conjunct conjunct) {
    vec_push(search->e->arena, list, arena_copy(search->e->arena, &conjunct, sizeof conjunct));
}

static void inspect(Search *search, const Query *block, Expr **place, Clause clause) {
    Enforcer *e = search->e;
    Vec conditions = {0};
    tree_conjuncts(e->arena, *place, &conditions);
    VEC_EACH (Expr, condition, conditions) {
        bool safe = leakproof_condition(e, condition);
        note(search, safe ? &search->links : &search->risky,
             (Conjunct){block, clause, {.clause = place, .condition = condition}, NULL});
        if (safe)
            vec_push(e->arena, leakproof_in(search, block), condition);
    }
}

bool fences_is_unseen(const Range *range) {
    VEC_EACH (const RangeCall, item, range->calls) {
        Vec routines = item->call->function ? item->call->function->routines : (Vec){0};
        VEC_EACH (const Routine, routine, routines)
            if (!routine->builtin && (!routine->language || text_equal(routine->language, "sql")))
                return true;
    }
    return range->kind == RANGE_TABLE && range->relation->kind == RELATION_VIEW;
}

static WalkStep inspect_range(Range **place, void *data) {
    Search *search = data;
    const Range *range = *place;
    bool is_safe_view = search->may_shield && range->kind == RANGE_TABLE && !range->written &&
                        fences_is_unseen(range) && !search->source->hides(search->e, range) &&
                        leakproof_view(search->e, range->relation);
    search->fences.all_ranges |= fences_is_unseen(range) && !is_safe_view;
    return WALK_INTO;
}

// A full join must be able to hash or merge by its ON.
static void inspect_joins(Search *search, const Query *block, Range *range) {
    if (range->kind != RANGE_JOIN)
        return;
    inspect(search, block, &range->on, range->join == JOIN_FULL ? CLAUSE_OTHER : CLAUSE_ON);
    inspect_joins(search, block, range->left);
    inspect_joins(search, block, range->right);
}

static WalkStep inspect_block(Query *query, void *data) {
    Search *search = data;
    VEC_EACH (Range, range, query->from)
        inspect_joins(search, query, range);
    bool is_on = query->kind == QUERY_MERGE && search->levels.apart;
    inspect(search, query, &query->where, is_on ? CLAUSE_OTHER : CLAUSE_WHERE);
    inspect(search, query, &query->having, CLAUSE_OTHER);
    VEC_EACH (Action, action, query->actions)
        inspect(search, query, &action->condition, CLAUSE_OTHER);
    return WALK_INTO;
}

// The comparison of an IN may move into its subquery, wherever in the statement it stands.
static WalkStep inspect_sublink(Expr **place, void *data) {
    Search *search = data;
    Expr *expr = *place;
    Arena *arena = search->e->arena;
    if (!expr->query || expr->args.count == 0)
        return WALK_INTO;
    if (!leakproof_sublink(search->e, expr)) {
        cover(search, reach_of(&search->levels, NULL, expr));
        return WALK_INTO;
    }
    Range *rows = make_query_range(arena, expr->query, NULL);
    Vec values = leakproof_fields(search->e, tree_arg(expr, 0));
    VEC_EACH (Expr, value, values) {
        Expr *link = make_op(arena, value, expr->text, make_column(arena, rows, value_at));
        note(search, &search->links, (Conjunct){.shield.condition = link});
    }
    return WALK_INTO;
}

// ---- A shield or a fence

// A trial is made before the block's own ranges are read. An equality may be derived for a range
// of a block further out, which is read earlier. Such a one goes behind a fence with its trial.
static bool is_tried_in_time(Search *search, Conjunct *conjunct) {
    const Expr *condition = conjunct->shield.condition;
    bool equates = condition->kind == EXPR_IN || text_equal(condition->text, "=");
    return !reach(search, conjunct)->outer && (!equates || conjunct->block == search->statement);
}

// Whether the block is the statement, a subquery in its FROM, or an EXISTS at the top of its WHERE.
// Such a block is either planned by itself, or read only after the statement's own trials.
static bool is_near_top(const Search *search, const Query *block) {
    const Query *statement = search->statement;
    Vec leaves = {0}, conditions = {0};
    tree_leaves(search->e->arena, statement->from, &leaves);
    tree_conjuncts(search->e->arena, statement->where, &conditions);
    bool found = block == statement;
    VEC_EACH (const Range, leaf, leaves)
        found |= leaf->query == block;
    VEC_EACH (const Expr, condition, conditions)
        found |= reach_sublink(condition) && reach_sublink(condition)->query == block;
    return found && statement->kind == QUERY_SELECT && search->levels.apart;
}

// Whether the condition needs no fence. If that is due to a shield, it notes the shield.
static bool try_shield(Search *search, Conjunct *conjunct) {
    Levels *levels = &search->levels;
    Shield *shield = &conjunct->shield;
    const Expr *condition = shield->condition;
    if (!search->may_shield || conjunct->clause == CLAUSE_OTHER || reach(search, conjunct)->floats)
        return false;
    // Later passes move such a condition, or what it reads, to other blocks.
    if (!levels->apart && (conjunct->reach->outer || walk_has_kind(condition, EXPR_SUBQUERY)))
        return false;
    if (!shields_find_routes(levels, search->source, conjunct->block, condition, &shield->routes))
        return false;
    if (shield->routes.count == 0)
        return joinable_derives_nothing(search->e, condition);
    bool may_try = conjunct->clause == CLAUSE_WHERE &&
                   !enforcer_map_get(&levels->outer_joined, conjunct->block);
    // Among the conditions of an outer join, a trial would come too late.
    if (!may_try && !conjunct->reach->outer && is_near_top(search, conjunct->block) &&
        leakproof_after_trial(search->e, condition, &shield->trials)) {
        shield->top = (Expr **)&search->statement->where;
    } else if (may_try && leakproof_after_trial(search->e, condition, &shield->trials)) {
        if (!levels->apart || !is_tried_in_time(search, conjunct))
            return false;
    } else if (may_try && levels->apart && is_tried_in_time(search, conjunct) &&
               joinable_looked_up(search->e, condition)) {
        vec_push(search->e->arena, &shield->trials, joinable_looked_up(search->e, condition));
    } else if (joinable_by(levels, condition, *leakproof_in(search, conjunct->block))) {
        return false;
    }
    if (shield->trials.count == 0)
        shield->not_null = joinable_not_null(levels, condition);
    vec_push(search->e->arena, &search->shielded, conjunct);
    // What stays outside a CASE can still tie columns: `a.k = b.k AND x OR a.k = b.k AND y`.
    if (shield->trials.count || condition->kind == EXPR_OR)
        vec_push(search->e->arena, &search->links, conjunct);
    return true;
}

// Under a shield, an EXISTS or IN cannot become a join. So one that might gets none.
static bool might_be_joined(Search *search, const Conjunct *conjunct, const Expr *sublink) {
    if (conjunct->clause != CLAUSE_WHERE)
        return true;
    if (sublink->sublink == SUBLINK_EXISTS)
        return joinable_exists(&search->levels, conjunct->block, conjunct->shield.condition);
    return sublink == conjunct->shield.condition &&
           layer_outer_columns(search->e, sublink->query).count == 0;
}

static bool reads_from_item(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_COLUMN && !expr->range->written;
}

// Without shields, hide.c puts the conditions of a write into a CASE that tests only the target.
// There an IN is no join, and may run at the scan that it reads.
static bool stays_in_case(const Search *search, const Conjunct *in) {
    const Range *target = in->block->target;
    return !search->may_shield && target && search->source->hides(search->e, target) &&
           walk_any(tree_arg(in->shield.condition, 0), reads_from_item, NULL);
}

static WalkStep stop_at_untestable(Range **place, void *data) {
    const Search *search = data;
    const ShieldSource *source = search->source;
    return source->hides(search->e, *place) && !source->can_test(search->e, *place) ? WALK_STOP
                                                                                    : WALK_INTO;
}

// An EXISTS is no join if its WHERE is volatile, be it only by the constraint on a table in it.
static bool is_steady(Search *search, Expr *where) {
    return repeatable_expr(search->e, where) &&
           !walk_expr(&(Walker){.range = stop_at_untestable, .data = search}, &where);
}

static void decide(Search *search, Conjunct *conjunct) {
    Enforcer *e = search->e;
    const Expr *condition = conjunct->shield.condition, *sublink = reach_sublink(condition);
    bool is_where = conjunct->clause == CLAUSE_WHERE;
    if (is_where && joinable_in(&search->levels, conjunct->block, condition) &&
        !stays_in_case(search, conjunct))
        return;
    bool joins = sublink && (!search->levels.apart || might_be_joined(search, conjunct, sublink));
    if (!joins && try_shield(search, conjunct))
        return;
    if (!sublink || sublink->sublink != SUBLINK_EXISTS)
        cover(search, reach(search, conjunct));
    else if (joins && is_where && search->levels.apart && is_steady(search, sublink->query->where))
        vec_push(e->arena, &search->joined, conjunct);
    else
        vec_push(e->arena, &search->exists, conjunct);
}

// ---- What follows from a fence

static bool is_fenced(Search *search, const Range *range) {
    return search->source->hides(search->e, range) &&
           (fences_cover_range(&search->fences, range) ||
            enforcer_has_slot(search->e, enforcer_scanned(range)));
}

// From `a.k = b.k AND b.k = 1 / c.n` the planner derives `a.k = 1 / c.n`. So a column that a
// leakproof condition ties to a covered one is covered too.
static bool touches_cover(Search *search, Conjunct *link) {
    Vec columns = search->fences.columns.count ? reach(search, link)->columns : (Vec){0};
    VEC_EACH (const Expr, column, columns)
        if (reach_gives_up(&search->levels) ||
            fences_cover_column(&search->fences, column->range, column->index))
            return true;
    return false;
}

static bool needs_no_shield(Search *search, Conjunct *conjunct) {
    VEC_EACH (const Range, range, conjunct->reach->ranges)
        if (search->source->hides(search->e, range) && !is_fenced(search, range))
            return false;
    return true;
}

// The conditions that are repeated behind a fence may read the outer row, and then there is no
// join.
static bool has_fence(Search *search, Conjunct *exists) {
    Vec leaves = {0};
    tree_leaves(search->e->arena, reach_sublink(exists->shield.condition)->query->from, &leaves);
    VEC_EACH (const Range, leaf, leaves)
        if (is_fenced(search, leaf))
            return true;
    return false;
}

// Covers the conditions that pass the test, and takes them off the list. Returns whether any did.
static bool cover_those(Search *search, Vec *conjuncts, bool (*test)(Search *, Conjunct *)) {
    int before = conjuncts->count;
    for (int i = before - 1; i >= 0; i--) {
        if (test(search, conjuncts->items[i])) {
            cover(search, reach(search, conjuncts->items[i]));
            vec_remove(conjuncts, i);
        }
    }
    return conjuncts->count < before;
}

// Whether no later pass will move the statement's subqueries.
static bool is_final(const Enforcer *e) {
    return e->active.count == 0 && !e->input->options.is_observed;
}

static Fences find(Enforcer *e, const ShieldSource *source, const Query *statement,
                   bool may_shield) {
    Search search = {.e = e, .source = source, .statement = statement, .may_shield = may_shield};
    Fences *fences = &search.fences;
    search.levels = reach_levels(e, statement, may_shield && is_final(e));
    walk_query(&(Walker){inspect_sublink, inspect_range, inspect_block, &search},
               (Query *)statement);
    VEC_EACH (Conjunct, conjunct, search.risky)
        decide(&search, conjunct);
    while (cover_those(&search, &search.links, touches_cover) ||
           cover_those(&search, &search.shielded, needs_no_shield))
        continue;
    // An EXISTS ties nothing: the conditions in it have been looked at by themselves.
    VEC_EACH (Conjunct, exists, search.exists)
        cover(&search, reach(&search, exists));
    while (cover_those(&search, &search.joined, has_fence))
        continue;
    if (reach_gives_up(&search.levels))
        return (Fences){.all_ranges = true, .all_columns = true};
    VEC_EACH (const Conjunct, conjunct, search.shielded)
        vec_push(e->arena, &fences->shields, &conjunct->shield);
    fences->outer_joined = search.levels.outer_joined;
    fences->may_move = !is_final(e);
    return *fences;
}

Fences fences_find(Enforcer *e, const ShieldSource *source, const Query *statement) {
    // A verdict on the output or on a written row makes a condition of the client's select list.
    VEC_EACH (const ActivePolicy, active, e->active)
        if (active->reads_the_row)
            return (Fences){.all_ranges = true, .all_columns = true};
    // Other engines are not known to evaluate a CASE in order.
    bool may_shield = !e->portable, scans_target = false;
    Vec writes = enforcer_writes(e, statement);
    VEC_EACH (const Query, write, writes) {
        if (!source->hides(e, write->target) || (write->kind == QUERY_INSERT && !write->conflict))
            continue;
        scans_target = true;
        may_shield &= (write->kind == QUERY_UPDATE || write->kind == QUERY_DELETE) && is_final(e) &&
                      e->view_writes.count == 0;
    }
    Fences fences = find(e, source, statement, may_shield);
    // A target can have no fence, so shields must do for the whole statement or are not used.
    if (may_shield && scans_target && fences_any(&fences))
        return find(e, source, statement, false);
    fences.shields_target = may_shield && scans_target;
    return fences;
}

bool fences_any(const Fences *fences) {
    return fences->all_ranges || fences->ranges.count;
}

bool fences_may_outer_join(const Fences *fences, const Range *range) {
    return fences->may_move || enforcer_map_get(&fences->outer_joined, range);
}

bool fences_cover_range(const Fences *fences, const Range *range) {
    return fences->all_ranges || enforcer_map_get(&fences->ranges, range);
}

bool fences_cover_column(const Fences *fences, const Range *range, int index) {
    return fences->all_columns ||
           map_get_bytes(&fences->columns, &(ColumnKey){range, index}, sizeof(ColumnKey));
}
