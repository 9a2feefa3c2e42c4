#include "policy/read/csv.h"

#include "base/unicode.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

void csv_start(Csv *csv, const char *path, const char *text, Error *error) {
    *csv = (Csv){.place = token_lexer(text, strchr(text, 0), (Location){path, 1, 1}, error),
                 .text = text};
    if (strncasecmp(text, "sep=", 4) == 0 && text[4] && strchr(",;\t|", text[4])) {
        csv->separator = text[4];
        token_skip_to(&csv->place, strchrnul(text, '\n'));
        return;
    }
    const char *header = unicode_skip(text, csv->place.end, UNICODE_UNSEEN);
    char found = header[strcspn(header, ",;|\n")];
    if (found != '\n' && found != '\0')
        csv->separator = found;
    else
        csv->separator = header[strcspn(header, "\t\n")] == '\t' ? '\t' : ',';
}

void csv_free(Csv *csv) {
    buf_free(&csv->cell_store);
    buf_free(&csv->text_store);
}

static bool ends_cell(const Csv *csv, char c) {
    return c == csv->separator || c == '\n' || c == '\0';
}

// Most characters are these, and need no closer look.
static bool is_graphic(char c) {
    return c > ' ' && c < 0x7f;
}

static const char *past_spaces(const Csv *csv, const char *at) {
    while (!is_graphic(*at) && !ends_cell(csv, *at) && unicode_kind(at) & UNICODE_UNSEEN)
        at = unicode_next(at);
    return at;
}

static bool fail_separator(const Csv *csv, Location location, char found) {
    token_fail(csv->place.error, location, "this row has \"%s\" where the header has \"%s\"",
               found == '\t' ? "\\t" : (char[]){found, 0},
               csv->separator == '\t' ? "\\t" : (char[]){csv->separator, 0});
    return error_hint(
        csv->place.error,
        "Use one separator throughout, and double quotes around a cell that has another.");
}

// Plain spaces inside the quotes are kept. Other characters that cannot be seen are not, at the
// ends of the cell.
static bool read_quoted(Csv *csv) {
    const unsigned strays = UNICODE_UNSEEN & ~UNICODE_BLANK;
    const char *start = csv->place.at + 1, *close = start;
    while (*close && (*close != '"' || close[1] == '"'))
        close += 1 + (*close == '"');
    if (!*close)
        return token_fail(csv->place.error, csv->place.location, "this quote is never closed");
    start = unicode_skip(start, close, strays);
    for (const char *end = unicode_trim_end(start, close, strays); start < end;
         start += 1 + (*start == '"'))
        buf_add_char(&csv->text_store, *start);
    const char *after = past_spaces(csv, close + 1);
    if (*after == ';' && csv->separator != ';' && *past_spaces(csv, after + 1) == '\n')
        after = past_spaces(csv, after + 1);
    Location open = csv->place.location;
    token_skip_to(&csv->place, after);
    if (ends_cell(csv, *after))
        return true;
    if (open.line != csv->place.location.line)
        return token_fail(csv->place.error, open, "this quote is not closed on its line");
    return strchr(",;|", *after)
               ? fail_separator(csv, csv->place.location, *after)
               : token_fail(csv->place.error, csv->place.location, "text follows a closing quote");
}

// Drops another separator from the end of a row's last cell, where it is surely no part of it: in
// the header, under a header that has it too, or after a number.
static bool drop_ender(Csv *csv, const char *start, const char **end) {
    char ender = (*end)[-1];
    while (*end > start && (*end)[-1] == ender)
        *end = unicode_trim_end(start, *end - 1, UNICODE_UNSEEN);
    if (!csv->width)
        csv->header_ender = ender;
    if (ender == csv->header_ender || start + strspn(start, "-.%0123456789") >= *end)
        return true;
    token_fail(csv->place.error, csv->place.location, "this row ends with a stray \"%c\"", ender);
    return error_hint(csv->place.error,
                      "Delete it. If it is part of the cell, put the cell in double quotes.");
}

static bool read_plain(Csv *csv) {
    const char *start = csv->place.at, *at = start;
    while (!ends_cell(csv, *at))
        at++;
    const char *end =
        at > start && is_graphic(at[-1]) ? at : unicode_trim_end(start, at, UNICODE_UNSEEN);
    if (end > start && (end[-1] == ';' || end[-1] == ',') && *at != csv->separator &&
        !drop_ender(csv, start, &end))
        return false;
    buf_add(&csv->text_store, start, (size_t)(end - start));
    token_skip_to(&csv->place, at);
    return true;
}

// Checks that the row was not written with another separator than the header's. It was if that one
// gives the right number of cells, and the header's does not, or only by cutting a number: Meal;1,5
static bool check_separator(const Csv *csv, const char *row, const char *end) {
    const char *odd = row + strcspn(row, csv->separator == ',' ? ";|\t\n" : "\n");
    if (csv->width < 2 || (csv->count == csv->width && *odd == '\n') ||
        memchr(row, '"', (size_t)(end - row)))
        return true;
    const char *comma = memchr(row, ',', (size_t)(end - row));
    bool cuts_number = comma && comma > row && isdigit((unsigned char)comma[-1]) &&
                       isdigit((unsigned char)comma[1]);
    for (const char *other = ";,|\t"; *other; other++) {
        int cells = 1;
        for (const char *at = row; at < end; at++)
            cells += *at == *other && at[1] != '\n';
        if (*other != csv->separator && cells == csv->width &&
            (csv->count != csv->width || cuts_number))
            return fail_separator(csv, csv->cells[0].location, *other);
    }
    return true;
}

static bool read_row(Csv *csv) {
    buf_resize(&csv->cell_store, 0);
    buf_resize(&csv->text_store, 0);
    for (char ender = 0; ender != '\n' && csv->place.at < csv->place.end;) {
        token_skip_to(&csv->place, past_spaces(csv, csv->place.at));
        Cell cell = {.location = csv->place.location};
        if (!(*csv->place.at == '"' ? read_quoted(csv) : read_plain(csv)))
            return false;
        buf_add_char(&csv->text_store, '\0');
        buf_add(&csv->cell_store, &cell, sizeof cell);
        ender = *csv->place.at;
        token_skip_to(&csv->place, csv->place.at + (ender != '\0'));
    }
    return true;
}

bool csv_next_row(Csv *csv) {
    const char *row = NULL;
    for (csv->count = 0; csv->count == 0;) {
        row = csv->place.at;
        if (csv->place.at >= csv->place.end || !read_row(csv))
            return false;
        csv->cells = (Cell *)csv->cell_store.data;
        const char *text = csv->text_store.data;
        for (size_t i = 0; i < csv->cell_store.length / sizeof(Cell); i++) {
            csv->cells[i].text = text;
            csv->count = *text ? (int)i + 1 : csv->count;
            text += strlen(text) + 1;
        }
    }
    if (!csv->width)
        csv->width = csv->count;
    return check_separator(csv, row, csv->place.at);
}
