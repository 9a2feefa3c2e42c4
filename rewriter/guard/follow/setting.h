// Which of the backend's settings a client may change, by SET, set_config or at start-up.
#pragma once

#include "rewriter/guard/protection/protection.h"

// `value` is NULL if it is not known. Adds the SessionEffects of the change to `effects`.
bool setting_check(const Guard *guard, const char *name, const char *value, unsigned *effects,
                   Error *error);

// For a start-up parameter.
bool setting_check_startup(const Guard *guard, const char *name, const char *value, Error *error);
