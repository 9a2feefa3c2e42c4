#pragma once

#include "sql/dialect/common/translation.h"

typedef struct Emitter {
    Translation *t;
    const Dialect *dialect;
    Buf out;
    Buf with;            // the definitions that were moved to the front
    bool recursive;      // one of them reads itself
    int recursive_depth; // how many recursive CTEs are being printed
    int depth;           // of derived tables, in the definition that is being printed
    Map numbers;         // from the address of a Range or Cte to its number
    Query *root;
    // DataFusion may declare a column NOT NULL after one side of a union, so it is told otherwise.
    bool has_union;
    const Range *bare; // its columns are printed without a qualifier
    bool in_join;      // in an ON condition
} Emitter;

void emit_text(Emitter *e, const char *text);
void emit_name(Emitter *e, const char *name);
// Such as "t7".
void emit_alias(Emitter *e, const void *range_or_cte);
// Ends the output early once it is too large, or an error is set.
bool emit_failed(Emitter *e);

void emit_type(Emitter *e, const Type *type);
