// From PostgreSQL's SQL to that of another engine, with PostgreSQL's meaning: integer division,
// NULL ordering, exact text comparison and result types included.
//
// Translation is also those engines' allow list. A relation must be in the catalog, and a function,
// operator or cast in routines.c, so none of the client's text reaches the engine unread.
//
//     bind -> typing -> reshape -> spine, decorrelate -> typing -> emit
#pragma once

#include "sql/dialect/common/translation.h"

typedef struct Utility Utility;

// Binds and types a parsed query, which is all that Describe needs.
bool dialect_describe(Translation *translation, Query *query);
// The engine's SQL for a query that was described, which it uses up. NULL on error.
const char *dialect_translate(Translation *translation, Query *query);
// The same for CREATE TABLE, with or without AS, and DROP TABLE. "" if there is nothing to do.
const char *dialect_translate_tables(Translation *translation, const Utility *utility);
// The engine's SQL for a column's parsed default. NULL on error.
const char *dialect_translate_default(Translation *translation, Expr *value, const Type *type);

void dialect_add_routines(Arena *arena, Catalog *catalog);
