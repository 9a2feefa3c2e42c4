"""Random policies about whole statements: sinks with FOR, caps, and the resolution ASK."""

from reference.expressions import Column, Constant, compare, conjunction
from reference.generate.expressions import either, test
from reference.generate.policies import numbers
from reference.policies import OUTPUT, Named, OverAll, Policy

WRITES = [
    ("DELETE",),
    ("UPDATE",),
    ("INSERT",),
    ("UPDATE", "DELETE"),
    ("INSERT", "UPDATE", "DELETE"),
]
AGGREGATES = ["sum({})", "sum({})", "count({})", "max({})", "count(DISTINCT {})"]


def statement_policy(dice, sources, sinks):
    """`sources` and `sinks` are the tables to choose from."""
    sink = None
    if sinks and dice.chance(0.6):
        sink = Named(dice.pick(sinks).name, "k", writes=dice.pick([(), *WRITES]))
    named = [] if sink and dice.chance(0.8) else [Named(dice.pick(sources).name, "p")]
    row = numbers("k") if sink else [Column(OUTPUT, "a")] * dice.chance(0.2, "output")
    each = test(dice, [*row, *(column for source in named for column in numbers(source.alias))])
    if dice.chance(0.3):
        return Policy(named, each, dice.pick(["REMOVE", "KILL", "ASK"] if sink else ["ASK"]), sink)
    bound = _bound(dice, row)
    constraint = dice.pick([bound] * 4 + [either(bound, each), conjunction(bound, each)])
    return Policy(named, constraint, dice.pick(["KILL", "KILL", "RETRY", "ASK"]), sink)


def _bound(dice, row):
    text = dice.pick(AGGREGATES) if row and dice.chance(0.5) else "count(*)"
    only = test(dice, row) if row and dice.chance(0.15, "filter") else None
    measure = OverAll(text, Constant(1) if text == "count(*)" else dice.pick(row), only)
    limit = dice.number(1, 9 if text == "sum({})" else 4)
    return compare(measure, dice.pick(["<=", "<=", "<", ">="]), Constant(limit))
