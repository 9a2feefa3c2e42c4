// The SQL that reads PostgreSQL's catalog. rows.c reads the columns of each section by position, so
// the two files change together.
#include "sql/catalog/query.h"

#include "base/buf.h"
#include "sql/catalog/changes.h"
#include "sql/catalog/survey.h"

// A session's query runs under the client's search path, where temporary tables and their row types
// come first. So relations and types are qualified in its sections. Objects that came with the
// server have OIDs below 16384.
//
// Each query may use `chosen`, `typed` and `locked`: the OIDs of the relations and types to read,
// and of the relations not to wait for. For an update, some system tables stand for only the rows
// of the chosen relations: see NARROWED.
typedef struct SectionQuery {
    int width;
    const char *sql;
} SectionQuery;

#define SCHEMA_NAME "CASE WHEN n.oid = pg_my_temp_schema() THEN 'pg_temp' ELSE n.nspname END"
#define INSTEAD_OF "tgtype::pg_catalog.int4 & 64 <> 0"
#define DEPENDS_ON_RELATION "d.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass"

// pg_get_viewdef() fails on a view that has been dropped since the transaction's snapshot, where
// pg_relation_size() gives null. Without this test, no read would succeed while views come and go.
#define VIEW_DEFINITION                                                                   \
    "CASE WHEN pg_catalog.pg_relation_size(c.oid::pg_catalog.regclass) IS NOT NULL THEN " \
    "pg_get_viewdef(c.oid) END"

// PostgreSQL 18 also sets attnotnull for NOT NULL ... NOT VALID, which the older rows may break.
#define PROVED_NOT_NULL                                                                          \
    "a.attnotnull AND (a.attrelid < 16384 OR NOT EXISTS (SELECT FROM pg_catalog.pg_constraint k" \
    " WHERE k.conrelid = a.attrelid AND k.contype = 'n' AND NOT k.convalidated"                  \
    " AND a.attnum = ANY (k.conkey)))"

// Whether the index `i` takes the same values for equal as its columns do. A collation matters only
// if it is not deterministic. An operator class must share its = with the default one of the
// column's base type, or with another default one if that type has none, as varchar has none.
// The array makes the planner expect few columns; at a higher cost it would compile the query.
#define COMPARES_AS_COLUMNS                                                                        \
    "(i.indexrelid < 16384 OR NOT EXISTS (SELECT FROM"                                             \
    " unnest(ARRAY(SELECT generate_series(0, i.indnkeyatts - 1))) k"                               \
    " JOIN pg_catalog.pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[k]"        \
    " WHERE a.attcollation <> i.indcollation[k] AND EXISTS (SELECT FROM pg_catalog.pg_collation l" \
    "  WHERE l.oid IN (a.attcollation, i.indcollation[k]) AND NOT l.collisdeterministic)"          \
    " OR NOT EXISTS (SELECT FROM pg_catalog.pg_opclass o"                                          \
    "  JOIN pg_catalog.pg_amop e ON e.amopfamily = o.opcfamily AND e.amopstrategy = 3"             \
    "   AND e.amoplefttype = o.opcintype AND e.amoprighttype = o.opcintype"                        \
    "  JOIN pg_catalog.pg_amop f ON f.amopopr = e.amopopr AND f.amopstrategy = 3"                  \
    "  JOIN pg_catalog.pg_opclass d ON d.opcfamily = f.amopfamily AND d.opcintype = o.opcintype"   \
    "   AND d.opcmethod = 403 AND d.opcdefault WHERE o.oid = i.indclass[k]"                        \
    "  AND (o.opcintype = a.atttypid OR o.opcintype = ALL (WITH RECURSIVE base (oid) AS"           \
    "   (SELECT a.atttypid UNION SELECT (SELECT t.typbasetype FROM pg_catalog.pg_type t"           \
    "     WHERE t.oid = base.oid) FROM base)"                                                      \
    "   SELECT b.opcintype FROM pg_catalog.pg_opclass b JOIN base ON b.opcintype = base.oid"       \
    "   WHERE b.opcmethod = 403 AND b.opcdefault)))))"

