"""Expressions. Nothing short-circuits, so every subquery adds its witnesses."""

from dataclasses import dataclass, fields
from functools import cached_property

from reference import operators
from reference.operators import AGGREGATES, COLLECTORS, COMPARISONS, OPERATORS, literal
from reference.witnesses import Undecided, grouped, merge, pair

node = dataclass(eq=False)


@node
class Node:
    """A node of a statement's tree. Its str() is its SQL."""

    @cached_property
    def children(self):
        def nodes(value):
            if isinstance(value, list | tuple):
                return [child for item in value for child in nodes(item)]
            return [value] if isinstance(value, Node) else []

        return nodes([getattr(self, f.name) for f in fields(self)])

    def walk(self, stop=()):
        """Yield this node and its descendants, without descending into nodes of a type in `stop`."""
        yield self
        if not isinstance(self, stop):
            for child in self.children:
                yield from child.walk(stop)

    def slots(self):
        """The slots that this node's witnesses can bind."""
        return [slot for child in self.children for slot in child.slots()]

    def checkpoint(self):
        """If this node is a checkpoint, return its kind and the nodes whose rows it judges."""
        return


class Expression(Node):
    def value(self, scope):
        return scope.known[self] if self in scope.known else self.compute(scope)


@node
class Column(Expression):
    alias: str
    name: str

    @property
    def key(self):
        return self.alias, self.name

    def __str__(self):
        return f"{self.alias}.{self.name}"

    def compute(self, scope):
        return scope.columns[self.key]


@node
class Constant(Expression):
    constant: object
    text: str = ""

    def __str__(self):
        return self.text or literal(self.constant)

    def compute(self, _):
        return self.constant


@node
class Operator(Expression):
    text: str
    operands: list

    def __str__(self):
        return self.text.format(*self.operands)

    def compute(self, scope):
        return OPERATORS[self.text](*[operand.value(scope) for operand in self.operands])


@node
class Logic(Expression):
    word: str  # AND, OR or NOT
    operands: list

    def __str__(self):
        if self.word == "NOT":
            return f"NOT ({self.operands[0]})"
        parts = [f"({o})" if isinstance(o, Logic) else str(o) for o in self.operands]
        return f" {self.word} ".join(parts)

    def combine(self, truths):
        if self.word == "NOT":
            return operators.negate(truths[0])
        return (operators.all_of if self.word == "AND" else operators.any_of)(truths)

    def compute(self, scope):
        return self.combine([operand.value(scope) for operand in self.operands])


def compare(left, sign, right):
    return Operator(f"{{}} {sign} {{}}", [left, right])


def conjuncts(test):
    return test.operands if isinstance(test, Logic) and test.word == "AND" else [test]


def conjunction(*tests):
    flat = [conjunct for test in tests if test for conjunct in conjuncts(test)]
    return Logic("AND", flat) if len(flat) > 1 else flat[0] if flat else None


@node
class Aggregate(Expression):
    text: str
    argument: Expression
    filter: Expression | None = None

    def __str__(self):
        call = self.text.format(self.argument)
        return f"{call} FILTER (WHERE {self.filter})" if self.filter else call

    def input(self, scope):
        """Return what one row contributes: a list of its value, or [] if FILTER rejects the row."""
        value = self.argument.value(scope)
        return [value] if not self.filter or self.filter.value(scope) else []

    def over(self, inputs):
        function = AGGREGATES.get(self.text) or COLLECTORS[self.text]
        return function([value for values in inputs for value in values])


@node
class Sort(Node):
    by: Expression | int  # or the index of an output column
    descending: bool = False
    nulls_first: bool | None = None

    def __str__(self):
        nulls = {None: "", True: " NULLS FIRST", False: " NULLS LAST"}[self.nulls_first]
        by = self.by + 1 if isinstance(self.by, int) else self.by
        return f"{by}{' DESC' * self.descending}{nulls}"

    def rank(self, scope, output=()):
        value = output[self.by] if isinstance(self.by, int) else self.by.value(scope)
        if value is None:
            first = self.descending if self.nulls_first is None else self.nulls_first
            return (-1 if first else 1, 0)
        return (0, -value if self.descending else value)


@node
class Window(Expression):
    text: str  # an aggregate, "rank()", "row_number()" or "lag({})"
    argument: Expression
    partition: Expression | None
    order: Sort | None

    def __str__(self):
        frame = [f"PARTITION BY {self.partition}"] if self.partition else []
        frame += [f"ORDER BY {self.order}"] if self.order else []
        return f"{self.text.format(self.argument)} OVER ({' '.join(frame)})"

    def fill(self, scopes):
        for rows in grouped(scopes, lambda s: self.partition and self.partition.value(s)).values():
            ranks = [self.order.rank(row) if self.order else 0 for row in rows]
            values = [self.argument.value(row) for row in rows]
            for row, rank in zip(rows, ranks, strict=True):
                row.known[self] = self._at(rank, list(zip(ranks, values, strict=True)))

    def _at(self, rank, partition):
        if self.text in AGGREGATES:
            return AGGREGATES[self.text]([value for other, value in partition if other <= rank])
        before = {other: value for other, value in partition if other < rank}
        if self.text != "rank()" and len(dict(partition)) < len(partition):
            raise Undecided("a tie in a window")
        if self.text == "lag({})":
            return before[max(before)] if before else None
        return 1 + sum(other < rank for other, _ in partition)


@node
class Subquery(Expression):
    """A subquery in an expression.

    If `flows` is set, its witnesses join those of the outer row (docs/verdicts.md, "Witnesses").
    Otherwise its rows are judged on their own (docs/verdicts.md, "Checkpoints").
    """

    kind: str  # scalar, ARRAY, EXISTS, IN, NOT IN, ANY or ALL
    query: Node
    flows: bool
    operands: list
    sign: str = "="

    def __str__(self):
        left = ", ".join(map(str, self.operands))
        left = f"({left})" if len(self.operands) > 1 else left
        return {
            "scalar": f"({self.query})",
            "ARRAY": f"cardinality(ARRAY({self.query}))",
            "EXISTS": f"EXISTS ({self.query})",
            "IN": f"{left} IN ({self.query})",
            "NOT IN": f"{left} NOT IN ({self.query})",
        }.get(self.kind) or f"{left} {self.sign} {self.kind} ({self.query})"

    def slots(self):
        nodes = [*self.operands, self.query] if self.flows else self.operands
        return [slot for child in nodes for slot in child.slots()]

    def checkpoint(self):
        kind = "array" if self.kind == "ARRAY" else "subquery"
        return None if self.flows else (kind, [self.query])

    def compute(self, scope):
        left = [operand.value(scope) for operand in self.operands]
        rows = self.query.rows(scope)
        if not self.flows:
            rows = scope.evaluation.checkpoint(rows)
        truths = [operators.all_of(map(COMPARISONS[self.sign], left, row.values)) for row in rows]
        matching = [row for row, truth in zip(rows, truths, strict=True) if truth]
        if self.flows and matching:
            scope.witnesses = pair(scope.witnesses, merge(matching))
        match self.kind:
            case "scalar":
                return rows[0].values[0] if rows else None
            case "ARRAY":
                return len(rows)
            case "ALL":
                return operators.all_of(truths)
            case "NOT IN":
                return operators.negate(operators.any_of(truths))
        return operators.any_of(truths)
