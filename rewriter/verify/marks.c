#include "rewriter/verify/marks.h"

#include <stdint.h>

enum {
    WORD_BITS = 64
};

// A bit set, of which only the words from `first` up to `end` are stored.
struct Marks {
    int first, end;
    uint64_t words[];
};

static Marks *new_marks(Arena *arena, int first, int end) {
    Marks *marks = arena_alloc(arena, sizeof *marks + sizeof(uint64_t) * (size_t)(end - first));
    marks->first = first;
    marks->end = end;
    return marks;
}

static uint64_t word_at(const Marks *marks, int index) {
    return marks && index >= marks->first && index < marks->end ? marks->words[index - marks->first]
                                                                : 0;
}

const Marks *marks_one(Arena *arena, int number) {
    Marks *marks = new_marks(arena, number / WORD_BITS, number / WORD_BITS + 1);
    marks->words[0] = (uint64_t)1 << number % WORD_BITS;
    return marks;
}

const Marks *marks_union(Arena *arena, Vec sets) {
    const Marks *only = NULL;
    int first = 0, end = 0;
    bool several = false;
    VEC_EACH (const Marks, set, sets) {
        if (!set)
            continue;
        several |= only && only != set;
        first = only && first < set->first ? first : set->first;
        end = end > set->end ? end : set->end;
        only = set;
    }
    if (!several)
        return only;
    Marks *all = new_marks(arena, first, end);
    VEC_EACH (const Marks, set, sets)
        for (int i = set ? set->first : 0; set && i < set->end; i++)
            all->words[i - first] |= word_at(set, i);
    return all;
}

const Marks *marks_either(Arena *arena, const Marks *a, const Marks *b) {
    return marks_union(arena, (Vec){(void *[]){(void *)a, (void *)b}, 2, 2});
}

// Those of `a` that are in `b`, or with `flip` set to all ones, those that are not.
static const Marks *select_marks(Arena *arena, const Marks *a, const Marks *b, uint64_t flip) {
    bool some = false, all = true;
    for (int i = a ? a->first : 0; a && i < a->end; i++) {
        uint64_t kept = word_at(a, i) & (word_at(b, i) ^ flip);
        some |= kept != 0;
        all &= kept == word_at(a, i);
    }
    if (!some || all)
        return some ? a : NULL;
    Marks *kept = new_marks(arena, a->first, a->end);
    for (int i = a->first; i < a->end; i++)
        kept->words[i - a->first] = word_at(a, i) & (word_at(b, i) ^ flip);
    return kept;
}

const Marks *marks_both(Arena *arena, const Marks *a, const Marks *b) {
    return select_marks(arena, a, b, 0);
}

const Marks *marks_without(Arena *arena, const Marks *a, const Marks *b) {
    return select_marks(arena, a, b, UINT64_MAX);
}
