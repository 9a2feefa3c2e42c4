// The table of settings, and the code that reads a value of each type.
#include "conf/keys.h"

#include "base/text.h"
#include "base/unicode.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define SERVER(field) .name = #field, .scope = KEY_SERVER, .offset = offsetof(Settings, field)
#define OF_DATABASE(field, kind) \
    .name = #field, .scope = (kind), .offset = offsetof(DatabaseSettings, field)
#define DATABASE(field) OF_DATABASE(field, KEY_DATABASE)
#define BACKEND(field) OF_DATABASE(field, KEY_BACKEND)

#define KB INT64_C(1024)
#define GB (KB * KB * KB)
#define DAY INT64_C(86400000)

const SettingKey keys_table[] = {
    {BACKEND(backend), KEY_TEXT, .help = "the database's URL; its user reads the catalog"},
    {DATABASE(policy), KEY_PATHS, .help = "a .pgn file, or a folder of them"},
    {SERVER(listen), KEY_LIST, "127.0.0.1:6543", .help = "HOST:PORT, or a Unix socket's path"},
    {BACKEND(backend_password), KEY_TEXT, .help = "the password of the URL's user"},
    {BACKEND(backend_password_file), KEY_PATH, .help = "a file that holds it"},
    {SERVER(auth_file), KEY_PATH, .help = "log clients in here, against this file"},
    {BACKEND(login_user), KEY_TEXT, .help = "the backend role of such clients, if not the URL's"},
    {BACKEND(login_password), KEY_TEXT, .help = "that role's password"},
    {BACKEND(login_password_file), KEY_PATH, .help = "a file that holds it"},
    {DATABASE(users), KEY_LIST, .help = "the only users who may connect"},
    {DATABASE(allow_trust), KEY_SWITCH, "off", .help = "admit remote clients with no password"},
    {SERVER(tls_certificate), KEY_PATH, .help = "the certificate chain for clients, in PEM"},
    {SERVER(tls_key), KEY_PATH, .help = "its private key"},
    {SERVER(tls_mode), KEY_CHOICE, "auto", "whether clients must use it",
     .choices = "auto required optional"},
    {SERVER(token_key_file), KEY_PATH, .help = "public keys that verify tokens: PEM or JWKS"},
    {SERVER(token_secret_file), KEY_PATH, .help = "a file that holds the secret of HS256 tokens"},
    {SERVER(token_issuer), KEY_TEXT, .help = "the iss that a token must have"},
    {SERVER(token_audience), KEY_TEXT, .help = "the aud that a token must have"},
    {DATABASE(llm_function), KEY_TEXT, .help = "the SQL function behind LLM()"},
    {DATABASE(allow_functions), KEY_LIST, .help = "opaque functions that clients may call",
     .sql_names = true},
    {DATABASE(allow_relations), KEY_LIST, .help = "copies, foreign and ungoverned tables to open",
     .sql_names = true},
    {DATABASE(ungoverned), KEY_CHOICE, "allow", "what becomes of a table that no policy governs",
     .choices = "allow refuse"},
    {DATABASE(observe), KEY_SWITCH, "off", .help = "enforce nothing, and observe every policy"},
    {DATABASE(notices), KEY_SWITCH, "on", .help = "tell clients which policies alter a result"},
    {DATABASE(strategy), KEY_CHOICE, "auto", "how verdicts are computed",
     .choices = "auto full-push partial-push logical"},
    {DATABASE(shortcut_rows), KEY_NUMBER, "100000", "source rows from which to prove cheaply first",
     .minimum = -1, .maximum = GB * GB},
    {DATABASE(max_assignments), KEY_NUMBER, "5000", "of one policy on one statement", .minimum = 1,
     .maximum = GB},
    {DATABASE(collapse), KEY_SWITCH, "on", .help = "merge policies of one shape"},
    {SERVER(workers), KEY_NUMBER, "0", "threads; 0 is one for every two cores", .maximum = 256},
    {SERVER(max_connections), KEY_NUMBER, "1000", "clients at once", .minimum = 1,
     .maximum = 1000000},
    {SERVER(max_statement_bytes), KEY_BYTES, "16MB", "SQL text in one message", .minimum = 64,
     .maximum = GB / 2},
    {SERVER(max_rewritten_bytes), KEY_BYTES, "64MB", "the same after rewriting", .minimum = 64,
     .maximum = GB / 2},
    {SERVER(max_prepared_bytes), KEY_BYTES, "256MB", "one client's prepared statements",
     .minimum = KB, .maximum = KB * GB},
    {SERVER(max_memory_bytes), KEY_BYTES, "0", "of the process; 0 follows the system's limits",
     .maximum = KB * KB * GB},
    {SERVER(memory_timeout), KEY_TIME, "30s", "for a big statement to get memory, or to arrive",
     .minimum = 10, .maximum = DAY},
    {SERVER(max_rewrite_steps), KEY_NUMBER, "0", "work on one message; 0 follows its length",
     .maximum = GB * GB},
    {SERVER(cache_bytes), KEY_BYTES, "64MB", "the rewrite cache", .maximum = KB * GB},
    {SERVER(reuse_plans), KEY_SWITCH, "on", .help = "keep repeated point queries prepared"},
    {SERVER(login_timeout), KEY_TIME, "30s", "from connecting to ready", .minimum = 10,
     .maximum = DAY},
    {SERVER(drain_timeout), KEY_TIME, "25s", "for open transactions after SIGTERM", .maximum = DAY},
    {SERVER(catalog_interval), KEY_TIME, "1s", "between looks for schema changes", .minimum = 10,
     .maximum = DAY},
    {SERVER(backend_timeout), KEY_TIME, "5s", "for the catalog's connection to answer at all",
     .minimum = 100, .maximum = DAY},
    {SERVER(catalog_timeout), KEY_TIME, "30s", "for a query on the catalog, and a wait for one",
     .minimum = 100, .maximum = DAY},
    {SERVER(state), KEY_PATH,
     .help = "a SQLite file or a postgres:// URL, for history and tickets (pgweir.state)"},
    {SERVER(state_timeout), KEY_TIME, "5s", "for the state, and for a concurrent counted write",
     .minimum = 10, .maximum = DAY},
    {SERVER(ticket_timeout), KEY_TIME, "1h", "from a ticket's making until it lapses",
     .minimum = 10, .maximum = 30 * DAY},
    {SERVER(max_waiting_tickets), KEY_NUMBER, "100", "of one login", .minimum = 1,
     .maximum = 10000},
    {SERVER(ticket_webhook), KEY_TEXT, .help = "a URL to which each new ticket is posted"},
    {SERVER(console_listen), KEY_TEXT, .help = "[HOST:]PORT of the approvers' page"},
    {SERVER(approvers), KEY_LIST, .help = "the users of auth_file who may open that page"},
    {SERVER(log_level), KEY_CHOICE, "info", "the least that is logged",
     .choices = "debug info warning error"},
    {SERVER(audit_log), KEY_PATH, .help = "a file of JSON lines, or - for standard output"},
    {SERVER(audit_literals), KEY_SWITCH, "off", .help = "keep literals in it"},
    {SERVER(metrics_listen), KEY_TEXT, .help = "[HOST:]PORT of /metrics, /health and /ready"},
    {0},
};

