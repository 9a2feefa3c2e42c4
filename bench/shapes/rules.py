"""The kinds of policy that are measured, each with what one would do without the proxy."""

from collections.abc import Sequence
from dataclasses import dataclass

ROW_RULE, DISTINCT, HIDE, MASK, TOTALS = "row-rule", "distinct-count", "hide", "mask", "totals"


@dataclass(frozen=True)
class Rule:
    name: str
    policies: str
    by_hand: str = ""  # makes a copy of the database give the same protection
    keeps_rows: bool = True  # an answer has as many rows as the baseline's


@dataclass(frozen=True)
class Source:
    """A table, and the parts that its columns play in the policies."""

    table: str
    positive: str  # a column that is at least 1 in every row
    person: str  # a column with many values
    visible: str  # a condition that most rows meet
    masked: str
    keys: Sequence[str] = ()
    totals: Sequence[str] = ()


def row_rule(sources: Sequence[Source]) -> Rule:
    """Every row that contributes must meet a condition. All do."""
    policies = (
        f"SOURCE {s.table} CONSTRAINT bool_and({s.positive} >= 1) ON FAIL REMOVE;" for s in sources
    )
    return Rule(ROW_RULE, "\n".join(policies))


def distinct_count(sources: Sequence[Source]) -> Rule:
    policies = (
        f"SOURCE {s.table} CONSTRAINT count(DISTINCT {s.person}) >= 5 ON FAIL REMOVE;"
        for s in sources
    )
    return Rule(DISTINCT, "\n".join(policies), keeps_rows=False)


def hide(sources: Sequence[Source]) -> Rule:
    """The baseline is row-level security."""
    policies = (f"SOURCE {s.table} CONSTRAINT {s.visible} ON FAIL HIDE;" for s in sources)
    by_hand = (
        f"ALTER TABLE {s.table} ENABLE ROW LEVEL SECURITY;"
        f" CREATE POLICY visible ON {s.table} USING ({s.visible});"
        for s in sources
    )
    return Rule(HIDE, "\n".join(policies), "".join(by_hand))


def mask(sources: Sequence[Source], columns: dict[str, list[str]]) -> Rule:
    """The baseline is a view with a CASE."""
    policies, by_hand = [], []
    for s in sources:
        policies.append(
            f"SOURCE {s.table} CONSTRAINT {s.visible} ON FAIL MASK ({s.masked} = NULL);"
        )
        listed = ", ".join(
            f"CASE WHEN {s.visible} THEN {name} END AS {name}" if name == s.masked else name
            for name in columns[s.table]
        )
        by_hand.append(
            f"ALTER TABLE {s.table} RENAME TO {s.table}_stored;"
            f" CREATE VIEW {s.table} AS SELECT {listed} FROM {s.table}_stored;"
        )
    return Rule(MASK, "\n".join(policies), "".join(by_hand))


def totals(sources: Sequence[Source]) -> Rule:
    """Every cell passes, so the baseline is the plain query."""
    policies = (
        f"SOURCE {s.table} GROUP BY {', '.join(s.keys)} TOTALS {', '.join(s.totals)}"
        f" CONSTRAINT min({s.positive}) >= 1 ON FAIL HIDE;"
        for s in sources
    )
    return Rule(TOTALS, "\n".join(policies))
