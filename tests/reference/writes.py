"""Writes. Each lists the changes that it would make, and those are its output rows."""

from dataclasses import dataclass, field

from reference.expressions import Expression, Node, Subquery, node
from reference.operators import literal, row_text
from reference.queries import Query, listed
from reference.relations import Scan
from reference.statements import Answer, Killed, Read, Statement, mentions
from reference.tables import NUMBERS, Table
from reference.witnesses import Undecided, pair


@dataclass
class Change:
    old: dict | None  # None for an insert
    new: dict | None  # None for a delete
    witnesses: list
    assigned: tuple = ()

    @property
    def write(self):
        return "INSERT" if not self.old else "UPDATE" if self.new else "DELETE"


@node
class Assignments(Node):
    names: list
    values: list  # None stands for DEFAULT

    def __str__(self):
        return listed(
            f"{n} = {v or 'DEFAULT'}" for n, v in zip(self.names, self.values, strict=True)
        )

    def as_values(self):
        return f"({listed(value or 'DEFAULT' for value in self.values)})"

    def change(self, table, old, scope):
        given = {
            name: value.value(scope) if value else table.defaults.get(name)
            for name, value in zip(self.names, self.values, strict=True)
        }
        return Change(old, table.as_stored((old or {}) | given), scope.witnesses, tuple(given))


@node
class Write(Statement):
    """A write's base class. Subclasses have text(), changes(judge, scope) and the tag's `verb`."""

    table: Table
    returning: str = field(default="", kw_only=True)  # "RETURNING", or "WITH" to nest the write
    with_clause: str = field(default="", kw_only=True)
    row_by_row = False

    @property
    def target(self):
        return self.table.name

    @property
    def names(self):
        return list(self.table.types)

    def __str__(self):
        alias = f"{self.scan.alias}." if hasattr(self, "scan") else ""
        text = (
            self.with_clause
            + self.text()
            + (f" RETURNING {alias}a, {alias}b" if self.returning else "")
        )
        return (
            f"WITH written AS ({text}) SELECT a, b FROM written"
            if self.returning == "WITH"
            else text
        )

    def picking_slots(self):
        return []

    def implied_uses(self):
        """The columns of the target that it uses in text that is no node."""
        return ["a", "b"] if self.returning else []

    def check_masks(self, judge, changes):
        """Raise Killed if an update could store or lift a mask."""
        masked = any(policy.tables == [self.target] for policy in judge.masking)
        if masked and any(policy.function for policy in judge.policies):
            raise Undecided("a UDF on the rows of a table with masks")
        for change in (change for change in changes if change.old):
            masks = judge.masks_on(self.target, change.old)
            if any(not policy.guarded.isdisjoint(change.assigned) for policy in masks):
                raise Killed

    def violations(self, judge, change):
        row = change.new or change.old
        return judge.violations(row, change.witnesses, change.write, self.picking_slots())

    def run(self, judge, scope):
        self.consider_caps(judge)
        changes = self.changes(judge, scope)
        self.check_masks(judge, changes)
        violations = [self.violations(judge, change) for change in changes]
        if any(policy.function for policy in judge.policies):
            self.consider_functions(judge, violations)
        for change, violated in zip(changes, violations, strict=True):
            self.check_repair(change, violated)
        resolved = judge.resolve([change.new or change.old for change in changes], violations)
        left = [
            (row and self.table.as_stored(row), change.witnesses, change.write)
            for change, row in zip(changes, resolved, strict=True)
        ]
        if judge.exceeds_caps(left, self.picking_slots()):
            raise Killed
        stored, written = list(self.table.rows), []
        for change, row in zip(changes, resolved, strict=True):
            if row:
                written.append(self.table.as_stored(row))
                stored = [other for other in stored if other is not change.old]
                stored += [written[-1]] if change.new else []
        self._require_constraints(stored)
        returned = [judge.shown(self.target, row) for row in written if self.returning]
        return Answer(
            [row_text([row["a"], row["b"]]) for row in returned],
            tag=f"{'SELECT' if self.returning == 'WITH' else self.verb} {len(written)}",
            stored=sorted(row_text(row[name] for name in NUMBERS) for row in stored),
        )

    def consider_caps(self, judge):
        """A write that meets its rows one at a time is exact only for a plain count."""
        caps = [policy for policy in judge.policies if policy.caps]
        if self.row_by_row and not all(p.only_counts and not p.sources for p in caps):
            judge.allowed |= {"refused", "stopped"}

    def consider_functions(self, judge, violations):
        """Allow a refusal, and give up on the case if a row violates a policy with a UDF.

        Only an insert or an update has a settled meaning under a UDF.
        """
        judge.allowed.add("refused")
        if any(policy.function for violated in violations for policy in violated):
            raise Undecided("a UDF on this kind of write")

    def check_repair(self, change, violated):
        """Raise Killed if the UDFs of the violated policies may not repair the row as they do."""

    def _require_constraints(self, stored):
        ids = [row["id"] for row in stored] if self.table.keyed else []
        nulls = any(row[name] is None for row in stored for name in self.table.not_null)
        if nulls or None in ids or len(set(ids)) < len(ids):
            raise Undecided("the write breaks a constraint")


