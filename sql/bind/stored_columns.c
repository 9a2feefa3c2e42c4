#include "sql/bind/stored_columns.h"

#include "base/text.h"
#include "sql/parse/parse.h"
#include "sql/tree/walk.h"

typedef struct Wanted {
    const Relation *table;
    const char *name;
} Wanted;

// Such an expression has bare names and no subquery. A name that is no column means the whole row.
static bool reads(const Expr *expr, const void *data) {
    const Wanted *wanted = data;
    if (expr->kind != EXPR_NAME)
        return false;
    const char *name = expr->names.count == 1 && !expr->star ? expr->names.items[0] : NULL;
    return !name || text_equal(name, wanted->name) || tree_find_column(wanted->table, name) < 0;
}

Vec stored_columns_read(Arena *arena, const Relation *table, const char *sql) {
    Vec names = {0};
    if (!sql)
        return names;
    const Expr *expr = parse_expression(arena, sql, false, ARENA_NEW(arena, Error));
    VEC_EACH (const Column, column, table->columns)
        if (!expr || walk_any(expr, reads, &(Wanted){table, column->name}))
            vec_push(arena, &names, column->name);
    return names;
}

Vec stored_columns_inputs(Arena *arena, const Relation *table, const Column *column) {
    return column->generated_sql ? stored_columns_read(arena, table, column->generated_sql)
                                 : vec_copy(arena, column->inputs);
}
