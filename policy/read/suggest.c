#include "policy/read/suggest.h"

#include "base/text.h"

#include <string.h>

void nearest_offer(Nearest *nearest, const char *prefix, const char *name) {
    int edits = text_distance(nearest->wrong, name), length = (int)strlen(nearest->wrong);
    // Among equals, one with the same letters is a likelier slip: "cots" for "cost", not "cat".
    int distance = 2 * edits + (name[strspn(name, nearest->wrong)] || (int)strlen(name) != length);
    if (edits <= length / 2 + 1 && (!nearest->name || distance < nearest->distance))
        *nearest = (Nearest){nearest->wrong, prefix, name, distance};
}

bool nearest_hint(const Nearest *nearest, Error *error) {
    if (nearest->name)
        error_hint(error, "Did you mean \"%s%s%s\"?", nearest->prefix ? nearest->prefix : "",
                   nearest->prefix ? "." : "", nearest->name);
    return false;
}
