// What a Rewriter holds, and the rewriter of each class of logins. classes.c also has the functions
// of rewriter.h that concern no message.
#pragma once

#include "rewriter/guard/guard.h"
#include "rewriter/rewriter.h"

// The one from rewriter_new() knows all the policies. Each class of logins has another, with its
// view of them, and that one decides the class's statements.
struct Rewriter {
    const Catalog *catalog;
    const PolicySet *policies;
    const PolicySet *whole; // of which `policies` is a class's view; NULL in other rewriters
    RewriterOptions options;
    const Guard *guard;
    Vec by_class;           // of Rewriter, for the first classes
    const Guard *observing; // of the observed policies that hold for the class, or NULL
    bool lets_pass;         // see rewriter_lets_pass()
    bool spared;            // some policy does not hold for the class
};

// The rewriter that decides the statements of a class. If `all` keeps none, it is made in `arena`.
const Rewriter *classes_rewriter(Arena *arena, const Rewriter *all, int class);
