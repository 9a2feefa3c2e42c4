#include "policy/compile/set.h"

#include "base/memory.h"
#include "base/text.h"
#include "sql/tree/walk.h"

#include <stdlib.h>
#include <string.h>

typedef struct Entry {
    NamedRelation named;
    Vec as_source, as_sink; // of Policy
    bool renamed;           // no policy names it, but one governed it under an earlier name
    bool followed;          // what it reads as a view has been noted
} Entry;

static Entry *entry_of(PolicySet *set, const char *schema, const char *name, const char *policy) {
    Buf key = {0};
    buf_add(&key, schema, strlen(schema) + 1);
    buf_add_text(&key, name);
    void **place = map_place(&set->arena, &set->by_name, key.data, key.length);
    buf_free(&key);
    if (*place)
        return *place;
    Entry *entry = *place = ARENA_NEW(&set->arena, Entry);
    const Relation *relation = catalog_relation(set->catalog, schema, name);
    entry->named = (NamedRelation){.schema = arena_strdup(&set->arena, schema),
                                   .name = arena_strdup(&set->arena, name),
                                   .relation = relation,
                                   .policy = policy};
    vec_push(&set->arena, &set->named, entry);
    if (relation)
        *map_place(&set->arena, &set->by_relation, &relation, sizeof relation) = entry;
    return entry;
}

NamedRelation *set_name(PolicySet *set, const char *schema, const char *name, const char *policy) {
    return &entry_of(set, schema, name, policy)->named;
}

// Copies what the previous set protected. The policies' names need no copy, because they belong to
// the library, which the two sets share.
static void inherit(PolicySet *set, const PolicySet *previous) {
    VEC_EACH (Entry, entry, previous->named) {
        const NamedRelation *old = &entry->named;
        if (entry->renamed)
            continue;
        NamedRelation *named = set_name(set, old->schema, old->name, old->policy);
        named->source = old->source;
        named->required = old->required;
        named->sink = old->sink;
        named->looked_up = old->looked_up;
    }
    MAP_EACH (found_in, previous->schemas)
        map_put(&set->arena, &set->schemas, found_in->key,
                arena_strdup(&set->arena, found_in->value));
    MAP_EACH (oid, previous->governed)
        *map_place(&set->arena, &set->governed, oid->key, oid->length) = oid->value;
    set->requirements.states = previous->requirements.states;
    VEC_EACH (const QuotedName, quoted, previous->requirements.quoted_names)
        condition_add_quoted(&set->arena, &set->requirements, *quoted);
    VEC_EACH (const char, setting, previous->requirements.locked)
        vec_push(&set->arena, &set->requirements.locked, arena_strdup(&set->arena, setting));
}

PolicySet *set_new(Library *library, const Catalog *catalog, const PolicySet *previous) {
    PolicySet *set = memory_alloc(sizeof *set);
    set->library = library_retain(library);
    set->catalog = catalog;
    set->inherits = previous != NULL;
    set->warnings = vec_copy(&set->arena, library->warnings);
    if (previous)
        inherit(set, previous);
    return set;
}

// ---- What a constraint uses

typedef struct Uses {
    PolicySet *set;
    const char *policy;
} Uses;

static void note_function(PolicySet *set, const char *schema, const char *name) {
    const Function *function = catalog_function(set->catalog, schema, name);
    if (function)
        vec_push_unique(&set->arena, &set->functions, function);
}

static bool has_type(const PolicySet *set, const TypeDefinition *type) {
    VEC_EACH (const NamedType, named, set->types)
        if (named->type == type)
            return true;
    return false;
}

static void note_type(const Uses *uses, const Type *type) {
    PolicySet *set = uses->set;
    Vec namesakes = catalog_types_named(set->catalog, type->name);
    VEC_EACH (const TypeDefinition, definition, namesakes)
        if (!definition->builtin && !has_type(set, definition) &&
            (!type->schema || text_equal(type->schema, definition->schema)))
            vec_push(
                &set->arena, &set->types,
                arena_copy(&set->arena, &(NamedType){definition, uses->policy}, sizeof(NamedType)));
}

static void note_lookup(const Uses *uses, const Relation *relation) {
    Entry *entry = entry_of(uses->set, relation->schema, relation->name, uses->policy);
    if (entry->followed)
        return;
    entry->followed = entry->named.looked_up = true;
    VEC_EACH (const Relation, read, relation->reads)
        note_lookup(uses, read);
}

static WalkStep note_range(Range **place, void *data) {
    if ((*place)->kind == RANGE_TABLE)
        note_lookup(data, (*place)->relation);
    if ((*place)->view)
        note_lookup(data, (*place)->view);
    return WALK_INTO;
}

