// Reads PostgreSQL's catalog through libpq. Both calls block. The connection must be idle, with
// UTF8 as its client encoding, and is left idle. Its user needs no grants.
#pragma once

#include "sql/catalog/catalog.h"
#include "sql/catalog/exchange.h"

// Behind a pooler, the connection may have a client's role, search path and temporary tables. Sent
// in a transaction that is then rolled back, this sets them aside, and the client keeps them.
#define CATALOG_FRESH_SESSION                                                                  \
    "SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET ALL; SET client_encoding = 'UTF8'; " \
    "DISCARD TEMP;"

// Reads the whole catalog, except temporary relations, in one transaction. Returns NULL on error.
const Catalog *catalog_read(Arena *arena, Exchange *exchange, Error *error);

// Reads a number that changes with the schema, at far less cost than catalog_read(). A catalog is
// up to date as long as this number is the same as just before it was read.
bool catalog_read_fingerprint(Exchange *exchange, uint64_t *fingerprint, Error *error);
