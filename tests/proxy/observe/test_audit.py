"""What an audit line says of rows, time and transactions, and pgweir report."""

import json

import pytest

from harness import tokens
from harness import wire as w
from harness.proxy import pgweir
from harness.system import wait_for
from harness.wire import SYNC, Wire


class Audited:
    def __init__(self, proxy, path):
        self.proxy, self.path = proxy, path

    def lines(self, count):
        def read():
            text = self.path.read_text()
            return text.count("\n") >= count and [json.loads(line) for line in text.splitlines()]

        return wait_for(read, f"{count} audit lines")

    def field(self, name, count):
        return [line.get(name) for line in self.lines(count)]


@pytest.fixture
def audited(shop, serve, policies, tmp_path):
    def start(*flags):
        path = tmp_path / "audit"
        return Audited(serve(policies(), "--audit-log", path, *flags, files=tokens.FILES), path)

    return start


@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_rows_are_those_returned_or_written(audited, params):
    wanted = {
        "SELECT item FROM receipts": 2,
        "SELECT 1 WHERE false": 0,
        "INSERT INTO notes SELECT id, item FROM receipts": 2,
        "UPDATE notes SET body = '' WHERE id = 1 RETURNING id": 1,
        "COPY notes TO STDOUT": 2,
        "DELETE FROM notes": 2,
        "SHOW work_mem": 1,
        "SET work_mem = 4096": None,
        "DO ''": None,
    }
    log = audited()
    client = log.proxy.client()
    for sql in wanted:
        client.send(sql, params)
    assert log.field("rows", len(wanted)) == list(wanted.values())


def test_a_portal_in_parts_has_one_line_with_all_its_rows(audited):
    log = audited()
    opening = w.parse("SELECT generate_series(1, 7)") + w.bind()
    with Wire.to(log.proxy) as wire:
        wire.ask(opening, *[w.execute("", 3)] * 3, SYNC)
        wire.ask(opening, *[w.execute("", 2)] * 2, SYNC)
        wire.ask(w.query("SELECT 1"))
    assert log.field("rows", 3) == [7, 4, 1]


@pytest.mark.parametrize("farewell", [b"", w.message("X")], ids=["silent", "terminate"])
def test_a_suspended_portal_has_its_line_if_the_connection_ends(audited, farewell):
    log = audited()
    with Wire.to(log.proxy) as wire:
        wire.ask(w.query("BEGIN"))
        wire.ask(w.parse("SELECT generate_series(1, 7)"), w.bind(), w.execute("", 3), SYNC)
        wire.send(farewell)
    assert log.field("rows", 2)[1:] == [3]


def test_each_statement_of_a_message_has_its_own_time(audited):
    log = audited()
    client = log.proxy.client()
    client.run("SELECT pg_sleep(0.2)")
    client.run("SELECT 1; SELECT pg_sleep(0.2)")
    alone, first, second = log.field("duration_ms", 3)
    assert alone >= 200 and first + second >= 200 and min(first, second) >= 0


def test_connections_and_transactions_are_numbered(audited):
    log = audited()
    client = log.proxy.client()
    messages = ["SELECT 1", "BEGIN", "SAVEPOINT a", "DO ''", "ROLLBACK TO a", "COMMIT"]
    for sql in [*messages, "BEGIN; COMMIT; SELECT 1; SELECT 2"]:
        client.send(sql)
    log.proxy.client().run("SELECT 1")
    assert log.field("transaction", 11) == [1, 2, 2, 2, 2, 2, 3, 3, 4, 4, 1]
    assert log.field("connection", 11) == [1] * 10 + [2]


def test_a_chained_transaction_has_its_own_number(audited):
    log = audited()
    log.proxy.send("BEGIN; COMMIT AND CHAIN; ROLLBACK AND CHAIN; COMMIT")
    assert log.field("transaction", 4) == [1, 1, 2, 3]


