#include "policy/read/template.h"

#include "base/file.h"
#include "base/text.h"
#include "policy/read/cell.h"
#include "policy/read/suggest.h"

#include <ctype.h>
#include <string.h>

enum {
    MAX_HOLES = 1000,
    MAX_PARTS = 5, // schema . relation . column
};

// What kind of value a hole expects, judging by the tokens around it. Only a CSV cell needs this,
// because it has no quotes to tell a name from a string.
typedef enum Role {
    ROLE_NAME,
    ROLE_VALUE,
    ROLE_COMPARISON,
} Role;

typedef struct Hole {
    int column; // -1 where the template's token is no hole
    Role role;
} Hole;

// The tokens that fill one hole.
typedef struct Filling {
    Token parts[MAX_PARTS];
    int count;
} Filling;

typedef struct Template {
    Scanner *scanner;
    Tokens tokens;
    Hole *holes; // one for each token
    Vec columns; // of Token: the names of the holes
    const Origin *origin;
    Shapes *shapes;
    const Header *header; // parsed from `tokens`
    bool *used;           // for each column, whether it fills a hole
    Token *filled;
    CellColumn *cell_columns; // one for each column of a CSV file
    Buf key;                  // of the tokens that fill the holes
    Map known;                // of Shape, by that key
    Arena row;                // for one instance
    Error *error;
} Template;

// ---- Holes

static bool ends_operand(const Template *template, int index) {
    const Token *token = token_at(template->tokens, index);
    if (index >= 0 && template->holes[index].column >= 0)
        return template->holes[index].role != ROLE_COMPARISON;
    return token_is_operand(token) || token_among(token, ") ] end");
}

static Role role_at(const Template *template, int index, bool in_between) {
    Tokens tokens = template->tokens;
    const Token *before = token_at(tokens, index - 1), *after = token_at(tokens, index + 1);
    if (template->header->retry && index == tokens.count - 2)
        return ROLE_VALUE;
    if (header_expects_name(template->header, &tokens.items[index]) || token_among(before, ". ::"))
        return ROLE_NAME;
    if (ends_operand(template, index - 1))
        return ROLE_COMPARISON;
    if (token_among(after, "( ."))
        return ROLE_NAME;
    bool value = tokens.items[index].braced || in_between || token_is_comparison(before) ||
                 template->holes[index - 1].column >= 0 ||
                 token_among(before, ", [ || ~ !~ ~* !~* -> ->> like ilike then else from") ||
                 (token_is(before, "(") && token_is(token_at(tokens, index - 2), "in")) ||
                 (token_is_comparison(after) && token_is_name(token_at(tokens, index + 2)));
    return value ? ROLE_VALUE : ROLE_NAME;
}

static int column_of(Template *template, const Token *hole) {
    Suggestion suggestion = {.wrong = token_value(&template->row, hole)};
    VEC_EACH (Token, column, template->columns) {
        if (strcasecmp(column->text, suggestion.wrong) == 0)
            return column_at;
        suggest_offer(&suggestion, NULL, column->text);
    }
    if (hole->kind == TOKEN_HOLE) {
        const Token *first = template->columns.items[0];
        token_fail(template->error, hole->location, "the instances (%s:%d) have no column for %.*s",
                   first->location.file, first->location.line, hole->length, hole->text);
        suggest_hint(&suggestion, template->error);
        error_hint(template->error,
                   "The list after INSTANCES, or a file's first row, names the holes.");
    }
    return -1;
}

// Whether a column that fills no hole holds people's remarks. Any other may be meant to narrow the
// policy, and so may one whose hole was put inside quotes.
static bool is_remark(Template *template, const Token *column) {
    const char *name = text_lower(&template->row, column->text);
    const char *hole = arena_printf(&template->row, "{%s}", name);
    for (int i = 0; i < template->tokens.count; i++) {
        const Token *token = &template->tokens.items[i];
        if (strcasestr(arena_strndup(&template->row, token->text, (size_t)token->length), hole))
            return false;
    }
    return text_among(name, "comment comments note notes remark remarks");
}