@node
class Insert(Write):
    columns: list
    source: Query | list  # a query, or Assignments for each row of VALUES
    verb = "INSERT 0"
    writes = ("INSERT",)

    def text(self):
        alias = f" AS {self.scan.alias}" if hasattr(self, "scan") else ""
        source = self.source
        if isinstance(source, list):
            source = f"VALUES {listed(row.as_values() for row in source)}"
        return f"INSERT INTO {self.target}{alias} ({listed(self.columns)}) {source}"

    def consider_functions(self, judge, violations):
        pass

    def changes(self, _, scope):
        if isinstance(self.source, list):
            return [row.change(self.table, None, scope.bare()) for row in self.source]
        return [
            Change(
                None,
                self.table.as_stored(dict(zip(self.columns, row.values, strict=True))),
                row.witnesses,
            )
            for row in self.source.rows(scope)
        ]


@node
class Copy(Insert):
    verb = "COPY"
    row_by_row = True
    consider_functions = Write.consider_functions

    def text(self):
        return f"COPY {self.target} ({listed(self.columns)}) FROM STDIN (NULL 'NULL')"

    @property
    def copy(self):
        return "".join(
            "\t".join(literal(v.constant) for v in row.values) + "\n" for row in self.source
        )

    def changes(self, judge, scope):
        for policy in judge.policies:
            nested = any(isinstance(n, Subquery) for n in policy.constraint.walk())
            if policy.sink and (policy.dimensions or nested):
                judge.allowed |= {"refused", "stopped"}
        return super().changes(judge, scope)


@node
class Upsert(Insert):
    scan: Scan
    assignments: Assignments | None  # None for DO NOTHING
    where: Expression | None
    consider_functions = Write.consider_functions
    row_by_row = True

    @property
    def writes(self):
        return ("INSERT", "UPDATE") if self.assignments else ("INSERT",)

    def text(self):
        action = f"UPDATE SET {self.assignments}" if self.assignments else "NOTHING"
        where = f" WHERE {self.where}" if self.where else ""
        return f"{super().text()} ON CONFLICT (id) DO {action}{where}"

    def implied_uses(self):
        return ["id", *super().implied_uses()]

    def changes(self, judge, scope):
        proposals = super().changes(judge, scope)
        ids = [proposal.new["id"] for proposal in proposals]
        self._require_constraints([proposal.new for proposal in proposals])
        read = mentions(*([self.source] if isinstance(self.source, Query) else self.source))
        if self.assignments and any(read[t] for policy in judge.policies for t in policy.tables):
            judge.allowed.add("refused")
        if any(self.violations(judge, proposal) for proposal in proposals):
            judge.allowed |= {"stopped", "refused"}
        if any(policy.caps and not policy.only_counts for policy in judge.policies):
            judge.allowed |= {"stopped", "refused"}  # it must hold whichever rows are skipped
        if judge.exceeds_caps([(p.new, p.witnesses, "INSERT") for p in proposals]):
            judge.allowed.add("stopped")
        existing = {row["id"]: row for row in self.table.rows}
        if any(i in existing and existing[i] not in judge.visible[self.target] for i in ids):
            if self.assignments:
                raise Killed
            judge.allowed.add("stopped")
        changes = (self._meet(existing.get(p.new["id"]), p, scope) for p in proposals)
        return [change for change in changes if change]

    def _meet(self, old, proposal, scope):
        if not old or not self.assignments:
            return None if old else proposal
        shown = scope.evaluation.shown(self.target, old)
        columns = {(self.scan.alias, name): value for name, value in shown.items()}
        columns |= {("excluded", name): value for name, value in proposal.new.items()}
        both = scope.joined(columns, pair([{self.scan.slots()[0]: old}], proposal.witnesses))
        if self.where and not self.where.value(both):
            return None
        return self.assignments.change(self.table, old, both)


def targets(scan, scope):
    """Each visible row of the written table, and its scope."""
    return zip(scope.evaluation.tables[scan.table], scan.scopes(scope), strict=True)


