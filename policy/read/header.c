#include "policy/read/header.h"

#include "base/buf.h"
#include "base/text.h"
#include "policy/read/suggest.h"
#include "policy/read/validate.h"

enum {
    MAX_DECLARATIONS = 100
};

static bool parse_name(Cursor *cursor, const char *what, Name *name) {
    *name = (Name){.location = cursor_peek(cursor, 0)->location};
    if (!cursor_word(cursor, what, &name->name))
        return false;
    if (!cursor_accept(cursor, "."))
        return true;
    name->schema = name->name;
    return cursor_word(cursor, what, &name->name);
}

static bool sees_group_by(const Cursor *cursor, int ahead) {
    return token_is(cursor_peek(cursor, ahead), "group") &&
           token_is(cursor_peek(cursor, ahead + 1), "by");
}

// Whether that token is a name that starts no clause.
static bool sees_plain_name(const Cursor *cursor, int ahead) {
    return cursor_sees_name(cursor, ahead) &&
           !token_among(cursor_peek(cursor, ahead), CURSOR_CLAUSES) &&
           !sees_group_by(cursor, ahead);
}

// An alias may be called "for" or "group", so these are keywords only by the word after them.
static bool sees_alias(const Cursor *cursor) {
    bool kinds = token_is(cursor_peek(cursor, 0), "for") && sees_plain_name(cursor, 1) &&
                 !token_is(cursor_peek(cursor, 1), "for");
    return sees_plain_name(cursor, 0) && !kinds;
}

static bool parse_alias(Cursor *cursor, Declaration *declaration) {
    declaration->alias = declaration->relation.name;
    if (cursor_accept(cursor, "as") || sees_alias(cursor))
        return cursor_word(cursor, "an alias", &declaration->alias);
    return declaration->alias ||
           token_expected(cursor->error, cursor_peek(cursor, 0), "an alias for the query");
}

static bool parse_query(Cursor *cursor, Declaration *declaration) {
    int close = token_closing(cursor->tokens, cursor->at);
    declaration->relation.location = cursor_peek(cursor, 0)->location;
    if (close == cursor->tokens.count || close == cursor->at + 1)
        return token_fail(cursor->error, cursor_peek(cursor, 0)->location,
                          "expected a query between this parenthesis and a closing one");
    declaration->query = token_slice(cursor->tokens, cursor->at + 1, close);
    cursor->at = close + 1;
    return true;
}

static Vec declarations_of(Arena *arena, const Header *header) {
    Vec all = vec_copy(arena, header->sources);
    vec_extend(arena, &all, header->dimensions);
    if (header->sink)
        vec_push(arena, &all, header->sink);
    return all;
}

static Declaration *parse_declaration(Cursor *cursor, const Header *header, bool may_be_query) {
    Declaration *declaration = ARENA_NEW(cursor->arena, Declaration);
    bool parsed = may_be_query && token_is(cursor_peek(cursor, 0), "(")
                      ? parse_query(cursor, declaration)
                      : parse_name(cursor, "a relation", &declaration->relation);
    if (!parsed || !parse_alias(cursor, declaration))
        return NULL;
    Location location = declaration->relation.location;
    Vec others = declarations_of(cursor->arena, header);
    VEC_EACH (Declaration, other, others)
        if (text_equal(other->alias, declaration->alias)) {
            token_fail(cursor->error, location, "the name \"%s\" is used twice", other->alias);
            error_hint(cursor->error, "Give each its own alias, as in SOURCE t old SINK t new.");
        }
    if (text_equal(declaration->alias, "_output_"))
        token_fail(cursor->error, location, "_OUTPUT_ can only be a dimension, with no alias");
    if (others.count == MAX_DECLARATIONS)
        token_fail(cursor->error, location, "a policy may name at most %d relations",
                   MAX_DECLARATIONS);
    return error_is_set(cursor->error) ? NULL : declaration;
}

static bool parse_sources(Cursor *cursor, Header *header) {
    do {
        bool required = cursor_accept(cursor, "required");
        Declaration *source = parse_declaration(cursor, header, false);
        if (!source)
            return false;
        if (cursor_accept(cursor, "(") &&
            !(columns_parse_names(cursor, &source->columns) && cursor_expect(cursor, ")")))
            return false;
        source->required = required;
        vec_push(cursor->arena, &header->sources, source);
    } while (cursor_accept(cursor, ","));
    return true;
}

static bool parse_dimensions(Cursor *cursor, Header *header) {
    do {
        if (cursor_accept(cursor, "_output_"))
            continue;
        Declaration *dimension = parse_declaration(cursor, header, true);
        if (!dimension)
            return false;
        vec_push(cursor->arena, &header->dimensions, dimension);
    } while (cursor_accept(cursor, ","));
    return true;
}

