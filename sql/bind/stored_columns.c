#include "sql/bind/stored_columns.h"

#include "sql/bind/bind.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

static bool reads(const Expr *expr, const void *index) {
    return expr->kind == EXPR_COLUMN &&
           (expr->index == *(const int *)index || expr->index == COLUMN_WHOLE_ROW);
}

Vec stored_columns_read(Arena *arena, const Catalog *catalog, const Relation *table,
                        const char *sql) {
    Vec names = {0};
    if (!sql)
        return names;
    Range *row = make_range(arena, RANGE_ROW, NULL);
    row->relation = table;
    const Expr *expr = bind_stored(arena, catalog, sql, row, ARENA_NEW(arena, Error));
    VEC_EACH (const Column, column, table->columns)
        if (!expr || walk_any(expr, reads, &(int){column_at}))
            vec_push(arena, &names, column->name);
    return names;
}
