#include "proxy/relay/history_needs.h"

#include "base/text.h"
#include "proxy/relay/cursors.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/token.h"

const PlanStep *history_needs_running(const Client *client, const Command *command, int index) {
    const PlanStep *step = command_step(command, index);
    if (step && step->step.kind == STEP_EXECUTE)
        return prepared_earlier(command->plan, index)
                   ?: command_step(naming_known(client, step->step.name), 0);
    return step && (step->step.kind != STEP_PREPARE || command->by_sql) ? step : NULL;
}

void history_needs_add_marks(Arena *arena, const PlanStep *own, const PlanStep *running,
                             Vec *marks) {
    if (running)
        vec_extend(arena, marks, running->step.history.marks);
    if (own && own->step.kind == STEP_EXECUTE)
        vec_extend(arena, marks, own->step.history.marks);
}

// Only an enforced policy has its relations counted, so an observed one gets no count.
static bool is_answered(const Supplied *supplied) {
    return supplied->kind == SUPPLY_HAS_READ ||
           (supplied->kind == SUPPLY_ROWS_WRITTEN && !supplied->lenient);
}

bool history_needs_moment(const PlanStep *running) {
    if (!running)
        return false;
    VEC_EACH (const Supplied, supplied, running->step.supplied)
        if (history_is_question(supplied) && !supplied->lenient)
            return true;
    return running->step.history.counts.count > 0;
}

bool history_needs_task(const Client *client, Jwt *token, Task *task, Error *error) {
    *task = (Task){client->connection.database->name, client->connection.user, NULL};
    bool holds = token_claim(client, token, "task", &task->name, error);
    if (task->name && !task->name[0])
        task->name = NULL;
    return holds;
}

// FETCH can run a portal of the protocol too, and then no Execute passes the proxy.
static void add_portal(const Client *client, const Command *portal, Arena *arena, Vec *marks,
                       Error *error) {
    const PlanStep *running = history_needs_running(client, portal, 0);
    history_needs_add_marks(arena, command_step(portal, 0), running, marks);
    if (running &&
        (history_needs_moment(running) || running->step.history.cursor_use == CURSOR_FETCHED))
        error_refuse(error, "Run the portal with an Execute message.",
                     "FETCH or MOVE would run this portal past its task's history");
}

static void add_fetched(const NeedsRequest *request, const char *name, Arena *arena,
                        StepNeeds *step, Error *error) {
    const Client *client = request->client;
    cursors_add_marks(client, name, arena, &step->marks);
    const Plan *plan = request->command->plan;
    for (int i = 0; plan->may_declare && i < step->index; i++) {
        const StepHistory *earlier = &plan->steps[i].step.history;
        if (earlier->cursor && cursors_may_be_same(client, earlier->cursor, name))
            vec_extend(arena, &step->marks, earlier->marks);
    }
    MAP_EACH (link, client->portals.named) {
        const StatementEntry *portal = link->value;
        if (!cursors_may_be_same(client, portal->name, name))
            continue;
        add_portal(client, portal->current, arena, &step->marks, error);
        add_portal(client, portal->next, arena, &step->marks, error);
    }
}

static void add_own(const NeedsRequest *request, Arena *arena, StepNeeds *step, Error *error) {
    const PlanStep *running = history_needs_running(request->client, request->command, step->index);
    history_needs_add_marks(arena, command_step(request->command, step->index), running,
                            &step->marks);
    if (!running)
        return;
    const Step *own = &command_step(request->command, step->index)->step;
    const StepHistory *history = &running->step.history;
    if (history->cursor_use == CURSOR_FETCHED)
        add_fetched(request, history->cursor, arena, step, error);
    if (request->marks_only)
        return;
    bool is_tracked = history->counts.count > 0;
    VEC_EACH (const Tracked, mark, history->marks)
        is_tracked |= !mark->lenient;
    if (own->analyzes && is_tracked)
        rewriter_refuse_analyze(error);
    // The backend would let CREATE TABLE AS run a write that has been rewritten as a SELECT.
    if (own->wrapped && history->counts.count && running->step.enforced.tag)
        error_refuse(error, "Send the EXECUTE by itself.",
                     "the rows that this write changes cannot be counted inside another statement");
    step->counts = own->wrapped ? (Vec){0} : history->counts;
    step->copies_in = own->copies_in;
    VEC_EACH (const Supplied, supplied, running->step.supplied)
        if (is_answered(supplied))
            vec_push(arena, &step->questions, supplied);
}

