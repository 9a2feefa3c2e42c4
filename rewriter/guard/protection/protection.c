#include "rewriter/guard/protection/protection.h"

#include "base/text.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/guard/lists/builtin.h"
#include "sql/catalog/name.h"

#include <ctype.h>
#include <string.h>

typedef struct Builder {
    Arena *arena, scratch;
    Rewriter *rewriter;
    Map seen; // the addresses of the views and functions that policies run
} Builder;

const Protection *protection_of(const Rewriter *rewriter, const Relation *relation) {
    static const Protection PLAIN;
    const Protection *found = map_get_bytes(&rewriter->protections, &relation, sizeof relation);
    return found ? found : &PLAIN;
}

const char *protection_of_type(const Rewriter *rewriter, const TypeDefinition *type) {
    return map_get_bytes(&rewriter->frozen_types, &type, sizeof type);
}

Vec protection_named(const Rewriter *rewriter, const char *name) {
    const Vec *found = map_get(&rewriter->named, name);
    return found ? *found : (Vec){0};
}

bool protection_allows(Vec allowed, const char *schema, const char *name) {
    VEC_EACH (const Vec, parts, allowed)
        if (text_equal(parts->items[parts->count - 1], name) &&
            (parts->count == 1 || text_equal(parts->items[0], schema)))
            return true;
    return false;
}

static Protection *protection_for(Builder *builder, const Relation *relation) {
    void **place =
        map_place(builder->arena, &builder->rewriter->protections, &relation, sizeof relation);
    if (!*place)
        *place = ARENA_NEW(builder->arena, Protection);
    return *place;
}

static bool first_visit(Builder *builder, const void *object) {
    void **place = map_place(&builder->scratch, &builder->seen, &object, sizeof object);
    bool first = !*place;
    *place = builder;
    return first;
}

static void freeze(Builder *builder, const Relation *relation, const char *policy);

static void freeze_type(Builder *builder, const TypeDefinition *type, const char *policy) {
    if (!type || type->builtin || protection_of_type(builder->rewriter, type))
        return;
    *map_place(builder->arena, &builder->rewriter->frozen_types, &type, sizeof type) =
        (void *)policy;
    VEC_EACH (const Type, part, type->parts)
        freeze_type(builder, catalog_definition(builder->rewriter->catalog, part), policy);
    if (type->relation)
        freeze(builder, type->relation, policy);
}

// Also what it is made of.
static void freeze(Builder *builder, const Relation *relation, const char *policy) {
    Protection *protection = protection_for(builder, relation);
    if (protection->frozen)
        return;
    protection->frozen = policy;
    VEC_EACH (const Column, column, relation->columns)
        freeze_type(builder, catalog_definition(builder->rewriter->catalog, column->type), policy);
    VEC_EACH (const Relation, read, relation->reads)
        freeze(builder, read, policy);
    VEC_EACH (const Relation, child, relation->children)
        freeze(builder, child, policy);
}

static void spread(Builder *builder, const Relation *relation, const Named *named, bool upward) {
    Protection *protection = protection_for(builder, relation);
    if (named->source)
        protection->source = named->policy;
    if (named->sink)
        protection->sink = named->policy;
    protection->judged |= named->sink && !upward;
    if (named->looked_up)
        protection->looked_up = named->policy;
    if (named->broken)
        protection->broken = named;
    Vec next = upward ? relation->parents : relation->children;
    VEC_EACH (const Relation, other, next)
        spread(builder, other, named, upward);
    // A child's other parents show its rows too.
    if (!upward && relation->parents.count > 1)
        spread(builder, relation, named, true);
}

static void mark(Builder *builder, const Named *named) {
    spread(builder, named->relation, named, true);
    spread(builder, named->relation, named, false);
    freeze(builder, named->relation, named->policy);
}

static void look_into(Builder *builder, const char *sql, const char *policy);

static void look_up(Builder *builder, const Relation *relation, const char *policy) {
    if (relation->builtin || !first_visit(builder, relation))
        return;
    mark(builder, &(Named){.relation = relation, .policy = policy, .looked_up = true});
    if (relation->kind == RELATION_VIEW)
        look_into(builder, relation->definition, policy);
}

static void look_into_function(Builder *builder, const Function *function, const char *policy);

static const char *token_name(Builder *builder, const char *code, const RawToken *token) {
    Vec names =
        name_split(&builder->scratch,
                   arena_strndup(&builder->scratch, code + token->start, token->length), '.');
    return names.count == 1 ? names.items[0] : "";
}

