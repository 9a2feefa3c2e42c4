"""What the audit line says of observed policies. Each reply is also compared with the backend's."""

import json

import pytest

from harness import tokens
from harness.observed import AUDIT, OBSERVE_ALL, AuditTail, exchange, transcript
from harness.proxy import Proxy
from harness.wire import SYNC, Wire, bind, describe, execute, parse, query

SCHEMA = """
CREATE TABLE orders (id int PRIMARY KEY, uid int, status text, total int, weight float8);
INSERT INTO orders VALUES (1, 1, 'draft', 10, 1e308), (2, 2, 'draft', 20, 1e308),
    (3, 1, 'paid', 300, 1), (4, 3, 'paid', 0, 1), (5, 3, 'draft', 50, 1);
CREATE TABLE loose (id int, total int); INSERT INTO loose VALUES (1, 10), (2, 200);
CREATE TABLE users (uid int PRIMARY KEY, name text, trusted bool);
INSERT INTO users VALUES (1, 'agent', true), (2, 'bob', true), (3, 'eve', false);
CREATE TABLE refunds (id serial, amount int DEFAULT 7);
CREATE COLLATION loosely (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE words (id bigint PRIMARY KEY, word text COLLATE loosely);
INSERT INTO words VALUES (9007199254740992, 'a'), (9007199254740993, 'b');
CREATE VIEW paid AS SELECT id, total FROM orders WHERE status = 'paid';
CREATE FUNCTION same(jsonb) RETURNS jsonb LANGUAGE sql AS 'SELECT $1';
GRANT SELECT (id, status), INSERT, DELETE ON orders TO reader; GRANT ALL ON loose TO reader;
GRANT INSERT ON refunds TO reader; GRANT ALL ON refunds_id_seq TO reader;
"""
SMALL = "SOURCE orders CONSTRAINT max(orders.total) < 100 ON FAIL REMOVE"
GROUPS = "SOURCE orders CONSTRAINT count(DISTINCT orders.uid) >= 2 ON FAIL KILL"
POSITIVE = "SINK refunds CONSTRAINT refunds.amount > 0 ON FAIL KILL"
GROUNDED = (
    "SOURCE REQUIRED orders SINK refunds CONSTRAINT refunds.amount <= orders.total ON FAIL KILL"
)
GROWS = "SOURCE orders o SINK orders n CONSTRAINT n.total >= o.total ON FAIL KILL"
KEYLESS = "SOURCE loose CONSTRAINT loose.total < 100 ON FAIL KILL"
DRAFTS = "SINK orders FOR DELETE CONSTRAINT orders.status = 'draft' ON FAIL REMOVE"
FEW = "SINK orders FOR UPDATE, DELETE CONSTRAINT count(*) OVER () <= 2 ON FAIL KILL"
BUDGET = "SINK refunds CONSTRAINT sum(refunds.amount) OVER () <= 100 ON FAIL KILL"
PAGE = "SOURCE orders CONSTRAINT count(*) OVER () <= 3 ON FAIL KILL"
TRUSTED = "SOURCE orders DIMENSION users u CONSTRAINT u.uid = orders.uid AND u.trusted ON FAIL KILL"


def on_orders(constraint):
    return f"SOURCE orders CONSTRAINT {constraint} ON FAIL KILL"


def both(policy, sql, passing, violating):
    return [(policy, sql.format(passing), "passed"), (policy, sql.format(violating), "violated")]


def by_id(constraint, passing, violating, sql="SELECT id FROM orders WHERE id IN ({})"):
    return both(on_orders(constraint), sql, passing, violating)