static WalkStep note_expr(Expr **place, void *data) {
    PolicySet *set = ((const Uses *)data)->set;
    const Expr *expr = *place;
    if (expr->kind == EXPR_CALL && !text_equal(expr->schema, "pg_catalog"))
        note_function(set, expr->schema, expr->text);
    bool has_operator = expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED ||
                        (expr->kind == EXPR_SUBQUERY && expr->text);
    if (has_operator)
        VEC_EACH (const Operator, op, catalog_operators_named(set->catalog, expr->text))
            if (op->routine && !op->routine->builtin && !op->routine->extension &&
                text_equal(op->schema, expr->schema))
                note_function(set, op->routine->schema, op->routine->name);
    if (expr->kind == EXPR_CAST)
        note_type(data, expr->type);
    return WALK_INTO;
}

static Entry *govern(PolicySet *set, const Relation *relation, const Policy *policy) {
    if (relation->oid)
        *map_place(&set->arena, &set->governed, &relation->oid, sizeof relation->oid) =
            (void *)policy->name;
    return entry_of(set, relation->schema, relation->name, policy->name);
}

void set_add_policy(PolicySet *set, const Policy *policy) {
    VEC_EACH (Source, source, policy->sources) {
        Entry *entry = govern(set, source->row->relation, policy);
        entry->named.source = true;
        entry->named.required |= source->required;
        if (!entry->as_source.count || entry->as_source.items[entry->as_source.count - 1] != policy)
            vec_push(&set->arena, &entry->as_source, policy);
    }
    if (policy->sink) {
        Entry *entry = govern(set, policy->sink->relation, policy);
        entry->named.sink = true;
        vec_push(&set->arena, &entry->as_sink, policy);
    }
    if (!map_get(&set->policies, policy->name))
        map_put(&set->arena, &set->policies, policy->name, policy);
    set->has_udf |= policy->udf_name != NULL;
    if (policy->udf_name)
        note_function(set, policy->udf_schema, policy->udf_name);
    Uses uses = {set, policy->name};
    Expr *constraint = policy->constraint;
    walk_expr(&(Walker){.expr = note_expr, .range = note_range, .data = &uses}, &constraint);
    VEC_EACH (ColumnMask, mask, policy->masks)
        walk_expr(&(Walker){.expr = note_expr, .range = note_range, .data = &uses}, &mask->value);
    VEC_EACH (CellKey, key, policy->keys)
        walk_expr(&(Walker){.expr = note_expr, .data = &uses}, &key->value);
}

void set_finish(PolicySet *set) {
    VEC_EACH (const Relation, relation, catalog_relations(set->catalog)) {
        const char *policy = map_get_bytes(&set->governed, &relation->oid, sizeof relation->oid);
        const Entry *known = map_get_bytes(&set->by_relation, &relation, sizeof relation);
        if (!policy || (known && (known->named.source || known->named.sink)))
            continue;
        Entry *entry = entry_of(set, relation->schema, relation->name, policy);
        entry->renamed = !known;
        entry->named.policy = policy;
        entry->named.broken = "the relation was renamed or moved after the policy was loaded";
    }
}

void set_warn(PolicySet *set, Location location, const char *format, ...) {
    enum {
        MAX_WARNINGS = 1000
    };
    if (set->warnings.count >= MAX_WARNINGS)
        return;
    Buf text = {0};
    buf_printf(&text, "%s:%d:%d: ", location.file, location.line, location.column);
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    if (vec_find_text(set->warnings, text.data) < 0)
        vec_push(&set->arena, &set->warnings, buf_finish(&text, &set->arena));
    buf_free(&text);
}

// ---- policy.h

Vec policy_set_with_source(const PolicySet *set, const Relation *relation) {
    const Entry *entry = map_get_bytes(&set->by_relation, &relation, sizeof relation);
    return entry ? entry->as_source : (Vec){0};
}

Vec policy_set_with_sink(const PolicySet *set, const Relation *relation) {
    const Entry *entry = map_get_bytes(&set->by_relation, &relation, sizeof relation);
    return entry ? entry->as_sink : (Vec){0};
}

const Policy *policy_set_find(const PolicySet *set, const char *name) {
    return map_get(&set->policies, name);
}

Vec policy_set_listing(const PolicySet *set) {
    return set->library->listing;
}

Vec policy_set_relations(const PolicySet *set) {
    return set->named;
}

Vec policy_set_settings(const PolicySet *set) {
    return set->requirements.locked;
}

unsigned policy_set_states(const PolicySet *set) {
    return set->requirements.states;
}

Vec policy_set_quoted_names(const PolicySet *set) {
    return set->requirements.quoted_names;
}

bool policy_set_translate_refusal(const PolicySet *set, const char *marker, Error *error) {
    return condition_translate(&set->requirements, marker, error);
}

Vec policy_set_types(const PolicySet *set) {
    return set->types;
}

Vec policy_set_functions(const PolicySet *set) {
    return set->functions;
}

Vec policy_set_warnings(const PolicySet *set) {
    return set->warnings;
}

void policy_set_free(PolicySet *set) {
    if (!set)
        return;
    library_release(set->library);
    arena_free(&set->arena);
    free(set);
}
