#include "rewriter/guard/protection/protection.h"

#include "base/text.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/guard/protection/words.h"
#include "sql/catalog/users.h"

#include <string.h>

typedef struct Builder {
    Arena *arena, scratch;
    Guard *guard;
    Vec marked; // of Relation: those that have a Protection
    Map seen;   // the addresses of the views and functions that policies run
} Builder;

const Protection *protection_of(const Guard *guard, const Relation *relation) {
    static const Protection PLAIN;
    const Protection *found = map_get_bytes(&guard->protections, &relation, sizeof relation);
    return found ? found : &PLAIN;
}

const char *protection_of_type(const Guard *guard, const TypeDefinition *type) {
    return map_get_bytes(&guard->needed_types, &type, sizeof type);
}

Vec protection_named(const Guard *guard, const char *name) {
    const Vec *found = map_get(&guard->named, name);
    return found ? *found : (Vec){0};
}

bool protection_ignores(const Guard *guard, const char *name) {
    Vec namesakes = catalog_relations_named(guard->catalog, name);
    VEC_EACH (const Relation, relation, namesakes)
        if (relation->builtin || relation->kind != RELATION_TABLE || relation->parents.count ||
            relation->children.count || protection_of(guard, relation)->needed_by)
            return false;
    return !map_get(&guard->named, name) && !map_get(&guard->bare_names, name) &&
           !map_get(&guard->read_names, name);
}

bool protection_allows(Vec allowed, const char *schema, const char *name) {
    VEC_EACH (const Vec, parts, allowed)
        if (text_equal(parts->items[parts->count - 1], name) &&
            (parts->count == 1 || text_equal(parts->items[0], schema)))
            return true;
    return false;
}

static Protection *protection_for(Builder *builder, const Relation *relation) {
    void **place =
        map_place(builder->arena, &builder->guard->protections, &relation, sizeof relation);
    if (!*place) {
        *place = ARENA_NEW(builder->arena, Protection);
        vec_push(&builder->scratch, &builder->marked, relation);
    }
    return *place;
}

static bool first_visit(Builder *builder, const void *object) {
    void **place = map_place(&builder->scratch, &builder->seen, &object, sizeof object);
    bool first = !*place;
    *place = builder;
    return first;
}

static void mark_needed(Builder *builder, const Relation *relation, const char *policy);

static void mark_type_needed(Builder *builder, const TypeDefinition *type, const char *policy) {
    if (!type || type->builtin || protection_of_type(builder->guard, type))
        return;
    *map_place(builder->arena, &builder->guard->needed_types, &type, sizeof type) = (void *)policy;
    VEC_EACH (const Type, part, type->parts)
        mark_type_needed(builder, catalog_definition(builder->guard->catalog, part), policy);
    if (type->relation)
        mark_needed(builder, type->relation, policy);
}

// Marks a relation as needed by a policy, and with it its columns' types, its children, and the
// relations that it reads as a view.
static void mark_needed(Builder *builder, const Relation *relation, const char *policy) {
    Protection *protection = protection_for(builder, relation);
    if (protection->needed_by)
        return;
    protection->needed_by = policy;
    VEC_EACH (const Column, column, relation->columns)
        mark_type_needed(builder, catalog_definition(builder->guard->catalog, column->type),
                         policy);
    VEC_EACH (const Relation, read, relation->reads)
        mark_needed(builder, read, policy);
    VEC_EACH (const Relation, child, relation->children)
        mark_needed(builder, child, policy);
}

// Applies what a policy says of a relation to it and to all its ancestors, or all its descendants.
static void mark_inherited(Builder *builder, const Relation *relation, const NamedRelation *named,
                           bool upward) {
    Protection *protection = protection_for(builder, relation);
    if (named->source)
        protection->source = named->policy;
    VEC_EACH (const Policy, policy,
              policy_set_with_source(builder->guard->policies, named->relation))
        if (policy->keys.count)
            protection->grouped = policy->name;
    if (named->sink)
        protection->sink = named->policy;
    // An update of a parent can move a row into a partition, or out of it.
    protection->sink_writes |= named->sink_writes | (named->sink && upward ? SINK_UPDATE : 0);
    protection->judged_writes |= upward ? 0 : named->judged_writes;
    if (named->reads.longest)
        protection->marked = named->policy;
    if (named->writes.longest)
        protection->counted = named->policy;
    if (named->looked_up)
        protection->looked_up = named->policy;
    if (named->broken)
        protection->broken = named;
    Vec next = upward ? relation->parents : relation->children;
    VEC_EACH (const Relation, other, next)
        mark_inherited(builder, other, named, upward);
    // A child's other parents show its rows too.
    if (!upward && relation->parents.count > 1)
        mark_inherited(builder, relation, named, true);
}

