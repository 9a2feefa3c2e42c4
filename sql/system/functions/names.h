// Objects' names as SQL text, both ways. This is what regclass and its like show and accept.
#pragma once

#include "sql/system/functions/functions.h"

// What quote_ident() returns.
const char *names_quote(Arena *arena, const char *name);
// The keywords that it quotes. Of text.
Vec names_keywords(Arena *arena);
// A relation's or index's name, with its schema if `qualified` or if that is needed.
const char *names_of_relation(const Context *context, const Object *object, bool qualified);
// The session's user.
const char *names_user(const Context *context);

// The text of an OID of one of the types for which types_is_oid() holds.
const char *names_show(const Context *context, TypeId type, int64_t oid);
// The OID of the object of that name. If there is none, it is NULL, and an error if `required`.
Value names_find(Context *context, TypeId type, const char *text, bool required);
