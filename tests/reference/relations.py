"""The items of a FROM clause.

Each has scopes(outer), which gives its rows as scopes that can also see the outer columns.
"""

from reference.expressions import Expression, Node, node
from reference.operators import literal
from reference.witnesses import NOTHING, Row, Undecided, rename

MOST_ROWS = 400


class Leaf(Node):
    """A FROM item that is not a join. Subclasses have `alias`, column `names` and rows(outer)."""

    def keys(self):
        return [(self.alias, name) for name in self.names]

    def scopes(self, outer):
        keys, start, scopes = self.keys(), outer.bare(), []
        for row in self.rows(outer):
            columns = dict(zip(keys, row.values, strict=True))
            for key, value in columns.items():
                outer.evaluation.seen[key].add(value)
            scopes.append(start.joined(columns, row.witnesses))
        return scopes


@node
class Scan(Leaf):
    table: str
    alias: str
    names: list

    def __str__(self):
        return f"{self.table} {self.alias}"

    def slots(self):
        return [(self.table, self.alias)]

    def rows(self, outer):
        rows = []
        for real in outer.evaluation.tables[self.table]:
            shown = outer.evaluation.shown(self.table, real)
            rows.append(Row(tuple(shown[name] for name in self.names), [{self.slots()[0]: real}]))
        return rows


@node
class Derived(Leaf):
    """A subquery in FROM, or a view or a CTE if it has a `name`. Each use has slots of its own."""

    query: Node
    alias: str
    name: str = ""
    lateral: bool = False

    @property
    def names(self):
        return self.query.names

    def __str__(self):
        return f"{'LATERAL ' * self.lateral}{self.name or f'({self.query})'} {self.alias}"

    def slots(self):
        return [(*slot, self.alias) for slot in self.query.slots()]

    def rows(self, outer):
        return rename(self.query.rows(outer), lambda slot: [(*slot, self.alias)])


@node
class Listed(Leaf):
    """A VALUES list, or, if `text` is set, a function call that returns these rows."""

    values: list
    alias: str
    names: list
    text: str = ""

    def __str__(self):
        rows = ", ".join(f"({', '.join(map(literal, row))})" for row in self.values)
        return f"{self.text or f'(VALUES {rows})'} {self.alias}({', '.join(self.names)})"

    def rows(self, _):
        return [Row(values, NOTHING) for values in self.values]


@node
class PreviousStep(Leaf):
    """A recursive CTE's mention of itself."""

    name: str
    alias: str
    names: list

    def __str__(self):
        return f"{self.name} {self.alias}"

    def rows(self, outer):
        return outer.evaluation.memo[self.name]


@node
class Join(Node):
    kind: str  # JOIN, LEFT JOIN, RIGHT JOIN, FULL JOIN, CROSS JOIN or a comma
    left: Node
    right: Node
    on: Expression | None = None
    using: str = ""  # the column that `on` equates, to print it that way

    def __str__(self):
        right = f"({self.right})" if isinstance(self.right, Join) else self.right
        how = f" USING ({self.using})" if self.using else f" ON {self.on}" if self.on else ""
        return f"{self.left}{' ' * (self.kind != ',')}{self.kind} {right}{how}"

    def keys(self):
        return self.left.keys() + self.right.keys()

    def scopes(self, outer):
        lateral = getattr(self.right, "lateral", False)
        rights = [] if lateral else self.right.scopes(outer)
        rows, matched = [], set()
        for left in self.left.scopes(outer):
            before = len(rows)
            for index, right in enumerate(self.right.scopes(left) if lateral else rights):
                both = left.joined(right.columns, right.witnesses)
                if not self.on or self.on.value(both):
                    rows.append(both)
                    matched.add(index)
            if len(rows) == before and self.kind in ("LEFT JOIN", "FULL JOIN"):
                rows.append(left.joined(dict.fromkeys(self.right.keys()), NOTHING))
            if len(rows) > MOST_ROWS:
                raise Undecided("too many rows")
        if self.kind in ("RIGHT JOIN", "FULL JOIN"):
            absent = dict.fromkeys(self.left.keys())
            rows += [r.joined(absent, NOTHING) for i, r in enumerate(rights) if i not in matched]
        return rows
