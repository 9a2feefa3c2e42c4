// Translates CREATE TABLE and DROP TABLE into the engine's SQL.
#include "sql/dialect/dialect.h"

#include "base/text.h"
#include "sql/dialect/typing/oids.h"
#include "sql/parse/utility.h"

#include <string.h>

// SQL Server's limits, in UTF-16 code units.
enum {
    MAX_NVARCHAR = 4000,
    MAX_KEY_NVARCHAR = 450,
};

// Refuses a name for a new table or column if it would come back changed when the engine's catalog
// is next read.
static void check_name(const Translation *t, const char *name) {
    if (t->folds && !text_equal(name, text_lower(t->arena, name)))
        dialect_refuse(t, "a name with capital letters");
    if (*name == '#' || name[strlen(name) - 1] == ' ')
        dialect_refuse(t, "a name that starts with # or ends in a space");
}

static const char *drop_tables(Translation *t, const Utility *utility) {
    Buf sql = {0};
    VEC_EACH (const Range, name, utility->tables) {
        const Relation *table = dialect_find_relation(t->catalog, name->schema, name->name);
        if (table && table->kind == RELATION_TABLE)
            buf_printf(&sql, "%s%s",
                       !sql.length                        ? "DROP TABLE "
                       : t->dialect->id == DIALECT_DUCKDB ? "; DROP TABLE "
                                                          : ", ",
                       dialect_table_name(t, table->schema, table->name));
        else if (table)
            error_set(t->error, "42809", "\"%s\" is not a table", name->name);
        else if (!utility->lenient)
            error_set(t->error, "42P01", "table \"%s\" does not exist", name->name);
    }
    return buf_finish(&sql, t->arena);
}

static bool is_in_key(const Utility *utility, const char *column, bool primary) {
    VEC_EACH (const KeyDefinition, key, utility->keys)
        if ((key->primary || !primary) && vec_find_text(key->columns, column) >= 0)
            return true;
    return false;
}

// SQL Server has no key on a MAX type, and in its usual collation a key takes 'a' for 'A'.
static const char *sqlserver_type(Translation *t, const Type *type, int length, bool in_key) {
    if (in_key && type_is(type, "bytea"))
        return arena_printf(t->arena, "VARBINARY(%d)", 2 * MAX_KEY_NVARCHAR);
    bool bounded = length > 0 && length <= MAX_NVARCHAR;
    if (!type_is(type, "text varchar name") || !(bounded || in_key))
        return dialect_type_name(t->arena, t->dialect, type);
    return arena_printf(t->arena, "NVARCHAR(%d)%s", bounded ? length : MAX_KEY_NVARCHAR,
                        in_key ? DIALECT_BINARY_COLLATION : "");
}

static void add_column(Translation *t, Buf *sql, const ColumnDefinition *column, bool in_key) {
    bool tsql = t->dialect->id == DIALECT_SQLSERVER;
    const char *type = dialect_type_name(t->arena, t->dialect, column->type);
    int length = type_is(column->type, "varchar") ? oids_modifier(column->type, 0) : -1;
    if (!type || column->type->array)
        dialect_refuse(t, "a column of the type %s%s", column->type->name,
                       column->type->array ? "[]" : "");
    check_name(t, column->name);
    buf_add_quoted(sql, column->name, '"');
    if (type && tsql)
        type = sqlserver_type(t, column->type, length, in_key);
    buf_printf(sql, " %s", type ? type : "");
    buf_add_text(sql, column->not_null ? " NOT NULL" : "");
    const char *value = column->default_value
                            ? dialect_translate_default(t, column->default_value, column->type)
                            : NULL;
    if (value)
        buf_printf(sql, " DEFAULT (%s)", value);
    // DuckDB does not enforce varchar(n), and SQL Server has no such type for a large n.
    if (tsql ? length > MAX_NVARCHAR : length > 0 && t->dialect->id == DIALECT_DUCKDB) {
        buf_add_text(sql, tsql ? " CHECK (LEN(" : " CHECK (length(");
        buf_add_quoted(sql, column->name, '"');
        buf_printf(sql, ") <= %d)", length);
    }
}

