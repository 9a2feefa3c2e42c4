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

Vec derived_inputs(Enforcer *e, const Range *range, int index) {
    Vec inputs = {0}, seen = {0}, tables = derived_tables(e, range);
    VEC_EACH (const Relation, table, tables) {
        int own = tree_find_column(table, tree_column_name(range, index));
        const Column *column = own < 0 ? NULL : table->columns.items[own];
        // Partitions repeat their parent's expression.
        const char *sql = column && column->generated_sql ? column->generated_sql : "";
        if (!column || (*sql && vec_find_text(seen, sql) >= 0))
            continue;
        if (*sql)
            vec_push(e->arena, &seen, sql);
        vec_extend(e->arena, &inputs, stored_columns_inputs(e->arena, table, column));
    }
    return inputs;
}
