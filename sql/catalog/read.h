// Reads PostgreSQL's catalog through libpq. The calls block. The connection must be idle, with
// UTF8 as its client encoding, and is left idle. Its user needs no grants.
#pragma once

#include "sql/catalog/exchange.h"
#include "sql/catalog/rows.h"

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

// ---- For update.c

// The SQLSTATEs that come from an object being dropped while it is read.
#define CATALOG_DROPPED_MEANWHILE "42P01 42704 XX000"

// Starts the transaction in which the catalog is read.
extern const char CATALOG_BEGIN[];
// Sets the error for a query that has failed. `result` may be NULL. Returns false.
bool catalog_read_fail(Exchange *exchange, const PGresult *result, Error *error);
// Runs one query for each section, and adds their rows.
void catalog_read_sections(Exchange *exchange, const char *sql, CatalogRows *rows, Error *error);
