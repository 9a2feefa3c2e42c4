// Umbra speaks PostgreSQL's protocol, so it is relayed. But much of its catalog is empty, and its
// own functions are unknown here: so only its tables are read, and rewriter/translate.h translates
// every statement.
#pragma once

#include "proxy/backend/interface/driver.h"

extern const BackendDriver umbra_driver;
