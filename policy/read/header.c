#include "policy/read/header.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/read/suggest.h"

enum {
    MAX_DECLARATIONS = 100
};

#define CLAUSES "source sources sink dimension dimensions constraint on"

typedef struct Parser {
    Arena *arena;
    Tokens tokens;
    int at;
    Vec declarations;
    Error *error;
} Parser;

static const Token *peek(const Parser *parser) {
    return token_at(parser->tokens, parser->at);
}

static bool accept(Parser *parser, const char *texts) {
    bool found = token_among(peek(parser), texts);
    parser->at += found;
    return found;
}

static bool at_name(const Parser *parser) {
    return token_is_name(peek(parser)) || peek(parser)->kind == TOKEN_HOLE;
}

static bool parse_word(Parser *parser, const char *what, const char **word) {
    const Token *token = peek(parser);
    if (!at_name(parser) || (token_among(token, "constraint on") &&
                             !token_is(token_at(parser->tokens, parser->at - 1), ".")))
        return token_expected(parser->error, token, what);
    parser->at++;
    *word = token->kind == TOKEN_HOLE
                ? arena_strndup(parser->arena, token->text, (size_t)token->length)
                : token_value(parser->arena, token);
    return true;
}

static bool parse_name(Parser *parser, const char *what, Name *name) {
    *name = (Name){.location = peek(parser)->location};
    if (!parse_word(parser, what, &name->name))
        return false;
    if (!accept(parser, "."))
        return true;
    name->schema = name->name;
    return parse_word(parser, what, &name->name);
}

static bool parse_alias(Parser *parser, Declaration *declaration) {
    declaration->alias = declaration->relation.name;
    if (accept(parser, "as") || (at_name(parser) && !token_among(peek(parser), CLAUSES)))
        return parse_word(parser, "an alias", &declaration->alias);
    return declaration->alias ||
           token_expected(parser->error, peek(parser), "an alias for the query");
}

static bool parse_query(Parser *parser, Declaration *declaration) {
    int close = token_closing(parser->tokens, parser->at);
    declaration->relation.location = peek(parser)->location;
    if (close == parser->tokens.count || close == parser->at + 1)
        return token_fail(parser->error, peek(parser)->location,
                          "expected a query between this parenthesis and a closing one");
    declaration->query = token_slice(parser->tokens, parser->at + 1, close);
    parser->at = close + 1;
    return true;
}

static Declaration *parse_declaration(Parser *parser, bool may_be_query) {
    Declaration *declaration = ARENA_NEW(parser->arena, Declaration);
    bool parsed = may_be_query && token_is(peek(parser), "(")
                      ? parse_query(parser, declaration)
                      : parse_name(parser, "a relation", &declaration->relation);
    if (!parsed || !parse_alias(parser, declaration))
        return NULL;
    Location location = declaration->relation.location;
    VEC_EACH (Declaration, other, parser->declarations)
        if (text_equal(other->alias, declaration->alias)) {
            token_fail(parser->error, location, "the name \"%s\" is used twice", other->alias);
            error_hint(parser->error, "Give each its own alias, as in SOURCE t old SINK t new.");
        }
    if (text_equal(declaration->alias, "_output_"))
        token_fail(parser->error, location, "_OUTPUT_ can only be a dimension, with no alias");
    if (parser->declarations.count == MAX_DECLARATIONS)
        token_fail(parser->error, location, "a policy may name at most %d relations",
                   MAX_DECLARATIONS);
    vec_push(parser->arena, &parser->declarations, declaration);
    return error_is_set(parser->error) ? NULL : declaration;
}

static bool parse_sources(Parser *parser, Header *header) {
    do {
        bool required = accept(parser, "required");
        Declaration *source = parse_declaration(parser, false);
        if (!source)
            return false;
        source->required = required;
        vec_push(parser->arena, &header->sources, source);
    } while (accept(parser, ","));
    return true;
}

static bool parse_dimensions(Parser *parser, Header *header) {
    do {
        if (accept(parser, "_output_"))
            continue;
        Declaration *dimension = parse_declaration(parser, true);
        if (!dimension)
            return false;
        vec_push(parser->arena, &header->dimensions, dimension);
    } while (accept(parser, ","));
    return true;
}

