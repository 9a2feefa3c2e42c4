// Narrows down which overloads a call or an operator can mean. The guard does not know the types of
// expressions, so it must check every overload that it cannot rule out here. Ruling some out keeps
// `lower(name)` working when an extension adds a `lower` that would be refused.
#pragma once

#include "rewriter/guard/inspect/inspection.h"

// Whether the call gives the routine as many arguments as it takes.
bool overload_fits(const Inspection *inspection, const Reference *call, const Routine *routine);

// Guesses, from constants, casts and column names, that the backend would not choose this overload.
// The guess may be wrong, so a caller that relies on it must qualify the call with another schema.
bool overload_is_unlikely(const Catalog *catalog, const Inspection *inspection,
                          const Reference *call, const Routine *routine, Vec overloads);

// Whether the routine may convert one argument to the type of another, as array_append does.
bool overload_shares_types(const Routine *routine);

// Returns the overloads (of Routine) that the search path (of text) finds: those that no earlier
// one with the same arguments hides.
Vec overload_visible(Arena *arena, Vec overloads, Vec path);
bool overload_operator_is_visible(const Catalog *catalog, const Operator *own, Vec path);

bool overload_has_builtin_namesake(const Catalog *catalog, const Operator *own);

// Whether a number among the operands rules the operator out.
bool overload_rejects_number(const Catalog *catalog, const Reference *use, const Operator *own);

// These return the types (of Type) without which the backend would choose a built-in of the same
// name instead. The overload can run only if the statement handles a value of one of them. An empty
// list means that it may be chosen in any statement.
Vec overload_routine_needs(const Catalog *catalog, const Routine *routine, Vec overloads);
Vec overload_operator_needs(Arena *arena, const Catalog *catalog, const Operator *own);
// Whether its first argument is of a particular row type.
bool overload_takes_row(const Routine *routine);
