"""The well-behaved clients. They may get no error that the soak did not cause."""

import itertools
import random
import time
from collections import defaultdict

from harness import wire
from soak.link import Excused, Expected, Link
from soak.stage import Fault, Stage
from soak.world import LISTINGS, QUESTIONS, ROWS, Answer, Question, permitted, selected

USERS = "agent", "reader"  # a superuser, and an ordinary role
PAUSE_SECONDS = 0.05
TURNS_PER_CONNECTION = 100  # on average


class Ordinary:
    """Each subclass is one way of using the database."""

    def __init__(self, stage: Stage, user: str, seed: int) -> None:
        self.stage, self.user = stage, user
        self.name = f"{type(self).__name__.lower()}, as {user}"
        self.random, self.serial = random.Random(f"{seed} {self.name}"), itertools.count()
        self.prepared: dict[object, str] = {}
        self.link: Link
        # The connection and its backend's process, once mishaps may strike them.
        self.target: tuple[Link, int] | None = None

    def turn(self) -> None:
        raise NotImplementedError

    def run(self) -> None:
        while not self.stage.over.is_set():
            with self.connect():
                self.turn_until_leaving()
                self.target = None
                if self.random.random() < 0.5:
                    self.link.reset()

    def connect(self) -> Link:
        self.link, self.prepared = Link(self.stage, self.user), {}
        answer = self.link.exchange(wire.query("SELECT pg_backend_pid()"))
        if answer.error:
            raise Fault(f"a connection's first statement failed: {answer} {self.link.message}")
        self.target = self.link, int(answer.rows[0])
        return self.link

    def turn_until_leaving(self) -> None:
        while self.link.status and not self.stage.over.wait(
            self.random.random() * PAUSE_SECONDS * 2
        ):
            try:
                if self.link.status != "I":
                    self.command("ROLLBACK")
                self.turn()
            except Excused as error:
                self.stage.count(self.name, str(error))
            if self.random.randrange(TURNS_PER_CONNECTION) == 0:
                return

    def check(self, request: bytes, expected: Expected) -> Answer:
        began = time.perf_counter()
        answer = self.link.check(request, expected)
        self.stage.latencies[self.name].append(time.perf_counter() - began)
        return answer

    def command(self, sql: str, tag: str = "") -> None:
        self.check(wire.query(sql), Answer([], tag or sql))

    def some_rows(self) -> tuple[int, int]:
        low = self.random.randint(1, ROWS - 12)
        return low, low + self.random.choice([0, 1, 2, 3, 8, 12])


class Reader(Ordinary):
    def request(self, question: Question, low: int, high: int) -> bytes:
        raise NotImplementedError

    def turn(self) -> None:
        question, rows = self.random.choice(QUESTIONS), self.some_rows()
        self.check(self.request(question, *rows), lambda policies: question.answer(policies, *rows))


class Simple(Reader):
    def request(self, question: Question, low: int, high: int) -> bytes:
        return wire.query(question.text(low, high))


class Extended(Reader):
    def request(self, question: Question, low: int, high: int) -> bytes:
        bind = wire.bind(values=[str(low), str(high)])
        return wire.parse(question.sql) + bind + wire.describe("P") + wire.execute() + wire.SYNC


class Prepared(Reader):
    """It prepares each question once by the protocol, and once by PREPARE."""

    def request(self, question: Question, low: int, high: int) -> bytes:
        by_sql = self.random.random() < 0.5
        if not (name := self.prepared.get((question, by_sql))):
            name = f"p{next(self.serial)}"
            if by_sql:
                self.command(f"PREPARE {name} (int, int) AS {question.sql}", "PREPARE")
            else:
                self.check(wire.parse(question.sql, name) + wire.SYNC, Answer([]))
            self.prepared[question, by_sql] = name
        if by_sql:
            return wire.query(f"EXECUTE {name} ({low}, {high})")
        return wire.bind(name, values=[str(low), str(high)]) + wire.execute() + wire.SYNC


class Writer(Ordinary):
    """It copies governed rows to the ledger in transactions, and notes what must be there."""

    def turn(self) -> None:
        entry, rows = f"{self.user} {next(self.serial)}", []
        self.command("BEGIN")
        for table in self.random.sample(sorted(LISTINGS), 2):
            answer = self.copy(entry, LISTINGS[table], *self.some_rows())
            if answer.error:
                self.command("COMMIT", "ROLLBACK")
                return
            rows += answer.rows
        rows.sort(key=int)
        if self.random.random() < 0.2:
            self.command("ROLLBACK")
            rows = []
        else:
            self.stage.ledger[entry] = [rows, []]
            self.command("COMMIT")
            self.stage.ledger[entry] = [rows]
        read = f"SELECT id FROM ledger WHERE entry = '{entry}' ORDER BY id"
        self.check(wire.query(read), selected(rows))

    def copy(self, entry: str, question: Question, low: int, high: int) -> Answer:
        def expected(generation: int) -> Answer:
            rows, _, error = question.answer(generation, low, high)
            return Answer(rows, f"INSERT 0 {len(rows)}", error)

        source = question.text(low, high).replace("SELECT", f"SELECT '{entry}',")
        return self.check(wire.query(f"INSERT INTO ledger {source} RETURNING id"), expected)


class Builder(Ordinary):
    """It creates, uses and drops tables, and reads views that were made a moment ago."""

    def check(self, request: bytes, expected: Expected) -> Answer:
        began = time.monotonic()
        try:
            return super().check(request, expected)
        except Fault as fault:
            # A new name needs the catalog.
            if "cannot be looked up now" in self.link.message and self.stage.outage.was_open_since(
                began
            ):
                raise Excused("refused in an outage") from fault
            raise

    def turn(self) -> None:
        name, (low, high) = f"{self.user}_{next(self.serial)}", self.some_rows()
        source = LISTINGS[self.random.choice(["letters", "receipts"])].text(low, high)
        read = wire.query(f"SELECT id FROM {name} ORDER BY id")

        def listed(generation: int) -> Answer:
            return selected([str(n) for n in permitted(generation, low, high)])

        if self.random.random() < 0.25:
            self.stage.db.run(f"CREATE VIEW {name} AS {source}; GRANT SELECT ON {name} TO PUBLIC")
            try:
                self.check(read, listed)
            finally:
                self.stage.db.run(f"DROP VIEW {name}")
        else:
            self.command(f"CREATE TABLE {name} (id int)", "CREATE TABLE")
            rows = self.check(
                wire.query(f"INSERT INTO {name} {source} RETURNING id"),
                lambda each: Answer(ids := listed(each).rows, f"INSERT 0 {len(ids)}"),
            ).rows
            self.check(read, selected(rows))
            self.command(f"DROP TABLE {name}", "DROP TABLE")
        self.stage.over.wait(self.random.random())


KINDS = Simple, Extended, Prepared, Writer, Builder


def check_ledger(stage: Stage) -> None:
    """The ledger, read without the proxy, must hold what was committed and nothing else."""
    stored = defaultdict(list)
    for row in stage.db.run("SELECT entry, id FROM ledger ORDER BY id"):
        entry, value = row.split("|")
        stored[entry].append(value)
    for entry in stored.keys() | stage.ledger.keys():
        if stored[entry] not in (right := stage.ledger.get(entry, [[]])):
            raise Fault(f"the ledger has {stored[entry]} for {entry!r}, and not {right[0]}")
