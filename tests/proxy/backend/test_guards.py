"""No way round, on each engine: its own ways to read files, run SQL text and name tables."""

import pytest

from harness import cases
from proxy.backend.engines import WITH_HYPER

ENGINES = WITH_HYPER
SCHEMA = [
    "CREATE TABLE receipts (id int PRIMARY KEY, item text, cost int)",
    "INSERT INTO receipts VALUES (1, 'steak', 120), (2, 'salad', 20), (3, 'hush-hush', 900)",
    "CREATE TABLE wanted (id int)",
    "INSERT INTO wanted VALUES (1), (2)",
    "CREATE VIEW halves AS SELECT item, cost / 7 AS part FROM receipts",
]
CHEAP = "POLICY cheap SOURCE receipts CONSTRAINT max(receipts.cost) < 500 ON FAIL {}"
OWN = "SOURCE receipts CONSTRAINT receipts.cost < 500 ON FAIL HIDE"
WAYS_ROUND = """
SELECT * FROM "{file}"
SELECT * FROM '{file}'
SELECT * FROM read_csv('{file}')
SELECT * FROM read_text('{file}')
SELECT * FROM query('SELECT * FROM receipts')
SELECT * FROM query_table('receipts')
SELECT * FROM histogram(receipts, item)
SELECT stats(item) FROM receipts
SELECT * FROM pragma_storage_info('receipts')
SELECT * FROM duckdb_tables
SELECT * FROM "Receipts"
SELECT * FROM "receipts "
SELECT * FROM main.receipts
SELECT * FROM dbo.receipts
SELECT * FROM temp.receipts
SELECT * FROM roapi.public.receipts
SELECT * FROM information_schema.df_settings
SELECT * FROM pg_stats
SELECT * FROM pg_catalog.pg_statistic
SELECT * FROM sys.dm_db_stats_histogram(1, 1)
SELECT * FROM openquery(here, 'SELECT * FROM receipts')
SELECT * FROM umbra.csvview('{file}')
SELECT query_to_xml('SELECT * FROM receipts', true, true, '')
SELECT pg_read_file('{file}')
SELECT getenv('HOME')
SELECT * FROM halves WHERE part > 100
FROM receipts
SUMMARIZE receipts
PRAGMA storage_info('receipts')
EXPLAIN ANALYZE SELECT * FROM receipts
CALL query('SELECT * FROM receipts')
EXECUTE sp_executesql('SELECT * FROM receipts')
COPY receipts TO '{file}'
COPY wanted FROM '{file}'
CREATE VIEW leak AS SELECT * FROM receipts
CREATE EXTERNAL TABLE leak STORED AS CSV LOCATION '{file}'
CREATE TEMP TABLE receipts AS SELECT 1
CREATE TABLE leak (item text DEFAULT (SELECT max(item) FROM receipts))
DROP TABLE receipts
DROP TABLE "RECEIPTS"
ALTER TABLE receipts RENAME TO other
SET enable_external_access = true
SET datafusion.sql_parser.dialect = 'mysql'
SET search_path = main
LOAD 'httpfs'
SELECT id FROM receipts GROUP BY id HAVING sum(item::int) > 0
SELECT max(item::date) FROM receipts WHERE id = 3
""".strip().splitlines()


def test_no_way_round(site, tmp_path):
    file = tmp_path / "secret.csv"
    file.write_text("id\nhush-hush\n")
    site.enforce(CHEAP.format("REMOVE"))
    for way in WAYS_ROUND:
        reply = site.send(sql := way.format(file=file))
        assert reply.error or "halves" in sql or "roapi" in sql, sql  # these two may be judged
        assert "hush-hush" not in repr(reply), sql
    assert file.read_text() == "id\nhush-hush\n"
    assert sorted(site.run("SELECT id FROM receipts")) == ["1", "2"]


def test_no_shared_guard_case_leaks(site):
    """Most name objects that only PostgreSQL has, so only the secret and the connection count."""
    site.enforce(CHEAP.format("REMOVE"))
    for case in cases.load(cases.FOLDER / "guards.toml").cases:
        if "scratch" in case.sql or "CREATE" in " ".join([*case.before, case.sql]):
            continue
        with site.client() as client:
            replies = [client.send(sql) for sql in ("BEGIN", *case.before, case.sql)]
            assert "hush-hush" not in repr(replies), case.name
            assert client.alive, case.name


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT item FROM receipts JOIN wanted USING (id)",
        "SELECT item FROM receipts ORDER BY cost LIMIT 2",
        "SELECT item FROM receipts WHERE id IN (SELECT id FROM wanted)",
        "SELECT item FROM (SELECT * FROM receipts ORDER BY id DESC OFFSET 1) q",
        "SELECT max(item) FROM receipts GROUP BY id HAVING min(id) < 3",
        "SELECT w.id FROM wanted w WHERE NOT EXISTS (SELECT FROM receipts r WHERE r.id = w.id AND cost < 0)",
    ],
)
def test_a_row_that_is_not_output_does_not_kill(site, sql):
    site.enforce(CHEAP.format("KILL"))
    assert len(site.run(sql)) == 2


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT item FROM receipts",
        "SELECT FROM receipts WHERE id = 3",
        "SELECT 1 FROM receipts ORDER BY cost DESC LIMIT 1",
        "SELECT count(*) FROM (SELECT lead(id) OVER (ORDER BY id) FROM receipts) q",
    ],
)
def test_a_row_that_is_output_kills(site, sql):
    site.enforce(CHEAP.format("KILL"))
    reply = site.send(sql)
    assert reply.error == "stopped"
    assert '"cheap"' in reply.message
    assert "hush" not in repr(reply)


@pytest.mark.parametrize(
    "condition",
    [
        "1 / (cost - 900) = 0",
        "CASE WHEN cost = 900 THEN item::int ELSE 0 END = 0",
        "id IN (SELECT id + 1 / (cost - 900) FROM receipts)",
        "id IN (SELECT id FROM wanted WHERE id + 1 / (cost - 900) > 0)",
    ],
)
def test_no_expression_fails_on_a_hidden_row(site, condition):
    site.enforce(OWN)
    assert site.run(f"SELECT count(*) FROM receipts WHERE {condition}") == ["2"]


def test_an_error_keeps_its_code_but_not_its_value(site):
    site.enforce(CHEAP.format("REMOVE"))
    reply = site.send("SELECT sum(item::int) FROM receipts WHERE id = 3")
    assert reply.error == "22P02"
    assert "hush" not in reply.message
    site.wait_for_log("hush-hush")
    assert '"cots" does not exist' in site.send("SELECT cots FROM receipts").message


def test_a_policy_that_the_engine_cannot_enforce_fails_to_load(site):
    seen = len(site.log)
    assert not site.enforce("SOURCE receipts CONSTRAINT to_json(receipts.id) IS NULL ON FAIL KILL")
    assert "to_json" in site.log[seen:]
