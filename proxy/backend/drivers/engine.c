// The table of engines, with each one's types, errors and catalog queries. A new engine that needs
// the emulator is added here.
#include "proxy/backend/drivers/engine.h"

#include "base/text.h"

#include <string.h>

#ifdef HAVE_ADBC
#define ADBC_ADAPTER (&adbc_adapter)
#else
#define ADBC_ADAPTER NULL
#endif
#ifdef HAVE_ODBC
#define ODBC_ADAPTER (&odbc_adapter)
#else
#define ODBC_ADAPTER NULL
#endif

#define AS(type) "CAST($1 AS " type ")"
#define EXACT(text) "(" text DIALECT_BINARY_COLLATION ")"
#define ADBC_HEADER "the header arrow-adbc/adbc.h"

// Stands in for a SQLSTATE when the engine rejected the statement before it read any row. The
// client gets a refusal with the engine's message, which is not redacted. So use it only to match
// the start of a message: later parts may quote a row's values.
#define UNSUPPORTED "refuse"
// Stands in for a SQLSTATE when the engine hit a bug of its own. The client gets a refusal without
// the engine's message.
#define DEFECT "defect"

// ---- DuckDB

static const EngineType duckdb_types[] = {
    {"BOOLEAN", "bool", NULL},
    {"SMALLINT", "int2", NULL},
    {"TINYINT UTINYINT", "int2", AS("SMALLINT")},
    {"INTEGER", "int4", NULL},
    {"USMALLINT", "int4", AS("INTEGER")},
    {"BIGINT", "int8", NULL},
    {"UINTEGER", "int8", AS("BIGINT")},
    {"UBIGINT HUGEINT UHUGEINT", "numeric", AS("DECIMAL(38,0)")},
    {"DECIMAL", "numeric", NULL},
    {"FLOAT", "float4", NULL},
    {"DOUBLE", "float8", NULL},
    {"VARCHAR", "text", NULL},
    {"BLOB", "bytea", NULL},
    {"DATE", "date", NULL},
    {"TIME", "time", NULL},
    {"TIMESTAMP", "timestamp", NULL},
    {"TIMESTAMP_S TIMESTAMP_MS TIMESTAMP_NS", "timestamp", AS("TIMESTAMP")},
    {"TIMESTAMP_WITH_TIME_ZONE", "timestamptz", NULL},
    {"INTERVAL", "interval", NULL},
    {"UUID", "uuid", NULL},
    {NULL, "text", AS("VARCHAR")},
};

static const EngineError duckdb_errors[] = {
    {"Invalid Input Error: Division by zero", "", "22012"},
    {"Invalid Input Error: More than one row", "", "21000"},
    {"Conversion Error", "out of range", "22003"},
    {"Conversion Error", "", "22P02"},
    {"Out of Range Error", "", "22003"},
    {"Constraint Error: NOT NULL", "", "23502"},
    {"Constraint Error: CHECK", "", "23514"},
    {"Constraint Error: Violates foreign key", "", "23503"},
    {"Constraint Error", "", "23505"},
    {"TransactionContext Error", "onflict", "40001"},
    {"Invalid Input Error", "read-only mode", "25006"},
    {"Invalid Input Error", "", "22023"},
    {"INTERRUPT Error", "", "57014"},
    {"Out of Memory Error", "", "53200"},
    {"IO Error", "", "58030"},
    {"Permission Error", "", "58000"},
    {"Catalog Error", "already exists", "42P07"},
    {"Catalog Error", "", "42P01"},
    {"Binder Error", "", UNSUPPORTED},
    {"Parser Error", "", UNSUPPORTED},
    {"Not implemented Error", "", "0A000"},
    {0},
};

#define DUCKDB_SCHEMA "CASE WHEN database_name = 'temp' THEN 'pg_temp' ELSE schema_name END"
#define DUCKDB_OURS " WHERE database_name IN (current_database(), 'temp')"
#define DUCKDB_CONSTRAINT_COLUMNS                          \
    "(SELECT *, unnest(constraint_column_names) AS name, " \
    "generate_subscripts(constraint_column_names, 1) AS place FROM duckdb_constraints())"
