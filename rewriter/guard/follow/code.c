#include "rewriter/guard/follow/code.h"

#include "base/text.h"
#include "rewriter/guard/follow/closed.h"
#include "rewriter/guard/follow/follow.h" // recursion
#include "rewriter/guard/follow/history.h"
#include "rewriter/guard/follow/setting.h"
#include "rewriter/guard/follow/shared.h"
#include "rewriter/guard/lists/builtin.h"
#include "rewriter/guard/resolve/overload.h"
#include "sql/catalog/extension.h"
#include "sql/catalog/name.h"

#define ALLOW_HINT "Send the SQL that it stands for, or have it listed in allow_functions."

// Purposes for follower_first_visit(). They start above those of relation.c.
enum {
    VISIT_HANDLED = 1 << 8,
    VISIT_MADE,
    VISIT_NAMED, // a cast names the type
    VISIT_CALLED,
    VISIT_CONDITIONAL,
    VISIT_DRY_RUN,
    VISIT_REFUSED, // its dry run was not harmless
};

static const TypeDefinition *definition_of(const Follower *follower, const Type *type) {
    return catalog_definition(follower->guard->catalog, type);
}

static void run_routine(Follower *follower, const Route *route, const Routine *routine);

static void use_type(Follower *follower, const Route *route, const TypeDefinition *type,
                     bool made) {
    if (!type || type->builtin ||
        !follower_first_visit(follower, type, made ? VISIT_MADE : VISIT_HANDLED))
        return;
    Route inner = follower_enter(follower, route, "type", type->schema, type->name);
    VEC_EACH (const Type, part, type->parts)
        code_follow_type(follower, route, part, made);
    if (type->relation)
        VEC_EACH (const Column, column, type->relation->columns)
            code_follow_type(follower, route, column->type, made);
    if (made) {
        use_type(follower, route, type, false);
        VEC_EACH (const char, check, type->checks)
            follow_expression(follower, &inner, check);
    } else {
        VEC_EACH (const Routine, routine, type->routines)
            run_routine(follower, &inner, routine);
    }
}

void code_follow_type(Follower *follower, const Route *route, const Type *type, bool made) {
    if (type && !text_equal(type->schema, "pg_catalog"))
        use_type(follower, route, definition_of(follower, type),
                 // `a = '{1}'` makes elements without naming their type
                 made || type->array);
}

static void name_type(Follower *follower, const Route *route, const TypeDefinition *type) {
    if (!type || !follower_first_visit(follower, type, VISIT_NAMED))
        return;
    use_type(follower, route, type, true);
    VEC_EACH (const Type, part, type->parts)
        name_type(follower, route, definition_of(follower, part));
    if (type->relation)
        VEC_EACH (const Column, column, type->relation->columns)
            name_type(follower, route, definition_of(follower, column->type));
}

static bool is_in(const Route *route, const Reference *reference, const char *schema) {
    const char *wanted = reference->schema ? reference->schema : route->bare_schema;
    return !wanted || text_equal(wanted, schema);
}

// Checks a cast to each type that the name could mean. Returns whether there is any.
static bool cast_to(Follower *follower, const Route *route, const Reference *reference) {
    Vec types = catalog_types_named(follower->guard->catalog, reference->name);
    bool found = false;
    VEC_EACH (const TypeDefinition, type, types) {
        if (!is_in(route, reference, type->schema))
            continue;
        found = true;
        // `t(x)` may be a cast to the type t, but the backend never reads it so for a row type.
        if (!type->relation || reference->kind >= REFERENCE_TYPE)
            name_type(follower, route, type);
    }
    return found;
}