TOTAL = "SELECT count(*) FROM orders WHERE id IN ({})"
IS_RECENT = (
    "SELECT 1 FROM users WHERE uid IN (SELECT uid FROM orders "
    "WHERE id = {} AND now() > now() - interval '30 days' AND current_date - 7 < current_date)"
)
RESULTS = [
    *both(SMALL, "SELECT * FROM orders WHERE id = {}", 1, 3),
    *both(SMALL, "SELECT id FROM orders ORDER BY id LIMIT {} -- the first", 2, 3),
    *both(SMALL, "SELECT FROM orders WHERE id = {} FOR UPDATE", 9, 3),
    *both(SMALL, "SELECT (q).id FROM (TABLE orders) q WHERE id = {}", 1, 3),
    *both(SMALL, "SELECT DISTINCT status FROM orders WHERE id <= {}", 2, 3),
    *both(SMALL, "SELECT * FROM paid WHERE id = {}", 4, 3),
    *both(SMALL, "WITH o AS (SELECT * FROM orders) SELECT id FROM o WHERE id = {}", 1, 3),
    *both(SMALL, "SELECT name FROM users LEFT JOIN orders USING (uid) WHERE uid = {}", 2, 1),
    *both(SMALL, "SELECT 1 FROM users WHERE uid IN (SELECT uid FROM orders WHERE id = {})", 1, 3),
    *both(SMALL, "SELECT id FROM orders WHERE id = {} UNION SELECT 0", 1, 3),
    *both(SMALL, "SELECT id IS DISTINCT FROM 1 AS from FROM orders o WHERE id = {}", 1, 3),
    *both(SMALL, "UPDATE orders SET total = 1000 - total WHERE id = {}", 1, 3),
    *both(SMALL, "UPDATE orders SET id = 9, total = 1 WHERE id = {} RETURNING *", 1, 3),
    *both(SMALL, "DELETE FROM orders WHERE id = {} -- one", 1, 3),
    *both(SMALL, "DELETE FROM loose USING orders o WHERE o.id = {} RETURNING o.id", 1, 3),
    *both(SMALL, "DELETE FROM users WHERE uid IN (SELECT uid FROM orders WHERE id = {})", 1, 3),
    *both(SMALL, "INSERT INTO refunds (amount) SELECT total FROM orders WHERE id = {}", 1, 3),
    *both(
        SMALL,
        "SELECT (SELECT status FROM orders WHERE id = u.uid) FROM users u WHERE uid = {}",
        1,
        3,
    ),
    *both(SMALL, IS_RECENT, 1, 3),
    (SMALL, IS_RECENT.format(1).replace("30 days", "9000 years") + " AND false", "unknown"),
    (SMALL, "SELECT (SELECT status FROM orders WHERE uid = 2)", "unknown"),
    (SMALL, "SELECT * FROM users", None),
    (SMALL, "SELECT 1 / total FROM orders WHERE id = 4", "unknown"),
    (SMALL, "SELECT nope FROM orders", "unknown"),
    (SMALL, "SELECT id, status + 1 FROM orders", "unknown"),
    (SMALL, "SELECT id FROM orders o GROUP BY status", "unknown"),
    (SMALL, "SELECT row_number() OVER (ORDER BY id) FROM orders", "unknown"),
    (SMALL, "UPDATE paid SET total = 1", "unknown"),
    (SMALL, "COPY orders TO STDOUT", "unknown"),
    (SMALL, "EXPLAIN (COSTS off) SELECT id FROM orders", "unknown"),
    (SMALL, "CREATE INDEX ON orders (total)", "refused"),
    (SMALL, "SELECT set_config('a.b', status, true) FROM orders", "refused"),
    (SMALL, "DO $$ BEGIN RAISE NOTICE 'hello'; END $$", "refused"),
    *both(GROUPS, "SELECT status, sum(total) FROM orders WHERE id <= {} GROUP BY 1", 4, 3),
    *both(GROUPS, "SELECT count(*) FROM orders JOIN users USING (uid) WHERE uid <= {}", 2, 1),
    *both(POSITIVE, "INSERT INTO refunds VALUES (1, 5), (2, {})", "DEFAULT", -1),
    *both(POSITIVE, "INSERT INTO refunds VALUES (1, {}) RETURNING id", 1, "NULL"),
    (POSITIVE, "INSERT INTO refunds VALUES (1, 'x')", "unknown"),
    *both(GROUNDED, "INSERT INTO refunds SELECT id, {} FROM orders", "total", 15),
    (GROUNDED, "INSERT INTO refunds VALUES (1, 1)", "violated"),
    *both(GROWS, "UPDATE orders SET total = total + {} WHERE id < 3", 1, -1),
    *both(KEYLESS, "UPDATE loose SET total = 210 - total WHERE id = {}", 1, 2),
    *both(DRAFTS, "DELETE FROM orders WHERE id = {}", 1, 3),
    (DRAFTS, "UPDATE orders SET total = 0", None),
    *both(FEW, "UPDATE orders SET total = 0 WHERE id <= {}", 2, 3),
    *both(FEW, "DELETE FROM orders WHERE id <= {} RETURNING id, status", 0, 3),
    *both(BUDGET, "INSERT INTO refunds VALUES (1, 60), (2, {})", 40, 41),
    *both(
        on_orders("count(DISTINCT _OUTPUT_.uid) OVER () < 3"),
        "SELECT uid FROM orders WHERE id < {} ORDER BY id DESC",
        4,
        5,
    ),
    *both(FEW.replace("*", "DISTINCT orders.uid"), "DELETE FROM orders WHERE id < {}", 4, 5),
    *both(PAGE, "SELECT id FROM orders ORDER BY id DESC LIMIT {}", 3, 4),
    *both(TRUSTED, "SELECT id FROM orders WHERE id = {}", 1, 4),
    *both(TRUSTED, "SELECT count(*) FROM orders WHERE uid = {}", 1, 3),
    (TRUSTED, "UPDATE users SET trusted = true", "refused"),
    *by_id("orders.uid IN (SELECT uid FROM users WHERE name = CURRENT_USER)", 1, 2),
    *by_id("orders.status LIKE 'dr%' AND lower(orders.status) <> ''", 1, 3),
    *by_id("orders.total BETWEEN 1 AND 20 OR orders.status IN ('a', 'b')", 1, 3),
    *by_id("split_part(trim(orders.status), 'a', 1) = substring(orders.status, 1, 2)", 1, 3),
    *by_id("starts_with(orders.status, 'd') AND position('r' IN orders.status) > 0", 1, 3),
    (on_orders("split_part(orders.status, 'a', orders.total) = ''"), "TABLE orders", "unknown"),
    *by_id("current_date - 30 < current_date AND orders.id < 3", 1, 3),
    *(
        (f"SOURCE words CONSTRAINT {constraint} ON FAIL KILL", sql, "unknown")
        for constraint, sql in [
            ("lower(words.word) LIKE 'a%'", "TABLE words"),
            ("starts_with(trim(words.word), 'a')", "TABLE words"),
            ("replace('a', 'b', words.word) = 'a'", "TABLE words"),
            ("words.id > 0", "SELECT (SELECT word FROM words WHERE id = 9007199254740992::float8)"),
        ]
    ),
    *by_id("_OUTPUT_.id < 3", 1, 3),
    *by_id("sum(orders.total) <= 30 AND min(orders.total) > 0", "1, 2", "1, 3", TOTAL),
    *by_id("bool_and(orders.status = 'draft') AND count(*) * 2 > 3", "1, 2", "1, 3", TOTAL),
    *by_id("sum(orders.weight) < 10", "3, 4", "1, 2", TOTAL),
    *by_id(
        "max(orders.total)::numeric / nullif(sum(orders.total), 0) < 70%", "1, 2", "1, 3", TOTAL
    ),
    *by_id("round(avg(orders.total)) = 15", "1, 2", "1, 3", TOTAL),
    *by_id("UNIQUE orders.uid", "1, 3", "1, 2", TOTAL),
    *both(
        "SOURCE orders DIMENSION users u CONSTRAINT u.uid = orders.uid AND bool_and(u.trusted) "
        "ON FAIL KILL",
        TOTAL,
        "1, 2",
        "1, 4",
    ),
    (on_orders("_OUTPUT_.id < 3"), "SELECT status AS id FROM orders", "unknown"),
    (on_orders("_OUTPUT_.id < 3"), "SELECT status FROM orders", "refused"),
    (on_orders("100 / orders.total > 1"), "SELECT id FROM orders", "unknown"),
    (on_orders("1.5 / nullif(orders.total, 0) > 0"), "SELECT id FROM orders", "violated"),
    (on_orders("1.5 / nullif(orders.total, 1) > 0"), "SELECT id FROM orders", "unknown"),
    (on_orders("orders.status::int > 1"), "SELECT id FROM orders", "unknown"),
    (on_orders("orders.total * 100000000 > 1"), "SELECT id FROM orders", "unknown"),
    (on_orders("orders.uid = (SELECT uid FROM users)"), "SELECT id FROM orders", "unknown"),
    ("SOURCE orders CONSTRAINT orders.total < 9 ON FAIL HIDE", "TABLE orders", "applied"),
    ("SOURCE orders CONSTRAINT false ON FAIL MASK (total = 0)", "TABLE orders", "applied"),
]


