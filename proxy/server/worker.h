// A thread with its own loop, cache and clients. A client stays with one worker, so nothing on the
// path of a statement takes a lock.
#pragma once

#include "proxy/relay/client.h"

typedef struct Worker {
    atomic_int load; // its clients, and those on their way to it
    pthread_t thread;
    Mailbox mailbox;

    // Only its own thread touches the rest.
    uv_loop_t loop;
    uv_timer_t deadline;
    ClientGroup clients;
    Job *stopped; // set while it drains
} Worker;

// The main thread calls these. `workers` is how many there are in all.
bool worker_start(Worker *worker, Registry *registry, int workers);
// Hands over an accepted socket.
void worker_adopt(Worker *worker, int fd, const Address *peer);
// Closes clients as their transactions end, and the rest after `timeout` milliseconds. When
// none is left it finishes `stopped`, and the thread ends. No socket may be handed over afterwards.
void worker_drain(Worker *worker, int64_t timeout, Job *stopped);
void worker_join(Worker *worker);