static void define_type(Follower *follower, const Route *route, const Reference *reference) {
    Vec types = catalog_types_named(follower->guard->catalog, reference->name);
    VEC_EACH (const TypeDefinition, type, types) {
        const char *policy = protection_of_type(follower->guard, type);
        const char *name = name_display(follower->arena, type->schema, type->name);
        if (!is_in(route, reference, type->schema))
            continue;
        if (policy)
            follower_refuse(follower, route, "Ask the database's administrator to do it.",
                            "%s depends on type %s", follower_policy(follower, policy), name);
        else if (type->builtin && text_equal(type->schema, "pg_catalog"))
            follower_refuse(follower, route, "Choose another name, or write its schema.",
                            "type %s is built in", name);
    }
    // The guard reads a setting's name through a cast to one of these.
    if (text_among(reference->name, "text varchar"))
        follower_refuse(follower, route, "Choose another name.", "type %s is built in",
                        reference->name);
}

void code_follow_extension(Follower *follower, const Route *route, const Reference *reference) {
    follower->out->stale = true;
    if (!catalog_has_extension(follower->guard->catalog, reference->name))
        follower_refuse(follower, route, "Ask the database's administrator to install it.",
                        "extension %s is not installed, and a client may not add code",
                        name_display(follower->arena, NULL, reference->name));
}

void code_follow_type_name(Follower *follower, const Route *route, const Reference *reference) {
    if (reference->kind == REFERENCE_DEFINED_TYPE)
        define_type(follower, route, reference);
    if (!cast_to(follower, route, reference) && !type_is_serial(reference->name))
        follower_note_unknown(follower, route, reference);
}

static void run_builtin(Follower *follower, const Route *route, const Routine *routine) {
    const char *name = routine->name;
    switch (builtin_class(&follower->guard->builtins, routine)) {
    case BUILTIN_PLAIN:
        follower->coerces |= overload_shares_types(routine);
        follower->coerces_to_any |= text_starts_with(name, "pg_input_");
        follower->out->reads_own_text |= text_equal(name, "current_query");
        break;
    case BUILTIN_SEQUENCE:
        follower->out->advances_sequence = true;
        break;
    case BUILTIN_SIDE_EFFECT:
        follower->out->side_effect = arena_printf(follower->arena, "function %s", name);
        break;
    case BUILTIN_READS:
        follower_refuse(follower, route, "Query the tables with plain SQL.",
                        "function %s runs SQL, or reads files, changes or whole tables", name);
        break;
    case BUILTIN_ADMINISTERS:
        follower_refuse(follower, route, "Ask the database's administrator to do it.",
                        "function %s changes the server or its other sessions", name);
        break;
    case BUILTIN_UNKNOWN:
        follower_refuse(follower, route, ALLOW_HINT,
                        "the built-in function %s is not known to be safe", name);
        break;
    }
}

// A range type's constructors belong to no extension, but PostgreSQL itself makes them.
static bool is_range_constructor(const Routine *routine) {
    return text_equal(routine->language, "internal") &&
           text_among(routine->body,
                      "range_constructor2 range_constructor3 multirange_constructor0 "
                      "multirange_constructor1 multirange_constructor2");
}

static bool is_forbidden(const Routine *routine) {
    ExtensionClass class = extension_class(routine);
    return class == EXTENSION_READS || class == EXTENSION_ADMINISTERS;
}

// Checks a function that is neither built in nor decided by its SQL. `what` names it.
static void run_opaque(Follower *follower, const Route *route, const Routine *routine,
                       const char *what) {
    switch (extension_class(routine)) {
    case EXTENSION_PLAIN:
        break;
    case EXTENSION_SETS:
        follower->out->side_effect = what;
        setting_check(follower->guard, extension_setting(routine), NULL, &follower->out->effects,
                      follower->error);
        break;
    case EXTENSION_READS:
        follower_refuse(follower, route, ALLOW_HINT,
                        "%s runs SQL, or reads files, pages, tables or statistics", what);
        break;
    case EXTENSION_ADMINISTERS:
        follower_refuse(follower, route, "Ask the database's administrator to do it.",
                        "%s changes the server or its other sessions", what);
        break;
    case EXTENSION_UNKNOWN:
        if (!is_range_constructor(routine))
            follower_refuse(follower, route, ALLOW_HINT,
                            "%s is written in %s, which pgweir cannot inspect", what,
                            routine->language);
        break;
    }
}

