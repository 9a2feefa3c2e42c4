// The command's thread is the client, and one worker serves it.
#include "proxy/tester/embedded.h"

#include "base/budget.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "conf/keys.h"
#include "proxy/identity/jwt.h"
#include "proxy/observe/audit.h"
#include "proxy/server/worker.h"

#include <dirent.h>
#include <errno.h>
#include <openssl/rand.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FIRST_LOGIN "pgweir_test"
#define PORT "5432" // only part of the socket's name

enum {
    SECRET_BYTES = 32,
    TOKEN_SECONDS = 86400,
    THREADS = 8, // besides those that compute
};

struct Embedded {
    Arena arena;
    SettingsSource source;
    const char *database, *folder, *secret;
    bool logins_are_roles;
    int states;                   // how many files of history have been named
    const char *state, *left_out; // as of the last reset
    Config *config;
    const Served *served;
    Registry registry;
    Worker worker;
    bool worker_started;
    Address address;
    int listener;
    pthread_mutex_t lock; // guards `last_line`, which the worker writes
    Buf last_line;
};

typedef struct LoginChange {
    Job job;
    Worker *worker;
    const char *login;
    uv_sem_t done;
} LoginChange;

static const char *path_of(Embedded *embedded, const char *name) {
    return arena_printf(&embedded->arena, "%s/%s", embedded->folder, name);
}

static void set_flag(Embedded *embedded, const char *name, const char *value) {
    Vec *flags = &embedded->source.flags;
    Error ignored = {0};
    for (int i = flags->count; i-- > 0;)
        if (text_equal(keys_find(((Flag *)flags->items[i])->key, &ignored)->name, name))
            vec_remove(flags, i);
    vec_push(&embedded->arena, flags,
             arena_copy(&embedded->arena, &(Flag){name, value}, sizeof(Flag)));
}

// Writes a file of the private folder, and makes a setting name it.
static bool set_file(Embedded *embedded, const char *setting, const char *text, Error *error) {
    const char *path = path_of(embedded, setting);
    FILE *file = fopen(path, "we");
    bool written = file && fputs(text, file) >= 0;
    written = file && fclose(file) == 0 && written;
    set_flag(embedded, setting, path);
    return written ||
           error_set(error, SQLSTATE_CONFIG, "cannot write %s: %s", path, strerror(errno));
}

static bool make_folder(Embedded *embedded, Error *error) {
    char *folder = arena_printf(&embedded->arena, "%s/pgweir-XXXXXX", getenv("TMPDIR") ?: P_tmpdir);
    unsigned char random[SECRET_BYTES];
    if (RAND_bytes(random, sizeof random) != 1 || !(embedded->folder = mkdtemp(folder)))
        return error_set(error, SQLSTATE_CONFIG, "cannot make %s: %s", folder, strerror(errno));
    Buf text = {0};
    buf_add_hex(&text, random, sizeof random);
    embedded->secret = buf_finish(&text, &embedded->arena);
    users_print_line(FIRST_LOGIN, embedded->secret, &text);
    return set_file(embedded, "auth_file", buf_finish(&text, &embedded->arena), error) &&
           set_file(embedded, "token_secret_file", embedded->secret, error);
}

static void remove_folder(const Embedded *embedded) {
    DIR *folder = embedded->folder ? opendir(embedded->folder) : NULL;
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        (void)unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    (void)rmdir(embedded->folder);
}

static bool listen_in_folder(Embedded *embedded, Error *error) {
    if (!address_of_path(path_of(embedded, ".s.PGSQL." PORT), &embedded->address))
        return error_set(error, SQLSTATE_CONFIG, "the path of TMPDIR is too long for a socket");
    embedded->listener = address_bind(&embedded->address, error);
    return embedded->listener >= 0 &&
           (listen(embedded->listener, 1) == 0 ||
            error_set(error, SQLSTATE_CONFIG, "cannot listen in %s", embedded->folder));
}

static void keep_line(const Buf *line, void *data) {
    Embedded *embedded = data;
    pthread_mutex_lock(&embedded->lock);
    buf_resize(&embedded->last_line, 0);
    buf_add(&embedded->last_line, line->data, line->length);
    pthread_mutex_unlock(&embedded->lock);
}

