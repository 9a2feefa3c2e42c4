// What follows from calling a function, applying an operator or a cast, or using a type.
//
// The types of arguments are not known here, so a name stands for each overload that its number of
// arguments allows.
#include "rewriter/guard/follow/follower.h"

#include "base/text.h"
#include "rewriter/guard/lists/builtin.h"
#include "rewriter/guard/resolve/overload.h"
#include "sql/catalog/name.h"

#include <string.h>

#define ALLOW "Send the SQL that it stands for, or have it listed in allow_functions."

// Purposes of a visit.
enum {
    VISIT_HANDLED = 1 << 8,
    VISIT_MADE,
    VISIT_NAMED, // a cast names the type
    VISIT_CALLED,
    VISIT_DORMANT,
    VISIT_TRIED,
    VISIT_REFUSED, // in that trial
};

static const TypeDefinition *definition_of(const Reach *reach, const Type *type) {
    return catalog_definition(reach->rewriter->catalog, type);
}

static void run_routine(Reach *reach, const Route *route, const Routine *routine);

static void use_type(Reach *reach, const Route *route, const TypeDefinition *type, bool made) {
    if (!type || type->builtin || !reach_first(reach, type, made ? VISIT_MADE : VISIT_HANDLED))
        return;
    Route inner = reach_into(reach, route, "type", type->schema, type->name);
    VEC_EACH (const Type, part, type->parts)
        reach_type(reach, route, part, made);
    if (type->relation)
        VEC_EACH (const Column, column, type->relation->columns)
            reach_type(reach, route, column->type, made);
    if (made) {
        use_type(reach, route, type, false);
        VEC_EACH (const char, check, type->checks)
            reach_expression(reach, &inner, check);
    } else {
        VEC_EACH (const Routine, routine, type->routines)
            run_routine(reach, &inner, routine);
    }
}

void reach_type(Reach *reach, const Route *route, const Type *type, bool made) {
    if (type && !text_equal(type->schema, "pg_catalog"))
        use_type(reach, route, definition_of(reach, type), made || type->array); // as in a = '{1}'
}

static void name_type(Reach *reach, const Route *route, const TypeDefinition *type) {
    if (!type || !reach_first(reach, type, VISIT_NAMED))
        return;
    use_type(reach, route, type, true);
    VEC_EACH (const Type, part, type->parts)
        name_type(reach, route, definition_of(reach, part));
    if (type->relation)
        VEC_EACH (const Column, column, type->relation->columns)
            name_type(reach, route, definition_of(reach, column->type));
}

static bool is_in(const Route *route, const Mention *mention, const char *schema) {
    const char *wanted = mention->schema ? mention->schema : route->bare_schema;
    return !wanted || text_equal(wanted, schema);
}

// Returns whether there is such a type.
static bool cast_to(Reach *reach, const Route *route, const Mention *mention) {
    Vec types = catalog_types_named(reach->rewriter->catalog, mention->name);
    bool found = false;
    VEC_EACH (const TypeDefinition, type, types) {
        if (!is_in(route, mention, type->schema))
            continue;
        found = true;
        // A call is never taken for a cast to a row type.
        if (!type->relation || mention->kind >= MENTION_TYPE)
            name_type(reach, route, type);
    }
    return found;
}

static void define_type(Reach *reach, const Route *route, const Mention *mention) {
    Vec types = catalog_types_named(reach->rewriter->catalog, mention->name);
    VEC_EACH (const TypeDefinition, type, types) {
        const char *policy = protection_of_type(reach->rewriter, type);
        const char *name = name_display(reach->arena, type->schema, type->name);
        if (!is_in(route, mention, type->schema))
            continue;
        if (policy)
            reach_refuse(reach, route, "Ask the database's administrator to do it.",
                         "policy \"%s\" depends on type %s", policy, name);
        else if (type->builtin && text_equal(type->schema, "pg_catalog"))
            reach_refuse(reach, route, "Choose another name, or write its schema.",
                         "type %s is built in", name);
    }
}

