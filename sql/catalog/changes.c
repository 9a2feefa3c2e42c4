// These queries run with pg_catalog first on the search path.
#include "sql/catalog/changes.h"

#include "base/buf.h"
#include "base/text.h"

// ---- Marks

#define HASH_OF(text, rows) "(SELECT sum(hashtext(" text ")) FROM " rows ")"
#define ROWS(rows) HASH_OF("xmin::text", rows) ", "
#define ADDED(table) ROWS(table " WHERE oid >= 16384")
#define BUILTIN(table) ROWS(table " WHERE oid < 16384")
// A schema's name is printed wherever its objects are, so it counts as a part of each.
#define SCHEMA_OF(column) "(SELECT nspname FROM pg_namespace n WHERE n.oid = " column ")"
#define ADDED_IN(table, schema) \
    HASH_OF("xmin::text || " SCHEMA_OF(schema), table " WHERE oid >= 16384")

// clang-format off
#define OTHERS                                                                    \
    "ROW(" ADDED("pg_cast") ADDED("pg_amproc") ADDED("pg_amop") ADDED("pg_enum")  \
    ADDED("pg_opclass") ROWS("pg_extension") ROWS("pg_db_role_setting")           \
    ROWS("pg_constraint WHERE contypid > 0")                                      \
    ROWS("pg_depend WHERE refclassid = 'pg_extension'::regclass")                 \
    ADDED_IN("pg_operator", "oprnamespace") ", "                                  \
    ADDED_IN("pg_collation", "collnamespace") ", "                                \
    ADDED_IN("pg_ts_config", "cfgnamespace") ", "                                 \
    ADDED_IN("pg_ts_dict", "dictnamespace") ")::text"
#define BUILTINS                                                                  \
    "ROW(" BUILTIN("pg_class") BUILTIN("pg_type") BUILTIN("pg_proc")              \
    BUILTIN("pg_operator") BUILTIN("pg_cast") BUILTIN("pg_amproc")                \
    HASH_OF("oid::text || nspname", "pg_namespace WHERE oid < 16384") ", "        \
    HASH_OF("reset_val", "pg_settings WHERE context = 'user'") ", current_user," \
    " extract(epoch FROM pg_postmaster_start_time()))::text"
#define ROLES                                                                     \
    "ROW(" ROWS("pg_auth_members")                                                \
    HASH_OF("concat(oid, ' ', nspowner, nspacl)",                                 \
            "pg_namespace WHERE nspname !~ '^pg_(toast_)?temp_'") ", "            \
    HASH_OF("concat(oid, rolname, rolsuper, rolinherit, rolcanlogin, rolbypassrls)", \
            "pg_roles") ")::text"
// clang-format on

const char CHANGES_OTHERS_AND_ROLES[] = OTHERS ", " ROLES;

const char *changes_query_marks(Arena *arena, const char *types) {
    return arena_printf(
        arena,
        "SELECT ROW(%s)::text, ROW(sum(hashtext(t.xmin::text || s.nspname)))::text, %s, %s, %s,"
        " coalesce(array_agg(t.oid), '{}') FROM pg_type t"
        " JOIN pg_namespace s ON s.oid = t.typnamespace LEFT JOIN pg_type e ON e.oid = t.typelem"
        " WHERE t.oid::int8 >= 16384 AND t.typrelid = 0 AND coalesce(e.typrelid, 0) = 0"
        " AND s.nspname !~ '^pg_(toast|temp_)' AND (%s)",
        ADDED_IN("pg_proc", "pronamespace"), OTHERS, types ? "NULL" : BUILTINS,
        types ? "NULL" : ROLES, types ? types : "true");
}

// ---- Versions

// The rows that describe a relation, besides its own in pg_class. The triggers of a foreign key are
// left out, or each new key would change the table that it refers to.
static const struct {
    const char *rows, *relation, *text, *condition;
} PARTS[] = {
    {"pg_attribute", "attrelid", "xmin", "attnum > 0"},
    {"pg_constraint", "conrelid", "xmin", "true"},
    {"pg_attrdef", "adrelid", "xmin", "true"},
    {"pg_index", "indrelid", "xmin", "true"},
    {"pg_inherits", "inhrelid", "xmin", "true"},
    {"pg_inherits", "inhparent", "xmin", "true"},
    {"pg_rewrite", "ev_class", "xmin", "true"},
    {"pg_policy", "polrelid", "xmin", "true"},
    {"pg_trigger", "tgrelid", "xmin", "NOT tgisinternal"},
    {"pg_statistic_ext", "stxrelid", "xmin", "true"},
    {"pg_depend", "objid", "xmin", "classid = 1259 AND refclassid = 1259"}, // a sequence's owner
    // PostgreSQL renames an array type when another type wants its name.
    {"pg_class c JOIN pg_type t ON t.oid = c.reltype JOIN pg_type a ON a.oid = t.typarray", "c.oid",
     "a.xmin", "true"},
};

