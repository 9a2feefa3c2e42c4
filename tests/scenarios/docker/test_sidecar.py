"""docker/compose.yaml, brought up as it is."""

import json
import secrets
import shutil
import subprocess

import pytest

from harness.docker import compose_command, docker, run
from harness.system import ROOT, wait_for

pytestmark = pytest.mark.timeout(1500)
TOTAL = "SELECT count(*) FROM receipts"


class Stack:
    def __init__(self, images, policies):
        self.policies = policies
        self.env = {f"{who}_PASSWORD": secrets.token_hex() for who in ("AGENT", "PROXY", "ADMIN")}
        self.env |= {"PGWEIR_IMAGE": images.pgweir, "POSTGRES_IMAGE": images.postgres}
        self.env |= {"POLICIES": str(policies)}
        self.command = [*compose_command(), "--project-name", f"pgweir{secrets.token_hex(4)}"]
        self.command += ["--file", ROOT / "docker/compose.yaml"]

    def compose(self, *arguments):
        return run(*self.command, *arguments, env=self.env)

    def inspect(self, service):
        return json.loads(docker("inspect", self.compose("ps", "-q", service)))[0]

    def as_agent(self, *command):
        """What it prints, errors included."""
        words = ["docker", "exec", self.agent, *command]
        done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        return done.stdout.strip()

    def query(self, sql):
        """Without notices, which come on another stream and so in no fixed place."""
        lines = self.as_agent("psql", "-Atc", sql, "--set", "VERBOSITY=terse").splitlines()
        return "\n".join(line for line in lines if not line.startswith("NOTICE"))


@pytest.fixture(scope="module")
def stack(images, tmp_path_factory):
    policies = shutil.copytree(
        ROOT / "conf/policies", tmp_path_factory.mktemp("stack") / "policies"
    )
    stack = Stack(images, policies)
    try:
        stack.compose("up", "--detach", "--no-build")
        stack.agent = stack.inspect("agent")["Id"]
        yield stack
    finally:
        print(stack.compose("logs", "--no-color", "--tail", "40"))
        stack.compose("down", "--volumes", "--timeout", "5")


def test_the_agents_queries_are_enforced(stack):
    assert stack.query(TOTAL) == "5"
    assert 'stopped by policy "grounded"' in stack.query("INSERT INTO expenses VALUES (9)")
    claim = "INSERT INTO expenses SELECT id, item, cost FROM receipts"
    assert stack.query(claim) == "INSERT 0 2"
    assert "grounded" in stack.compose("logs", "pgweir")


def test_the_agent_has_no_route_to_the_database(stack):
    def answers(service, port):
        networks = stack.inspect(service)["NetworkSettings"]["Networks"].values()
        replies = [stack.as_agent("pg_isready", "-h", n["IPAddress"], "-p", port) for n in networks]
        return any("no response" not in reply for reply in replies)

    assert answers("pgweir", "6543")
    assert not answers("db", "5432")
    assert not stack.inspect("db")["HostConfig"]["PortBindings"]


def test_the_agent_holds_no_database_password(stack):
    everything = json.dumps(stack.inspect("agent"))
    held = [name for name, value in stack.env.items() if "PASSWORD" in name and value in everything]
    assert held == ["AGENT_PASSWORD"]
    wrong = stack.as_agent("env", "PGPASSWORD=wrong", "psql", "-c", TOTAL)
    assert "authentication failed" in wrong


def test_the_proxy_is_healthy_without_root_or_a_writable_disk(stack):
    proxy = stack.inspect("pgweir")
    assert proxy["State"]["Health"]["Status"] == "healthy"
    assert proxy["HostConfig"]["ReadonlyRootfs"]
    assert docker("exec", proxy["Id"], "stat", "--format=%u", "/proc/1") == "65532"


def test_an_edited_policy_takes_effect_over_an_open_connection(stack):
    words = ["docker", "exec", "--interactive", stack.agent, "psql", "-At"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as psql:

        def ask():
            print("SELECT pg_backend_pid(), count(*) FROM people;", file=psql.stdin, flush=True)
            return psql.stdout.readline().strip().split("|")

        process, count = ask()
        assert count == "4"
        (stack.policies / "more.pgn").write_text("SOURCE people CONSTRAINT uid = 1 ON FAIL HIDE")
        stack.compose("kill", "-s", "HUP", "pgweir")
        wait_for(lambda: ask() == [process, "1"], "the new policy")


def test_the_stack_recovers_when_the_database_restarts(stack):
    started = stack.inspect("pgweir")["State"]["StartedAt"]
    stack.compose("stop", "db")
    assert "error" in stack.query(TOTAL)
    stack.compose("start", "db")
    wait_for(lambda: stack.query(TOTAL) == "5", "an answer", 60)
    assert stack.inspect("pgweir")["State"]["StartedAt"] == started


@pytest.mark.parametrize("engine", ["umbra", "sqlserver", "flightsql", "ballista"])
def test_an_example_is_a_valid_compose_file(engine):
    names = (
        "AGENT_PASSWORD PROXY_PASSWORD ADMIN_PASSWORD SQLSERVER_IMAGE FLIGHT_SQL_IMAGE ACCEPT_EULA"
    )
    command = [*compose_command(), "--file", ROOT / f"docker/examples/{engine}.yaml", "config"]
    assert "PGWEIR_AUTH_FILE" in run(*command, env=dict.fromkeys(names.split(), "x"))
