#include "proxy/relay/naming.h"

#include "base/text.h"
#include "proxy/relay/alias.h"

#include <stdio.h>
#include <string.h>

static bool has_alias(const Command *command) {
    return command && command->alias[0];
}

bool naming_resolve(Client *client, const char *name, Command **command) {
    bool settled = statement_table_resolve(statement_table_find(&client->statements, name),
                                           client->batch_number, command);
    if (!settled || (client->sql_may_rename && (name[0] || has_alias(*command))))
        return client_await_replies(client);
    return true;
}

Command *naming_known(const Client *client, const char *name) {
    Command *command;
    (void)statement_table_resolve(statement_table_find(&client->statements, name),
                                  client->batch_number, &command);
    return command;
}

static void close_ahead(Client *client, const char *alias, Command *closed) {
    wire_add_close(stream_output(&client->connection.back), 'S', alias);
    pending_push(&client->pending, 'C', closed)->internal_query = INTERNAL_QUERY_AHEAD;
}

static void take_ahead(Client *client, const char *alias) {
    close_ahead(client, alias, NULL);
    wire_add_parse(stream_output(&client->connection.back), alias, "");
    pending_push(&client->pending, 'P', NULL)->internal_query = INTERNAL_QUERY_AHEAD;
}

void naming_close(Client *client, Command *command) {
    if (has_alias(command))
        close_ahead(client, command->alias, command);
}

bool naming_may_end_unnamed(Client *client) {
    const StatementEntry *entry = client->statements.unnamed;
    Command *command;
    if (statement_table_resolve(entry, client->batch_number, &command) ||
        !(has_alias(command) || has_alias(entry->current)))
        return true;
    return client_await_replies(client);
}

void naming_end_unnamed(Client *client) {
    naming_close(client, naming_known(client, ""));
}

void naming_begin_query(Client *client) {
    naming_end_unnamed(client);
    if (!client->sent_flush)
        return;
    char alias[COMMAND_ALIAS_SIZE];
    alias_missing(alias);
    close_ahead(client, alias, NULL);
}

// The last step before `index` that prepares or deallocates the name which that one has, or -1.
static int last_change(const Plan *plan, int index) {
    for (int i = plan->renames ? index - 1 : -1; i >= 0; i--) {
        const Step *step = &plan->steps[i].step;
        if (step->kind == STEP_DEALLOCATE_ALL ||
            ((step->kind == STEP_PREPARE || step->kind == STEP_DEALLOCATE) &&
             text_equal(step->name, plan->steps[index].step.name)))
            return i;
    }
    return -1;
}

static void copy_alias(char *alias, const Command *command) {
    if (command)
        memcpy(alias, command->alias, COMMAND_ALIAS_SIZE);
    else
        alias_missing(alias);
}

// A step runs only if all before it have succeeded, so it can count on what they do.
static void choose_in_query(void *data, Command *command, int index, char *alias) {
    Client *client = data;
    Plan *plan = command->plan;
    StepKind kind = plan->steps[index].step.kind;
    int earlier = last_change(plan, index);
    const Command *known = naming_known(client, plan->steps[index].step.name);
    const Command *held = earlier < 0 ? known : NULL;
    bool is_there = known && !client_lacks(client, known);
    if (earlier >= 0 && plan->steps[earlier].step.kind == STEP_PREPARE) {
        alias_of_prepare(alias, plan, earlier);
    } else if (kind == STEP_PREPARE && !held) {
        alias_of_prepare(alias, plan, index);
        if (!is_there || strcmp(alias, known->alias) != 0)
            close_ahead(client, alias, NULL);
    } else if (!held || kind == STEP_EXECUTE || (kind == STEP_DEALLOCATE && is_there)) {
        copy_alias(alias, held);
    } else {
        alias_spare(alias, index);
        take_ahead(client, alias);
    }
}

