// Calls the engine's Adapter, and translates each error that it returns.
#include "proxy/backend/emulator/link.h"

#include "base/text.h"

static bool translated(const Link *link, bool ok, Error *error) {
    if (error_is_set(error))
        engine_translate_error(link->engine, error);
    return ok;
}

// Whether a query yields the single value 1.
static bool says_yes(Link *link, const char *sql, Error *error) {
    Arena arena = {0};
    Vec rows = {0};
    bool yes = link_select(link, &arena, sql, 1, &rows, error) && rows.count == 1 &&
               text_equal(*(const char **)rows.items[0], "1");
    arena_free(&arena);
    return yes;
}

// A rewritten statement may read a table twice, and both reads must see the same rows. SQL Server
// promises that only under a setting, which cannot change while a connection is open.
static bool has_snapshots(Link *link, Error *error) {
    const char *sql = link->engine->snapshots_sql;
    if (!sql || says_yes(link, sql, error) || error_is_set(error))
        return !error_is_set(error);
    error_set(error, SQLSTATE_CONFIG,
              "READ_COMMITTED_SNAPSHOT is off, so a verdict could rest on rows that have changed");
    return error_hint(error, "Run ALTER DATABASE CURRENT SET READ_COMMITTED_SNAPSHOT ON.");
}

bool link_open(Link *link, AdapterDatabase *database, const char *user, const char *password,
               Error *error) {
    link->connection = link->engine->adapter->connect(database, user, password, error);
    if (translated(link, link->connection, error) &&
        ((link->engine->setup && !link_run(link, link->engine->setup, error)) ||
         !has_snapshots(link, error)))
        link_close(link);
    return link->connection != NULL;
}

void link_close(Link *link) {
    if (link->connection)
        link->engine->adapter->disconnect(link->connection);
    link->connection = NULL;
}

bool link_execute(Link *link, const char *sql, int64_t *count, Error *error) {
    bool ok = link->engine->adapter->execute(link->connection, sql, count, error);
    link->in_doubt |= link->unread || !ok;
    link->unread = ok && !count;
    return translated(link, ok, error);
}

bool link_next(Link *link, Buf *row, Error *error) {
    link->unread = link->engine->adapter->next(link->connection, row, error);
    link->in_doubt |= error_is_set(error);
    return translated(link, link->unread, error);
}

bool link_kept_transaction(Link *link) {
    const char *sql = link->engine->kept_sql;
    if (sql && (link->in_doubt || link->unread))
        link->in_doubt = !says_yes(link, sql, &(Error){0});
    return !sql || !link->in_doubt;
}

bool link_run(Link *link, const char *sql, Error *error) {
    return link_execute(link, sql, &(int64_t){0}, error);
}

bool link_select(Link *link, Arena *arena, const char *sql, int width, Vec *rows, Error *error) {
    if (!sql || !link_execute(link, sql, NULL, error))
        return !sql;
    Buf row = {0};
    for (; link_next(link, &row, error); buf_resize(&row, 0)) {
        const char **values = ARENA_ARRAY(arena, const char *, width);
        const char *at = row.data;
        for (int i = 0; i < width && at < row.data + row.length; i++)
            values[i] = arena_strdup(arena, adapter_take_value(&at));
        vec_push(arena, rows, values);
    }
    buf_free(&row);
    link->engine->adapter->finish(link->connection);
    return !error_is_set(error);
}
