// Every callback here stops the walk at the first thing that is not known to be repeatable.
#include "rewriter/enforce/common/repeatable.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/bind/bind.h"
#include "sql/tree/infer.h"

// The stable functions whose result is fixed for a statement, because it depends only on the
// arguments, the session and its settings. Those that look into the catalog are left out: they see
// what other sessions commit while the statement runs. So are those that report activity.
static const struct {
    const char *extension; // NULL for PostgreSQL's own
    const char *names;
} FIXED[] = {
    // The transaction and the session
    {NULL, "now transaction_timestamp pg_current_xact_id txid_current current_user session_user "
           "system_user getpgusername current_database version pg_backend_pid inet_client_addr "
           "inet_client_port inet_server_addr inet_server_port pg_postmaster_start_time "
           "getdatabaseencoding pg_client_encoding statement_timestamp current_setting"},
    // Dates and times, and the operators on them
    {NULL, "age date date_add date_part date_subtract date_trunc extract generate_series "
           "make_timestamptz overlaps time timestamp timestamptz timetz timezone to_char to_date "
           "to_timestamp interval_pl_timestamptz timestamptz_mi_interval timestamptz_pl_interval"},
    {NULL, "date_eq_timestamptz date_ne_timestamptz date_lt_timestamptz date_le_timestamptz "
           "date_gt_timestamptz date_ge_timestamptz timestamptz_eq_date timestamptz_ne_date "
           "timestamptz_lt_date timestamptz_le_date timestamptz_gt_date timestamptz_ge_date"},
    {NULL, "timestamp_eq_timestamptz timestamp_ne_timestamptz timestamp_lt_timestamptz "
           "timestamp_le_timestamptz timestamp_gt_timestamptz timestamp_ge_timestamptz "
           "timestamptz_eq_timestamp timestamptz_ne_timestamp timestamptz_lt_timestamp "
           "timestamptz_le_timestamp timestamptz_gt_timestamp timestamptz_ge_timestamp"},
    // Text, numbers and enums
    {NULL, "anytextcat textanycat array_to_string concat concat_ws convert convert_from convert_to "
           "format length money numeric quote_literal quote_nullable to_number xml "
           "xml_is_well_formed enum_first enum_last enum_range"},
    // JSON
    {NULL, "array_to_json row_to_json to_json to_jsonb json_build_array json_build_object "
           "jsonb_build_array jsonb_build_object json_agg json_agg_strict jsonb_agg "
           "jsonb_agg_strict json_object_agg json_object_agg_strict json_object_agg_unique "
           "json_object_agg_unique_strict"},
    {NULL, "json_populate_record json_populate_recordset json_to_record json_to_recordset "
           "jsonb_populate_record jsonb_populate_recordset jsonb_to_record jsonb_to_recordset "
           "jsonb_path_exists_tz jsonb_path_match_tz jsonb_path_query_tz "
           "jsonb_path_query_array_tz jsonb_path_query_first_tz"},
    // Text search
    {NULL, "to_tsvector json_to_tsvector jsonb_to_tsvector to_tsquery plainto_tsquery "
           "phraseto_tsquery websearch_to_tsquery ts_headline ts_match_tq ts_match_tt "
           "get_current_ts_config"},
    {"pg_trgm", "similarity_op word_similarity_op word_similarity_commutator_op "
                "strict_word_similarity_op strict_word_similarity_commutator_op show_limit"},
    {"unaccent", "unaccent"},
    {"postgis", "st_asgeojson"},
    {"postgis_raster", "st_intersection st_summary"},
};

// What to make of a block or a call that chooses among rows by their order.
typedef enum Ties {
    TIES_REFUSED,
    TIES_BROKEN,
    TIES_IGNORED,
} Ties;

typedef struct Check {
    Enforcer *e;
    const Catalog *catalog;
    Ties ties;
    Map seen; // the set of Ctes, Relations and TypeDefinitions that have been looked at
} Check;

static Walker walker_of(Check *check);

static bool is_first_visit(Check *check, const void *node) {
    if (enforcer_map_get(&check->seen, node))
        return false;
    enforcer_map_put(check->e, &check->seen, node, node);
    return true;
}

// ---- Functions

static bool are_fixed(Vec routines);

static bool is_fixed(const Routine *routine) {
    // An aggregate is marked immutable whatever its steps do.
    if (routine->volatility == 'i')
        return are_fixed(routine->helpers);
    for (size_t i = 0; routine->volatility == 's' && i < COUNT_OF(FIXED); i++)
        if ((FIXED[i].extension ? text_equal(routine->extension, FIXED[i].extension)
                                : routine->builtin) &&
            text_among(routine->name, FIXED[i].names))
            return true;
    return false;
}