static bool is_lenient(const StepNeeds *step) {
    VEC_EACH (const Tracked, mark, step->marks)
        if (!mark->lenient)
            return false;
    VEC_EACH (const Supplied, question, step->questions)
        if (!question->lenient)
            return false;
    return !step->counts.count;
}

// What the steps since the last split have done.
typedef struct Piece {
    bool has_task, has_write, has_copy;
    const char *task;
} Piece;

// A COPY asks again when it ends, so no later statement's marks may be stored before that.
static bool must_split(const Piece *piece, const StepNeeds *step, const Task *task) {
    return (piece->has_task && !text_equal(piece->task, task->name)) || piece->has_copy ||
           (piece->has_write && (step->counts.count || step->questions.count));
}

static void add_step(HistoryNeeds *needs, Piece *piece, const StepNeeds *step, const Task *task) {
    Arena *arena = &needs->arena;
    if (must_split(piece, step, task)) {
        if (is_lenient(step)) // an observed policy is no reason to change how a message is sent
            return;
        vec_push(arena, &needs->splits, arena_copy(arena, &step->index, sizeof step->index));
        *piece = (Piece){0};
    }
    needs->task = *task;
    needs->task.name = piece->task = arena_strdup(arena, task->name);
    bool is_timely = (step->counts.count || step->questions.count) && !is_lenient(step);
    piece->has_task = true;
    piece->has_write |= step->counts.count > 0;
    piece->has_copy |= step->copies_in && step->questions.count && is_timely;
    needs->is_timely |= is_timely;
    vec_push(arena, &needs->steps, arena_copy(arena, step, sizeof *step));
}

static bool fetches(const NeedsRequest *request, int index) {
    const PlanStep *running = history_needs_running(request->client, request->command, index);
    return request->cursor || (running && running->step.history.cursor_use == CURSOR_FETCHED);
}

// Returns false if the message must wait.
static bool find_step(const NeedsRequest *request, HistoryNeeds *needs, Piece *piece,
                      TokenCursor *tokens, int index, Error *error) {
    Client *client = request->client;
    if (client->history.declares && client->pending.count && fetches(request, index))
        return client_await_replies(client);
    StepNeeds step = {.index = index};
    add_own(request, &needs->arena, &step, error);
    if (request->cursor)
        cursors_add_marks(client, request->cursor, &needs->arena, &step.marks);
    if (error_is_set(error) || !(step.marks.count || step.counts.count || step.questions.count))
        return true;
    if (!token_await(client))
        return false;
    Task task;
    if (!history_needs_task(client, token_in_force(tokens, index), &task, error) &&
        is_lenient(&step))
        error_clear(error);
    if (!error_is_set(error))
        add_step(needs, piece, &step, &task);
    return true;
}

bool history_needs_find(const NeedsRequest *request, HistoryNeeds *needs, int *end, Error *error) {
    Client *client = request->client;
    needs->arena.next = needs->first_block;
    needs->arena.end = needs->first_block + sizeof needs->first_block;
    client->history.declares &= client->pending.count > 0;
    TokenCursor tokens = token_cursor(client, request->command);
    Piece piece = {0};
    Error own;
    error_clear(&own);
    bool known = true;
    for (int index = 0; index < *end && known; index++) {
        known = find_step(request, needs, &piece, &tokens, index, &own);
        if (error_is_set(&own)) {
            *error = own;
            *end = index;
        }
    }
    token_cursor_free(&tokens);
    return known;
}
