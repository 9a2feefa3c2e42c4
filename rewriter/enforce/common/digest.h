// Reads the digest that follows the marker of a stop by ASK (verdict/ticket.h builds it):
//
//     pgweir:stop:86c61726765:<seal>/-2-6c61726765-<64 hexadecimal digits>
//
// It has the number of violating rows, the name of the first policy that they violate, and their
// hash. A statement that is judged in several places may list several such parts.
//
// The backend computes it, so it is not sealed. But a statement passes only if it computes the
// approved text again. So whoever forges a digest can tell an approver nothing but the truth.
#pragma once

#include "rewriter/enforce/common/types.h"

// Stands between the marker and the digest.
#define DIGEST_START "/"

// Sets the stop's digest and rows from the text after its marker, if that is well formed and names
// this policy. `policy` is the name in hexadecimal.
void digest_read(Arena *arena, const char *text, const char *policy, Stop *stop);
