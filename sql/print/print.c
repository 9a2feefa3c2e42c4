// The printer's entry points: for a statement, a query and an expression.
#include "sql/print/print.h"

#include "sql/print/private.h"

enum {
    MOST_PARAMETERS = 65535 // the protocol's limit
};

static void print_top(Printer *printer, const Query *query) {
    printer_query(printer, query, printer_output_columns(printer, query));
}

static bool reads_one_table(const Query *query) {
    return query->kind == QUERY_SELECT && query->from.count == 1 &&
           ((const Range *)query->from.items[0])->kind == RANGE_TABLE;
}

static Printer print_whole(Arena *arena, const Statement *statement, size_t limit, int parameters) {
    Printer printer = {.arena = arena, .limit = limit, .parameters = parameters};
    printer.simple = reads_one_table(statement->query) ? statement->query : NULL;
    printer_text(&printer, statement->before);
    print_top(&printer, statement->query);
    printer_text(&printer, statement->after);
    return printer;
}

bool print_statement(Arena *arena, const Statement *statement, size_t limit, Printed *printed,
                     Error *error) {
    Printer printer = print_whole(arena, statement, limit, statement->parameter_types.count);
    // Supplied values are numbered after all the client's parameters, which are only now known.
    if (printer.supplied.count && printer.parameters > statement->parameter_types.count) {
        buf_free(&printer.out);
        printer = print_whole(arena, statement, limit, printer.parameters);
    }
    if (printer.supplied.count && printer.parameters > MOST_PARAMETERS - printer.supplied.count) {
        buf_free(&printer.out);
        return error_refuse(error, "Use fewer parameters.",
                            "with its policies the statement has more than %d parameters",
                            MOST_PARAMETERS);
    }
    if (printer.out.length > limit) {
        buf_free(&printer.out);
        return error_refuse(error, "Split it into smaller statements.",
                            "with its policies the statement is longer than %zu bytes", limit);
    }
    *printed = (Printed){.length = printer.out.length,
                         .parameters = printer.parameters,
                         .supplied = printer.supplied};
    printed->text = buf_finish(&printer.out, arena);
    VEC_EACH (Mark, mark, printer.marks) {
        if (mark->literal && (!mark->literal->plain || mark->literal->pinned))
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
