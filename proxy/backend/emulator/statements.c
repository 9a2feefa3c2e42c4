// Keeps a session's prepared statements in a linked list.
#include "proxy/backend/emulator/statements.h"

#include "base/memory.h"
#include "base/text.h"
#include "sql/dialect/typing/oids.h"

#include <stdlib.h>

void statements_add(Emulation *session, const char *name, const char *sql,
                    const Portal *described) {
    Prepared *prepared = memory_alloc(sizeof *prepared);
    Arena *arena = &prepared->arena;
    prepared->name = arena_strdup(arena, name);
    prepared->sql = arena_strdup(arena, sql);
    prepared->returns_rows = described->returns_rows;
    VEC_EACH (const Type, type, described->translation.parameter_types)
        vec_push(arena, &prepared->parameter_types, oids_copy_type(arena, type));
    prepared->columns = portal_copy_columns(arena, described->translation.columns);
    prepared->next = session->statements;
    session->statements = prepared;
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
