#include "rewriter/enforce/prepare/views.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "sql/bind/bind.h"

enum {
    MOST_EXPANSIONS = 1000
};

typedef bool Governs(Enforcer *e, const Relation *relation);

typedef struct Expansion {
    Enforcer *e;
    int count;
} Expansion;

// Lists the relation, and all that can be reached from it by following the list `member`, such as
// `children` or `reads`.
#define CLOSURE(e, relation, member) closure(e, relation, offsetof(Relation, member))

static Vec closure(Enforcer *e, const Relation *relation, size_t member) {
    Vec found = VEC_OF(e->arena, relation);
    Map seen = {0};
    VEC_EACH (const Relation, from, found) {
        const Vec *next = (const Vec *)((const char *)from + member);
        VEC_EACH (const Relation, to, *next) {
            if (!enforcer_map_get(&seen, to) && to != relation)
                vec_push(e->arena, &found, to);
            enforcer_map_put(e, &seen, to, to);
        }
    }
    return found;
}

// Finds a governed relation that shares rows with this one through inheritance or partitioning, or
// returns NULL. With `partly`, the relation itself and its ancestors do not count, since their
// policies cover all of its rows.
static const Relation *governed_relative(Enforcer *e, const Relation *relation, Governs *governs,
                                         bool partly) {
    Vec own = enforcer_ancestry(e, relation), descendants = CLOSURE(e, relation, children);
    VEC_EACH (const Relation, descendant, descendants) {
        Vec ancestry = enforcer_ancestry(e, descendant);
        VEC_EACH (const Relation, member, ancestry)
            if (governs(e, member) && !(partly && vec_has(own, member)))
                return member;
    }
    return NULL;
}

// Finds a governed relation whose rows the view reads, at any depth, or returns NULL.
static const Relation *governed_base(Enforcer *e, const Relation *view, Governs *governs) {
    Vec bases = CLOSURE(e, view, reads);
    for (int i = 1; i < bases.count; i++) {
        const Relation *governed = governed_relative(e, bases.items[i], governs, false);
        if (governed)
            return governed;
    }
    return NULL;
}

static void check_children(Enforcer *e, const Range *range, Governs *governs) {
    const Relation *child = range->relation->children.count && !range->only
                                ? governed_relative(e, range->relation, governs, true)
                                : NULL;
    if (!child)
        return;
    error_refuse(e->error, "Name the child table itself, or use ONLY.",
                 "\"%s\" includes the rows of \"%s\", which has policies of its own",
                 range->relation->name, child->name);
    error_at(e->error, range->position);
}

static bool is_source_or_sink(Enforcer *e, const Relation *relation) {
    return enforcer_is_source(e, relation) || enforcer_is_sink(e, relation);
}

const Relation *views_governed_base(Enforcer *e, const Relation *view) {
    return view->kind == RELATION_VIEW ? governed_base(e, view, is_source_or_sink) : NULL;
}

bool views_is_governed(Enforcer *e, const Relation *relation) {
    return governed_relative(e, relation, is_source_or_sink, false) ||
           views_governed_base(e, relation);
}

static bool is_sink_for(Enforcer *e, const Relation *relation, SinkWrite write) {
    Vec policies = policy_set_with_sink(e->input->policies, relation);
    VEC_EACH (const Policy, policy, policies)
        if (policy->sink_writes & write)
            return true;
    return false;
}

static bool is_sink_for_insert(Enforcer *e, const Relation *relation) {
    return is_sink_for(e, relation, SINK_INSERT);
}

static bool is_sink_for_delete(Enforcer *e, const Relation *relation) {
    return is_sink_for(e, relation, SINK_DELETE);
}

static void check_target(Enforcer *e, const Query *write) {
    Range target = *write->target;
    const Relation *relation = target.relation;
    // An insert into a parent that is not partitioned stays in the parent.
    bool inserts = write->kind == QUERY_INSERT || write->kind == QUERY_COPY_IN;
    target.only = inserts ? relation->kind != RELATION_PARTITIONED : target.only;
    if (!inserts || write->conflict)
        check_children(e, &target, enforcer_is_source);
    // An update can move a row from one partition to another, so any sink policy may concern it.
    unsigned writes = enforcer_query_writes(write);
    if (writes & SINK_UPDATE)
        check_children(e, &target, enforcer_is_sink);
    if (writes & SINK_INSERT)
        check_children(e, &target, is_sink_for_insert);
    if (writes & SINK_DELETE)
        check_children(e, &target, is_sink_for_delete);
}

