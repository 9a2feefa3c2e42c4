// The table of the settings that the emulator knows, with their defaults and the values that a
// client may set.
#include "proxy/backend/emulator/variables.h"

#include "base/text.h"
#include "proxy/net/wire.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define FIXED ""
#define ANY NULL

static const struct {
    const char *name, *value;
    // The other spellings of that value that a client may set: in lower case, without spaces, each
    // between bars. FIXED means that there are none, and ANY that every value is allowed.
    const char *synonyms;
    bool reported;
} settings[] = {
    {"server_version", "15.0", FIXED, true},
    {"server_version_num", "150000", FIXED, false},
    {"server_encoding", "UTF8", FIXED, true},
    {"client_encoding", "UTF8", "|utf-8|unicode|sql_ascii|", true},
    {"DateStyle", "ISO, MDY", "|iso|iso,mdy|iso,ymd|", true},
    {"IntervalStyle", "postgres", FIXED, true},
    {"TimeZone", "UTC", "|etc/utc|gmt|", true},
    {"integer_datetimes", "on", FIXED, true},
    {"standard_conforming_strings", "on", "|true|", true},
    {"is_superuser", "off", FIXED, true},
    {"session_authorization", "", FIXED, true},
    {"application_name", "", ANY, true},
    {"extra_float_digits", "1", ANY, false},
    {"client_min_messages", "notice", ANY, false},
    {"search_path", "public", "|$user,public|\"$user\",public|", false},
    {"bytea_output", "hex", FIXED, false},
    {"max_identifier_length", "63", FIXED, false},
    {"max_index_keys", "32", FIXED, false},
    {"default_table_access_method", "heap", FIXED, false},
    {"default_tablespace", "", FIXED, false},
    {"lc_collate", "C", FIXED, false},
    {"lc_ctype", "C", FIXED, false},
    {"statement_timeout", "0", FIXED, false},
    {"lock_timeout", "0", FIXED, false},
    {"idle_in_transaction_session_timeout", "0", FIXED, false},
    {"transaction_isolation", "read committed", FIXED, false},
    {"default_transaction_isolation", "read committed", FIXED, false},
    {"transaction_read_only", "off", FIXED, false},
    {"default_transaction_read_only", "off", ANY, true},
    {"pgweir.token", "", FIXED, false}, // the relay keeps its value
    // These are not settings, but hold the results of the functions of the same names.
    {"version()", "", FIXED, false},
    {"current_database()", "", FIXED, false},
    {"current_schema()", "public", FIXED, false},
    {"pg_backend_pid()", "0", FIXED, false},
};
_Static_assert(COUNT_OF(settings) == VARIABLES_COUNT, "VARIABLES_COUNT is that of the table");

static int index_of(const char *name, Error *error) {
    for (int i = 0; i < VARIABLES_COUNT; i++)
        if (strcasecmp(name, settings[i].name) == 0)
            return i;
    error_set(error, "42704", "unrecognized configuration parameter \"%s\"", name);
    return -1;
}

static const char *value_at(const Variables *variables, int index) {
    return variables->changed[index] ? variables->values[index] : settings[index].value;
}

const char *variables_get(const Variables *variables, const char *name, Error *error) {
    int index = index_of(name, error);
    return index < 0 ? NULL : value_at(variables, index);
}

static bool is_synonym(const char *value, const char *synonyms) {
    Buf word = {0};
    buf_add_char(&word, '|');
    for (const char *c = value; *c; c++)
        if (*c != ' ' && *c != '\'')
            buf_add_char(&word, (char)tolower((unsigned char)*c));
    buf_add_char(&word, '|');
    bool found = strstr(synonyms, word.data) != NULL;
    buf_free(&word);
    return found;
}

bool variables_set(Variables *variables, const char *name, const char *value, bool forced,
                   Error *error) {
    int index = index_of(name, error);
    if (index < 0)
        return false;
    const char *synonyms = settings[index].synonyms, *now = value_at(variables, index);
    if (synonyms && !forced)
        return strcasecmp(value, now) == 0 || is_synonym(value, synonyms) ||
               error_set(error, "0A000", "%s is always \"%s\" on this backend",
                         settings[index].name, now);
    if (value != now)
        (void)snprintf(variables->values[index], VARIABLES_VALUE_SIZE, "%s", value);
    variables->changed[index] |= value != now;
    return true;
}

void variables_report(const Variables *variables, const Variables *reported, Buf *out) {
    for (int i = 0; i < VARIABLES_COUNT; i++) {
        if (!settings[i].reported ||
            (reported && text_equal(value_at(reported, i), value_at(variables, i))))
            continue;
        size_t begun = wire_begin(out, 'S');
        wire_put_text(out, settings[i].name);
        wire_put_text(out, value_at(variables, i));
        wire_end(out, begun);
    }
}

Map *variables_map(const Variables *variables, Arena *arena) {
    Map *map = ARENA_NEW(arena, Map);
    for (int i = 0; i < VARIABLES_COUNT; i++)
        map_put(arena, map, text_lower(arena, settings[i].name),
                arena_strdup(arena, value_at(variables, i)));
    return map;
}
