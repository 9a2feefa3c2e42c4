// What is being served now: the configuration and its databases. A reload replaces all of it, or
// nothing. Any thread may look things up.
#pragma once

#include "proxy/snapshot/database.h"

typedef struct Registry {
    pthread_mutex_t lock;
    Config *config;
    Database **databases; // in the order of the configuration's databases
} Registry;

// Checks each database of `config` against its backend, and then serves them. It blocks, and only
// one thread may call it at a time. If a new database's backend is down, its thread keeps trying.
// If all are down, the load fails with a SQLSTATE of class 08.
bool registry_load(Registry *registry, Config *config, Error *error);
void registry_close(Registry *registry);

// The caller releases these. NULL if there is none.
Config *registry_config(Registry *registry);
Database *registry_database(Registry *registry, const char *name);
