#include "rewriter/guard/resolve/lookup.h"

#include "base/text.h"
#include "rewriter/guard/inspect/columns.h"
#include "sql/catalog/name.h"
#include "sql/tree/tree.h"

#include <string.h>

// What the message has done to the relations of one name.
typedef struct Change {
    const Relation *created;
    bool dropped, unknown;
} Change;

static bool is_listed(const SessionFacts *facts, const char *name) {
    return map_get(&facts->own_names, name) || map_get(&facts->borrowed_names, name);
}

bool lookup_session_owns(const Lookup *lookup, const char *name) {
    return lookup->facts->forgot_names || is_listed(lookup->facts, name);
}

bool lookup_is_own(const Lookup *lookup, const char *name) {
    return lookup_session_owns(lookup, name) || map_get(&lookup->changed, name);
}

bool lookup_may_be_renamed(const Lookup *lookup, const char *name) {
    const Change *change = map_get(&lookup->changed, name);
    return change && change->unknown;
}

static void refuse_in_message(Lookup *lookup, const char *name, Error *error) {
    lookup->needs_facts = lookup->wants_facts && !lookup->facts->probe_failed;
    error_refuse(error, "Send the statements one at a time.",
                 "what %s means depends on an earlier statement of the same message",
                 name_display(lookup->arena, NULL, name));
}

static const Catalog *use_probe(Lookup *lookup, bool suffices, const char *name, Error *error) {
    lookup->used_facts = true;
    if (suffices)
        return lookup->facts->probed;
    lookup->needs_facts = !lookup->facts->probe_failed;
    error_refuse(error, "End the failed transaction with a ROLLBACK of its own, and try again.",
                 "the backend did not say what %s means in this session",
                 name_display(lookup->arena, NULL, name));
    return NULL;
}

const Catalog *lookup_probed(Lookup *lookup, const char *name, Error *error) {
    return use_probe(lookup, lookup->facts->probed != NULL, name, error);
}

const Catalog *lookup_probed_own(Lookup *lookup, const char *name, Error *error) {
    lookup->doubts.needs_own = true;
    return use_probe(lookup, lookup->facts->probed_own, name, error);
}

const Vec *lookup_path(Lookup *lookup, const char *name, Error *error) {
    if (lookup->path_lost) {
        refuse_in_message(lookup, name, error);
        return NULL;
    }
    if (lookup->path)
        return lookup->path;
    const Catalog *probed = lookup_probed(lookup, name, error);
    if (!probed)
        return NULL;
    Vec path = catalog_search_path(probed);
    if (vec_find_text(path, "pg_temp") < 0) { // the session has no temporary table yet
        path = vec_copy(lookup->arena, path);
        vec_insert(lookup->arena, &path, 0, "pg_temp");
    }
    return arena_copy(lookup->arena, &path, sizeof path);
}

static bool has_no_path(const Lookup *lookup) {
    return lookup->path_lost || (!lookup->path && lookup->facts->probe_failed);
}

Vec lookup_likely_path(Lookup *lookup, const char *name, Error *error) {
    const Vec *path = has_no_path(lookup) ? NULL : lookup_path(lookup, name, error);
    return path ? *path : catalog_search_path(lookup->guard->catalog);
}

const char *lookup_creation_schema(Lookup *lookup, const char *name, Error *error) {
    const Vec *path = lookup_path(lookup, name, error);
    for (int i = 0; path && i < path->count; i++)
        if (!text_among(path->items[i], "pg_temp pg_catalog"))
            return path->items[i];
    error_set(error, "3F000", "no schema has been selected to create in");
    return NULL;
}

static const Relation *find_in_schema(Lookup *lookup, const char *schema, const char *name,
                                      Error *error) {
    const Relation *shared = catalog_relation(lookup->guard->catalog, schema, name);
    if (shared && (shared->builtin || protection_of(lookup->guard, shared)->needed_by))
        return shared;
    const Change *change = map_get(&lookup->changed, name);
    if (change && change->created && text_equal(change->created->schema, schema))
        return change->created;
    if (change && change->unknown)
        refuse_in_message(lookup, name, error);
    if (change && (change->unknown || change->dropped))
        return NULL;
    if (!lookup_session_owns(lookup, name))
        return shared;
    const Catalog *probed = lookup_probed_own(lookup, name, error);
    const Relation *own = probed ? catalog_relation(probed, schema, name) : NULL;
    return own || is_listed(lookup->facts, name) ? own : shared;
}

const Relation *lookup_relation(Lookup *lookup, const char *schema, const char *name,
                                Error *error) {
    if (schema)
        return find_in_schema(lookup, schema, name, error);
    // If only one relation has this name, the search path decides only whether it is found. So it
    // is safe to go on without knowing the path.
    Vec candidates = catalog_relations_named(lookup->guard->catalog, name);
    if (has_no_path(lookup) && candidates.count <= 1 && !lookup_is_own(lookup, name))
        return candidates.count > 0 ? candidates.items[0] : NULL;
    const Vec *path = lookup_path(lookup, name, error);
    for (int i = 0; path && i < path->count && !error_is_set(error); i++) {
        const Relation *found = find_in_schema(lookup, path->items[i], name, error);
        if (found)
            return found;
    }
    return NULL;
}

