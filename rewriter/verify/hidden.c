#include "rewriter/verify/hidden.h"

#include "base/text.h"
#include "rewriter/verify/debts.h"
#include "rewriter/verify/stage.h"

// ---- Filters

static bool has_hidden_rows(Verifier *v, const Range *range) {
    Vec ancestry = verifier_ancestry(v, verifier_scanned(range));
    VEC_EACH (const Relation, source, ancestry)
        if (verifier_governing(v, source)->hiding.count)
            return true;
    return false;
}

// Returns a HIDE policy of the scan that none of the gates enforces with this effect, or NULL.
static const Policy *unenforced(Verifier *v, const Range *scan, Vec gates, Effect effect) {
    Map by_policy = gates_by_policy(v, gates);
    Vec ancestry = verifier_ancestry(v, verifier_scanned(scan));
    VEC_EACH (const Relation, source, ancestry) {
        Vec policies = verifier_governing(v, source)->hiding;
        VEC_EACH (const Policy, policy, policies) {
            const Vec *own = verifier_get(&by_policy, policy);
            bool enforced = false;
            for (int i = 0; own && i < own->count; i++) {
                const Gate *gate = own->items[i];
                enforced |=
                    gate->effect >= effect && debts_gate_suits(gate) &&
                    marks_both(v->arena, lineage_mark(v, scan), gates_covered(v, gate, source));
            }
            if (!enforced)
                return policy;
        }
    }
    return NULL;
}

static void demand_filter(Verifier *v, const Query *block, const Range *scan, const Expr *condition,
                          Effect effect) {
    Vec all = gates_of_condition(v, block, condition), here = {0};
    VEC_EACH (const Gate, gate, all)
        if (gate->block == block)
            vec_push(v->arena, &here, gate);
    const Policy *policy = unenforced(v, scan, here, effect);
    if (policy)
        verifier_fail(v, policy, "a scan has hidden rows and no filter");
}

// ---- Conditions that could fail

// What an expression does with values of hidden rows, from the most harmless on.
typedef enum Exposure {
    EXPOSURE_UNKNOWN,
    EXPOSURE_NONE,
    EXPOSURE_READS, // it may be evaluated on one
    EXPOSURE_FAILS, // and could then fail
} Exposure;

typedef struct Probe {
    Verifier *v;
    const Query *block;
    Map own;       // the set of the block's Ranges; the columns of others are not followed
    bool in_join;  // it is an ON, which is not moved into a subquery that groups
    Exposure most; // of the nodes seen so far
    Vec untrue;    // of Expr: what the CASEs around the node have found not to be true
    Vec joined;    // of Expr: the EXISTS at the top of the condition that become joins
} Probe;

static Exposure exposure_of_target(Verifier *v, const Query *query, int index, Vec untrue);

static Probe new_probe(Verifier *v, const Query *block) {
    Probe probe = {.v = v, .block = block, .most = EXPOSURE_NONE};
    Vec leaves = {0};
    tree_leaves(v->arena, block->from, &leaves);
    VEC_EACH (const Range, leaf, leaves)
        verifier_put(v, &probe.own, leaf, leaf);
    if (block->target)
        verifier_put(v, &probe.own, block->target, block);
    return probe;
}

static Probe probe_of(Verifier *v, const Query *block) {
    Probe *kept = verifier_get(&v->exposures, block);
    if (!kept) {
        Probe probe = new_probe(v, block);
        verifier_put(v, &v->exposures, block, kept = arena_copy(v->arena, &probe, sizeof probe));
    }
    return *kept;
}

// Whether the node itself raises no error, whatever its operands hold.
static bool cannot_fail(const Expr *expr) {
    switch (expr->kind) {
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_IS:
    case EXPR_IN:
    case EXPR_BETWEEN:
    case EXPR_DISTINCT:
    case EXPR_ROW:
    case EXPR_COLLATE:
    case EXPR_CASE:
    case EXPR_FORM:
        return true;
    case EXPR_OP:
    case EXPR_QUANTIFIED:
        return text_among(expr->text, "= <> < <= > >= ~~ !~~");
    case EXPR_CALL:
        return expr->position < 0 && verifier_is(expr, EXPR_CALL, "num_nulls");
    case EXPR_SUBQUERY:
        return expr->sublink != SUBLINK_SCALAR && expr->sublink != SUBLINK_ARRAY;
    default:
        return false;
    }
}

