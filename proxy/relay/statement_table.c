#include "proxy/relay/statement_table.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

Name *statement_table_find(const StatementTable *names, const char *text) {
    if (!text[0])
        return names->unnamed;
    return (Name *)table_find(&names->table, text, strnlen(text, STATEMENT_TABLE_MAX_NAME));
}

static Name *find_or_add(StatementTable *names, const char *text) {
    Name *name = statement_table_find(names, text);
    if (name)
        return name;
    name = memory_alloc(sizeof *name);
    size_t length = strnlen(text, STATEMENT_TABLE_MAX_NAME);
    memcpy(name->text, text, length);
    if (length)
        table_add(&names->table, &name->entry, name->text, length);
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
    table_remove(&names->table, &name->entry);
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
    if (!names->table.count)
        return;
    for (TableEntry *entry = table_next(&names->table, NULL), *next; entry; entry = next) {
        next = table_next(&names->table, entry);
        assign(&((Name *)entry)->current, NULL);
        drop_if_unused(names, (Name *)entry);
    }
}

void statement_table_free(StatementTable *names) {
    statement_table_clear(names);
    table_free(&names->table);
    if (names->unnamed)
        command_release(names->unnamed->current);
    free(names->unnamed);
}
