"""The examples of the policy pages in docs/, and the cookbook's files.

A pgn block starts an example, and the sql blocks after it are its statements. `-->` lines give a
statement's rows, tag or error, and `-- as NAME` changes the user, and
`-- with the claims JSON` the token. What is done as the administrator
belongs to the page's schema.
"""

import json
import re

import pytest

from harness import tokens
from harness.proxy import Proxy
from harness.system import ROOT

pytestmark = pytest.mark.bulk

PAGES = ["policies", "verdicts", "totals", "limits", "cookbook"]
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
            found[-1].values[1].extend(re.findall(r"(?s)(.*?;)\n((?:-->[^\n]*\n)+)", text))
    return found


@pytest.fixture(scope="module")
def template(postgres):
    parts = [(ROOT / "conf" / name).read_text() for name in SCHEMA]
    parts += [b[1] for page in PAGES for b in blocks(page) if b[1].startswith(ADMINISTRATOR)]
    with postgres.database("\n".join(parts)) as database:
        yield database


def shown(reply):
    return (
        [reply.error] if reply.error else reply.rows or ["no rows" if reply.columns else reply.tag]
    )


@pytest.mark.parametrize(("policies", "steps"), [e for page in PAGES for e in examples(page)])
def test_example(postgres, template, policies, steps):
    assert steps
    with (
        postgres.database(template=template) as db,
        Proxy(
            db, policies, "--llm-function", "llm.answer", *tokens.FLAGS, files=tokens.FILES
        ) as proxy,
    ):
        client = proxy.client()
        for sql, expected in steps:
            if user := re.match(r"-- as (\w+)", sql):
                client = proxy.client(user[1])
            if claims := re.match(r"-- with the claims (.*)", sql):
                client.run(f"SET pgweir.token = '{tokens.sign(json.loads(claims[1]))}'")
            reply = client.send(sql)
            assert shown(reply) == re.findall("--> (.*)", expected), f"{sql}\n{reply.message}"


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
