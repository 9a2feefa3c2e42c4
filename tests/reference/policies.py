"""Policies, and the verdict on one row."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from reference.expressions import Aggregate, Column, Expression, Logic, Operator, conjuncts, node
from reference.operators import all_of
from reference.queries import Query, listed
from reference.witnesses import Evaluation

OUTPUT = "_OUTPUT_"


@dataclass(frozen=True)
class Named:
    """A relation that a policy names as a source, a sink or a dimension."""

    table: str
    alias: str
    required: bool = False
    columns: tuple = ()  # a source with these counts only where one of them is used
    writes: tuple = ()  # the words after a sink's FOR

    def __str__(self):
        alias = f" {self.alias}" if self.alias != self.table else ""
        columns = f" ({listed(self.columns)})" if self.columns else ""
        writes = f" FOR {listed(self.writes)}" if self.writes else ""
        return f"{'REQUIRED ' * self.required}{self.table}{alias}{columns}{writes}"

    def is_for(self, *writes):
        return not {*(self.writes or ("INSERT", "UPDATE"))}.isdisjoint(writes)

    def counts_at(self, slot, uses):
        used = not self.columns or not uses[slot].isdisjoint(self.columns)
        return slot[0] == self.table and used


@node
class OverAll(Aggregate):
    """An aggregate over all the output rows to which its policy applies."""

    def __str__(self):
        return f"{super().__str__()} OVER ()"


def columns_of(expression, stop=()):
    return [n for n in expression.walk(stop) if isinstance(n, Column)]


def bare_columns(expression):
    """Find the columns that are outside the constraint's own aggregates."""
    nodes = list(expression.walk((Aggregate, Query)))
    inner = [key for n in nodes if isinstance(n, Query) for key in n.outer_columns]
    return [n.key for n in nodes if isinstance(n, Column)] + inner


@dataclass(eq=False)
class Policy:
    sources: list
    constraint: Expression
    resolution: str  # REMOVE, KILL, RETRY, ASK, HIDE, MASK or UDF
    sink: Named | None = None
    dimensions: list = field(default_factory=list)
    function: object = None  # a Function, for UDF
    masks: dict = field(default_factory=dict)  # an Expression for each column, for MASK

    def __str__(self):
        parts = [f"SOURCE {listed(self.sources)}"] if self.sources else []
        parts += [f"SINK {self.sink}"] if self.sink else []
        parts += [f"DIMENSION {listed(self.dimensions)}"] if self.dimensions else []
        parts += [f"CONSTRAINT {self.constraint} ON FAIL {self.resolution}"]
        masks = listed(f"{name} = {value}" for name, value in self.masks.items())
        parts += [f"({masks})"] if masks else []
        return " ".join(parts + ([self.function.name] if self.function else []))

    @cached_property
    def tables(self):
        return [source.table for source in self.sources]

    @cached_property
    def row_columns(self):
        """The columns of the output row or of the sink that the constraint mentions."""
        aliases = (OUTPUT, self.sink and self.sink.alias)
        return {c.key for c in columns_of(self.constraint) if c.alias in aliases}

    @cached_property
    def guarded(self):
        """The columns that an update may not assign in a row that violates this MASK policy."""
        alias = self.sources[0].alias
        constraint, *masks = (
            {c.name for c in columns_of(part) if c.alias == alias}
            for part in (self.constraint, *self.masks.values())
        )
        return constraint.union(self.masks, *(read for read in masks if read & self.masks.keys()))

    def masked(self, row, tables):
        """What this MASK policy puts in the place of the row's values."""
        alias = self.sources[0].alias
        scope = Evaluation(tables).scope({(alias, name): value for name, value in row.items()})
        return {name: mask.value(scope) for name, mask in self.masks.items()}

    @cached_property
    def aggregates(self):
        return [n for n in self.constraint.walk(Query) if type(n) is Aggregate]

    @cached_property
    def caps(self):
        return [n for n in self.constraint.walk(Query) if isinstance(n, OverAll)]

    @cached_property
    def only_counts(self):
        """Whether the constraint is an upper bound on the number of rows, and nothing else."""
        test = self.constraint
        bounds = isinstance(test, Operator) and test.text in ("{} < {}", "{} <= {}")
        return bounds and str(test.operands[0]) == "count(*) OVER ()"

    def cap_values(self, rows, tables):
        """The values of the caps' aggregates over these output rows."""
        given = ({key: row[key[1]] for key in self.row_columns} for row in rows)
        scopes = [Evaluation(tables).scope(columns) for columns in given]
        return {cap: cap.over(map(cap.input, scopes)) for cap in self.caps}

    def _choices(self, witnesses, unassigned, uses):
        bound = list(dict.fromkeys(slot for witness in witnesses for slot in witness))
        return [
            [slot for slot in bound if source.counts_at(slot, uses) and slot not in unassigned]
            for source in self.sources
        ]

    def applies(self, witnesses, unassigned, uses):
        choices = self._choices(witnesses, unassigned, uses)
        return any(len(set(slots)) == len(slots) for slots in product(*choices))

    @cached_property
    def joined_dimensions(self):
        """Find the dimensions used in an aggregate, each with the condition that joins it."""
        inside = {c.alias for aggregate in self.aggregates for c in columns_of(aggregate)}
        return {
            dimension: tie
            for dimension in self.dimensions
            for tie in conjuncts(self.constraint)
            if dimension.alias in inside and is_key(tie, {dimension.alias})
        }

    @cached_property
    def lookups(self):
        """For each AND group or atom, the dimensions that are looked up there."""
        places = {}
        for dimension in self.dimensions:
            if dimension not in self.joined_dimensions:
                places.setdefault(_holder(self.constraint, dimension.alias), []).append(dimension)
        return places

    def violated(self, witnesses, tables, row=None, unassigned=(), uses=None, caps=None):
        """Return whether a row with these witnesses violates the policy.

        `row` maps output column names to values, and a checkpoint has no such row. `tables` holds
        the real rows, including those that HIDE withholds. `uses` has the columns that the
        statement uses through each slot, and `caps` the result of cap_values().
        """
        choices = self._choices(witnesses, unassigned, uses)
        if row and any(s.required and not c for s, c in zip(self.sources, choices, strict=True)):
            return True
        given = {key: row[key[1]] for key in self.row_columns} if row else {}
        for slots in product(*choices):
            if len(set(slots)) == len(slots):
                bag = [
                    [w.get(slot) for slot in slots]
                    for w in witnesses
                    if not w.keys().isdisjoint(slots)
                ]
                if Bag(self, bag, tables, given, caps or {}).truth(self.constraint, {}) is not True:
                    return True
        return False


