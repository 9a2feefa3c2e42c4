// Plans and runs FROM and WHERE.
//
// Inner joins are flattened into one list of steps and one of conditions. A left join is one step,
// which holds a join of its own. The steps are then put in an order in which each can look its rows
// up by a value of those before it, and each condition is tested as early as it can be:
//
//     FROM pg_attribute a, pg_class c WHERE a.attrelid = c.oid AND c.relname = 't'
//     for each c with relname 't': for each a with attrelid c.oid
#include "sql/system/plan/private.h"

#include "sql/system/contents/tables.h"

enum {
    MOST_ITEMS = 100,
    USUAL_ROWS = 100, // a guess for what is no table
};

typedef struct Step {
    // An item of FROM has a source, and one of the four fields after it.
    Source *source;
    Rows *table;
    Plan *plan;
    Shared *shared;
    Vec calls; // of Node
    Rows rows; // of the query or the calls, as of the owner's run number `run`
    int64_t run;
    // The right side of a left join is `inner`. A full join has `left` and `on` as well.
    Join *inner, *left;
    Node *on;

    Vec gives, needs; // of Source: its own, and the others of its query that it reads
    Vec filters;      // of Node: the conditions that are tested once it has a row
    Node *probe;      // if set, only the rows whose column number `probed` equals it are read
    int probed;
} Step;

// ---- Collecting the steps

static Vec attributes_of(Planner *p, Vec columns) {
    Vec fields = {0};
    VEC_EACH (const Column, column, columns) {
        Attribute field = {column->name, .type = types_of(column->type)};
        vec_push(p->arena, &fields, arena_copy(p->arena, &field, sizeof field));
    }
    return fields;
}

static Vec plan_relation(Planner *p, Step *step, const Relation *relation) {
    if (tables_find(relation)->sql) {
        step->plan = plan_view(p, relation);
        return attributes_of(p, relation->columns);
    }
    void **rows = plan_place(p->arena, &p->known, relation);
    if (!*rows)
        *rows =
            arena_copy(p->arena, &(Rows){.rows = contents_of(p->context->contents, relation)->rows},
                       sizeof(Rows));
    step->table = *rows;
    return attributes_of(p, relation->columns);
}

static Vec plan_functions(Planner *p, Step *step, const Range *range) {
    Vec fields = {0};
    VEC_EACH (const RangeCall, item, range->calls) {
        const Expr *expr = item->call;
        Node *call = expr->kind == EXPR_CALL && !expr->owner && !expr->window
                         ? plan_builtin(p, expr->text, plan_exprs(p, expr->args))
                         : node_settle(p, plan_expr(p, expr));
        vec_push(p->arena, &step->calls, call);
        vec_extend(p->arena, &fields,
                   call->fields.count ? call->fields
                                      : VEC_OF(p->arena, node_attribute(p, NULL, call)));
    }
    if (range->ordinality)
        vec_push(p->arena, &fields, node_attribute(p, NULL, &(Node){.type = TYPE_INT8}));
    if (range->open || fields.count != range->columns.count)
        functions_refuse(p->context, "%s() in FROM", range->name);
    for (int i = 0; i < fields.count && i < range->columns.count; i++) {
        Attribute *field = fields.items[i] = arena_copy(p->arena, fields.items[i], sizeof *field);
        field->name = tree_column_name(range, i);
    }
    return fields;
}

static Vec plan_shared(Planner *p, Step *step, const Cte *cte) {
    Shared *shared = step->shared = *plan_place(p->arena, &p->known, cte);
    if (!shared) {
        functions_refuse(p->context, "a WITH query that reads a later one");
        return (Vec){0};
    }
    if (!shared->plan || !shared->plan->closed)
        vec_push(p->arena, &p->reads, &shared->source);
    return shared->source.fields;
}

