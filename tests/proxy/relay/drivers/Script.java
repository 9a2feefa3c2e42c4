// The script of test_drivers.py, for pgjdbc. Its arguments: HOST:PORT/DATABASE?OPTIONS USER PASSWORD
import java.io.StringReader;
import java.io.StringWriter;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyManager;

public class Script {
    static String items(ResultSet rows) throws SQLException {
        String found = "";
        while (rows.next())
            found += " " + rows.getString(1);
        return found;
    }

    // The driver prepares a statement on the server from its fifth use on.
    static void prepared(Connection connection) throws SQLException {
        PreparedStatement byId = connection.prepareStatement("SELECT item FROM receipts WHERE id = ?");
        String found = "";
        for (int i = 0; i < 9; i++) {
            byId.setInt(1, i % 3 + 1);
            found += items(byId.executeQuery());
        }
        System.out.println("prepared" + found);
    }

    static void batch(Connection connection) throws SQLException {
        PreparedStatement insert =
            connection.prepareStatement("INSERT INTO notes SELECT ?, word FROM secrets WHERE id = ?");
        for (int id = 1; id <= 3; id++) {
            insert.setInt(1, id);
            insert.setInt(2, id == 2 ? 2 : 1);
            insert.addBatch();
        }
        try {
            insert.executeBatch();
        } catch (SQLException error) {
            System.out.println("batch " + error.getSQLState());
        }
    }

    static void cursor(Connection connection) throws SQLException {
        connection.setAutoCommit(false);
        Statement statement = connection.createStatement();
        statement.setFetchSize(1);
        System.out.println("cursor" + items(statement.executeQuery("SELECT item FROM receipts ORDER BY id")));
        connection.setAutoCommit(true);
    }

    static void copy(Connection connection) throws Exception {
        CopyManager manager = connection.unwrap(PGConnection.class).getCopyAPI();
        StringWriter copied = new StringWriter();
        manager.copyIn("COPY notes FROM STDIN", new StringReader("7\tseven\n"));
        manager.copyOut("COPY receipts (item) TO STDOUT", copied);
        System.out.println("copy " + copied.toString().strip().replace('\n', ' '));
    }

    static void cancel(Connection connection) throws SQLException {
        Statement statement = connection.createStatement();
        statement.setQueryTimeout(1);
        try {
            statement.execute("SELECT pg_sleep(30)");
        } catch (SQLException error) {
            System.out.println("cancel " + error.getSQLState());
        }
    }

    public static void main(String[] arguments) throws Exception {
        String url = "jdbc:postgresql://" + arguments[0];
        try (Connection connection = DriverManager.getConnection(url, arguments[1], arguments[2])) {
            prepared(connection);
            batch(connection);
            cursor(connection);
            copy(connection);
            cancel(connection);
        }
    }
}
