#include "rewriter/enforce/prepare/uses.h"

#include "base/text.h"
#include "rewriter/enforce/common/derived.h"

struct Uses {
    Enforcer *e;
    Map used;    // the set of Uses of ranges' and queries' columns
    Map passing; // the set of Exprs that are a plain column in a select list
    Map reached; // the set of Ctes that run
    Vec ranges;
    Vec queries; // of Query: the statement and those CTEs
    Vec targets; // of Use: the columns of queries that are used
};

// A column of a Range or of a Query.
typedef struct Use {
    const void *owner;
    intptr_t index;
} Use;

// Returns false if the use was known.
static bool add(Uses *uses, Use use) {
    void **place = map_place(uses->e->arena, &uses->used, &use, sizeof use);
    bool is_new = !*place;
    *place = uses;
    return is_new;
}

static void use_target(Uses *uses, const Query *query, int index) {
    Use use = {query, index};
    if (index < query->targets.count && add(uses, use))
        vec_push(uses->e->arena, &uses->targets, arena_copy(uses->e->arena, &use, sizeof use));
}

static void use_targets(Uses *uses, const Query *query) {
    for (int i = 0; query && i < query->targets.count; i++)
        use_target(uses, query, i);
}

static void use_column(Uses *uses, const Range *range, int index) {
    if (index == COLUMN_SYSTEM || !add(uses, (Use){range, index}))
        return;
    for (int i = 0; index == COLUMN_WHOLE_ROW && i < tree_column_count(range); i++)
        use_column(uses, range, i);
    if (index >= 0 && tree_range_query(range))
        use_target(uses, tree_range_query(range), index);
    Vec inputs = index >= 0 ? derived_inputs(uses->e, range, index) : (Vec){0};
    VEC_EACH (const char, name, inputs)
        if (tree_find_column(range->relation, name) >= 0)
            use_column(uses, range, tree_find_column(range->relation, name));
}

// Passes the use of a query's column on to what it stands for.
static void follow_target(Uses *uses, const Query *query, int index) {
    const Expr *expr = tree_target(query, index)->expr;
    if (query->kind == QUERY_SET) {
        use_target(uses, query->left, index);
        use_target(uses, query->right, index);
    } else if (expr && expr->kind == EXPR_COLUMN) {
        use_column(uses, expr->range, expr->index);
    }
}

// ---- The walk

static void reach(Uses *uses, const Cte *cte) {
    if (enforcer_map_get(&uses->reached, cte))
        return;
    enforcer_map_put(uses->e, &uses->reached, cte, cte);
    vec_push(uses->e->arena, &uses->queries, cte->query);
    // SEARCH and CYCLE name their columns in text.
    if (cte->search)
        use_targets(uses, cte->query);
}

static WalkStep note_expr(Expr **place, void *data) {
    Uses *uses = data;
    const Expr *expr = *place;
    if (expr->kind == EXPR_COLUMN && !enforcer_map_get(&uses->passing, expr))
        use_column(uses, expr->range, expr->index);
    if (expr->query && expr->sublink != SUBLINK_EXISTS)
        use_targets(uses, expr->query);
    return WALK_INTO;
}

static WalkStep note_range(Range **place, void *data) {
    Uses *uses = data;
    if ((*place)->kind != RANGE_JOIN)
        vec_push(uses->e->arena, &uses->ranges, *place);
    if ((*place)->kind == RANGE_CTE)
        reach(uses, (*place)->cte);
    return WALK_INTO;
}

// ORDER BY and DISTINCT ON may name a column of the select list.
static void note_outputs(Uses *uses, const Query *query, Vec keys) {
    VEC_EACH (const Expr, key, keys) {
        const Expr *value = key->kind == EXPR_SORT ? tree_arg(key, 0) : key;
        if (value->kind == EXPR_OUTPUT)
            use_target(uses, query, value->index);
    }
}

// ON CONFLICT ON CONSTRAINT uses the key's columns. If the key is not known, that may be any.
static void note_constraint(Uses *uses, const Range *target, const char *name) {
    VEC_EACH (const Key, key, target->relation->keys) {
        if (!text_equal(key->name, name))
            continue;
        VEC_EACH (const Column, column, key->columns)
            use_column(uses, target, vec_find(target->relation->columns, column));
        return;
    }
    use_column(uses, target, COLUMN_WHOLE_ROW);
}

static WalkStep note_query(Query *query, void *data) {
    Uses *uses = data;
    VEC_EACH (const Target, target, query->targets)
        if (target->expr && target->expr->kind == EXPR_COLUMN && target->expr->index >= 0)
            enforcer_map_put(uses->e, &uses->passing, target->expr, target);
    if (query->distinct || (query->kind == QUERY_SET && (query->set != SET_UNION || !query->all)))
        use_targets(uses, query);
    use_targets(uses, query->source);
    note_outputs(uses, query, query->order);
    note_outputs(uses, query, query->distinct_on);
    if (query->conflict && query->conflict->constraint)
        note_constraint(uses, query->target, query->conflict->constraint);
    VEC_EACH (const Cte, cte, query->ctes)
        if (tree_is_write(cte->query))
            reach(uses, cte);
    Query body = *query;
    body.ctes = (Vec){0};
    walk_query_children(&(Walker){note_expr, note_range, note_query, uses}, &body);
    return WALK_PAST;
}

static Uses *begin(Enforcer *e, const Query *query) {
    Uses *uses = ARENA_NEW(e->arena, Uses);
    *uses = (Uses){.e = e, .queries = VEC_OF(e->arena, query)};
    return uses;
}

// Both lists grow while they are gone through. A chain of CTEs is too long to recurse along.
static const Uses *finish(Uses *uses) {
    VEC_EACH (Query, query, uses->queries)
        note_query(query, uses);
    VEC_EACH (const Use, use, uses->targets)
        follow_target(uses, use->owner, (int)use->index);
    return uses;
}

const Uses *uses_find(Enforcer *e, const Query *statement) {
    Uses *uses = begin(e, statement);
    use_targets(uses, statement);
    return finish(uses);
}

const Uses *uses_through(const Uses *uses, const Range *mention) {
    const Query *query = mention->cte->query;
    Uses *own = begin(uses->e, query);
    for (int i = 0; i < query->targets.count; i++)
        if (uses_column(uses, mention, i))
            use_target(own, query, i);
    return finish(own);
}

bool uses_column(const Uses *uses, const Range *range, int index) {
    return map_get_bytes(&uses->used, &(Use){range, index}, sizeof(Use)) != NULL;
}

Vec uses_ranges(const Uses *uses) {
    return uses->ranges;
}
