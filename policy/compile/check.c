#include "policy/compile/check.h"

#include "base/text.h"
#include "policy/compile/addition.h"
#include "policy/compile/algebra.h"
#include "policy/compile/describe.h"
#include "policy/compile/joined_dimension.h"
#include "policy/compile/lower.h"
#include "policy/compile/qualify.h"
#include "policy/compile/resolve.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <string.h>

// ---- The header

static Range *make_mention(Job *job, const Mention *mention, RangeKind kind) {
    Name name = mention->relation;
    const Relation *relation = resolve_relation(job->set, name.schema, name.name, job->error);
    if (!relation) {
        token_locate(job->error, name.spot);
        return NULL;
    }
    if (kind == RANGE_ROW && relation->kind == RELATION_VIEW && relation->reads.count)
        set_warn(job->set, name.spot, "\"%s\" is a view; the tables under it are not governed",
                 name.name);
    // Without an alias, a column may be written with its schema too.
    Range *range =
        make_table_range(job->arena, relation, mention->alias == name.name ? NULL : mention->alias);
    range->kind = kind;
    return range;
}

// Its columns are those that the constraint names.
static Range *make_output_row(Job *job, Tokens constraint) {
    Vec names = {0};
    for (int i = 0; i + 2 < constraint.count; i++) {
        const Token *token = &constraint.items[i];
        if (!token_is(token, "_output_") || !token_is(token + 1, ".") || !token_is_name(token + 2))
            continue;
        const char *name = token_value(job->arena, token + 2);
        if (vec_find_text(names, name) < 0)
            vec_push(job->arena, &names, name);
    }
    Range *output = names.count ? make_range(job->arena, RANGE_ROW, "_output_") : NULL;
    VEC_EACH (const char, name, names)
        vec_push(job->arena, &output->columns,
                 arena_copy(job->arena, &(Column){.name = name}, sizeof(Column)));
    return output;
}

static bool check_header(Job *job, const Header *header) {
    Policy *policy = job->policy;
    VEC_EACH (const Mention, mention, header->sources) {
        Source *source = ARENA_NEW(job->arena, Source);
        *source = (Source){make_mention(job, mention, RANGE_ROW), mention->required};
        if (!source->row)
            return false;
        vec_push(job->arena, &policy->sources, source);
        vec_push(job->arena, &job->rows, source->row);
    }
    if (header->sink && !(policy->sink = make_mention(job, header->sink, RANGE_ROW)))
        return false;
    policy->output = make_output_row(job, header->constraint);
    policy->resolution = header->resolution;
    return !header->udf.name || resolve_udf(job->set->catalog, header->udf, policy, job->error) ||
           token_locate(job->error, header->udf.spot);
}

static Range *make_dimension(Job *job, const Mention *mention) {
    if (!mention->query.count)
        return make_mention(job, mention, RANGE_TABLE);
    Query *query = render_query(&job->rendering, mention->query, job->error);
    if (query && resolve_query(job, query) && addition_replace_in_query(job, query))
        return make_query_range(job->arena, query, mention->alias);
    render_locate(&job->rendering, mention->relation.spot, job->error);
    return NULL;
}

// ---- The constraint

static void warn_of_unused(Job *job, const Header *header, const Expr *constraint) {
    VEC_EACH (const Mention, mention, header->dimensions)
        if (!walk_mentions(constraint, VEC_OF(job->scratch, job->dimensions.items[mention_at])))
            set_warn(job->set, mention->relation.spot,
                     "the constraint does not use the dimension \"%s\"", mention->alias);
}

static WalkStep mark_subquery(Expr **place, void *data) {
    (void)data;
    (*place)->from_policy = (*place)->kind == EXPR_SUBQUERY;
    return WALK_INTO;
}

static Expr *compile(Job *job, const Header *header) {
    Expr *expr =
        render_expression(&job->rendering, header->constraint, job->clause->literals, job->error);
    if (!expr || !resolve_constraint(job, &expr) || !addition_replace(job, &expr))
        return NULL;
    warn_of_unused(job, header, expr);
    if (!joined_replace(job, &expr))
        return NULL;
    if (job->set->library->collapsed)
        algebra_simplify(job->arena, &expr);
    expr = lower_constraint(job, expr);
    if (!ask_aggregate_types(job, expr) || !qualify_expr(job, &expr) || !ask_is_valid(job, expr))
        return NULL;
    walk_expr(&(Walker){.expr = mark_subquery}, &expr);
    return expr;
}

