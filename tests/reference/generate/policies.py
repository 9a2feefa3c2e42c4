"""Random policies."""

from dataclasses import replace
from decimal import Decimal

from reference.expressions import (
    Aggregate,
    Column,
    Constant,
    Operator,
    Subquery,
    compare,
    conjunction,
)
from reference.generate.expressions import SIGNS, bound, constant, either, negation, number, test
from reference.policies import OUTPUT, Function, Named, Policy
from reference.queries import Select
from reference.relations import Scan
from reference.tables import NUMBERS

USER = Constant("agent", "CURRENT_USER")
OTHER_AGGREGATES = [
    "sum(DISTINCT {})",
    "bit_or({})",
    "var_pop({})",
    "mode() WITHIN GROUP (ORDER BY {})",
    "percentile_disc(0.5) WITHIN GROUP (ORDER BY {})",
]


def numbers(alias):
    return [Column(alias, name) for name in NUMBERS]


class Policies:
    """Makes random policies. `dimensions` are two tables, of which the first has a primary key."""

    def __init__(self, dice, sources, sinks, dimensions):
        self.dice, self.tables, self.sinks, self.dimension_tables = dice, sources, sinks, dimensions
        self.functions = []
        # Of the policy being made:
        self.sources, self.dimensions, self.row = [], [], []

    def family(self):
        """A list of policies and its text: one policy, or several of one shape."""
        dice = self.dice
        masks = dice.chance(0.13, "mask")
        hides = masks or dice.chance(0.13, "hide")
        sink = (
            Named(dice.pick(self.sinks).name, "k")
            if self.sinks and not hides and dice.chance(0.25)
            else None
        )
        self._choose_sources(hides, sink)
        self.dimensions, self.row = [], numbers("k") if sink and dice.chance(0.8) else []
        if not hides and not sink and dice.chance(0.06, "output"):
            self.row = [Column(OUTPUT, dice.pick(["a", "a", "a", "b"]))]
        resolution = "HIDE" if hides else dice.weighted(remove=7, kill=1.5, udf=1).upper()
        policy = Policy(self.sources, None, resolution, sink, self.dimensions)
        if masks:
            self._add_masks(policy)
        if self.sources and resolution != "UDF" and dice.chance(0.12, "template"):
            return self._instances(policy)
        policy.constraint = (
            self._joined()
            if self.sources and dice.chance(0.06, "joined_dimension")
            else self._constraint()
        )
        if resolution == "UDF":
            self._add_function(policy)
        return [policy], str(policy)

    def _choose_sources(self, hides, sink):
        dice = self.dice
        tables = [dice.pick(self.tables).name]
        if sink and dice.chance(0.6):
            tables = [sink.table] if dice.chance(0.5) else []
        elif not hides and dice.chance(0.14, "self_join"):
            tables *= dice.pick([2, 2, 2, 3])
        elif not hides and dice.chance(0.25, "several_sources"):
            tables = dice.sample(sorted({t.name for t in self.tables}), dice.pick([2, 2, 2, 3]))
        aliased = sink or len(set(tables)) < len(tables) or dice.chance(0.3)
        self.sources = [
            Named(table, "pqo"[index] if aliased else table, bool(sink) and dice.chance(0.3))
            for index, table in enumerate(tables)
        ]
        for index, source in enumerate(self.sources):
            generates = any(table.generated and table.name == source.table for table in self.sinks)
            if not (hides or source.required or generates) and dice.chance(0.2, "column_list"):
                columns = dice.sample(NUMBERS, dice.between(1, 2))
                self.sources[index] = replace(source, columns=tuple(columns))

    def _add_masks(self, policy):
        """Mask some columns. Not "id", on whose uniqueness the statements rely."""
        dice, policy.resolution = self.dice, "MASK"
        for name in dice.sample(NUMBERS[1:], dice.between(1, 2)):
            policy.masks[name] = dice.pick(
                [Constant(None), constant(dice), number(dice, self._columns())]
            )

    def _add_function(self, policy):
        """Give the policy a UDF, or REMOVE if its verdict could depend on an earlier UDF.

        docs/verdicts.md, "Resolutions", leaves open whether a later UDF's policy judges the row
        before or after an earlier UDF has changed it.
        """
        on_relation = self.dice.chance(0.35)
        if self.functions and (policy.row_columns or on_relation):
            policy.resolution = "REMOVE"
            return
        name = f"repair_{self.tables[0].name}_{len(self.functions)}"
        policy.function = Function(name, on_relation, self.dice.number())
        self.functions.append(policy.function)

    def _instances(self, policy):
        dice = self.dice
        measure = self._measure() if dice.chance(0.7) else dice.pick(self._columns())
        signs = [dice.pick([*SIGNS, "<>"])] if dice.chance(0.7) else SIGNS
        holes = [(dice.pick(signs), dice.number(0, 6)) for _ in range(dice.between(2, 4))]
        policies = [replace(policy, constraint=compare(measure, s, Constant(k))) for s, k in holes]
        if dice.chance(0.5):
            return policies, "\n".join(map(str, policies))
        template = replace(policy, constraint=f"{measure} {{op}} {{k}}")
        return (
            policies,
            f"{template} INSTANCES (op, k) VALUES {', '.join(f'({s}, {k})' for s, k in holes)}",
        )

    def _columns(self):
        return [column for source in self.sources for column in numbers(source.alias)]

    def _constraint(self, depth=0):
        dice = self.dice
        if depth < 2 and dice.chance(0.3):
            parts = [self._constraint(depth + 1) for _ in range(2)]
            return either(*parts) if dice.chance(0.65) else conjunction(*parts)
        if len(self.dimensions) < 2 and dice.chance(0.14, "dimension"):
            atom = self._lookup()
        elif dice.chance(0.05, "constraint_subquery"):
            atom = self._subquery()
        elif self.row and (not self.sources or dice.chance(0.7)):
            atom = self._about_row()
        elif not self.sources or dice.chance(0.03):
            atom = Constant(dice.chance(0.5))
        elif len(self.sources) > 1 and dice.chance(0.55):
            atom = self._across()
        else:
            atom = self._atom()
        return negation(atom) if dice.chance(0.15) else atom

    def _argument(self):
        columns = (
            self._columns()
            if self.dice.chance(0.4)
            else numbers(self.dice.pick(self.sources).alias)
        )
        return number(self.dice, columns)

    def _counted(self):
        """Return an argument to count, which need not be a number."""
        if self.dice.chance(0.3, "other_type"):
            return Column(
                self.dice.pick(self.sources).alias, self.dice.pick(["word", "amount", "flag"])
            )
        return self._argument()

    def _measure(self):
        dice = self.dice
        text = dice.pick(
            [
                "count(*)",
                "count({})",
                "count(DISTINCT {})",
                "count(DISTINCT {})",
                "sum({})",
                "sum({})",
                "min({})",
                "max({})",
                "avg({})",
            ]
        )
        if dice.chance(0.1, "other_aggregate"):
            text = dice.pick(OTHER_AGGREGATES)
        argument = (
            Constant(1)
            if text == "count(*)"
            else self._counted()
            if "count" in text
            else self._argument()
        )
        return Aggregate(
            text, argument, test(dice, self._columns()) if dice.chance(0.07, "filter") else None
        )

    def _atom(self):
        dice, columns = self.dice, self._columns()
        match dice.weighted(measure=9, unique=2, every=2, bare=3, mixed=1, other_type=1):
            case "unique":
                counted = self._counted()
                unique = Aggregate(
                    "UNIQUE {}", counted if isinstance(counted, Column) else columns[1]
                )
                return negation(unique) if dice.chance(0.5) else unique
            case "every":
                return Aggregate(dice.pick(["bool_and({})", "bool_or({})"]), test(dice, columns))
            case "bare":
                return test(dice, columns)
            case "mixed":
                chosen = [test(dice, columns), bound(dice, self._measure())]
                if dice.chance(0.5):
                    return Operator("CASE WHEN {} THEN {} ELSE {} END", [*chosen, Constant(True)])
                return compare(self._measure(), dice.pick(SIGNS), dice.pick(columns))
            case "other_type":
                name, value = dice.pick([("word", "b"), ("amount", Decimal("1.5"))])
                column = Column(dice.pick(self.sources).alias, name)
                measure = Aggregate(dice.pick(["min({})", "max({})"]), column)
                return compare(dice.pick([column, measure]), dice.pick(SIGNS), Constant(value))
        measure = self._measure()
        if measure.text.startswith(("sum", "count(*)")) and dice.chance(0.5):
            return compare(measure, dice.pick(SIGNS[2:]), constant(dice, 2, 12))
        if measure.text == "count(DISTINCT {})" and dice.chance(0.3):  # Bounds are tried from 3 on.
            return compare(measure, ">=", Constant(3))
        if measure.text == "avg({})" and dice.chance(0.3):
            return compare(measure, dice.pick(SIGNS), Constant(Decimal("1.5"), "150%"))
        return bound(dice, measure)

    def _across(self):
        """Return a condition over two sources, often one that treats both alike."""
        dice = self.dice
        first, second = (source.alias for source in dice.sample(self.sources, 2))
        name = dice.pick(NUMBERS)
        left, right = (
            Column(first, name),
            Column(second, name if dice.chance(0.6) else dice.pick(NUMBERS)),
        )
        sign = dice.pick([*SIGNS, "=", "=", "<>"])
        match dice.weighted(bare=4, every=2, apart=2, together=3):
            case "every":
                return Aggregate(
                    dice.pick(["bool_and({})", "bool_or({})"]), compare(left, sign, right)
                )
            case "apart":
                text = dice.pick(["sum({})", "max({})", "count({})", "count(DISTINCT {})"])
                return compare(Aggregate(text, left), sign, Aggregate(text, right))
            case "together":
                both = Operator(dice.pick(["({} + {})", "({} * {})", "({} - {})"]), [left, right])
                text = dice.pick(["sum({})", "max({})", "avg({})", "count(DISTINCT {})"])
                return compare(Aggregate(text, both), dice.pick(SIGNS), constant(dice, 1, 8))
        return compare(left, sign, right)

    def _about_row(self):
        dice = self.dice
        if not self.sources or dice.chance(0.3):
            return test(dice, self.row)
        other = dice.pick(self._columns())
        sign = dice.pick(SIGNS)
        if dice.chance(0.15):
            return Aggregate("bool_and({})", compare(dice.pick(self.row), sign, other))
        return compare(dice.pick(self.row), sign, other if dice.chance(0.6) else self._measure())

    def _probe(self):
        """Return a value to look up in a dimension or a subquery."""
        if self.sources and self.dice.chance(0.12):
            return Aggregate("max({})", self._argument())
        return self.dice.pick(self._columns() + self.row or [constant(self.dice)])

    def _dimension(self, table=None):
        table = table or self.dice.pick(self.dimension_tables)
        self.dimensions.append(Named(table.name, f"m{len(self.dimensions)}"))
        return self.dimensions[-1].alias

    def _lookup(self):
        dice, alias = self.dice, self._dimension()
        own = numbers(alias)
        tests = [compare(dice.pick(own), "=", self._probe())] if dice.chance(0.85) else []
        if dice.chance(0.25, "current_user"):
            tests.append(compare(USER, "=", Column(alias, "login")))
        if dice.chance(0.15, "other_type"):
            tests.append(Column(alias, "flag"))
        if not tests or dice.chance(0.5):
            tests.append(
                compare(dice.pick(own), dice.pick(SIGNS), self._probe())
                if dice.chance(0.4)
                else test(dice, own)
            )
        if dice.chance(0.2):
            other = numbers(self._dimension())
            link = compare(dice.pick(own), "=", dice.pick(other))
            if dice.chance(0.5):
                tests += [link, test(dice, other)]
            else:
                tests.append(
                    negation(conjunction(link, compare(dice.pick(own), "=", dice.pick(other))))
                )
        return conjunction(*tests)

    def _joined(self):
        dice, alias = self.dice, self._dimension(self.dimension_tables[0])
        tie = compare(Column(alias, "id"), "=", dice.pick(self._columns()))
        own = numbers(alias)[1:]
        measure = Aggregate(dice.pick(["count(DISTINCT {})", "sum({})", "max({})"]), dice.pick(own))
        rest = bound(dice, measure)
        if dice.chance(0.3):
            rest = either(rest, bound(dice, dice.pick(own)))
        return conjunction(tie, rest)

    def _subquery(self):
        dice, table = self.dice, self.dice.pick(self.dimension_tables)
        scan, own = Scan(table.name, "sub", list(table.types)), numbers("sub")
        probe = self._probe()
        if isinstance(probe, Column) and dice.chance(0.5):
            return Subquery(
                "EXISTS",
                Select([Constant(1)], scan, compare(dice.pick(own), "=", probe)),
                False,
                [],
            )
        return Subquery(
            dice.pick(["IN", "NOT IN"]),
            Select([dice.pick(own)], scan, test(dice, own)),
            False,
            [probe],
        )
