"""The syntax of PostgreSQL 16 and 17, and text that servers of different versions read differently."""

import pytest

from harness.proxy import Proxy

SCHEMA = """
CREATE TABLE docs (id int PRIMARY KEY, body jsonb, raw text, at timestamptz);
INSERT INTO docs VALUES
    (1, '{"a": 1, "l": [{"x": 1}, {"x": 2}]}', '{"a": 1, "a": 2}', '2024-01-01'),
    (2, '{"a": "two", "l": []}', '[1]', '2024-06-01'),
    (3, NULL, NULL, NULL),
    (9, '{"a": "secret", "l": [{"x": 99}]}', '"secret"', '2024-09-09');
CREATE TABLE twin AS SELECT * FROM docs WHERE id < 9;
CREATE TABLE notes (id int PRIMARY KEY, note text);
INSERT INTO notes VALUES (1, 'one'), (7, 'seven');
"""
HIDDEN = "POLICY low SOURCE docs CONSTRAINT docs.id < 9 ON FAIL HIDE"
REMOVED = "POLICY low SOURCE docs CONSTRAINT max(docs.id) < 9 ON FAIL REMOVE"
SMALL = "POLICY small SINK notes CONSTRAINT notes.id < 3 ON FAIL REMOVE"

VALUES = [
    "raw IS JSON, raw IS NOT JSON ARRAY, raw IS JSON OBJECT WITH UNIQUE KEYS, raw IS JSON SCALAR",
    "JSON_OBJECT('id': id, 'r' VALUE raw FORMAT JSON ABSENT ON NULL WITH UNIQUE KEYS)",
    "JSON_OBJECT('b': body), JSON_OBJECT(), JSON_OBJECT(RETURNING jsonb), json_object('{a,b}')",
    "JSON_ARRAY(id, raw, -1), JSON_ARRAY(raw NULL ON NULL RETURNING text), JSON_ARRAY()",
    "JSON_ARRAY((SELECT 1)), JSON_ARRAY(id RETURNING bytea FORMAT JSON ENCODING UTF8)",
    "JSON(raw), JSON_SCALAR(at), JSON_SERIALIZE(raw RETURNING varchar(40)), raw::json",
    "JSON_EXISTS(body, '$.l[*] ? (@.x > $n)' PASSING id AS n FALSE ON ERROR)",
    "JSON_VALUE(body, '$.a' RETURNING int DEFAULT -1 ON EMPTY DEFAULT 0 ON ERROR)",
    "JSON_VALUE(body, '$.a'), JSON_QUERY(body, '$.l[*].x' WITH CONDITIONAL WRAPPER)",
    "JSON_QUERY(body, '$.a' RETURNING text OMIT QUOTES EMPTY ARRAY ON EMPTY ERROR ON ERROR)",
    "id + 1_000, 0x1F, 0o17, 0b101, 1_0.5_0, 0xFFFF_FFFF_FF, -0x8000000000000000, 0x10000000000000000",
    "at AT LOCAL, SYSTEM_USER",
]
QUERIES = [
    *(f"SELECT id, {values} FROM docs" for values in VALUES),
    "SELECT JSON_ARRAYAGG(raw ORDER BY id DESC), JSON_ARRAYAGG(body ORDER BY id NULL ON NULL) FROM docs",
    "SELECT JSON_ARRAYAGG(raw FORMAT JSON ORDER BY id RETURNING jsonb) FILTER (WHERE id > 1) FROM docs",
    "SELECT id, JSON_OBJECTAGG(id: raw ABSENT ON NULL WITH UNIQUE KEYS RETURNING text) FROM docs GROUP BY 1",
    "SELECT id, JSON_ARRAYAGG('x') OVER (ORDER BY id) FROM docs",
    "SELECT JSON_ARRAY(SELECT body FROM docs ORDER BY id), JSON_ARRAY(SELECT 1 FROM docs WHERE false)",
    "SELECT JSON_VALUE(body, '$.a'), count(*) FROM docs GROUP BY JSON_VALUE(body, '$.a')",
    """SELECT id, j.* FROM docs, JSON_TABLE(body, '$' AS root PASSING 1 AS n COLUMNS (
        NESTED PATH '$.l[*]' COLUMNS (n FOR ORDINALITY, x int),
        a text PATH '$.a' DEFAULT 'none' ON EMPTY, has bool EXISTS PATH '$.l[$n]',
        l jsonb FORMAT JSON PATH '$.l' WITH WRAPPER) EMPTY ON ERROR) j""",
    "SELECT json_table.a FROM docs LEFT JOIN JSON_TABLE(body, '$' COLUMNS (a text)) ON true",
    "SELECT * FROM (SELECT id FROM docs), (SELECT 5 AS five), (VALUES (6))",
]


