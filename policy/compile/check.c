#include "policy/compile/check.h"

#include "base/text.h"
#include "policy/compile/addition.h"
#include "policy/compile/algebra.h"
#include "policy/compile/cap.h"
#include "policy/compile/cells.h"
#include "policy/compile/column_rules.h"
#include "policy/compile/describe.h"
#include "policy/compile/grants.h"
#include "policy/compile/joined_dimension.h"
#include "policy/compile/lower.h"
#include "policy/compile/qualify.h"
#include "policy/compile/resolve.h"
#include "sql/tree/keep.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <string.h>

enum {
    FEW_CLAUSES = 200 // up to here, what a rule's clauses leave behind is freed only after the last
};

// ---- The header

static Range *make_declaration(Compilation *compilation, const Declaration *declaration,
                               RangeKind kind) {
    Name name = declaration->relation;
    const Relation *relation =
        resolve_relation(compilation->set, name.schema, name.name, compilation->error);
    if (!relation) {
        token_locate(compilation->error, name.location);
        return NULL;
    }
    if (kind == RANGE_ROW && relation->kind == RELATION_VIEW && relation->reads.count)
        set_warn(compilation->set, name.location,
                 "\"%s\" is a view; the tables under it are not governed", name.name);
    // Without an alias, a column may be written with its schema too.
    Range *range =
        make_table_range(kind == RANGE_ROW ? &compilation->set->arena : compilation->arena,
                         relation, declaration->alias == name.name ? NULL : declaration->alias);
    range->kind = kind;
    return range;
}

// The rules of one shape have the same rows, so that their constraints can share columns.
static Range *declared_row(Compilation *compilation, const Declaration *declaration) {
    void **row = map_place(&compilation->set->arena, compilation->declared_rows, &declaration,
                           sizeof declaration);
    return *row = *row ?: make_declaration(compilation, declaration, RANGE_ROW);
}

// Makes the range for _OUTPUT_, with the columns that the constraint names. NULL if it names none.
static Range *make_output_row(Compilation *compilation, Tokens constraint) {
    Arena *arena = &compilation->set->arena;
    Vec names = {0};
    for (int i = 0; i + 2 < constraint.count; i++) {
        const Token *token = &constraint.items[i];
        if (!token_is(token, "_output_") || !token_is(token + 1, ".") || !token_is_name(token + 2))
            continue;
        const char *name = token_value(compilation->arena, token + 2);
        if (vec_find_text(names, name) < 0)
            vec_push(compilation->arena, &names, name);
    }
    Range *output = names.count ? make_range(arena, RANGE_ROW, "_output_") : NULL;
    VEC_EACH (const char, name, names)
        vec_push(arena, &output->columns,
                 arena_copy(arena, &(Column){.name = arena_strdup(arena, name)}, sizeof(Column)));
    return output;
}

// Fails on a part of the language that is read, but not enforced yet.
static bool check_enforced(const Header *header, Error *error) {
    const char *missing = NULL;

    return !missing ||
           token_fail(error, header->constraint.items[0].location, "%s is not supported", missing);
}

static bool check_header(Compilation *compilation, const Header *header) {
    Policy *policy = compilation->policy;
    VEC_EACH (const Declaration, declaration, header->sources) {
        Source *source = ARENA_NEW(&compilation->set->arena, Source);
        *source = (Source){.row = declared_row(compilation, declaration),
                           .required = declaration->required};
        if (!source->row)
            return false;
        vec_push(&compilation->set->arena, &policy->sources, source);
        vec_push(compilation->arena, &compilation->rows, source->row);
    }
    if (header->sink && !(policy->sink = declared_row(compilation, header->sink)))
        return false;
    policy->output = make_output_row(compilation, header->constraint);
    policy->scope = header->scope;
    policy->sink_writes = header->sink_writes;
    policy->resolution = header->resolution;
    policy->retry_hint = header->retry_hint;
    return !header->udf.name ||
           resolve_udf(compilation->set->catalog, header->udf, policy, compilation->error) ||
           token_locate(compilation->error, header->udf.location);
}

static Range *make_dimension(Compilation *compilation, const Declaration *declaration) {
    if (!declaration->query.count)
        return make_declaration(compilation, declaration, RANGE_TABLE);
    Query *query = render_query(&compilation->rendering, declaration->query, compilation->error);
    if (query && resolve_query(compilation, query) && addition_replace_in_query(compilation, query))
        return make_query_range(compilation->arena, query, declaration->alias);
    render_locate(&compilation->rendering, declaration->relation.location, compilation->error);
    return NULL;
}

// ---- The constraint

