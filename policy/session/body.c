#include "policy/session/body.h"

#include "base/text.h"
#include "policy/session/depend.h" // recursion
#include "policy/session/state.h"
#include "policy/session/value_class.h"
#include "sql/catalog/name.h"
#include "sql/parse/raw.h"

#include <ctype.h>
#include <string.h>

typedef struct Word {
    const char *text; // a name folded or unquoted, a string without its quotes, or a symbol
    bool is_string, is_name;
} Word;

typedef struct Body {
    Analyser *analyser;
    Dependence *found;
    bool stored;
    Vec words, relations;
    unsigned classes; // of the values that it handles
    unsigned named;   // of the types that it names, to which it may convert text
    bool prints;      // it may turn a value into text
    bool dynamic;     // it runs SQL that it computes
    bool zoned;       // it calls a function that may read the time zone
} Body;

static const Word *nth(const Body *body, int index) {
    static const Word NONE = {.text = ""};
    return index >= 0 && index < body->words.count ? body->words.items[index] : &NONE;
}

static bool is(const Body *body, int index, const char *texts) {
    return !nth(body, index)->is_string && text_among(nth(body, index)->text, texts);
}

static void split(Body *body, const char *code) {
    Arena *arena = body->analyser->scratch;
    Vec tokens = {0};
    if (!raw_scan(arena, code, &tokens, &(Error){0}))
        body->found->reads |= READS_OPAQUE;
    VEC_EACH (const RawToken, token, tokens) {
        char *text = arena_strndup(arena, code + token->start, token->length);
        Word word = {.text = text};
        if (token->kind == RAW_TOKEN_COMMENT)
            continue;
        if (token->kind == RAW_TOKEN_LITERAL) {
            word.is_string = !isdigit((unsigned char)text[0]) && text[0] != '.';
            if (text[0] == '\'')
                word.text = arena_strndup(arena, text + 1, token->length - 2);
        } else if (text[0] == '"' || text[0] == '_' || text[0] & 0x80 ||
                   isalpha((unsigned char)text[0])) {
            Vec names = name_split(arena, text, '.');
            word = (Word){.text = names.count == 1 ? names.items[0] : text, .is_name = true};
            if (text[1] == '&') // a name with Unicode escapes
                body->found->reads |= READS_OPAQUE;
        }
        vec_push(arena, &body->words, arena_copy(arena, &word, sizeof word));
    }
}

static unsigned class_of(const Body *body, const Type *type) {
    bool abstract =
        type && (text_starts_with(type->name, "any") || text_equal(type->name, "record"));
    return abstract ? 0 : value_class_of_type(body->analyser->catalog, type);
}

static void note_relations(Body *body, int at) {
    Analyser *analyser = body->analyser;
    const char *schema = is(body, at - 1, ".") ? nth(body, at - 2)->text : NULL;
    Vec relations = catalog_relations_named(analyser->catalog, nth(body, at)->text);
    Vec path = catalog_search_path(analyser->catalog);
    VEC_EACH (const Relation, relation, relations) {
        bool off_path = vec_find_text(path, relation->schema) < 0;
        if (schema ? !text_equal(schema, relation->schema) : relation->builtin && off_path)
            continue;
        vec_push_unique(analyser->scratch, &body->relations, relation);
        depend_on_relation(analyser, relation, body->found);
        if (schema || body->stored ||
            !is(body, at - 1, "from join only table using into update , ("))
            continue;
        if (relations.count > 1 || off_path)
            body->found->reads |= READS_SEARCH_PATH | READS_ROLE;
        dependence_add_bare_name(
            analyser->arena, body->found,
            (BareName){.relation = relation, .ambiguous = relations.count > 1 || off_path});
    }
}

static void note_lookup(Body *body, int at) {
    Arena *arena = body->analyser->arena;
    const Word *name = nth(body, at);
    int end = is(body, at + 1, "::") && is(body, at + 2, "text") ? at + 3 : at + 1;
    bool plain = name->is_string && !strpbrk(name->text, "'$");
    if (plain && is(body, end, ", )"))
        dependence_add_setting(arena, body->found, name->text);
    else if (plain && is(body, end, "||") && strchr(name->text, '.'))
        dependence_add_prefix(arena, body->found, name->text);
    else
        body->found->reads |= READS_OPAQUE | READS_EVERY_SETTING;
}

static void note_builtin(Body *body, const Routine *routine) {
    unsigned reads = reads_of_builtin(routine);
    body->prints |= (reads & READS_PRINTS) != 0;
    body->zoned |= (reads & READS_ZONED) != 0;
    if (text_among(routine->name, "numeric money")) // these count with the class of money
        return;
    if (text_equal(routine->name, "format"))
        reads |= READS_QUOTING;
    body->found->reads |= reads & ~(unsigned)(READS_PRINTS | READS_ZONED);
}

