// What PostgreSQL's own functions and conversions read of the session. Each answer is a set of
// Reads. A function that is not immutable, and is in no list here, may read anything.
#pragma once

#include "sql/catalog/catalog.h"

typedef enum Reads {
    // Each of these stands for one setting, which reads_setting_name() gives.
    READS_TIME_ZONE = 1 << 0,
    READS_ABBREVIATIONS = 1 << 1,
    READS_DATE_STYLE = 1 << 2,
    READS_INTERVAL_STYLE = 1 << 3,
    READS_FLOAT_DIGITS = 1 << 4,
    READS_BYTEA_OUTPUT = 1 << 5,
    READS_LC_MONETARY = 1 << 6,
    READS_LC_NUMERIC = 1 << 7,
    READS_LC_TIME = 1 << 8,
    READS_TEXT_SEARCH = 1 << 9,
    READS_XML_OPTION = 1 << 10,
    READS_XML_BINARY = 1 << 11,
    READS_QUOTING = 1 << 12,
    READS_SEARCH_PATH = 1 << 13,
    READS_ROLE = 1 << 14,
    READS_SESSION_USER = 1 << 15,
    READS_DATE_OUTPUT = 1 << 16, // DateStyle too, but under ISO not its order of day and month
    READS_CLIENT_ENCODING = 1 << 17,
    READS_SETTING_COUNT = 18,
    // Code that cannot be inspected reads all of those but the encoding, and any custom setting.
    READS_CUSTOM = 1 << 18,
    READS_ANY_NAME = 1 << 19, // it looks relations or types up by names that are not known
    READS_OPAQUE = (READS_CLIENT_ENCODING - 1) | READS_CUSTOM | READS_ANY_NAME,
    READS_EVERY_SETTING = 1 << 20, // it looks settings up by names that are not known

    // These two describe a function, and what it reads follows from its arguments.
    READS_PRINTS = 1 << 21, // it turns its arguments into text
    READS_ZONED = 1 << 22,  // it reads the time zone if it takes or returns a value with one

    READS_WHEN_PARSED = 1 << 23, // a literal reads some setting when the statement is prepared
} Reads;

// The setting, in lower case, that bit number `bit` stands for.
const char *reads_setting_name(int bit);

// `classes` is a set of ValueClass. These say what is read when such a value is turned into text,
// when any text is turned into one, and when this text is.
unsigned reads_of_output(unsigned classes);
unsigned reads_of_input(unsigned classes);
unsigned reads_of_literal(const char *text, unsigned classes);
// Whether the text is a date, with or without a time of day, that plainly has no time zone.
bool reads_is_local_time(const char *text);

// What one overload of a built-in function reads. current_setting() is left to the caller.
unsigned reads_of_builtin(const Routine *routine);
// The same for a word such as CURRENT_DATE, in any case. 0 if it is no such word.
unsigned reads_of_keyword(const char *keyword);
// The same for a view of pg_catalog or information_schema.
unsigned reads_of_builtin_view(const Relation *view);
