#include "rewriter/verify/values.h"

#include "base/text.h"

// A column of the output or of a stored row.
typedef struct Value {
    const char *name;
    const Expr *expr;
} Value;

static void add_value(Verifier *v, Vec *values, const char *name, const Expr *expr) {
    if (expr)
        vec_push(v->arena, values, arena_copy(v->arena, &(Value){name, expr}, sizeof(Value)));
}

static Vec assigned_values(Verifier *v, const Query *write, const Action *action) {
    Vec values = {0};
    const Query *source = action == write->actions.items[0] ? write->source : NULL;
    VEC_EACH (const Assignment, assignment, action->assignments) {
        const Place *place = assignment->places.items[0];
        const Column *column = write->target->relation->columns.items[place->column];
        const Expr *value = assignment->value;
        if (source && assignment_at < source->targets.count)
            value = tree_target(source, assignment_at)->expr;
        bool ignored = column->identity && text_equal(action->overriding, "USER");
        if (assignment->places.count == 1 && !column->generated_sql && !ignored)
            add_value(v, &values, column->name, value);
    }
    return values;
}

static Vec output_values(Verifier *v, const Statement *statement) {
    Vec values = {0}, listed = statement->created_columns;
    VEC_EACH (const Target, target, statement->query->targets)
        add_value(v, &values, target_at < listed.count ? listed.items[target_at] : target->name,
                  target->expr);
    return values;
}

// The place in a select list where the value is computed, or NULL. The rows of a set operation or
// of VALUES compute it in several places, so there it is their common column.
static const Target *place_of(Verifier *v, const Value *value) {
    Trace trace = lineage_trace(v, value->expr);
    const Expr *column = trace.expr;
    if (column->kind != EXPR_COLUMN || column->index < 0 ||
        (trace.block && trace.block->aggregated))
        return trace.target;
    const Query *query = tree_range_query(column->range);
    return query && (query->kind == QUERY_SET || query->rows.count) &&
                   column->index < query->targets.count
               ? tree_target(query, column->index)
               : trace.target;
}

static void mark_values(Verifier *v, Vec values) {
    VEC_EACH (const Value, value, values) {
        const Target *target = place_of(v, value);
        if (target)
            verifier_mark(v, target);
    }
}

void values_mark(Verifier *v, const Statement *statement) {
    mark_values(v, output_values(v, statement));
    VEC_EACH (const Query, write, v->writes)
        VEC_EACH (const Action, action, write->actions)
            mark_values(v, assigned_values(v, write, action));
}

static bool judges(Verifier *v, const Gate *gate, const Value *value) {
    if (gate->in_action)
        return !walk_is_volatile(value->expr) &&
               !marks_without(v->arena, lineage_of(v, value->expr),
                              marks_either(v->arena, gate->reads, gate->joined));
    const Target *target = place_of(v, value);
    return verifier_reads_fence(gate->block) && target &&
           !marks_without(v->arena, verifier_mark(v, target), gate->reads);
}

static void check_values(Verifier *v, Vec values, Vec gates, const Relation *sink) {
    // What a UDF returns is trusted, and takes the place of what was judged.
    VEC_EACH (const Gate, gate, gates)
        if (gate->effect == EFFECT_REPAIR)
            return;
    Map by_policy = gates_by_policy(v, gates);
    MAP_EACH (entry, by_policy) {
        const Vec *own = entry->value;
        const Policy *policy = ((const Gate *)own->items[0])->label->policy;
        Vec read = policy->sink || policy->output ? verifier_reading(v, policy)->columns : (Vec){0};
        for (int i = 0; read.count && i < values.count; i++) {
            const Value *value = values.items[i];
            bool wanted = false, judged = false;
            if (!value->name || vec_find_text(read, value->name) < 0)
                continue;
            VEC_EACH (const Gate, gate, *own) {
                wanted |= gate->label->sink == sink;
                judged |= gate->label->sink == sink && judges(v, gate, value);
            }
            if (wanted && !judged)
                verifier_fail(v, policy, "the value that is judged is not the one released");
        }
    }
}

void values_check_action(Verifier *v, const Query *write, const Action *action, Vec gates) {
    check_values(v, assigned_values(v, write, action), gates, write->target->relation);
}

void values_check_output(Verifier *v, const Statement *statement) {
    if (statement->query->kind == QUERY_SELECT)
        check_values(v, output_values(v, statement), gates_passed(v, statement->query), NULL);
}
