#include "sql/system/functions/functions.h"

#include "base/text.h"

const Builtin *functions_next(const Builtin *after) {
    static const Builtin *const tables[] = {functions_of_numbers, functions_of_text,
                                            functions_of_arrays,  functions_of_catalog,
                                            functions_of_json,    functions_of_aggregates};
    if (!after || after[1].names)
        return after ? after + 1 : tables[0];
    for (size_t i = 0; i + 1 < COUNT_OF(tables); i++)
        for (const Builtin *row = tables[i]; row->names; row++)
            if (row == after)
                return tables[i + 1];
    return NULL;
}

Vec functions_named(Arena *arena, const char *name) {
    Vec found = {0};
    for (const Builtin *builtin = functions_next(NULL); builtin; builtin = functions_next(builtin))
        if (text_among(name, builtin->names))
            vec_push(arena, &found, builtin);
    return found;
}

Value functions_refuse(Context *context, const char *format, ...) {
    va_list args;
    va_start(args, format);
    const char *what = arena_vprintf(context->arena, format, args);
    va_end(args);
    error_refuse(context->error, "Read the catalog in a simpler way.",
                 "%s is not supported on this backend's catalog", what);
    return VALUE_NULL;
}
