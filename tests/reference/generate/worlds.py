"""A world is a schema with data and policies. Its names end in its number, so that many can
share a database and a proxy. Nothing here needs a server."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from reference.generate import nested
from reference.generate.caps import statement_policy
from reference.generate.cells import CellQueries, cell_policies, cell_table
from reference.generate.claims import with_claims
from reference.generate.dice import ALL, Dice, features
from reference.generate.policies import Policies
from reference.generate.queries import Queries
from reference.generate.scopes import with_scopes
from reference.generate.writes import Writes
from reference.policies import OUTPUT
from reference.statements import Expectation, Read, Statement
from reference.tables import NUMBERS, Table
from reference.witnesses import Undecided

CASES_PER_WORLD = 10
WRITES = features("writes") - features("generated write_in_with")
# 1.0 and 1.00 are one value.
OTHER_TYPES = {
    "word": ("text", ["a", "b", "B", "b ", ""]),
    "amount": ("numeric", [Decimal("1.0"), Decimal("1.00"), Decimal("1.5"), Decimal("2")]),
    "flag": ("boolean", [True, True, False]),
}


@dataclass
class Case:
    world: "World"
    name: str
    sql: str
    statement: Statement
    plain: Expectation  # with no policy
    expected: Expectation
    features: set


class World:
    def __init__(self, number, allowed=ALL):
        self.number, self.allowed = number, allowed
        self.dice = dice = Dice(f"world {number}", allowed)
        self.keyed = self._table("r", keyed=True)
        self.loose = self._table("w", keyed=False, defaults={"b": dice.number()})
        sources = [self.keyed, *(self._table(name, dice.chance(0.6)) for name in "st")]
        dimensions = [self._table("d", True, login=True), self._table("e", False, login=True)]
        self.tables = [*sources, self.loose, *dimensions]
        self.rows = {table.name: table.rows for table in self.tables}
        # Most statements and policies should meet.
        self._read = [sources[0]] * 6 + [sources[1]] * 3 + [sources[2], self.loose]
        self.views = {}
        if "view" in allowed:
            plain = Dice(f"view {number}", allowed - features("cte recursion"))
            self.views[f"v{number}"] = Queries(
                plain, self._read, {}, plain.between(0, 1), "y"
            ).query()
        sinks = [self.keyed, self.loose, self.loose] if allowed & WRITES else []
        is_nested = number in nested.WORLDS
        maker = (nested.NestedPolicies if is_nested else Policies)(
            dice, self._read[:-1], sinks, dimensions
        )
        families = [maker.family() for _ in range(dice.pick([1, 1, 2, 2, 3]))]
        self.policies = [policy for policies, _ in families for policy in policies]
        self.pgn = "\n".join(text for _, text in families)
        self.functions = maker.functions
        self._queries = nested.NestedQueries if is_nested else Queries
        plain = self.pgn
        if dice.chance(0.15, "totals"):
            self._add_cells()
        if dice.chance(0.3, "claim"):  # not in the keys of cells, which may use only their row
            self.pgn = with_claims(dice, plain) + self.pgn.removeprefix(plain)
        if dice.chance(0.25, "cap"):
            self.policies.append(statement_policy(dice, self._read[:-1], sinks))
            self.pgn += f"\n{self.policies[-1]};"
        if dice.chance(0.3, "scope"):
            others = "\n".join(maker.family()[1] for _ in range(dice.between(1, 2)))
            self.pgn = with_scopes(dice, f"p{number}_", self.pgn, others)

    def _add_cells(self):
        table = cell_table(self.dice, f"g{self.number}")
        policies = cell_policies(self.dice, table)
        self.tables.append(table)
        self.rows[table.name] = table.rows
        self.policies += policies
        self.pgn += "".join(f"\n{policy};" for policy in policies)
        self._queries = partial(CellQueries, table)

    def _table(self, letter, keyed, login=False, defaults=None):
        dice = self.dice
        domains = {
            name: ("integer", range(dice.between(0, 1), dice.between(3, 6))) for name in NUMBERS
        }
        domains |= OTHER_TYPES if "other_type" in self.allowed else {}
        domains |= {"login": ("text", ["agent", "agent", "other"])} if login else {}
        types = {name: domains[name][0] for name in dice.sample(list(domains), len(domains))}
        table = Table(f"{letter}{self.number}", types, keyed=keyed, defaults=defaults or {})
        if defaults:
            table.generated = dice.chance(0.4, "generated")
        else:
            table.not_null = [name for name in ("b", "c") if dice.chance(0.25)]
        nulls = dice.pick([0, 0.1, 0.1, 0.25])
        for index in range(0 if dice.chance(0.04) else dice.between(2, 7)):
            row = {
                name: None
                if name not in table.not_null and dice.chance(nulls)
                else dice.pick(values)
                for name, (_, values) in domains.items()
            }
            if not keyed and table.rows and dice.chance(0.2):
                row = dice.pick(table.rows)
            elif keyed or dice.chance(0.8):
                row["id"] = index + 1
            table.rows.append(table.as_stored(row))
        return table

    def schema(self):
        """The statements that create and fill everything."""
        statements = [
            sql for table in self.tables for sql in (table.definition(), *table.filling())
        ]
        statements += [f"CREATE VIEW {name} AS {query}" for name, query in self.views.items()]
        return statements + [str(function) for function in self.functions]

    def cases(self):
        """Make this world's cases.

        Some differ from the one before only in their literals, to test the rewrite cache. Most
        cases that return no rows are left out, and so are some that the policies do not affect.
        """
        cases, attempt = [], -1
        while len(cases) < CASES_PER_WORLD:
            attempt += 1
            shape = attempt - 1 if attempt % 7 == 6 else attempt
            dice = Dice(f"case {self.number}.{shape}", self.allowed, attempt)
            sql, statement = self._statement(dice)
            try:
                plain = statement.expect([], self.rows)
                if plain.answer.is_empty and attempt % 8:
                    continue
                expected = statement.expect(self.policies, self.rows)
            except Undecided:
                continue
            if expected == plain and attempt % 3 == 1:
                continue
            name = f"{self.number}.{len(cases)}"
            cases.append(
                Case(self, name, sql, statement, plain, expected, dice.used | self.dice.used)
            )
        return cases

    def _statement(self, dice):
        queries = self._queries(dice, self._read, self.views, dice.pick([0, 1, 1, 2, 2, 3, 4]))
        has_sink = any(policy.sink for policy in self.policies)
        if not (self.allowed & WRITES and dice.chance(0.7 if has_sink else 0.15)):
            statement = Read(queries.query())
            return f"{queries.with_clause()}{statement}", statement
        # RETURNING makes a second output. docs/verdicts.md, "Writes", leaves open which of the two
        # a UDF or an _OUTPUT_ rule sees, so such policies get no RETURNING.
        plain = not any(p.function or OUTPUT in dict(p.row_columns) for p in self.policies)
        statement = Writes(queries, self.keyed, self.loose).write(may_return=plain)
        return str(statement), statement


def worlds(first, cases, allowed=ALL):
    """Enough consecutive worlds for this many cases."""
    return [World(first + index, allowed) for index in range(-(-cases // CASES_PER_WORLD))]
