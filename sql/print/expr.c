// Prints expressions as PostgreSQL's SQL. Every operation gets parentheses, so precedence never
// matters.
#include "sql/print/private.h"

#include "sql/tree/walk.h"

#include "base/text.h"

static void print_list(Printer *printer, Vec exprs, int first, const char *separator,
                       void (*print)(Printer *, const Expr *)) {
    for (int i = first; i < exprs.count; i++) {
        printer_text(printer, i > first ? separator : "");
        print(printer, exprs.items[i]);
    }
}

void printer_clause(Printer *printer, const char *keyword, const Expr *expr) {
    if (expr) {
        printer_text(printer, keyword);
        printer_expr(printer, expr);
    }
}

void printer_exprs(Printer *printer, Vec exprs) {
    print_list(printer, exprs, 0, ", ", printer_expr);
}

void printer_item(Printer *printer, const Expr *expr) {
    bool whole = expr->kind == EXPR_COLUMN && expr->index == COLUMN_WHOLE_ROW;
    // Through a cast to its own type, the backend still finds the fields of a subquery's row.
    bool record = whole && tree_range_query(expr->range);
    printer_text(printer, record ? "CAST(" : whole ? "COALESCE(" : "");
    printer_expr(printer, expr);
    printer_text(printer, record ? " AS pg_catalog.record)" : whole ? ")" : "");
}

void printer_items(Printer *printer, Vec exprs) {
    print_list(printer, exprs, 0, ", ", printer_item);
}

// Prints `before`, and then one of the expression's arguments.
static void print_arg(Printer *printer, const char *before, const Expr *expr, int index) {
    printer_text(printer, before);
    printer_expr(printer, tree_arg(expr, index));
}

// Prints a space and `text`, and records that the text stands for this node in the client's SQL.
static void print_marked(Printer *printer, const Expr *expr, const char *text) {
    printer_text(printer, " ");
    printer_mark(printer, expr->position);
    printer_text(printer, text);
}

static void print_operator(Printer *printer, const Expr *expr) {
    print_marked(printer, expr, expr->schema ? "OPERATOR(" : expr->text);
    if (expr->schema) {
        printer_name(printer, expr->schema);
        buf_printf(&printer->out, ".%s)", expr->text);
    }
}

static void print_constant(Printer *printer, const Expr *expr) {
    size_t start = printer->out.length;
    if (!expr->literal)
        printer_mark(printer, expr->position);
    if (expr->kind == EXPR_BITS)
        buf_add_char(&printer->out, expr->text[0]);
    if (expr->kind == EXPR_STRING || expr->kind == EXPR_BITS)
        buf_add_quoted(&printer->out, expr->text + (expr->kind == EXPR_BITS), '\'');
    else
        printer_text(printer, expr->kind == EXPR_NULL ? "NULL" : expr->text);
    if (expr->literal)
        printer_mark_literal(printer, expr->literal, start);
}

const char *printer_column_name(Printer *printer, const Expr *column) {
    const Range *range = column->range;
    Vec names = range->relation ? (Vec){0} : printer_range_columns(printer, range);
    return column->index == COLUMN_SYSTEM               ? column->text
           : names.items && column->index < names.count ? names.items[column->index]
                                                        : tree_column_name(range, column->index);
}

// A column with its table's name keeps its qualifier. If it were dropped, the bare name would come
// to mean the whole row.
static bool needs_qualifier(Printer *printer, const Expr *column) {
    const Range *range = column->range;
    return range != printer->bare &&
           (range != printer->sole || column->index < 0 ||
            text_equal(tree_column_name(range, column->index), printer_range_name(printer, range)));
}

static void print_column(Printer *printer, const Expr *expr) {
    if (needs_qualifier(printer, expr)) {
        printer_name(printer, printer_range_name(printer, expr->range));
        printer_text(printer, ".");
    }
    if (expr->index == COLUMN_WHOLE_ROW)
        printer_text(printer, "*");
    else
        printer_name(printer, printer_column_name(printer, expr));
}

static void print_name(Printer *printer, const Expr *expr) {
    VEC_EACH (const char, name, expr->names) {
        printer_name(printer, name);
        printer_text(printer, expr->star || name_at + 1 < expr->names.count ? "." : "");
    }
    printer_text(printer, expr->star ? "*" : "");
}

