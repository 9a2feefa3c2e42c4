// The store in a SQLite file. A process has one connection to it, so its threads take turns without
// polling for SQLite's lock. Other processes, such as `pgweir forget`, may use the file meanwhile.
#include "base/map.h"
#include "base/memory.h"
#include "proxy/state/engine.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct StoreLink {
    sqlite3 *database;
    Arena arena;
    Map statements; // of sqlite3_stmt, by their text
    int64_t deadline;
};

static bool fail(const StoreLink *link, Error *error) {
    int code = sqlite3_errcode(link->database), cause = sqlite3_system_errno(link->database);
    if (cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return error_set(error, SQLSTATE_STATE, "%s: %s", sqlite3_errmsg(link->database),
                         strerror(cause));
    return error_set(error, SQLSTATE_STATE, "%s", sqlite3_errmsg(link->database));
}

static const char *describe_file(Arena *arena, const char *location, Error *error) {
    if (!strstr(location, "://"))
        return arena_strdup(arena, location);
    error_set(error, SQLSTATE_CONFIG, "state must be the path of a file, or a postgres:// URL");
    return NULL;
}

static void close_file(StoreLink *link) {
    MAP_EACH (entry, link->statements)
        sqlite3_finalize(entry->value);
    sqlite3_close(link->database);
    arena_free(&link->arena);
    free(link);
}

// SQLite would let everyone read a new file. Its journal gets the mode of the file.
static bool create_private(const char *path, Error *error) {
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0)
        close(fd);
    return fd >= 0 || errno == EEXIST ||
           error_set(error, SQLSTATE_STATE, "cannot create the file: %s", strerror(errno));
}

static bool is_file_absent(const char *path, Error *error) {
    if (access(path, F_OK) == 0)
        return false;
    char *copy = memory_strdup(path);
    if (access(dirname(copy), W_OK | X_OK) != 0)
        error_set(error, SQLSTATE_STATE, "cannot create the file: %s", strerror(errno));
    free(copy);
    return true;
}

static int wait_for_lock(void *data, int tries) {
    const StoreLink *link = data;
    sqlite3_sleep(tries < 10 ? 1 : 5);
    return store_clock() < link->deadline;
}

static int note_table(void *found, int count, char **values, char **names) {
    (void)values;
    *(bool *)found |= count == 1 && strcmp(names[0], "name") == 0;
    return SQLITE_OK;
}

// The journal's mode stays with the file, so only a new one gets it. That change fails at once if
// another process holds a lock.
static bool configure(StoreLink *link, bool create) {
    sqlite3_busy_handler(link->database, wait_for_lock, link);
    bool has_tables = false;
    if (sqlite3_exec(link->database,
                     "PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY;"
                     "PRAGMA journal_size_limit = 4194304; SELECT name FROM sqlite_master",
                     note_table, &has_tables, NULL) != SQLITE_OK)
        return false;
    if (has_tables || !create)
        return true;
    for (int tries = 0;; tries++) {
        int code = sqlite3_exec(link->database, "PRAGMA journal_mode = WAL", NULL, NULL, NULL);
        if (code != SQLITE_BUSY || !wait_for_lock(link, tries))
            return code == SQLITE_OK;
    }
}

// "./" keeps SQLite from giving a meaning to names such as ":memory:" and "file:x".
static StoreLink *open_file(const char *location, bool create, int64_t deadline, Error *error) {
    if (create && !create_private(location, error))
        return NULL;
    StoreLink *link = memory_alloc(sizeof *link);
    link->deadline = deadline;
    const char *path = arena_printf(&link->arena, "%s%s", location[0] == '/' ? "" : "./", location);
    if (sqlite3_open_v2(path, &link->database, SQLITE_OPEN_READWRITE, NULL) == SQLITE_OK &&
        configure(link, create))
        return link;
    fail(link, error);
    close_file(link);
    return NULL;
}

static bool bind_parameters(sqlite3_stmt *statement, const StoreQuery *query) {
    for (int i = 0; i < query->parameter_count; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "$%d", i + 1);
        int index = sqlite3_bind_parameter_index(statement, name);
        const StoreValue *value = &query->parameters[i];
        if (index && (value->text ? sqlite3_bind_text(statement, index, value->text, -1, NULL)
                                  : sqlite3_bind_int64(statement, index, value->number)))
            return false;
    }
    return true;
}

static StoreValue *read_row(sqlite3_stmt *statement, Arena *arena) {
    int count = sqlite3_column_count(statement);
    StoreValue *row = ARENA_ARRAY(arena, StoreValue, count);
    for (int i = 0; i < count; i++)
        if (sqlite3_column_type(statement, i) == SQLITE_TEXT)
            row[i].text = arena_strdup(arena, (const char *)sqlite3_column_text(statement, i));
        else
            row[i].number = sqlite3_column_int64(statement, i);
    return row;
}

static bool run_query(StoreLink *link, const StoreQuery *query, int64_t deadline, Arena *arena,
                      Vec *rows, Error *error) {
    link->deadline = deadline;
    sqlite3_stmt *statement = map_get(&link->statements, query->sql);
    if (!statement) {
        if (sqlite3_prepare_v2(link->database, query->sql, -1, &statement, NULL) != SQLITE_OK)
            return fail(link, error);
        map_put(&link->arena, &link->statements, query->sql, statement);
    }
    int code = bind_parameters(statement, query) ? SQLITE_ROW : SQLITE_ERROR;
    while (code == SQLITE_ROW && (code = sqlite3_step(statement)) == SQLITE_ROW)
        vec_push(arena, rows, read_row(statement, arena));
    bool done = code == SQLITE_DONE || fail(link, error);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return done;
}

// What is written to a file that was removed or replaced would be seen by no other process.
static bool begin_transaction(StoreLink *link, StoreAccess access, int64_t deadline, Error *error) {
    int moved = 0;
    sqlite3_file_control(link->database, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    if (moved)
        return error_set(error, SQLSTATE_STATE, "the file was removed or replaced");
    StoreQuery query = {.sql = access == STORE_WRITE ? "BEGIN IMMEDIATE" : "BEGIN"};
    return run_query(link, &query, deadline, &link->arena, &(Vec){0}, error);
}

const StoreEngine sqlite_store = {
    .max_links = 1,
    .bytes_type = "TEXT",
    .clock = "CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)",
    .survey = "SELECT count(*) FILTER (WHERE name = 'pgweir_format'), count(*) FROM sqlite_master",
    .describe = describe_file,
    .is_absent = is_file_absent,
    .open = open_file,
    .close = close_file,
    .begin = begin_transaction,
    .run = run_query,
};
