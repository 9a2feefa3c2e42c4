#include "policy/read/validate.h"

#include "base/text.h"

// Checks that each column that has a qualifier has that of its source.
static bool check_qualifiers(Vec columns, const Declaration *source, Error *error) {
    VEC_EACH (const ListedColumn, column, columns)
        if (column->qualifier && !text_equal(column->qualifier, source->alias))
            return token_fail(error, column->location, "expected a column of \"%s\", found %s.%s",
                              source->alias, column->qualifier, column->name);
    return true;
}

static bool check_source(const Header *header, const Declaration *source, Error *error) {
    if (source->required && !header->sink)
        return token_fail(error, source->relation.location, "REQUIRED needs a SINK");
    if (source->required && source->columns.count)
        return token_fail(error, source->relation.location, "REQUIRED takes no column list");
    return check_qualifiers(source->columns, source, error);
}

static bool check_no_output(Tokens tokens, const char *word, Error *error) {
    for (int i = 0; i < tokens.count; i++)
        if (token_is(&tokens.items[i], "_output_"))
            return token_fail(error, tokens.items[i].location,
                              "%s judges source rows, and cannot use _OUTPUT_", word);
    return true;
}

// HIDE and MASK act on the rows of one relation as they are scanned.
static bool check_scan_policy(const Header *header, Location start, Error *error) {
    const char *word = header->resolution == RESOLUTION_HIDE ? "HIDE" : "MASK";
    if (header->sources.count != 1 || header->sink)
        return token_fail(error, start, "%s takes one source and no sink", word);
    const Declaration *source = header->sources.items[0];
    if (source->columns.count)
        return token_fail(error, source->relation.location, "%s takes no column list", word);
    Vec lists[] = {header->masks, header->keys, header->totals};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        if (!check_qualifiers(lists[i], source, error))
            return false;
        VEC_EACH (const ListedColumn, column, lists[i])
            if (!check_no_output(column->expression, word, error))
                return false;
    }
    return check_no_output(header->constraint, word, error);
}

static bool check_totals(const Header *header, Location start, Error *error) {
    if (header->keys.count && header->resolution != RESOLUTION_HIDE)
        return token_fail(error, start, "a policy with GROUP BY takes ON FAIL HIDE");
    VEC_EACH (const ListedColumn, total, header->totals)
        if (columns_find(header->keys, total->name))
            return token_fail(error, total->location, "the column \"%s\" is both a key and a total",
                              total->name);
    return true;
}

bool validate_header(const Header *header, Location start, Error *error) {
    if (!header->sources.count && !header->sink)
        return token_fail(error, start, "a policy needs a SOURCE or a SINK");
    VEC_EACH (const Declaration, source, header->sources)
        if (!check_source(header, source, error))
            return false;
    return check_totals(header, start, error) &&
           (header->resolution > RESOLUTION_MASK || check_scan_policy(header, start, error));
}
