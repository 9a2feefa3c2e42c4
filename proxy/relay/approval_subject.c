#include "proxy/relay/approval_subject.h"

#include "proxy/relay/parameters.h"
#include "proxy/relay/prepared.h"

// Returns a reader of the OIDs after their count. It gives 0 once there are no more.
static Reader read_types(const char *types, size_t size) {
    Reader reader = {types, types + size, false};
    (void)wire_get16(&reader);
    return reader;
}

static Vec read_parameters(Arena *arena, const Command *command, Reader bind) {
    size_t head = command->length + 1;
    Reader declared = read_types(command->body.data + head, command->body.length - head);
    Reader described = read_types(buf_text(&command->described), command->described.length);
    Reader formats = bind;
    int format_count = wire_get16(&formats), count = parameters_start(&bind), format = 0;
    Vec parameters = {0};
    for (int i = 0; i < count && !bind.failed; i++) {
        Parameter value = parameters_next(&bind);
        format = i < format_count ? wire_get16(&formats) : format;
        SubjectParameter *parameter = ARENA_NEW(arena, SubjectParameter);
        parameter->value = (Slice){value.bytes, value.length};
        parameter->is_binary = format != 0;
        parameter->declared = wire_get32(&declared);
        parameter->described = wire_get32(&described);
        vec_push(arena, &parameters, parameter);
    }
    return parameters;
}

// The literals of a message that prepares are all part of its plan, so the plan's offsets hold.
static Slice prepared_text(const SupplyRequest *request, const Command *target) {
    const Command *command = request->command;
    const PlanStep *earlier = prepared_earlier(command->plan, request->index);
    if (earlier)
        return subject_next_text(&(TextCursor){.at = command->body.data + earlier->step.start}, 0);
    return target ? subject_next_text(&(TextCursor){.at = target->body.data}, 0) : (Slice){0};
}

Subject approval_subject(const SupplyRequest *request, const Command *target, TextCursor *texts) {
    const Command *command = request->command;
    Subject subject = {.running = request->running,
                       .text = subject_next_text(texts, request->index),
                       .token = request->token};
    if (command_step(command, request->index)->step.kind == STEP_EXECUTE)
        subject.prepared = prepared_text(request, target);
    if (request->bind.at)
        subject.parameters = read_parameters(request->arena, command, request->bind);
    return subject;
}

TicketJob *approval_subject_new_job(const Client *client, TicketWork work, const Task *task) {
    Snapshot *snapshot = database_snapshot(client->planner.database);
    TicketJob *job = ticket_job_new(snapshot->config, work, task);
    snapshot_release(snapshot);
    return job;
}

// The planner's callback lets the client go on, and releases its connection.
void approval_subject_run_job(Client *client, TicketJob *job) {
    connection_hold(&client->connection);
    client_set_wait(client, WAIT_THREAD);
    ticket_job_run(job, client->group->planning.mailbox, client->planner.on_resume, client);
}