@node
class Update(Write):
    """An UPDATE, or a DELETE if it has no assignments."""

    scan: Scan
    assignments: Assignments | None
    source: Node | None
    where: Expression | None

    @property
    def verb(self):
        return "UPDATE" if self.assignments else "DELETE"

    @property
    def writes(self):
        return (self.verb,)

    def text(self):
        text = (
            f"UPDATE {self.scan} SET {self.assignments}"
            if self.assignments
            else f"DELETE FROM {self.scan}"
        )
        text += f" {'FROM' if self.assignments else 'USING'} {self.source}" if self.source else ""
        return text + (f" WHERE {self.where}" if self.where else "")

    def picking_slots(self):
        return self.where.slots() if self.where else []

    def consider_functions(self, judge, violations):
        if not self.assignments or any(
            p.function and p.function.on_relation for p in judge.policies
        ):
            super().consider_functions(judge, violations)

    def check_repair(self, change, violated):
        """Only the UDF of a policy with a sink may change a column that is not assigned."""
        row = None if any(policy.resolution == "REMOVE" for policy in violated) else change.new
        for policy in violated:
            if not row or not policy.function:
                continue
            before, [row] = row, policy.function.apply([row], [True])
            changed = {name for name in row or () if row[name] != before[name]}
            if not policy.sink and changed - set(self.assignments.names):
                raise Killed

    def changes(self, judge, scope):
        picking = self.where and mentions(self.where)[self.target]
        machine = any(policy.sink and self.target in policy.tables for policy in judge.policies)
        if picking and machine and any(n.checkpoint() for n in self.where.walk()):
            raise Undecided("a checkpoint over the slots that pick the rows")
        others = self.source.scopes(scope) if self.source else [scope.bare()]
        changes = []
        for old, row in targets(self.scan, scope):
            joined = (row.joined(other.columns, other.witnesses) for other in others)
            matches = [
                self._change(old, j) for j in joined if not self.where or self.where.value(j)
            ]
            outcomes = [(match.new, self.violations(judge, match)) for match in matches]
            capped = len(matches) > 1 and any(p.caps and p.sources for p in judge.policies)
            if capped or any(outcome != outcomes[0] for outcome in outcomes):
                raise Undecided("which of several matches is used")
            changes += matches[:1]
        return changes

    def _change(self, old, scope):
        if self.assignments:
            return self.assignments.change(self.table, old, scope)
        return Change(old, None, scope.witnesses)


@node
class Action(Node):
    verb: str  # UPDATE, DELETE, INSERT or DO NOTHING
    condition: Expression | None
    assignments: Assignments | None

    def __str__(self):
        text = f"WHEN {'NOT ' * (self.verb == 'INSERT')}MATCHED"
        text += f"{f' AND {self.condition}' if self.condition else ''} THEN {self.verb}"
        if self.verb == "INSERT":
            return (
                f"{text} ({listed(self.assignments.names)}) VALUES {self.assignments.as_values()}"
            )
        return f"{text} SET {self.assignments}" if self.assignments else text


@node
class Merge(Write):
    scan: Scan
    source: Node
    on: Expression
    actions: list
    verb = "MERGE"
    row_by_row = True

    @property
    def writes(self):
        return [action.verb for action in self.actions]

    def text(self):
        actions = " ".join(map(str, self.actions))
        return f"MERGE INTO {self.scan} USING {self.source} ON {self.on} {actions}"

    def changes(self, _, scope):
        changes, touched = [], set()
        for other in self.source.scopes(scope):
            rows = [
                (old, row.joined(other.columns, other.witnesses))
                for old, row in targets(self.scan, scope)
            ]
            matches = [(old, row) for old, row in rows if self.on.value(row)]
            for old, row in matches or [(None, other)]:
                if old and id(old) in touched:
                    raise Undecided("MERGE meets a row twice")
                touched.add(id(old))
                changes += self._act(old, row)
        return changes

    def _act(self, old, row):
        for action in self.actions:
            fits = (action.verb == "INSERT") == (old is None)
            if fits and (not action.condition or action.condition.value(row)):
                if action.assignments:
                    return [action.assignments.change(self.table, old, row)]
                return [Change(old, None, row.witnesses)] if action.verb == "DELETE" else []
        return []


@node
class CreateAs(Read):
    table: str

    @property
    def target(self):
        return self.table

    def __str__(self):
        return f"CREATE TABLE {self.target} AS {self.query}"

    def run(self, judge, scope):
        rows = super().run(judge, scope).rows
        return Answer(tag=f"SELECT {len(rows)}", stored=sorted(rows))
