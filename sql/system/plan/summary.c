// Aggregates and window functions. Each is a column of a source that its query computes.
#include "sql/system/plan/private.h"

// ---- Planning

SortKey *plan_sort_key(Planner *p, const Expr *expr, Node *node) {
    SortKey *key = ARENA_NEW(p->arena, SortKey);
    key->node = node_settle(p, node);
    key->descending = expr->descending;
    key->nulls_first = expr->nulls ? expr->nulls == NULLS_FIRST : expr->descending;
    if (expr->kind == EXPR_SORT && expr->text)
        functions_refuse(p->context, "ORDER BY with USING");
    return key;
}

static Vec plan_sort_keys(Planner *p, Vec exprs) {
    Vec keys = {0};
    VEC_EACH (const Expr, expr, exprs) {
        Node *node = plan_expr(p, expr->kind == EXPR_SORT ? tree_arg(expr, 0) : expr);
        vec_push(p->arena, &keys, plan_sort_key(p, expr, node));
    }
    return keys;
}

static Summary *plan_summary(Planner *p, const Expr *expr) {
    Summary *summary = ARENA_NEW(p->arena, Summary);
    Vec args = expr->star ? VEC_OF(p->arena, node_constant(p, value_integer(1), TYPE_INT4))
                          : plan_exprs(p, expr->args);
    summary->expr = expr;
    summary->call = plan_builtin(p, expr->text, args);
    summary->filter = expr->filter ? plan_condition(p, expr->filter, "FILTER") : NULL;
    summary->order = plan_sort_keys(p, expr->order);
    const Node *call = summary->call;
    if (!call->builtin || !(call->builtin->flags & BUILTIN_AGGREGATE))
        functions_refuse(p->context, "%s() as an aggregate", expr->text);
    // PostgreSQL sorts the values to find the distinct ones.
    for (int i = 0; expr->distinct && !expr->order.count && i < call->args.count; i++)
        vec_push(p->arena, &summary->order, plan_sort_key(p, expr, call->args.items[i]));
    return summary;
}

Node *plan_aggregate(Planner *p, const Expr *expr) {
    Plan *plan = p->plan;
    if (expr->owner != plan->query)
        return NODE_REFUSE(p, "an aggregate over the rows of an outer query");
    if (plan->clause && !text_among(plan->clause, "HAVING OVER"))
        return NODE_FAIL(p, "42803", "aggregate functions are not allowed in %s", plan->clause);
    const char *clause = plan->clause;
    bool checks_groups = plan->checks_groups;
    plan->clause = "an aggregate";
    plan->checks_groups = false;
    Summary *summary = plan_summary(p, expr);
    plan->clause = clause;
    plan->checks_groups = checks_groups;
    vec_push(p->arena, &plan->aggregates, summary);
    return node_computed(p, &plan->aggregated, summary->call);
}

#define RANKS "row_number rank dense_rank"
#define NEIGHBOURS "lag lead first_value last_value"

// Plans a function that only windows have. Its node holds the type and the arguments.
static Summary *plan_positional(Planner *p, const Expr *expr) {
    Summary *summary = ARENA_NEW(p->arena, Summary);
    Vec args = plan_exprs(p, expr->args);
    bool ranks = text_among(expr->text, RANKS), shifts = text_among(expr->text, "lag lead");
    if (args.count < !ranks || args.count > (shifts ? 3 : !ranks)) {
        functions_refuse(p->context, "%s() with these arguments", expr->text);
        ranks = true;
    }
    if (args.count > 1)
        args.items[1] = node_convert(p, args.items[1], TYPE_INT4, expr->text);
    summary->expr = expr;
    summary->call =
        node_new(p, NULL, ranks ? TYPE_INT8 : node_unify(p, args, 0, 2, expr->text), args);
    return summary;
}

static Node *plan_offset(Planner *p, const Window *window, const Expr *offset) {
    if (offset && (offset->kind != EXPR_NUMBER || !text_equal(window->frame, "ROWS")))
        return NODE_REFUSE(p, "this frame of a window");
    return offset ? node_cast(p, plan_expr(p, offset), TYPE_INT4) : NULL;
}