static void mark(Builder *builder, const NamedRelation *named) {
    mark_inherited(builder, named->relation, named, true);
    mark_inherited(builder, named->relation, named, false);
    mark_needed(builder, named->relation, named->policy);
    history_widen(&protection_for(builder, named->relation)->reads, named->reads);
    history_widen(&protection_for(builder, named->relation)->writes, named->writes);
    builder->guard->has_marked |= named->reads.longest > 0;
    builder->guard->has_counted |= named->writes.longest > 0;
}

static void look_into(Builder *builder, const char *sql, const char *policy);

// Marks a relation that a policy reads in a dimension or a subquery, and what lies behind it.
static void look_up(Builder *builder, const Relation *relation, const char *policy) {
    if (relation->builtin || !first_visit(builder, relation))
        return;
    mark(builder, &(NamedRelation){.relation = relation, .policy = policy, .looked_up = true});
    if (relation->kind == RELATION_SEQUENCE) {
        builder->guard->reads_sequence = true;
        // TRUNCATE and ALTER TABLE can restart the sequence of a table's column.
        if (relation->owner)
            mark_needed(builder, relation->owner, policy);
    }
    if (relation->kind == RELATION_VIEW)
        look_into(builder, relation->definition, policy);
    if (relation->row_security)
        VEC_EACH (const char, condition, relation->row_conditions)
            look_into(builder, arena_printf(&builder->scratch, "SELECT %s", condition ?: ""),
                      policy);
}

static void look_into_function(Builder *builder, const Function *function, const char *policy);

// Follows the functions that code calls, by their names or through operators.
static void look_at_calls(Builder *builder, Vec words, const char *policy) {
    const Catalog *catalog = builder->guard->catalog;
    VEC_EACH (const Word, word, words) {
        if (word->is_called)
            look_into_function(builder, catalog_function(catalog, NULL, word->text), policy);
        VEC_EACH (const Operator, op, catalog_operators_named(catalog, word->text))
            if (op->routine && !op->routine->builtin && !op->routine->extension)
                look_into_function(
                    builder, catalog_function(catalog, op->routine->schema, op->routine->name),
                    policy);
    }
}

// Marks each relation that a name in a policy's code may mean. `schema` may be NULL.
static void look_up_name(Builder *builder, const char *schema, const char *name,
                         const char *policy) {
    map_put(builder->arena, &builder->guard->read_names, name, policy);
    Vec relations = catalog_relations_named(builder->guard->catalog, name);
    VEC_EACH (const Relation, relation, relations)
        if (!schema || text_equal(schema, relation->schema))
            look_up(builder, relation, policy);
}

static void look_at_reads(Builder *builder, Vec words, const char *policy) {
    VEC_EACH (const Word, word, words)
        if (word->is_read)
            look_up_name(builder, word->schema, word->text, policy);
}

static bool names_table_or_type(const Catalog *catalog, const char *name) {
    VEC_EACH (const TypeDefinition, type, catalog_types_named(catalog, name))
        if (!text_equal(type->schema, "information_schema"))
            return true;
    VEC_EACH (const Relation, relation, catalog_relations_named(catalog, name))
        if (!relation->builtin)
            return true;
    return false;
}

// The backend looks up a body's names in the client's session, where a namesake could come first.
static void reserve_names(Builder *builder, Vec words, const char *policy) {
    Guard *guard = builder->guard;
    VEC_EACH (const Word, word, words) {
        Map *names = names_table_or_type(guard->catalog, word->text) ? &guard->bare_names
                     : word->is_called && catalog_function(guard->catalog, NULL, word->text)
                         ? &guard->bare_calls
                         : NULL;
        if (names && !word->schema)
            map_put(builder->arena, names, arena_strdup(builder->arena, word->text), policy);
    }
}

// Marks the types of a function's arguments and result, and the enums and domains in its body.
static void look_at_types(Builder *builder, const Routine *routine, Vec words, const char *policy) {
    const Catalog *catalog = builder->guard->catalog;
    mark_type_needed(builder, catalog_definition(catalog, routine->result), policy);
    VEC_EACH (const Type, type, routine->arguments)
        mark_type_needed(builder, catalog_definition(catalog, type), policy);
    VEC_EACH (const Word, word, words)
        VEC_EACH (const TypeDefinition, type, catalog_types_named(catalog, word->text))
            if (!type->relation)
                mark_type_needed(builder, type, policy);
}

static void look_into_function(Builder *builder, const Function *function, const char *policy) {
    if (!function || !first_visit(builder, function))
        return;
    VEC_EACH (const Routine, routine, function->routines) {
        VEC_EACH (const Routine, helper, routine->helpers)
            look_into_function(
                builder, catalog_function(builder->guard->catalog, helper->schema, helper->name),
                policy);
        if (!routine->body)
            continue;
        Vec words = words_of(&builder->scratch, routine->body);
        look_at_calls(builder, words, policy);
        look_at_types(builder, routine, words, policy);
        if (text_equal(routine->language, "sql"))
            look_into(builder, routine->body, policy);
        if (text_equal(routine->language, "plpgsql"))
            look_at_reads(builder, words, policy);
        if (text_among(routine->language, "sql plpgsql"))
            reserve_names(builder, words, policy);
    }
}

