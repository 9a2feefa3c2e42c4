#include "rewriter/valueless.h"

#include "base/text.h"

#include <string.h>

// `codes` holds SQLSTATEs, or their classes. In `message`, a % stands for one word of the
// statement, and a * for all the rest.
static const struct {
    const char *codes, *message;
} VALUELESS[] = {
    // A calculation fails.
    {"22012", "division by zero"},
    {"22003", "smallint out of range"},
    {"22003", "integer out of range"},
    {"22003", "bigint out of range"},
    {"22003", "numeric field overflow"},
    {"22001", "value too long for *"},
    {"2200H", "nextval: reached *"},
    {"2201W 2201X 21", "*"},

    // A row breaks a constraint or a view's check option. Its values are only in the detail.
    {"23 44", "*"},

    // The server, the connection or the transaction is in the way.
    {"40P01", "deadlock detected"},
    {"57014", "canceling statement due to user request"},
    {"57014", "canceling statement due to statement timeout"},
    {"55P03", "canceling statement due to lock timeout"},
    {"57P01", "terminating connection due to administrator command"},
    {"40001", "could not serialize access due to concurrent update"},
    {"40001", "could not serialize access due to read/write dependencies among transactions"},
    {"08 24 25 26 2D 34 3B 40 53 55P03 57", "*"},
    {"55000", "cursor can only scan forward"},
    {"55000", "portal *"},
    {"0A000", "cached plan must not change result type"},

    // A grant is missing.
    {"42501", "permission denied"},
    {"42501", "permission denied for *"},
    {"42501", "permission denied to create *"},
    {"42501", "must be owner of *"},
    {"42501", "new row violates row-level security policy *"},
    {"42501", "target row violates row-level security policy *"},
    {"42501", "query would be affected by row-level security policy *"},

    // Mistakes in a statement that PostgreSQL reports without a position.
    {"42701 42702 42712 42803 42804 42846 428C9 42P03 42P05 42P07 42P08 42P10 42P16 42P18", "*"},
    {"42P19 42P20 42P21 42P22", "*"},
    {"42601", "multiple assignments to same column *"},
    {"42601", "wrong number of parameters for prepared statement *"},
    {"42704", "constraint \"%\" for table *"},
    {"42704", "could not find array type for data type *"},
    {"42883", "could not identify *"},
    {"42809", "ON CONFLICT *"},
    {"42809", "constraint in ON CONFLICT clause *"},
    {"42809 55000", "cannot change *"},
    {"42809", "cannot lock rows in *"},
    {"0A000 55000", "cannot insert into *"},
    {"0A000 55000", "cannot update *"},
    {"0A000 55000", "cannot delete from *"},
    {"0A000 55000", "ON CONFLICT *"},
    {"0A000", "could not implement *"},
    {"0A000", "FULL JOIN is only supported *"},
    {"0A000", "FOR *"},
    {"0A000", "DECLARE *"},
    {"0A000", "WITH *"},
    {"0A000", "set-returning functions *"},
};

static bool matches(const Wording *wording, const char *pattern, const char *message) {
    for (; *pattern && *pattern != '*'; pattern++) {
        size_t length = *pattern == '%' ? wording_word_length(message) : 1;
        if (*pattern == '%' ? !length || !wording_is_written(wording, message, length)
                            : *pattern != *message)
            return false;
        message += length;
    }
    return *pattern || !*message;
}

Valueless valueless_find(const Wording *wording, const char *sqlstate, const char *message) {
    if (!sqlstate || strlen(sqlstate) != 5 || !message)
        return VALUELESS_NO;
    const char class[] = {sqlstate[0], sqlstate[1], '\0'};
    for (size_t i = 0; i < COUNT_OF(VALUELESS); i++)
        if ((text_among(sqlstate, VALUELESS[i].codes) || text_among(class, VALUELESS[i].codes)) &&
            matches(wording, VALUELESS[i].message, message))
            return strpbrk(VALUELESS[i].message, "%*") ? VALUELESS_NAMES : VALUELESS_FIXED;
    return VALUELESS_NO;
}
