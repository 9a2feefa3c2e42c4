// Which of a name's overloads a call or an operator can reach, as far as can be told without
// knowing the types of expressions.
#pragma once

#include "rewriter/guard/inspect/inspection.h"

// Whether the mention gives the routine as many arguments as it takes.
bool overload_fits(const Inspection *inspection, const Reference *call, const Routine *routine);

// A guess from constants, casts and column names: the backend would not choose this overload. It
// may be wrong, so whoever relies on it must pin the call to another schema.
bool overload_is_unlikely(const Catalog *catalog, const Inspection *inspection,
                          const Reference *call, const Routine *routine, Vec overloads);

// Whether it can convert one argument to the type of another, as array_append does.
bool overload_shares_types(const Routine *routine);

// Of Routine: those in `path` (of text) that no earlier one with the same arguments hides.
Vec overload_visible(Arena *arena, Vec overloads, Vec path);
bool overload_operator_is_visible(const Catalog *catalog, const Operator *own, Vec path);

bool overload_has_builtin_namesake(const Catalog *catalog, const Operator *own);

// Whether a number among the operands rules the operator out.
bool overload_rejects_number(const Catalog *catalog, const Reference *use, const Operator *own);

// Of Type: the backend prefers a built-in namesake unless the statement handles a value of one of
// these. None if this overload may be chosen anyway.
Vec overload_routine_needs(const Catalog *catalog, const Routine *routine, Vec overloads);
Vec overload_operator_needs(Arena *arena, const Catalog *catalog, const Operator *own);
