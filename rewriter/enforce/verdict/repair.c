#include "rewriter/enforce/verdict/repair.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/marker.h"
#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/provenance/flow.h"
#include "rewriter/enforce/verdict/original.h"
#include "sql/tree/infer.h"

#include <ctype.h>
#include <string.h>

// No setting changes the JSON of these types.
#define SAME_IN_ANY_SESSION \
    "bool int2 int4 int8 numeric text varchar bpchar uuid json jsonb date time timestamp"

// PostgreSQL allows a function 100 arguments, so a wide row takes several jsonb_build_object()
// calls.
enum {
    PAIRS_IN_ONE_CALL = 50
};

typedef struct Repairing {
    Enforcer *e;
    Vec names, unassigned, withheld;
    int width, flagged;
} Repairing;

static Expr *text_of(Arena *arena, const char *value) {
    return make_cast_builtin(arena, make_string(arena, value), "text");
}

static Expr *object_of(const Repairing *r, Range *range) {
    Arena *arena = r->e->arena;
    Expr *call = make_call(arena, "jsonb_build_object", (Vec){0}), *object = call;
    VEC_EACH (const char, name, r->names) {
        if (!name)
            continue;
        if (call->args.count == 2 * PAIRS_IN_ONE_CALL) {
            call = make_call(arena, "jsonb_build_object", (Vec){0});
            object = make_op(arena, object, "||", call);
        }
        vec_extend(arena, &call->args,
                   VEC_OF(arena, make_string(arena, name), make_column(arena, range, name_at)));
    }
    return object;
}

static bool is_word_part(char c) {
    return isalnum((unsigned char)c) || c == '_';
}

typedef struct Member {
    Arena *arena;
    const Expr *value;
} Member;

static Expr *fill_member(const Expr *expr, void *data) {
    const Member *member = data;
    if (expr->kind == EXPR_STRING && text_starts_with(expr->text, POLICY_SESSION_MARKER))
        return make_string(member->arena, marker_new(member->arena, expr->text));
    return expr->kind == EXPR_PARAM ? copy_expr(member->arena, member->value) : NULL;
}

// The object for the policy's function. The statement ends if a setting of the session would change
// what the function sees:
//     CASE WHEN <the check of each member> THEN jsonb_build_object(...) END
static Expr *checked_object(const Repairing *r, const Policy *policy, Range *range) {
    Arena *arena = r->e->arena;
    Expr *checks = NULL;
    VEC_EACH (const char, name, r->names) {
        const Expr *value = make_column(arena, range, name_at);
        if (!name || !policy->member_check ||
            type_is(type_base(infer_type(arena, value)), SAME_IN_ANY_SESSION))
            continue;
        Copier copier = {.arena = arena,
                         .replace = fill_member,
                         .data = &(Member){arena, value},
                         .forget_positions = true};
        const Expr *check =
            repair_may_name(r->e, policy, name) ? policy->named_member_check : policy->member_check;
        checks = make_and(arena, checks, copy_expr_with(&copier, check));
    }
    return checks ? make_case(arena, checks, object_of(r, range), NULL) : object_of(r, range);
}

bool repair_may_name(Enforcer *e, const Policy *policy, const char *column) {
    const Function *udf = catalog_function(e->input->catalog, policy->udf_schema, policy->udf_name);
    VEC_EACH (const Routine, routine, udf->routines) {
        if (!routine->body)
            return true;
        for (const char *at = routine->body; *column && (at = strstr(at, column)); at++)
            if (!is_word_part(at[strlen(column)]) && (at == routine->body || !is_word_part(at[-1])))
                return true;
    }
    return false;
}

static Expr *call_udf(Arena *arena, const Policy *policy, Vec args) {
    Expr *call = make_call(arena, policy->udf_name, args);
    call->schema = policy->udf_schema;
    return call;
}

