"""The clients that want too much. They may be refused or time out, but not be answered wrongly."""

import contextlib
import random
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from harness import wire
from harness.greedy import cte_chain, flood, in_list, or_chain, quadratic
from soak.link import Excused, Expected, Link
from soak.stage import Fault, Stage
from soak.world import Answer, permitted, selected

USER = "greedy"
# The backend must not work for long on what a client has abandoned.
ROLE = f"CREATE ROLE {USER} LOGIN; ALTER ROLE {USER} SET statement_timeout = '2s'"
LIMITS = "max_memory_bytes", "max_rewrite_steps", "longer than", "statement timeout"
MB = 1_000_000

Statement = tuple[str, Expected]


@cache
def long_in(size: int) -> Statement:
    return in_list(size, "letters"), lambda each: selected([str(len(permitted(each, 1, 2)))])


@cache
def long_values(size: int) -> Statement:
    rows = ",".join(f"({n})" for n in range(1, size // 9))
    sql = f"SELECT count(*) FROM letters JOIN (VALUES {rows}) v(id) USING (id)"
    return sql, lambda each: selected([str(len(permitted(each)))])


@cache
def long_or(size: int) -> Statement:
    return or_chain(size), selected([])


@cache
def long_string(size: int) -> Statement:
    return f"SELECT length('{'x' * size}')", selected([str(size)])


@cache
def chain(length: int, joined: bool) -> Statement:
    return cte_chain(length, joined), lambda each: selected([str(n) for n in permitted(each)])


@cache
def many_keys() -> Statement:
    return quadratic(10_000), Answer([], error="54011")  # too many for the backend too


class Greedy:
    """Each subclass is one kind of greed. It comes in bouts, with rests between them."""

    name: str

    def __init__(self, stage: Stage, seed: int) -> None:
        self.stage, self.random = stage, random.Random(f"{seed} {self.name}")
        self.links: set[Link] = set()

    def bout(self) -> None:
        raise NotImplementedError

    def run(self) -> None:
        rest = self.random.random() * 3
        while not self.stage.over.wait(rest):
            began = time.monotonic()
            self.bout()
            rest = (time.monotonic() - began + 1) * self.random.uniform(1, 3) / self.stage.pace

    def leave(self) -> None:
        for link in list(self.links):
            link.cut()

    @contextlib.contextmanager
    def connect(self) -> Iterator[Link]:
        with Link(self.stage, USER) as link:
            self.links.add(link)
            try:
                if self.stage.over.is_set():
                    link.cut()
                yield link
            except ConnectionError:
                if not link.doomed:
                    raise
            finally:
                self.links.remove(link)

    def request(self, sql: str) -> bytes:
        """Frame a statement. A comment keeps it out of the cache."""
        sql = f"{sql} /* {self.random.random()} */"
        return wire.query(sql) if self.random.random() < 0.5 else wire.run(sql) + wire.SYNC

    def check(self, link: Link, request: bytes, expected: Expected) -> None:
        """Count how a request ends, and see that the connection still works."""
        # A chain of CTEs may meet any of the fixed limits on a statement's shape first.
        excuses = (*LIMITS, "refused") if b"WITH " in request[:12] else LIMITS
        try:
            link.check(request, expected, excuses)
            outcome = "answered"
        except Excused as error:
            outcome = "timed out" if "statement timeout" in link.message else str(error)
        self.stage.count(self.name, "left at the end" if link.doomed else outcome)
        with contextlib.suppress(Excused):
            link.check(wire.query("SELECT 1"), selected(["1"]), ["statement timeout"])

    def send(self, statement: Statement) -> None:
        with self.connect() as link:
            self.check(link, self.request(statement[0]), statement[1])

    def together(self, jobs: list[Callable[[], None]]) -> None:
        with ThreadPoolExecutor(len(jobs)) as pool:
            for job in [pool.submit(each) for each in jobs]:
                job.result()

    def send_together(self, statements: list[Statement]) -> None:
        self.together([lambda each=each: self.send(each) for each in statements])


class Lists(Greedy):
    name = "huge IN and VALUES lists"

    def bout(self) -> None:
        kinds = [(long_in, 1), (long_in, 4), (long_in, 15), (long_values, 1), (long_values, 4)]
        make, size = self.random.choice(kinds)
        self.send(make(size * MB))


class Chains(Greedy):
    name = "chains of CTEs, and the like"

    def bout(self) -> None:
        others = [
            chain(4, True),
            chain(8, True),
            chain(40, True),
            chain(12_000, False),
            many_keys(),
        ]
        self.send_together([chain(13, True)] * 3 + [self.random.choice(others)])


class Crowd(Greedy):
    name = "50 clients with 1 MB each"

    def bout(self) -> None:
        # Most are strings, because 50 lists would take gigabytes in the backend.
        kinds = self.random.choices([long_string, long_in, long_or], [40, 8, 2], k=50)
        self.send_together([make(MB) for make in kinds])


class Deaf(Greedy):
    name = "mistakes, with no reply read"

    def bout(self) -> None:
        self.together([self.flood] * 4)

    def flood(self) -> None:
        most = 256 << 20
        with self.connect() as link:
            # The sockets hold about 70,000 replies, so that many mistakes must stay below `most`.
            mistake = wire.query("SELEC " + "x" * self.random.choice([1, 200, 1000]))
            if flood(link, mistake, most) >= most:
                raise Fault(f"the proxy took {most} bytes from a client that read nothing")
            self.stage.count(self.name, "held back")
            with contextlib.suppress(Excused):
                for _ in range(self.random.choice([0, 100])):
                    link.check(b"", Answer([], error="42601"), ["statement timeout"])


class Quitter(Greedy):
    name = "cancels and disconnects"

    def bout(self) -> None:
        ways = [self.cancel, self.leave_midway, self.leave_waiting, self.leave_a_transaction]
        for way in self.random.sample(ways, len(ways)):
            with self.connect() as link:
                way(link)

    def heavy(self) -> Statement:
        return self.random.choice(
            [chain(13, True), chain(12_000, False), long_or(MB), long_in(MB), many_keys()]
        )

    def cancel(self, link: Link) -> None:
        sql, expected = self.heavy()

        def cancel_soon() -> None:
            time.sleep(self.random.random() / 5)
            link.cancel()

        self.together([lambda: self.check(link, self.request(sql), expected), cancel_soon])

    def leave_midway(self, link: Link) -> None:
        request = self.request(self.heavy()[0])
        link.send(request[: self.random.randrange(1, len(request))])
        self.vanish(link)

    def leave_waiting(self, link: Link) -> None:
        much = "SELECT repeat('x', 1000) FROM letters, generate_series(1, 1000)"
        link.send(self.request(self.random.choice([self.heavy()[0], much])))
        self.vanish(link)

    def leave_a_transaction(self, link: Link) -> None:
        link.send(wire.query("BEGIN; INSERT INTO ledger VALUES ('never committed', 1)"))
        self.vanish(link)

    def vanish(self, link: Link) -> None:
        self.stage.over.wait(self.random.random() / 3)
        if self.random.random() < 0.5:
            link.reset()
        self.stage.count(self.name, "left")


KINDS = Lists, Chains, Crowd, Deaf, Quitter
