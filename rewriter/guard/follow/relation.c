// What follows from reading, writing, creating or altering a relation.
#include "rewriter/guard/follow/follower.h"

#include "base/text.h"
#include "sql/catalog/name.h"

#include <string.h>

#define ASK "Ask the database's administrator to do it."
#define ALLOW "Query the tables themselves, or have it listed in allow_relations."

enum {
    // With more relations of one name, it is cheaper to resolve the name than to try them all.
    MAX_CANDIDATES = 8,
    // Purposes of a visit, added to an Access.
    VISIT_HIDDEN = 1 << 4,
    VISIT_WRITTEN = 1 << 5,
    VISIT_CASCADE = 1 << 6,
    VISIT_KEYS = 1 << 7,
};

static const Mention INSERT = {.access = ACCESS_INSERT};

static const char *display(Reach *reach, const Relation *relation) {
    return name_display(reach->arena, relation->schema, relation->name);
}

// It comes from the session's probe, not from the catalog.
static bool is_own(const Reach *reach, const Relation *relation) {
    return catalog_relation(reach->rewriter->catalog, relation->schema, relation->name) != relation;
}

// A client may have made a child of a table before a policy came to name that table.
static bool has_governed_parent(const Reach *reach, const Relation *own) {
    VEC_EACH (const Relation, parent, own->parents) {
        const Relation *shared =
            catalog_relation(reach->rewriter->catalog, parent->schema, parent->name);
        if (protection_of(reach->rewriter, shared)->frozen || has_governed_parent(reach, parent))
            return true;
    }
    return false;
}

static void check_usable(Reach *reach, const Route *route, const Relation *relation) {
    const Named *broken = protection_of(reach->rewriter, relation)->broken;
    if (broken) {
        error_refuse(reach->error, "Ask the administrator to mend the policy or the schema.",
                     "policy \"%s\" on %s no longer fits the schema", broken->policy,
                     display(reach, relation));
        error_detail(reach->error, "%s", broken->broken);
        reach->out->stale = true;
    } else if (relation->kind == RELATION_FOREIGN &&
               !protection_allows(reach->rewriter->allowed_relations, relation->schema,
                                  relation->name)) {
        reach_refuse(reach, route, ALLOW, "foreign table %s may hold a copy of governed rows",
                     display(reach, relation));
    } else if (relation->builtin &&
               (text_starts_with(relation->name, "pg_stats") ||
                text_among(relation->name, "pg_statistic pg_statistic_ext_data"))) {
        reach_refuse(reach, route, "Compute what you need from the table itself.",
                     "%s holds samples of governed values", relation->name);
    } else if (is_own(reach, relation) && has_governed_parent(reach, relation)) {
        reach_refuse(reach, route, "Query its parent instead.",
                     "%s is a temporary or new child of a governed table",
                     display(reach, relation));
    }
}

static void read_source(Reach *reach, const Route *route, const Relation *relation) {
    if (!route->hidden_in) {
        reach->out->source = relation;
        return;
    }
    bool is_copy = text_starts_with(route->hidden_in, "materialized");
    error_refuse(reach->error, is_copy ? ALLOW : "Query the table itself.",
                 "%s reads %s, and policy \"%s\" cannot be enforced inside it", route->hidden_in,
                 display(reach, relation), protection_of(reach->rewriter, relation)->source);
}

static void enter_view(Reach *reach, const Route *route, const Relation *view, bool written) {
    bool is_copy = view->kind == RELATION_MATERIALIZED;
    if (view->builtin || (!is_copy && view->kind != RELATION_VIEW))
        return;
    if (is_copy &&
        (protection_of(reach->rewriter, view)->source ||
         protection_allows(reach->rewriter->allowed_relations, view->schema, view->name)))
        return;
    Route inner =
        reach_into(reach, route, is_copy ? "materialized view" : "view", view->schema, view->name);
    if (is_own(reach, view))
        inner.bare_schema = NULL;
    else if (!is_copy)
        inner.hidden_in = route->hidden_in;
    inner.written = written ? inner.through : NULL;
    reach_sql(reach, &inner, view->definition);
}

