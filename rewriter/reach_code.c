// What follows from calling a function, applying an operator or a cast, or using a type.
//
// The types of arguments are not known here, so a name stands for each overload that its number of
// arguments allows.
#include "rewriter/reach_internal.h"

#include "base/text.h"
#include "rewriter/builtin.h"
#include "sql/name.h"

#include <string.h>

#define ALLOW "Send the SQL that it stands for, or have it listed in allow_functions."

// Purposes of a visit.
enum {
    VISIT_HANDLED = 1 << 8,
    VISIT_MADE,
    VISIT_NAMED, // a cast names the type
    VISIT_CALLED,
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
        use_type(reach, route, definition_of(reach, type), made);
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
        const char *policy = standing_of_type(reach->rewriter, type);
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
        standing_allows(reach->rewriter->allowed_functions, routine->schema, routine->name))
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
        reach_sql(reach, &inner, routine->body);
    } else if (!is_pure_c(routine)) {
        reach_refuse(reach, route, ALLOW, "%s is written in %s, which pgweir cannot inspect",
                     inner.through, routine->language);
    }
}

// A value has this type only if the statement gets it from a column, a cast or a function: no
// built-in value turns into it, and the backend reads no literal as it when text would do.
static bool is_distinct_type(const Reach *reach, const Type *type) {
    const TypeDefinition *definition = definition_of(reach, type);
    return definition && !definition->builtin && !type->base && type->category != 'S';
}

static void add_dormant(Reach *reach, const Routine *routine, Vec types) {
    Dormant dormant = {routine, types};
    vec_push(reach->arena, &reach->dormant, arena_copy(reach->arena, &dormant, sizeof dormant));
}

static bool takes_row(const Routine *routine) {
    const Type *first =
        routine->arguments.count > 0 ? type_base(routine->arguments.items[0]) : NULL;
    return !first || first->category == 'C' || first->category == 'P' || routine->variadic;
}

static bool fits(const Route *route, const Mention *call, const Routine *routine) {
    if (!routine->result) // another engine's function, known by its name alone
        return call->kind == MENTION_CALL;
    if (call->kind != MENTION_CALL && builtin_is_uncallable(routine))
        return false;
    if (call->kind == MENTION_ROW_FIELD && !route->screened->has_scalars && !takes_row(routine))
        return false;
    return call->arguments >= routine->arguments.count - routine->optional &&
           (call->arguments <= routine->arguments.count || routine->variadic);
}

static void run_overloads(Reach *reach, const Route *route, Vec overloads) {
    bool has_builtin = false;
    VEC_EACH (const Routine, routine, overloads)
        has_builtin |= routine->builtin && text_equal(routine->schema, "pg_catalog");
    VEC_EACH (const Routine, routine, overloads) {
        bool is_dormant = has_builtin && routine->arguments.count > 0 && routine->optional == 0;
        VEC_EACH (const Type, type, routine->arguments)
            is_dormant &= is_distinct_type(reach, type);
        if (is_dormant)
            add_dormant(reach, routine, routine->arguments);
        else
            run_routine(reach, route, routine);
    }
}

static bool is_shadowed(const Routine *routine, Vec earlier) {
    VEC_EACH (const Routine, other, earlier) {
        bool same = other->arguments.count == routine->arguments.count;
        VEC_EACH (const Type, type, routine->arguments)
            same = same && type_same(type, other->arguments.items[type_at]);
        if (same)
            return true;
    }
    return false;
}

// For a bare name with a refused overload. If all that the session sees of the name is in one
// schema, the call can be pinned to that; else NULL.
static const char *choose_schema(Reach *reach, const char *name, Vec overloads) {
    const char *chosen = ((const Routine *)overloads.items[0])->schema;
    bool several = false;
    VEC_EACH (const Routine, routine, overloads)
        several |= !text_equal(routine->schema, chosen);
    const Vec *path = several ? lookup_path(reach->lookup, name, reach->error) : NULL;
    Vec visible = {0};
    for (int i = 0; path && i < path->count; i++)
        VEC_EACH (const Routine, routine, overloads)
            if (text_equal(routine->schema, path->items[i]) && !is_shadowed(routine, visible))
                vec_push(reach->arena, &visible, routine);
    chosen = NULL;
    VEC_EACH (const Routine, routine, visible) {
        if (chosen && !text_equal(chosen, routine->schema))
            return NULL;
        chosen = routine->schema;
    }
    return chosen;
}

// Returns the schema that the call must be pinned to, or "".
static const char *run_name(Reach *reach, const Route *route, const Mention *call) {
    const char *schema = call->schema ? call->schema : route->bare_schema;
    const Function *function = catalog_function(reach->rewriter->catalog, schema, call->name);
    Vec overloads = {0}, chosen = {0};
    bool all_builtin = true;
    for (int i = 0; function && i < function->routines.count; i++) {
        const Routine *routine = function->routines.items[i];
        if (fits(route, call, routine))
            vec_push(reach->arena, &overloads, routine);
        all_builtin &= routine->builtin;
    }
    bool may_cast =
        call->arguments == 1 && (call->kind != MENTION_ROW_FIELD || route->screened->has_scalars);
    bool is_cast = may_cast && cast_to(reach, route, call);
    if (overloads.count == 0 && !is_cast && call->kind == MENTION_CALL)
        reach_unknown(reach, route, call);

    const char *pinned = NULL;
    if (!all_builtin && !schema && !route->through && call->kind == MENTION_CALL) {
        Reach *trial = reach_trial(reach);
        run_overloads(trial, route, overloads);
        pinned = reach_is_harmless(trial) ? NULL : choose_schema(reach, call->name, overloads);
    }
    VEC_EACH (const Routine, routine, overloads)
        if (!pinned || text_equal(routine->schema, pinned))
            vec_push(reach->arena, &chosen, routine);
    run_overloads(reach, route, chosen);
    return pinned ? pinned : "";
}

