// Which of the backend's settings a client may change, by SET, set_config or at start-up.
#pragma once

#include "rewriter/rewriter.h"

// As a value, by its address: the setting is reset.
extern const char SETTING_DEFAULT[];

typedef enum Encoding {
    ENCODING_UTF8,
    ENCODING_NONE,      // SQL_ASCII: the bytes are taken as they are
    ENCODING_OTHER,     // no byte of a longer character looks like ASCII
    ENCODING_AMBIGUOUS, // some do, or the name is unknown
} Encoding;

Encoding setting_encoding(const char *name);

// `value` is NULL if it is not known. Adds the SessionEffects of the change to `effects`.
bool setting_check(const Rewriter *rewriter, const char *name, const char *value, unsigned *effects,
                   Error *error);

// For a start-up parameter.
bool setting_check_startup(const Rewriter *rewriter, const char *name, const char *value,
                           Error *error);
