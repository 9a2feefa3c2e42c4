// Writes the printer's output, records its spans, and gives ranges, CTEs and columns unique names.
#include "sql/print/printer.h"

#include "base/text.h"

#include <string.h>

// A name with a number after it must still fit PostgreSQL's 63 bytes.
enum {
    LONGEST_STEM = 50
};

void printer_text(Printer *printer, const char *text) {
    buf_add_text(&printer->out, text);
}

void printer_name(Printer *printer, const char *name) {
    buf_add_quoted(&printer->out, name, '"');
}

void printer_qualified(Printer *printer, const char *schema, const char *name) {
    print_qualified(&printer->out, schema, name);
}

void printer_name_list(Printer *printer, Vec names) {
    VEC_EACH (const char, name, names) {
        printer_text(printer, name_at ? ", " : "(");
        printer_name(printer, name);
    }
    printer_text(printer, names.count ? ")" : "");
}

static void add_mark(Printer *printer, Mark mark) {
    vec_push(printer->arena, &printer->marks, arena_copy(printer->arena, &mark, sizeof mark));
}

void printer_mark(Printer *printer, int position) {
    if (position >= 0)
        add_mark(printer, (Mark){{position, (int)printer->out.length, 0}, NULL});
}

void printer_mark_literal(Printer *printer, const Literal *literal, size_t start) {
    add_mark(printer,
             (Mark){{literal->position, (int)start, (int)(printer->out.length - start)}, literal});
}

static int place_of(Printer *printer, const Supplied *supplied) {
    const void *key = supplied;
    void **place = map_place(printer->arena, &printer->numbers, &key, sizeof key);
    if (!*place) {
        vec_push(printer->arena, &printer->supplied, supplied);
        *place = arena_copy(printer->arena, &printer->supplied.count, sizeof(int));
    }
    return *(const int *)*place;
}

void printer_parameter(Printer *printer, const Expr *expr) {
    long long number = expr->index;
    if (expr->kind == EXPR_SUPPLIED)
        number = (long long)printer->parameters + place_of(printer, expr->supplied);
    else if (expr->index > printer->parameters)
        printer->parameters = expr->index;
    buf_printf(&printer->out, "$%lld", number);
}

// Returns the preferred name if it is free, and otherwise one with a number added, such as t_1.
// `stem` stands in for a preferred name that is missing or too long.
static const char *unique_name(Arena *arena, Names *names, const char *preferred,
                               const char *stem) {
    const char *name = preferred;
    if (preferred && strlen(preferred) <= LONGEST_STEM)
        stem = preferred;
    while (!name || map_get(&names->taken, name))
        name = arena_printf(arena, "%s_%d", stem, ++names->made);
    map_put(arena, &names->taken, name, name);
    return name;
}

static const char *name_of(Printer *printer, const void *node, Names *names,
                           const char *preferred) {
    void **name = map_place(printer->arena, &printer->names, &node, sizeof node);
    if (!*name)
        *name = (void *)unique_name(printer->arena, names, preferred, "q");
    return *name;
}

const char *printer_range_name(Printer *printer, const Range *range) {
    const char *preferred = range->alias ? range->alias : range->name;
    if (!preferred && range->relation)
        preferred = range->relation->name;
    if (range->kind == RANGE_ROW && preferred)
        return preferred;
    return name_of(printer, range, &printer->ranges,
                   text_equal(preferred, "excluded") ? NULL : preferred);
}

const char *printer_cte_name(Printer *printer, const Cte *cte) {
    return name_of(printer, cte, &printer->ctes, cte->name);
}

// Makes a list of column names unique, or with `exact` only fills in those that are missing. Named
// columns go first, so that an invented name never takes one of theirs.
static Vec *unique_columns(Printer *printer, Vec preferred_names, bool exact) {
    Names names = {0};
    Vec *columns = arena_copy(printer->arena, &preferred_names, sizeof preferred_names);
    for (int round = 0; round < 2; round++)
        for (int i = 0; i < preferred_names.count; i++)
            if (round == 0 ? preferred_names.items[i] && !exact : !preferred_names.items[i])
                preferred_names.items[i] =
                    (void *)unique_name(printer->arena, &names, preferred_names.items[i], "c");
    return columns;
}

static Vec target_names(Arena *arena, const Query *query) {
    Vec names = {0};
    VEC_EACH (const Target, target, query->targets)
        vec_push(arena, &names, target->name);
    return names;
}

Vec printer_query_columns(Printer *printer, const Query *query) {
    const void *key = query;
    void **columns = map_place(printer->arena, &printer->columns, &key, sizeof key);
    if (!*columns)
        *columns = unique_columns(printer, target_names(printer->arena, query), query->exact_names);
    return *(Vec *)*columns;
}

Vec printer_range_columns(Printer *printer, const Range *range) {
    if (tree_range_query(range))
        return printer_query_columns(printer, tree_range_query(range));
    const void *key = range;
    void **columns = map_place(printer->arena, &printer->columns, &key, sizeof key);
    if (!*columns) {
        Vec preferred_names = {0};
        VEC_EACH (const Column, column, range->columns)
            vec_push(printer->arena, &preferred_names, column->name);
        *columns = unique_columns(printer, preferred_names, false);
    }
    return *(Vec *)*columns;
}

Vec printer_output_columns(Printer *printer, const Query *query) {
    return *unique_columns(printer, target_names(printer->arena, query), true);
}