static void print_bound(Printer *printer, FrameBound bound, const Expr *offset) {
    static const char *const words[] = {"UNBOUNDED PRECEDING", " PRECEDING", "CURRENT ROW",
                                        " FOLLOWING", "UNBOUNDED FOLLOWING"};
    if (offset)
        printer_expr(printer, offset);
    printer_text(printer, words[bound]);
}

static void print_window(Printer *printer, const Window *window) {
    printer_text(printer, window->partition.count ? " OVER (PARTITION BY " : " OVER (");
    printer_exprs(printer, window->partition);
    printer_text(printer, window->order.count ? " ORDER BY " : "");
    printer_exprs(printer, window->order);
    if (window->frame) {
        buf_printf(&printer->out, " %s BETWEEN ", window->frame);
        print_bound(printer, window->start, window->start_offset);
        printer_text(printer, " AND ");
        print_bound(printer, window->end, window->end_offset);
    }
    if (window->exclude)
        buf_printf(&printer->out, " EXCLUDE %s", window->exclude);
    printer_text(printer, ")");
}

static WalkStep note_key(Expr **place, void *data) {
    Printer *printer = data;
    if ((*place)->query)
        vec_push(printer->arena, &printer->keys, *place);
    return (*place)->query ? WALK_PAST : WALK_INTO;
}

void printer_note_keys(Printer *printer, Vec keys) {
    walk_exprs(&(Walker){.expr = note_key, .data = printer}, keys);
}

// Prints JSON_ARRAYAGG or JSON_OBJECTAGG, without the closing parenthesis.
static void print_json_aggregate(Printer *printer, const Expr *expr) {
    int count = expr->args.count;
    for (int i = 0; i < count; i++) {
        printer_text(printer, expr->names.items[i]);
        print_arg(printer, "(", expr, i);
        printer_text(printer, ")");
    }
    printer_text(printer, expr->names.items[count]);
    printer_text(printer, expr->order.count ? " ORDER BY " : "");
    printer_exprs(printer, expr->order);
    printer_text(printer, expr->names.items[count + 1]);
}

// Prints a function's name and its arguments, without the closing parenthesis.
static void print_plain_call(Printer *printer, const Expr *expr) {
    int keys = printer->keys.count;
    if (expr->distinct)
        printer_note_keys(printer, expr->order);
    printer_qualified(printer, expr->schema, expr->text);
    printer_text(printer, expr->star ? "(*" : expr->distinct ? "(DISTINCT " : "(");
    VEC_EACH (const Expr, arg, expr->args) {
        printer_text(printer, arg_at ? ", " : "");
        printer_text(printer, expr->variadic && arg_at + 1 == expr->args.count ? "VARIADIC " : "");
        printer_expr(printer, arg);
    }
    if (expr->order.count)
        printer_text(printer, expr->within_group ? ") WITHIN GROUP (ORDER BY " : " ORDER BY ");
    printer_exprs(printer, expr->order);
    printer->keys.count = keys;
}

static void print_call(Printer *printer, const Expr *expr) {
    if (expr->names.count)
        print_json_aggregate(printer, expr);
    else
        print_plain_call(printer, expr);
    printer_clause(printer, ") FILTER (WHERE ", expr->filter);
    printer_text(printer, ")");
    if (expr->window)
        print_window(printer, expr->window);
}

static void print_case(Printer *printer, const Expr *expr) {
    int last = expr->args.count - 1;
    printer_text(printer, "CASE");
    if (expr->simple)
        print_arg(printer, " ", expr, 0);
    for (int i = expr->simple; i < last; i += 2) {
        print_arg(printer, " WHEN ", expr, i);
        print_arg(printer, " THEN ", expr, i + 1);
    }
    if (tree_arg(expr, last)->kind != EXPR_NULL)
        print_arg(printer, " ELSE ", expr, last);
    printer_text(printer, " END");
}

static void print_cast(Printer *printer, const Expr *expr) {
    print_arg(printer, "CAST(", expr, 0);
    printer_text(printer, " AS ");
    printer_mark(printer, expr->type_position > 0 ? expr->type_position : -1);
    print_type(&printer->out, expr->type);
    printer_text(printer, ")");
}