// The relation whose row-security policy or trigger is the dependent one of `d`.
#define MENTIONED_BY                                                              \
    "CASE d.classid WHEN 'pg_policy'::regclass"                                   \
    " THEN (SELECT polrelid FROM pg_catalog.pg_policy WHERE oid = d.objid) WHEN " \
    "'pg_trigger'::regclass"                                                      \
    " THEN (SELECT tgrelid FROM pg_catalog.pg_trigger WHERE oid = d.objid) END"

static const SectionQuery QUERIES[SECTION_COUNT] = {
    [SECTION_ORIGIN] = {3,
                        "SELECT current_setting('search_path'), current_user,"
                        " (SELECT string_agg(quote_ident(CASE WHEN s ~ '^pg_temp_' THEN 'pg_temp'"
                        "  ELSE s END), ',') FROM unnest(current_schemas(true)) s)"},
    [SECTION_RELATIONS] =
        {13, "SELECT c.oid, " SCHEMA_NAME ", c.relname, c.relkind, c.reltuples, c.relrowsecurity,"
             " EXISTS (SELECT FROM pg_options_to_table(c.reloptions) WHERE CASE option_name"
             "  WHEN 'security_barrier' THEN option_value::boolean END),"
             " CASE WHEN c.relkind IN ('v', 'm') AND c.oid >= 16384"
             "  AND c.oid NOT IN (TABLE locked) THEN " VIEW_DEFINITION " END,"
             " EXISTS (SELECT FROM pg_options_to_table(c.reloptions) WHERE CASE option_name"
             "  WHEN 'security_invoker' THEN option_value::boolean END),"
             " CASE WHEN c.relhasrules THEN (SELECT string_agg(r.ev_type::pg_catalog.text, '')"
             "  FROM pg_catalog.pg_rewrite r WHERE r.ev_class = c.oid AND r.ev_type <> '1') END,"
             " c.relkind = 'v' AND EXISTS (SELECT FROM pg_catalog.pg_trigger g"
             "  WHERE g.tgrelid = c.oid AND " INSTEAD_OF "),"
             " EXISTS (SELECT FROM pg_options_to_table(c.reloptions)"
             "  WHERE option_name = 'check_option'),"
             " CASE WHEN c.relkind = 'v' AND c.oid >= 16384 THEN (SELECT x.extname"
             "  FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_extension x ON x.oid = d.refobjid"
             "  WHERE d.classid = c.tableoid AND d.objid = c.oid AND d.deptype = 'e') END"
             " FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace"
             " WHERE c.oid IN (TABLE chosen)"},
    [SECTION_TYPES] =
        {13, "SELECT t.oid, " SCHEMA_NAME ", t.typname, t.typcategory,"
             " t.typtype IN ('e', 'r', 'm') OR t.oid IN (SELECT unnest(ARRAY[o.opcintype,"
             "   k.castsource]) FROM pg_catalog.pg_opclass o LEFT JOIN pg_catalog.pg_cast k"
             "   ON k.casttarget = o.opcintype AND k.castmethod = 'b' AND k.castcontext = 'i'"
             "  WHERE o.opcmethod = 403 AND o.opcdefault),"
             " CASE WHEN e.typarray = t.oid THEN 'a' ELSE t.typtype END,"
             " CASE WHEN e.typarray = t.oid THEN e.oid WHEN t.typtype = 'd' THEN t.typbasetype"
             "  WHEN t.typtype IN ('r', 'm') THEN (SELECT r.rngsubtype FROM pg_catalog.pg_range r"
             "   WHERE t.oid = r.rngtypid OR t.typtype = 'm' AND t.oid::pg_catalog.text ="
             "    to_jsonb(r) ->> 'rngmultitypid') END,"
             " t.typtypmod, CASE WHEN t.typtypmod >= 0 THEN format_type(t.typbasetype, t.typtypmod)"
             " END, t.typrelid, pg_get_expr(t.typdefaultbin, 0), m.nspname, l.collname"
             " FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace"
             " LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem"
             " LEFT JOIN pg_catalog.pg_collation l ON l.oid = t.typcollation"
             " LEFT JOIN pg_catalog.pg_namespace m ON m.oid = l.collnamespace WHERE t.oid IN "
             "(TABLE typed)"},
    [SECTION_COLUMNS] =
        {13, "SELECT a.attrelid, a.attnum, a.attname, a.atttypid, a.atttypmod,"
             " CASE WHEN a.atttypmod >= 0 THEN format_type(a.atttypid, a.atttypmod) END,"
             " n.nspname, l.collname, " PROVED_NOT_NULL ", a.attidentity, a.attgenerated,"
             " a.atthasdef,"
             " CASE WHEN a.attidentity <> '' THEN (SELECT format("
             "   'nextval(%L::regclass)', d.objid::pg_catalog.regclass) FROM pg_catalog.pg_depend d"
             "   WHERE " DEPENDS_ON_RELATION " AND d.classid = d.refclassid AND d.deptype = 'i'"
             "   AND d.refobjid = a.attrelid AND d.refobjsubid = a.attnum LIMIT 1)"
             "  WHEN a.attgenerated = '' THEN pg_get_expr(f.adbin, 0)"
             "  WHEN a.attrelid NOT IN (TABLE locked) THEN pg_get_expr(f.adbin, f.adrelid) END"
             " FROM pg_catalog.pg_attribute a JOIN pg_catalog.pg_type t ON t.oid = a.atttypid"
             " JOIN pg_catalog.pg_class c ON c.oid = a.attrelid AND c.relkind NOT IN ('i', 'I')"
             " LEFT JOIN pg_catalog.pg_attrdef f ON f.adrelid = a.attrelid AND f.adnum = a.attnum"
             " LEFT JOIN pg_catalog.pg_collation l"
             "  ON l.oid = a.attcollation AND l.oid <> t.typcollation"
             " LEFT JOIN pg_catalog.pg_namespace n ON n.oid = l.collnamespace"
             " WHERE a.attnum > 0 AND a.attrelid IN (TABLE chosen) ORDER BY 1, 2"},
    [SECTION_KEYS] = {6, "SELECT i.indrelid, i.indkey, i.indnkeyatts,"
                         " i.indisunique AND i.indimmediate AND " COMPARES_AS_COLUMNS ","
                         " i.indisprimary, c.relname"
                         " FROM pg_catalog.pg_index i, LATERAL (SELECT relam, relname"
                         "  FROM pg_catalog.pg_class WHERE oid = i.indexrelid OFFSET 0) c"
                         " WHERE c.relam IN (403, 405) AND i.indisvalid AND i.indpred IS NULL"
                         " AND i.indrelid IN (TABLE chosen) ORDER BY i.indexrelid"},
    [SECTION_PARENTS] =
        {3, "SELECT 'parent'::pg_catalog.text, inhrelid, inhparent FROM pg_catalog.pg_inherits"
            " WHERE inhrelid IN (TABLE chosen) ORDER BY 2, 3"},
    [SECTION_LINKS] = {3, "SELECT * FROM (SELECT 'owner', indexrelid, indrelid FROM pg_index"
                          " UNION SELECT 'owner', d.objid, d.refobjid FROM pg_depend d"
                          "  JOIN pg_sequence s ON s.seqrelid = d.objid WHERE " DEPENDS_ON_RELATION
                          "  AND d.classid = d.refclassid AND d.deptype IN ('a', 'i')"
                          " UNION SELECT CASE r.ev_type WHEN '1' THEN 'reads' ELSE 'rule' END,"
                          " r.ev_class, d.refobjid FROM pg_rewrite r"
                          "  JOIN pg_depend d ON d.objid = r.oid AND " DEPENDS_ON_RELATION
                          "  AND d.classid = 'pg_rewrite'::regclass"
                          "  WHERE r.ev_class >= 16384"
                          " UNION SELECT 'uses', conrelid, confrelid FROM pg_constraint"
                          "  WHERE contype = 'f'"
                          " UNION SELECT 'uses', f.adrelid, d.refobjid FROM pg_attrdef f"
                          "  JOIN pg_depend d ON d.objid = f.oid AND " DEPENDS_ON_RELATION
                          "  AND d.classid = 'pg_attrdef'::regclass"
                          ") link (kind, a, b) WHERE a <> b ORDER BY a, b"},
    [SECTION_CHECKS] = {3, "SELECT conrelid, contypid, CASE WHEN conrelid NOT IN (TABLE locked)"
                           "  THEN pg_get_expr(conbin, conrelid) END FROM pg_constraint"
                           " WHERE contype = 'c' AND oid >= 16384"},
    [SECTION_ROW_POLICIES] = {2, "SELECT polrelid, CASE WHEN NOT EXISTS (TABLE locked)"
                                 "  THEN pg_get_expr(polqual, polrelid) END FROM pg_policy"
                                 " WHERE polqual IS NOT NULL"},
    [SECTION_ROUTINES] =
        {17,
         "SELECT p.oid, n.nspname, p.proname, p.proargtypes, p.pronargdefaults, p.prorettype,"
         " p.provariadic <> 0, p.proretset, p.prokind = 'a', p.provolatile, l.lanname,"
         " CASE WHEN p.oid >= 16384 THEN (SELECT x.extname FROM pg_depend d"
         "  JOIN pg_extension x ON x.oid = d.refobjid WHERE d.objid = p.oid"
         "  AND d.classid = 'pg_proc'::regclass AND d.deptype = 'e') END,"
         " CASE WHEN p.oid < 16384 OR l.lanname = 'c' THEN NULL"
         "  WHEN p.prosrc <> '' THEN p.prosrc"
         "  WHEN p.oid NOT IN (TABLE locked) THEN pg_get_functiondef(p.oid) END,"
         " CASE WHEN p.oid >= 16384 THEN pg_get_expr(p.proargdefaults, 0) END,"
         " p.proleakproof, p.prosecdef,"
         " CASE WHEN p.proconfig IS NOT NULL THEN"
         "  (SELECT string_agg(lower(split_part(s, '=', 1)), ' ') FROM unnest(p.proconfig) s) END"
         " FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace"
         " JOIN pg_language l ON l.oid = p.prolang"
         " WHERE p.prokind <> 'p' AND NOT pg_is_other_temp_schema(n.oid)"},
    [SECTION_OUTPUTS] = {3, "SELECT p.oid, coalesce(a.name, ''), a.type FROM pg_proc p,"
                            " unnest(p.proargnames, p.proallargtypes, p.proargmodes)"
                            "  WITH ORDINALITY a (name, type, mode, place)"
                            " WHERE p.proargmodes IS NOT NULL AND a.mode IN ('o', 'b', 't')"
                            " ORDER BY p.oid, a.place"},
    [SECTION_HELPERS] =
        {3, "SELECT aggfnoid::oid, 0::oid, unnest(ARRAY[aggtransfn, aggfinalfn, aggcombinefn,"
            "  aggserialfn, aggdeserialfn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[])"
            " FROM pg_aggregate WHERE aggfnoid::oid >= 16384"
            " UNION SELECT 0, h.type, p.oid FROM (SELECT amproclefttype, amproc FROM pg_amproc"
            "  UNION SELECT amoplefttype, oprcode FROM pg_amop a JOIN pg_operator o"
            "   ON o.oid = a.amopopr AND a.oid >= 16384) h (type, code)"
            " JOIN pg_proc p ON p.oid = h.code JOIN pg_language l ON l.oid = p.prolang"
            " WHERE h.type >= 16384 AND l.lanname NOT IN ('c', 'internal')"},
    [SECTION_OPERATORS] =
        {8, "SELECT o.oid, n.nspname, o.oprname, o.oprleft, o.oprright, o.oprcode::oid,"
            " g.oprcode::oid, m.oprcode::oid"
            " FROM pg_operator o JOIN pg_namespace n ON n.oid = o.oprnamespace"
            " LEFT JOIN pg_operator g ON g.oid = o.oprnegate"
            " LEFT JOIN pg_operator m ON m.oid = o.oprcom"},
    [SECTION_CASTS] =
        {6, "SELECT castsource, casttarget, castfunc, castcontext, castmethod, oid FROM pg_cast"},
    [SECTION_TYPE_USERS] =
        {4,
         "SELECT DISTINCT d.refobjid, CASE d.classid WHEN 'pg_class'::regclass THEN d.objid"
         "  WHEN 'pg_rewrite'::regclass THEN (SELECT ev_class FROM pg_rewrite WHERE oid = d.objid)"
         "  WHEN 'pg_attrdef'::regclass THEN (SELECT adrelid FROM pg_attrdef WHERE oid = d.objid)"
         "  WHEN 'pg_statistic_ext'::regclass"
         "   THEN (SELECT stxrelid FROM pg_statistic_ext WHERE oid = d.objid)"
         "  ELSE nullif(k.conrelid, 0) END,"
         " CASE d.classid WHEN 'pg_type'::regclass THEN d.objid ELSE nullif(k.contypid, 0) END,"
         " " MENTIONED_BY
         " FROM pg_depend d LEFT JOIN pg_constraint k ON k.tableoid = d.classid AND k.oid = d.objid"
         " WHERE d.refclassid = 'pg_type'::regclass AND d.refobjid >= 16384"},
    [SECTION_RELATION_USERS] =
        {4,
         "SELECT DISTINCT d.refobjid, CASE d.classid WHEN 'pg_class'::regclass THEN d.objid"
         "  WHEN 'pg_rewrite'::regclass THEN (SELECT ev_class FROM pg_rewrite WHERE oid = d.objid)"
         "  WHEN 'pg_attrdef'::regclass THEN (SELECT adrelid FROM pg_attrdef WHERE oid = d.objid)"
         "  WHEN 'pg_publication_rel'::regclass THEN d.refobjid ELSE nullif(k.conrelid, 0) END,"
         " CASE d.classid WHEN 'pg_type'::regclass THEN d.objid ELSE nullif(k.contypid, 0) END,"
         " " MENTIONED_BY
         " FROM pg_depend d LEFT JOIN pg_constraint k ON k.tableoid = d.classid AND k.oid = d.objid"
         " WHERE " DEPENDS_ON_RELATION " AND d.refobjid >= 16384 AND d.deptype = 'n'"},
    [SECTION_EXTENSIONS] = {1, "SELECT extname FROM pg_extension"},
    [SECTION_STAMPS] = {2, "SELECT oid, " SURVEY_STAMP " FROM " SURVEY_STAMP_PARTS
                           " WHERE oid >= 16384 AND " SURVEY_IS_ALLOWED " GROUP BY oid"},
    [SECTION_VERSIONS] = {2, NULL}, // changes.h has the SQL of these two
    [SECTION_MARKS] = {MARK_COUNT, NULL},
};

