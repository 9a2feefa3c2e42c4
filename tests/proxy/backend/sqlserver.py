"""A stand-in for SQL Server: it speaks TDS to a real ODBC driver, has sqlglot read the T-SQL, and
runs that on PostgreSQL. Like the real one it has no boolean values, takes WITH only at the top,
ignores case in a column's text, keeps an isolation level, and ends a transaction on a failed
conversion. Its optimizer, its trailing spaces and its emoji are PostgreSQL's.

$TEST_ODBC_DRIVER=microsoft picks Microsoft's driver in place of FreeTDS. Every batch is saved in
the folder $TEST_TSQL_BATCHES, if that is set."""

import contextlib
import importlib.util
import json
import os
import re
import socketserver
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg
import sqlglot
from sqlglot import exp
from sqlglot.dialects.tsql import TSQL

from harness.client import Endpoint
from harness.system import HOST, free_port, is_listening, wait_for
from proxy.backend import tds

USER, PASSWORD = "agent", "Pa55;word"
NUMBERS = {
    "21000": 512,
    "22001": 2628,
    "22003": 8115,
    "22012": 8134,
    "22P02": 245,
    "23502": 515,
    "23505": 2627,
    "23514": 547,
    "40001": 3960,
    "40P01": 1205,
    "42P01": 208,
}
TYPES = {
    "bit": "tsql_bit",
    "float": "float8",
    "datetimeoffset": "timestamptz",
    "datetime2": "timestamp",
    "varbinary": "bytea",
    "uniqueidentifier": "uuid",
}
# Text that sqlglot would misread, or put wrongly for PostgreSQL.
BEFORE = [
    (r"COLLATE Latin1_General_100_(BIN2|CS_AS_SC)", 'COLLATE "C"'),
    (r"SCHEMA_NAME\(\)", "'dbo'"),
    (r"\bVARP\(", "var_pop("),
    (r"\bVAR\(", "var_samp("),
    (r"NCHAR\(", "chr("),
    (r"CONVERT\(NVARCHAR\(64\), HASHBYTES\('SHA2_256', ", "public.hash_in_hex(("),
    (r"\bLEN\(", "public.len("),
    (r"\bround\(", "public_round("),
    (r" OPTION \(MAXRECURSION 0\)$| WITH \(UPDLOCK(, HOLDLOCK)?\)", ""),
    (r"CONVERT\(VARCHAR\(MAX\), ", "public.to_hex("),
    (r"CONVERT\(VARBINARY\(MAX\), ", "public.from_hex("),
    (r"\b(left|right)\(", r"public.\1_end("),
    (r"\bunicode\(", "ascii("),
    (r", INDEX unique_\d+ UNIQUE (\(.*?\)) WHERE( (AND )?\"\w+\" IS NOT NULL)+", r", UNIQUE \1"),
    (r"\b0x([0-9a-f]*)", r"decode('\1', 'hex')"),
    (r"\bFLOAT\b", "DOUBLE PRECISION"),
    (r"NVARCHAR\(MAX\)", "TEXT"),
    (r"\b(BIT|DATETIMEOFFSET|DATETIME2|VARBINARY|UNIQUEIDENTIFIER)\b(\(\w+\))?", r"T_\1"),
    (r"\bN'a' = N'A'", "1 = 1"),
    (r"AS s\b(?<=\) AS s)", "AS s(value)"),
]
ENDS_TRANSACTION = {"22P02", "40001", "40P01"}
LEVELS = {"SNAPSHOT": "REPEATABLE READ", "REPEATABLE READ": "READ COMMITTED"}  # it has phantoms
SAVING = threading.Lock()


