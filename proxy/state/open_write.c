#include "proxy/state/open_write.h"

#include "base/map.h"
#include "base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>

enum {
    PROLONG_MS = 500
};

struct OpenWrite {
    MapEntry link;   // in `writes.under_way`, by the reservation's id
    OpenWrite *next; // in `writes.owed`
    Arena arena;
    Store *store;
    int64_t timeout;
    Task task;
    Reservation reservation;
    int64_t rows;      // once it is owed
    int64_t prolonged; // when its reservation was last made or prolonged
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool woken;
    Map under_way;
    OpenWrite *owed;
} writes = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

OpenWrite *open_write_new(Store *store, int64_t timeout, const Task *task, Vec relations) {
    OpenWrite *write = memory_alloc(sizeof *write);
    Arena *arena = &write->arena;
    write->store = store_retain(store);
    write->timeout = timeout;
    write->prolonged = store_clock();
    write->task = (Task){arena_strdup(arena, task->database), arena_strdup(arena, task->login),
                         arena_strdup(arena, task->name)};
    write->reservation.relations = history_copy_tracked(arena, relations);
    int64_t *id = &write->reservation.id;
    while (getrandom(id, sizeof *id, 0) != sizeof *id || !*id)
        continue;
    pthread_mutex_lock(&writes.lock);
    map_link(&writes.under_way, &write->link, id, sizeof *id, write);
    pthread_mutex_unlock(&writes.lock);
    return write;
}

const Reservation *open_write_reservation(const OpenWrite *write) {
    return &write->reservation;
}

bool open_write_is_under_way(int64_t id) {
    pthread_mutex_lock(&writes.lock);
    bool found = map_get_bytes(&writes.under_way, &id, sizeof id) != NULL;
    pthread_mutex_unlock(&writes.lock);
    return found;
}

static void free_write(OpenWrite *write) {
    store_release(write->store);
    arena_free(&write->arena);
    free(write);
}

void open_write_drop(OpenWrite *write) {
    pthread_mutex_lock(&writes.lock);
    map_unlink(&writes.under_way, &write->link);
    pthread_mutex_unlock(&writes.lock);
    free_write(write);
}

void open_write_owe(OpenWrite *write, int64_t rows) {
    write->rows = rows;
    pthread_mutex_lock(&writes.lock);
    map_unlink(&writes.under_way, &write->link);
    write->next = writes.owed;
    writes.owed = write;
    pthread_mutex_unlock(&writes.lock);
    open_write_wake();
}

static bool store_count(const OpenWrite *write, int64_t rows, int64_t deadline) {
    Arena arena = {0};
    StoreCall call = {.store = write->store, .arena = &arena, .deadline = deadline};
    bool stored = history_settle(&call, &write->task, &write->reservation, rows);
    store_report(&call);
    arena_free(&arena);
    return stored;
}

void open_write_settle(OpenWrite *write, int64_t rows, int64_t deadline) {
    if (store_count(write, rows, deadline))
        open_write_drop(write);
    else
        open_write_owe(write, rows);
}

// After one failure, the others of that store are not tried, since each could take all its time.
static void pay_owed(void) {
    pthread_mutex_lock(&writes.lock);
    OpenWrite *owed = writes.owed;
    writes.owed = NULL;
    pthread_mutex_unlock(&writes.lock);
    const Store *failed = NULL;
    for (OpenWrite *write = owed, *next; write; write = next) {
        next = write->next;
        if (write->store != failed &&
            store_count(write, write->rows, store_clock() + write->timeout)) {
            free_write(write);
            continue;
        }
        failed = write->store;
        pthread_mutex_lock(&writes.lock);
        write->next = writes.owed;
        writes.owed = write;
        pthread_mutex_unlock(&writes.lock);
    }
}

// Sets up the call for a write that has not been prolonged since `before`, and returns its id, or
// 0.
static int64_t take_slow_write(int64_t before, StoreCall *call) {
    int64_t id = 0;
    pthread_mutex_lock(&writes.lock);
    MAP_EACH (entry, writes.under_way) {
        OpenWrite *write = entry->value;
        if (write->prolonged >= before)
            continue;
        write->prolonged = store_clock();
        *call = store_call(store_retain(write->store), call->arena, write->timeout);
        id = write->reservation.id;
        break;
    }
    pthread_mutex_unlock(&writes.lock);
    return id;
}

void open_write_tend(void) {
    pay_owed();
    Arena arena = {0};
    StoreCall call = {.arena = &arena};
    int64_t before = store_clock() - PROLONG_MS;
    for (int64_t id; !error_is_set(&call.error) && (id = take_slow_write(before, &call));) {
        history_prolong(&call, id);
        store_report(&call);
        store_release(call.store);
    }
    arena_free(&arena);
}

void open_write_await(int64_t milliseconds) {
    struct timespec until = store_time_in(milliseconds);
    pthread_mutex_lock(&writes.lock);
    while (!writes.woken)
        if (pthread_cond_clockwait(&writes.wake, &writes.lock, CLOCK_MONOTONIC, &until))
            break;
    writes.woken = false;
    pthread_mutex_unlock(&writes.lock);
}

void open_write_wake(void) {
    pthread_mutex_lock(&writes.lock);
    writes.woken = true;
    pthread_cond_signal(&writes.wake);
    pthread_mutex_unlock(&writes.lock);
}

void open_write_free_all(void) {
    for (OpenWrite *write; (write = writes.owed);) {
        writes.owed = write->next;
        free_write(write);
    }
    map_free(&writes.under_way);
}
