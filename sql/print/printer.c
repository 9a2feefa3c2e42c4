// The ways in, names, and spans.
#include "sql/print/private.h"

#include "base/text.h"

#include <string.h>

// A name with a number after it must still fit PostgreSQL's 63 bytes.
enum {
    LONGEST_STEM = 50
};

// Whether a literal is pinned is known only when printing is over.
typedef struct Mark {
    Span span;
    const Literal *literal;
} Mark;

void printer_text(Printer *printer, const char *text) {
    buf_add_text(&printer->out, text);
}

void printer_name(Printer *printer, const char *name) {
    buf_add_quoted(&printer->out, name, '"');
}

static void add_qualified(Buf *out, const char *schema, const char *name) {
    if (schema) {
        buf_add_quoted(out, schema, '"');
        buf_add_char(out, '.');
    }
    buf_add_quoted(out, name, '"');
}

void printer_qualified(Printer *printer, const char *schema, const char *name) {
    add_qualified(&printer->out, schema, name);
}

void printer_name_list(Printer *printer, Vec names) {
    VEC_EACH (const char, name, names) {
        printer_text(printer, name_at ? ", " : "(");
        printer_name(printer, name);
    }
    printer_text(printer, names.count ? ")" : "");
}

void print_type(Buf *out, const Type *type) {
    add_qualified(out, type->schema, type->name);
    VEC_EACH (const char, modifier, type->modifiers)
        buf_printf(out, "%s%s", modifier_at ? ", " : "(", modifier);
    buf_add_text(out, type->modifiers.count ? ")" : "");
    buf_add_text(out, type->array ? "[]" : "");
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

static const char *unique_name(Arena *arena, Names *names, const char *wish, const char *stem) {
    const char *name = wish;
    if (wish && strlen(wish) <= LONGEST_STEM)
        stem = wish;
    while (!name || map_get(&names->taken, name))
        name = arena_printf(arena, "%s_%d", stem, ++names->made);
    map_put(arena, &names->taken, name, name);
    return name;
}

static const char *name_of(Printer *printer, const void *node, Names *names, const char *wish) {
    void **name = map_place(printer->arena, &printer->names, &node, sizeof node);
    if (!*name)
        *name = (void *)unique_name(printer->arena, names, wish, "q");
    return *name;
}

const char *printer_range_name(Printer *printer, const Range *range) {
    const char *wish = range->alias ? range->alias : range->name;
    if (!wish && range->relation)
        wish = range->relation->name;
    if (range->kind == RANGE_ROW && wish)
        return wish;
    return name_of(printer, range, &printer->ranges, text_equal(wish, "excluded") ? NULL : wish);
}

const char *printer_cte_name(Printer *printer, const Cte *cte) {
    return name_of(printer, cte, &printer->ctes, cte->name);
}

// Wishes come first, so that a made-up name never takes one's place.
static Vec *unique_columns(Printer *printer, Vec wishes, bool exact) {
    Names names = {0};
    Vec *columns = arena_copy(printer->arena, &wishes, sizeof wishes);
    for (int round = 0; round < 2; round++)
        for (int i = 0; i < wishes.count; i++)
            if (round == 0 ? wishes.items[i] && !exact : !wishes.items[i])
                wishes.items[i] = (void *)unique_name(printer->arena, &names, wishes.items[i], "c");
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
        Vec wishes = {0};
        VEC_EACH (const Column, column, range->columns)
            vec_push(printer->arena, &wishes, column->name);
        *columns = unique_columns(printer, wishes, false);
    }
    return *(Vec *)*columns;
}

static void print_top(Printer *printer, const Query *query) {
    printer_query(printer, query,
                  *unique_columns(printer, target_names(printer->arena, query), true));
}

bool print_statement(Arena *arena, const Statement *statement, size_t limit, Printed *printed,
                     Error *error) {
    Printer printer = {.arena = arena, .limit = limit};
    printer_text(&printer, statement->before);
    print_top(&printer, statement->query);
    printer_text(&printer, statement->after);
    if (printer.out.length > limit) {
        buf_free(&printer.out);
        return error_refuse(error, "Split it into smaller statements.",
                            "with its policies the statement is longer than %zu bytes", limit);
    }
    *printed = (Printed){.length = printer.out.length};
    printed->text = buf_finish(&printer.out, arena);
    VEC_EACH (Mark, mark, printer.marks) {
        if (mark->literal && mark->literal->pinned)
            mark->span.literal_length = 0;
        vec_push(arena, &printed->spans, &mark->span);
    }
    return true;
}

const char *print_query_text(Arena *arena, const Query *query) {
    Printer printer = {.arena = arena, .limit = SIZE_MAX};
    print_top(&printer, query);
    return buf_finish(&printer.out, arena);
}

const char *print_expr_text(Arena *arena, const Expr *expr) {
    Printer printer = {.arena = arena, .limit = SIZE_MAX};
    printer_expr(&printer, expr);
    return buf_finish(&printer.out, arena);
}
