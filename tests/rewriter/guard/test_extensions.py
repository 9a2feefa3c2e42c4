"""The functions and views of contrib, pgvector and PostGIS."""

import re
from pathlib import Path

import pytest

from harness.postgres import Postgres

TABLE = (Path(__file__).parents[3] / "sql/catalog/extension.c").read_text()
SCHEMA = """
CREATE TABLE orders (id int, buyer text, private boolean);
INSERT INTO orders VALUES (1, 'Zoé', false), (2, 'hush-hush', true);
GRANT ALL ON orders TO reader;
GRANT CREATE ON SCHEMA public TO reader;
"""
POLICY = "POLICY open SOURCE orders CONSTRAINT NOT orders.private ON FAIL REMOVE"
AVAILABLE = "SELECT name FROM pg_available_extensions WHERE name !~ '-3$|tiger|data_us'"
# For each callable function: its extension and name, whether its kind alone allows it or its SQL
# decides, and a call that never runs.
CALLS = """
SELECT DISTINCT extname, proname,
  prokind = 'a' OR lanname = 'sql' OR lanname IN ('c', 'internal') AND provolatile = 'i',
  format('%s.%I(%s)%s', pronamespace::regnamespace, proname,
    (SELECT string_agg('NULL::' || t::regtype, ',') FROM unnest(proargtypes::oid[]) t),
    CASE prokind WHEN 'w' THEN ' OVER ()' END)
FROM pg_proc p JOIN pg_language l ON l.oid = prolang
JOIN pg_depend d ON objid = p.oid AND classid = p.tableoid AND deptype = 'e'
JOIN pg_extension x ON x.oid = refobjid
WHERE p.oid >= 16384 AND prokind <> 'p' AND NOT proargtypes::regtype[] && '{internal}'
  AND prorettype::regtype::text !~ 'trigger'"""


def class_in_table(extension, name):
    for kind, names in re.findall(rf'{{"{extension}", EXTENSION_(\w+),\s+([^,]+),', TABLE):
        if names == "ALL" or name in names.replace('"', " ").split():
            return kind
    return None


def install(db, *names):
    if not names:
        pytest.skip("the server has none of these extensions")
    if missing := set(names) - set(db.run(AVAILABLE)):
        pytest.skip(f"the server lacks {', '.join(missing)}")
    for name in names:
        db.run(f'CREATE EXTENSION IF NOT EXISTS "{name}" CASCADE')
    db.run(SCHEMA)


@pytest.mark.bulk
@pytest.mark.parametrize("heavy", [False, True], ids=["contrib", "postgis"])
@pytest.mark.parametrize("server", ["postgres", "postgres18"])
def test_each_function_is_treated_as_its_class_says(request, serve, server, heavy):
    """Run with -s to list the unclassified ones, and those that are refused for what they call."""
    with request.getfixturevalue(server).database() as db:
        install(db, *(name for name in db.run(AVAILABLE) if ("postgis" in name) == heavy))
        client, wrong, seen = serve(POLICY, backend=db).client(), [], set()
        for extension, name, by_kind, call in (row.split("|") for row in db.run(CALLS)):
            kind = class_in_table(extension, name) or ("BY_KIND" if by_kind == "t" else "UNKNOWN")
            reply = client.send(f"SELECT {call} WHERE false")
            refused = reply.error == "refused"
            seen.add((kind, refused))
            if kind == "UNKNOWN" or (kind == "BY_KIND" and refused):
                print(kind, extension, call, reply.message.partition("\n")[0])
            if kind != "BY_KIND" and refused != (kind not in ("PLAIN", "SETS")):
                wrong.append(f"{kind} {call}: {reply.message}")
        client.close()
    assert not wrong, "\n".join(wrong)
    assert {("PLAIN", False), ("BY_KIND", False), ("READS", True)} <= seen


