"""SQL's values and operators. None stands for NULL, and so for the truth value unknown."""

import operator
from collections import Counter
from fractions import Fraction
from functools import reduce
from math import ceil, floor


def strict(function):
    """Wrap a function so that it returns NULL if any argument is NULL."""
    return lambda *values: None if None in values else function(*values)


def all_of(truths):
    truths = list(truths)
    return False if False in truths else None if None in truths else True


def negate(truth):
    return None if truth is None else not truth


def any_of(truths):
    return negate(all_of(map(negate, truths)))


COMPARISONS = {
    "=": strict(operator.eq),
    "<>": strict(operator.ne),
    "<": strict(operator.lt),
    "<=": strict(operator.le),
    ">": strict(operator.gt),
    ">=": strict(operator.ge),
}
equal = COMPARISONS["="]

# Each operator is known by its text, with {} for the operands.
OPERATORS = {f"{{}} {sign} {{}}": function for sign, function in COMPARISONS.items()} | {
    "({} + {})": strict(operator.add),
    "({} - {})": strict(operator.sub),
    "({} * {})": strict(operator.mul),
    "(abs({}) % 2)": strict(lambda a: abs(a) % 2),
    "coalesce({}, {})": lambda a, b: b if a is None else a,
    "nullif({}, {})": lambda a, b: None if equal(a, b) else a,
    "CASE WHEN {} THEN {} ELSE {} END": lambda test, a, b: a if test else b,
    "CASE WHEN {} THEN {} END": lambda test, a: a if test else None,
    "{} IS NULL": lambda a: a is None,
    "{} IS NOT NULL": lambda a: a is not None,
    "{} IS DISTINCT FROM {}": operator.ne,
    "({}) IS NOT TRUE": lambda a: a is not True,
    "{} IN ({}, {})": lambda a, *items: any_of(equal(a, item) for item in items),
    "{} NOT IN ({}, {})": lambda a, *items: negate(any_of(equal(a, item) for item in items)),
    "{} BETWEEN {} AND {}": lambda a, low, high: all_of(
        [COMPARISONS[">="](a, low), COMPARISONS["<="](a, high)]
    ),
}


def of_known(function, empty=None):
    """Wrap an aggregate so that it ignores NULLs."""

    def aggregate(values):
        known = [value for value in values if value is not None]
        return function(known) if known else empty

    return aggregate


def mean(values):
    return Fraction(sum(values)) / len(values)


def mode(values):
    counts = Counter(values)
    return min(counts, key=lambda value: (-counts[value], value))


def interpolated(ordered, fraction):
    place = fraction * (len(ordered) - 1)
    low, high = ordered[floor(place)], ordered[ceil(place)]
    return low + (high - low) * (place - floor(place))


def sample_variance(values):
    squares = sum((value - mean(values)) ** 2 for value in values)
    return squares / (len(values) - 1) if len(values) > 1 else None


PERCENTILES = {
    "percentile_cont(0.5) WITHIN GROUP (ORDER BY {})": lambda v: interpolated(sorted(v), 0.5),
    "percentile_cont(0.25) WITHIN GROUP (ORDER BY {})": lambda v: interpolated(sorted(v), 0.25),
    "percentile_disc(0.3) WITHIN GROUP (ORDER BY {})": lambda v: sorted(v)[ceil(0.3 * len(v)) - 1],
}

AGGREGATES = {
    **{text: of_known(function) for text, function in PERCENTILES.items()},
    "var_samp({})": of_known(sample_variance),
    "var_samp(CAST({} AS float8))": of_known(sample_variance),
    "count(*)": len,
    "count({})": of_known(len, 0),
    "count(DISTINCT {})": of_known(lambda v: len(set(v)), 0),
    "sum({})": of_known(sum),
    "sum(DISTINCT {})": of_known(lambda v: sum(set(v))),
    "min({})": of_known(min),
    "max({})": of_known(max),
    "avg({})": of_known(mean),
    "bool_and({})": of_known(all),
    "bool_or({})": of_known(any),
    "UNIQUE {}": of_known(lambda v: len(set(v)) == 1),
    "bit_or({})": of_known(lambda v: reduce(operator.or_, v)),
    "var_pop({})": of_known(lambda v: mean([x * x for x in v]) - mean(v) ** 2),
    "mode() WITHIN GROUP (ORDER BY {})": of_known(mode),
    "percentile_disc(0.5) WITHIN GROUP (ORDER BY {})": of_known(
        lambda v: sorted(v)[ceil(len(v) / 2) - 1]
    ),
}

# Aggregates that collect, each wrapped so that it gives a number.
COLLECTORS = {
    "cardinality(array_agg({}))": lambda v: len(v) or None,
    "(array_agg({0} ORDER BY {0}))[1]": of_known(min),
    "json_array_length(json_agg({}))": lambda v: len(v) or None,
    "length(string_agg(CAST({} AS text), ','))": of_known(lambda v: len(",".join(map(str, v)))),
}


def literal(value):
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}'" if isinstance(value, str) else str(value)


def row_text(values):
    """A row of numbers as the test client shows it."""
    return "|".join(map(literal, values))
