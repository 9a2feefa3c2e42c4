// The store in a schema of a PostgreSQL database, which several instances may share. It keeps
// nothing in the session, so a pooler may lie between.
#include "base/memory.h"
#include "base/text.h"
#include "proxy/state/engine.h"
#include "sql/catalog/exchange.h"
#include "sql/catalog/state_schema.h"

#include <endian.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    OID_OF_BYTEA = 17,
    OID_OF_BIGINT = 20,
    BINARY = 1,
};

struct StoreLink {
    Exchange exchange;
};

static const atomic_bool never;

static const char *option(const PQconninfoOption *options, const char *keyword) {
    for (; options->keyword; options++)
        if (text_equal(options->keyword, keyword) && options->val)
            return options->val;
    return "";
}

// libpq's own message would quote the URL. It takes a part of a password with an unescaped @ or /
// for the host, the port or the database.
static const char *describe_url(Arena *arena, const char *location, Error *error) {
    PQconninfoOption *given = PQconninfoParse(location, NULL);
    const char *place = NULL;
    if (given) {
        const char *port = option(given, "port");
        place = arena_printf(arena, "%s%s%s/%s", option(given, "host"), port[0] ? ":" : "", port,
                             option(given, "dbname"));
        if (strchr(place + 1, '@') || port[strspn(port, "0123456789,")])
            place = NULL;
    }
    PQconninfoFree(given);
    if (!place) {
        error_set(error, SQLSTATE_CONFIG, "the URL in state is not valid");
        error_hint(error, "In a password, write @ as %%40 and / as %%2F.");
    }
    return place;
}

static bool fail(const StoreLink *link, const PGresult *result, Error *error) {
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    if (link->exchange.gave_up)
        message = "its server did not answer within state_timeout";
    if (!message)
        message = PQerrorMessage(link->exchange.connection);
    return error_set(error, SQLSTATE_STATE, "%.*s", (int)strcspn(message, "\n"), message);
}

static void disconnect(StoreLink *link) {
    PQfinish(link->exchange.connection);
    free(link);
}

static void ignore_notice(void *data, const char *message) {
    (void)data;
    (void)message;
}

static StoreLink *connect_to(const char *location, bool create, int64_t deadline, Error *error) {
    (void)create; // the database must exist
    char seconds[24];
    (void)snprintf(seconds, sizeof seconds, "%lld",
                   (long long)(store_time_left(deadline) + 999) / 1000);
    const char *keys[] = {"connect_timeout", "fallback_application_name", "dbname", NULL};
    const char *values[] = {seconds, "pgweir state", location, NULL};
    StoreLink *link = memory_alloc(sizeof *link);
    PGconn *connection = PQconnectdbParams(keys, values, true);
    link->exchange = (Exchange){.connection = connection, .stopping = &never};
    if (PQstatus(connection) == CONNECTION_OK && PQsetnonblocking(connection, true) == 0) {
        PQsetNoticeProcessor(connection, ignore_notice, NULL);
        return link;
    }
    fail(link, NULL, error);
    disconnect(link);
    return NULL;
}

// Returns the last result of what was sent, or NULL if that failed.
static PGresult *await(StoreLink *link, int sent, int64_t deadline, Error *error) {
    link->exchange.timeouts.brief = store_time_left(deadline);
    PGresult *result = exchange_last(&link->exchange, sent, EFFORT_BRIEF);
    if (PQresultStatus(result) == PGRES_COMMAND_OK || PQresultStatus(result) == PGRES_TUPLES_OK)
        return result;
    fail(link, result, error);
    PQclear(result);
    return NULL;
}

// The server's timeouts free the locks of an instance that has vanished.
static bool begin_transaction(StoreLink *link, StoreAccess access, int64_t deadline, Error *error) {
    char sql[512];
    long long left = store_time_left(deadline);
    (void)snprintf(sql, sizeof sql,
                   "BEGIN ISOLATION LEVEL %s;"
                   "SET LOCAL search_path = pg_catalog, " STATE_SCHEMA ", pg_temp;"
                   "SET LOCAL statement_timeout = %lld;"
                   "SET LOCAL idle_in_transaction_session_timeout = %lld;"
                   "SELECT set_config('synchronous_commit', 'on', true)"
                   " WHERE current_setting('synchronous_commit') = 'off'",
                   access == STORE_WRITE ? "READ COMMITTED, READ WRITE" : "REPEATABLE READ", left,
                   left);
    PGresult *result = await(link, PQsendQuery(link->exchange.connection, sql), deadline, error);
    PQclear(result);
    return !error_is_set(error);
}

