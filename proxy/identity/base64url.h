// The form of base64 that tokens and their keys use: "-" and "_", and no padding.
#pragma once

#include "base/buf.h"

void base64url_encode(const void *bytes, size_t length, Buf *out);
// Fills the empty `out`. Returns false unless `text` is just what base64url_encode() would write,
// so that one token has one spelling.
bool base64url_decode(const char *text, size_t length, Buf *out);