// DuckDB forgets the names that constraints were given, and its foreign keys have no actions.
#define DUCKDB_EXTRAS                                                                              \
    "SELECT * EXCLUDE (place) FROM (SELECT " DUCKDB_SCHEMA                                         \
    ", table_name, lower(constraint_type[1]), constraint_index, NULL, name, coalesce(expression, " \
    "'aa'), " DUCKDB_SCHEMA " AS other, referenced_table, referenced_column_names[place], place "  \
    "FROM " DUCKDB_CONSTRAINT_COLUMNS DUCKDB_OURS                                                  \
    " AND constraint_type IN ('FOREIGN KEY', 'CHECK') UNION ALL SELECT " DUCKDB_SCHEMA             \
    ", table_name, CASE WHEN is_unique THEN 'u' ELSE 'i' END, index_oid, index_name, "             \
    "trim(unnest(names), '\"'), NULL, NULL, NULL, NULL, generate_subscripts(names, 1) FROM "       \
    "(SELECT *, TRY_CAST(expressions AS VARCHAR[]) AS names FROM duckdb_indexes())" DUCKDB_OURS    \
    ") ORDER BY 1, 2, 3, 4, place"

// ---- DataFusion

static const EngineType datafusion_types[] = {
    {"Boolean", "bool", NULL},
    {"Int16", "int2", NULL},
    {"Int8 UInt8", "int2", AS("SMALLINT")},
    {"Int32", "int4", NULL},
    {"UInt16", "int4", AS("INTEGER")},
    {"Int64", "int8", NULL},
    {"UInt32", "int8", AS("BIGINT")},
    {"UInt64", "numeric", AS("DECIMAL(20,0)")},
    {"Decimal32 Decimal64 Decimal128", "numeric", NULL},
    {"Float32", "float4", NULL},
    {"Float64", "float8", NULL},
    {"Utf8 LargeUtf8 Utf8View", "text", NULL},
    {"Binary LargeBinary BinaryView FixedSizeBinary", "bytea", NULL},
    {"Date32", "date", NULL},
    {"Date64", "date", AS("DATE")},
    {"Time32 Time64", "time", AS("TIME")},
    {"Timestamp", "timestamp", NULL},
    {"Timestamp_zoned", "timestamptz",
     "arrow_cast($1, 'Timestamp(Microsecond, Some(\"+00:00\"))')"},
    {"Interval Duration", "interval", NULL},
    {NULL, "text", AS("VARCHAR")},
};

static const EngineError datafusion_errors[] = {
    {"", "Divide by zero", "22012"},
    {"", "'more than one row returned'", "21000"},
    {"", "is out of range", "22003"},
    {"", "Can't cast value", "22003"},
    {"", "verflow", "22003"},
    {"", "too large to store", "22003"},
    {"", "Cast error", "22P02"},
    {"", "Parser error", "22007"},
    {"", "Resources exhausted", "53200"},
    {"", "context canceled", "57014"},
    {"[FlightSQL] Error building plan", "", UNSUPPORTED},
    {"[FlightSQL] Error executing query: SanityCheckPlan", "", DEFECT},
    {"[FlightSQL] Error executing query: ProjectionPushdown", "", DEFECT},
    {"[FlightSQL] Error executing query: Internal error", "", DEFECT},
    {"", "is declared as non-nullable but contains null values", DEFECT},
    {"", "is not implemented", "0A000"},
    // Ballista gives an executor's error by its name in Rust, and words its own differently.
    {"", "(DivideByZero)", "22012"},
    {"", "(CastError(", "22P02"},
    {"", "(ParseError(", "22007"},
    {"", "(ResourcesExhausted(", "53200"},
    {"[FlightSQL] failed to plan query", "", UNSUPPORTED},
    {0},
};

#define DATAFUSION_SETTING(name)                                                                   \
    "(SELECT value FROM information_schema.df_settings WHERE name = 'datafusion.catalog." name "'" \
    ")"
#define DATAFUSION_OURS(table)                                         \
    " WHERE " table ".table_schema <> 'information_schema' AND " table \
    ".table_catalog = " DATAFUSION_SETTING("default_catalog")

// ---- SQL Server

static const EngineType sqlserver_types[] = {
    {"bit", "bool", NULL},
    {"smallint", "int2", NULL},
    {"tinyint", "int2", AS("SMALLINT")},
    {"int", "int4", NULL},
    {"bigint", "int8", NULL},
    {"decimal numeric", "numeric", NULL},
    {"money smallmoney", "numeric", AS("DECIMAL(19,4)")},
    {"real", "float4", NULL},
    {"float", "float8", NULL},
    {"char nchar", "text", EXACT("RTRIM(" AS("NVARCHAR(MAX)") ")")},
    {"binary varbinary image timestamp", "bytea", AS("VARBINARY(MAX)")},
    {"date", "date", NULL},
    {"time", "time", NULL},
    {"datetime2", "timestamp", NULL},
    {"datetime smalldatetime", "timestamp", AS("DATETIME2(3)")},
    {"datetimeoffset", "timestamptz", "SWITCHOFFSET($1, 0)"},
    {"uniqueidentifier", "uuid", NULL},
    {NULL, "text", EXACT(AS("NVARCHAR(MAX)"))},
};