def _check(tree: exp.Expression) -> None:
    """Reject what sqlglot reads as T-SQL though SQL Server would not."""
    for node in tree.walk():
        if isinstance(node, exp.Boolean | exp.Limit | exp.Filter):
            raise sqlglot.ParseError(f"Incorrect syntax near '{node}'")
        is_inserted = isinstance(node, exp.Values) and isinstance(node.parent, exp.Insert)
        if is_inserted and len(node.expressions) > 1000:
            raise sqlglot.ParseError("more than 1000 row values")
        if isinstance(node, exp.With) and node.parent is not tree:
            raise sqlglot.ParseError("Incorrect syntax near the keyword 'WITH'")
        is_value = isinstance(node.parent, exp.Alias | exp.Cast | exp.AggFunc | exp.Coalesce)
        bare = node.unnest()  # type: ignore[no-untyped-call]
        if is_value and isinstance(bare, exp.Predicate | exp.Connector | exp.Not):
            raise sqlglot.ParseError(f"a condition is not a value: {node}")
        if isinstance(node, exp.AggFunc) and node.find(exp.Subquery):
            raise sqlglot.ParseError("an aggregate cannot contain a subquery")


def _move_target(tree: exp.Expression) -> str:
    """UPDATE t1 SET ... FROM x AS t1, y is PostgreSQL's UPDATE x AS t1 SET ... FROM y."""
    sql = tree.sql("postgres")
    update = r'UPDATE (t\d+) (SET .*?) FROM ("dbo"\."\w+" AS \1\b)(,?)'
    sql = re.sub(update, lambda m: f"UPDATE {m[3]} {m[2]}{' FROM' * bool(m[4])}", sql, count=1)
    delete = r'DELETE t\d+ FROM ("dbo"\."\w+" AS t\d+)(,?)'
    return re.sub(delete, lambda m: f"DELETE FROM {m[1]}{' USING' * bool(m[2])}", sql, count=1)


def to_postgres(sql: str) -> str:
    if sql.startswith("DROP TABLE "):
        return sql
    for pattern, replacement in BEFORE:
        sql = re.sub(pattern, replacement, sql)
    [tree] = TSQL().parse(sql)
    assert tree
    _check(tree)
    for definitions in tree.find_all(exp.With):
        definitions.set("recursive", True)
    for national in list(tree.find_all(exp.National)):
        national.replace(exp.cast(exp.Literal.string(national.name), "text"))
    for cast in list(tree.find_all(exp.Cast)):
        if cast.to.sql() == "T_BIT" and not isinstance(cast.this, exp.Null):
            cast.set("this", exp.func("abs", exp.func("sign", cast.this, copy=False), copy=False))
    for join in tree.find_all(exp.Join):
        if isinstance(join.this, exp.Lateral):
            join.set("side", None if join.this.args["cross_apply"] else "LEFT")
            join.set("on", exp.true())
            join.this.set("cross_apply", None)
    sql = _move_target(tree).replace("PUBLIC_ROUND(", "round(")
    if isinstance(tree, exp.Create):
        sql = re.sub(r'(" (?:TEXT|VARCHAR\(\d+\)))(?! COLLATE)', r"\1 COLLATE lenient", sql)
        sql = sql.replace(" NULLS FIRST", "")
    return re.sub(r"\bT_(\w+)", lambda match: TYPES.get(match[1].lower(), match[0]), sql)


def _result(cursor: psycopg.Cursor[Any]) -> bytes:
    if cursor.description is None:
        return tds.done(tds.DONE_COUNT * (cursor.rowcount >= 0), max(cursor.rowcount, 0))
    kinds = [cursor.adapters.types[column.type_code].name for column in cursor.description]
    return tds.result(kinds, cursor.fetchall())


def _save(batch: str) -> None:
    if folder := os.environ.get("TEST_TSQL_BATCHES"):
        with SAVING, Path(folder, str(os.getpid())).open("a") as file:
            print(json.dumps(batch), file=file)


