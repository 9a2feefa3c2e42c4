#include "rewriter/guard/inspect/state_names.h"

#include "base/text.h"
#include "sql/catalog/state_schema.h"

#include <string.h>

static bool refuse(Error *error) {
    return error_refuse(error, "Use the commands pgweir forget, tickets, approve and deny.",
                        "the schema " STATE_SCHEMA " holds the proxy's own state");
}

// A table's indexes start with its name.
static bool is_table_or_index(const char *name) {
    static const char *const tables[] = {STATE_TABLES};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        if (text_starts_with(name, tables[i]))
            return true;
    return false;
}

bool state_names_check(const Reference *reference, Error *error) {
    bool reaches = text_equal(reference->schema, STATE_SCHEMA);
    if (reference->kind == REFERENCE_RELATION)
        reaches |= !reference->schema && is_table_or_index(reference->name);
    else if (reference->kind == REFERENCE_DROPPED_SCHEMA)
        reaches |= text_equal(reference->name, STATE_SCHEMA);
    return !reaches || refuse(error);
}

bool state_names_check_text(const char *sql, size_t length, Error *error) {
    size_t wanted = strlen(STATE_SCHEMA);
    for (size_t at = 0; at + wanted <= length; at++)
        if (strncasecmp(sql + at, STATE_SCHEMA, wanted) == 0)
            return refuse(error);
    return true;
}
