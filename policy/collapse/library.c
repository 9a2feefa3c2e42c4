#include "policy/collapse/library.h"

#include "base/memory.h"
#include "policy/collapse/collapse.h"
#include "policy/collapse/library_contents.h"
#include "policy/read/files.h"

#include <stdlib.h>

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
