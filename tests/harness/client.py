"""A thin client over libpq that reports exactly what the server said, and never raises for SQL."""

import contextlib
import select
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import psycopg
from psycopg import pq

from harness.system import HOST

DENIALS = {"pgweir: stopped by policy": "stopped", "pgweir: refused": "refused"}


@dataclass
class Reply:
    """The reply to the last statement of a message, or to the one that failed."""

    rows: list[str] = field(default_factory=list)  # each as "a|b|NULL"
    columns: list[str] = field(default_factory=list)
    types: list[tuple[int, int]] = field(default_factory=list)  # OID and modifier
    tag: str = ""
    error: str = ""  # "stopped", "refused", "lost" or a SQLSTATE
    message: str = ""  # the whole error, with its detail and hint
    notices: list[str] = field(default_factory=list)

    @property
    def denied(self) -> bool:
        return self.error in DENIALS.values()


def _text(value: bytes | None) -> str:
    return "NULL" if value is None else value.decode(errors="replace")


def _reply_of(result: pq.abc.PGresult) -> Reply:
    if result.status == pq.ExecStatus.FATAL_ERROR:
        state = _text(result.error_field(pq.DiagnosticField.SQLSTATE) or b"lost")
        primary = _text(result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY))
        kinds = [k for text, k in DENIALS.items() if state == "42501" and primary.startswith(text)]
        return Reply(error=(kinds or [state])[0], message=_text(result.error_message))
    width = range(result.nfields)
    return Reply(
        ["|".join(_text(result.get_value(r, c)) for c in width) for r in range(result.ntuples)],
        [_text(result.fname(c)) for c in width],
        [(result.ftype(c), result.fmod(c)) for c in width],
        _text(result.command_status),
    )


class Client:
    def __init__(self, dsn: str) -> None:
        self.conn = pq.PGconn.connect(dsn.encode())
        if self.conn.status != pq.ConnStatus.OK:
            raise ConnectionError(_text(self.conn.error_message))
        self._notices: list[str] = []
        self.conn.notice_handler = lambda notice: self._notices.append(_text(notice.error_message))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.conn.finish()

    @property
    def alive(self) -> bool:
        return self.conn.status == pq.ConnStatus.OK

    def send(self, sql: str, params: Sequence[object] | None = None, copy: str = "") -> Reply:
        """Run a simple query, or an extended one if `params` is a list, even an empty one.

        `copy` is the data for COPY FROM STDIN. The lines of COPY TO STDOUT come back as rows.
        """
        if params is None:
            self.conn.send_query(sql.encode())
        else:
            values = [None if p is None else str(p).encode() for p in params]
            self.conn.send_query_params(sql.encode(), values)
        reply, copied = Reply(), []
        while (result := self._next_result()) is not None:
            if result.status == pq.ExecStatus.COPY_OUT:
                while (chunk := self.conn.get_copy_data(0))[0] > 0:
                    copied.append(bytes(chunk[1]).decode().rstrip("\n").replace("\t", "|"))
            elif result.status == pq.ExecStatus.COPY_IN:
                self.conn.put_copy_data(copy.encode())
                self.conn.put_copy_end()
            else:
                earlier, reply = reply.rows, _reply_of(result)
                reply.rows = copied + (earlier if reply.error else reply.rows)
        reply.notices, self._notices = self._notices, []
        return reply

    def _next_result(self) -> pq.abc.PGresult | None:
        # Waiting in select(), not in libpq, lets other threads and a test's timeout run.
        while self.alive and self.conn.is_busy():
            select.select([self.conn.socket], [], [])
            with contextlib.suppress(psycopg.OperationalError):
                self.conn.consume_input()
        return self.conn.get_result()

    def run(self, sql: str, params: Sequence[object] | None = None, copy: str = "") -> list[str]:
        """The rows of a statement that must succeed."""
        reply = self.send(sql, params, copy)
        if reply.error:
            raise AssertionError(f"{reply.message.strip()}\nin: {sql[:2000]}")
        return reply.rows

    def describe(self, sql: str) -> tuple[Reply, list[int]]:
        """What Describe says of the statement's columns, and the OIDs of its parameters."""
        if (prepared := self.conn.prepare(b"", sql.encode())).error_message:
            return _reply_of(prepared), []
        described = self.conn.describe_prepared(b"")
        return _reply_of(described), [described.param_type(i) for i in range(described.nparams)]

    def parameter_types(self, sql: str) -> list[int]:
        """The OIDs of the parameters of a statement that must be valid."""
        reply, types = self.describe(sql)
        if reply.error:
            raise AssertionError(f"{reply.message.strip()}\nin: {sql}")
        return types


class Endpoint:
    """A database that PostgreSQL or a proxy serves on a port. It closes the clients it opens."""

    def __init__(self, port: int, name: str, user: str) -> None:
        self.port, self.name, self.user = port, name, user
        self._opened: list[Client | psycopg.Connection[Any]] = []

    def url(self, user: str | None = None) -> str:
        return f"postgresql://{user or self.user}@{HOST}:{self.port}/{self.name}"

    def dsn(self, user: str | None = None, **options: Any) -> str:
        return psycopg.conninfo.make_conninfo(self.url(user), **{"connect_timeout": 30} | options)

    def client(self, user: str | None = None, **options: Any) -> Client:
        client = Client(self.dsn(user, **options))
        self._opened.append(client)
        return client

    def connect(
        self, user: str | None = None, autocommit: bool = True, **options: Any
    ) -> psycopg.Connection[Any]:
        connection = psycopg.connect(self.dsn(user, **options), autocommit=autocommit)
        self._opened.append(connection)
        return connection

    def send(self, sql: str, params: Sequence[object] | None = None, copy: str = "") -> Reply:
        """Client.send() on a connection of its own."""
        with Client(self.dsn()) as client:
            return client.send(sql, params, copy)

    def run(self, sql: str, params: Sequence[object] | None = None, copy: str = "") -> list[str]:
        """Client.run() on a connection of its own."""
        with Client(self.dsn()) as client:
            return client.run(sql, params, copy)

    def disconnect(self) -> None:
        while self._opened:
            self._opened.pop().close()
