#include "rewriter/enforce/write/update.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/sublink.h"
#include "rewriter/enforce/prepare/hide.h"
#include "rewriter/enforce/prepare/mask.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "rewriter/enforce/write/capped.h"
#include "rewriter/enforce/write/stored.h"
#include "rewriter/enforce/write/through.h"

#include <string.h>

static Output output_of(Enforcer *e, const Query *write) {
    const Relation *relation = write->target->relation;
    return (Output){.sink = relation,
                    .write = enforcer_query_writes(write),
                    .unassigned = stored_unassigned(e, relation, write->actions.items[0]),
                    .withheld = stored_withheld(e, relation, write->actions.items[0])};
}

// ---- In WHERE

static bool identifies_rows(const Key *key) {
    VEC_EACH (const Column, column, key->columns) {
        const Type *type = type_base(column->type);
        if (!column->not_null || !text_equal(type->schema, "pg_catalog"))
            return false;
    }
    return true;
}

// Returns a unique key of NOT NULL columns, the primary key if possible, or NULL if there is none.
static const Key *identifying_key(const Relation *relation) {
    const Key *best = NULL;
    VEC_EACH (const Key, key, relation->keys)
        if (identifies_rows(key) && (!best || key->primary))
            best = key;
    // A unique key does not reach into the children of a table that is not partitioned.
    return relation->children.count && relation->kind != RELATION_PARTITIONED ? NULL : best;
}

static bool is_column(const Expr *expr, const void *wanted) {
    const Expr *column = wanted;
    return expr->kind == EXPR_COLUMN && expr->range == column->range &&
           (expr->index == column->index || expr->index == COLUMN_WHOLE_ROW);
}

// Whether the statement reads the key by itself, so that the client has the privilege for it.
static bool reads_key(Enforcer *e, const Query *write, const Key *key) {
    VEC_EACH (const Column, column, key->columns) {
        int index = vec_find(write->target->relation->columns, column);
        if (!walk_query_any(write, is_column, make_column(e->arena, write->target, index)))
            return false;
    }
    return true;
}

static bool values_mention(const Subject *subject, Vec ranges) {
    VEC_EACH (const Expr, value, subject->values)
        if (walk_mentions(value, ranges))
            return true;
    return false;
}

// Whether KILL is judged in WHERE instead of in a stage. There, it may judge a version of the row
// that another transaction is replacing, as if this statement had come first. A stage waits for the
// new version, but needs a key to find it again, the privilege to read that key, and for a DELETE
// the UPDATE privilege. So WHERE is used where those may be missing (docs/rewriting.md, "Corners").
// A verdict that depends on the old row is worth the key's privilege. Other engines take no locks.
static bool may_kill_in_where(Enforcer *e, const Query *write, const Subject *subject) {
    const Relation *relation = write->target->relation;
    const Key *key = identifying_key(relation);
    if (write->from.count || relation->kind > RELATION_PARTITIONED)
        return false;
    if (e->portable)
        return !key;
    bool reads_old =
        subject->flow->count || values_mention(subject, VEC_OF(e->arena, write->target));
    return write->kind == QUERY_DELETE || !key || (!reads_old && !reads_key(e, write, key));
}

static bool only_remove(Vec policies) {
    VEC_EACH (const ActivePolicy, active, policies)
        if (active->policy->resolution != RESOLUTION_REMOVE)
            return false;
    return true;
}

// Whether the verdict can be evaluated for rows outside the client's WHERE: none of them is hidden,
// and each new value that the policies need is a constant or a parameter, which cannot fail on one.
static bool is_safe_anywhere(Enforcer *e, const Query *write, const bool *needed) {
    const Action *action = write->actions.items[0];
    const Relation *relation = write->target->relation;
    VEC_EACH (const Assignment, assignment, action->assignments)
        VEC_EACH (const Place, place, assignment->places)
            if (needed[place->column] && assignment->value->kind > EXPR_PARAM)
                return false;
    VEC_EACH (const Column, column, relation->columns)
        if (needed[column_at] && column->generated_sql)
            return false;
    return !hide_applies(e, relation);
}

// Whether the new values read FROM items that are not repeatable. The planner may copy a subquery's
// expression to each use of its column, so the verdict and the write would each evaluate their own.
static bool reads_unrepeatable_from(Enforcer *e, const Query *write, const Subject *subject) {
    Vec leaves = {0};
    tree_leaves(e->arena, write->from, &leaves);
    VEC_EACH (Range, leaf, leaves) {
        bool is_stored = leaf->kind == RANGE_TABLE && leaf->relation->kind != RELATION_VIEW;
        if (!is_stored && values_mention(subject, VEC_OF(e->arena, leaf)))
            return !repeatable_query(e, &(Query){.from = write->from});
    }
    return false;
}