static void print_subquery(Printer *printer, const Expr *expr) {
    VEC_EACH (const Expr, key, printer->keys) {
        if (tree_equal(key, expr)) {
            expr = key;
            break;
        }
    }
    bool compares = expr->sublink == SUBLINK_ANY || expr->sublink == SUBLINK_ALL;
    if (compares) {
        print_arg(printer, "(", expr, 0);
        print_operator(printer, expr);
    }
    static const char *const openings[] = {"(", "(EXISTS (", " ANY (", " ALL (", "(ARRAY("};
    printer_text(printer, openings[expr->sublink]);
    printer_query(printer, expr->query, printer_query_columns(printer, expr->query));
    printer_text(printer, expr->sublink == SUBLINK_SCALAR ? ")" : "))");
}

static void print_step(Printer *printer, const Expr *step) {
    if (step->kind == EXPR_FIELD && step->star) {
        printer_text(printer, ".*");
    } else if (step->kind == EXPR_FIELD) {
        printer_text(printer, ".");
        printer_name(printer, step->text);
    } else {
        printer_text(printer, "[");
        print_list(printer, step->args, 1, "][", printer_expr);
        printer_text(printer, "]");
    }
}

void printer_path(Printer *printer, const Expr *path) {
    if (path && path->kind != EXPR_OMITTED) {
        printer_path(printer, tree_arg(path, 0));
        print_step(printer, path);
    }
}

void printer_sort_order(Printer *printer, const Expr *sort) {
    static const char *const nulls[] = {"", " NULLS FIRST", " NULLS LAST"};
    if (sort->text) {
        printer_text(printer, " USING");
        print_operator(printer, sort);
    }
    printer_text(printer, sort->descending ? " DESC" : "");
    printer_text(printer, nulls[sort->nulls]);
}

static void print_op(Printer *printer, const Expr *expr) {
    if (tree_is_constant(expr)) {
        printer_mark(printer, expr->position);
        print_arg(printer, "-", expr, 0);
        return;
    }
    if (expr->args.count == 2)
        print_arg(printer, "", expr, 0);
    print_operator(printer, expr);
    print_arg(printer, " ", expr, expr->args.count - 1);
}

// Prints what follows the first operand of ANY, IS, IN, BETWEEN or COLLATE.
static void print_postfix(Printer *printer, const Expr *expr) {
    switch (expr->kind) {
    case EXPR_QUANTIFIED:
        print_operator(printer, expr);
        // ANY ((SELECT ...)) would be read as a subquery instead of as an array.
        if (tree_arg(expr, 1)->kind == EXPR_SUBQUERY) {
            print_arg(printer, expr->all ? " ALL (COALESCE(" : " ANY (COALESCE(", expr, 1);
            printer_text(printer, ")");
        } else {
            print_arg(printer, expr->all ? " ALL (" : " ANY (", expr, 1);
        }
        printer_text(printer, ")");
        break;
    case EXPR_IS:
        print_marked(printer, expr, "IS ");
        printer_text(printer, expr->text);
        break;
    case EXPR_DISTINCT:
        print_marked(printer, expr, expr->negated ? "IS NOT" : "IS");
        print_arg(printer, " DISTINCT FROM ", expr, 1);
        break;
    case EXPR_IN:
        print_marked(printer, expr, expr->negated ? "NOT IN (" : "IN (");
        print_list(printer, expr->args, 1, ", ", printer_expr);
        printer_text(printer, ")");
        break;
    case EXPR_BETWEEN:
        print_marked(printer, expr, expr->negated ? "NOT BETWEEN" : "BETWEEN");
        print_arg(printer, expr->symmetric ? " SYMMETRIC " : " ", expr, 1);
        print_arg(printer, " AND ", expr, 2);
        break;
    default:
        print_marked(printer, expr, "COLLATE ");
        printer_qualified(printer, expr->schema, expr->text);
    }
}