static void set_path(Lookup *lookup, Vec written) {
    Vec path = vec_copy(lookup->arena, written);
    int user = vec_find_text(path, "$user");
    if (user >= 0)
        path.items[user] = (void *)lookup->client_user;
    if (vec_find_text(path, "pg_catalog") < 0)
        vec_insert(lookup->arena, &path, 0, "pg_catalog");
    if (vec_find_text(path, "pg_temp") < 0)
        vec_insert(lookup->arena, &path, 0, "pg_temp");
    lookup->path = arena_copy(lookup->arena, &path, sizeof path);
    lookup->path_lost = false;
}

// Puts the columns of the table that is copied with LIKE, or altered, before those of `table`.
// Returns false if they cannot be predicted.
static bool add_basis(Lookup *lookup, const Inspection *inspection, Relation *table, Error *error) {
    const Reference *name = inspection->basis;
    const Relation *basis = lookup_relation(lookup, name->schema, name->name, error);
    if (!basis || basis->kind > RELATION_PARTITIONED)
        return false;
    Vec own = table->columns;
    table->columns = (Vec){0};
    if (name->access != ACCESS_COPY_DEFINITION) {
        *table = *basis;
        table->name = inspection->created->name;
        table->columns = vec_copy(lookup->arena, basis->columns);
        if (!columns_apply_edits(lookup->arena, inspection->edits, table))
            return false;
    }
    for (int i = 0; name->access == ACCESS_COPY_DEFINITION && i < basis->columns.count; i++) {
        Column *column = arena_copy(lookup->arena, basis->columns.items[i], sizeof *column);
        if (column->identity || column->generated_sql)
            return false;
        column->default_sql = column->default_sql ? COLUMN_UNKNOWN_DEFAULT : NULL;
        vec_push(lookup->arena, &table->columns, column);
    }
    VEC_EACH (const Column, column, own)
        // ADD COLUMN IF NOT EXISTS may repeat one
        if (tree_find_column(table, column->name) < 0)
            vec_push(lookup->arena, &table->columns, column);
    return true;
}

// Returns the table as it will be after the statement, or NULL if that is not known. It uses the
// session's facts if they are at hand, but does not request a probe, because perhaps no later
// statement needs the table.
static const Relation *place_created(Lookup *lookup, const Inspection *inspection) {
    const Relation *created = inspection->created;
    if (!created)
        return NULL;
    VEC_EACH (Column, column, created->columns) // a domain may have a default
        if (!inspection->is_query &&
            !catalog_type(lookup->guard->catalog, "pg_catalog", column->type->name))
            column->default_sql = COLUMN_UNKNOWN_DEFAULT;
    if (created->schema && !inspection->basis && !inspection->may_exist)
        return created;
    if (lookup->path || lookup->path_lost)
        return NULL;
    if (!lookup->facts->probed) {
        lookup->wants_facts = true;
        return NULL;
    }
    Error *error = ARENA_NEW(lookup->arena, Error);
    Relation *placed = arena_copy(lookup->arena, created, sizeof *created);
    if (inspection->basis && !add_basis(lookup, inspection, placed, error))
        return NULL;
    if (!placed->schema)
        placed->schema = lookup_creation_schema(lookup, created->name, error);
    const Relation *existing = inspection->may_exist && placed->schema
                                   ? find_in_schema(lookup, placed->schema, placed->name, error)
                                   : NULL;
    return error_is_set(error) ? NULL : existing ? existing : placed;
}

void lookup_advance(Lookup *lookup, const Inspection *inspection) {
    const SessionChange *change = &inspection->change;
    const Relation *created = place_created(lookup, inspection);
    VEC_EACH (const char, name, change->names) {
        void **place = map_place(lookup->arena, &lookup->changed, name, strlen(name));
        if (!*place)
            *place = ARENA_NEW(lookup->arena, Change);
        Change *known = *place;
        bool shadows =
            created && known->created && !text_equal(created->schema, known->created->schema);
        known->unknown |= !inspection->drops && (!created || shadows);
        bool renamed_away = created && !text_equal(created->name, name);
        known->dropped |= inspection->drops || renamed_away;
        known->created = renamed_away ? NULL : created;
    }
    bool may_undo = lookup->path || lookup->facts->uncommitted;
    if (inspection->search_path)
        set_path(lookup, *inspection->search_path);
    else if (change->effects & SESSION_SETS_PATH ||
             (inspection->precedes_queries && lookup->facts->in_block &&
              !lookup->facts->probed_own && !lookup->path) ||
             (may_undo && change->effects & (SESSION_ENDS | SESSION_UNDOES)))
        lookup->path_lost = true;
}
