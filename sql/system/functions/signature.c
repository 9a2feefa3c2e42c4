#include "sql/system/functions/signature.h"

#include "base/text.h"

#include <string.h>

Vec signature_words(Arena *arena, const char *words) {
    Vec list = {0};
    for (const char *at = words; *(at += strspn(at, " ")); at += strcspn(at, " "))
        vec_push(arena, &list, arena_strndup(arena, at, strcspn(at, " ")));
    return list;
}

Signature signature_read(Arena *arena, const Builtin *builtin) {
    Signature signature = {signature_words(arena, builtin->arguments), .repeats = false};
    Vec *words = &signature.arguments;
    signature.repeats = vec_find_text(*words, "...") >= 0;
    words->count -= signature.repeats;
    signature.required = vec_find_text(*words, "?");
    if (signature.required >= 0)
        vec_remove(words, signature.required);
    else
        signature.required = words->count;
    return signature;
}

bool signature_takes(const Signature *signature, int count) {
    return count >= signature->required &&
           (signature->repeats || count <= signature->arguments.count);
}

const char *signature_argument(const Signature *signature, int index) {
    int last = signature->arguments.count - 1;
    return signature->arguments.items[index < last ? index : last];
}

TypeId signature_type(const char *word, TypeId generic) {
    if (text_among(word, "T N"))
        return generic;
    return text_equal(word, "T[]") ? types_array(generic) : types_named(word);
}

Vec signature_fields(Arena *arena, const Builtin *builtin, TypeId generic) {
    Vec fields = strchr(builtin->result, ':') ? signature_words(arena, builtin->result) : (Vec){0};
    VEC_EACH (char, name, fields) {
        char *colon = strchr(name, ':');
        *colon = '\0';
        Attribute field = {name, .type = signature_type(colon + 1, generic)};
        fields.items[name_at] = arena_copy(arena, &field, sizeof field);
    }
    return fields;
}
