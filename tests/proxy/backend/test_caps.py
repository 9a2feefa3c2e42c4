"""The cases of caps.toml that other engines can hold. A refusal is counted; a wrong answer fails."""

import re

from harness import cases
from proxy.backend.engines import loaded, split
from proxy.backend.test_cases import WRITING, applies, refill, was_refused

SUITE = cases.load(cases.FOLDER / "caps.toml")
TABLES = re.compile(r"(CREATE TABLE|INSERT INTO) (orders|refunds|heap|limits)\b")
ONLY_POSTGRES = re.compile(
    r"events|big|drafts (SET|WHERE)|UDF|COPY|CURSOR|PREPARE|TRUNCATE|json_agg|ARRAY|array_agg"
    r"|RECURSIVE|set_config|scratch|WITH d|CURRENT_USER"
)
# The most that each may refuse: running counts need PostgreSQL, a stage needs a listed key, and SQL
# Server has no MERGE, upsert or RETURNING.
REFUSALS = {"duckdb": 5, "datafusion": 1, "sqlserver": 27, "umbra": 11}


def test_caps(engine, postgres, tally):
    statements = [sql for sql in split(SUITE.schema) if TABLES.match(sql)]
    chosen = [
        case
        for case in SUITE.cases
        if applies(case, engine)
        and case.error != "refused"  # they may enforce what PostgreSQL cannot
        and case.user == "agent"
        and not ONLY_POSTGRES.search(case.sql + case.pgn)
    ]
    refused, wrongs = [], []
    with loaded(engine, statements, postgres) as site:
        for case in chosen:
            if not site.enforce(case.pgn):
                refused.append(f"{case.name}: {site.log.splitlines()[-1]}")
                continue
            if wrong := case.attempt(site.client(), case.protocols[0], site.unguarded):
                (refused if was_refused(wrong) else wrongs).append(f"{case.name}: {wrong}")
            if WRITING.search(case.sql):
                refill(site, statements)
    tally(f"{engine}, caps.toml: {len(chosen)} cases, {len(refused)} refused")
    assert not wrongs, "\n".join(wrongs)
    assert len(refused) <= REFUSALS[engine], "\n".join(refused)