// Whether the condition is true only for a visible row of the scan.
static bool shows(const Probe *probe, const Range *scan, const Expr *condition) {
    return has_hidden_rows(probe->v, scan) &&
           !unenforced(probe->v, scan, gates_of_condition(probe->v, probe->block, condition),
                       EFFECT_FILTER);
}

// Whether it is CASE WHEN <the rows of the block's first scan or target are visible> THEN ... END.
static bool is_guard(const Probe *probe, const Expr *expr) {
    const Query *block = probe->block;
    const Range *scan = block->target || !block->from.count ? block->target : block->from.items[0];
    while (scan && scan->kind == RANGE_JOIN)
        scan = scan->left;
    return scan && verifier_is_choice(expr) && shows(probe, scan, tree_arg(expr, 0));
}

// Whether it is CASE WHEN <a test> THEN ... WHEN ... END, of which the rest is evaluated only if
// the test is not true. PostgreSQL keeps to that order.
static bool may_shield(const Probe *probe, const Expr *expr) {
    return expr->kind == EXPR_CASE && !expr->simple && expr->args.count > 3 && !probe->v->portable;
}

static void note_untrue(Probe *probe, const Expr *test) {
    probe->untrue = vec_copy(probe->v->arena, probe->untrue);
    vec_extend(probe->v->arena, &probe->untrue,
               test->kind == EXPR_OR ? test->args : VEC_OF(probe->v->arena, test));
}

// Whether `<the scan's verdict> IS NOT TRUE` has been found not to be true.
static bool is_shielded(const Probe *probe, const Range *scan) {
    VEC_EACH (const Expr, test, probe->untrue)
        if (verifier_is(test, EXPR_IS, "NOT TRUE") && shows(probe, scan, tree_arg(test, 0)))
            return true;
    return false;
}

// What is known not to be true inside a subquery, from the tests of this very range's columns.
static Vec untrue_inside(const Probe *probe, const Range *range, const Query *query) {
    Vec inside = {0};
    VEC_EACH (const Expr, test, probe->untrue)
        if (test->kind == EXPR_COLUMN && test->range == range && test->index >= 0 &&
            query->kind == QUERY_SELECT && !query->aggregated)
            vec_push(probe->v->arena, &inside, tree_target(query, test->index)->expr);
    return inside;
}

// Whether the CTE's rows are finished before any condition outside it sees them.
static bool is_computed_apart(const Verifier *v, const Cte *cte) {
    return cte &&
           (cte->recursive || (!v->portable && text_equal(cte->materialized, "MATERIALIZED")));
}

static Exposure exposure_of_column(const Probe *probe, const Expr *column) {
    const Range *range = column->range;
    const Query *query = tree_range_query(range);
    if (!verifier_get(&probe->own, range))
        return EXPOSURE_NONE;
    bool hidden = has_hidden_rows(probe->v, range) && !is_shielded(probe, range);
    Exposure most = hidden ? EXPOSURE_READS : EXPOSURE_NONE;
    if (!query || column->index < 0 || (probe->in_join && query->aggregated) ||
        is_computed_apart(probe->v, range->cte))
        return most;
    Exposure inner =
        exposure_of_target(probe->v, query, column->index, untrue_inside(probe, range, query));
    return inner > most ? inner : most;
}

// Anything in such a subquery could fail, and whether it runs would tell of the row.
static bool runs_for_each_row(const Probe *probe, const Expr *expr) {
    return expr->query && expr->sublink == SUBLINK_EXISTS && expr->position >= 0 &&
           !vec_has(probe->joined, expr);
}

static WalkStep note_exposure(Expr **place, void *data) {
    Probe *probe = data, inside = *probe;
    const Walker walker = {.expr = note_exposure, .data = &inside};
    Expr *expr = *place;
    // A verdict is not the client's, and aggregates and windows see only rows that were let
    // through.
    if (expr->label || expr->owner || expr->window)
        return WALK_PAST;
    inside.most = EXPOSURE_NONE;
    if (expr->kind == EXPR_COLUMN) {
        inside.most = exposure_of_column(probe, expr);
    } else if (is_guard(probe, expr)) {
        walk_expr(&walker, (Expr **)&expr->args.items[0]);
        walk_expr(&walker, (Expr **)&expr->args.items[2]);
    } else if (may_shield(probe, expr)) {
        VEC_EACH (Expr, arg, expr->args) {
            if (arg_at == 2)
                note_untrue(&inside, tree_arg(expr, 0));
            walk_expr(&walker, &arg);
        }
    } else {
        walk_expr_children(&walker, expr);
        if (inside.most == EXPOSURE_READS && (!cannot_fail(expr) || runs_for_each_row(probe, expr)))
            inside.most = EXPOSURE_FAILS;
    }
    probe->most = inside.most > probe->most ? inside.most : probe->most;
    return WALK_PAST;
}