static void plan_item(Planner *p, Step *step, const Range *range) {
    Source *source = step->source = ARENA_NEW(p->arena, Source);
    *source = (Source){range, .depth = p->plan->depth};
    if (range->sample || p->plan->sources.count >= MOST_ITEMS)
        functions_refuse(p->context, "TABLESAMPLE, or a FROM of over %d items,", MOST_ITEMS);
    else if (range->kind == RANGE_TABLE)
        source->fields = plan_relation(p, step, range->relation);
    else if (range->kind == RANGE_CTE)
        source->fields = plan_shared(p, step, range->cte);
    else if (range->kind == RANGE_FUNCTION)
        source->fields = plan_functions(p, step, range);
    else
        source->fields = (step->plan = plan_subquery(p, range->query))->columns;
    *plan_place(p->arena, &p->known, range) = source;
    vec_push(p->arena, &p->plan->sources, source);
}

static void add_conditions(Planner *p, Join *join, Expr *expr, const char *where) {
    Vec conjuncts = {0};
    tree_conjuncts(p->arena, expr, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts)
        vec_push(p->arena, &join->conditions, plan_condition(p, conjunct, where));
}

// Of Source: the items of the current query's FROM that something reads.
static Vec items_read(Planner *p, Reads reads) {
    Vec sources = {0};
    for (int i = reads.first; i < reads.end; i++) {
        const Source *source = p->reads.items[i];
        if (source->range && source->depth == p->plan->depth)
            vec_push_unique(p->arena, &sources, source);
    }
    return sources;
}

static void add_range(Planner *p, Join *join, const Range *range);

static void plan_outer_join(Planner *p, Step *step, const Range *range) {
    step->inner = ARENA_NEW(p->arena, Join);
    if (range->join == JOIN_FULL)
        add_range(p, step->left = ARENA_NEW(p->arena, Join), range->left);
    add_range(p, step->inner, range->join == JOIN_RIGHT ? range->left : range->right);
    if (range->join != JOIN_FULL)
        add_conditions(p, step->inner, range->on, "ON");
    else if (range->on)
        step->on = plan_condition(p, range->on, "ON");
}

static void add_range(Planner *p, Join *join, const Range *range) {
    bool is_join = range->kind == RANGE_JOIN;
    if (is_join && range->join != JOIN_FULL)
        add_range(p, join, range->join == JOIN_RIGHT ? range->right : range->left);
    if (is_join && range->join == JOIN_INNER) {
        add_range(p, join, range->right);
        add_conditions(p, join, range->on, "ON");
        return;
    }
    Step *step = ARENA_NEW(p->arena, Step);
    int first_source = p->plan->sources.count, first_read = p->reads.count;
    if (is_join)
        plan_outer_join(p, step, range);
    else
        plan_item(p, step, range);
    for (int i = first_source; i < p->plan->sources.count; i++)
        vec_push(p->arena, &step->gives, p->plan->sources.items[i]);
    Vec read = items_read(p, (Reads){first_read, p->reads.count});
    VEC_EACH (const Source, source, read)
        if (!vec_has(step->gives, source))
            vec_push(p->arena, &step->needs, source);
    vec_push(p->arena, &join->steps, step);
}

// ---- Ordering them

static bool all_among(Vec sources, Vec ready) {
    VEC_EACH (const Source, source, sources)
        if (!vec_has(ready, source))
            return false;
    return true;
}

// A guess at how many of a step's rows have one value in this column.
static double rows_per_value(const Attribute *column, double rows) {
    if (text_among(column->name, "oid indexrelid"))
        return 1;
    bool names_object =
        (column->type == TYPE_OID || column->type == TYPE_NAME) &&
        !text_among(column->name, "relnamespace typnamespace connamespace nspname table_schema");
    return names_object && rows > 10 ? 5 : rows / 2;
}

