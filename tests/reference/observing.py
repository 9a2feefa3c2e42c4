"""Checks observed policies on generated cases.

With `observe = on`, every byte of a reply must be the backend's own, and so must what is stored.
Where the audit line says `passed` or `violated`, the reference evaluator must agree.
"""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace

from harness.observed import AUDIT, OBSERVE_ALL, AuditTail, exchange, transcript
from harness.postgres import Database
from harness.proxy import Proxy
from harness.wire import SYNC, Wire, bind, describe, execute, parse, query
from reference import transparency
from reference.compare import stored_query
from reference.generate.worlds import World
from reference.witnesses import Undecided


def named_policies(world):
    return {f"p{world.number}_{at}": policy for at, policy in enumerate(world.policies)}


def on_every_table(db, form):
    tables = [row.split("|") for row in db.run(transparency.TABLES)]
    return "\n".join(
        f"SOURCE {t} x CONSTRAINT {transparency.FORMS[form].format(c)}" for t, c in tables
    )


def replies_to(wire, case):
    """Run the case and roll it back. Return its replies, and the rows that it has stored."""
    statement, extended = case.statement, len(case.sql) % 3 == 0
    requests = [parse(case.sql), bind(), describe("P"), execute(), SYNC]
    exchange(wire, query("BEGIN"))
    replies = exchange(
        wire, *(requests if extended else [query(case.sql)]), copy=getattr(statement, "copy", "")
    )
    after = f"/* after */ {stored_query(statement)}"
    stored = exchange(wire, query(after)) if statement.target else []
    exchange(wire, query("ROLLBACK"))
    rows = sorted(reply.body for reply in stored if reply.kind == "D")
    return transcript(replies, case.plain.answer.ordered), rows


def allowed_results(case, policy):
    """What the audit line may say of a policy. None stands for leaving it out."""
    if policy.resolution in ("HIDE", "MASK"):
        return {None, "applied", "refused", "unknown"}
    try:
        killing = replace(policy, resolution="KILL", function=None)
        expected = case.statement.expect([killing], case.world.rows)
    except Undecided:
        return {None, "passed", "violated", "refused", "unknown"}
    allowed = {"unknown"} | ({None, "passed"} if expected.answer else set())
    allowed |= {"violated"} if not expected.answer and "stopped" in expected.errors else set()
    return allowed | ({"refused"} if "refused" in expected.errors or policy.function else set())


def check_verdicts(case, line, outcomes):
    observed = line.get("observed", {})
    for name, policy in named_policies(case.world).items():
        result, allowed = observed.get(name), allowed_results(case, policy)
        outcomes[result or "did not apply"] += 1
        if result not in allowed and line["outcome"] not in ("failed", "refused"):
            yield f"{result}, not {' or '.join(sorted(map(str, allowed)))}", str(policy)


def check_worlds(port, numbers, allowed, only=None, beside=None):
    """Returns how often each result came, and the mismatches.

    `beside` is one of transparency.FORMS, to enforce on every table. The replies are then compared
    with those under that form alone.
    """
    worlds = [World(number, allowed) for number in numbers]
    cases = [case for world in worlds for case in world.cases() if only in (None, case.name)]
    named = [item for world in worlds for item in named_policies(world).items()]
    pgn = "\n".join(f"POLICY {name} {'OBSERVE' * bool(beside)} {policy}" for name, policy in named)
    outcomes, wrong = Counter(), []
    with Database.create(port, f"observing{numbers[0]}") as db, ExitStack() as stack:
        db.run(";\n".join(sql for world in worlds for sql in world.schema()))
        enforced = on_every_table(db, beside) if beside else ""
        plain = stack.enter_context(Proxy(db, enforced)) if beside else db
        env = AUDIT if beside else AUDIT | OBSERVE_ALL
        with Proxy(db, f"{enforced}\n{pgn}", env=env) as proxy, Wire.to(plain) as direct:
            audit, through = AuditTail(proxy), Wire.to(proxy)
            for case in cases:
                wanted, got = replies_to(direct, case), replies_to(through, case)
                if got != wanted:
                    wrong.append((case, "another reply", f"got {got}\nnot {wanted}"))
            lines = [line for line in audit.take() if not line["statement"].startswith("/* after")]
            own = [line for line in lines if line["statement"] not in ("BEGIN", "ROLLBACK")]
            for case, line in zip(cases, own, strict=True):
                wrong += [(case, *each) for each in check_verdicts(case, line, outcomes)]
    return outcomes, [
        (kind, len(case.sql), case.name, f"-- {case.name}: {detail}\n{case.sql};\n")
        for case, kind, detail in wrong
    ]


def check_folder(port, folder, form):
    """Compare the replies to the statements of a folder, as transparency.check_folder() takes it.

    Every row meets the policies, so none may be `violated`. Returns the results, and what is wrong.
    """
    paths = sorted(path for path in folder.glob("*.sql") if path.name != "schema.sql")
    statements = [s for path in paths for s in transparency.statements_in(path)]
    wrong = []

    def replies(wire, statement):
        described = [parse(statement.sql), describe("S"), SYNC]
        exchange(wire, query("BEGIN"))
        found = exchange(wire, *(described if statement.has_parameters else [query(statement.sql)]))
        exchange(wire, query("ROLLBACK"))
        return transcript(found, statement.ordered)

    with Database.create(port, f"observing_{form}") as db:
        db.run((folder / "schema.sql").read_text())
        pgn = on_every_table(db, form)
        with Proxy(db, pgn, env=AUDIT | OBSERVE_ALL) as proxy, Wire.to(db) as direct:
            audit, through = AuditTail(proxy), Wire.to(proxy)
            for statement in statements:
                wanted, got = replies(direct, statement), replies(through, statement)
                if got != wanted:
                    wrong.append(f"{statement.sql}\ngot {got!s:.600}\nnot {wanted!s:.600}")
            lines = audit.take()
    wrong += [str(line) for line in lines if "violated" in line.get("observed", {}).values()]
    return Counter(r for line in lines for r in line.get("observed", {}).values()), wrong
