// The main loop: starts the workers and listeners, loads and reloads the configuration, and shuts
// down in order.
#include "proxy/server/server.h"

#include "base/budget.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/approval/webhook.h"
#include "proxy/observe/audit.h"
#include "proxy/server/console_thread.h"
#include "proxy/server/endpoints.h"
#include "proxy/server/upkeep.h"
#include "proxy/server/worker.h"

#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    RETRY_MS = 200,      // between tries to reach the backend at start-up
    SPARE_SOCKETS = 256, // beyond max_connections: for cancels, and to say "too many"
    CLEAN_UP_SECONDS = 10,
    MAX_DEFAULT_WORKERS = 8,
    OTHER_THREADS = 4, // this one, the audit log's, the state's, and one that loads
    MAPPED_BLOCK_BYTES = 768 * 1024,
    KEPT_FREE_BYTES = 4 << 20,
};

static const int handled_signals[] = {SIGHUP, SIGTERM, SIGINT};

typedef struct Server Server;

// One attempt to put a configuration in force. It talks to the backends, so it runs on the job
// pool.
typedef struct Load {
    Job job;
    Server *server;
    bool reread; // the files are read again first
    Config *config;
    Error error;
} Load;

// A worker, with the job by which it reports that it has stopped.
typedef struct WorkerSlot {
    Job stopped;
    Server *server;
    Worker worker;
} WorkerSlot;

struct Server {
    const SettingsSource *source;
    Config *config; // in force, or being tried until the backend answers
    Registry registry;
    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(handled_signals)];
    uv_timer_t retry;
    Mailbox mailbox;
    Listeners listeners;
    Endpoints endpoints;
    ConsoleThread console;
    Upkeep upkeep;
    WorkerSlot *slots;
    int workers, running;
    Load load;
    bool loading, reload_wanted, started, stopping;
    Error waiting_for; // why the backend cannot be reached, as it was last logged
    int status;
};

// Gives a new connection to the worker that has the fewest clients.
static void on_accept(void *data, int fd, const Address *peer) {
    Server *server = data;
    Worker *least_busy = &server->slots[0].worker;
    int64_t total = 0;
    for (int i = 0; i < server->workers; i++) {
        Worker *worker = &server->slots[i].worker;
        total += worker->load;
        least_busy = worker->load < least_busy->load ? worker : least_busy;
    }
    metrics_add(METRIC_ACCEPTED, 1);
    if (total >= server->config->settings->max_connections + SPARE_SOCKETS)
        listener_turn_away(fd, "too many clients are connecting");
    else
        worker_adopt(least_busy, fd, peer);
}

// Ends the process if shutting down takes too long, as when a driver's call never returns.
static void on_alarm(int number) {
    static const char message[] = "pgweir: a call to the backend does not return; exiting\n";
    (void)number;
    (void)!write(STDERR_FILENO, message, sizeof message - 1);
    _exit(EXIT_FAILURE);
}

// Lets the main loop end, once the server is stopping and no worker or load is still running.
static void end_if_done(Server *server) {
    if (!server->stopping || server->running)
        return;
    driver_stopping = true; // no client is left that could need the catalog
    if (server->loading)
        return;
    endpoints_close(&server->endpoints);
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++)
        uv_unref((uv_handle_t *)&server->signals[i]);
    job_close_mailbox(&server->mailbox);
}

static void on_worker_stopped(Job *job) {
    Server *server = ((WorkerSlot *)job)->server;
    server->running--;
    end_if_done(server);
}

static void stop(Server *server, int status) {
    int64_t timeout = server->config ? server->config->settings->drain_timeout : 0;
    server->stopping = true;
    server->status = status;
    server->endpoints.serving = false;
    (void)signal(SIGALRM, on_alarm);
    alarm((unsigned)(timeout / 1000) + CLEAN_UP_SECONDS);
    listener_close(&server->listeners);
    uv_close((uv_handle_t *)&server->retry, NULL);
    for (int i = 0; i < server->workers; i++) {
        WorkerSlot *slot = &server->slots[i];
        slot->server = server;
        slot->stopped = (Job){.done = on_worker_stopped, .reply = &server->mailbox};
        worker_drain(&slot->worker, timeout, &slot->stopped);
    }
    end_if_done(server);
}

static void fail(Server *server, const Error *error) {
    log_problem(LOG_LEVEL_ERROR, "", error);
    stop(server, EXIT_FAILURE);
}

