#include "rewriter/guard/follow/setting.h"

#include "base/buf.h"
#include "base/text.h"
#include "rewriter/guard/lists/encoding.h"
#include "rewriter/guard/lists/settings.h"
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

static bool matches(const char *pattern, const char *name) {
    size_t length = strlen(pattern);
    if (text_equal(pattern, "*"))
        return !text_among(name, SET_BY_DRIVERS);
    if (text_equal(pattern, "*.*"))
        return settings_class(name) == SETTING_CUSTOM;
    return length && pattern[length - 1] == '*' ? strncmp(pattern, name, length - 1) == 0
                                                : text_equal(pattern, name);
}

static bool is_read_by_policy(const Guard *guard, const char *name) {
    VEC_EACH (const char, pattern, policy_set_settings(guard->policies))
        if (matches(pattern, name))
            return true;
    return false;
}

// Refuses a value for a setting that is not known to be safe to change.
static bool check_class(const Guard *guard, const char *name, const char *value, Error *error) {
    char lowered[LOWERED_SIZE];
    switch (settings_class(name)) {
    case SETTING_HARMLESS:
    case SETTING_AFFECTS:
    case SETTING_CUSTOM:
        return true;
    case SETTING_LEXICAL:
        for (size_t i = 0; i < COUNT_OF(READING) && value; i++)
            if (text_equal(name, READING[i].name) &&
                text_among(lower(lowered, value), READING[i].values))
                return true;
        return error_refuse(error, "Leave it at its default. For backslash escapes, write E'...'.",
                            "the setting %s changes how SQL is read", name);
    case SETTING_NEVER:
        return error_refuse(error, "Ask the database's administrator to set it.",
                            "the setting %s changes how the server works", name);
    case SETTING_UNKNOWN:
        break;
    }
    // The list is PostgreSQL's, and says nothing of another engine's settings.
    return !catalog_server_version(guard->catalog) ||
           error_refuse(error, "Check its spelling, or ask the database's administrator to set it.",
                        "the setting %s is not known to be safe to change", name);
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
    char lowered[LOWERED_SIZE];
    name = lower(lowered, name);
    if (text_equal(name, TOKEN_SETTING))
        return error_refuse(error, TOKEN_HINT, "%s cannot be set in this way", name);
    // RESET cannot make a custom setting undefined again, and on its own it defines one.
    bool restores = value == SETTING_DEFAULT && settings_class(name) != SETTING_CUSTOM;
    if (!restores && is_read_by_policy(guard, name))
        return error_refuse(error, "Leave it as the administrator set it.",
                            "a policy reads the setting %s", name);
    if (value != SETTING_DEFAULT && !check_class(guard, name, value, error))
        return false;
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

void setting_note(Session *session, const char *name, const char *value) {
    Arena arena = {0};
    SessionChange change = {0};
    bool has_options = value && text_equal(name, "options");
    Vec words = has_options ? split_options(&arena, value) : VEC_OF(&arena, name);
    VEC_EACH (const char, word, words) {
        char *own = text_lower(&arena, word + (word[0] == '-' && word[1] ? 2 : 0));
        own[strcspn(own, "=")] = '\0';
        for (char *dash; (dash = strchr(own, '-'));)
            *dash = '_';
        if (strchr(own, '.') && !text_starts_with(own, "_pq_."))
            vec_push(&arena, &change.settings, own);
    }
    session_sent(session, &change);
    arena_free(&arena);
}

void setting_check_earlier(const Guard *guard, const SessionFacts *facts, Error *error) {
    VEC_EACH (const char, name, facts->custom_settings)
        VEC_EACH (const char, pattern, policy_set_settings(guard->policies))
            if (strchr(pattern, '*') && (text_equal(name, "*") || matches(pattern, name)))
                error_refuse(error, "Connect again without setting it.",
                             "a policy may read the setting %s, which this session has changed",
                             name);
}
