#include "rewriter/guard/follow/history.h"

#include "base/text.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/guard/inspect/outermost.h"
#include "rewriter/guard/protection/words.h"
#include "sql/catalog/name.h"

enum {
    VISIT_HISTORY = 1 << 24, // a purpose for follower_first_visit()
    MAX_VIEWS = 100,         // over each other
};

static void add_tracked(Follower *follower, Vec *list, const Relation *relation,
                        Lookback lookback) {
    Arena *lasting = follower->lookup->arena;
    const char *name = name_display(lasting, relation->schema, relation->name);
    VEC_EACH (const Tracked, known, *list)
        if (text_equal(known->relation, name))
            return;
    Tracked tracked = {.relation = name, .lookback = lookback};
    vec_push(lasting, list, arena_copy(lasting, &tracked, sizeof tracked));
}

static void mark(Follower *follower, const Relation *relation) {
    const Protection *protection = protection_of(follower->guard, relation);
    if (protection->reads.longest)
        add_tracked(follower, &follower->out->history.marks, relation, protection->reads);
    VEC_EACH (const Relation, parent, relation->parents)
        mark(follower, parent);
}

void history_follow_read(Follower *follower, const Route *route, const Relation *relation) {
    const char *policy = protection_of(follower->guard, relation)->marked;
    if (!policy)
        return;
    if (relation->kind == RELATION_MATERIALIZED)
        history_follow_copy(follower, relation);
    if (route->opaque_in && !follower_has_visited(follower, relation, VISIT_HISTORY)) {
        error_refuse(follower->error, "Query the table itself.",
                     "%s reads %s, and %s must know of each read", route->opaque_in,
                     name_display(follower->arena, relation->schema, relation->name),
                     follower_policy(follower, policy));
        return;
    }
    follower->out->tracked = relation;
    follower->out->redacted = true;
    mark(follower, relation);
}

static void follow_words(Follower *follower, const char *code);

void history_follow_copy(Follower *follower, const Relation *copy) {
    if (!follower->guard->has_marked || !follower_first_visit(follower, copy, VISIT_HISTORY))
        return;
    if (protection_of(follower->guard, copy)->marked)
        mark(follower, copy);
    VEC_EACH (const Relation, read, copy->reads)
        history_follow_copy(follower, read);
    VEC_EACH (const Relation, child, copy->children)
        history_follow_copy(follower, child);
    if (copy->definition && !copy->builtin) // for the functions that it calls
        follow_words(follower, copy->definition);
}

static bool word_is(Vec words, int at, const char *texts) {
    return at >= 0 && text_among(((const Word *)words.items[at])->text, texts);
}

// Whether the word names the target of a write that reads it too. An INSERT does so only with
// RETURNING or ON CONFLICT, and `inserts_read` says whether the code has either.
static bool is_read_target(Vec words, int at, bool inserts_read) {
    at -= ((const Word *)words.items[at])->schema ? 3 : 1;
    while (word_is(words, at, "( only"))
        at--;
    return word_is(words, at, "update") ||
           (word_is(words, at, "from into") &&
            word_is(words, at - 1, inserts_read ? "delete merge insert" : "delete merge"));
}

static void follow_word(Follower *follower, const Word *word, bool is_read) {
    const Catalog *catalog = follower->guard->catalog;
    const Function *function = word->is_called ? catalog_function(catalog, NULL, word->text) : NULL;
    if (function)
        VEC_EACH (const Routine, routine, function->routines)
            history_follow_trusted(follower, routine);
    Vec relations = is_read ? catalog_relations_named(catalog, word->text) : (Vec){0};
    VEC_EACH (const Relation, relation, relations)
        if (!word->schema || text_equal(word->schema, relation->schema))
            history_follow_copy(follower, relation);
}

static void follow_words(Follower *follower, const char *code) {
    Vec words = words_of(follower->arena, code);
    bool inserts_read = false;
    for (int at = 0; at < words.count; at++)
        inserts_read |= word_is(words, at, "returning conflict");
    VEC_EACH (const Word, word, words)
        follow_word(follower, word, word->is_read || is_read_target(words, word_at, inserts_read));
}

