#pragma once

#include "base/buf.h"
#include "sql/catalog/type.h"

void print_type(Buf *out, const Type *type);
void print_qualified(Buf *out, const char *schema, const char *name);
