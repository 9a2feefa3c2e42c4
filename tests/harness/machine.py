"""The state machine of the paper "Data Flow Control". It allows A -> B, B -> A and B -> C."""

import random
from typing import NamedTuple

POLICY = """
POLICY machine SOURCE t AS t1 SINK t AS t2
CONSTRAINT t1.id = t2.id AND CASE
    WHEN t1.state = 'A' THEN t2.state = 'B'
    WHEN t1.state = 'B' THEN t2.state IN ('A', 'C')
    WHEN t1.state = 'C' THEN false END
ON FAIL REMOVE
"""
TRANSITIONS = {"AB", "BA", "BC"}


def schema(items: int) -> str:
    return (
        "CREATE TABLE t (id int PRIMARY KEY, state text NOT NULL);"
        f"INSERT INTO t SELECT g, 'A' FROM generate_series(1, {items}) g; ANALYZE t;"
    )


class Update(NamedTuple):
    item: int
    state: str
    valid: bool

    @property
    def sql(self) -> str:
        return f"UPDATE t SET state = '{self.state}' WHERE id = {self.item}"


def workload(items: int = 1000, count: int = 1000) -> list[Update]:
    """Updates of which 30% are invalid, given that only the valid ones take effect."""
    rng = random.Random(1)
    states = dict.fromkeys(range(1, items + 1), "A")
    kinds = [index < count * 0.7 for index in range(count)]
    rng.shuffle(kinds)
    updates: list[Update] = []
    while len(updates) < count:
        valid, item = kinds[len(updates)], rng.randint(1, items)
        if choices := [s for s in "ABC" if (states[item] + s in TRANSITIONS) == valid]:
            updates.append(Update(item, rng.choice(choices), valid))
            states[item] = updates[-1].state if valid else states[item]
    return updates
