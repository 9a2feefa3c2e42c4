// How the emulator calls an engine's driver. Every call may block. A connection belongs to one
// thread, except for `cancel`, and has one result open at a time.
//
// An error has the engine's own message, which engine.h turns into PostgreSQL's terms, and the
// SQLSTATE 08006 if the engine cannot be reached, 28P01 if it rejects the login, else XX000.
#pragma once

#include "base/buf.h"
#include "proxy/backend/drivers/url.h"

#include <stdint.h>

typedef struct AdapterDatabase AdapterDatabase;
typedef struct AdapterConnection AdapterConnection;

typedef struct Adapter {
    // Loads the driver. `url` outlives the result. NULL on error.
    AdapterDatabase *(*open)(const Url *url, Error *error);
    void (*close)(AdapterDatabase *database);
    // `user` and `password` may be NULL. NULL on error.
    AdapterConnection *(*connect)(AdapterDatabase *database, const char *user, const char *password,
                                  Error *error);
    void (*disconnect)(AdapterConnection *connection);
    // Ends the last result, and starts a statement. If `count` is given, the statement returns no
    // rows, and this gets how many it wrote.
    bool (*execute)(AdapterConnection *connection, const char *sql, int64_t *count, Error *error);
    // Appends the next row: for each value a byte that is 0 for NULL, and else 1 and a string.
    // The string is close to PostgreSQL's text form: see values.h. False at the end, or on error.
    bool (*next)(AdapterConnection *connection, Buf *row, Error *error);
    // Ends the result early.
    void (*finish)(AdapterConnection *connection);
    void (*cancel)(AdapterConnection *connection);
} Adapter;

// Each exists only if the build found what it needs.
extern const Adapter adbc_adapter, odbc_adapter;

// Takes the next value of a row, or NULL for a NULL.
static inline const char *adapter_take_value(const char **row) {
    const char *value = *(*row)++ ? *row : NULL;
    while (value && *(*row)++)
        continue;
    return value;
}
