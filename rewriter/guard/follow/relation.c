#include "rewriter/guard/follow/relation.h"

#include "base/text.h"
#include "rewriter/guard/follow/closed.h"
#include "rewriter/guard/follow/code.h"
#include "rewriter/guard/follow/follow.h" // recursion
#include "rewriter/guard/follow/history.h"
#include "rewriter/guard/inspect/mentions.h"
#include "rewriter/guard/lists/system_relations.h"
#include "rewriter/guard/protection/open.h"
#include "sql/catalog/extension.h"
#include "sql/catalog/name.h"
#include "sql/catalog/shard.h"
#include "sql/catalog/users.h"

#include <string.h>

#define ADMIN_HINT "Ask the database's administrator to do it."
#define ALLOW_HINT "Query the tables themselves, or have it listed in allow_relations."

enum {
    // Purposes for follower_first_visit(), which may be combined with an Access.
    VISIT_OPAQUE = 1 << 4,
    VISIT_WRITTEN = 1 << 5,
    VISIT_KEYS = 1 << 7,
    VISIT_OPENED = 1 << 19,
    VISIT_UNDER_VIEW = 1 << 12,
};

static const Reference INSERT = {.access = ACCESS_INSERT};

// What of a route decides whether a relation may be used there.
static int route_bits(const Route *route) {
    return (route->opaque_in ? VISIT_OPAQUE : 0) | (route->opened ? VISIT_OPENED : 0);
}

static const char *display(Follower *follower, const Relation *relation) {
    return name_display(follower->arena, relation->schema, relation->name);
}

// Whether the relation is the session's own, and so does not come from the shared catalog.
static bool is_own(const Follower *follower, const Relation *relation) {
    return catalog_relation(follower->guard->catalog, relation->schema, relation->name) != relation;
}

// A client may have made a child of a table before a policy came to name that table.
static bool has_governed_parent(const Follower *follower, const Relation *own) {
    VEC_EACH (const Relation, parent, own->parents) {
        const Relation *shared =
            catalog_relation(follower->guard->catalog, parent->schema, parent->name);
        if (protection_of(follower->guard, shared)->needed_by ||
            has_governed_parent(follower, parent))
            return true;
    }
    return false;
}

static void check_system_relation(Follower *follower, const Route *route,
                                  const Relation *relation) {
    SystemRelationClass class = system_relations_class(relation);
    if (class == SYSTEM_RELATION_VALUES)
        follower_refuse(follower, route, "Compute what you need from the table itself.",
                        "%s holds samples of governed values", relation->name);
    else if (class == SYSTEM_RELATION_LARGE_OBJECTS)
        follower_refuse(follower, route, "Read one large object at a time, with lo_get.",
                        "%s holds every large object, also those of governed rows", relation->name);
    else if (class != SYSTEM_RELATION_READABLE &&
             !protection_allows(follower->guard->allowed_relations, relation->schema,
                                relation->name))
        follower_refuse(follower, route, ALLOW_HINT,
                        "%s is part of the catalog, and is not known to be safe",
                        display(follower, relation));
}

void relation_check_not_shard(Follower *follower, const Route *route, const char *schema,
                              const char *name) {
    const Catalog *catalog = follower->guard->catalog;
    const Relation *whole = shard_table(catalog, schema, name);
    if (whole)
        follower_refuse(follower, route, "Query the distributed table itself.",
                        "%s is a shard of %s", name_display(follower->arena, schema, name),
                        display(follower, whole));
    // A shard may exist before pg_dist_shard lists it. So the catalog is checked again for each use
    // of a name that a protected table's shard could have.
    Vec tables = shard_possible_tables(follower->arena, catalog, name);
    VEC_EACH (const Relation, table, tables)
        follower->out->stale |= protection_of(follower->guard, table)->needed_by != NULL;
}

