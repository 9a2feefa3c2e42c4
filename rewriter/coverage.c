#include "rewriter/coverage.h"

#include "rewriter/guard/lists/system_relations.h"
#include "rewriter/guard/protection/open.h"
#include "sql/catalog/name.h"

#include <stdlib.h>
#include <string.h>

// NULL for what is no table, unless a policy or allow_relations names it.
static const char *line_for(Arena *arena, const Guard *all, const Guard *common,
                            const Relation *relation) {
    bool is_table = relation->kind == RELATION_TABLE || relation->kind == RELATION_PARTITIONED;
    if (!(is_table && !system_relations_include(relation)) && !open_is_listed(all, relation))
        return NULL;
    const char *name = name_display(arena, relation->schema, relation->name);
    bool is_open = !common->closed || open_is_listed(common, relation);
    const char *state = is_open ? "open" : "closed";
    if (open_is_governed(common, relation))
        return arena_printf(arena, "governed: %s", name);
    if (open_is_governed(all, relation))
        return arena_printf(arena, "governed: %s (for the logins after TO, and %s to the others)",
                            name, state);
    bool read_only = is_open && protection_of(all, relation)->looked_up;
    return arena_printf(arena, "%s: %s%s", state, name,
                        read_only ? " (read-only, since a policy looks it up)" : "");
}

static int compare_lines(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

Vec coverage_lines(Arena *arena, const Guard *all, const Guard *common) {
    Vec lines = {0}, relations = catalog_relations(all->catalog);
    VEC_EACH (const Relation, relation, relations) {
        const char *line = line_for(arena, all, common, relation);
        if (line)
            vec_push(arena, &lines, line);
    }
    if (lines.count)
        qsort(lines.items, (size_t)lines.count, sizeof(void *), compare_lines);
    return lines;
}