static void warn_of_unused(Compilation *compilation, const Header *header, const Expr *constraint) {
    VEC_EACH (const Declaration, declaration, header->dimensions)
        if (!walk_mentions(constraint, VEC_OF(compilation->scratch,
                                              compilation->dimensions.items[declaration_at])))
            set_warn(compilation->set, declaration->relation.location,
                     "the constraint does not use the dimension \"%s\"", declaration->alias);
}

// Runs the passes on one clause. Returns NULL on error.
static Expr *compile(Compilation *compilation, const Header *header) {
    Expr *expr = render_expression(&compilation->rendering, header->constraint,
                                   compilation->clause->literals, compilation->error);
    if (!expr || !resolve_constraint(compilation, &expr) || !cap_mark(compilation, expr) ||
        !addition_replace(compilation, &expr))
        return NULL;
    warn_of_unused(compilation, header, expr);
    if (!joined_dimension_replace(compilation, &expr))
        return NULL;
    if (compilation->set->library->collapsed)
        algebra_simplify(compilation->arena, &expr);
    expr = lower_constraint(compilation, expr);
    if (!describe_aggregate_types(compilation, expr) || !qualify_expr(compilation, &expr) ||
        !describe_is_valid(compilation, expr))
        return NULL;
    compilation_mark(expr);
    return expr;
}

// Finds the literal that an error such as `invalid input syntax for type date: "x"` quotes. It may
// come from a row of a template or a CSV file, which is then the place to report.
static const Value *quoted_value(Compilation *compilation, const Shape *shape) {
    const char *quote = strchr(compilation->error->message, '"');
    for (int i = 0;
         quote && text_starts_with(compilation->error->sqlstate, "22") && i < shape->width; i++)
        VEC_EACH (const Value, value, compilation->clause->literals[i]) {
            size_t length = strlen(value->text);
            if (value->text[0] == '\'' && strncmp(quote + 1, value->text + 1, length - 2) == 0 &&
                quote[length - 1] == '"')
                return value;
        }
    return NULL;
}

static Expr *check_clause(Compilation *compilation, const Shape *shape) {
    const Header *header = &shape->header;
    compilation->rendering =
        (Rendering){.arena = compilation->scratch, .trees = compilation->arena};
    compilation->dimensions = (Vec){0};
    VEC_EACH (const Declaration, declaration, header->dimensions) {
        Range *dimension = make_dimension(compilation, declaration);
        if (!dimension)
            return NULL;
        vec_push(compilation->scratch, &compilation->dimensions, dimension);
    }
    Expr *constraint = compile(compilation, header);
    const Value *value = constraint ? NULL : quoted_value(compilation, shape);
    if (value)
        token_locate(compilation->error, value->location);
    else if (!constraint)
        render_locate(&compilation->rendering, header->constraint.items[0].location,
                      compilation->error);
    return constraint;
}

// Checks a clause, and frees all that it leaves behind. The result is in the pool's arena.
static Expr *check_clause_apart(Compilation *compilation, const Shape *shape, Pool *pool) {
    Arena own = {0}, *rules = compilation->arena;
    compilation->arena = &own;
    Expr *constraint = keep_expr(pool, check_clause(compilation, shape));
    compilation->arena = rules;
    arena_free(&own);
    return constraint;
}

static bool check_clauses(Compilation *compilation, const Rule *rule, Vec *conjuncts) {
    Pool pool = {.arena = compilation->arena};
    Expr *constraint = NULL;
    VEC_EACH (const Clause, clause, rule->clauses) {
        compilation->clause = clause;
        constraint = rule->clauses.count > FEW_CLAUSES
                         ? check_clause_apart(compilation, rule->shape, &pool)
                         : check_clause(compilation, rule->shape);
        arena_free(compilation->scratch);
        if (!constraint)
            break;
        tree_conjuncts(compilation->arena, constraint, conjuncts);
    }
    pool_forget(&pool);
    return constraint != NULL;
}

static void keep_trees(Pool *pool, Policy *policy) {
    policy->constraint = keep_expr_shared(pool, policy->constraint);
    policy->member_check = keep_expr_shared(pool, (Expr *)policy->member_check);
    policy->named_member_check = keep_expr_shared(pool, (Expr *)policy->named_member_check);
    VEC_EACH (ColumnMask, mask, policy->masks)
        mask->value = keep_expr_shared(pool, mask->value);
    VEC_EACH (CellKey, key, policy->keys)
        key->value = keep_expr_shared(pool, key->value);
}