static void run_routine(Follower *follower, const Route *route, const Routine *routine) {
    if (!follower_first_visit(follower, routine, VISIT_CALLED))
        return;
    if (protection_allows(follower->guard->allowed_functions, routine->schema, routine->name)) {
        history_follow_trusted(follower, routine);
        return;
    }
    if (routine->builtin) {
        run_builtin(follower, route, routine);
        return;
    }
    Route inner = follower_enter(follower, route, "function", routine->schema, routine->name);
    VEC_EACH (const Type, type, routine->arguments)
        code_follow_type(follower, &inner, type, true);
    VEC_EACH (const Column, output, routine->outputs)
        code_follow_type(follower, &inner, output->type, true);
    code_follow_type(follower, &inner, routine->result, true);
    follow_expression(follower, &inner, routine->defaults);
    if (routine->aggregate) {
        VEC_EACH (const Routine, helper, routine->helpers)
            if (!helper->builtin || !builtin_is_uncallable(helper))
                run_routine(follower, &inner, helper);
    } else if (text_equal(routine->language, "sql") && !is_forbidden(routine)) {
        inner.bare_schema = NULL;
        inner.has_parameters = true;
        follow_sql(follower, &inner, routine->body);
    } else {
        run_opaque(follower, route, routine, inner.through);
    }
}

static void add_conditional(Follower *follower, const Routine *routine, Vec types) {
    Conditional conditional = {routine, types};
    if (follower_first_visit(follower, routine, VISIT_CONDITIONAL))
        vec_push(follower->arena, &follower->conditional,
                 arena_copy(follower->arena, &conditional, sizeof conditional));
}

static void run_overloads(Follower *follower, const Route *route, Vec overloads) {
    VEC_EACH (const Routine, routine, overloads) {
        Vec types = overload_routine_needs(follower->guard->catalog, routine, overloads);
        if (types.count > 0)
            add_conditional(follower, routine, types);
        else
            run_routine(follower, route, routine);
    }
}

// Returns the one schema that holds all the routines. NULL if there are none, or several schemas.
static const char *sole_schema(Vec routines) {
    const char *schema = NULL;
    VEC_EACH (const Routine, routine, routines) {
        if (schema && !text_equal(schema, routine->schema))
            return NULL;
        schema = routine->schema;
    }
    return schema;
}

static bool has_refused(Follower *follower, const Route *route, Vec overloads) {
    VEC_EACH (const Routine, routine, overloads) {
        if (!routine->builtin && follower_first_visit(follower, routine, VISIT_DRY_RUN)) {
            Follower *dry_run = follower_dry_run(follower);
            run_routine(dry_run, route, routine);
            if (!follower_is_harmless(dry_run))
                follower_first_visit(follower, routine, VISIT_REFUSED);
        }
        if (follower_has_visited(follower, routine, VISIT_REFUSED) &&
            overload_routine_needs(follower->guard->catalog, routine, overloads).count == 0)
            return true;
    }
    return false;
}

// For a call without a schema, of a name that has a refused overload. If all the overloads that the
// call is likely to mean lie in one schema, returns it, so that the call can be limited to those.
// Else NULL.
static const char *choose_schema(Follower *follower, const Route *route, const Reference *call,
                                 Vec overloads) {
    Vec path = lookup_likely_path(follower->lookup, call->name, follower->error);
    Vec visible = overload_visible(follower->arena, overloads, path), likely = {0}, ordinary = {0};
    VEC_EACH (const Routine, routine, visible)
        if (routine->builtin || !overload_is_unlikely(follower->guard->catalog, route->inspection,
                                                      call, routine, visible))
            vec_push(follower->arena, &likely, routine);
    // PostGIS's topology has namesakes of everyday functions, for a row type of its own.
    VEC_EACH (const Routine, routine, likely)
        if (!is_forbidden(routine) || !overload_takes_row(routine))
            vec_push(follower->arena, &ordinary, routine);
    return sole_schema(ordinary.count > 0 ? ordinary : likely);
}

