"""Two sets of rows that differ only in what the policies withhold.

To test another way of withholding, add its table to SCHEMA, its policy to POLICIES, its two sets of
rows to SECRETS, and its name to SOURCES. A source has the columns of `deals`.
"""

# By kind of value. The statements pick columns and constants by these kinds.
COLUMNS = {
    "int": ["id", "price", "small", "qty"],
    "big": ["serial_no"],
    "numeric": ["worth"],
    "float": ["score"],
    "text": ["title", "code", "posix", "plain_c", "folded"],
    "date": ["day"],
    "time": ["sent"],
    "enum": ["mood"],
    "array": ["tags"],
    "json": ["doc"],
}
HIDING = ["deals", "notes", "parts"]
# The rows of team 3 have masks. `mixed` hides those of team 2 as well.
TABLES = [*HIDING, "staff", "mixed"]
SOURCES = [*TABLES, "deal_view"]

SCHEMA = """
CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE mood AS ENUM ('calm', 'keen', 'grim');
CREATE TABLE deals (id int, team int, price int, small int2, qty positive, serial_no int8,
  worth numeric, score float8, title text, code varchar(12), posix text COLLATE "POSIX",
  plain_c text COLLATE "C", folded text COLLATE any_case, day date, sent timestamptz, mood mood,
  tags int[], doc jsonb);
CREATE TABLE notes (LIKE deals);
CREATE TABLE staff (LIKE deals);
CREATE TABLE mixed (LIKE deals);
CREATE TABLE parts (LIKE deals) PARTITION BY RANGE (id);
CREATE TABLE low_parts PARTITION OF parts FOR VALUES FROM (MINVALUE) TO (5);
CREATE TABLE high_parts PARTITION OF parts DEFAULT;
CREATE INDEX ON deals (id); CREATE INDEX ON deals (title); CREATE INDEX ON deals (serial_no);
CREATE INDEX ON deals (worth); CREATE INDEX ON notes (id); CREATE INDEX ON notes (sent);
CREATE INDEX ON parts (price); CREATE INDEX ON staff (id); CREATE INDEX ON staff (title);
CREATE INDEX ON staff (worth); CREATE INDEX ON mixed (id); CREATE INDEX ON mixed (price);
CREATE VIEW deal_view AS SELECT * FROM deals WHERE id > 0;
CREATE TABLE members (login text, team int);
INSERT INTO members VALUES ('agent', 1), ('reader', 1), ('auditor', 2);
CREATE TABLE others (k int PRIMARY KEY, n int, word text);
INSERT INTO others VALUES (1, 1, 'lease'), (2, 2, 'loan'), (7, 0, 'merger'), (8, 900, '5');
CREATE TABLE ledger (amount int);
CREATE TABLE scratch (amount int);
CREATE VIEW even AS SELECT * FROM others WHERE k = n;
CREATE VIEW failing AS SELECT 1 / (pg_backend_pid() * 0) AS fails;
CREATE VIEW restless AS SELECT 1 AS one WHERE 1 / (random() * 0)::int = 1;
GRANT ALL ON ALL TABLES IN SCHEMA public TO reader;
"""

# The mask of `small` would fail on a hidden row.
MASKS = """price = 5, small = 3 / (team - 2), qty = 5, serial_no = id, worth = NULL, score = 1,
  title = '1', code = id, posix = '1', plain_c = team, folded = NULL, day = NULL,
  mood = 'calm', tags = '{1}', doc = '1'"""

# By login. Under the other login's policy on `parts`, each would see the hidden rows of team 2.
CLAIMS = {
    "agent": {"team": 1, "most": 1000, "agents": 1, "others": 2},
    "reader": {"team": 1, "most": 1000, "agents": 2, "others": 1},
}
POLICIES = f"""
POLICY masked_staff SOURCE staff DIMENSION members m
  CONSTRAINT m.login = CURRENT_USER AND m.team = staff.team ON FAIL MASK ({MASKS});
POLICY masked_mixed SOURCE mixed CONSTRAINT mixed.team = pgweir.claim('team') ON FAIL MASK ({MASKS});
POLICY hidden_mixed SOURCE mixed CONSTRAINT abs(abs(abs(mixed.team))) <> 2 ON FAIL HIDE;
POLICY own_deals SOURCE deals DIMENSION members m
  CONSTRAINT m.login = CURRENT_USER AND m.team = deals.team ON FAIL HIDE;
POLICY own_notes SOURCE notes
  CONSTRAINT notes.team IN (SELECT team FROM members WHERE login = CURRENT_USER) ON FAIL HIDE;
POLICY agents_parts TO agent SOURCE parts
  CONSTRAINT abs(abs(abs(abs(parts.team)))) = pgweir.claim('agents') ON FAIL HIDE;
POLICY others_parts TO ALL EXCEPT agent SOURCE parts
  CONSTRAINT abs(abs(abs(abs(parts.team)))) = pgweir.claim('others') ON FAIL HIDE;
POLICY few_notes SINK notes FOR UPDATE, DELETE CONSTRAINT count(*) OVER () <= 2 ON FAIL KILL;
POLICY small_entries SINK ledger CONSTRAINT ledger.amount < 1000 ON FAIL REMOVE;
POLICY modest_notes SINK notes CONSTRAINT notes.price < pgweir.claim('most') ON FAIL REMOVE;
"""


def _row(key, team, price, serial_no, worth, score, word, day, mood, tags, doc):
    words = ", ".join([f"'{word}'"] * 5)
    return (
        f"({key}, {team}, {price}, {price}, {price}, {serial_no}, {worth}, {score}, {words},"
        f" '{day}', '2024-01-0{key % 9 + 1}', '{mood}', '{tags}', '{doc}')"
    )


def _tame(key, team):
    """A row on which few expressions fail."""
    return _row(key, team, key + 10, key, key, key, key, "2024-01-01", "calm", "{1}", key)


def _wild(key, team=2):
    """A row on which many do."""
    return _row(key, team, 900, 9 * 10**18, "1e400", "1e308", "merger", "400000-01-01", "grim", "{{1},{2}}", "[]")  # fmt: skip


def _fill(hidden, masked):
    withheld = dict.fromkeys(HIDING, hidden) | {"staff": masked, "mixed": masked + hidden}
    sql = ""
    for table, (first, *rest) in withheld.items():
        rows = ", ".join([first, _tame(1, 1), *rest, _tame(2, 1), _tame(3, 1)])
        sql += f"DELETE FROM {table}; INSERT INTO {table} VALUES {rows};"
    return sql


# The SQL that gives a database the rows of each world.
SECRETS = [
    _fill([_wild(key) for key in (1, 7, 7, 8)], [_wild(key, 3) for key in (7, 8)]),
    _fill([_tame(key, 2) for key in (4, 21, 22, 23)], [_tame(key, 3) for key in (7, 8)]),
]

# For lookups.py: the tables with a unique key, and rows that fit it. No lookup of a
# partitioned table is kept, so here `parts` is a plain one.
KEYED_SCHEMA = (
    SCHEMA
    + "DROP TABLE parts; CREATE TABLE parts (LIKE deals); GRANT ALL ON parts TO reader;"
    + "".join(f"CREATE UNIQUE INDEX ON {table} (id);" for table in TABLES)
)
KEYED_SECRETS = [
    _fill([_wild(key) for key in (4, 5)], [_wild(7, 3)]),
    _fill([_tame(key, 2) for key in (4, 21)], [_tame(7, 3)]),
]