#define NOTHING_LOCKED "locked AS (SELECT 0::pg_catalog.oid WHERE false)"

// Finds the relations that are locked exclusively, and the views and functions that depend on them.
#define LOCKED                                                                                    \
    "RECURSIVE locked (oid) AS (SELECT relation FROM pg_locks WHERE relation IS NOT NULL"         \
    "  AND mode = 'AccessExclusiveLock' UNION SELECT coalesce(r.ev_class, d.objid) FROM locked l" \
    " JOIN pg_depend d ON d.refobjid = l.oid AND " DEPENDS_ON_RELATION                            \
    "  AND d.classid IN ('pg_rewrite'::regclass, 'pg_proc'::regclass)"                            \
    " LEFT JOIN pg_rewrite r ON r.oid = d.objid AND d.classid = 'pg_rewrite'::regclass)"

#define EVERYTHING                                                                     \
    "chosen AS NOT MATERIALIZED (SELECT oid FROM pg_class WHERE relpersistence <> 't'" \
    "  AND relnamespace <> 'pg_toast'::regnamespace),"                                 \
    " typed AS (SELECT oid FROM pg_type WHERE typnamespace NOT IN"                     \
    "  (SELECT oid FROM pg_namespace WHERE nspname ~ '^pg_(toast|temp_)'))"

