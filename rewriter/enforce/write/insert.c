#include "rewriter/enforce/write/insert.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/repair.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "rewriter/enforce/write/action.h"
#include "rewriter/enforce/write/capped.h"
#include "rewriter/enforce/write/stored.h"
#include "rewriter/enforce/write/through.h"
#include "rewriter/enforce/write/upsert.h"
#include "sql/tree/infer.h"

#include <string.h>

typedef struct Insert {
    Enforcer *e;
    Query *write;
    Action *action;
    const Relation *relation;
    Query *rows;  // its first columns are those of the action's assignments
    bool repairs; // a UDF replaces the rows
    bool single;  // there is at most one row
    int *stored;  // for each column of the relation: where `rows` has it as stored, or -1
    Vec withheld; // of text: the columns that are left to their defaults in spite of a UDF
} Insert;

static const Column *column_of(const Insert *insert, int assignment) {
    return stored_column(insert->relation,
                         stored_place(insert->action->assignments.items[assignment])->column);
}

// ---- Making the source a query that can stand alone

static bool is_always_default(const Insert *insert, int index) {
    if (column_of(insert, index)->identity && text_equal(insert->action->overriding, "USER"))
        return insert->rows->kind == QUERY_VALUES;
    VEC_EACH (const Expr, row, insert->rows->rows)
        if (tree_arg(row, index)->kind != EXPR_DEFAULT)
            return false;
    return insert->rows->kind == QUERY_VALUES;
}

// Drops the columns that are DEFAULT in every row of VALUES, which means the same as omitting them.
static void drop_default_columns(Insert *insert) {
    for (int i = insert->action->assignments.count - 1; i >= 0; i--) {
        if (!is_always_default(insert, i))
            continue;
        vec_remove(&insert->action->assignments, i);
        vec_remove(&insert->rows->targets, i);
        VEC_EACH (Expr, row, insert->rows->rows)
            vec_remove(&row->args, i);
    }
}

// Types one value of VALUES. INSERT converts each value to its column's type by itself, but VALUES
// in a subquery needs one type for all rows. A cast is added only where assignment is known to make
// the same one, since an explicit cast accepts more.
static Expr *listed_value(const Insert *insert, const Column *column, Expr *value) {
    Enforcer *e = insert->e;
    if (value->kind == EXPR_DEFAULT)
        value = stored_default(e, insert->relation, column);
    const Type *wanted = type_base(column->type), *own = type_base(infer_type(e->arena, value));
    if (tree_is_untyped(value) || value->kind == EXPR_ROW || insert->rows->rows.count == 1 ||
        type_same(own, wanted))
        return stored_typed(e, column, value);
    if (wanted->category == 'S' ||
        (own && own->category == wanted->category && strchr("ND", own->category)))
        return make_cast(e->arena, value,
                         e->portable && wanted->category != 'S'
                             ? wanted
                             : type_without_modifiers(e->arena, wanted));
    return value;
}

static void type_values(Insert *insert) {
    Enforcer *e = insert->e;
    Query *rows = insert->rows;
    VEC_EACH (const Assignment, assignment, insert->action->assignments) {
        const Column *column = column_of(insert, assignment_at);
        if (stored_place(assignment)->path)
            continue;
        VEC_EACH (Expr, row, rows->rows)
            row->args.items[assignment_at] =
                listed_value(insert, column, tree_arg(row, assignment_at));
        Target *target = tree_target(rows, assignment_at);
        if (rows->kind == QUERY_SELECT && !layer_has_grouping_sets(rows))
            target->expr = stored_typed(e, column, target->expr);
    }
}

static void prepare_source(Insert *insert) {
    insert->rows =
        insert->write->source ? insert->write->source : make_select(insert->e->arena, NULL);
    drop_default_columns(insert);
    type_values(insert);
    if (insert->rows->kind == QUERY_VALUES && insert->rows->rows.count == 1)
        normalise_single_row(insert->rows);
    if (insert->rows->kind == QUERY_VALUES && insert->rows->targets.count == 0)
        layer_export(insert->e, insert->rows, make_bool(insert->e->arena, true), NULL);
    insert->rows = normalise_query(insert->e, insert->rows);
}

// ---- The stored row

// Adds OVERRIDING SYSTEM VALUE, so that the stage may supply an identity column's next value. That
// would also let the client set an ALWAYS column, so this raises PostgreSQL's error for that.
static void allow_identity(Insert *insert) {
    for (int i = 0; !insert->action->overriding && i < insert->action->assignments.count; i++)
        if (column_of(insert, i)->identity == 'a')
            error_set(insert->e->error, "428C9",
                      "cannot insert a non-DEFAULT value into column \"%s\"",
                      column_of(insert, i)->name);
    insert->action->overriding = "SYSTEM";
}