static void read_relation(Reach *reach, const Route *route, const Relation *relation) {
    if (!reach_first(reach, relation, ACCESS_READ | (route->hidden_in ? VISIT_HIDDEN : 0)))
        return;
    const Protection *protection = protection_of(reach->rewriter, relation);
    check_usable(reach, route, relation);
    if (protection->source)
        read_source(reach, route, relation);
    reach_type(reach, route, &(Type){.schema = relation->schema, .name = relation->name}, false);
    enter_view(reach, route, relation, false);
    VEC_EACH (const Relation, child, relation->children)
        read_relation(reach, route, child);
}

static bool uses_default(const Route *route, const Mention *write, const Column *column,
                         int index) {
    if (route->screened->has_default)
        return true;
    return write->access == ACCESS_INSERT && index >= write->arguments &&
           vec_find_text(write->columns, column->name) < 0;
}

// What the backend evaluates for a row that is stored.
static void store_row(Reach *reach, const Route *route, const Mention *write,
                      const Relation *relation) {
    Route inner =
        reach_into(reach, route, "a default or a constraint of", relation->schema, relation->name);
    if (relation->incomplete)
        reach_sql(reach, &inner, NULL);
    VEC_EACH (const Column, column, relation->columns) {
        reach_type(reach, route, column->type, true);
        if (column->default_sql && uses_default(route, write, column, column_at) &&
            reach_first(reach, column, ACCESS_INSERT))
            reach_expression(reach, &inner, column->default_sql);
        if (column->generated_sql && reach_first(reach, column, ACCESS_INSERT))
            reach_expression(reach, &inner, column->generated_sql);
    }
    if (reach_first(reach, &relation->checks, ACCESS_INSERT))
        VEC_EACH (const char, check, relation->checks)
            reach_expression(reach, &inner, check);
    VEC_EACH (const Relation, child, relation->children) {
        check_usable(reach, route, child);
        store_row(reach, route, write, child);
    }
}

static void refuse_hidden_write(Reach *reach, const char *through, const Relation *sink) {
    error_refuse(reach->error, "Write to the table itself.",
                 "%s writes %s, and policy \"%s\" cannot be enforced inside it", through,
                 display(reach, sink), protection_of(reach->rewriter, sink)->sink);
}

// The rules of a governed table are the administrator's to answer for, and `check` warns of them.
static void check_rules(Reach *reach, const Route *route, const Relation *relation) {
    if (relation->ruled.count == 0 || protection_of(reach->rewriter, relation)->frozen)
        return;
    Route inner = reach_into(reach, route, "a rule on", relation->schema, relation->name);
    VEC_EACH (const Relation, used, relation->ruled) {
        read_relation(reach, &inner, used);
        if (protection_of(reach->rewriter, used)->sink)
            refuse_hidden_write(reach, inner.through, used);
    }
}

static void check_writable(Reach *reach, const Route *route, const Relation *relation,
                           bool is_judged) {
    const char *policy = protection_of(reach->rewriter, relation)->looked_up;
    check_rules(reach, route, relation);
    if (relation->builtin)
        reach_refuse(reach, route, "Use SET, CREATE, ALTER or DROP.",
                     "%s is part of the catalog, which cannot be written", relation->name);
    else if (policy && !is_judged)
        reach_refuse(reach, route, ASK, "policy \"%s\" looks up %s, so a client may not change it",
                     policy, display(reach, relation));
}

// A change to a table makes the backend check or change the rows whose foreign keys lead to it, and
// an error would show such a row.
static void redact_foreign_keys(Reach *reach, const Relation *relation) {
    if (!reach_first(reach, relation, VISIT_KEYS))
        return;
    reach->out->redacted |= protection_of(reach->rewriter, relation)->source != NULL;
    VEC_EACH (const Relation, dependent, relation->dependents)
        if (!vec_has(dependent->reads, relation))
            redact_foreign_keys(reach, dependent);
    VEC_EACH (const Relation, child, relation->children)
        redact_foreign_keys(reach, child);
}

