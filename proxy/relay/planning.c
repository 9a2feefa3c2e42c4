#include "proxy/relay/planning.h"

#include "proxy/relay/internal_query.h"
#include "proxy/relay/pooler.h"

#include <string.h>

Plan *planning_get(Client *client, const char *sql, size_t length, const char *types,
                   size_t types_size) {
    Plan *plan = NULL;
    size_t count_size = sizeof(uint16_t);
    client->planner.types = types_size > count_size
                                ? (DeclaredTypes){types + count_size, types_size - count_size}
                                : (DeclaredTypes){0};
    switch (planner_plan(&client->planner, sql, length, &plan)) {
    case PLANNER_DONE:
        return plan;
    case PLANNER_BUSY:
        if (!client->planner.job) // it waits for the catalog
            pooler_release(client);
        connection_hold(&client->connection); // the pump releases it when the planner resumes
        client_set_wait(client, WAIT_THREAD);
        break;
    case PLANNER_NEEDS_PROBE:
        internal_query_probe(client);
        break;
    }
    return NULL;
}

Command *planning_cut(const Command *command, int step, const Error *error) {
    return command_replan(command, plan_cut(command->plan, command->body.data, step, error));
}

Command *planning_failure(Client *client, const char *sql, const Error *error) {
    Plan *plan = planner_failure(&client->planner, sql, error);
    return command_new(&client->group->commands, &client->command_bytes, plan, sql, strlen(sql),
                       NULL, 0);
}