def test_a_line_has_the_claims_of_its_own_token_but_not_the_token(audited):
    log = audited(*tokens.FLAGS, "--audit-literals")
    ann, bo = tokens.sign({"sub": 'a"nn', "task": 7}), tokens.sign({"sub": "bo"})
    client = log.proxy.client(options=f"-cpgweir.token={ann}")
    client.run(f"SELECT 1; SET pgweir.token = '{bo}'; SELECT 2; RESET pgweir.token; SELECT 3")
    named = [(line.get("sub"), line.get("task")) for line in log.lines(5)[::2]]
    assert named == [('a"nn', "7"), ("bo", None), (None, None)]
    assert bo.split(".")[2] not in log.path.read_text()


def test_only_a_refusal_has_a_reason(audited):
    log = audited()
    refusal = log.proxy.send("TRUNCATE receipts").message
    log.proxy.send("TABLE secrets")
    reason, none = log.field("reason", 2)
    assert f"pgweir: refused: {reason}\n" in refusal and none is None


@pytest.mark.parametrize("flags", [[], ["--audit-literals"]])
def test_the_report_groups_by_policy_and_shape(audited, flags):
    log = audited(*flags)
    client = log.proxy.client()
    client.send("SELECT word FROM secrets WHERE id IN (1, 2)")
    client.send("SELECT word\n  FROM secrets WHERE id IN (2,-3,4) -- again")
    client.send("SELECT word FROM secrets WHERE id IN ($1, $2, $3)", [2, 5, 6])
    client.send("TRUNCATE receipts")
    client.send("SELECT item FROM receipts")
    log.lines(5)
    report = json.loads(pgweir("report", "--json", log.path).stdout)
    assert (report["statements"], report["outcomes"]["stopped"]) == (5, 3)
    counts = {each["name"]: (each["statements"], each["stopped"]) for each in report["policies"]}
    assert counts == {"quiet": (3, 3), "cheap": (1, 0)}
    assert [(each["count"], each["outcome"], each["statement"]) for each in report["shapes"]] == [
        (3, "stopped", "SELECT word FROM secrets WHERE id IN (?, ...)"),
        (1, "refused", "TRUNCATE receipts"),
    ]
    text = pgweir("report", "-", stdin=log.path.read_text()).stdout
    assert "1 ran, 3 stopped, 1 refused" in text and "3  quiet (sent by agent)" in text
    assert report["shapes"][1]["reason"] in text


def line(statement, **fields):
    usual = {"time": "2026-03-02T09:15:04.211Z", "user": "agent", "outcome": "passed"}
    return json.dumps(usual | {"statement": statement} | fields)


def test_the_report_says_what_observed_policies_would_have_done(tmp_path):
    lines = [line("DELETE FROM t", observed={"cap": "violated", "own": "applied"})] * 2
    lines += [line("DELETE FROM t WHERE id = ?", observed={"cap": "passed"})]
    lines += [line("TRUNCATE t", observed={"cap": "refused"})]
    (tmp_path / "log").write_text("\n".join(lines))
    text = pgweir("report", tmp_path / "log").stdout
    assert ["1", "2", "0", "1", "0", "cap"] in [each.split() for each in text.splitlines()]
    violated, refused = text.split("Would have been")[1:]
    assert "DELETE FROM t\n" in violated and "TRUNCATE t" in refused and "id = ?" not in text


def test_the_report_reads_a_damaged_log_and_keeps_its_text_harmless(tmp_path):
    stopped = line('TABLE "a\x1b[2J\u202eb"', outcome="stopped", stopped_by="x\ny")
    (tmp_path / "log").write_text(f'\ufeff{stopped}\r\n\r\n{{"time":"cut off\r\n{stopped}')
    done = pgweir("report", tmp_path / "log")
    assert done.returncode == 0 and "not the audit log's: 1" in done.stderr
    assert "2  x<U+000A>y" in done.stdout and "a<U+001B>[2J<U+202E>b" in done.stdout


def test_the_report_names_what_it_cannot_read(tmp_path):
    (tmp_path / "other").write_text("some other file\n")
    for name, cause in (("other", "no line of an audit log"), ("absent", "No such file")):
        done = pgweir("report", tmp_path / name)
        assert done.returncode == 1 and cause in done.stderr and not done.stdout
