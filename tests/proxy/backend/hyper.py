"""Hyper, Umbra's ancestor, as its second stand-in. It listens on loopback, and sends no telemetry."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pytest

from harness.client import Client
from harness.system import HOST, free_port


def _accepted(sql: str) -> list[str]:
    """The statement as Hyper takes it.

    It has no views, keys or checks, a column of bare numeric holds no decimals, and the rows of one
    VALUES must agree in their types.
    """
    start, values, rows = sql.partition(" VALUES")
    if values:
        return [f"{start} VALUES {row}" for row in re.split(r"(?<=\)),\s*(?=\()", rows)]
    if sql.startswith("CREATE VIEW"):
        return []
    sql = re.sub(r",\s*(PRIMARY KEY|UNIQUE) \([^)]*\)", "", sql)
    sql = re.sub(r" UNIQUE| REFERENCES \w+( ?\(\w+\))?| CHECK \([^)]*\)", "", sql)
    return [re.sub(r" numeric(?!\()", " numeric(12,2)", sql.replace("PRIMARY KEY", "NOT NULL"))]


@contextlib.contextmanager
def hyper(statements: Sequence[str], folder: Path) -> Iterator[str]:
    """Yields the backend URL of a database that has run the statements, less those for views."""
    api = pytest.importorskip("tableauhyperapi", reason="Hyper's wheel is not installed")
    port = free_port()
    settings = {
        "listen_connection": f"tab.tcp://{HOST}:{port}",
        "log_config": "",
        "init_user": "agent",
        "default_database_version": "4",  # the first with wide decimals and floats of 32 bits
    }
    # Hyper looks for a database in the working folder of its process.
    with contextlib.chdir(folder):
        server = api.HyperProcess(
            api.Telemetry.DO_NOT_SEND_USAGE_DATA_TO_TABLEAU, parameters=settings
        )
    with server, api.Connection(server.endpoint, "test", api.CreateMode.CREATE, {"user": "agent"}):
        rest = f"agent@{HOST}:{port}/test?sslmode=disable&gssencmode=disable"
        with Client(f"postgresql://{rest}") as client:
            for sql in statements:
                for part in _accepted(sql):
                    client.run(part)
        yield f"umbra://{rest}"