// A view's own columns do not tell which of its relations is written, nor with which defaults.
static void write_through(Reach *reach, const Route *route, const Relation *relation) {
    const Protection *protection = protection_of(reach->rewriter, relation);
    if (!reach_first(reach, relation, VISIT_WRITTEN))
        return;
    check_writable(reach, route, relation, false);
    redact_foreign_keys(reach, relation);
    if (protection->sink)
        refuse_hidden_write(reach, route->written, relation);
    store_row(reach, route, &INSERT, relation);
    enter_view(reach, route, relation, true);
}

static void write_relation(Reach *reach, const Route *route, const Mention *write,
                           const Relation *relation) {
    const Protection *protection = protection_of(reach->rewriter, relation);
    bool is_judged = protection->sink && write->access != ACCESS_DELETE;
    check_usable(reach, route, relation);
    check_writable(reach, route, relation, is_judged && protection->judged);
    if (is_judged && route->hidden_in)
        refuse_hidden_write(reach, route->hidden_in, relation);
    else if (is_judged)
        reach->out->sink = relation;
    // An exclusion constraint's error shows the row that is in the way.
    reach->out->redacted |= protection->source != NULL;
    if (!write->blind)
        read_relation(reach, route, relation);
    if (write->access != ACCESS_INSERT)
        redact_foreign_keys(reach, relation);
    if (write->access != ACCESS_DELETE)
        store_row(reach, route, write, relation);
    if (reach_first(reach, relation, VISIT_WRITTEN | VISIT_HIDDEN))
        enter_view(reach, route, relation, true);
}

static void alter_relation(Reach *reach, const Route *route, const Relation *relation,
                           bool cascade) {
    const char *policy = protection_of(reach->rewriter, relation)->frozen;
    if (!reach_first(reach, relation, ACCESS_ALTER | (cascade ? VISIT_CASCADE : 0)))
        return;
    if (relation->builtin)
        reach_refuse(reach, route, ASK, "%s is part of the catalog, which cannot be changed",
                     relation->name);
    else if (policy)
        reach_refuse(reach, route, "Work on tables of your own, or ask the administrator.",
                     "policy \"%s\" depends on %s, so a client may not alter, drop, truncate, "
                     "index, inherit from or reference it",
                     policy, display(reach, relation));
    else if (relation->kind == RELATION_FOREIGN)
        reach_refuse(reach, route, ASK, "%s is a foreign table", display(reach, relation));
    redact_foreign_keys(reach, relation);
    VEC_EACH (const Relation, child, relation->children)
        alter_relation(reach, route, child, cascade);
    if (!cascade)
        return;
    Route inner = reach_into(reach, route, "CASCADE from", relation->schema, relation->name);
    if (relation->kind == RELATION_OTHER && relation->owner) // foreign keys depend on an index
        alter_relation(reach, &inner, relation->owner, true);
    VEC_EACH (const Relation, dependent, relation->dependents)
        alter_relation(reach, &inner, dependent, true);
}

// Under a name that the catalog does not know yet, it would pass unscreened. So all that can be
// done with it must be harmless.
static void expose_relation(Reach *reach, const Route *route, const Relation *relation) {
    alter_relation(reach, route, relation, false);
    Route inner = reach_into(reach, route, "relation", relation->schema, relation->name);
    inner.screened = route->screened;
    read_relation(reach, &inner, relation);
    write_relation(reach, &inner, &INSERT, relation);
}