// Chooses a session's temporary relations, and the relations with given names. Their parents are
// read too, so that a child of a governed table is recognised as one.
//
// Each list passes through an array, which the planner takes to be short. With its own guess for a
// recursive query, it would scan all of pg_class and pg_type rather than use their indexes, and
// might spend far longer compiling the query than running it.
#define SHORT_LIST(query) "SELECT unnest(ARRAY(" query "))"
#define CLOSURE(start, step)                                                             \
    SHORT_LIST("WITH RECURSIVE found (oid) AS (" SHORT_LIST(start) " UNION SELECT " step \
                                                                   " FROM found) TABLE found")
#define OWN_NAMES SESSION_QUERY_NAMES(1)
#define OWN_RELATIONS                                                                        \
    "SELECT oid FROM pg_catalog.pg_class WHERE relpersistence <> 't'"                        \
    " AND relname = ANY " OWN_NAMES                                                          \
    " UNION ALL SELECT objid FROM pg_catalog.pg_depend WHERE refobjid = pg_my_temp_schema()" \
    " AND refclassid = 'pg_catalog.pg_namespace'::pg_catalog.regclass"                       \
    " AND classid = 'pg_catalog.pg_class'::pg_catalog.regclass"
#define THEIR_PARENTS \
    "unnest(ARRAY(SELECT inhparent FROM pg_catalog.pg_inherits WHERE inhrelid = found.oid))"