static bool start(Embedded *embedded, Error *error) {
    static const char *const unused[] = {"token_key_file", "tls_certificate", "tls_key"};
    const Settings *settings =
        settings_load_without_databases(&embedded->arena, &embedded->source, error);
    if (!settings || !make_folder(embedded, error) || !listen_in_folder(embedded, error))
        return false;
    embedded->logins_are_roles = !settings->auth_file;
    for (size_t i = 0; i < COUNT_OF(unused); i++)
        set_flag(embedded, unused[i], "");
    set_flag(embedded, "tls_mode", "optional");
    (void)signal(SIGPIPE, SIG_IGN);
    log_set_level(settings->log_level == LOG_LEVEL_DEBUG ? LOG_LEVEL_DEBUG : LOG_LEVEL_ERROR);
    budget_set_limit(
        (size_t)settings->max_memory_bytes
            ?: budget_default((size_t)(THREADS + job_computing_threads()) * job_stack_size()));
    audit_divert(keep_line, embedded);
    if (!embedded_reset(embedded, NULL, error))
        return false;
    embedded->worker_started = worker_start(&embedded->worker, &embedded->registry, 1);
    return embedded->worker_started || error_set(error, SQLSTATE_CONFIG, "cannot start a worker");
}

Embedded *embedded_start(const SettingsSource *source, const char *database, Error *error) {
    Embedded *embedded = memory_alloc(sizeof *embedded);
    *embedded = (Embedded){.source = *source,
                           .database = database,
                           .registry = {.lock = PTHREAD_MUTEX_INITIALIZER},
                           .listener = -1,
                           .lock = PTHREAD_MUTEX_INITIALIZER};
    embedded->source.flags = vec_copy(&embedded->arena, source->flags);
    if (start(embedded, error))
        return embedded;
    embedded_stop(embedded);
    return NULL;
}

static void on_worker_stopped(Job *job) {
    job_close_mailbox(job->reply);
}

static void stop_worker(Worker *worker) {
    uv_loop_t loop;
    Mailbox mailbox;
    Job stopped = {.done = on_worker_stopped, .reply = &mailbox};
    if (uv_loop_init(&loop) != 0)
        abort();
    job_open_mailbox(&mailbox, &loop);
    worker_drain(worker, 0, &stopped);
    uv_run(&loop, UV_RUN_DEFAULT);
    worker_join(worker);
    uv_loop_close(&loop);
}

void embedded_stop(Embedded *embedded) {
    if (!embedded)
        return;
    if (embedded->worker_started)
        stop_worker(&embedded->worker);
    driver_stopping = true;
    job_stop_pool();
    registry_close(&embedded->registry);
    config_release(embedded->config);
    if (embedded->listener >= 0)
        close(embedded->listener);
    remove_folder(embedded);
    buf_free(&embedded->last_line);
    arena_free(&embedded->arena);
    free(embedded);
}

// Nothing else has the configuration yet, so its settings can still be changed.
static void adjust(const Served *served, const char *left_out) {
    DatabaseSettings *settings = (DatabaseSettings *)served->settings;
    settings->users = (Vec){0};
    settings->notices = false;
    settings->left_out = left_out;
}

static const char *new_state(Embedded *embedded) {
    return path_of(embedded, arena_printf(&embedded->arena, "state-%d", ++embedded->states));
}

static bool load(Embedded *embedded, const char *state, Error *error) {
    set_flag(embedded, "state", state);
    Config *config = config_load(&embedded->source, embedded->config, error);
    const Served *served = config ? config_choose(config, embedded->database, error) : NULL;
    if (served)
        adjust(served, embedded->left_out);
    if (!served || !registry_load(&embedded->registry, config, error)) {
        config_release(config);
        return false;
    }
    config_release(embedded->config);
    embedded->config = config;
    embedded->served = served;
    return true;
}

bool embedded_reset(Embedded *embedded, const char *left_out, Error *error) {
    embedded->left_out = arena_strdup(&embedded->arena, left_out);
    embedded->state = new_state(embedded);
    return load(embedded, embedded->state, error);
}

// The file exists only if the policies use it.
bool embedded_set_history_aside(Embedded *embedded, bool aside, Error *error) {
    return access(embedded->state, F_OK) != 0 ||
           load(embedded, aside ? new_state(embedded) : embedded->state, error);
}