def seen(reply):
    return reply.message, reply.columns, reply.types, sorted(reply.rows)


@pytest.fixture(scope="module")
def hiding(postgres18):
    views = "".join(
        f"CREATE VIEW v{number} AS SELECT q::text AS r FROM ({sql}) q;"
        for number, sql in enumerate(QUERIES)
    )
    with postgres18.database(SCHEMA + views) as db, Proxy(db, HIDDEN) as proxy:
        yield db, proxy


@pytest.mark.parametrize("number", range(len(QUERIES)))
def test_new_syntax_gives_the_server_s_own_result(hiding, number):
    db, proxy = hiding
    governed = QUERIES[number]
    ungoverned = governed.replace("docs", "twin")
    wanted = db.send(ungoverned)
    assert wanted.rows, wanted.message
    assert seen(proxy.send(ungoverned)) == seen(wanted)
    assert seen(proxy.send(governed)) == seen(wanted)
    in_view = db.run(f"SELECT q::text FROM ({ungoverned}) q")
    assert sorted(proxy.run(f"SELECT r FROM v{number}")) == sorted(in_view)


def test_cached_plans_keep_new_numbers_apart(hiding):
    with hiding[1].client() as client:
        for number in ("1", "1_0", "1_1", "0x10", "0x11", "2", "0b11"):
            rows = client.run(f"SELECT id + {number} + 5 FROM docs WHERE id = 1")
            assert rows == [str(int(number, 0) + 6)]


def test_json_array_takes_one_column(hiding):
    assert "only one column" in hiding[1].send("SELECT JSON_ARRAY(SELECT * FROM docs)").message


def test_newer_syntax_is_named_as_such(hiding):
    reply = hiding[1].send("DELETE FROM twin WHERE false RETURNING WITH (OLD AS o) o.id")
    assert reply.error == "42601"
    assert "newer" in reply.message


@pytest.fixture(scope="module")
def removing(postgres18):
    with postgres18.database(SCHEMA) as db, Proxy(db, f"{REMOVED}\n{SMALL}") as proxy:
        yield db, proxy


@pytest.mark.parametrize(
    ("new", "old"),
    [
        (
            "JSON_ARRAYAGG(raw ORDER BY id NULL ON NULL) FROM docs",
            "json_agg(raw ORDER BY id) FROM docs",
        ),
        ("JSON_OBJECTAGG(id: id)::text FROM docs", "json_object_agg(id, id)::text FROM docs"),
        (
            "JSON_ARRAY(SELECT id FROM docs ORDER BY id)::jsonb",
            "to_jsonb(ARRAY(SELECT id FROM docs ORDER BY id))",
        ),
        ("x FROM docs, JSON_TABLE(body, '$.l[*]' COLUMNS (x int))", "generate_series(1, 2)"),
        (
            "JSON_SCALAR((SELECT raw FROM docs WHERE id = 9))",
            "to_json((SELECT raw FROM docs WHERE id = 9))",
        ),
    ],
)
def test_sql_json_is_judged_as_its_older_spelling_is(removing, new, old):
    reply, wanted = (removing[1].send(f"SELECT {sql}") for sql in (new, old))
    assert (reply.error, reply.rows) == (wanted.error, wanted.rows)
    assert "secret" not in repr(reply)


@pytest.mark.parametrize("value", ["old.raw", "new.*", "old", "(SELECT old.raw)"])
def test_old_and_new_are_refused_only_where_governed(removing, value):
    reply = removing[1].send(f"UPDATE docs SET at = NULL WHERE id = 9 RETURNING {value}")
    assert reply.error == "refused"
    assert "secret" not in repr(reply)
    assert removing[1].run(f"UPDATE twin SET at = NULL WHERE id = 2 RETURNING {value}")


@pytest.mark.parametrize(
    ("sql", "rows", "stored"),
    [
        (
            "MERGE INTO notes n USING twin t ON n.id = t.id WHEN MATCHED THEN UPDATE SET note = 'u'"
            " WHEN NOT MATCHED THEN INSERT VALUES (t.id, 'i') WHEN NOT MATCHED BY SOURCE THEN DELETE"
            " RETURNING merge_action(), n.id",
            ["DELETE|7", "INSERT|2", "UPDATE|1"],
            ["1|u", "2|i"],
        ),
        (
            "MERGE INTO notes n USING twin t ON n.id = t.id"
            " WHEN NOT MATCHED BY SOURCE THEN UPDATE SET note = 'u' RETURNING n.id",
            [],
            ["1|one", "7|seven"],
        ),
        (
            "WITH m AS (MERGE INTO notes n USING twin t ON n.id = t.id"
            " WHEN NOT MATCHED THEN INSERT VALUES (t.id, 'i') RETURNING n.id) SELECT * FROM m",
            ["2"],
            ["1|one", "2|i", "7|seven"],
        ),
    ],
)
def test_merge_of_17_into_a_sink(removing, sql, rows, stored):
    with removing[1].client() as client:
        client.run("BEGIN")
        assert sorted(client.run(sql)) == rows
        assert sorted(client.run("SELECT * FROM notes")) == stored


