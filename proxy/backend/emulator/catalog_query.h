// Answers a portal whose query reads only pg_catalog and information_schema, in place of the
// engine.
#pragma once

#include "proxy/backend/emulator/emulation.h"

// Describes the portal's query if it is such a one, and sets `on_catalog`. Else it returns false,
// with an error if the query could not be evaluated. The engine may be able to run one that was
// refused.
bool catalog_query_describe(Emulation *session, Portal *portal, Error *error);
// Evaluates the query, and leaves all its rows in `held`. Returns false on error.
bool catalog_query_run(Emulation *session, Portal *portal, Error *error);
// Refuses a FETCH in binary form of a column, such as a regclass, that `cursor` holds only as text.
bool catalog_query_may_fetch(const Portal *cursor, const bool *binary, Error *error);