static const char *among(Arena *arena, const char *column, const char *oids) {
    return oids ? arena_printf(arena, "%s = ANY (%s)", column, oids)
                : arena_printf(arena, "%s >= 16384", column);
}

// ANALYZE writes reltuples in place, without a new transaction ID.
const char *changes_query_versions(Arena *arena, const char *oids) {
    Buf sql = {0};
    buf_printf(&sql,
               "SELECT oid, sum(hashtext(part)) AS version FROM (SELECT c.oid, true,"
               " concat_ws(' ', c.xmin, n.nspname, c.reltuples::int8)"
               " FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace"
               " WHERE c.relpersistence <> 't' AND n.nspname <> 'pg_toast' AND %s",
               among(arena, "c.oid", oids));
    for (size_t i = 0; i < COUNT_OF(PARTS); i++)
        buf_printf(&sql, " UNION ALL SELECT %s, false, '%c' || %s::text FROM %s WHERE %s AND %s",
                   PARTS[i].relation, (char)('a' + i), PARTS[i].text, PARTS[i].rows,
                   PARTS[i].condition, among(arena, PARTS[i].relation, oids));
    buf_add_text(&sql, ") parts (oid, own, part) GROUP BY oid"
                       " HAVING bool_or(own) AND min(oid) >= 16384");
    return buf_finish(&sql, arena);
}

// ---- Neighbours

#define CHOSEN " = ANY (ARRAY(TABLE chosen))"
#define MEMBERS_IN(table, column) \
    " UNION ALL SELECT tableoid, oid FROM pg_catalog." table " WHERE " column CHOSEN

// clang-format off
const char CHANGES_MEMBERS[] =
    "members (classid, objid) AS (SELECT t.tableoid, unnest(ARRAY[t.oid, nullif(t.typarray, 0)])"
    " FROM pg_class c JOIN pg_type t ON t.oid = c.reltype WHERE c.oid" CHOSEN
    MEMBERS_IN("pg_class", "oid")
    MEMBERS_IN("pg_rewrite", "ev_class")
    MEMBERS_IN("pg_attrdef", "adrelid")
    MEMBERS_IN("pg_constraint", "conrelid")
    MEMBERS_IN("pg_policy", "polrelid")
    MEMBERS_IN("pg_trigger", "tgrelid")
    MEMBERS_IN("pg_statistic_ext", "stxrelid") ")";

// The relation that the object (class, id) belongs to, or null.
#define OWNER_IN(table, column) \
    " WHEN '" table "'::regclass THEN (SELECT " column " FROM " table " WHERE oid = id)"
#define OWNER                                                                                  \
    "CASE class WHEN 'pg_class'::regclass THEN id WHEN 'pg_type'::regclass THEN"               \
    " (SELECT greatest(t.typrelid, (SELECT typrelid FROM pg_type WHERE oid = t.typelem))"      \
    "  FROM pg_type t WHERE t.oid = id)"                                                       \
    OWNER_IN("pg_rewrite", "ev_class")                                                         \
    OWNER_IN("pg_attrdef", "adrelid")                                                          \
    OWNER_IN("pg_constraint", "conrelid")                                                      \
    OWNER_IN("pg_policy", "polrelid")                                                          \
    OWNER_IN("pg_trigger", "tgrelid") " END"

// A sequence, an index or a partition depends "automatically" or "internally" on its table.
#define IS_TIGHT "classid = 1259 AND refclassid = 1259 AND deptype IN ('a', 'i')"
#define PAIRS(table, a, b)                                       \
    " UNION SELECT " a ", true FROM " table " WHERE " b CHOSEN   \
    " UNION SELECT " b ", true FROM " table " WHERE " a CHOSEN
#define NEAR                                                                                   \
    "near (oid, tight) AS (SELECT " OWNER ", tight FROM members m, LATERAL ("                  \
    " SELECT refclassid, refobjid, " IS_TIGHT " FROM pg_depend"                                \
    "  WHERE classid = m.classid AND objid = m.objid"                                          \
    " UNION ALL SELECT classid, objid, " IS_TIGHT " FROM pg_depend"                            \
    "  WHERE refclassid = m.classid AND refobjid = m.objid OFFSET 0) other (class, id, tight)" \
    PAIRS("pg_index", "indrelid", "indexrelid")                                                \
    PAIRS("pg_inherits", "inhrelid", "inhparent") ")"
// clang-format on

const char *changes_query_neighbours(Arena *arena, const char *oids) {
    return arena_printf(arena,
                        "WITH chosen (oid) AS (SELECT unnest(%s)), %s, %s,"
                        " nearby AS (SELECT oid FROM near UNION TABLE chosen)"
                        " SELECT oid, version, oid IN (SELECT oid FROM near WHERE tight)"
                        " FROM (%s) versions",
                        oids, CHANGES_MEMBERS, NEAR,
                        changes_query_versions(arena, "ARRAY(TABLE nearby)"));
}