static Exposure exposure_of(Probe probe, const Expr *expr) {
    Expr *root = (Expr *)expr;
    walk_expr(&(Walker){.expr = note_exposure, .data = &probe}, &root);
    return probe.most;
}

// The planner may put a subquery's expression in the place of its column, or move a condition in.
static Exposure exposure_of_target(Verifier *v, const Query *query, int index, Vec untrue) {
    if (query->fence || query->limit || query->offset || tree_is_write(query))
        return EXPOSURE_NONE;
    const Target *target = tree_target(query, index);
    if (untrue.count) {
        Probe probe = probe_of(v, query);
        probe.untrue = untrue;
        return exposure_of(probe, target->expr);
    }
    Exposure *kept = verifier_get(&v->exposures, target);
    if (kept)
        return *kept;
    verifier_put(v, &v->exposures, target, kept = ARENA_NEW(v->arena, Exposure));
    if (query->kind != QUERY_SET)
        return *kept = exposure_of(probe_of(v, query), target->expr);
    Exposure left = exposure_of_target(v, query->left, index, untrue);
    Exposure right = exposure_of_target(v, query->right, index, untrue);
    return *kept = left > right ? left : right;
}

// Whether the test asks if some row violates a HIDE policy.
static bool tests_for_hiding(Verifier *v, const Expr *test) {
    for (int i = 0; test->kind == EXPR_OR && i < test->args.count; i++)
        if (tests_for_hiding(v, tree_arg(test, i)))
            return true;
    const Expr *origin = lineage_trace(v, test).expr;
    if (!verifier_is(origin, EXPR_IS, "NOT TRUE"))
        return false;
    while (!origin->label && origin->args.count)
        origin = tree_arg(origin, 0);
    return origin->label && origin->label->policy->resolution == RESOLUTION_HIDE;
}

// Whether the hidden rows that one part of a condition reads could decide whether a shielded part
// is evaluated, as in `a.secret = 1 OR CASE WHEN b.hidden THEN 0 WHEN 1 / b.n > 0 ...`.
static bool has_partial_shield(Probe probe, const Expr *whole, const Expr *part) {
    if (may_shield(&probe, part) && tests_for_hiding(probe.v, tree_arg(part, 0))) {
        note_untrue(&probe, tree_arg(part, 0));
        return exposure_of(probe, whole) != EXPOSURE_NONE;
    }
    VEC_EACH (const Expr, arg, part->args)
        if (has_partial_shield(probe, whole, arg))
            return true;
    return false;
}

// Whether the planner can make a join of the EXISTS, which then meets only rows that have passed.
static bool can_be_joined(Probe probe, const Expr *exists) {
    Query rest = *exists->query;
    rest.where = NULL;
    probe.most = EXPOSURE_NONE;
    walk_query(&(Walker){.expr = note_exposure, .data = &probe}, &rest);
    return rest.kind == QUERY_SELECT && !rest.aggregated && !rest.fence && !rest.offset &&
           !rest.ctes.count && !rest.locks.count && probe.most == EXPOSURE_NONE &&
           !walk_is_volatile(exists->query->where);
}

static void demand_leakproof(Verifier *v, const Query *block, const Expr *condition, bool in_join) {
    if (!condition)
        return;
    Probe probe = probe_of(v, block);
    probe.in_join = in_join;
    Vec conjuncts = {0};
    tree_conjuncts(v->arena, (Expr *)condition, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts) {
        const Expr *core = conjunct->kind == EXPR_NOT ? tree_arg(conjunct, 0) : conjunct;
        if (condition == block->where && core->query && can_be_joined(probe, core))
            vec_push(v->arena, &probe.joined, core);
    }
    bool fails = exposure_of(probe, condition) == EXPOSURE_FAILS;
    VEC_EACH (const Expr, conjunct, conjuncts)
        fails |= has_partial_shield(probe, conjunct, conjunct);
    if (fails)
        verifier_fail(v, NULL, "a condition could fail on a hidden row");
}

