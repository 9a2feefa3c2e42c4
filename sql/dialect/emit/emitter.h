// The emitter's state, and the small pieces of output that all its files write.
#pragma once

#include "sql/dialect/common/translation.h"

typedef struct Emitter {
    Translation *t;
    const Dialect *dialect;
    Buf out;
    Buf with;            // the definitions that were moved to a WITH at the statement's front
    bool recursive;      // one of those definitions reads itself
    int recursive_depth; // how many recursive CTEs enclose what is being printed
    int depth;           // how many derived tables enclose it, within the current definition
    Map numbers;         // from the address of a Range or Cte to its number
    Map digits;          // see digits.h
    Query *root;
    // Set on DataFusion if the statement has a UNION. That engine may declare an output column NOT
    // NULL from one branch alone, so each is wrapped in NULLIF(x, NULL).
    bool has_union;
    const Range *bare; // a range whose columns are printed without its alias
    bool in_join;      // an ON condition is being printed
} Emitter;

void emit_text(Emitter *e, const char *text);

// Prints an identifier in quotes.
void emit_name(Emitter *e, const char *name);

// Prints the name of a Range or Cte, such as t7. Each is numbered when it is first printed.
void emit_alias(Emitter *e, const void *range_or_cte);

// Whether printing should stop because of an error. Output that has grown too large is one.
bool emit_failed(Emitter *e);

// Prints the engine's name for a type, and refuses a type that it lacks.
void emit_type(Emitter *e, const Type *type);
