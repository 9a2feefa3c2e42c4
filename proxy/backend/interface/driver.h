// What each kind of backend implements: a BackendDriver, and the Backend that it opens.
//
// To the relay, every backend is a socket that speaks PostgreSQL's protocol, from the start-up
// packet on. A cancel is a CancelRequest on a socket of its own. For an engine that speaks
// something else, the emulator serves the other end of a socket pair.
//
// If a backend lets a client in without a password, the relay admits only local clients, or those
// that logged in against the auth file.
#pragma once

#include "base/error.h"
#include "policy/compile/check.h"
#include "sql/catalog/update.h"

#include <openssl/types.h>
#include <stdatomic.h>
#include <stdint.h>

typedef struct Backend Backend;

// A client's new connection.
typedef struct BackendLink {
    int fd;          // non-blocking, and now the caller's
    bool connecting; // its connect() is still under way
    SSL *ssl;        // if set, the caller owns it, and must request TLS and use it
    bool tls_required, binding_required;
} BackendLink;

// `connect` is called on a worker's loop, by many threads at once, and must not block. The rest may
// block, and are called by one thread at a time. An error that waiting may cure, such as a server
// that is down, has a SQLSTATE of class 08.
typedef struct BackendDriver {
    const char *schemes; // separated by spaces
    // Checks the URL, but need not connect. `password`, if not NULL, replaces the URL's. The result
    // is the first member of the driver's own zeroed struct, with the names filled in.
    Backend *(*open)(const char *url, const char *password, Error *error);
    // Frees the backend. The proxy has closed its end of every link by then. Any thread may call
    // it.
    void (*close)(Backend *backend);
    // Optional. Called on a reload, to read certificates and the like again.
    void (*reload)(Backend *backend);
    bool (*connect)(Backend *backend, BackendLink *link, Error *error);
    // Reads a number that changes whenever the schema does. It is called at each catalog_interval
    // and before each read_catalog, so this is also where a driver restores a lost connection.
    bool (*fingerprint)(Backend *backend, uint64_t *fingerprint, Error *error);
    const Catalog *(*read_catalog)(Backend *backend, Arena *arena, Error *error);
    // Optional. Reads only what has changed, as update_catalog() in sql/catalog/update.h does.
    const Catalog *(*update_catalog)(Backend *backend, const CatalogUpdate *update, Error *error);
    // Checks a query without running it, and appends the Type of each result column, as Describer
    // in policy/compile/check.h requires. `catalog` is the last one that was read.
    bool (*describe)(Backend *backend, const Catalog *catalog, Arena *arena, const char *sql,
                     Vec *types, Error *error);
    // Runs a query that reads no table, translated as a client's would be, and appends its values
    // as text. The catalog has been read.
    bool (*run)(Backend *backend, Arena *arena, const char *sql, Vec *values, Error *error);
    // Optional. Runs a query on PostgreSQL's catalogs, and appends its values as text.
    bool (*select)(Backend *backend, Arena *arena, const char *sql, Vec *values, Error *error);
    // Optional, for `pgweir explain`. Returns the engine's own SQL for the queries and writes in
    // `sql`, or NULL on error.
    const char *(*translate)(Backend *backend, Arena *arena, const char *sql, Error *error);
} BackendDriver;

struct Backend {
    // Set by the driver's open(), and constant from then on. Texts may live in `arena`.
    Arena arena;
    const char *database;          // its name in a start-up packet, and by default for clients
    const char *place;             // where it is, without secrets; equal places hold the same data
    const char *user, *password;   // the URL's, or NULL
    bool portable;                 // it is not PostgreSQL: see EnforceOptions
    const struct Dialect *dialect; // NULL for PostgreSQL
    const struct Dialect *relayed_dialect; // see RewriterOptions

    // Set by the caller of the driver's functions that may block. A driver that can, gives up then.
    Timeouts timeouts;
    bool tested; // it has passed the self-test

    const BackendDriver *driver;
    atomic_int references;
};

// Set when the process is about to end. A driver that can, then stops waiting for its backend.
extern atomic_bool driver_stopping;

// Opens a backend with this driver. It starts with one reference. NULL on error.
Backend *driver_open(const BackendDriver *driver, const char *url, const char *password,
                     Error *error);
// Closes a backend and frees its arena, however many references it has.
void driver_close(Backend *backend);
