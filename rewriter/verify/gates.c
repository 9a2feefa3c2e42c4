#include "rewriter/verify/gates.h"

#include "base/text.h"
#include "rewriter/verify/caps.h"
#include "rewriter/verify/membership.h"
#include "rewriter/verify/repairs.h"
#include "rewriter/verify/tickets.h"

#include <string.h>

// A gate whose parts are being found.
typedef struct Partial {
    Gate gate;
    bool *found; // for each part
    int count;
    Vec reads; // of Marks
    bool reads_all_rows;
} Partial;

typedef struct Search {
    Verifier *v;
    Map partials; // by Label, Effect and block
    Vec gates;
} Search;

// Where the search stands.
typedef struct Spot {
    Effect effect;
    const Query *block;
    const Marks *uses;  // the CTEs that it has gone into
    const Marks *outer; // what is joined around the subquery that it has gone into
    bool in_action;
} Spot;

bool gates_judges_output(const Gate *gate) {
    return !gate->label->checkpoint && gate->label->policy->resolution > RESOLUTION_MASK;
}

static void add_part(Search *search, Spot spot, const Expr *part) {
    Verifier *v = search->v;
    const Label *label = part->label;
    const uintptr_t key[] = {(uintptr_t)label, spot.effect, (uintptr_t)spot.block};
    void **place = map_place(v->arena, &search->partials, key, sizeof key);
    Partial *partial = *place;
    if (!partial) {
        *place = partial = ARENA_NEW(v->arena, Partial);
        partial->found = ARENA_ARRAY(v->arena, bool, label->parts);
    }
    if (partial->found[part->part])
        return;
    partial->found[part->part] = true;
    vec_push(v->arena, &partial->reads, lineage_of(v, part));
    partial->reads_all_rows |= label->policy->is_cap && caps_reads_all_rows(v, part);
    if (++partial->count < label->parts)
        return;
    vec_push(v->arena, &partial->reads, spot.uses);
    const Marks *around = marks_either(v->arena, spot.uses, spot.outer);
    partial->gate = (Gate){label,
                           spot.effect,
                           spot.block,
                           marks_union(v->arena, partial->reads),
                           marks_either(v->arena, lineage_joined(v, spot.block), around),
                           spot.in_action,
                           label->parts == 1 && verifier_is(part, EXPR_BOOL, "true"),
                           partial->reads_all_rows};
    vec_push(v->arena, &search->gates, &partial->gate);
}

// Moves the spot to where the expression is computed.
static Trace follow(Verifier *v, Spot *spot, const Expr *expr) {
    Trace trace = lineage_trace(v, expr);
    if (trace.block) {
        spot->block = trace.block;
        spot->outer = NULL;
        spot->in_action = false;
        spot->uses = marks_either(v->arena, spot->uses, trace.uses);
    }
    return trace;
}

static void search_true(Search *search, Spot spot, const Expr *expr);

// Searches an expression that is true for a row that violates.
static void search_violation(Search *search, Spot spot, const Expr *expr) {
    expr = follow(search->v, &spot, expr).expr;
    if (verifier_is(expr, EXPR_IS, "NOT TRUE"))
        search_true(search, spot, tree_arg(expr, 0));
    else if (expr->kind == EXPR_NOT && verifier_is(tree_arg(expr, 0), EXPR_IS, "TRUE"))
        search_true(search, spot, tree_arg(expr, 0));
    for (int i = 0; expr->kind == EXPR_OR && i < expr->args.count; i++)
        search_violation(search, spot, tree_arg(expr, i));
}

// ---- Stops

// Whether casting the text to boolean is sure to fail. No word for a truth value has a colon.
static bool is_marker(const Expr *text) {
    return text->kind == EXPR_STRING && strchr(text->text, ':');
}

