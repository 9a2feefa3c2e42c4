#include "rewriter/enforce/common/derived.h"

#include "sql/bind/stored_columns.h"

Vec derived_tables(Enforcer *e, const Range *range) {
    Vec tables = range->kind == RANGE_TABLE ? VEC_OF(e->arena, range->relation) : (Vec){0};
    Map seen = {0};
    for (int i = 0; !range->only && i < tables.count; i++) {
        const Relation *table = tables.items[i];
        VEC_EACH (const Relation, child, table->children) {
            if (!enforcer_map_get(&seen, child))
                vec_push(e->arena, &tables, child);
            enforcer_map_put(e, &seen, child, child);
        }
    }
    return tables;
}

Vec derived_columns(Enforcer *e, const Relation *table, const char *sql) {
    return stored_columns_read(e->arena, table, sql);
}

Vec derived_inputs(Enforcer *e, const Range *range, int index) {
    Vec inputs = {0}, seen = {0}, tables = derived_tables(e, range);
    VEC_EACH (const Relation, table, tables) {
        int own = tree_find_column(table, tree_column_name(range, index));
        const char *sql = own < 0 ? NULL : ((Column *)table->columns.items[own])->generated_sql;
        if (!sql || vec_find_text(seen, sql) >= 0)
            continue;
        vec_push(e->arena, &seen, sql);
        vec_extend(e->arena, &inputs, derived_columns(e, table, sql));
    }
    return inputs;
}
