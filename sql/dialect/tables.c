// Translates CREATE TABLE and DROP TABLE into the engine's SQL.
#include "sql/dialect/dialect.h"

#include "base/text.h"
#include "sql/dialect/typing/oids.h"
#include "sql/parse/utility.h"

#include <string.h>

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

static void add_column(Translation *t, Buf *sql, const ColumnDefinition *column) {
    const char *type = dialect_type_name(t->arena, t->dialect, column->type);
    int length = type_is(column->type, "varchar") ? oids_modifier(column->type, 0) : -1;
    if (!type || column->type->array)
        dialect_refuse(t, "a column of the type %s%s", column->type->name,
                       column->type->array ? "[]" : "");
    check_name(t, column->name);
    buf_add_quoted(sql, column->name, '"');
    if (length > 0 && t->dialect->id == DIALECT_SQLSERVER)
        buf_printf(sql, " NVARCHAR(%d)", length);
    else
        buf_printf(sql, " %s", type ? type : "");
    buf_add_text(sql, column->not_null ? " NOT NULL" : "");
    const char *value = column->default_value
                            ? dialect_translate_default(t, column->default_value, column->type)
                            : NULL;
    if (value)
        buf_printf(sql, " DEFAULT (%s)", value);
    if (length > 0 && t->dialect->id == DIALECT_DUCKDB) { // DuckDB does not enforce varchar(n)
        buf_add_text(sql, " CHECK (length(");
        buf_add_quoted(sql, column->name, '"');
        buf_printf(sql, ") <= %d)", length);
    }
}

static const char *create_table(Translation *t, const Utility *utility) {
    Buf sql = {0};
    buf_printf(&sql, "CREATE %sTABLE %s (", t->temporary ? "TEMPORARY " : "", t->into);
    VEC_EACH (const ColumnDefinition, column, utility->columns) {
        buf_add_text(&sql, column_at ? ", " : "");
        add_column(t, &sql, column);
    }
    VEC_EACH (const KeyDefinition, key, utility->keys) {
        buf_add_text(&sql, key->primary ? ", PRIMARY KEY " : ", UNIQUE ");
        VEC_EACH (const char, column, key->columns) {
            buf_add_text(&sql, column_at ? ", " : "(");
            buf_add_quoted(&sql, column, '"');
        }
        buf_add_char(&sql, ')');
    }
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
