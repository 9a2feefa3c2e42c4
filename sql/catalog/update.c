// An update is one transaction of three steps: compare the marks and versions, follow the changed
// relations to their neighbours, and read what is stale.
#include "sql/catalog/update.h"

#include "base/buf.h"
#include "base/log.h"
#include "base/text.h"
#include "sql/catalog/changes.h"
#include "sql/catalog/contents.h"
#include "sql/catalog/read.h"
#include "sql/catalog/shard.h"
#include "sql/catalog/stale.h"
#include "sql/catalog/users.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_ATTEMPTS = 3,
    MAX_ROUNDS = 16, // of looking for neighbours
    MAX_BRIEF = 200, // relations that can be compared in no time
};

#define OWN_PATH "SET LOCAL search_path = pg_catalog, pg_temp;"
// The planner's statistics of the catalog may date from when it was small.
#define BY_INDEX "SET LOCAL enable_seqscan = off; SET LOCAL enable_mergejoin = off;"

typedef struct Updater {
    Exchange *exchange;
    const CatalogUpdate *update;
    Arena arena;
    Stale stale;
    Map versions;                           // the OIDs for which the backend has given one
    const char *routines_mark, *roles_mark; // the latter is NULL unless it has changed
    Error *error;
} Updater;

static bool goes_on(const Updater *updater) {
    return !updater->stale.everything && !error_is_set(updater->error);
}

// ---- Comparing

// Takes rows of an OID, a version, and perhaps whether it is tightly linked to a stale relation.
static void take_versions(Updater *updater, const PGresult *result) {
    for (int row = 0; row < PQntuples(result); row++) {
        uint32_t oid = (uint32_t)strtoul(PQgetvalue(result, row, 0), NULL, 10);
        const Relation *known = catalog_relation_of_oid(updater->update->old, oid);
        *map_place(&updater->arena, &updater->versions, &oid, sizeof oid) = updater;
        if (!known || known->incomplete ||
            known->version != strtoll(PQgetvalue(result, row, 1), NULL, 10))
            stale_add_changed(&updater->stale, oid);
        else if (PQnfields(result) > 2 && text_equal(PQgetvalue(result, row, 2), "t"))
            stale_add_linked(&updater->stale, oid);
    }
}

static void take_marks(Updater *updater, const PGresult *result) {
    const CatalogMarks *old = &updater->update->old->marks;
    Stale *stale = &updater->stale;
    updater->routines_mark = arena_strdup(&updater->arena, PQgetvalue(result, 0, MARK_ROUTINES));
    if (!PQgetisnull(result, 0, MARK_ROLES) &&
        !text_equal(old->roles, PQgetvalue(result, 0, MARK_ROLES)))
        updater->roles_mark = arena_strdup(&updater->arena, PQgetvalue(result, 0, MARK_ROLES));
    stale->code |= !text_equal(old->routines, updater->routines_mark);
    stale->everything |= !text_equal(old->types, PQgetvalue(result, 0, MARK_TYPES)) ||
                         !text_equal(old->others, PQgetvalue(result, 0, MARK_OTHERS)) ||
                         (!PQgetisnull(result, 0, MARK_BUILTINS) &&
                          !text_equal(old->builtins, PQgetvalue(result, 0, MARK_BUILTINS)));
}

// Runs queries for marks and versions.
static void compare(Updater *updater, const char *sql, Effort effort) {
    Exchange *exchange = updater->exchange;
    if (!PQsendQuery(exchange->connection, sql))
        catalog_read_fail(exchange, NULL, updater->error);
    for (PGresult *result; (result = exchange_next(exchange, effort)); PQclear(result)) {
        if (PQresultStatus(result) == PGRES_COMMAND_OK)
            continue;
        if (PQresultStatus(result) != PGRES_TUPLES_OK) {
            catalog_read_fail(exchange, result, updater->error);
        } else if (PQnfields(result) == MARK_COUNT) {
            take_marks(updater, result);
        } else {
            take_versions(updater, result);
        }
    }
}

