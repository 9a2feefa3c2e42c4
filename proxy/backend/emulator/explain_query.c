// Translates the explained statement, and gets the lines of its plan.
#include "proxy/backend/emulator/explain_query.h"

#include "base/log.h"
#include "proxy/backend/emulator/transaction.h"
#include "sql/dialect/explain.h"

#include <string.h>

enum {
    PLAN_WIDTH = 2 // the engines give a row for each plan: its kind, and its text
};

typedef struct Planning {
    Portal *portal;
    const char *request; // the engine's own EXPLAIN, or NULL
    Vec lines;           // of text
} Planning;

static void translate(void *data, Error *error) {
    Planning *planning = data;
    Portal *portal = planning->portal;
    Translation *t = &portal->translation;
    ExplainOptions options = portal->utility->explain;
    options.hides_engine |= portal->on_catalog;
    t->error = error;
    const char *sql = portal->on_catalog ? "/* nothing: pgweir answers this from its own catalog */"
                                         : dialect_translate(t, portal->utility->query);
    if (sql && !(planning->request = explain_in_engine(t, &options, sql)))
        planning->lines = explain_as_foreign(t, &options, sql);
}

static void add_lines(Arena *arena, Vec *lines, const char *text) {
    while (text && *text) {
        size_t length = strcspn(text, "\n");
        vec_push(arena, lines, arena_printf(arena, "  %.*s", (int)length, text));
        text += length + (text[length] == '\n');
    }
}

static bool ask_engine(Emulation *session, Planning *planning, Error *error) {
    Arena *arena = &planning->portal->arena;
    Vec plans = {0};
    log_debug("to %s: %s", planning->portal->translation.dialect->name, planning->request);
    if (!transaction_enter(session, false, error) ||
        !link_select(&session->link, arena, planning->request, PLAN_WIDTH, &plans, error))
        return false;
    VEC_EACH (const char *, plan, plans) {
        vec_push(arena, &planning->lines, plan[0]);
        add_lines(arena, &planning->lines, plan[1]);
    }
    return true;
}

bool explain_query_run(Emulation *session, Portal *portal, Error *error) {
    Planning planning = {.portal = portal};
    if (!portal_step(session, portal, translate, &planning, error) ||
        (planning.request && !ask_engine(session, &planning, error)))
        return false;
    VEC_EACH (const char, line, planning.lines)
        portal_add_row(&portal->held, &line, 1);
    return true;
}