static bool are_fixed(Vec routines) {
    VEC_EACH (const Routine, routine, routines)
        if (!is_fixed(routine))
            return false;
    return true;
}

// Whether a window call gives the same result however the backend orders rows that tie. rank()
// does, and row_number() does not.
static bool treats_ties_alike(const Expr *call) {
    return !text_equal(call->window->frame, "ROWS") &&
           (!call->schema || text_equal(call->schema, "pg_catalog")) &&
           text_among(call->text, "rank dense_rank percent_rank cume_dist count sum avg min max");
}

static bool is_fixed_call(const Check *check, const Expr *call) {
    // A call that the rewriter made has no `function`.
    const Function *function = call->function
                                   ? call->function
                                   : catalog_function(check->catalog, call->schema, call->text);
    if (!function || !are_fixed(function->routines))
        return false;
    if (check->ties == TIES_IGNORED)
        return true;
    return call->window ? treats_ties_alike(call) : !text_equal(call->text, "any_value");
}

// ---- Types

static bool is_fixed_type(Check *check, const Type *type);

static bool have_fixed_types(Check *check, Vec columns) {
    VEC_EACH (const Column, column, columns)
        if (!is_fixed_type(check, column->type))
            return false;
    return true;
}

// The backend applies casts without being told to, as in to_json(). So a cast that is not fixed
// counts wherever a value of its type appears: of the type that is not built in, if there is one.
static bool has_fixed_casts(const Check *check, const TypeDefinition *definition) {
    Vec casts = catalog_casts(check->catalog);
    VEC_EACH (const Cast, cast, casts) {
        if (!cast->routine || is_fixed(cast->routine))
            continue;
        const TypeDefinition *source = catalog_definition(check->catalog, cast->source),
                             *target = catalog_definition(check->catalog, cast->target);
        if ((definition == source || definition == target) &&
            (!definition->builtin || (source && source->builtin && target && target->builtin)))
            return false;
    }
    return true;
}

static bool is_fixed_definition(Check *check, const TypeDefinition *definition) {
    if (!is_first_visit(check, definition))
        return true;
    // These are read and printed by looking a name up in the catalog. A client cannot change the
    // text search objects, so their two types may stay.
    if (definition->builtin && !text_among(definition->name, "regconfig regdictionary") &&
        (text_starts_with(definition->name, "reg") || text_equal(definition->name, "aclitem")))
        return false;
    VEC_EACH (const Type, part, definition->parts)
        if (!is_fixed_type(check, part))
            return false;
    return are_fixed(definition->routines) && has_fixed_casts(check, definition) &&
           (!definition->relation || have_fixed_types(check, definition->relation->columns));
}

// Whether converting, printing and comparing values of the type is fixed. NULL passes: the node
// that such a value comes from is checked itself.
static bool is_fixed_type(Check *check, const Type *type) {
    if (!type || catalog_server_version(check->catalog) == 0)
        return true;
    bool known = false;
    Vec namesakes = catalog_types_named(check->catalog, type->name);
    VEC_EACH (const TypeDefinition, definition, namesakes) {
        if (type->schema && !text_equal(type->schema, definition->schema))
            continue;
        if (!is_fixed_definition(check, definition))
            return false;
        known = true;
    }
    return known || (type->base && is_fixed_type(check, type->base));
}

// ---- Operators

// Whether the operand is sure not to fit a parameter: it has a built-in type, and the parameter has
// another, to which nothing is converted implicitly.
static bool cannot_fit(const Check *check, const Expr *operand, const Type *parameter) {
    const TypeDefinition *wanted = catalog_definition(check->catalog, parameter);
    if (!operand || !wanted || wanted->builtin || parameter->base)
        return false;
    Vec casts = catalog_casts(check->catalog);
    VEC_EACH (const Cast, cast, casts)
        if (cast->implicit && type_same(cast->target, parameter))
            return false;
    const Type *type = type_base(infer_type(check->e->arena, operand));
    const TypeDefinition *given = catalog_definition(check->catalog, type);
    return given && given->builtin && type->category != 'P';
}