// Those of `expected` (of Relation) for which the backend gave no version have been dropped.
static void find_dropped(Updater *updater, Vec expected) {
    VEC_EACH (const Relation, relation, expected)
        if (goes_on(updater) && !relation->builtin &&
            !map_get_bytes(&updater->versions, &relation->oid, sizeof relation->oid))
            stale_add_changed(&updater->stale, relation->oid);
}

static void compare_all(Updater *updater) {
    Arena *arena = &updater->arena;
    compare(updater,
            arena_printf(arena, "%s" OWN_PATH "%s; %s;" BY_INDEX, CATALOG_BEGIN,
                         changes_query_marks(arena, NULL), changes_query_versions(arena, NULL)),
            EFFORT_LENGTHY);
    find_dropped(updater, catalog_relations(updater->update->old));
}

// SQL for an array of the names. It reads the same whatever standard_conforming_strings is.
static const char *name_array(Arena *arena, Vec names) {
    SessionQuery query = {0};
    session_query_add_names(arena, &query, names);
    Buf sql = {0};
    buf_add_text(&sql, "E'");
    for (const char *at = query.parameters.items[0]; *at; at++) {
        if (*at == '\\' || *at == '\'')
            buf_add_char(&sql, *at);
        buf_add_char(&sql, *at);
    }
    buf_add_text(&sql, "'::name[]");
    return buf_finish(&sql, arena);
}

// Adds all descendants of the relations, or all their ancestors.
static void add_kin(Arena *arena, Vec *relations, bool upward) {
    Map seen = {0};
    VEC_EACH (const Relation, relation, *relations)
        *map_place(arena, &seen, &relation->oid, sizeof relation->oid) = relations;
    for (int i = 0; i < relations->count; i++) {
        const Relation *relation = relations->items[i];
        Vec next = upward ? relation->parents : relation->children;
        VEC_EACH (const Relation, other, next) {
            void **place = map_place(arena, &seen, &other->oid, sizeof other->oid);
            if (!*place)
                vec_push(arena, relations, other);
            *place = relations;
        }
    }
}

// A table shows its descendants' rows, and their ancestors' policies hold for those. Its own
// version covers only the nearest of them.
static void compare_named(Updater *updater, Vec names) {
    Arena *arena = &updater->arena;
    const Catalog *old = updater->update->old;
    const char *array = name_array(arena, names);
    Vec known = {0};
    VEC_EACH (const char, name, names)
        vec_extend(arena, &known, catalog_relations_named(old, name));
    add_kin(arena, &known, false);
    add_kin(arena, &known, true);
    Buf oids = {0};
    buf_printf(&oids, "ARRAY(SELECT oid FROM pg_class WHERE relname = ANY (%s)) || '{0", array);
    VEC_EACH (const Relation, relation, known)
        buf_printf(&oids, ",%u", relation->oid);
    buf_add_text(&oids, "}'::oid[]");
    const char *types = arena_printf(arena, "t.oid = ANY ('%s'::oid[]) OR t.typname = ANY (%s)",
                                     old->marks.type_oids, array);
    compare(updater,
            arena_printf(arena,
                         "%s" OWN_PATH BY_INDEX "%s; WITH named (oid) AS (SELECT unnest(%s)) %s",
                         CATALOG_BEGIN, changes_query_marks(arena, types), buf_finish(&oids, arena),
                         changes_query_versions(arena, "ARRAY(TABLE named)")),
            known.count <= MAX_BRIEF ? EFFORT_BRIEF : EFFORT_LENGTHY);
    find_dropped(updater, known);
}

// SQL for an array of the stale relations' OIDs, from this one on.
static const char *stale_array(Updater *updater, int first) {
    Buf sql = {0};
    buf_add_text(&sql, "'{0");
    for (int i = first; i < updater->stale.relations.count; i++)
        buf_printf(&sql, ",%u", ((const StaleRelation *)updater->stale.relations.items[i])->oid);
    buf_add_text(&sql, "}'::oid[]");
    return buf_finish(&sql, &updater->arena);
}