// Whether the stage must supply a default to the INSERT. Naming the column takes a privilege that
// the client may lack, so a default that the backend is sure to compute alike is left to it.
static bool supplies_default(const Insert *insert, const Column *column) {
    Enforcer *e = insert->e;
    return (insert->repairs && vec_find_text(insert->withheld, column->name) < 0) ||
           !repeatable_expr(e, stored_default(e, insert->relation, column));
}

// Adds to the stage the defaults of the needed columns that the client left out. Returns, for each
// column of the relation, its position in the stage or -1.
static int *add_defaults(Insert *insert, const bool *needed) {
    Enforcer *e = insert->e;
    const Relation *relation = insert->relation;
    Action *action = insert->action;
    bool ignores_identity = text_equal(action->overriding, "USER");
    int *given = ARENA_ARRAY(e->arena, int, relation->columns.count);
    memset(given, -1, sizeof(int) * (size_t)relation->columns.count);
    VEC_EACH (const Assignment, assignment, action->assignments) {
        stored_check_place(e, stored_place(assignment), needed);
        given[stored_place(assignment)->column] = assignment_at;
    }
    Query *rows = insert->rows = layer_wrap(e, insert->rows, action->assignments.count);
    VEC_EACH (const Column, column, relation->columns) {
        bool ignored = column->identity && ignores_identity && given[column_at] >= 0;
        if (ignored)
            tree_target(rows, given[column_at])->expr = stored_default(e, relation, column);
        else if (!needed[column_at] || given[column_at] >= 0 || column->generated_sql ||
                 !supplies_default(insert, column))
            continue;
        if (column->identity == 'a' || ignores_identity)
            allow_identity(insert);
        if (!ignored) {
            given[column_at] =
                make_target(e->arena, rows, stored_default(e, relation, column), NULL);
            vec_push(e->arena, &action->assignments,
                     stored_assignment(e, relation, column_at, NULL));
        }
    }
    VEC_EACH (const Column, column, relation->columns)
        if (needed[column_at] && given[column_at] < 0 && !column->generated_sql)
            given[column_at] =
                make_target(e->arena, rows, stored_default(e, relation, column), NULL);
    return given;
}

// Judges the proposed rows of an upsert. Every violation kills, because dropping such a row could
// also drop the update that it would have caused.
static Query *judge_proposed(const Insert *insert, const Output *output, Vec policies) {
    Enforcer *e = insert->e;
    Query *rows = insert->rows;
    Vec together = cap_take(e, &policies);
    Vec shared = capped_take_shared(e, insert->write, insert->single, &together);
    vec_extend(e->arena, &together, resolution_take(e, &policies, RESOLUTION_ASK));
    if (policies.count + shared.count == 0)
        return resolution_apply_together(e, rows, output, together);
    int width = rows->targets.count;
    rows->fence = true;
    Query *block = layer_wrap(e, rows, width);
    Subject subject = {.flow = flow_of(e, block),
                       .sink = output->sink,
                       .write = SINK_INSERT,
                       .names = output->names};
    for (int i = 0; i < width; i++)
        vec_push(e->arena, &subject.values, tree_target(block, i)->expr);
    Expr *kept = resolution_inline(e, policies, &subject, true);
    Expr *counted = capped_in_action(e, insert->write, shared, &subject, false, NULL);
    int verdict = make_target(e->arena, block, stop_only_if(e, kept, counted), NULL);
    block->fence = true;
    Query *outer = layer_wrap(e, block, width);
    outer->where = make_column(e->arena, layer_range(outer), verdict);
    return resolution_apply_together(e, outer, output, together);
}

// ---- RETURNING, for another query to read

typedef struct Returned {
    const Insert *insert;
    bool *needed;
    Range *rows;
} Returned;

static WalkStep need_returned(Expr **place, void *data) {
    const Returned *returned = data;
    const Expr *expr = *place;
    const Insert *insert = returned->insert;
    if (expr->kind != EXPR_COLUMN || expr->range != insert->write->target)
        return WALK_INTO;
    if (expr->index == COLUMN_SYSTEM)
        error_refuse(insert->e->error, "Send the INSERT by itself.",
                     "with a system column, the rows that an INSERT returns cannot "
                     "be followed into another query");
    for (int i = 0; i < insert->relation->columns.count; i++)
        returned->needed[i] = true;
    return WALK_INTO;
}

