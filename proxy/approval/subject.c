#include "proxy/approval/subject.h"

#include "base/text.h"
#include "proxy/backend/emulator/values.h"
#include "sql/parse/lexeme.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\r\n\f\v"

// A statement that the guard allows has no semicolon of its own, outside quotes and comments.
static Slice next_statement(const char **at) {
    Lexeme lexeme = lexeme_at(*at);
    for (; lexeme_is(lexeme, ";"); lexeme = lexeme_after(lexeme))
        *at = lexeme.end;
    while (lexeme.kind != LEXEME_END && !lexeme_is(lexeme, ";"))
        lexeme = lexeme_after(lexeme);
    const char *start = *at + strspn(*at, BLANKS);
    const char *end = *at = lexeme.kind == LEXEME_END ? strchr(start, '\0') : lexeme.start;
    while (end > start && strchr(BLANKS, end[-1]))
        end--;
    return (Slice){start, (size_t)(end - start)};
}

Slice subject_next_text(TextCursor *cursor, int index) {
    Slice text = {"", 0};
    for (; cursor->index <= index; cursor->index++)
        text = next_statement(&cursor->at);
    return text;
}

size_t subject_size(const Subject *subject) {
    size_t size = subject->text.length + subject->prepared.length;
    VEC_EACH (const SubjectParameter, parameter, subject->parameters)
        size += parameter->value.length + 1;
    return size;
}

static Slice slice_of(const char *text) {
    return (Slice){text, text ? strlen(text) : 0};
}

// Of text, each once: the claims that the statement's enforced policies read.
static Vec claim_names(Arena *arena, const Subject *subject) {
    Vec names = {0};
    VEC_EACH (const Supplied, supplied, subject->running->step.supplied)
        if (supplied->kind == SUPPLY_CLAIM && !supplied->lenient &&
            vec_find_text(names, supplied->arguments.items[0]) < 0)
            vec_push(arena, &names, supplied->arguments.items[0]);
    return names;
}

// Each part has its kind and length before it, so that no two subjects give the same bytes.
static void add_part(Buf *parts, char kind, uint32_t number, Slice part) {
    buf_printf(parts, "%c%" PRIu32 ",%zd:", kind, number, part.bytes ? (ssize_t)part.length : -1);
    if (part.length)
        buf_add(parts, part.bytes, part.length);
}

const char *subject_key(Arena *arena, const Subject *subject) {
    Buf parts = {0}, key = {0};
    add_part(&parts, 's', 0, subject->text);
    add_part(&parts, 'p', 0, subject->prepared);
    VEC_EACH (const SubjectParameter, parameter, subject->parameters)
        add_part(&parts, parameter->is_binary ? 'b' : 't', parameter->declared, parameter->value);
    VEC_EACH (const AskRelation, relation, subject->running->ask_relations)
        add_part(&parts, 'r', relation->oid, slice_of(relation->name));
    Vec claims = claim_names(arena, subject);
    VEC_EACH (const char, name, claims) {
        add_part(&parts, 'c', 0, slice_of(name));
        add_part(&parts, 'v', 0, slice_of(jwt_claim(subject->token, name)));
    }
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    if (!EVP_Digest(parts.data, parts.length, digest, &size, EVP_sha256(), NULL))
        abort();
    buf_free(&parts);
    buf_add_hex(&key, digest, size);
    return buf_finish(&key, arena);
}

// A numeric's binary form has groups of four digits, so 1.5 is read as 0001.5.
static const char *without_padding(Arena *arena, const char *number) {
    int sign = number[0] == '-';
    const char *digits = number + sign;
    while (digits[0] == '0' && digits[1] >= '0' && digits[1] <= '9')
        digits++;
    return arena_printf(arena, "%.*s%s", sign, number, digits);
}