// The stale relations are compared too, since one that is read again for a link may have changed.
static void compare_neighbours(Updater *updater) {
    Stale *stale = &updater->stale;
    for (int done = 0, round = 0; goes_on(updater) && done < stale->relations.count; round++) {
        int first = done;
        const char *oids = stale_array(updater, first);
        done = stale->relations.count;
        stale->everything |= round == MAX_ROUNDS;
        compare(updater, changes_query_neighbours(&updater->arena, oids), EFFORT_LENGTHY);
        Vec expected = {0};
        for (int i = first; i < done; i++)
            if (((const StaleRelation *)stale->relations.items[i])->old)
                vec_push(&updater->arena, &expected,
                         ((const StaleRelation *)stale->relations.items[i])->old);
        find_dropped(updater, expected);
    }
}

// ---- Reading

// Views and defaults hold the names of the functions that they call, as text.
static bool has_renamed_routine(Arena *arena, const Catalog *old, const Catalog *catalog) {
    Map by_oid = {0};
    VEC_EACH (Routine, routine, old->code->routines)
        *map_place(arena, &by_oid, &routine->oid, sizeof routine->oid) = routine;
    VEC_EACH (const Routine, routine, catalog->code->routines) {
        const Routine *was = map_get_bytes(&by_oid, &routine->oid, sizeof routine->oid);
        if (was &&
            !(text_equal(was->schema, routine->schema) && text_equal(was->name, routine->name)))
            return true;
    }
    return false;
}

static const Catalog *read_stale(Updater *updater) {
    const CatalogUpdate *update = updater->update;
    bool code = updater->stale.code;
    Catalog *catalog = catalog_derive(update->objects, update->index, update->old, !code);
    catalog->marks.routines = arena_strdup(update->objects, updater->routines_mark);
    catalog->roles_changed = updater->roles_mark != NULL;
    if (updater->roles_mark)
        catalog->marks.roles = arena_strdup(update->objects, updater->roles_mark);
    VEC_EACH (const StaleRelation, stale, updater->stale.relations) {
        if (!stale->old)
            continue;
        users_remove(catalog, stale->old);
        catalog_remove_relation(catalog, stale->old);
    }
    CatalogRows *rows = catalog_rows_continue(catalog);
    catalog_read_sections(updater->exchange,
                          catalog_query_some(&updater->arena, stale_array(updater, 0), code), rows,
                          updater->error);
    if (!catalog_rows_finish(rows) || !goes_on(updater))
        return NULL;
    return code && has_renamed_routine(&updater->arena, update->old, catalog) ? NULL : catalog;
}

static const Catalog *update_once(Exchange *exchange, const CatalogUpdate *update, Error *error) {
    Updater updater = {.exchange = exchange, .update = update, .error = error};
    updater.stale = (Stale){.arena = &updater.arena, .catalog = update->old};
    if (update->names)
        compare_named(&updater, *update->names);
    else
        compare_all(&updater);
    compare_neighbours(&updater);
    const Catalog *catalog = NULL;
    if (goes_on(&updater))
        catalog = updater.stale.relations.count || updater.stale.code || updater.roles_mark
                      ? read_stale(&updater)
                      : update->old;
    PQclear(exchange_run(exchange, "ROLLBACK", EFFORT_BRIEF));
    arena_free(&updater.arena);
    return catalog;
}

// Citus's shards point to their tables, and a whole read knows how to leave out what is locked.
const Catalog *update_catalog(Exchange *exchange, const CatalogUpdate *update, Error *error) {
    const Catalog *old = update->old;
    if (!old->marks.others || catalog_has_gaps(old) || shard_catalog_exists(old))
        return NULL;
    for (int attempt = 1;; attempt++) {
        Error failure = {0};
        const Catalog *catalog = update_once(exchange, update, &failure);
        if (text_starts_with(failure.message, EXCHANGE_TIMED_OUT))
            *error = failure;
        else if (error_is_set(&failure))
            log_debug("cannot update the catalog: %s", failure.message);
        if (attempt == MAX_ATTEMPTS || !text_among(failure.sqlstate, CATALOG_DROPPED_MEANWHILE))
            return catalog;
    }
}

CatalogDifference update_difference(const Catalog *updated) {
    return (CatalogDifference){updated->removed, updated->added, !updated->shares_code,
                               updated->roles_changed, updated->relations_by_oid.own.count};
}
