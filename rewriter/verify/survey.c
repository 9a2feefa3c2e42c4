#include "rewriter/verify/survey.h"

// The checks recurse from each CTE into those that it uses, and the stack must hold that.
enum {
    LONGEST_CHAIN = 2000
};

// A kind belongs here once lineage.c and hidden.c treat it rightly.
static const bool known_exprs[] = {
    [EXPR_NULL] = true,         [EXPR_BOOL] = true,      [EXPR_NUMBER] = true,
    [EXPR_STRING] = true,       [EXPR_BITS] = true,      [EXPR_PARAM] = true,
    [EXPR_KEYWORD] = true,      [EXPR_DEFAULT] = true,   [EXPR_OMITTED] = true,
    [EXPR_COLUMN] = true,       [EXPR_OUTPUT] = true,    [EXPR_OP] = true,
    [EXPR_QUANTIFIED] = true,   [EXPR_AND] = true,       [EXPR_OR] = true,
    [EXPR_NOT] = true,          [EXPR_IS] = true,        [EXPR_DISTINCT] = true,
    [EXPR_IN] = true,           [EXPR_BETWEEN] = true,   [EXPR_CASE] = true,
    [EXPR_CAST] = true,         [EXPR_COLLATE] = true,   [EXPR_CALL] = true,
    [EXPR_FORM] = true,         [EXPR_ARRAY] = true,     [EXPR_ROW] = true,
    [EXPR_FIELD] = true,        [EXPR_SUBSCRIPT] = true, [EXPR_SLICE] = true,
    [EXPR_NAMED_ARG] = true,    [EXPR_SORT] = true,      [EXPR_SUBQUERY] = true,
    [EXPR_GROUPING_SET] = true, [EXPR_SYNTAX] = true,    [EXPR_SUPPLIED] = true,
};

typedef struct Survey {
    Verifier *v;
    Map seen;    // the set of Relations that have been looked through
    Map written; // the set of Ranges that are targets
    Map heights; // by each Cte that runs: the length of the longest chain of CTEs that it starts
    int depth, height; // how many CTEs the walk is in, and the longest chain found in the last
} Survey;

static WalkStep refuse_unknown(Survey *survey) {
    verifier_fail(survey->v, NULL, "it has a part of an unknown kind");
    return WALK_STOP;
}

static WalkStep note_expr(Expr **place, void *data) {
    Survey *survey = data;
    const Expr *expr = *place;
    if ((size_t)expr->kind >= sizeof known_exprs || !known_exprs[expr->kind] || expr->over_bag ||
        expr->over_output || (expr->kind == EXPR_SUBQUERY) != (expr->query != NULL) ||
        expr->sublink > SUBLINK_ARRAY)
        return refuse_unknown(survey);
    // The client fills a parameter, and the proxy a supplied value.
    if (expr->kind == EXPR_PARAM ? expr->in_constraint || expr->supplied
                                 : (expr->kind == EXPR_SUPPLIED) != (expr->supplied != NULL)) {
        verifier_fail(survey->v, NULL, "a value of a policy's is not the proxy's to give");
        return WALK_STOP;
    }
    if (expr->query && expr->sublink == SUBLINK_EXISTS)
        verifier_put(survey->v, &survey->v->asked, expr->query, expr);
    if (verifier_is_boolean_cast(expr))
        vec_push(survey->v->arena, &survey->v->casts, expr);
    return WALK_INTO;
}

static WalkStep note_query(Query *query, void *data);

// A CTE runs, and so is surveyed, only if it writes or is used.
static void note_cte(Survey *survey, const Cte *cte) {
    Verifier *v = survey->v;
    int *height = verifier_get(&survey->heights, cte), around = survey->height;
    if (!height) {
        verifier_put(v, &survey->heights, cte, height = ARENA_NEW(v->arena, int));
        survey->height = 0;
        if (survey->depth++ <= LONGEST_CHAIN)
            note_query(cte->query, survey);
        survey->depth--;
        *height = survey->height + 1;
    }
    survey->height = *height > around ? *height : around;
    if (*height > LONGEST_CHAIN)
        error_refuse(v->error, "Split it into smaller statements.",
                     "more than %d CTEs are built on one another", LONGEST_CHAIN);
}

static WalkStep note_range(Range **place, void *data) {
    Survey *survey = data;
    if (verifier_scanned(*place))
        vec_push(survey->v->arena, &survey->v->scans, *place);
    switch ((*place)->kind) {
    case RANGE_CTE:
        note_cte(survey, (*place)->cte);
        return WALK_INTO;
    case RANGE_TABLE:
    case RANGE_QUERY:
    case RANGE_FUNCTION:
    case RANGE_JOIN:
        return WALK_INTO;
    default:
        return refuse_unknown(survey);
    }
}

