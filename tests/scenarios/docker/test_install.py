"""Installed outside the checkout, pgweir enforces the example policies."""

import secrets

import pytest

from harness import proxy
from harness.docker import docker, run
from harness.system import ROOT, wait_for

pytestmark = pytest.mark.timeout(1500)
INVENTED = "INSERT INTO expenses VALUES (9)"


@pytest.fixture
def machine(images, tmp_path):
    """Runs commands as root in a container that has PostgreSQL, and the package in /tmp."""
    name = f"pgweir-test-{secrets.token_hex(4)}"
    docker("create", "--name", f"{name}-build", images.build, "true")
    try:
        docker("cp", f"{name}-build:/src/build-package", tmp_path)
        docker(
            "run", "--detach", "--name", name, "--user", "root", images.postgres, "sleep", "1500"
        )
        docker("cp", tmp_path / "build-package", f"{name}:/tmp")
        yield lambda script: docker("exec", name, "bash", "-ec", script)
    finally:
        docker("rm", "--force", "--volumes", name, f"{name}-build")


def test_the_package(machine):
    machine("apt-get install -y --no-install-recommends systemd /tmp/build-package/pgweir_*.deb")
    assert machine("systemd-analyze verify --man=no pgweir.service 2>&1") == ""
    assert machine("pgweir --version") == machine("dpkg-query -Wf 'pgweir ${Version}' pgweir")
    machine("""
        pg_createcluster $(ls /usr/lib/postgresql) main --start -- --no-sync --auth trust
        psql -U postgres -c 'CREATE USER pgweir' -c 'CREATE DATABASE tax'
        psql -U postgres -f /usr/share/doc/pgweir/conf/schema.sql tax
        unit=$(dpkg -L pgweir | grep 'pgweir.service$')
        setsid --fork runuser -u $(sed -n 's/^User=//p' $unit) -- \\
            env $(sed -n 's/^\\(Environment\\|ExecStart\\)=//p' $unit) >/tmp/log 2>&1""")

    def query(sql):
        return machine(f"psql -At -h 127.0.0.1 -p 6543 -U postgres -c '{sql}' tax 2>&1 || true")

    wait_for(lambda: "5" in query("SELECT count(*) FROM receipts").splitlines(), "the service")
    assert 'stopped by policy "grounded"' in query(INVENTED)
    machine("dpkg --remove pgweir; test -e /etc/pgweir/pgweir.ini")
    machine("dpkg --purge pgweir; test ! -e /etc/pgweir")


def test_meson_install_from_a_clone(db, tmp_path, monkeypatch):
    if not (ROOT / ".git").exists():
        pytest.skip("this tree is not a git checkout")
    clone, prefix = tmp_path / "clone", tmp_path / "prefix"
    run("git", "clone", "--quiet", ROOT.as_uri(), clone)
    run("meson", "setup", "--prefix", prefix, "--buildtype", "plain", clone / "build", clone)
    run("meson", "install", "-C", clone / "build")
    run("rm", "-r", clone)

    assert (prefix / "share/man/man1/pgweir.1").exists()
    assert (
        f"={prefix}/bin/pgweir serve" in (prefix / "lib/systemd/system/pgweir.service").read_text()
    )
    examples = prefix / "share/doc/pgweir/conf"
    db.run((examples / "schema.sql").read_text())
    monkeypatch.setattr(proxy, "BINARY", prefix / "bin/pgweir")
    with proxy.Proxy(db, None, "-c", examples / "pgweir.ini") as installed:
        assert installed.run("SELECT count(*) FROM receipts") == ["5"]
        assert installed.send(INVENTED).error == "stopped"
