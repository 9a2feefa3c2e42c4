// Describes each engine: its abilities, its names for types, and how it writes strings and tables.
#include "sql/dialect/common/translation.h"

#include "base/text.h"

#include <string.h>

enum {
    LIKE_POSTGRES = ABILITY_BOOLEANS | ABILITY_CTES | ABILITY_SUBQUERIES | ABILITY_LATERAL |
                    ABILITY_SET_OPS | ABILITY_EXACT_TEXT | ABILITY_NULLS_ORDER | ABILITY_WRITES |
                    ABILITY_RETURNING | ABILITY_UPSERT | ABILITY_GROUPING_SETS
};

// The last text is the fence. DataFusion drops OFFSET 0, so it gets a huge limit instead, as SQL
// Server does: neither engine moves a condition below a limit.
static const Dialect dialects[] = {
    {DIALECT_DUCKDB, "DuckDB", LIKE_POSTGRES | ABILITY_TEMPORARY_TABLES, .fence = " OFFSET 0"},
    {DIALECT_DATAFUSION, "DataFusion", ABILITY_BOOLEANS | ABILITY_EXACT_TEXT | ABILITY_NULLS_ORDER,
     .fence = " LIMIT 1000000000000000"},
    {DIALECT_SQLSERVER, "SQL Server", ABILITY_SUBQUERIES | ABILITY_WRITES | ABILITY_SAVEPOINTS,
     .fence = " OFFSET 0 ROWS FETCH NEXT 9223372036854775807 ROWS ONLY"},
    {DIALECT_UMBRA, "Umbra", LIKE_POSTGRES | ABILITY_NATIVE | ABILITY_SAVEPOINTS,
     .fence = " OFFSET 0"},
};

const Dialect *dialect_get(DialectId id) {
    return &dialects[id];
}

static const struct {
    const char *type, *names[COUNT_OF(dialects)];
} type_names[] = {
    {"bool", {"BOOLEAN", "BOOLEAN", "BIT", "BOOLEAN"}},
    {"int2", {"SMALLINT", "SMALLINT", "SMALLINT", "SMALLINT"}},
    {"int4", {"INTEGER", "INTEGER", "INTEGER", "INTEGER"}},
    {"int8", {"BIGINT", "BIGINT", "BIGINT", "BIGINT"}},
    {"float4", {"REAL", "REAL", "REAL", "REAL"}},
    {"float8", {"DOUBLE", "DOUBLE", "FLOAT", "DOUBLE PRECISION"}},
    {"numeric", {"DECIMAL(38,10)", "DECIMAL(38,10)", "DECIMAL(38,10)", "DECIMAL(38,10)"}},
    {"text varchar name", {"VARCHAR", "VARCHAR", "NVARCHAR(MAX)", "TEXT"}},
    {"bpchar", {NULL, NULL, NULL, "TEXT"}},
    {"bytea", {"BLOB", "BYTEA", "VARBINARY(MAX)", "BYTEA"}},
    {"date", {"DATE", "DATE", "DATE", "DATE"}},
    {"time", {"TIME", "TIME", "TIME(6)", "TIME"}},
    {"timestamp", {"TIMESTAMP", "TIMESTAMP(6)", "DATETIME2(6)", "TIMESTAMP"}},
    {"timestamptz",
     {"TIMESTAMPTZ", "TIMESTAMP(6) WITH TIME ZONE", "DATETIMEOFFSET(6)", "TIMESTAMPTZ"}},
    {"interval", {"INTERVAL", "INTERVAL", NULL, "INTERVAL"}},
    {"uuid", {"UUID", "VARCHAR", "UNIQUEIDENTIFIER", "UUID"}},
};

static bool is_digits(const char *text) {
    return *text && !text[strspn(text, "0123456789")];
}

static const char *with_modifiers(Arena *arena, const char *name, Vec modifiers) {
    const char *first = modifiers.items[0];
    const char *second = modifiers.count > 1 ? modifiers.items[1] : NULL;
    if (!is_digits(first) || (second && !is_digits(second)))
        return NULL;
    return arena_printf(arena, "%s(%s%s%s)", name, first, second ? "," : "", second ? second : "");
}

static const char *element_name(Arena *arena, const Dialect *dialect, const Type *type) {
    if (type->modifiers.count && text_equal(type->name, "numeric")) {
        Vec both = type->modifiers.count > 1 ? type->modifiers
                                             : VEC_OF(arena, type->modifiers.items[0], "0");
        return with_modifiers(arena, "DECIMAL", both);
    }
    if (type->modifiers.count && text_among(type->name, "varchar bpchar") &&
        dialect_can(dialect, ABILITY_NATIVE))
        return with_modifiers(arena, type->name[0] == 'v' ? "VARCHAR" : "CHAR", type->modifiers);
    for (size_t i = 0; i < COUNT_OF(type_names); i++)
        if (text_among(type->name, type_names[i].type))
            return type_names[i].names[dialect->id];
    return NULL;
}

const char *dialect_type_name(Arena *arena, const Dialect *dialect, const Type *type) {
    if (type->schema && !text_equal(type->schema, "pg_catalog"))
        return NULL;
    const char *name = element_name(arena, dialect, type);
    if (!name || !type->array)
        return name;
    return dialect->id == DIALECT_SQLSERVER ? NULL : arena_printf(arena, "%s[]", name);
}

// T-SQL drops a backslash and the line break after it, so such a string is written in two parts.
static void add_tsql_string(Buf *out, const char *text) {
    buf_add_text(out, "(N'");
    for (const char *c = text; *c; c++) {
        buf_add(out, *c == '\'' ? "''" : c, *c == '\'' ? 2 : 1);
        if (*c == '\\' && (c[1] == '\n' || c[1] == '\r'))
            buf_add_text(out, "' + CAST(N'' AS NVARCHAR(MAX)) + N'");
    }
    buf_add_text(out, "')");
}

void dialect_add_string(const Dialect *dialect, Buf *out, const char *text) {
    if (dialect->id == DIALECT_SQLSERVER)
        add_tsql_string(out, text);
    else
        buf_add_quoted(out, text, '\'');
}

const char *dialect_table_name(const Translation *translation, const char *schema,
                               const char *name) {
    Buf out = {0};
    const char *own = translation->schemas ? map_get(translation->schemas, schema) : NULL;
    if (own)
        buf_add_text(&out, own);
    else
        buf_add_quoted(&out, schema, '"');
    buf_add_char(&out, '.');
    buf_add_quoted(&out, name, '"');
    return buf_finish(&out, translation->arena);
}

const Relation *dialect_find_relation(const Catalog *catalog, const char *schema,
                                      const char *name) {
    static const char *const path[] = {"pg_temp", "pg_catalog", "public"};
    if (schema)
        return catalog_relation(catalog, schema, name);
    const Relation *found = NULL;
    for (size_t i = 0; i < COUNT_OF(path) && !found; i++)
        found = catalog_relation(catalog, path[i], name);
    return found;
}

bool dialect_refuse(const Translation *translation, const char *format, ...) {
    va_list args;
    va_start(args, format);
    const char *construct = arena_vprintf(translation->arena, format, args);
    va_end(args);
    return error_refuse(translation->error, "Write the statement without it.",
                        "%s is not supported on %s", construct, translation->dialect->name);
}
