"""Gives policies scopes that hold for "agent", and adds some that do not. No result may change."""

INSIDE = [
    "",
    "TO agent",
    "TO reader, agent",
    "TO ALL EXCEPT auditor",
    "TO ALL EXCEPT reader, auditor",
]
OUTSIDE = ["TO auditor", "TO reader, auditor", "TO ALL EXCEPT agent", "TO ALL EXCEPT reader, agent"]


def with_scopes(dice, prefix, pgn, others):
    """`pgn` and `others` have a policy on each line. Each gets a name that starts with `prefix`."""
    scoped = [(dice.pick(INSIDE), line) for line in pgn.split("\n")]
    for line in others.split("\n"):
        scoped.insert(dice.between(0, len(scoped)), (dice.pick(OUTSIDE), line))
    return "\n".join(
        f"POLICY {prefix}{at} {scope} {line}" for at, (scope, line) in enumerate(scoped)
    )
