// What only SQL Server needs printed: locks, keys that compare as PostgreSQL's do, and calls whose
// spelling depends on their arguments. For another engine each of these does nothing.
#pragma once

#include "sql/dialect/emit/emitter.h"

// Returns the table hint for a scan, or "". An UPDATE or DELETE that a policy governs judges its
// rows in a second scan of the table, which would see an older version than the one it replaces:
//
//     UPDATE t1 SET ... FROM items AS t1 WITH (UPDLOCK),
//         (SELECT ... FROM items AS t2 WITH (UPDLOCK, HOLDLOCK)) AS t3
const char *sqlserver_lock(const Emitter *e, const Range *scan);

// Returns the text to print before and after a value, so that it is compared as in PostgreSQL, or
// also `sorted` so. Both are "" if it needs none.
typedef struct Around {
    const char *before, *after;
} Around;
Around sqlserver_key(const Emitter *e, const Type *type, bool sorted);

// Returns a template that replaces the one in typing/routines.h, or NULL. It refuses a call, an
// operator, a cast or a form such as NULLIF that SQL Server would reject or get wrong.
const char *sqlserver_template(Emitter *e, Expr *expr);

// Refuses the frames that SQL Server lacks.
void sqlserver_check_frame(Emitter *e, const Window *window);

// Returns a timestamptz constant in UTC. SQL Server would keep its offset, and take the date and
// the hour from the local time. It refuses one with an offset that it cannot read.
const char *sqlserver_in_utc(Emitter *e, const char *text);
