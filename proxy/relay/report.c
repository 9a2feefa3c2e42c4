#include "proxy/relay/report.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/approval/subject.h"
#include "proxy/observe/audit.h"
#include "proxy/observe/recent_stops.h"
#include "proxy/relay/approval_stop.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/supply.h"
#include "proxy/relay/token.h"
#include "proxy/relay/verdict_column.h"
#include "rewriter/redact.h"

#include <stdlib.h>
#include <string.h>

// The fields in the order in which the backend sends them.
static const char field_order[] = "SVCMDHPpqWstcdnFLR";

const PlanStep *report_running_step(const Client *client, const Pending *pending) {
    const PlanStep *step =
        pending->may_be_cursor ? NULL : command_step(pending->command, pending->step);
    const Command *target = prepared_target(client, step);
    return target ? command_step(target, 0) : step;
}

bool report_runs_query(const Pending *pending) {
    const PlanStep *step = command_step(pending->command, pending->step);
    return step && (step->step.kind != STEP_PREPARE || pending->command->by_sql);
}

static void end_observation(Client *client, const Pending *pending, const Frame *ending,
                            Buf *json) {
    VerdictsEnd end = !ending               ? VERDICTS_FAILED
                      : ending->type == 's' ? VERDICTS_SUSPENDED
                                            : VERDICTS_COMPLETE;
    verdicts_end(&client->verdicts, pending, verdict_column_observation(client, pending), end,
                 json);
}

// Counts a statement's outcome, and writes its line in the audit log.
// The caller has put into `event` what only it knows. `ending` is as for tally_statement().
static void record_outcome(Client *client, const Pending *pending, const Frame *ending,
                           AuditEvent event) {
    if (!ending || !pending->resumes_portal)
        metrics_add(METRIC_STATEMENTS + event.outcome, 1);
    Buf observed = {0};
    end_observation(client, pending, ending, audit_is_on() ? &observed : NULL);
    event.observed = observed.data;
    if (!audit_is_on()) {
        client->tally.rows_passed = 0;
        return;
    }
    const Command *command = pending->command;
    const PlanStep *own = command_step(command, pending->step);
    const PlanStep *running =
        prepared_target(client, own) ? report_running_step(client, pending) : own;
    event.user = client->connection.user;
    event.sub = jwt_claim(token_of_reply(client), "sub");
    event.task = jwt_claim(token_of_reply(client), "task");
    event.address = client->connection.address;
    event.database = client->connection.database->name;
    event.statement = "";
    event.policies = running ? running->policies : "[]";
    event.snapshot = command ? command->plan->snapshot_id : client->planner.snapshot_id;
    if (own && own->redacted) {
        event.statement = own->redacted;
        event.statement_length = strlen(own->redacted);
    } else if (command && own && command->plan->audits_literals) {
        bool whole = command->by_sql || !command->plan->several;
        event.statement = command->body.data + (whole ? 0 : own->step.start);
        event.statement_length = whole ? command->length : (size_t)own->step.length;
    }
    tally_statement(&client->tally, pending, ending, &event);
    buf_free(&observed);
}

void report_success(Client *client, const Pending *pending, const Frame *ending) {
    const PlanStep *step = report_running_step(client, pending);
    if (!step)
        step = command_step(pending->command, pending->step);
    Outcome outcome = step && step->step.governed ? OUTCOME_ENFORCED : OUTCOME_PASSED;
    record_outcome(client, pending, ending, (AuditEvent){.outcome = outcome});
}

void report_lost(Client *client) {
    for (const Pending *pending; (pending = pending_first(&client->pending));) {
        if ((pending->type == 'Q' || pending->type == 'E') && !pending->internal_query &&
            pending->state != PENDING_FAILED && command_step(pending->command, pending->step))
            record_outcome(client, pending, NULL, (AuditEvent){.outcome = OUTCOME_LOST});
        pending_pop(&client->pending, false);
    }
    tally_end_transaction(&client->tally);
    verdicts_flush(&client->verdicts);
}

// What follows "pgweir: refused: " in an error's message, or NULL if it is no refusal.
static const char *refusal_reason(const char *message) {
    static const char start[] = "pgweir: refused: ";
    return text_starts_with(message, start) ? message + strlen(start) : NULL;
}

// The policy that an error of the proxy's own names as having stopped the statement, or NULL.
static const char *stopping_policy(Arena *arena, const char *message) {
    static const char start[] = "pgweir: stopped by policy \"";
    const char *name = text_starts_with(message, start) ? message + strlen(start) : NULL;
    return name && *name ? arena_strndup(arena, name, strlen(name) - 1) : NULL;
}

static void read_report(const Frame *frame, Report *report) {
    *report = (Report){0};
    Reader reader = wire_reader(frame);
    for (char code; (code = wire_get8(&reader));)
        report->fields[code & 0x7f] = wire_get_text(&reader);
}

