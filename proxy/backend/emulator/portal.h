// A portal is a statement that is ready to run, or running. This module keeps a session's portals,
// finds their result columns, and sends their rows.
#pragma once

#include "proxy/backend/emulator/bounded.h"
#include "proxy/backend/emulator/copy_out.h"

struct Portal {
    Arena arena;
    Portal *next;
    const char *name;
    Utility *utility; // NULL for an empty query
    Schema *schema;
    Translation translation;
    bool returns_rows;
    bool on_catalog;    // the proxy evaluates it: see catalog_query.h
    const bool *binary; // for each column; NULL for text
    CopyOut *copy;      // if set, its rows are sent as COPY's data
    bool started;
    uint64_t savepoint; // the number of the latest one when the portal was made
    // Rows that were read ahead to free the connection for another statement. Each is preceded by
    // the offset of its end. `held_at` is the next to send, and `held_error` is the error that
    // followed them.
    Buf held;
    size_t held_at;
    Error held_error;
};

Portal *portal_new(Emulation *session, const char *name);
Portal *portal_find(const Emulation *session, const char *name);
// Drops the portal of that name, or all of them if `name` is NULL. It never drops `spared`.
void portal_drop(Emulation *session, const char *name, const Portal *spared);
// The same, for those that were made after the savepoint of this number.
void portal_drop_since(Emulation *session, uint64_t savepoint, const Portal *spared);
// Parses a statement and finds the types of its columns, and of parameters that have none yet.
bool portal_describe(Emulation *session, Portal *portal, const char *sql, const RawStatement *raw,
                     Error *error);
// Runs a step (bounded.h) that allocates from the portal's arena. If it is abandoned, the portal is
// left with no columns and no rows. Returns false then, or if the error is set.
bool portal_step(Emulation *session, Portal *portal, BoundedStep *step, void *data, Error *error);
// Copies a list of Column, keeping only their names and types.
Vec portal_copy_columns(Arena *arena, Vec columns);
// Appends a row of texts, or NULLs, in the form that `held` has.
void portal_add_row(Buf *rows, const char *const *values, int count);
// Reads the rest of an open result into its portal, so that the link is free for another statement.
void portal_free_link(Emulation *session);
// Sends up to `limit` rows of `source`, in the formats of `portal`, and returns how many.
int64_t portal_send_rows(Emulation *session, Portal *source, const Portal *portal, int64_t limit,
                         Error *error);
