#include "proxy/relay/command.h"

#include "base/quota.h"

#include <stdio.h>
#include <string.h>

enum {
    MAX_SPARES = 256,
    MAX_SPARE_BYTES = 16 * 1024,
};

Command *command_new(CommandPool *pool, size_t *account, Plan *plan, const char *sql, size_t length,
                     const char *types, size_t types_size) {
    Command *command = pool->spare;
    if (command) {
        pool->spare = command->next_spare;
        pool->count--;
    } else {
        command = quota_alloc(sizeof *command);
    }
    *command = (Command){.references = 1,
                         .plan = plan,
                         .body = {command->body.data, 0, command->body.capacity},
                         .length = length,
                         .pool = pool,
                         .account = account,
                         .charged = length + types_size + plan_size(plan)};
    buf_add(&command->body, sql, length);
    buf_add_char(&command->body, '\0');
    buf_add(&command->body, types, types_size);
    *account += command->charged;
    return command;
}

Command *command_replan(const Command *command, Plan *plan) {
    size_t head = command->length + 1;
    Command *copy =
        command_new(command->pool, command->account, plan, command->body.data, command->length,
                    command->body.data + head, command->body.length - head);
    copy->by_sql = command->by_sql;
    memcpy(copy->name, command->name, sizeof copy->name);
    copy->columns = command->columns;
    if (command->token.length)
        buf_add(&copy->token, command->token.data, command->token.length);
    if (command->described.length)
        buf_add(&copy->described, command->described.data, command->described.length);
    return copy;
}

Command *command_cut(const Command *command, int step) {
    const Step *cut = &command->plan->steps[step].step;
    Command *prepare = command_new(command->pool, command->account, plan_retain(command->plan),
                                   command->body.data + cut->start, (size_t)cut->length, NULL, 0);
    prepare->step = step;
    prepare->by_sql = true;
    (void)snprintf(prepare->name, sizeof prepare->name, "%s", cut->name);
    if (step > 0) { // the plan is shared with the message's other statements
        *prepare->account -= plan_size(prepare->plan);
        prepare->charged -= plan_size(prepare->plan);
    }
    return prepare;
}

Command *command_retain(Command *command) {
    if (command)
        command->references++;
    return command;
}

Filling *command_filling(Command *command) {
    if (command->filling)
        return command->filling;
    Filling *filling = command->filling = quota_alloc(sizeof *filling);
    filling->literals = ARENA_ARRAY(&filling->arena, const char *, command->plan->value_count);
    filling->arguments = ARENA_ARRAY(&filling->arena, const char *, command->plan->step_count);
    return filling;
}

void command_unfill(Command *command) {
    if (!command->filling)
        return;
    arena_free(&command->filling->arena);
    quota_free(command->filling);
    command->filling = NULL;
}

static void destroy(Command *command) {
    buf_free(&command->body);
    quota_free(command);
}

void command_release(Command *command) {
    if (!command || --command->references > 0)
        return;
    CommandPool *pool = command->pool;
    if (pool->scanned == command)
        pool->scanned = NULL;
    *command->account -= command->charged;
    plan_release(command->plan);
    command_unfill(command);
    if (command->token.data)
        buf_free(&command->token);
    if (command->described.data)
        buf_free(&command->described);
    if (pool->count == MAX_SPARES || command->body.capacity > MAX_SPARE_BYTES) {
        destroy(command);
        return;
    }
    command->next_spare = pool->spare;
    pool->spare = command;
    pool->count++;
}

void command_pool_trim(CommandPool *pool) {
    if (pool->plain.capacity > PLAN_MAX_CACHED_TEXT)
        buf_free(&pool->plain);
    if (pool->body.capacity > PLAN_MAX_CACHED_TEXT)
        buf_free(&pool->body);
}

void command_pool_free(CommandPool *pool) {
    for (Command *command; (command = pool->spare);) {
        pool->spare = command->next_spare;
        destroy(command);
    }
    skeleton_free(&pool->skeleton);
    buf_free(&pool->plain);
    buf_free(&pool->body);
}

const PlanStep *command_step(const Command *command, int index) {
    if (!command || command->step + index >= command->plan->step_count)
        return NULL;
    return &command->plan->steps[command->step + index];
}

static const char *const *literals_of(const Command *command) {
    return command->filling ? command->filling->literals : NULL;
}

int command_position(const Command *command, int position) {
    return plan_position(command->plan, command->body.data, literals_of(command), position);
}

const Skeleton *command_skeleton(const Command *command) {
    CommandPool *pool = command->pool;
    if (pool->scanned != command)
        skeleton_scan(&pool->skeleton, command->body.data);
    pool->scanned = command;
    return &pool->skeleton;
}

void command_render(const Command *command, Buf *out) {
    plan_render(command->plan, command->body.data, command->length,
                command->plan->hole_count ? command_skeleton(command) : NULL, literals_of(command),
                out);
}
