"""URLs, drivers, logins and TLS."""

import contextlib
import json
import multiprocessing
import select
import socket
import socketserver
import ssl
import subprocess

import duckdb
import pytest

from harness.drivers import duckdb_url
from harness.proxy import StartError, pgweir
from harness.system import HOST
from proxy.backend import sqlserver
from proxy.backend.engines import NO_POLICY, Site, datafusion_url, roapi


@pytest.fixture
def parquet(tmp_path):
    duckdb.execute(f"COPY (SELECT 7 AS id) TO '{tmp_path}/t.parquet'")
    return tmp_path


def check(tmp_path, url):
    (tmp_path / "p.pgn").write_text(NO_POLICY)
    done = pgweir("check", "--backend", url, "--policy", tmp_path / "p.pgn")
    return done.stderr if done.returncode else ""


@pytest.mark.parametrize(
    ("url", "says"),
    [
        ("duckdb://{}/missing.duckdb", "No such file"),
        ("duckdb://host/file", "names a file"),
        ("duckdb://{}/p.pgn?driver={}/missing.so", "cannot load the ADBC driver"),
        ("datafusion://user:sec%ret@127.0.0.1:1", "bad % escape"),
        ("sqlserver://127.0.0.1:port/db", "not a number"),
    ],
)
def test_a_bad_url_names_its_fault(tmp_path, url, says):
    said = check(tmp_path, url.replace("{}", str(tmp_path)))
    assert says in said
    assert "sec%ret" not in said


def test_flight_sql_with_passwords(parquet):
    login = {"username": "ann", "password": "open sesame"}
    with roapi(parquet, auth_basic=login) as port:
        assert check(parquet, datafusion_url(port, "ann:wrong@"))
        with Site("datafusion", datafusion_url(port, "ann:open%20sesame@")) as site:
            assert site.run("SELECT id, current_user FROM t") == ["7|ann"]
            for user, password in (("ann", "wrong"), ("bob", "open sesame")):
                with pytest.raises(ConnectionError, match="password authentication failed"):
                    site.client(user, password=password)


def test_flight_sql_with_a_token(parquet):
    with roapi(parquet, auth_token="t0ken") as port:
        assert check(parquet, datafusion_url(port, ":wrong@"))
        with Site("datafusion", datafusion_url(port, ":t0ken@")) as site:
            assert site.run("SELECT id FROM t") == ["7"]


@contextlib.contextmanager
def tls_in_front(port, certificate, key):
    """roapi's wheel panics when it is given a certificate. This wants one from the client too."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
    context.load_cert_chain(certificate, key)
    context.set_alpn_protocols(["h2"])
    context.verify_mode = ssl.CERT_REQUIRED

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                contextlib.suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as front,
                socket.create_connection((HOST, port)) as back,
            ):
                while data := (ready := select.select([front, back], [], [])[0][0]).recv(1 << 16):
                    (back if ready is front else front).sendall(data)

    with socketserver.ThreadingTCPServer((HOST, 0), Relay) as server:
        # A thread would stand still while psycopg connects.
        relay = multiprocessing.get_context("fork").Process(target=server.serve_forever)
        relay.start()
        try:
            yield server.server_address[1]
        finally:
            relay.kill()
            relay.join()


def test_flight_sql_over_tls(parquet):
    for name in ("server", "other"):
        command = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false -keyout {name}.key -out {name}.crt"
        subprocess.run(command.split(), cwd=parquet, check=True, capture_output=True)
    certificate, key = str(parquet / "server.crt"), str(parquet / "server.key")
    with roapi(parquet) as plain, tls_in_front(plain, certificate, key) as port:
        url = f"{datafusion_url(port)}&sslcert={certificate}&sslkey={key}&sslrootcert={parquet}"
        assert "certificate" in check(parquet, f"{url}/other.crt")
        with Site("datafusion", f"{url}/server.crt") as site:
            assert site.run("SELECT id FROM t") == ["7"]


def test_sql_server_checks_each_password(db):
    with sqlserver.stand_in(db) as url:
        with pytest.raises(StartError, match="password authentication failed"):
            Site("sqlserver", url.replace("word", "")).__enter__()
        with Site("sqlserver", url) as site:
            assert site.run("SELECT 1") == ["1"]
            for password in ("wrong", f"x}};PWD={{{sqlserver.PASSWORD}"):
                with pytest.raises(ConnectionError, match="password authentication failed"):
                    site.client(password=password)


def test_a_view_that_cannot_be_read_is_refused_until_allowed(db):
    with sqlserver.stand_in(db) as url:
        db.run('CREATE VIEW dbo."Totals" AS SELECT 5 AS "Total"')
        # The stand-in, unlike SQL Server, takes "totals" for another name.
        db.run('CREATE VIEW dbo.sums AS SELECT "Total" AS total FROM dbo."Totals"')
        with Site("sqlserver", url) as site:
            assert site.send("SELECT * FROM sums").error == "refused"
            assert site.send("SELECT * FROM Totals").error == "refused"
        with Site("sqlserver", url, env={"PGWEIR_ALLOW_RELATIONS": "sums"}) as site:
            assert site.run("SELECT * FROM sums") == ["5"]


def test_duckdb_s_own_types_names_and_views(tmp_path):
    with duckdb.connect(path := tmp_path / "own.duckdb") as database:
        database.execute(
            """CREATE TABLE "Wide" AS SELECT 255::utinyint AS "Tiny", (2**64)::hugeint AS huge,
                   [1, 2] AS list, {'a': 1} AS struct, '2024-01-01'::timestamp_ns AS nano;
               CREATE SCHEMA side;
               CREATE VIEW side.counted AS SELECT count(*) AS n FROM "Wide"""
            '"'
        )
    with Site("duckdb", duckdb_url(path)) as site:
        assert site.run("SELECT tiny + tiny, huge, list, struct, nano FROM wide") == [
            "510|18446744073709551616|[1, 2]|{'a': 1}|2024-01-01 00:00:00"
        ]
        assert site.enforce("SOURCE Wide CONSTRAINT max(Wide.Tiny) < 9 ON FAIL REMOVE")
        reply = site.send("SELECT * FROM side.counted")
        assert reply.error == "refused" or (reply.rows, reply.error) == ([], "")


def test_explain_shows_the_engine_s_sql(db):
    with sqlserver.stand_in(db) as url, Site("sqlserver", url) as site:
        explained = json.loads(site.command("explain", "--json", "SELECT 1 LIMIT 2").stdout)
        assert explained["engine_sql"].endswith("FETCH NEXT 2 ROWS ONLY")
        refused = site.command("explain", "SELECT 'a' ~ 'b'")
        assert refused.returncode
        assert "not supported on SQL Server" in refused.stderr