// Passes the strings between a call's parentheses to state.h.
static void note_state(Body *body, int at, const Routine *builtin) {
    Vec strings = {0};
    for (int i = at + 2, depth = 1; depth > 0 && i < body->words.count; i++) {
        depth += is(body, i, "(") - is(body, i, ")");
        if (nth(body, i)->is_string)
            vec_push(body->analyser->scratch, &strings, nth(body, i)->text);
    }
    bool plain = nth(body, at + 2)->is_string && !strpbrk(nth(body, at + 2)->text, "'$") &&
                 is(body, is(body, at + 3, "::") ? at + 5 : at + 3, ", )");
    state_of_call(body->analyser, builtin, strings, plain, body->found);
}

// Notes the domains and enums that a name without a schema may mean. A client can create those.
static void note_bare_types(Body *body, int at) {
    const Catalog *catalog = body->analyser->catalog;
    Vec types = catalog_types_named(catalog, nth(body, at)->text);
    bool called = is(body, at + 1, "(") && catalog_function(catalog, NULL, nth(body, at)->text);
    if (body->stored || is(body, at - 1, "."))
        return;
    VEC_EACH (const TypeDefinition, type, types)
        if (!type->builtin && type->type && (type->type->base || type->type->category == 'E'))
            dependence_add_bare_name(
                body->analyser->arena, body->found,
                (BareName){.type = type, .ambiguous = types.count > 1, .called = called});
}

static void note_call(Body *body, int at) {
    const char *name = nth(body, at)->text;
    const char *schema = is(body, at - 1, ".") ? nth(body, at - 2)->text : NULL;
    const Function *function = catalog_function(body->analyser->catalog, schema, name);
    if (!function)
        return;
    if (text_equal(name, "current_setting"))
        note_lookup(body, at + 2);
    unsigned common = CLASS_ANY;
    const Routine *first = function->routines.items[0];
    VEC_EACH (const Routine, routine, function->routines) {
        common &= class_of(body, routine->result);
        if (!body->stored && !text_equal(routine->schema, first->schema) && !routine->extension &&
            !(routine->builtin && first->extension))
            body->found->reads |= READS_SEARCH_PATH | READS_ROLE;
        if (routine->builtin) {
            note_builtin(body, routine);
            note_state(body, at, routine);
            continue;
        }
        depend_on_routine(body->analyser, routine, body->found);
        VEC_EACH (const Type, type, routine->arguments)
            body->classes |= routine->extension ? 0 : class_of(body, type);
        body->classes |= routine->extension ? 0 : class_of(body, routine->result);
    }
    // These turn a date into a timestamp with time zone.
    if (text_among(name, "age date_trunc generate_series to_char") && body->classes & CLASS_DATE)
        common |= CLASS_TIMESTAMPTZ;
    body->classes |= common;
}

static void note_type(Body *body, int at) {
    const char *name = nth(body, at)->text;
    unsigned classes = text_among(name, "real float double") ? CLASS_FLOAT
                       : text_among(name, "character")       ? CLASS_TEXT
                       : text_equal(name, "zone")            ? CLASS_TIMESTAMPTZ
                                                             : 0;
    if (classes == CLASS_TIMESTAMPTZ && is(body, at - 2, "without"))
        return;
    // `name` is far more often a column than the type.
    if (!is(body, at - 1, ".") || is(body, at - 3, ":: as"))
        VEC_EACH (const TypeDefinition, type, catalog_types_named(body->analyser->catalog, name))
            if (!type->relation && type->type && type->type->category != 'P' &&
                (!text_equal(name, "name") || is(body, at - 1, ":: as")))
                classes |= class_of(body, type->type);
    body->classes |= classes;
    body->prints |=
        classes & CLASS_TEXT && !(nth(body, at - 2)->is_string && is(body, at - 1, "::"));
    if (!nth(body, at + 1)->is_string && !nth(body, at - 2)->is_string)
        body->named |= classes;
}

static void note_word(Body *body, int at) {
    const Word *word = nth(body, at);
    if (word->is_string && is(body, at + 1, "::") && is(body, at + 2, "regclass"))
        state_of_name(body->analyser, word->text, body->found);
    if (word->is_string)
        return;
    if (!word->is_name) {
        body->prints |= is(body, at, "||");
        if (is(body, at, "@@"))
            body->found->reads |= READS_TEXT_SEARCH;
        VEC_EACH (const Operator, own, catalog_operators_named(body->analyser->catalog, word->text))
            if (own->routine && !own->routine->builtin)
                depend_on_routine(body->analyser, own->routine, body->found);
        return;
    }
    if (is(body, at, "execute call show") || text_starts_with(word->text, "xml"))
        body->found->reads |= READS_OPAQUE;
    body->dynamic |= is(body, at, "execute");
    if (is(body, at, "current_timestamp"))
        body->classes |= CLASS_TIMESTAMPTZ;
    if (!is(body, at - 1, "."))
        body->found->reads |= reads_of_keyword(word->text);
    note_relations(body, at);
    note_type(body, at);
    note_bare_types(body, at);
}