static void send_report(Client *client, char type, const Report *report) {
    Buf *out = stream_output(&client->connection.front);
    size_t begun = wire_begin(out, type);
    for (const char *code = field_order; *code; code++)
        if (report->fields[(int)*code]) {
            buf_add_char(out, *code);
            if (*code == 'P' && client->history.split.state == SPLIT_RUNNING) { // in the whole text
                buf_printf(out, "%ld%c",
                           strtol(report->fields['P'], NULL, 10) + client->history.split.characters,
                           0);
                continue;
            }
            wire_put_text(out, report->fields[(int)*code]);
        }
    buf_add_char(out, '\0');
    wire_end(out, begun);
}

static void log_original(const Client *client, const Frame *frame) {
    const char *detail = wire_field(frame, 'D');
    log_info("client %s at %s: withheld %s %s: %.2000s%s%.2000s", client->connection.user,
             client->connection.address, frame->type == 'E' ? "error" : "notice",
             wire_field(frame, 'C') ?: "", wire_field(frame, 'M') ?: "", detail ? ". " : "",
             detail ? detail : "");
}

// The error that the proxy found in the statement, if the backend's is that of its stand-in. Which
// statement failed is known by counting replies, so nothing that a client writes can pass for it.
static const Error *own_error(const Pending *pending, const Frame *frame) {
    const PlanStep *step = pending ? command_step(pending->command, pending->step) : NULL;
    if (!step || !step->error)
        return NULL;
    bool aborted = text_equal(wire_field(frame, 'C'), "25P02");
    return aborted && !pending->command->plan->fails_even_if_aborted ? NULL : step->error;
}

static void send_failure(Client *client, const Pending *pending, const Error *error) {
    const Plan *plan = pending->command->plan;
    Arena arena = {0};
    Report report = {{['S'] = "ERROR",
                      ['V'] = "ERROR",
                      ['C'] = error->sqlstate,
                      ['M'] = error->message,
                      ['D'] = error->detail[0] ? error->detail : NULL,
                      ['H'] = error->hint[0] ? error->hint : NULL,
                      ['R'] = plan->routine}};
    if (error->position && !pending->command->by_sql)
        report.fields['P'] = arena_printf(&arena, "%d", error->position);
    send_report(client, 'E', &report);
    const char *reason = refusal_reason(error->message);
    const char *policy = stopping_policy(&arena, error->message);
    Outcome outcome = reason ? OUTCOME_REFUSED : policy ? OUTCOME_STOPPED : OUTCOME_FAILED;
    record_outcome(client, pending, NULL,
                   (AuditEvent){.outcome = outcome,
                                .sqlstate = error->sqlstate,
                                .stopped_by = policy,
                                .reason = reason});
    arena_free(&arena);
    log_debug("client %s at %s: %s", client->connection.user, client->connection.address,
              error->message);
}

// Turns the position of an error in the rewritten SQL into one in the client's text, or drops it.
static void map_position(Arena *arena, const Client *client, const Pending *pending,
                         Report *report) {
    const Command *command = pending->command;
    if (!report->fields['P'])
        return;
    const Command *target = prepared_target(client, command_step(command, pending->step));
    int position = 0;
    if (command && !command->by_sql &&
        !(target && target->plan->output && command_step(target, 0)->step.governed))
        position = command_position(command, (int)strtol(report->fields['P'], NULL, 10));
    report->fields['P'] = position ? arena_printf(arena, "%d", position) : NULL;
}

// Whether an error or notice may quote a value that a policy protects.
static bool needs_redaction(const Client *client, const Pending *pending, const Report *report) {
    const PlanStep *running = pending ? report_running_step(client, pending) : NULL;
    if (client->connection.lets_pass && !(running && running->step.redacted))
        return false;
    if (!running || running->step.redacted)
        return pending != NULL;
    // The last statement of a message also commits the others, so it can fail for their deferred
    // constraints.
    return client->ran_redacted && pending->type != 'P' &&
           (pending->type == 'Q' ? !command_step(pending->command, pending->step + 1)
                                 : text_starts_with(report->fields['C'] ?: "", "23"));
}

static RedactPhase phase_of(const Pending *pending) {
    if (pending->type == 'P' || pending->type == 'D')
        return REDACT_PARSING;
    if (pending->type == 'B')
        return REDACT_PLANNING;
    const PlanStep *own = command_step(pending->command, pending->step);
    if (pending->type != 'Q' || !own || pending->state != PENDING_WAITING)
        return REDACT_RUNNING;
    // A PREPARE runs nothing, but the message's last statement commits the earlier ones.
    if (own->step.kind == STEP_PREPARE && pending->command->plan->step_count == 1)
        return REDACT_PARSING;
    return own->step.only_selects ? REDACT_PLANNING : REDACT_RUNNING;
}

static void add_texts(Arena *arena, const Command *command, Vec *texts) {
    if (!command)
        return;
    Buf sent = {0};
    command_render(command, &sent);
    vec_push(arena, texts, command->body.data);
    vec_push(arena, texts, buf_finish(&sent, arena));
}

