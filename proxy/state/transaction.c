#include "proxy/state/transaction.h"

#include <stdarg.h>
#include <string.h>

Vec transaction_run(Transaction *transaction, const char *sql, const char *types, ...) {
    if (error_is_set(transaction->error))
        return (Vec){0};
    int count = (int)strlen(types);
    StoreValue *parameters = ARENA_ARRAY(transaction->arena, StoreValue, count);
    va_list arguments;
    va_start(arguments, types);
    for (int i = 0; i < count; i++)
        if (types[i] == 's')
            parameters[i].text = va_arg(arguments, const char *) ?: "";
        else
            parameters[i].number = va_arg(arguments, int64_t);
    va_end(arguments);
    Vec rows = {0};
    bool done = transaction->engine->run(transaction->link, &(StoreQuery){sql, parameters, count},
                                         transaction->deadline, transaction->arena, &rows,
                                         transaction->error);
    return done ? rows : (Vec){0};
}

int64_t transaction_lock_login(Transaction *transaction, const char *database, const char *login) {
    const char *sql = arena_printf(
        transaction->arena,
        "INSERT INTO pgweir_logins (database, login, forgetting_until) VALUES ($1, $2, 0)"
        " ON CONFLICT (database, login) DO UPDATE SET forgetting_until = "
        "pgweir_logins.forgetting_until"
        " RETURNING forgetting_until, %s",
        transaction->engine->clock);
    Vec rows = transaction_run(transaction, sql, "ss", database, login);
    VEC_EACH (const StoreValue, row, rows)
        transaction->now = row[1].number;
    return transaction_number(rows);
}
