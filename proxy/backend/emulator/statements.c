// Keeps a session's prepared statements in a linked list.
#include "proxy/backend/emulator/statements.h"

#include "base/memory.h"
#include "base/text.h"
#include "sql/dialect/typing/oids.h"

#include <stdlib.h>

typedef struct Keeping {
    Prepared *prepared;
    const char *name, *sql;
    const Portal *described;
} Keeping;

static void keep(void *data, Error *error) {
    (void)error;
    const Keeping *keeping = data;
    const Portal *described = keeping->described;
    Prepared *prepared = keeping->prepared;
    Arena *arena = &prepared->arena;
    prepared->name = arena_strdup(arena, keeping->name);
    prepared->sql = arena_strdup(arena, keeping->sql);
    prepared->returns_rows = described->returns_rows;
    VEC_EACH (const Type, type, described->translation.parameter_types)
        vec_push(arena, &prepared->parameter_types, oids_copy_type(arena, type));
    prepared->columns = portal_copy_columns(arena, described->translation.columns);
}

bool statements_add(Emulation *session, const char *name, const char *sql, const Portal *described,
                    Error *error) {
    Prepared *prepared = memory_alloc(sizeof *prepared);
    Keeping keeping = {prepared, name, sql, described};
    if (!bounded_in_arena(session, &prepared->arena, keep, &keeping, error)) {
        free(prepared);
        return false;
    }
    prepared->next = session->statements;
    session->statements = prepared;
    return true;
}

Prepared *statements_find(const Emulation *session, const char *name) {
    Prepared *prepared = session->statements;
    while (prepared && !text_equal(prepared->name, name))
        prepared = prepared->next;
    return prepared;
}

void statements_drop(Emulation *session, const char *name) {
    for (Prepared **place = &session->statements; *place;) {
        Prepared *prepared = *place;
        if (name && !text_equal(prepared->name, name)) {
            place = &prepared->next;
            continue;
        }
        *place = prepared->next;
        arena_free(&prepared->arena);
        free(prepared);
    }
}