// Searches CASE WHEN <violation> THEN <marker> ... [WHEN <keep> THEN 't' ELSE 'f'] END.
static void search_text(Search *search, Spot spot, const Expr *text) {
    if (text->kind != EXPR_CASE || text->simple)
        return;
    Spot stop = spot;
    stop.effect = EFFECT_STOP;
    int at = 0, last = text->args.count - 1;
    for (; at < last && is_marker(tree_arg(text, at + 1)); at += 2)
        search_violation(search, stop, tree_arg(text, at));
    if (at + 2 == last && verifier_is(tree_arg(text, last), EXPR_STRING, "f"))
        search_true(search, spot, tree_arg(text, at));
}

// Whether it is CASE WHEN clock_timestamp() IS NULL THEN 'f' ELSE ... END.
static bool is_held_back(const Expr *text) {
    return verifier_is_choice(text) && verifier_is(tree_arg(text, 0), EXPR_IS, "NULL") &&
           verifier_is(tree_arg(tree_arg(text, 0), 0), EXPR_CALL, "clock_timestamp") &&
           verifier_is(tree_arg(text, 1), EXPR_STRING, "f");
}

// If it is min(<text>) OVER (), returns the text. A marker sorts before 't'.
static const Expr *least_of_all(const Expr *least) {
    const Window *window = least->window;
    if (!verifier_is(least, EXPR_CALL, "min") || !window || window->partition.count ||
        window->order.count || window->frame || least->filter)
        return NULL;
    const Expr *text = tree_arg(least, 0);
    return verifier_is(text, EXPR_COLLATE, "C") ? tree_arg(text, 0) : text;
}

// The subquery must judge the very rows that the block yields.
static void search_ticket(Search *search, Spot spot, const Expr *flag) {
    const Range *own = spot.block->from.count == 1 ? spot.block->from.items[0] : NULL;
    if (!own || own->cte != flag->range->cte)
        return;
    spot.effect = EFFECT_TICKET;
    spot.uses = marks_either(search->v->arena, spot.uses, lineage_mark(search->v, own));
    search_violation(search, spot, flag);
}

static void search_cast(Search *search, Spot spot, const Expr *cast) {
    Trace text = follow(search->v, &spot, tree_arg(cast, 0));
    if (text.fenced && least_of_all(text.expr))
        text = follow(search->v, &spot, least_of_all(text.expr));
    if (tickets_flag(text.expr))
        search_ticket(search, spot, tickets_flag(text.expr));
    else if (is_held_back(text.expr))
        search_text(search, spot, tree_arg(text.expr, 2));
    else if (cast == membership_stop(search->v, spot.block))
        search_text(search, spot, tree_arg(text.expr, 1));
    else if (text.block ? text.fenced : search->v->portable)
        search_text(search, spot, text.expr);
}

// ---- Subqueries

// If the subquery is EXISTS (SELECT FROM cte WHERE cte.c), returns that column.
static const Expr *probed_column(const Expr *subquery) {
    const Query *query = subquery->query;
    if (!query || subquery->sublink != SUBLINK_EXISTS || query->kind != QUERY_SELECT ||
        query->from.count != 1 || query->targets.count || query->aggregated || query->limit ||
        query->offset || !query->where || query->where->kind != EXPR_COLUMN)
        return NULL;
    const Range *range = query->from.items[0];
    return query->where->range == range && range->kind == RANGE_CTE &&
                   text_equal(range->cte->materialized, "MATERIALIZED")
               ? query->where
               : NULL;
}

static bool is_labelled(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->label;
}

bool gates_is_probe(Verifier *v, const Expr *subquery) {
    const Expr *column = probed_column(subquery);
    return column && walk_any(lineage_trace(v, column).expr, is_labelled, NULL);
}

// Searches FROM quick WHERE NOT EXISTS (SELECT FROM quick WHERE undecided). One violating row keeps
// back all rows, as a stop does. The exact plan, which has gates of its own, raises the error.
static void search_probe(Search *search, Spot spot, const Expr *subquery) {
    const Expr *column = probed_column(subquery);
    const Range *own = spot.block->from.count == 1 ? spot.block->from.items[0] : NULL;
    if (!column || !own || own->cte != column->range->cte)
        return;
    spot.effect = EFFECT_STOP;
    spot.uses = marks_either(search->v->arena, spot.uses, lineage_mark(search->v, own));
    search_violation(search, spot, column);
}

