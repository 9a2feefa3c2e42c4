"""Random expressions with no subquery: numbers, and tests on them."""

from reference.expressions import Constant, Logic, Operator, compare
from reference.operators import COMPARISONS

SIGNS = list(COMPARISONS)


def constant(dice, low=0, high=4):
    return Constant(dice.number(low, high))


def number(dice, operands):
    """Return a numeric expression, which is most often just one of the `operands`."""
    if not operands:
        return constant(dice)
    first = dice.pick(operands)
    if dice.chance(0.8):
        return first
    second = dice.pick(operands) if dice.chance(0.5) else constant(dice)
    match dice.weighted(plain=6, parity=1, choice=1):
        case "parity":
            return Operator("(abs({}) % 2)", [first])
        case "choice":
            return Operator(
                "CASE WHEN {} THEN {} ELSE {} END", [test(dice, operands), first, second]
            )
    texts = ["({} + {})", "({} - {})", "({} * {})", "coalesce({}, {})", "nullif({}, {})"]
    return Operator(dice.pick(texts), [first, second])


def test(dice, operands):
    left = number(dice, operands)
    match dice.weighted(bound=8, pair=2, null=2, items=1, range=1, differs=1):
        case "bound":
            return bound(dice, left)
        case "pair":
            return compare(left, dice.pick(SIGNS), number(dice, operands))
        case "null":
            return Operator(dice.pick(["{} IS NULL", "{} IS NOT NULL", "{} IS NOT NULL"]), [left])
        case "items":
            text = dice.pick(["{} IN ({}, {})", "{} NOT IN ({}, {})"])
            return Operator(text, [left, constant(dice), constant(dice)])
        case "range":
            return Operator(
                "{} BETWEEN {} AND {}", [left, constant(dice, 0, 2), constant(dice, 2, 5)]
            )
    return Operator("{} IS DISTINCT FROM {}", [left, constant(dice)])


def bound(dice, left):
    """A comparison with a constant that is true more often than not."""
    sign = dice.pick([*SIGNS, "<>", "<=", ">="])
    low, high = {"<": (2, 5), ">": (0, 2)}.get(sign[0], (0, 3)) if sign != "<>" else (0, 3)
    return compare(left, sign, constant(dice, low, high))


def negation(operand):
    return Logic("NOT", [operand])


def either(*operands):
    return Logic("OR", list(operands))