// `tokens` follow "current_setting(".
static void note_setting(Builder *builder, const char *code, RawToken *const *tokens) {
    const char *text = code + tokens[0]->start;
    bool is_constant = text[0] == '\'' && strchr(",):", code[tokens[1]->start]);
    char *name = is_constant ? arena_strndup(builder->arena, text + 1, tokens[0]->length - 2)
                             : arena_strdup(builder->arena, "*");
    for (char *c = name; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    vec_push(builder->arena, &builder->rewriter->settings, name);
}

// By its tokens, which works for PL/pgSQL too.
static void look_at_calls(Builder *builder, const char *code, const char *policy) {
    Vec tokens = {0};
    raw_scan(&builder->scratch, code, &tokens, ARENA_NEW(&builder->scratch, Error));
    RawToken *const *token = (RawToken *const *)tokens.items;
    for (int i = 0; i + 1 < tokens.count; i++) {
        if (code[token[i + 1]->start] != '(')
            continue;
        const char *name = token_name(builder, code, token[i]);
        if (text_equal(name, "current_setting") && i + 3 < tokens.count)
            note_setting(builder, code, token + i + 2);
        else
            look_into_function(builder, catalog_function(builder->rewriter->catalog, NULL, name),
                               policy);
    }
}

static void look_into_function(Builder *builder, const Function *function, const char *policy) {
    if (!function || !first_visit(builder, function))
        return;
    VEC_EACH (const Routine, routine, function->routines) {
        if (text_equal(routine->language, "sql"))
            look_into(builder, routine->body, policy);
        else if (routine->body)
            look_at_calls(builder, routine->body, policy);
    }
}

// What a policy reads through a view or an SQL function is looked up as well.
static void look_into(Builder *builder, const char *sql, const char *policy) {
    if (!sql)
        return;
    Screened screened;
    screen_stored(&builder->scratch, sql, &screened, ARENA_NEW(&builder->scratch, Error));
    look_at_calls(builder, sql, policy);
    VEC_EACH (const Mention, mention, screened.mentions) {
        if (mention->kind != MENTION_RELATION || mention->access != ACCESS_READ)
            continue;
        Vec relations = catalog_relations_named(builder->rewriter->catalog, mention->name);
        VEC_EACH (const Relation, relation, relations)
            if (!mention->schema || text_equal(mention->schema, relation->schema))
                look_up(builder, relation, policy);
    }
}

static void freeze_readers(Builder *builder, const Relation *relation, const char *policy) {
    VEC_EACH (const Relation, reader, relation->dependents) {
        if (!vec_has(reader->reads, relation) || !first_visit(builder, &reader->reads))
            continue;
        protection_for(builder, reader)->frozen = policy;
        freeze_readers(builder, reader, policy);
    }
}

// Parents and views over sources are frozen without what else they are made of.
static void freeze_around(Builder *builder) {
    Vec relations = catalog_relations(builder->rewriter->catalog);
    VEC_EACH (const Relation, relation, relations) {
        const Protection *protection = protection_of(builder->rewriter, relation);
        const char *policy = protection->source ? protection->source
                             : protection->sink ? protection->sink
                                                : protection->looked_up;
        if (policy && !protection->frozen)
            protection_for(builder, relation)->frozen = policy;
        if (protection->source)
            freeze_readers(builder, relation, policy);
    }
    VEC_EACH (const Relation, relation, relations) {
        const char *policy = protection_of(builder->rewriter, relation->owner)->frozen;
        VEC_EACH (const Relation, user, relation->dependents)
            if (!policy && relation->kind == RELATION_SEQUENCE)
                policy = protection_of(builder->rewriter, user)->frozen;
        if (policy)
            protection_for(builder, relation)->frozen = policy;
    }
}

static Vec split_names(Arena *arena, Vec texts) {
    Vec all = {0};
    VEC_EACH (const char, text, texts) {
        Vec parts = name_split(arena, text, '.');
        if (parts.count == 1 || parts.count == 2)
            vec_push(arena, &all, arena_copy(arena, &parts, sizeof parts));
    }
    return all;
}

void protection_build(Arena *arena, Rewriter *rewriter) {
    const PolicySet *policies = rewriter->policies;
    rewriter->settings = vec_copy(arena, policy_set_settings(policies));
    rewriter->builtins = builtin_index(arena);
    rewriter->allowed_functions = split_names(arena, rewriter->options.allow_functions);
    rewriter->allowed_relations = split_names(arena, rewriter->options.allow_relations);
    Builder builder = {.arena = arena, .rewriter = rewriter};
    Vec relations = policy_set_relations(policies), functions = policy_set_functions(policies);
    VEC_EACH (const Named, named, relations) {
        void **list = map_place(arena, &rewriter->named, named->name, strlen(named->name));
        if (!*list)
            *list = ARENA_NEW(arena, Vec);
        vec_push(arena, *list, named);
        if (named->relation)
            mark(&builder, named);
        if (named->relation && named->looked_up)
            look_up(&builder, named->relation, named->policy);
    }
    VEC_EACH (const Function, function, functions)
        look_into_function(&builder, function, arena_printf(arena, "%s()", function->name));
    freeze_around(&builder);
    arena_free(&builder.scratch);
}
