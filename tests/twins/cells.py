"""Two databases that share no row, and agree only on the passing cells, give the same replies."""

import itertools
import random

from harness.proxy import Proxy
from rewriter.enforce.cells import world

# By cell: its keys, and each world's rows as (uid, day of the month, cost, tip).
PASSING = {
    ("Meal", 1, 1): [[(1, 5, 120, 10), (2, 20, 20, None), (2, 21, None, 4)],
                     [(7, 1, None, None), (8, 2, 2000000000, 7), (9, 31, -1999999860, 7)]],
    ("Meal", 2, 2): [[(3, 2, 60, 5), (1, 9, 10, 1)], [(6, 28, 0, 6), (7, 1, 70, 0)]],
    ("Travel", 1, 2): [[(1, 7, 400, None), (2, 8, 250, 20)], [(8, 3, 1, 20), (9, 4, 649, None)]],
    (None, 1, None): [[(4, 2, 1, 0), (5, 3, 3, 0)], [(6, 9, 900, -5), (8, 9, -896, 5)]],
    ("Fuel", 3, 1): [[(4, 3, 50, None), (5, 4, 45, None)], [(7, 8, 94, None), (9, 8, 1, None)]],
}  # fmt: skip
FAILING = [
    [("Gift", 1, 1, 3, 30, 900, None), ("Travel", 2, 1, 2, 11, 33, 3)],
    [("Meal", 3, 0, 6, day, 2000000000, 0) for day in range(1, 29)]
    + [(f"Zoo {n}", 4, n, 7, 1, 0, 0) for n in range(40)],
]
# Each fails on a row of a failing cell, in one world only.
CONDITIONS = [
    "1 / (ascii(cat) - 71) < 9", "1 / shop > 0", "sqrt(3 - extract(month FROM day)) >= 0",
    "cat LIKE 'Zoo%\\'", "(SELECT share FROM cats WHERE r.cat = 'Gift') IS NULL",
    "shop = 1", "cat > 'G' AND (shop * 1000000000) IS NOT NULL", "day < '2024-01-10'", "true",
]  # fmt: skip
# Each would fail on, or tell of, a single row of a passing cell.
VALUES = [
    "sum(cost * 1000)", "sum(cost * 1000000000 * 1000000000)", "count(cost * 2)", "avg(tip * 3)",
    "sum(cost * 1e300::float8)", "sum(tip * 1e4::int2)", "sum(CASE WHEN shop = 1 THEN tip ELSE 1 END)",
    "string_agg(cat, ',' ORDER BY cat)", "count(*)", "sum(cost * (1 / shop))",
]  # fmt: skip
SHAPES = [
    "SELECT {value} FROM receipts r WHERE {condition}",
    "SELECT cat, day, {value} FROM receipts r GROUP BY cat, day, shop HAVING {condition}",
    "SELECT {value} FROM (SELECT * FROM receipts) r LEFT JOIN report ON total = shop WHERE {condition}",
    "SELECT {value} FROM (SELECT 1) one LEFT JOIN receipts r ON {condition}",
    "SELECT {value} FROM receipts r JOIN cats c USING (cat) WHERE c.rate > 1 AND {condition}",
    "SELECT cat, day FROM receipts r WHERE {condition} LIMIT 4",
    "WITH r AS (TABLE receipts UNION ALL TABLE meals) SELECT {value} FROM r WHERE {condition}",
]


def schema(side):
    rows = [(*keys, *row) for keys, sides in PASSING.items() for row in sides[side]]
    rows += FAILING[side]
    random.Random(side).shuffle(rows)
    values = [
        (100 * side + at, uid, f"{side}.{at}", cat, f"2024-{month}-{day}", shop, cost, tip)
        for at, (cat, month, shop, uid, day, cost, tip) in enumerate(rows)
    ]
    statements = world.tables(plain=False)
    statements[1] = f"INSERT INTO receipts VALUES {str(values)[1:-1].replace('None', 'NULL')}"
    return ";".join([*statements, *world.VIEWS, "CREATE INDEX ON receipts (cat)"])


def statements():
    lines = [line for name in ("allowed.sql", "refused.sql") for line in world.statements(name)]
    lines += [
        shape.format(value=value, condition=condition)
        for shape, value, condition in itertools.product(SHAPES, VALUES, CONDITIONS)
    ]
    return list(dict.fromkeys(lines))


def attempt(client, sql):
    """The planner's estimates count hidden rows, and may change the order of unordered ones."""
    client.run("BEGIN")
    reply = client.send(sql)
    client.run("ROLLBACK")
    reply.rows.sort()
    return reply


def check(server, user, outcomes, most=None):
    """Yields a description of each difference, and counts each statement in `outcomes`."""
    grant = "; GRANT ALL ON ALL TABLES IN SCHEMA public TO reader"
    with (
        server.database(schema(0) + grant) as first,
        server.database(schema(1) + grant) as second,
        Proxy(first, world.policy(world.NARROW)) as left,
        Proxy(second, world.policy(world.NARROW)) as right,
    ):
        clients = [left.client(user), right.client(user)]
        for sql in statements()[:most]:
            one, other = (attempt(client, sql) for client in clients)
            if one == other:
                outcomes["failed alike" if one.error else "answered"] += 1
            else:
                outcomes["different"] += 1
                yield f"{sql}\n    {one}\n    {other}"