static RedactOrigin origin_of(Arena *arena, const Client *client, const Pending *pending,
                              const Snapshot *snapshot) {
    const PlanStep *running = report_running_step(client, pending);
    const Command *target = prepared_target(client, command_step(pending->command, pending->step));
    RedactOrigin origin = {.rewriter = snapshot->rewriter,
                           .step = running && running->step.redacted ? &running->step : NULL,
                           .phase = phase_of(pending)};
    add_texts(arena, pending->command, &origin.texts);
    add_texts(arena, target, &origin.texts);
    // A statement such as FETCH or COMMIT runs the markers of another.
    const Command *command = target ? target : pending->command;
    if (command && running && (running->step.governed || !running->step.redacted))
        origin.tag = &command->plan->tag;
    return origin;
}

static void remember_stop(const Client *client, const Pending *pending, const char *policy) {
    const char *sql = pending->command ? pending->command->body.data : "";
    Slice text = subject_next_text(&(TextCursor){.at = sql}, pending->step);
    RecentStop stop = {.database = client->connection.database->name,
                       .login = client->connection.user,
                       .task = jwt_claim(token_of_reply(client), "task"),
                       .policy = policy,
                       .statement = text.bytes};
    recent_stops_add(&stop, text.length);
}

// The rewritten SQL can end with a refusal too, and so can the translation for another engine.
static void record_error(Client *client, const Pending *pending, const Report *report,
                         RedactResult result, const char *policy, const char *ticket) {
    const char *sqlstate = report->fields['C'];
    const char *reason =
        text_equal(sqlstate, SQLSTATE_REFUSED) ? refusal_reason(report->fields['M'] ?: "") : NULL;
    Outcome outcome = reason                     ? OUTCOME_REFUSED
                      : result == REDACT_STOPPED ? OUTCOME_STOPPED
                                                 : OUTCOME_FAILED;
    if (policy && recent_stops_is_on())
        remember_stop(client, pending, policy);
    record_outcome(client, pending, NULL,
                   (AuditEvent){.outcome = outcome,
                                .sqlstate = sqlstate,
                                .stopped_by = policy,
                                .ticket = ticket,
                                .reason = reason});
}

bool report_admit_error(Client *client, Pending *pending, const Frame *frame) {
    const PlanStep *running = report_running_step(client, pending);
    if (!approval_stop_may_apply(pending, running))
        return true;
    Arena arena = {0};
    Report report;
    Stop stop = {0};
    read_report(frame, &report);
    Snapshot *snapshot = database_snapshot(client->connection.database);
    RedactOrigin origin = origin_of(&arena, client, pending, snapshot);
    (void)redact_error(&arena, &origin, &report, &stop);
    bool goes_on = !stop.digest || approval_stop_admit(client, pending, running, &stop);
    snapshot_release(snapshot);
    arena_free(&arena);
    return goes_on;
}

void report_error(Client *client, const Pending *pending, const Frame *frame, bool fatal) {
    const Error *own = fatal ? NULL : own_error(pending, frame);
    if (own) {
        send_failure(client, pending, own);
        return;
    }
    Arena arena = {0};
    Report report;
    Stop stop = {0};
    RedactResult result = REDACT_KEPT;
    read_report(frame, &report);
    Snapshot *snapshot = database_snapshot(client->connection.database);
    if (needs_redaction(client, pending, &report)) {
        RedactOrigin origin = origin_of(&arena, client, pending, snapshot);
        result = redact_error(&arena, &origin, &report, &stop);
    }
    if (result == REDACT_CHANGED)
        log_original(client, frame);
    else if (fatal)
        log_info("client %s at %s: the backend says: %s", client->connection.user,
                 client->connection.address, report.fields['M'] ?: "");
    if (pending) {
        verdict_column_mend_error(&arena, client, pending, &report);
        map_position(&arena, client, pending, &report);
        if (text_equal(report.fields['R'], "EvaluateParams"))
            report.fields['D'] = supply_hide_counts(&arena, report_running_step(client, pending),
                                                    report.fields['D']);
        const char *ticket =
            stop.digest ? approval_stop_explain(&arena, client, pending, &report) : NULL;
        record_error(client, pending, &report, result, stop.policy, ticket);
    }
    send_report(client, 'E', &report);
    snapshot_release(snapshot);
    arena_free(&arena);
}

void report_notice(Client *client, const Pending *pending, const Frame *frame) {
    Report report;
    if (pending && pending->internal_query)
        return;
    read_report(frame, &report);
    Arena arena = {0};
    if (needs_redaction(client, pending, &report)) {
        Snapshot *snapshot = database_snapshot(client->connection.database);
        RedactOrigin origin = origin_of(&arena, client, pending, snapshot);
        if (redact_notice(&arena, &origin, &report) != REDACT_KEPT)
            log_original(client, frame);
        snapshot_release(snapshot);
    }
    if (pending)
        map_position(&arena, client, pending, &report);
    send_report(client, 'N', &report);
    arena_free(&arena);
}
