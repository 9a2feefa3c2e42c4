"""Queries, and the witnesses of their rows."""

from collections import Counter
from dataclasses import field
from functools import cached_property
from itertools import combinations

from reference.expressions import Aggregate, Column, Expression, Node, Subquery, Window, node
from reference.operators import COLLECTORS
from reference.relations import MOST_ROWS, Leaf, PreviousStep
from reference.witnesses import NOTHING, Row, Scope, Undecided, grouped, merge, pair, rename

OUTPUT_NAMES = ["a", "b", "c"]


def listed(nodes):
    return ", ".join(map(str, nodes))


def by_values(rows):
    return grouped(rows, lambda row: row.values)


def distinct(rows):
    return [Row(values, merge(equal)) for values, equal in by_values(rows).items()]


def require_same(rows, why):
    """Give up on the case unless these rows are equal, since the backend may pick any of them."""
    if any(row != rows[0] for row in rows):
        raise Undecided(why)


@node
class Ordering(Node):
    sorts: list = field(default_factory=list)
    limit: int | None = None
    offset: int = 0

    def __str__(self):
        text = f" ORDER BY {listed(self.sorts)}" if self.sorts else ""
        text += "" if self.limit is None else f" LIMIT {self.limit}"
        return text + (f" OFFSET {self.offset}" if self.offset else "")

    def rank(self, scope, values):
        return tuple(sort.rank(scope, values) for sort in self.sorts)

    def apply(self, ranked):
        """The rows that remain of these (rank, row) pairs, in order."""
        ranked = sorted(ranked, key=lambda entry: entry[0])
        end = len(ranked) if self.limit is None else self.offset + self.limit
        for cut in (self.offset, end):
            if 0 < cut < len(ranked) and ranked[cut - 1][0] == ranked[cut][0]:
                require_same(
                    [r for rank, r in ranked if rank == ranked[cut][0]], "a tie at a limit"
                )
        return [row for _, row in ranked[self.offset : end]]


class Query(Node):
    @cached_property
    def outer_columns(self):
        inside = {n.alias for n in self.walk() if isinstance(n, Leaf)}
        return sorted(
            {n.key for n in self.walk() if isinstance(n, Column) and n.alias not in inside}
        )

    @property
    def standalone(self):
        """Whether it can be evaluated alone. A part that reads a recursion's last step cannot."""
        nodes = [self] if isinstance(self, Recursion) else self.walk(Recursion)
        return not any(isinstance(n, PreviousStep) for n in nodes)

    def rows(self, outer):
        columns = {key: outer.columns[key] for key in self.outer_columns}
        key, memo = (self, *columns.values()), outer.evaluation.memo
        if key not in memo:
            memo[key] = self.compute(outer.evaluation.scope(columns))
        return memo[key]


@node
class Grouping(Node):
    keys: list
    form: str = ""  # ROLLUP, CUBE, GROUPING SETS, or a plain list

    def __str__(self):
        if self.form == "GROUPING SETS":
            return f" GROUP BY GROUPING SETS ({listed(f'({listed(s)})' for s in self.sets())})"
        keys = f"{self.form} ({listed(self.keys)})" if self.form else listed(self.keys)
        return f" GROUP BY {keys}" if keys else ""

    def sets(self):
        sizes = range(len(self.keys) + 1)
        return {
            "": [self.keys],
            "ROLLUP": [self.keys[:size] for size in sizes],
            "CUBE": [keys for size in sizes for keys in combinations(self.keys, size)],
            "GROUPING SETS": [[key] for key in self.keys] + [self.keys],
        }[self.form]

    def groups(self, outer, rows, aggregates):
        for row in rows:
            row.known |= {aggregate: aggregate.input(row) for aggregate in aggregates}
        if any(aggregate.text in COLLECTORS for aggregate in aggregates):
            rows = outer.evaluation.checkpoint(rows)
        for keys in self.sets():
            groups = grouped(rows, lambda row, keys=keys: tuple(key.value(row) for key in keys))
            for values, members in (groups if keys else {(): rows}).items():
                known = dict.fromkeys(self.keys) | dict(zip(keys, values, strict=True))
                columns = {
                    key.key: value for key, value in known.items() if isinstance(key, Column)
                }
                known |= {a: a.over(member.known[a] for member in members) for a in aggregates}
                yield Scope(
                    outer.evaluation, outer.columns | columns, merge(members) or NOTHING, known
                )


