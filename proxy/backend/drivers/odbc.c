// The Adapter for SQL Server. It calls Microsoft's driver or FreeTDS through unixODBC. Text is
// exchanged as UTF-16, which does not depend on the locale or on the driver's settings.
#include "proxy/backend/drivers/adapter.h"

#include "base/memory.h"
#include "base/text.h"

#include <iconv.h>
#include <sql.h>
#include <sqlext.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    CHUNK_BYTES = 8192
};

struct AdapterDatabase {
    const Url *url;
    SQLHENV environment;
};

struct AdapterConnection {
    SQLHDBC handle;
    SQLHSTMT statement;
    iconv_t to_wide, from_wide;
    Buf binary; // for each column of the result, whether it holds bytes
    Buf cell;
};

static bool recode(iconv_t converter, const char *bytes, size_t length, Buf *out) {
    size_t room = length * 2 + 2;
    char *end = buf_reserve(out, room);
    bool ok = !length || iconv(converter, (char **)&bytes, &length, &end, &room) != (size_t)-1;
    buf_resize(out, (size_t)(end - out->data));
    return ok;
}

// Turns a failed call into an error with the message "NUMBER: text". The bracketed names of the
// drivers that passed it on are dropped. Records of class 01 are skipped, being only warnings.
static bool check(SQLRETURN status, SQLSMALLINT kind, SQLHANDLE handle, Error *error) {
    if (SQL_SUCCEEDED(status) || status == SQL_NO_DATA)
        return true;
    SQLCHAR state[6] = "", message[ERROR_TEXT_SIZE] = "the driver failed";
    SQLINTEGER number = 0;
    for (SQLSMALLINT record = 1; SQL_SUCCEEDED(
             SQLGetDiagRec(kind, handle, record, state, &number, message, sizeof message, NULL));
         record++)
        if (!text_starts_with((char *)state, "01"))
            break;
    const char *text = (char *)message;
    while (*text == '[' && strchr(text, ']'))
        text = strchr(text, ']') + 1;
    const char *code = number == 18456 || text_equal((char *)state, "28000") ? "28P01"
                       : text_starts_with((char *)state, "08")               ? "08006"
                                                                             : "XX000";
    return error_set(error, code, "%d: %s", (int)number, text);
}

static void odbc_close(AdapterDatabase *self) {
    SQLFreeHandle(SQL_HANDLE_ENV, self->environment);
    free(self);
}

static AdapterDatabase *odbc_open(const Url *url, Error *error) {
    SQLHENV environment;
    if (!SQL_SUCCEEDED(SQLAllocHandle(SQL_HANDLE_ENV, SQL_NULL_HANDLE, &environment))) {
        error_set(error, SQLSTATE_CONFIG, "cannot start the ODBC driver manager");
        return NULL;
    }
    SQLSetEnvAttr(environment, SQL_ATTR_ODBC_VERSION, (SQLPOINTER)SQL_OV_ODBC3, 0);
    AdapterDatabase *self = memory_alloc(sizeof *self);
    *self = (AdapterDatabase){url, environment};
    return self;
}

// Whether a value can be put in a connection string safely. Values go between braces, but drivers
// differ on how to escape a closing brace there. So a value with one goes without braces, and must
// then have no semicolon, nor start with an opening brace or a blank.
static bool is_quotable(const char *value) {
    return !value || !strchr(value, '}') || (!strchr(value, ';') && !strchr("{ ", *value));
}

static void add_attribute(Buf *out, const char *name, const char *value) {
    if (value)
        buf_printf(out, strchr(value, '}') ? "%s=%s;" : "%s={%s};", name, value);
}

static const char *installed_driver(SQLHENV environment) {
    SQLCHAR name[256];
    for (SQLUSMALLINT way = SQL_FETCH_FIRST;
         SQL_SUCCEEDED(SQLDrivers(environment, way, name, sizeof name, NULL, NULL, 0, NULL));
         way = SQL_FETCH_NEXT)
        if (text_equal((char *)name, "ODBC Driver 18 for SQL Server"))
            return "ODBC Driver 18 for SQL Server";
    return "FreeTDS";
}

static void describe_connection(Buf *out, const AdapterDatabase *database, const char *user,
                                const char *password) {
    const Url *url = database->url;
    add_attribute(out, "DRIVER",
                  url_option(url, "driver", installed_driver(database->environment)));
    buf_printf(out, "SERVER=%s,%s;APP=pgweir;", url->host ? url->host : "localhost",
               url->port ? url->port : "1433");
    add_attribute(out, "DATABASE", url->path && url->path[1] ? url->path + 1 : NULL);
    VEC_EACH (const UrlOption, option, url->options)
        if (strcasecmp(option->name, "driver") != 0)
            add_attribute(out, option->name, option->value);
    add_attribute(out, "UID", user);
    add_attribute(out, "PWD", password);
}

static void odbc_finish(AdapterConnection *self) {
    SQLFreeStmt(self->statement, SQL_CLOSE);
}

static void odbc_disconnect(AdapterConnection *self) {
    if (self->statement) {
        SQLFreeHandle(SQL_HANDLE_STMT, self->statement);
        SQLDisconnect(self->handle);
    }
    SQLFreeHandle(SQL_HANDLE_DBC, self->handle);
    iconv_close(self->to_wide);
    iconv_close(self->from_wide);
    buf_free(&self->binary);
    buf_free(&self->cell);
    free(self);
}