void reach_type_mention(Reach *reach, const Route *route, const Mention *mention) {
    if (mention->kind == MENTION_DEFINED_TYPE)
        define_type(reach, route, mention);
    if (!cast_to(reach, route, mention) && !strstr(mention->name, "serial"))
        reach_unknown(reach, route, mention);
}

static void run_builtin(Reach *reach, const Route *route, const Routine *routine) {
    const char *name = routine->name;
    switch (builtin_class(&reach->rewriter->builtins, routine)) {
    case BUILTIN_PLAIN:
        reach->coerces |= overload_shares_types(routine);
        reach->coerces_to_any |= text_starts_with(name, "pg_input_");
        break;
    case BUILTIN_SEQUENCE:
        reach->out->advances_sequence = true;
        break;
    case BUILTIN_SIDE_EFFECT:
        reach->out->side_effect = arena_printf(reach->arena, "function %s", name);
        break;
    case BUILTIN_READS:
        reach_refuse(reach, route, "Query the tables with plain SQL.",
                     "function %s runs SQL, or reads files, changes or whole tables", name);
        break;
    case BUILTIN_ADMINISTERS:
        reach_refuse(reach, route, "Ask the database's administrator to do it.",
                     "function %s changes the server or its other sessions", name);
        break;
    case BUILTIN_UNKNOWN:
        reach_refuse(reach, route, ALLOW, "the built-in function %s is not known to be safe", name);
        break;
    }
}

static bool is_pure_c(const Routine *routine) {
    if (routine->volatility != 'i' || !text_among(routine->language, "c internal"))
        return false;
    // CREATE TYPE ... AS RANGE makes these.
    return routine->in_extension || (routine->body && strstr(routine->body, "range_constructor"));
}

static void run_routine(Reach *reach, const Route *route, const Routine *routine) {
    if (!reach_first(reach, routine, VISIT_CALLED) ||
        protection_allows(reach->rewriter->allowed_functions, routine->schema, routine->name))
        return;
    if (routine->builtin) {
        run_builtin(reach, route, routine);
        return;
    }
    Route inner = reach_into(reach, route, "function", routine->schema, routine->name);
    VEC_EACH (const Type, type, routine->arguments)
        reach_type(reach, &inner, type, true);
    VEC_EACH (const Column, output, routine->outputs)
        reach_type(reach, &inner, output->type, true);
    reach_type(reach, &inner, routine->result, true);
    reach_expression(reach, &inner, routine->defaults);
    if (routine->aggregate) {
        VEC_EACH (const Routine, helper, routine->helpers)
            if (!helper->builtin || !builtin_is_uncallable(helper))
                run_routine(reach, &inner, helper);
    } else if (text_equal(routine->language, "sql")) {
        inner.bare_schema = NULL;
        inner.has_parameters = true;
        reach_sql(reach, &inner, routine->body);
    } else if (!is_pure_c(routine)) {
        reach_refuse(reach, route, ALLOW, "%s is written in %s, which pgweir cannot inspect",
                     inner.through, routine->language);
    }
}

static void add_dormant(Reach *reach, const Routine *routine, Vec types) {
    Dormant dormant = {routine, types};
    if (reach_first(reach, routine, VISIT_DORMANT))
        vec_push(reach->arena, &reach->dormant, arena_copy(reach->arena, &dormant, sizeof dormant));
}

static void run_overloads(Reach *reach, const Route *route, Vec overloads) {
    VEC_EACH (const Routine, routine, overloads) {
        Vec types = overload_routine_needs(reach->rewriter->catalog, routine, overloads);
        if (types.count > 0)
            add_dormant(reach, routine, types);
        else
            run_routine(reach, route, routine);
    }
}

// NULL if there are none, or they are in several.
static const char *sole_schema(Vec routines) {
    const char *schema = NULL;
    VEC_EACH (const Routine, routine, routines) {
        if (schema && !text_equal(schema, routine->schema))
            return NULL;
        schema = routine->schema;
    }
    return schema;
}

