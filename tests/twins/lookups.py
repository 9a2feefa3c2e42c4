"""Generates lookups by a unique key, each as the runs that get it kept on the backend.

The backend plans a kept statement without its values (proxy/relay/reuse.h), so a value that fails
to convert could fail only where a hidden row gets as far as comparing it.
"""

import random
from dataclasses import dataclass

from twins.statements import USERS, Statement
from twins.worlds import COLUMNS, TABLES

# Row 1 is visible, 4 is hidden in both worlds, 5 exists in only one, and 7 may be masked.
KEYS = [(name, ["1", "1", "4", "5", "5", "7"]) for name in ("int4", "int4", "int8", "numeric", "")]
# A type, and values of it. The first is harmless. The others may overflow or fail to convert.
NUMBERS = [
    ("", ["11", "900", "99999999999", "1e400", "x"]), ("int2", ["11", "900"]),
    ("int4", ["11", "900", "70000", "2000000000"]), ("oid", ["1", "4000000000"]),
    ("int8", ["4000000000", "5000000000", "9000000000000000000"]), ("float4", ["1", "1e38"]),
    ("float8", ["1.5", "1e308"]), *[("numeric", ["1.5", "1e400", "1e-400"])] * 3,
    ("text", ["1", "x"]),
]  # fmt: skip
TIMES = [
    ("", ["2024-01-01", "400000-01-01", "x"]), ("date", ["2024-01-01", "400000-01-01"]),
    ("timestamp", ["2024-01-01", "294276-12-31"]), ("timestamptz", ["2024-01-01", "294276-12-31"]),
]  # fmt: skip
VALUES = {
    **dict.fromkeys(["int", "big", "numeric", "float"], NUMBERS),
    **dict.fromkeys(["date", "time"], TIMES),
    "text": [(name, ["1", "merger", "x" * 20]) for name in ("", "text", "varchar")],
    "enum": [("", ["calm", "grim", "x"])],
    "array": [("", ["{1}", "{{1},{2}}", "{99999999999}"]), ("int8[]", ["{1}", "{99999999999}"])],
    "json": [("", ["1", "[]", "x"])],
}
# What a value is cast to now and then, besides its own type.
CASTS = {
    **dict.fromkeys(["int", "big", "numeric", "float"], ("int2", "int4", "float8", "numeric(5)")),
    **dict.fromkeys(["date", "time"], ("date", "timestamp", "timestamptz")),
    "text": ("varchar(3)",),
    "enum": ("mood",),
    "array": ("int[]",),
    "json": ("jsonb",),
}
# A column, and its value in the wild rows. A masked one has another.
AIMED = [("price", "int4", "900"), ("title", "", "merger"), ("mood", "", "grim"), ("team", "", "2")]
# The policies on `parts` are costly, so the backend tests them after the client's conditions.
READ = [*TABLES, *["parts"] * 3]
PROBES = 4
# By plan_cache_mode: the harmless runs after which a statement is kept and has a generic plan.
WARMING = {"force_generic_plan": 6, "auto": 12}


@dataclass
class Lookup:
    user: str
    setting: str
    runs: list[Statement]  # some probes, many harmless runs, and the same probes again


@dataclass
class Comparison:
    column: str
    operator: str
    type_name: str
    values: list[str]
    is_parameter: bool
    cast: str = ""

    def text(self, value, parameters):
        if self.is_parameter:
            parameters.append((self.type_name, value))
            written = f"${len(parameters)}"
        elif self.type_name in ("int4", "int8", "numeric"):
            written = value
        else:
            written = f"'{value}'" + (f"::{self.type_name}" if self.type_name else "")
        return f"{self.column} {self.operator} {written}" + (f"::{self.cast}" if self.cast else "")


def comparisons(dice, protocol):
    """One of the key, often one that only wild rows pass, and some whose values may fail."""

    def comparison(column, operator, type_name, values, cast=""):
        is_parameter = protocol == "extended" and dice.random() < 0.7
        return Comparison(column, operator, type_name, values, is_parameter, cast)

    made = [comparison("id", "=", *dice.choice(KEYS))]
    if dice.random() < 0.5:
        column, type_name, value = dice.choice(AIMED)
        made.append(comparison(column, "=", type_name, [value]))
    for _ in range(dice.choice([1, 1, 1, 2])):
        kind = dice.choice([*COLUMNS, "int", "float", "float"])
        column, operator = dice.choice(COLUMNS[kind]), dice.choice(["=", "<>", "<", ">="])
        cast = dice.choice(CASTS[kind]) if dice.random() < 0.25 else ""
        made.append(comparison(column, operator, *dice.choice(VALUES[kind]), cast))
    return made


def generate(seed):
    dice = random.Random(f"lookup {seed}")
    user, protocol = dice.choice(USERS), dice.choice(["simple", "extended"])
    start = f"SELECT id, price, title FROM {dice.choice(READ)} WHERE "
    mode, tests = dice.choice(list(WARMING)), comparisons(dice, protocol)
    setting = f"plan_cache_mode = {mode}"

    def run(pick):
        parameters = []
        sql = start + " AND ".join(test.text(pick(test.values), parameters) for test in tests)
        return Statement(seed, sql, user, protocol, [setting], parameters)

    probes = [run(lambda values: dice.choice(values[1:] or values)) for _ in range(PROBES)]
    return Lookup(user, setting, probes + [run(lambda values: values[0])] * WARMING[mode] + probes)
