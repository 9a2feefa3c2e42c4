#include "policy/compile/history.h"

#include "policy/compile/interval.h"
#include "policy/compile/resolve.h"
#include "sql/catalog/name.h"

static const Relation *find_relation(Compilation *compilation, const Expr *argument) {
    Vec parts = name_split(compilation->arena, argument->text, '.');
    if (parts.count != 1 && parts.count != 2) {
        COMPILATION_FAIL(compilation, argument->position, "'%s' is not the name of a relation",
                         argument->text);
        error_hint(compilation->error, "Write it like 'orders' or 'shop.orders'.");
        return NULL;
    }
    const Relation *relation =
        resolve_relation(compilation->set, parts.count == 2 ? parts.items[0] : NULL,
                         parts.items[parts.count - 1], compilation->error);
    if (relation && (relation->builtin || relation->kind == RELATION_SEQUENCE))
        error_set(compilation->error, SQLSTATE_CONFIG, "no history is kept of %s \"%s\"",
                  relation->builtin ? "the catalog's relation" : "the sequence", relation->name);
    if (!error_is_set(compilation->error))
        return relation;
    error_at(compilation->error, argument->position);
    return NULL;
}

bool history_check_call(Compilation *compilation, const Expr *call, Vec *arguments) {
    const Relation *relation = find_relation(compilation, tree_arg(call, 0));
    if (!relation)
        return false;
    const Expr *interval = tree_arg(call, 1);
    int64_t milliseconds = interval_milliseconds(interval->text);
    if (!milliseconds) {
        COMPILATION_FAIL(compilation, interval->position,
                         "'%s' is not an interval between 1 millisecond and %d years",
                         interval->text, INTERVAL_MAX_YEARS);
        return error_hint(compilation->error, "Write it like '30 minutes' or '1 day 12 hours'.");
    }
    const RenderedToken *name = render_literal(&compilation->rendering, tree_arg(call, 0));
    if (name && relation->kind == RELATION_VIEW && relation->reads.count)
        set_warn(compilation->set, name->location,
                 "\"%s\" is a view; what a task does with the tables under it leaves no history",
                 relation->name);
    Arena *arena = compilation->arena;
    *arguments = VEC_OF(arena, name_display(arena, relation->schema, relation->name),
                        arena_printf(arena, "%lld", (long long)milliseconds), relation->schema,
                        relation->name, compilation->policy->name);
    return true;
}
