// Prints queries as PostgreSQL's SQL: WITH, SELECT, VALUES, set operations and FROM.
#include "sql/print/private.h"

#include "base/text.h"

// ---- FROM

static void print_alias(Printer *printer, const Range *range) {
    printer_text(printer, " AS ");
    printer_name(printer, printer_range_name(printer, range));
}

void printer_relation(Printer *printer, const Range *range) {
    printer_mark(printer, range->position);
    printer_qualified(printer, range->relation->schema, range->relation->name);
    if (range != printer->bare &&
        !text_equal(printer_range_name(printer, range), range->relation->name))
        print_alias(printer, range);
}

static void print_table(Printer *printer, const Range *range) {
    printer_text(printer, range->only ? "ONLY " : "");
    printer_relation(printer, range);
    printer_clause(printer, " TABLESAMPLE ", range->sample);
    printer_clause(printer, " REPEATABLE (", range->repeatable);
    printer_text(printer, range->repeatable ? ")" : "");
}

static void print_definitions(Printer *printer, Vec definitions) {
    VEC_EACH (const Column, column, definitions) {
        printer_text(printer, column_at ? ", " : " AS (");
        printer_name(printer, column->name);
        printer_text(printer, " ");
        print_type(&printer->out, column->type);
        if (column->collation) {
            printer_text(printer, " COLLATE ");
            printer_qualified(printer, column->collation_schema, column->collation);
        }
    }
    printer_text(printer, definitions.count ? ")" : "");
}

static void print_functions(Printer *printer, const Range *range) {
    const RangeCall *first = range->calls.items[0];
    bool rows_from = range->calls.count > 1 || first->definitions.count;
    printer_text(printer, rows_from ? "ROWS FROM (" : "");
    VEC_EACH (const RangeCall, call, range->calls) {
        printer_clause(printer, call_at ? ", " : "", call->call);
        print_definitions(printer, call->definitions);
    }
    printer_text(printer, rows_from ? ")" : "");
    printer_text(printer, range->ordinality ? " WITH ORDINALITY" : "");
    print_alias(printer, range);
    printer_name_list(printer,
                      range->open ? range->aliases : printer_range_columns(printer, range));
}

// Whether a query's columns must be named after its alias, because VALUES cannot name them itself.
static bool needs_name_list(const Query *query) {
    while (query->kind == QUERY_SET)
        query = query->left;
    return query->kind == QUERY_VALUES;
}

static void print_derived(Printer *printer, const Range *range) {
    Vec names = printer_query_columns(printer, range->query);
    printer_text(printer, range->lateral ? "LATERAL (" : "(");
    printer_query(printer, range->query, names);
    printer_text(printer, ")");
    print_alias(printer, range);
    if (needs_name_list(range->query))
        printer_name_list(printer, names);
}

static void print_range(Printer *printer, const Range *range);

static void print_join(Printer *printer, const Range *join) {
    static const char *const kinds[] = {" JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN "};
    bool cross = !join->on && join->join == JOIN_INNER, nested = join->right->kind == RANGE_JOIN;
    print_range(printer, join->left);
    printer_text(printer, cross ? " CROSS JOIN " : kinds[join->join]);
    printer_text(printer, nested ? "(" : "");
    print_range(printer, join->right);
    printer_text(printer, nested ? ")" : "");
    printer_clause(printer, " ON ", join->on);
    printer_text(printer, cross || join->on ? "" : " ON true");
}

static void print_range(Printer *printer, const Range *range) {
    if (range->kind == RANGE_JOIN) {
        print_join(printer, range);
    } else if (range->kind == RANGE_QUERY) {
        print_derived(printer, range);
    } else if (range->kind == RANGE_FUNCTION) {
        print_functions(printer, range);
    } else if (range->kind == RANGE_CTE) {
        printer_name(printer, printer_cte_name(printer, range->cte));
        print_alias(printer, range);
    } else {
        print_table(printer, range);
    }
}

void printer_from(Printer *printer, const char *keyword, Vec from) {
    VEC_EACH (const Range, range, from) {
        printer_text(printer, range_at ? ", " : keyword);
        print_range(printer, range);
    }
}

// ---- SELECT

void printer_targets(Printer *printer, const Query *query, Vec names) {
    VEC_EACH (const Target, target, query->targets) {
        printer_text(printer, target_at ? ", " : " ");
        printer_item(printer, target->expr);
        if (target->expr->kind == EXPR_COLUMN && target->expr->index >= 0 &&
            text_equal(printer_column_name(printer, target->expr), names.items[target_at]))
            continue;
        printer_text(printer, " AS ");
        printer_name(printer, names.items[target_at]);
    }
}

// Prints a key of GROUP BY, ORDER BY or DISTINCT ON. One that is also an output column is printed
// as that column's number. Written out again, an untyped constant or a subquery might not be
// recognised as the same expression. Any other constant is wrapped in COALESCE, so that it is not
// read as a column's number.
static void print_key(Printer *printer, const Query *query, const Expr *key) {
    if (key->kind == EXPR_GROUPING_SET) {
        buf_printf(&printer->out, "%s(", key->text);
        VEC_EACH (const Expr, member, key->args) {
            printer_text(printer, member_at ? ", " : "");
            print_key(printer, query, member);
        }
        printer_text(printer, ")");
        return;
    }
    for (int i = 0; key->kind != EXPR_COLUMN && i < query->targets.count; i++) {
        if (tree_equal(tree_target(query, i)->expr, key)) {
            buf_printf(&printer->out, "%d", i + 1);
            return;
        }
    }
    printer_clause(printer, tree_is_constant(key) ? "COALESCE(" : "", key);
    printer_text(printer, tree_is_constant(key) ? ")" : "");
}

