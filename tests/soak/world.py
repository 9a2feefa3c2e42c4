"""The tables, the policies of each generation, and what each question must be answered with.

Three tables have the same rows, each of which belongs to one of eight teams. Team 0 is always
forbidden. So is one other, which changes with each generation of the policies.
"""

from collections.abc import Callable
from typing import NamedTuple

ROWS, TEAMS = 256, 8
RESOLUTIONS = {"letters": "HIDE", "receipts": "REMOVE", "secrets": "KILL"}

# With over 500 relations the proxy treats the catalog as a big one, and with fewer as a small one.
SPARE_TABLES = "".join(f"CREATE TABLE spare{n} (id int PRIMARY KEY);" for n in range(300))
SCHEMA = "".join(
    f"CREATE TABLE {table} (id int PRIMARY KEY, team int NOT NULL, amount int NOT NULL);"
    f"INSERT INTO {table} SELECT n, n % {TEAMS}, n * 7 % 101 FROM generate_series(1, {ROWS}) n;"
    for table in RESOLUTIONS
) + (
    "CREATE TABLE notes (id int);"
    "CREATE TABLE ledger (entry text, id int); CREATE INDEX ON ledger (entry);"
    "GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO PUBLIC;"
    "GRANT CREATE ON SCHEMA public TO PUBLIC; ANALYZE;"
)


def forbidden_team(generation: int) -> int:
    return 1 + generation % (TEAMS - 1)


def policies(generation: int) -> str:
    return "".join(
        f"POLICY {table} SOURCE {table} CONSTRAINT {table}.team NOT IN"
        f" (0, {forbidden_team(generation)}) ON FAIL {resolution};\n"
        for table, resolution in RESOLUTIONS.items()
    )


def permitted(generation: int, low: int = 1, high: int = ROWS) -> list[int]:
    return [n for n in range(low, high + 1) if n % TEAMS not in (0, forbidden_team(generation))]


def amount(row: int) -> int:
    return row * 7 % 101


class Answer(NamedTuple):
    rows: list[str]  # before an error, only the first of them need have come
    tag: str = ""
    error: str = ""  # as in harness.client.Reply


def selected(rows: list[str]) -> Answer:
    return Answer(rows, f"SELECT {len(rows)}")


class Question(NamedTuple):
    """A query about the rows from $1 to $2."""

    sql: str
    rows: Callable[[list[int]], list[str]]  # its result, from the permitted ones among those rows
    kills: bool = False

    def text(self, low: int, high: int) -> str:
        return self.sql.replace("$1", str(low)).replace("$2", str(high))

    def answer(self, generation: int, low: int, high: int) -> Answer:
        ids = permitted(generation, low, high)
        if self.kills and len(ids) <= high - low:
            return Answer(self.rows(ids), error="stopped")
        return selected(self.rows(ids))


def _totals(ids: list[int]) -> list[str]:
    teams = sorted({n % TEAMS for n in ids})
    return [f"{team}|{sum(amount(n) for n in ids if n % TEAMS == team)}" for team in teams]


RANGE = "id BETWEEN $1 AND $2"
LISTINGS = {
    table: Question(
        f"SELECT id FROM {table} WHERE {RANGE} ORDER BY id",
        lambda ids: [str(n) for n in ids],
        kills=resolution == "KILL",
    )
    for table, resolution in RESOLUTIONS.items()
}
QUESTIONS = [
    *LISTINGS.values(),
    Question(
        f"SELECT count(*), coalesce(sum(amount), 0) FROM letters WHERE {RANGE}",
        lambda ids: [f"{len(ids)}|{sum(map(amount, ids))}"],
    ),
    Question(
        f"SELECT team, sum(amount) FROM receipts WHERE {RANGE} GROUP BY team ORDER BY team", _totals
    ),
    Question(
        "SELECT l.id, r.amount FROM letters l JOIN receipts r ON r.id = l.id + 1"
        " WHERE l.id >= $1 AND r.id <= $2 ORDER BY 1",
        lambda ids: [f"{n}|{amount(n + 1)}" for n in ids if n + 1 in ids],
    ),
    # This one has 3 kB.
    Question(
        f"SELECT id FROM receipts WHERE {RANGE} AND"
        f" ({' OR '.join(f'amount = {n}' for n in range(0, 400, 2))}) ORDER BY id",
        lambda ids: [str(n) for n in ids if amount(n) % 2 == 0],
    ),
]
