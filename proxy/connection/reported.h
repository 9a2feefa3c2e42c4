// Remembers the settings that the backend has reported to the client in ParameterStatus messages.
// Drivers rely on those values, so they are set again when a pooler's server connection is reset.
#pragma once

#include "base/buf.h"

enum {
    REPORTED_COUNT = 8
};

// A zeroed Reported is empty.
typedef struct Reported {
    char *values[REPORTED_COUNT];
} Reported;

// Ignores a setting that a client cannot set, such as server_version.
void reported_note(Reported *reported, const char *name, const char *value);
// Each adds a SELECT. The first sets how text is read. The second sets the rest, and must be sent
// as a later statement, since its values are in the client's encoding.
void reported_add_lexing(const Reported *reported, Buf *sql);
void reported_add_others(const Reported *reported, Buf *sql);
void reported_free(Reported *reported);
