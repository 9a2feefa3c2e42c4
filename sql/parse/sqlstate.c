#include "sql/parse/sqlstate.h"

#include "base/error.h"
#include "base/text.h"

// Only the start of a message is compared, because its end may quote the client's text.
static const struct {
    const char *sqlstate, *start;
} CODES[] = {
    {"0A000", "CHECK constraints cannot be marked"},
    {"0A000", "UNIQUE constraints cannot be marked"},
    {"0A000", "PRIMARY KEY constraints cannot be marked"},
    {"0A000", "FOREIGN KEY constraints cannot be marked"},
    {"0A000", "EXCLUDE constraints cannot be marked"},
    {"0A000", "TRIGGER constraints cannot be marked"},
    {"0A000", "CREATE ASSERTION is not"},
    {"0A000", "CREATE EXTENSION ... FROM is"},
    {"0A000", "CREATE OR REPLACE CONSTRAINT TRIGGER is"},
    {"0A000", "CREATE SCHEMA IF NOT EXISTS cannot"},
    {"0A000", "MATCH PARTIAL not"},
    {"0A000", "RECHECK is"},
    {"0A000", "UNENCRYPTED PASSWORD is"},
    {"0A000", "UNIQUE predicate is"},
    {"0A000", "WITH CHECK OPTION not"},
    {"0A000", "a column list with"},
    {"0A000", "aggregates cannot have output"},
    {"0A000", "an ordered-set aggregate with"},
    {"0A000", "current database cannot"},
    {"0A000", "dropping an enum value"},
    {"0A000", "only string constants are"},
    {"22023", "column number must be"},
    {"22023", "precision for type float"},
    {"22023", "unrecognized JSON encoding"},
    {"22023", "unrecognized partitioning strategy"},
    {"22021", "invalid byte sequence for encoding"},
    {"42710", "modulus for hash partition provided"},
    {"42710", "remainder for hash partition provided"},
    {"42939", "role name \""},
    {"42939", "CURRENT_ROLE cannot be used as a role"},
    {"42939", "CURRENT_USER cannot be used as a role"},
    {"42939", "SESSION_USER cannot be used as a role"},
    {"42939", "public cannot be used as a role"},
    {"42P20", "frame end cannot"},
    {"42P20", "frame start cannot"},
    {"42P20", "frame starting from"},
};

const char *sqlstate_of_parse_error(const char *message) {
    // The longer messages that start with these words are syntax errors.
    if (text_equal(message, "invalid Unicode escape"))
        return "22025";
    for (size_t i = 0; i < COUNT_OF(CODES); i++)
        if (text_starts_with(message, CODES[i].start))
            return CODES[i].sqlstate;
    return SQLSTATE_SYNTAX;
}