static AdapterConnection *odbc_connect(AdapterDatabase *database, const char *user,
                                       const char *password, Error *error) {
    // A client's user name or password must not be able to add an attribute.
    if (!is_quotable(user) || !is_quotable(password)) {
        error_set(error, "28P01", "a user name or password may not hold both ; and }");
        return NULL;
    }
    AdapterConnection *self = memory_alloc(sizeof *self);
    self->to_wide = iconv_open("UTF-16LE", "UTF-8");
    self->from_wide = iconv_open("UTF-8", "UTF-16LE");
    SQLAllocHandle(SQL_HANDLE_DBC, database->environment, &self->handle);
    SQLSetConnectAttr(self->handle, SQL_ATTR_LOGIN_TIMEOUT, (SQLPOINTER)5, 0);
    Buf text = {0};
    describe_connection(&text, database, user, password);
    recode(self->to_wide, text.data, text.length, &self->cell);
    buf_add_char(&self->cell, '\0');
    buf_free(&text);
    SQLRETURN status = SQLDriverConnectW(self->handle, NULL, (SQLWCHAR *)self->cell.data, SQL_NTS,
                                         NULL, 0, NULL, SQL_DRIVER_NOPROMPT);
    if (check(status, SQL_HANDLE_DBC, self->handle, error) &&
        check(SQLAllocHandle(SQL_HANDLE_STMT, self->handle, &self->statement), SQL_HANDLE_DBC,
              self->handle, error)) {
        SQLSetStmtAttr(self->statement, SQL_ATTR_NOSCAN, (SQLPOINTER)SQL_NOSCAN_ON, 0);
        return self;
    }
    odbc_disconnect(self);
    return NULL;
}

static bool check_statement(AdapterConnection *self, SQLRETURN status, Error *error) {
    return check(status, SQL_HANDLE_STMT, self->statement, error);
}

static void note_columns(AdapterConnection *self) {
    SQLSMALLINT count = 0;
    SQLNumResultCols(self->statement, &count);
    buf_resize(&self->binary, 0);
    for (SQLUSMALLINT column = 1; column <= count; column++) {
        SQLSMALLINT type = 0;
        SQLDescribeCol(self->statement, column, NULL, 0, NULL, &type, NULL, NULL, NULL);
        buf_add_char(&self->binary, (char)(type == SQL_BINARY || type == SQL_VARBINARY ||
                                           type == SQL_LONGVARBINARY));
    }
}

// Reads all remaining results, and keeps the last row count. A trigger's counts come before the
// statement's own, and an error may follow any of them.
static bool read_count(AdapterConnection *self, int64_t *count, Error *error) {
    SQLRETURN status;
    *count = 0;
    do {
        SQLLEN rows = -1;
        SQLRowCount(self->statement, &rows);
        *count = rows < 0 ? *count : rows;
        status = SQLMoreResults(self->statement);
    } while (SQL_SUCCEEDED(status));
    return check_statement(self, status, error);
}

static bool odbc_execute(AdapterConnection *self, const char *sql, int64_t *count, Error *error) {
    odbc_finish(self);
    buf_resize(&self->cell, 0);
    if (!recode(self->to_wide, sql, strlen(sql), &self->cell))
        return error_set(error, "22021", "invalid byte sequence for encoding \"UTF8\"");
    SQLRETURN status = SQLExecDirectW(self->statement, (SQLWCHAR *)self->cell.data,
                                      (SQLINTEGER)(self->cell.length / 2));
    if (!check_statement(self, status, error))
        return false;
    note_columns(self);
    return !count || read_count(self, count, error);
}

// Reads one value of the current row into `cell`. Returns false for a NULL, or on error.
static bool read_cell(AdapterConnection *self, SQLUSMALLINT column, bool binary, Error *error) {
    SQLLEN room = CHUNK_BYTES - (binary ? 0 : (SQLLEN)sizeof(SQLWCHAR)), left;
    buf_resize(&self->cell, 0);
    do {
        left = 0;
        SQLRETURN status = SQLGetData(self->statement, column, binary ? SQL_C_BINARY : SQL_C_WCHAR,
                                      buf_reserve(&self->cell, CHUNK_BYTES), CHUNK_BYTES, &left);
        if (!check_statement(self, status, error) || left == SQL_NULL_DATA)
            return false;
        left = left == SQL_NO_TOTAL ? room + 1 : left;
        buf_resize(&self->cell, self->cell.length + (size_t)(left < room ? left : room));
    } while (left > room);
    return true;
}

static bool add_cell(AdapterConnection *self, bool binary, Buf *row, Error *error) {
    size_t start = row->length;
    if (binary) {
        buf_add_text(row, "\\x");
        buf_add_hex(row, self->cell.data, self->cell.length);
    } else if (!recode(self->from_wide, self->cell.data, self->cell.length, row) ||
               strlen(row->data + start) != row->length - start) {
        return error_set(error, "22021", "a string has no form in PostgreSQL");
    }
    buf_add_char(row, '\0');
    return true;
}

// An error that ends a result may be reported only after its last row.
static bool odbc_next(AdapterConnection *self, Buf *row, Error *error) {
    SQLRETURN status = SQLFetch(self->statement);
    if (status == SQL_NO_DATA) {
        read_count(self, &(int64_t){0}, error);
        return false;
    }
    check_statement(self, status, error);
    for (size_t i = 0; i < self->binary.length && !error_is_set(error); i++) {
        bool present = read_cell(self, (SQLUSMALLINT)(i + 1), self->binary.data[i], error);
        buf_add_char(row, (char)present);
        if (present)
            add_cell(self, self->binary.data[i], row, error);
    }
    return !error_is_set(error);
}

static void odbc_cancel(AdapterConnection *self) {
    SQLCancel(self->statement);
}

const Adapter odbc_adapter = {odbc_open,    odbc_close, odbc_connect, odbc_disconnect,
                              odbc_execute, odbc_next,  odbc_finish,  odbc_cancel};
