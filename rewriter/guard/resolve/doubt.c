#include "rewriter/guard/resolve/doubt.h"

#include "base/text.h"

#include <string.h>

enum {
    MAX_NAMES = 200 // in each list of a survey
};

// Whether the backend would read the name in a string literal as these very bytes.
static bool can_quote(const SessionFacts *facts, const char *name) {
    return !strchr(name, '\\') && (!(facts->client_not_utf8 || facts->server_not_utf8) ||
                                   text_is_ascii(name, strlen(name)));
}

static void add_name(Lookup *lookup, Vec *names, const char *name) {
    if (vec_find_text(*names, name) >= 0)
        return;
    if (names->count < MAX_NAMES && can_quote(lookup->facts, name))
        vec_push(lookup->arena, names, arena_strdup(lookup->arena, name));
    else
        lookup->doubts.beyond_survey = true;
}

// What a cascade reaches has no name in the statement, so a survey suffices only if the name means
// nothing at all. Of a borrowed table, the catalog does not even know what the cascade would reach.
static void note_cascade(Lookup *lookup, const char *name) {
    lookup->doubts.exist |= map_get(&lookup->facts->borrowed_names, name) != NULL;
    lookup->doubts.beyond_survey |= lookup_is_own(lookup, name) ||
                                    catalog_relations_named(lookup->guard->catalog, name).count > 0;
}

void doubt_note_reference(Lookup *lookup, const Reference *reference) {
    if (reference->kind != REFERENCE_RELATION || reference->access == ACCESS_CREATE ||
        reference->access == ACCESS_TAKE_NAME)
        return;
    if (reference->cascade)
        note_cascade(lookup, reference->name);
    lookup->doubts.needs_own |= lookup_session_owns(lookup, reference->name);
    if (lookup_is_own(lookup, reference->name))
        return;
    add_name(lookup, &lookup->doubts.names.relations, reference->name);
    if (reference->schema)
        add_name(lookup, &lookup->doubts.names.schemas, reference->schema);
}

// A survey runs in the client's transaction. It would take that transaction's snapshot too early
// for a SET TRANSACTION or a LOCK, and would miss what a rollback brings back.
void doubt_note_statement(Lookup *lookup, const Inspection *inspection) {
    bool may_undo = inspection->change.effects & (SESSION_ENDS | SESSION_UNDOES);
    lookup->doubts.beyond_survey |=
        inspection->precedes_queries || (may_undo && lookup->facts->uncommitted);
    VEC_EACH (const Reference, reference, inspection->relations) {
        lookup->doubts.beyond_survey |= reference->access == ACCESS_MAINTAIN;
        doubt_note_reference(lookup, reference);
    }
}

// Without the session's facts no bare name is found, which says nothing about the catalog.
void doubt_note_unknown(Lookup *lookup, const Reference *reference) {
    lookup->doubts.exist = true;
    if (!lookup->needs_facts)
        add_name(lookup, &lookup->doubts.names.unknown, reference->name);
}

static bool may_be_user_defined(const Catalog *catalog, const Reference *reference) {
    const Function *function = catalog_function(catalog, NULL, reference->name);
    Vec routines = function ? function->routines : (Vec){0};
    VEC_EACH (const Routine, routine, routines)
        if (!routine->builtin)
            return true;
    return reference->kind == REFERENCE_TYPE &&
           !catalog_type(catalog, "pg_catalog", reference->name);
}

// A function or a type can supply columns too, and those have no stamps.
void doubt_note_unbound(Lookup *lookup, const Inspection *inspection) {
    lookup->doubts.exist = true;
    VEC_EACH (const Reference, reference, inspection->references)
        if (reference->kind == REFERENCE_CALL || reference->kind == REFERENCE_TYPE)
            lookup->doubts.beyond_survey |= may_be_user_defined(lookup->guard->catalog, reference);
}
