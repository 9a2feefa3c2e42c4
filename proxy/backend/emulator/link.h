// One connection to an engine, with errors in PostgreSQL's terms.
#pragma once

#include "proxy/backend/drivers/engine.h"

typedef struct Link {
    const Engine *engine;
    AdapterConnection *connection; // NULL while closed
} Link;

bool link_open(Link *link, AdapterDatabase *database, const char *user, const char *password,
               Error *error);
void link_close(Link *link);

// As in Adapter.
bool link_execute(Link *link, const char *sql, int64_t *count, Error *error);
bool link_next(Link *link, Buf *row, Error *error);
// For a statement whose outcome is only that it succeeds.
bool link_run(Link *link, const char *sql, Error *error);
// Appends each row, as an array of `width` texts. A NULL `sql` has none.
bool link_select(Link *link, Arena *arena, const char *sql, int width, Vec *rows, Error *error);