static void search_subquery(Search *search, Spot spot, const Expr *subquery) {
    Verifier *v = search->v;
    const Query *query = subquery->query;
    if (query->kind != QUERY_SELECT || query->aggregated)
        return;
    spot.outer = marks_either(v->arena, spot.outer, lineage_joined(v, spot.block));
    spot.block = query;
    if (subquery->sublink == SUBLINK_SCALAR && query->targets.count == 1)
        search_true(search, spot, tree_target(query, 0)->expr);
    // The rows of an action that a UDF repairs, or that can get a ticket, are judged in an EXISTS,
    // from outer columns.
    Vec inside =
        subquery->sublink == SUBLINK_EXISTS && spot.in_action && spot.effect == EFFECT_FILTER
            ? gates_passed(v, query)
            : (Vec){0};
    VEC_EACH (const Gate, gate, inside) {
        Gate *own = arena_copy(v->arena, gate, sizeof *gate);
        own->joined = marks_either(v->arena, gate->joined, spot.outer);
        own->in_action = true;
        own->reads_all_rows = false;
        vec_push(v->arena, &search->gates, own);
    }
}

// ---- Conditions

// Searches an expression that is true for a row that gets through.
static void search_true(Search *search, Spot spot, const Expr *expr) {
    expr = follow(search->v, &spot, expr).expr;
    if (expr->label) {
        add_part(search, spot, expr);
    } else if (expr->kind == EXPR_AND || verifier_is(expr, EXPR_IS, "TRUE")) {
        VEC_EACH (const Expr, arg, expr->args)
            search_true(search, spot, arg);
    } else if (verifier_is_choice(expr) && (tree_arg(expr, 2)->kind == EXPR_NULL ||
                                            verifier_is(tree_arg(expr, 2), EXPR_BOOL, "false"))) {
        search_true(search, spot, tree_arg(expr, 0));
        search_true(search, spot, tree_arg(expr, 1));
    } else if (verifier_is_boolean_cast(expr)) {
        search_cast(search, spot, expr);
    } else if (expr->kind == EXPR_SUBQUERY) {
        search_subquery(search, spot, expr);
    } else if (expr->kind == EXPR_NOT && spot.effect == EFFECT_FILTER) {
        search_probe(search, spot, tree_arg(expr, 0));
    }
}

Vec gates_of_condition(Verifier *v, const Query *block, const Expr *condition) {
    Search search = {.v = v};
    if (condition)
        search_true(
            &search,
            (Spot){.effect = EFFECT_FILTER, .block = block, .in_action = tree_is_write(block)},
            condition);
    return search.gates;
}

// What is kept about a block.
typedef struct Known {
    Vec own, passed;
    bool has_passed;
} Known;

static Known *known_of(Verifier *v, const Query *block) {
    Known *known = verifier_get(&v->gates, block);
    if (known)
        return known;
    verifier_put(v, &v->gates, block, known = ARENA_NEW(v->arena, Known));
    known->own = gates_of_condition(v, block, block->where);
    Repairing repairing = repairs_of_block(v, block);
    Search search = {.v = v};
    if (repairing.flag)
        search_violation(&search,
                         (Spot){.effect = EFFECT_REPAIR, .block = block, .uses = repairing.lookups},
                         repairing.flag);
    VEC_EACH (const Gate, gate, search.gates)
        if (repairs_calls_own(&repairing, gate->label->policy))
            vec_push(v->arena, &known->own, gate);
    return known;
}

Vec gates_of_block(Verifier *v, const Query *block) {
    return known_of(v, block)->own;
}

