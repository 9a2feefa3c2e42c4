#include "policy/compile/group.h"

#include "base/buf.h"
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

static Entry *entry_of(PolicyGroup *group, const char *schema, const char *name,
                       const char *policy) {
    Buf key = {0};
    buf_add(&key, schema, strlen(schema) + 1);
    buf_add_text(&key, name);
    void **place = map_place(group->arena, &group->by_name, key.data, key.length);
    buf_free(&key);
    if (*place)
        return *place;
    Entry *entry = *place = ARENA_NEW(group->arena, Entry);
    const Relation *relation = catalog_relation(group->catalog, schema, name);
    entry->named = (NamedRelation){.schema = arena_strdup(group->arena, schema),
                                   .name = arena_strdup(group->arena, name),
                                   .relation = relation,
                                   .policy = policy};
    vec_push(group->arena, &group->named, entry);
    if (relation)
        *map_place(group->arena, &group->by_relation, &relation, sizeof relation) = entry;
    return entry;
}

NamedRelation *group_name(PolicyGroup *group, const char *schema, const char *name,
                          const char *policy) {
    return &entry_of(group, schema, name, policy)->named;
}

// Adds to `named` what `other` says of the same relation. A policy that does not hold still keeps
// it from being altered, and keeps what it looks up from being written.
static void add_roles(NamedRelation *named, const NamedRelation *other, bool holds) {
    named->looked_up |= other->looked_up;
    if (!holds)
        return;
    if (!named->broken && !named->source && !named->sink && (other->source || other->sink))
        named->policy = other->policy;
    named->source |= other->source;
    named->required |= other->required;
    named->sink |= other->sink;
    history_widen(&named->reads, other->reads);
    history_widen(&named->writes, other->writes);
    named->sink_writes |= other->sink_writes;
    named->judged_writes |= other->judged_writes;
}

// The policies' names need no copy, because they belong to the library, which both groups share.
void group_inherit(PolicyGroup *group, const PolicyGroup *previous) {
    VEC_EACH (const Entry, entry, previous->named) {
        const NamedRelation *old = &entry->named;
        if (!entry->renamed)
            add_roles(group_name(group, old->schema, old->name, old->policy), old, true);
    }
    MAP_EACH (oid, previous->governed)
        *map_place(group->arena, &group->governed, oid->key, oid->length) = oid->value;
    condition_merge(group->arena, &group->requirements, &previous->requirements);
}

// ---- What a constraint uses

typedef struct Uses {
    PolicyGroup *group;
    const char *policy;
    bool history; // whether it was found to use that
} Uses;

static void note_function(PolicyGroup *group, const char *schema, const char *name) {
    const Function *function = catalog_function(group->catalog, schema, name);
    if (function)
        vec_push_unique(group->arena, &group->functions, function);
}

static bool has_type(const PolicyGroup *group, const TypeDefinition *type) {
    VEC_EACH (const NamedType, named, group->types)
        if (named->type == type)
            return true;
    return false;
}

static void note_type(const Uses *uses, const Type *type) {
    PolicyGroup *group = uses->group;
    Vec namesakes = catalog_types_named(group->catalog, type->name);
    VEC_EACH (const TypeDefinition, definition, namesakes)
        if (!definition->builtin && !has_type(group, definition) &&
            (!type->schema || text_equal(type->schema, definition->schema)))
            vec_push(group->arena, &group->types,
                     arena_copy(group->arena, &(NamedType){definition, uses->policy},
                                sizeof(NamedType)));
}