static void use_relation(Reach *reach, const Route *route, const Mention *mention,
                         const Relation *relation) {
    switch (mention->access) {
    case ACCESS_READ:
        read_relation(reach, route, relation);
        if (route->written)
            write_through(reach, route, relation);
        break;
    case ACCESS_INSERT:
    case ACCESS_UPDATE:
    case ACCESS_DELETE:
        write_relation(reach, route, mention, relation);
        break;
    case ACCESS_IMITATE:
        store_row(reach, route, &INSERT, relation);
        break;
    case ACCESS_ALTER:
        alter_relation(reach, route, relation, mention->cascade);
        break;
    case ACCESS_EXPOSE:
        alter_relation(reach, route, relation, mention->cascade);
        expose_relation(reach, route, relation);
        break;
    default:
        break;
    }
}

// Whether a relation of this name in `schema` would take the place of the one that a policy means.
static bool supplants(const Reach *reach, const Named *named, const char *schema) {
    Vec path = catalog_search_path(reach->rewriter->catalog);
    int place = vec_find_text(path, schema);
    if (!named->schema)
        return place >= 0;
    if (text_equal(schema, named->schema))
        return !named->relation;
    return place >= 0 && place < vec_find_text(path, named->schema);
}

static void create_relation(Reach *reach, const Route *route, const Mention *mention) {
    Vec namesakes = protection_named(reach->rewriter, mention->name);
    const char *schema = mention->temporary ? "pg_temp" : mention->schema;
    if (text_among(schema, "pg_catalog information_schema"))
        reach_refuse(reach, route, "Create it in another schema.",
                     "the catalog's schema %s cannot be changed", schema);
    if (namesakes.count > 0 && !schema && mention->access == ACCESS_CREATE) {
        if (!(schema = lookup_creation_schema(reach->lookup, mention->name, reach->error)))
            return;
        reach_pin(reach, mention, schema);
    }
    VEC_EACH (const Named, named, namesakes)
        if (!schema || supplants(reach, named, schema))
            reach_refuse(reach, route, "Choose another name.",
                         "policy \"%s\" names a relation %s, and could mistake this one for it",
                         named->policy, name_display(reach->arena, NULL, mention->name));
}

static bool is_private(const Mention *mention) {
    const char *name = mention->name, *schema = mention->schema ? mention->schema : "";
    return text_starts_with(schema, "pg_toast") || text_starts_with(schema, "pg_temp_") ||
           (!mention->schema && text_starts_with(name, "pg_toast_"));
}

static Vec find_candidates(Reach *reach, const Catalog *catalog, const char *schema,
                           const char *name) {
    if (!schema)
        return catalog_relations_named(catalog, name);
    const Relation *found = catalog_relation(catalog, schema, name);
    return found ? VEC_OF(reach->arena, found) : (Vec){0};
}

static void use_all(Reach *reach, const Route *route, const Mention *mention, Vec relations) {
    VEC_EACH (const Relation, relation, relations)
        use_relation(reach, route, mention, relation);
}

static bool are_harmless(Reach *reach, const Route *route, const Mention *mention, Vec relations) {
    if (relations.count > MAX_CANDIDATES)
        return false;
    Reach *trial = reach_trial(reach);
    use_all(trial, route, mention, relations);
    return reach_is_harmless(trial);
}

// What a client makes is harmless, but a view or a child may have outlived the policies under
// which it was made.
static void use_own(Reach *reach, const Route *route, const Mention *mention) {
    const SessionFacts *facts = reach->lookup->facts;
    if (!facts->links || !lookup_session_owns(reach->lookup, mention->name))
        return;
    const Catalog *probed = lookup_probed(reach->lookup, mention->name, reach->error);
    Vec own = probed ? find_candidates(reach, probed, mention->schema, mention->name) : (Vec){0};
    VEC_EACH (const Relation, relation, own) {
        const Relation *shared =
            catalog_relation(reach->rewriter->catalog, relation->schema, relation->name);
        if (!protection_of(reach->rewriter, shared)->frozen && !relation->builtin)
            use_relation(reach, route, mention, relation);
    }
}