#define OWN_TYPES                                  \
    "SELECT atttypid FROM pg_catalog.pg_attribute" \
    " WHERE attrelid = ANY (ARRAY(TABLE chosen)) AND attnum > 0"
#define THEIR_PARTS                                                                       \
    "(SELECT greatest(t.typelem, t.typbasetype) FROM pg_catalog.pg_type t WHERE t.oid = " \
    "found.oid)"
// clang-format off
#define OWN                                                       \
    "chosen (oid) AS (" CLOSURE(OWN_RELATIONS, THEIR_PARENTS) ")," \
    " typed (oid) AS (" CLOSURE(OWN_TYPES, THEIR_PARTS) ")"
// clang-format on

// Summarises a system table by its number of rows and a hash of their transaction IDs. A plain sum
// would not do: a transaction that commits late lowers it, perhaps by as much as another raises it.
// age() is the cheapest way to make a number of an ID, and has one fixed value for the rows that
// initdb wrote.
#define STAMP(rows)                                                                       \
    "(SELECT (count(*), sum(hashint8((nullif(age(xmin), 2147483647)::int8 - (SELECT age(" \
    "'3'::xid))) & 4294967295))) FROM " rows "), "

// Leaves out temporary objects.
#define LASTING(column) column " NOT IN (TABLE fleeting)"

