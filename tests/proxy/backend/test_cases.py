"""The shared cases, and generated ones, on each engine. A refusal is counted; a wrong answer fails."""

import functools
import os
import re

import pytest

from harness import cases
from proxy.backend import ballista
from proxy.backend.engines import WITH_HYPER, loaded, split
from reference import compare
from reference.generate.dice import ALL, features
from reference.generate.worlds import worlds

ENGINES = WITH_HYPER
GENERATED = int(os.environ.get("TEST_GENERATED", "60"))
# Of the 400 cases of random.toml, each engine runs one in this many.
STRIDE = int(os.environ.get("TEST_STRIDE", "8"))
SEED = int(os.environ.get("TEST_SEED", "1"))
STAND_INS = ("sqlserver", "umbra", "hyper")
# No engine here has SQL functions, arrays as values, or PostgreSQL's generated columns.
READS = ALL - features("writes udf array")
# The tests can make views only on DuckDB and DataFusion,
# and a joined dimension needs a listed unique key.
LACKS = {
    "duckdb": "",
    "datafusion": "joined_dimension",
    "sqlserver": "view",
    "umbra": "view joined_dimension",
}
WRITES = features("insert update delete upsert merge create_as")
# The most cases of each file that an engine may refuse, or whose policies it may fail to load.
REFUSALS = {
    "first": {"duckdb": 0, "datafusion": 0, "sqlserver": 0, "umbra": 0},
    # Two take a whole row as a value, and one makes an array.
    "reads": {"duckdb": 2, "datafusion": 2, "sqlserver": 3, "umbra": 2},
    # Five need a function, and one a unique key, which DataFusion and Umbra do not list.
    "language": {"duckdb": 5, "datafusion": 6, "sqlserver": 5, "umbra": 6},
    # SQL Server has neither RETURNING nor upserts, and Umbra lists neither keys nor defaults.
    "writes": {"duckdb": 0, "sqlserver": 8, "umbra": 6},
    # Three need whole rows or pg_typeof(). The rest need RETURNING, or a key on Umbra.
    "columns": {"duckdb": 3, "datafusion": 2, "sqlserver": 5, "umbra": 6},
    # DataFusion's planner fails on two. SQL Server has no percentile as an aggregate.
    "random": {"duckdb": 0, "datafusion": 2, "sqlserver": 10, "umbra": 0},
}
# Of the generator's cases, which are harder than those of random.toml.
MOST_REFUSED = {"duckdb": 0.05, "datafusion": 0.05, "sqlserver": 0.15, "umbra": 0.15}
for table in (LACKS, MOST_REFUSED, *REFUSALS.values()):
    table["hyper"] = table["umbra"]
REFUSALS["random"]["hyper"] = REFUSALS["random"]["sqlserver"]  # percentiles are refused on both
# What Hyper rejects itself, and arrays, which it prints in square brackets.
NOT_ON_HYPER = re.compile(
    r"\$1|;|MERGE|ON CONFLICT|AS \((INSERT|UPDATE|DELETE)|array_agg|current_user", re.IGNORECASE
)
WRITING = re.compile(r"\b(INSERT|UPDATE|DELETE|MERGE|CREATE|COPY|INTO)\b")


def applies(case, engine):
    text = " ".join([*case.before, case.sql])
    if case.load_error is not None:
        return False
    if engine == "datafusion" and WRITING.search(text):
        return False
    if engine == "datafusion" and ballista.PROGRAM and "RECURSIVE" in text:
        return False  # Ballista cannot send a recursion to its executors
    if engine in STAND_INS and re.search("meals|everyone| TEMP ", text):
        return False  # views are opaque there, and temporary tables refused
    if engine == "sqlserver" and case.user != "agent":
        return False  # the tests have one login there
    if engine == "hyper" and (case.user != "agent" or NOT_ON_HYPER.search(text)):
        return False  # the tests have one login there
    # DuckDB does not keep the length of a varchar, and Hyper cuts a longer value short.
    return not (engine in ("duckdb", "hyper") and case.error == "22001")


def refill(site, statements):
    """Put the rows back as they were, and drop the table that some cases create."""
    tables = re.findall(r"^CREATE TABLE (\w+)", "\n".join(statements), re.MULTILINE)
    site.unguarded("; ".join(["DROP TABLE IF EXISTS copy", *(f"DELETE FROM {t}" for t in tables)]))
    site.run("; ".join(sql for sql in statements if sql.startswith("INSERT")))


