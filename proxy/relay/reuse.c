#include "proxy/relay/reuse.h"

#include "base/quota.h"
#include "base/text.h"
#include "proxy/relay/reuse_messages.h"

#include <string.h>

enum {
    PLAIN_RUNS = 5,           // before a statement is kept
    RUNS_AFTER_FAILURE = 100, // and before that is tried again, as a failure costs a round trip
    // After this time a statement is planned anew, since its table may have grown.
    LIFETIME_MS = 10 * 1000,
    MAX_PLAIN_BYTES = 8 * 1024,
};

// Returns the plan's slot. If all are taken, a new plan takes the oldest. It gets none while that
// one's statement is kept and in use, so that many queries in turn do not push each other out.
static ReuseSlot *find_slot(Reuse *reuse, uint64_t point_id, uint64_t now) {
    ReuseSlot *oldest = reuse->slots;
    for (ReuseSlot *slot = reuse->slots; slot < reuse->slots + reuse->count; slot++) {
        if (slot->point_id == point_id)
            return slot;
        if (slot->since < oldest->since)
            oldest = slot;
    }
    if (reuse->count < REUSE_SLOTS)
        oldest = &reuse->slots[reuse->count++];
    else if (now - oldest->since < LIFETIME_MS && oldest->runs > PLAIN_RUNS)
        return NULL;
    oldest->point_id = point_id;
    oldest->since = 0;
    return oldest;
}

// Counts a run of the plan. Returns its slot if it has run often enough to be kept.
static ReuseSlot *count_run(Client *client, uint64_t point_id) {
    Reuse *reuse = &client->reuse;
    if (!reuse->slots && !reuse->has_run) {
        reuse->has_run = true;
        return NULL;
    }
    reuse->slots = reuse->slots ?: quota_alloc(REUSE_SLOTS * sizeof *reuse->slots);
    uint64_t now = uv_now(client->group->loop);
    ReuseSlot *slot = find_slot(reuse, point_id, now);
    uint64_t generation = session_generation(client->connection.session);
    if (slot &&
        (!slot->since || now - slot->since >= LIFETIME_MS || slot->generation != generation)) {
        slot->generation = generation;
        slot->since = now;
        slot->runs = 0;
        slot->is_prepared = false;
    }
    return slot && ++slot->runs > PLAIN_RUNS ? slot : NULL;
}

// Whether the client has sent all that it will, until it has its answer, and none of that is
// hidden.
static bool waits_for_one_statement(const Client *client) {
    const Connection *connection = &client->connection;
    for (uint32_t i = 0; i < client->pending.count; i++)
        if (pending_at(&client->pending, i)->internal_query)
            return false;
    return connection->phase == PHASE_READY && client->wait == WAIT_INPUT &&
           !stream_available(&connection->front) && !connection->front.ended &&
           client->history.split.state == SPLIT_NONE;
}

void reuse_try(Client *client) {
    const Pending *first = pending_first(&client->pending);
    const Command *command = first ? first->command : NULL;
    Stream *back = &client->connection.back;
    if (!command || !command->plan->point_id || client->lease.state != LEASE_NEEDLESS ||
        client->connection.backend->portable || stream_unsent(back) > MAX_PLAIN_BYTES ||
        (first->type != 'Q' && first->type != 'P') || !waits_for_one_statement(client))
        return;
    Reuse *reuse = &client->reuse;
    ReuseSlot *slot = count_run(client, command->plan->point_id);
    if (!slot)
        return;
    Buf *out = stream_output(back);
    buf_resize(&reuse->plain, 0);
    buf_add(&reuse->plain, out->data, out->length);
    PointRun run;
    if (!reuse_messages_read(&reuse->plain, command, &run))
        return;
    buf_resize(out, 0);
    if (!slot->is_prepared) {
        if (slot->name[0])
            wire_add_close(out, 'S', slot->name);
        reuse_messages_add_parse(out, &run, slot->name);
    }
    reuse_messages_add_run(out, &run, slot->name);
    reuse->state = REUSE_TRIED;
    reuse->tried = slot;
    reuse->parse_is_answered = false;
}

static bool is_fatal(const Frame *error) {
    return text_among(wire_field(error, 'V') ?: wire_field(error, 'S'), "FATAL PANIC");
}

// A cancel, a timeout or a deadlock says nothing about the statement, and must not get it run
// again.
static bool is_interruption(const Frame *error) {
    const char *sqlstate = wire_field(error, 'C') ?: "";
    return is_fatal(error) || text_starts_with(sqlstate, "57") ||
           text_starts_with(sqlstate, "40") || text_equal(sqlstate, "55P03");
}

static void send_plain(Client *client) {
    Reuse *reuse = &client->reuse;
    buf_add(stream_output(&client->connection.back), reuse->plain.data, reuse->plain.length);
    reuse->tried->is_prepared = false;
    reuse->tried->runs = -RUNS_AFTER_FAILURE;
    reuse->state = REUSE_FAILED;
}

// A notice or an error may come from planning, and so must not pass for one of the Parse, which is
// redacted less.
static ReuseReply take_while_tried(Client *client, const Frame *frame) {
    Reuse *reuse = &client->reuse;
    reuse->tried->is_prepared |= frame->type == '1';
    if (frame->type == '1' || frame->type == '3')
        return REUSE_REPLY_HIDDEN;
    if (frame->type == 'E' && !is_interruption(frame)) {
        send_plain(client);
        return REUSE_REPLY_HIDDEN;
    }
    const Pending *pending = pending_first(&client->pending);
    if (pending && pending->type == 'P') {
        reuse->parse_is_answered = true;
        return REUSE_REPLY_LATER;
    }
    if (frame->type == '2' || frame->type == 'E')
        reuse->state = REUSE_NONE;
    return frame->type == '2' && pending && pending->type == 'Q' ? REUSE_REPLY_HIDDEN
                                                                 : REUSE_REPLY_PASSES;
}

ReuseReply reuse_take_reply(Client *client, const Frame *frame) {
    Reuse *reuse = &client->reuse;
    if (reuse->state == REUSE_TRIED)
        return take_while_tried(client, frame);
    bool hidden;
    if (reuse->state == REUSE_FAILED) {
        hidden = frame->type == 'Z' || (frame->type == 'E' && !is_fatal(frame));
        if (frame->type == 'Z')
            reuse->state = reuse->parse_is_answered ? REUSE_PARSING : REUSE_NONE;
    } else {
        hidden = frame->type == '1';
        if (hidden || frame->type == 'E')
            reuse->state = REUSE_NONE;
    }
    return hidden ? REUSE_REPLY_HIDDEN : REUSE_REPLY_PASSES;
}

void reuse_forget(Client *client) {
    if (client->reuse.slots)
        memset(client->reuse.slots, 0, REUSE_SLOTS * sizeof *client->reuse.slots);
    client->reuse.count = 0;
}

void reuse_free(Client *client) {
    quota_free(client->reuse.slots);
    buf_free(&client->reuse.plain);
}