void reach_call(Reach *reach, const Route *route, const Mention *mention) {
    const Catalog *catalog = reach->rewriter->catalog;
    if (mention->kind != MENTION_CALL && !catalog_function(catalog, NULL, mention->name) &&
        catalog_types_named(catalog, mention->name).count == 0)
        return;
    if (route->through) {
        run_name(reach, route, mention);
        return;
    }
    const char *key = arena_printf(reach->arena, "%s(%d) %d",
                                   name_display(reach->arena, mention->schema, mention->name),
                                   mention->arguments, mention->kind);
    const char *schema = map_get(&reach->verdicts, key);
    if (!schema) {
        schema = run_name(reach, route, mention);
        map_put(reach->arena, &reach->verdicts, key, schema);
    }
    if (schema[0])
        reach_pin(reach, mention, schema);
}

// The types without which a built-in operator of the same name wins over this one; none if this
// one may be chosen anyway.
static Vec types_that_choose(Reach *reach, const Operator *own, Vec namesakes) {
    const Type *operands[] = {own->left, own->right}, *ordinary = NULL;
    Vec types = {0};
    for (size_t i = 0; i < COUNT_OF(operands); i++) {
        const TypeDefinition *definition = definition_of(reach, operands[i]);
        if (definition && !definition->builtin)
            vec_push(reach->arena, &types, operands[i]);
        if (operands[i] && !is_distinct_type(reach, operands[i]))
            ordinary = operands[i]->category == 'S' ? type_builtin(reach->arena, "text")
                                                    : type_base(operands[i]);
    }
    VEC_EACH (const Operator, other, namesakes) {
        bool wins = !ordinary || (type_same(other->right, ordinary) &&
                                  (!other->left || type_same(other->left, ordinary)));
        if (other->builtin && !other->left == !own->left && wins)
            return types;
    }
    return (Vec){0};
}

void reach_operator(Reach *reach, const Route *route, const Mention *mention) {
    Vec namesakes = catalog_operators_named(reach->rewriter->catalog, mention->name);
    bool anywhere = !mention->schema && !route->bare_schema;
    if (namesakes.count == 0)
        reach_unknown(reach, route, mention);
    if (namesakes.count == 0 || (anywhere && !reach_first(reach, namesakes.items, VISIT_CALLED)))
        return;
    VEC_EACH (const Operator, own, namesakes) {
        if (own->builtin || !is_in(route, mention, own->schema))
            continue;
        Vec types = anywhere ? types_that_choose(reach, own, namesakes) : (Vec){0};
        Route inner = *route;
        inner.through = arena_printf(reach->arena, "operator %s", own->name);
        VEC_EACH (const Routine, routine, own->routines) {
            if (types.count > 0)
                add_dormant(reach, routine, types);
            else
                run_routine(reach, &inner, routine);
        }
    }
}

static bool is_handled(const Reach *reach, const Type *type) {
    const TypeDefinition *definition = definition_of(reach, type);
    return reach->any_type || !definition || definition->builtin ||
           reach_has_seen(reach, definition, VISIT_HANDLED);
}

static bool may_apply(const Reach *reach, const Cast *cast) {
    const TypeDefinition *source = definition_of(reach, cast->source);
    if (!is_handled(reach, cast->source))
        return false;
    // What is stored may be cast later, where the catalog does not see its type.
    if (reach->any_type || (reach->stores && source && !source->builtin))
        return true;
    return reach_has_seen(reach, definition_of(reach, cast->target), VISIT_NAMED) ||
           (cast->automatic && is_handled(reach, cast->target));
}

static void wake(Reach *reach, const Route *route) {
    Vec casts = catalog_casts(reach->rewriter->catalog);
    // What runs may bring in more types.
    for (size_t seen = SIZE_MAX; seen != reach->seen.count && !error_is_set(reach->error);) {
        seen = reach->seen.count;
        VEC_EACH (const Cast, cast, casts)
            if (may_apply(reach, cast))
                run_routine(reach, route, cast->routine);
        VEC_EACH (const Dormant, dormant, reach->dormant)
            VEC_EACH (const Type, type, dormant->types)
                if (is_handled(reach, type))
                    run_routine(reach, route, dormant->routine);
    }
}

// The catalog does not know the types in the session's own relations. They are asked for only where
// some type could make a difference.
static void handle_own_types(Reach *reach, const Route *route) {
    const char *own = NULL;
    VEC_EACH (const Mention, mention, route->screened->mentions)
        if (mention->kind == MENTION_RELATION && mention->access <= ACCESS_DELETE &&
            lookup_session_owns(reach->lookup, mention->name))
            own = mention->name;
    if (!own)
        return;
    Reach *trial = reach_trial(reach);
    trial->any_type = true;
    trial->dormant = vec_copy(reach->arena, reach->dormant);
    wake(trial, route);
    const Catalog *probed =
        reach_is_harmless(trial) ? NULL : lookup_probed(reach->lookup, own, reach->error);
    Vec relations = probed ? catalog_relations(probed) : (Vec){0};
    VEC_EACH (const Relation, relation, relations) {
        VEC_EACH (const Column, column, relation->columns) {
            reach_type(reach, route, column->type, false);
            reach_type(reach, route, type_base(column->type), false);
        }
    }
}

void reach_by_types(Reach *reach, const Route *route) {
    Route inner = *route;
    inner.through = "a cast or an overload for one of its types";
    handle_own_types(reach, &inner);
    wake(reach, &inner);
}