@pytest.fixture(scope="module")
def shop(postgres):
    with postgres.database(SCHEMA) as db:
        yield db


@pytest.fixture(scope="module")
def proxy(shop):
    env = AUDIT | OBSERVE_ALL
    with Proxy(shop, SMALL, *tokens.FLAGS, env=env, files=tokens.FILES) as running:
        running.audit, running.pgn = AuditTail(running), None
        yield running


def load(proxy, pgn):
    assert pgn == proxy.pgn or "reloaded" in (line := proxy.reload(pgn)), line
    proxy.pgn = pgn
    proxy.audit.take()


def replies(endpoint, sql, setup="", protocols=2):
    """Those of both protocols, each in a transaction that is rolled back."""
    extended = [parse(sql), describe("S"), bind(), describe("P"), execute(), SYNC]
    with Wire.to(endpoint) as wire:
        found = []
        for requests in ([query(sql)], extended)[:protocols]:
            exchange(wire, query(f"BEGIN; {setup}"))
            found += exchange(wire, *requests)
            exchange(wire, query("ROLLBACK"))
    return transcript(found, "ORDER BY" in sql)


@pytest.mark.parametrize(("policy", "sql", "result"), RESULTS)
def test_result(shop, proxy, policy, sql, result):
    load(proxy, f"POLICY p {policy}")
    assert replies(proxy, sql) == replies(shop, sql)
    assert proxy.audit.observed() == [{"p": result}] * 2 * bool(result)


