#include "rewriter/enforce/prepare/idle.h"

#include "rewriter/enforce/common/derived.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/mask.h"

typedef struct Listing {
    Enforcer *e;
    Map sources; // by Relation: the Vec that listed_sources() returns
    Map carries; // by Target: whether it passes on a listed column
    Map owners;  // by Cte: the Query whose WITH has it
    Map shared;  // the set of Ctes whose mentions differ, and that cannot be copied
} Listing;

// The sources with a column list that the range scans, of policies that could apply. Of Source.
static Vec listed_sources(Listing *listing, const Range *range) {
    Enforcer *e = listing->e;
    const Relation *scanned = enforcer_scanned(range);
    Vec *found = scanned ? enforcer_map_get(&listing->sources, scanned) : &(Vec){0};
    if (found)
        return *found;
    enforcer_map_put(e, &listing->sources, scanned, found = ARENA_NEW(e->arena, Vec));
    Vec ancestry = enforcer_ancestry(e, scanned);
    VEC_EACH (const Relation, member, ancestry) {
        Vec policies = policy_set_with_source(e->input->policies, member);
        VEC_EACH (const Policy, policy, policies)
            VEC_EACH (const Source, source, policy->sources)
                if (source->columns.count && source->row->relation == member &&
                    enforcer_could_apply(e, policy))
                    vec_push(e->arena, found, source);
    }
    return *found;
}

// ---- Mentions of one CTE that differ

static bool is_listed(Listing *listing, const Range *range, int index) {
    Vec sources = listed_sources(listing, range);
    if (sources.count == 0)
        return false;
    Vec names = derived_inputs(listing->e, range, index);
    vec_push(listing->e->arena, &names, tree_column_name(range, index));
    VEC_EACH (const Source, source, sources)
        VEC_EACH (const char, name, names)
            if (vec_find_text(source->columns, name) >= 0)
                return true;
    return false;
}

// Whether the query's column passes on a listed one, so that it matters whether it is used.
static bool carries(Listing *listing, const Query *query, int index) {
    if (!query || index >= query->targets.count || query->distinct)
        return false;
    const Target *target = tree_target(query, index);
    bool *known = enforcer_map_get(&listing->carries, target);
    if (known)
        return *known;
    known = ARENA_NEW(listing->e->arena, bool);
    enforcer_map_put(listing->e, &listing->carries, target, known);
    const Expr *expr = target->expr;
    if (query->kind == QUERY_SET && query->set == SET_UNION && query->all)
        *known = carries(listing, query->left, index) || carries(listing, query->right, index);
    else if (expr && expr->kind == EXPR_COLUMN && expr->index >= 0)
        *known = is_listed(listing, expr->range, expr->index) ||
                 carries(listing, tree_range_query(expr->range), expr->index);
    return *known;
}

static bool differ(Listing *listing, const Uses *uses, const Range *a, const Range *b) {
    const Query *query = a->cte->query;
    for (int i = 0; i < query->targets.count; i++)
        if (uses_column(uses, a, i) != uses_column(uses, b, i) && carries(listing, query, i))
            return true;
    return false;
}

static WalkStep note_owner(Query *query, void *data) {
    Listing *listing = data;
    VEC_EACH (const Cte, cte, query->ctes)
        enforcer_map_put(listing->e, &listing->owners, cte, query);
    return WALK_INTO;
}

static WalkStep forget_origin(Range **place, void *unused) {
    (void)unused;
    (*place)->origin = NULL;
    return WALK_INTO;
}

// Puts a copy of the CTE right after it. The copy's scans are slots of their own.
static Cte *copy_cte(Listing *listing, Cte *cte) {
    Enforcer *e = listing->e;
    Query *owner = enforcer_map_get(&listing->owners, cte);
    Cte *copy = arena_copy(e->arena, cte, sizeof *cte);
    copy->query = copy_query(e->arena, cte->query);
    walk_query(&(Walker){.range = forget_origin, .query = note_owner, .data = listing},
               copy->query);
    enforcer_map_put(e, &listing->owners, copy, owner);
    vec_insert(e->arena, &owner->ctes, vec_find(owner->ctes, cte) + 1, copy);
    return copy;
}