// Converts the member `name` of `object` to the type of `like`, which the proxy need not know.
// jsonb_populate_record() takes the type from a record made of `like`. The union's first branch
// yields no row, and only lets PostgreSQL find the type of the field f1:
//     (SELECT (u.r).f1 FROM (SELECT ROW(like) r WHERE false UNION ALL
//                            SELECT jsonb_populate_record(ROW(like), {"f1": object -> name})) u)
static Expr *member_as(Arena *arena, const Expr *object, const char *name, const Expr *like) {
    Expr *member = make_op(arena, copy_expr(arena, object), "->", text_of(arena, name));
    Expr *fields =
        make_call(arena, "jsonb_build_object", VEC_OF(arena, make_string(arena, "f1"), member));
    Query *shape = make_select(arena, NULL), *value = make_select(arena, NULL);
    Expr *record = make_expr(arena, EXPR_ROW, VEC_OF(arena, copy_expr(arena, like)));
    make_target(arena, shape, record, "r");
    shape->where = make_bool(arena, false);
    make_target(
        arena, value,
        make_call(arena, "jsonb_populate_record", VEC_OF(arena, copy_expr(arena, record), fields)),
        "r");
    Query *both = make_union_all(arena, shape, value);
    both->fence = true;
    Range *range = make_query_range(arena, both, NULL);
    Query *select = make_select(arena, range);
    Expr *field = make_expr(arena, EXPR_FIELD, VEC_OF(arena, make_column(arena, range, 0)));
    field->text = "f1";
    make_target(arena, select, field, NULL);
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, select);
    subquery->from_policy = true;
    return subquery;
}

// A condition that is true if the function changed this member. An unchanged value is taken from
// the original row, because not every value survives the way through JSON.
static Expr *differs(Arena *arena, const Expr *object, const char *name, const Expr *value) {
    Expr *sent = make_call(arena, "jsonb_build_array", VEC_OF(arena, copy_expr(arena, value)));
    Expr *member = make_op(arena, copy_expr(arena, object), "->", text_of(arena, name));
    return make_op(arena, make_cast_builtin(arena, sent, "text"), "<>",
                   make_cast_builtin(arena,
                                     make_call(arena, "jsonb_build_array", VEC_OF(arena, member)),
                                     "text"));
}

// A condition that is true if the function changed none of the columns that it must leave alone, or
// NULL if there are none. Only a policy with a sink is about what is stored.
static Expr *keeps_unassigned(const Repairing *r, const Policy *policy, const Expr *result,
                              Range *row) {
    Arena *arena = r->e->arena;
    Expr *changes = NULL;
    VEC_EACH (const char, name, r->names)
        if (name && (vec_find_text(r->withheld, name) >= 0 ||
                     (!policy->sink && vec_find_text(r->unassigned, name) >= 0)))
            changes = make_or(arena, changes,
                              differs(arena, result, name, make_column(arena, row, name_at)));
    return changes ? make_not(arena, changes) : NULL;
}

// The verdict on what a function returned: NULL removes the row, and anything but an object of
// output columns kills. So does an object that fails `condition`, unless that is NULL.
static Expr *verdict_on_result(const Repairing *r, const Policy *policy, const Expr *result,
                               Expr *condition) {
    Arena *arena = r->e->arena;
    Vec keys = {0};
    VEC_EACH (const char, name, r->names)
        if (name)
            vec_push(arena, &keys, make_string(arena, name));
    Expr *kind = make_form(
        arena, "COALESCE",
        VEC_OF(arena, make_call(arena, "jsonb_typeof", VEC_OF(arena, copy_expr(arena, result))),
               make_string(arena, "null")));
    Expr *is_object = make_op(arena, kind, "=", text_of(arena, "object"));
    Expr *known = make_cast(arena, make_expr(arena, EXPR_ARRAY, keys),
                            type_array_of(arena, type_builtin(arena, "text")));
    Expr *fits = make_op(arena, make_op(arena, copy_expr(arena, result), "-", known), "=",
                         make_cast_builtin(arena, make_string(arena, "{}"), "jsonb"));
    Stops stops = {0};
    stop_unless(r->e, &stops,
                make_case(arena, is_object, fits,
                          make_op(arena, copy_expr(arena, kind), "=", text_of(arena, "null"))),
                policy, CONSTRUCT_REPAIR);
    if (condition)
        stop_unless(
            r->e, &stops,
            make_case(arena, copy_expr(arena, is_object), condition, make_bool(arena, true)),
            policy, CONSTRUCT_OUTPUT);
    return stop_verdict(r->e, &stops, copy_expr(arena, is_object));
}

