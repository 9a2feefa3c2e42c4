#include "proxy/relay/statement_table.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

Name *statement_table_find(const StatementTable *names, const char *text) {
    if (!text[0])
        return names->unnamed;
    return map_get_bytes(&names->named, text, strnlen(text, STATEMENT_TABLE_MAX_NAME));
}

static Name *find_or_add(StatementTable *names, const char *text) {
    Name *name = statement_table_find(names, text);
    if (name)
        return name;
    name = memory_alloc(sizeof *name);
    size_t length = strnlen(text, STATEMENT_TABLE_MAX_NAME);
    memcpy(name->text, text, length);
    if (length)
        map_link(&names->named, &name->link, name->text, length, name);
    else
        names->unnamed = name;
    return name;
}

static void assign(Command **place, Command *command) {
    Command *old = *place;
    *place = command_retain(command);
    command_release(old);
}

static void drop_if_unused(StatementTable *names, Name *name) {
    if (name->current || name->changes || name == names->unnamed)
        return;
    map_unlink(&names->named, &name->link);
    free(name);
}

bool statement_table_resolve(const Name *name, uint64_t batch, Command **command) {
    *command = !name ? NULL : name->changes ? name->next : name->current;
    return !name || !name->changes || name->batch == batch;
}

Name *statement_table_sent(StatementTable *names, const char *text, Command *command,
                           uint64_t batch) {
    Name *name = find_or_add(names, text);
    assign(&name->next, command);
    name->changes++;
    name->batch = batch;
    name->executed = false;
    return name;
}

void statement_table_answered(StatementTable *names, Name *name, Command *command,
                              bool carried_out) {
    if (carried_out)
        assign(&name->current, command);
    if (--name->changes == 0)
        assign(&name->next, NULL);
    drop_if_unused(names, name);
}

void statement_table_set(StatementTable *names, const char *text, Command *command) {
    Name *name = find_or_add(names, text);
    assign(&name->current, command);
    drop_if_unused(names, name);
}

void statement_table_clear(StatementTable *names) {
    if (!names->named.count)
        return;
    for (MapEntry *link = map_next(&names->named, NULL), *next; link; link = next) {
        next = map_next(&names->named, link);
        Name *name = link->value;
        assign(&name->current, NULL);
        drop_if_unused(names, name);
    }
}

void statement_table_free(StatementTable *names) {
    statement_table_clear(names);
    map_free(&names->named);
    if (names->unnamed)
        command_release(names->unnamed->current);
    free(names->unnamed);
}
