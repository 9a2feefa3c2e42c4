"""COPY TO STDOUT on each engine: PostgreSQL's bytes, under the policies of its query."""

import subprocess

import psycopg
import pytest

from harness.system import postgres_tool
from proxy.backend.engines import WITH_HYPER

ENGINES = WITH_HYPER
SCHEMA = [
    "CREATE TABLE receipts (id int PRIMARY KEY, item text, cost int)",
    "INSERT INTO receipts VALUES (1, 'steak', 120), (2, 'salad', 20), (3, 'hush-hush', 900)",
    "CREATE TABLE notes (id int, body text, price numeric(6,2), due date, paid boolean)",
    """INSERT INTO notes VALUES (1, 'a,b "c" é|', 1.50, '2024-02-29', true),
    (2, 'tab\there\nand\\there', -20.25, NULL, false), (3, '', NULL, '1999-01-01', NULL),
    (4, NULL, 0.05, NULL, true), (5, '\\.', 7.00, NULL, true), (6, 'none', 7.10, NULL, true)""",
]
CHEAP = "POLICY cheap SOURCE receipts CONSTRAINT max(receipts.cost) < 500 ON FAIL {}"
ALL = "COPY (SELECT * FROM notes ORDER BY id) TO STDOUT"
COMPARED = [
    ALL,
    f"{ALL} (DELIMITER '|', NULL 'none')",
    f"{ALL} (FORMAT csv, HEADER)",
    f"{ALL} WITH CSV HEADER DELIMITER ';' NULL 'none' QUOTE '|' ESCAPE '\\'",
    f"{ALL} (FORMAT csv, ENCODING 'UTF8', HEADER off)",
    "COPY (SELECT 1 AS a WHERE false) TO STDOUT CSV HEADER",
]
NOT_ON_HYPER = [
    f"{ALL} (HEADER)",
    f"{ALL} (FORMAT csv, FORCE_QUOTE *)",
    f"{ALL} CSV HEADER FORCE QUOTE id, due",
    "COPY (SELECT id, body, due, paid FROM notes ORDER BY id) TO STDOUT (FORMAT binary)",
    "COPY (SELECT body FROM notes ORDER BY id) TO STDOUT CSV",
    "COPY (SELECT 1 WHERE false) TO STDOUT BINARY",
    "COPY (SELECT relname FROM pg_class WHERE relname = 'notes') TO STDOUT",
]


def copied(endpoint, sql):
    with endpoint.connect() as connection, connection.cursor() as cursor:
        with cursor.copy(sql) as copy:
            messages = [bytes(data) for data in copy]
        return messages, cursor.rowcount


def lines(messages):
    """Hyper puts many rows in a message."""
    return "\n".join(messages).splitlines()


def test_the_bytes_are_postgresql_s(site, postgres):
    with postgres.database() as db:
        db.run(";".join(SCHEMA))
        for sql in COMPARED + ([] if site.engine == "hyper" else NOT_ON_HYPER):
            (got, count), (expected, rows) = copied(site, sql), copied(db, sql)
            if site.engine == "hyper":
                got, expected = b"".join(got), b"".join(expected)
            assert (got, count) == (expected, rows), sql


@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_it_is_enforced_like_its_query(site, params):
    site.enforce(CHEAP.format("REMOVE"))
    reply = site.send("COPY receipts TO STDOUT", params)
    assert (sorted(lines(reply.rows)), reply.tag) == (["1|steak|120", "2|salad|20"], "COPY 2")
    rows = lines(site.run("COPY receipts (cost, id) TO STDOUT CSV HEADER", params))
    assert (rows[0], sorted(rows[1:])) == ("cost,id", ["120,1", "20,2"])
    assert site.run("COPY (SELECT sum(cost) FROM receipts) TO STDOUT", params) == []
    site.enforce(CHEAP.format("KILL"))
    with site.client() as client:
        reply = client.send("COPY receipts TO STDOUT", params)
        assert reply.error == "stopped"
        assert "hush" not in repr(reply)
        reply = client.send("COPY (SELECT item::int FROM receipts WHERE id = 2) TO STDOUT", params)
        assert reply.error == "22P02"
        assert "salad" not in repr(reply)
        assert client.run("COPY (SELECT id FROM receipts WHERE id = 1) TO STDOUT", params) == ["1"]


def test_psql(site, tmp_path):
    site.enforce(CHEAP.format("REMOVE"))
    command = f"\\copy (SELECT id, item FROM receipts ORDER BY 1) TO '{tmp_path}/out' CSV HEADER"
    subprocess.run([postgres_tool("psql"), "-Xc", command, site.dsn()], check=True, timeout=60)
    assert (tmp_path / "out").read_text() == "id,item\n1,steak\n2,salad\n"


def test_a_write_that_returns_rows(site):
    if site.engine not in ("duckdb", "umbra"):
        pytest.skip("the others have no RETURNING")
    with site.client() as client:
        client.run("BEGIN")
        assert client.run("COPY (DELETE FROM notes WHERE id = 1 RETURNING id) TO STDOUT") == ["1"]
        assert client.run("SELECT count(*) FROM notes") == ["5"]
        assert client.send("COPY (DELETE FROM notes) TO STDOUT").error == "0A000"


def test_bad_options(site):
    for options, error in {
        "PARTITION_BY (id)": "refused",
        "FREEZE": "refused",
        "ENCODING 'LATIN1'": "refused",
        "FORMAT parquet": "22023",
        "FORMAT csv, FORMAT text": "42601",
        "HEADER maybe": "42601",
        "DELIMITER '||'": "0A000",
        "DELIMITER ''": "0A000",
        "DELIMITER 'n'": "22023",
        "QUOTE '|'": "0A000",
        "FORMAT csv, QUOTE ','": "22023",
        "FORMAT binary, HEADER": "0A000",
    }.items():
        assert site.send(f"COPY notes TO STDOUT ({options})").error == error, options
    assert site.send("COPY notes FROM STDIN").error == "refused"
    with pytest.raises(psycopg.Error, match="(?i)force_quote|nothing"):
        copied(site, "COPY notes TO STDOUT (FORMAT csv, FORCE_QUOTE (nothing))")
