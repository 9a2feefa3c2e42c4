#include "rewriter/enforce/verdict/ticket.h"

#include "rewriter/enforce/common/digest.h"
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

Vec ticket_columns(Enforcer *e, Vec flags, Vec readings) {
    Arena *arena = e->arena;
    Expr *any = NULL, *read = text_of(arena, "");
    VEC_EACH (const Expr, violates, flags) {
        any = make_or(arena, any, copy_expr(arena, violates));
        read = joined(arena, joined(arena, read, text_of(arena, "|")),
                      make_case(arena, copy_expr(arena, violates), readings.items[violates_at],
                                text_of(arena, "")));
    }
    return VEC_OF(arena, copy_expr(arena, any), make_case(arena, any, hash_of(e, read), NULL));
}

// Adds a flag of violation for each policy, and then the columns of ticket_columns(). Returns the
// column of the first.
static int add_hashes(Judged *judged, Vec asks) {
    Enforcer *e = judged->e;
    Arena *arena = e->arena;
    int first = judged->query->targets.count;
    VEC_EACH (ActivePolicy, ask, asks) {
        Expr *passes =
            ask->policy->is_cap ? cap_passes(judged, ask) : verdict_of(e, ask, &judged->subject);
        cap_carry(judged, make_is(arena, passes, "NOT TRUE"));
    }
    cap_wrap(judged);
    Vec flags = {0}, readings = {0};
    VEC_EACH (ActivePolicy, ask, asks) {
        vec_push(arena, &flags, layer_target(e, judged->query, first + ask_at));
        vec_push(arena, &readings, reading_text(e, ask, &judged->subject));
    }
    Vec columns = ticket_columns(e, flags, readings);
    VEC_EACH (Expr, column, columns)
        cap_carry(judged, column);
    return first;
}

// Chooses by the first policy that some row of `block` violates: its marker, or its name as a
// digest has it. `flags` is the column of the first policy's flag.
static Expr *of_first_violated(Enforcer *e, Query *block, Vec asks, int flags, bool marker) {
    Arena *arena = e->arena;
    Expr *choice = make_expr(arena, EXPR_CASE, (Vec){0});
    VEC_EACH (const ActivePolicy, ask, asks) {
        const char *name = arena_printf(arena, "-%s-", stop_encode_name(arena, ask->policy->name));
        Expr *text =
            marker ? stop_marker(e, ask->policy, CONSTRUCT_APPROVAL) : text_of(arena, name);
        if (asks.count == 1)
            return text;
        if (ask_at + 1 < asks.count)
            vec_push(arena, &choice->args,
                     make_aggregate(arena, block, "bool_or",
                                    make_column(arena, layer_range(block), flags + ask_at)));
        vec_push(arena, &choice->args, text);
    }
    return choice;
}

// The text that common/digest.h reads, over the rows of `block`. Each further write of a statement
// hashes its number too, so that an approval for one does not cover equal rows in another.
static Expr *digest_of(Enforcer *e, Query *block, Vec asks, int flags) {
    Arena *arena = e->arena;
    Expr *hash = make_column(arena, layer_range(block), flags + asks.count + 1);
    Expr *all = make_aggregate(arena, block, "string_agg", hash);
    all->order = VEC_OF(arena, make_sort(arena, copy_expr(arena, hash)));
    vec_push(arena, &all->args, make_string(arena, ","));
    if (e->tickets.part)
        all = joined(arena, all, text_of(arena, arena_printf(arena, "#%d", e->tickets.part)));
    Expr *rows = make_cast_builtin(arena, make_aggregate(arena, block, "count", NULL), "text");
    return joined(arena, joined(arena, text_of(arena, "-"), rows),
                  joined(arena, of_first_violated(e, block, asks, flags, false), hash_of(e, all)));
}

// The parts of the subquery's CASE.
enum {
    ARM_APPROVED = 2,
    ARM_STOP = 4,
};

Query *ticket_verdict(Enforcer *e, Cte *rows, Vec asks, int first) {
    Arena *arena = e->arena;
    int any = first + asks.count;
    VEC_EACH (const ActivePolicy, ask, asks)
        vec_push_unique(arena, &e->enforced->asks, ask->policy);
    Range *each = make_cte_range(arena, rows);
    each->judged_elsewhere = true;
    Query *block = make_select(arena, each);
    block->aggregated = true;
    block->where = make_column(arena, each, any);
    Expr *none =
        make_op(arena, make_aggregate(arena, block, "count", NULL), "=", make_integer(arena, 0));
    Expr *approved = make_op(arena, approval(e), "=", digest_of(e, block, asks, first));
    Expr *stop =
        joined(arena, of_first_violated(e, block, asks, first, true),
               joined(arena, text_of(arena, DIGEST_START), digest_of(e, block, asks, first)));
    Expr *text = make_expr(
        arena, EXPR_CASE,
        VEC_OF(arena, none, make_string(arena, "t"), approved, make_string(arena, "t"), stop));
    vec_push(arena, &e->tickets.stops, text);
    make_target(arena, block, text, NULL);
    return block;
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
    Expr *verdict = make_subquery(e->arena, SUBLINK_SCALAR, ticket_verdict(e, rows, asks, flags));
    verdict->from_policy = true;
    judged->query->where = stop_act(e, verdict);
}

static WalkStep find_other_rows(Range **place, void *data) {
    (void)data;
    const Range *range = *place;
    if (range->kind == RANGE_CTE)
        return tree_is_write(range->cte->query) ? WALK_PAST : WALK_STOP;
    return range->kind == RANGE_TABLE ? WALK_STOP : WALK_INTO;
}

bool ticket_only_returns(const Enforcer *e, Query *query) {
    return e->writes == 1 && !tree_is_write(query) &&
           !walk_query(&(Walker){.range = find_other_rows}, query);
}

static WalkStep note_relation(Range **place, void *data) {
    Enforcer *e = data;
    const Relation *scanned = enforcer_scanned(*place);
    if (scanned)
        vec_push_unique(e->arena, &e->enforced->ask_relations, scanned);
    return WALK_INTO;
}

// Makes a stop pass if its digest is a part of the approved one, and else add its own to that.
static void share_approval(Enforcer *e, Expr *text) {
    Arena *arena = e->arena;
    Expr *place = make_call(arena, "strpos", tree_arg(text, ARM_APPROVED)->args);
    text->args.items[ARM_APPROVED] = make_op(arena, place, ">", make_integer(arena, 0));
    Expr *digest = tree_arg(tree_arg(text, ARM_STOP), 1);
    Expr *approved = make_form(arena, "COALESCE", VEC_OF(arena, approval(e), text_of(arena, "")));
    digest->args.items[0] = joined(arena, tree_arg(digest, 0), approved);
}

void ticket_finish(Enforcer *e, Query *statement) {
    if (e->enforced->asks.count)
        walk_query(&(Walker){.range = note_relation, .data = e}, statement);
    for (int i = 0; e->tickets.stops.count > 1 && i < e->tickets.stops.count; i++)
        share_approval(e, e->tickets.stops.items[i]);
}