static bool check_rule(Compilation *compilation, const Rule *rule) {
    if (!check_enforced(&rule->shape->header, compilation->error) ||
        !check_header(compilation, &rule->shape->header) ||
        !cells_compile(compilation, &rule->shape->header))
        return false;
    Vec conjuncts = {0};
    if (!check_clauses(compilation, rule, &conjuncts))
        return false;
    compilation_check_session(compilation, &conjuncts,
                              rule->shape->header.constraint.items[0].location);
    arena_free(compilation->scratch);
    if (error_is_set(compilation->error) ||
        !column_rules_compile(compilation, &rule->shape->header))
        return false;
    compilation->policy->constraint = conjuncts.count == 1
                                          ? conjuncts.items[0]
                                          : make_expr(compilation->arena, EXPR_AND, conjuncts);
    keep_trees(compilation->pool, compilation->policy);
    set_add_policy(compilation->set, compilation->group, compilation->policy);
    return true;
}

// ---- After a schema change

// Whether the error says nothing about the policy: a lost connection, a lack of resources, a lock,
// a cancel or a shutdown.
static bool is_transient(const Error *error) {
    const char class[] = {error->sqlstate[0], error->sqlstate[1], '\0'};
    return text_among(class, "08 40 53 55 57 58");
}

// Marks the sources and the sink of a rule that does not fit the changed schema. The guard then
// refuses statements on them, since the policy cannot be enforced.
static void mark_broken(PolicySet *set, const Rule *rule, const Error *error) {
    const Header *header = &rule->shape->header;
    const char *why = arena_strdup(&set->arena, error->message);
    Vec declarations = vec_copy(&set->arena, header->sources);
    if (header->sink)
        vec_push(&set->arena, &declarations, header->sink);
    VEC_EACH (const Declaration, declaration, declarations) {
        Name name = declaration->relation;
        const char *schema = resolve_schema(set, name.schema, name.name);
        NamedRelation *named =
            schema ? group_name(set_group(set, rule), schema, name.name, rule->name) : NULL;
        if (named && !named->broken) {
            named->policy = rule->name;
            named->broken = why;
        }
    }
}

// Checks what no single rule can tell. `policies` has the Policy of each rule that was compiled.
static void check_together(const CheckInput *input, PolicySet *set, Vec policies, Error *error) {
    VEC_EACH (const Policy, policy, policies) {
        const Rule *rule = input->library->rules.all.items[policy->order];
        if (error_is_set(error))
            return;
        if (!cells_check_rivals(policy, &rule->shape->header, policies, error) && input->previous) {
            mark_broken(set, rule, error);
            error_clear(error);
        }
    }
}

PolicySet *check_policies(const CheckInput *input, Error *error) {
    PolicySet *set = set_new(input);
    Arena scratch = {0}, trees = {0};
    Pool pool = {.arena = &set->arena};
    Map declared_rows = {0};
    FreshSelect *select = catalog_server_version(input->catalog) ? input->describer.select : NULL;
    Analyser analyser = {
        .arena = &set->arena,
        .scratch = &scratch,
        .trees = &trees,
        .catalog = input->catalog,
        .fresh = {.arena = &set->arena,
                  .select = select,
                  .data = input->describer.data,
                  .error = error},
    };
    Vec compiled = {0};
    VEC_EACH (const Rule, rule, input->library->rules.all) {
        if (text_equal(rule->name, input->left_out))
            continue;
        Policy *policy = ARENA_NEW(&set->arena, Policy);
        *policy = (Policy){.name = rule->name, .description = rule->description, .order = rule_at};
        PolicyGroup *group = set_group(set, rule);
        policy->observe = group->observe;
        Compilation compilation = {.input = input,
                                   .group = group,
                                   .set = set,
                                   .arena = &trees,
                                   .scratch = &scratch,
                                   .analyser = &analyser,
                                   .pool = &pool,
                                   .declared_rows = &declared_rows,
                                   .policy = policy,
                                   .error = error};
        bool fits = check_rule(&compilation, rule);
        arena_free(&trees);
        if (fits) {
            vec_push(&set->arena, &compiled, policy);
            continue;
        }
        if (!input->previous || is_transient(error))
            break;
        mark_broken(set, rule, error);
        error_clear(error);
    }
    pool_forget(&pool);
    check_together(input, set, compiled, error);
    arena_free(&scratch);
    if (error_is_set(error)) {
        policy_set_free(set);
        return NULL;
    }
    // Without the grants a write names all its columns, so a failure here fails no load.
    analyser.fresh.error = &(Error){0};
    grants_read(set, &analyser.fresh);
    arena_free(&scratch);
    set_finish(set);
    return set;
}

bool check_grants_still_hold(const PolicySet *set, Vec relations, const Describer *describer) {
    Arena arena = {0};
    Error error = {0};
    Fresh fresh = {
        .arena = &arena, .select = describer->select, .data = describer->data, .error = &error};
    bool hold = grants_still_hold(set, relations, &fresh);
    arena_free(&arena);
    return hold;
}
