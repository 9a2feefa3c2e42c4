"""What a whole statement may answer: HIDE, MASK, checkpoints, refusals and resolutions."""

from collections import ChainMap, Counter
from dataclasses import dataclass, field
from itertools import product
from math import prod

from reference.cells import CellPolicy, is_misused
from reference.expressions import Node, Subquery, Window, node
from reference.operators import row_text
from reference.queries import Ordering, Query, SetOperation
from reference.relations import Join, Scan
from reference.uses import Uses
from reference.witnesses import Evaluation, Undecided

MOST_COMBINATIONS = 300


class Killed(Exception):
    pass


@dataclass
class Answer:
    rows: list = field(default_factory=list)
    ordered: bool = False
    tag: str | None = None
    stored: list | None = None  # the rows of the written table afterwards

    @property
    def is_empty(self):
        return self.tag.endswith(" 0") if self.tag else not self.rows


@dataclass
class Expectation:
    """The replies that are right for a statement. Without an `answer`, only an error is right."""

    answer: Answer | None
    errors: set  # "stopped", "refused"


def mentions(*nodes):
    return Counter(n.table for top in nodes for n in top.walk() if isinstance(n, Scan))


def covers(counts, policy):
    """Return whether `counts` has each table at least as often as the policy's sources name it."""
    return all(counts[table] >= needed for table, needed in Counter(policy.tables).items())


class Judge:
    """The policies of one statement, over the real tables."""

    def __init__(self, policies, tables, target=None, uses=None, writes=()):
        self.tables, self.allowed, self.uses = tables, set(), uses
        self.masking = [policy for policy in policies if policy.masks]
        self.policies = [
            p
            for p in policies
            if p.resolution not in ("HIDE", "MASK")
            and (not p.sink or (p.sink.table == target and p.sink.is_for(*writes)))
        ]
        self.visible = dict(tables)
        for policy in policies:
            if policy.resolution == "HIDE" and not isinstance(policy, CellPolicy):
                [table] = policy.tables
                self.visible[table] = [
                    row
                    for row in self.visible[table]
                    if not policy.violated([{(table,): row}], tables)
                ]
        for policy in policies:
            if isinstance(policy, CellPolicy):
                [table] = policy.tables
                self.visible[table] = policy.passing(self.visible[table], tables)

    def masks_on(self, table, row):
        """The MASK policies that a row of the table violates."""
        own = (policy for policy in self.masking if policy.tables == [table])
        return [policy for policy in own if policy.violated([{(table,): row}], self.tables)]

    def shown(self, table, row):
        masks = [policy.masked(row, self.tables) for policy in self.masks_on(table, row)]
        return dict(ChainMap(*masks, row))

    def evaluation(self, drop=False):
        return Evaluation(self.visible, self.at_checkpoint, drop, self.shown)

    def at_checkpoint(self, witnesses):
        judged = (p for p in self.policies if p.sources and not p.row_columns and not p.caps)
        return any(policy.violated(witnesses, self.tables, uses=self.uses) for policy in judged)

    def _judges(self, policy, row, write):
        has_columns = all(name in row for _, name in policy.row_columns)
        return has_columns and (not policy.sink or policy.sink.is_for(write))

    def _unassigned(self, policy, write, picking):
        """`picking` has the slots in the subqueries of a write's WHERE. In an update they do not
        count as a source that is also the sink (docs/verdicts.md, "Writes")."""
        is_sink = write == "UPDATE" and policy.sink
        return [slot for slot in picking if is_sink and slot[0] == policy.sink.table]

    def violations(self, row, witnesses, write=None, picking=()):
        """Return the policies, other than caps, that a row violates."""
        return [
            policy
            for policy in self.policies
            if not policy.caps
            and self._judges(policy, row, write)
            and policy.violated(
                witnesses, self.tables, row, self._unassigned(policy, write, picking), self.uses
            )
        ]

    def exceeds_caps(self, left, picking=()):
        """Judge the rows that the other policies leave, each a (row, witnesses, write)."""
        replaces = any(p.function and p.function.on_relation for p in self.policies)
        for policy in (policy for policy in self.policies if policy.caps):
            if replaces and policy.sources:
                raise Undecided("the rows that a relation UDF returns have no witnesses")
            judged = [
                (witnesses, self.tables, row, unassigned, self.uses)
                for row, witnesses, write in left
                for unassigned in [self._unassigned(policy, write, picking)]
                if row
                and self._judges(policy, row, write)
                and policy.applies(witnesses, unassigned, self.uses)
            ]
            values = policy.cap_values([row for _, _, row, _, _ in judged], self.tables)
            if any(policy.violated(*arguments, values) for arguments in judged):
                return True
        return False

    def resolve(self, rows, violations):
        """For each row, what it becomes: itself, a repaired row, or None."""
        kinds = [{policy.resolution for policy in violated} for violated in violations]
        if any(kind & {"KILL", "RETRY", "ASK"} for kind in kinds):
            raise Killed
        rows = [None if "REMOVE" in kind else row for row, kind in zip(rows, kinds, strict=True)]
        repairing = [policy for policy in self.policies if policy.function]
        for policy in sorted(repairing, key=lambda policy: policy.function.on_relation):
            left = [index for index, row in enumerate(rows) if row]
            flags = [policy in violations[index] for index in left]
            for index, row in zip(
                left, policy.function.apply([rows[i] for i in left], flags), strict=True
            ):
                rows[index] = row
        return rows


