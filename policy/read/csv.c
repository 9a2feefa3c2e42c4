#include "policy/read/csv.h"

#include <string.h>
#include <strings.h>

void csv_start(Csv *csv, const char *path, const char *text, Error *error) {
    *csv = (Csv){.place = token_lexer(text, strchr(text, 0), (Location){path, 1, 1}, error)};
    if (strncasecmp(text, "sep=", 4) == 0 && text[4] && strchr(",;\t|", text[4])) {
        csv->separator = text[4];
        token_skip_to(&csv->place, strchrnul(text, '\n'));
        return;
    }
    const char *header = text + strspn(text, " \t\n");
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

static int space_width(const Csv *csv, const char *at) {
    if (*at == ' ' || (*at == '\t' && csv->separator != '\t'))
        return 1;
    return at[0] == '\xc2' && at[1] == '\xa0' ? 2 : 0;
}

static const char *past_spaces(const Csv *csv, const char *at) {
    while (space_width(csv, at))
        at += space_width(csv, at);
    return at;
}

static bool ends_cell(const Csv *csv, char c) {
    return c == csv->separator || c == '\n' || c == '\0';
}

static bool read_quoted(Csv *csv) {
    const char *at = csv->place.at + 1;
    for (; *at && (*at != '"' || at[1] == '"'); at += 1 + (*at == '"'))
        buf_add_char(&csv->text_store, *at);
    if (!*at)
        return token_fail(csv->place.error, csv->place.location, "this quote is never closed");
    token_skip_to(&csv->place, past_spaces(csv, at + 1));
    return ends_cell(csv, *csv->place.at) ||
           token_fail(csv->place.error, csv->place.location, "text follows a closing quote");
}

static void read_plain(Csv *csv) {
    const char *start = csv->place.at, *at = start, *end = start;
    for (; !ends_cell(csv, *at); at = past_spaces(csv, end))
        end = at + 1;
    buf_add(&csv->text_store, start, (size_t)(end - start));
    token_skip_to(&csv->place, at);
}

static bool read_row(Csv *csv) {
    buf_resize(&csv->cell_store, 0);
    buf_resize(&csv->text_store, 0);
    for (char ender = 0; ender != '\n' && csv->place.at < csv->place.end;) {
        token_skip_to(&csv->place, past_spaces(csv, csv->place.at));
        Cell cell = {.location = csv->place.location};
        if (*csv->place.at != '"')
            read_plain(csv);
        else if (!read_quoted(csv))
            return false;
        buf_add_char(&csv->text_store, '\0');
        buf_add(&csv->cell_store, &cell, sizeof cell);
        ender = *csv->place.at;
        token_skip_to(&csv->place, csv->place.at + (ender != '\0'));
    }
    return true;
}

bool csv_next_row(Csv *csv) {
    for (csv->count = 0; csv->count == 0;) {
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
    return true;
}
