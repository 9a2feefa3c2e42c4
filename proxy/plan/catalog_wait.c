#include "proxy/plan/catalog_wait.h"

#include "base/memory.h"

#include <stdlib.h>

enum {
    TICK_MS = 50
};

typedef struct CatalogWait {
    Refresh refresh;
    uv_timer_t timer;
    Database *database;
    CatalogWaiter waiter;
    uint64_t began;
} CatalogWait;

static void on_timer_closed(uv_handle_t *timer) {
    free(timer->data);
}

static void end(CatalogWait *wait, WaitOutcome outcome) {
    uv_close((uv_handle_t *)&wait->timer, on_timer_closed);
    wait->waiter.on_end(wait->waiter.data, outcome);
}

static void on_checked(Job *job) {
    CatalogWait *wait = (CatalogWait *)job;
    end(wait, !wait->refresh.succeeded   ? WAIT_OUTCOME_FAILED
              : wait->refresh.only_names ? WAIT_OUTCOME_NAMES_CHECKED
                                         : WAIT_OUTCOME_CHECKED);
}

static void on_tick(uv_timer_t *timer) {
    CatalogWait *wait = timer->data;
    int64_t waited = (int64_t)(uv_now(timer->loop) - wait->began);
    WaitOutcome outcome = wait->waiter.on_tick(wait->waiter.data, waited);
    if (outcome == WAIT_OUTCOME_PENDING && waited >= wait->database->timeout)
        outcome = WAIT_OUTCOME_FAILED;
    if (outcome != WAIT_OUTCOME_PENDING && database_withdraw(wait->database, &wait->refresh))
        end(wait, outcome);
}

void catalog_wait_start(Database *database, Vec names, CatalogWaiter waiter) {
    uv_loop_t *loop = waiter.mailbox->wake.loop;
    CatalogWait *wait = memory_alloc(sizeof *wait);
    *wait = (CatalogWait){.refresh.job = {.done = on_checked, .reply = waiter.mailbox},
                          .refresh.names = names,
                          .database = database,
                          .waiter = waiter,
                          .began = uv_now(loop)};
    uv_timer_init(loop, &wait->timer);
    wait->timer.data = wait;
    uv_timer_start(&wait->timer, on_tick, TICK_MS, TICK_MS);
    database_refresh(database, &wait->refresh);
}
