#include "proxy/relay/statement_table.h"

#include "base/quota.h"

#include <string.h>

StatementEntry *statement_table_find(const StatementTable *table, const char *name) {
    if (!name[0])
        return table->unnamed;
    return map_get_bytes(&table->named, name, strnlen(name, STATEMENT_TABLE_MAX_NAME));
}

static StatementEntry *find_or_add(StatementTable *table, const char *name) {
    StatementEntry *entry = statement_table_find(table, name);
    if (entry)
        return entry;
    entry = quota_alloc(sizeof *entry);
    size_t length = strnlen(name, STATEMENT_TABLE_MAX_NAME);
    memcpy(entry->name, name, length);
    if (length)
        map_link(&table->named, &entry->link, entry->name, length, entry);
    else
        table->unnamed = entry;
    return entry;
}

static void assign(Command **place, Command *command) {
    Command *old = *place;
    *place = command_retain(command);
    command_release(old);
}

void statement_table_forget_bind(StatementEntry *entry) {
    if (!entry->bind.data && !entry->values.data)
        return;
    buf_free(&entry->bind);
    buf_free(&entry->values);
}

static void drop_if_unused(StatementTable *table, StatementEntry *entry) {
    if (entry->current || entry->changes || entry == table->unnamed)
        return;
    statement_table_forget_bind(entry);
    map_unlink(&table->named, &entry->link);
    quota_free(entry);
}

bool statement_table_resolve(const StatementEntry *entry, uint64_t batch, Command **command) {
    *command = !entry ? NULL : entry->changes ? entry->next : entry->current;
    return !entry || !entry->changes || entry->batch == batch;
}

StatementEntry *statement_table_sent(StatementTable *table, const char *name, Command *command,
                                     uint64_t batch) {
    StatementEntry *entry = find_or_add(table, name);
    assign(&entry->next, command);
    entry->changes++;
    entry->batch = batch;
    entry->executed = false;
    statement_table_forget_bind(entry);
    return entry;
}

void statement_table_answered(StatementTable *table, StatementEntry *entry, Command *command,
                              bool carried_out) {
    if (carried_out)
        assign(&entry->current, command);
    if (--entry->changes == 0)
        assign(&entry->next, NULL);
    if (!carried_out && !entry->changes) // an earlier portal of that name may live on
        statement_table_forget_bind(entry);
    drop_if_unused(table, entry);
}

void statement_table_set(StatementTable *table, const char *name, Command *command) {
    StatementEntry *entry = find_or_add(table, name);
    assign(&entry->current, command);
    drop_if_unused(table, entry);
}

void statement_table_clear(StatementTable *table) {
    if (!table->named.count)
        return;
    for (MapEntry *link = map_next(&table->named, NULL), *next; link; link = next) {
        next = map_next(&table->named, link);
        StatementEntry *entry = link->value;
        assign(&entry->current, NULL);
        drop_if_unused(table, entry);
    }
}

void statement_table_free(StatementTable *table) {
    statement_table_clear(table);
    map_free(&table->named);
    if (!table->unnamed)
        return;
    command_release(table->unnamed->current);
    statement_table_forget_bind(table->unnamed);
    quota_free(table->unnamed);
}