// Adds the classes of the columns that the code names, or of all if it may print whole rows.
static void note_columns(Body *body) {
    bool whole = false;
    for (int at = 0; at < body->words.count; at++)
        whole |= is(body, at, "rowtype row_to_json to_json to_jsonb") ||
                 (is(body, at, "*") && is(body, at - 1, "select ."));
    VEC_EACH (const Relation, relation, body->relations)
        VEC_EACH (const Column, column, relation->columns) {
            bool used = whole;
            VEC_EACH (const Word, word, body->words)
                used |= word->is_name && text_equal(word->text, column->name);
            body->classes |= used ? class_of(body, column->type) : 0;
        }
}

static void note_conversions(Body *body) {
    unsigned classes = body->classes, reads = 0;
    VEC_EACH (const Word, word, body->words) {
        if (!word->is_string || body->stored)
            continue;
        unsigned own =
            reads_of_literal(word->text, classes & (CLASS_LOCAL | CLASS_ZONED | CLASS_INTERVAL));
        // An interval such as '30 days' is not a date.
        if (!is(body, word_at - 1, "interval") && !is(body, word_at + 2, "interval"))
            reads |= own;
        else
            reads |= own & READS_INTERVAL_STYLE;
    }
    if (body->prints)
        reads |= reads_of_output(classes);
    if (classes & CLASS_TEXT)
        reads |= reads_of_input(body->named);
    reads |= reads_of_input(classes & (CLASS_MONEY | CLASS_XML));
    if (classes & CLASS_ZONED && (body->zoned || classes & (CLASS_LOCAL | CLASS_INTERVAL)))
        reads |= READS_TIME_ZONE;
    body->found->reads |= reads;
}

static void analyse(Body *body, const char *code) {
    split(body, code);
    for (int at = 0; at < body->words.count; at++)
        note_word(body, at);
    note_columns(body);
    for (int at = 0; at < body->words.count; at++) {
        if (nth(body, at)->is_name && is(body, at + 1, "("))
            note_call(body, at);
        if (is(body, at, "->> #>>"))
            body->classes |= CLASS_TEXT;
    }
    note_conversions(body);
}

void body_of_routine(Analyser *analyser, const Routine *routine, Dependence *found) {
    Body body = {.analyser = analyser, .found = found};
    VEC_EACH (const Type, type, routine->arguments)
        body.classes |= value_class_of_type(analyser->catalog, type);
    body.named = class_of(&body, routine->result);
    VEC_EACH (const Column, output, routine->outputs)
        body.named |= class_of(&body, output->type);
    body.classes |= body.named;
    body.prints = body.named & CLASS_TEXT;
    analyse(&body, routine->body);
    if (body.dynamic && text_equal(routine->language, "plpgsql"))
        found->unseen = routine->name;
}

// Whether this word cannot get at the text of a member that the code does not name.
static bool keeps_to_names(const Body *body, int at) {
    const Word *word = nth(body, at), *next = nth(body, at + 1);
    if (word->is_string)
        return true;
    if (is(body, at, "-> ->>"))
        return next->is_string && !is(body, at + 2, "||");
    if (is(body, at, "||"))
        return next->is_string ? next->text[0] == '{' : is(body, at + 1, "jsonb_build_object");
    if (!word->is_name)
        return isdigit((unsigned char)word->text[0]) || word->text[0] == '$' ||
               is(body, at, "( ) , ; . :: := = <> != < <= > >= + - * / % ?");
    if (is(body, at,
           "execute call text varchar char character bpchar name citext json_table "
           "json_value json_query json_exists json_serialize"))
        return false;
    return !is(body, at + 1, "(") || !catalog_function(body->analyser->catalog, NULL, word->text) ||
           is(body, at,
              "abs btrim ceil floor jsonb_build_object jsonb_set jsonb_strip_nulls "
              "jsonb_typeof left length lower md5 regexp_replace repeat replace right "
              "round split_part substr substring to_jsonb trunc unnest upper");
}

static bool is_about_time(const Body *body, int at) {
    if (!nth(body, at)->is_string)
        return is(body, at, "date time timestamp to_date to_timestamp");
    for (const char *text = nth(body, at)->text; *text; text++)
        if (isdigit((unsigned char)text[0]) && (text[1] == '-' || text[1] == ':') &&
            isdigit((unsigned char)text[2]) && text[3] != ']')
            return true;
    return false;
}

unsigned body_of_unnamed_members(Analyser *analyser, const Routine *udf) {
    if (!udf->body)
        return READS_OPAQUE;
    Dependence found = {0};
    Body body = {.analyser = analyser, .found = &found};
    split(&body, udf->body);
    bool by_name = !found.reads, about_time = false;
    for (int at = 0; at < body.words.count; at++) {
        by_name &= keeps_to_names(&body, at);
        about_time |= is_about_time(&body, at);
    }
    return by_name ? 0 : READS_OPAQUE & ~(unsigned)(about_time ? 0 : READS_TIME_ZONE);
}

void body_of_condition(Analyser *analyser, const char *sql, const Relation *table,
                       Dependence *found) {
    Body body = {.analyser = analyser, .found = found, .stored = true};
    if (table)
        vec_push(analyser->scratch, &body.relations, table);
    analyse(&body, sql);
}
