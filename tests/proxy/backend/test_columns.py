"""Masks and column lists know each engine's computed columns and CHECK constraints."""

import pytest

from proxy.backend.engines import Site, loaded
from proxy.backend.sqlserver import stand_in

ENGINES = ["duckdb", "sqlserver", "umbra"]
TABLE = """CREATE TABLE {}cards (id int PRIMARY KEY, pan text, size int, note text,
  head text GENERATED ALWAYS AS (left(pan, 2)) {}, CHECK (size < length(pan)))"""
ROW = "INSERT INTO {}cards (id, pan, size) VALUES (1, 'hush', 1)"
MASK = "SOURCE cards CONSTRAINT cards.id < 0 ON FAIL MASK "


@pytest.fixture(scope="module")
def running(engine, postgres):
    """pgweir creates no such table on SQL Server, so it goes straight into the stand-in."""
    if engine != "sqlserver":
        schema = [TABLE.format("", "STORED" * (engine == "umbra")), ROW.format("")]
        with loaded(engine, schema, postgres) as site:
            yield site
        return
    with postgres.database() as db, stand_in(db) as url:
        db.run(f"{TABLE.format('dbo.', 'STORED')}; {ROW.format('dbo.')}")
        with Site(engine, url) as site:
            yield site


def test_a_computed_column_must_be_masked_too(site):
    assert not site.enforce(MASK + "(pan = NULL)")
    assert '"head" of "cards" is generated from' in site.log
    assert site.enforce(MASK + "(pan = NULL, head = '**')"), site.log
    assert site.run("SELECT pan, head FROM cards") == ["NULL|**"]


def test_a_computed_column_uses_its_inputs(site):
    assert site.enforce("SOURCE cards (pan) CONSTRAINT cards.id < 0 ON FAIL REMOVE"), site.log
    assert site.run("SELECT size FROM cards") == ["1"]
    assert site.run("SELECT head FROM cards") == []


def test_a_column_that_shares_a_check_is_guarded(site):
    if site.engine == "umbra":
        pytest.skip("pgweir sees no CHECK constraints on Umbra")
    assert site.enforce(MASK + "(pan = NULL, head = NULL)"), site.log
    assert site.send("UPDATE cards SET size = 9").error == "stopped"
    assert site.send("UPDATE cards SET note = 'x'").tag == "UPDATE 1"