// Gives each kind of mention its own CTE, and returns whether that changed anything. A write and a
// recursion stay as they are: each is judged where it runs, whoever reads it.
static bool separate_mentions(Listing *listing, const Uses *uses) {
    Enforcer *e = listing->e;
    Vec ranges = uses_ranges(uses);
    Map kinds = {0}; // by Cte: a Vec with one Range for each kind of mention
    bool changed = false;
    VEC_EACH (Range, range, ranges) {
        if (range->kind != RANGE_CTE || range->cte->recursive || tree_is_write(range->cte->query))
            continue;
        Vec *firsts = enforcer_map_get(&kinds, range->cte);
        // A new copy has mentions of its own, which `uses` does not know.
        if (!firsts && changed)
            continue;
        if (!firsts)
            enforcer_map_put(e, &kinds, range->cte, firsts = ARENA_NEW(e->arena, Vec));
        int same = 0;
        while (same < firsts->count && differ(listing, uses, firsts->items[same], range))
            same++;
        if (same == 1 && firsts->count == 1 && !repeatable_query(e, range->cte->query)) {
            enforcer_map_put(e, &listing->shared, range->cte, range->cte);
            continue;
        }
        if (same == firsts->count)
            vec_push(e->arena, firsts, range);
        const Range *first = firsts->items[same];
        if (same > 0 && !enforcer_failed(e))
            range->cte = first == range ? copy_cte(listing, range->cte) : first->cte;
        changed |= same > 0;
    }
    return changed;
}

// ---- Scans

static bool uses_any(const Uses *uses, const Range *range, Vec names) {
    VEC_EACH (const char, name, names) {
        int index = tree_find_column(enforcer_scanned(range), name);
        if (index < 0 || uses_column(uses, range, index))
            return true;
    }
    return false;
}

// The scans behind the mention are already marked for all the mentions together.
static void mark_mention(Listing *listing, const Uses *uses, Range *mention) {
    Enforcer *e = listing->e;
    const Uses *own = uses_through(uses, mention);
    Vec ranges = uses_ranges(own), counting = {0};
    VEC_EACH (const Range, range, ranges) {
        Vec sources = listed_sources(listing, range);
        VEC_EACH (const Source, source, sources)
            if (uses_any(own, range, source->columns))
                vec_push_unique(e->arena, &counting, source);
            else if (!vec_has(range->idle_sources, source))
                vec_push_unique(e->arena, &mention->idle_sources, source);
    }
    VEC_EACH (const Source, source, counting)
        if (vec_has(mention->idle_sources, source))
            error_refuse(e->error, "Use the same columns at each mention, or mention it once.",
                         "the mentions of \"%s\" use a policy's columns from different scans, and "
                         "it could give other rows if it were evaluated for each",
                         mention->cte->name);
}

static WalkStep stop_at_column_rule(Range **place, void *data) {
    Listing *listing = data;
    return listed_sources(listing, *place).count || mask_policies(listing->e, *place).count
               ? WALK_STOP
               : WALK_INTO;
}

static WalkStep mark_of_client(Expr **place, void *unused) {
    (void)unused;
    ExprKind kind = (*place)->kind;
    (*place)->of_client = kind == EXPR_COLUMN || kind == EXPR_OUTPUT || kind == EXPR_SUBQUERY;
    return WALK_INTO;
}

const Uses *idle_mark(Enforcer *e, Query *statement) {
    Listing listing = {.e = e};
    if (!walk_query(&(Walker){.range = stop_at_column_rule, .data = &listing}, statement))
        return NULL;
    walk_query(&(Walker){.expr = mark_of_client, .query = note_owner, .data = &listing}, statement);
    const Uses *uses = uses_find(e, statement);
    while (separate_mentions(&listing, uses) && !enforcer_failed(e))
        uses = uses_find(e, statement);
    Vec ranges = uses_ranges(uses);
    VEC_EACH (Range, range, ranges) {
        Vec sources = listed_sources(&listing, range);
        VEC_EACH (const Source, source, sources)
            if (!uses_any(uses, range, source->columns))
                vec_push(e->arena, &range->idle_sources, source);
    }
    VEC_EACH (Range, range, ranges)
        if (range->cte && enforcer_map_get(&listing.shared, range->cte))
            mark_mention(&listing, uses, range);
    return uses;
}