static bool find_holes(Template *template) {
    Arena *arena = &template->scanner->arena;
    bool *used = template->used = ARENA_ARRAY(arena, bool, template->columns.count);
    template->holes = ARENA_ARRAY(arena, Hole, template->tokens.count);
    template->filled = ARENA_ARRAY(arena, Token, template->tokens.count * MAX_PARTS);
    for (int i = 0; i < template->tokens.count; i++) {
        const Token *token = &template->tokens.items[i];
        int column = token->kind == TOKEN_HOLE || token->braced ? column_of(template, token) : -1;
        template->holes[i].column = column;
        if (column < 0)
            continue;
        bool in_between = token_is(token_at(template->tokens, i - 1), "between") ||
                          token_is(token_at(template->tokens, i - 3), "between");
        template->holes[i].role = role_at(template, i, in_between);
        used[column] = true;
    }
    VEC_EACH (Token, column, template->columns)
        if (!used[column_at] && !is_remark(template, column)) {
            token_fail(template->error, column->location, "the template has no hole {%s}",
                       column->text);
            return error_hint(
                template->error,
                "Each column must fill a hole, and a hole inside quotes is plain text.");
        }
    return !error_is_set(template->error);
}

static bool add_column(Template *template, const char *name, Location location) {
    Arena *arena = &template->scanner->arena;
    size_t length = strlen(name), braces = name[0] == '{' && name[length - 1] == '}';
    Token column =
        token_make(TOKEN_WORD, arena_strndup(arena, name + braces, length - 2 * braces), location);
    if (template->columns.count == MAX_HOLES)
        return token_fail(template->error, location, "a template may have at most %d holes",
                          MAX_HOLES);
    VEC_EACH (Token, other, template->columns)
        if (strcasecmp(other->text, column.text) == 0)
            return token_fail(template->error, location, "the hole {%s} is named twice",
                              other->text);
    vec_push(arena, &template->columns, arena_copy(arena, &column, sizeof column));
    return true;
}

// ---- Values

// Whether the parts are one number, percentage, string, name or comparison. Names get quotes, so
// that none is read as a keyword.
static bool validate_filling(Arena *arena, Filling *filling) {
    Token *parts = filling->parts;
    if (parts[0].kind == TOKEN_NUMBER)
        return filling->count == 1 || (filling->count == 2 && token_is(&parts[1], "%"));
    if (filling->count == 1 && (parts[0].kind == TOKEN_STRING || token_is_comparison(&parts[0]) ||
                                token_among(&parts[0], "true false")))
        return true;
    for (int i = 0; i < filling->count; i++) {
        if (i % 2 ? !token_is(&parts[i], ".") : !token_is_name(&parts[i]))
            return false;
        if (parts[i].kind == TOKEN_WORD) {
            const char *name = token_value(arena, &parts[i]);
            parts[i] = token_quote(arena, TOKEN_QUOTED, name, strlen(name), parts[i].location);
        }
    }
    return filling->count % 2 == 1;
}

// Cuts a cell into tokens. Returns false if there are too many, or if the lexer skipped part of the
// cell as a comment; the cell is then plain text.
static bool lex_cell(const Cell *cell, Filling *filling) {
    Error error;
    error_clear(&error);
    Lexer lexer = token_lexer(cell->text, strchr(cell->text, 0), cell->location, &error);
    lexer.after_comparison = true;
    for (filling->count = 0; lexer.at < lexer.end; filling->count++) {
        if (filling->count == MAX_PARTS)
            return false;
        const char *start = lexer.at + strspn(lexer.at, " ");
        Token token = filling->parts[filling->count] = token_next(&lexer);
        if (token.kind == TOKEN_END || token.text != start)
            return false;
    }
    return filling->count > 0;
}

// Reads a cell as a number, a quoted string, or what the hole's role expects. Anything else becomes
// a string.
static void fill_from_cell(Arena *arena, const Cell *cell, Role role, Filling *filling) {
    const char *text = cell->text;
    bool code = text[0] == '0' && text[1] >= '0' && text[1] <= '9'; // 007 keeps its zeros
    const char *rest = text + strspn(text, "0123456789");
    if (!code && rest > text && !rest[*rest == '.' ? 1 + strspn(rest + 1, "0123456789") : 0]) {
        filling->parts[0] = token_make(TOKEN_NUMBER, text, cell->location); // it needs no lexer
        filling->count = 1;
        return;
    }
    bool word = role != ROLE_NAME && isalpha((unsigned char)text[0]); // surely a string
    if (!code && !word && lex_cell(cell, filling)) {
        Token *first = &filling->parts[0];
        bool fits = token_is_literal(first) ||
                    role == (first->kind == TOKEN_SYMBOL ? ROLE_COMPARISON : ROLE_NAME);
        if (fits && validate_filling(arena, filling))
            return;
    }
    filling->parts[0] = token_quote(arena, TOKEN_STRING, text, strlen(text), cell->location);
    filling->count = 1;
}

