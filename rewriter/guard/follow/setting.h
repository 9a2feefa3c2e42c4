// Decides which of the backend's settings a client may change, by SET, set_config or at start-up.
// See docs/security.md, "Settings".
#pragma once

#include "rewriter/guard/protection/protection.h"
#include "rewriter/guard/session/session.h"

// Whether the client may give the setting this value. `value` is NULL if it is not known, and
// SETTING_DEFAULT for a reset. Adds the change's SessionEffects to `effects`.
bool setting_check(const Guard *guard, const char *name, const char *value, unsigned *effects,
                   Error *error);

// The same for a start-up parameter, including `options` and `replication`.
bool setting_check_startup(const Guard *guard, const char *name, const char *value, Error *error);

// Tells the session of the custom settings that a start-up parameter sets. `value` may be NULL.
void setting_note(Session *session, const char *name, const char *value);
// Refuses a governed statement if the session has set a custom setting that a policy, loaded since,
// may read by a computed name. No SQL can test those, because the backend does not list them.
void setting_check_earlier(const Guard *guard, const SessionFacts *facts, Error *error);
