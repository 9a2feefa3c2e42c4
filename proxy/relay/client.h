// One client, and its own connection to the backend.
//
// Every event ends in client_pump(), which lets each stage do what it can:
//     startup.h, login.h   until the backend is ready for a query
//     request.h            from the client to the backend
//     reply.h              from the backend to the client
// A stage that must wait leaves its message in the input, and is given it again later.
#pragma once

#include "proxy/connection/cancel.h"
#include "proxy/relay/pending.h"
#include "proxy/server/worker.h"

typedef enum Phase {
    PHASE_STARTUP, // before the start-up packet
    PHASE_LOGIN,
    PHASE_READY,
    PHASE_CLOSING, // its last bytes are on their way
    PHASE_CLOSED,
} Phase;

typedef struct Login Login;
typedef struct RewriteJob RewriteJob;

// What has been done so far for the message at the head of the input.
typedef struct Turn {
    bool begun;
    uint64_t snapshot_id; // when it began; no older plan will do
    bool catalog_is_fresh, catalog_is_lost;
    int probes;
    bool aborted;     // a probe found the transaction aborted
    bool failed;      // an errand failed, and the client has had the error
    Command *command; // its own text, once that is judged
    int steps_done;   // of those, the ones whose prepared statements are up to date
} Turn;

struct Client {
    Worker *worker;
    Client *previous, *next;
    int holds; // open handles and unfinished tasks: it is freed when none is left
    Phase phase;
    Stream front, back; // to the client, to the backend
    uv_timer_t timer;
    char address[ADDRESS_TEXT_SIZE], user[STATEMENT_TABLE_MAX_NAME + 1];
    bool local, on_unix_socket, admitted;
    Login *login;
    Database *database;
    Backend *backend;
    CancelKey *cancel;

    // From the snapshot that it last saw.
    uint64_t snapshot_id;
    size_t max_statement_bytes, max_rewritten_bytes, max_prepared_bytes;

    Session *session;
    PendingQueue pending;
    StatementTable statements, portals;
    size_t held;    // bytes in its commands
    uint64_t batch; // rises with each Sync and Query
    char status;    // of the transaction, at the last ReadyForQuery
    Turn turn;
    RewriteJob *rewrite_job; // a rewrite on another thread, under way or not yet collected

    // Why requests wait.
    bool starved;  // for input
    bool awaiting; // for `pending` to empty
    bool away;     // for another thread, which may read `session`; replies wait too

    size_t request_left, reply_left; // of a message that is streamed
    bool dropping;                   // the rest of that request goes nowhere
    bool batch_open;                 // an extended message has not been followed by a Sync
    bool skipping;                   // the batch has failed: drop all up to its Sync
    bool copy_in;                    // the backend reads CopyData
    bool internal_query_synced;      // the errand under way ends with a Sync of its own
    // True until `pending` is empty:
    bool may_copy_in; // the backend may yet ask for CopyData
    bool renaming;    // SQL may yet change `statements`
    // True from then on:
    bool declared;  // SQL may have given a portal's name to a cursor
    bool left_utf8; // different bytes may spell one name
    bool tainted;   // since the last ReadyForQuery, a masked statement has run
    bool finished;  // the client will send no more
    bool told;      // it has had the backend's fatal error
    int rewrites;   // on the loop, in this pump
};

void client_start(Worker *worker, int fd, const Address *peer);
void client_pump(Client *client);
// Takes over a connection to the backend.
void client_attach(Client *client, const BackendLink *link);
// Counts it against max_connections. False if there is no room.
bool client_admit(Client *client, int64_t limit);
// The login is over.
void client_ready(Client *client);

// Sends a FATAL error, logs it, and closes. They return false.
bool client_fail(Client *client, const char *sqlstate, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool client_fail_with(Client *client, const Error *error);
// Closes once the client has been sent what is left.
void client_finish(Client *client);
// Closes now, because the server is stopping.
void client_evict(Client *client);

// For a task that points to the client: before it starts, and when it is done.
void client_leave(Client *client);
void client_return(Client *client);