// Refuses a relation that may be neither read nor written.
static void check_usable(Follower *follower, const Route *route, const Relation *relation) {
    const NamedRelation *broken = protection_of(follower->guard, relation)->broken;
    relation_check_not_shard(follower, route, relation->schema, relation->name);
    closed_check_use(follower, route, relation);
    if (broken) {
        error_refuse(follower->error, "Ask the administrator to mend the policy or the schema.",
                     "%s on %s no longer fits the schema",
                     follower_policy(follower, broken->policy), display(follower, relation));
        error_detail(follower->error, "%s", broken->broken);
        follower->out->stale = true;
    } else if (relation->kind == RELATION_FOREIGN &&
               !protection_allows(follower->guard->allowed_relations, relation->schema,
                                  relation->name)) {
        follower_refuse(follower, route, ALLOW_HINT,
                        "foreign table %s may hold a copy of governed rows",
                        display(follower, relation));
    } else if (system_relations_include(relation)) {
        check_system_relation(follower, route, relation);
    } else if (is_own(follower, relation) && has_governed_parent(follower, relation)) {
        follower_refuse(follower, route, "Query its parent instead.",
                        "%s is a temporary or new child of a governed table",
                        display(follower, relation));
    }
}

static void read_source(Follower *follower, const Route *route, const Relation *relation) {
    if (!route->opaque_in) {
        follower->out->source = relation;
        return;
    }
    bool is_copy = text_starts_with(route->opaque_in, "materialized");
    error_refuse(follower->error, is_copy ? ALLOW_HINT : "Query the table itself.",
                 "%s reads %s, and %s cannot be enforced inside it", route->opaque_in,
                 display(follower, relation),
                 follower_policy(follower, protection_of(follower->guard, relation)->source));
}

// Follows the query of a view or a materialized view; other relations have none. Policies can be
// enforced inside a plain view of the catalog, because the rewriter expands it.
static void enter_view(Follower *follower, const Route *route, const Relation *view, bool written) {
    bool is_copy = view->kind == RELATION_MATERIALIZED;
    if (view->builtin || (!is_copy && view->kind != RELATION_VIEW))
        return;
    if (is_copy &&
        (protection_of(follower->guard, view)->source ||
         protection_allows(follower->guard->allowed_relations, view->schema, view->name))) {
        history_follow_copy(follower, view);
        return;
    }
    Route inner = follower_enter(follower, route, is_copy ? "materialized view" : "view",
                                 view->schema, view->name);
    if (is_own(follower, view))
        inner.bare_schema = NULL;
    else if (!is_copy)
        inner.opaque_in = route->opaque_in;
    inner.opened =
        follower->guard->closed && (route->opened || open_is_listed(follower->guard, view));
    inner.written = written ? inner.through : NULL;
    follow_sql(follower, &inner, view->definition);
}

// Refuses SQL that may read the column in which an extension's view shows what other sessions sent.
// The backend's own rule is not enough: it shows a superuser everything, and any role all that was
// sent under that role, which many clients may share.
static void check_private_column(Follower *follower, const Route *route, const Relation *view,
                                 const char *column) {
    const Guard *guard = follower->guard;
    if (protection_allows(guard->allowed_relations, view->schema, view->name) ||
        protection_allows(guard->allowed_functions, view->schema, view->name))
        return;
    if (!route->inspection || mentions_column(follower->arena, route->inspection, view, column))
        follower_refuse(follower, route,
                        "Name the other columns that you need, without a star, or have the view "
                        "listed in allow_relations.",
                        "column %s of %s can show the values in other sessions' statements", column,
                        display(follower, view));
}

static void read_relation(Follower *follower, const Route *route, const Relation *relation) {
    const char *private_column = extension_private_column(relation);
    if (private_column)
        check_private_column(follower, route, relation, private_column);
    if (!follower_first_visit(follower, relation, ACCESS_READ | route_bits(route)))
        return;
    const Protection *protection = protection_of(follower->guard, relation);
    check_usable(follower, route, relation);
    if (protection->source)
        read_source(follower, route, relation);
    history_follow_read(follower, route, relation);
    code_follow_type(follower, route, &(Type){.schema = relation->schema, .name = relation->name},
                     false);
    if (!private_column)
        enter_view(follower, route, relation, false);
    VEC_EACH (const Relation, child, relation->children)
        read_relation(follower, route, child);
}

static bool uses_default(const Route *route, const Reference *write, const Column *column,
                         int index) {
    if (route->inspection->has_default)
        return true;
    return write->access == ACCESS_INSERT && index >= write->arguments &&
           vec_find_text(write->columns, column->name) < 0;
}

