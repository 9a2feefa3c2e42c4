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


def _view_instead(table: str, query: str) -> str:
    """Put a view in a table's place. In `query`, the table is called TABLE_stored."""
    return f"ALTER TABLE {table} RENAME TO {table}_stored; CREATE VIEW {table} AS {query};"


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
        by_hand.append(_view_instead(s.table, f"SELECT {listed} FROM {s.table}_stored"))
    return Rule(MASK, "\n".join(policies), "".join(by_hand))


def totals(sources: Sequence[Source]) -> Rule:
    """The baseline is a view with GROUP BY ... HAVING. Every cell passes.

    The view has one row for each cell, so it gives the same sums but smaller counts, and does no
    more work than a correct query would. It has only the keys and totals, so the baseline fails for
    a statement that needs another column.
    """
    policies, by_hand = [], []
    for s in sources:
        keys, constraint = ", ".join(s.keys), f"min({s.positive}) >= 1"
        policies.append(
            f"SOURCE {s.table} GROUP BY {keys} TOTALS {', '.join(s.totals)}"
            f" CONSTRAINT {constraint} ON FAIL HIDE;"
        )
        sums = ", ".join(f"sum({name}) AS {name}" for name in s.totals)
        query = f"SELECT {keys}, {sums} FROM {s.table}_stored GROUP BY {keys} HAVING {constraint}"
        by_hand.append(_view_instead(s.table, query))
    return Rule(TOTALS, "\n".join(policies), "".join(by_hand), keeps_rows=False)
