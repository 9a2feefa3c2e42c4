// Checks that an engine computes what verdicts rest on as PostgreSQL does: decimals, NULLs, the
// comparison of text, and that a kill fires for an output row and for no other. An engine that
// differs would let forbidden rows out without any error, so it is not served.
//
// The queries are translated like a client's. They read only constants, so they need no table and
// no privilege.
#pragma once

#include "proxy/backend/interface/driver.h"

// Call it once the catalog has been read. It does nothing for a backend that has passed before.
// On false, `error` names what the engine got wrong, or says that it could not be reached.
bool selftest_run(Backend *backend, Error *error);
