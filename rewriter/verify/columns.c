#include "rewriter/verify/columns.h"

#include "base/text.h"
#include "rewriter/verify/gates.h"
#include "rewriter/verify/stage.h"
#include "sql/bind/stored_columns.h"

// The way by which a value has been reached.
typedef struct Way {
    Verifier *v;
    Map *followed;
    Vec verdicts;   // of Expr: those of MASK policies that are true on it
    bool every;     // all columns count. Otherwise only the client's do, and what lies below them
    bool used;      // it shapes the result, and is not just selected by some subquery
    bool of_client; // the client wrote this column, or one that passes it on
} Way;

static WalkStep follow_expr(Expr **place, void *data);

static void follow(Way way, const Expr *expr) {
    Expr *root = (Expr *)expr;
    walk_expr(&(Walker){.expr = follow_expr, .data = &way}, &root);
}

// ---- At a scan

static bool masks(const Policy *policy, const char *name) {
    VEC_EACH (const ColumnMask, mask, policy->masks)
        if (text_equal(mask->column, name))
            return true;
    return false;
}

static bool has_passed(const Way *way, const Policy *policy, const Range *scan) {
    Verifier *v = way->v;
    VEC_EACH (const Expr, verdict, way->verdicts)
        if (verdict->label->policy == policy &&
            (verifier_reading(v, policy)->sources.count == 0 ||
             marks_both(v->arena, lineage_of(v, verdict), lineage_mark(v, scan))))
            return true;
    return false;
}

static void check_idle(Verifier *v, Vec idle, const Range *scan, const Column *column) {
    Vec names = stored_columns_inputs(v->arena, verifier_scanned(scan), column);
    vec_push(v->arena, &names, column->name);
    VEC_EACH (const Source, source, idle)
        VEC_EACH (const char, name, names)
            if (vec_find_text(source->columns, name) >= 0)
                verifier_fail(v, NULL, "a listed column is used, and its source does not count");
}

static void check_scan(const Way *way, const Range *scan, const Column *column) {
    Verifier *v = way->v;
    Vec ancestry = verifier_ancestry(v, verifier_scanned(scan));
    VEC_EACH (const Relation, source, ancestry)
        VEC_EACH (const Policy, policy, verifier_governing(v, source)->masking)
            if (masks(policy, column->name) && !has_passed(way, policy, scan))
                verifier_fail(v, policy, "a real value gets past its mask");
    if (way->used && way->of_client && scan->idle_sources.count)
        check_idle(v, scan->idle_sources, scan, column);
}

// The same for a column that is read through a mention of a CTE.
static void check_mention(Verifier *v, const Expr *column) {
    const Expr *origin = lineage_trace(v, column).expr;
    const Relation *scanned = origin->kind == EXPR_COLUMN ? verifier_scanned(origin->range) : NULL;
    if (scanned && origin->index >= 0 && origin->index < scanned->columns.count)
        check_idle(v, column->range->idle_sources, origin->range,
                   scanned->columns.items[origin->index]);
}

// ---- On the way down

// Whether this part has not been followed in such a way before.
static bool is_new(const Way *way, const void *part) {
    const uintptr_t key[] = {(uintptr_t)part, way->used, way->of_client};
    void **place = map_place(way->v->arena, way->followed, key, sizeof key);
    bool first = !*place;
    *place = (void *)part;
    return first;
}

static void follow_column(Way way, const Expr *column);

// A verdict holds for a column that is only passed on. Any other value needs verdicts of its own.
static void follow_target(Way way, const Query *query, int index) {
    if (!query || index >= query->targets.count)
        return;
    const Expr *expr = tree_target(query, index)->expr;
    if (verifier_is(expr, EXPR_FORM, "COALESCE") && expr->args.count == 1 && !expr->label)
        expr = tree_arg(expr, 0);
    bool passes = expr && expr->kind == EXPR_COLUMN && !expr->label;
    way.every = true;
    if (!passes)
        way.verdicts = (Vec){0};
    if (way.verdicts.count == 0 && !is_new(&way, tree_target(query, index)))
        return;
    if (passes) {
        follow_column(way, expr);
        return;
    }
    follow_target(way, query->left, index);
    follow_target(way, query->right, index);
    way.of_client = false;
    follow(way, expr);
    VEC_EACH (const Expr, row, query->rows)
        if (index < row->args.count)
            follow(way, tree_arg(row, index));
}