static const char FINGERPRINT_START[] =
    "SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off;"
    "WITH fleeting AS (SELECT oid FROM pg_class WHERE relpersistence = 't'"
    " UNION ALL SELECT oid FROM pg_namespace WHERE nspname ~ '^pg_(toast_)?temp_')"
    " SELECT hashtextextended(ROW("
    // clang-format off
    STAMP("pg_class WHERE relpersistence <> 't'")
    STAMP("pg_attribute WHERE attnum > 0 AND attrelid >= 16384 AND " LASTING("attrelid"))
    STAMP("pg_namespace WHERE " LASTING("oid"))
    STAMP("pg_type WHERE " LASTING("typnamespace"))
    STAMP("pg_constraint WHERE " LASTING("connamespace"))
    STAMP("pg_attrdef WHERE " LASTING("adrelid"))
    STAMP("pg_index WHERE " LASTING("indrelid"))
    STAMP("pg_inherits WHERE " LASTING("inhrelid"))
    STAMP("pg_rewrite WHERE " LASTING("ev_class"))
    STAMP("pg_policy")
    STAMP("pg_trigger WHERE NOT tgisinternal AND " LASTING("tgrelid"))
    STAMP("pg_sequence WHERE " LASTING("seqrelid"))
    STAMP("pg_statistic_ext WHERE " LASTING("stxrelid"))
    STAMP("pg_proc")
    STAMP("pg_operator")
    STAMP("pg_amproc")
    STAMP("pg_cast")
    // clang-format on
    "(SELECT sum(hashtext(reset_val)) FROM pg_settings WHERE context = 'user'), "
    "(SELECT sum(floor(log(reltuples))) FROM pg_class"
    " WHERE reltuples >= 1000 AND relpersistence <> 't' AND oid >= 16384), ";