static Expr *returned_column(const Returned *returned, int index) {
    Arena *arena = returned->insert->e->arena;
    Expr *value = make_column(arena, returned->rows, returned->insert->stored[index]);
    const Type *type = stored_column(returned->insert->relation, index)->type;
    return type->base ? make_cast(arena, value, type) : value;
}

static WalkStep read_returned(Expr **place, void *data) {
    const Returned *returned = data;
    Arena *arena = returned->insert->e->arena;
    const Relation *relation = returned->insert->relation;
    if ((*place)->kind != EXPR_COLUMN || (*place)->range != returned->insert->write->target)
        return WALK_INTO;
    Vec fields = {0};
    for (int i = 0; (*place)->index < 0 && i < relation->columns.count; i++)
        vec_push(arena, &fields, returned_column(returned, i));
    *place = fields.count ? make_cast(arena, make_expr(arena, EXPR_ROW, fields),
                                      tree_row_type(arena, relation))
                          : returned_column(returned, (*place)->index);
    return WALK_PAST;
}

// Moves the write's own CTEs to the top of the statement, where the queries beside it can see them.
static void lift_ctes(Enforcer *e, Query *write) {
    vec_extend(e->arena, &e->added_ctes, write->ctes);
    e->added_recursion |= write->recursive;
    write->ctes = (Vec){0};
}

// Moves the stage into a CTE, so that more than the INSERT can read it.
static Cte *share_stage(Insert *insert) {
    Enforcer *e = insert->e;
    Query *write = insert->write;
    lift_ctes(e, write);
    Cte *stage = enforcer_add_cte(e, "stage", insert->rows, "MATERIALIZED");
    *layer_range(write->source) = *make_cte_range(e->arena, stage);
    return stage;
}

// Reads the returned rows from the stage, which has their witnesses. RETURNING sees only the table.
//     WITH stage AS MATERIALIZED (<the judged rows>), inserted AS (INSERT INTO t SELECT FROM stage)
//     SELECT <the RETURNING list> FROM stage
static Query *return_from_stage(Insert *insert, Returned *returned) {
    Enforcer *e = insert->e;
    Query *write = insert->write;
    Cte *stage = share_stage(insert);
    returned->rows = make_cte_range(e->arena, stage);
    Query *select = make_select(e->arena, returned->rows);
    select->targets = write->targets;
    write->targets = (Vec){0};
    walk_query_exprs(&(Walker){.expr = read_returned, .data = returned}, select);
    enforcer_add_cte(e, "inserted", write, NULL);
    return select;
}

// ---- The statement

// Makes the stage the source of the INSERT. After a UDF, the repaired values take the client's
// place.
static void write_from_rows(Insert *insert) {
    Enforcer *e = insert->e;
    Action *action = insert->action;
    Query *source = layer_wrap(e, insert->rows, action->assignments.count);
    for (int i = 0; insert->repairs && i < action->assignments.count; i++)
        tree_target(source, i)->expr->index =
            insert->stored[stored_place(action->assignments.items[i])->column];
    insert->write->source = source;
}

static bool needs_judging(Enforcer *e, const Query *write) {
    Subject subject = {
        .flow = flow_product(e, (Vec){0}), .sink = write->target->relation, .write = SINK_INSERT};
    bool old_counts = write->conflict && enforcer_has_slot(e, write->target->relation);
    return verdict_policies(e, &subject).count || through_applies(e, write) ||
           (write->source && enforcer_count_scans(e, write->source, NULL)) ||
           (write->source && (write->targets.count || old_counts) &&
            enforcer_needs_witnesses(e, write->source));
}

// Keeps the INSERT from naming, for a UDF's sake, columns that the client may not write. A tuple
// function gets such a default if it is repeatable, and may not change it. Any other is left out of
// `needed`, and so of the function's object, unless the function names it or a policy reads it.
static void spare_withheld(Insert *insert, Vec policies, bool *needed) {
    Enforcer *e = insert->e;
    Vec withheld = stored_withheld(e, insert->relation, insert->action);
    const bool *judged = stored_needed(e, insert->write, policies, false);
    VEC_EACH (const char, name, withheld) {
        int index = tree_find_column(insert->relation, name);
        const Column *column = stored_column(insert->relation, index);
        bool named = false, by_row = true;
        VEC_EACH (const ActivePolicy, active, policies) {
            named |= active->policy->udf_name && repair_may_name(e, active->policy, name);
            by_row &= active->policy->resolution != RESOLUTION_RELATION_UDF;
        }
        if (by_row && repeatable_expr(e, stored_default(e, insert->relation, column)))
            vec_push(e->arena, &insert->withheld, name);
        else if (!named && !judged[index])
            needed[index] = false;
    }
    stored_need_more(e, insert->relation, needed, needed);
}