static void add_passed(Verifier *v, const Range *range, Vec *gates) {
    if (range->kind == RANGE_JOIN && range->join <= JOIN_LEFT)
        add_passed(v, range->left, gates);
    if (range->kind == RANGE_JOIN && range->join == JOIN_INNER)
        add_passed(v, range->right, gates);
    const Query *query = tree_range_query(range);
    if (query && query->kind == QUERY_SELECT)
        vec_extend(v->arena, gates, gates_passed(v, query));
}

Vec gates_passed(Verifier *v, const Query *block) {
    Known *known = known_of(v, block);
    if (known->has_passed)
        return known->passed;
    known->has_passed = true;
    Vec all = vec_copy(v->arena, known->own);
    VEC_EACH (const Range, range, block->from)
        add_passed(v, range, &all);
    // A CTE that is used twice at each of many levels would otherwise double the list each time.
    Map seen = {0};
    VEC_EACH (const Gate, gate, all) {
        if (!gates_judges_output(gate) || verifier_get(&seen, gate))
            continue;
        verifier_put(v, &seen, gate, gate);
        vec_push(v->arena, &known->passed, gate);
    }
    return known->passed;
}

// Searches min(<text> COLLATE "C"). A marker sorts before 't', so that is one if any row has one.
static Vec gates_of_least(Verifier *v, const Query *block, const Expr *least) {
    Search search = {.v = v};
    Spot spot = {.block = block};
    if (verifier_is(least, EXPR_CALL, "min") && least->owner == block && !least->filter &&
        least->args.count == 1 && verifier_is(tree_arg(least, 0), EXPR_COLLATE, "C")) {
        const Expr *text = follow(v, &spot, tree_arg(tree_arg(least, 0), 0)).expr;
        search_text(&search, spot, text);
    }
    return search.gates;
}

Vec gates_of_groups(Verifier *v, const Query *block) {
    // A copy of the block may have lost the cast with its select list, so casts count by label.
    VEC_EACH (const Expr, cast, v->casts) {
        Trace text = lineage_trace(v, tree_arg(cast, 0));
        Vec gates = text.block ? gates_of_least(v, text.block, text.expr) : (Vec){0};
        VEC_EACH (const Gate, gate, gates)
            verifier_put(v, &v->cast_labels, gate->label, cast);
    }
    v->casts = (Vec){0};
    Vec found = {0};
    VEC_EACH (const Target, target, block->targets) {
        Vec gates = gates_of_least(v, block, target->expr);
        // An action copies a value only for its witnesses, and drops the rest of the copy.
        VEC_EACH (const Gate, gate, gates)
            if (gate->label->checkpoint &&
                (v->in_actions || verifier_get(&v->cast_labels, gate->label)))
                vec_push(v->arena, &found, gate);
    }
    return found;
}

Vec gates_of_term(Verifier *v, const Query *term) {
    const Expr *first = term->targets.count ? tree_target(term, 0)->expr : NULL;
    return first && verifier_is_choice(first) && !term->aggregated
               ? gates_of_condition(v, term, tree_arg(first, 0))
               : (Vec){0};
}

Map gates_by_policy(Verifier *v, Vec gates) {
    Map map = {0};
    VEC_EACH (const Gate, gate, gates) {
        Vec *own = verifier_get(&map, gate->label->policy);
        if (!own)
            verifier_put(v, &map, gate->label->policy, own = ARENA_NEW(v->arena, Vec));
        vec_push(v->arena, own, gate);
    }
    return map;
}

const Marks *gates_covered(Verifier *v, const Gate *gate, const Relation *source) {
    if (!vec_has(verifier_reading(v, gate->label->policy)->sources, source))
        return gate->joined;
    const Marks *read = marks_both(v->arena, gate->joined, gate->reads);
    // Folding can decide all that the constraint says about the old row.
    return gate->label->folded && gate->block->target
               ? marks_either(v->arena, read, lineage_mark(v, gate->block->target))
               : read;
}
