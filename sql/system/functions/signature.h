// Reads the arguments and the result that a Builtin declares.
#pragma once

#include "sql/system/functions/functions.h"

typedef struct Signature {
    Vec arguments; // of text
    int required;
    bool repeats; // the last argument may be given any number of times
} Signature;

// Of text: the words of a space-separated list.
Vec signature_words(Arena *arena, const char *words);
Signature signature_read(Arena *arena, const Builtin *builtin);
bool signature_takes(const Signature *signature, int count);
// The word for an argument, of as many as the signature takes.
const char *signature_argument(const Signature *signature, int index);
// The type that a word means, with T and N standing for `generic`. TYPE_NONE if there is none.
TypeId signature_type(const char *word, TypeId generic);
// Of Attribute: the fields of its result, if it names any.
Vec signature_fields(Arena *arena, const Builtin *builtin, TypeId generic);
