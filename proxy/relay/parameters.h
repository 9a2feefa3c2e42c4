// Reads and changes the parameters in a Bind. Each function takes a reader of the whole message, at
// the formats that follow its two names.
#pragma once

#include "base/vec.h"
#include "proxy/net/wire.h"

typedef struct Parameter {
    const char *bytes; // NULL for a null
    size_t length;
} Parameter;

// The first moves on to the parameters, and returns how many there are. The second reads one.
int parameters_start(Reader *bind);
Parameter parameters_next(Reader *bind);
// Parameter `number`, from 1. It is a null if there is no such parameter.
Parameter parameters_get(Reader bind, int number);
// Whether it is this text, in any case, and whether any parameter is.
bool parameter_is(Parameter parameter, const char *text);
bool parameters_include(Reader bind, const char *text);

// Sets the backend's error unless the message is well formed and has `count` parameters.
// `statement` is the name for that error.
bool parameters_check(Reader bind, int count, const char *statement, Error *error);

// These add the rest of a Bind. The first, for one that has passed that check, puts `values` (of
// text, or NULL) after the client's parameters. The second makes parameter `emptied` empty.
void parameters_add_with(Buf *out, Reader bind, Vec values);
void parameters_add_emptied(Buf *out, Reader bind, int emptied);