typedef struct Unit {
    const char *name;
    int64_t factor;
} Unit;

static const Unit no_units[] = {{"", 1}, {0}};
static const Unit byte_units[] = {{"", 1}, {"B", 1}, {"kB", KB}, {"MB", KB *KB}, {"GB", GB}, {0}};
static const Unit time_units[] = {{"", 1000},     {"ms", 1},      {"s", 1000},
                                  {"min", 60000}, {"h", 3600000}, {0}};

static bool names_match(const char *typed, const char *name) {
    for (; *typed && *name; typed++, name++)
        if ((*typed == '-' ? '_' : tolower((unsigned char)*typed)) != (*name == '-' ? '_' : *name))
            return false;
    return *typed == *name;
}

const SettingKey *keys_find(const char *name, Error *error) {
    for (const SettingKey *key = keys_table; key->name; key++)
        if (names_match(name, key->name))
            return key;
    const SettingKey *closest = keys_table;
    for (const SettingKey *key = keys_table; key->name; key++)
        if (text_distance(name, key->name) < text_distance(name, closest->name))
            closest = key;
    error_set(error, SQLSTATE_CONFIG, "unknown setting \"%s\"", name);
    if (text_distance(name, closest->name) <= 3)
        error_hint(error, "Did you mean \"%s\"?", closest->name);
    return NULL;
}

