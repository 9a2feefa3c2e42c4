"""A small shop behind the proxy, certificates, and a server that wants passwords and offers TLS."""

import shutil
import subprocess

import pytest

from harness.postgres import Postgres
from harness.proxy import pgweir
from harness.system import SERVER_USER, server_folder

SHOP = """
CREATE TABLE receipts (id int PRIMARY KEY, item text, cost int);
INSERT INTO receipts VALUES (1, 'tea', 3), (2, 'train', 80), (3, 'watch', 900);
CREATE TABLE secrets (id int PRIMARY KEY, word text);
INSERT INTO secrets VALUES (1, 'open'), (2, 'hush');
CREATE TABLE notes (id int PRIMARY KEY, body text);
"""


@pytest.fixture
def shop(db):
    db.run(SHOP)
    return db


@pytest.fixture
def policies():
    """policies(limit): receipts from that cost on are removed, and the second secret kills."""
    return lambda limit=500: (
        f"POLICY cheap SOURCE receipts CONSTRAINT max(receipts.cost) < {limit} ON FAIL REMOVE;\n"
        "POLICY quiet SOURCE secrets CONSTRAINT max(secrets.id) < 2 ON FAIL KILL;\n"
    )


@pytest.fixture
def proxy(shop, serve, policies):
    return serve(policies())


@pytest.fixture(scope="session")
def certificates():
    """A folder with NAME.crt and NAME.key, self-signed for localhost: proxy, other and backend."""
    folder = server_folder("certificates")
    for name in ("proxy", "other", "backend"):
        command = ["openssl", "req", "-x509", "-newkey", "ec", "-nodes", "-days", "2"]
        command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-subj", f"/CN={name}"]
        command += ["-addext", "subjectAltName=DNS:localhost"]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
        subprocess.run(command, cwd=folder, user=SERVER_USER, check=True, capture_output=True)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def tls(certificates):
    """The flags that give the proxy its certificate."""
    return "--tls-certificate", certificates / "proxy.crt", "--tls-key", certificates / "proxy.key"


@pytest.fixture
def auth_file(tmp_path):
    """auth_file(name=password, ...) writes one, and returns the flag that names it."""

    def write(**passwords):
        lines = [
            pgweir("passwd", name, stdin=f"{word}\n").stdout for name, word in passwords.items()
        ]
        (tmp_path / "users").write_text("".join(lines))
        return "--auth-file", tmp_path / "users"

    return write


@pytest.fixture(scope="session")
def guarded(certificates):
    """The shop on a server where by_scram, by_md5 and by_password log in so, with "sesame"."""
    methods = {"by_scram": "scram-sha-256", "by_md5": "md5", "by_password": "password"}
    hba = "\n".join(f"host all {role} 127.0.0.1/32 {method}" for role, method in methods.items())
    settings = {
        "ssl": "on",
        "ssl_cert_file": str(certificates / "backend.crt"),
        "ssl_key_file": str(certificates / "backend.key"),
    }
    with Postgres(settings, hba) as server, server.database(SHOP) as database:
        for role in methods:
            encryption = "md5" if role == "by_md5" else "scram-sha-256"
            database.run(
                f"SET password_encryption = '{encryption}';"
                f"CREATE ROLE {role} LOGIN SUPERUSER PASSWORD 'sesame'"
            )
        yield database
