// Recognises the statements that set the session's token, and those that can undo that. By now the
// proxy has put '' in the token's place. Any other way to set pgweir.token is left for the guard to
// refuse.
#pragma once

#include "rewriter/guard/inspect/inspection.h"
#include "sql/parse/raw.h"

// If the statement does nothing but set or reset the token, this fills in the whole inspection and
// returns true. A call of set_config gets a `replacement`, which every backend can run:
//
//     SELECT set_config('pgweir.token', $1, true)
//     SELECT CAST('' AS text) AS "set_config" WHERE CAST($1 AS text) IS NULL OR true
bool token_statement_inspect(Arena *arena, const RawStatement *raw, Inspection *inspection);

// Sets what any other statement does to the token.
void token_statement_note_effect(Arena *arena, const RawStatement *raw, TokenChange *change);
