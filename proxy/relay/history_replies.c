#include "proxy/relay/history_replies.h"

#include "base/text.h"
#include "proxy/relay/cursors.h"
#include "proxy/relay/held_rows.h"
#include "proxy/relay/history_jobs.h"
#include "proxy/relay/history_needs.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/split.h"
#include "proxy/relay/token.h"

#include <string.h>

enum {
    MIN_MARK_AGE = 10 // so that a tiny interval cannot turn each reply into a write
};

static Vec marks_of(const Client *client, const Pending *pending, Arena *arena) {
    const PlanStep *own = command_step(pending->command, pending->step), *step = own;
    if (step && step->step.kind == STEP_EXECUTE)
        step = command_step(prepared_target(client, step), 0);
    else if (step && step->step.kind == STEP_PREPARE && !pending->command->by_sql)
        step = NULL;
    Vec marks = {0};
    history_needs_add_marks(arena, own, step, &marks);
    if (step && step->step.history.cursor_use == CURSOR_FETCHED)
        cursors_add_marks(client, step->step.history.cursor, arena, &marks);
    return marks;
}

// Returns false if the reply must wait for that. A token that has expired meanwhile names no task,
// and such a mark is seen by all the login's tasks.
static bool mark_again(Client *client, Pending *pending, int64_t now) {
    Arena arena = {0};
    Task task;
    history_needs_task(client, token_of_reply(client), &task, &(Error){0});
    Consultation *consultation = NULL;
    int64_t grain = HISTORY_MAX_LEASE, lease;
    Vec marks = marks_of(client, pending, &arena);
    VEC_EACH (const Tracked, mark, marks) {
        grain = history_grain(mark->lookback) < grain ? history_grain(mark->lookback) : grain;
        if (history_jobs_is_leased(client, &task, mark, now, &lease))
            continue;
        consultation = consultation ?: history_jobs_new(client, &task);
        consultation_mark(consultation, mark->relation, lease);
    }
    arena_free(&arena);
    pending->marked_until = now + grain;
    pending->marked_step = pending->step;
    if (consultation)
        history_jobs_mark_again(client, consultation);
    return !consultation;
}

static bool keep_marked(Client *client, Pending *pending) {
    int64_t now = store_clock();
    bool is_due = now > pending->marked_until + MIN_MARK_AGE ||
                  (pending->marked_step >= 0 && pending->marked_step != pending->step);
    return !is_due || mark_again(client, pending, now);
}

// The number at the end of a CommandComplete, or -1.
static int64_t count_in(const Frame *complete) {
    Reader reader = wire_reader(complete);
    const char *count = strrchr(wire_get_text(&reader), ' ');
    return count && count[1] && !count[1 + strspn(count + 1, "0123456789")]
               ? strtoll(count, NULL, 10)
               : -1;
}

// A statement that fails has written nothing, and neither has a later one of its message. A session
// that ends may have committed first, so then the count is lost.
static bool settle(Client *client, Pending *pending, const Frame *frame) {
    Consultation *consultation = pending->consultation;
    bool fails = frame->type == 'E' &&
                 !text_among(wire_field(frame, 'V') ?: wire_field(frame, 'S'), "FATAL PANIC");
    if (!fails && (frame->type != 'C' || pending->step != consultation->write_step))
        return true;
    int64_t rows = fails ? 0 : count_in(frame);
    pending->consultation = NULL;
    if (rows < 0)
        consultation_free(consultation, true);
    else
        history_jobs_settle(client, consultation, rows);
    return rows < 0;
}

bool history_replies_admit(Client *client, Pending *pending, const Frame *frame) {
    if (pending->marked_until && memchr("DdCs", frame->type, 4) && !keep_marked(client, pending))
        return false;
    bool is_whole = frame->size == WIRE_HEADER_SIZE + frame->body_size;
    return !pending->consultation || !pending->consultation->write || !is_whole ||
           settle(client, pending, frame);
}

void history_replies_note_done(Client *client, const Pending *pending) {
    cursors_note_done(client, pending);
    StatementEntry *portal = pending->proves_portal
                                 ? statement_table_find(&client->portals, client->history.portal)
                                 : NULL;
    if (portal)
        portal->has_run = true;
}

void history_replies_note_idle(Client *client) {
    cursors_drop(client, false);
    held_rows_drop(client);
}

void history_replies_free(Client *client) {
    cursors_drop(client, true);
    held_rows_drop(client);
    split_free(client);
}