static bool parse_sink(Cursor *cursor, Header *header) {
    if (!(header->sink = parse_declaration(cursor, header, false)))
        return false;
    if (!cursor_accept(cursor, "for")) {
        header->sink_writes = SINK_INSERT | SINK_UPDATE;
        return true;
    }
    do {
        const Token *token = cursor_peek(cursor, 0);
        const char *word = token_is_name(token) ? token_value(cursor->arena, token) : "";
        unsigned kind = text_equal(word, "insert")   ? SINK_INSERT
                        : text_equal(word, "update") ? SINK_UPDATE
                        : text_equal(word, "delete") ? SINK_DELETE
                                                     : 0;
        if (!kind && token->kind != TOKEN_HOLE)
            return token_expected(cursor->error, token, "INSERT, UPDATE or DELETE");
        header->sink_writes |= kind;
        cursor->at++;
    } while (cursor_accept(cursor, ","));
    return true;
}

static bool parse_group_by(Cursor *cursor, Header *header) {
    cursor->at += 2;
    return columns_parse_keys(cursor, &header->keys) &&
           (!cursor_accept(cursor, "totals") || columns_parse_names(cursor, &header->totals));
}

// Reads a login. A CSV cell such as ann.lee or svc-7 arrives as several names or as a string.
static bool parse_login(Cursor *cursor, Header *header) {
    const Token *token = cursor_peek(cursor, 0);
    const char *login = NULL, *more;
    if (token_is_literal(token)) {
        login = token_value(cursor->arena, token);
        cursor->at++;
    } else if (!cursor_word(cursor, "a login", &login)) {
        return false;
    }
    while (cursor_accept(cursor, ".") && cursor_word(cursor, "a login", &more))
        login = arena_printf(cursor->arena, "%s.%s", login, more);
    if (text_equal(login, "public") ||
        token_among(token, "all current_user session_user current_role")) {
        token_fail(cursor->error, token->location, "\"%s\" is not a login", login);
        return error_hint(cursor->error, "A policy without TO holds for every login.");
    }
    vec_push(cursor->arena, &header->scope.logins, login);
    vec_push(cursor->arena, &header->login_tokens, token);
    return !error_is_set(cursor->error);
}

static bool parse_scope(Cursor *cursor, Header *header) {
    if (!cursor_accept(cursor, "to"))
        return true;
    header->scope.only =
        !token_is(cursor_peek(cursor, 0), "all") || !token_is(cursor_peek(cursor, 1), "except");
    cursor->at += header->scope.only ? 0 : 2;
    while (parse_login(cursor, header))
        if (!cursor_accept(cursor, ","))
            return true;
    return false;
}

// Reports a token that starts no clause. A misspelt keyword is read as an alias, so the mistake may
// be in the token before; both are tried for a suggestion.
static bool fail_clause(Cursor *cursor, const Header *header) {
    token_expected(cursor->error, cursor_peek(cursor, 0), "CONSTRAINT");
    if (header->sink && token_among(cursor_peek(cursor, 0), "sink ,"))
        return error_hint(cursor->error, "A policy has at most one sink.");
    if (token_among(cursor_peek(cursor, 0), "source sources"))
        return error_hint(cursor->error, "Separate a policy's sources with commas.");
    if (token_is(cursor_peek(cursor, 0), "totals") || token_is(cursor_peek(cursor, -1), "totals"))
        return error_hint(cursor->error, "TOTALS follows the keys of a GROUP BY.");
    for (int back = 1; back >= 0; back--) {
        const Token *token = token_at(cursor->tokens, cursor->at - back);
        Suggestion suggestion = {.wrong = token_value(cursor->arena, token)};
        const char *keywords[] = {"SOURCE", "SINK", "DIMENSION", "CONSTRAINT", "REQUIRED"};
        for (size_t i = 0; i < COUNT_OF(keywords); i++)
            suggest_offer(&suggestion, NULL, keywords[i]);
        suggest_hint(&suggestion, cursor->error);
    }
    return false;
}

static bool parse_clause(Cursor *cursor, Header *header) {
    if (!header->sources.count && cursor_accept(cursor, "source sources"))
        return parse_sources(cursor, header);
    if (!header->sink && cursor_accept(cursor, "sink"))
        return parse_sink(cursor, header);
    if (!header->keys.count && sees_group_by(cursor, 0))
        return parse_group_by(cursor, header);
    if (cursor_accept(cursor, "dimension dimensions"))
        return parse_dimensions(cursor, header);
    return fail_clause(cursor, header);
}

static bool parse_constraint(Cursor *cursor, Header *header) {
    header->constraint = header_constraint(cursor->tokens);
    if (header->constraint.count == 0 || header->constraint.items != cursor_peek(cursor, 0))
        return token_expected(cursor->error, cursor_peek(cursor, 0), "an expression");
    cursor->at += header->constraint.count + 2;
    return true;
}

static bool parse_retry_hint(Cursor *cursor, Header *header) {
    const Token *text = cursor_peek(cursor, 0);
    if (text->kind != TOKEN_STRING && text->kind != TOKEN_HOLE)
        return token_expected(cursor->error, text, "a text in single quotes");
    header->retry_hint = token_value(cursor->arena, text);
    cursor->at++;
    return cursor_expect(cursor, ")");
}