static void note_lookup(const Uses *uses, const Relation *relation) {
    Entry *entry = entry_of(uses->group, relation->schema, relation->name, uses->policy);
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

static Entry *govern(PolicyGroup *group, const Relation *relation, const char *policy) {
    if (relation->oid)
        *map_place(group->arena, &group->governed, &relation->oid, sizeof relation->oid) =
            (void *)policy;
    return entry_of(group, relation->schema, relation->name, policy);
}

static void note_question(Uses *uses, const Supplied *question) {
    void *const *arguments = question->arguments.items;
    const Relation *relation =
        catalog_relation(uses->group->catalog, arguments[HISTORY_SCHEMA], arguments[HISTORY_NAME]);
    NamedRelation *named = &govern(uses->group, relation, uses->policy)->named;
    int64_t interval = history_interval(question);
    history_widen(question->kind == SUPPLY_HAS_READ ? &named->reads : &named->writes,
                  (Lookback){interval, interval});
    uses->history = true;
}

static WalkStep note_expr(Expr **place, void *data) {
    PolicyGroup *group = ((const Uses *)data)->group;
    const Expr *expr = *place;
    if (expr->kind == EXPR_CALL && !text_equal(expr->schema, "pg_catalog"))
        note_function(group, expr->schema, expr->text);
    bool has_operator = expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED ||
                        (expr->kind == EXPR_SUBQUERY && expr->text);
    if (has_operator)
        VEC_EACH (const Operator, op, catalog_operators_named(group->catalog, expr->text))
            if (op->routine && !op->routine->builtin && !op->routine->extension &&
                text_equal(op->schema, expr->schema))
                note_function(group, op->routine->schema, op->routine->name);
    if (expr->kind == EXPR_SUPPLIED && history_is_question(expr->supplied))
        note_question(data, expr->supplied);
    if (expr->kind == EXPR_CAST)
        note_type(data, expr->type);
    return WALK_INTO;
}

void group_add_policy(PolicyGroup *group, const Policy *policy) {
    VEC_EACH (Source, source, policy->sources) {
        Entry *entry = govern(group, source->row->relation, policy->name);
        entry->named.source = true;
        entry->named.required |= source->required;
        if (!entry->as_source.count || entry->as_source.items[entry->as_source.count - 1] != policy)
            vec_push(group->arena, &entry->as_source, policy);
    }
    if (policy->sink) {
        Entry *entry = govern(group, policy->sink->relation, policy->name);
        entry->named.sink = true;
        entry->named.sink_writes |= policy->sink_writes;
        vec_push(group->arena, &entry->as_sink, policy);
    }
    if (policy->udf_name)
        note_function(group, policy->udf_schema, policy->udf_name);
    Uses uses = {.group = group, .policy = policy->name};
    Expr *constraint = policy->constraint;
    walk_expr(&(Walker){.expr = note_expr, .range = note_range, .data = &uses}, &constraint);
    VEC_EACH (ColumnMask, mask, policy->masks)
        walk_expr(&(Walker){.expr = note_expr, .range = note_range, .data = &uses}, &mask->value);
    VEC_EACH (CellKey, key, policy->keys)
        walk_expr(&(Walker){.expr = note_expr, .data = &uses}, &key->value);
    if (policy->sink && !policy->is_cap && !uses.history)
        govern(group, policy->sink->relation, policy->name)->named.judged_writes |=
            policy->sink_writes;
}

static const Entry *find_entry(const PolicyGroup *group, const Relation *relation) {
    return map_get_bytes(&group->by_relation, &relation, sizeof relation);
}

void group_check_renamed(PolicyGroup *group, const Relation *relation) {
    const char *policy = map_get_bytes(&group->governed, &relation->oid, sizeof relation->oid);
    const Entry *known = find_entry(group, relation);
    if (!policy || (known && (known->named.source || known->named.sink ||
                              known->named.reads.longest || known->named.writes.longest)))
        return;
    Entry *entry = entry_of(group, relation->schema, relation->name, policy);
    entry->renamed = !known;
    entry->named.policy = policy;
    entry->named.broken = "the relation was renamed or moved after the policy was loaded";
}

// ---- Merging

static int compare_orders(const void *a, const void *b) {
    return (*(const Policy *const *)a)->order - (*(const Policy *const *)b)->order;
}

// Adds to a sorted list of policies. The first addition is shared, and is full, so that the next
// one copies it.
static void merge_policies(Arena *arena, Vec *policies, Vec more) {
    if (!policies->count || !more.count) {
        *policies = more.count ? (Vec){more.items, more.count, more.count} : *policies;
        return;
    }
    bool in_order = compare_orders(&policies->items[policies->count - 1], &more.items[0]) < 0;
    vec_extend(arena, policies, more);
    if (!in_order)
        qsort(policies->items, (size_t)policies->count, sizeof(void *), compare_orders);
}

void group_merge(PolicyGroup *group, const PolicyGroup *other, bool holds) {
    VEC_EACH (const Entry, from, other->named) {
        const NamedRelation *named = &from->named;
        Entry *entry = named->relation ? (Entry *)find_entry(group, named->relation) : NULL;
        entry = entry ?: entry_of(group, named->schema, named->name, named->policy);
        add_roles(&entry->named, named, holds);
        if (!holds)
            continue;
        if (named->broken && !entry->named.broken) {
            entry->named.broken = named->broken;
            entry->named.policy = named->policy;
        }
        merge_policies(group->arena, &entry->as_source, from->as_source);
        merge_policies(group->arena, &entry->as_sink, from->as_sink);
    }
    VEC_EACH (const Function, function, other->functions)
        vec_push_unique(group->arena, &group->functions, function);
    VEC_EACH (const NamedType, named, other->types)
        if (!has_type(group, named->type))
            vec_push(group->arena, &group->types, named);
    condition_merge(group->arena, &group->requirements, &other->requirements);
}

Vec group_with_source(const PolicyGroup *group, const Relation *relation) {
    const Entry *entry = find_entry(group, relation);
    return entry ? entry->as_source : (Vec){0};
}

Vec group_with_sink(const PolicyGroup *group, const Relation *relation) {
    const Entry *entry = find_entry(group, relation);
    return entry ? entry->as_sink : (Vec){0};
}