bool views_lies_over_row_security(Enforcer *e, const Relation *view) {
    Vec bases = CLOSURE(e, view, reads);
    VEC_EACH (const Relation, base, bases)
        if (base->row_security)
            return true;
    return false;
}

static Query *view_query(Expansion *expansion, const Relation *view) {
    Enforcer *e = expansion->e;
    if (++expansion->count <= MOST_EXPANSIONS)
        return bind_view(e->arena, e->input->catalog, view, e->error);
    error_refuse(e->error, "Split it into smaller statements.",
                 "the statement uses views more than %d times", MOST_EXPANSIONS);
    return NULL;
}

static void expand(Enforcer *e, Range *range, Query *query) {
    vec_push_unique(e->arena, &e->enforced->views, range->relation);
    // The barrier is a block of its own, because normalising may put blocks around the view's
    // query.
    if (range->relation->security_barrier) {
        query = layer_wrap(e, query, query->targets.count);
        query->fence = true;
    }
    range->kind = RANGE_QUERY;
    range->query = query;
    range->view = range->relation;
    range->relation = NULL;
}

static WalkStep check_write(Query *query, void *data) {
    if (tree_is_write(query))
        check_target(((Expansion *)data)->e, query);
    return WALK_INTO;
}

static WalkStep expand_governed(Range **place, void *data) {
    Expansion *expansion = data;
    Enforcer *e = expansion->e;
    Range *range = *place;
    if (range->kind != RANGE_TABLE || range->written)
        return WALK_INTO;
    check_children(e, range, enforcer_is_source);
    const Relation *view = range->relation;
    const Relation *base =
        view->kind == RELATION_VIEW ? governed_base(e, view, enforcer_is_source) : NULL;
    if (!base)
        return WALK_INTO;
    if (views_lies_over_row_security(e, view)) {
        error_refuse(e->error, "Query its tables instead.",
                     "view \"%s\" reads \"%s\", and lies over row-level security", view->name,
                     base->name);
        error_at(e->error, range->position);
    }
    Query *query = enforcer_failed(e) ? NULL : view_query(expansion, view);
    if (!query)
        return WALK_STOP;
    expand(e, range, query);
    return WALK_INTO;
}

static bool reads_other_than(const Expr *expr, const void *range) {
    return expr->query || (expr->kind == EXPR_COLUMN && expr->range != range);
}

// Repeats the block's leakproof conditions behind the barriers of the views under `range`, as
// PostgreSQL does, so that they can use an index.
static void push_through_barriers(Enforcer *e, const Query *block, Range *range) {
    if (range->kind == RANGE_JOIN && range->join <= JOIN_LEFT)
        push_through_barriers(e, block, range->left);
    if (range->kind == RANGE_JOIN && range->join == JOIN_INNER)
        push_through_barriers(e, block, range->right);
    if (!range->view || !range->view->security_barrier)
        return;
    Vec conjuncts = {0};
    Copier copier = {.arena = e->arena};
    copy_redirect(&copier, range, layer_range(range->query));
    tree_conjuncts(e->arena, block->where, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (!walk_any(conjunct, reads_other_than, range) && leakproof_condition(e, conjunct) &&
            repeatable_expr(e, conjunct))
            range->query->where =
                make_and(e->arena, range->query->where, copy_expr_with(&copier, conjunct));
}

static WalkStep push_conditions(Query *block, void *e) {
    VEC_EACH (Range, range, block->from)
        if (block->kind != QUERY_MERGE)
            push_through_barriers(e, block, range);
    return WALK_INTO;
}

void views_expand_governed(Enforcer *e, Query *query) {
    walk_query(
        &(Walker){.range = expand_governed, .query = check_write, .data = &(Expansion){.e = e}},
        query);
    if (e->enforced->views.count && !enforcer_failed(e))
        walk_query(&(Walker){.query = push_conditions, .data = e}, query);
}

static WalkStep expand_merging(Range **place, void *data) {
    Expansion *expansion = data;
    Enforcer *e = expansion->e;
    Range *range = *place;
    if (range->kind != RANGE_TABLE || range->written || range->relation->kind != RELATION_VIEW ||
        !range->relation->definition || views_lies_over_row_security(e, range->relation))
        return WALK_INTO;
    Query *query = view_query(expansion, range->relation);
    if (!query || walk_query(&(Walker){.range = expand_merging, .data = data}, query))
        return WALK_STOP;
    if (enforcer_may_merge(e, query))
        expand(e, range, query);
    return WALK_PAST;
}

void views_expand_merging(Enforcer *e, Query *query) {
    walk_query(&(Walker){.range = expand_merging, .data = &(Expansion){.e = e}}, query);
}
