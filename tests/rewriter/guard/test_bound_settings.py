"""set_config with the setting's name in a parameter."""

import pytest

SET = "SELECT set_config($1, $2, true)"
TEXT, BPCHAR, REGCLASS = 25, 1042, 2205


def test_postgrest_sets_up_a_request(client):
    client.run("BEGIN")
    sql = "SELECT set_config('role', $1, true), set_config($2, $3, true), set_config($4::text, $5, true)"
    claims = "é" * 200_000
    client.run(sql, ["none", "request.jwt.claims", claims, "search_path", "other"])
    assert client.run("SELECT current_setting('request.jwt.claims')") == [claims]
    assert client.run("TABLE receipts") == ["open"]
    client.run("COMMIT")
    assert client.run("SELECT count(*) FROM receipts WHERE cat = 'Meal'") == ["3"]


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        (b"App.Tenant", b"b", "a policy reads"),
        (b"standard_conforming_strings", b"off", "how SQL is read"),
        (b"client_encoding", b"SJIS", "could hide a quote"),
        (b"session_replication_role", b"replica", "how the server works"),
        (b"search_path", b"odd, pg_catalog", "could let"),
        (None, b"a", "does not name a setting"),
    ],
)
def test_each_bind_is_checked(guarded, binary, name, value, words):
    with guarded.connect() as connection:
        connection.pgconn.prepare(b"p", SET.encode(), [TEXT, TEXT])

        def bind(*values):
            return connection.pgconn.exec_prepared(b"p", values, [binary, binary])

        assert bind(b"my.x", b"y").get_value(0, 0) == b"y"
        assert words in bind(name, value).error_message.decode()
        assert bind(b"client_encoding", b"UTF8").get_value(0, 0) == b"UTF8"


@pytest.mark.parametrize("oid", [BPCHAR, REGCLASS])
def test_a_type_that_could_change_the_name_is_refused(guarded, oid):
    with guarded.connect() as connection:
        sql = b"SELECT set_config($1::text, 'b', true)"
        result = connection.pgconn.exec_params(sql, [b"app.tenant "], [oid])
        assert b"does not name a setting" in result.error_message


def test_a_name_after_a_long_value_is_checked(client):
    reply = client.send("SELECT set_config($2, $1, true)", ["b" * 500_000, "app.tenant"])
    assert "a policy reads" in reply.message


def test_execute_cannot_supply_the_name(guarded):
    with guarded.connect() as connection:
        connection.pgconn.prepare(b"p", SET.encode())
        result = connection.pgconn.exec_(b"EXECUTE p('app.tenant', 'b')")
        assert b"pgweir: refused" in result.error_message