const char *catalog_query_fingerprint(Arena *arena) {
    return arena_printf(arena,
                        "%s%s)::text, 0), to_regclass('pg_catalog.pg_dist_shard') IS NOT NULL",
                        FINGERPRINT_START, CHANGES_OTHERS_AND_ROLES);
}

const char CATALOG_QUERY_SHARDS[] =
    "SELECT s.shardid, n.nspname, c.relname FROM pg_catalog.pg_dist_shard s"
    " JOIN pg_catalog.pg_class c ON c.oid = s.logicalrelid::pg_catalog.oid"
    " JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace";

const char CATALOG_QUERY_SHARDS_FINGERPRINT[] =
    "SELECT pg_catalog.bit_xor(pg_catalog.hashint8extended(shardid,"
    " logicalrelid::pg_catalog.oid::pg_catalog.int8)) FROM pg_catalog.pg_dist_shard";

int catalog_query_width(CatalogSection section) {
    return QUERIES[section].width;
}

const char *catalog_query_all(Arena *arena, bool skip_locked) {
    Buf sql = {0};
    // From here on, the backend qualifies every name that it prints, but for pg_catalog's.
    buf_printf(&sql, "%s; SET LOCAL search_path = pg_catalog, pg_temp;",
               QUERIES[SECTION_ORIGIN].sql);
    for (int section = SECTION_ORIGIN + 1; section < SECTION_VERSIONS; section++)
        buf_printf(&sql, "WITH %s, " EVERYTHING " %s;", skip_locked ? LOCKED : NOTHING_LOCKED,
                   QUERIES[section].sql);
    buf_printf(&sql, "%s; %s", changes_query_versions(arena, NULL),
               changes_query_marks(arena, NULL));
    return buf_finish(&sql, arena);
}

// WITH items that hide some system tables, and have only the rows of the chosen relations. If the
// condition is true, pg_depend also has what functions, casts and the like depend on.
#define ROWS_OF(table, column)                                              \
    table " AS (SELECT tableoid, * FROM pg_catalog." table " WHERE " column \
          " = ANY (ARRAY(TABLE chosen))), "
// clang-format off
#define NARROWED                                                                                 \
    ROWS_OF("pg_index", "indrelid")                                                              \
    ROWS_OF("pg_rewrite", "ev_class")                                                            \
    ROWS_OF("pg_constraint", "conrelid")                                                         \
    ROWS_OF("pg_attrdef", "adrelid")                                                             \
    ROWS_OF("pg_policy", "polrelid")                                                             \
    "pg_depend AS (SELECT d.* FROM members m, LATERAL (SELECT * FROM pg_catalog.pg_depend"       \
    "  WHERE classid = m.classid AND objid = m.objid OFFSET 0) d"                                \
    " UNION ALL SELECT d.* FROM (SELECT oid FROM pg_class WHERE oid < 10000 AND relkind = 'r'"   \
    "  AND oid <> ALL ('{pg_class,pg_type,pg_rewrite,pg_attrdef,pg_constraint,pg_policy,"        \
    "pg_trigger,pg_statistic_ext,pg_publication_rel}'::regclass[])) c, LATERAL"                  \
    "  (SELECT * FROM pg_catalog.pg_depend WHERE classid = c.oid OFFSET 0) d WHERE %s)"
