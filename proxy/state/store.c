// A store's pool of connections, and the frame of each transaction.
#include "proxy/state/store.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"
#include "proxy/state/format.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    STALL_MARGIN_MS = 50 // a server's own timeout may end a call so much before its deadline
};

struct Store {
    atomic_int references;
    Arena arena;
    const StoreEngine *engine;
    const char *location, *place;
    atomic_bool may_create, failing, stalled;

    pthread_mutex_t lock; // for the rest
    pthread_cond_t freed;
    StoreLink **idle;
    int idle_count, busy_count;
};

Store *store_new(const char *location, StoreOpening opening, Error *error) {
    Store *store = memory_alloc(sizeof *store);
    bool is_url =
        text_starts_with(location, "postgres://") || text_starts_with(location, "postgresql://");
    store->references = 1;
    store->engine = is_url ? &postgres_store : &sqlite_store;
    store->location = arena_strdup(&store->arena, location);
    store->may_create = opening == STORE_CREATE;
    store->idle = ARENA_ARRAY(&store->arena, StoreLink *, store->engine->max_links);
    pthread_mutex_init(&store->lock, NULL);
    pthread_cond_init(&store->freed, NULL);
    store->place = store->engine->describe(&store->arena, location, error);
    if (store->place)
        return store;
    store_release(store);
    return NULL;
}

Store *store_retain(Store *store) {
    store->references++;
    return store;
}

void store_release(Store *store) {
    if (!store || --store->references > 0)
        return;
    for (int i = 0; i < store->idle_count; i++)
        store->engine->close(store->idle[i]);
    pthread_cond_destroy(&store->freed);
    pthread_mutex_destroy(&store->lock);
    arena_free(&store->arena);
    free(store);
}

const char *store_place(const Store *store) {
    return store->place;
}

// Waits for the right to use a connection. `*link` is an idle one, or NULL if one must be opened.
static bool take_turn(Store *store, int64_t deadline, StoreLink **link) {
    struct timespec until = store_time_in(store_time_left(deadline));
    pthread_mutex_lock(&store->lock);
    while (store->busy_count == store->engine->max_links)
        if (pthread_cond_clockwait(&store->freed, &store->lock, CLOCK_MONOTONIC, &until))
            break;
    bool taken = store->busy_count < store->engine->max_links;
    store->busy_count += taken;
    *link = taken && store->idle_count ? store->idle[--store->idle_count] : NULL;
    pthread_mutex_unlock(&store->lock);
    return taken;
}

static void end_turn(Store *store, StoreLink *link) {
    pthread_mutex_lock(&store->lock);
    if (link)
        store->idle[store->idle_count++] = link;
    store->busy_count--;
    pthread_cond_signal(&store->freed);
    pthread_mutex_unlock(&store->lock);
}

// After a failure, closes the link, which undoes its transaction.
static bool keep_link(Transaction *transaction) {
    if (transaction->link && error_is_set(transaction->error)) {
        transaction->engine->close(transaction->link);
        transaction->link = NULL;
    }
    return transaction->link != NULL;
}

static bool begin(Transaction *transaction, StoreAccess access) {
    return transaction->engine->begin(transaction->link, access, transaction->deadline,
                                      transaction->error);
}

static bool commit(Transaction *transaction) {
    transaction_run(transaction, "COMMIT", "");
    return keep_link(transaction);
}

static bool open_link(Store *store, Transaction *transaction) {
    bool create = store->may_create;
    transaction->link =
        store->engine->open(store->location, create, transaction->deadline, transaction->error);
    bool is_current =
        transaction->link && begin(transaction, STORE_READ) && format_inspect(transaction);
    if (!is_current && commit(transaction) && begin(transaction, STORE_WRITE))
        format_migrate(transaction, create);
    if (!commit(transaction))
        return false;
    store->may_create = false;
    return true;
}

static bool begin_checked(Transaction *transaction, StoreAccess access) {
    if (begin(transaction, access))
        format_check(transaction);
    return keep_link(transaction);
}

// An idle connection may have been lost long ago, so its failure is no reason to give up.
static bool start(Store *store, Transaction *transaction, StoreAccess access) {
    if (transaction->link && begin_checked(transaction, access))
        return true;
    if (store_clock() >= transaction->deadline)
        return error_set(transaction->error, SQLSTATE_STATE,
                         "it was busy for all of state_timeout");
    error_clear(transaction->error);
    return open_link(store, transaction) && begin_checked(transaction, access);
}

static Transaction transaction_for(StoreCall *call) {
    return (Transaction){.engine = call->store->engine,
                         .arena = call->arena,
                         .error = &call->error,
                         .deadline = call->deadline};
}

static bool finish(StoreCall *call) {
    return !error_is_set(&call->error) ||
           error_prefix(&call->error, "cannot use the state in %s: ", call->store->place);
}

bool store_transact(StoreCall *call, StoreAccess access, StoreWork *work, void *data) {
    Store *store = call->store;
    Transaction transaction = transaction_for(call);
    error_clear(&call->error);
    if (store_clock() >= call->deadline || !take_turn(store, call->deadline, &transaction.link)) {
        error_set(&call->error, SQLSTATE_STATE, "it was busy for all of state_timeout");
    } else {
        if (start(store, &transaction, access))
            work(&transaction, data);
        commit(&transaction);
        end_turn(store, transaction.link);
    }
    store->stalled =
        error_is_set(&call->error) && store_time_left(call->deadline) <= STALL_MARGIN_MS;
    return finish(call);
}

bool store_is_stalled(const Store *store) {
    return store->stalled;
}

void store_report(const StoreCall *call) {
    bool failed = error_is_set(&call->error);
    metrics_add(METRIC_STATE_FAILURES, failed);
    if (atomic_exchange(&call->store->failing, failed) == failed)
        return;
    if (failed)
        log_problem(LOG_LEVEL_ERROR, "statements that need the state are refused: ", &call->error);
    else
        log_info("the state in %s can be used again", call->store->place);
}

bool store_inspect(StoreCall *call) {
    const Store *store = call->store;
    const StoreEngine *engine = store->engine;
    Transaction transaction = transaction_for(call);
    if (!engine->is_absent || !engine->is_absent(store->location, &call->error))
        transaction.link = engine->open(store->location, false, call->deadline, &call->error);
    if (transaction.link && begin(&transaction, STORE_READ))
        format_inspect(&transaction);
    if (transaction.link)
        engine->close(transaction.link);
    return finish(call);
}
