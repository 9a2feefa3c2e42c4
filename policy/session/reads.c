#include "policy/session/reads.h"

#include "base/text.h"
#include "policy/session/value_class.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define READS_NAMES (READS_SEARCH_PATH | READS_QUOTING | READS_ROLE | READS_ANY_NAME)
#define READS_ROLES (READS_ROLE | READS_SESSION_USER)

// The functions that are not immutable, and those that are labelled so but read a setting.
static const struct {
    const char *names;
    unsigned reads;
} FUNCTIONS[] = {
    {"aclexplode array_sample array_shuffle clock_timestamp col_description convert convert_from "
     "convert_to current_database current_setting enum_first enum_last enum_range gen_random_uuid "
     "getdatabaseencoding inet_client_addr inet_client_port inet_server_addr inet_server_port "
     "length now obj_description pg_advisory_lock pg_advisory_unlock pg_advisory_xact_lock "
     "pg_advisory_xact_lock_shared pg_backend_pid pg_column_size pg_current_xact_id "
     "pg_get_userbyid pg_is_in_recovery pg_notify pg_postmaster_start_time pg_sleep "
     "pg_try_advisory_lock pg_try_advisory_xact_lock pg_typeof random random_normal "
     "shobj_description statement_timestamp transaction_timestamp txid_current uuidv4 uuidv7 "
     "version nextval lo_get pg_sequence_last_value to_regrole to_regnamespace",
     0},
    {"age date date_add date_part date_subtract date_trunc extract generate_series overlaps "
     "make_timestamptz time timestamp timestamptz timetz timezone",
     READS_ZONED},
    {"jsonb_path_exists_tz jsonb_path_match_tz jsonb_path_query_array_tz "
     "jsonb_path_query_first_tz jsonb_path_query_tz",
     READS_TIME_ZONE},
    {"array_to_json array_to_string concat concat_ws json_agg json_build_array json_build_object "
     "json_object_agg jsonb_agg jsonb_build_array jsonb_build_object jsonb_object_agg "
     "quote_literal quote_nullable row_to_json to_json to_jsonb format",
     READS_PRINTS},
    {"to_char to_date to_timestamp to_number",
     READS_ZONED | READS_LC_TIME | READS_LC_NUMERIC | READS_LC_MONETARY},
    {"money numeric", READS_LC_MONETARY},
    {"get_current_ts_config json_to_tsvector jsonb_to_tsvector phraseto_tsquery plainto_tsquery "
     "to_tsquery to_tsvector ts_headline websearch_to_tsquery",
     READS_TEXT_SEARCH},
    {"xml xml_is_well_formed", READS_XML_OPTION},
    {"current_user pg_has_role row_security_active", READS_ROLES},
    {"getpgusername session_user", READS_SESSION_USER},
    {"current_schema current_schemas format_type regclass to_regclass to_regproc to_regprocedure "
     "to_regtype",
     READS_NAMES},
    {"pg_client_encoding", READS_CLIENT_ENCODING},
    {"pg_show_all_settings pg_stat_get_activity", READS_OPAQUE | READS_EVERY_SETTING},
};

const char *reads_setting_name(int bit) {
    static const char *const NAMES[READS_SETTING_COUNT] = {
        "timezone",
        "timezone_abbreviations",
        "datestyle",
        "intervalstyle",
        "extra_float_digits",
        "bytea_output",
        "lc_monetary",
        "lc_numeric",
        "lc_time",
        "default_text_search_config",
        "xmloption",
        "xmlbinary",
        "quote_all_identifiers",
        "search_path",
        "role",
        "session_authorization",
        "datestyle",
        "client_encoding",
    };
    return NAMES[bit];
}

unsigned reads_of_output(unsigned classes) {
    return (classes & (CLASS_DATE | CLASS_TIMESTAMP | CLASS_TIMESTAMPTZ) ? READS_DATE_OUTPUT : 0) |
           (classes & CLASS_TIMESTAMPTZ ? READS_TIME_ZONE : 0) |
           (classes & CLASS_INTERVAL ? READS_INTERVAL_STYLE : 0) |
           (classes & CLASS_FLOAT ? READS_FLOAT_DIGITS : 0) |
           (classes & CLASS_BYTEA ? READS_BYTEA_OUTPUT : 0) |
           (classes & CLASS_MONEY ? READS_LC_MONETARY : 0) |
           (classes & CLASS_OBJECT ? READS_NAMES : 0);
}

unsigned reads_of_input(unsigned classes) {
    return (classes & (CLASS_LOCAL | CLASS_ZONED) ? READS_DATE_STYLE | READS_ABBREVIATIONS : 0) |
           (classes & CLASS_ZONED ? READS_TIME_ZONE : 0) |
           (classes & CLASS_INTERVAL ? READS_INTERVAL_STYLE : 0) |
           (classes & CLASS_MONEY ? READS_LC_MONETARY : 0) |
           (classes & CLASS_OBJECT ? READS_SEARCH_PATH | READS_ANY_NAME : 0) |
           (classes & CLASS_XML ? READS_XML_OPTION : 0);
}

// ---- Dates and times in text

static const char DIGITS[] = "0123456789", ITEM_ENDS[] = ",\"{}[]()";