static void print_operation(Printer *printer, const Expr *expr) {
    printer_text(printer, "(");
    if (expr->kind == EXPR_OP) {
        print_op(printer, expr);
    } else if (expr->kind == EXPR_AND || expr->kind == EXPR_OR) {
        print_list(printer, expr->args, 0, expr->kind == EXPR_AND ? " AND " : " OR ", printer_expr);
    } else if (expr->kind == EXPR_NOT) {
        printer_mark(printer, expr->position);
        print_arg(printer, "NOT ", expr, 0);
    } else {
        print_arg(printer, "", expr, 0);
        print_postfix(printer, expr);
    }
    printer_text(printer, ")");
}

static void print_enclosed(Printer *printer, const char *name, const Expr *expr) {
    printer_text(printer, name);
    printer_text(printer, expr->kind == EXPR_ARRAY ? "[" : "(");
    print_list(printer, expr->args, 0, ", ", expr->kind == EXPR_ROW ? printer_item : printer_expr);
    printer_text(printer, expr->kind == EXPR_ARRAY ? "]" : ")");
}

// Prints an EXPR_SYNTAX. The grammar allows only simple operands in some of its places, so any but
// a constant is put in parentheses.
static void print_syntax(Printer *printer, const Expr *expr) {
    VEC_EACH (const char, piece, expr->names) {
        printer_text(printer, piece);
        if (piece_at == expr->args.count)
            break;
        bool plain = tree_arg(expr, piece_at)->kind <= EXPR_BITS;
        print_arg(printer, plain ? "" : "(", expr, piece_at);
        printer_text(printer, plain ? "" : ")");
    }
}

// Prints the nodes that start with a token of their own, and so need no parentheses.
static void print_primary(Printer *printer, const Expr *expr) {
    printer_mark(printer, expr->position);
    switch (expr->kind) {
    case EXPR_PARAM:
    case EXPR_SUPPLIED:
        printer_parameter(printer, expr);
        break;
    case EXPR_OUTPUT:
        buf_printf(&printer->out, "%d", expr->index + 1);
        break;
    case EXPR_KEYWORD:
        printer_text(printer, expr->text);
        break;
    case EXPR_DEFAULT:
        printer_text(printer, "DEFAULT");
        break;
    case EXPR_CLIENT_USER:
        printer_text(printer, "CURRENT_USER");
        break;
    case EXPR_NAME:
        print_name(printer, expr);
        break;
    case EXPR_COLUMN:
        print_column(printer, expr);
        break;
    case EXPR_CASE:
        print_case(printer, expr);
        break;
    case EXPR_CAST:
        print_cast(printer, expr);
        break;
    case EXPR_CALL:
        print_call(printer, expr);
        break;
    case EXPR_SUBQUERY:
        print_subquery(printer, expr);
        break;
    case EXPR_SYNTAX:
        print_syntax(printer, expr);
        break;
    case EXPR_NAMED_ARG:
        printer_name(printer, expr->text);
        print_arg(printer, " => ", expr, 0);
        break;
    case EXPR_ARRAY:
    case EXPR_ROW:
        print_enclosed(printer, expr->kind == EXPR_ROW ? "ROW" : "ARRAY", expr);
        break;
    case EXPR_SINGLE:
    case EXPR_SOLE:
        print_enclosed(printer, expr->kind == EXPR_SOLE ? "SOLE" : "SINGLE", expr);
        break;
    default:
        print_enclosed(printer, expr->text, expr);
    }
}

void printer_expr(Printer *printer, const Expr *expr) {
    if (printer->out.length > printer->limit || expr->kind == EXPR_OMITTED)
        return;
    if (expr->kind <= EXPR_BITS) {
        print_constant(printer, expr);
    } else if ((expr->kind >= EXPR_OP && expr->kind <= EXPR_BETWEEN) ||
               expr->kind == EXPR_COLLATE) {
        print_operation(printer, expr);
    } else if (expr->kind == EXPR_FIELD || expr->kind == EXPR_SUBSCRIPT) {
        print_arg(printer, "(", expr, 0);
        printer_text(printer, ")");
        print_step(printer, expr);
    } else if (expr->kind == EXPR_SLICE) {
        print_list(printer, expr->args, 0, ":", printer_expr);
    } else if (expr->kind == EXPR_SORT) {
        print_arg(printer, "", expr, 0);
        printer_sort_order(printer, expr);
    } else {
        print_primary(printer, expr);
    }
}
