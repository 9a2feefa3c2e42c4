#include "rewriter/guard/guard.h"

#include "base/text.h"
#include "rewriter/guard/follow/code.h"
#include "rewriter/guard/follow/follow.h"
#include "rewriter/guard/follow/setting.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/guard/inspect/state_names.h"
#include "rewriter/guard/inspect/token_statement.h"
#include "rewriter/guard/lists/builtin.h"
#include "sql/catalog/name.h"

static Vec split_names(Arena *arena, Vec texts) {
    Vec all = {0};
    VEC_EACH (const char, text, texts) {
        Vec parts = name_split(arena, text, '.');
        if (parts.count == 1 || parts.count == 2)
            vec_push(arena, &all, arena_copy(arena, &parts, sizeof parts));
    }
    return all;
}

const Guard *guard_new(Arena *arena, const Catalog *catalog, const PolicySet *policies,
                       Vec allow_functions, Vec allow_relations, bool closed) {
    Guard settings = {.catalog = catalog,
                      .builtins = builtin_index(arena),
                      .allowed_functions = split_names(arena, allow_functions),
                      .allowed_relations = split_names(arena, allow_relations)};
    return guard_for_view(arena, &settings, policies, closed);
}

const Guard *guard_for_view(Arena *arena, const Guard *whole, const PolicySet *view, bool closed) {
    Guard *guard = ARENA_NEW(arena, Guard);
    *guard = (Guard){.catalog = whole->catalog,
                     .policies = view,
                     .builtins = whole->builtins,
                     .allowed_functions = whole->allowed_functions,
                     .allowed_relations = whole->allowed_relations,
                     .closed = closed};
    protection_build(arena, guard);
    guard->off_path_operators = code_off_path_operators(arena, guard);
    return guard;
}

bool guard_check_lexing(const SessionFacts *facts, const char *sql, Error *error) {
    for (const char *at = sql; (facts->ambiguous_bytes || facts->backslash_escapes) && *at; at++) {
        if (facts->ambiguous_bytes && !text_is_ascii(at, 1))
            error_refuse(error, "Connect with client_encoding=UTF8.",
                         "this client encoding could hide a quote inside a character");
        else if (facts->backslash_escapes && *at == '\\')
            error_refuse(error, "Connect again.",
                         "standard_conforming_strings has been off in this session");
        else
            continue;
        return error_at(error, (int)(at - sql));
    }
    return true;
}

bool guard_check_statement(Lookup *lookup, const char *sql, const RawStatement *raw,
                           Inspection *inspection, Findings *findings, Error *error) {
    if (token_statement_inspect(lookup->arena, raw, inspection))
        return true;
    if (!inspect_statement(lookup->arena, sql, raw, inspection, error))
        return false;
    token_statement_note_effect(lookup->arena, raw, &inspection->change.token);
    if (inspection->changes_schemas &&
        !state_names_check_text(sql + raw->start, (size_t)raw->length, error))
        return false;
    return follow_statement(lookup, inspection, findings, error);
}

bool guard_check_startup(const Guard *guard, const char *name, const char *value, Error *error) {
    return setting_check_startup(guard, name, value, error);
}
