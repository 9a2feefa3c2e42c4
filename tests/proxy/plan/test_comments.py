"""A comment that changes with each statement, as a tracer's does, costs no rewrite."""

import pytest

from harness.endpoints import Endpoints

TRACES = [
    "traceparent='00-4bf92f35-01'",
    "action='show',route='%2Fa\\'b',traceparent='00-0af7651916cd43dd-00'",
    "",
    "; DROP TABLE receipts; ' \" $$",
]
PLACES = [
    "/*{1}*/ {0}",
    "{0} /*{1}*/",
    "{0} /*{1}*/;",
    "{0}; /*{1}*/",
    "--{1}\n{0}",
    "{0} --{1}",
    "/* a /*{1}*/ */ {0}; --{1}",
]
STATEMENTS = {
    "SELECT id FROM receipts WHERE item <> 'tea'": ["2"],
    "SELECT count(*) FROM notes WHERE body = 'x'": ["0"],
    "SELECT set_config('work_mem', '8MB', false)": ["8MB"],
}


@pytest.fixture
def endpoints():
    return Endpoints()


@pytest.fixture
def client(shop, serve, policies, endpoints):
    return serve(policies(), *endpoints.flags, "--catalog-interval", "1h").client()


@pytest.mark.parametrize("params", [None, []], ids=["simple", "extended"])
def test_another_comment_hits_the_cache(client, endpoints, params):
    for sql, rows in STATEMENTS.items():
        for place in PLACES:
            for _ in range(2):
                client.run(place.format(sql, "first"), params)
            misses, hits = endpoints["cache_misses_total"], endpoints["cache_hits_total"]
            for trace in TRACES:
                assert client.run(place.format(sql, trace), params) == rows
            assert endpoints["cache_misses_total"] == misses, place.format(sql, "")
            assert endpoints["cache_hits_total"] == hits + len(TRACES)


@pytest.mark.parametrize(
    "template",
    [
        "/*{0}*/ SELECT current_query() /*{0}*/",
        "SELECT current_query() FROM receipts WHERE id = 1; /*{0}*/ --{0}",
        "SELECT 1 FROM receipts; /*{0}*/ SELECT current_query() --{0}",
    ],
)
def test_the_backend_gets_each_statements_own_comment(client, template):
    for trace in ("first", "the second", "3rd"):
        (sent,) = client.run(template.format(trace))
        assert sent.count(trace) == 2


@pytest.mark.parametrize("table", ["receipts", "notes"])
def test_an_error_points_at_the_same_place_behind_any_comment(client, shop, table):
    for trace in ("a", "a longer one", "é", "éé é"):
        sql = f"/*{trace}*/ SELECT id FROM {table} WHERE id /*{trace}*/ = true"
        assert client.send(sql).message == shop.send(sql).message


def test_what_only_looks_like_a_comment_is_not_swapped(client):
    for inner in ("1", "22"):
        for quoted in (f"'/*{inner}*/'", f"$$/*{inner}*/$$", f"E'/*{inner}*/'"):
            assert client.run(f"SELECT {quoted} FROM receipts WHERE id = 1") == [f"/*{inner}*/"]
        joined = f"SELECT 'a'\n'--{inner}' FROM receipts WHERE id = 1"
        assert client.run(joined) == [f"a--{inner}"]
    assert client.run("SELECT 1 /* x */") == ["1"]
    assert client.run("SELECT 1 /* */, cost FROM receipts WHERE id = 3 /* */") == []
