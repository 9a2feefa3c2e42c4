#include "policy/collapse/library.h"

#include "base/memory.h"
#include "policy/collapse/collapse.h"
#include "policy/collapse/library_contents.h"
#include "policy/read/files.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    MAX_CLAUSES = 250000
};

static Library *new_library(void) {
    Library *library = memory_alloc(sizeof *library);
    atomic_init(&library->references, 1);
    library->rules.arena = &library->arena;
    return library;
}

static Reader new_reader(Library *library, Error *error) {
    return (Reader){.arena = &library->arena, .shapes.arena = &library->arena, .error = error};
}

static int compare_rules(const void *a, const void *b) {
    const Rule *x = *(Rule *const *)a, *y = *(Rule *const *)b;
    return x->origin != y->origin ? x->origin->order - y->origin->order : x->turn - y->turn;
}

static uint64_t hash_on(uint64_t hash, const char *text) {
    return XXH3_64bits_withSeed(text, strlen(text), hash);
}

static void add_fingerprint(Library *library, const Rule *rule) {
    uint64_t hash = hash_on(hash_on(rule->shape->key_hash, rule->name), rule->description);
    VEC_EACH (const Clause, clause, rule->clauses)
        for (int i = 0; i < rule->shape->width; i++) {
            VEC_EACH (const Value, value, clause->literals[i])
                hash = hash_on(hash, value->text);
            hash = hash_on(hash, "");
        }
    void **place = map_place(&library->arena, &library->asks, rule->name, strlen(rule->name));
    uint64_t *sum = *place = *place ?: ARENA_NEW(&library->arena, uint64_t);
    *sum += hash;
}

static Library *finish(Library *library, Reader *reader, bool collapse) {
    library->listing = reader->listing;
    library->warnings = reader->warnings;
    library->collapsed = collapse;
    VEC_EACH (Shape, shape, reader->shapes.all) {
        library->count += shape_count(shape);
        if (error_is_set(reader->error) ||
            !collapse_shape(&library->rules, shape, collapse, reader->error))
            break;
        if (library->rules.clauses > MAX_CLAUSES) {
            token_fail(reader->error, shape->header.constraint.items[0].location,
                       "more than %d policies are left after collapsing", MAX_CLAUSES);
            error_hint(reader->error, "Keep such values in a table, and read it as a DIMENSION.");
        }
    }
    shape_free_instances(&reader->shapes);
    if (error_is_set(reader->error)) {
        library_release(library);
        return NULL;
    }
    qsort(library->rules.all.items, (size_t)library->rules.all.count, sizeof(Rule *),
          compare_rules);
    VEC_EACH (const Rule, rule, library->rules.all)
        if (rule->shape->header.resolution == RESOLUTION_ASK && !rule->shape->header.observe)
            add_fingerprint(library, rule);
    return library;
}

Library *library_read(Vec paths, bool collapse, bool observe_all, Error *error) {
    Library *library = new_library();
    Reader reader = new_reader(library, error);
    files_read(&reader, paths);
    VEC_EACH (Shape, shape, reader.shapes.all)
        shape->header.observe |= observe_all;
    return finish(library, &reader, collapse);
}

Library *library_read_text(const char *path, const char *text, bool collapse, Error *error) {
    Library *library = new_library();
    Reader reader = new_reader(library, error);
    files_read_text(&reader, path, text);
    return finish(library, &reader, collapse);
}

Library *library_retain(Library *library) {
    atomic_fetch_add(&library->references, 1);
    return library;
}

void library_release(Library *library) {
    if (!library || atomic_fetch_sub(&library->references, 1) > 1)
        return;
    arena_free(&library->arena);
    free(library);
}

size_t library_count(const Library *library) {
    return library->count;
}

uint64_t library_ask_fingerprint(const Library *library, const char *name) {
    const uint64_t *sum = map_get(&library->asks, name);
    return sum ? *sum : 0;
}

bool library_has_asks(const Library *library) {
    return library->asks.count > 0;
}