// Checks every operator that the name could mean. An operand is NULL if it is not known.
static bool is_fixed_operator(const Check *check, const char *schema, const char *name,
                              const Expr *left, const Expr *right) {
    Vec namesakes = catalog_operators_named(check->catalog, name);
    VEC_EACH (const Operator, candidate, namesakes) {
        if (schema && !text_equal(schema, candidate->schema))
            continue;
        // On other engines an operator has no routine, and is one that sql/dialect/ can print.
        bool fixed = candidate->routine
                         ? is_fixed(candidate->routine) && are_fixed(candidate->routines)
                         : candidate->builtin;
        if (!fixed && !cannot_fit(check, left, candidate->left) &&
            !cannot_fit(check, right, candidate->right))
            return false;
    }
    return namesakes.count > 0;
}

// Checks the operators that a construct such as IN or BETWEEN applies to its first operand.
static bool compares_fixedly(const Check *check, const Expr *expr, const char *name,
                             const char *other) {
    return is_fixed_operator(check, NULL, name, tree_arg(expr, 0), NULL) &&
           (!other || is_fixed_operator(check, NULL, other, tree_arg(expr, 0), NULL));
}

// ---- Expressions

static bool is_fixed_column(Check *check, const Expr *column) {
    const Range *range = column->range;
    // Other transactions write xmax, cmin and cmax into a row that this one can still see.
    if (column->index == COLUMN_SYSTEM)
        return text_among(column->text, "ctid tableoid xmin");
    if (column->index == COLUMN_WHOLE_ROW)
        return have_fixed_types(check,
                                range->relation ? range->relation->columns : range->columns) &&
               (!range->relation || text_equal(range->relation->schema, "pg_temp") ||
                is_fixed_type(check, infer_type(check->e->arena, column)));
    return is_fixed_type(check, infer_type(check->e->arena, column));
}

// (x).f is a field, a call of f or a cast to f.
static bool is_fixed_field(Check *check, const Expr *field) {
    if (field->function && !are_fixed(field->function->routines))
        return false;
    return !field->text || catalog_types_named(check->catalog, field->text).count == 0 ||
           is_fixed_type(check, &(Type){.name = field->text});
}

// Looks at the node alone, not at its children.
static bool is_fixed_node(Check *check, const Expr *expr) {
    switch (expr->kind) {
    case EXPR_NULL:
    case EXPR_BOOL:
    case EXPR_NUMBER:
    case EXPR_STRING:
    case EXPR_BITS:
    case EXPR_PARAM:
    case EXPR_SUPPLIED:
    case EXPR_OMITTED:
    case EXPR_OUTPUT:
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_IS:
    case EXPR_COLLATE:
    case EXPR_ARRAY:
    case EXPR_ROW:
    case EXPR_SUBSCRIPT:
    case EXPR_SLICE:
    case EXPR_NAMED_ARG:
    case EXPR_GROUPING_SET:
    case EXPR_SYNTAX:
    case EXPR_SINGLE:
    case EXPR_SOLE:
    case EXPR_CLIENT_USER:
        return true;
    case EXPR_KEYWORD:
        return !text_equal(expr->text, "CURRENT_SCHEMA"); // it looks into the catalog
    case EXPR_COLUMN:
        return is_fixed_column(check, expr);
    case EXPR_CAST:
        return is_fixed_type(check, expr->type);
    case EXPR_CALL:
        return is_fixed_call(check, expr) &&
               (!expr->function || is_fixed_type(check, expr->function->result));
    case EXPR_FIELD:
        return is_fixed_field(check, expr);
    case EXPR_OP:
        return is_fixed_operator(check, expr->schema, expr->text,
                                 expr->args.count == 2 ? tree_arg(expr, 0) : NULL,
                                 tree_arg(expr, expr->args.count - 1));
    case EXPR_QUANTIFIED:
    case EXPR_SORT:
        return !expr->text ||
               is_fixed_operator(check, expr->schema, expr->text, tree_arg(expr, 0), NULL);
    case EXPR_DISTINCT:
        return compares_fixedly(check, expr, "=", NULL);
    case EXPR_IN:
        return compares_fixedly(check, expr, expr->negated ? "<>" : "=", NULL);
    case EXPR_BETWEEN:
        return expr->negated ? compares_fixedly(check, expr, "<", ">")
                             : compares_fixedly(check, expr, "<=", ">=");
    case EXPR_CASE:
        return !expr->simple || compares_fixedly(check, expr, "=", NULL);
    case EXPR_FORM:
        return !text_equal(expr->text, "NULLIF") || compares_fixedly(check, expr, "=", NULL);
    case EXPR_SUBQUERY:
        return expr->args.count == 0 ||
               is_fixed_operator(check, expr->schema, expr->text, tree_arg(expr, 0), NULL);
    default:
        return false;
    }
}