static const EngineError sqlserver_errors[] = {
    {"8134:", "", "22012"},
    {"512:", "", "21000"},
    {"245:", "", "22P02"},
    {"8114:", "", "22P02"},
    {"8169:", "", "22P02"},
    {"241:", "", "22007"},
    {"242:", "", "22008"},
    {"220:", "", "22003"},
    {"248:", "", "22003"},
    {"8115:", "", "22003"},
    {"8152:", "", "22001"},
    {"2628:", "", "22001"},
    {"515:", "", "23502"},
    {"2601:", "", "23505"},
    {"2627:", "", "23505"},
    {"547:", "CHECK", "23514"},
    {"547:", "", "23503"},
    {"1205:", "", "40P01"},
    {"3960:", "", "40001"},
    {"208:", "", "42P01"},
    {"2714:", "", "42P07"},
    {"229:", "", "42501"},
    {"230:", "", "42501"},
    {"262:", "", "42501"},
    {"102:", "", UNSUPPORTED},
    {"125:", "", UNSUPPORTED},
    {"156:", "", UNSUPPORTED},
    {"191:", "", UNSUPPORTED},
    {"0:", "ancel", "57014"},
    {"130:", "", UNSUPPORTED},
    {"240:", "", UNSUPPORTED},
    {"460:", "", UNSUPPORTED},
    {"461:", "", UNSUPPORTED},
    {"462:", "", UNSUPPORTED},
    {"467:", "", UNSUPPORTED},
    {"3952:", "", UNSUPPORTED},
    {"8711:", "", UNSUPPORTED},
    {"8729:", "", UNSUPPORTED},
    {"1946:", "", "54000"},
    {"537:", "", "22011"},
    {0},
};

#define SQLSERVER_ACTION(event) \
    "SUBSTRING('acnd', CAST(f." event "_referential_action AS INTEGER) + 1, 1)"
#define SQLSERVER_EXTRAS                                                                           \
    "SELECT s.name, o.name, 'f', 0, f.name, c.name, CONCAT(" SQLSERVER_ACTION(                     \
        "update") ", " SQLSERVER_ACTION("delete") "), rs.name, ro.name, rc.name FROM "             \
                                                  "sys.foreign_keys AS f JOIN "                    \
                                                  "sys.foreign_key_columns AS k ON "               \
                                                  "k.constraint_object_id = f.object_id JOIN "     \
                                                  "sys.objects AS o ON o.object_id = "             \
                                                  "k.parent_object_id JOIN sys.schemas AS s ON "   \
                                                  "s.schema_id = o.schema_id JOIN sys.columns AS " \
                                                  "c ON c.object_id = o.object_id AND "            \
                                                  "c.column_id = k.parent_column_id JOIN "         \
                                                  "sys.objects AS ro ON ro.object_id = "           \
                                                  "k.referenced_object_id JOIN sys.schemas AS rs " \
                                                  "ON rs.schema_id = ro.schema_id JOIN "           \
                                                  "sys.columns AS rc ON rc.object_id = "           \
                                                  "ro.object_id AND rc.column_id = "               \
                                                  "k.referenced_column_id ORDER BY f.object_id, "  \
                                                  "k.constraint_column_id"

