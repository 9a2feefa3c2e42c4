// The thread that looks after the state while the server runs. It stores the counts that could not
// be stored at once, and removes old history and tickets. It leaves the state alone, and so does
// not create it, while no policy needs it.
#pragma once

#include "proxy/snapshot/registry.h"

typedef struct Upkeep {
    Registry *registry;
    pthread_t thread;
    bool started;
    atomic_bool stopping;
} Upkeep;

// Opens the state if a policy in force needs it. Call it after each load, off the loops. A failure
// is logged, and the statements that need no state are served all the same.
void upkeep_open(Registry *registry);

bool upkeep_start(Upkeep *upkeep, Registry *registry);
// Call it when no client is left.
void upkeep_stop(Upkeep *upkeep);