// Builds the condition that none of a key's columns is NULL, or "" if none can be.
static const char *none_is_null(Translation *t, const Utility *utility, const KeyDefinition *key) {
    Buf sql = {0};
    VEC_EACH (const ColumnDefinition, column, utility->columns) {
        if (column->not_null || vec_find_text(key->columns, column->name) < 0 ||
            is_in_key(utility, column->name, true))
            continue;
        buf_add_text(&sql, sql.length ? " AND " : " WHERE ");
        buf_add_quoted(&sql, column->name, '"');
        buf_add_text(&sql, " IS NOT NULL");
    }
    return buf_finish(&sql, t->arena);
}

// Under SQL Server's UNIQUE two NULLs conflict, so there the key leaves them out:
//
//     UNIQUE (code)
//     INDEX unique_1 UNIQUE (code) WHERE code IS NOT NULL
static void add_key(Translation *t, Buf *sql, const Utility *utility, int number) {
    const KeyDefinition *key = utility->keys.items[number];
    const char *filter = t->dialect->id == DIALECT_SQLSERVER ? none_is_null(t, utility, key) : "";
    if (*filter)
        buf_printf(sql, ", INDEX unique_%d UNIQUE ", number + 1);
    else
        buf_add_text(sql, key->primary ? ", PRIMARY KEY " : ", UNIQUE ");
    VEC_EACH (const char, column, key->columns) {
        buf_add_text(sql, column_at ? ", " : "(");
        buf_add_quoted(sql, column, '"');
    }
    buf_printf(sql, ")%s", filter);
}

static const char *create_table(Translation *t, const Utility *utility) {
    Buf sql = {0};
    buf_printf(&sql, "CREATE %sTABLE %s (", t->temporary ? "TEMPORARY " : "", t->into);
    VEC_EACH (const ColumnDefinition, column, utility->columns) {
        buf_add_text(&sql, column_at ? ", " : "");
        add_column(t, &sql, column, is_in_key(utility, column->name, false));
    }
    for (int i = 0; i < utility->keys.count; i++)
        add_key(t, &sql, utility, i);
    buf_add_char(&sql, ')');
    return buf_finish(&sql, t->arena);
}

static const char *create_table_as(Translation *t, const Utility *utility) {
    Vec given = utility->columns, names = {0};
    if (given.count > t->columns.count)
        error_set(t->error, SQLSTATE_SYNTAX, "too many column names were specified");
    VEC_EACH (Column, column, t->columns) {
        if (column_at < given.count)
            column->name = ((ColumnDefinition *)given.items[column_at])->name;
        if (vec_find_text(names, column->name) >= 0)
            error_set(t->error, "42701", "column \"%s\" specified more than once", column->name);
        vec_push(t->arena, &names, column->name);
        check_name(t, column->name);
    }
    return error_is_set(t->error) ? NULL : dialect_translate(t, utility->query);
}

// Translates either form of CREATE TABLE. A temporary table may not take the name of another table:
// the rewriter does not see it, and would take it for the other one.
static const char *create(Translation *t, const Utility *utility) {
    const Range *name = utility->tables.items[0];
    t->temporary = utility->temporary || text_equal(name->schema, "pg_temp");
    const char *schema = t->temporary ? "pg_temp" : name->schema ? name->schema : "public";
    if (t->temporary && !dialect_can(t->dialect, ABILITY_TEMPORARY_TABLES))
        dialect_refuse(t, "a temporary table");
    if (text_among(schema, "pg_catalog information_schema") ||
        (t->schemas && !map_get(t->schemas, schema)))
        error_set(t->error, "3F000", "schema \"%s\" does not exist", schema);
    check_name(t, name->name);
    if (dialect_find_relation(t->catalog, t->temporary ? NULL : schema, name->name)) {
        if (!utility->lenient)
            error_set(t->error, "42P07", "relation \"%s\" already exists", name->name);
        return "";
    }
    t->into = dialect_table_name(t, schema, name->name);
    return utility->query ? create_table_as(t, utility) : create_table(t, utility);
}

const char *dialect_translate_tables(Translation *t, const Utility *utility) {
    const char *sql = NULL;
    if (!dialect_can(t->dialect, ABILITY_WRITES))
        dialect_refuse(t, "creating or dropping a table");
    else if (utility->kind == UTILITY_DROP_TABLE)
        sql = drop_tables(t, utility);
    else
        sql = create(t, utility);
    if (!sql || error_is_set(t->error))
        return NULL;
    // A relayed engine answers the client itself, so it needs a statement even when there is
    // nothing to do. This one has no effect, because no table has that name.
    return !*sql && dialect_can(t->dialect, ABILITY_NATIVE) ? "DROP TABLE IF EXISTS pg_catalog.none"
                                                            : sql;
}
