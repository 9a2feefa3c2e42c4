// Makes a pgweir in which allocations fail on demand. For a text that starts with a comment such as
// /*7*/, the seventh allocation from the start of its rewrite fails. The linker's --wrap puts these
// functions in, so pgweir itself needs no way in.
#include "base/memory.h"
#include "base/text.h"
#include "proxy/plan/lengthen.h"

#include <stdlib.h>

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names.
__typeof__(memory_try) __real_memory_try, __wrap_memory_try;
__typeof__(lengthen_rewrite) __real_lengthen_rewrite, __wrap_lengthen_rewrite;

static _Thread_local long countdown;

void *__wrap_memory_try(void *block, size_t size) {
    return countdown > 0 && --countdown == 0 ? NULL : __real_memory_try(block, size);
}

void __wrap_lengthen_rewrite(Arena *arena, const Rewriter *rewriter, const RewriteRequest *request,
                             size_t limit, Rewrite *rewrite) {
    countdown = text_starts_with(request->sql, "/*") ? strtol(request->sql + 2, NULL, 10) : 0;
    __real_lengthen_rewrite(arena, rewriter, request, limit, rewrite);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
