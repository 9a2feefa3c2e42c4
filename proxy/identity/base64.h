// Base64, in its usual form and in the one that tokens and their keys use: "-" and "_", and no
// padding. The encoders append to `out`. The decoders fill an empty `out`, which the caller frees
// even if they return false.
#pragma once

#include "base/buf.h"

void base64_encode(const void *bytes, size_t length, Buf *out);
bool base64_decode(const char *text, size_t length, Buf *out);

void base64_url_encode(const void *bytes, size_t length, Buf *out);
// Returns false unless `text` is just what base64_url_encode() would write, so that one token has
// one spelling.
bool base64_url_decode(const char *text, size_t length, Buf *out);