Node *plan_window(Planner *p, const Expr *expr) {
    Plan *plan = p->plan;
    const Window *window = expr->window;
    if (plan->clause)
        return NODE_FAIL(p, "42P20", "window functions are not allowed in %s", plan->clause);
    if (window->exclude)
        return NODE_REFUSE(p, "EXCLUDE in a window");
    plan->clause = "OVER";
    Summary *summary = text_among(expr->text, RANKS " " NEIGHBOURS) ? plan_positional(p, expr)
                                                                    : plan_summary(p, expr);
    summary->partition = plan_sort_keys(p, window->partition);
    summary->frame_order = plan_sort_keys(p, window->order);
    summary->start = plan_offset(p, window, window->start_offset);
    summary->end = plan_offset(p, window, window->end_offset);
    plan->clause = NULL;
    vec_push(p->arena, &plan->windows, summary);
    return node_computed(p, &plan->windowed, summary->call);
}

// ---- Groups

const Value **frame_save(Context *context, const Plan *plan) {
    const Value **frame = ARENA_ARRAY(context->arena, const Value *, plan->sources.count);
    VEC_EACH (const Source, source, plan->sources)
        frame[source_at] = source->row;
    return frame;
}

void frame_restore(const Plan *plan, const Value *const *frame) {
    VEC_EACH (Source, source, plan->sources)
        source->row = frame[source_at];
}

// Returns a Keyed with the arguments for each row that the aggregate takes, in its order.
static Vec inputs_of(Context *context, const Plan *plan, const Summary *summary, Vec frames) {
    const Node *call = summary->call;
    Vec inputs = {0};
    Map seen = {0};
    VEC_EACH (const Value *, frame, frames) {
        frame_restore(plan, frame);
        if (summary->filter && !value_is_true(node_value(context, summary->filter)))
            continue;
        const Value *args = rows_evaluate(context, call->args);
        void **place = summary->expr->distinct ? rows_place(context, &seen, args, call->args.count)
                                               : &(void *){NULL};
        if (!*place && (args->form || call->builtin->flags & BUILTIN_TAKES_NULL))
            vec_push(context->arena, &inputs, *place = rows_keyed(context, summary->order, args));
    }
    rows_sort(context, summary->order, inputs);
    return inputs;
}

static Value aggregate(Context *context, const Plan *plan, const Summary *summary, Vec frames) {
    const Node *call = summary->call;
    Vec inputs = inputs_of(context, plan, summary, frames);
    Value *lists = ARENA_ARRAY(context->arena, Value, call->args.count);
    for (int i = 0; i < call->args.count; i++) {
        Value *items = ARENA_ARRAY(context->arena, Value, inputs.count);
        VEC_EACH (const Keyed, input, inputs)
            items[input_at] = ((const Value *)input->item)[i];
        lists[i] = value_list(items, inputs.count);
    }
    return plan_failed(context)
               ? VALUE_NULL
               : call->builtin->run(&(Call){context, call->name, lists, call->types,
                                            call->args.count, call->type});
}

Vec frames_group(Context *context, Plan *plan, Vec frames) {
    Map by_key = {0};
    Vec groups = plan->group.count ? (Vec){0} : VEC_OF(context->arena, &frames), result = {0};
    for (int i = 0; plan->group.count && i < frames.count; i++) {
        frame_restore(plan, frames.items[i]);
        rows_add_to_group(context, &by_key, rows_evaluate(context, plan->group), plan->group.count,
                          frames.items[i], &groups);
    }
    VEC_EACH (const Vec, group, groups) {
        Value *values = ARENA_ARRAY(context->arena, Value, plan->aggregates.count);
        VEC_EACH (const Summary, summary, plan->aggregates)
            values[summary_at] = aggregate(context, plan, summary, *group);
        if (group->count)
            frame_restore(plan, group->items[0]);
        plan->aggregated.row = values;
        if (!plan->having || value_is_true(node_value(context, plan->having)))
            vec_push(context->arena, &result, frame_save(context, plan));
    }
    return result;
}

// ---- Windows

// A row's place among the sorted rows of its partition.
typedef struct Cursor {
    Vec frames;
    int at, first_peer, last_peer, peer_groups;
    int start, end; // of the last frame that was aggregated
    Value last;     // and the result
} Cursor;