// Loads the configuration and opens the audit log. If a reload fails, the audit log is still
// reopened at its old path, so that log rotation works whatever else is wrong.
static void run_load(Job *job) {
    Load *load = (Load *)job;
    Server *server = load->server;
    int audit_fd = AUDIT_OFF;
    load->config = load->reread ? config_load(server->source, server->config, &load->error)
                                : config_retain(server->config);
    bool opened =
        load->config && audit_open(load->config->settings->audit_log, &audit_fd, &load->error);
    if (opened && registry_load(&server->registry, load->config, &load->error)) {
        audit_switch(audit_fd);
        upkeep_open(&server->registry);
        return;
    }
    if (audit_fd != AUDIT_OFF)
        close(audit_fd);
    Error ignored = {0};
    if (load->reread && audit_open(server->config->settings->audit_log, &audit_fd, &ignored))
        audit_switch(audit_fd);
}

static void on_loaded(Job *job);

static void start_load(Server *server) {
    server->load = (Load){.job = {.run = run_load, .done = on_loaded, .reply = &server->mailbox},
                          .server = server,
                          .reread = server->reload_wanted};
    server->reload_wanted = false;
    server->loading = true;
    job_submit(&server->load.job);
}

static void on_retry(uv_timer_t *timer) {
    Server *server = timer->data;
    if (!server->loading)
        start_load(server);
}

static bool same_texts(Vec a, Vec b) {
    VEC_EACH (char, text, a)
        if (vec_find_text(b, text) < 0)
            return false;
    return a.count == b.count;
}

static void set_budget(const Settings *settings, int workers) {
    int threads = workers + job_computing_threads() + settings->databases.count + OTHER_THREADS +
                  !!settings->console_listen + !!settings->ticket_webhook;
    budget_set_limit(settings->max_memory_bytes
                         ? (size_t)settings->max_memory_bytes
                         : budget_default((size_t)threads * job_stack_size()));
    if (!budget_fits(budget_limit() / 4))
        log_warning("%zu bytes are in use, so max_memory_bytes (%zu) leaves little for statements",
                    budget_used(), budget_limit());
}

static void use_config(Server *server, Config *config) {
    const Settings *old = server->config->settings, *new = config->settings;
    if (!same_texts(old->listen, new->listen) || old->workers != new->workers ||
        !text_equal(old->metrics_listen, new->metrics_listen))
        log_warning("a change to listen, metrics_listen or workers takes effect at the next start");
    if (!text_equal(old->console_listen, new->console_listen))
        log_warning("a change to console_listen takes effect at the next start");
    log_set_level((LogLevel) new->log_level);
    set_budget(new, server->workers);
    config_release(server->config);
    server->config = config_retain(config);
}

static size_t count_policies(const Config *config) {
    size_t count = 0;
    VEC_EACH (Served, served, config->databases)
        count += library_count(served->library);
    return count;
}

static void after_reload(Server *server, const Load *load) {
    bool failed = error_is_set(&load->error);
    metrics_add(failed ? METRIC_RELOAD_FAILURES : METRIC_RELOADS, 1);
    if (failed) {
        log_problem(LOG_LEVEL_ERROR, "reload failed, so nothing has changed: ", &load->error);
        return;
    }
    use_config(server, load->config);
    log_info("reloaded; policies in force: %zu", count_policies(load->config));
}

// Starts accepting clients if the load succeeded. If the backend could not be reached, it tries
// again shortly. Any other error ends the process.
static void after_first_load(Server *server, Load *load) {
    bool waits = text_starts_with(load->error.sqlstate, "08");
    if (load->config && (waits || !error_is_set(&load->error)))
        use_config(server, load->config);
    if (waits) {
        if (!text_equal(server->waiting_for.message, load->error.message))
            log_problem(LOG_LEVEL_WARNING, "waiting for the backend: ", &load->error);
        server->waiting_for = load->error;
        uv_timer_start(&server->retry, on_retry, RETRY_MS, 0);
        return;
    }
    if (error_is_set(&load->error) || !listener_start(&server->listeners, "", &load->error)) {
        fail(server, &load->error);
        return;
    }
    server->started = server->endpoints.serving = true;
    log_info("pgweir " PGWEIR_VERSION " is ready; policies in force: %zu",
             count_policies(load->config));
}

static void on_loaded(Job *job) {
    Load *load = (Load *)job;
    Server *server = load->server;
    server->loading = false;
    if (server->stopping)
        end_if_done(server);
    else if (server->started)
        after_reload(server, load);
    else
        after_first_load(server, load);
    config_release(load->config);
    if (server->reload_wanted && !server->stopping)
        start_load(server);
}

