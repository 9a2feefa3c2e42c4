#include "rewriter/enforce/provenance/collation.h"

#include "base/text.h"
#include "sql/tree/infer.h"

#include <string.h>

static const Collation DEFAULT = {"pg_catalog", "default"};

static Collation of_type(const Enforcer *e, const Type *type) {
    const TypeDefinition *definition =
        type && type->schema ? catalog_definition(e->input->catalog, type) : NULL;
    if (definition)
        return (Collation){definition->collation_schema, definition->collation};
    // The type is newer than the catalog, or is a session's own.
    return type && type_base(type)->category == 'S' ? DEFAULT : (Collation){0};
}

Collation collation_of_column(const Enforcer *e, const Column *column) {
    return column->collation ? (Collation){column->collation_schema, column->collation}
                             : of_type(e, column->type);
}

static bool are_same(Collation a, Collation b) {
    return text_equal(a.schema, b.schema) && text_equal(a.name, b.name);
}

bool collation_is_default(Collation collation) {
    return are_same(collation, DEFAULT);
}

static bool is_special(Collation collation) {
    return collation.name && !collation_is_default(collation);
}

static bool brings_collation(const Expr *expr, const void *e) {
    const Column *column = expr->kind == EXPR_COLUMN && expr->index >= 0
                               ? tree_column(expr->range, expr->index)
                               : NULL;
    return expr->kind == EXPR_COLLATE || expr->kind == EXPR_FIELD ||
           (column && is_special(collation_of_column(e, column))) ||
           is_special(of_type(e, expr->type)) ||
           (expr->function && is_special(of_type(e, expr->function->result)));
}

bool collation_varies(const Enforcer *e, const Expr *expr) {
    return walk_any(expr, brings_collation, e);
}

typedef struct Origins {
    Enforcer *e;
    Map *seen; // the set of Targets
} Origins;

static bool comes_with_collation(const Expr *expr, const void *data);

static bool target_has_collation(const Origins *origins, const Query *query, int index) {
    if (index >= query->targets.count || enforcer_map_get(origins->seen, tree_target(query, index)))
        return false;
    const Target *target = tree_target(query, index);
    enforcer_map_put(origins->e, origins->seen, target, target);
    VEC_EACH (const Expr, row, query->rows)
        if (walk_any(tree_arg(row, index), comes_with_collation, origins))
            return true;
    if (query->kind == QUERY_SET)
        return target_has_collation(origins, query->left, index) ||
               target_has_collation(origins, query->right, index);
    return walk_any(target->expr, comes_with_collation, origins);
}

static bool comes_with_collation(const Expr *expr, const void *data) {
    const Origins *origins = data;
    const Query *query =
        expr->kind == EXPR_COLUMN && expr->index >= 0 ? tree_range_query(expr->range) : NULL;
    return query ? target_has_collation(origins, query, expr->index)
                 : brings_collation(expr, origins->e);
}

bool collation_varies_within(Enforcer *e, const Expr *expr) {
    return walk_any(expr, comes_with_collation, &(Origins){e, &(Map){0}});
}

Expr *collation_impose(Enforcer *e, Expr *value, Collation collation) {
    Expr *collated = make_expr(e->arena, EXPR_COLLATE, VEC_OF(e->arena, value));
    collated->schema = collation.schema;
    collated->text = collation.name;
    return collated;
}

Expr *collation_as_column(Enforcer *e, Expr *value) {
    Query *select = make_select(e->arena, NULL);
    make_target(e->arena, select, value, NULL);
    Expr *subquery = make_subquery(e->arena, SUBLINK_SCALAR, select);
    subquery->from_policy = true;
    return subquery;
}

// ---- Output columns

bool collation_is_trusted(Enforcer *e, const Policy *policy, const Relation *relation) {
    VEC_EACH (const Source, source, policy->sources)
        if (relation && vec_has(enforcer_ancestry(e, relation), source->row->relation))
            return true;
    return false;
}

// The state of a search for the source columns that a value is computed from.
typedef struct Trace {
    Enforcer *e;
    const Policy *policy;
    Map seen;
    Collation found; // one that is not the default
    bool conflicts;  // two such were found
    bool computed;   // the value is more than a source column that is passed on
} Trace;

// Whether the value is sure to be a boolean, a date, a number, an interval or the like.
static bool has_no_collation(Enforcer *e, const Expr *value) {
    const Type *type = type_base(infer_type(e->arena, value));
    return type && !type->array && type->category && strchr("BDEINTV", type->category);
}

static void trace_value(Trace *trace, const Expr *value);

static void trace_target(Trace *trace, const Query *query, int index) {
    if (index >= query->targets.count || enforcer_map_get(&trace->seen, tree_target(query, index)))
        return;
    const Target *target = tree_target(query, index);
    enforcer_map_put(trace->e, &trace->seen, target, target);
    trace->computed |= !target->expr;
    if (query->kind == QUERY_SET) {
        trace_target(trace, query->left, index);
        trace_target(trace, query->right, index);
    }
    if (target->expr)
        trace_value(trace, target->expr);
}

static void trace_column(Trace *trace, const Expr *column) {
    const Relation *scanned = enforcer_scanned(column->range);
    const Query *query = tree_range_query(column->range);
    if (collation_is_trusted(trace->e, trace->policy, scanned) &&
        column->index < scanned->columns.count) {
        Collation own = collation_of_column(trace->e, scanned->columns.items[column->index]);
        trace->conflicts |= is_special(own) && trace->found.name && !are_same(own, trace->found);
        trace->found = is_special(own) ? own : trace->found;
    } else if (query) {
        trace->computed |= column->index >= query->targets.count;
        trace_target(trace, query, column->index);
    } else {
        trace->computed = true;
    }
}

static void trace_value(Trace *trace, const Expr *value) {
    if (value->kind == EXPR_COLUMN && value->index >= 0) {
        trace_column(trace, value);
        return;
    }
    trace->computed = true;
    if (has_no_collation(trace->e, value))
        return;
    if (value->query)
        trace_target(trace, value->query, 0);
    VEC_EACH (const Expr, arg, value->args) {
        bool only_chooses = value->kind == EXPR_CASE && arg_at < value->args.count - 1 &&
                            (arg_at < value->simple || (arg_at - value->simple) % 2 == 0);
        if (!only_chooses)
            trace_value(trace, arg);
    }
}

// COLLATE is an error on a type that has no collation, and the value's type may not be known. The
// backend drops a COLLATE from an untyped NULL that becomes such a type, so this fits any value:
//     COALESCE(value, NULL COLLATE c)
Expr *collation_for_output(Enforcer *e, const Policy *policy, Expr *value) {
    Arena *arena = e->arena;
    Trace trace = {.e = e, .policy = policy};
    if (e->portable || has_no_collation(e, value))
        return value;
    trace_value(&trace, value);
    if (!trace.computed)
        return value;
    Collation collation = trace.found.name && !trace.conflicts ? trace.found : DEFAULT;
    if (value->kind == EXPR_COLLATE)
        return collation_as_column(e, collation_impose(e, value, collation));
    Expr *null = collation_impose(e, make_null(arena), collation);
    return collation_as_column(e, make_form(arena, "COALESCE", VEC_OF(arena, value, null)));
}
