"""A table that gives only totals, its policies, and queries that mostly keep to them."""

from reference.cells import CHOICES, KEYS, OTHER, PRODUCT, TOTALS, Carrier, CellPolicy
from reference.expressions import Aggregate, Column, Constant, Operator, Sort, compare
from reference.generate.expressions import bound, constant, number, test
from reference.generate.queries import Queries, columns
from reference.policies import Named, Policy
from reference.queries import Ordering, SetOperation
from reference.relations import Derived
from reference.tables import Table


def cell_table(dice, name):
    domains = {"a": 2, "b": 3, "cost": 9, "tip": 4, OTHER: 3}
    table = Table(name, dict.fromkeys(dice.sample(list(domains), len(domains)), "integer"))
    table.rows = [
        {c: None if dice.chance(0.15) else dice.between(1, most) for c, most in domains.items()}
        for _ in range(dice.between(6, 12))
    ]
    return table


def cell_policies(dice, table):
    source = Named(table.name, "g")
    a, b, cost, who = (Column("g", name) for name in ("a", "b", "cost", OTHER))
    second = dice.pick([b, Operator("(abs({}) % 2)", [b]), Operator("coalesce({}, {})", [b, a])])
    text = dice.pick(["count(*)", "count(DISTINCT {})", "count({})"])
    constraint = dice.pick(
        [
            compare(Aggregate(text, who), ">=", constant(dice, 1, 2)),
            compare(Aggregate("max({})", cost), "<", constant(dice, 7, 9)),
            bound(dice, dice.pick([a, b])),
        ]
    )
    policies = [CellPolicy([source], constraint, "HIDE", keys={"a": a, "b": second})]
    if dice.chance(0.4):
        policies.insert(dice.between(0, 1), Policy([source], bound(dice, who), "HIDE"))
    return policies


class CellQueries(Queries):
    """Other expressions see only the keys of `table`. Aggregates take its totals too."""

    def __init__(self, table, *arguments):
        super().__init__(*arguments)
        self.table, self.totals = table, {}  # by alias: the names of its totals
        self.depth = 0  # of the carriers that are being made

    def scan(self, table=None):
        scan = super().scan(table)
        if scan.table == self.table.name:
            self.totals[scan.alias] = TOTALS
        return scan

    def leaf(self, outer):
        dice = self.dice
        if not dice.chance(0.25):
            return super().leaf(outer) if dice.chance(0.6) else self.scan(self.table)
        query = self.carrier()
        if dice.chance(0.3, "union"):
            query = SetOperation("UNION", True, query, self.carrier())
        leaf = Derived(query, next(self.aliases))
        if dice.chance(0.25, "cte"):
            leaf.name = f"with_{leaf.alias}"
            self.ctes[leaf.name] = query
        self.totals[leaf.alias] = TOTALS[:1]
        return leaf

    def carrier(self):
        dice, source = self.dice, self.scan(self.table)
        self.depth += 1
        if dice.chance(0.3):
            source = self.join(source, [], last=True)
        own = columns(source)
        where = self.condition(own, []) if dice.chance(0.4) else None
        carrier = Carrier([*(number(dice, own) for _ in KEYS), self.term(own)], source, where)
        self.depth -= 1
        if not self.depth and dice.chance(0.04, "limit"):
            carrier.ordering = Ordering([Sort(0), Sort(1)], 99)
        return carrier

    def total(self, own):
        alias = self.dice.pick([column.alias for column in own if column.alias in self.totals])
        return Column(alias, self.dice.pick(self.totals[alias]))

    def term(self, own):
        dice = self.dice
        match dice.weighted(bare=30, product=10, choice=10, misuse=1):
            case "product":
                return Operator(PRODUCT, dice.sample([self.term(own), number(dice, own)], 2))
            case "choice":
                other = dice.pick([[], [Constant(0)], [number(dice, own)], [self.total(own)]])
                return Operator(CHOICES[not other], [test(dice, own), self.term(own), *other])
            case "misuse":
                text = dice.pick(["({} + {})", PRODUCT, "coalesce({}, {})"])
                return Operator(text, [self.total(own), self.total(own)])
        return self.total(own)

    def aggregate(self, own, plain=False):
        dice = self.dice
        if all(column.alias not in self.totals for column in own) or dice.chance(0.35):
            return super().aggregate(own, plain)
        text = dice.weighted(**{"sum({})": 30, "count({})": 15, "max({})": 1})
        chosen = test(dice, own) if dice.chance(0.15, "filter") else None
        return Aggregate(text, self.term(own), chosen)
