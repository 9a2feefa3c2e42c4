#include "rewriter/enforce/verdict/ticket.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/verdict/reading.h"
#include "rewriter/enforce/verdict/verdict.h"

static Expr *joined(Arena *arena, Expr *left, Expr *right) {
    return make_op(arena, left, "||", right);
}

static Expr *text_of(Arena *arena, const char *value) {
    return make_cast_builtin(arena, make_string(arena, value), "text");
}

// In hexadecimal. sql/dialect/ spells sha256_hex() for each of the other engines.
static Expr *hash_of(Enforcer *e, Expr *text) {
    Arena *arena = e->arena;
    if (e->portable)
        return make_call(arena, "sha256_hex", VEC_OF(arena, text));
    Expr *bytes = make_call(arena, "convert_to", VEC_OF(arena, text, make_string(arena, "UTF8")));
    return make_call(
        arena, "encode",
        VEC_OF(arena, make_call(arena, "sha256", VEC_OF(arena, bytes)), make_string(arena, "hex")));
}

static Expr *approval(Enforcer *e) {
    if (!e->tickets.approval) {
        e->tickets.approval = make_supplied(e->arena, SUPPLY_APPROVAL, (Vec){0});
        e->tickets.approval->supplied->lenient = true;
    }
    return make_cast_builtin(e->arena, copy_expr(e->arena, e->tickets.approval), "text");
}

// Adds a flag of violation for each policy, then one for any of them, and then the hash of a row
// that has it. Returns the column of the first.
static int add_hashes(Judged *judged, Vec asks) {
    Enforcer *e = judged->e;
    Arena *arena = e->arena;
    int first = judged->query->targets.count;
    VEC_EACH (ActivePolicy, ask, asks) {
        Expr *passes =
            ask->policy->is_cap ? cap_passes(judged, ask) : verdict_of(e, ask, &judged->subject);
        cap_carry(judged, make_is(arena, passes, "NOT TRUE"));
        vec_push_unique(arena, &e->enforced->asks, ask->policy);
    }
    cap_wrap(judged);
    Expr *any = NULL, *read = text_of(arena, "");
    VEC_EACH (ActivePolicy, ask, asks) {
        Expr *violates = layer_target(e, judged->query, first + ask_at);
        any = make_or(arena, any, copy_expr(arena, violates));
        read = joined(
            arena, joined(arena, read, text_of(arena, "|")),
            make_case(arena, violates, reading_text(e, ask, &judged->subject), text_of(arena, "")));
    }
    cap_carry(judged, copy_expr(arena, any));
    cap_carry(judged, make_case(arena, any, hash_of(e, read), NULL));
    return first;
}

// "-<rows>-<hash>", over the rows of `block`, whose column `hashes` has the hash of each.
static Expr *digest_of(Enforcer *e, Query *block, int hashes) {
    Arena *arena = e->arena;
    Expr *all =
        make_aggregate(arena, block, "string_agg", make_column(arena, layer_range(block), hashes));
    all->order = VEC_OF(arena, make_sort(arena, copy_expr(arena, tree_arg(all, 0))));
    vec_push(arena, &all->args, make_string(arena, ","));
    Expr *rows = make_cast_builtin(arena, make_aggregate(arena, block, "count", NULL), "text");
    return joined(arena,
                  joined(arena, joined(arena, text_of(arena, "-"), rows), text_of(arena, "-")),
                  hash_of(e, all));
}

// The marker of the first policy that some row violates.
static Expr *first_marker(Enforcer *e, Query *block, Vec asks, int flags) {
    Arena *arena = e->arena;
    Expr *choice = make_expr(arena, EXPR_CASE, (Vec){0});
    VEC_EACH (const ActivePolicy, ask, asks) {
        Expr *marker = stop_marker(e, ask->policy, CONSTRUCT_APPROVAL);
        if (asks.count == 1)
            return marker;
        if (ask_at + 1 < asks.count)
            vec_push(arena, &choice->args,
                     make_aggregate(arena, block, "bool_or",
                                    make_column(arena, layer_range(block), flags + ask_at)));
        vec_push(arena, &choice->args, marker);
    }
    return choice;
}

// The subquery that ticket.h shows.
static Expr *verdict_on_all(Enforcer *e, Cte *rows, Vec asks, int flags) {
    Arena *arena = e->arena;
    int any = flags + asks.count;
    Range *each = make_cte_range(arena, rows);
    each->judged_elsewhere = true;
    Query *block = make_select(arena, each);
    block->aggregated = true;
    block->where = make_column(arena, each, any);
    Expr *none =
        make_op(arena, make_aggregate(arena, block, "count", NULL), "=", make_integer(arena, 0));
    Expr *found =
        make_call(arena, "strpos", VEC_OF(arena, approval(e), digest_of(e, block, any + 1)));
    Expr *separator = text_of(arena, STOP_BEFORE_DIGEST);
    vec_push(arena, &e->tickets.separators, separator);
    Expr *stop = joined(arena, first_marker(e, block, asks, flags),
                        joined(arena, separator, digest_of(e, block, any + 1)));
    Vec arms =
        VEC_OF(arena, none, make_string(arena, "t"),
               make_op(arena, found, ">", make_integer(arena, 0)), make_string(arena, "t"), stop);
    make_target(arena, block, make_expr(arena, EXPR_CASE, arms), NULL);
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, block);
    subquery->from_policy = true;
    return subquery;
}

void ticket_judge(Judged *judged, Vec asks) {
    Enforcer *e = judged->e;
    if (asks.count == 0)
        return;
    int flags = add_hashes(judged, asks);
    Cte *rows = ARENA_NEW(e->arena, Cte);
    *rows = (Cte){
        .name = "judged", .position = -1, .query = judged->query, .materialized = "MATERIALIZED"};
    cap_wrap(judged);
    *layer_range(judged->query) = *make_cte_range(e->arena, rows);
    judged->query->ctes = VEC_OF(e->arena, rows);
    judged->query->where = stop_act(e, verdict_on_all(e, rows, asks, flags));
}

static WalkStep note_relation(Range **place, void *data) {
    Enforcer *e = data;
    const Relation *scanned = enforcer_scanned(*place);
    if (scanned)
        vec_push_unique(e->arena, &e->enforced->ask_relations, scanned);
    return WALK_INTO;
}

void ticket_finish(Enforcer *e, Query *statement) {
    Arena *arena = e->arena;
    if (e->enforced->asks.count)
        walk_query(&(Walker){.range = note_relation, .data = e}, statement);
    for (int i = 0; e->tickets.separators.count > 1 && i < e->tickets.separators.count; i++) {
        Expr *approved =
            make_form(arena, "COALESCE", VEC_OF(arena, approval(e), text_of(arena, "")));
        *(Expr *)e->tickets.separators.items[i] =
            *joined(arena, text_of(arena, STOP_BEFORE_DIGEST), approved);
    }
}