// Calls a tuple function once for each violating row:
//     SELECT CASE WHEN violates AND <j changed a> THEN <a from j> ELSE a END
//     FROM (SELECT a, violates, CASE WHEN violates THEN f(<the row as JSON>) END j
//           FROM (rows OFFSET 0) OFFSET 0)
//     WHERE CASE WHEN violates THEN <the verdict on j> ELSE true END
static Query *repair_tuples(const Repairing *r, Query *rows, const Repair *repair) {
    Enforcer *e = r->e;
    Arena *arena = e->arena;
    rows->fence = true;
    Query *called = layer_wrap(e, rows, r->flagged);
    Range *before = layer_range(called);
    called->fence = true;
    int result =
        make_target(arena, called,
                    make_case(arena, make_column(arena, before, repair->violates),
                              call_udf(arena, repair->policy,
                                       VEC_OF(arena, checked_object(r, repair->policy, before))),
                              NULL),
                    "repaired");

    Query *repaired = layer_wrap(e, called, r->flagged);
    Range *after = layer_range(repaired);
    const Expr *object = make_column(arena, after, result);
    Expr *keeps = keeps_unassigned(r, repair->policy, object, after);
    repaired->where = make_case(arena, make_column(arena, after, repair->violates),
                                stop_act(e, verdict_on_result(r, repair->policy, object, keeps)),
                                make_bool(arena, true));
    VEC_EACH (const char, name, r->names) {
        Target *target = tree_target(repaired, name_at);
        if (!name)
            continue;
        Expr *changed = make_case(arena, make_column(arena, after, repair->violates),
                                  differs(arena, object, name, target->expr), NULL);
        target->expr =
            make_case(arena, changed, member_as(arena, object, name, target->expr), target->expr);
    }
    return repaired;
}

static Expr *gathered(Arena *arena, Query *owner, Expr *value, const char *type) {
    Expr *none =
        make_cast(arena, make_string(arena, "{}"), type_array_of(arena, type_builtin(arena, type)));
    return make_form(arena, "COALESCE",
                     VEC_OF(arena, make_aggregate(arena, owner, "array_agg", value), none));
}

// The flag of a row that violates any of the policies, which must all have the same function.
static Expr *violates_any(Enforcer *e, Range *row, Vec repairs) {
    const Policy *policy = ((const Repair *)repairs.items[0])->policy;
    Expr *violates = NULL;
    VEC_EACH (const Repair, repair, repairs) {
        if (!text_equal(repair->policy->udf_name, policy->udf_name) ||
            !text_equal(repair->policy->udf_schema, policy->udf_schema))
            error_refuse(e->error, "Read the sources of these policies in separate statements.",
                         "policies \"%s\" and \"%s\" both replace the whole output", policy->name,
                         repair->policy->name);
        violates = make_or(e->arena, violates, make_column(e->arena, row, repair->violates));
    }
    return violates;
}

//     (SELECT array_agg(<the row as JSON>) o, array_agg(violates) v FROM output) a
//     CROSS JOIN f(a.o, a.v) j
static Range *call_with_all(const Repairing *r, Cte *output, Vec repairs) {
    Arena *arena = r->e->arena;
    const Policy *policy = ((const Repair *)repairs.items[0])->policy;
    Range *each = make_cte_range(arena, output);
    Query *all = make_select(arena, each);
    make_target(arena, all, gathered(arena, all, checked_object(r, policy, each), "jsonb"), NULL);
    make_target(arena, all, gathered(arena, all, violates_any(r->e, each, repairs), "bool"), NULL);
    Range *arrays = make_query_range(arena, all, NULL);
    Range *results = make_function_range(
        arena,
        call_udf(arena, policy,
                 VEC_OF(arena, make_column(arena, arrays, 0), make_column(arena, arrays, 1))),
        NULL);
    return make_join(arena, JOIN_INNER, arrays, results, NULL);
}

