"""pgweir test: the file format, the differences that it prints, and what it leaves behind."""

import duckdb
import pytest

from harness.drivers import duckdb_url
from harness.proxy import pgweir

OWN = "POLICY own SOURCE notes CONSTRAINT notes.body = pgweir.claim('sub') ON FAIL HIDE;"


@pytest.fixture
def run(shop, policies, tmp_path):
    def run_files(*texts, pgn=None, flags=(), url=None):
        (tmp_path / "p.pgn").write_text(pgn or policies())
        names = [f"t{number}.sql" for number in range(len(texts))]
        for name, text in zip(names, texts, strict=True):
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        options = ["--backend", url or shop.url(), "--policy", "p.pgn", *flags]
        return pgweir("test", *options, *names, cwd=tmp_path, env={"TMPDIR": str(tmp_path)})

    return run_files


def passes(done):
    assert done.returncode == 0 and not done.stderr, done.stdout + done.stderr
    return done.stdout


EVERY_FORM = """
-- as agent
SELECT id, item, NULL FROM receipts;  -- in any order
--> 2|train|NULL
--> 1 | tea | NULL
SELECT item FROM receipts WHERE id = 3; --> no rows
INSERT INTO notes VALUES (1, 'a; --> b');
--> INSERT 0 1
TABLE secrets;
--> stopped by quiet
TABLE secrets
--> stopped
TRUNCATE receipts;
--> refused
SELECT 1 / 0;
--> 22012
-- as we all know, this is prose
UPDATE notes SET id = 2 RETURNING body;
--> a; --> b
--> UPDATE 1
COPY (SELECT id, word FROM secrets WHERE id = 1) TO STDOUT;
--> 1|open
SELECT 'it only has to succeed'
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_form_of_expectation(run, encoding):
    saved = EVERY_FORM.replace("\n", "\r\n").encode(encoding)
    assert passes(run(saved)) == "10 passed, 0 failed\n"


@pytest.mark.parametrize(
    ("text", "difference"),
    [
        ("SELECT item FROM receipts;\n--> tea\n--> watch", "    tea\n  - watch\n  + train\n"),
        ("SELECT id FROM receipts ORDER BY id;\n--> 2\n--> 1", "in another order"),
        ("SELECT 1 UNION ALL SELECT 1;\n--> 1", "  + 1\n"),
        ("TABLE secrets;\n--> stopped by cheap", "  + stopped by quiet\n"),
        ("TABLE secrets;\n--> refused", "  + stopped by quiet\n"),
        ("SELECT 1;\n--> no rows", "  - no rows\n  + 1\n"),
        ("DELETE FROM notes;\n--> DELETE 1", "  + DELETE 0\n"),
        ("SELECT nothing;", 'column "nothing" does not exist'),
        ("COPY notes FROM STDIN;", "use INSERT"),
    ],
)
def test_a_difference_is_printed_and_fails(run, text, difference):
    done = run(f"SELECT 1;\n{text}\nSELECT 2;")
    assert done.returncode == 1 and done.stdout.startswith("t0.sql:2: as ")
    assert difference in done.stdout and done.stdout.endswith("2 passed, 1 failed\n")


def test_nothing_is_committed_and_each_file_starts_afresh(run, shop, tmp_path):
    text = """
    INSERT INTO notes VALUES (1, 'kept'); COMMIT;
    BEGIN; INSERT INTO notes VALUES (2, 'undone'); ROLLBACK;
    BEGIN; INSERT INTO notes VALUES (3, 'kept');
    SAVEPOINT a; INSERT INTO notes VALUES (4, 'undone'); ROLLBACK TO a; END;
    BEGIN; INSERT INTO notes VALUES (5, 'undone'); TABLE secrets; --> stopped
    SELECT 1; --> 25P02
    COMMIT; --> ROLLBACK
    SELECT id FROM notes; --> 1
    --> 3
    """
    passes(run(text, text))
    assert shop.run("SELECT count(*) FROM notes") == ["0"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.pgn", "t0.sql", "t1.sql"]


def test_logins_share_the_transaction_but_not_their_scope_or_grants(run, shop):
    shop.run("GRANT SELECT ON notes TO reader")
    pgn = "POLICY mine TO agent, reader SOURCE notes CONSTRAINT notes.body = CURRENT_USER ON FAIL HIDE"
    text = """
    -- as auditor
    INSERT INTO notes VALUES (1, 'agent'), (2, 'reader');
    SELECT count(*) FROM notes; --> 2
    -- as agent
    SELECT id FROM notes; --> 1
    -- as reader
    SELECT id FROM notes; --> 2
    DELETE FROM notes; --> 42501
    -- as auditor
    DELETE FROM notes; --> DELETE 2
    """
    assert passes(run(text, pgn=pgn)) == "6 passed, 0 failed\n"


def test_claims_need_no_key_and_last_until_the_login_changes(run):
    text = """
    INSERT INTO notes VALUES (1, 'ann'), (2, 'bo');
    -- claims {"sub": "ann"}
    SELECT 1 / 0; --> 22012
    SELECT id FROM notes; --> 1
    -- claims {"sub": "bo"}
    -- as agent
    SELECT id FROM notes; --> 2
    -- as auditor
    SELECT id FROM notes; --> no rows
    """
    assert passes(run(text, pgn=OWN)) == "5 passed, 0 failed\n"


def test_a_login_that_is_no_role_is_warned_of(run):
    done = run("-- as nobody\nSELECT count(*) FROM receipts WHERE id < 3; --> 2")
    assert done.returncode == 0 and "nobody runs with the grants of the URL's user" in done.stderr


def test_an_auth_file_needs_no_password(run, auth_file):
    text = "-- as nobody\nSELECT count(*) FROM receipts WHERE id < 3; --> 2"
    passes(run(text, flags=[*auth_file(somebody="sesame"), "--users", "somebody"]))


@pytest.mark.parametrize(
    ("text", "gaps"),
    [
        ("SELECT 1;", ["cheap: never passed or failed", "quiet: never passed or failed"]),
        (
            "SELECT item FROM receipts WHERE id = 1; --> tea\nTABLE secrets; --> stopped",
            ["cheap: never failed", "quiet: never passed"],
        ),
        (
            "SELECT item FROM receipts WHERE id = 3; --> no rows\n"
            "SELECT word FROM secrets WHERE id = 1; --> open",
            ["cheap: never passed", "quiet: never failed"],
        ),
    ],
)
def test_policies_that_were_not_seen_both_ways_are_listed(run, text, gaps):
    assert [line.strip() for line in passes(run(text)).splitlines()[1:-1]] == gaps


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-- nothing\n", "t1.sql:1: the file has no statement"),
        ("\n--> 1\nSELECT 1;", 't1.sql:2: this "-->" follows no statement'),
        ("SELECT 1;\n\nSELECT 'open", "t1.sql:3: unterminated quoted string"),
        ("-- claims {tenant: 1}\nSELECT 1;", "t1.sql:1: the claims are not a JSON object"),
        ("SELECT 1\n-- as agent\nSELECT 2;", "t1.sql:2: this comment is inside a statement"),
        ("COMMIT AND CHAIN;", "t1.sql:1: a test cannot end its transaction"),
        ("PREPARE TRANSACTION 'x';", "t1.sql:1: a test cannot end its transaction"),
    ],
)
def test_a_bad_file_is_named_before_anything_runs(run, text, cause):
    done = run("SELECT 1;", text)
    assert done.returncode == 1 and cause in done.stderr and not done.stdout


SPARING = """
POLICY hourly TO ALL EXCEPT auditor SINK orders FOR DELETE
CONSTRAINT pgweir.rows_written('orders', '1 hour') + count(*) OVER () <= 3 ON FAIL KILL;
POLICY quiet TO ALL EXCEPT auditor SINK log
CONSTRAINT NOT pgweir.has_read('orders', '1 day') ON FAIL KILL
"""
ORDERS = """
CREATE TABLE orders (id int PRIMARY KEY); INSERT INTO orders VALUES (1), (2), (3), (4), (5);
CREATE TABLE log (id int);
"""
ONE_TEXT_TWO_LOGINS = """
-- as auditor
DELETE FROM orders WHERE id > 9;
-- as agent
DELETE FROM orders WHERE id > 0;
--> stopped by hourly
-- as auditor
DELETE FROM orders WHERE id > 0;
--> DELETE 5
"""
OWN_TABLE = """
-- as auditor
CREATE TABLE picked (id int);
INSERT INTO picked VALUES (1), (2);
-- as agent
DELETE FROM orders WHERE id IN (SELECT id FROM picked);
--> DELETE 2
"""
HISTORY_AFTER_ERRORS = """
-- as agent
INSERT INTO log VALUES (1);
DELETE FROM orders WHERE id < 3;
DELETE FROM orders;
--> stopped by hourly
INSERT INTO log VALUES (2);
--> stopped by quiet
DELETE FROM orders WHERE id = 3;
--> DELETE 1
DELETE FROM orders WHERE id = 4;
--> stopped by hourly
"""


@pytest.mark.parametrize("engine", ["postgres", "duckdb"])
def test_logins_and_history_are_those_of_a_real_session(run, postgres, tmp_path, engine):
    with duckdb.connect(tmp_path / "o.duckdb") as file:
        file.execute(ORDERS)
    with postgres.database(ORDERS) as database:
        url = database.url() if engine == "postgres" else duckdb_url(tmp_path / "o.duckdb")
        passes(run(ONE_TEXT_TWO_LOGINS, HISTORY_AFTER_ERRORS, pgn=SPARING, url=url))


def test_a_table_that_an_excepted_login_makes_serves_the_next(run, postgres):
    with postgres.database(ORDERS) as database:
        passes(run(OWN_TABLE, pgn=SPARING, url=database.url()))
