"""An engine that computes otherwise than PostgreSQL is refused, with the reason."""

import contextlib
import re
import socket
import struct
import threading

import duckdb
import pytest

from harness.drivers import duckdb_url
from harness.proxy import Proxy, StartError, pgweir
from harness.system import HOST

SCHEMA = "CREATE TABLE loans (risk numeric(3,2))"
POLICY = "SOURCE loans CONSTRAINT loans.risk < 0.5 ON FAIL REMOVE"
# Each makes PostgreSQL a faulty engine, by changing the SQL on its way there.
FAULTS = [
    ("decimals", r"DECIMAL\(\d+,\d+\)", "DECIMAL(38,0)"),
    ("decimals", "DOUBLE PRECISION", "REAL"),
    ("integers", r"(t\d+\.c\d+) / 2", r"\1 / 2.0"),
    ("NULLs", " IS DISTINCT FROM ", " <> "),
    ("NULL order", "NULLS LAST", "NULLS FIRST"),
    ("NULL order", "NULLS FIRST", "NULLS LAST"),
    ("collation", "'A'", "lower('A')"),
    ("collation", "'a '", "rtrim('a ')"),
    ("kills, which must spare", r"<> 7\b", "<> 0"),
    ("kills: a violating", r"CAST\((t\d+\.c\d+) AS BOOLEAN\)", r"\1 <> 'f'"),
    ("transactions", "^BEGIN$", "SELECT 1"),
    ("subqueries", r"^(SELECT \(\(SELECT .*)(\)\) AS \S+)$", r"\1 LIMIT 1\2"),
]


def _pipe(source, target, edit=None):
    """Copies a stream. With `edit` it is a client's, and each Query message is edited."""
    with contextlib.suppress(OSError, struct.error), source.makefile("rb") as stream:
        kind = b""  # the start-up packet has none
        while edit:
            body = stream.read(struct.unpack("!I", stream.read(4))[0] - 4)
            body = edit(body[:-1].decode()).encode() + b"\0" if kind == b"Q" else body
            target.sendall(kind + struct.pack("!I", len(body) + 4) + body)
            kind = stream.read(1)
        while data := stream.read1():
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def edited(database, edit, scheme="umbra"):
    """The backend URL of a relay to the database."""
    with socket.create_server((HOST, 0)) as listener, contextlib.ExitStack() as sockets:

        def accept():
            with contextlib.suppress(OSError):
                while True:
                    near = sockets.enter_context(listener.accept()[0])
                    far = sockets.enter_context(socket.create_connection((HOST, database.port)))
                    threading.Thread(target=_pipe, args=(near, far, edit), daemon=True).start()
                    threading.Thread(target=_pipe, args=(far, near), daemon=True).start()

        threading.Thread(target=accept, daemon=True).start()
        place = f"{HOST}:{listener.getsockname()[1]}/{database.name}"
        yield f"{scheme}://agent@{place}?sslmode=disable&gssencmode=disable"
        listener.shutdown(socket.SHUT_RDWR)


@pytest.fixture(scope="module")
def database(postgres):
    with postgres.database(SCHEMA) as made:
        yield made


@pytest.fixture
def check(tmp_path):
    (tmp_path / "test.pgn").write_text(POLICY)
    return lambda url: pgweir("check", "--policy", tmp_path / "test.pgn", "--backend", url)


@pytest.mark.parametrize("scheme", ["umbra", "postgres"])
def test_a_sound_engine_passes_for_a_role_that_cannot_write(database, check, scheme):
    with edited(database, str, scheme) as url:
        done = check(f"{url}&options=-c%20default_transaction_read_only%3Don")
    assert done.returncode == 0, done.stderr
    assert "does not quote" not in done.stderr


@pytest.mark.parametrize(("topic", "pattern", "replacement"), FAULTS)
def test_check_names_the_fault(database, check, topic, pattern, replacement):
    with edited(database, lambda sql: re.sub(pattern, replacement, sql)) as url:
        done = check(url)
    assert done.returncode != 0
    assert f"Umbra fails the self-test of {topic}" in done.stderr


def test_a_server_that_only_claims_to_be_postgresql_is_not_served(database):
    with (
        edited(database, lambda sql: sql.replace("0.90", "round(0.90)"), "postgres") as url,
        pytest.raises(StartError, match="PostgreSQL fails the self-test of decimals"),
        Proxy(url, POLICY),
    ):
        pass


@pytest.mark.parametrize(
    ("setting", "topic"),
    [
        ("default_collation=nocase", "collation"),
        ("default_order=desc", "NULL order"),
        ("scalar_subquery_error_on_multiple_rows=false", "subqueries"),
        ("default_null_order=nulls_first", None),  # the translation says where NULLs go
    ],
)
def test_settings_of_duckdb(tmp_path, check, setting, topic):
    with duckdb.connect(tmp_path / "test.duckdb") as file:
        file.execute(SCHEMA)
    done = check(f"{duckdb_url(tmp_path / 'test.duckdb')}&{setting}")
    assert (done.returncode != 0) == bool(topic), done.stderr
    assert not topic or f"DuckDB fails the self-test of {topic}" in done.stderr
