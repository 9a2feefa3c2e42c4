// Predicts the columns that CREATE TABLE and ALTER TABLE give a table. No probe can
// run between the statements of one message, so the second of these is bound against the
// prediction:
//
//     CREATE TEMP TABLE t (id int); INSERT INTO t SELECT id FROM receipts
#pragma once

#include "rewriter/guard/inspect/inspector.h"

// These set the inspection's `created`, `basis` and `edits`. They predict nothing where a column
// has a collation, is generated or inherited, or is otherwise not simple.
void columns_predict_created(Inspector *inspector, const PgQuery__CreateStmt *create,
                             const Reference *name);
void columns_predict_altered(Inspector *inspector, const PgQuery__AlterTableStmt *alter,
                             const Reference *name);
void columns_predict_renamed(Inspector *inspector, const PgQuery__RenameStmt *rename,
                             const Reference *name);

// Applies an inspection's `edits` to `table`, a copy of its basis, which forgets its keys. Returns
// false if the result cannot be predicted.
bool columns_apply_edits(Arena *arena, Vec edits, Relation *table);
