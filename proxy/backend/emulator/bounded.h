// Runs the steps of an emulated session whose memory a client decides, such as parsing a statement
// or converting a row, under a quota (base/quota.h). If the budget or the system has no memory for
// one, or the client cancels it, that statement fails and the session goes on.
//
// A step must keep the rules of a quota, so it cannot call another. What it has changed of older
// objects is not undone, and may point to freed memory: the caller must not use those again.
#pragma once

#include "proxy/backend/emulator/emulation.h"

// It may set the error.
typedef void BoundedStep(void *data, Error *error);

// Each returns false, and replaces the error, if the step was abandoned.

// For a step that allocates from `arena`, which then holds what it held before.
bool bounded_in_arena(Emulation *session, Arena *arena, BoundedStep *step, void *data,
                      Error *error);
// For a step that appends to `buf`, which then holds what it held before.
bool bounded_in_buf(Emulation *session, Buf *buf, BoundedStep *step, void *data, Error *error);