bool keys_is_list(const SettingKey *key) {
    return key->type == KEY_LIST || key->type == KEY_PATHS;
}

// Returns the index of `value` among the space-separated words, or -1.
static int choice_of(Arena *arena, const char *value, const char *words) {
    char *rest = arena_strdup(arena, words);
    for (int index = 0; rest; index++)
        if (names_match(value, strsep(&rest, " ")))
            return index;
    return -1;
}

static bool store_number(const SettingKey *key, const char *value, int64_t *field, Error *error) {
    const Unit *unit = key->type == KEY_BYTES  ? byte_units
                       : key->type == KEY_TIME ? time_units
                                               : no_units;
    const char *kind = unit == byte_units   ? "a size such as 512kB or 16MB"
                       : unit == time_units ? "a time such as 500ms or 30s"
                                            : "a whole number";
    char *end;
    double number = strtod(value, &end);
    while (unit->name && strcasecmp(end + strspn(end, " \t"), unit->name) != 0)
        unit++;
    if (end == value || !unit->name || (key->type == KEY_NUMBER && strchr(value, '.')))
        return error_set(error, SQLSTATE_CONFIG, "%s must be %s, not \"%s\"", key->name, kind,
                         value);
    number *= (double)unit->factor;
    if (!(number >= (double)key->minimum && number <= (double)key->maximum))
        return error_set(error, SQLSTATE_CONFIG, "%s must be between %lld and %lld%s, not \"%s\"",
                         key->name, (long long)key->minimum, (long long)key->maximum,
                         key->type == KEY_TIME ? " ms" : "", value);
    *field = (int64_t)number;
    return true;
}

static const char *text_of(Arena *arena, const SettingKey *key, const char *value,
                           const char *folder) {
    bool is_path = key->type == KEY_PATH || key->type == KEY_PATHS;
    if (!value[0])
        return NULL;
    if (is_path && folder && value[0] != '/' && !text_equal(value, "-") && !strstr(value, "://"))
        return arena_printf(arena, "%s/%s", folder, value);
    return arena_strdup(arena, value);
}

// Returns the length of a list's first item. A comma between quotes or parentheses does not end it,
// because it is part of a quoted name or a function's signature.
static size_t item_length(const char *text) {
    const char *close = *text == '\'' ? strchr(text + 1, '\'') : NULL;
    size_t length = close ? (size_t)(close - text) : 0;
    int depth = 0;
    for (bool quoted = false; text[length] && (text[length] != ',' || quoted || depth); length++) {
        quoted ^= text[length] == '"';
        depth += quoted ? 0 : (text[length] == '(') - (text[length] == ')');
    }
    return length;
}

// Returns an item without the quotes around it. In a list of SQL names, double quotes are SQL's own
// and stay, unless they hold a plain name with its schema.
static const char *unquote_item(Arena *arena, const SettingKey *key, const char *item) {
    size_t length = strlen(item);
    if (length < 2 || !strchr("\"'", item[0]) || strchr(item + 1, item[0]) != item + length - 1)
        return item;
    bool plain = strspn(item + 1, "abcdefghijklmnopqrstuvwxyz0123456789_.") == length - 2;
    if (key->sql_names && item[0] == '"' && !(plain && strchr(item, '.')))
        return item;
    return arena_strndup(arena, item + 1, length - 2);
}