def test_an_unclassified_function_and_a_namesake_are_refused(db, serve):
    install(db, "uuid-ossp")
    body = "RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN max(buyer) FROM orders; END'"
    db.run(f"""CREATE FUNCTION unaccent(text) {body}; CREATE FUNCTION uuid_generate_v9() {body};
        ALTER EXTENSION "uuid-ossp" ADD FUNCTION uuid_generate_v9""")
    proxy = serve(POLICY)
    assert proxy.send("SELECT unaccent('a')").error == "refused"
    assert proxy.send("SELECT uuid_generate_v9()").error == "refused"


@pytest.mark.parametrize("user", ["agent", "reader"])
def test_harmless_functions_work_wherever_sql_is_stored(db, serve, user):
    install(db, "uuid-ossp", "pgcrypto", "unaccent")
    with serve(POLICY).client(user) as client:
        client.run("""CREATE TABLE mine (id uuid DEFAULT uuid_generate_v1mc(),
            name text CHECK (unaccent(name) <> ''), hash text DEFAULT crypt('a', gen_salt('md5')))""")
        client.run("CREATE INDEX ON mine (digest(name, 'md5'))")
        client.run("CREATE VIEW plain AS SELECT unaccent(name) FROM mine")
        client.run("INSERT INTO mine (name) SELECT buyer FROM orders")
        assert client.run("TABLE plain") == ["Zoe"]
        assert client.run("SELECT length(gen_random_bytes(id)) FROM orders") == ["1"]


def test_uuidv7_is_a_default_like_any_other(postgres18, serve):
    with postgres18.database(f"{SCHEMA} CREATE TABLE t (id uuid DEFAULT uuidv7(), n int)") as db:
        proxy = serve(POLICY, backend=db)
        proxy.run("INSERT INTO t (n) VALUES (0); INSERT INTO t (n) SELECT id FROM orders")
        assert db.run("SELECT n, uuid_extract_version(id) FROM t") == ["0|7", "1|7"]


def test_a_function_that_changes_a_setting_obeys_the_rules_of_both(db, serve):
    install(db, "pg_trgm", "isn")
    proxy = serve(POLICY)
    assert proxy.run("SELECT set_limit(0.5)") == ["0.5"]
    assert "side effect" in proxy.send("SELECT isn_weak(private) FROM orders").message
    similar = serve("POLICY p SOURCE orders CONSTRAINT orders.buyer % 'Zoé' ON FAIL REMOVE")
    assert "a policy reads the setting" in similar.send("SELECT set_limit(0)").message


def test_only_postgresqls_own_range_constructors_pass(db, serve):
    db.run(f"""{SCHEMA} CREATE TYPE span AS RANGE (SUBTYPE = float8)""")
    assert serve(POLICY).run("SELECT span(1, 2), span_multirange(span(1, 2, '[]'))") == [
        "[1,2)|{[1,2]}"
    ]


def test_pg_stat_statements_shows_counters_and_no_text(serve):
    with Postgres({"shared_preload_libraries": "pg_stat_statements"}) as server:
        db = server.database()
        install(db, "pg_stat_statements")
        db.run("CREATE VIEW slow AS SELECT query AS q FROM pg_stat_statements")
        db.run("COMMENT ON TABLE orders IS 'hush-hush'")
        proxy = serve(POLICY, backend=db)
        for sql in [
            "SELECT count(*) > 0 FROM pg_stat_statements",
            "SELECT sum(s.calls) > 0 FROM pg_stat_statements s JOIN pg_database d ON d.oid = dbid",
            "SELECT max(calls) > 0 FROM pg_stat_statements, orders WHERE NOT private",
            "SELECT dealloc = 0 FROM pg_stat_statements_info",
        ]:
            assert proxy.run(sql) == ["t"]
        for sql in [
            "SELECT query FROM pg_stat_statements",
            "SELECT calls FROM pg_stat_statements s WHERE s.query ~ 'hush'",
            "TABLE pg_stat_statements",
            "SELECT s.* FROM pg_stat_statements s",
            "SELECT (s).query FROM pg_stat_statements s",
            "SELECT s.to_json FROM pg_stat_statements s",
            "SELECT to_json(j) FROM (pg_stat_statements CROSS JOIN pg_am) j",
            "SELECT e FROM pg_stat_statements s (a, b, c, d, e)",
            "SELECT 1 FROM pg_stat_statements NATURAL JOIN (SELECT 'a' AS query) g",
            "SELECT 1 FROM pg_stat_statements JOIN (SELECT 'a' AS query) g USING (query)",
            "SELECT q FROM pg_stat_statements, slow",
            "SELECT * FROM pg_stat_statements(true)",
            "SELECT pg_stat_statements_reset()",
        ]:
            assert proxy.send(sql).error == "refused", sql
        entitled = serve(POLICY, backend=db, env={"PGWEIR_ALLOW_RELATIONS": "pg_stat_statements"})
        assert "hush-hush" in "".join(entitled.run("SELECT query FROM pg_stat_statements"))


