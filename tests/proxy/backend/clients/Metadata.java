// Prints what pgjdbc's metadata says of a database. Its arguments: HOST:PORT/DATABASE USER PASSWORD
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;

public class Metadata {
    static void print(String label, ResultSet rows, String... columns) throws SQLException {
        while (rows.next()) {
            String line = label;
            for (String column : columns)
                line += "|" + rows.getString(column);
            System.out.println(line);
        }
    }

    public static void main(String[] arguments) throws Exception {
        String url = "jdbc:postgresql://" + arguments[0];
        try (Connection connection = DriverManager.getConnection(url, arguments[1], arguments[2])) {
            DatabaseMetaData data = connection.getMetaData();
            String[] key = {"PKTABLE_NAME", "PKCOLUMN_NAME", "FKTABLE_NAME", "FKCOLUMN_NAME", "KEY_SEQ", "FK_NAME", "PK_NAME"};
            print("schema", data.getSchemas(), "TABLE_SCHEM");
            print("table", data.getTables(null, "public", "%", null), "TABLE_NAME", "TABLE_TYPE", "REMARKS");
            print("column", data.getColumns(null, "public", "%", "%"), "TABLE_NAME", "COLUMN_NAME", "DATA_TYPE",
                  "TYPE_NAME", "COLUMN_SIZE", "DECIMAL_DIGITS", "IS_NULLABLE", "COLUMN_DEF", "ORDINAL_POSITION");
            for (String table : new String[] {"shelves", "books"}) {
                print("primary", data.getPrimaryKeys(null, "public", table), "COLUMN_NAME", "KEY_SEQ", "PK_NAME");
                print("imported", data.getImportedKeys(null, "public", table), key);
                print("exported", data.getExportedKeys(null, "public", table), key);
                print("index", data.getIndexInfo(null, "public", table, false, true), "INDEX_NAME", "NON_UNIQUE",
                      "ORDINAL_POSITION", "COLUMN_NAME", "ASC_OR_DESC");
                print("best", data.getBestRowIdentifier(null, "public", table, 0, true), "COLUMN_NAME");
                print("grant", data.getTablePrivileges(null, "public", table), "PRIVILEGE");
                data.getColumnPrivileges(null, "public", table, "%");
            }
            print("function", data.getFunctions(null, "public", "%"), "FUNCTION_NAME");
            print("procedure", data.getProcedures(null, "public", "%"), "PROCEDURE_NAME");
            print("type", data.getUDTs(null, "public", "%", null), "TYPE_NAME");
            data.getTypeInfo();
            data.getCatalogs();
            System.out.println(data.getSQLKeywords().contains("ilike") + " " + data.getMaxTableNameLength() + " "
                               + data.getMaxColumnsInIndex() + " " + data.getDefaultTransactionIsolation());
            ResultSetMetaData result = connection.createStatement().executeQuery("TABLE books").getMetaData();
            System.out.println(result.getColumnName(1) + " " + result.getColumnTypeName(1));
        }
    }
}