class _Transactions:
    """Runs one connection's batches, with SQL Server's rules for transactions."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self.run = connection.execute
        self.info = connection.info

    @property
    def is_open(self) -> bool:
        return self.info.transaction_status != psycopg.pq.TransactionStatus.IDLE

    def answer(self, batch: str) -> bytes:
        _save(batch)
        try:
            return self._control(batch.strip()) or self._statement(batch)
        except sqlglot.ParseError as problem:
            return tds.error(102, str(problem))
        except psycopg.Error as problem:
            message = (problem.diag.message_primary or "").replace('"', "'")
            message = message.replace("check constraint", "CHECK constraint")
            return tds.error(NUMBERS.get(problem.sqlstate or "", 50000), message)

    def _control(self, batch: str) -> bytes | None:
        if batch == "SELECT @@TRANCOUNT":
            return tds.result(["int4"], [[int(self.is_open)]])
        if batch.upper().startswith("SET "):
            if match := re.search(r"ISOLATION LEVEL ([\w ]+)", batch):
                level = LEVELS.get(match[1].upper(), match[1])
                self.run(f"SET default_transaction_isolation = '{level}'")
            if batch.endswith("BEGIN TRANSACTION"):
                self.run("BEGIN")
        elif batch == "IF @@TRANCOUNT > 0 ROLLBACK":
            self.run("ROLLBACK")
        elif match := re.fullmatch(r'COMMIT|(SAVE|ROLLBACK) TRANSACTION ("?(.*?)"?)', batch):
            verb, name = match[1], match[2]
            if not self.is_open:
                return tds.error(3902, "The request has no corresponding BEGIN TRANSACTION.")
            if verb and len(match[3]) > 32:
                return tds.error(103, "The identifier is too long. Maximum length is 32.")
            undo = f"ROLLBACK TO {name}; RELEASE {name}"  # a savepoint serves only once
            self.run({"SAVE": f"SAVEPOINT {name}", "ROLLBACK": undo}.get(verb, "COMMIT"))
        else:
            return None
        return tds.done()

    def _statement(self, batch: str) -> bytes:
        sql = to_postgres(batch).encode()
        if not self.is_open:
            return _result(self.run(sql))
        self.run("SAVEPOINT statement")
        try:
            # Such a scan waits for other writers, and then reads what they have committed.
            if locked := re.search(r'("\w+"\."\w+") AS t\d+ WITH \(UPDLOCK, HOLDLOCK\)', batch):
                self.run(f"LOCK TABLE {locked[1]} IN SHARE ROW EXCLUSIVE MODE")
            reply = _result(self.run(sql))
        except psycopg.Error as problem:
            ends = problem.sqlstate in ENDS_TRANSACTION
            self.run("ROLLBACK" if ends else "ROLLBACK TO statement; RELEASE statement")
            raise
        self.run("RELEASE statement")
        return reply


class _Session(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        with psycopg.connect(sys.argv[2], autocommit=True, prepare_threshold=None) as connection:
            session = _Transactions(connection)
            for kind, body in tds.messages(self.request):
                if kind == tds.PRELOGIN:
                    reply = tds.PRELOGIN_REPLY
                elif kind == tds.LOGIN and tds.read_login(body) == (USER, PASSWORD):
                    reply = tds.login_accepted()
                elif kind == tds.LOGIN:
                    reply = tds.error(18456, "Login failed.")
                elif kind == tds.ATTENTION:
                    reply = tds.done(tds.DONE_ATTENTION)
                else:
                    reply = session.answer(tds.read_batch(body))
                tds.send(self.request, reply)


def _driver() -> str:
    if os.environ.get("TEST_ODBC_DRIVER") != "microsoft":
        return "driver=FreeTDS"
    spec = importlib.util.find_spec("mssql_python_odbc")
    assert spec and spec.origin, "./dev test tsql installs Microsoft's driver"
    libraries = Path(spec.origin).parent / "libs/linux/debian_ubuntu" / os.uname().machine
    [library] = libraries.glob("lib/libmsodbcsql-*")
    return f"driver={library}&Encrypt=no"


@contextlib.contextmanager
def stand_in(database: Endpoint) -> Iterator[str]:
    """Yields its backend URL. It runs in a process of its own, as libpq's connect holds the GIL."""
    database.run(Path(__file__).with_suffix(".sql").read_text())
    port = free_port()
    command = [sys.executable, "-m", __name__, str(port), database.dsn(options="-c timezone=UTC")]
    process = subprocess.Popen(command, cwd=Path(__file__).parents[2])
    try:
        wait_for(lambda: is_listening(port), "the stand-in to listen")
        yield f"sqlserver://{USER}:{PASSWORD}@{HOST}:{port}/{database.name}?{_driver()}"
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    socketserver.ThreadingTCPServer((HOST, int(sys.argv[1])), _Session).serve_forever()
