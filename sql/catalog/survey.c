#include "sql/catalog/survey.h"

#include "base/buf.h"
#include "base/map.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

// The columns of the query's rows. The kind is one of the words in survey_add_row().
enum {
    OF_KIND,
    OF_NAME,
    OF_SCHEMA,
    OF_OID,
    OF_STAMP,
    OF_PLAIN,
    WIDTH
};

typedef struct Found {
    const char *schema;
    uint32_t oid;
    int64_t stamp;
    bool plain;
} Found;

struct Survey {
    Arena *arena;
    SurveyNames names;
    bool needs_stamps; // the catalog has some to compare them with
    Vec path;          // of text
    Map relations;     // by name, to a Vec of Found
    Map others;        // the names of functions, types and operators that are not built in
    bool is_current;   // it saw all that was committed, as a transaction's old snapshot does not
};

#define EQ SURVEY_EQ
// The cast keeps the planner from the index on the OID. With statistics from when the catalog was
// small, it would take this for a narrow range, and read all that is not built in.
#define NOT_BUILTIN "::pg_catalog.int8 OPERATOR(pg_catalog.>=) 16384::pg_catalog.int8"
#define NO_MORE ", NULL, NULL, NULL, NULL"

// The stamp of the relation `c`.
#define STAMP "(SELECT " SURVEY_STAMP " FROM " SURVEY_STAMP_PARTS " WHERE parts.oid" EQ "c.oid)"

// Matches a node of a stored expression, other than a constant, CURRENT_DATE and its kin, and a
// call of nextval, now, gen_random_uuid, or a cast between integers or to a length or precision.
#define UNKNOWN_NODE                                                            \
    "'[{](?!CONST |SQLVALUEFUNCTION |RELABELTYPE |FUNCEXPR :funcid (1574|1299|" \
    "3432|480|481|314|714|1740|1703|669|2027) )'"

// Whether the relation `c` is a plain table. Whatever reads it, refers to it or uses its row type
// has a normal dependency on it.
#define IS_PLAIN                                                                              \
    "c.relkind" EQ "'r' AND NOT (c.relhasrules OR c.relrowsecurity OR c.relhassubclass)"      \
    " AND c.relchecks" EQ "0::pg_catalog.int2"                                                \
    " AND NOT EXISTS (SELECT FROM pg_catalog.pg_inherits WHERE inhrelid" EQ "c.oid OFFSET 0)" \
    " AND NOT EXISTS (SELECT FROM pg_catalog.pg_attribute WHERE attrelid" EQ "c.oid"          \
    "  AND atttypid" NOT_BUILTIN " OFFSET 0)"                                                 \
    " AND NOT EXISTS (SELECT FROM pg_catalog.pg_attrdef WHERE adrelid" EQ "c.oid"             \
    "  AND pg_catalog.textregexeq(adbin::pg_catalog.text, " UNKNOWN_NODE ") OFFSET 0)"        \
    " AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE deptype" EQ "'n'"                \
    "  AND refclassid" EQ "ANY ('{1259,1247}'::pg_catalog.oid[])" /* pg_class, pg_type */     \
    "  AND refobjid" EQ "ANY (ARRAY[c.oid, c.reltype,"                                        \
    "   (SELECT typarray FROM pg_catalog.pg_type WHERE oid" EQ "c.reltype)]) OFFSET 0)"

static Vec copy_texts(Arena *arena, Vec texts) {
    Vec copies = {0};
    VEC_EACH (const char, text, texts)
        vec_push(arena, &copies, arena_strdup(arena, text));
    return copies;
}

static bool has_any(const Catalog *catalog, Vec names) {
    VEC_EACH (const char, name, names)
        if (catalog_relations_named(catalog, name).count > 0)
            return true;
    return false;
}

Survey *survey_new(Arena *arena, const Catalog *catalog, const SurveyNames *names) {
    Survey *survey = ARENA_NEW(arena, Survey);
    survey->arena = arena;
    survey->needs_stamps = has_any(catalog, names->relations) || has_any(catalog, names->unknown);
    survey->names =
        (SurveyNames){copy_texts(arena, names->relations), copy_texts(arena, names->schemas),
                      copy_texts(arena, names->unknown)};
    return survey;
}

const SurveyNames *survey_names(const Survey *survey) {
    return &survey->names;
}

#define ALL_NAMES SESSION_QUERY_NAMES(1)
#define UNKNOWN_NAMES SESSION_QUERY_NAMES(2)
#define SCHEMAS SESSION_QUERY_NAMES(3)

