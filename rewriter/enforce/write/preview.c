#include "rewriter/enforce/write/preview.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/verdict/reading.h"
#include "rewriter/enforce/verdict/resolution.h"
#include "rewriter/enforce/verdict/ticket.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "rewriter/enforce/write/capped.h"

struct Preview {
    Enforcer *e;
    const Query *merge;
    Vec conditions; // of Expr: the client's condition of each action, or NULL
    Vec asks;       // of ActivePolicy: all the statement's with ASK
    Map arguments;  // by a cap's aggregate: the Cte with its arguments in each row
    Vec counted;    // of Cte: those
    Cte *hashes;    // the columns of ticket_columns() for each row, or NULL
    Cte *ticket;    // the verdict on those, or NULL
};

Preview *preview_begin(Enforcer *e, const Query *merge) {
    Vec others = e->active, asks = resolution_take(e, &others, RESOLUTION_ASK);
    if ((!asks.count && !(e->portable && cap_take(e, &others).count)) || merge->ctes.count ||
        resolution_has_udf(others) ||
        walk_query_exprs(&(Walker){.expr = pending_stop_walk, .data = e}, (Query *)merge) ||
        !repeatable_query(e, &(Query){.from = merge->from, .where = merge->where}))
        return NULL;
    Preview preview = {e, merge, .asks = asks};
    VEC_EACH (const Action, action, merge->actions) {
        if (!repeatable_expr(e, action->condition))
            return NULL;
        vec_push(e->arena, &preview.conditions, copy_expr(e->arena, action->condition));
    }
    return arena_copy(e->arena, &preview, sizeof preview);
}

// ---- The rows of an action

// True for a row that no earlier action takes, and that this one does. NULL if every row is one.
static Expr *takes_row(const Preview *preview, const Action *action) {
    Enforcer *e = preview->e;
    Expr *takes = NULL;
    VEC_EACH (const Action, other, preview->merge->actions) {
        Expr *condition = preview->conditions.items[other_at];
        if (other == action)
            return stop_only_if(e, takes, condition);
        if (other->match == action->match)
            takes = stop_only_if(e, takes,
                                 condition ? make_is(e->arena, condition, "NOT TRUE")
                                           : make_bool(e->arena, false));
    }
    return takes;
}

// True for a row that has no partner in `other`.
static Expr *is_unmatched(const Preview *preview, Range *other) {
    Arena *arena = preview->e->arena;
    Query *partners = make_select(arena, other);
    partners->where = preview->merge->where;
    Expr *exists = make_subquery(arena, SUBLINK_EXISTS, partners);
    exists->from_policy = true;
    return make_not(arena, exists);
}

static WalkStep set_aside(Range **place, void *unused) {
    (void)unused;
    (*place)->in_constraint |= (*place)->written; // nothing of it is released
    (*place)->written = false;
    (*place)->judged_elsewhere = true;
    return WALK_INTO;
}

// Adds to the CTE the action's rows that meet `condition`, with these `values` as their columns.
// The condition may stop the statement, so it is evaluated for no other row. All is copied.
static void add_rows(const Preview *preview, Cte *cte, const Action *action, Expr *condition,
                     Vec values) {
    Enforcer *e = preview->e;
    const Query *merge = preview->merge;
    Range *source = merge->from.items[0];
    Query *rows =
        make_select(e->arena, action->match == MATCH_NOT_BY_SOURCE ? merge->target : source);
    if (action->match == MATCH_MATCHED)
        vec_push(e->arena, &rows->from, merge->target);
    Expr *belongs =
        action->match == MATCH_MATCHED
            ? merge->where
            : is_unmatched(preview, action->match == MATCH_NOT_BY_SOURCE ? source : merge->target);
    Expr *rest = stop_only_if(e, takes_row(preview, action), condition);
    rows->where = rest ? make_expr(e->arena, EXPR_AND,
                                   VEC_OF(e->arena, belongs,
                                          stop_only_if(e, copy_expr(e->arena, belongs), rest)))
                       : belongs;
    VEC_EACH (Expr, value, values)
        make_target(e->arena, rows, value, NULL);
    rows = copy_query(e->arena, rows);
    walk_query(&(Walker){.range = set_aside}, rows);
    cte->query = cte->query ? make_union_all(e->arena, cte->query, rows) : rows;
}

static Cte *new_cte(Arena *arena, const char *name) {
    Cte cte = {.name = name, .position = -1, .materialized = "MATERIALIZED"};
    return arena_copy(arena, &cte, sizeof cte);
}

static Expr *subquery_of(Arena *arena, SublinkKind kind, Query *query, Expr *value) {
    make_target(arena, query, value, NULL);
    Expr *subquery = make_subquery(arena, kind, query);
    subquery->from_policy = true;
    return subquery;
}

// ---- Caps

// Adds the action's rows that are `kept` to the aggregate, and returns its value over all actions.
static Expr *aggregate_of(Preview *preview, const Action *action, Expr *kept, Expr *window,
                          const Expr *call) {
    Enforcer *e = preview->e;
    Cte *cte = enforcer_map_get(&preview->arguments, call);
    if (!cte) {
        enforcer_map_put(e, &preview->arguments, call, cte = new_cte(e->arena, "preview"));
        vec_push(e->arena, &preview->counted, cte);
    }
    add_rows(preview, cte, action, stop_only_if(e, kept, window->filter),
             window->star ? VEC_OF(e->arena, make_integer(e->arena, 1)) : window->args);
    Query *all = make_select(e->arena, make_cte_range(e->arena, cte));
    for (int i = 0; i < window->args.count; i++)
        window->args.items[i] = make_column(e->arena, layer_range(all), i);
    window->window = NULL;
    window->filter = NULL;
    window->owner = all;
    all->aggregated = true;
    return subquery_of(e->arena, SUBLINK_SCALAR, all, window);
}

