"""Every case of tests/cases/*.toml, as a simple query and through the extended protocol."""

import contextlib
import shutil

import pytest

from harness import cases, tokens
from harness.proxy import Proxy

SUITES = [cases.load(path) for path in sorted(cases.FOLDER.glob("*.toml"))]


class Stage:
    """A database and a proxy, which serve case after case until one of them writes."""

    def __init__(self, postgres):
        self.postgres, self.version, self.templates = postgres, postgres.version, {}
        self.stack = contextlib.ExitStack()
        self.admin = postgres.admin.client()
        self.setting = self.db = self.proxy = self.pgn = None

    def setting_of(self, suite, case):
        writes = None if suite.read_only else self.admin.run("SELECT txid_current_snapshot()")
        history = object() if "--state" in case.flags else None
        return suite.name, case.env, case.options, writes, history

    def template(self, suite):
        if suite.name not in self.templates:
            self.templates[suite.name] = self.postgres.database(suite.schema_on(self.version))
        return self.templates[suite.name]

    def check(self, suite, case):
        files = tokens.FILES
        proxy = Proxy(self.template(suite), case.pgn, *case.options, env=case.env, files=files)
        try:
            return proxy.command("check")
        finally:
            shutil.rmtree(proxy.folder)

    def prepare(self, suite, case):
        if self.setting != self.setting_of(suite, case):
            self.clear()
            copy = self.postgres.database(template=self.template(suite))
            self.db = self.stack.enter_context(copy)
            proxy = Proxy(self.db, case.pgn, *case.options, env=case.env, files=tokens.FILES)
            self.proxy = self.stack.enter_context(proxy)
        elif self.pgn != case.pgn:
            assert "reloaded" in (line := self.proxy.reload(case.pgn)), line
        self.setting, self.pgn = self.setting_of(suite, case), case.pgn

    def clear(self):
        self.setting = None
        self.stack.close()


@pytest.fixture(scope="module")
def stage(postgres):
    shared = Stage(postgres)
    yield shared
    shared.clear()


@pytest.mark.parametrize(
    ("suite", "case"),
    [
        pytest.param(
            suite,
            case,
            id=f"{suite.name}: {case.name}",
            marks=[pytest.mark.bulk] if suite.name in ("random", "stored") else [],
        )
        for suite in SUITES
        for case in suite.cases
    ],
)
def test_case(stage, suite, case):
    if not suite.can_run(case, stage.version):
        pytest.skip("needs PostgreSQL 15, where only a child's column may be generated")
    if case.load_error is not None:
        checked = stage.check(suite, case)
        assert checked.returncode == 1 and case.load_error in checked.stderr, checked.stderr
        return
    for protocol in case.protocols:
        stage.prepare(suite, case)
        with stage.proxy.client(case.user) as client:
            wrong = case.attempt(client, protocol, stage.db.run)
        if wrong:
            stage.clear()
            pytest.fail(f"{protocol}: {wrong}\n{case.pgn}\n{case.sql}", pytrace=False)