def test_a_policy_that_another_implies_keeps_its_name(proxy):
    load(proxy, f"POLICY a {SMALL}\nPOLICY b {SMALL.replace('100', '1000')}")
    proxy.run("TABLE orders")
    assert proxy.audit.observed() == [{"a": "violated", "b": "passed"}]


def test_each_policy_has_its_own_result(proxy):
    policies = [SMALL, GROUPS, on_orders("1 / orders.total > 0"), on_orders("_OUTPUT_.x > 0")]
    load(proxy, "\n".join(f"POLICY p{at} {policy}" for at, policy in enumerate(policies)))
    assert proxy.run("SELECT count(*) FROM orders") == ["5"]
    assert proxy.audit.observed() == [
        {"p0": "violated", "p1": "passed", "p2": "unknown", "p3": "refused"}
    ]


@pytest.mark.parametrize(
    ("policy", "sql", "result"),
    [
        (SMALL, "SELECT id FROM orders", "unknown"),
        (SMALL, "SELECT total FROM orders", "unknown"),
        (on_orders("orders.status = 'draft'"), "SELECT id FROM orders", "violated"),
        (on_orders("orders.id IN (SELECT uid FROM users)"), "SELECT id FROM orders", "unknown"),
        (POSITIVE, "INSERT INTO refunds VALUES (1, -1)", "unknown"),
        (KEYLESS, "DELETE FROM loose", "violated"),
    ],
)
def test_a_role_with_few_grants(shop, proxy, policy, sql, result):
    load(proxy, f"POLICY p {policy}")
    assert replies(proxy, sql, "SET ROLE reader") == replies(shop, sql, "SET ROLE reader")
    assert proxy.audit.observed() == [{"p": result}] * 2


def test_a_plan_is_not_shared_with_a_role_that_lacks_its_grants(proxy):
    load(proxy, f"POLICY p {SMALL}")
    sql, client = "SELECT id FROM orders WHERE id = 3", proxy.client()
    answers = [client.run(sql), proxy.client("reader").run(sql)]
    client.run("SET ROLE reader")
    assert [*answers, client.run(sql)] == [["3"]] * 3
    assert proxy.audit.observed() == [{"p": "violated"}, {"p": "unknown"}, {"p": "unknown"}]


def test_returning_does_not_put_a_write_under_the_row_security_of_select(db, serve):
    db.run("""CREATE TABLE drop_box (n int); GRANT ALL ON drop_box TO reader;
        ALTER TABLE drop_box ENABLE ROW LEVEL SECURITY;
        CREATE POLICY add ON drop_box FOR INSERT WITH CHECK (true)""")
    proxy = serve(
        "POLICY p OBSERVE SINK drop_box CONSTRAINT drop_box.n > 0 ON FAIL KILL", env=AUDIT
    )
    for user in ("reader", "agent"):
        assert proxy.client(user).send("INSERT INTO drop_box VALUES (0)").tag == "INSERT 0 1"
    assert AuditTail(proxy).observed() == [{"p": "unknown"}, {"p": "violated"}]