static void note_action(Survey *survey, const Query *write, const Action *action) {
    Verifier *v = survey->v;
    Vec ancestry = verifier_ancestry(v, write->target->relation);
    if (action->kind > ACTION_NOTHING || action->match > MATCH_NOT_BY_SOURCE)
        refuse_unknown(survey);
    VEC_EACH (const Relation, member, ancestry) {
        if (action->kind == ACTION_INSERT)
            vec_push_unique(v->arena, &v->inserted, member);
        if (action->kind == ACTION_DELETE)
            vec_push_unique(v->arena, &v->deleted, member);
        if (action->kind == ACTION_UPDATE)
            vec_push_unique(v->arena, &v->updated, member);
    }
}

static WalkStep note_query(Query *query, void *data) {
    Survey *survey = data;
    Verifier *v = survey->v;
    if (query->kind > QUERY_COPY_IN || query->set > SET_EXCEPT)
        return refuse_unknown(survey);
    vec_push(v->arena, &v->blocks, query);
    if (tree_is_write(query))
        vec_push(v->arena, &v->writes, query);
    VEC_EACH (const Action, action, query->actions)
        note_action(survey, query, action);
    if (query->conflict)
        note_action(survey, query, &query->conflict->action);
    VEC_EACH (const Cte, cte, query->ctes)
        if (tree_is_write(cte->query))
            note_cte(survey, cte);
    Query body = *query;
    body.ctes = (Vec){0};
    return walk_query_children(&(Walker){note_expr, note_range, note_query, survey}, &body)
               ? WALK_STOP
               : WALK_PAST;
}

// ---- Governed tables that the tree does not show

// How a relation is used.
typedef struct Use {
    Survey *survey;
    bool reads;
    const Query *write; // whose target it is, or NULL
    Vec named;          // of Relation: those whose policies the other checks will see
    Map seen;
} Use;

static bool is_sink_of(Verifier *v, const Relation *relation, const Query *write) {
    Vec policies = policy_set_with_sink(v->policies, relation),
        actions = vec_copy(v->arena, write->actions);
    if (write->conflict)
        vec_push(v->arena, &actions, &write->conflict->action);
    // An update can move a row between partitions, which deletes it and inserts it.
    VEC_EACH (const Policy, policy, policies)
        VEC_EACH (const Action, action, actions)
            if (action->kind == ACTION_UPDATE || verifier_is_for(policy, action->kind))
                return true;
    return false;
}

static void refuse_if_governed(const Use *use, const Relation *relation) {
    Verifier *v = use->survey->v;
    Vec ancestry = verifier_ancestry(v, relation);
    VEC_EACH (const Relation, member, ancestry) {
        const Governing *governing = verifier_governing(v, member);
        bool source = use->reads && governing->judging.count + governing->hiding.count +
                                            governing->masking.count + governing->grouping.count >
                                        0;
        bool sink = use->write && is_sink_of(v, member, use->write);
        if ((source || sink) && !vec_has(use->named, member))
            verifier_fail(v, NULL, "a view or a parent table stands for a governed table");
    }
}

static void look_through(Use *use, const Relation *relation, bool children) {
    if (verifier_get(&use->seen, relation))
        return;
    verifier_put(use->survey->v, &use->seen, relation, relation);
    refuse_if_governed(use, relation);
    VEC_EACH (const Relation, child, relation->children)
        if (children)
            look_through(use, child, true);
    VEC_EACH (const Relation, base, relation->reads)
        if (relation->kind == RELATION_VIEW)
            look_through(use, base, true);
}

static void check_scan(Survey *survey, const Range *range) {
    const Relation *relation = range->relation;
    if ((range->only && relation->kind != RELATION_VIEW) || verifier_get(&survey->seen, relation))
        return;
    verifier_put(survey->v, &survey->seen, relation, relation);
    look_through(&(Use){survey, .reads = true, .named = verifier_ancestry(survey->v, relation)},
                 relation, true);
}

static void check_target(Survey *survey, const Query *write) {
    const Relation *relation = write->target->relation;
    bool inserts = write->kind == QUERY_INSERT || write->kind == QUERY_COPY_IN;
    Use use = {survey, .reads = !inserts || write->conflict, .write = write,
               .named = verifier_ancestry(survey->v, relation)};
    look_through(&use, relation,
                 inserts ? relation->kind == RELATION_PARTITIONED : !write->target->only);
    verifier_put(survey->v, &survey->written, write->target, write);
}

void survey_statement(Verifier *v, Query *statement) {
    Survey survey = {.v = v};
    note_query(statement, &survey);
    if (error_is_set(v->error))
        return;
    VEC_EACH (const Query, write, v->writes)
        check_target(&survey, write);
    VEC_EACH (const Range, range, v->scans)
        if (range->kind == RANGE_TABLE && !verifier_get(&survey.written, range))
            check_scan(&survey, range);
}
