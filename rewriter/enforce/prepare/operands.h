// Works out which operator and which implicit casts the backend will choose for operands of given
// types, and whether those can fail. Where several remain possible, all of them must be safe.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef enum OperandKind {
    OPERAND_MAY_FAIL, // computing it may fail
    OPERAND_UNTYPED,  // a string, a NULL or a parameter that takes its type from its place
    OPERAND_ANY_TYPE, // its type is not known
    OPERAND_CONSTANT, // a number that the planner computes and converts, whatever the rows hold
    OPERAND_TYPED,
} OperandKind;

// The collation of a string whose origin is not followed.
#define COLLATION_UNKNOWN "?"

// What is known of the value of an expression.
typedef struct OperandType {
    OperandKind kind;
    const Type *type;      // for the last two kinds; never a domain
    const char *collation; // "schema.name", COLLATION_UNKNOWN, or NULL for none or the default
} OperandType;

// A value of this type, with the type's own collation. A NULL type is one that is not known.
OperandType operands_of_type(Enforcer *e, const Type *type);
// A value of this column, with the column's collation.
OperandType operands_of_column(Enforcer *e, const Column *column);
// Whether `left schema.name right` is a boolean that cannot fail. `schema` may be NULL.
bool operands_compare(Enforcer *e, const char *schema, const char *name, OperandType left,
                      OperandType right);
// The value that both become in COALESCE, UNION, an array or the list of an IN.
OperandType operands_unite(Enforcer *e, OperandType a, OperandType b);
// The value after an explicit cast.
OperandType operands_cast(Enforcer *e, OperandType value, const Type *type);
// An element of the array.
OperandType operands_element(Enforcer *e, OperandType array);
