#include "policy/read/cell.h"

#include "base/text.h"
#include "base/unicode.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define EXACT_HINT "If it is meant as it stands, put the cell in single quotes."

static bool is_printable_ascii(const char *text) {
    while (*text >= ' ' && *text < 0x7f)
        text++;
    return !*text;
}

static bool check_characters(Scanner *scanner, Arena *arena, Cell *cell) {
    const char *text = cell->text, *end = strchr(text, 0);
    const char *odd = unicode_find(text, end, UNICODE_SPACE | UNICODE_LINE | UNICODE_INVISIBLE);
    // The ideographic space is the ordinary one between Chinese or Japanese words.
    while (odd && odd[-1] & 0x80 && text_starts_with(odd, "\u3000"))
        odd =
            unicode_find(unicode_next(odd), end, UNICODE_SPACE | UNICODE_LINE | UNICODE_INVISIBLE);
    if (!odd && unicode_kind(text) == UNICODE_QUOTE)
        odd = text;
    if (odd) {
        token_fail(scanner->lexer.error, cell->location, "this cell holds %s",
                   unicode_name(arena, odd));
        return error_hint(scanner->lexer.error, "Type the cell again. " EXACT_HINT);
    }
    if ((odd = unicode_find(text, end, UNICODE_QUOTE | UNICODE_LOOKALIKE)))
        scan_warn(scanner, cell->location, "this cell holds %s, and matches only text that does",
                  unicode_name(arena, odd));
    if (strchr(text, '\n'))
        scan_warn(scanner, cell->location, "this cell has several lines; is a quote not closed?");
    if (unicode_find(text, end, UNICODE_ACCENT))
        cell->text = unicode_compose(arena, text);
    if (strcmp(cell->text, text) != 0)
        scan_warn(
            scanner, cell->location,
            "this cell's accents were joined to their letters; single quotes keep them apart");
    return true;
}

// Whether a spreadsheet wrote this in place of a value, or around one to keep it text.
static bool is_spreadsheet_mark(const char *text) {
    return text_among(text, "#N/A #DIV/0! #REF! #VALUE! #NAME? #NUM! #NULL! #SPILL! #CALC! #ERROR! "
                            "\\N <NA> NaT") ||
           text_starts_with(text, "=\"") ||
           (text_starts_with(text, "####") && !text[strspn(text, "#")]) ||
           (text[0] == '\'' && text[1] && !text[1 + strspn(text + 1, DIGITS)]);
}

bool cell_check(Scanner *scanner, Arena *arena, Cell *cell) {
    const char *text = cell->text;
    if (isalnum((unsigned char)text[0]) && (text[0] | 0x20) != 'n' && is_printable_ascii(text))
        return true; // as most cells are
    size_t length = strlen(text);
    if (length > 1 && text[0] == '\'' && text[length - 1] == '\'')
        return true;
    if (strchr("#\\<N='", text[0]) && is_spreadsheet_mark(text)) {
        token_fail(scanner->lexer.error, cell->location, "%s is a spreadsheet's mark, not a value",
                   text);
        return error_hint(scanner->lexer.error, "Write the value. " EXACT_HINT);
    }
    if ((text[0] | 0x20) == 'n' && text_among(text, "NULL null None N/A n/a"))
        scan_warn(scanner, cell->location, "%s is read as a string, not as a missing value", text);
    if (text[0] == '\'' || text[0] == '"')
        scan_warn(scanner, cell->location, "the quote that starts this cell is read as part of it");
    return is_printable_ascii(text) || check_characters(scanner, arena, cell);
}

// ---- Forms whose meaning depends on the column's type

// Whether the point may separate thousands, as in 1.500.
static bool may_be_grouped(const char *text) {
    text += *text == '-';
    size_t whole = strspn(text, DIGITS);
    return whole >= 1 && whole <= 3 && text[0] != '0' && text[whole] == '.' &&
           strspn(text + whole + 1, DIGITS) == 3 && !text[whole + 4];
}

// Whether a program may have made it of a whole number: 1001.0, 1001.00 or 1.001E+3.
static bool may_be_floated(const char *text) {
    const char *point = strchr(text, '.');
    return strpbrk(text, "eE") ? point || strchr(text, '+')
                               : point && !point[1 + strspn(point + 1, "0")];
}

static bool shows_decimal_point(const char *text) {
    const char *point = text + (*text == '-');
    point += strspn(point, DIGITS);
    return *point == '.' && !point[1 + strspn(point + 1, DIGITS)] && !may_be_grouped(text) &&
           !may_be_floated(text);
}

// Reads the first two numbers of a date that does not start with its year, such as 1/6/2024.
static bool split_date(const char *text, long parts[2]) {
    for (int i = 0; i < 2; i++) {
        size_t digits = strspn(text, DIGITS);
        if (digits < 1 || digits > 2 || !text[digits] || !strchr("./- ", text[digits]))
            return false;
        parts[i] = strtol(text, NULL, 10);
        text += digits + 1;
        text += *text == ' ';
    }
    size_t year = strspn(text, DIGITS);
    return year == 2 || year == 4;
}

static bool shows_month_first(const char *text) {
    long parts[2];
    return split_date(text, parts) && parts[0] <= 12 && parts[1] > 12;
}

static bool column_has(const Csv *csv, int index, bool (*shows)(const char *)) {
    Csv again;
    Error ignored = {0}; // the main reading reports it
    csv_start(&again, csv->place.location.file, csv->text, &ignored);
    bool found = false;
    while (!found && csv_next_row(&again))
        found = index < again.count && shows(again.cells[index].text);
    csv_free(&again);
    return found;
}

static CellForm number_form(const Csv *csv, int index, CellColumn *column) {
    const char *text = csv->cells[index].text;
    if (column->has_points || !text[strspn(text, "-" DIGITS)])
        return CELL_NUMBER;
    bool grouped = may_be_grouped(text);
    if (!grouped && !may_be_floated(text))
        return CELL_NUMBER;
    if (!column->studied_points)
        column->has_points = column_has(csv, index, shows_decimal_point);
    column->studied_points = true;
    if (column->has_points)
        return CELL_NUMBER;
    if (!grouped)
        return strlen(text) > strlen("1.0") ? CELL_FLOATED : CELL_NUMBER; // 2.0 is a version
    bool round = text_equal(strchr(text, 0) - 2, "00");
    return round || csv->separator == ';' ? CELL_LIKELY_GROUPED : CELL_MAYBE_GROUPED;
}

CellForm cell_form(const Csv *csv, int index, bool number, CellColumn *column) {
    const char *text = csv->cells[index].text;
    long parts[2];
    if (number)
        return number_form(csv, index, column);
    if (isalpha((unsigned char)*text) && (*text | 0x20) != 'n')
        return CELL_NONE;
    if (strcasecmp(text + (*text == '-' || *text == '+'), "nan") == 0)
        return CELL_NAN;
    if (!split_date(text, parts) || parts[0] > 12 || parts[1] > 12 || parts[0] == parts[1])
        return CELL_NONE;
    if (!column->studied_dates)
        column->has_month_first = column_has(csv, index, shows_month_first);
    column->studied_dates = true;
    return column->has_month_first ? CELL_NONE : CELL_DATE;
}