// Sets the step's best probe, and returns a guess at how many rows it then gives.
static double choose_probe(Planner *p, Step *step, Vec conditions, Vec ready) {
    double all = step->table ? step->table->rows.count : USUAL_ROWS, best = all;
    step->probe = NULL;
    if (!step->source || step->needs.count)
        return step->left ? all : 10;
    VEC_EACH (const Node, condition, conditions)
        for (int side = 0; side < 2 && text_equal(condition->name, "="); side++) {
            Node *column = condition->args.items[side], *value = condition->args.items[!side];
            if (!node_is_column(column) || column->source != step->source ||
                types_form(column->type) == FORM_LIST ||
                !all_among(items_read(p, value->reads), ready))
                continue;
            double rows = rows_per_value(step->source->fields.items[column->index], all);
            if (rows < best) {
                best = rows;
                step->probe = value;
                step->probed = column->index;
            }
        }
    return best;
}

// Removes from `conditions` those that need no more than the `ready` sources, and returns them.
static Vec take_ready(Planner *p, Vec *conditions, Vec ready) {
    Vec taken = {0}, left = {0};
    VEC_EACH (const Node, condition, *conditions)
        vec_push(p->arena, all_among(items_read(p, condition->reads), ready) ? &taken : &left,
                 condition);
    *conditions = left;
    return taken;
}

static void order(Planner *p, Join *join, Vec ready) {
    Vec waiting = join->steps, conditions = join->conditions;
    ready = vec_copy(p->arena, ready);
    *join = (Join){.conditions = take_ready(p, &conditions, ready)};
    while (waiting.count) {
        Step *next = NULL;
        double least = 0;
        VEC_EACH (Step, step, waiting) {
            double rows = choose_probe(p, step, conditions, ready);
            if (all_among(step->needs, ready) && (!next || rows < least)) {
                next = step;
                least = rows;
            }
        }
        if (!next) {
            functions_refuse(p->context, "this use of LATERAL");
            return;
        }
        if (next->left)
            order(p, next->left, ready);
        if (next->inner)
            order(p, next->inner, ready);
        vec_extend(p->arena, &ready, next->gives);
        next->filters = take_ready(p, &conditions, ready);
        vec_remove(&waiting, vec_find(waiting, next));
        vec_push(p->arena, &join->steps, next);
    }
}

void plan_from(Planner *p, const Query *query) {
    Plan *plan = p->plan;
    plan->clause = "FROM";
    VEC_EACH (const Range, range, query->from)
        add_range(p, &plan->join, range);
    plan->clause = "WHERE";
    add_conditions(p, &plan->join, query->where, "WHERE");
    if (!plan_failed(p->context))
        order(p, &plan->join, (Vec){0});
}

// ---- Running them

// What is left to do once a step has a row: its filters, the steps after it, and then `outer`.
typedef struct Rest {
    const Join *join;
    int at;
    struct Rest *outer;
    bool reached;
} Rest;

typedef struct Run {
    Context *context;
    const Plan *plan;
    Vec frames;
    int64_t most;
} Run;

static Vec function_rows(Context *context, const Step *step) {
    Value *lists = (Value *)rows_evaluate(context, step->calls);
    int count = 0, width = step->source->fields.count;
    VEC_EACH (const Node, call, step->calls) {
        if (!call->builtin || !(call->builtin->flags & BUILTIN_SET))
            lists[call_at] =
                value_list(arena_copy(context->arena, &lists[call_at], sizeof *lists), 1);
        count = lists[call_at].count > count ? lists[call_at].count : count;
    }
    Vec rows = {0};
    while (rows.count < count) {
        Value *row = ARENA_ARRAY(context->arena, Value, width), *next = row;
        VEC_EACH (const Node, call, step->calls) {
            Value item =
                rows.count < lists[call_at].count ? lists[call_at].items[rows.count] : VALUE_NULL;
            for (int i = 0; i < call->fields.count; i++)
                *next++ = item.form ? item.record->items[i] : item;
            if (!call->fields.count)
                *next++ = item;
        }
        if (step->source->range->ordinality)
            *next = value_integer(rows.count + 1);
        vec_push(context->arena, &rows, row);
    }
    return rows;
}

