// Prints INSERT, UPDATE, DELETE, MERGE and COPY FROM as PostgreSQL's SQL.
#include "sql/print/private.h"

static void print_places(Printer *printer, Vec places) {
    VEC_EACH (const Place, place, places) {
        printer_text(printer, place_at ? ", " : "");
        printer_mark(printer, place->position);
        printer_name(printer, place->name);
        printer_path(printer, place->path);
    }
}

static void print_inserted_columns(Printer *printer, const Action *action) {
    VEC_EACH (const Assignment, assignment, action->assignments) {
        printer_text(printer, assignment_at ? ", " : " (");
        print_places(printer, assignment->places);
    }
    printer_text(printer, action->assignments.count ? ")" : "");
    if (action->overriding)
        buf_printf(&printer->out, " OVERRIDING %s VALUE", action->overriding);
}

static void print_set_list(Printer *printer, const Action *action) {
    VEC_EACH (const Assignment, assignment, action->assignments) {
        bool several = assignment->places.count > 1;
        printer_text(printer, assignment_at ? ", " : " SET ");
        printer_text(printer, several ? "(" : "");
        print_places(printer, assignment->places);
        printer_clause(printer, several ? ") = " : " = ", assignment->value);
    }
}

static void print_conflict(Printer *printer, const Query *query) {
    const Conflict *conflict = query->conflict;
    printer_text(printer, " ON CONFLICT");
    if (conflict->constraint) {
        printer_text(printer, " ON CONSTRAINT ");
        printer_name(printer, conflict->constraint);
    }
    printer->bare = query->target;
    VEC_EACH (const Expr, key, conflict->keys) {
        printer_text(printer, key_at ? ", " : " (");
        printer_clause(printer, key->kind == EXPR_COLUMN ? "" : "(", key);
        printer_text(printer, key->kind == EXPR_COLUMN ? "" : ")");
        printer_text(printer, conflict->key_options.items[key_at]);
    }
    printer->bare = NULL;
    printer_text(printer, conflict->keys.count ? ")" : "");
    printer_clause(printer, " WHERE ", conflict->where);
    printer_text(printer, conflict->action.kind == ACTION_UPDATE ? " DO UPDATE" : " DO NOTHING");
    print_set_list(printer, &conflict->action);
    printer_clause(printer, " WHERE ", conflict->action.condition);
}

static void print_insert(Printer *printer, const Query *query) {
    print_inserted_columns(printer, query->actions.items[0]);
    printer_text(printer, query->source ? " " : " DEFAULT VALUES");
    if (query->source)
        printer_query(printer, query->source, printer_query_columns(printer, query->source));
    if (query->conflict)
        print_conflict(printer, query);
}

static void print_when(Printer *printer, const Action *action) {
    static const char *const matches[] = {"MATCHED", "NOT MATCHED", "NOT MATCHED BY SOURCE"};
    static const char *const kinds[] = {"INSERT", "UPDATE", "DELETE", "DO NOTHING"};
    buf_printf(&printer->out, " WHEN %s", matches[action->match]);
    printer_clause(printer, " AND ", action->condition);
    buf_printf(&printer->out, " THEN %s", kinds[action->kind]);
    if (action->kind != ACTION_INSERT) {
        print_set_list(printer, action);
        return;
    }
    print_inserted_columns(printer, action);
    VEC_EACH (const Assignment, assignment, action->assignments) {
        printer_text(printer, assignment_at ? ", " : " VALUES (");
        printer_item(printer, assignment->value);
    }
    printer_text(printer, action->assignments.count ? ")" : " DEFAULT VALUES");
}

static void print_copy(Printer *printer, const Query *query) {
    printer->bare = query->target;
    printer_text(printer, "COPY ");
    printer_relation(printer, query->target);
    print_inserted_columns(printer, query->actions.items[0]);
    buf_printf(&printer->out, " FROM STDIN%s", query->copy_options);
    printer_clause(printer, " WHERE ", query->where);
    printer->bare = NULL;
}

void printer_write(Printer *printer, const Query *query, Vec names) {
    static const char *const verbs[] = {[QUERY_INSERT] = "INSERT INTO ",
                                        [QUERY_UPDATE] = "UPDATE ",
                                        [QUERY_DELETE] = "DELETE FROM ",
                                        [QUERY_MERGE] = "MERGE INTO "};
    if (query->kind == QUERY_COPY_IN) {
        print_copy(printer, query);
        return;
    }
    printer_text(printer, verbs[query->kind]);
    printer_text(printer, query->target->only && query->kind != QUERY_INSERT ? "ONLY " : "");
    printer_relation(printer, query->target);
    if (query->kind == QUERY_INSERT)
        print_insert(printer, query);
    if (query->kind == QUERY_UPDATE)
        print_set_list(printer, query->actions.items[0]);
    printer_from(printer, query->kind == QUERY_UPDATE ? " FROM " : " USING ", query->from);
    printer_clause(printer, query->kind == QUERY_MERGE ? " ON " : " WHERE ", query->where);
    for (int i = 0; query->kind == QUERY_MERGE && i < query->actions.count; i++)
        print_when(printer, query->actions.items[i]);
    printer_text(printer, query->targets.count ? " RETURNING" : "");
    printer_targets(printer, query, names);
}
