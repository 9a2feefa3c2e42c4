#include "rewriter/unchecked.h"

#include "base/text.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/guard/inspect/state_names.h"
#include "rewriter/guard/inspect/token_statement.h"
#include "sql/catalog/state_schema.h"

#include <string.h>

// What code that cannot be inspected may do.
enum {
    ANY_EFFECT = SESSION_SETS_PATH | SESSION_UNCHECKED | SESSION_CHANGES_CATALOG
};

// Even a login that passes unchecked must not approve its own tickets.
static bool check_state_names(const char *sql, const RawStatement *raw,
                              const Inspection *inspection, Error *error) {
    bool hides_names =
        inspection->change.effects & SESSION_UNCHECKED || inspection->changes_schemas;
    VEC_EACH (const Reference, reference, inspection->references) {
        if (!state_names_check(reference, error))
            return false;
        hides_names |= reference->kind == REFERENCE_CALL; // it may run a string
    }
    return !hides_names || state_names_check_text(sql + raw->start, (size_t)raw->length, error);
}

bool unchecked_inspect(Arena *arena, const char *sql, const RawStatement *raw,
                       Inspection *inspection, Error *error) {
    SessionChange *change = &inspection->change;
    if (token_statement_inspect(arena, raw, inspection))
        return true;
    if (!inspect_statement(arena, sql, raw, inspection, ARENA_NEW(arena, Error)))
        change->effects |= ANY_EFFECT;
    token_statement_note_effect(arena, raw, &change->token);
    if (inspection->stores)
        change->effects |= SESSION_UNCHECKED;
    VEC_EACH (const Reference, reference, inspection->references)
        if (reference->kind == REFERENCE_SETTING &&
            text_among(text_lower(arena, reference->name),
                       "search_path role session_authorization"))
            change->effects |= SESSION_SETS_PATH;
    change->bound_settings = (Vec){0};
    inspection->redacted = inspection->analyzes = false;
    return check_state_names(sql, raw, inspection, error);
}

bool unchecked_pass_unparsed(Arena *arena, const char *sql, Rewrite *rewrite) {
    // A token must not reach the backend, which logs the text of a syntax error.
    if (strcasestr(sql, "pgweir.token") || strcasestr(sql, STATE_SCHEMA))
        return false;
    int length = (int)strlen(sql);
    Step step = {.length = length,
                 .output_length = length,
                 .declares = true,
                 .copies_in = true,
                 .change.effects = ANY_EFFECT};
    *rewrite = (Rewrite){.outcome = REWRITE_PASS,
                         .steps = VEC_OF(arena, arena_copy(arena, &step, sizeof step))};
    return true;
}

// A name that the catalog lacks needs no care: whoever uses it has the catalog checked first.
bool unchecked_changes_catalog(const Catalog *catalog, const Inspection *inspection) {
    bool changes = inspection->changes_schemas;
    VEC_EACH (const Reference, reference, inspection->references)
        if (reference->kind == REFERENCE_RELATION)
            changes |= reference->access >= ACCESS_CREATE && !reference->temporary &&
                       !reference->truncates &&
                       catalog_relations_named(catalog, reference->name).count > 0;
        else
            changes |= reference->kind == REFERENCE_DEFINED_TYPE;
    return changes;
}
