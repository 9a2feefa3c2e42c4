"""PgBouncer in front of a database, trusting the roles of the scratch server."""

import contextlib
import shutil
import subprocess
from collections.abc import Iterator

from harness.client import Endpoint
from harness.system import HOST, SERVER_USER, free_port, is_listening, server_folder, wait_for


@contextlib.contextmanager
def pgbouncer(
    db: Endpoint, pool_mode: str = "session", settings: str = "", server_user: str = ""
) -> Iterator[Endpoint]:
    """With `server_user`, all logins share one pool, whose connections log in as that role."""
    login = f" user={server_user}" if server_user else ""
    folder, pooler = server_folder("pgbouncer"), Endpoint(free_port(), db.name, "agent")
    (folder / "users").write_text('"postgres" ""\n"agent" ""\n"auditor" ""\n"reader" ""\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host={HOST} port={db.port}{login}\n"
        f"[pgbouncer]\nlisten_addr = {HOST}\nlisten_port = {pooler.port}\nunix_socket_dir =\n"
        f"auth_type = trust\nauth_file = users\npool_mode = {pool_mode}\n{settings}\n"
    )
    program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
    process = subprocess.Popen([program, "-q", "pgbouncer.ini"], user=SERVER_USER, cwd=folder)
    try:
        wait_for(lambda: is_listening(pooler.port), "PgBouncer to listen")
        yield pooler
    finally:
        pooler.disconnect()
        process.kill()
        process.wait()
        shutil.rmtree(folder)
