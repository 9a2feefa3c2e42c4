// For test_update.py. It keeps a catalog of the database in argv[1] by updates alone. For each line
// of its input, which is empty or has names, it makes one update and prints a line of JSON: how the
// update went, and a description of its catalog and of one that is read whole.
#include "base/buf.h"
#include "base/text.h"
#include "sql/catalog/name.h"
#include "sql/catalog/read.h"
#include "sql/catalog/update.h"
#include "sql/catalog/users.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct Dump {
    Arena arena;
    const Catalog *catalog;
    Buf line;
} Dump;

static void add_texts(Dump *dump, const char *label, Vec texts) {
    VEC_EACH (const char, text, texts)
        buf_printf(&dump->line, " %s=%s", label, text ?: "-");
}

static int by_text(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void add_sorted(Dump *dump, const char *label, Vec texts) {
    texts = vec_copy(&dump->arena, texts);
    if (texts.count)
        qsort(texts.items, (size_t)texts.count, sizeof *texts.items, by_text);
    add_texts(dump, label, texts);
}

// A pointer to a relation that has been replaced shows as such.
static Vec names_of(Dump *dump, Vec relations) {
    Vec names = {0};
    VEC_EACH (const Relation, other, relations) {
        bool current = other == catalog_relation(dump->catalog, other->schema, other->name) &&
                       other == catalog_relation_of_oid(dump->catalog, other->oid);
        vec_push(&dump->arena, &names,
                 arena_printf(&dump->arena, "%s.%s%s", other->schema, other->name,
                              current ? "" : " (replaced)"));
    }
    return names;
}

static void add_type(Dump *dump, const Type *type) {
    if (!type)
        return;
    buf_printf(&dump->line, " %s.%s %d%d%c", type->schema, type->name, type->array, type->ordered,
               type->category);
    add_texts(dump, "modifier", type->modifiers);
    add_type(dump, type->base);
}

static void add_columns(Dump *dump, Vec columns) {
    VEC_EACH (const Column, column, columns) {
        buf_printf(&dump->line, " column %s", column->name);
        add_type(dump, column->type);
    }
}

static void add_users(Dump *dump, Users users) {
    add_sorted(dump, "dependent", names_of(dump, users.dependents));
    add_sorted(dump, "user", names_of(dump, users.relations));
    add_sorted(dump, "mention", names_of(dump, users.mentions));
    Vec types = {0};
    VEC_EACH (const TypeDefinition, type, users.types)
        vec_push(&dump->arena, &types,
                 type == catalog_type(dump->catalog, type->schema, type->name) ? type->name
                                                                               : "(replaced)");
    add_sorted(dump, "type", types);
    buf_printf(&dump->line, " code=%d", users.code);
}

static void end_line(Dump *dump) {
    Buf json = {0};
    buf_add_json(&json, dump->line.data, dump->line.length);
    printf("%s, ", buf_text(&json));
    buf_free(&json);
    buf_free(&dump->line);
}

static void add_links(Dump *dump, const Relation *r) {
    add_texts(dump, "parent", names_of(dump, r->parents));
    add_texts(dump, "child", names_of(dump, r->children));
    add_texts(dump, "reads", names_of(dump, r->reads));
    add_texts(dump, "rule", names_of(dump, r->rule_targets));
    add_texts(dump, "sequence", names_of(dump, r->sequences));
    add_texts(dump, "index", names_of(dump, r->indexes));
    add_texts(dump, "owner",
              names_of(dump, vec_from(&dump->arena, (const void *[]){r->owner}, !!r->owner)));
    add_sorted(dump, "namesake", names_of(dump, catalog_relations_named(dump->catalog, r->name)));
    add_sorted(dump, "names", names_of(dump, users_named_by(&dump->arena, dump->catalog, r)));
    add_users(dump, users_of_relation(dump->catalog, r));
}

static void print_relation(Dump *dump, const Relation *r) {
    buf_printf(&dump->line, "relation %s.%s %u %lld %lld %d %g %d%d%d%d%d%d%d%d%d %s", r->schema,
               r->name, r->oid, (long long)r->stamp, (long long)r->version, r->kind, r->rows,
               r->security_barrier, r->security_invoker, r->row_security, r->check_option,
               r->has_instead_trigger, r->has_update_rule, r->has_delete_rule, r->has_rules,
               r->incomplete, r->definition ?: "");
    add_columns(dump, r->columns);
    VEC_EACH (const Column, c, r->columns)
        buf_printf(&dump->line, " (%s %s %s %d%d%d%d)", c->collation ?: "", c->default_sql ?: "",
                   c->generated_sql ?: "", c->identity, c->is_virtual, c->not_null, c->indexed);
    VEC_EACH (const Key, key, r->keys) {
        buf_printf(&dump->line, " key %s %d", key->name, key->primary);
        add_columns(dump, key->columns);
    }
    add_sorted(dump, "check", r->checks);
    add_sorted(dump, "condition", r->row_conditions);
    add_links(dump, r);
    VEC_EACH (const TypeDefinition, type, catalog_row_types(&dump->arena, dump->catalog, r)) {
        buf_printf(&dump->line, " row type %s", type->name);
        add_type(dump, catalog_type_of_oid(dump->catalog, type->oid));
        add_users(dump, users_of_type(dump->catalog, type));
    }
    end_line(dump);
}

static void print_routine(Dump *dump, const Routine *routine) {
    buf_printf(&dump->line, "routine %s.%s %c %s", routine->schema, routine->name,
               routine->volatility, routine->body ?: "");
    VEC_EACH (const Type, type, routine->arguments)
        add_type(dump, type);
    add_type(dump, routine->result);
    add_columns(dump, catalog_function(dump->catalog, routine->schema, routine->name)->columns);
    VEC_EACH (const Routine, helper, routine->helpers)
        buf_printf(&dump->line, " helper %s", helper->name);
    end_line(dump);
}

static void print_catalog(const char *label, const Catalog *catalog) {
    Dump *dump = &(Dump){.catalog = catalog};
    printf("\"%s\": [", label);
    VEC_EACH (const Relation, relation, catalog_relations(catalog))
        if (!relation->builtin)
            print_relation(dump, relation);
    VEC_EACH (const Function, function, catalog_functions(catalog))
        VEC_EACH (const Routine, routine, function->routines)
            if (!routine->builtin)
                print_routine(dump, routine);
    VEC_EACH (const TypeDefinition, type, catalog_checked_types(catalog)) {
        buf_printf(&dump->line, "domain %s.%s", type->schema, type->name);
        add_sorted(dump, "check", type->checks);
        add_users(dump, users_of_type(catalog, type));
        end_line(dump);
    }
    printf("\"%zu stamps, %d operators, %d casts\"], ", catalog_stamp_count(catalog),
           catalog_operators(catalog).count, catalog_casts(catalog).count);
    arena_free(&dump->arena);
}

// The index of each update is freed at the next, as the proxy frees it.
int main(int argc, char **argv) {
    static const atomic_bool NEVER;
    Exchange exchange = {PQconnectdb(argv[argc - 1]), {60000, 60000}, &NEVER, NULL};
    Arena objects = {0}, index = {0};
    Error error = {0};
    const Catalog *kept = catalog_read(&objects, &exchange, &error);
    for (char line[1000]; kept && fgets(line, sizeof line, stdin);) {
        Arena next = {0}, scratch = {0};
        line[strcspn(line, "\n")] = '\0';
        Vec names = name_split(&scratch, line, ',');
        CatalogUpdate update = {kept, line[0] ? &names : NULL, &objects, &next};
        const Catalog *updated = update_catalog(&exchange, &update, &error);
        int read = !updated ? -1 : updated == kept ? 0 : update_difference(updated).added.count;
        arena_free(updated && updated != kept ? &index : &next);
        if (updated && updated != kept)
            index = next;
        kept = updated ?: catalog_read(&objects, &exchange, &error);
        const Catalog *whole = updated ? catalog_read(&scratch, &exchange, &error) : kept;
        if (!whole)
            break;
        printf("{");
        print_catalog("kept", kept);
        print_catalog("whole", whole);
        printf("\"read\": %d}\n", read);
        (void)fflush(stdout);
        arena_free(&scratch);
    }
    (void)fputs(error.message, stderr);
    arena_free(&objects);
    arena_free(&index);
    PQfinish(exchange.connection);
    return error_is_set(&error);
}