static bool needs_original(const Repairing *r, const Query *rows, int column) {
    return r->names.items[column] &&
           !original_survives_json(infer_target_type(r->e->arena, rows, column));
}

// Starts the lookup of original values. The result's `select` is NULL if no column needs one.
static Originals find_originals(const Repairing *r, Cte *output, Range *call, Vec repairs) {
    Arena *arena = r->e->arena;
    Range *each = make_cte_range(arena, output);
    Query *sent = make_select(arena, each);
    bool needed = false;
    for (int i = 0; i < r->width; i++) {
        needed |= needs_original(r, output->query, i);
        make_target(arena, sent, make_column(arena, each, i), NULL);
    }
    if (!needed)
        return (Originals){0};
    make_target(arena, sent, violates_any(r->e, each, repairs), NULL);
    make_target(arena, sent, object_of(r, each), NULL);
    return original_begin(r->e, sent, r->width, call);
}

// Calls a relation function once, with all rows. The join with t matches nothing, and only supplies
// the columns' types:
//     WITH output AS MATERIALIZED (rows)
//     SELECT <the members of j, typed like t> FROM <the call> j LEFT JOIN output t ON false
static Query *repair_relation(const Repairing *r, Query *rows, Vec repairs) {
    Enforcer *e = r->e;
    Arena *arena = e->arena;
    const Policy *policy = ((const Repair *)repairs.items[0])->policy;
    Cte *cte = ARENA_NEW(arena, Cte);
    *cte = (Cte){.name = "output", .position = -1, .query = rows, .materialized = "MATERIALIZED"};
    Range *call = call_with_all(r, cte, repairs), *types = make_cte_range(arena, cte);
    Originals originals = find_originals(r, cte, call, repairs);
    Query *repaired = originals.select ? originals.select : make_select(arena, call);
    const Expr *object = make_column(arena, originals.select ? originals.returned : call->right, 0);
    repaired->from.items[0] =
        make_join(arena, JOIN_LEFT, repaired->from.items[0], types, make_bool(arena, false));
    vec_insert(arena, &repaired->ctes, 0, cte);
    repaired->where = stop_act(e, verdict_on_result(r, policy, object, NULL));
    for (int i = 0; i < r->width; i++) {
        const char *name = r->names.items[i];
        Expr *value = make_column(arena, types, i);
        if (name)
            value = member_as(arena, object, name, value);
        if (needs_original(r, rows, i))
            value = original_value(&originals, i, name, value);
        make_target(arena, repaired, value, tree_target(rows, i)->name);
    }
    flow_set(e, repaired, flow_product(e, (Vec){0}));
    return repaired;
}

static void check_names(Enforcer *e, Vec names, const Policy *policy) {
    Map seen = {0};
    VEC_EACH (const char, name, names) {
        if (name && map_get(&seen, name))
            error_refuse(
                e->error, "Give each column a name of its own, with AS.",
                "policy \"%s\" repairs rows by column name, and two columns are named \"%s\"",
                policy->name, name);
        if (name)
            map_put(e->arena, &seen, name, name);
    }
}

Query *repair_rows(Enforcer *e, Query *rows, int width, int flagged, Vec names, Vec unassigned,
                   Vec withheld, Vec repairs) {
    Repairing r = {e, names, unassigned, withheld, width, flagged};
    Vec of_relation = {0};
    check_names(e, names, ((const Repair *)repairs.items[0])->policy);
    VEC_EACH (const Repair, repair, repairs) {
        if (repair->policy->resolution == RESOLUTION_TUPLE_UDF)
            rows = repair_tuples(&r, rows, repair);
        else
            vec_push(e->arena, &of_relation, repair);
    }
    return of_relation.count ? repair_relation(&r, rows, of_relation) : layer_wrap(e, rows, width);
}
