// The values of all settings, once they have been read. To add a setting, add a field here, a row
// to the table in conf/keys.c, and a row to docs/settings.md.
#pragma once

#include "base/vec.h"

#include <stdint.h>

typedef enum TlsMode {
    TLS_AUTO, // required if there is a certificate
    TLS_REQUIRED,
    TLS_OPTIONAL,
} TlsMode;

// Texts are NULL when not set. Secrets named by a *_file setting have been read.
typedef struct DatabaseSettings {
    const char *name; // the name that clients connect to; NULL to use the one in the URL
    const char *backend, *backend_password, *backend_password_file;
    const char *backend_place; // where `backend` was set, for messages
    const char *login_user, *login_password, *login_password_file;
    Vec users; // of char
    bool allow_trust;
    Vec policy; // of char: paths
    const char *llm_function;
    Vec allow_functions, allow_relations; // of char
    enum {
        UNGOVERNED_ALLOW,
        UNGOVERNED_REFUSE
    } ungoverned;
    bool notices, collapse, observe;
    const char *left_out; // no setting: `pgweir test` names a policy to run without
    int strategy;         // in the order of Strategy
    int64_t shortcut_rows, max_assignments;
} DatabaseSettings;

// Sizes are in bytes, and times in milliseconds.
typedef struct Settings {
    Vec listen; // of char
    const char *metrics_listen;
    int64_t workers;
    int log_level; // in the order of LogLevel
    const char *auth_file, *tls_certificate, *tls_key;
    int tls_mode; // a TlsMode
    const char *token_key_file, *token_secret_file, *token_issuer, *token_audience;
    int64_t max_connections, max_statement_bytes, max_rewritten_bytes, max_prepared_bytes;
    int64_t cache_bytes, max_memory_bytes, memory_timeout, max_rewrite_steps;
    bool reuse_plans;
    int64_t login_timeout, drain_timeout, catalog_interval;
    int64_t backend_timeout, catalog_timeout;
    const char *state; // never NULL
    int64_t state_timeout;
    int64_t ticket_timeout, max_waiting_tickets;
    const char *ticket_webhook, *console_listen;
    Vec approvers; // of char
    const char *audit_log;
    bool audit_literals;
    Vec databases; // of DatabaseSettings: at least one
} Settings;