def was_refused(wrong):
    return "pgweir: refused" in wrong


@pytest.mark.timeout(600)
@pytest.mark.parametrize("name", REFUSALS)
def test_shared_cases(engine, postgres, name, tally):
    if engine not in REFUSALS[name]:
        pytest.skip("DataFusion does not write")
    suite = cases.load(cases.FOLDER / f"{name}.toml")
    chosen = [case for case in suite.cases if applies(case, engine)]
    chosen = chosen[::STRIDE] if name == "random" else chosen
    refused, wrongs = [], []
    statements = [sql for sql in split(suite.schema) if " GENERATED " not in sql]
    with loaded(engine, statements, postgres) as site:
        for number, case in enumerate(chosen):
            if not site.enforce(case.pgn):
                refused.append(f"{case.name}: {site.log.splitlines()[-1]}")
                continue
            protocol = case.protocols[number % len(case.protocols)]
            if engine == "hyper" and case.error == "25P02":
                protocol = case.protocols[0]  # in the extended one, Hyper's transaction goes on
            user = None if case.user == "agent" else case.user
            wrong = case.attempt(site.client(user), protocol, site.unguarded)
            if wrong:
                (refused if was_refused(wrong) else wrongs).append(f"{case.name}: {wrong}")
            if WRITING.search(" ".join([*case.before, case.sql])):
                refill(site, statements)
    tally(f"{engine}, {name}.toml: {len(chosen)} cases, {len(refused)} refused")
    assert not wrongs, "\n".join(wrongs)
    assert len(refused) <= REFUSALS[name][engine], "\n".join(refused)


def attempt(site, case):
    """As compare.attempt(), but only the proxy can reach DuckDB while it runs."""
    statement = case.statement
    if not statement.target:
        return site.send(case.sql), None, None
    query = compare.stored_query(statement)
    reply = site.send(case.sql)
    site.enforce()
    stored = site.send(query)
    after = None if stored.error else sorted(stored.rows)
    if query.startswith("SELECT *"):
        site.run(f"DROP TABLE IF EXISTS {statement.target}")
        return reply, after, None
    site.run("; ".join([f"DELETE FROM {statement.target}", *statement.table.filling()]))
    return reply, after, sorted(site.run(query))


def lacks_view(world, reply):
    """Whether the case reads a view that DataFusion itself would not create. It counts as refused."""
    views = re.findall(r"^CREATE VIEW (\w+)", "\n".join(world.schema()), re.MULTILINE)
    return any(f'relation "{view}" does not exist' in reply.message for view in views)


@functools.cache
def generated(count, allowed):
    return [(world, world.cases()) for world in worlds(SEED, count, allowed)]


@pytest.mark.timeout(3600)
def test_generated_cases(engine, postgres, tally):
    allowed = READS - features(LACKS[engine])
    allowed |= WRITES if engine == "duckdb" else frozenset()
    made = generated(GENERATED // 2 if engine in STAND_INS else GENERATED, allowed)
    # DuckDB's numeric has three places.
    schema = [sql.replace(" numeric", " numeric(3,2)") for w, _ in made for sql in w.schema()]
    total, refused, wrongs = 0, [], []
    with loaded(engine, schema, postgres) as site:
        for world, its_cases in made:
            for case in its_cases:
                total += 1
                if not site.enforce(world.pgn):
                    refused.append(site.log.splitlines()[-1])
                    continue
                reply, after, before = attempt(site, case)
                if not (wrong := compare.difference(case.expected, reply, after, before)):
                    continue
                missing = engine == "datafusion" and lacks_view(world, reply)
                if missing or (reply.error == "refused" and after == before):
                    refused.append(f"{case.name}: {reply.message.splitlines()[0]}")
                else:
                    wrongs.append(f"{case.name}: {wrong}\n{world.pgn}\n{case.sql}")
    tally(f"{engine}, generated: {total} cases, {len(refused)} refused")
    print("\n".join(refused))
    assert not wrongs, "\n".join(wrongs)
    assert len(refused) < total * MOST_REFUSED[engine], "\n".join(refused)