// Reports a token that starts no clause. A misspelt keyword is read as an alias, so the mistake may
// be in the token before; both are tried for a suggestion.
static bool fail_clause(Parser *parser, const Header *header) {
    token_expected(parser->error, peek(parser), "CONSTRAINT");
    if (header->sink && token_among(peek(parser), "sink ,"))
        return error_hint(parser->error, "A policy has at most one sink.");
    if (token_among(peek(parser), "source sources"))
        return error_hint(parser->error, "Separate a policy's sources with commas.");
    for (int back = 1; back >= 0; back--) {
        const Token *token = token_at(parser->tokens, parser->at - back);
        Suggestion suggestion = {.wrong = token_value(parser->arena, token)};
        const char *keywords[] = {"SOURCE", "SINK", "DIMENSION", "CONSTRAINT", "REQUIRED"};
        for (size_t i = 0; i < COUNT_OF(keywords); i++)
            suggest_offer(&suggestion, NULL, keywords[i]);
        suggest_hint(&suggestion, parser->error);
    }
    return false;
}

static bool parse_clause(Parser *parser, Header *header) {
    if (!header->sources.count && accept(parser, "source sources"))
        return parse_sources(parser, header);
    if (!header->sink && accept(parser, "sink"))
        return (header->sink = parse_declaration(parser, false)) != NULL;
    if (accept(parser, "dimension dimensions"))
        return parse_dimensions(parser, header);
    return fail_clause(parser, header);
}

static bool parse_constraint(Parser *parser, Header *header) {
    Tokens tokens = parser->tokens;
    int end = tokens.count - 2;
    while (end >= parser->at &&
           !(token_is(token_at(tokens, end), "on") && token_is(token_at(tokens, end + 1), "fail")))
        end--;
    if (end <= parser->at)
        return token_expected(parser->error, peek(parser), "an expression");
    header->constraint = token_slice(tokens, parser->at, end);
    parser->at = end + 2;
    return true;
}

static bool parse_resolution(Parser *parser, Header *header) {
    header->resolution = accept(parser, "remove")     ? RESOLUTION_REMOVE
                         : accept(parser, "kill")     ? RESOLUTION_KILL
                         : accept(parser, "hide")     ? RESOLUTION_HIDE
                         : accept(parser, "relation") ? RESOLUTION_RELATION_UDF
                                                      : RESOLUTION_TUPLE_UDF;
    if (accept(parser, "udf") && !parse_name(parser, "the name of a function", &header->udf))
        return false;
    return parser->at == parser->tokens.count ||
           token_expected(parser->error, peek(parser), "the end of the policy");
}

static bool validate(const Header *header, Location start, Error *error) {
    if (!header->sources.count && !header->sink)
        return token_fail(error, start, "a policy needs a SOURCE or a SINK");
    VEC_EACH (Declaration, source, header->sources)
        if (source->required && !header->sink)
            return token_fail(error, source->relation.location, "REQUIRED needs a SINK");
    if (header->resolution != RESOLUTION_HIDE)
        return true;
    if (header->sources.count != 1 || header->sink)
        return token_fail(error, start, "HIDE takes one source and no sink");
    for (int i = 0; i < header->constraint.count; i++)
        if (token_is(&header->constraint.items[i], "_output_"))
            return token_fail(error, header->constraint.items[i].location,
                              "HIDE judges source rows, and cannot use _OUTPUT_");
    return true;
}

bool header_parse(Arena *arena, Tokens tokens, Header *header, Error *error) {
    Parser parser = {.arena = arena, .tokens = tokens, .error = error};
    *header = (Header){0};
    while (!accept(&parser, "constraint"))
        if (!parse_clause(&parser, header))
            return false;
    return parse_constraint(&parser, header) && parse_resolution(&parser, header) &&
           validate(header, tokens.items[0].location, error);
}

int header_constraint_at(Tokens tokens) {
    int at = 0;
    while (at < tokens.count &&
           (!token_is(&tokens.items[at], "constraint") || token_is(token_at(tokens, at - 1), ".")))
        at++;
    return at + 1;
}

const char *header_name_text(Arena *arena, Name name) {
    return name.schema ? arena_printf(arena, "%s.%s", name.schema, name.name) : name.name;
}

void header_list(Arena *arena, const Header *header, ListingRow *listed) {
    static const char *const words[] = {[RESOLUTION_HIDE] = "HIDE",
                                        [RESOLUTION_KILL] = "KILL",
                                        [RESOLUTION_REMOVE] = "REMOVE",
                                        [RESOLUTION_TUPLE_UDF] = "UDF",
                                        [RESOLUTION_RELATION_UDF] = "RELATION UDF"};
    Buf sources = {0};
    VEC_EACH (Declaration, source, header->sources)
        buf_printf(&sources, "%s%s%s", source_at ? ", " : "", source->required ? "REQUIRED " : "",
                   header_name_text(arena, source->relation));
    listed->sources = buf_finish(&sources, arena);
    listed->sink = header->sink ? header_name_text(arena, header->sink->relation) : "";
    listed->resolution = words[header->resolution];
    if (header->udf.name)
        listed->resolution =
            arena_printf(arena, "%s %s", listed->resolution, header_name_text(arena, header->udf));
}
