// Keeps the backend's check of the client's grants on a view that is expanded. The statement gets a
// CTE that names the view and the columns in use, but reads no row and is never run:
//
//     SELECT a FROM v
//
//     WITH grants AS MATERIALIZED (SELECT a FROM v WHERE false), unused AS (SELECT FROM grants)
//     SELECT a FROM (<the view's query>) v
//
// PostgreSQL checks each relation of a planned CTE whenever the statement starts, and plans only a
// CTE that something mentions. It goes on to the views inside this one as it would without the
// proxy: as their reader's owner, or as the client under security_invoker.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns the CTEs (of Cte) to add to the finished statement. Call it once views have been
// expanded, and before any other pass changes which columns are used.
Vec view_grants_ctes(Enforcer *e, Query *statement);