static StoreValue *read_row(const PGresult *result, int index, Arena *arena) {
    StoreValue *row = ARENA_ARRAY(arena, StoreValue, PQnfields(result));
    for (int i = 0; i < PQnfields(result); i++) {
        const char *bytes = PQgetvalue(result, index, i);
        size_t length = (size_t)PQgetlength(result, index, i);
        uint64_t number = 0;
        if (PQftype(result, i) == OID_OF_BYTEA)
            row[i].text = arena_strndup(arena, bytes, length);
        else if (length == sizeof number)
            memcpy(&number, bytes, length);
        row[i].number = (int64_t)be64toh(number);
    }
    return row;
}

static int send_query(StoreLink *link, const StoreQuery *query, Arena *arena) {
    int count = query->parameter_count;
    Oid *types = ARENA_ARRAY(arena, Oid, count);
    const char **values = ARENA_ARRAY(arena, const char *, count);
    uint64_t *numbers = ARENA_ARRAY(arena, uint64_t, count);
    int *lengths = ARENA_ARRAY(arena, int, count), *formats = ARENA_ARRAY(arena, int, count);
    for (int i = 0; i < count; i++) {
        const char *text = query->parameters[i].text;
        numbers[i] = htobe64((uint64_t)query->parameters[i].number);
        types[i] = text ? OID_OF_BYTEA : OID_OF_BIGINT;
        values[i] = text ? text : (const char *)&numbers[i];
        lengths[i] = (int)(text ? strlen(text) : sizeof numbers[i]);
        formats[i] = BINARY;
    }
    return PQsendQueryParams(link->exchange.connection, query->sql, count, types, values, lengths,
                             formats, BINARY);
}

static bool run_query(StoreLink *link, const StoreQuery *query, int64_t deadline, Arena *arena,
                      Vec *rows, Error *error) {
    PGresult *result = await(link, send_query(link, query, arena), deadline, error);
    if (!result)
        return false;
    for (int i = 0; i < PQntuples(result); i++)
        vec_push(arena, rows, read_row(result, i, arena));
    PQclear(result);
    return true;
}

// A schema that the administrator has made needs no right to create one. The search path then
// leads with it, so that the tables go there.
const StoreEngine postgres_store = {
    .max_links = 8,
    .bytes_type = "bytea",
    .clock = "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS bigint)",
    .lock_format = "SELECT pg_advisory_xact_lock(hashtext('" STATE_SCHEMA "')),"
                   " set_config('search_path', '" STATE_SCHEMA ", pg_temp', true)",
    .prepare = "DO $$ BEGIN IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = '" STATE_SCHEMA
               "') THEN CREATE SCHEMA " STATE_SCHEMA "; END IF; END $$",
    // The planner's statistics would show samples of tasks' names and tickets' texts.
    .finish = "DO $$ DECLARE c record; BEGIN FOR c IN SELECT relname, attname FROM pg_attribute"
              " JOIN pg_class r ON r.oid = attrelid WHERE relkind = 'r' AND attnum > 0"
              " AND NOT attisdropped AND relnamespace = '" STATE_SCHEMA "'::regnamespace LOOP"
              " EXECUTE format('ALTER TABLE %I ALTER %I SET STATISTICS 0', c.relname, c.attname);"
              " END LOOP; END $$",
    .survey = "SELECT count(*) FILTER (WHERE relname = 'pgweir_format'), count(*) FROM pg_class c"
              " JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = '" STATE_SCHEMA "'",
    .describe = describe_url,
    .open = connect_to,
    .close = disconnect,
    .begin = begin_transaction,
    .run = run_query,
};
