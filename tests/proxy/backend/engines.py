"""Starts each engine with some data in it, and a proxy in front.

DuckDB and DataFusion are real. SQL Server and Umbra are stand-ins, unless $TEST_SQLSERVER_URL or
$TEST_UMBRA_URL gives the backend URL of an empty database on the real thing. "hyper" is a second
stand-in for Umbra, which lacks too much for most modules. Those that can use it list WITH_HYPER.
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import adbc_driver_flightsql
import adbc_driver_manager as adbc
import duckdb

from harness import tokens
from harness.client import Client
from harness.drivers import FLIGHT_DRIVER, duckdb_url
from harness.postgres import Postgres
from harness.proxy import Proxy
from harness.system import HOST, free_port, is_listening, wait_for
from proxy.backend import ballista
from proxy.backend.hyper import hyper
from proxy.backend.sqlserver import stand_in
from reference.generate import claims

ENGINES = ["duckdb", "datafusion", "sqlserver", "umbra"]
WITH_HYPER = [*ENGINES, "hyper"]
# The proxy needs a policy to start.
NO_POLICY = "SOURCE information_schema.views CONSTRAINT true ON FAIL REMOVE"


@contextlib.contextmanager
def roapi(folder: Path, **flight_sql: Any) -> Iterator[int]:
    """A Flight SQL server over each TABLE.parquet of the folder. Yields its port."""
    ports = {name: free_port() for name in ("http", "postgres", "flight_sql")}
    config = {
        "addr": {name: f"{HOST}:{port}" for name, port in ports.items()},
        "datafusion": {"datafusion.catalog.information_schema": "true"},
        "flight_sql_config": flight_sql or None,
        "tables": [{"name": p.stem, "uri": str(p)} for p in sorted(folder.glob("*.parquet"))],
    }
    with tempfile.NamedTemporaryFile("w+", suffix=".yml") as file, tempfile.TemporaryFile() as log:
        json.dump(config, file)
        file.flush()
        command = [str(Path(sys.executable).with_name("roapi")), "-c", file.name]
        process = subprocess.Popen(command, stdout=log, stderr=log, env={"RUST_LOG": "error"})

        def ready() -> bool:
            if process.poll() is not None:
                log.seek(0)
                raise RuntimeError(f"roapi did not start:\n{log.read().decode()[-2000:]}")
            return is_listening(ports["flight_sql"])

        try:
            wait_for(ready, "roapi to listen", 120)
            yield ports["flight_sql"]
        finally:
            process.kill()
            process.wait()


def datafusion_url(port: int, login: str = "") -> str:
    return f"datafusion://{login}{HOST}:{port}?driver={FLIGHT_DRIVER}"


@contextlib.contextmanager
def over_parquet(engine: str, folder: Path) -> Iterator[str]:
    """The backend URL of DuckDB or DataFusion, with a table for each TABLE.parquet."""
    if engine == "datafusion" and ballista.PROGRAM:
        with ballista.Cluster(folder) as cluster:
            yield datafusion_url(cluster.port)
        return
    if engine == "datafusion":
        with roapi(folder) as port:
            yield datafusion_url(port)
        return
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "test.duckdb")
        with duckdb.connect(path) as database:
            for file in folder.glob("*.parquet"):
                database.execute(f'CREATE TABLE "{file.stem}" AS FROM read_parquet(?)', [str(file)])
        yield duckdb_url(path)


@contextlib.contextmanager
def _duckdb(statements: Sequence[str], folder: Path) -> Iterator[str]:
    with duckdb.connect(folder / "test.duckdb") as database:
        database.execute(";".join(statements))
    yield duckdb_url(folder / "test.duckdb")


@contextlib.contextmanager
def _datafusion(statements: Sequence[str], folder: Path) -> Iterator[str]:
    views = [sql for sql in statements if sql.startswith("CREATE VIEW")]
    with duckdb.connect() as database:
        database.execute(";".join(sql for sql in statements if sql not in views))
        for (table,) in database.execute("SELECT table_name FROM duckdb_tables()").fetchall():
            database.execute(f"COPY \"{table}\" TO '{folder / table}.parquet'")
    if ballista.PROGRAM:
        with ballista.Cluster(folder, views) as cluster:
            yield datafusion_url(cluster.port)
        return
    with (
        roapi(folder) as port,
        adbc_driver_flightsql.connect(f"grpc://{HOST}:{port}") as server,
        adbc.AdbcConnection(server) as connection,
    ):
        for view in views:
            # A view that DataFusion cannot create leaves its cases with an unknown table.
            with contextlib.suppress(adbc.Error), adbc.AdbcStatement(connection) as statement:
                statement.set_sql_query(view)
                statement.execute_query()[0].release()
        yield datafusion_url(port)


def _names(statements: Sequence[str], kind: str) -> list[str]:
    return re.findall(rf"^CREATE {kind} (\w+)", "\n".join(statements), re.MULTILINE)


@contextlib.contextmanager
def _sqlserver(statements: Sequence[str], postgres: Postgres) -> Iterator[str]:
    """The tables are made through the proxy, which puts them in T-SQL. Views are left out."""
    with contextlib.ExitStack() as stack:
        url = os.environ.get("TEST_SQLSERVER_URL")
        url = url or stack.enter_context(stand_in(stack.enter_context(postgres.database())))
        with Site("sqlserver", url) as site, site.client() as client:
            for sql in statements:
                if not sql.startswith("CREATE VIEW"):
                    client.run(sql)
        try:
            yield url
        finally:
            with Site("sqlserver", url) as site:
                site.run(f"DROP TABLE IF EXISTS {', '.join(_names(statements, 'TABLE'))}")


@contextlib.contextmanager
def _umbra(statements: Sequence[str], postgres: Postgres) -> Iterator[str]:
    with contextlib.ExitStack() as stack:
        url = os.environ.get("TEST_UMBRA_URL") or stack.enter_context(postgres.database()).url()
        rest = url.partition("://")[2]
        client = stack.enter_context(Client(f"postgresql://{rest}"))
        for sql in statements:
            client.run(sql)
        try:
            yield f"umbra://{rest}"
        finally:
            for kind in ("VIEW", "TABLE"):
                for name in _names(statements, kind):
                    client.run(f"DROP {kind} IF EXISTS {name}")


class Site(Proxy):
    """A proxy on an engine. Clients log in as the URL's user if it has a password."""

    def __init__(self, engine: str, url: str, policies: str = NO_POLICY, **options: Any) -> None:
        super().__init__(url, policies, *tokens.FLAGS, files=tokens.FILES, **options)
        parts = urlsplit(url)
        self.engine, self.policies = engine, policies
        self.name = Path(parts.path).stem or engine
        self._password = parts.password and unquote(parts.password)
        if self._password and parts.username:
            self.user = unquote(parts.username)

    def dsn(self, user: str | None = None, **options: Any) -> str:
        return super().dsn(
            user, **{"password": self._password, "options": claims.OPTIONS} | options
        )

    def enforce(self, policies: str = NO_POLICY) -> bool:
        """Put these policies in force. False if they fail to load."""
        if policies != self.policies:
            if "reload failed" in self.reload(policies):
                return False
            self.policies = policies
        return True

    def run(self, sql: str, params: Sequence[object] | None = None, copy: str = "") -> list[str]:
        """Hyper takes one statement in a message."""
        *earlier, last = split(sql) if self.engine == "hyper" else [sql]
        for statement in earlier:
            super().run(statement)
        return super().run(last, params, copy)

    def unguarded(self, sql: str) -> list[str]:
        """The rows of a statement under no policy, as DuckDB lets no second process in."""
        self.enforce()
        return self.run(sql)


def split(schema: str) -> list[str]:
    """The statements of a script, less those that create functions."""
    script = re.sub(r"^CREATE FUNCTION .*$", "", schema, flags=re.MULTILINE)
    return [sql.strip() for sql in re.split(r";\s", script + "\n") if sql.strip()]


@contextlib.contextmanager
def loaded(
    engine: str, statements: Sequence[str], postgres: Postgres, **options: Any
) -> Iterator[Site]:
    """A proxy without policies, on an engine that has run these statements of PostgreSQL's."""
    with tempfile.TemporaryDirectory() as folder:
        if engine in ("duckdb", "datafusion"):
            started = (_duckdb if engine == "duckdb" else _datafusion)(statements, Path(folder))
        elif engine == "hyper":
            started = hyper(statements, Path(folder))
        else:
            started = (_sqlserver if engine == "sqlserver" else _umbra)(statements, postgres)
        with started as url, Site(engine, url, **options) as site:
            yield site