// ---- Outer joins

static bool is_hiding_verdict(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->label && expr->label->policy->resolution == RESOLUTION_HIDE;
}

// The planner may make the block's conditions those of an outer join. One that reads no column is
// then tested after the scan. So it can neither hide rows, nor try a subquery before a lookup does.
static void check_outer_joined(Verifier *v, const Query *block) {
    if (!block || block->fence || block->aggregated || block->distinct || block->limit ||
        block->offset || v->portable)
        return;
    Vec conjuncts = {0}, leaves = {0};
    tree_conjuncts(v->arena, block->where, &conjuncts);
    tree_leaves(v->arena, block->from, &leaves);
    VEC_EACH (const Expr, conjunct, conjuncts) {
        if (leaves.count == 1 && has_hidden_rows(v, leaves.items[0]) &&
            walk_any(conjunct, is_hiding_verdict, NULL) && conjunct->kind != EXPR_BOOL &&
            !walk_mentions(conjunct, leaves))
            verifier_fail(v, NULL, "a filter of hidden rows could be left to an outer join");
        VEC_EACH (const Expr, arg, conjunct->args)
            if (arg->query && arg->sublink == SUBLINK_SCALAR &&
                exposure_of(probe_of(v, block), conjunct) != EXPOSURE_NONE)
                verifier_fail(v, NULL, "a subquery could fail on a hidden row");
    }
    VEC_EACH (const Range, leaf, leaves)
        check_outer_joined(v, leaf->query);
}

static void check_anti_joins(Verifier *v, const Query *block) {
    Vec conjuncts = {0};
    tree_conjuncts(v->arena, block->where, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (conjunct->kind == EXPR_NOT && conjunct->position >= 0)
            check_outer_joined(v, tree_arg(conjunct, 0)->query);
}

// ---- Blocks

static void check_range(Verifier *v, const Query *block, const Range *range, bool nullable) {
    if (range->kind == RANGE_JOIN) {
        check_range(v, block, range->left, nullable || range->join >= JOIN_RIGHT);
        check_range(v, block, range->right,
                    nullable || (range->join != JOIN_INNER && range->join != JOIN_RIGHT));
        demand_leakproof(v, block, range->on, true);
    } else if (has_hidden_rows(v, range)) {
        // WHERE comes too late for the side of an outer join that may be missing.
        demand_filter(v, block, range, nullable ? NULL : block->where, EFFECT_FILTER);
    } else if (nullable) {
        check_outer_joined(v, range->query);
    }
}

static void check_target(Verifier *v, const Query *write) {
    if (write->kind == QUERY_INSERT || write->kind == QUERY_COPY_IN) {
        const Action *action = write->conflict ? &write->conflict->action : NULL;
        if (!action || action->kind == ACTION_NOTHING)
            return;
        demand_filter(v, write, write->target, action->condition, EFFECT_STOP);
        demand_leakproof(v, write, action->condition, false);
        return;
    }
    if (!stage_finds_rows(v, write))
        demand_filter(v, write, write->target, write->where, EFFECT_FILTER);
    VEC_EACH (const Action, action, write->actions) {
        if (action->match != MATCH_NOT_BY_SOURCE || action->kind == ACTION_NOTHING)
            continue;
        demand_filter(v, write, write->target, action->condition, EFFECT_FILTER);
        demand_leakproof(v, write, action->condition, false);
    }
}

void hidden_check(Verifier *v) {
    bool any = false;
    VEC_EACH (const Range, scan, v->scans)
        any |= has_hidden_rows(v, scan);
    for (int i = 0; any && i < v->blocks.count; i++) {
        const Query *block = v->blocks.items[i];
        VEC_EACH (const Range, range, block->from)
            check_range(v, block, range, false);
        if (block->target && has_hidden_rows(v, block->target))
            check_target(v, block);
        if (block->kind != QUERY_COPY_IN)
            demand_leakproof(v, block, block->where, false);
        demand_leakproof(v, block, block->having, false);
        check_anti_joins(v, block);
    }
}