static const char *query_text(const Survey *survey) {
    Arena *arena = survey->arena;
    const SurveyNames *names = &survey->names;
    Buf sql = {0};
    buf_printf(
        &sql,
        "SELECT 'relation', c.relname, n.nspname, c.oid, %s, %s"
        " FROM pg_catalog.pg_class c"
        " JOIN pg_catalog.pg_namespace n ON n.oid" EQ "c.relnamespace"
        " WHERE c.relname" EQ "ANY " ALL_NAMES " AND c.oid" NOT_BUILTIN
        " AND c.relpersistence OPERATOR(pg_catalog.<>) 't'"
        " AND (c.relname" EQ "ANY " UNKNOWN_NAMES " OR n.nspname" EQ "ANY " SCHEMAS
        "  OR n.nspname" EQ "ANY (pg_catalog.current_schemas(true)))"
        " UNION ALL SELECT 'path', pg_catalog.unnest(pg_catalog.current_schemas(true))" NO_MORE,
        survey->needs_stamps ? STAMP : "NULL::pg_catalog.int8",
        names->unknown.count ? IS_PLAIN : "false");
    if (names->unknown.count)
        buf_add_text(&sql, " UNION ALL SELECT 'isolation', pg_catalog.current_setting("
                           "'transaction_isolation')::pg_catalog.name" NO_MORE
                           " UNION ALL SELECT 'other', name" NO_MORE
                           " FROM (SELECT oid, proname FROM pg_catalog.pg_proc"
                           "  UNION ALL SELECT oid, oprname FROM pg_catalog.pg_operator"
                           "  UNION ALL SELECT oid, typname FROM pg_catalog.pg_type"
                           "   WHERE typrelid" EQ "0::pg_catalog.oid) others (oid, name)"
                           " WHERE name" EQ "ANY " UNKNOWN_NAMES " AND oid" NOT_BUILTIN);
    return buf_finish(&sql, arena);
}

SessionQuery survey_query(const Survey *survey) {
    Arena *arena = survey->arena;
    SessionQuery query = {.sql = query_text(survey)};
    Vec all = vec_copy(arena, survey->names.relations);
    vec_extend(arena, &all, survey->names.unknown);
    session_query_add_names(arena, &query, all);
    session_query_add_names(arena, &query, survey->names.unknown);
    session_query_add_names(arena, &query, survey->names.schemas);
    return query;
}

static void add_relation(Survey *survey, const char *const *row) {
    Arena *arena = survey->arena;
    Found found = {.schema = arena_strdup(arena, row[OF_SCHEMA]),
                   .oid = (uint32_t)strtoul(row[OF_OID], NULL, 10),
                   .stamp = row[OF_STAMP] ? strtoll(row[OF_STAMP], NULL, 10) : 0,
                   .plain = text_equal(row[OF_PLAIN], "t") &&
                            !text_starts_with(row[OF_SCHEMA], "pg_") &&
                            !text_equal(row[OF_SCHEMA], "information_schema")};
    void **list = map_place(arena, &survey->relations, row[OF_NAME], strlen(row[OF_NAME]));
    if (!*list)
        *list = ARENA_NEW(arena, Vec);
    vec_push(arena, *list, arena_copy(arena, &found, sizeof found));
}

void survey_add_row(Survey *survey, const char *const *values, int count) {
    if (count != WIDTH || !values[OF_NAME])
        return;
    const char *kind = values[OF_KIND];
    if (text_equal(kind, "path"))
        vec_push(survey->arena, &survey->path, arena_strdup(survey->arena, values[OF_NAME]));
    else if (text_equal(kind, "isolation"))
        survey->is_current = text_equal(values[OF_NAME], "read committed");
    else if (text_equal(kind, "relation") && values[OF_SCHEMA] && values[OF_OID])
        add_relation(survey, values);
    else
        map_put(survey->arena, &survey->others, values[OF_NAME], survey);
}

// How many relations the survey should have found, if nothing has changed.
static int count_expected(const Survey *survey, const Catalog *catalog, const char *name,
                          bool everywhere) {
    int count = 0;
    Vec namesakes = catalog_relations_named(catalog, name);
    VEC_EACH (const Relation, relation, namesakes)
        count += !relation->builtin &&
                 (everywhere || vec_find_text(survey->path, relation->schema) >= 0 ||
                  vec_find_text(survey->names.schemas, relation->schema) >= 0);
    return count;
}

SurveyVerdict survey_compare(const Survey *survey, const Catalog *catalog, const char *name) {
    bool is_unknown = vec_find_text(survey->names.unknown, name) >= 0;
    if (is_unknown && (!survey->is_current || map_get(&survey->others, name)))
        return SURVEY_CHANGED;
    const Vec *listed = map_get(&survey->relations, name);
    Vec all = listed ? *listed : (Vec){0};
    bool same = all.count == count_expected(survey, catalog, name, is_unknown), plain = is_unknown;
    VEC_EACH (const Found, found, all) {
        const Relation *known = catalog_relation_of_oid(catalog, found->oid);
        bool kept_name = known && known == catalog_relation(catalog, found->schema, name);
        same &= kept_name && known->stamp == found->stamp;
        plain &= found->plain && (!known || kept_name);
    }
    return same ? SURVEY_SAME : plain ? SURVEY_PLAIN : SURVEY_CHANGED;
}