static void choose_in_parse(void *data, Command *command, int index, char *alias) {
    const Step *step = &command->plan->steps[index].step;
    if (step->kind == STEP_EXECUTE) {
        copy_alias(alias, naming_known(data, step->name));
        memcpy(command->target, alias, COMMAND_ALIAS_SIZE);
    } else {
        alias_spare(alias, 0);
    }
}

static void choose_own(void *data, Command *command, int index, char *alias) {
    (void)data, (void)index;
    copy_alias(alias, command);
}

// Puts the body of a message into the pool's scratch space, so that hidden messages can go first.
// That is the SQL, its NUL, and the parameter types if there are any.
static const Buf *render_body(Client *client, Command *command, AliasChooser *choose) {
    Buf *body = &command->pool->body;
    buf_resize(body, 0);
    alias_render(command, choose, client, body);
    buf_add(body, command->body.data + command->length, command->body.length - command->length);
    return body;
}

void naming_send_query(Client *client, Command *command) {
    const Buf *body = render_body(client, command, choose_in_query);
    wire_add(stream_output(&client->connection.back), 'Q', body->data, body->length);
    command_pool_trim(command->pool);
}

static void send_parse(Client *client, const char *alias, const Command *command, const Buf *body) {
    Buf *out = stream_output(&client->connection.back);
    size_t begun = wire_begin(out, 'P');
    wire_put_text(out, alias);
    buf_add(out, body->data, body->length);
    wire_end(out, begun);
    command_pool_trim(command->pool);
}

static void set_name(Command *command, const char *name) {
    size_t length = strnlen(name, sizeof command->name - 1);
    memcpy(command->name, name, length);
    command->name[length] = '\0';
}

void naming_send_parse(Client *client, const char *name, Command *command, bool aliased) {
    const Buf *body = render_body(client, command, choose_in_parse);
    if (aliased) {
        set_name(command, name);
        alias_of_parse(command->alias, command->name, body);
        close_ahead(client, command->alias, NULL);
    }
    send_parse(client, command->alias, command, body);
}

void naming_send_parse_as(Client *client, const char *own_name, Command *command) {
    send_parse(client, own_name, command, render_body(client, command, choose_in_parse));
}

void naming_send_duplicate(Client *client, const char *name, Command *command) {
    set_name(command, name);
    alias_spare(command->alias, 0);
    take_ahead(client, command->alias);
    send_parse(client, command->alias, command, render_body(client, command, choose_in_parse));
}

void naming_add_prepare(Client *client, Command *command, Buf *out) {
    alias_of_prepare(command->alias, command->plan, 0);
    close_ahead(client, command->alias, NULL);
    alias_render(command, choose_own, NULL, out);
}

void naming_before_execute(Client *client, const Command *command) {
    const PlanStep *step = command->plan->renames ? command_step(command, 0) : NULL;
    if (command->by_sql || !step || !alias_is_needed(step))
        return;
    Command *held = naming_known(client, step->step.name);
    char spare[COMMAND_ALIAS_SIZE];
    alias_spare(spare, 0);
    if (held)
        take_ahead(client, spare);
    else
        close_ahead(client, spare, NULL);
    if (step->step.kind == STEP_DEALLOCATE)
        naming_close(client, held);
}

bool naming_misses_target(const Client *client, const Command *command) {
    const PlanStep *step = command->target[0] ? command_step(command, 0) : NULL;
    const Command *target =
        step && step->step.kind == STEP_EXECUTE ? naming_known(client, step->step.name) : NULL;
    return target && strcmp(target->alias, command->target) != 0;
}

bool naming_is_plain(const Client *client, const char *name) {
    if (name[0] && text_starts_with(name, COMMAND_RESERVED_PREFIX))
        return false;
    for (size_t left = strlen(name), width; left; name += width, left -= width) {
        width = *name & 0x80 ? text_utf8_width(name, left) : 1;
        if (!width || (width > 1 && client->connection.left_utf8))
            return false;
    }
    return true;
}