// Judges the rows of the stage, and makes the INSERT read them. `needed` has the columns whose
// stored value something other than a verdict needs.
static void judge_rows(Insert *insert, const bool *needed) {
    Enforcer *e = insert->e;
    const Conflict *conflict = insert->write->conflict;
    bool upserts = conflict && conflict->action.kind == ACTION_UPDATE;
    Output output = {.sink = insert->relation, .write = SINK_INSERT};
    Vec policies = resolution_policies(e, insert->rows, &output);
    if (conflict)
        action_refuse_relation_udf(e, insert->write, insert->action, policies);
    if (conflict && !insert->single)
        capped_note_proposed(e, policies);
    insert->repairs = !upserts && resolution_has_udf(policies);
    bool *all = stored_needed(e, insert->write, policies, insert->repairs);
    if (insert->repairs)
        spare_withheld(insert, policies, all);
    output.withheld = insert->withheld;
    stored_need_more(e, insert->relation, all, needed);
    const int *given = add_defaults(insert, all);
    insert->rows =
        stored_add_columns(e, insert->rows, insert->relation, all, given, insert->stored, &output);
    if (policies.count)
        insert->rows = upserts ? judge_proposed(insert, &output, policies)
                               : resolution_apply(e, insert->rows, &output);
    write_from_rows(insert);
}

static bool carries_witnesses(const Insert *insert) {
    const Flow *flow = flow_of(insert->e, insert->rows);
    return flow->count > 0 || (flow->merges && insert->e->weighted);
}

static Query *enforce_plain(Insert *insert, bool keep_witnesses, bool *needed) {
    Enforcer *e = insert->e;
    Returned returned = {insert, needed, NULL};
    keep_witnesses &= carries_witnesses(insert);
    VEC_EACH (Target, target, insert->write->targets)
        if (keep_witnesses)
            walk_expr(&(Walker){.expr = need_returned, .data = &returned}, &target->expr);
    judge_rows(insert, needed);
    return keep_witnesses && !enforcer_failed(e) ? return_from_stage(insert, &returned)
                                                 : insert->write;
}

// `insert->rows` is NULL if the proposed rows need no stage.
static Query *enforce_upsert(Insert *insert, bool keep_witnesses, bool *needed) {
    Enforcer *e = insert->e;
    bool single = insert->single;
    Query *write = insert->write;
    bool updates = write->conflict->action.kind == ACTION_UPDATE;
    bool for_update =
        insert->rows && updates && upsert_needs_proposed(e, write, flow_of(e, insert->rows));
    bool for_returning = insert->rows && keep_witnesses && carries_witnesses(insert);
    const Replaced *replaced = keep_witnesses ? upsert_replaced(e, write) : NULL;
    if ((for_update || for_returning) && !single)
        upsert_need_key(e, write, needed);
    if (insert->rows)
        judge_rows(insert, needed);
    if (enforcer_failed(e))
        return write;
    Proposed proposed = {for_update || for_returning ? share_stage(insert) : NULL, single,
                         insert->stored};
    if (updates)
        action_enforce_upsert(e, write, single,
                              for_update ? upsert_find_excluded(e, write, &proposed) : NULL);
    if (replaced)
        lift_ctes(e, write);
    if (for_returning || replaced)
        return upsert_returned(e, write, for_returning ? &proposed : NULL, replaced);
    return write;
}

static bool has_one_row(const Query *source) {
    if (!source || source->kind != QUERY_VALUES)
        return !source || (source->kind == QUERY_SELECT && !source->from.count &&
                           !source->group.count && !layer_returns_sets(source));
    return source->rows.count == 1 && !layer_returns_sets(source);
}

Query *insert_enforce(Enforcer *e, Query *write, bool keep_witnesses) {
    const Relation *relation = write->target->relation;
    Insert insert = {.e = e,
                     .write = write,
                     .action = write->actions.items[0],
                     .relation = relation,
                     .single = has_one_row(write->source),
                     .stored = ARENA_ARRAY(e->arena, int, relation->columns.count)};
    bool *needed = ARENA_ARRAY(e->arena, bool, relation->columns.count);
    if (needs_judging(e, write))
        prepare_source(&insert);
    if (write->conflict)
        return enforce_upsert(&insert, keep_witnesses, needed);
    return insert.rows ? enforce_plain(&insert, keep_witnesses, needed) : write;
}
