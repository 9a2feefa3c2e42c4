// Takes most items out of a text's long lists, since a parse tree costs hundreds of bytes for each
// byte of SQL. The short text is rewritten, and lengthen.h puts the items back into the result.
//
//     x IN (1, 2, 3, 4, ... 998, 'a', 999, 1000)      becomes      x IN (1, 2, 3, 'a', 999, 1000)
//
// The lists are those of IN, VALUES and ARRAY, for as long as their items are made of constants. An
// item goes only if two earlier ones have its skeleton (skeleton.h). Those stand for it, just as a
// cached plan stands for every text of its skeleton.
#pragma once

#include "base/map.h"
#include "base/vec.h"
#include "proxy/plan/skeleton.h"

// An item as it is being read. A zeroed ItemReader is ready, and keeps its memory between items.
typedef struct ItemReader {
    Buf key;      // its skeleton
    Buf literals; // of SkeletonLiteral, with offsets from its start
} ItemReader;

// An item that stays. It runs from just after one comma up to and including the next.
typedef struct KeptItem {
    const char *text; // in the long text
    int length;
    int offset;        // in the short text
    int cut_length;    // of the items that follow it and were taken out
    int literal_count; // at least 1
    const SkeletonLiteral *literals;
    const struct KeptItem *twin; // an earlier item that must be rewritten just as this one is
    int index;                   // in its list
} KeptItem;

// Its first and last items stand for no other, and nothing was taken out after either.
typedef struct ShortList {
    Vec items;  // of KeptItem
    Map models; // by skeleton: the second KeptItem that has it, or the first if there is no other
} ShortList;

typedef struct Shortened {
    const char *text;
    Vec lists; // of ShortList; if there is none, `text` is NULL
} Shortened;

Shortened shorten_lists(Arena *arena, const char *sql);

// Reads the item that starts at `text`. Returns its length, or 0 if it is not made of constants,
// has no literal, or has no comma after it.
int shorten_read_item(ItemReader *reader, const char *text);
void shorten_free_reader(ItemReader *reader);