// Returns the template's tokens with the holes filled from one row: either that of a CSV file,
// or `values` of a VALUES list. It also sets the template's `key`, which identifies the shape.
static Tokens fill(Template *template, const Csv *csv, const Filling *values) {
    int count = 0;
    buf_resize(&template->key, 0);
    for (int i = 0; i < template->tokens.count; i++) {
        Hole hole = template->holes[i];
        if (hole.column < 0) {
            template->filled[count++] = template->tokens.items[i];
            continue;
        }
        Filling from_cell;
        if (csv) {
            fill_from_cell(&template->row, &csv->cells[hole.column], hole.role, &from_cell);
            Token *first = &from_cell.parts[0];
            if (token_is_literal(first))
                first->cell = cell_form(csv, hole.column, first->kind == TOKEN_NUMBER,
                                        &template->cell_columns[hole.column]);
        }
        const Filling *filling = csv ? &from_cell : &values[hole.column];
        Tokens constraint = template->header->constraint;
        ptrdiff_t place = &template->tokens.items[i] - constraint.items;
        for (int part = 0; part < filling->count; part++) {
            template->filled[count++] = filling->parts[part];
            shape_add_to_key(&template->key, &filling->parts[part],
                             place >= 0 && place < constraint.count);
        }
        buf_add_char(&template->key, ',');
    }
    return (Tokens){template->filled, count};
}

static bool add_instance(Template *template, const Csv *csv, const Filling *values) {
    Tokens tokens = fill(template, csv, values);
    void **shape = map_place(&template->scanner->arena, &template->known, template->key.data,
                             template->key.length);
    if (*shape)
        shape_add_instance(template->shapes, *shape, tokens, template->origin);
    else
        *shape = shape_add(template->shapes, tokens, template->origin, template->error);
    arena_free(&template->row);
    return *shape != NULL;
}

static bool fail_width(Template *template, Location location, const char *how) {
    return token_fail(template->error, location, "this row has %s values than the %d holes named",
                      how, template->columns.count);
}

// ---- INSTANCES (a, b) VALUES (1, 2), ...

static bool scan_value(Template *template, Filling *filling) {
    Scanner *scanner = template->scanner;
    Location location = scanner->token.location;
    bool minus = scan_accept(scanner, "-"), sign = minus || scan_accept(scanner, "+");
    *filling = (Filling){0};
    while (filling->count < MAX_PARTS && scanner->token.kind != TOKEN_END &&
           !token_among(&scanner->token, ", )"))
        filling->parts[filling->count++] = scan_take(scanner);
    Token *first = &filling->parts[0];
    if (!validate_filling(&template->row, filling) || (sign && first->kind != TOKEN_NUMBER))
        return token_fail(template->error, location,
                          "a hole takes one number, string, name or comparison operator");
    if (minus)
        *first =
            token_make(TOKEN_NUMBER,
                       arena_printf(&template->row, "-%.*s", first->length, first->text), location);
    return true;
}

static bool scan_row(Template *template, Filling *values) {
    Scanner *scanner = template->scanner;
    Location location = scanner->token.location;
    if (!scan_expect(scanner, "("))
        return false;
    int count = 0;
    do {
        if (count == template->columns.count)
            return fail_width(template, location, "more");
        if (!scan_value(template, &values[count++]))
            return false;
    } while (scan_accept(scanner, ","));
    if (count < template->columns.count)
        return fail_width(template, location, "fewer");
    return scan_expect(scanner, ")") && add_instance(template, NULL, values);
}

