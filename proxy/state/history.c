#include "proxy/state/history.h"

#include "base/buf.h"
#include "base/text.h"

#include <openssl/sha.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_TASK_KEY = 256,  // bytes; an index cannot hold names of any length
    FORGET_PAUSE = 5000, // for how long a forget that was killed keeps leases from being granted
    PRUNE_BATCH = 2000,  // entries of one table, so that statements do not wait long
};

// With the database, the login and the task's key as $1 to $3.
#define OF_LOGIN "database = $1 AND login = $2"
#define VISIBLE OF_LOGIN " AND (task IN ($3, '') OR $3 = '')"
#define FORGOTTEN OF_LOGIN " AND (task = $3 OR $3 = '')"
#define TASK(key) (key).database, (key).login, (key).name

// The task as the tables name it.
static Task key_of(Arena *arena, const Task *task) {
    Task key = *task;
    if (key.name && strlen(key.name) > MAX_TASK_KEY) {
        unsigned char digest[SHA256_DIGEST_LENGTH];
        SHA256((const unsigned char *)key.name, strlen(key.name), digest);
        Buf name = {0};
        buf_add(&name, key.name, MAX_TASK_KEY);
        buf_add_hex(&name, digest, sizeof digest);
        key.name = buf_finish(&name, arena);
    }
    return key;
}

static bool counts_rows_of(const HistoryRequest *request, const char *relation) {
    VEC_EACH (const HistoryQuestion, question, request->questions)
        if (question->counts_rows && (!relation || text_equal(question->relation, relation)))
            return true;
    return false;
}

static const char *find_obstacle(Transaction *transaction, Task key,
                                 const HistoryRequest *request) {
    if (!request->reservation && !counts_rows_of(request, NULL))
        return NULL;
    Vec open =
        transaction_run(transaction,
                        "SELECT id, relation, at + span FROM pgweir_reservations WHERE " VISIBLE
                        " AND span > 0 AND id <> $4",
                        "sssi", TASK(key), request->own_reservation);
    VEC_EACH (const StoreValue, row, open) {
        bool needed = counts_rows_of(request, row[1].text);
        if (request->is_under_way(row[0].number)
                ? needed
                : row[2].number > transaction->now && (needed || request->reservation))
            return row[1].text;
    }
    return NULL;
}

static void answer(Transaction *transaction, Task key, HistoryQuestion *question) {
    const char *sql =
        question->counts_rows
            ? "SELECT CAST(sum(row_count) AS bigint) FROM pgweir_writes WHERE " VISIBLE
              " AND relation = $4 AND at > $5"
            : "SELECT CAST(1 AS bigint) FROM pgweir_reads WHERE " VISIBLE
              " AND relation = $4 AND at > $5 LIMIT 1";
    question->answer =
        transaction_number(transaction_run(transaction, sql, "ssssi", TASK(key), question->relation,
                                           transaction->now - question->interval));
}

static void store_mark(Transaction *transaction, Task key, const HistoryMark *mark) {
    transaction_run(transaction,
                    "INSERT INTO pgweir_reads (database, login, task, relation, at)"
                    " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (database, login, relation, task)"
                    " DO UPDATE SET at = $5 WHERE pgweir_reads.at < $5",
                    "ssssi", TASK(key), mark->relation, transaction->now + mark->lease);
}

static void reserve(Transaction *transaction, Task key, const Reservation *reservation) {
    VEC_EACH (const Tracked, counted, reservation->relations)
        transaction_run(
            transaction,
            "INSERT INTO pgweir_reservations (database, login, task, relation, id, at, span)"
            " VALUES ($1, $2, $3, $4, $5, $6, $7)",
            "ssssiii", TASK(key), counted->relation, reservation->id, transaction->now,
            counted->lookback.longest);
}

static bool stores_anything(const HistoryRequest *request) {
    return request->marks.count || request->reservation;
}

