"""Runs statements under a policy and on its baseline, at two sizes."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from bench.lab import Lab, progress
from bench.shapes.meter import ANSWERED, FAILED, TIMED_OUT, Meter, Run
from bench.shapes.rules import Rule
from harness.postgres import Database
from harness.proxy import Proxy

# Under a policy a statement gets this many times its baseline, within these multiples of the
# baseline's own limit.
PATIENCE, LEAST_LIMIT, MOST_LIMIT = 20, 0.5, 4
# A statement gets another round only while it has used fewer seconds than this for each round that
# was asked for.
SECONDS_A_ROUND = 0.1


@dataclass(frozen=True)
class Trial:
    workload: str
    rule: Rule
    statements: Mapping[str, str]  # by name
    databases: tuple[Database, Database]  # the second has ten times the rows
    limit: float  # the seconds after which a baseline is given up


@dataclass(frozen=True)
class Pair:
    """The best runs of a statement at one size. What was not tried is None."""

    baseline: Run | None = None
    policy: Run | None = None

    @property
    def outcome(self) -> str:
        return self.policy.outcome if self.policy else "no baseline"

    @property
    def baseline_seconds(self) -> float:
        return self.baseline.seconds if self.baseline else 0

    @property
    def seconds(self) -> float:
        return self.policy.seconds if self.policy else 0

    @property
    def ratio(self) -> float:
        """0 if there is none. A policy gets no credit for work that it saves by withholding rows."""
        if not self.baseline or not self.policy or self.outcome in ("refused", FAILED):
            return 0
        whole = self.outcome == ANSWERED and self.policy.rows >= self.baseline.rows
        return max(self.seconds / self.baseline_seconds, 0 if whole else 1)


@dataclass(frozen=True)
class Result:
    trial: Trial
    name: str
    small: Pair
    large: Pair


def columns(db: Database) -> dict[str, list[str]]:
    """The names of each table's columns, in order."""
    rows = db.run(
        "SELECT table_name, string_agg(column_name, '|' ORDER BY ordinal_position)"
        " FROM information_schema.columns WHERE table_schema = 'public' GROUP BY 1"
    )
    return {table: names for table, *names in (row.split("|") for row in rows)}


def _prepare(db: Database) -> None:
    db.run("GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader")
    db.run(f'ALTER DATABASE "{db.name}" SET max_parallel_workers_per_gather = 0')


@contextlib.contextmanager
def _meters(lab: Lab, db: Database, rule: Rule) -> Iterator[tuple[Meter, Meter]]:
    """The baseline's meter, and the policy's."""
    with contextlib.ExitStack() as stack:
        plain = db
        if rule.by_hand:
            plain = stack.enter_context(lab.server.database(template=_template(lab, db)))
            plain.run(rule.by_hand)
            _prepare(plain)
        proxy = stack.enter_context(Proxy(db, rule.policies))
        yield Meter(stack.enter_context(plain.client("reader"))), Meter(proxy.client("reader"))


def _template(lab: Lab, db: Database) -> Database:
    """A copy that nobody connects to, since only such a database can be copied."""
    name = f"{db.name}_template"
    if not lab.server.admin.run("SELECT 1 FROM pg_database WHERE datname = $1", [name]):
        Database.create(db.port, name, db.name)
    return Database(db.port, name)


def _measure(lab: Lab, trial: Trial, sql: str, plain: Meter, governed: Meter) -> Pair:
    """Let the two take turns, and keep the quickest run of each."""
    # EXPLAIN finds a refusal at no cost, and fills the caches of the catalog.
    if (planned := governed.run(f"EXPLAIN {sql}", trial.limit)).outcome == "refused":
        return Pair(policy=planned)
    plain.run(f"EXPLAIN {sql}", trial.limit)
    baseline = plain.run(sql, trial.limit)
    if baseline.outcome != ANSWERED:
        return Pair(baseline)
    limit = min(
        max(PATIENCE * baseline.seconds, LEAST_LIMIT * trial.limit), MOST_LIMIT * trial.limit
    )
    policy = governed.run(sql, limit)
    if policy.outcome == ANSWERED and trial.rule.keeps_rows and policy.rows != baseline.rows:
        policy = Run(FAILED, policy.seconds, message=f"{policy.rows} rows, not {baseline.rows}")
    for turn in range(1, lab.rounds if policy.outcome == ANSWERED else 1):
        if turn * (baseline.seconds + policy.seconds) > SECONDS_A_ROUND * lab.rounds:
            break
        policy = min(policy, governed.run(sql, limit), key=lambda run: run.seconds)
        baseline = min(baseline, plain.run(sql, trial.limit), key=lambda run: run.seconds)
    return Pair(baseline, policy)


def _describe(pair: Pair) -> str:
    if not pair.policy:
        return f"baseline {pair.baseline.outcome if pair.baseline else 'not tried'}"
    times = f"{pair.baseline_seconds * 1000:.1f} -> {pair.seconds * 1000:.1f} ms"
    return f"{pair.outcome} {times} {pair.policy.message}".strip()


def _run(lab: Lab, trial: Trial) -> list[Result]:
    results, label = [], f"{trial.workload}, {trial.rule.name}"
    small_db, large_db = trial.databases
    with _meters(lab, small_db, trial.rule) as few, _meters(lab, large_db, trial.rule) as many:
        for name, sql in trial.statements.items():
            small = _measure(lab, trial, sql, *few)
            hopeless = small.baseline and (
                small.baseline.outcome == TIMED_OUT or small.baseline_seconds > trial.limit / 4
            )
            large = Pair() if hopeless else _measure(lab, trial, sql, *many)
            results.append(Result(trial, name, small, large))
            progress(
                f"{label}, {name}: {_describe(small)}; {_describe(large)}",
                passing=not lab.choice.verbose and FAILED not in (small.outcome, large.outcome),
            )
            if lab.choice.verbose and lab.choice.queries:
                progress(sql)
    progress(f"{label}: done")
    return results


def run_all(lab: Lab, trials: Sequence[Trial]) -> list[Result]:
    """Run the chosen statements of the chosen trials, one trial on each core."""
    chosen = [
        replace(trial, statements=statements, limit=trial.limit * lab.choice.factor)
        for trial in trials
        if not lab.choice.policies or trial.rule.name in lab.choice.policies
        if (statements := {n: s for n, s in trial.statements.items() if lab.choice.wants(n)})
    ]
    if not chosen:
        raise LookupError("no statement matches --queries and --policies")
    for db in {db.name: db for trial in chosen for db in trial.databases}.values():
        _prepare(db)
        _template(lab, db)
    with ThreadPoolExecutor(lab.choice.jobs) as pool:
        return [result for some in pool.map(partial(_run, lab), chosen) for result in some]
