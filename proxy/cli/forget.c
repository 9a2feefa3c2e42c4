#include "proxy/cli/forget.h"

#include "proxy/state/history.h"

static bool forget(StoreCall *call, const Arguments *arguments) {
    Vec operands = arguments->operands;
    Task task = {arguments->database, operands.items[0],
                 operands.count > 1 ? operands.items[1] : NULL};
    // An empty variable in a script must not clear more than was meant.
    if (!task.login[0] || (task.name && !task.name[0]))
        return error_set(&call->error, SQLSTATE_CONFIG,
                         "the name of a login or a task cannot be empty");
    int64_t entries = 0;
    if (history_forget(call, &task, &entries))
        printf("%s %s%s%s\n", entries ? "forgot the history of" : "there is no history of",
               task.login, task.name ? ", task " : "", task.name ? task.name : "");
    return !error_is_set(&call->error);
}

int forget_command(const Arguments *arguments) {
    return cli_with_state(arguments, forget);
}