static WalkStep check_expr(Expr **place, void *data) {
    return is_fixed_node(data, *place) ? WALK_INTO : WALK_STOP;
}

// ---- Relations

// Checks SQL that the backend adds to the statement, and whose ties can therefore not be broken.
// NULL stands for SQL that could not be bound.
static bool is_fixed_stored(Check *check, Query *query) {
    Ties ties = check->ties;
    const Walker walker = walker_of(check);
    check->ties = ties == TIES_BROKEN ? TIES_REFUSED : ties;
    bool fixed = query && !walk_query(&walker, query);
    check->ties = ties;
    return fixed;
}

// The description of a session's own table lacks its row-security policies.
static bool has_fixed_row_security(Check *check, const Relation *table) {
    Arena *arena = check->e->arena;
    if (catalog_relation(check->catalog, table->schema, table->name) != table)
        return false;
    Range *row = make_table_range(arena, table, NULL);
    VEC_EACH (const char, sql, table->row_conditions) {
        Expr *condition = sql ? bind_stored(arena, check->catalog, sql, row, &(Error){0}) : NULL;
        if (!condition || !is_fixed_stored(check, &(Query){.where = condition}))
            return false;
    }
    return true;
}

// A sequence and a foreign table are not read under the statement's snapshot.
static bool is_fixed_relation(Check *check, const Relation *relation, bool only) {
    VEC_EACH (const Relation, child, relation->children)
        if (!only && !is_fixed_relation(check, child, false))
            return false;
    if (!is_first_visit(check, relation))
        return true;
    if (relation->kind == RELATION_VIEW)
        return is_fixed_stored(check,
                               bind_view(check->e->arena, check->catalog, relation, &(Error){0}));
    return (relation->kind == RELATION_TABLE || relation->kind == RELATION_PARTITIONED ||
            relation->kind == RELATION_MATERIALIZED) &&
           (!relation->row_security || has_fixed_row_security(check, relation));
}

// The two built-in methods pick the same rows again if they are given a seed.
static bool is_fixed_sample(Check *check, Range *range) {
    const Expr *method = range->sample;
    const Walker walker = walker_of(check);
    return range->repeatable && (!method->schema || text_equal(method->schema, "pg_catalog")) &&
           text_among(method->text, "bernoulli system") && !walk_exprs(&walker, method->args) &&
           !walk_expr(&walker, &range->repeatable);
}

static WalkStep check_range(Range **place, void *data) {
    Check *check = data;
    Range *range = *place;
    const Walker walker = walker_of(check);
    if (range->kind == RANGE_TABLE)
        return is_fixed_relation(check, range->relation, range->only) &&
                       (!range->sample || is_fixed_sample(check, range))
                   ? WALK_PAST
                   : WALK_STOP;
    if (range->kind == RANGE_CTE && is_first_visit(check, range->cte))
        return walk_query(&walker, range->cte->query) ? WALK_STOP : WALK_INTO;
    return range->sample ? WALK_STOP : WALK_INTO;
}

// Stops at a block that could pick other rows the second time, or that writes or locks.
static WalkStep check_block(Query *query, void *data) {
    const Check *check = data;
    bool chooses = check->ties != TIES_IGNORED && layer_chooses_rows(query) && !query->breaks_ties;
    bool breaks = check->ties == TIES_BROKEN && !query->with_ties;
    query->breaks_ties |= chooses && breaks;
    return (chooses && !breaks) || tree_is_write(query) || query->locks.count ? WALK_STOP
                                                                              : WALK_INTO;
}

static Walker walker_of(Check *check) {
    return (Walker){check_expr, check_range, check_block, check};
}

static bool is_repeatable(Enforcer *e, Query *query, Ties ties) {
    Check check = {.e = e, .catalog = e->input->catalog, .ties = ties};
    const Walker walker = walker_of(&check);
    return !walk_query(&walker, query);
}

bool repeatable_expr(Enforcer *e, const Expr *expr) {
    return repeatable_query(e, &(Query){.where = (Expr *)expr});
}

bool repeatable_query(Enforcer *e, const Query *query) {
    return is_repeatable(e, (Query *)query, TIES_REFUSED);
}

bool repeatable_but_for_ties(Enforcer *e, const Query *query) {
    return is_repeatable(e, (Query *)query, TIES_IGNORED);
}

bool repeatable_with_ties_broken(Enforcer *e, Query *query) {
    return is_repeatable(e, query, TIES_BROKEN);
}