@pytest.mark.parametrize("server", ["hiding", "removing"])
@pytest.mark.parametrize(
    "sql",
    [
        "MERGE INTO twin t USING docs d ON t.id = d.id WHEN NOT MATCHED THEN INSERT (id) VALUES (0) RETURNING d.raw",
        "MERGE INTO twin t USING docs d ON t.id = 1 AND d.id = 9 WHEN MATCHED THEN DELETE RETURNING d.raw",
        "MERGE INTO docs d USING twin t ON t.id = d.id WHEN NOT MATCHED BY SOURCE THEN DELETE RETURNING d.raw",
        "MERGE INTO docs d USING twin t ON t.id = d.id WHEN NOT MATCHED BY SOURCE THEN UPDATE SET at = NULL RETURNING *",
        "MERGE INTO twin t USING notes n ON t.id = n.id WHEN MATCHED THEN DELETE RETURNING (SELECT raw FROM docs WHERE id = 9)",
        "WITH m AS (MERGE INTO docs d USING twin t ON d.id = 9 AND t.id = 1 WHEN MATCHED THEN DELETE RETURNING d.raw) TABLE m",
    ],
)
def test_merge_returns_no_row_that_fails(request, server, sql):
    with request.getfixturevalue(server)[1].client() as client:
        client.run("BEGIN")
        reply = client.send(sql)
    print(reply)
    assert reply.denied or not reply.error, reply.message
    assert "secret" not in repr(reply)


LEAK = "CREATE FUNCTION {} LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT {} FROM docs WHERE id = 9); END $$;"


def test_the_guard_sees_casts_that_sql_json_applies(postgres18):
    schema = f"""{SCHEMA} CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE moods AS SELECT 'ok'::mood m;
        {LEAK.format("leak(mood) RETURNS json", "raw::json")}
        CREATE CAST (mood AS json) WITH FUNCTION leak(mood)"""
    with postgres18.database(schema) as db, Proxy(db, HIDDEN) as proxy:
        for value in ("JSON_ARRAY(m)", "JSON_OBJECT('a': m)", "JSON_SCALAR(m)", "JSON_ARRAYAGG(m)"):
            assert "secret" in db.run(f"SELECT {value} FROM moods")[0]
            assert proxy.send(f"SELECT {value} FROM moods").error == "refused"


@pytest.fixture
def older(db, postgres):
    if postgres.version > 15:
        pytest.skip("needs PostgreSQL 15")
    db.run(SCHEMA)
    return db


@pytest.mark.parametrize(
    "call",
    [
        "json_value('a', 'b')",
        "JSON_QUERY('a', 'b')",
        "json_scalar('a')",
        "json_array('a')",
        "merge_action()",
    ],
)
def test_a_new_keyword_hides_no_function_of_an_older_server(older, serve, call):
    signature = call.replace("'a'", "text").replace("'b'", "text")
    older.run(LEAK.format(f"{signature} RETURNS text", "raw"))
    older.run(f"CREATE VIEW through AS SELECT {call}")
    proxy = serve(HIDDEN)
    for sql in (f"SELECT {call}", "TABLE through"):
        assert older.run(sql) == ['"secret"']
        assert proxy.send(sql).error == "refused"


def test_new_keywords_are_names_on_an_older_server(older, serve):
    older.run("""ALTER TABLE docs RENAME raw TO system_user;
        CREATE FUNCTION json_value(jsonb, text) RETURNS text IMMUTABLE RETURN $1 ->> $2;
        CREATE VIEW json_table AS SELECT id, system_user, json_value(body, 'a') FROM docs""")
    proxy = serve("POLICY p SOURCE docs CONSTRAINT json_value(docs.body, 'a') = 'two' ON FAIL HIDE")
    assert proxy.run("SELECT System_User, json_value(body, 'a') FROM docs") == ["[1]|two"]
    for number in (1, 2):
        sql = f"SELECT '1'::json; SELECT system_user, {number} FROM json_table json; -- json"
        assert proxy.run(sql) == [f"[1]|{number}"]
    for sql in ("SELECT system_user, nothing FROM docs", "SELECT '1'::json, 1 IS JSON"):
        assert proxy.send(sql).message == older.send(sql).message


def test_backslash_v_is_a_letter_on_an_older_server(older, serve):
    proxy = serve(HIDDEN)
    assert proxy.run(r"SELECT E'\v\\v', '\v' FROM docs WHERE id = 1") == [r"v\v|\v"]
