// Prints the names of types and other objects. It needs no Printer, so the parser can use it too.
#pragma once

#include "base/buf.h"
#include "sql/catalog/type.h"

// Appends a type, such as "pg_catalog"."numeric"(10, 2)[].
void print_type(Buf *out, const Type *type);

// Appends "schema"."name", or only "name" if the schema is NULL.
void print_qualified(Buf *out, const char *schema, const char *name);
