"""Witnesses, and the state of one evaluation.

A witness is a dict from slots to base rows. A slot is a tuple that starts with its table's name.
A bag is a list of witnesses.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

NOTHING = [{}]  # the one witness that binds nothing
LARGEST_BAG = 2000


class Undecided(Exception):
    """The evaluator gives up: the case is too big, or has too many right answers to list."""


class Row(NamedTuple):
    values: tuple
    witnesses: list


def pair(left, right):
    if len(left) * len(right) > LARGEST_BAG:
        raise Undecided("too many witnesses")
    return [a | b for a in left for b in right]


def merge(rows):
    return [witness for row in rows for witness in row.witnesses]


def rename(rows, new_slots):
    """Bind new_slots(slot) in place of each slot."""
    return [
        Row(
            row.values,
            [
                {new: base for old, base in w.items() for new in new_slots(old)}
                for w in row.witnesses
            ],
        )
        for row in rows
    ]


def grouped(items, key):
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


class Evaluation:
    """The state of one evaluation of a statement.

    `tables` maps names to rows, and `violates` judges a bag at a checkpoint. `shown` takes a
    table's name and a row, and returns the row with its masks.

    With `drop`, violating rows vanish at checkpoints. That gives a wrong answer exactly when they
    decide something.
    """

    def __init__(self, tables, violates=lambda _: False, drop=False, shown=lambda _, row: row):
        self.shown = shown
        self.tables, self._violates, self._drop = tables, violates, drop
        self.violated = False
        self.seen = defaultdict(set)  # the values that each column has had
        self.memo = {}

    def checkpoint(self, rows):
        passing = [row for row in rows if not self._violates(row.witnesses)]
        self.violated |= len(passing) < len(rows)
        return passing if self._drop else rows

    def scope(self, columns=None):
        return Scope(self, columns or {}, NOTHING)


@dataclass
class Scope:
    """A row on its way through a query block. Its subqueries add to its witnesses."""

    evaluation: Evaluation
    columns: dict  # by (alias, name); those of outer blocks too
    witnesses: list
    known: dict = field(default_factory=dict)  # values of group keys, aggregates and windows

    def joined(self, columns, witnesses):
        return Scope(self.evaluation, self.columns | columns, pair(self.witnesses, witnesses))

    def bare(self):
        """Return a scope with the same columns but none of the witnesses, for a nested block."""
        return self.evaluation.scope(self.columns)