static bool has_refused(Reach *reach, const Route *route, Vec overloads) {
    VEC_EACH (const Routine, routine, overloads) {
        if (!routine->builtin && reach_first(reach, routine, VISIT_TRIED)) {
            Reach *trial = reach_trial(reach);
            run_routine(trial, route, routine);
            if (!reach_is_harmless(trial))
                reach_first(reach, routine, VISIT_REFUSED);
        }
        if (reach_has_seen(reach, routine, VISIT_REFUSED) &&
            overload_routine_needs(reach->rewriter->catalog, routine, overloads).count == 0)
            return true;
    }
    return false;
}

// For a bare name with a refused overload. If all that the call seems to mean in this session is in
// one schema, it can be pinned to that; else NULL.
static const char *choose_schema(Reach *reach, const Route *route, const Mention *call,
                                 Vec overloads) {
    Vec path = lookup_likely_path(reach->lookup, call->name, reach->error);
    Vec visible = overload_visible(reach->arena, overloads, path), likely = {0};
    VEC_EACH (const Routine, routine, visible)
        if (routine->builtin || !overload_is_unlikely(reach->rewriter->catalog, route->screened,
                                                      call, routine, visible))
            vec_push(reach->arena, &likely, routine);
    return sole_schema(likely);
}

// Returns the schema that the call must be pinned to, or NULL.
static const char *run_name(Reach *reach, const Route *route, const Mention *call) {
    const char *schema = call->schema ? call->schema : route->bare_schema;
    const Function *function = catalog_function(reach->rewriter->catalog, schema, call->name);
    Vec overloads = {0}, chosen = {0};
    Vec all = function ? function->routines : (Vec){0};
    VEC_EACH (const Routine, routine, all)
        if (overload_fits(route->screened, call, routine))
            vec_push(reach->arena, &overloads, routine);
    bool may_cast =
        call->arguments == 1 && (call->kind != MENTION_ROW_FIELD || route->screened->has_scalars);
    bool is_cast = may_cast && cast_to(reach, route, call);
    if (overloads.count == 0 && !is_cast && call->kind == MENTION_CALL)
        reach_unknown(reach, route, call);

    const char *pinned = NULL;
    if (!route->through && call->kind == MENTION_CALL && overloads.count > 1 &&
        !sole_schema(overloads) && has_refused(reach, route, overloads))
        pinned = choose_schema(reach, route, call, overloads);
    VEC_EACH (const Routine, routine, overloads)
        if (!pinned || text_equal(routine->schema, pinned))
            vec_push(reach->arena, &chosen, routine);
    run_overloads(reach, route, chosen);
    return pinned;
}

void reach_call(Reach *reach, const Route *route, const Mention *mention) {
    const Catalog *catalog = reach->rewriter->catalog;
    if (mention->kind != MENTION_CALL && !catalog_function(catalog, NULL, mention->name) &&
        catalog_types_named(catalog, mention->name).count == 0)
        return;
    const char *schema = run_name(reach, route, mention);
    if (schema)
        reach_pin(reach, mention, schema);
}

// An extension's operator may be stable because it reads a setting, as pg_trgm's % does.
static void run_operator(Reach *reach, const Route *route, const Operator *own, Vec needs) {
    Route inner = *route;
    inner.through = arena_printf(reach->arena, "operator %s", own->name);
    VEC_EACH (const Routine, routine, own->routines) {
        if (routine->in_extension && routine->volatility == 's' &&
            text_equal(routine->language, "c"))
            continue;
        if (needs.count > 0)
            add_dormant(reach, routine, needs);
        else
            run_routine(reach, &inner, routine);
    }
}

static bool is_out_of_sight(Reach *reach, const Route *route, const Operator *own) {
    // What is stored in a function resolves under that function's own search path.
    if (route->through || !vec_has(reach->rewriter->unseen_operators, own))
        return false;
    // No SET can have brought it into sight, but the role's own search path can.
    const Catalog *probed = reach->lookup->facts->probe_failed
                                ? NULL
                                : lookup_probed(reach->lookup, own->name, reach->error);
    return probed && !overload_operator_is_visible(reach->rewriter->catalog, own,
                                                   catalog_search_path(probed));
}