// The index of the first or the last row of the window's frame. It may lie outside the partition.
static int64_t edge_of(const Cursor *cursor, const Summary *summary, bool last) {
    const Window *window = summary->expr->window;
    FrameBound bound = last ? window->end : window->start;
    if (!window->frame)
        return last ? cursor->last_peer : 0;
    if (bound == FRAME_UNBOUNDED_PRECEDING || bound == FRAME_UNBOUNDED_FOLLOWING)
        return bound == FRAME_UNBOUNDED_PRECEDING ? 0 : cursor->frames.count;
    if (bound == FRAME_CURRENT_ROW)
        return text_equal(window->frame, "ROWS") ? cursor->at
               : last                            ? cursor->last_peer
                                                 : cursor->first_peer;
    int64_t offset = (last ? summary->end : summary->start)->value.integer;
    return cursor->at + (bound == FRAME_PRECEDING ? -offset : offset);
}

static Value shifted(Context *context, const Plan *plan, const Summary *summary,
                     const Cursor *cursor) {
    Vec args = summary->call->args;
    Value offset = args.count > 1 ? node_value(context, args.items[1]) : value_integer(1);
    int64_t at = cursor->at + (text_equal(summary->expr->text, "lag") ? -1 : 1) * offset.integer;
    if (!offset.form)
        return offset;
    if (at < 0 || at >= cursor->frames.count)
        return args.count > 2 ? node_value(context, args.items[2]) : VALUE_NULL;
    frame_restore(plan, cursor->frames.items[at]);
    return node_value(context, args.items[0]);
}

static Value window_value(Context *context, const Plan *plan, const Summary *summary,
                          Cursor *cursor) {
    const char *name = summary->expr->text;
    if (text_among(name, RANKS))
        return value_integer(*name == 'd' ? cursor->peer_groups
                                          : 1 + (name[1] == 'o' ? cursor->at : cursor->first_peer));
    frame_restore(plan, cursor->frames.items[cursor->at]);
    if (text_among(name, "lag lead"))
        return shifted(context, plan, summary, cursor);
    int64_t from = edge_of(cursor, summary, false), to = edge_of(cursor, summary, true) + 1;
    int count = cursor->frames.count, start = from < 0 ? 0 : from > count ? count : (int)from;
    int end = to < start ? start : to > count ? count : (int)to;
    if (text_among(name, NEIGHBOURS)) {
        if (start < end)
            frame_restore(plan, cursor->frames.items[*name == 'f' ? start : end - 1]);
        return start < end ? node_value(context, summary->call->args.items[0]) : VALUE_NULL;
    }
    if (!cursor->at || start != cursor->start || end != cursor->end)
        cursor->last =
            aggregate(context, plan, summary, (Vec){cursor->frames.items + start, end - start, 0});
    cursor->start = start;
    cursor->end = end;
    return cursor->last;
}

// `rows` are of Keyed, each with a frame. The value goes to its row of `windowed`.
static void fill_partition(Context *context, const Plan *plan, int index, Vec rows) {
    const Summary *summary = plan->windows.items[index];
    int place = vec_find(plan->sources, &plan->windowed);
    Cursor cursor = {.last_peer = -1};
    rows_sort(context, summary->frame_order, rows);
    VEC_EACH (const Keyed, row, rows)
        vec_push(context->arena, &cursor.frames, row->item);
    for (; cursor.at < rows.count && !plan_failed(context); cursor.at++) {
        if (cursor.at > cursor.last_peer) {
            cursor.first_peer = cursor.last_peer = cursor.at;
            cursor.peer_groups++;
        }
        while (cursor.last_peer + 1 < rows.count &&
               !rows_compare(summary->frame_order, rows.items[cursor.at],
                             rows.items[cursor.last_peer + 1]))
            cursor.last_peer++;
        Value **frame = cursor.frames.items[cursor.at];
        frame[place][index] = window_value(context, plan, summary, &cursor);
    }
}

void frames_add_windows(Context *context, Plan *plan, Vec frames) {
    int place = vec_find(plan->sources, &plan->windowed);
    VEC_EACH (Value *, frame, frames)
        frame[place] = ARENA_ARRAY(context->arena, Value, plan->windows.count);
    VEC_EACH (const Summary, summary, plan->windows) {
        Map by_key = {0};
        Vec partitions = {0};
        VEC_EACH (const Value *, frame, frames) {
            frame_restore(plan, frame);
            rows_add_to_group(context, &by_key, rows_keyed(context, summary->partition, NULL)->keys,
                              summary->partition.count,
                              rows_keyed(context, summary->frame_order, (const void *)frame),
                              &partitions);
        }
        VEC_EACH (const Vec, partition, partitions)
            fill_partition(context, plan, summary_at, *partition);
    }
}
