"""What a cap costs a write that stays within it."""

import statistics
from collections.abc import Iterator
from functools import partial

from bench.lab import Lab, ratio, seconds
from bench.report import Table
from harness.client import Client

ROWS = 10_000
SCHEMA = f"""
CREATE TABLE orders (id int PRIMARY KEY, batch int, total int);
INSERT INTO orders SELECT n, n / 10, 0 FROM generate_series(1, {ROWS}) n;
CREATE INDEX ON orders (batch);
CREATE TABLE other ();
ANALYZE
"""
CAP = "SINK orders FOR UPDATE, DELETE CONSTRAINT count(*) OVER () <= 100 ON FAIL KILL"
ELSEWHERE = "SOURCE other CONSTRAINT false ON FAIL KILL"
UPDATE = "UPDATE orders SET total = total + 1 WHERE "
WORK = {
    "One row, by its key": UPDATE + "id = {}",
    "Ten rows, by an index": UPDATE + "batch = {}",
    "Ten rows, by a range of keys": UPDATE + "id BETWEEN {0} AND {0} + 9",
}


def caps(lab: Lab) -> Iterator[Table]:
    """Small updates under a cap on their rows, against the same with no policy."""
    count = lab.size(1000, 100)
    table = Table(
        f"Milliseconds for {count:,} updates through the proxy, without and with a cap.",
        ["Each updates", "Without", "With", "Ratio"],
    )
    with (
        lab.server.database(SCHEMA) as db,
        lab.through(db, ELSEWHERE) as free,
        lab.through(db, CAP) as capped,
        db.client() as direct,
    ):

        def run(client: Client, statements: list[str]) -> float:
            direct.run("VACUUM orders")
            return seconds(client, *statements) * 1000

        for name, form in WORK.items():
            updates = [form.format(number) for number in range(1, count + 1)]
            runs = {"free": partial(run, free, updates), "capped": partial(run, capped, updates)}
            times = lab.interleave(name, runs, lab.rounds * 5)
            medians = map(statistics.median, times.values())
            table.rows.append([name, *medians, ratio(times, "capped", "free")])
    yield table
