// What the rewriter knows of one client's backend session: its search path, and the relations that
// it made or changed, which the catalog cannot see while they are temporary or not committed.
//
// These facts come from a probe, and are dropped when a statement may change them. They decide
// which relation a name means, never whether a policy holds: where the choice matters, the name is
// sent with its schema.
#pragma once

#include "base/map.h"
#include "sql/catalog/catalog.h"

#include <stdint.h>

typedef struct Session Session;

typedef enum SessionEffect {
    SESSION_SETS_PATH = 1 << 0, // or the role, on which the path depends
    SESSION_DEFINES = 1 << 1,   // it creates, alters or drops something
    SESSION_BEGINS = 1 << 2,
    SESSION_ENDS = 1 << 3,        // COMMIT or ROLLBACK
    SESSION_UNDOES = 1 << 4,      // ROLLBACK TO, or an end AND CHAIN
    SESSION_LEAVES_UTF8 = 1 << 5, // it sets another client encoding
    SESSION_LINKS = 1 << 6,       // it makes a view or a child, which shows another relation's rows
} SessionEffect;

// What a statement may do to the session.
typedef struct SessionChange {
    unsigned effects; // of SessionEffect
    Vec names;        // of text: the relations that it creates, alters or drops
} SessionChange;

Session *session_new(void);
// A session with this search path (of text) and nothing of its own, which needs no probe.
Session *session_new_with_path(Vec schemas);
void session_free(Session *session);

// Call these as messages are sent, not as they are answered. The first is for each statement of a
// Query, and for each Execute; the second follows each Query and Sync.
void session_sent(Session *session, const SessionChange *change);
void session_synced(Session *session);
// A ReadyForQuery said "idle", and no later message has been sent.
void session_idle(Session *session);
// For each ParameterStatus.
void session_parameter(Session *session, const char *name, const char *value);
// The session goes on under another rewriter.
void session_catalog_changed(Session *session);

// Sessions with equal keys get equal rewrites. It costs one load.
uint64_t session_key(const Session *session);

// One SELECT without parameters, to run after all that was sent before, and in the same
// transaction: inside a batch, by Parse, Bind, Execute, Close and Flush under a private name.
const char *session_probe(Arena *arena, const Session *session);
// Each row of its result, in text format, with NULL for a null. Then the end: if the probe failed
// or was skipped, the rewriter goes on without facts, and refuses what depends on them.
void session_probe_row(Session *session, const char *const *values, int count);
void session_probe_end(Session *session, bool succeeded);

// For the rewriter.
typedef struct SessionFacts {
    // The search path, the temporary relations, and those with one of `own_names`. NULL if unknown.
    const Catalog *probed;
    bool probe_failed;
    Map own_names;     // of the relations and types that it created or changed
    bool forgot_names; // there were too many
    bool links;        // it has made a view or a child
    bool in_block;     // a BEGIN was sent, and no end yet; not part of the key
    bool uncommitted;  // the end of its transaction may change these facts
    bool client_not_utf8, server_not_utf8;
    bool ambiguous_bytes;   // in its encoding, a byte of a longer character can look like ASCII
    bool backslash_escapes; // standard_conforming_strings is off
} SessionFacts;

const SessionFacts *session_facts(const Session *session);
