#include "policy/session/supplied.h"

#include "policy/session/reads.h"
#include "policy/session/value_class.h"

#include <string.h>

enum {
    CLASS_TEMPORAL = CLASS_LOCAL | CLASS_ZONED | CLASS_INTERVAL
};

unsigned supplied_note_classes(Analyser *analyser, Supplied *supplied, unsigned classes) {
    // The client chooses the type of an output column, so there the constraint does the checking.
    if ((classes | supplied->classes) & CLASS_OUTPUT) {
        supplied->classes = CLASS_OUTPUT;
        return reads_of_input(classes);
    }
    // Where it may be a text too, a value that only looks like a date must not be refused.
    if (!(classes & CLASS_TEMPORAL) || classes & CLASS_TEXT)
        return reads_of_input(classes);
    supplied->classes |= classes & (CLASS_TEMPORAL | CLASS_CONTAINER);
    const FreshValue *zone =
        classes == CLASS_TIMESTAMPTZ ? fresh_value(&analyser->fresh, "timezone") : NULL;
    if (zone && zone->complete && zone->texts.count == 1)
        supplied->zone = arena_strdup(analyser->arena, zone->texts.items[0]);
    return reads_of_input(classes & ~(unsigned)CLASS_TEMPORAL);
}

const char *supplied_pin(Arena *arena, const Supplied *supplied, const char *value, Error *error) {
    if (!(supplied->classes & CLASS_TEMPORAL))
        return value;
    if (supplied->classes == CLASS_TIMESTAMPTZ && supplied->zone && reads_is_local_time(value))
        value = arena_printf(arena, "%s%s %s", value, strchr(value, ':') ? "" : " 00:00",
                             strcmp(supplied->zone, "GMT") == 0 ? "UTC" : supplied->zone);
    if (!reads_of_literal(value, supplied->classes))
        return value;
    error_refuse(error, "Sign it in ISO 8601 with its offset, as in 2024-01-02T10:00:00Z.",
                 "the session's settings could change what the claim \"%s\" means",
                 (const char *)supplied->arguments.items[0]);
    return NULL;
}
