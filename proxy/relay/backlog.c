#include "proxy/relay/backlog.h"

#include "base/budget.h"
#include "proxy/observe/metrics.h"

enum {
    COPIES = 3, // of a message, besides the input: the rewrite's, the command's, and the output
    MAX_PENDING_BYTES = 8 << 20,
    MAX_NOTICE_BYTES = 8 << 20,
    LEAST_BYTES = 256 * 1024, // of requests and prepared statements, when the budget is used up
};

static _Atomic size_t claimed; // by all messages
static atomic_int waiters;

static void set_state(Client *client, ClaimState state) {
    Claim *claim = &client->claim;
    waiters += (state == CLAIM_WANTED) - (claim->state == CLAIM_WANTED);
    claim->state = state;
    claim->since = claim->last_input = uv_now(client->group->loop);
}

// One message may claim half of the budget, and several a quarter, so that their rewrites have
// room. The input buffer counts by itself. The copies are counted ahead, since they are made on the
// loop.
static bool take_claim(Client *client, size_t size) {
    size_t bytes = size * (1 + COPIES);
    size_t others = atomic_fetch_add(&claimed, bytes);
    if (others + bytes > budget_limit() / (others ? 4 : 2) || !budget_fits(bytes) ||
        !stream_expect(&client->connection.front, size + BACKLOG_READ_AHEAD)) {
        claimed -= bytes;
        return false;
    }
    budget_add((int64_t)(size * COPIES));
    client->claim.size = size;
    set_state(client, CLAIM_HELD);
    return true;
}

void backlog_release(Client *client) {
    Claim *claim = &client->claim;
    if (claim->state == CLAIM_NONE)
        return;
    claimed -= claim->size * (1 + COPIES);
    budget_add(-(int64_t)(claim->size * COPIES));
    set_state(client, CLAIM_NONE);
    *claim = (Claim){0};
}

// A holder gives way in time for those that wait. If none does, it may be as slow as it likes, as
// long as it sends something.
static bool has_lapsed(Client *client) {
    Claim *claim = &client->claim;
    uint64_t now = uv_now(client->group->loop), timeout = client->planner.memory_timeout;
    if (stream_available(&client->connection.front) > claim->arrived) {
        claim->arrived = stream_available(&client->connection.front);
        claim->last_input = now;
    }
    return now - claim->last_input > timeout || (waiters > 0 && now - claim->since > timeout / 2);
}

BacklogVerdict backlog_admit(Client *client, size_t size) {
    Claim *claim = &client->claim;
    if (size < BACKLOG_READ_AHEAD || claim->state == CLAIM_DENIED)
        return claim->state == CLAIM_DENIED ? BACKLOG_REFUSE : BACKLOG_ADMIT;
    if (claim->state == CLAIM_HELD ? !has_lapsed(client) : take_claim(client, size))
        return BACKLOG_ADMIT;
    bool may_fit = size * (1 + COPIES) <= budget_limit() / 2;
    if (claim->state == CLAIM_NONE && may_fit) {
        metrics_add(METRIC_MEMORY_WAITS, 1);
        set_state(client, CLAIM_WANTED);
    }
    if (claim->state == CLAIM_WANTED &&
        uv_now(client->group->loop) - claim->since <= client->planner.memory_timeout) {
        client_set_wait(client, WAIT_MEMORY);
        return BACKLOG_WAIT;
    }
    backlog_release(client);
    set_state(client, CLAIM_DENIED);
    return BACKLOG_REFUSE;
}

bool backlog_is_timed(const Client *client) {
    return client->wait == WAIT_MEMORY ||
           (client->wait == WAIT_INPUT && client->claim.state == CLAIM_HELD);
}

bool backlog_is_full(const Client *client) {
    size_t bytes = client->pending.bytes;
    return bytes > LEAST_BYTES && (bytes > MAX_PENDING_BYTES || !budget_fits(0));
}

// Prepared statements stay, so they may not take the room that big statements pass through.
bool backlog_forbids_preparing(const Client *client) {
    return client->command_bytes > LEAST_BYTES + client->pending.bytes &&
           !budget_fits(budget_limit() / 4);
}

// Reading a little ahead shows when a client leaves.
bool backlog_takes_input(const Client *client) {
    return client->wait == WAIT_INPUT ||
           stream_available(&client->connection.front) < client->claim.size + BACKLOG_READ_AHEAD;
}

// The proxy's notices take room that the backend's replies would have had. A client that writes a
// whole batch before it reads gets that room back, or it could block where it would not directly.
bool backlog_takes_replies(const Client *client) {
    size_t unsent = stream_unsent(&client->connection.front);
    if (unsent < STREAM_HIGH_MARK)
        return true;
    size_t more = client->notice_bytes < MAX_NOTICE_BYTES ? client->notice_bytes : MAX_NOTICE_BYTES;
    return client->wait == WAIT_REPLIES && unsent < STREAM_HIGH_MARK + more && budget_fits(more);
}