static const Engine engines[] = {
    {
        .schemes = "duckdb",
        .dialect = DIALECT_DUCKDB,
        .adapter = ADBC_ADAPTER,
        .needs = ADBC_HEADER,
        .setup = "SET TimeZone = 'UTC'",
        .begin = "BEGIN",
        .rollback = "ROLLBACK",
        .kept_sql = "SELECT 1", // this fails in a transaction that has been aborted
        .facts_sql = "SELECT current_database(), 'main', 1",
        .columns_sql =
            "SELECT " DUCKDB_SCHEMA ", table_name, CASE WHEN table_oid IN (SELECT table_oid FROM "
            "duckdb_tables()) THEN 'table' ELSE 'view' END, column_name, data_type, "
            "CAST(NOT is_nullable AS INTEGER), column_default, CAST(table_oid IN (SELECT table_oid "
            "FROM "
            "duckdb_tables() WHERE contains(sql, 'GENERATED ALWAYS')) AND column_default IS NOT "
            "NULL "
            "AS INTEGER) FROM duckdb_columns()" DUCKDB_OURS
            " AND NOT internal ORDER BY 1, 2, column_index",
        .views_sql = "SELECT " DUCKDB_SCHEMA ", view_name, sql FROM duckdb_views()" DUCKDB_OURS
                     " AND NOT internal ORDER BY 1, 2",
        .keys_sql =
            "SELECT " DUCKDB_SCHEMA ", table_name, constraint_index, CAST(constraint_type = "
            "'PRIMARY KEY' AS INTEGER), name FROM " DUCKDB_CONSTRAINT_COLUMNS DUCKDB_OURS
            " AND constraint_type IN ('PRIMARY KEY', 'UNIQUE') ORDER BY 1, 2, 3, place",
        // A computed column's expression is listed as its default.
        .ties_sql =
            "SELECT " DUCKDB_SCHEMA ", table_name, column_name, column_default FROM "
            "duckdb_columns()" DUCKDB_OURS " AND column_default IS NOT NULL AND table_oid IN "
            "(SELECT table_oid FROM duckdb_tables() WHERE contains(sql, 'GENERATED ALWAYS')) "
            "UNION ALL SELECT " DUCKDB_SCHEMA ", table_name, NULL, expression FROM "
            "duckdb_constraints()" DUCKDB_OURS " AND constraint_type = 'CHECK' ORDER BY 1, 2, 3, 4",
        .extras_sql = DUCKDB_EXTRAS,
        .types = duckdb_types,
        .errors = duckdb_errors,
    },
    {
        .schemes = "datafusion datafusion+tls",
        .dialect = DIALECT_DATAFUSION,
        .adapter = ADBC_ADAPTER,
        .needs = ADBC_HEADER,
        .facts_sql = "SELECT " DATAFUSION_SETTING("default_catalog") " AS a, " DATAFUSION_SETTING(
            "default_schema") " AS b, 0 AS c",
        // A table's claim that a column is never NULL cannot be trusted.
        .columns_sql =
            "SELECT c.table_schema, c.table_name, CASE WHEN t.table_type = 'BASE TABLE' THEN "
            "'table' "
            "ELSE 'view' END AS kind, column_name, CASE WHEN data_type LIKE 'Timestamp(%\"%' THEN "
            "'Timestamp_zoned' ELSE data_type END AS type, 0 AS a, NULL AS b, 0 AS c FROM "
            "information_schema.columns AS c JOIN information_schema.tables AS t ON "
            "t.table_catalog = c.table_catalog AND t.table_schema = c.table_schema AND "
            "t.table_name = c.table_name" DATAFUSION_OURS("c") " ORDER BY 1, 2, ordinal_position",
        .views_sql = "SELECT table_schema, table_name, definition FROM information_schema.views AS "
                     "v" DATAFUSION_OURS("v") " ORDER BY 1, 2",
        .types = datafusion_types,
        .errors = datafusion_errors,
    },
    {
        .schemes = "sqlserver mssql",
        .dialect = DIALECT_SQLSERVER,
        .adapter = ODBC_ADAPTER,
        .needs = "unixODBC's development files",
        .setup = "SET QUOTED_IDENTIFIER, ANSI_NULLS, ANSI_WARNINGS, ANSI_PADDING, ARITHABORT, "
                 "CONCAT_NULL_YIELDS_NULL ON; SET NOCOUNT, XACT_ABORT, IMPLICIT_TRANSACTIONS, "
                 "NUMERIC_ROUNDABORT OFF; SET TEXTSIZE 2147483647; "
                 "SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
        .begin = "BEGIN TRANSACTION",
        .rollback = "IF @@TRANCOUNT > 0 ROLLBACK",
        .kept_sql = "SELECT @@TRANCOUNT",
        .snapshots_sql = "SELECT CAST(is_read_committed_snapshot_on AS INTEGER) FROM sys.databases "
                         "WHERE name = DB_NAME()",
        .facts_sql = "SELECT DB_NAME(), SCHEMA_NAME(), CASE WHEN N'a' = N'A' THEN 1 ELSE 0 END",
        // History, ledger and external tables hold copies of other tables' values.
        .columns_sql =
            "SELECT s.name, o.name, CASE WHEN t.temporal_type <> 1 AND t.ledger_type <> 1 AND "
            "t.is_external = 0 THEN 'table' ELSE 'view' END, c.name, "
            "CONCAT(TYPE_NAME(c.system_type_id), "
            "'(', c.precision, ',', c.scale, ')'), 1 - CAST(c.is_nullable AS INTEGER), "
            "REPLACE(OBJECT_DEFINITION(c.default_object_id), '(N''', '('''), CASE WHEN "
            "c.is_identity = 1 OR "
            "c.is_computed = 1 THEN 1 ELSE 0 END FROM sys.objects AS o JOIN sys.schemas AS s ON "
            "s.schema_id = o.schema_id JOIN sys.columns AS c ON c.object_id = o.object_id LEFT "
            "JOIN "
            "sys.tables AS t ON t.object_id = o.object_id WHERE o.type IN ('U', 'V') AND "
            "o.is_ms_shipped = 0 ORDER BY o.object_id, c.column_id",
        .keys_sql =
            "SELECT s.name, o.name, i.index_id, CAST(i.is_primary_key AS INTEGER), c.name FROM "
            "sys.indexes AS i "
            "JOIN sys.objects AS o ON o.object_id = i.object_id JOIN sys.schemas AS s ON "
            "s.schema_id = "
            "o.schema_id JOIN sys.index_columns AS k ON k.object_id = i.object_id AND k.index_id = "
            "i.index_id JOIN sys.columns AS c ON c.object_id = k.object_id AND c.column_id = "
            "k.column_id "
            "WHERE i.is_unique = 1 AND i.has_filter = 0 AND i.is_disabled = 0 AND k.key_ordinal > "
            "0 "
            "ORDER BY o.object_id, i.index_id, k.key_ordinal",
        .ties_sql = "SELECT s.name, o.name, c.name, c.definition FROM sys.computed_columns AS c "
                    "JOIN sys.objects AS o ON o.object_id = c.object_id "
                    "JOIN sys.schemas AS s ON s.schema_id = o.schema_id UNION ALL "
                    "SELECT s.name, o.name, NULL, k.definition FROM sys.check_constraints AS k "
                    "JOIN sys.objects AS o ON o.object_id = k.parent_object_id "
                    "JOIN sys.schemas AS s ON s.schema_id = o.schema_id",
        .extras_sql = SQLSERVER_EXTRAS,
        .fingerprint_sql = "SELECT COUNT(*), MAX(modify_date) FROM sys.objects",
        .types = sqlserver_types,
        .errors = sqlserver_errors,
    },
};

