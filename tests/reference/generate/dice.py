"""The generator's choices, and the constructs that it may use."""

import random

# Constructs that can be left out, with --without or for an engine that lacks them.
MONOTONE = """outer_join full_join using lateral values function view cte grouping_sets filter
    distinct distinct_on limit union intersect set_all exists in row_in any scalar correlation
    deep_correlation on_subquery odd_subquery"""
CHECKPOINTS = "negation array except window collector recursion"
POLICIES = """several_sources self_join other_aggregate other_type dimension joined_dimension
    constraint_subquery current_user claim output hide mask column_list totals kill udf template
    scope cap"""
WRITES = "insert update delete merge upsert copy create_as generated write_in_with"
GROUPS = {"monotone": MONOTONE, "checkpoints": CHECKPOINTS, "policies": POLICIES, "writes": WRITES}


def features(names):
    """Parse a text that names features and groups of features, and return the features."""
    found = {f for name in names.replace(",", " ").split() for f in GROUPS.get(name, name).split()}
    if unknown := found - set(" ".join(GROUPS.values()).split()):
        raise ValueError(f"no such feature: {', '.join(sorted(unknown))}")
    return frozenset(found)


ALL = features(" ".join(GROUPS))


class Dice:
    """The source of random choices.

    Literals come from a separate random stream, so two statements can differ only in those.
    """

    def __init__(self, seed, allowed, literal_seed=""):
        self._shape = random.Random(seed)
        self._literals = random.Random(f"{seed}/{literal_seed}")
        self.allowed, self.used = allowed, set()
        self.pick, self.sample, self.between = (
            self._shape.choice,
            self._shape.sample,
            self._shape.randint,
        )

    def number(self, low=0, high=4):
        return self._literals.randint(low, high)

    def chance(self, probability, feature=None):
        if self._shape.random() >= probability or (feature and feature not in self.allowed):
            return False
        self.used |= {feature} & ALL
        return True

    def weighted(self, **weights):
        """Pick a name by weight. A name that is a feature is picked only if it is allowed."""
        names = [name for name in weights if name not in ALL or name in self.allowed]
        [name] = self._shape.choices(names, [weights[name] for name in names])
        self.used |= {name} & ALL
        return name
