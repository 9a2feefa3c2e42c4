// Works round the faults and limits of DataFusion's parser and planner. On any other engine, these
// functions change nothing.
#pragma once

#include "sql/dialect/emit/emitter.h"

// Looks over the statement before it is printed. It sets `has_union`, and refuses a statement that
// would take minutes to plan.
void datafusion_begin(Emitter *e);

// Whether a derived table should move to the WITH at the statement's front. DataFusion's parser
// nests only 50 levels deep, but its planner takes quadratic time over the definitions of a WITH,
// so only deep ones move. That is safe because none is correlated by now.
bool datafusion_hoists(const Emitter *e, const Range *range);

// Whether a query must call its columns o1, o2... instead of c1, c2... DataFusion confuses the
// output of a sort or of generate_series with its input if the names are the same.
bool datafusion_renames(const Emitter *e, const Query *query);

// Prints the start of any queries that must enclose this one, and returns the text that ends them.
// One gives renamed columns their usual names back. Another keeps outer conditions above a limit:
//
//     SELECT o1 AS c1 FROM (
//       SELECT *, row_number() OVER () AS n FROM (... ORDER BY ... LIMIT 5) AS sorted
//     ) AS numbered WHERE n > 0
const char *datafusion_wrap_query(Emitter *e, const Query *query);

// Returns a template to print after `a IS NOT DISTINCT FROM b` in a join's condition, or NULL.
// DataFusion uses a hash join only for `=`, so this adds an equality that the test implies:
//
//     AND COALESCE(a, 0) = COALESCE(b, 0)
const char *datafusion_join_equality(const Emitter *e, const Expr *test);

// Whether a boolean CASE must be computed as a number. DataFusion would turn it into AND and OR,
// which evaluate every branch, even one that raises an error:
//
//     CASE WHEN p THEN q ELSE r END
//     (CASE WHEN p THEN CAST(q AS TINYINT) ELSE CAST(r AS TINYINT) END = 1)
bool datafusion_case_as_number(const Emitter *e, const Expr *expr);

// Whether a result of a CASE must be hidden from the planner. It is so for the text whose cast
// stops a statement. Where every row violates, DataFusion 55 would make that cast as it plans, and
// so fail even if there is no row.
//
//     THEN 'pgweir:stop:...'      THEN CASE WHEN random() < 2 THEN 'pgweir:stop:...' END
bool datafusion_defers(const Emitter *e, const Expr *result);