const Engine *engine_for_scheme(const char *scheme) {
    for (size_t i = 0; i < COUNT_OF(engines); i++)
        if (text_among(scheme, engines[i].schemes))
            return &engines[i];
    return NULL;
}

static const char *sqlstate_of(const Engine *engine, const char *message) {
    for (const EngineError *known = engine->errors; known->start; known++)
        if (text_starts_with(message, known->start) && strstr(message, known->part))
            return known->sqlstate;
    return "XX000";
}

// Returns PostgreSQL's message for a SQLSTATE. It quotes no values, so a client may still read it
// when the engine's own message is withheld.
static const char *message_for(const char *code) {
    static const char *const messages[][2] = {
        {"08006", "the connection to the engine failed"},
        {"21000", "more than one row returned by a subquery used as an expression"},
        {"22001", "value too long for its column"},
        {"22003", "numeric value out of range"},
        {"22012", "division by zero"},
        {"22P02", "invalid input syntax"},
        {"23502", "null value violates not-null constraint"},
        {"23503", "write violates foreign key constraint"},
        {"23505", "duplicate key value violates unique constraint"},
        {"23514", "new row violates check constraint"},
        {"25006", "cannot write to a read-only database"},
        {"28P01", "password authentication failed"},
        {"40001", "could not serialize access due to concurrent update"},
        {"40P01", "deadlock detected"},
        {"42501", "permission denied"},
        {"53200", "out of memory"},
    };
    for (size_t i = 0; i < COUNT_OF(messages); i++)
        if (text_equal(code, messages[i][0]))
            return messages[i][1];
    return "the engine reported an error";
}

void engine_translate_error(const Engine *engine, Error *error) {
    Error original = *error;
    // Keep only the first line. DuckDB goes on to quote the rewritten statement, which holds the
    // markers of every policy that could stop it.
    original.message[strcspn(original.message, "\n")] = '\0';
    const char *message = original.message, *code = original.sqlstate;
    if (text_equal(code, "XX000"))
        code = sqlstate_of(engine, message);
    const char *marker = strstr(message, "'pgweir:");
    error_clear(error);
    if (text_among(code, UNSUPPORTED " " DEFECT)) {
        error_refuse(error, "Write the statement in a simpler form.",
                     "%s cannot run this statement: %s", dialect_get(engine->dialect)->name,
                     text_equal(code, DEFECT) ? "its planner failed" : message);
        return;
    }
    if (marker && text_equal(code, "22P02"))
        error_set(error, code, "invalid input syntax for type boolean: \"%.*s\"",
                  (int)strcspn(marker + 1, "'"), marker + 1);
    else
        error_set(error, code, "%s", message_for(code));
    error_detail(error, "%s says: %s", dialect_get(engine->dialect)->name, message);
}
