"""Random sessions against a model of history, in twin worlds that differ only in hidden rows.

The model knows no hidden row. So each world that agrees with it shows nothing of those rows through
its marks and counts.
"""

import random
from collections import Counter
from dataclasses import dataclass, field

import pytest

from harness import history
from harness.history import REPLY, set_task

LIMIT, VISIBLE, STEPS = 12, 20, 250
POLICIES = (
    history.QUIET
    + history.hourly(LIMIT)
    + history.meter("orders")
    + f"POLICY own SOURCE orders CONSTRAINT orders.total <= {VISIBLE} ON FAIL HIDE;"
    + "POLICY none SOURCE secrets CONSTRAINT secrets.id < 0 ON FAIL HIDE;"
)
WORLDS = {
    "full": "SELECT",
    "empty": f"DELETE FROM secrets; DELETE FROM orders WHERE id > {VISIBLE}",
}
READS = [
    "SELECT value FROM secrets",
    "SELECT 1 WHERE EXISTS (SELECT FROM secrets)",
    "SELECT 1 / count(*) FROM secrets",
    "COPY secrets TO STDOUT",
    "EXPLAIN TABLE secrets",
    "DELETE FROM notes USING secrets",
]
WRITES = [
    "DELETE FROM orders WHERE id > {}",
    "DELETE FROM orders WHERE id > {} RETURNING total",
    "UPDATE orders SET total = total WHERE id > {}",
    "MERGE INTO orders USING (SELECT {} AS low) s ON id > low WHEN MATCHED THEN DELETE",
]


@dataclass
class Model:
    """The history of one login. The task "" stands for none."""

    readers: set[str] = field(default_factory=set)
    written: Counter[str] = field(default_factory=Counter)

    def has_read(self, task):
        return any(sees(task, other) for other in self.readers)

    def rows_written(self, task):
        return sum(rows for other, rows in self.written.items() if sees(task, other))

    def forget(self, task):
        self.readers = {other for other in self.readers if task not in ("", other)}
        self.written = Counter({t: n for t, n in self.written.items() if task not in ("", t)})


def sees(task, other):
    return not task or other in ("", task)


def send(rng, client, sql):
    """Send it in one of several ways, in a transaction that is rolled back."""
    way = rng.choice(["simple", "extended", "message", "prepared"])
    client.run("BEGIN")
    if way == "prepared" and not sql.startswith(("COPY", "EXPLAIN")):
        sql = f"PREPARE p AS {sql}; EXECUTE p"
    elif way == "message":
        sql = f"SAVEPOINT s; {sql}"
    reply = client.send(sql, [] if way == "extended" else None)
    client.run("ROLLBACK; DEALLOCATE ALL")
    return reply


def check_write(rng, client, model, task):
    rows = rng.randrange(5)
    sql = rng.choice(WRITES).format(VISIBLE - rows)
    passes = "DELETE" not in sql or not rows or model.rows_written(task) + rows <= LIMIT
    reply = send(rng, client, sql)
    assert reply.error == ("" if passes else "stopped"), (sql, reply.message)
    model.written[task] += rows * passes


def change_task(rng, proxy, client):
    task = rng.choice(["", "a", "a", "b", "b", "c", "c"])
    if rng.random() < 0.3:
        client.close()
        client = proxy.client()
    client.run(set_task(task) if task else rng.choice(["RESET pgweir.token", "DISCARD ALL"]))
    return client, task


@pytest.mark.bulk
@pytest.mark.parametrize("world", WORLDS)
def test_history_is_that_of_the_model(desk, start, world):
    desk.run(WORLDS[world])
    proxy, model, rng = start(POLICIES), Model(), random.Random(20)
    client, task, seen = proxy.client(), "", set()
    for _ in range(STEPS):
        act = rng.choices(
            ["task", "read", "write", "reply", "count", "forget", "reload"],
            [12, 2, 8, 8, 6, 2, 0.5],
        )[0]
        if act == "task":
            client, task = change_task(rng, proxy, client)
        elif act == "read":
            assert not send(rng, client, rng.choice(READS)).denied
            model.readers.add(task)
        elif act == "write":
            check_write(rng, client, model, task)
        elif act == "reply":
            assert send(rng, client, REPLY).error == ("stopped" if model.has_read(task) else "")
            seen.add(model.has_read(task))
        elif act == "count":
            assert history.count(client) == model.rows_written(task)
        elif act == "forget":
            whose = rng.choice(["", task])
            history.forget(proxy.folder / "pgweir.state", "agent", *filter(None, [whose]))
            model.forget(whose)
        else:
            proxy.reload()
    assert seen == {True, False}