static void consult(Transaction *transaction, void *data) {
    HistoryRequest *request = data;
    Task key = key_of(transaction->arena, &request->task);
    int64_t forgetting_until =
        stores_anything(request) ? transaction_lock_login(transaction, key.database, key.login) : 0;
    request->held_up_by = find_obstacle(transaction, key, request);
    if (request->held_up_by)
        return;
    VEC_EACH (HistoryQuestion, question, request->questions)
        answer(transaction, key, question);
    VEC_EACH (HistoryMark, mark, request->marks) {
        if (forgetting_until > transaction->now)
            mark->lease = 0;
        store_mark(transaction, key, mark);
    }
    if (request->reservation)
        reserve(transaction, key, request->reservation);
    request->may_be_stored = !error_is_set(transaction->error);
}

bool history_consult(StoreCall *call, HistoryRequest *request) {
    return store_transact(call, stores_anything(request) ? STORE_WRITE : STORE_READ, consult,
                          request);
}

typedef struct Settlement {
    Task key;
    const Reservation *reservation;
    int64_t rows;
} Settlement;

static void settle(Transaction *transaction, void *data) {
    const Settlement *settlement = data;
    const Reservation *reservation = settlement->reservation;
    transaction_lock_login(transaction, settlement->key.database, settlement->key.login);
    Vec open =
        transaction_run(transaction, "DELETE FROM pgweir_reservations WHERE id = $1 RETURNING id",
                        "i", reservation->id);
    if (!open.count || settlement->rows <= 0)
        return;
    VEC_EACH (const Tracked, counted, reservation->relations) {
        int64_t grain = history_grain(counted->lookback);
        transaction_run(transaction,
                        "INSERT INTO pgweir_writes (database, login, task, relation, at, row_count)"
                        " VALUES ($1, $2, $3, $4, $5, $6)"
                        " ON CONFLICT (database, login, relation, task, at)"
                        " DO UPDATE SET row_count = pgweir_writes.row_count + $6",
                        "ssssii", TASK(settlement->key), counted->relation,
                        (transaction->now / grain + 1) * grain, settlement->rows);
    }
}

bool history_settle(StoreCall *call, const Task *task, const Reservation *reservation,
                    int64_t rows) {
    return store_transact(call, STORE_WRITE, settle,
                          &(Settlement){key_of(call->arena, task), reservation, rows});
}

static void prolong(Transaction *transaction, void *id) {
    transaction_run(transaction, "UPDATE pgweir_reservations SET at = $2 WHERE id = $1", "ii",
                    *(const int64_t *)id, transaction->now);
}

bool history_prolong(StoreCall *call, int64_t id) {
    return store_transact(call, STORE_WRITE, prolong, &id);
}

typedef struct Forgetting {
    Task key;
    Vec databases; // rows that hold their names
    int64_t wait;  // until the last lease has run out; nothing is removed unless this is 0
    int64_t entries;
} Forgetting;

static void find_databases(Transaction *transaction, void *data) {
    Forgetting *forgetting = data;
    forgetting->databases = transaction_run(
        transaction,
        "SELECT database FROM pgweir_logins WHERE login = $2 AND (database = $1 OR $1 = '')", "ss",
        forgetting->key.database, forgetting->key.login);
}

