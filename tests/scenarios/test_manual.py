"""The examples of the policy pages in docs/, which `pgweir test` runs, and the cookbook's files.

A pgn block starts an example, and the sql blocks after it are its statements. What is done as the
administrator belongs to the page's schema.
"""

import re

import pytest

from harness import tokens
from harness.proxy import Proxy, pgweir
from harness.system import ROOT

pytestmark = pytest.mark.bulk

PAGES = ["policies", "verdicts", "columns", "totals", "history", "approval", "limits", "cookbook"]
SCHEMA = ["schema.sql", "cookbook/schema.sql", "cookbook/llm.sql"]
ADMINISTRATOR = "-- as the administrator\n"


def blocks(page):
    text = (ROOT / f"docs/{page}.md").read_text()
    for block in re.finditer(r"^```(pgn|sql)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield block[1], block[2], text.count("\n", 0, block.start()) + 1


def examples(page):
    found = []
    for kind, text, line in blocks(page):
        if kind == "pgn":
            found.append(pytest.param(text, [], id=f"{page}.md:{line}"))
        elif not text.startswith(ADMINISTRATOR):
            found[-1].values[1].append(text)
    return found


@pytest.fixture(scope="module")
def template(postgres):
    parts = [(ROOT / "conf" / name).read_text() for name in SCHEMA]
    parts += [b[1] for page in PAGES for b in blocks(page) if b[1].startswith(ADMINISTRATOR)]
    with postgres.database("\n".join(parts)) as loaded:
        yield loaded


@pytest.mark.parametrize(("policies", "texts"), [e for page in PAGES for e in examples(page)])
def test_example(template, tmp_path, policies, texts):
    assert "-->" in "".join(texts)
    (tmp_path / "example.pgn").write_text(policies)
    (tmp_path / "example.sql").write_text("".join(texts))
    options = ["--backend", template.url(), "--policy", "example.pgn", "--user", "agent"]
    done = pgweir("test", *options, "--llm-function", "llm.answer", "example.sql", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_cookbooks_application(postgres, template, monkeypatch):
    [code] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/cookbook.md").read_text())
    policies, names = ROOT / "conf/cookbook/tenants.pgn", {}
    with (
        postgres.database(template=template) as db,
        Proxy(db, policies, *tokens.FLAGS, files=tokens.FILES) as proxy,
    ):
        monkeypatch.chdir(proxy.folder)
        exec(code, names)
        connection, sql = proxy.connect(), "SELECT sum(amount) FROM invoices"
        sums = [names["run_for_tenant"](connection, tenant, sql) for tenant in (1, 2, 3)]
        assert sums == [[(150,)], [(7000,)], [(None,)]]


def test_the_cookbook_shows_its_files():
    files = sorted(path.read_text() for path in (ROOT / "conf/cookbook").glob("*.pgn"))
    assert files == sorted(text for kind, text, _ in blocks("cookbook") if kind == "pgn")