// Says why an item is surely not what was meant, or returns NULL.
static const char *item_fault(const SettingKey *key, const char *item) {
    if (unicode_kind(item) == UNICODE_QUOTE)
        return "has curly quotes; use straight ones";
    if (strchr("\"'", item[0]))
        return key->sql_names || strchr(item + 1, item[0]) == strchr(item, 0) - 1
                   ? NULL
                   : "has a quote that does not enclose it; separate items with commas";
    if (key->type == KEY_LIST && strchr(item, ';'))
        return "has a semicolon; separate items with commas";
    if (item[0] == '[' && !strchr(item, ':') && (key->type == KEY_LIST || strpbrk(item, "\"'")))
        return "starts with a bracket; write the list without brackets";
    return NULL;
}

static bool store_list(Arena *arena, const SettingKey *key, const char *value, const char *folder,
                       Vec *list, Error *error) {
    for (const char *end = strchr(value, 0); value < end; value += *value == ',') {
        const char *start = unicode_skip(value, end, UNICODE_UNSEEN);
        value = start + item_length(start);
        const char *item = arena_strndup(
            arena, start, (size_t)(unicode_trim_end(start, value, UNICODE_UNSEEN) - start));
        const char *fault = item[0] ? item_fault(key, item) : NULL;
        if (fault)
            return error_set(error, SQLSTATE_CONFIG, "%s: the item %s %s", key->name, item, fault);
        if ((item = text_of(arena, key, unquote_item(arena, key, item), folder)))
            vec_push(arena, list, item);
    }
    return true;
}

bool keys_store(Arena *arena, const SettingKey *key, void *target, const char *value,
                const char *folder, Error *error) {
    void *field = (char *)target + key->offset;
    int choice;
    switch (key->type) {
    case KEY_TEXT:
    case KEY_PATH:
        *(const char **)field = text_of(arena, key, value, folder);
        return true;
    case KEY_LIST:
    case KEY_PATHS:
        return store_list(arena, key, value, folder, field, error);
    case KEY_SWITCH:
        choice = choice_of(arena, value, "off on false true no yes 0 1");
        *(bool *)field = choice % 2 == 1;
        return choice >= 0 || error_set(error, SQLSTATE_CONFIG, "%s must be on or off, not \"%s\"",
                                        key->name, value);
    case KEY_CHOICE:
        *(int *)field = choice = choice_of(arena, value, key->choices);
        return choice >= 0 ||
               error_set(error, SQLSTATE_CONFIG, "%s is \"%s\", but must be one of: %s", key->name,
                         value, key->choices);
    default:
        return store_number(key, value, field, error);
    }
}

void keys_describe(Buf *out) {
    static const char *const values[] = {
        [KEY_TEXT] = "TEXT",  [KEY_PATH] = "PATH",     [KEY_LIST] = "LIST",
        [KEY_PATHS] = "PATH", [KEY_SWITCH] = "on|off", [KEY_CHOICE] = "WORD",
        [KEY_NUMBER] = "N",   [KEY_BYTES] = "SIZE",    [KEY_TIME] = "TIME"};
    for (const SettingKey *key = keys_table; key->name; key++) {
        buf_add_text(out, "  --");
        for (const char *c = key->name; *c; c++)
            buf_add_char(out, (char)(*c == '_' ? '-' : *c));
        buf_printf(out, " %-*s %s", 26 - (int)strlen(key->name), values[key->type], key->help);
        if (key->choices)
            buf_printf(out, ": %s", key->choices);
        if (key->fallback)
            buf_printf(out, " (%s)", key->fallback);
        buf_add_char(out, '\n');
    }
}
