// Takes out of a constraint the errors that the client would otherwise get on purpose, or that can
// be avoided without changing the verdict:
//
//     (CASE WHEN <the session is not as a fresh one> THEN '<marker>' ELSE 't' END)::bool      true
//     sum(weight), of floats                                    sum(weight::numeric)
//     tenant = <a claim>           tenant = CASE WHEN <it is all digits> THEN <it>::text::int8 END
//
// A claim that has been dealt with is `lenient`.
#pragma once

#include "policy/policy.h"

typedef struct Tamed {
    const Policy *policy; // a copy, with the new constraint
    // A condition on the session under which the verdict means nothing, or NULL. It uses no row.
    Expr *unsettled;
} Tamed;

Tamed tame_policy(Arena *arena, const Policy *policy);