// Adds the verdict to WHERE, or returns false if the write needs a stage. A verdict that can kill
// or fail must see only the client's rows, so it repeats their condition:
//     WHERE p   ->   WHERE p AND CASE WHEN p THEN <verdict> END
static bool judge_in_where(Enforcer *e, Query *write, Subject *subject, Vec policies) {
    const Action *action = write->actions.items[0];
    const bool *needed = stored_needed(e, write, policies, false);
    Vec caps = cap_take(e, &policies);
    bool kills = !only_remove(policies), safe = !kills && is_safe_anywhere(e, write, needed);
    if (resolution_has_udf(policies) || resolution_take(e, &policies, RESOLUTION_ASK).count ||
        !stored_row_inline(e, write, action, needed, subject))
        return false;
    bool may_kill = may_kill_in_where(e, write, subject);
    if ((kills && !may_kill) || reads_unrepeatable_from(e, write, subject) ||
        ((!safe || caps.count) && !repeatable_expr(e, write->where)) ||
        !capped_fits_where(e, write, caps, policies, may_kill))
        return false;
    Expr *picks = copy_expr(e->arena, write->where);
    Expr *verdict = resolution_inline(e, policies, subject, false);
    Expr *kept = caps.count ? copy_expr(e->arena, verdict) : NULL;
    if (!safe && picks && verdict)
        verdict = make_case(e->arena, copy_expr(e->arena, picks), verdict, NULL);
    write->where = make_and(e->arena, write->where, verdict);
    capped_add_to_where(e, write, caps, subject, picks, kept);
    return true;
}

// ---- With a stage

typedef struct Stage {
    Enforcer *e;
    Query *write;
    const Relation *relation;
    Range *old; // the target, as the stage scans it
    Query *rows;
    Range *result; // the stage, as the write reads it
    Vec keys;      // of Expr over the target: the first columns of the stage
    int *given;    // for each column of the relation: its column in the stage, or -1
} Stage;

// The columns by which the write finds a row of the stage again: a unique key, or else the ctid. A
// key is better. After waiting for another writer, the stage has the row's new version and the
// write's scan the old one, and their ctids differ.
static Vec row_keys(Enforcer *e, const Query *write) {
    Range *target = write->target;
    const Relation *relation = target->relation;
    const Key *best = identifying_key(relation);
    Vec keys = {0}, tables = stored_tables(e, write);
    VEC_EACH (const Relation, table, tables)
        if (table->kind != RELATION_TABLE && table->kind != RELATION_PARTITIONED)
            error_refuse(e->error, "Write to the table itself.",
                         "the rows of \"%s\" cannot be told apart, so this write cannot be judged",
                         table->name);
    for (int i = 0; best && i < best->columns.count; i++)
        vec_push(
            e->arena, &keys,
            make_column(e->arena, target, vec_find(relation->columns, best->columns.items[i])));
    if (!best)
        vec_push(e->arena, &keys, make_system_column(e->arena, target, "ctid"));
    if (!best && relation->children.count)
        vec_push(e->arena, &keys, make_system_column(e->arena, target, "tableoid"));
    return keys;
}

static WalkStep read_old(Expr **place, void *data) {
    const Stage *stage = data;
    if ((*place)->range == stage->write->target)
        (*place)->range = stage->old;
    return WALK_INTO;
}

// Redirects an expression from the write's target to the stage's scan of the same table.
static Expr *over_old(Stage *stage, Expr *expr) {
    walk_expr(&(Walker){.expr = read_old, .data = stage}, &expr);
    return expr;
}

// Moves one assigned value into the stage, and adds an assignment that reads it from there.
static void stage_value(Stage *stage, const Place *place, Expr *value, Vec *assignments) {
    Enforcer *e = stage->e;
    const Column *column = stored_column(stage->relation, place->column);
    if (value->kind != EXPR_DEFAULT && !(place->path && tree_is_untyped(value))) {
        int index = make_target(e->arena, stage->rows, stored_typed(e, column, value), NULL);
        stage->given[place->column] = index;
        value = make_column(e->arena, stage->result, index);
    }
    Assignment assignment = {VEC_OF(e->arena, place), value};
    vec_push(e->arena, assignments, arena_copy(e->arena, &assignment, sizeof assignment));
}

