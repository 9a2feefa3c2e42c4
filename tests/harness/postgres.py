"""A scratch PostgreSQL on loopback, as root or not, and databases in it."""

import itertools
import os
import shutil
import signal
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from psycopg import pq

from harness.client import Endpoint
from harness.system import HOST, SERVER_USER, free_port, postgres_tool, server_folder, wait_for

SETTINGS = {
    "fsync": "off",
    "full_page_writes": "off",
    "synchronous_commit": "off",
    "jit": "off",
    "autovacuum": "off",
    "timezone": "UTC",
    "max_connections": "200",
    "log_checkpoints": "off",
}


class Database(Endpoint):
    """A database that is reached without the proxy, by default as the superuser "postgres"."""

    def __init__(self, port: int, name: str = "postgres") -> None:
        super().__init__(port, name, "postgres")

    @classmethod
    def create(cls, port: int, name: str, template: str = "template0") -> Self:
        """Create a database. Used as a context manager, it is dropped at the end."""
        cls(port).run(f'CREATE DATABASE "{name}" TEMPLATE "{template}"')
        return cls(port, name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()
        Database(self.port).run(f'DROP DATABASE "{self.name}" WITH (FORCE)')


class Postgres:
    """A scratch server. It trusts every login, unless `hba` has lines that say otherwise.

    The roles "agent" and "auditor" are superusers, so that only the proxy can say no to them.
    "reader" has no grants. A server in a given `folder` keeps its data for the next time.
    `tools` is the folder of its programs, by default that of the newest installed server.
    """

    def __init__(
        self,
        settings: Mapping[str, str] = {},
        hba: str = "",
        folder: Path | None = None,
        tools: Path | None = None,
    ) -> None:
        self.folder, self._kept = folder or server_folder("postgres"), folder is not None
        self.data, self.log_path = self.folder / "data", self.folder / "postgres.log"
        self.tools = tools or Path(postgres_tool("postgres")).parent
        self.port = free_port()
        self.settings = SETTINGS | dict(settings)
        self.admin = Database(self.port)
        self._hba, self._names = hba, itertools.count(1)
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            new = not self.data.exists()
            if new:
                self._initialise()
            self.start()
            if new:
                self.admin.run(
                    "CREATE ROLE agent LOGIN SUPERUSER; CREATE ROLE auditor LOGIN SUPERUSER;"
                    "CREATE ROLE reader LOGIN"
                )
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.admin.disconnect()
        self.stop(immediate=not self._kept)
        if not self._kept:
            shutil.rmtree(self.folder)

    def _initialise(self) -> None:
        options = ["-N", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale=C"]
        subprocess.run(
            [str(self.tools / "initdb"), "-D", self.data, *options],
            user=SERVER_USER,
            cwd=self.folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        rules = self.data / "pg_hba.conf"
        rules.write_text(f"{self._hba}\n{rules.read_text()}")

    def start(self) -> None:
        """Start, or start again on the same port after stop()."""
        command = [str(self.tools / "postgres"), "-D", str(self.data), "-k", str(self.folder)]
        command += ["-h", HOST, "-p", str(self.port)]
        command += [f"--{name}={value}" for name, value in self.settings.items()]
        with self.log_path.open("ab") as log:
            process = self._process = subprocess.Popen(
                command, user=SERVER_USER, cwd=self.folder, stdout=log, stderr=log
            )

        def ready() -> bool:
            if process.poll() is not None:
                raise RuntimeError(f"PostgreSQL did not start:\n{self.log[-2000:]}")
            return pq.PGconn.ping(self.admin.dsn().encode()) == pq.Ping.OK

        wait_for(ready, "PostgreSQL to start", 120)

    def stop(self, immediate: bool = False) -> None:
        if self._process:
            self._process.send_signal(signal.SIGQUIT if immediate else signal.SIGINT)
            self._process.wait()
            self._process = None

    @property
    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    @property
    def version(self) -> int:
        """The major version."""
        return int(self.admin.run("SHOW server_version_num")[0]) // 10000

    def database(self, schema: str = "", template: Database | None = None) -> Database:
        """A new database. As a context manager it is dropped at the end."""
        name = f"test{os.getpid()}_{next(self._names)}"
        database = Database.create(self.port, name, template.name if template else "template0")
        if schema:
            database.run(schema)
        return database