class Statement(Node):
    """A statement's base class.

    Subclasses have run(judge, scope), which returns an Answer, and the output columns' `names`.
    """

    target = None  # the table that it writes
    writes = ()  # which of INSERT, UPDATE and DELETE it can do there
    copy = ""  # the data of COPY FROM

    def expect(self, policies, tables):
        if any(isinstance(policy, CellPolicy) for policy in policies) and is_misused(self):
            return Expectation(None, {"refused"})
        judge = Judge(policies, tables, self.target, Uses(self).by_slot, self.writes)
        errors = {"refused"} if self._chooses_rows_in_full_join() else set()
        for policy in judge.policies:
            may, must = self._refusal(policy)
            if any(source.columns for source in policy.sources):
                # Whether the source counts at the scans that cause a refusal is left open.
                may, must = may or must, False
            if must:
                return Expectation(None, {"refused"})
            errors |= {"refused"} if may else set()
            # Which rows a checkpoint counts depends on the plan.
            checked = (mentions(*inputs) for _, _, inputs in self._checkpoints())
            if policy.caps and any(inside[t] for inside in checked for t in policy.tables):
                errors |= {"stopped"} if policy.only_counts else {"stopped", "refused"}
        evaluation = judge.evaluation()
        answer = self._answer(judge, evaluation)
        if answer and evaluation.violated:
            without = self._answer(judge, judge.evaluation(drop=True))
            answer = answer if answer == without else None
        if not answer or evaluation.violated or self._may_meet_violation(judge, evaluation):
            errors.add("stopped")
        return Expectation(answer, errors | judge.allowed)

    def _answer(self, judge, evaluation):
        try:
            answer = self.run(judge, evaluation.scope())
        except Killed:
            return None
        if not answer.ordered:
            answer.rows.sort()
        return answer

    def _chooses_rows_in_full_join(self):
        """Detect a subquery in a full join's ON that other engines refuse (docs/backends.md)."""
        joins = (n for n in self.walk() if isinstance(n, Join) and n.kind == "FULL JOIN" and n.on)
        return any(
            isinstance(n, Window)
            or (isinstance(n, Ordering) and (n.limit is not None or n.offset))
            or getattr(n, "distinct", "") == "DISTINCT ON"
            for join in joins
            for n in join.on.walk()
        )

    def _checkpoints(self):
        return [(n, *place) for n in self.walk() if (place := n.checkpoint())]

    def _refusal(self, policy):
        """Return whether the statement may be refused under this policy, and whether it must."""
        everywhere, sources = mentions(self), set(policy.tables)
        flowing = Counter(slot[0] for slot in self.slots())
        if any(name not in self.names for _, name in policy.row_columns):
            return not sources.isdisjoint(everywhere), covers(flowing, policy)
        may = len(sources) < len(policy.tables) and self._pairs_slots(sources)
        for place, kind, inputs in self._checkpoints():
            inside = mentions(*inputs)
            if sources.isdisjoint(inside):
                continue
            if policy.row_columns:
                if len(policy.tables) == 1 and policy.tables != [self.target]:
                    return True, True
                may = True
            elif len(policy.tables) > 1 and covers(everywhere, policy):
                outside = everywhere - inside
                may |= kind in ("window", "recursion", "array") or not sources.isdisjoint(outside)
                if kind == "array" and self._unites(policy, place.query):
                    return True, True
                if kind in ("subquery", "array") and self._separates(policy, inside, flowing):
                    return True, True
        return may, False

    def _separates(self, policy, inside, flowing):
        """Whether, beyond doubt, one source is in the checkpoint and the other in the output."""
        two = len(policy.tables) == len(set(policy.tables)) == 2
        branches = any(isinstance(n, SetOperation) for n in self.walk())
        return two and not branches and any(flowing[t] and not inside[t] for t in policy.tables)

    def _unites(self, policy, query):
        """Whether, beyond doubt, the query is a UNION whose rows have both of two sources."""
        union = isinstance(query, SetOperation) and query.word == "UNION"
        two = len(policy.tables) == len(set(policy.tables)) == 2
        read = Counter(slot[0] for slot in query.slots())
        return union and two and not str(query.ordering) and covers(read, policy)

    def _pairs_slots(self, tables):
        """Whether a UNION's branch reads one of the tables several times, and the other too."""
        unions = (n for n in self.walk() if isinstance(n, SetOperation) and n.word == "UNION")
        return any(
            slot[0] in tables and len(pairings) > 1
            for union in unions
            for slot, pairings in union.shared_slots.items()
        )

    def _may_meet_violation(self, judge, evaluation):
        """Return whether some plan could bring a violating row to a checkpoint.

        A plan may run a subquery for outer rows that a join or a filter drops later.
        """
        sources = {table for policy in judge.policies for table in policy.tables}
        if all(sources.isdisjoint(mentions(*inputs)) for _, _, inputs in self._checkpoints()):
            return False
        judged = {n.query for n in self.walk() if isinstance(n, Subquery) and not n.flows}
        for query in (n for n in self.walk() if isinstance(n, Query) and n.standalone):
            domains = [evaluation.seen[key] | {None} for key in query.outer_columns]
            if prod(map(len, domains)) > MOST_COMBINATIONS:
                raise Undecided("too many outer rows")
            for values in product(*domains):
                rows = query.rows(
                    evaluation.scope(dict(zip(query.outer_columns, values, strict=True)))
                )
                if query in judged:
                    evaluation.checkpoint(rows)
        return evaluation.violated


@node
class Read(Statement):
    query: Query

    @property
    def names(self):
        return self.query.names

    def __str__(self):
        return str(self.query)

    def run(self, judge, scope):
        found = self.query.rows(scope)
        rows = [dict(zip(self.names, row.values, strict=True)) for row in found]
        violations = [
            judge.violations(row, f.witnesses) for row, f in zip(rows, found, strict=True)
        ]
        rows = judge.resolve(rows, violations)
        if judge.exceeds_caps([(r, f.witnesses, None) for r, f in zip(rows, found, strict=True)]):
            raise Killed
        texts = [row_text(row.values()) for row in rows if row]
        sorts = {sort.by for sort in self.query.ordering.sorts}
        total = sorts >= set(range(len(self.names)))
        return Answer(texts, total and not any(policy.function for policy in judge.policies))
