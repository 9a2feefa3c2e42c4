"""Every case of tests/cases/*.toml, as a simple query and through the extended protocol."""

import contextlib

import pytest

from harness import cases
from harness.proxy import Proxy

SUITES = [cases.load(path) for path in sorted(cases.FOLDER.glob("*.toml"))]


@pytest.fixture(scope="session")
def loaded(postgres):
    """The database that holds a suite's schema."""
    databases = {}

    def database_of(suite):
        if suite.name not in databases:
            databases[suite.name] = postgres.database(suite.schema)
        return databases[suite.name]

    return database_of


@pytest.mark.parametrize(
    ("suite", "case"),
    [pytest.param(s, case, id=f"{s.name}: {case.name}") for s in SUITES for case in s.cases],
)
def test_case(postgres, loaded, suite, case):
    runs = [case.protocols] if suite.read_only else [[protocol] for protocol in case.protocols]
    for protocols in runs:
        with contextlib.ExitStack() as stack:
            db = loaded(suite)
            if not suite.read_only:
                db = stack.enter_context(postgres.database(template=db))
            proxy = stack.enter_context(Proxy(db, case.pgn, env=case.env))
            for protocol in protocols:
                if wrong := case.attempt(proxy.client(case.user), protocol, db.run):
                    pytest.fail(f"{protocol}: {wrong}\n{case.pgn}\n{case.sql}", pytrace=False)
