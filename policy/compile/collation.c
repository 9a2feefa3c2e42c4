#include "policy/compile/collation.h"

#include "base/buf.h"
#include "base/text.h"

// An error other than a missing schema or collation fails the compilation.
static bool exists_in(Compilation *compilation, const char *schema, const char *name) {
    const Describer *describer = &compilation->input->describer;
    Buf sql = {0};
    buf_add_text(&sql, "SELECT '' COLLATE ");
    buf_add_quoted(&sql, schema, '"');
    buf_add_char(&sql, '.');
    buf_add_quoted(&sql, name, '"');
    if (describer->describe(describer->data, compilation->scratch,
                            buf_finish(&sql, compilation->scratch), &(Vec){0}, compilation->error))
        return true;
    if (text_among(compilation->error->sqlstate, "42704 3F000"))
        error_clear(compilation->error);
    return false;
}

const char *collation_find_schema(Compilation *compilation, const char *name) {
    PolicySet *set = compilation->set;
    const char *known = map_get(&set->collations, name);
    if (known)
        return known;
    VEC_EACH (const char, schema, catalog_search_path(set->catalog))
        if (!error_is_set(compilation->error) && exists_in(compilation, schema, name)) {
            map_put(&set->arena, &set->collations, name, schema);
            return schema;
        }
    return "pg_catalog";
}
