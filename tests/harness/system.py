"""Ports, waiting, and the facts of this machine that the servers need."""

import os
import shutil
import socket
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[2]
# The programs of PostgreSQL 18, where .ci/setup.sh installs them.
POSTGRES18 = Path(f"/var/tmp/pgweir-{os.geteuid()}/postgresql-18/bin")
HOST = "127.0.0.1"
# PostgreSQL and PgBouncer do not run as root.
SERVER_USER = "postgres" if os.geteuid() == 0 else None


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        # A connection to a closed port in the ephemeral range can meet itself.
        return probe.connect_ex((HOST, port)) == 0 and probe.getsockname()[1] != port


def wait_for(condition: Callable[[], T | None], what: str, seconds: float = 30) -> T:
    """Poll until the condition returns something true, and return that."""
    deadline, pause = time.monotonic() + seconds, 0.002
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(pause)
        pause = min(pause * 1.2, 0.05)
    return result


def give_to_server(path: Path) -> None:
    if SERVER_USER:
        shutil.chown(path, SERVER_USER)


def server_folder(prefix: str) -> Path:
    """A new temporary folder that belongs to the user whom the servers run as."""
    folder = Path(tempfile.mkdtemp(prefix=f"pgweir-{prefix}-"))
    give_to_server(folder)
    return folder


def postgres_tool(name: str) -> str:
    """The path of initdb, psql, pgbench and the like, from the newest installed server.

    TEST_POSTGRES names another folder to take them from, or is "18" for POSTGRES18.
    """
    if folder := os.environ.get("TEST_POSTGRES"):
        return str((POSTGRES18 if folder == "18" else Path(folder)) / name)
    servers = Path("/usr/lib/postgresql").glob("*/bin/postgres")
    newest = max(servers, key=lambda path: float(path.parts[-3]), default=None)
    path = str(newest.with_name(name)) if newest else shutil.which(name)
    if not path:
        raise FileNotFoundError(f"{name} is not installed; ./dev test installs it")
    return path
