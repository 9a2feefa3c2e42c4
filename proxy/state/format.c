#include "proxy/state/format.h"

#include "base/buf.h"
#include "base/text.h"

#include <string.h>

// Entry N takes a store from version N to N + 1. A released entry never changes. BYTES stands for
// the engine's type, times are milliseconds since 1970, and no column holds NULL. A task is "" for
// what a login did without one.
static const char *const migrations[] = {
    "CREATE TABLE pgweir_format (version bigint NOT NULL);"
    "INSERT INTO pgweir_format VALUES (0);"
    // Writers lock the row of their login.
    "CREATE TABLE pgweir_logins (database BYTES, login BYTES, forgetting_until bigint NOT NULL,"
    " PRIMARY KEY (database, login));"
    // How far back some instance's policies look, and when it last said so.
    "CREATE TABLE pgweir_horizons (database BYTES, span bigint, announced bigint NOT NULL,"
    " PRIMARY KEY (database, span));"
    // The task may have read the relation at any time up to `at`.
    "CREATE TABLE pgweir_reads (database BYTES, login BYTES, relation BYTES, task BYTES,"
    " at bigint NOT NULL, PRIMARY KEY (database, login, relation, task));"
    "CREATE INDEX pgweir_reads_by_age ON pgweir_reads (database, at);"
    "CREATE TABLE pgweir_writes (database BYTES, login BYTES, relation BYTES, task BYTES, at "
    "bigint,"
    " row_count bigint NOT NULL, PRIMARY KEY (database, login, relation, task, at));"
    "CREATE INDEX pgweir_writes_by_age ON pgweir_writes (database, at);"
    // A write whose count is not known. It blocks others until `at + span`.
    "CREATE TABLE pgweir_reservations (id bigint, database BYTES NOT NULL,"
    " login BYTES NOT NULL, relation BYTES NOT NULL, task BYTES NOT NULL, at bigint NOT NULL,"
    " span bigint NOT NULL, PRIMARY KEY (id, relation));"
    "CREATE INDEX pgweir_reservations_by_login ON pgweir_reservations (database, login);"
    "CREATE TABLE pgweir_tickets (id BYTES PRIMARY KEY, database BYTES NOT NULL,"
    " login BYTES NOT NULL, task BYTES NOT NULL, statement_key BYTES NOT NULL,"
    " status BYTES NOT NULL, unaudited bigint NOT NULL, created bigint NOT NULL,"
    " expires bigint NOT NULL, decided bigint NOT NULL, decided_by BYTES NOT NULL,"
    " reason BYTES NOT NULL, policies BYTES NOT NULL, policy_key BYTES NOT NULL,"
    " description BYTES NOT NULL, evidence BYTES NOT NULL, row_count bigint NOT NULL,"
    " relations BYTES NOT NULL, claims BYTES NOT NULL, statement BYTES NOT NULL,"
    " parameters BYTES NOT NULL);"
    "CREATE INDEX pgweir_tickets_by_login ON pgweir_tickets (database, login, status)",
};

static const int64_t current_version = COUNT_OF(migrations);

static void run_migration(Transaction *transaction, const char *migration) {
    for (char *rest = arena_strdup(transaction->arena, migration); rest;) {
        const char *text = strsep(&rest, ";");
        Buf sql = {0};
        for (const char *type; (type = strstr(text, "BYTES")); text = type + strlen("BYTES"))
            buf_printf(&sql, "%.*s%s", (int)(type - text), text, transaction->engine->bytes_type);
        buf_add_text(&sql, text);
        transaction_run(transaction, buf_finish(&sql, transaction->arena), "");
    }
}

static void refuse_version(Transaction *transaction, int64_t version) {
    error_set(transaction->error, SQLSTATE_STATE,
              "it has format version %lld, and this release of pgweir uses version %lld",
              (long long)version, (long long)current_version);
    if (version > current_version)
        error_hint(transaction->error, "A newer release has written it. Upgrade this one.");
}

static int64_t stored_version(Transaction *transaction, bool create) {
    Vec rows = transaction_run(transaction, transaction->engine->survey, "");
    if (!rows.count)
        return 0;
    const StoreValue *counts = rows.items[0];
    if (counts[0].number)
        return transaction_number(
            transaction_run(transaction, "SELECT version FROM pgweir_format", ""));
    if (counts[1].number)
        error_set(transaction->error, SQLSTATE_STATE, "it holds the tables of another program");
    else if (!create)
        error_set(transaction->error, SQLSTATE_STATE, "it holds no state");
    return 0;
}

bool format_inspect(Transaction *transaction) {
    int64_t version = stored_version(transaction, true);
    if (version < 0 || version > current_version)
        refuse_version(transaction, version);
    return version == current_version;
}

void format_migrate(Transaction *transaction, bool create) {
    const StoreEngine *engine = transaction->engine;
    if (engine->lock_format)
        transaction_run(transaction, engine->lock_format, "");
    int64_t version = stored_version(transaction, create);
    if (version < 0 || version > current_version)
        refuse_version(transaction, version);
    if (version == current_version || error_is_set(transaction->error))
        return;
    if (engine->prepare)
        transaction_run(transaction, engine->prepare, "");
    for (; version < current_version; version++)
        run_migration(transaction, migrations[version]);
    if (engine->finish)
        transaction_run(transaction, engine->finish, "");
    transaction_run(transaction, "UPDATE pgweir_format SET version = $1", "i", current_version);
}

void format_check(Transaction *transaction) {
    const char *sql = arena_printf(transaction->arena, "SELECT version, %s FROM pgweir_format",
                                   transaction->engine->clock);
    Vec rows = transaction_run(transaction, sql, "");
    VEC_EACH (const StoreValue, row, rows)
        transaction->now = row[1].number;
    if (transaction_number(rows) != current_version)
        refuse_version(transaction, transaction_number(rows));
}
