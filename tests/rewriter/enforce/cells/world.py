"""Receipts under a policy with cells, and the same data as a plain query should see it."""

from pathlib import Path

KEYS = "cat, date_trunc('month', day)::date AS day, shop"
NARROW = "cost, tip"
WIDE = "cost, tip, small, big, exact, real, double, cash, span"
# The cells Gift and (Travel, February) fail. Fuel has no tips, and one cell has a NULL for a key.
ROWS = [
    (1, "steak", "Meal", "01-05", 1, 120, 10), (2, "salad", "Meal", "01-20", 1, 20, None),
    (2, "cake", "Meal", "01-21", 1, None, 4), (3, "sushi", "Meal", "02-02", 2, 60, 5),
    (1, "soup", "Meal", "02-09", 2, 10, 1), (1, "flight", "Travel", "01-07", 2, 400, None),
    (2, "hotel", "Travel", "01-08", 2, 250, 20), (2, "taxi", "Travel", "02-11", 1, 33, 3),
    (3, "hush-hush", "Gift", "01-30", 1, 900, None), (4, "gum", None, "01-02", None, 1, 0),
    (5, "pen", None, "01-03", None, 3, 0), (4, "diesel", "Fuel", "03-03", 1, 50, None),
    (5, "petrol", "Fuel", "03-04", 1, 45, None),
]  # fmt: skip
FAILING = ("taxi", "hush-hush")
WIDEN = """ALTER TABLE receipts ADD small int2, ADD big int8, ADD exact numeric(8, 2), ADD real float4,
  ADD double float8, ADD cash money, ADD span interval;
UPDATE receipts SET small = tip, big = cost * 10000000000, exact = cost / 8.0, real = cost / 4.0,
  double = tip / 8.0, cash = cost / 4.0, span = tip * interval '1 minute'"""
VIEWS = [
    "CREATE VIEW meals AS SELECT * FROM receipts WHERE cat = 'Meal'",
    "CREATE VIEW guarded WITH (security_barrier) AS SELECT * FROM receipts WHERE cat <> 'Fuel'",
    "CREATE VIEW claims AS SELECT cat, cost * share AS part, CASE WHEN shop = 1 THEN tip ELSE 0.5 END"
    " AS extra FROM receipts JOIN cats USING (cat)",
    "CREATE VIEW summary AS SELECT cat, sum(cost), count(*) FROM receipts GROUP BY cat",
]


def policy(totals):
    return (
        f"POLICY cells SOURCE receipts GROUP BY {KEYS} TOTALS {totals}"
        " CONSTRAINT count(DISTINCT receipts.uid) >= 2 ON FAIL HIDE"
    )


def tables(plain):
    """The statements that make the tables. If `plain`, only passing cells are there, by their keys."""
    rows = [
        (number, uid, item, cat, f"2024-{day[:3]}01" if plain else f"2024-{day}", *rest)
        for number, (uid, item, cat, day, *rest) in enumerate(ROWS)
        if not (plain and item in FAILING)
    ]
    return [
        "CREATE TABLE receipts (id int PRIMARY KEY, uid int, item text, cat text, day date,"
        " shop int, cost int, tip int)",
        f"INSERT INTO receipts VALUES {', '.join(map(str, rows)).replace('None', 'NULL')}",
        "CREATE TABLE cats (cat text PRIMARY KEY, share numeric(3, 2), rate int)",
        "INSERT INTO cats VALUES ('Meal', 0.5, 2), ('Travel', 1, NULL), ('Gift', 0, 5)",
        "CREATE TABLE report (cat text, total bigint)",
    ]


def statements(name, until=None):
    text = (Path(__file__).parent / name).read_text()
    lines = (text.partition(until)[0] if until else text).splitlines()
    return [line for line in lines if not line.startswith("--")]
