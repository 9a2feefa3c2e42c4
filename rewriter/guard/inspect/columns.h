#pragma once

#include "rewriter/guard/inspect/inspector.h"

// These set `created` and `basis`, if the columns are plain.
void columns_predict_created(Inspector *inspector, const PgQuery__CreateStmt *create,
                             const Reference *name);
void columns_predict_added(Inspector *inspector, const PgQuery__AlterTableStmt *alter,
                           const Reference *name);