@node
class Select(Query):
    outputs: list
    source: Node | None = None
    where: Expression | None = None
    grouping: Grouping | None = None
    having: Expression | None = None
    distinct: str = ""  # DISTINCT, or DISTINCT ON for the first sort key
    ordering: Ordering = field(default_factory=Ordering)

    @property
    def names(self):
        return OUTPUT_NAMES[: len(self.outputs)]

    def __str__(self):
        text = "SELECT " + (self.distinct and f"{self.distinct} ")
        if self.distinct == "DISTINCT ON":
            text += f"({self.ordering.sorts[0].by}) "
        text += listed(
            f"{output} AS {name}" for output, name in zip(self.outputs, self.names, strict=True)
        )
        text += f" FROM {self.source}" if self.source else ""
        text += f" WHERE {self.where}" if self.where else ""
        text += f"{self.grouping or ''}" + (f" HAVING {self.having}" if self.having else "")
        return f"{text}{self.ordering}"

    def _own(self, kind):
        parts = filter(None, [*self.outputs, self.having, self.ordering])
        found = (n for part in parts for n in part.walk(Query) if isinstance(n, kind))
        return list(dict.fromkeys(found))

    def checkpoint(self):
        inputs = list(filter(None, [self.source, self.where]))
        if self._own(Window):
            return "window", inputs + [n for n in [self.having, *self._own(Aggregate)] if n]
        if any(aggregate.text in COLLECTORS for aggregate in self._own(Aggregate)):
            if any(isinstance(n, Subquery) for a in self._own(Aggregate) for n in a.walk()):
                raise Undecided("whether an aggregate's subquery is among its input rows")
            return "collector", inputs
        return None

    def compute(self, outer):
        scopes = self.source.scopes(outer) if self.source else [outer.bare()]
        scopes = [scope for scope in scopes if not self.where or self.where.value(scope)]
        if self.grouping:
            groups = self.grouping.groups(outer, scopes, self._own(Aggregate))
            scopes = [group for group in groups if not self.having or self.having.value(group)]
        if windows := self._own(Window):
            scopes = outer.evaluation.checkpoint(scopes)
            for window in windows:
                window.fill(scopes)
        ranked = []
        for scope in scopes:
            values = tuple(output.value(scope) for output in self.outputs)
            rank = self.ordering.rank(scope, values)
            ranked.append((rank, Row(values, scope.witnesses)))
        return self.ordering.apply(self._deduplicated(ranked))

    def _deduplicated(self, ranked):
        if self.distinct == "DISTINCT":
            rows = distinct(row for _, row in ranked)
            return [(self.ordering.rank(None, row.values), row) for row in rows]
        if self.distinct == "DISTINCT ON":
            firsts = []
            for entries in grouped(ranked, lambda entry: entry[0][0]).values():
                first = min(entries, key=lambda entry: entry[0])
                require_same(
                    [row for rank, row in entries if rank == first[0]], "a tie in DISTINCT ON"
                )
                firsts.append(first)
            return firsts
        return ranked


@node
class SetOperation(Query):
    word: str  # UNION, INTERSECT or EXCEPT
    all: bool
    left: Query
    right: Query
    ordering: Ordering = field(default_factory=Ordering)

    @property
    def names(self):
        return self.left.names

    def __str__(self):
        left, right = (
            f"({side})" if isinstance(side, SetOperation) or str(side.ordering) else side
            for side in (self.left, self.right)
        )
        return f"{left} {self.word}{' ALL' * self.all} {right}{self.ordering}"

    def checkpoint(self):
        return ("EXCEPT", [self.right]) if self.word == "EXCEPT" else None

    @cached_property
    def shared_slots(self):
        """For each slot of a branch of a UNION, the slots that it binds in the result."""
        shared = {slot: [] for slot in self.left.slots() + self.right.slots()}
        for left in self.left.slots():
            for right in self.right.slots():
                if left[0] == right[0]:
                    shared[left].append((left[0], left, right))
                    shared[right].append((left[0], left, right))
        return {slot: pairings or [slot] for slot, pairings in shared.items()}

    def slots(self):
        if self.word == "UNION":
            return list(dict.fromkeys(s for slots in self.shared_slots.values() for s in slots))
        return self.left.slots() + (self.right.slots() if self.word == "INTERSECT" else [])

    def compute(self, outer):
        left, right = self.left.rows(outer), self.right.rows(outer)
        if self.word == "UNION":
            rows = rename(left + right, self.shared_slots.get)
            rows = rows if self.all else distinct(rows)
        elif self.word == "INTERSECT":
            rows = self._intersect(left, right)
        else:
            rows = self._except(left, outer.evaluation.checkpoint(right))
        return self.ordering.apply((self.ordering.rank(None, row.values), row) for row in rows)

    def _intersect(self, left, right):
        rows, rights = [], by_values(right)
        for values, equal in by_values(left).items():
            if others := rights.get(values):
                copies = min(len(equal), len(others)) if self.all else 1
                rows += [Row(values, pair(merge(equal), merge(others)))] * copies
        return rows

    def _except(self, left, right):
        rows, taken = [], Counter(row.values for row in right)
        for values, equal in by_values(left).items():
            copies = len(equal) - taken[values] if self.all else not taken[values]
            rows += [Row(values, merge(equal))] * copies
        return rows


@node
class Recursion(Query):
    name: str
    all: bool
    first: Select
    step: Select

    @property
    def names(self):
        return self.first.names

    def __str__(self):
        return f"{self.first} UNION{' ALL' * self.all} {self.step}"

    def slots(self):
        return []

    def checkpoint(self):
        return "recursion", [self.first, self.step]

    def compute(self, outer):
        result, yielded = [], self.first.rows(outer)
        while True:
            new = [row.values for row in outer.evaluation.checkpoint(yielded)]
            if not self.all:
                new = [values for values in dict.fromkeys(new) if values not in result]
            if not new:
                return [Row(values, NOTHING) for values in result]
            result += new
            if len(result) > MOST_ROWS:
                raise Undecided("too many rows")
            outer.evaluation.memo[self.name] = [Row(values, NOTHING) for values in new]
            yielded = self.step.compute(outer)