def test_check_says_what_will_be_unknown(proxy):
    risky = on_orders("1 / orders.total > 0")
    load(proxy, f"POLICY risky {risky}\nPOLICY small {SMALL}\nPOLICY loose {KEYLESS}")
    checked = proxy.command("check")
    said = [line for line in (checked.stdout + checked.stderr).splitlines() if "unknown" in line]
    assert checked.returncode == 0 and len(said) == 2, said
    assert '"risky"' in said[0] and "the operator /" in said[0]
    assert '"small"' in said[1] and '"reader"' in said[1] and "column total" in said[1]


def test_check_says_that_default_deny_is_not_observed(proxy):
    load(proxy, f"POLICY a {SMALL}")
    assert "neither enforced nor reported" not in proxy.command("check").stdout
    assert "neither enforced nor reported" in proxy.command("check", "--ungoverned=refuse").stdout


def test_explain_says_which_policies_are_evaluated(proxy):
    load(proxy, f"POLICY a {SMALL}\nPOLICY b {on_orders('1 / orders.total > 0')}")
    assert "observed: a (evaluated)\nobserved: b (unknown)\n" in (
        proxy.command("explain", "TABLE orders").stdout
    )
    explained = json.loads(proxy.command("explain", "--json", "DROP TABLE orders").stdout)
    assert explained["observed"] == [{"name": name, "result": "refused"} for name in "ab"]


@pytest.mark.parametrize(
    ("constraint", "claim", "result"),
    [
        ("orders.uid = pgweir.claim('c')", 1, "passed"),
        ("orders.uid = pgweir.claim('c')", 2, "violated"),
        ("orders.uid = pgweir.claim('c')", "one", "unknown"),
        ("orders.uid = pgweir.claim('c')::int", 2**40, "unknown"),
        ("orders.uid = pgweir.claim('other')", 1, "violated"),
        ("orders.uid = ANY (pgweir.claim('c'))", [1, 2], "passed"),
        ("orders.status = pgweir.claim('c')", "draft", "passed"),
        ("orders.status = ANY (pgweir.claim('c'))", ["a b", 'c"'], "violated"),
        ("orders.status = ANY (pgweir.claim('c'))", "draft", "unknown"),
    ],
)
def test_claims(proxy, constraint, claim, result):
    load(proxy, f"POLICY p {on_orders(constraint)}")
    client = proxy.client()
    client.run(f"SET pgweir.token = '{tokens.sign({'c': claim})}'")
    assert client.run("SELECT id FROM orders WHERE id = 1") == ["1"]
    assert client.run("SELECT id FROM orders WHERE id = $1", [1]) == ["1"]
    assert proxy.audit.observed() == [{"p": result}] * 2


ENFORCED = {
    "remove": "SOURCE orders CONSTRAINT bool_and(orders.id <> 2) ON FAIL REMOVE",
    "kill": "SOURCE orders CONSTRAINT max(orders.id) < 5 ON FAIL KILL",
    "hide": "SOURCE orders CONSTRAINT orders.id <> 2 ON FAIL HIDE",
    "mask": "SOURCE orders CONSTRAINT orders.id <> 3 ON FAIL MASK (weight = 0)",
    "cap": FEW,
    "page": PAGE,
    "udf": "SOURCE orders CONSTRAINT max(orders.id) <> 2 ON FAIL UDF same",
    "other": KEYLESS,
}


@pytest.mark.parametrize("enforced", ENFORCED.values(), ids=ENFORCED)
def test_beside_an_enforced_policy(shop, serve, enforced):
    alone = serve(f"POLICY e {enforced}", backend=shop)
    beside = serve(f"POLICY e {enforced}\nPOLICY p OBSERVE {SMALL}", backend=shop, env=AUDIT)
    audit = AuditTail(beside)
    for statement in (
        "SELECT id, weight FROM orders WHERE id IN (2, {}) ORDER BY id LIMIT 2",
        "SELECT status, count(*) FROM orders JOIN users USING (uid) WHERE id = {} GROUP BY 1",
        "UPDATE orders SET total = 1000 - total WHERE id IN (2, {})",
        "DELETE FROM orders WHERE id IN (2, {}) RETURNING id",
        "INSERT INTO refunds SELECT id, total FROM orders WHERE id IN (2, {})",
    ):
        for sql, result in ((statement.format(1), "passed"), (statement.format(3), "violated")):
            assert replies(beside, sql) == replies(alone, sql), sql
            assert audit.observed() == [{"p": result}] * 2, sql