static Subject with_aggregates(Preview *preview, const Action *action, Expr *kept, Vec caps,
                               const Subject *subject) {
    Enforcer *e = preview->e;
    Subject all = *subject;
    all.cap_values = (Map){0};
    VEC_EACH (ActivePolicy, cap, caps) {
        Vec calls = cap_calls(e, cap->policy);
        VEC_EACH (const Expr, call, calls)
            enforcer_map_put(
                e, &all.cap_values, call,
                aggregate_of(preview, action, kept, verdict_window(e, cap, subject, call), call));
    }
    return all;
}

// ---- ASK

// True if the row with this hash is one of the preview's, and those are approved.
static Expr *is_approved(const Preview *preview, const Expr *hash) {
    Enforcer *e = preview->e;
    Range *hashes = make_cte_range(e->arena, preview->hashes);
    Range *ticket = make_cte_range(e->arena, preview->ticket);
    Expr *among = subquery_of(e->arena, SUBLINK_ANY, make_select(e->arena, hashes),
                              make_column(e->arena, hashes, preview->asks.count + 1));
    among->schema = "pg_catalog";
    among->text = "=";
    among->args = VEC_OF(e->arena, copy_expr(e->arena, hash));
    Expr *text = subquery_of(e->arena, SUBLINK_SCALAR, make_select(e->arena, ticket),
                             make_column(e->arena, ticket, 0));
    return stop_only_if(e, among, stop_act(e, text));
}

// A cap does not judge a row that is removed. `keep` may be NULL.
static Expr *meets(Enforcer *e, ActivePolicy *ask, const Subject *subject, const Expr *keep) {
    Expr *passes = verdict_of(e, ask, subject);
    return keep && ask->policy->is_cap
               ? make_case(e->arena, copy_expr(e->arena, keep), passes, make_bool(e->arena, true))
               : passes;
}

// Adds the action's rows to the ticket, and returns the hash of one.
static Expr *add_hashes(Preview *preview, const Action *action, const Subject *subject, Vec asks,
                        Expr *survives, const Expr *keep) {
    Enforcer *e = preview->e;
    Arena *arena = e->arena;
    Vec flags = {0}, readings = {0};
    VEC_EACH (ActivePolicy, ask, preview->asks) {
        bool applies = vec_has(asks, ask);
        vec_push(arena, &flags,
                 applies ? make_is(arena, meets(e, ask, subject, keep), "NOT TRUE")
                         : make_bool(arena, false));
        vec_push(arena, &readings,
                 applies ? reading_text(e, ask, subject) : make_string(arena, ""));
    }
    vec_extend(arena, &flags, ticket_columns(e, flags, readings));
    if (!preview->hashes)
        preview->hashes = new_cte(arena, "judged");
    add_rows(preview, preview->hashes, action, survives, flags);
    if (!preview->ticket) {
        preview->ticket = new_cte(arena, "ticket");
        preview->ticket->query = ticket_verdict(e, preview->hashes, preview->asks, 0);
    }
    return flags.items[flags.count - 1];
}

static Expr *ask_verdict(Preview *preview, const Action *action, const Subject *subject, Vec asks,
                         Expr *survives, const Expr *keep) {
    Enforcer *e = preview->e;
    const Expr *hash = add_hashes(preview, action, subject, asks, survives, keep);
    Stops stops = {0};
    VEC_EACH (ActivePolicy, ask, asks) {
        Expr *passes = make_case(e->arena, meets(e, ask, subject, keep), make_bool(e->arena, true),
                                 is_approved(preview, hash));
        verdict_label(e, passes, (Label){.policy = ask->policy, .sink = subject->sink});
        stop_unless(e, &stops, passes, ask->policy, CONSTRUCT_OUTPUT);
    }
    return stop_inline(e, &stops, NULL);
}

// ---- The MERGE

Expr *preview_verdict(Preview *preview, const Action *action, const Subject *subject,
                      Vec policies) {
    Enforcer *e = preview->e;
    Vec asks = resolution_take(e, &policies, RESOLUTION_ASK), caps = cap_take(e, &policies);
    Vec kills = resolution_take(e, &policies, RESOLUTION_KILL);
    Vec previewed = cap_take(e, &(Vec){asks.items, asks.count, 0});
    Expr *survives = resolution_inline(e, kills, subject, false);
    Expr *keep = resolution_inline(e, policies, subject, false);
    if (e->portable)
        vec_extend(e->arena, &previewed, caps);
    Subject all =
        with_aggregates(preview, action, stop_only_if(e, survives, keep), previewed, subject);
    Expr *counted = e->portable ? resolution_inline(e, caps, &all, false)
                                : capped_in_action(e, preview->merge, caps, subject, false, NULL);
    Expr *asked = asks.count ? ask_verdict(preview, action, &all, asks, survives, keep) : NULL;
    return stop_only_if(e, survives, stop_only_if(e, asked, stop_only_if(e, keep, counted)));
}

void preview_finish(Preview *preview) {
    Enforcer *e = preview->e;
    vec_extend(e->arena, &e->added_ctes, preview->counted);
    if (preview->hashes)
        vec_extend(e->arena, &e->added_ctes, VEC_OF(e->arena, preview->hashes, preview->ticket));
}
