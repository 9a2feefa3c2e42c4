"""Random queries. Every column that they yield is a number."""

import itertools

from reference.expressions import (
    Aggregate,
    Column,
    Constant,
    Operator,
    Sort,
    Subquery,
    Window,
    compare,
    conjunction,
)
from reference.generate.expressions import SIGNS, constant, either, negation, number, test
from reference.operators import COLLECTORS
from reference.queries import Grouping, Ordering, Recursion, Select, SetOperation
from reference.relations import Derived, Join, Leaf, Listed, PreviousStep, Scan
from reference.tables import NUMBERS


def columns(relation):
    return [Column(*key) for key in relation.keys() if key[1] in NUMBERS]  # noqa: SIM118


class Queries:
    """The queries of one statement. Each nested one spends some of the `budget`.

    `outer` is always the list of columns that a block may take from the blocks around it.
    """

    def __init__(self, dice, tables, views, budget, prefix="x"):
        self.dice, self.tables, self.views, self.budget = dice, tables, views, budget
        self.aliases = (f"{prefix}{n}" for n in itertools.count(1))
        self.ctes = {}

    def with_clause(self):
        recursive = any(isinstance(query, Recursion) for query in self.ctes.values())
        parts = []
        for name, query in self.ctes.items():
            hint = self.dice.pick(["", "", "", "MATERIALIZED "])
            parts.append(f"{name} AS {hint * ('recursion' in self.dice.allowed)}({query})")
        return f"WITH {'RECURSIVE ' * recursive}{', '.join(parts)} " if parts else ""

    def spend(self, probability, feature=None):
        if self.budget <= 0 or not self.dice.chance(probability, feature):
            return False
        self.budget -= 1
        return True

    def query(self, outer=(), width=None, tied=False):
        """Make a query. With `tied`, it is most likely correlated with the outer columns."""
        dice, width = self.dice, width or self.dice.between(1, 3)
        for feature, probability in (("union", 0.16), ("intersect", 0.05), ("except", 0.04)):
            if self.spend(probability, feature):
                keep = dice.chance(0.5, None if feature == "union" else "set_all")
                left, right = self.query(outer, width, tied), self.query(outer, width)
                return SetOperation(feature.upper(), keep, left, right, self.ordering(width, []))
        return self.select(outer, width, tied)

    def select(self, outer, width, tied=False, single=False):
        """Make a SELECT. With `single`, it yields at most one row."""
        dice = self.dice
        source = None if dice.chance(0.02) else self.source(outer)
        own = columns(source) if source else []
        where = self.condition(own, outer) if dice.chance(0.45) or self.budget > 1 else None
        if outer and own and dice.chance(0.8 if tied else 0.15, "correlation"):
            sign = "=" if dice.chance(0.8) else dice.pick(SIGNS)
            where = conjunction(compare(dice.pick(own), sign, dice.pick(outer)), where)
        select = Select([], source, where)
        operands, visible = own, own
        if own and dice.chance(0.7 if single else 0.42):
            operands, visible = self.group(select, own, single)
        select.outputs = [self.output(operands, visible, outer) for _ in range(width)]
        if select.grouping and not select.grouping.keys:
            select.outputs[0] = self.aggregate(own)
        if single and not select.grouping:
            select.ordering = Ordering(self.sorts(width, self.ids(own)), 1)
        elif not single:
            self.finish(select, operands)
        return select

    def group(self, select, own, single):
        """Add a grouping. Return the operands for the select list, and those for its subqueries."""
        dice = self.dice
        keys = [number(dice, own) for _ in range(0 if single else dice.pick([0, 1, 1, 1, 2]))]
        keys = list({str(key): key for key in keys}.values())
        form = ""
        if keys and dice.chance(0.12, "grouping_sets"):
            form = dice.pick(["ROLLUP", "CUBE", "GROUPING SETS"])
            keys = list({str(key): key for key in dice.sample(own, min(2, len(own)))}.values())
        select.grouping = Grouping(keys, form)
        visible = [key for key in keys if isinstance(key, Column)]
        operands = keys + [self.aggregate(own, plain=True) for _ in range(2)]
        if dice.chance(0.25):
            select.having = self.condition(operands, [], visible)
        return operands, visible

    def aggregate(self, own, plain=False):
        """Make an aggregate. With `plain` it has no subquery, so it can be used twice."""
        dice = self.dice
        if dice.chance(0.04, "collector"):
            return Aggregate(dice.pick(list(COLLECTORS)), dice.pick(own))
        text = dice.pick(
            ["count(*)", "count({})", "count(DISTINCT {})", "sum({})", "min({})", "max({})"]
        )
        argument = number(dice, own)
        if not plain and text != "count(*)" and self.spend(0.1, "odd_subquery"):
            argument = Operator("({} + {})", [argument, self.scalar(own)])
        return Aggregate(text, argument, test(dice, own) if dice.chance(0.1, "filter") else None)

    def output(self, operands, visible, outer):
        dice = self.dice
        if self.spend(0.1, "scalar"):
            return self.scalar(self.reach(visible, outer))
        if self.spend(0.015, "array"):
            return Subquery("ARRAY", self.query(self.reach(visible, outer), 1, True), False, [])
        if self.spend(0.02, "negation"):
            asked = self.membership(operands, self.reach(visible, outer), flows=False)
            return Operator("CASE WHEN {} THEN {} ELSE {} END", [asked, Constant(1), Constant(0)])
        if operands and dice.chance(0.025, "window"):
            text = dice.pick(
                ["rank()", "row_number()", "lag({})", "sum({})", "max({})", "count(*)"]
            )
            partition = dice.pick(operands) if dice.chance(0.5) else None
            by = dice.pick(self.ids(operands) or operands)
            order = Sort(by) if text[0] in "rl" or dice.chance(0.5) else None
            argument = dice.pick(operands) if "{}" in text else Constant(1)
            return Window(text, argument, partition, order)
        if outer and dice.chance(0.05, "deep_correlation"):
            return dice.pick(outer)
        return number(dice, operands)

    def finish(self, select, operands):
        dice, width = self.dice, len(select.outputs)
        if dice.chance(0.12, "distinct"):
            select.distinct, select.ordering = "DISTINCT", self.ordering(width, [])
        elif operands and dice.chance(0.04, "distinct_on"):
            sorts = [Sort(dice.pick(operands)), *self.sorts(width, self.ids(operands))]
            select.distinct, select.ordering = "DISTINCT ON", Ordering(sorts)
        else:
            hidden = [dice.pick(operands)] if operands and dice.chance(0.4) else []
            select.ordering = self.ordering(width, hidden + self.ids(operands))
            if select.ordering.sorts and not select.grouping and self.spend(0.1, "odd_subquery"):
                select.ordering.sorts.insert(0, Sort(self.scalar(operands)))

    @staticmethod
    def ids(operands):
        return [o for o in operands if isinstance(o, Column) and o.name == "id"]

    def sorts(self, width, hidden):
        dice = self.dice
        keys = [*range(width), *{str(key): key for key in hidden}.values()]
        keys = dice.sample(keys, len(keys))
        return [
            Sort(key, dice.chance(0.3), dice.pick([None, None, None, True, False])) for key in keys
        ]

    def ordering(self, width, hidden):
        dice = self.dice
        if dice.chance(0.13, "limit"):
            offset = dice.number(1, 2) if dice.chance(0.25) else 0
            return Ordering(self.sorts(width, hidden), dice.number(1, 4), offset)
        return Ordering(self.sorts(width, hidden) if dice.chance(0.08) else [])

    def reach(self, visible, outer):
        return [*visible, *outer] if self.dice.chance(0.25, "deep_correlation") else visible

    def scalar(self, outer):
        return Subquery("scalar", self.select(outer, 1, tied=True, single=True), True, [])

    def membership(self, operands, outer, flows):
        """Make an EXISTS, IN or ANY test."""
        dice = self.dice
        kind = dice.weighted(**{"exists": 5, "in": 4, "any": 1, "row_in": 1, "plain": 1e-9})
        if kind in ("exists", "plain"):
            return Subquery("EXISTS", self.query(outer, 1, tied=True), flows, [])
        left = [number(dice, operands) for _ in range(2 if kind == "row_in" else 1)]
        query = self.query(outer, len(left))
        if kind == "any":
            return Subquery("ANY", query, flows, left, dice.pick(SIGNS))
        return Subquery("IN", query, flows, left)

    def condition(self, operands, outer, visible=None):
        """Make a condition for WHERE, ON or HAVING."""
        dice, reach = self.dice, self.reach(operands if visible is None else visible, outer)
        if dice.chance(0.25):
            parts = [self.condition(operands, outer, visible) for _ in range(2)]
            return either(*parts) if dice.chance(0.6) else conjunction(*parts)
        if {"exists", "in"} & dice.allowed and self.spend(0.3):
            return self.membership(operands, reach, flows=True)
        if self.spend(0.14, "scalar"):
            compared = compare(number(dice, operands), dice.pick(SIGNS), self.scalar(reach))
            return negation(compared) if dice.chance(0.15) else compared
        if self.spend(0.12, "negation"):
            return self.denial(operands, reach)
        return negation(test(dice, operands)) if dice.chance(0.08) else test(dice, operands)

    def denial(self, operands, outer):
        dice, left = self.dice, [number(self.dice, operands)]
        match dice.weighted(negated=4, not_in=2, any=1, untrue=1):
            case "not_in":
                return Subquery("NOT IN", self.query(outer, 1), False, left)
            case "any":
                return Subquery("ALL", self.query(outer, 1), False, left, dice.pick(SIGNS))
            case "untrue":
                return Operator("({}) IS NOT TRUE", [self.membership(operands, outer, False)])
        return negation(self.membership(operands, outer, False))

    def source(self, outer):
        source = self.leaf(outer)
        count = self.dice.pick([0, 0, 0, 0, 1, 1, 1, 2])
        for index in range(count):
            source = self.join(source, outer, last=index == count - 1)
        return source

    def join(self, left, outer, last):
        dice = self.dice
        kind = {
            "inner": "JOIN",
            "cross": "," if last else "CROSS JOIN",
            "outer_join": dice.pick(["LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"]),
            "full_join": "FULL JOIN",
        }[dice.weighted(inner=5, cross=1, outer_join=3, full_join=1)]
        if kind not in ("RIGHT JOIN", "FULL JOIN") and self.spend(0.2, "lateral"):
            query = self.query(self.reach(columns(left), outer), tied=True)
            on = None if kind in (",", "CROSS JOIN") else Constant(True)
            return Join(kind, left, Derived(query, next(self.aliases), lateral=True), on)
        right = self.leaf(outer)
        if dice.chance(0.05):
            right = self.join(right, outer, last=False)
        if kind in (",", "CROSS JOIN"):
            return Join(kind, left, right)
        if isinstance(left, Leaf) and isinstance(right, Leaf) and dice.chance(0.15, "using"):
            return Join(
                kind,
                left,
                right,
                compare(Column(left.alias, "a"), "=", Column(right.alias, "a")),
                "a",
            )
        both = columns(left) + columns(right)
        sign = "=" if kind == "FULL JOIN" or dice.chance(0.85) else dice.pick(SIGNS)
        on = compare(dice.pick(columns(left)), sign, dice.pick(columns(right)))
        if self.budget > 0 and dice.chance(0.12, "on_subquery"):
            on = conjunction(on, self.condition(both, []))
        elif dice.chance(0.15):
            on = conjunction(on, test(dice, both))
        return Join(kind, left, right, on)

    def scan(self, table=None):
        table = table or self.dice.pick(self.tables)
        return Scan(table.name, next(self.aliases), list(table.types))

    def leaf(self, outer):
        dice = self.dice
        if self.spend(0.3):
            return Derived(self.query(self.reach([], outer)), next(self.aliases))
        if self.spend(0.1, "cte"):
            query = self.query()
            self.ctes[name := f"with_{next(self.aliases)}"] = query
            return Derived(query, next(self.aliases), name)
        if self.spend(0.03, "recursion"):
            return self.recursion()
        named = self.ctes if dice.chance(0.25) else self.views if dice.chance(0.1, "view") else {}
        if named:
            name = dice.pick(list(named))
            return Derived(named[name], next(self.aliases), name)
        if dice.chance(0.03, "values"):
            rows = [(dice.number(), dice.number()) for _ in range(dice.between(1, 3))]
            return Listed(rows, next(self.aliases), ["a", "b"])
        if dice.chance(0.02, "function"):
            last = dice.number(0, 3)
            rows = [(n,) for n in range(1, last + 1)]
            return Listed(rows, next(self.aliases), ["a"], f"generate_series(1, {last})")
        return self.scan()

    def recursion(self):
        """Make a recursive CTE, whose column "a" counts the steps."""
        dice, name = self.dice, f"with_{next(self.aliases)}"
        start, other = self.scan(), self.scan()
        first = Select([Constant(1), dice.pick(columns(start))], start, test(dice, columns(start)))
        previous = PreviousStep(name, next(self.aliases), ["a", "b"])
        depth, carried = columns(previous)
        step = Select(
            [Operator("({} + {})", [depth, Constant(1)]), dice.pick(columns(other))],
            Join("JOIN", previous, other, compare(carried, "=", dice.pick(columns(other)))),
            compare(depth, "<", constant(dice, 1, 3)),
        )
        self.ctes[name] = Recursion(name, dice.chance(0.5), first, step)
        return Derived(self.ctes[name], next(self.aliases), name)