// A reservation stays, but holds nobody up. If its write is still running, that is counted.
static void forget(Transaction *transaction, void *data) {
    static const char *const removals[] = {
        "DELETE FROM pgweir_reads WHERE " FORGOTTEN " RETURNING at",
        "DELETE FROM pgweir_writes WHERE " FORGOTTEN " RETURNING at",
        "UPDATE pgweir_reservations SET span = 0 WHERE " FORGOTTEN " AND span > 0 RETURNING at",
    };
    Forgetting *forgetting = data;
    Task key = forgetting->key;
    transaction_lock_login(transaction, key.database, key.login);
    int64_t leased_until = transaction_number(transaction_run(
        transaction, "SELECT max(at) FROM pgweir_reads WHERE " FORGOTTEN, "sss", TASK(key)));
    int64_t wait = leased_until - transaction->now;
    // After one whole lease, a mark can lie ahead only because the clock was put back.
    forgetting->wait = wait <= 0 || forgetting->wait >= HISTORY_MAX_LEASE ? 0
                       : wait < HISTORY_MAX_LEASE                         ? wait
                                                                          : HISTORY_MAX_LEASE;
    transaction_run(transaction, "UPDATE pgweir_logins SET forgetting_until = $3 WHERE " OF_LOGIN,
                    "ssi", key.database, key.login,
                    forgetting->wait ? transaction->now + FORGET_PAUSE : INT64_C(0));
    for (size_t i = 0; i < COUNT_OF(removals) && !forgetting->wait; i++)
        forgetting->entries += transaction_run(transaction, removals[i], "sss", TASK(key)).count;
}

bool history_forget(StoreCall *call, const Task *task, int64_t *entries) {
    Forgetting forgetting = {.key = key_of(call->arena, task)};
    if (!store_transact(call, STORE_READ, find_databases, &forgetting))
        return false;
    VEC_EACH (const StoreValue, database, forgetting.databases) {
        forgetting.key.database = database->text;
        call->deadline += HISTORY_MAX_LEASE;
        do {
            usleep((useconds_t)forgetting.wait * 1000);
            if (!store_transact(call, STORE_WRITE, forget, &forgetting))
                return false;
        } while (forgetting.wait);
    }
    *entries = forgetting.entries;
    return true;
}

typedef struct Horizon {
    const char *database;
    int64_t span;
} Horizon;

static void announce(Transaction *transaction, void *data) {
    const Horizon *horizon = data;
    transaction_run(transaction,
                    "INSERT INTO pgweir_horizons (database, span, announced) VALUES ($1, $2, $3)"
                    " ON CONFLICT (database, span) DO UPDATE SET announced = $3",
                    "sii", horizon->database, horizon->span, transaction->now);
}

bool history_announce(StoreCall *call, const char *database, int64_t span) {
    return store_transact(call, STORE_WRITE, announce, &(Horizon){database, span});
}

// Removes the oldest entries before $2. Returns whether more may be left.
static bool prune_table(Transaction *transaction, const char *table, const char *database,
                        int64_t before) {
    const char *sql = arena_printf(
        transaction->arena,
        "DELETE FROM %s WHERE database = $1 AND at <= (SELECT max(at) FROM (SELECT at FROM %s"
        " WHERE database = $1 AND at < $2 ORDER BY at LIMIT %d) oldest) RETURNING at",
        table, table, PRUNE_BATCH);
    return transaction_run(transaction, sql, "si", database, before).count >= PRUNE_BATCH;
}

// A horizon lasts as long as the entries that were made under it.
static void prune(Transaction *transaction, void *more) {
    static const char *const tables[] = {"pgweir_reads", "pgweir_writes", "pgweir_reservations"};
    int64_t edge = transaction->now - HISTORY_GRACE;
    transaction_run(transaction, "DELETE FROM pgweir_horizons WHERE announced + span < $1", "i",
                    edge - HISTORY_GRACE);
    Vec databases = transaction_run(
        transaction,
        "SELECT database, (SELECT max(span) FROM pgweir_horizons h WHERE h.database = d.database)"
        " FROM (SELECT DISTINCT database FROM pgweir_logins) d ORDER BY database",
        "");
    VEC_EACH (const StoreValue, row, databases)
        for (size_t i = 0; i < COUNT_OF(tables); i++)
            *(bool *)more |= prune_table(transaction, tables[i], row[0].text, edge - row[1].number);
}

bool history_prune(StoreCall *call, bool *more) {
    *more = false;
    return store_transact(call, STORE_WRITE, prune, more);
}