// Follows what the backend evaluates when it stores a row: defaults, generated columns and checks.
static void store_row(Follower *follower, const Route *route, const Reference *write,
                      const Relation *relation) {
    Route inner = follower_enter(follower, route, "a default or a constraint of", relation->schema,
                                 relation->name);
    if (relation->incomplete)
        follow_sql(follower, &inner, NULL);
    VEC_EACH (const Column, column, relation->columns) {
        code_follow_type(follower, route, column->type, true);
        if (column->default_sql && uses_default(route, write, column, column_at) &&
            follower_first_visit(follower, column, ACCESS_INSERT))
            follow_expression(follower, &inner, column->default_sql);
        if (column->generated_sql && follower_first_visit(follower, column, ACCESS_INSERT))
            follow_expression(follower, &inner, column->generated_sql);
    }
    if (follower_first_visit(follower, &relation->checks, ACCESS_INSERT))
        VEC_EACH (const char, check, relation->checks)
            follow_expression(follower, &inner, check);
    VEC_EACH (const Relation, child, relation->children) {
        check_usable(follower, route, child);
        store_row(follower, route, write, child);
    }
}

static void refuse_hidden_write(Follower *follower, const char *through, const Relation *sink) {
    error_refuse(follower->error, "Write to the table itself.",
                 "%s writes %s, and %s cannot be enforced inside it", through,
                 display(follower, sink),
                 follower_policy(follower, protection_of(follower->guard, sink)->sink));
}

// Refuses a write whose rules would read a source or write a sink. A table that a policy depends on
// is exempt: its rules are the administrator's responsibility, and `pgweir check` warns of them.
static void check_rules(Follower *follower, const Route *route, const Relation *relation) {
    if (relation->rule_targets.count == 0 || protection_of(follower->guard, relation)->needed_by)
        return;
    Route inner = follower_enter(follower, route, "a rule on", relation->schema, relation->name);
    VEC_EACH (const Relation, used, relation->rule_targets) {
        read_relation(follower, &inner, used);
        if (protection_of(follower->guard, used)->sink)
            refuse_hidden_write(follower, inner.through, used);
    }
}

static void check_writable(Follower *follower, const Route *route, const Relation *relation,
                           bool is_checked) {
    const char *policy = protection_of(follower->guard, relation)->looked_up;
    const char *grouped = protection_of(follower->guard, relation)->grouped;
    check_rules(follower, route, relation);
    if (system_relations_include(relation))
        follower_refuse(follower, route, "Use SET, CREATE, ALTER or DROP.",
                        "%s is part of the catalog, which cannot be written", relation->name);
    else if (grouped)
        follower_refuse(follower, route, "Write to a table of your own, or ask the administrator.",
                        "%s gives only totals of %s, so a client may not change it",
                        follower_policy(follower, grouped), display(follower, relation));
    else if (policy && !is_checked)
        follower_refuse(follower, route, ADMIN_HINT,
                        "%s looks up %s, so a client may not change it",
                        follower_policy(follower, policy), display(follower, relation));
}

// Redacts the statement's errors if a source has a foreign key that leads to this table. A change
// here makes the backend check or change that source's rows, and an error would show one.
static void redact_foreign_keys(Follower *follower, const Relation *relation) {
    if (!follower_first_visit(follower, relation, VISIT_KEYS))
        return;
    const Protection *protection = protection_of(follower->guard, relation);
    follower->out->redacted |= protection->source || protection->marked;
    Vec dependents = users_of_relation(follower->guard->catalog, relation).dependents;
    VEC_EACH (const Relation, dependent, dependents)
        if (!vec_has(dependent->reads, relation))
            redact_foreign_keys(follower, dependent);
    VEC_EACH (const Relation, child, relation->children)
        redact_foreign_keys(follower, child);
}

// Checks a relation under a view that is written. We cannot tell which of the view's relations gets
// the write, nor which defaults it uses, so each is checked as if by an INSERT of all defaults.
static void write_through(Follower *follower, const Route *route, const Relation *relation) {
    const Protection *protection = protection_of(follower->guard, relation);
    if (!follower_first_visit(follower, relation, VISIT_UNDER_VIEW | route_bits(route)))
        return;
    check_writable(follower, route, relation, false);
    history_follow_under_view(follower, relation);
    redact_foreign_keys(follower, relation);
    if (protection->sink && route->opaque_in)
        refuse_hidden_write(follower, route->written, relation);
    else if (protection->sink)
        follower->out->sink = relation;
    store_row(follower, route, &INSERT, relation);
    enter_view(follower, route, relation, true);
}