// Skips `YYYY-MM-DD`, and a time of day after it. Returns NULL if the text starts otherwise.
static const char *skip_iso(const char *text) {
    for (int part = 0; part < 3; part++) {
        size_t digits = strspn(text, DIGITS);
        if ((part ? digits < 1 || digits > 2 : digits != 4) || (part < 2 && text[digits] != '-'))
            return NULL;
        text += digits + (part < 2);
    }
    if ((*text == ' ' || *text == 'T') && isdigit((unsigned char)text[1]))
        text += 1 + strspn(text + 1, "0123456789:.");
    return text + strspn(text, " ");
}

bool reads_is_local_time(const char *text) {
    const char *rest = skip_iso(text);
    return rest ? !*rest : *text && !text[strspn(text, "0123456789/.: ")];
}

static bool has_word(const char *text, size_t length, const char *word) {
    for (size_t i = 0; i + strlen(word) <= length; i++)
        if (strncasecmp(text + i, word, strlen(word)) == 0)
            return true;
    return false;
}

// What is read for one date or time. It is the whole literal, or an item of an array or a range.
static unsigned of_datetime(const char *text, size_t length, unsigned classes) {
    unsigned zone = classes & CLASS_ZONED ? READS_TIME_ZONE : 0;
    if (has_word(text, length, "now") || has_word(text, length, "today") ||
        has_word(text, length, "tomorrow") || has_word(text, length, "yesterday"))
        return READS_TIME_ZONE;
    if (strcspn(text, DIGITS) >= length)
        return 0;
    const char *rest = skip_iso(text);
    if (!rest && strspn(text, "0123456789:.") >= length && memchr(text, ':', length))
        return zone;
    if (!rest)
        return reads_of_input(classes & (CLASS_LOCAL | CLASS_ZONED));
    size_t left = length - (size_t)(rest - text);
    if (left == 0 || has_word(rest, left, "am") || has_word(rest, left, "pm") ||
        has_word(rest, left, "bc") || has_word(rest, left, "ad"))
        return memchr(rest, '/', left) ? 0 : zone | (left ? READS_ABBREVIATIONS : 0);
    bool fixed = strspn(rest, "+-0123456789:Z") >= left || memchr(rest, '/', left) ||
                 (left == 3 && has_word(rest, left, "utc"));
    return fixed ? 0 : READS_ABBREVIATIONS;
}

unsigned reads_of_literal(const char *text, unsigned classes) {
    unsigned reads = reads_of_input(classes & (CLASS_MONEY | CLASS_OBJECT | CLASS_XML));
    // Under sql_standard, a leading minus applies to all the fields.
    if (classes & CLASS_INTERVAL && strchr(text, '-'))
        reads |= READS_INTERVAL_STYLE;
    while (*text && classes & (CLASS_LOCAL | CLASS_ZONED)) {
        text += strspn(text, " ");
        size_t length = strcspn(text, ITEM_ENDS);
        reads |= of_datetime(text, length, classes);
        text += length + (text[length] != '\0');
    }
    return reads;
}

// ---- Functions

unsigned reads_of_builtin(const Routine *routine) {
    const char *name = routine->name;
    if (text_equal(name, "quote_ident"))
        return READS_QUOTING;
    if (text_among(name, "float4out float8out byteaout"))
        return READS_FLOAT_DIGITS | READS_BYTEA_OUTPUT;
    // An aggregate is labelled immutable whatever its steps do.
    if (routine->volatility == 'i' && !(routine->aggregate && strstr(name, "json")))
        return 0;
    if (text_starts_with(name, "has_") && strstr(name, "_privilege"))
        return READS_ROLES | (strstr(name, "schema") || strstr(name, "database") ? 0 : READS_NAMES);
    for (size_t i = 0; i < COUNT_OF(FUNCTIONS); i++)
        if (text_among(name, FUNCTIONS[i].names))
            return FUNCTIONS[i].reads;
    return READS_OPAQUE;
}

unsigned reads_of_keyword(const char *keyword) {
    static const struct {
        const char *word;
        unsigned reads;
    } KEYWORDS[] = {
        {"current_date", READS_TIME_ZONE},
        {"current_time", READS_TIME_ZONE},
        {"localtime", READS_TIME_ZONE},
        {"localtimestamp", READS_TIME_ZONE},
        {"current_role", READS_ROLES},
        {"current_user", READS_ROLES},
        {"user", READS_ROLES},
        {"session_user", READS_SESSION_USER},
        {"current_schema", READS_SEARCH_PATH | READS_ROLES},
    };
    size_t length = strcspn(keyword, "(");
    for (size_t i = 0; i < COUNT_OF(KEYWORDS); i++)
        if (strlen(KEYWORDS[i].word) == length && !strncasecmp(keyword, KEYWORDS[i].word, length))
            return KEYWORDS[i].reads;
    return 0;
}

unsigned reads_of_builtin_view(const Relation *view) {
    if (text_equal(view->schema, "information_schema"))
        return READS_ROLES;
    if (text_among(view->name, "pg_group pg_roles pg_shadow pg_tables pg_user"))
        return 0;
    return READS_OPAQUE |
           (text_among(view->name, "pg_settings pg_stat_activity") ? READS_EVERY_SETTING : 0);
}
