// Checks options by PostgreSQL's rules, and with its error codes.
#include "sql/parse/options.h"

#include "base/text.h"
#include "sql/parse/parser.h"

#include <string.h>

#define EXPLAIN_START "EXPLAIN "

typedef PgQuery__DefElem Option;

static const char *const styles[] = {"text", "csv", "binary"};

// Returns the value as text. An option without one is "true", and a list is "".
static const char *text_of(Parser *parser, const Option *option) {
    const Node *value = option->arg;
    if (!value)
        return "true";
    if (IS_NODE(value, INTEGER))
        return arena_printf(parser->arena, "%d", value->integer->ival);
    if (IS_NODE(value, BOOLEAN))
        return value->boolean->boolval ? "true" : "false";
    return IS_NODE(value, STRING)  ? value->string->sval
           : IS_NODE(value, FLOAT) ? value->float_->fval
                                   : "";
}

static bool flag_of(Parser *parser, const Option *option) {
    const char *text = text_lower(parser->arena, text_of(parser, option));
    if (!text_among(text, "true on 1 false off 0"))
        error_set(parser->error, SQLSTATE_SYNTAX, "%s requires a Boolean value", option->defname);
    return text_among(text, "true on 1");
}

// ---- COPY

static CopyOptions copy_defaults(CopyStyle style) {
    return (CopyOptions){.style = style,
                         .delimiter = style == COPY_CSV ? ',' : '\t',
                         .quote = '"',
                         .escape = '"',
                         .null = style == COPY_CSV ? "" : "\\N"};
}

static CopyStyle style_of(Parser *parser, const Option *option) {
    const char *name = text_of(parser, option);
    for (size_t style = 0; style < COUNT_OF(styles); style++)
        if (text_equal(name, styles[style]))
            return (CopyStyle)style;
    error_set(parser->error, "22023", "COPY format \"%s\" not recognized", name);
    return COPY_TEXT;
}

static char character_of(Parser *parser, const Option *option) {
    const char *text = text_of(parser, option);
    if (strlen(text) != 1 || !text_is_ascii(text, 1))
        error_set(parser->error, "0A000", "COPY %s must be a single one-byte character",
                  option->defname);
    return *text;
}

static void read_force_quote(Parser *parser, const Node *value, CopyOptions *copy) {
    if (IS_NODE(value, LIST))
        copy->quoted = parser_strings(parser, NODES(value->list, items));
    else if (IS_NODE(value, A_STAR))
        copy->quotes_all = true;
    else
        error_set(parser->error, "22023", "force_quote must be a list of column names");
}

static bool is_utf8(Parser *parser, const Option *option) {
    return text_among(text_lower(parser->arena, text_of(parser, option)), "utf8 utf-8 unicode");
}

static void read_copy_option(Parser *parser, const Option *option, CopyOptions *copy) {
    const char *name = option->defname;
    if ((copy->style != COPY_CSV && text_among(name, "quote escape force_quote")) ||
        (copy->style == COPY_BINARY && text_among(name, "delimiter null")))
        error_set(parser->error, "0A000", "COPY %s is not available in the format %s", name,
                  styles[copy->style]);
    else if (!option->arg && text_among(name, "delimiter null quote escape encoding"))
        error_set(parser->error, SQLSTATE_SYNTAX, "%s requires a parameter", name);
    else if (text_equal(name, "delimiter"))
        copy->delimiter = character_of(parser, option);
    else if (text_equal(name, "quote"))
        copy->quote = character_of(parser, option);
    else if (text_equal(name, "escape"))
        copy->escape = character_of(parser, option);
    else if (text_equal(name, "null"))
        copy->null = arena_strdup(parser->arena, text_of(parser, option));
    else if (text_equal(name, "header"))
        copy->header = flag_of(parser, option);
    else if (text_equal(name, "force_quote"))
        read_force_quote(parser, option->arg, copy);
    else if (!text_equal(name, "format") &&
             !(text_equal(name, "encoding") && is_utf8(parser, option)))
        error_refuse(parser->error,
                     "Use FORMAT, DELIMITER, NULL, HEADER, QUOTE, ESCAPE, FORCE_QUOTE or ENCODING "
                     "'UTF8'.",
                     "this %s option of COPY is not supported on this backend", name);
}