static void print_keys(Printer *printer, const Query *query, const char *keyword, Vec keys) {
    VEC_EACH (const Expr, key, keys) {
        printer_text(printer, key_at ? ", " : keyword);
        print_key(printer, query, key->kind == EXPR_SORT ? tree_arg(key, 0) : key);
        if (key->kind == EXPR_SORT)
            printer_sort_order(printer, key);
    }
}

static void print_select(Printer *printer, const Query *query, Vec names) {
    printer_text(printer, query->distinct ? "SELECT DISTINCT" : "SELECT");
    print_keys(printer, query, " DISTINCT ON (", query->distinct_on);
    printer_text(printer, query->distinct_on.count ? ")" : "");
    // In the other clauses, a bare name could mean an output column.
    printer->sole = query == printer->simple ? query->from.items[0] : NULL;
    printer_targets(printer, query, names);
    printer_from(printer, " FROM ", query->from);
    printer_clause(printer, " WHERE ", query->where);
    printer->sole = NULL;
    print_keys(printer, query, query->group_distinct ? " GROUP BY DISTINCT " : " GROUP BY ",
               query->group);
    printer_clause(printer, " HAVING ", query->having);
}

static void print_values(Printer *printer, const Query *query) {
    VEC_EACH (const Expr, row, query->rows) {
        printer_text(printer, row_at ? ", (" : "VALUES (");
        printer_items(printer, row->args);
        printer_text(printer, ")");
    }
}

// Prints a set operation. In a chain of one operator the left side gets no parentheses, because a
// long chain would nest too deeply with them.
static void print_set(Printer *printer, const Query *query, Vec names) {
    static const char *const kinds[] = {"UNION", "INTERSECT", "EXCEPT"};
    const Query *left = query->left;
    bool chained = left->kind == QUERY_SET && left->set == query->set && !left->ctes.count &&
                   !left->order.count && !left->limit && !left->offset && !left->fence;
    printer_text(printer, chained ? "" : "(");
    printer_query(printer, left, names);
    buf_printf(&printer->out, "%s %s %s(", chained ? "" : ")", kinds[query->set],
               query->all ? "ALL " : "");
    printer_query(printer, query->right, names);
    printer_text(printer, ")");
}

static void print_locks(Printer *printer, Vec locks) {
    VEC_EACH (const Lock, lock, locks) {
        buf_printf(&printer->out, " FOR %s", lock->strength);
        VEC_EACH (const Expr, row, lock->of) {
            printer_text(printer, row_at ? ", " : " OF ");
            printer_name(printer, row->range ? printer_range_name(printer, row->range) : "?");
        }
        if (lock->wait)
            buf_printf(&printer->out, " %s", lock->wait);
    }
}

static void print_order_and_limit(Printer *printer, const Query *query) {
    print_keys(printer, query, " ORDER BY ", query->order);
    if (!query->with_ties)
        printer_clause(printer, " LIMIT ", query->limit);
    printer_clause(printer, " OFFSET ", query->offset);
    printer_text(printer, query->fence && !query->offset ? " OFFSET 0" : "");
    if (query->with_ties) {
        printer_clause(printer, " FETCH FIRST (", query->limit);
        printer_text(printer, ") ROWS WITH TIES");
    }
    print_locks(printer, query->locks);
}

static void print_with(Printer *printer, const Query *query) {
    VEC_EACH (const Cte, cte, query->ctes) {
        Vec names = printer_query_columns(printer, cte->query);
        printer_text(printer, cte_at ? ", " : query->recursive ? "WITH RECURSIVE " : "WITH ");
        printer_name(printer, printer_cte_name(printer, cte));
        if (needs_name_list(cte->query))
            printer_name_list(printer, names);
        buf_printf(&printer->out, " AS %s(", cte->materialized ? cte->materialized : "");
        printer_query(printer, cte->query, names);
        printer_text(printer, ")");
        printer_clause(printer, "", cte->search);
    }
    printer_text(printer, query->ctes.count ? " " : "");
}

void printer_query(Printer *printer, const Query *query, Vec names) {
    if (printer->out.length > printer->limit)
        return;
    int keys = printer->keys.count;
    const Range *sole = printer->sole;
    printer->sole = NULL;
    print_with(printer, query);
    printer_note_keys(printer, query->group);
    printer_note_keys(printer, query->distinct_on);
    if (query->kind == QUERY_SELECT)
        print_select(printer, query, names);
    else if (query->kind == QUERY_VALUES)
        print_values(printer, query);
    else if (query->kind == QUERY_SET)
        print_set(printer, query, names);
    else
        printer_write(printer, query, names);
    print_order_and_limit(printer, query);
    printer->sole = sole;
    printer->keys.count = keys;
}
