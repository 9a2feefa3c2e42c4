"""Random writes. `keyed` has a primary key, and `loose` has defaults and no constraint."""

from reference.expressions import Column, Constant, Operator, compare, conjunction
from reference.generate.expressions import constant, number, test
from reference.generate.queries import columns
from reference.queries import Select
from reference.writes import Action, Assignments, Copy, CreateAs, Insert, Merge, Update, Upsert


class Writes:
    def __init__(self, queries, keyed, loose):
        self.dice, self.queries, self.keyed, self.loose = queries.dice, queries, keyed, loose

    def write(self, may_return):
        dice = self.dice
        kind = dice.weighted(insert=5, update=5, delete=2, merge=2, upsert=2, copy=1, create_as=0.5)
        if kind in ("merge", "create_as"):
            dice.allowed -= {"cte", "recursion"}
        statement = getattr(self, kind)()
        statement.with_clause = self.queries.with_clause()
        if may_return and kind in ("insert", "update", "delete", "upsert") and dice.chance(0.3):
            statement.returning = "WITH" if dice.chance(0.3, "write_in_with") else "RETURNING"
        return statement

    def value(self, operands):
        if self.queries.spend(0.2, "scalar"):
            return self.queries.scalar(operands)
        return None if self.dice.chance(0.08) else number(self.dice, operands)

    def some_columns(self):
        return self.dice.sample(["id", "a", "b"], self.dice.between(1, 3))

    def insert(self):
        names = self.some_columns()
        if self.dice.chance(0.75):
            return Insert(self.loose, names, self.queries.query(width=len(names)))
        count = self.dice.between(1, 3)
        if count > 1:
            self.queries.budget = min(self.queries.budget, 1)
        return Insert(self.loose, names, [self.assignments(names, []) for _ in range(count)])

    def assignments(self, names, operands):
        return Assignments(names, [self.value(operands) for _ in names])

    def literal_rows(self, names, count):
        return [Assignments(names, [constant(self.dice) for _ in names]) for _ in range(count)]

    def copy(self):
        names = self.some_columns()
        return Copy(self.loose, names, self.literal_rows(names, self.dice.between(1, 4)))

    def create_as(self):
        return CreateAs(self.queries.query(), f"new_{self.loose.name}")

    def update(self, assigns=True):
        dice, table = self.dice, self.dice.pick([self.keyed, self.loose])
        scan = self.queries.scan(table)
        operands, source, where = columns(scan), None, None
        if dice.chance(0.4):
            source = self.queries.leaf([])
            key = dice.pick(self.queries.ids(columns(source)) or columns(source))
            where = compare(dice.pick(operands), "=", key)
            operands = operands + columns(source)
        if dice.chance(0.7):
            where = conjunction(where, self.queries.condition(operands, []))
        names = dice.sample(["a", "b"], dice.between(1, 2))
        return Update(
            table, scan, self.assignments(names, operands) if assigns else None, source, where
        )

    def delete(self):
        return self.update(assigns=False)

    def merge(self):
        dice, table = self.dice, self.dice.pick([self.keyed, self.loose, self.loose])
        scan, source = self.queries.scan(table), self.queries.leaf([])
        key = dice.pick(self.queries.ids(columns(source)) or columns(source))
        both = columns(scan) + columns(source)
        verbs = dice.sample(["UPDATE", "UPDATE", "DELETE", "DO NOTHING"], dice.between(1, 2))
        actions = [
            Action(
                verb,
                test(dice, both) if index < len(verbs) - 1 or dice.chance(0.3) else None,
                Assignments(["a"], [number(dice, both)]) if verb == "UPDATE" else None,
            )
            for index, verb in enumerate(verbs)
        ]
        if dice.chance(0.7):
            values = Assignments(["id", "a"], [key, number(dice, columns(source))])
            actions.append(Action("INSERT", None, values))
        return Merge(table, scan, source, compare(Column(scan.alias, "id"), "=", key), actions)

    def upsert(self):
        dice, names = self.dice, ["id", "a", "b"]
        if dice.chance(0.6):
            source = self.literal_rows(names, 3)
            for row, key in zip(source, dice.sample(range(1, 10), 3), strict=True):
                row.values[0] = Constant(key)
        else:
            other = self.queries.scan()
            key = Operator("({} + {})", [Column(other.alias, "id"), constant(dice)])
            values = [number(dice, columns(other)) for _ in range(2)]
            source = Select([key, *values], other, test(dice, columns(other)))
        scan = self.queries.scan(self.keyed)
        if dice.chance(0.2):
            return Upsert(self.keyed, names, source, scan, None, None)
        value = Operator("({} + {})", [Column("excluded", "a"), number(dice, columns(scan))])
        where = test(dice, columns(scan)) if dice.chance(0.3) else None
        return Upsert(self.keyed, names, source, scan, Assignments(["a"], [value]), where)