// Marks all that the SQL of a view or a function reads, because a policy that uses it reads that
// too.
static void look_into(Builder *builder, const char *sql, const char *policy) {
    if (!sql)
        return;
    Inspection inspection;
    inspect_stored(&builder->scratch, sql, catalog_server_version(builder->guard->catalog),
                   &inspection, ARENA_NEW(&builder->scratch, Error));
    look_at_calls(builder, words_of(&builder->scratch, sql), policy);
    VEC_EACH (const Reference, reference, inspection.references)
        if (reference->kind == REFERENCE_RELATION && reference->access == ACCESS_READ)
            look_up_name(builder, reference->schema, reference->name, policy);
}

// Keeps a name that a policy has in a string meaning what it means.
static void reserve_quoted_name(Builder *builder, const char *name, const char *policy) {
    Vec relations = catalog_relations_named(builder->guard->catalog, name);
    map_put(builder->arena, &builder->guard->bare_names, name, policy);
    VEC_EACH (const Relation, relation, relations)
        if (relation->kind == RELATION_SEQUENCE)
            look_up(builder, relation, policy);
        else if (!relation->builtin)
            mark_needed(builder, relation, policy);
}

static void mark_readers_needed(Builder *builder, const Relation *relation, const char *policy) {
    Vec dependents = users_of_relation(builder->guard->catalog, relation).dependents;
    VEC_EACH (const Relation, reader, dependents) {
        if (!vec_has(reader->reads, relation) || !first_visit(builder, &reader->reads))
            continue;
        protection_for(builder, reader)->needed_by = policy;
        mark_readers_needed(builder, reader, policy);
    }
}

// Marks a needed table's indexes and sequences, and the sequences that its defaults name.
static void mark_owned_needed(Builder *builder, const Relation *table, const char *policy) {
    Vec named = users_named_by(&builder->scratch, builder->guard->catalog, table);
    VEC_EACH (const Relation, index, table->indexes)
        protection_for(builder, index)->needed_by = policy;
    VEC_EACH (const Relation, sequence, table->sequences)
        protection_for(builder, sequence)->needed_by = policy;
    VEC_EACH (const Relation, sequence, named)
        if (sequence->kind == RELATION_SEQUENCE &&
            !protection_of(builder->guard, sequence)->needed_by)
            protection_for(builder, sequence)->needed_by = policy;
}

// Marks as needed the parents of protected tables, the views over sources, and the indexes and
// sequences of needed tables. What else those are made of stays free to change.
static void mark_related_needed(Builder *builder) {
    VEC_EACH (const Relation, relation, builder->marked) {
        const Protection *protection = protection_of(builder->guard, relation);
        const char *policy = protection->source ?: protection->sink ?: protection->looked_up ?: protection->marked ?: protection->counted;
        if (policy && !protection->needed_by)
            protection_for(builder, relation)->needed_by = policy;
        if (protection->source || protection->marked)
            mark_readers_needed(builder, relation, policy);
    }
    VEC_EACH (const Relation, relation, builder->marked) {
        const char *policy = protection_of(builder->guard, relation)->needed_by;
        if (policy)
            mark_owned_needed(builder, relation, policy);
    }
}

void protection_build(Arena *arena, Guard *guard) {
    const PolicySet *policies = guard->policies;
    Builder builder = {.arena = arena, .guard = guard};
    Vec relations = policy_set_relations(policies), functions = policy_set_functions(policies);
    VEC_EACH (const NamedRelation, named, relations) {
        void **list = map_place(arena, &guard->named, named->name, strlen(named->name));
        if (!*list)
            *list = ARENA_NEW(arena, Vec);
        vec_push(arena, *list, named);
        if (named->relation)
            mark(&builder, named);
        if (named->relation && named->looked_up)
            look_up(&builder, named->relation, named->policy);
    }
    VEC_EACH (const Function, function, functions)
        look_into_function(&builder, function, arena_printf(arena, "%s()", function->name));
    Vec types = policy_set_types(policies);
    VEC_EACH (const NamedType, named, types)
        mark_type_needed(&builder, named->type, named->policy);
    Vec quoted_names = policy_set_quoted_names(policies);
    VEC_EACH (const QuotedName, quoted, quoted_names)
        reserve_quoted_name(&builder, quoted->name, quoted->policy);
    mark_related_needed(&builder);
    arena_free(&builder.scratch);
}
