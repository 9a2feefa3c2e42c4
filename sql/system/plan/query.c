// Plans a query: its WITH, its select list and the clauses after that, VALUES, and set operations.
#include "sql/system/plan/private.h"

#include "sql/bind/bind.h"
#include "sql/parse/parse.h"
#include "sql/system/contents/tables.h"
#include "sql/tree/make.h"

static Plan *plan_unsettled(Planner *p, const Query *query, Shared *recursive);

// Converts a column of a query that has been planned.
static void convert_column(Planner *p, Plan *plan, int index, TypeId type) {
    Attribute *column = plan->columns.items[index];
    if (column->type == type)
        return;
    if (plan->left) {
        convert_column(p, plan->left, index, type);
        convert_column(p, plan->right, index, type);
    }
    for (int i = index; i < plan->values.count; i += plan->columns.count)
        plan->values.items[i] = node_convert(p, plan->values.items[i], type, "a set operation");
    if (plan->targets.count)
        plan->targets.items[index] =
            node_convert(p, plan->targets.items[index], type, "a set operation");
    column->type = type;
}

// Makes text of the columns that are untyped constants.
static Plan *settle(Planner *p, Plan *plan) {
    VEC_EACH (const Attribute, column, plan->columns)
        if (column->type == TYPE_UNKNOWN)
            convert_column(p, plan, column_at, TYPE_TEXT);
    return plan;
}

static void plan_with(Planner *p, const Query *query) {
    VEC_EACH (const Cte, cte, query->ctes) {
        Shared *shared = ARENA_NEW(p->arena, Shared);
        *shared = (Shared){cte, .source.depth = p->plan->depth};
        const Query *body = cte->query;
        if (cte->search || (cte->recursive && (body->order.count || body->limit || body->offset)))
            functions_refuse(p->context, "SEARCH, CYCLE, ORDER BY or LIMIT in a recursive query");
        shared->plan = settle(p, plan_unsettled(p, body, cte->recursive ? shared : NULL));
        shared->source.fields = shared->plan->columns;
        *plan_place(p->arena, &p->known, cte) = shared;
        vec_push(p->arena, &p->plan->shared, shared);
    }
}

static void add_column(Planner *p, int index, const Node *node) {
    vec_push(p->arena, &p->plan->columns,
             node_attribute(p, tree_target(p->plan->query, index)->name, node));
}

// A recursive query has the types of its first part, whose rows the second part reads.
static void plan_set(Planner *p, Plan *plan, Shared *recursive) {
    plan->left = plan_unsettled(p, plan->query->left, NULL);
    if (recursive) {
        recursive->source.fields = settle(p, plan->left)->columns;
        *plan_place(p->arena, &p->known, recursive->cte) = recursive;
    }
    plan->right = plan_unsettled(p, plan->query->right, NULL);
    for (int i = 0; i < plan->left->columns.count && !plan_failed(p->context); i++) {
        const Attribute *left = plan->left->columns.items[i],
                        *right = plan->right->columns.items[i];
        TypeId type = recursive ? left->type : types_common(left->type, right->type);
        type = type == TYPE_UNKNOWN ? TYPE_TEXT : type;
        if (types_row(type) == types_row(TYPE_RECORD))
            functions_refuse(p->context, "a set operation over records");
        convert_column(p, plan->left, i, type);
        convert_column(p, plan->right, i, type);
        add_column(p, i, &(Node){.type = type});
    }
}

static void plan_values(Planner *p, Plan *plan) {
    int width = plan->query->targets.count;
    plan->clause = "VALUES";
    VEC_EACH (const Expr, row, plan->query->rows)
        vec_extend(p->arena, &plan->values, plan_exprs(p, row->args));
    for (int i = 0; i < width; i++)
        add_column(p, i, &(Node){.type = node_unify(p, plan->values, i, width, "VALUES")});
}

static void plan_select(Planner *p, Plan *plan) {
    const Query *query = plan->query;
    plan_from(p, query);
    vec_extend(p->arena, &plan->sources,
               VEC_OF(p->arena, &plan->aggregated, &plan->windowed, &plan->expanded));
    plan->clause = "GROUP BY";
    plan->group = plan_exprs(p, query->group);
    plan->checks_groups = query->aggregated;
    plan->clause = "HAVING";
    plan->having = query->having ? plan_condition(p, query->having, "HAVING") : NULL;
    plan->clause = NULL;
    VEC_EACH (const Target, target, query->targets) {
        vec_push(p->arena, &plan->targets, plan_expr(p, target->expr));
        add_column(p, target_at, plan->targets.items[target_at]);
    }
}

