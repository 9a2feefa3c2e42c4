"""A stand-in for SQL Server: it speaks TDS to a real ODBC driver, has sqlglot read the T-SQL, and
runs that on PostgreSQL. Like the real one it has no boolean values, takes WITH only at the top,
and ignores case in a column's text. Its optimizer and its trailing spaces are PostgreSQL's."""

import contextlib
import re
import socketserver
import subprocess
import sys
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
    (r"COLLATE Latin1_General_100_BIN2", 'COLLATE "C"'),
    (r"SCHEMA_NAME\(\)", "'dbo'"),
    (r"\bVARP\(", "var_pop("),
    (r"\bVAR\(", "var_samp("),
    (r"NCHAR\(", "chr("),
    (r"CONVERT\(NVARCHAR\(64\), HASHBYTES\('SHA2_256', ", "public.hash_in_hex(("),
    (r"\bLEN\(", "public.len("),
    (r"\bround\(", "public_round("),
    (r"SWITCHOFFSET\(([\w.\"]+), 0\)", r"\1"),
    (r"\b0x([0-9a-f]*)", r"decode('\1', 'hex')"),
    (r"\bFLOAT\b", "DOUBLE PRECISION"),
    (r"NVARCHAR\(MAX\)", "TEXT"),
    (r"\b(BIT|DATETIMEOFFSET|DATETIME2|VARBINARY|UNIQUEIDENTIFIER)\b(\(\w+\))?", r"T_\1"),
    (r"\bN'a' = N'A'", "1 = 1"),
    (r"AS s\b(?<=\) AS s)", "AS s(value)"),
]
SESSION = {
    r"SET QUOTED_IDENTIFIER.*|SET TEXTSIZE \d+": "",
    r"SET TRANSACTION ISOLATION LEVEL (.*); BEGIN TRANSACTION": r"BEGIN ISOLATION LEVEL \1",
    r"IF @@TRANCOUNT > 0 ROLLBACK": "ROLLBACK",
    r"SAVE TRANSACTION (.*)": r"SAVEPOINT \1",
    r"ROLLBACK TRANSACTION (.*)": r"ROLLBACK TO \1",
    r"COMMIT|DROP TABLE .*": r"\g<0>",
}


def _check(tree: exp.Expression) -> None:
    """Reject what sqlglot reads as T-SQL though SQL Server would not."""
    for node in tree.walk():
        if isinstance(node, exp.Boolean | exp.Limit | exp.Filter):
            raise sqlglot.ParseError(f"Incorrect syntax near '{node}'")
        if isinstance(node, exp.With) and node.parent is not tree:
            raise sqlglot.ParseError("Incorrect syntax near the keyword 'WITH'")
        is_value = isinstance(node.parent, exp.Alias | exp.Cast | exp.AggFunc | exp.Coalesce)
        if is_value and isinstance(node.unnest(), exp.Predicate | exp.Connector | exp.Not):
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
    for pattern, replacement in SESSION.items():
        if match := re.fullmatch(pattern, sql.strip(), re.IGNORECASE):
            return match.expand(replacement)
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
        sql = re.sub(r'(" (?:TEXT|VARCHAR\(\d+\)))', r"\1 COLLATE lenient", sql)
        sql = sql.replace(" NULLS FIRST", "")
    return re.sub(r"\bT_(\w+)", lambda match: TYPES.get(match[1].lower(), match[0]), sql)


def _answer(connection: psycopg.Connection[Any], batch: str) -> bytes:
    try:
        cursor = connection.execute(to_postgres(batch).encode())
    except sqlglot.ParseError as problem:
        return tds.error(102, str(problem))
    except psycopg.Error as problem:
        message = (problem.diag.message_primary or "").replace('"', "'")
        return tds.error(NUMBERS.get(problem.sqlstate or "", 50000), message)
    if cursor.description is None:
        return tds.done(tds.DONE_COUNT * (cursor.rowcount >= 0), max(cursor.rowcount, 0))
    kinds = [connection.adapters.types[column.type_code].name for column in cursor.description]
    return tds.result(kinds, cursor.fetchall())


class _Session(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        with psycopg.connect(sys.argv[2], autocommit=True, prepare_threshold=None) as connection:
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
                    reply = _answer(connection, tds.read_batch(body))
                tds.send(self.request, reply)


@contextlib.contextmanager
def stand_in(database: Endpoint) -> Iterator[str]:
    """Yields its backend URL. It runs in a process of its own, as libpq's connect holds the GIL."""
    database.run(Path(__file__).with_suffix(".sql").read_text())
    port = free_port()
    command = [sys.executable, "-m", __name__, str(port), database.dsn(options="-c timezone=UTC")]
    process = subprocess.Popen(command, cwd=Path(__file__).parents[2])
    try:
        wait_for(lambda: is_listening(port), "the stand-in to listen")
        yield f"sqlserver://{USER}:{PASSWORD}@{HOST}:{port}/{database.name}?driver=FreeTDS"
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    socketserver.ThreadingTCPServer((HOST, int(sys.argv[1])), _Session).serve_forever()
