#include "proxy/backend/emulator/catalog_query.h"

#include "base/text.h"
#include "proxy/backend/emulator/portal.h" // recursion
#include "sql/system/system.h"

static SystemRequest request_for(Emulation *session, const Portal *portal) {
    const Translation *t = &portal->translation;
    return (SystemRequest){t->system,          t->settings,         portal->utility->query,
                           t->parameter_types, t->parameter_values, .stop = &session->cancelled};
}

bool catalog_query_describe(Emulation *session, Portal *portal, Error *error) {
    SystemRequest request = request_for(session, portal);
    if (portal->utility->tables.count ||
        system_answer(&request, &portal->arena, error) != SYSTEM_DONE)
        return false;
    portal->translation.columns = request.columns;
    portal->translation.parameter_types = request.parameter_types;
    portal->on_catalog = true;
    return true;
}

bool catalog_query_run(Emulation *session, Portal *portal, Error *error) {
    SystemRequest request = request_for(session, portal);
    if (request.parameter_values.count < request.parameter_types.count)
        return error_set(error, "42P02", "there is no parameter $%d",
                         request.parameter_types.count);
    request.add_row = portal_add_row;
    request.binary = portal->binary;
    bool done = system_answer(&request, &portal->arena, error) == SYSTEM_DONE;
    portal->held = request.rows;
    return done;
}

bool catalog_query_may_fetch(const Portal *cursor, const bool *binary, Error *error) {
    VEC_EACH (const Column, column, cursor->translation.columns) {
        const char *type = column->type->name;
        if (binary && binary[column_at] &&
            (text_starts_with(type, "reg") || text_among(type, "int2vector oidvector record")))
            return error_refuse(error, "Fetch it as text.",
                                "a cursor cannot give a value of type %s in binary form", type);
    }
    return true;
}
