#include "proxy/server/worker.h"

#include "base/memory.h"
#include "proxy/relay/pump.h"

#include <stddef.h>
#include <stdlib.h>

typedef struct Arrival {
    Job job;
    Worker *worker;
    int fd;
    Address peer;
} Arrival;

typedef struct Drain {
    Job job;
    Worker *worker;
    int64_t timeout;
    Job *stopped;
} Drain;

static void *run(void *data) {
    Worker *worker = data;
    uv_run(&worker->loop, UV_RUN_DEFAULT);
    uv_loop_close(&worker->loop);
    pump_free(&worker->clients);
    job_finish(worker->stopped);
    return NULL;
}

static void stop_if_drained(Worker *worker) {
    if (!worker->stopped || worker->clients.first)
        return;
    uv_close((uv_handle_t *)&worker->deadline, NULL);
    uv_close((uv_handle_t *)&worker->clients.watch, NULL);
    job_close_mailbox(&worker->mailbox);
}

static void on_client_freed(ClientGroup *clients) {
    Worker *worker = (Worker *)((char *)clients - offsetof(Worker, clients));
    worker->load--;
    stop_if_drained(worker);
}

bool worker_start(Worker *worker, Registry *registry, int workers) {
    worker->clients = (ClientGroup){.loop = &worker->loop,
                                    .registry = registry,
                                    .on_client_freed = on_client_freed,
                                    .planning = {.mailbox = &worker->mailbox, .workers = workers}};
    if (uv_loop_init(&worker->loop) != 0)
        return false;
    job_open_mailbox(&worker->mailbox, &worker->loop);
    uv_timer_init(&worker->loop, &worker->deadline);
    uv_timer_init(&worker->loop, &worker->clients.watch);
    worker->deadline.data = worker;
    return job_start_thread(&worker->thread, "worker", run, worker);
}

static void on_arrival(Job *job) {
    Arrival *arrival = (Arrival *)job;
    pump_add_client(&arrival->worker->clients, arrival->fd, &arrival->peer);
    free(arrival);
}

void worker_adopt(Worker *worker, int fd, const Address *peer) {
    Arrival *arrival = memory_alloc(sizeof *arrival);
    *arrival = (Arrival){{.done = on_arrival, .reply = &worker->mailbox}, worker, fd, *peer};
    worker->load++;
    job_finish(&arrival->job);
}

static void on_deadline(uv_timer_t *timer) {
    Worker *worker = timer->data;
    pump_close_all(&worker->clients);
}

static void on_drain(Job *job) {
    Drain *drain = (Drain *)job;
    Worker *worker = drain->worker;
    worker->stopped = drain->stopped;
    uv_timer_start(&worker->deadline, on_deadline, (uint64_t)drain->timeout, 0);
    pump_drain(&worker->clients);
    stop_if_drained(worker);
    free(drain);
}

void worker_drain(Worker *worker, int64_t timeout, Job *stopped) {
    Drain *drain = memory_alloc(sizeof *drain);
    *drain = (Drain){{.done = on_drain, .reply = &worker->mailbox}, worker, timeout, stopped};
    job_finish(&drain->job);
}

void worker_join(Worker *worker) {
    pthread_join(worker->thread, NULL);
}