static bool parse_resolution(Cursor *cursor, Header *header) {
    header->retry = token_is(cursor_peek(cursor, 0), "retry");
    header->resolution = cursor_accept(cursor, "remove")       ? RESOLUTION_REMOVE
                         : cursor_accept(cursor, "kill retry") ? RESOLUTION_KILL
                         : cursor_accept(cursor, "ask ui")     ? RESOLUTION_ASK
                         : cursor_accept(cursor, "hide")       ? RESOLUTION_HIDE
                         : cursor_accept(cursor, "mask")       ? RESOLUTION_MASK
                         : cursor_accept(cursor, "relation")   ? RESOLUTION_RELATION_UDF
                                                               : RESOLUTION_TUPLE_UDF;
    if (header->retry && cursor_accept(cursor, "(") && !parse_retry_hint(cursor, header))
        return false;
    if (header->resolution == RESOLUTION_MASK && !columns_parse_masks(cursor, &header->masks))
        return false;
    if (cursor_accept(cursor, "udf") && !parse_name(cursor, "the name of a function", &header->udf))
        return false;
    return cursor->at == cursor->tokens.count ||
           token_expected(cursor->error, cursor_peek(cursor, 0), "the end of the policy");
}

bool header_parse(Arena *arena, Tokens tokens, Header *header, Error *error) {
    Cursor cursor = {.arena = arena, .tokens = tokens, .error = error};
    *header = (Header){0};
    if (!parse_scope(&cursor, header))
        return false;
    header->observe = cursor_accept(&cursor, "observe");
    Location start = cursor_peek(&cursor, 0)->location;
    while (!cursor_accept(&cursor, "constraint"))
        if (!parse_clause(&cursor, header))
            return false;
    return parse_constraint(&cursor, header) && parse_resolution(&cursor, header) &&
           validate_header(header, start, error);
}

Tokens header_constraint(Tokens tokens) {
    int at = 0;
    while (at < tokens.count - 1 &&
           (!token_is(&tokens.items[at], "constraint") || token_is(token_at(tokens, at - 1), ".")))
        at++;
    int end = ++at;
    while (end < tokens.count &&
           !(token_is(&tokens.items[end], "on") && token_is(token_at(tokens, end + 1), "fail") &&
             !token_is(token_at(tokens, end + 2), ".")))
        end++;
    return token_slice(tokens, at, end);
}

static bool holds(Tokens tokens, int from, const Token *token) {
    return tokens.count && token >= tokens.items + from && token < tokens.items + tokens.count;
}

bool header_expects_name(const Header *header, const Token *token) {
    bool in_expression = holds(header->constraint, 0, token);
    VEC_EACH (const Declaration, dimension, header->dimensions)
        in_expression |= holds(dimension->query, 0, token);
    VEC_EACH (const ListedColumn, mask, header->masks)
        in_expression |= holds(mask->expression, 0, token);
    VEC_EACH (const ListedColumn, key, header->keys)
        in_expression |= holds(key->expression, 1, token);
    return !in_expression;
}

const char *header_name_text(Arena *arena, Name name) {
    return name.schema ? arena_printf(arena, "%s.%s", name.schema, name.name) : name.name;
}

static const char *sources_text(Arena *arena, const Header *header) {
    Buf text = {0};
    VEC_EACH (Declaration, source, header->sources) {
        buf_printf(&text, "%s%s%s", source_at ? ", " : "", source->required ? "REQUIRED " : "",
                   header_name_text(arena, source->relation));
        if (source->columns.count)
            buf_printf(&text, " (%s)", columns_text(arena, source->columns));
    }
    return buf_finish(&text, arena);
}

static const char *sink_text(Arena *arena, const Header *header) {
    static const char *const kinds[] = {"INSERT", "UPDATE", "DELETE"};
    const char *text = header_name_text(arena, header->sink->relation), *before = " FOR ";
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (header->sink_writes != (SINK_INSERT | SINK_UPDATE) && header->sink_writes & 1U << i) {
            text = arena_printf(arena, "%s%s%s", text, before, kinds[i]);
            before = ", ";
        }
    return text;
}

void header_list(Arena *arena, const Header *header, ListingRow *listed) {
    static const char *const words[] = {[RESOLUTION_HIDE] = "HIDE",
                                        [RESOLUTION_MASK] = "MASK",
                                        [RESOLUTION_KILL] = "KILL",
                                        [RESOLUTION_ASK] = "ASK",
                                        [RESOLUTION_REMOVE] = "REMOVE",
                                        [RESOLUTION_TUPLE_UDF] = "UDF",
                                        [RESOLUTION_RELATION_UDF] = "RELATION UDF"};
    listed->sources = sources_text(arena, header);
    listed->sink = header->sink ? sink_text(arena, header) : "";
    listed->resolution = header->retry ? "RETRY" : words[header->resolution];
    if (header->udf.name)
        listed->resolution =
            arena_printf(arena, "%s %s", listed->resolution, header_name_text(arena, header->udf));
    listed->masked = columns_text(arena, header->masks);
    listed->keys = columns_text(arena, header->keys);
    listed->totals = columns_text(arena, header->totals);
}