static Rows *rows_of(const Run *run, Step *step) {
    if (step->table || step->shared)
        return step->table ? step->table : shared_rows(run->context, step->shared);
    if (step->plan && (step->plan->closed || step->needs.count || step->run != run->plan->runs)) {
        step->run = run->plan->runs;
        return plan_run(run->context, step->plan, INT64_MAX);
    }
    if (!step->plan && (step->needs.count || step->run != run->plan->runs))
        step->rows = (Rows){.rows = function_rows(run->context, step)};
    step->run = run->plan->runs;
    return step->plan ? &step->plan->kept : &step->rows;
}

static bool run_join(Run *run, const Join *join, Rest *outer);
static bool run_step(Run *run, const Join *join, int at, Rest *outer);

// These return false to end the run.
static bool go_on(Run *run, Rest *rest) {
    if (!rest) {
        vec_push(run->context->arena, &run->frames, frame_save(run->context, run->plan));
        return run->frames.count < run->most && !plan_failed(run->context);
    }
    rest->reached = true;
    const Step *step = rest->join->steps.items[rest->at];
    if (!node_all_hold(run->context, step->filters))
        return !plan_failed(run->context);
    return run_step(run, rest->join, rest->at + 1, rest->outer);
}

// Gives the sources of these steps their rows in `frame`, or rows of NULLs if that is NULL.
static void set_rows(const Run *run, const Join *join, const Value *const *frame) {
    VEC_EACH (const Step, step, join->steps)
        VEC_EACH (Source, source, step->gives)
            source->row = frame ? frame[vec_find(run->plan->sources, source)] : NULL;
}

static bool run_full_join(Run *run, const Step *step, Rest *rest) {
    Vec lefts = join_frames(run->context, run->plan, step->left, INT64_MAX);
    Vec rights = join_frames(run->context, run->plan, step->inner, INT64_MAX);
    bool *matched = ARENA_ARRAY(run->context->arena, bool, rights.count), more = true;
    for (int i = 0; more && i < lefts.count; i++) {
        set_rows(run, step->left, lefts.items[i]);
        rest->reached = false;
        for (int j = 0; more && j < rights.count; j++) {
            set_rows(run, step->inner, rights.items[j]);
            if (!step->on || value_is_true(node_value(run->context, step->on))) {
                matched[j] = true;
                more = go_on(run, rest);
            }
        }
        set_rows(run, step->inner, NULL);
        more = more && (rest->reached || go_on(run, rest));
    }
    set_rows(run, step->left, NULL);
    for (int j = 0; more && j < rights.count; j++) {
        set_rows(run, step->inner, rights.items[j]);
        more = matched[j] || go_on(run, rest);
    }
    return more;
}

static bool run_step(Run *run, const Join *join, int at, Rest *outer) {
    if (at == join->steps.count)
        return go_on(run, outer);
    Step *step = join->steps.items[at];
    Rest rest = {join, at, outer, false};
    if (step->left)
        return run_full_join(run, step, &rest);
    if (step->inner) {
        bool more = run_join(run, step->inner, &rest);
        set_rows(run, step->inner, NULL);
        return more && (rest.reached || go_on(run, &rest));
    }
    Rows *all = rows_of(run, step);
    Vec rows = all->rows;
    if (step->probe && rows.count) {
        Value sought = node_value(run->context, step->probe);
        rows = sought.form ? rows_with(run->context, all, step->probed, sought) : (Vec){0};
    }
    VEC_EACH (const Value, row, rows) {
        step->source->row = row;
        if (!go_on(run, &rest))
            return false;
    }
    return !plan_failed(run->context);
}

static bool run_join(Run *run, const Join *join, Rest *outer) {
    return !node_all_hold(run->context, join->conditions) || run_step(run, join, 0, outer);
}

Vec join_frames(Context *context, const Plan *plan, const Join *join, int64_t most) {
    Run run = {context, plan, .most = most};
    run_join(&run, join, NULL);
    return run.frames;
}
