// The driver for Umbra. Umbra speaks PostgreSQL's protocol, so its traffic is relayed. But much of
// its catalog is empty, and pgweir does not know its functions. So only its tables are read, and
// the rewriter translates every statement into its dialect.
#pragma once

#include "proxy/backend/interface/driver.h"

extern const BackendDriver umbra_driver;
