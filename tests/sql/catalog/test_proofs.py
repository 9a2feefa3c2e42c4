"""A key or a NOT NULL counts only where the catalog proves it."""

import pytest

from harness.proxy import Proxy, pgweir

OTHER = "CREATE TABLE one AS SELECT 1 AS one;"
POLICY = "POLICY p SOURCE t o SINK t n CONSTRAINT NOT o.frozen ON FAIL KILL"
COLUMNS = "n int, frozen bool, amount int DEFAULT 0"
ANY_CASE = "(provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
TWINS = "INSERT INTO t VALUES ('abc', 1, false), ('ABC', 2, true)"
NULL_FIRST = "INSERT INTO t VALUES (NULL, 1, false), ('b', 2, true)"


def updated(server, schema):
    with server.database(OTHER + schema) as db, Proxy(db, POLICY) as proxy:
        proxy.run("UPDATE t SET amount = 9 FROM one WHERE n = one")
        return db.run("SELECT n FROM t WHERE amount = 9")


@pytest.mark.parametrize(
    "schema",
    [
        f"""CREATE COLLATION any_case {ANY_CASE};
        CREATE TABLE t (k text COLLATE any_case NOT NULL, {COLUMNS});
        CREATE UNIQUE INDEX ON t (k COLLATE "C"); {TWINS}""",
        f"""CREATE COLLATION any_case {ANY_CASE}; CREATE DOMAIN handle AS text COLLATE any_case;
        CREATE TABLE t (k handle NOT NULL, {COLUMNS});
        CREATE UNIQUE INDEX ON t (k COLLATE "C"); {TWINS}""",
        f"""CREATE TABLE t (k bpchar NOT NULL, {COLUMNS});
        CREATE OPERATOR CLASS exact FOR TYPE bpchar USING btree AS OPERATOR 1 <, OPERATOR 3 ~<=~,
          FUNCTION 1 (bpchar, bpchar) bttextcmp(text, text);
        CREATE UNIQUE INDEX ON t (k exact);
        INSERT INTO t VALUES ('a', 1, false), ('a ', 2, true)""",
    ],
    ids=["collation", "a domain's collation", "operator class"],
)
def test_an_index_that_compares_otherwise_is_no_key(postgres, schema):
    assert updated(postgres, schema) == ["1"]


@pytest.mark.parametrize(
    ("column", "index", "is_key"),
    [
        ("varchar(9)", "k", True),
        ("text", 'k COLLATE "POSIX" text_pattern_ops', True),
        ("mood", "k", True),
        ("nested", "k", True),
        ("nested", "k text_ops", False),
    ],
)
def test_a_dimension_is_joined_only_by_a_true_key(db, tmp_path, column, index, is_key):
    db.run(f"""CREATE EXTENSION citext; CREATE DOMAIN word AS citext; CREATE DOMAIN nested AS word;
        CREATE TYPE mood AS ENUM ('calm');
        CREATE TABLE t (k {column}); CREATE TABLE d (k {column}, n int);
        CREATE UNIQUE INDEX ON d ({index})""")
    policy = "SOURCE t DIMENSION d CONSTRAINT d.k = t.k AND sum(d.n) > 0 ON FAIL REMOVE"
    (tmp_path / "p.pgn").write_text(policy)
    checked = pgweir("check", "--backend", db.url(), "--policy", tmp_path / "p.pgn")
    assert (checked.returncode == 0) == is_key, checked.stderr


def test_not_null_that_is_not_valid_proves_nothing(postgres18):
    schema = f"""CREATE TABLE t (k text UNIQUE, {COLUMNS}); {NULL_FIRST};
        ALTER TABLE t ADD NOT NULL k NOT VALID"""
    policy = "POLICY p SOURCE t CONSTRAINT t.k IS NOT NULL ON FAIL REMOVE"
    with postgres18.database(OTHER + schema) as db, Proxy(db, POLICY) as proxy:
        update = "UPDATE t SET k = 'a' FROM one WHERE n = one"
        with proxy.client() as client:
            client.run("BEGIN")
            assert client.send(update).tag == "UPDATE 1"
        proxy.reload(policy)
        assert proxy.run("SELECT n FROM t") == ["2"]


def test_a_key_without_overlaps_is_no_key(postgres18):
    schema = f"""CREATE TABLE t (k int4range, {COLUMNS}, span int4range,
          PRIMARY KEY (k, span WITHOUT OVERLAPS));
        INSERT INTO t VALUES ('[1,2)', 1, false, 0, '[1,2)'), ('[1,2)', 2, true, 0, '[2,3)')"""
    assert updated(postgres18, schema) == ["1"]


@pytest.mark.parametrize(
    ("server", "not_null", "then"),
    [("postgres", "NOT NULL", "ALTER TABLE c ALTER k DROP NOT NULL;")]
    + [("postgres18", "NOT NULL NO INHERIT", "")],
)
def test_a_child_need_not_share_a_not_null(request, server, not_null, then):
    database = request.getfixturevalue(server)
    if then and database.version >= 18:
        pytest.skip("this server lets no child drop its parent's NOT NULL")
    schema = f"""CREATE TABLE t (k int {not_null}); CREATE TABLE c () INHERITS (t); {then}
        INSERT INTO t VALUES (1); INSERT INTO c VALUES (NULL)"""
    policy = "POLICY p SOURCE t CONSTRAINT t.k = 1 AND count(*) > 0 ON FAIL REMOVE"
    with database.database(schema) as db, Proxy(db, policy) as proxy:
        assert proxy.run("SELECT count(*) FROM t") == []
        assert proxy.run("SELECT count(*) FROM ONLY t") == ["1"]
