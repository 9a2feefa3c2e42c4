"""With `observe = on`, the shared and the generated cases get the backend's own replies."""

import itertools
import re
from pathlib import Path

import pytest

from harness import cases, tokens
from harness.observed import OBSERVE_ALL, exchange, transcript
from harness.proxy import Proxy
from harness.wire import SYNC, Wire, bind, describe, execute, parse, query, startup
from reference import observing
from reference.generate.dice import ALL

SUITES = [cases.load(path) for path in sorted(cases.FOLDER.glob("*.toml"))]
QUICK = ("paper", "statements", "writes")


def run(endpoint, case, protocol):
    """All the replies to a case, and to its `after`, in a transaction that is never committed."""
    with Wire(endpoint.port) as wire:
        wire.send(startup(user=case.user, database=endpoint.name))
        wire.until("Z")
        exchange(wire, query("BEGIN; SET LOCAL statement_timeout = '5s'"))
        replies = []
        for sql in [*case.before, case.sql, *filter(None, [case.after])]:
            values = [str(value) for value in case.params or []] if sql is case.sql else []
            requests = [parse(sql), describe("S"), bind(values=values), execute(), SYNC]
            simple = protocol == "simple" or sql is not case.sql
            replies += exchange(wire, *([query(sql)] if simple else requests), copy=case.copy)
        exchange(wire, query("ROLLBACK"))
    return transcript(replies, case.ordered)


def is_comparable(case):
    """Whether the backend has a reply to compare with, and the case leaves nothing behind."""
    text = " ".join([*case.before, case.sql])
    own = re.search(r"pgweir\.|\b(commit|end|rollback(?! to)|abort)\s*(;|$| and)", text, re.I)
    ends = any(re.match(r"(commit|rollback|end|abort)\b(?! to)", sql, re.I) for sql in case.before)
    return case.load_error is None and not own and not ends


def sequences_at(db):
    """SQL that puts the sequences back as they are now, since a rollback does not."""
    names = db.run("SELECT oid::regclass FROM pg_class WHERE relkind = 'S'")
    states = [db.run(f"SELECT last_value, is_called FROM {name}")[0].split("|") for name in names]
    calls = [f"setval('{n}', {v}, '{c}')" for n, (v, c) in zip(names, states, strict=True)]
    return f"SELECT {', '.join(calls)}"


@pytest.mark.parametrize(
    "suite",
    [pytest.param(s, id=s.name, marks=[pytest.mark.bulk] * (s.name not in QUICK)) for s in SUITES],
)
@pytest.mark.timeout(900)
def test_shared_cases(postgres, suite):
    wrong, compared = [], 0
    chosen = [c for c in suite.cases if is_comparable(c) and suite.can_run(c, postgres.version)]
    with postgres.database(suite.schema_on(postgres.version)) as db:
        admin, restore = db.client(), sequences_at(db)

        def afresh(endpoint, case, protocol):
            admin.run(restore)
            return run(endpoint, case, protocol)

        for _, group in itertools.groupby(chosen, lambda case: (case.env, case.options)):
            group = list(group)
            first, env = group[0], group[0].env | OBSERVE_ALL
            with Proxy(db, first.pgn, *first.options, env=env, files=tokens.FILES) as proxy:
                for before, case in zip([first, *group], group, strict=False):
                    assert case.pgn == before.pgn or "reloaded" in proxy.reload(case.pgn)
                    for protocol in case.protocols:
                        wanted, got = afresh(db, case, protocol), afresh(proxy, case, protocol)
                        # What differs between two runs on the backend, such as a time, proves nothing.
                        if got != wanted and any(
                            afresh(db, case, protocol) != wanted for _ in "123"
                        ):
                            continue
                        compared += 1
                        if got != wanted:
                            wrong.append(f"{case.name}: {case.sql}\ngot {got}\nnot {wanted}")
    assert not wrong, "\n\n".join(text[:2000] for text in wrong)
    assert compared >= len(chosen) / 2


@pytest.mark.parametrize(
    "form", ["count", *(pytest.param(f, marks=pytest.mark.bulk) for f in ("kill", "distinct"))]
)
def test_odd_statements(postgres, form):
    folder = Path(__file__).parents[1] / "enforce/transparent"
    outcomes, wrong = observing.check_folder(postgres.port, folder, form)
    assert not wrong, "\n".join(wrong)
    assert outcomes["passed"] > 50, outcomes


@pytest.mark.parametrize(
    "first", [pytest.param(n, marks=[pytest.mark.bulk] * (n > 1)) for n in (1, 16, 31)]
)
def test_generated_cases_and_their_verdicts(postgres, first):
    outcomes, mismatches = observing.check_worlds(postgres.port, range(first, first + 15), ALL)
    assert not mismatches, "\n".join(f"{kind}\n{text}" for kind, *_, text in sorted(mismatches)[:5])
    assert outcomes["passed"] >= 10 and outcomes["violated"] >= 10, outcomes


@pytest.mark.parametrize(
    "form", ["count", *(pytest.param(f, marks=pytest.mark.bulk) for f in ("kill", "hide"))]
)
def test_generated_cases_beside_enforced_policies(postgres, form):
    outcomes, mismatches = observing.check_worlds(postgres.port, range(50, 65), ALL, beside=form)
    assert not mismatches, "\n".join(f"{kind}\n{text}" for kind, *_, text in sorted(mismatches)[:5])
    assert outcomes["passed"] >= 5 and outcomes["violated"] >= 5, outcomes
