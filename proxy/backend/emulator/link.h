// One connection to an engine, with errors in PostgreSQL's terms.
#pragma once

#include "proxy/backend/drivers/engine.h"

typedef struct Link {
    const Engine *engine;
    AdapterConnection *connection; // NULL while closed
    bool unread;                   // the last result has not been read to its end
    bool in_doubt; // a statement has failed, or may have done so in rows that nobody read
} Link;

bool link_open(Link *link, AdapterDatabase *database, const char *user, const char *password,
               Error *error);
void link_close(Link *link);

// These work as Adapter.execute and Adapter.next do.
bool link_execute(Link *link, const char *sql, int64_t *count, Error *error);
bool link_next(Link *link, Buf *row, Error *error);
// Whether the transaction that was open still is, and can go on. This may ask the engine.
bool link_kept_transaction(Link *link);
// Runs a statement that returns no rows, and whose row count does not matter.
bool link_run(Link *link, const char *sql, Error *error);
// Runs a query, and appends each row as an array of `width` texts. If `sql` is NULL, it succeeds
// with no rows.
bool link_select(Link *link, Arena *arena, const char *sql, int width, Vec *rows, Error *error);
