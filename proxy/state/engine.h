// What the store needs of the database that holds it. sqlite.c and postgres.c implement this, and
// all the other files of this folder speak SQL that both understand.
#pragma once

#include "base/error.h"
#include "base/vec.h"
#include "proxy/state/clock.h"

#include <stdint.h>

#define SQLSTATE_STATE "58030" // of every failure to read or write the state

// A parameter or a result. Text is kept as bytes, whatever its encoding.
typedef struct StoreValue {
    const char *text; // NULL for a number, and for SQL's NULL
    int64_t number;
} StoreValue;

typedef struct StoreQuery {
    const char *sql; // one statement, with $1, $2 and so on
    const StoreValue *parameters;
    int parameter_count;
} StoreQuery;

typedef enum StoreAccess {
    STORE_READ,
    STORE_WRITE,
} StoreAccess;

// An open connection. One thread uses it at a time.
typedef struct StoreLink StoreLink;

// No function waits past its `deadline`, which is a time of store_clock(). After any failure, the
// link is closed, which undoes its transaction.
typedef struct StoreEngine {
    int max_links;
    const char *bytes_type;  // of a column that holds any bytes
    const char *clock;       // an expression for the milliseconds since 1970
    const char *lock_format; // keeps others from migrating at the same time; NULL if begin() does
    const char *prepare;     // makes the place for the tables
    const char *finish;      // runs after a migration
    const char *survey;      // counts the format's tables there, and all tables there

    // Checks the setting, and returns it without any password. NULL on error.
    const char *(*describe)(Arena *arena, const char *location, Error *error);
    // Whether open() would have to create it. It sets the error if that would fail. May be NULL.
    bool (*is_absent)(const char *location, Error *error);
    StoreLink *(*open)(const char *location, bool create, int64_t deadline, Error *error);
    void (*close)(StoreLink *link);
    // A write is durable once its COMMIT has run.
    bool (*begin)(StoreLink *link, StoreAccess access, int64_t deadline, Error *error);
    // Adds an array of StoreValue to `rows` for each row.
    bool (*run)(StoreLink *link, const StoreQuery *query, int64_t deadline, Arena *arena, Vec *rows,
                Error *error);
} StoreEngine;

extern const StoreEngine sqlite_store, postgres_store;
