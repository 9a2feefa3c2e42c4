#include "rewriter/guard/follow/setting.h"

#include "base/buf.h"
#include "base/text.h"
#include "rewriter/guard/lists/encoding.h"
#include "rewriter/guard/resolve/overload.h"
#include "sql/catalog/name.h"

#include <ctype.h>
#include <string.h>

enum {
    LOWERED_SIZE = 256
};

static const char YES[] = "on true t yes y 1", NO[] = "off false f no n 0";

// These settings change how the backend reads SQL. Each may have only the values under which it
// reads SQL as pgweir does.
static const struct {
    const char *name, *values;
} READING[] = {
    {"standard_conforming_strings", YES},
    {"backslash_quote", "safe_encoding"},
    {"array_nulls", YES},
    {"transform_null_equals", NO},
};

// These load code, switch off checks or the administrator's records, or make scans skip rows.
static const char RESERVED[] =
    "allow_in_place_tablespaces allow_system_table_mods dynamic_library_path event_triggers "
    "extension_control_path extension_destdir gin_fuzzy_search_limit jit_dump_bitcode "
    "lo_compat_privileges local_preload_libraries session_preload_libraries "
    "session_replication_role zero_damaged_pages";
static const char *const RESERVED_PREFIXES[] = {
    "auto_explain.", "debug_print_", "ignore_", "log_", "pgaudit.", "pgweir.", "trace_",
};

// Drivers set these when they connect. They stay allowed even if a policy may read any setting.
static const char SET_BY_DRIVERS[] =
    "application_name client_encoding datestyle extra_float_digits "
    "standard_conforming_strings timezone";

static const char *lower(char *out, const char *text) {
    size_t length = 0;
    for (; *text && length < LOWERED_SIZE - 1; text++)
        out[length++] = (char)tolower((unsigned char)*text);
    out[length] = '\0';
    return out;
}

static bool check_encoding(const char *value, unsigned *effects, Error *error) {
    if (value == SETTING_DEFAULT)
        return true;
    Encoding encoding = value ? encoding_classify(value) : ENCODING_AMBIGUOUS;
    if (encoding == ENCODING_AMBIGUOUS)
        return error_refuse(error, "Use UTF8, or an encoding such as LATIN1 or WIN1252.",
                            "client_encoding %s could hide a quote inside a character",
                            value ? value : "of a value that is not a constant");
    if (encoding == ENCODING_OTHER)
        *effects |= SESSION_LEAVES_UTF8;
    return true;
}

static bool is_reserved(const char *name) {
    for (size_t i = 0; i < COUNT_OF(RESERVED_PREFIXES); i++)
        if (text_starts_with(name, RESERVED_PREFIXES[i]))
            return true;
    return text_among(name, RESERVED);
}

static bool is_read_by_policy(const Guard *guard, const char *name) {
    Vec read = guard->settings;
    // Setting role or session_authorization may change both, and is_superuser too.
    if (text_among(name, "role session_authorization"))
        VEC_EACH (const char, other, read)
            if (text_among(other, "role session_authorization is_superuser"))
                return true;
    return vec_find_text(read, name) >= 0 ||
           (vec_find_text(read, "*") >= 0 && !text_among(name, SET_BY_DRIVERS));
}

// Refuses a search path that would find one of the guard's `off_path_operators`. A change of role
// counts too, because "$user" puts the schema of that name on the path.
static bool check_path(const Guard *guard, const char *name, const char *value, Error *error) {
    Arena arena = {0};
    Vec path = text_equal(name, "search_path") ? name_split(&arena, value, ',')
                                               : VEC_OF(&arena, value ? value : "");
    VEC_EACH (const Operator, own, guard->off_path_operators)
        if (!value || overload_operator_is_visible(guard->catalog, own, path))
            error_refuse(
                error,
                "Write names with their schema, or have its function listed in allow_functions.",
                "this %s could let %s mean the operator in schema %s, which pgweir cannot inspect",
                name, own->name, name_display(&arena, NULL, own->schema));
    arena_free(&arena);
    return !error_is_set(error);
}

bool setting_check(const Guard *guard, const char *name, const char *value, unsigned *effects,
                   Error *error) {
    char lowered[LOWERED_SIZE], lowered_value[LOWERED_SIZE];
    name = lower(lowered, name);
    if (is_read_by_policy(guard, name))
        return error_refuse(error, "Leave it as the administrator set it.",
                            "a policy reads the setting %s", name);
    if (is_reserved(name) && value != SETTING_DEFAULT)
        return error_refuse(error, "Ask the database's administrator to set it.",
                            "the setting %s changes how the server works", name);
    for (size_t i = 0; i < COUNT_OF(READING) && value != SETTING_DEFAULT; i++)
        if (text_equal(name, READING[i].name) &&
            !(value && text_among(lower(lowered_value, value), READING[i].values)))
            return error_refuse(error,
                                "Leave it at its default. For backslash escapes, write E'...'.",
                                "the setting %s changes how SQL is read", name);
    if (text_among(name, "search_path role session_authorization")) {
        *effects |= SESSION_SETS_PATH;
        return value == SETTING_DEFAULT || check_path(guard, name, value, error);
    }
    return !text_equal(name, "client_encoding") || check_encoding(value, effects, error);
}

// Splits as the backend does: at white space, with a backslash to escape the next character.
static Vec split_options(Arena *arena, const char *text) {
    Vec words = {0};
    while (*text) {
        Buf word = {0};
        for (; *text && !isspace((unsigned char)*text); text++)
            if (*text != '\\' || *++text)
                buf_add_char(&word, *text);
            else
                break;
        if (word.length > 0)
            vec_push(arena, &words, buf_finish(&word, arena));
        text += *text != '\0';
    }
    return words;
}

static bool check_options(Arena *arena, const Guard *guard, const char *text, Error *error) {
    Vec words = split_options(arena, text);
    for (int i = 0; i < words.count && !error_is_set(error); i++) {
        char *word = words.items[i], *name = NULL;
        if (text_equal(word, "-c") && i + 1 < words.count)
            name = words.items[++i];
        else if (text_starts_with(word, "-c") || text_starts_with(word, "--"))
            name = word + 2;
        char *value = name ? strchr(name, '=') : NULL;
        if (!value)
            return error_refuse(error, "Write each option as -c name=value.",
                                "the start-up option \"%s\" is not a setting", word);
        *value++ = '\0';
        for (char *dash; (dash = strchr(name, '-'));)
            *dash = '_';
        setting_check(guard, name, value, &(unsigned){0}, error);
    }
    return !error_is_set(error);
}

bool setting_check_startup(const Guard *guard, const char *name, const char *value, Error *error) {
    char lowered[LOWERED_SIZE];
    if (text_among(name, "user database") || text_starts_with(name, "_pq_."))
        return true;
    if (text_equal(name, "replication"))
        return text_among(lower(lowered, value), NO) ||
               error_refuse(error, "Connect without the replication parameter.",
                            "a replication connection copies rows that no policy has judged");
    if (!text_equal(name, "options"))
        return setting_check(guard, name, value, &(unsigned){0}, error);
    Arena arena = {0};
    bool allowed = check_options(&arena, guard, value, error);
    arena_free(&arena);
    return allowed;
}