// Checks all that a call may mean. Returns the schema that must be written before it, or NULL.
static const char *run_name(Follower *follower, const Route *route, const Reference *call) {
    const char *schema = call->schema ? call->schema : route->bare_schema;
    const Function *function = catalog_function(follower->guard->catalog, schema, call->name);
    Vec overloads = {0}, chosen = {0};
    Vec all = function ? function->routines : (Vec){0};
    VEC_EACH (const Routine, routine, all)
        if (overload_fits(route->inspection, call, routine))
            vec_push(follower->arena, &overloads, routine);
    bool may_cast = call->arguments == 1 &&
                    (call->kind != REFERENCE_ROW_FIELD || route->inspection->has_scalar_ranges);
    bool is_cast = may_cast && cast_to(follower, route, call);
    if (overloads.count == 0 && !is_cast && call->kind == REFERENCE_CALL)
        follower_note_unknown(follower, route, call);

    const char *chosen_schema = NULL;
    if (!route->through && call->kind == REFERENCE_CALL && overloads.count > 1 &&
        !sole_schema(overloads) && has_refused(follower, route, overloads))
        chosen_schema = choose_schema(follower, route, call, overloads);
    VEC_EACH (const Routine, routine, overloads)
        if (!chosen_schema || text_equal(routine->schema, chosen_schema))
            vec_push(follower->arena, &chosen, routine);
    VEC_EACH (const Routine, routine, chosen)
        if (routine->builtin) {
            shared_check_call(follower, route, call);
            closed_check_call(follower, route, call);
        }
    run_overloads(follower, route, chosen);
    return chosen_schema;
}

void code_follow_call(Follower *follower, const Route *route, const Reference *reference) {
    const Catalog *catalog = follower->guard->catalog;
    if (reference->kind != REFERENCE_CALL && !catalog_function(catalog, NULL, reference->name) &&
        catalog_types_named(catalog, reference->name).count == 0)
        return;
    const char *schema = run_name(follower, route, reference);
    if (schema)
        follower_qualify(follower, reference, schema);
}

// Checks the functions behind an operator. An extension's stable C functions are allowed here,
// since such an operator usually falls short of immutable only because it reads a setting.
static void run_operator(Follower *follower, const Route *route, const Operator *own, Vec needs) {
    Route inner = *route;
    inner.through = arena_printf(follower->arena, "operator %s", own->name);
    VEC_EACH (const Routine, routine, own->routines) {
        if (routine->extension && routine->volatility == 's' &&
            text_equal(routine->language, "c") && !is_forbidden(routine))
            continue;
        if (needs.count > 0)
            add_conditional(follower, routine, needs);
        else
            run_routine(follower, &inner, routine);
    }
}

static bool is_off_path(Follower *follower, const Route *route, const Operator *own) {
    // Stored SQL may resolve under a function's own search path, so nothing is ruled out there.
    if (route->through || !vec_has(follower->guard->off_path_operators, own))
        return false;
    // A SET that would put the operator on the path is refused, but the role's default search path
    // may have it.
    const Catalog *probed = follower->lookup->facts->probe_failed
                                ? NULL
                                : lookup_probed(follower->lookup, own->name, follower->error);
    return probed && !overload_operator_is_visible(follower->guard->catalog, own,
                                                   catalog_search_path(probed));
}

void code_follow_operator(Follower *follower, const Route *route, const Reference *reference) {
    const Catalog *catalog = follower->guard->catalog;
    Vec namesakes = catalog_operators_named(catalog, reference->name);
    bool anywhere = !reference->schema && !route->bare_schema;
    if (namesakes.count == 0)
        follower_note_unknown(follower, route, reference);
    VEC_EACH (const Operator, own, namesakes) {
        if (own->builtin || !is_in(route, reference, own->schema) ||
            overload_rejects_number(catalog, reference, own) ||
            (anywhere && is_off_path(follower, route, own)) ||
            !follower_first_visit(follower, own, anywhere ? VISIT_CALLED : VISIT_NAMED))
            continue;
        run_operator(follower, route, own,
                     anywhere ? overload_operator_needs(follower->arena, catalog, own) : (Vec){0});
    }
}

