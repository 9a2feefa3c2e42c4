#include "proxy/cli/pretend.h"

#include "policy/session/supplied.h"
#include "proxy/identity/jwt.h"
#include "proxy/plan/plan.h"

static const char *const *literals_for(Arena *arena, const Plan *plan, Jwt *token, Error *error) {
    const char **literals = ARENA_ARRAY(arena, const char *, plan->value_count);
    for (const PlanStep *own = plan->steps; own < plan->steps + plan->step_count; own++)
        VEC_EACH (const Supplied, supplied, own->step.supplied) {
            const char **literal = &literals[own->first_value + supplied_at];
            if (supplied->kind != SUPPLY_CLAIM) {
                *literal = arena_printf(arena, "$%d", own->step.parameters + supplied_at + 1);
                continue;
            }
            const char *value = jwt_claim(token, supplied->arguments.items[0]);
            *literal =
                plan_literal(arena, value ? supplied_pin(arena, supplied, value, error) : NULL);
        }
    return literals;
}

const char *pretend_claims(Arena *arena, const Snapshot *snapshot, const RewriteRequest *request,
                           const Rewrite *rewrite, Vec claims, Error *error) {
    Jwt *token = jwt_pretend(claims, error);
    if (!token)
        return NULL;
    Plan *plan = plan_new(snapshot, request, rewrite);
    const char *sql = rewrite->outcome == REWRITE_PASS ? request->sql : rewrite->printed.text;
    if (plan->value_count) {
        Skeleton skeleton = {0};
        Buf out = {0};
        skeleton_scan(&skeleton, plan->source);
        plan_render(plan, plan->source, plan->source_length, &skeleton,
                    literals_for(arena, plan, token, error), &out);
        skeleton_free(&skeleton);
        sql = buf_finish(&out, arena);
    }
    plan_release(plan);
    jwt_release(token);
    return error_is_set(error) ? NULL : sql;
}
