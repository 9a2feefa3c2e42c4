#include "policy/read/suggest.h"

#include "base/text.h"

#include <string.h>

void suggest_offer(Suggestion *suggestion, const char *prefix, const char *name) {
    int edits = text_distance(suggestion->wrong, name), length = (int)strlen(suggestion->wrong);
    // Of two names that are equally many edits away, one with the same letters is the likelier:
    // "cots" is a slip for "cost" rather than for "cat".
    int distance =
        2 * edits + (name[strspn(name, suggestion->wrong)] || (int)strlen(name) != length);
    if (edits <= length / 2 + 1 && (!suggestion->name || distance < suggestion->distance))
        *suggestion = (Suggestion){suggestion->wrong, prefix, name, distance};
}

bool suggest_hint(const Suggestion *suggestion, Error *error) {
    if (suggestion->name)
        error_hint(error, "Did you mean \"%s%s%s\"?", suggestion->prefix ? suggestion->prefix : "",
                   suggestion->prefix ? "." : "", suggestion->name);
    return false;
}