static bool fill_inline(Template *template) {
    Scanner *scanner = template->scanner;
    do {
        Token name = scan_take(scanner);
        if (!token_is_name(&name) && name.kind != TOKEN_HOLE)
            return token_expected(template->error, &name, "the name of a hole");
        if (!add_column(template, token_value(&scanner->arena, &name), name.location))
            return false;
    } while (scan_accept(scanner, ","));
    if (!scan_expect(scanner, ")") || !find_holes(template))
        return false;
    if (!scan_accept(scanner, "values") || !token_is(&scanner->token, "("))
        return token_expected(template->error, &scanner->token,
                              "VALUES with at least one instance");
    Filling *values = ARENA_ARRAY(&scanner->arena, Filling, template->columns.count);
    do {
        if (!scan_row(template, values))
            return false;
    } while (scan_accept(scanner, ","));
    return true;
}

// ---- INSTANCES FROM 'file.csv'

// Warns of a row that is probably no instance, though it can be read as one.
static void warn_of_row(Template *template, const Csv *csv) {
    const Cell *first = &csv->cells[0];
    const Token *name = template->columns.items[0];
    const char *what = NULL;
    if (strcasecmp(first->text, name->text) == 0)
        what = "a second header";
    else if (text_starts_with(first->text, "# ") || text_starts_with(first->text, "-- "))
        what = "a comment";
    else if (strcasecmp(first->text, "total") == 0 || strcasecmp(first->text, "grand total") == 0)
        what = "a total";
    else if (csv->count == 1 && strchr(first->text, ';'))
        what = "several cells";
    if (what)
        scan_warn(template->scanner, first->location,
                  "this row looks like %s, but is read as one instance", what);
}

static bool add_csv_row(Template *template, const Csv *csv) {
    int needed = template->columns.count;
    while (needed > 0 && !template->used[needed - 1])
        needed--;
    if (csv->count < needed || csv->count > template->columns.count)
        return fail_width(template, csv->cells[0].location, csv->count < needed ? "fewer" : "more");
    for (int i = 0; i < needed; i++) {
        if (!template->used[i])
            continue;
        if (!csv->cells[i].text[0]) {
            token_fail(template->error, csv->cells[i].location, "this cell is empty");
            return error_hint(template->error, "The empty string is written ''.");
        }
        if (!cell_check(template->scanner, &template->row, &csv->cells[i]))
            return false;
    }
    warn_of_row(template, csv);
    return add_instance(template, csv, NULL);
}

static bool read_csv(Template *template, Csv *csv) {
    if (csv_next_row(csv)) {
        for (int i = 0; i < csv->count; i++)
            if (!cell_check(template->scanner, &template->row, &csv->cells[i]) ||
                !add_column(template, csv->cells[i].text, csv->cells[i].location))
                return false;
        template->cell_columns = ARENA_ARRAY(&template->scanner->arena, CellColumn, csv->count);
        if (!find_holes(template))
            return false;
    }
    if (!csv_next_row(csv))
        return token_fail(template->error, csv->place.location,
                          "the file has no instances: it needs a header and at least one row");
    while (add_csv_row(template, csv) && csv_next_row(csv))
        continue;
    return !error_is_set(template->error);
}

static bool fill_from_file(Template *template) {
    Token name = scan_take(template->scanner);
    if (name.kind != TOKEN_STRING)
        return token_expected(template->error, &name, "a file's name in single quotes");
    const char *path = file_beside(template->shapes->arena, name.location.file,
                                   token_value(&template->row, &name));
    Buf text = {0};
    if (error_is_set(template->error))
        return false;
    if (!file_read_text(path, &text, template->error))
        return token_locate(template->error, name.location);
    Csv csv;
    csv_start(&csv, path, text.data, template->error);
    bool filled = read_csv(template, &csv);
    csv_free(&csv);
    buf_free(&text);
    return filled;
}

bool template_fill(Scanner *scanner, const Draft *draft, const Header *header, const Origin *origin,
                   Shapes *shapes) {
    Template template = {.scanner = scanner,
                         .tokens = draft->tokens,
                         .header = header,
                         .origin = origin,
                         .shapes = shapes,
                         .error = scanner->lexer.error};
    bool filled = scan_accept(scanner, "from") ? fill_from_file(&template)
                  : scan_accept(scanner, "(")
                      ? fill_inline(&template)
                      : token_expected(template.error, &scanner->token, "FROM or a list of holes");
    buf_free(&template.key);
    arena_free(&template.row);
    return filled;
}