const Served *embedded_served(const Embedded *embedded) {
    return embedded->served;
}

Vec embedded_policies(Arena *arena, Embedded *embedded) {
    Database *database = registry_database(&embedded->registry, embedded->served->name);
    Snapshot *snapshot = database_snapshot(database);
    Vec rows = {0}, listing = snapshot ? policy_set_listing(snapshot->policies) : (Vec){0};
    VEC_EACH (ListingRow, row, listing) {
        ListingRow copy = {.name = arena_strdup(arena, row->name),
                           .resolution = arena_strdup(arena, row->resolution)};
        vec_push(arena, &rows, arena_copy(arena, &copy, sizeof copy));
    }
    snapshot_release(snapshot);
    database_release(database);
    return rows;
}

bool embedded_logins_are_roles(const Embedded *embedded) {
    return embedded->logins_are_roles && !embedded->served->backend->portable;
}

PGconn *embedded_connect(Embedded *embedded, Error *error) {
    const char *keys[] = {"host",     "hostaddr",        "port", "dbname", "user",
                          "password", "client_encoding", NULL};
    const char *values[] = {embedded->folder, "",     PORT, embedded->served->name, FIRST_LOGIN,
                            embedded->secret, "UTF8", NULL};
    // This thread also has to accept the connection, so libpq must not block.
    PGconn *connection = PQconnectStartParams(keys, values, false);
    int fd = accept4(embedded->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0)
        worker_adopt(&embedded->worker, fd, &embedded->address);
    PostgresPollingStatusType status = fd >= 0 ? PGRES_POLLING_WRITING : PGRES_POLLING_FAILED;
    while (status != PGRES_POLLING_OK && status != PGRES_POLLING_FAILED) {
        short events = status == PGRES_POLLING_READING ? POLLIN : POLLOUT;
        if (poll(&(struct pollfd){PQsocket(connection), events, 0}, 1, -1) > 0)
            status = PQconnectPoll(connection);
    }
    if (status == PGRES_POLLING_OK)
        return connection;
    const char *message = PQerrorMessage(connection);
    error_set(error, "08006", "cannot log in: %.*s", (int)strcspn(message, "\n"), message);
    PQfinish(connection);
    return NULL;
}

// No client of `pgweir serve` can do this. The test's author may, since the policies are theirs.
static void become(Client *client, const char *login) {
    Connection *connection = &client->connection;
    Snapshot *snapshot = database_snapshot(connection->database);
    (void)snprintf(connection->user, sizeof connection->user, "%s", login);
    // The planner works out a login's class only when its snapshot changes.
    client->planner.snapshot_id = 0;
    session_catalog_changed(connection->session);
    planner_use_snapshot(&client->planner, snapshot);
    connection->lets_pass = client->planner.lets_pass;
    connection->ran_unchecked = false;
    snapshot_release(snapshot);
}

static void change_login(Job *job) {
    LoginChange *change = (LoginChange *)job;
    for (Client *client = change->worker->clients.first; client; client = client->next)
        if (client->connection.phase == PHASE_READY)
            become(client, change->login);
    uv_sem_post(&change->done);
}

void embedded_set_login(Embedded *embedded, const char *login) {
    Worker *worker = &embedded->worker;
    LoginChange change = {.job = {.done = change_login, .reply = &worker->mailbox}, worker, login};
    if (uv_sem_init(&change.done, 0) != 0)
        abort();
    job_finish(&change.job);
    uv_sem_wait(&change.done);
    uv_sem_destroy(&change.done);
}

bool embedded_sign(const Embedded *embedded, const char *claims, Buf *token, Error *error) {
    json_t *object = json_loads(claims, 0, NULL);
    bool is_signed =
        jwt_sign(embedded->config->token_keys, object, time(NULL) + TOKEN_SECONDS, token, error);
    json_decref(object);
    return is_signed;
}

const char *embedded_last_line(Arena *arena, Embedded *embedded) {
    pthread_mutex_lock(&embedded->lock);
    const char *line = buf_finish(&embedded->last_line, arena);
    pthread_mutex_unlock(&embedded->lock);
    return line;
}
