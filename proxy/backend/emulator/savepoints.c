#include "proxy/backend/emulator/savepoints.h"

#include "base/quota.h"
#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    MOST_SAVEPOINTS = 10000
};

Savepoint *savepoints_add(Savepoints *savepoints, const char *name, const Savepoint *state,
                          Error *error) {
    if (savepoints->count >= MOST_SAVEPOINTS) {
        error_set(error, "54000", "a transaction can have at most %d savepoints on this backend",
                  MOST_SAVEPOINTS);
        return NULL;
    }
    Savepoint *added = quota_alloc(sizeof *added);
    *added = *state;
    added->outer = savepoints->innermost;
    added->writes = savepoints->writes;
    (void)snprintf(added->name, sizeof added->name, "%s", name);
    (void)snprintf(added->own_name, sizeof added->own_name, "pgweir_%" PRId64, ++savepoints->made);
    savepoints->count++;
    return savepoints->innermost = added;
}

Savepoint *savepoints_find(const Savepoints *savepoints, const char *name) {
    Savepoint *found = savepoints->innermost;
    while (found && !text_equal(found->name, name))
        found = found->outer;
    return found;
}

void savepoints_drop_after(Savepoints *savepoints, const Savepoint *kept) {
    while (savepoints->innermost != kept) {
        Savepoint *dropped = savepoints->innermost;
        savepoints->innermost = dropped->outer;
        savepoints->count--;
        quota_free(dropped);
    }
}

void savepoints_forget_engine(Savepoints *savepoints) {
    for (Savepoint *savepoint = savepoints->innermost; savepoint; savepoint = savepoint->outer)
        savepoint->had_begun = false;
}

void savepoints_clear(Savepoints *savepoints) {
    savepoints_drop_after(savepoints, NULL);
    *savepoints = (Savepoints){0};
}