def _holder(test, alias):
    """The smallest part of the constraint that holds all mentions of the alias."""
    while isinstance(test, Logic):
        holders = [o for o in test.operands if any(c.alias == alias for c in columns_of(o))]
        if len(holders) > 1:
            assert test.word == "AND", "the generator keeps a dimension within one AND group"
            break
        test = holders[0]
    return test


def is_key(test, aliases):
    is_equality = isinstance(test, Operator) and test.text == "{} = {}"
    sides = test.operands if is_equality else [test]
    return any(isinstance(side, Column) and side.alias in aliases for side in sides)


class Bag:
    """The bag of one assignment: for each witness, the row of each source or None."""

    def __init__(self, policy, bag, tables, given, caps):
        self.policy, self.tables, self.evaluation = policy, tables, Evaluation(tables)
        aliases = [source.alias for source in policy.sources]
        self.varying = {*aliases, *(dimension.alias for dimension in policy.joined_dimensions)}
        used = {c.key for c in columns_of(policy.constraint) if c.alias in self.varying}
        self.members = []
        for rows in bag:
            row_of = dict(zip(aliases, rows, strict=True))
            self.members.append(given | {(a, n): row_of.get(a) and row_of[a][n] for a, n in used})
        self.tied = {tie: self._join(d, tie) for d, tie in policy.joined_dimensions.items()}
        self.single = given | {
            key: self.members[0][key] for key in used if len({m[key] for m in self.members}) == 1
        }
        scopes = [self.evaluation.scope(member) for member in self.members]
        self.aggregates = caps | {a: a.over(map(a.input, scopes)) for a in policy.aggregates}

    def _rows(self, dimension):
        for row in self.tables[dimension.table]:
            yield {(dimension.alias, name): value for name, value in row.items()}

    def _join(self, dimension, tie):
        """Join a dimension's matching row to each witness. Return whether all had a match."""
        everyone = True
        for member in self.members:
            rows = self._rows(dimension)
            matches = [row for row in rows if tie.value(self.evaluation.scope(member | row))]
            member |= matches[0] if matches else {}
            everyone &= bool(matches)
        return everyone

    def _mixed(self, test):
        return any(key[0] in self.varying and key not in self.single for key in bare_columns(test))

    def truth(self, test, looked_up):
        if dimensions := self.policy.lookups.get(test):
            return self._look_up(test, dimensions, looked_up)
        return self._plain(test, looked_up)

    def _plain(self, test, looked_up):
        if test in self.tied:
            return self.tied[test]
        if isinstance(test, Logic):
            return test.combine([self.truth(operand, looked_up) for operand in test.operands])
        if self._mixed(test):
            return None
        scope = self.evaluation.scope(self.single | looked_up)
        scope.known = self.aggregates
        return test.value(scope)

    def _look_up(self, group, dimensions, looked_up):
        tests = conjuncts(group)
        judge = self._plain if tests == [group] else self.truth
        keys = [test for test in tests if is_key(test, {d.alias for d in dimensions})]
        if any(map(self._mixed, keys)):
            return None
        matches = []
        for rows in product(*map(self._rows, dimensions)):
            columns = looked_up | {key: value for row in rows for key, value in row.items()}
            if all(judge(key, columns) for key in keys):
                matches.append(columns)
        others = [test for test in tests if test not in keys]
        return bool(matches) and all_of(judge(test, match) for match in matches for test in others)


@dataclass
class Function:
    """A UDF that edits the column "a". As a relation UDF it changes nothing if no row violates."""

    name: str
    on_relation: bool
    number: int

    def __str__(self):
        a = "(r->>'a')::int"
        if self.on_relation:
            signature = "(rs jsonb[], bad boolean[]) RETURNS SETOF jsonb"
            count = "(SELECT count(*) FROM unnest(bad) b WHERE b)"
            body = f"r || jsonb_build_object('a', {a} + {count}) FROM unnest(rs, bad) u(r, v) WHERE NOT v"
        else:
            signature = "(r jsonb) RETURNS jsonb"
            body = f"CASE WHEN {a} <> {self.number} THEN r || jsonb_build_object('a', {a} * 2 + {self.number}) END"
        return f"CREATE FUNCTION {self.name}{signature} LANGUAGE sql AS $$ SELECT {body} $$"

    def apply(self, rows, flags):
        """Return each row as the function leaves it, or None for a row that it removes."""
        edit = self._shift if self.on_relation else self._repair
        return [edit(row, flag, sum(flags)) for row, flag in zip(rows, flags, strict=True)]

    def _shift(self, row, flag, count):
        return None if flag else row | {"a": None if row["a"] is None else row["a"] + count}

    def _repair(self, row, flag, _):
        if not flag:
            return row
        return None if row["a"] in (None, self.number) else row | {"a": row["a"] * 2 + self.number}