void reach_operator(Reach *reach, const Route *route, const Mention *mention) {
    const Catalog *catalog = reach->rewriter->catalog;
    Vec namesakes = catalog_operators_named(catalog, mention->name);
    bool anywhere = !mention->schema && !route->bare_schema;
    if (namesakes.count == 0)
        reach_unknown(reach, route, mention);
    VEC_EACH (const Operator, own, namesakes) {
        if (own->builtin || !is_in(route, mention, own->schema) ||
            overload_rejects_number(catalog, mention, own) ||
            (anywhere && is_out_of_sight(reach, route, own)) ||
            !reach_first(reach, own, anywhere ? VISIT_CALLED : VISIT_NAMED))
            continue;
        run_operator(reach, route, own,
                     anywhere ? overload_operator_needs(reach->arena, catalog, own) : (Vec){0});
    }
}

Vec reach_unseen_operators(Arena *arena, const Rewriter *rewriter) {
    const Catalog *catalog = rewriter->catalog;
    Arena scratch = {0};
    Lookup lookup = {.arena = &scratch, .rewriter = rewriter, .facts = &(SessionFacts){0}};
    Reach start = {.arena = &scratch, .rewriter = rewriter, .lookup = &lookup};
    Vec operators = catalog_operators(catalog), unseen = {0};
    VEC_EACH (const Operator, own, operators) {
        if (own->builtin || !overload_has_builtin_namesake(catalog, own) ||
            overload_operator_is_visible(catalog, own, catalog_search_path(catalog)))
            continue;
        Reach *trial = reach_trial(&start);
        run_operator(trial, &(Route){0}, own, overload_operator_needs(&scratch, catalog, own));
        if (!reach_is_harmless(trial))
            vec_push(arena, &unseen, own);
    }
    arena_free(&scratch);
    return unseen;
}

static bool is_handled(const Reach *reach, const Type *type) {
    const TypeDefinition *definition = definition_of(reach, type);
    return !definition || definition->builtin || reach_has_seen(reach, definition, VISIT_HANDLED);
}

static bool may_apply(const Reach *reach, const Cast *cast) {
    if (!cast->routine || !is_handled(reach, cast->source))
        return false;
    return reach_has_seen(reach, definition_of(reach, cast->target), VISIT_NAMED) ||
           (cast->automatic && is_handled(reach, cast->target)) ||
           (reach->defines && !text_equal(cast->source->schema, "pg_catalog"));
}

// A new table or type hides the types in it from the catalog for a while. So whatever those types
// could bring into play must be harmless now.
static void add_all_dormant(Reach *reach, const Route *route) {
    const Catalog *catalog = reach->rewriter->catalog;
    Vec operators = catalog_operators(catalog), functions = catalog_functions(catalog);
    VEC_EACH (const Operator, own, operators) {
        Vec needs = own->builtin ? (Vec){0} : overload_operator_needs(reach->arena, catalog, own);
        if (needs.count > 0)
            run_operator(reach, route, own, needs);
    }
    VEC_EACH (const Function, function, functions) {
        VEC_EACH (const Routine, routine, function->routines) {
            Vec needs = overload_routine_needs(catalog, routine, function->routines);
            if (needs.count > 0)
                add_dormant(reach, routine, needs);
        }
    }
    reach->coerces = true;
}

void reach_by_types(Reach *reach, const Route *route) {
    const Catalog *catalog = reach->rewriter->catalog;
    Vec casts = catalog_casts(catalog), domains = catalog_checked_types(catalog);
    Route inner = *route;
    inner.through = "a cast or an overload for one of its types";
    if (reach->defines)
        add_all_dormant(reach, &inner);
    // What runs may bring in more types.
    for (size_t seen = SIZE_MAX; seen != reach->seen.count && !error_is_set(reach->error);) {
        seen = reach->seen.count;
        VEC_EACH (const Cast, cast, casts)
            if (may_apply(reach, cast))
                run_routine(reach, &inner, cast->routine);
        VEC_EACH (const Dormant, dormant, reach->dormant)
            VEC_EACH (const Type, type, dormant->types)
                if (is_handled(reach, type))
                    run_routine(reach, &inner, dormant->routine);
        VEC_EACH (const TypeDefinition, domain, domains)
            if (reach->coerces_to_any || (reach->coerces && is_handled(reach, domain->type)))
                use_type(reach, &inner, domain, true);
    }
}
