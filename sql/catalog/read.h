// Reads PostgreSQL's catalog through libpq. Both calls block. The connection must be idle, with
// UTF8 as its client encoding, and is left idle. Its user needs no grants.
#pragma once

#include "base/error.h"
#include "sql/catalog/catalog.h"

#include <libpq-fe.h>

// From one snapshot, without temporary relations. NULL on error.
const Catalog *catalog_read(Arena *arena, PGconn *connection, Error *error);

// Far cheaper than a read. A catalog is current while this is what it was before the read.
bool catalog_read_fingerprint(PGconn *connection, uint64_t *fingerprint, Error *error);
