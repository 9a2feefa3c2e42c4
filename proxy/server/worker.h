// A thread with its own loop, cache and clients. A client stays with one worker, so nothing on the
// path of a statement takes a lock.
#pragma once

#include "proxy/net/address.h"
#include "proxy/net/stream.h"
#include "proxy/plan/cache.h"
#include "proxy/relay/command.h"
#include "proxy/snapshot/registry.h"

typedef struct Client Client;

typedef struct Worker {
    Registry *registry;
    int peers;       // how many workers there are
    atomic_int load; // its clients, and those on their way to it
    pthread_t thread;
    Mailbox mailbox;

    // Only its own thread touches the rest.
    uv_loop_t loop;
    uv_timer_t deadline;
    StreamPool buffers;
    CommandPool commands;
    Cache cache;
    Client *clients;
    Job *stopped; // set while it drains
} Worker;

// These four are for the main thread.
bool worker_start(Worker *worker, Registry *registry, int peers);
// Hands over an accepted socket.
void worker_adopt(Worker *worker, int fd, const Address *peer);
// Sends clients away as their transactions end, and the rest after `timeout` milliseconds. When
// none is left it finishes `stopped`, and the thread ends. No socket may be handed over afterwards.
void worker_drain(Worker *worker, int64_t timeout, Job *stopped);
void worker_join(Worker *worker);

// A client has been freed.
void worker_client_left(Worker *worker);