Vec code_off_path_operators(Arena *arena, const Guard *guard) {
    const Catalog *catalog = guard->catalog;
    Arena scratch = {0};
    Lookup lookup = {.arena = &scratch, .guard = guard, .facts = &(SessionFacts){0}};
    Follower start = {.arena = &scratch, .guard = guard, .lookup = &lookup};
    Vec operators = catalog_operators(catalog), off_path = {0};
    VEC_EACH (const Operator, own, operators) {
        if (own->builtin || !overload_has_builtin_namesake(catalog, own) ||
            overload_operator_is_visible(catalog, own, catalog_search_path(catalog)))
            continue;
        Follower *dry_run = follower_dry_run(&start);
        run_operator(dry_run, &(Route){0}, own, overload_operator_needs(&scratch, catalog, own));
        if (!follower_is_harmless(dry_run))
            vec_push(arena, &off_path, own);
    }
    arena_free(&scratch);
    return off_path;
}

static bool is_handled(const Follower *follower, const Type *type) {
    const TypeDefinition *definition = definition_of(follower, type);
    return !definition || definition->builtin ||
           follower_has_visited(follower, definition, VISIT_HANDLED);
}

static bool may_apply(const Follower *follower, const Cast *cast) {
    if (!cast->routine || !is_handled(follower, cast->source))
        return false;
    return follower_has_visited(follower, definition_of(follower, cast->target), VISIT_NAMED) ||
           (cast->automatic && is_handled(follower, cast->target)) ||
           (follower->defines && !text_equal(cast->source->schema, "pg_catalog"));
}

// For a statement that creates or alters something. Until the catalog is read again, later
// statements could use the new object's types unnoticed. So every overload that those types could
// select must be harmless.
static void add_all_conditional(Follower *follower, const Route *route) {
    const Catalog *catalog = follower->guard->catalog;
    Vec operators = catalog_operators(catalog), functions = catalog_functions(catalog);
    VEC_EACH (const Operator, own, operators) {
        Vec needs =
            own->builtin ? (Vec){0} : overload_operator_needs(follower->arena, catalog, own);
        if (needs.count > 0)
            run_operator(follower, route, own, needs);
    }
    VEC_EACH (const Function, function, functions) {
        VEC_EACH (const Routine, routine, function->routines) {
            Vec needs = overload_routine_needs(catalog, routine, function->routines);
            if (needs.count > 0)
                add_conditional(follower, routine, needs);
        }
    }
    follower->coerces = true;
}

void code_follow_implied(Follower *follower, const Route *route) {
    const Catalog *catalog = follower->guard->catalog;
    Vec casts = catalog_casts(catalog), domains = catalog_checked_types(catalog);
    Route inner = *route;
    inner.through = "a cast or an overload for one of its types";
    if (follower->defines)
        add_all_conditional(follower, &inner);
    // The code that is found may handle more types, so repeat until nothing new is visited.
    for (size_t seen = SIZE_MAX; seen != follower->seen.count && !error_is_set(follower->error);) {
        seen = follower->seen.count;
        VEC_EACH (const Cast, cast, casts)
            if (may_apply(follower, cast))
                run_routine(follower, &inner, cast->routine);
        VEC_EACH (const Conditional, conditional, follower->conditional)
            VEC_EACH (const Type, type, conditional->types)
                if (is_handled(follower, type))
                    run_routine(follower, &inner, conditional->routine);
        VEC_EACH (const TypeDefinition, domain, domains)
            if (follower->coerces_to_any ||
                (follower->coerces && is_handled(follower, domain->type)))
                use_type(follower, &inner, domain, true);
    }
}