// Each key is an output column, or else becomes a further target.
static Vec plan_output_keys(Planner *p, Plan *plan, Vec exprs) {
    Vec keys = {0};
    VEC_EACH (const Expr, expr, exprs) {
        const Expr *key = expr->kind == EXPR_SORT ? tree_arg(expr, 0) : expr;
        if (plan_failed(p->context))
            break;
        if (key->kind != EXPR_OUTPUT)
            vec_push(p->arena, &plan->targets, plan_expr(p, key));
        Node *node =
            key->kind == EXPR_OUTPUT
                ? node_column(p, &plan->output, key->index)
                : node_computed(p, &plan->output, plan->targets.items[plan->targets.count - 1]);
        vec_push(p->arena, &keys, plan_sort_key(p, expr, node));
    }
    return keys;
}

static void plan_order_and_limit(Planner *p, Plan *plan) {
    const Query *query = plan->query;
    plan->output.fields = vec_copy(p->arena, plan->columns);
    plan->order = plan_output_keys(p, plan, query->order);
    plan->distinct = plan_output_keys(p, plan, query->distinct_on);
    plan->checks_groups = false;
    plan->clause = "LIMIT";
    plan->limit = query->limit ? node_cast(p, plan_expr(p, query->limit), TYPE_INT8) : NULL;
    plan->offset = query->offset ? node_cast(p, plan_expr(p, query->offset), TYPE_INT8) : NULL;
    if (query->with_ties || query->locks.count)
        functions_refuse(p->context, "%s", query->with_ties ? "WITH TIES" : "locking rows");
}

// Plans a query whose columns may still be untyped. `recursive` is the WITH query that it defines.
static Plan *plan_unsettled(Planner *p, const Query *query, Shared *recursive) {
    Plan *plan = ARENA_NEW(p->arena, Plan);
    int first_read = p->reads.count, depth = p->plan ? p->plan->depth + 1 : 1;
    *plan = (Plan){query, p->plan, depth, .closed = true};
    plan->aggregated.depth = plan->windowed.depth = plan->expanded.depth = plan->output.depth =
        depth;
    if (plan_failed(p->context))
        return plan;
    p->plan = plan;
    plan_with(p, query);
    if (query->kind == QUERY_SET)
        plan_set(p, plan, recursive);
    else if (query->kind == QUERY_VALUES)
        plan_values(p, plan);
    else
        plan_select(p, plan);
    plan_order_and_limit(p, plan);
    p->plan = plan->outer;
    quota_spend((size_t)(p->reads.count - first_read));
    for (int i = first_read; i < p->reads.count; i++)
        plan->closed &= ((const Source *)p->reads.items[i])->depth >= depth;
    return plan;
}

Plan *plan_subquery(Planner *p, const Query *query) {
    return settle(p, plan_unsettled(p, query, NULL));
}

// Gives a view's query the view's columns, in their order and with their types.
static void select_columns(Arena *arena, Query *query, const Relation *view) {
    Vec given = query->targets;
    query->targets = (Vec){0};
    VEC_EACH (const Column, column, view->columns) {
        Expr *value = make_null(arena);
        VEC_EACH (const Target, target, given)
            value = text_equal(target->name, column->name) ? target->expr : value;
        make_target(arena, query, make_cast(arena, value, column->type), column->name);
    }
}

Plan *plan_view(Planner *p, const Relation *view) {
    Plan *plan = *plan_place(p->arena, &p->views, view);
    if (plan)
        return plan;
    Error *error = p->context->error;
    Binder binder = {.arena = p->arena, .catalog = p->context->contents->catalog, .error = error};
    Query *query = parse_query(p->arena, tables_find(view)->sql, false, error);
    if (!query || !bind_query(&binder, query))
        return NULL;
    select_columns(p->arena, query, view);
    int reads = p->reads.count;
    plan = *plan_place(p->arena, &p->views, view) = plan_subquery(p, query);
    p->reads.count = reads;
    return plan;
}

Plan *plan_query(Context *context, Query *query, Parameters parameters) {
    Planner planner = {context, context->arena, .parameters = parameters};
    Plan *plan = plan_subquery(&planner, query);
    return plan_failed(context) ? NULL : plan;
}

Vec plan_columns(const Plan *plan) {
    return plan->columns;
}
