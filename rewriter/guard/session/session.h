// What the rewriter knows of one client's backend session: its search path, its encodings, and the
// relations that it made or changed. The shared catalog cannot see those relations while they are
// temporary or not committed.
//
// The facts come from a "probe": a query that the proxy runs on the client's own backend
// connection. They are dropped whenever a statement may change them. They only decide which
// relation a name means. A wrong fact cannot get round a policy, because a name whose meaning
// matters is sent with its schema. See docs/security.md, "How names resolve".
#pragma once

#include "base/map.h"
#include "rewriter/guard/session/token_change.h"
#include "sql/catalog/catalog.h"
#include "sql/catalog/query.h"

#include <stdint.h>

typedef struct Session Session;

typedef enum SessionEffect {
    // it sets the search path, or the role, on which the path depends
    SESSION_SETS_PATH = 1 << 0,
    SESSION_DEFINES = 1 << 1, // it creates, alters or drops something
    SESSION_BEGINS = 1 << 2,
    SESSION_ENDS = 1 << 3,        // COMMIT or ROLLBACK
    SESSION_UNDOES = 1 << 4,      // ROLLBACK TO, or an end AND CHAIN
    SESSION_LEAVES_UTF8 = 1 << 5, // it sets another client encoding
    SESSION_LINKS = 1 << 6,       // it makes a view or a child, which shows another relation's rows
    SESSION_CHAINS = 1 << 14,     // an end AND CHAIN
    // No guard has checked it, and it may leave in the session what would get round a policy.
    SESSION_UNCHECKED = 1 << 12,
    SESSION_CHANGES_CATALOG = 1 << 13, // it may alter what a policy of other logins depends on
} SessionEffect;

// A call of set_config that is checked when its parameters are known.
typedef struct BoundSetting {
    int name_parameter, value_parameter; // each counts from 1, and is 0 if there is none
    const char *name, *value;            // each is NULL unless it is a constant
} BoundSetting;

// What a statement may do to the session.
typedef struct SessionChange {
    unsigned effects;   // of SessionEffect
    Vec names;          // of text: the relations that it creates, alters or drops
    Vec bound_settings; // of BoundSetting: the caller must check them at each Bind
    Vec settings;       // of text, in lower case: the custom settings that it sets
    TokenChange token;
} SessionChange;

Session *session_new(void);
// Makes a session that has this search path (of text) and no relations of its own. It never needs a
// probe, so it serves where there is no backend connection.
Session *session_new_with_path(Vec schemas);
void session_free(Session *session);

// Call these two when a message is sent, not when it is answered. Call session_sent() for each
// statement of a Query and for each Execute, and session_synced() after each Query and Sync.
void session_sent(Session *session, const SessionChange *change);
void session_synced(Session *session);
// Call this when a ReadyForQuery says "idle" and no later message has been sent.
void session_idle(Session *session);
// Call this for each ParameterStatus.
void session_parameter(Session *session, const char *name, const char *value);
// Call this when the session gets another Rewriter, after a reload or a schema change.
void session_catalog_changed(Session *session);

// Sessions with equal keys get equal rewrites, so they can share cached plans. The key is kept up
// to date, and costs nothing to get.
uint64_t session_key(const Session *session);
// A number that grows whenever the role, the search path or the schema may have changed.
uint64_t session_generation(const Session *session);

// Chooses whether the key tells roles apart, as it must where plans depend on their grants.
void session_key_by_role(Session *session, bool wanted);

// Treats the relations of this name as the session's own, until session_give_back(). The caller has
// made sure that they are as harmless as a table that the guard lets a client create.
void session_borrow(Session *session, const char *name);
void session_give_back(Session *session);
// Call this after a probe. If the session has made and dropped many relations that the catalog does
// not know either, it forgets their names, which each later probe would look for.
void session_forget_dropped(Session *session, const Catalog *catalog);

// Chooses whether the next probes describe the session's own relations, which costs the backend far
// more than the search path alone.
void session_probe_own(Session *session, bool wanted);
// Returns the probe. Run it after all that was sent before, and in
// the same transaction. Inside a batch, send it as Parse, Bind, Execute, Close and Flush under a
// private name.
SessionQuery session_probe(Arena *arena, const Session *session);
// Pass each row of the probe's result, in text format and with NULL for a null, and then report its
// end. If it failed or was skipped, the rewriter refuses the statements that depend on the facts.
void session_probe_row(Session *session, const char *const *values, int count);
void session_probe_end(Session *session, bool succeeded);

// The facts, as the guard reads them.
typedef struct SessionFacts {
    const Catalog *probed; // it has the search path; NULL if unknown
    // It also has the temporary relations, and those with one of `own_names` or `borrowed_names`.
    bool probed_own;
    bool probe_failed;
    const char *role; // its current one, or NULL. Part of the key only after session_key_by_role()
    // It may have changed the schema or the grants in a way that the catalog does not show yet.
    bool catalog_in_doubt;
    Map own_names;      // the relations and types that it created or changed
    Map borrowed_names; // see session_borrow()
    bool forgot_names;  // `own_names` overflowed, so any name may be its own
    bool links;         // it has made a view or a child table
    bool in_block;      // a BEGIN was sent, and no end yet; not part of the key
    bool uncommitted;   // the end of its transaction may change these facts
    bool client_not_utf8, server_not_utf8;
    bool ambiguous_bytes;   // in its encoding, a byte of a longer character can look like ASCII
    bool backslash_escapes; // standard_conforming_strings is off
    // Of text: the custom settings that it has set, which the backend cannot list. A last "*"
    // stands for those that there was no room for.
    Vec custom_settings;
} SessionFacts;

const SessionFacts *session_facts(const Session *session);
