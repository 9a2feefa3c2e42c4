// Runs a query's clauses in PostgreSQL's order.
#include "sql/system/plan/private.h"

// Adds the output for the current frame: one row, or one for each item of its longest set.
static void add_output(Context *context, Plan *plan, Vec *rows) {
    const Value *lists = rows_evaluate(context, plan->sets);
    int count = !plan->sets.count;
    for (int i = 0; i < plan->sets.count; i++)
        count = lists[i].count > count ? lists[i].count : count;
    Value *items = ARENA_ARRAY(context->arena, Value, plan->sets.count);
    plan->expanded.row = items;
    for (int at = 0; at < count && !plan_failed(context); at++) {
        for (int i = 0; i < plan->sets.count; i++)
            items[i] = at < lists[i].count ? lists[i].items[at] : VALUE_NULL;
        vec_push(context->arena, rows, rows_evaluate(context, plan->targets));
    }
}

static Vec run_select(Context *context, Plan *plan, int64_t most) {
    const Query *query = plan->query;
    bool needs_all = query->aggregated || plan->windows.count || plan->sets.count ||
                     query->distinct || plan->distinct.count || plan->order.count;
    Vec frames = join_frames(context, plan, &plan->join, needs_all ? INT64_MAX : most), rows = {0};
    if (query->aggregated)
        frames = frames_group(context, plan, frames);
    if (plan->windows.count)
        frames_add_windows(context, plan, frames);
    VEC_EACH (const Value *, frame, frames) {
        frame_restore(plan, frame);
        add_output(context, plan, &rows);
    }
    return rows;
}

static Vec run_values(Context *context, const Plan *plan) {
    const Value *values = rows_evaluate(context, plan->values);
    Vec rows = {0};
    for (int i = 0; i < plan->values.count; i += plan->columns.count)
        vec_push(context->arena, &rows, values + i);
    return rows;
}

// Returns the rows that are not in `seen`, each once, and puts them there.
static Vec unseen(Context *context, const Plan *plan, Vec rows, Map *seen) {
    Vec fresh = {0};
    VEC_EACH (Value, row, rows) {
        void **place = rows_place(context, seen, row, plan->columns.count);
        if (!*place)
            vec_push(context->arena, &fresh, *place = row);
    }
    return fresh;
}

static Vec run_set(Context *context, const Plan *plan) {
    const Query *query = plan->query;
    Vec left = vec_copy(context->arena, plan_run(context, plan->left, INT64_MAX)->rows), rows = {0};
    Vec right = plan_run(context, plan->right, INT64_MAX)->rows;
    if (query->set == SET_UNION)
        vec_extend(context->arena, &left, right);
    left = query->all ? left : unseen(context, plan, left, &(Map){0});
    if (query->set == SET_UNION)
        return left;
    Map others = {0};
    VEC_EACH (const Value, row, right)
        rows_add_to_group(context, &others, row, plan->columns.count, row, NULL);
    VEC_EACH (const Value, row, left) {
        Vec *equal = *rows_place(context, &others, row, plan->columns.count);
        bool paired = equal && equal->count-- > 0;
        if (paired == (query->set == SET_INTERSECT))
            vec_push(context->arena, &rows, row);
    }
    return rows;
}

// Applies ORDER BY, and then DISTINCT ON.
static Vec sorted(Context *context, Plan *plan, Vec rows) {
    Vec keyed = {0}, result = {0};
    Map seen = {0};
    VEC_EACH (const Value, row, rows) {
        plan->output.row = row;
        vec_push(context->arena, &keyed, rows_keyed(context, plan->order, row));
    }
    rows_sort(context, plan->order, keyed);
    VEC_EACH (const Keyed, row, keyed) {
        plan->output.row = row->item;
        void **place =
            plan->distinct.count
                ? rows_place(context, &seen, rows_keyed(context, plan->distinct, NULL)->keys,
                             plan->distinct.count)
                : &(void *){NULL};
        if (!*place)
            vec_push(context->arena, &result, *place = (void *)row->item);
    }
    return result;
}

// The value of LIMIT or OFFSET, cut to what a list can hold.
static int64_t count_of(Context *context, Node *node, const char *clause, int64_t otherwise) {
    Value value = node ? node_value(context, node) : VALUE_NULL;
    if (value.integer < 0)
        error_set(context->error, *clause == 'L' ? "2201W" : "2201X", "%s must not be negative",
                  clause);
    return value.form && value.integer >= 0
               ? (value.integer < INT32_MAX ? value.integer : INT32_MAX)
               : otherwise;
}

static void begin(Plan *plan) {
    plan->runs++;
    VEC_EACH (Shared, shared, plan->shared)
        shared->rows.ready &= shared->plan->closed;
}

Rows *plan_run(Context *context, Plan *plan, int64_t most) {
    if (plan->closed && plan->kept.ready)
        return &plan->kept;
    begin(plan);
    int64_t offset = count_of(context, plan->offset, "OFFSET", 0);
    int64_t limit = count_of(context, plan->limit, "LIMIT", INT32_MAX);
    Vec rows = !limit       ? (Vec){0}
               : plan->left ? run_set(context, plan)
               : plan->values.count
                   ? run_values(context, plan)
                   : run_select(context, plan, offset + (limit < most ? limit : most));
    if (plan->query->distinct && !plan->distinct.count)
        rows = unseen(context, plan, rows, &(Map){0});
    if (plan->order.count || plan->distinct.count)
        rows = sorted(context, plan, rows);
    int64_t left = plan_failed(context) ? 0 : rows.count - offset;
    plan->kept = (Rows){.ready = true};
    if (left > 0)
        plan->kept.rows = (Vec){rows.items + offset, (int)(left < limit ? left : limit), 0};
    return &plan->kept;
}

// While the second part runs, the query's rows are those that the round before has added.
static Vec run_recursive(Context *context, Shared *shared) {
    Plan *plan = shared->plan;
    Vec all = {0};
    Map seen = {0};
    begin(plan);
    for (Vec rows = plan_run(context, plan->left, INT64_MAX)->rows; !plan_failed(context);
         rows = plan_run(context, plan->right, INT64_MAX)->rows) {
        rows = plan->query->all ? rows : unseen(context, plan, rows, &seen);
        if (!rows.count)
            break;
        vec_extend(context->arena, &all, rows);
        shared->rows = (Rows){.rows = rows, .ready = true};
    }
    return all;
}

Rows *shared_rows(Context *context, Shared *shared) {
    if (!shared->rows.ready) {
        Vec rows = shared->cte->recursive ? run_recursive(context, shared)
                                          : plan_run(context, shared->plan, INT64_MAX)->rows;
        shared->rows = (Rows){.rows = rows, .ready = true};
    }
    return &shared->rows;
}

Vec plan_rows(Context *context, Plan *plan) {
    return plan_run(context, plan, INT64_MAX)->rows;
}
