#include "rewriter/observe/letters.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/verdict.h"

#include <string.h>

// A label claims that a condition is enforced.
static WalkStep drop_label(Expr **place, void *unused) {
    (void)unused;
    (*place)->label = NULL;
    return WALK_INTO;
}

Vec letters_conditions(Enforcer *e, Vec watched, const Subject *subject) {
    Vec policies = verdict_policies(e, subject), conditions = {0};
    VEC_EACH (const Watched, one, watched) {
        Expr *passes = NULL;
        VEC_EACH (ActivePolicy, active, policies)
            if (strcmp(active->policy->name, one->report->name) == 0)
                passes = make_and(e->arena, passes, verdict_of(e, active, subject));
        // It applies to the statement, so its rows are then out of sight, as in an enforced total.
        if (!passes)
            error_refuse(e->error, "", "the policy's rows cannot be followed");
        walk_expr(&(Walker){.expr = drop_label}, &passes);
        vec_push(e->arena, &conditions, passes ? passes : make_bool(e->arena, true));
    }
    return conditions;
}

Query *letters_judge(Enforcer *e, Vec watched, Query *query, const Output *output) {
    int width = query->targets.count;
    Query *block = layer_wrap(e, query, width);
    Subject subject = {.flow = flow_of(e, block),
                       .sink = output->sink,
                       .write = output->write,
                       .names = output->names,
                       .whole = query};
    for (int i = 0; i < width; i++)
        vec_push(e->arena, &subject.values, tree_target(block, i)->expr);
    Vec policies = verdict_policies(e, &subject), caps = cap_take(e, &policies);
    if (caps.count) {
        Judged judged = cap_begin(e, block, subject);
        cap_aggregate(&judged, caps);
        subject = judged.subject;
        subject.whole = NULL;
        block = judged.query;
        block->targets.count = width;
    }
    Vec conditions = letters_conditions(e, watched, &subject);
    VEC_EACH (Expr, passes, conditions)
        make_target(e->arena, block, passes, NULL);
    return block;
}

Vec letters_take(Enforcer *e, Vec watched, Query *block) {
    Vec conditions = {0};
    int first = block->targets.count - watched.count;
    for (int i = first; i < block->targets.count; i++)
        vec_push(e->arena, &conditions, tree_target(block, i)->expr);
    block->targets.count = first;
    return conditions;
}

Expr *letters_text(Enforcer *e, Vec watched, Vec conditions) {
    Arena *arena = e->arena;
    Expr *text = NULL;
    VEC_EACH (const Watched, one, watched) {
        Expr *letter =
            make_case(arena, conditions.items[one_at], make_string(arena, OBSERVATION_PASSES),
                      make_string(arena, OBSERVATION_VIOLATES));
        if (one->unsettled)
            letter = make_case(arena, copy_expr(arena, one->unsettled),
                               make_string(arena, OBSERVATION_UNSETTLED), letter);
        text = text ? make_op(arena, text, "||", letter) : letter;
    }
    return text;
}
