"""The columns that a statement uses through each slot (docs/columns.md, "What counts as a use")."""

from collections import defaultdict

from reference.expressions import Aggregate, Column, Subquery
from reference.queries import Query, Recursion, Select, SetOperation
from reference.relations import Derived, Join, Leaf, PreviousStep, Scan


class Uses:
    """`by_slot` has the names of the used columns, for the slots at every depth of the statement.

    A checkpoint inside a CTE names its slots alike for each mention. They get the uses of all.
    """

    def __init__(self, statement):
        self.by_slot, self._steps = defaultdict(set), defaultdict(set)
        keys = set()
        if hasattr(statement, "scan"):
            keys = {(statement.scan.alias, name) for name in statement.implied_uses()}
        self._block(statement.children, keys)

    def _note(self, pairs):
        """Take (slot, names) pairs, and return them as a list."""
        pairs = list(pairs)
        for slot, names in pairs:
            self.by_slot[slot] |= names
        return pairs

    def _block(self, parts, keys):
        """Add the columns that the parts use to `keys`, and return (slot, names) pairs."""
        leaves = []
        found = [pair for part in parts if part for pair in self._part(part, keys, leaves)]
        # A lateral subquery uses columns of the items before it.
        for leaf in reversed(leaves):
            wanted = {name for name in leaf.names if (leaf.alias, name) in keys}
            found += self._note(self._leaf(leaf, wanted, keys))
        return found

    def _part(self, part, keys, leaves):
        if isinstance(part, Column):
            keys.add(part.key)
        elif isinstance(part, Aggregate) and "{}" not in part.text:
            return self._part(part.filter, keys, leaves) if part.filter else []
        elif isinstance(part, Leaf):
            leaves.append(part)
            return []
        elif isinstance(part, Query):
            return self._query(part, set(part.names), keys)
        elif isinstance(part, Subquery) and part.kind == "EXISTS":
            return self._query(part.query, set(), keys)
        children = [part.left, part.right, part.on] if isinstance(part, Join) else part.children
        return [pair for child in children if child for pair in self._part(child, keys, leaves)]

    def _leaf(self, leaf, wanted, keys):
        if isinstance(leaf, Scan):
            return [(leaf.slots()[0], wanted)]
        if isinstance(leaf, PreviousStep):
            self._steps[leaf.name] |= wanted
        if not isinstance(leaf, Derived):
            return []
        inner = self._query(leaf.query, wanted, set() if leaf.name else keys)
        return [((*slot, leaf.alias), names) for slot, names in inner]

    def _query(self, query, wanted, keys):
        if isinstance(query, Recursion):
            return self._recursion(query, wanted)
        sorted_by = {query.names[s.by] for s in query.ordering.sorts if isinstance(s.by, int)}
        if isinstance(query, SetOperation):
            return self._set_operation(query, wanted | sorted_by, keys)
        assert isinstance(query, Select)
        outputs = [
            output
            for output, name in zip(query.outputs, query.names, strict=True)
            if name in wanted | sorted_by
            or query.distinct == "DISTINCT"
            or not isinstance(output, Column)
        ]
        clauses = [query.source, query.where, query.grouping, query.having, query.ordering]
        return self._block(outputs + clauses, keys)

    def _set_operation(self, query, wanted, keys):
        unites = query.word == "UNION"
        wanted = wanted if unites and query.all else set(query.names)
        found = self._query(query.left, wanted, keys) + self._query(query.right, wanted, keys)
        if not unites:
            return found
        shared = query.shared_slots
        return self._note((new, names) for old, names in found for new in shared.get(old, []))

    def _recursion(self, query, wanted):
        wanted = wanted if query.all else set(query.names)
        for _ in range(len(query.names) + 1):
            for term in (query.first, query.step):
                self._query(term, wanted | self._steps[query.name], set())
        return []
