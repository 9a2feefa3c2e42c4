#include "proxy/state/consultation.h"

#include "base/memory.h"
#include "base/text.h"

#include <stdlib.h>

enum {
    MAX_PAUSE_MS = 20
};

Consultation *consultation_new(Store *store, int64_t timeout, const Task *task, Mailbox *reply) {
    Consultation *consultation = memory_alloc(sizeof *consultation);
    Arena *arena = &consultation->arena;
    consultation->job = (Job){.reply = reply, .lane = JOB_LANE_STATE};
    consultation->store = store_retain(store);
    consultation->timeout = timeout;
    consultation->give_up = store_clock() + timeout;
    consultation->request.is_under_way = open_write_is_under_way;
    consultation->request.task =
        (Task){arena_strdup(arena, task->database), arena_strdup(arena, task->login),
               arena_strdup(arena, task->name)};
    return consultation;
}

const HistoryQuestion *consultation_answer(const Consultation *consultation,
                                           const Supplied *question) {
    int64_t interval = history_interval(question);
    VEC_EACH (const HistoryQuestion, asked, consultation->request.questions)
        if (asked->counts_rows == (question->kind == SUPPLY_ROWS_WRITTEN) &&
            asked->interval == interval &&
            text_equal(asked->relation, question->arguments.items[HISTORY_RELATION]))
            return asked;
    return NULL;
}

void consultation_ask(Consultation *consultation, const Supplied *question) {
    if (consultation_answer(consultation, question))
        return;
    Arena *arena = &consultation->arena;
    HistoryQuestion asked = {.counts_rows = question->kind == SUPPLY_ROWS_WRITTEN,
                             .relation =
                                 arena_strdup(arena, question->arguments.items[HISTORY_RELATION]),
                             .interval = history_interval(question)};
    vec_push(arena, &consultation->request.questions, arena_copy(arena, &asked, sizeof asked));
}

void consultation_mark(Consultation *consultation, const char *relation, int64_t lease) {
    Arena *arena = &consultation->arena;
    HistoryMark mark = {arena_strdup(arena, relation), lease};
    vec_push(arena, &consultation->request.marks, arena_copy(arena, &mark, sizeof mark));
}

void consultation_reserve(Consultation *consultation, Vec relations) {
    consultation->write = open_write_new(consultation->store, consultation->timeout,
                                         &consultation->request.task, relations);
    consultation->request.reservation = open_write_reservation(consultation->write);
}

static void run_request(Job *job) {
    Consultation *consultation = (Consultation *)job;
    Arena rows = {0};
    StoreCall call = {.store = consultation->store,
                      .arena = &rows,
                      .deadline = consultation->asked + consultation->timeout};
    HistoryRequest *request = &consultation->request;
    bool done = history_consult(&call, request);
    store_report(&call);
    bool is_late = store_clock() >= consultation->give_up;
    consultation->state = !done                  ? CONSULTATION_FAILED
                          : !request->held_up_by ? CONSULTATION_DONE
                          : is_late              ? CONSULTATION_TIMED_OUT
                                                 : CONSULTATION_DUE;
    request->held_up_by = consultation->state == CONSULTATION_TIMED_OUT
                              ? arena_strdup(&consultation->arena, request->held_up_by)
                              : NULL;
    arena_free(&rows);
}

static void free_timer(uv_handle_t *timer) {
    free(timer);
}

static void on_pause_over(uv_timer_t *timer) {
    Consultation *consultation = timer->data;
    uv_close((uv_handle_t *)timer, free_timer);
    consultation->on_return(consultation);
}

// A request that is held up pauses on the loop. On a thread, a few of them could keep the very
// write that they wait for from being settled.
static void on_request_done(Job *job) {
    Consultation *consultation = (Consultation *)job;
    if (consultation->state != CONSULTATION_DUE) {
        consultation->on_return(consultation);
        return;
    }
    uv_timer_t *timer = memory_alloc(sizeof *timer);
    uv_timer_init(job->reply->wake.loop, timer);
    timer->data = consultation;
    consultation->pauses += consultation->pauses < MAX_PAUSE_MS;
    uv_timer_start(timer, on_pause_over, (uint64_t)consultation->pauses, 0);
}

void consultation_run(Consultation *consultation) {
    consultation->state = CONSULTATION_RUNNING;
    consultation->asked = store_clock();
    consultation->job.run = run_request;
    consultation->job.done = on_request_done;
    job_submit(&consultation->job);
}

static void run_settlement(Job *job) {
    Consultation *consultation = (Consultation *)job;
    open_write_settle(consultation->write, consultation->rows,
                      consultation->asked + consultation->timeout);
    consultation->write = NULL;
}

static void on_settled(Job *job) {
    Consultation *consultation = (Consultation *)job;
    consultation->on_return(consultation);
}

void consultation_settle(Consultation *consultation, int64_t rows) {
    consultation->rows = rows;
    consultation->asked = store_clock();
    consultation->request.reservation = NULL;
    consultation->job.run = run_settlement;
    consultation->job.done = on_settled;
    job_submit(&consultation->job);
}

void consultation_free(Consultation *consultation, bool ran) {
    if (!consultation)
        return;
    if (consultation->write && !ran && consultation->request.may_be_stored)
        open_write_owe(consultation->write, 0);
    else if (consultation->write)
        open_write_drop(consultation->write);
    store_release(consultation->store);
    arena_free(&consultation->arena);
    free(consultation);
}
