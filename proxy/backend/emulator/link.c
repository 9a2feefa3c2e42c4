// Calls the engine's Adapter, and translates each error that it returns.
#include "proxy/backend/emulator/link.h"

static bool translated(const Link *link, bool ok, Error *error) {
    if (error_is_set(error))
        engine_translate_error(link->engine, error);
    return ok;
}

bool link_open(Link *link, AdapterDatabase *database, const char *user, const char *password,
               Error *error) {
    link->connection = link->engine->adapter->connect(database, user, password, error);
    if (translated(link, link->connection, error) && link->engine->setup &&
        !link_run(link, link->engine->setup, error))
        link_close(link);
    return link->connection != NULL;
}

void link_close(Link *link) {
    if (link->connection)
        link->engine->adapter->disconnect(link->connection);
    link->connection = NULL;
}

bool link_execute(Link *link, const char *sql, int64_t *count, Error *error) {
    return translated(link, link->engine->adapter->execute(link->connection, sql, count, error),
                      error);
}

bool link_next(Link *link, Buf *row, Error *error) {
    return translated(link, link->engine->adapter->next(link->connection, row, error), error);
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
