// All that is read from files at start-up and at each reload: settings, policies, users, keys and
// the certificate. Immutable and reference-counted, so any thread may use it.
#pragma once

#include "conf/settings.h"
#include "proxy/backend/backend.h"
#include "proxy/identity/jwt_keys.h"
#include "proxy/identity/users.h"
#include "proxy/state/store.h"

// One database as configured.
typedef struct Served {
    const char *name; // by which clients connect to it
    const DatabaseSettings *settings;
    Library *library;
    Backend *backend;
} Served;

typedef struct Config {
    atomic_int references;
    Arena arena;
    const Settings *settings;
    Vec databases;                                 // of Served
    const Users *users;                            // NULL if logins are relayed to the backend
    SSL_CTX *tls;                                  // NULL without a certificate
    const char *console_certificate, *console_key; // its files' text, if the console needs that
    JwtKeys *token_keys;                           // never NULL, but may have no keys
    Store *store;                                  // not opened until a policy needs it
} Config;

// NULL on error. It shares the backends and the store of `previous`, if given, whose settings did
// not change.
Config *config_load(const SettingsSource *source, const Config *previous, Error *error);
Config *config_retain(Config *config);
// NULL is allowed.
void config_release(Config *config);
// NULL if there is none.
const Served *config_served(const Config *config, const char *name);
// The one that a command's --database names, or without that the only one. NULL on error.
const Served *config_choose(const Config *config, const char *name, Error *error);
