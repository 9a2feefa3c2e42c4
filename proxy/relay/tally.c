#include "proxy/relay/tally.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

static void forget_held(Tally *tally) {
    command_release(tally->held_command);
    tally->held_command = NULL;
    tally->held_rows = 0;
    tally->held_nanoseconds = 0;
    buf_free(&tally->held);
}

static void write_held(Tally *tally) {
    if (tally->held.length)
        audit_write_line(&tally->held);
    forget_held(tally);
}

// The count that ends a command tag, as in "INSERT 0 3", or AUDIT_NO_ROWS.
static int64_t count_in(const char *tag) {
    const char *last = strrchr(tag, ' ');
    char *end = NULL;
    int64_t count = last ? strtoll(last, &end, 10) : 0;
    return last && end != last && !*end ? count : AUDIT_NO_ROWS;
}

// A tag counts only the last part of a portal, and SHOW and EXPLAIN have rows but no count.
static int64_t rows_of(const Tally *tally, const char *tag) {
    int64_t counted = count_in(tag);
    if (text_starts_with(tag, "MOVE"))
        return AUDIT_NO_ROWS;
    return tally->rows_passed || tally->held_rows ? tally->held_rows + tally->rows_passed : counted;
}

// ROLLBACK TO has the tag of a ROLLBACK, but its transaction goes on. AND CHAIN begins the next.
static bool ends_transaction(const Pending *pending, const char *tag) {
    const PlanStep *step = command_step(pending->command, pending->step);
    return text_among(tag, "COMMIT ROLLBACK") && step &&
           step->step.change.effects & (SESSION_ENDS | SESSION_CHAINS);
}

void tally_statement(Tally *tally, const Pending *pending, const Frame *ending, AuditEvent *event) {
    static _Atomic uint64_t connections;
    if (!pending->resumes_portal || pending->command != tally->held_command)
        write_held(tally);
    // In a pipeline, a statement's time begins when the one before it has ended.
    uint64_t now = uv_hrtime();
    uint64_t began = pending->sent > tally->last_line ? pending->sent : tally->last_line;
    const char *tag = ending && ending->type == 'C' ? ending->body : "";
    if (!tally->connection)
        tally->connection = ++connections;
    event->connection = tally->connection;
    event->transaction = tally->transactions + 1;
    event->rows = rows_of(tally, tag);
    event->nanoseconds = tally->held_nanoseconds + (pending->sent ? now - began : 0);
    forget_held(tally);
    tally->last_line = now;
    tally->rows_passed = 0;
    tally->transaction_has_line = true;
    if (ending && ending->type == 's') {
        audit_format(event, &tally->held);
        tally->held_command = command_retain(pending->command);
        tally->held_rows = event->rows;
        tally->held_nanoseconds = event->nanoseconds;
    } else {
        audit_write(event);
    }
    if (ends_transaction(pending, tag))
        tally_end_transaction(tally);
}

void tally_end_transaction(Tally *tally) {
    if (!tally->transaction_has_line)
        return;
    write_held(tally);
    tally->transactions++;
    tally->transaction_has_line = false;
}
