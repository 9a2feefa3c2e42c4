"""Worlds that dwell on groups within groups, which the other worlds seldom have.

Their queries join totals, best groups and windows. Their policies need whole sets or bags.
"""

from decimal import Decimal

from reference.expressions import (
    Aggregate,
    Column,
    Constant,
    Sort,
    Subquery,
    Window,
    compare,
    conjunction,
)
from reference.generate.expressions import SIGNS, bound, constant, number, test
from reference.generate.policies import OTHER_AGGREGATES, Policies
from reference.generate.queries import Queries, columns
from reference.operators import PERCENTILES
from reference.queries import Grouping, Ordering, Select
from reference.relations import Derived, Join

WORLDS = range(1001, 1301)
SPREADS = ["var_samp({})", "var_pop({})", "var_samp(CAST({} AS float8))"]


class NestedPolicies(Policies):
    def _atom(self):
        dice = self.dice
        only = test(dice, self._columns()) if dice.chance(0.15, "filter") else None
        match dice.weighted(distinct=5, other_aggregate=5, spread=1, plain=1):
            case "distinct":
                count = Aggregate("count(DISTINCT {})", self._counted(), only)
                if dice.chance(0.2):
                    return test(dice, [count])
                return compare(count, dice.pick([*SIGNS, ">=", ">="]), constant(dice, 2, 4))
            case "other_aggregate":
                text = dice.pick([*OTHER_AGGREGATES, *PERCENTILES, *PERCENTILES])
                return bound(dice, Aggregate(text, self._argument(), only))
            case "spread":
                # No variance of so few values is close enough to these for rounding to decide.
                limit = Constant(Decimal(dice.pick(["0.3701", "1.1301", "2.4101"])))
                spread = Aggregate(dice.pick(SPREADS), self._argument(), only)
                return compare(spread, dice.pick("<>"), limit)
        return super()._atom()


class NestedQueries(Queries):
    def __init__(self, dice, tables, views, budget):
        super().__init__(dice, tables, views, budget + 1)
        self.windowed = set()  # the aliases of subqueries whose column "a" partitions a window

    def select(self, outer, width, tied=False, single=False):
        select = super().select(outer, width, tied, single)
        for key in columns(select.source) if select.source else []:
            if key.alias in self.windowed and key.name == "a" and self.dice.chance(0.8):
                self._filter(select, key)
        return select

    def _filter(self, select, key):
        """Test the key in WHERE or in ON, or test another column that a join may equate with it."""
        dice, join = self.dice, select.source
        if isinstance(join, Join) and join.on and not join.using and dice.chance(0.6):
            if dice.chance(0.5):
                join.on = conjunction(join.on, test(dice, [key]))
                return
            key = dice.pick([n for n in join.on.walk(Subquery) if isinstance(n, Column)] or [key])
        select.where = conjunction(test(dice, [key]), select.where)

    def group(self, select, own, single):
        """Often group by a column that a join compares."""
        on = getattr(select.source, "on", None)
        compared = [n for n in on.walk(Subquery) if isinstance(n, Column)] if on else []
        return super().group(
            select, compared if compared and self.dice.chance(0.6) else own, single
        )

    def condition(self, operands, outer, visible=None):
        dice = self.dice
        if not self.spend(0.4):
            return super().condition(operands, outer, visible)
        left = number(dice, operands)
        match dice.weighted(**{"scalar": 2, "in": 2, "exists": 1, "plain": 1e-9}):
            case "scalar":
                return compare(left, dice.pick(SIGNS), self.scalar([]))
            case "in":
                return Subquery("IN", self._groups(1), True, [left])
            case "exists":
                return Subquery("EXISTS", self.select([], 1), True, [])
        return test(dice, operands)

    def leaf(self, outer):
        dice, alias = self.dice, next(self.aliases)
        if not self.spend(0.5):
            return super().leaf(outer)
        kind = dice.weighted(total=3, groups=3, window=2)
        if kind == "window":
            self.windowed.add(alias)
            query = self._window()
        else:
            query = self._groups(2) if kind == "groups" else self.select([], 2, single=True)
        if dice.chance(0.25, "cte"):
            self.ctes[name := f"with_{alias}"] = query
            return Derived(query, alias, name)
        return Derived(query, alias)

    def _groups(self, width):
        """Some groups, or the best of them."""
        dice, source = self.dice, self.source([])
        key = dice.pick(columns(source))
        outputs = [key, self.aggregate(columns(source), plain=True)][:width]
        select = Select(outputs, source, None, Grouping([key]))
        if dice.chance(0.5, "limit"):
            select.ordering = Ordering(self.sorts(width, []), dice.pick([1, 1, 2]))
        return select

    def _window(self):
        dice, source = self.dice, self.source([])
        key, value = dice.pick(columns(source)), dice.pick(columns(source))
        grouping = Grouping([key, value][: 1 + (str(key) != str(value))])
        windows = [Window("sum({})", value, key, None)]
        if dice.chance(0.3):
            windows.append(
                Window("rank()", Constant(1), dice.pick([key, value, None]), Sort(value))
            )
        return Select([key, *windows], source, None, grouping if dice.chance(0.2) else None)