void history_follow_trusted(Follower *follower, const Routine *routine) {
    if (!follower->guard->has_marked || routine->builtin || !routine->body ||
        !text_among(routine->language, "sql plpgsql") ||
        !follower_first_visit(follower, routine, VISIT_HISTORY))
        return;
    follow_words(follower, routine->body);
}

// ---- Writes

static void refuse_uncountable(Follower *follower, const Relation *counted, const char *where) {
    const char *name = name_display(follower->arena, counted->schema, counted->name);
    error_refuse(
        follower->error,
        arena_printf(follower->arena,
                     "Send an INSERT, UPDATE or DELETE of %s as a statement of its own.", name),
        "%s counts the rows written to %s, which cannot be done %s",
        follower_policy(follower, protection_of(follower->guard, counted)->counted), name, where);
}

static void add_with_ancestors(Follower *follower, const Relation *relation, Vec *found) {
    if (protection_of(follower->guard, relation)->writes.longest)
        vec_push_unique(follower->arena, found, relation);
    VEC_EACH (const Relation, parent, relation->parents)
        add_with_ancestors(follower, parent, found);
}

// Refuses a write of whose rows only an unknown part may go to a counted relation.
static void check_descendants(Follower *follower, const Relation *relation, Vec counted) {
    VEC_EACH (const Relation, child, relation->children) {
        Vec reached = {0};
        add_with_ancestors(follower, child, &reached);
        VEC_EACH (const Relation, other, reached)
            if (!vec_has(counted, other))
                refuse_uncountable(follower, other, "for a write to its parent");
        check_descendants(follower, child, counted);
    }
}

static const Relation *base_of(Follower *follower, const Relation *view) {
    const Catalog *catalog = follower->guard->catalog;
    Inspection inspection;
    if (view->has_instead_trigger || view->has_rules || !view->definition ||
        !inspect_stored(follower->arena, view->definition, catalog_server_version(catalog),
                        &inspection, ARENA_NEW(follower->arena, Error)))
        return NULL;
    const PgQuery__RangeVar *base = outermost_view_base(&inspection);
    return base ? catalog_relation(catalog, base->schemaname, base->relname) : NULL;
}

static void check_rules(Follower *follower, const Relation *relation) {
    if (!relation->has_rules)
        return;
    if (protection_of(follower->guard, relation)->counted)
        refuse_uncountable(follower, relation, "while it has rules");
    VEC_EACH (const Relation, target, relation->rule_targets)
        if (protection_of(follower->guard, target)->counted)
            refuse_uncountable(follower, target, "inside a rule");
}

// The counted relations (of Relation) that get all the rows which are written to this one.
static Vec find_counted(Follower *follower, const Relation *relation) {
    Vec counted = {0};
    for (int depth = 0; relation && depth < MAX_VIEWS; depth++) {
        check_rules(follower, relation);
        add_with_ancestors(follower, relation, &counted);
        if (relation->kind != RELATION_VIEW) {
            if (protection_of(follower->guard, relation)->counted)
                check_descendants(follower, relation, counted);
            return counted;
        }
        relation = base_of(follower, relation);
    }
    follower->writes_unseen = true;
    return counted;
}

static void check_unseen(Follower *follower) {
    if (follower->writes_unseen && follower->out->counted_under_view)
        refuse_uncountable(follower, follower->out->counted_under_view, "through this view");
}

void history_follow_under_view(Follower *follower, const Relation *relation) {
    if (protection_of(follower->guard, relation)->counted)
        follower->out->counted_under_view = relation;
    check_unseen(follower);
}

void history_follow_write(Follower *follower, const Route *route, const Reference *write,
                          const Relation *relation) {
    if (!follower->guard->has_counted || route->inspection->only_plans)
        return;
    Vec counted = find_counted(follower, relation);
    check_unseen(follower);
    VEC_EACH (const Relation, each, counted) {
        if (route->through)
            refuse_uncountable(follower, each,
                               arena_printf(follower->arena, "inside %s", route->through));
        else if (!write->in_tag)
            refuse_uncountable(follower, each, "inside another statement");
        follower->out->tracked = each;
        add_tracked(follower, &follower->out->history.counts, each,
                    protection_of(follower->guard, each)->writes);
    }
}