// clang-format on

#define CHOSEN_BY_OID                                                                             \
    "chosen (oid) AS (" SHORT_LIST(                                                               \
        "SELECT oid FROM pg_class WHERE oid = ANY (%s)"                                           \
        " AND relpersistence <> 't' AND relnamespace <> "                                         \
        "'pg_toast'::regnamespace") "),"                                                          \
                                    " typed (oid) AS (" SHORT_LIST("SELECT unnest(ARRAY[t.oid, "  \
                                                                   "t.typarray]) FROM pg_class c" \
                                                                   " JOIN pg_type t ON t.oid = "  \
                                                                   "c.reltype WHERE c.oid = ANY " \
                                                                   "(ARRAY(TABLE chosen))") ")"

static const char *section_for_some(Arena *arena, CatalogSection section, const char *oids,
                                    bool code) {
    const char *sql = QUERIES[section].sql;
    const char *with = arena_printf(arena, "WITH " NOTHING_LOCKED ", " CHOSEN_BY_OID, oids);
    bool is_code = section >= SECTION_ROUTINES && section <= SECTION_CASTS;
    if (section == SECTION_ORIGIN || section == SECTION_EXTENSIONS || section == SECTION_MARKS ||
        (is_code && !code))
        return "SELECT WHERE false";
    if (section == SECTION_VERSIONS)
        return changes_query_versions(arena, oids);
    if (section == SECTION_STAMPS)
        return arena_printf(arena, "SELECT * FROM (%s) stamps WHERE oid = ANY (%s)", sql, oids);
    if (section < SECTION_LINKS || is_code)
        return arena_printf(arena, "%s %s", with, sql);
    return arena_printf(arena, "%s, %s, " NARROWED " %s", with, CHANGES_MEMBERS,
                        code ? "true" : "false", sql);
}

const char *catalog_query_some(Arena *arena, const char *oids, bool code) {
    Buf sql = {0};
    for (int section = SECTION_ORIGIN; section < SECTION_COUNT; section++)
        buf_printf(&sql, "%s;", section_for_some(arena, section, oids, code));
    return buf_finish(&sql, arena);
}

static void add_padded(Buf *sql, CatalogSection section) {
    buf_printf(sql, "SELECT %d", section);
    for (int i = 0; i < QUERIES[SECTION_COLUMNS].width; i++) {
        if (i < QUERIES[section].width)
            buf_printf(sql, ", c%d::pg_catalog.text", i);
        else
            buf_add_text(sql, ", NULL");
    }
    buf_printf(sql, ", row_number() OVER () AS place FROM (%s) section (c0", QUERIES[section].sql);
    for (int i = 1; i < QUERIES[section].width; i++)
        buf_printf(sql, ", c%d", i);
    buf_add_char(sql, ')');
}

SessionQuery catalog_query_session(Arena *arena, const Vec *names) {
    if (!names)
        return (SessionQuery){.sql = arena_printf(arena, "SELECT %d, * FROM (%s) section",
                                                  SECTION_ORIGIN, QUERIES[SECTION_ORIGIN].sql)};
    Buf sql = {0};
    buf_add_text(&sql, "WITH " NOTHING_LOCKED ", " OWN " ");
    for (int section = SECTION_ORIGIN; section < SECTION_LINKS; section++) {
        buf_add_text(&sql, section ? " UNION ALL " : "");
        add_padded(&sql, section);
    }
    buf_add_text(&sql, " ORDER BY 1, place");
    SessionQuery query = {.sql = buf_finish(&sql, arena)};
    session_query_add_names(arena, &query, *names);
    return query;
}