static void stage_values(Stage *stage, Action *action) {
    Enforcer *e = stage->e;
    const Site site = {.block = stage->rows};
    Vec assignments = {0};
    VEC_EACH (Assignment, assignment, action->assignments) {
        Expr *value = over_old(stage, assignment->value);
        bool several = assignment->places.count > 1;
        if (!several)
            sublink_value(e, &site, &value);
        Vec values = several ? sublink_row(e, &site, value->query) : VEC_OF(e->arena, value);
        if (values.count != assignment->places.count)
            error_set(e->error, SQLSTATE_SYNTAX,
                      "number of columns does not match number of values");
        for (int i = 0; !enforcer_failed(e) && i < values.count; i++)
            stage_value(stage, assignment->places.items[i], values.items[i], &assignments);
    }
    action->assignments = assignments;
}

// Adds to the stage the needed columns that the statement leaves alone, or sets to their default.
static void stage_other_columns(Stage *stage, Action *action, const bool *needed) {
    Enforcer *e = stage->e;
    VEC_EACH (Assignment, assignment, action->assignments) {
        const Place *place = stored_place(assignment);
        const Column *column = stored_column(stage->relation, place->column);
        stored_check_place(e, place, needed);
        if (assignment->value->kind != EXPR_DEFAULT || !needed[place->column] ||
            column->generated_sql)
            continue;
        stored_check_reset(e, column);
        stage->given[place->column] =
            make_target(e->arena, stage->rows, stored_default(e, stage->relation, column), NULL);
        assignment->value = make_column(e->arena, stage->result, stage->given[place->column]);
    }
    VEC_EACH (const Column, column, stage->relation->columns)
        if (needed[column_at] && stage->given[column_at] < 0 && !column->generated_sql)
            stage->given[column_at] = make_target(
                e->arena, stage->rows, stored_kept(e, stage->write, stage->old, column_at), NULL);
}

// Moves the write's FROM, WHERE and new values into the stage, which locks the target's rows.
static void begin_stage(Stage *stage) {
    Enforcer *e = stage->e;
    Arena *arena = e->arena;
    Query *write = stage->write, *rows = stage->rows;
    stage->old->written = false;
    vec_extend(arena, &rows->from, write->from);
    rows->where = over_old(stage, write->where);
    if (!e->portable) {
        Lock lock = {write->kind == QUERY_DELETE ? "UPDATE" : "NO KEY UPDATE", NULL,
                     VEC_OF(arena, make_column(arena, stage->old, COLUMN_WHOLE_ROW))};
        rows->locks = VEC_OF(arena, arena_copy(arena, &lock, sizeof lock));
    }
    VEC_EACH (const Expr, key, stage->keys)
        make_target(arena, rows, over_old(stage, copy_expr(arena, key)), NULL);
    Rewiring rewiring = layer_rewiring(e, write->from, rows, stage->result);
    e->in_update_where = write->kind == QUERY_UPDATE;
    sublink_condition(e, &(Site){.block = rows}, &rows->where);
    e->in_update_where = false;
    stage_values(stage, write->actions.items[0]);
    write->where = NULL;
    walk_query_exprs(&(Walker){.expr = layer_rewire, .data = &rewiring}, write);
}

// Keeps one row for each target row, with DISTINCT ON. Of several matching FROM rows a write uses
// only one, and that must be the one which is judged.
static Query *one_for_each_key(const Stage *stage) {
    Query *distinct = layer_wrap(stage->e, stage->rows, stage->rows->targets.count);
    for (int i = 0; i < stage->keys.count; i++)
        vec_push(stage->e->arena, &distinct->distinct_on, make_output(stage->e->arena, i));
    return distinct;
}

typedef struct Repaired {
    const Stage *stage;
    const int *stored;
} Repaired;

static WalkStep return_repaired(Expr **place, void *data) {
    const Repaired *repaired = data;
    const Stage *stage = repaired->stage;
    Arena *arena = stage->e->arena;
    // The function got the masked value, so what it returns needs no mask.
    Expr *unmasked = mask_origin(*place);
    if (unmasked && unmasked->range == stage->write->target)
        *place = unmasked;
    int index = (*place)->index;
    if ((*place)->range != stage->write->target || index == COLUMN_SYSTEM)
        return WALK_INTO;
    Vec fields = {0};
    VEC_EACH (const Column, column, stage->relation->columns)
        vec_push(arena, &fields,
                 make_cast(arena, make_column(arena, stage->result, repaired->stored[column_at]),
                           column->type));
    *place = index >= 0 && index < fields.count
                 ? fields.items[index]
                 : make_cast(arena, make_expr(arena, EXPR_ROW, fields),
                             tree_row_type(arena, stage->relation));
    return WALK_PAST;
}