static void follow_targets(Way way, const Query *query) {
    for (int i = 0; query && i < query->targets.count; i++)
        follow_target(way, query, i);
}

static void follow_column(Way way, const Expr *column) {
    const Range *range = column->range;
    const Relation *scanned = verifier_scanned(range);
    bool whole = column->index == COLUMN_WHOLE_ROW;
    way.of_client |= column->of_client;
    for (int i = 0; scanned && i < scanned->columns.count; i++)
        if (whole || i == column->index)
            check_scan(&way, range, scanned->columns.items[i]);
    if (range->cte && range->idle_sources.count && way.used && way.of_client)
        check_mention(way.v, column);
    if (whole)
        follow_targets(way, tree_range_query(range));
    else if (column->index >= 0)
        follow_target(way, tree_range_query(range), column->index);
    VEC_EACH (const RangeCall, call, range->calls)
        if (is_new(&way, call))
            follow((Way){way.v, way.followed, .every = true, .used = way.used}, call->call);
}

static bool is_mask(const Expr *expr) {
    const Label *label = verifier_is_choice(expr) ? tree_arg(expr, 0)->label : NULL;
    return label && label->parts == 1 && label->policy->resolution == RESOLUTION_MASK &&
           tree_arg(expr, 2)->in_constraint;
}

// The clauses of a subquery are followed with those of all other blocks.
static WalkStep follow_expr(Expr **place, void *data) {
    Way way = *(const Way *)data;
    const Expr *expr = *place;
    if (expr->label)
        return WALK_PAST;
    if (is_mask(expr)) {
        way.verdicts = vec_copy(way.v->arena, way.verdicts);
        vec_push(way.v->arena, &way.verdicts, tree_arg(expr, 0));
        follow(way, tree_arg(expr, 1));
        return WALK_PAST;
    }
    if (expr->kind == EXPR_COLUMN && (way.every || expr->of_client))
        follow_column(way, expr);
    if (!expr->query)
        return WALK_INTO;
    if (expr->sublink != SUBLINK_EXISTS && (way.every || expr->of_client))
        follow_targets(way, expr->query);
    walk_exprs(&(Walker){.expr = follow_expr, .data = data}, expr->args);
    return WALK_PAST;
}

// ---- Where to start

static void follow_range(Way way, const Range *range) {
    VEC_EACH (const RangeCall, call, range->calls)
        follow(way, call->call);
    follow(way, range->on);
    if (range->kind == RANGE_JOIN) {
        follow_range(way, range->left);
        follow_range(way, range->right);
    }
}

// The passes turn DISTINCT and IN into a GROUP BY, whose keys are their own columns. Such a key is
// followed if it stands for one of the client's.
static void follow_key(Way way, const Expr *key) {
    while (key && key->kind == EXPR_COLUMN && !key->of_client) {
        const Query *query = tree_range_query(key->range);
        if (!query || query->kind != QUERY_SELECT || key->index < 0)
            return;
        key = tree_target(query, key->index)->expr;
    }
    follow(way, key);
}

static void follow_block(Way way, const Query *block) {
    // A select list is a use only if something reads it, but must be masked in any case.
    VEC_EACH (const Target, target, block->targets)
        if (target->expr && target->expr->kind != EXPR_COLUMN)
            follow(way, target->expr);
    way.used = true;
    VEC_EACH (const Expr, sort, block->order)
        if (tree_arg(sort, 0)->kind == EXPR_OUTPUT && tree_arg(sort, 0)->of_client)
            follow_target(way, block, tree_arg(sort, 0)->index);
    VEC_EACH (const Expr, key, block->group)
        follow_key(way, key);
    VEC_EACH (const Target, target, block->targets)
        if (block->distinct)
            follow_key(way, target->expr);
    if (block->kind == QUERY_SET && (block->set != SET_UNION || !block->all))
        follow_targets(way, block);
    Query clauses = *block;
    clauses.targets = (Vec){0};
    if (block->kind != QUERY_COPY_IN)
        walk_query_exprs(&(Walker){.expr = follow_expr, .data = &way}, &clauses);
    VEC_EACH (const Range, range, block->from)
        follow_range(way, range);
}

// ---- Updates

static bool reads_column(const Expr *expr, const void *wanted) {
    const Expr *column = wanted;
    return expr->kind == EXPR_COLUMN && expr->range == column->range &&
           (expr->index == COLUMN_WHOLE_ROW || expr->index == column->index);
}