// The backend quotes a value that it cannot read, and that value's place is the one to show.
static const Value *quoted_value(Job *job, const Shape *shape) {
    const char *quote = strchr(job->error->message, '"');
    for (int i = 0; quote && text_starts_with(job->error->sqlstate, "22") && i < shape->width; i++)
        VEC_EACH (const Value, value, job->clause->literals[i]) {
            size_t length = strlen(value->text);
            if (value->text[0] == '\'' && strncmp(quote + 1, value->text + 1, length - 2) == 0 &&
                quote[length - 1] == '"')
                return value;
        }
    return NULL;
}

static Expr *check_clause(Job *job, const Shape *shape) {
    const Header *header = &shape->header;
    job->rendering = (Rendering){.arena = job->scratch, .trees = job->arena};
    job->dimensions = (Vec){0};
    VEC_EACH (const Mention, mention, header->dimensions) {
        Range *dimension = make_dimension(job, mention);
        if (!dimension)
            return NULL;
        vec_push(job->scratch, &job->dimensions, dimension);
    }
    Expr *constraint = compile(job, header);
    const Value *value = constraint ? NULL : quoted_value(job, shape);
    if (value)
        token_locate(job->error, value->spot);
    else if (!constraint)
        render_locate(&job->rendering, header->constraint.items[0].spot, job->error);
    return constraint;
}

static bool check_rule(Job *job, const Rule *rule) {
    if (!check_header(job, &rule->shape->header))
        return false;
    Vec conjuncts = {0};
    VEC_EACH (const Clause, clause, rule->clauses) {
        job->clause = clause;
        Expr *constraint = check_clause(job, rule->shape);
        arena_free(job->scratch);
        if (!constraint)
            return false;
        tree_conjuncts(job->arena, constraint, &conjuncts);
    }
    job->policy->constraint =
        conjuncts.count == 1 ? conjuncts.items[0] : make_expr(job->arena, EXPR_AND, conjuncts);
    set_add_policy(job->set, job->policy);
    return true;
}

// ---- After a schema change

// A lost connection, a lack of resources, a lock, a cancel or a shutdown says nothing of a policy.
static bool is_passing_trouble(const Error *error) {
    const char class[] = {error->sqlstate[0], error->sqlstate[1], '\0'};
    return text_among(class, "08 40 53 55 57 58");
}

static void mark_broken(PolicySet *set, const Rule *rule, const Error *error) {
    const Header *header = &rule->shape->header;
    const char *why = arena_strdup(&set->arena, error->message);
    Vec mentions = vec_copy(&set->arena, header->sources);
    if (header->sink)
        vec_push(&set->arena, &mentions, header->sink);
    VEC_EACH (const Mention, mention, mentions) {
        Name name = mention->relation;
        const char *schema = resolve_schema(set, name.schema, name.name);
        Named *named = schema ? set_name(set, schema, name.name, rule->name) : NULL;
        if (named && !named->broken) {
            named->policy = rule->name;
            named->broken = why;
        }
    }
}

PolicySet *check_policies(const CheckInput *input, Error *error) {
    PolicySet *set = set_new(input->library, input->catalog, input->previous);
    Arena scratch = {0};
    VEC_EACH (const Rule, rule, input->library->rules) {
        Policy *policy = ARENA_NEW(&set->arena, Policy);
        *policy = (Policy){.name = rule->name, .description = rule->description, .order = rule_at};
        Job job = {.input = input,
                   .set = set,
                   .arena = &set->arena,
                   .scratch = &scratch,
                   .policy = policy,
                   .error = error};
        if (check_rule(&job, rule))
            continue;
        if (!input->previous || is_passing_trouble(error))
            break;
        mark_broken(set, rule, error);
        error_clear(error);
    }
    if (error_is_set(error)) {
        policy_set_free(set);
        return NULL;
    }
    set_finish(set);
    return set;
}