// Makes an update store the row that a UDF returned, and a delete return it.
static void use_repaired(const Stage *stage, Vec policies, const int *stored) {
    Enforcer *e = stage->e;
    Action *action = stage->write->actions.items[0];
    VEC_EACH (const ActivePolicy, active, policies)
        if (active->policy->resolution == RESOLUTION_RELATION_UDF)
            error_refuse(
                e->error, "Delete the rows and insert them again.",
                "policy \"%s\" replaces the whole output, which an update or delete cannot follow",
                active->policy->name);
    if (action->kind == ACTION_DELETE) {
        VEC_EACH (Target, target, stage->write->targets)
            walk_expr(&(Walker){.expr = return_repaired, .data = &(Repaired){stage, stored}},
                      &target->expr);
        return;
    }
    Vec values = {0};
    for (int i = 0; i < stage->relation->columns.count; i++)
        vec_push(e->arena, &values, make_column(e->arena, stage->result, stored[i]));
    stored_assign_repaired(e, stage->relation, action, policies, values);
}

// The write's join may scan the stage again, and a cap must not see fewer rows the second time.
static Query *computed_once(Enforcer *e, Query *rows) {
    Cte *cte = ARENA_NEW(e->arena, Cte);
    *cte = (Cte){.name = "capped", .position = -1, .query = rows, .materialized = "MATERIALIZED"};
    Query *select = layer_wrap(e, rows, rows->targets.count);
    *layer_range(select) = *make_cte_range(e->arena, cte);
    select->ctes = VEC_OF(e->arena, cte);
    return select;
}

static void judge_in_stage(Enforcer *e, Query *write) {
    Arena *arena = e->arena;
    const Relation *relation = write->target->relation;
    Range *old = arena_copy(arena, write->target, sizeof *old);
    Query *rows = make_select(arena, old);
    Stage stage = {e,
                   write,
                   relation,
                   old,
                   rows,
                   make_query_range(arena, rows, "stage"),
                   row_keys(e, write),
                   ARENA_ARRAY(arena, int, relation->columns.count)};
    int *stored = ARENA_ARRAY(arena, int, relation->columns.count);
    memset(stage.given, -1, sizeof(int) * (size_t)relation->columns.count);
    begin_stage(&stage);

    Output output = output_of(e, write);
    Vec policies = resolution_policies(e, rows, &output);
    const bool *needed = stored_needed(e, write, policies, resolution_has_udf(policies));
    stage_other_columns(&stage, write->actions.items[0], needed);
    if (enforcer_failed(e))
        return;
    rows = write->from.count ? one_for_each_key(&stage) : rows;
    rows = stored_add_columns(e, rows, relation, needed, stage.given, stored, &output);
    stage.result->query = resolution_apply(e, rows, &output);
    if (resolution_has_udf(policies))
        use_repaired(&stage, policies, stored);
    if (!e->portable && cap_take(e, &policies).count)
        stage.result->query = computed_once(e, stage.result->query);
    write->from = VEC_OF(arena, stage.result);
    VEC_EACH (Expr, key, stage.keys)
        write->where = make_and(arena, write->where,
                                make_op(arena, key, "=", make_column(arena, stage.result, key_at)));
    flow_set(e, write, flow_from(e, write->from));
}

void update_enforce(Enforcer *e, Query *write, bool keep_witnesses) {
    for (int i = 0; i < write->from.count; i++)
        sublink_from_item(e, write, (Range **)&write->from.items[i]);
    Vec from = VEC_OF(e->arena, write->target);
    vec_extend(e->arena, &from, write->from);
    Output output = output_of(e, write);
    Subject subject = {.flow = flow_from(e, from), .sink = output.sink, .write = output.write};
    Vec policies = verdict_policies(e, &subject);
    bool staged = walk_query_exprs(&(Walker){.expr = pending_stop_walk, .data = e}, write);
    bool carries = subject.flow->count > 0 || subject.flow->merges;
    staged |= through_needs_stage(e, write, identifying_key(write->target->relation));
    if (!staged && policies.count == 0 && !(keep_witnesses && carries))
        return;
    enforcer_refuse_cursor(e, write);
    // RETURNING sees the new row, so only a stage still has the old one for a later verdict.
    if (staged || (keep_witnesses && carries) || !judge_in_where(e, write, &subject, policies))
        judge_in_stage(e, write);
}
