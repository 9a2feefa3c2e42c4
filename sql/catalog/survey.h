// A survey finds out whether a catalog is still right about a few names. It is one query that goes
// through the indexes of PostgreSQL's catalog, so its cost does not depend on the catalog's size.
//
// Each relation has a "stamp": a hash of its definition, columns, unique indexes, rules, parents
// and children. The catalog holds the stamps as they were when it was read.
#pragma once

#include "sql/catalog/catalog.h"
#include "sql/catalog/session_query.h"

// The names to survey. Each Vec is of text.
typedef struct SurveyNames {
    // These are looked for among the relations on the session's search path and in `schemas`.
    Vec relations, schemas;
    // These are looked for in every schema, and among functions, types and operators too.
    Vec unknown;
} SurveyNames;

typedef enum SurveyVerdict {
    SURVEY_CHANGED, // or it cannot be told
    SURVEY_SAME,
    // The catalog is out of date, but all that has this name now is a plain table: one that is
    // linked to nothing, runs no code, and is not known to the catalog by another name. Only for
    // one of the `unknown`.
    SURVEY_PLAIN,
} SurveyVerdict;

typedef struct Survey Survey;

// Copies the names. The survey lives in the arena, and does not point into the catalog.
Survey *survey_new(Arena *arena, const Catalog *catalog, const SurveyNames *names);
const SurveyNames *survey_names(const Survey *survey);
// One SELECT, which means the same under any search path.
SessionQuery survey_query(const Survey *survey);
// Pass each row of its result, in text format and with NULL for a null.
void survey_add_row(Survey *survey, const char *const *values, int count);
// Compares what was found of one of the names with the catalog, which must have stamps.
SurveyVerdict survey_compare(const Survey *survey, const Catalog *catalog, const char *name);

// ---- For query.c

// Operators are qualified, because a schema on the session's path may hold a better match.
#define SURVEY_EQ " OPERATOR(pg_catalog.=) "

// The rows (oid, part) whose sum is each relation's stamp. A table's row in pg_class is hashed by
// its content, since GRANT and TRUNCATE replace that row without changing what the name means.
#define SURVEY_STAMP_PARTS                                                                         \
    "(SELECT oid, pg_catalog.concat(relkind, relrowsecurity, relchecks, reloptions)"               \
    "  FROM pg_catalog.pg_class"                                                                   \
    " UNION ALL SELECT attrelid, xmin::pg_catalog.text FROM pg_catalog.pg_attribute"               \
    "  WHERE attnum OPERATOR(pg_catalog.>) 0::pg_catalog.int2"                                     \
    " UNION ALL SELECT indrelid, xmin::pg_catalog.text FROM pg_catalog.pg_index WHERE indisunique" \
    " UNION ALL SELECT ev_class, xmin::pg_catalog.text FROM pg_catalog.pg_rewrite"                 \
    " UNION ALL SELECT inhrelid, xmin::pg_catalog.text FROM pg_catalog.pg_inherits"                \
    " UNION ALL SELECT inhparent, xmin::pg_catalog.text FROM pg_catalog.pg_inherits)"              \
    " parts (oid, part)"
#define SURVEY_STAMP "pg_catalog.sum(pg_catalog.hashtext(part))"

// Whether every role may read what a survey reads. If not, a survey could abort a transaction.
#define SURVEY_IS_ALLOWED                                                                     \
    "(SELECT bool_and(has_table_privilege('public', name, 'SELECT')) FROM unnest('{pg_class," \
    "pg_namespace,pg_attribute,pg_index,pg_rewrite,pg_inherits,pg_attrdef,pg_depend,pg_proc," \
    "pg_type,pg_operator}'::text[]) name)"