// Returns why a reader could not tell the values apart, or NULL.
static const char *find_ambiguity(const CopyOptions *copy) {
    bool csv = copy->style == COPY_CSV;
    if (strchr("\r\n", copy->delimiter) || strpbrk(copy->null, "\r\n"))
        return "delimiter and null representation cannot use newline or carriage return";
    if (!csv && strchr("\\.abcdefghijklmnopqrstuvwxyz0123456789", copy->delimiter))
        return "delimiter cannot be a backslash, a dot, a digit or a lower-case letter";
    if (csv && copy->delimiter == copy->quote)
        return "delimiter and quote must be different";
    if (strchr(copy->null, copy->delimiter) || (csv && strchr(copy->null, copy->quote)))
        return "delimiter and quote must not appear in the NULL specification";
    return NULL;
}

static const Option *find(size_t count, Node *const *options, const char *name) {
    for (size_t i = 0; i < count; i++)
        if (text_equal(options[i]->def_elem->defname, name))
            return options[i]->def_elem;
    return NULL;
}

void options_read_copy(Parser *parser, size_t count, Node *const *options, CopyOptions *copy) {
    const Option *format = find(count, options, "format");
    *copy = copy_defaults(format ? style_of(parser, format) : COPY_TEXT);
    for (size_t i = 0; i < count && !error_is_set(parser->error); i++) {
        if (find(i, options, options[i]->def_elem->defname))
            error_set(parser->error, SQLSTATE_SYNTAX, "conflicting or redundant options");
        read_copy_option(parser, options[i]->def_elem, copy);
    }
    if (!find(count, options, "escape"))
        copy->escape = copy->quote;
    if (copy->style == COPY_BINARY && copy->header)
        error_set(parser->error, "0A000", "cannot specify HEADER in BINARY mode");
    const char *ambiguity = find_ambiguity(copy);
    if (ambiguity)
        error_set(parser->error, "22023", "COPY %s", ambiguity);
}

static void print_option(Buf *sql, const char *name, const char *value, const char *usual) {
    if (text_equal(value, usual))
        return;
    buf_printf(sql, ", %s ", name);
    buf_add_quoted(sql, value, '\'');
}

static void print_character(Buf *sql, const char *name, char value, char usual) {
    print_option(sql, name, (char[]){value, '\0'}, (char[]){usual, '\0'});
}

const char *options_print_copy(Arena *arena, const CopyOptions *copy) {
    CopyOptions usual = copy_defaults(copy->style);
    Buf sql = {0};
    buf_printf(&sql, " WITH (FORMAT '%s'", styles[copy->style]);
    print_character(&sql, "DELIMITER", copy->delimiter, usual.delimiter);
    print_character(&sql, "QUOTE", copy->quote, usual.quote);
    print_character(&sql, "ESCAPE", copy->escape, copy->quote);
    print_option(&sql, "NULL", copy->null, usual.null);
    buf_add_text(&sql, copy->header ? ", HEADER true" : "");
    buf_add_text(&sql, copy->quotes_all ? ", FORCE_QUOTE *" : "");
    VEC_EACH (const char, column, copy->quoted) {
        buf_add_text(&sql, column_at ? ", " : ", FORCE_QUOTE (");
        buf_add_quoted(&sql, column, '"');
    }
    buf_add_text(&sql, copy->quoted.count ? "))" : ")");
    return buf_finish(&sql, arena);
}

// ---- EXPLAIN

// Whether the option is one of PostgreSQL's that only choose how much detail a plan has. An engine
// makes that choice itself.
static bool sets_detail(const Option *option) {
    return text_among(option->defname, "verbose costs buffers timing summary settings wal");
}

void options_read_explain(Parser *parser, size_t count, Node *const *options,
                          ExplainOptions *explain) {
    for (size_t i = 0; i < count; i++) {
        const Option *option = options[i]->def_elem;
        const char *name = option->defname, *value = text_of(parser, option);
        if (text_equal(name, "analyze"))
            explain->analyze = flag_of(parser, option);
        else if (text_equal(name, "engine_plan"))
            explain->hides_engine |= !flag_of(parser, option);
        else if (text_equal(name, "format") && text_among(value, "text json"))
            explain->json = text_equal(value, "json");
        else if (sets_detail(option))
            flag_of(parser, option);
        else
            error_refuse(parser->error, "Use ANALYZE, VERBOSE, COSTS, or FORMAT text or json.",
                         "this %s option of EXPLAIN is not supported on this backend", name);
    }
}

void options_hide_engine_plan(Arena *arena, Statement *statement) {
    const char *rest = statement->before + strlen(EXPLAIN_START);
    statement->before = *rest == '('
                            ? arena_printf(arena, EXPLAIN_START "(engine_plan off, %s", rest + 1)
                            : arena_printf(arena, EXPLAIN_START "(engine_plan off) %s", rest);
}