static void on_signal(uv_signal_t *handle, int number) {
    Server *server = handle->data;
    if (server->stopping && number == SIGINT) {
        _exit(EXIT_FAILURE); // a second Ctrl-C
    } else if (!server->stopping && number != SIGHUP) {
        log_info("shutting down");
        stop(server, EXIT_SUCCESS);
    } else if (!server->stopping) {
        server->reload_wanted = true;
        if (!server->loading)
            start_load(server);
    }
}

static void raise_file_limit(int64_t connections) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &limit);
    if (limit.rlim_max < (rlim_t)connections * 2)
        log_warning("max_connections needs %lld file descriptors, but the limit is %llu",
                    (long long)connections * 2, (unsigned long long)limit.rlim_max);
}

// The default is one worker for every two cores. The backend and the clients need cores too, and a
// busier loop gets more done for each wake-up.
static int worker_count(const Settings *settings) {
    int half = (int)uv_available_parallelism() / 2;
    if (settings->workers)
        return (int)settings->workers;
    return half < 1 ? 1 : half > MAX_DEFAULT_WORKERS ? MAX_DEFAULT_WORKERS : half;
}

static bool start(Server *server, Error *error) {
    if (!(server->config = config_load(server->source, NULL, error)))
        return false;
    const Settings *settings = server->config->settings;
    log_set_level((LogLevel)settings->log_level);
    raise_file_limit(settings->max_connections);
    server->listeners =
        (Listeners){.on_accept = on_accept, .data = server, .speaks_postgres = true};
    VEC_EACH (char, address, settings->listen)
        if (!listener_bind(&server->listeners, &server->loop, address, error))
            return false;
    if (!endpoints_start(&server->endpoints, &server->loop, &server->registry,
                         settings->metrics_listen, error) ||
        !console_thread_start(&server->console, &server->registry, server->config, error))
        return false;
    int count = worker_count(settings);
    set_budget(settings, count);
    server->slots = memory_alloc((size_t)count * sizeof *server->slots);
    for (; server->workers < count; server->running = ++server->workers)
        if (!worker_start(&server->slots[server->workers].worker, &server->registry, count))
            return error_set(error, SQLSTATE_CONFIG, "cannot start %d workers", count);
    if (!upkeep_start(&server->upkeep, &server->registry))
        return error_set(error, SQLSTATE_CONFIG, "cannot start the state's thread");
    start_load(server);
    return true;
}

static void open_loop(Server *server) {
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN); // a log that may grow no further is like a full disk
    if (uv_loop_init(&server->loop) != 0)
        abort();
    job_open_mailbox(&server->mailbox, &server->loop);
    uv_timer_init(&server->loop, &server->retry);
    server->retry.data = server;
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++) {
        uv_signal_init(&server->loop, &server->signals[i]);
        server->signals[i].data = server;
        uv_signal_start(&server->signals[i], on_signal, handled_signals[i]);
    }
}

static void clean_up(Server *server) {
    for (int i = 0; i < server->workers; i++)
        worker_join(&server->slots[i].worker);
    console_thread_stop(&server->console);
    job_stop_pool();
    upkeep_stop(&server->upkeep);
    webhook_stop();
    audit_stop();
    registry_close(&server->registry);
    config_release(server->config);
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++) {
        uv_close((uv_handle_t *)&server->signals[i], NULL);
        (void)signal(handled_signals[i], SIG_IGN);
    }
    uv_run(&server->loop, UV_RUN_DEFAULT);
    uv_loop_close(&server->loop);
    listener_free(&server->listeners);
    endpoints_free(&server->endpoints);
    free(server->slots);
    alarm(0);
}

// Makes the C library's use of memory follow the budget's count: it gives big blocks back when they
// are freed, and does not set 64 MB of a limited address space aside for each thread.
static void tune_allocator(void) {
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, MAPPED_BLOCK_BYTES);
    mallopt(M_TRIM_THRESHOLD, KEPT_FREE_BYTES);
    if (budget_address_space() != SIZE_MAX)
        mallopt(M_ARENA_MAX, 1);
#endif
}

int server_run(const SettingsSource *source) {
    Server server = {.source = source, .registry = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    Error error = {0};
    tune_allocator();
    webhook_enable();
    open_loop(&server);
    if (!start(&server, &error))
        fail(&server, &error);
    uv_run(&server.loop, UV_RUN_DEFAULT);
    clean_up(&server);
    return server.status;
}