static void write_relation(Follower *follower, const Route *route, const Reference *write,
                           const Relation *relation) {
    const Protection *protection = protection_of(follower->guard, relation);
    unsigned kind = write->access == ACCESS_INSERT   ? SINK_INSERT
                    : write->access == ACCESS_UPDATE ? SINK_UPDATE
                                                     : SINK_DELETE;
    bool is_checked = protection->sink_writes & kind;
    check_usable(follower, route, relation);
    check_writable(follower, route, relation, protection->judged_writes & kind);
    history_follow_write(follower, route, write, relation);
    if (is_checked && route->opaque_in)
        refuse_hidden_write(follower, route->opaque_in, relation);
    else if (is_checked)
        follower->out->sink = relation;
    // Even a plain INSERT can show a source's row: an exclusion constraint's error quotes it.
    follower->out->redacted |= protection->source || protection->marked;
    if (!write->reads_nothing)
        read_relation(follower, route, relation);
    if (write->access != ACCESS_INSERT)
        redact_foreign_keys(follower, relation);
    if (write->access != ACCESS_DELETE)
        store_row(follower, route, write, relation);
    if (follower_first_visit(follower, relation, VISIT_WRITTEN | route_bits(route)))
        enter_view(follower, route, relation, true);
}

void relation_check_alterable(Follower *follower, const Route *route, const Relation *relation) {
    const char *policy = protection_of(follower->guard, relation)->needed_by;
    closed_check_whole(follower, route, relation);
    if (system_relations_include(relation))
        follower_refuse(follower, route, ADMIN_HINT,
                        "%s is part of the catalog, which cannot be changed", relation->name);
    else if (policy)
        follower_refuse(follower, route, "Work on tables of your own, or ask the administrator.",
                        "%s depends on %s, so a client may not alter, drop, truncate, "
                        "index, inherit from or reference it",
                        follower_policy(follower, policy), display(follower, relation));
    else if (relation->kind == RELATION_FOREIGN)
        follower_refuse(follower, route, ADMIN_HINT, "%s is a foreign table",
                        display(follower, relation));
    redact_foreign_keys(follower, relation);
}

static void alter_relation(Follower *follower, const Route *route, const Relation *relation) {
    if (!follower_first_visit(follower, relation, ACCESS_ALTER))
        return;
    relation_check_alterable(follower, route, relation);
    VEC_EACH (const Relation, child, relation->children)
        alter_relation(follower, route, child);
}

// Checks a relation that is about to get another name, parent or child. Until the catalog is read
// again, statements could reach it by the new name unchecked. So reading and writing it must both
// be harmless.
static void expose_relation(Follower *follower, const Route *route, const Relation *relation) {
    alter_relation(follower, route, relation);
    Route inner = follower_enter(follower, route, "relation", relation->schema, relation->name);
    inner.inspection = route->inspection;
    read_relation(follower, &inner, relation);
    write_relation(follower, &inner, &INSERT, relation);
}

static void restart_sequences(Follower *follower, const Route *route, const Relation *table) {
    Route inner =
        follower_enter(follower, route, "RESTART IDENTITY of", table->schema, table->name);
    VEC_EACH (const Relation, sequence, table->sequences)
        alter_relation(follower, &inner, sequence);
    VEC_EACH (const Relation, child, table->children)
        restart_sequences(follower, route, child);
}

static void alter_as_named(Follower *follower, const Route *route, const Reference *reference,
                           const Relation *relation) {
    if (!reference->cascade)
        alter_relation(follower, route, relation);
    if (reference->restarts_sequences)
        restart_sequences(follower, route, relation);
}

void relation_use(Follower *follower, const Route *route, const Reference *reference,
                  const Relation *relation) {
    switch (reference->access) {
    case ACCESS_READ:
        read_relation(follower, route, relation);
        if (route->written)
            write_through(follower, route, relation);
        break;
    case ACCESS_INSERT:
    case ACCESS_UPDATE:
    case ACCESS_DELETE:
        write_relation(follower, route, reference, relation);
        break;
    case ACCESS_MAINTAIN:
        closed_check_whole(follower, route, relation);
        break;
    case ACCESS_COPY_DEFINITION:
        closed_check_whole(follower, route, relation);
        store_row(follower, route, &INSERT, relation);
        break;
    case ACCESS_ALTER:
        alter_as_named(follower, route, reference, relation);
        break;
    case ACCESS_EXPOSE:
        alter_as_named(follower, route, reference, relation);
        expose_relation(follower, route, relation);
        break;
    default:
        break;
    }
}