// A value that cannot be read as its type is shown as its bytes.
static const char *show_parameter(Arena *arena, const SubjectParameter *parameter,
                                  const Catalog *catalog) {
    uint32_t oid = parameter->declared ?: parameter->described;
    const Type *type = parameter->is_binary ? type_base(catalog_type_of_oid(catalog, oid))
                                            : type_builtin(arena, "text");
    Slice value = parameter->value;
    const char *text = type ? values_read(arena, value.bytes, value.length, type,
                                          parameter->is_binary, &(Error){0})
                            : NULL;
    if (text)
        return text_equal(type->name, "numeric") ? without_padding(arena, text) : text;
    Buf hex = {0};
    buf_add_text(&hex, "\\x");
    buf_add_hex(&hex, value.bytes, value.length);
    return buf_finish(&hex, arena);
}

static void add_json(Buf *out, const char *text) {
    if (text)
        buf_add_json(out, text, strlen(text));
    else
        buf_add_text(out, "null");
}

// Makes a JSON array of `texts`, or an object if it has `names`.
static const char *json_of(Arena *arena, const Vec *names, Vec texts) {
    Buf json = {0};
    buf_add_char(&json, names ? '{' : '[');
    VEC_EACH (const char, text, texts) {
        buf_add_text(&json, text_at ? "," : "");
        if (names) {
            add_json(&json, names->items[text_at]);
            buf_add_char(&json, ':');
        }
        add_json(&json, text);
    }
    buf_add_char(&json, names ? '}' : ']');
    return buf_finish(&json, arena);
}

static void describe_policies(Arena *arena, const Subject *subject, const Snapshot *snapshot,
                              const char *violated, Ticket *ticket) {
    Vec names = VEC_OF(arena, violated);
    VEC_EACH (const char, name, subject->running->asks)
        if (!text_equal(name, violated))
            vec_push(arena, &names, name);
    const Policy *policy = policy_set_find(snapshot->policies, violated);
    ticket->policies = json_of(arena, NULL, names);
    ticket->description = arena_strdup(arena, policy ? policy->description : "");
    ticket->policy_key = subject_policy_key(arena, subject->running);
}

void subject_describe(Arena *arena, const Subject *subject, const Snapshot *snapshot,
                      const char *violated, Ticket *ticket) {
    Slice text = subject->text, prepared = subject->prepared;
    ticket->statement_key = subject_key(arena, subject);
    ticket->statement = prepared.length ? arena_printf(arena, "%.*s;\n%.*s", (int)prepared.length,
                                                       prepared.bytes, (int)text.length, text.bytes)
                                        : arena_strndup(arena, text.bytes, text.length);
    Vec values = {0}, relations = {0}, claims = {0}, names = claim_names(arena, subject);
    VEC_EACH (const SubjectParameter, parameter, subject->parameters)
        vec_push(arena, &values,
                 parameter->value.bytes ? show_parameter(arena, parameter, snapshot->catalog)
                                        : NULL);
    VEC_EACH (const AskRelation, relation, subject->running->ask_relations)
        vec_push(arena, &relations, relation->name);
    VEC_EACH (const char, name, names)
        vec_push(arena, &claims, jwt_claim(subject->token, name));
    ticket->parameters = json_of(arena, NULL, values);
    ticket->relations = json_of(arena, NULL, relations);
    ticket->claims = json_of(arena, &names, claims);
    describe_policies(arena, subject, snapshot, violated, ticket);
}

const char *subject_policy_key(Arena *arena, const PlanStep *running) {
    return arena_printf(arena, "%016" PRIx64, running->asks_fingerprint);
}

const char *subject_policy_key_now(Arena *arena, const Ticket *ticket, const Library *library) {
    PlanStep now = {0};
    json_t *names = json_loads(ticket->policies, 0, NULL);
    for (size_t i = 0; i < json_array_size(names); i++)
        now.asks_fingerprint +=
            library_ask_fingerprint(library, json_string_value(json_array_get(names, i)) ?: "");
    json_decref(names);
    return subject_policy_key(arena, &now);
}