// Returns the schema that a bare name must be pinned to, or "".
static const char *use_name(Reach *reach, const Route *route, const Mention *mention) {
    const Catalog *catalog = reach->rewriter->catalog;
    Vec candidates = find_candidates(reach, catalog, mention->schema, mention->name);
    if (candidates.count == 0)
        reach_unknown(reach, route, mention);
    if (mention->position < 0 || are_harmless(reach, route, mention, candidates)) {
        use_all(reach, route, mention, candidates);
        use_own(reach, route, mention);
        return "";
    }
    const Relation *found =
        lookup_relation(reach->lookup, mention->schema, mention->name, reach->error);
    if (found) {
        // The session's view of it lacks its children and dependents, which the catalog's has.
        const Relation *shared = catalog_relation(catalog, found->schema, found->name);
        use_relation(reach, route, mention, found);
        if (shared && shared != found && (shared->oid == found->oid || !found->oid))
            use_relation(reach, route, mention, shared);
        return mention->schema ? "" : found->schema;
    }
    reach->out->stale = true;
    // DROP ... IF EXISTS must go on, and must not find what the search path hides now.
    if (!mention->schema && mention->access >= ACCESS_ALTER && !error_is_set(reach->error))
        return "pg_temp";
    error_set(reach->error, "42P01", "relation \"%s%s%s\" does not exist",
              mention->schema ? mention->schema : "", mention->schema ? "." : "", mention->name);
    return "";
}

void reach_relation_mention(Reach *reach, const Route *route, const Mention *mention) {
    if (is_private(mention)) {
        reach_refuse(reach, route, "Query the table itself. Your own temporary schema is pg_temp.",
                     "%s may hold a copy of governed values",
                     name_display(reach->arena, mention->schema, mention->name));
    } else if (mention->access == ACCESS_CREATE || mention->access == ACCESS_TAKE_NAME) {
        create_relation(reach, route, mention);
    } else if (route->through) {
        const char *schema = mention->schema ? mention->schema : route->bare_schema;
        use_all(reach, route, mention,
                find_candidates(reach, reach->rewriter->catalog, schema, mention->name));
        if (!route->bare_schema && reach_first(reach, mention->name, VISIT_HIDDEN))
            use_own(reach, route, mention);
    } else if (mention->access != ACCESS_MAINTAIN) {
        const char *key = name_display(reach->arena, mention->schema, mention->name);
        const char *schema = mention->access == ACCESS_READ ? map_get(&reach->verdicts, key) : NULL;
        if (!schema)
            schema = use_name(reach, route, mention);
        if (mention->access == ACCESS_READ)
            map_put(reach->arena, &reach->verdicts, key, schema);
        if (schema[0])
            reach_pin(reach, mention, schema);
    }
}

static bool has_code(const Catalog *catalog, const char *schema) {
    Vec functions = catalog_functions(catalog);
    VEC_EACH (const Function, function, functions)
        if (catalog_function(catalog, schema, function->name))
            return true;
    return false;
}

void reach_dropped_schema(Reach *reach, const Route *route, const char *schema) {
    const Catalog *catalog = reach->rewriter->catalog;
    Vec relations = catalog_relations(catalog);
    reach->out->stale = true;
    VEC_EACH (const Relation, relation, relations) {
        bool is_hit = text_equal(relation->schema, schema);
        VEC_EACH (const Column, column, relation->columns)
            is_hit |= (column->type && text_equal(column->type->schema, schema)) ||
                      text_equal(column->collation_schema, schema);
        if (is_hit)
            alter_relation(reach, route, relation, true);
    }
    MAP_EACH (entry, reach->rewriter->frozen_types) {
        const TypeDefinition *type;
        memcpy(&type, entry->key, sizeof type);
        if (text_equal(type->schema, schema))
            reach_refuse(reach, route, ASK, "policy \"%s\" depends on type %s",
                         (const char *)entry->value,
                         name_display(reach->arena, schema, type->name));
    }
    if (has_code(catalog, schema))
        reach_refuse(reach, route, ASK, "schema %s holds functions, which a client may not drop",
                     name_display(reach->arena, NULL, schema));
}