@pytest.mark.parametrize(
    ("enforced", "total"),
    [
        ("SOURCE orders CONSTRAINT false ON FAIL MASK (total = 0)", "0"),
        ("SOURCE orders GROUP BY status TOTALS total CONSTRAINT true ON FAIL HIDE", "380"),
    ],
)
def test_what_is_enforced_does_not_make_a_violation_pass(shop, serve, enforced, total):
    proxy = serve(f"{enforced}\nPOLICY p OBSERVE {SMALL}", backend=shop, env=AUDIT)
    assert proxy.run("SELECT sum(total) FROM orders") == [total]
    assert AuditTail(proxy).observed() == [{"p": "unknown"}]


def test_history_and_ask(shop, serve):
    quiet = "SINK refunds CONSTRAINT NOT pgweir.has_read('orders', '1 day') ON FAIL KILL"
    asks = "SINK refunds CONSTRAINT refunds.amount < 5 ON FAIL ASK"
    proxy = serve(f"POLICY p OBSERVE {quiet}\nPOLICY q OBSERVE {asks}", backend=shop, env=AUDIT)
    write = "INSERT INTO refunds VALUES (1, 9)"
    for sql in (write, "TABLE orders", write):
        assert replies(proxy, sql) == replies(shop, sql)
    assert (
        AuditTail(proxy).observed()
        == [{"p": "passed", "q": "violated"}] * 2 + [{"p": "violated", "q": "violated"}] * 2
    )


def test_nothing_runs_twice(db, serve):
    db.run(SCHEMA + "CREATE SEQUENCE tickets")
    proxy = serve(f"POLICY a {POSITIVE}\nPOLICY b {GROUNDED}", env=AUDIT | OBSERVE_ALL)
    proxy.run("INSERT INTO refunds (amount) SELECT nextval('tickets') FROM orders")
    assert db.run("SELECT nextval('tickets'), nextval('refunds_id_seq')") == ["6|6"]
    assert AuditTail(proxy).observed() == [{"a": "passed", "b": "violated"}]


@pytest.mark.parametrize(
    "change",
    [
        "ALTER TABLE orders ADD note text",
        "ALTER TABLE orders DROP total CASCADE",
        "ALTER TABLE orders RENAME total TO sum",
        "DO $$ BEGIN ALTER TABLE orders DROP total CASCADE; END $$",
        "CREATE TEMP TABLE orders AS SELECT 1 AS id",
        "DO $$ BEGIN CREATE TEMP TABLE orders AS SELECT 1 AS id; END $$",
        "DO $$ BEGIN SET LOCAL ROLE reader; END $$",
        "SELECT set_config('role', 'reader', true)",
        "REVOKE SELECT ON loose FROM reader; GRANT SELECT (id) ON loose TO reader; SET ROLE reader",
    ],
)
def test_the_client_changes_what_a_policy_reads(shop, proxy, change):
    load(proxy, f"POLICY p {SMALL}\nPOLICY q {KEYLESS}")
    for sql in ("SELECT DISTINCT * FROM orders", "SELECT id FROM orders", "SELECT id FROM loose"):
        for setup, sent in ((f"{sql}; {change}", sql), ("", f"{change}; {sql}")):
            wanted, got = replies(shop, sent, setup, 1), replies(proxy, sent, setup, 1)
            assert [r for r in got if r[0] != "T"] == [r for r in wanted if r[0] != "T"], sent


@pytest.mark.parametrize(
    "revoke", ["REVOKE SELECT (n) ON t FROM auditors", "REVOKE auditors FROM reader"]
)
def test_a_committed_revoke_is_followed(db, serve, revoke):
    db.run("""CREATE TABLE t (id int, n int); INSERT INTO t VALUES (1, 1);
        GRANT SELECT (id) ON t TO reader; CREATE ROLE auditors ROLE reader;
        GRANT SELECT (n) ON t TO auditors""")
    try:
        proxy = serve("POLICY p OBSERVE SOURCE t CONSTRAINT t.n > 1 ON FAIL KILL", env=AUDIT)
        reader = proxy.client("reader")
        assert reader.run("SELECT id FROM t") == ["1"]
        proxy.run(revoke)
        assert reader.run("SELECT id FROM t") == ["1"]
    finally:
        db.run("DROP OWNED BY auditors; DROP ROLE auditors")
    results = [observed["p"] for observed in AuditTail(proxy).observed()]
    assert results == ["violated", "refused", "unknown"]