static bool is_masked_column(const Expr *expr, const void *data) {
    const Policy *policy = data;
    const Range *row = ((const Source *)policy->sources.items[0])->row;
    return expr->kind == EXPR_COLUMN && expr->range == row &&
           (expr->index == COLUMN_WHOLE_ROW ||
            (expr->index >= 0 && masks(policy, tree_column_name(row, expr->index))));
}

static bool is_named(const Policy *policy, const char *name) {
    Range *row = ((const Source *)policy->sources.items[0])->row;
    const Expr column = {.range = row, .index = tree_find_column(row->relation, name)};
    if (column.index < 0)
        return false;
    VEC_EACH (const ColumnMask, mask, policy->masks)
        if (walk_any(mask->value, reads_column, &column) &&
            walk_any(mask->value, is_masked_column, policy))
            return true;
    return masks(policy, name) || walk_any(policy->constraint, reads_column, &column);
}

// Whether these columns (of text) include `name`, and one that the policy names.
static bool ties(const Policy *policy, Vec columns, const char *name) {
    VEC_EACH (const char, other, columns)
        if (is_named(policy, other))
            return vec_find_text(columns, name) >= 0;
    return false;
}

static bool is_guarded(Verifier *v, const Policy *policy, const Relation *table, const char *name) {
    bool guarded = is_named(policy, name);
    VEC_EACH (const char, check, table->checks)
        guarded |= ties(policy, stored_columns_read(v->arena, table, check), name);
    VEC_EACH (const Column, column, table->columns) {
        Vec columns = stored_columns_inputs(v->arena, table, column);
        vec_push(v->arena, &columns, column->name);
        guarded |= ties(policy, columns, name);
    }
    return guarded;
}

// The stop of a plain UPDATE is labelled with a copy of the policy.
static bool is_stopped(Verifier *v, const Query *write, const Action *action,
                       const Policy *policy) {
    Vec gates = gates_of_condition(v, write, action->condition);
    if (write->kind == QUERY_UPDATE)
        vec_extend(v->arena, &gates,
                   stage_finds_rows(v, write) ? gates_passed(v, write) : gates_of_block(v, write));
    const Relation *source = ((const Source *)policy->sources.items[0])->row->relation;
    VEC_EACH (const Gate, gate, gates)
        if (gate->effect == EFFECT_STOP && gate->label->policy->constraint == policy->constraint &&
            gates_covered(v, gate, source))
            return true;
    return false;
}

static void demand_stop(Verifier *v, const Query *write, const Action *action,
                        const Policy *policy) {
    const Relation *table = write->target->relation;
    if (is_stopped(v, write, action, policy))
        return;
    VEC_EACH (const Assignment, assignment, action->assignments)
        VEC_EACH (const Place, place, assignment->places)
            if (is_guarded(v, policy, table, tree_column_name(write->target, place->column)))
                verifier_fail(v, policy, "an update could store or lift a mask");
}

static void check_action(Way way, const Query *write, const Action *action) {
    Verifier *v = way.v;
    VEC_EACH (const Assignment, assignment, action->assignments)
        follow(way, assignment->value);
    Vec ancestry = verifier_ancestry(v, write->target->relation);
    VEC_EACH (const Relation, source, ancestry)
        VEC_EACH (const Policy, policy, verifier_governing(v, source)->masking)
            if (action->kind == ACTION_UPDATE)
                demand_stop(v, write, action, policy);
}

static bool has_column_rules(Verifier *v) {
    VEC_EACH (const Range, scan, v->scans) {
        Vec ancestry = verifier_ancestry(v, verifier_scanned(scan));
        VEC_EACH (const Relation, source, ancestry)
            if (verifier_governing(v, source)->listed ||
                verifier_governing(v, source)->masking.count)
                return true;
    }
    return false;
}

void columns_check(Verifier *v, const Statement *statement) {
    if (!has_column_rules(v))
        return;
    Map followed = {0};
    const Way released = {v, &followed, .every = true, .used = true};
    follow_targets(released, statement->query);
    VEC_EACH (const Query, write, v->writes) {
        follow_targets(released, write->source);
        VEC_EACH (const Action, action, write->actions)
            check_action(released, write, action);
        if (write->conflict)
            check_action(released, write, &write->conflict->action);
    }
    VEC_EACH (const Query, block, v->blocks)
        follow_block((Way){.v = v, .followed = &followed}, block);
}
