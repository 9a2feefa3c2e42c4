"""Policies with GROUP BY: which rows a statement sees, and which uses of them are refused."""

from dataclasses import dataclass

from reference.expressions import Aggregate, Column, Operator, node
from reference.policies import Policy
from reference.queries import Select, SetOperation
from reference.relations import Derived
from reference.witnesses import Evaluation, grouped

KEYS = ["a", "b"]
TOTALS = ["cost", "tip"]
OTHER = "who"
PRODUCT = "({} * {})"
CHOICES = ["CASE WHEN {} THEN {} ELSE {} END", "CASE WHEN {} THEN {} END"]


@dataclass(eq=False)
class CellPolicy(Policy):
    keys: dict | None = None  # by column: the expression that it reads as

    def __str__(self):
        keys = ", ".join(f"{value} AS {name}" for name, value in self.keys.items())
        clauses = f" GROUP BY {keys} TOTALS {', '.join(TOTALS)} "
        return f"SOURCE {self.sources[0]}{clauses}CONSTRAINT {self.constraint} ON FAIL HIDE"

    def keys_of(self, row):
        alias = self.sources[0].alias
        scope = Evaluation({}).scope({(alias, name): value for name, value in row.items()})
        return tuple(value.value(scope) for value in self.keys.values())

    def passing(self, rows, tables):
        """The rows of the cells that pass, each with its keys in place of those columns."""
        return [
            row | dict(zip(self.keys, keys, strict=True))
            for keys, cell in grouped(rows, self.keys_of).items()
            if not self.violated([{(self.tables[0],): row} for row in cell], tables)
            for row in cell
        ]


@node
class Carrier(Select):
    """A subquery that passes on two keys, and something that only an aggregate may take."""

    @property
    def names(self):
        return [*KEYS, TOTALS[0]]


def restricted(tree):
    """The mentions of columns that are no keys. No other table has columns of these names."""
    return [n for n in tree.walk() if isinstance(n, Column) and n.name in (*TOTALS, OTHER)]


def totals_in(term):
    """The mentions that stand bare, multiplied by, or chosen by something else."""
    if isinstance(term, Column):
        return [term] if term.name in TOTALS else []
    if isinstance(term, Operator) and term.text == PRODUCT:
        left, right = map(totals_in, term.operands)
        return [] if left and right else left + right
    if isinstance(term, Operator) and term.text in CHOICES:
        return [total for result in term.operands[1:] for total in totals_in(result)]
    return []


def has_limit(query):
    if isinstance(query, SetOperation):
        return has_limit(query.left) or has_limit(query.right)
    return query.ordering.limit is not None


def is_misused(statement):
    """Whether the statement uses a column in a way that the cells cannot answer."""
    allowed = []
    for part in statement.walk():
        if isinstance(part, Aggregate) and part.text in ("sum({})", "avg({})", "count({})"):
            allowed += totals_in(part.argument)
        if isinstance(part, Carrier):
            allowed += totals_in(part.outputs[-1])
    derived = (part for part in statement.walk() if isinstance(part, Derived))
    cut = {part.alias for part in derived if TOTALS[0] in part.names and has_limit(part.query)}
    return any(column not in allowed or column.alias in cut for column in restricted(statement))