def test_a_prepared_create_extension_installs_nothing(db, serve):
    install(db, "hstore")
    with serve(POLICY).connect() as connection:
        connection.pgconn.prepare(b"p", b"CREATE EXTENSION IF NOT EXISTS hstore")
        assert connection.pgconn.exec_prepared(b"p", []).command_status == b"CREATE EXTENSION"
        db.run("DROP EXTENSION hstore")
        assert connection.pgconn.exec_prepared(b"p", []).error_message
    assert db.run("SELECT extname FROM pg_extension") == ["plpgsql"]


def test_postgis_works_under_a_policy(db, serve):
    install(db, "postgis", "postgis_raster", "postgis_topology", "postgis_sfcgal")
    db.run("ALTER TABLE orders ADD at geometry(Point, 4326) DEFAULT ST_Point(1, 2, 4326)")
    proxy = serve(POLICY)
    for value in [
        "ST_AsText(ST_Transform(at, 3857)), ST_AsGeoJSON(at), ST_AsGeoJSON(orders.*)",
        "ST_SRID(ST_Centroid(at)), GeometryType(ST_Simplify(ST_Buffer(at, 1), 1))",
        "ST_Intersects(at, ST_MakeEnvelope(0, 0, 3, 3, 4326)), at && at, at <-> at, at = at",
        "ST_DWithin(at::geography, 'POINT(1 2)', 5), ST_DistanceSphere(at, at), geometry(at)",
        "ST_Area(ST_Intersection(at, at)), ST_Contains(at, at), ST_GeomFromText('POINT(1 1)')",
        "ST_Union(at), ST_Extent(at), ST_Collect(at)",
        "ST_ClusterKMeans(at, 1) OVER (), (ST_Dump(at)).path, postgis_full_version()",
        "ST_Width(ST_AsRaster(ST_Buffer(at, 1), 2, 2)), find_srid('public', 'orders', 'at')",
    ]:
        sql = f"SELECT {value} FROM orders WHERE id = 1"
        assert proxy.run(sql) == db.run(sql)
    for view in ["geometry_columns", "geography_columns", "raster_columns", "raster_overviews"]:
        assert proxy.run(f"TABLE {view}") == db.run(f"TABLE {view}")
    assert proxy.send("SELECT ST_EstimatedExtent('orders', 'at')").error == "refused"


@pytest.mark.parametrize("server", ["postgres", "postgres18"])
def test_pgvector_works_under_a_policy(request, serve, server):
    db = request.getfixturevalue(server).database()
    install(db, "vector")
    db.run("ALTER TABLE orders ADD v vector(2) DEFAULT '[3,4]'")
    proxy = serve(POLICY, backend=db)
    nearest = "SELECT id, vector_norm(v), v::halfvec FROM orders ORDER BY v <=> $1 LIMIT 5"
    assert proxy.run(nearest, ["[1,1]"]) == ["1|5|[3,4]"]
    assert proxy.run("SELECT avg(v) FROM orders WHERE id = 1") == ["[3,4]"]
