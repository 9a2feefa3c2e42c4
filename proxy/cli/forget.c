#include "proxy/cli/forget.h"

#include "proxy/state/history.h"

#include <stdlib.h>

static bool forget(Arena *arena, const Arguments *arguments, Error *error) {
    Vec operands = arguments->operands;
    Task task = {arguments->database, operands.items[0],
                 operands.count > 1 ? operands.items[1] : NULL};
    // An empty variable in a script must not clear more than was meant.
    if (!task.login[0] || (task.name && !task.name[0]))
        return error_set(error, SQLSTATE_CONFIG, "the name of a login or a task cannot be empty");
    const Settings *settings = settings_load_without_databases(arena, &arguments->source, error);
    Store *store = settings ? store_new(settings->state, STORE_EXISTING, error) : NULL;
    if (!store)
        return false;
    StoreCall call = store_call(store, arena, settings->state_timeout);
    int64_t entries = 0;
    if (history_forget(&call, &task, &entries))
        printf("%s %s%s%s\n", entries ? "forgot the history of" : "there is no history of",
               task.login, task.name ? ", task " : "", task.name ? task.name : "");
    *error = call.error;
    store_release(store);
    return !error_is_set(error);
}

int forget_command(const Arguments *arguments) {
    Arena arena = {0};
    Error error = {0};
    int status = forget(&arena, arguments, &error) ? EXIT_SUCCESS : cli_fail(&error);
    arena_free(&arena);
    return status;
}
