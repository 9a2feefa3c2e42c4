"""Policy and CSV files as people save them, folders of them, and a schema that changes."""

import codecs
from urllib.parse import quote

import pytest

from harness.postgres import Postgres
from harness.proxy import pgweir
from harness.system import ROOT, wait_for

SCHEMA = (ROOT / "conf/schema.sql").read_text()
TEMPLATE = """\
-- Café rules
POLICY {name}
SOURCE receipts r
CONSTRAINT r.cat <> {{cat}} OR r.cost < {{cap}}
ON FAIL KILL
DESCRIPTION a cap for each category
INSTANCES FROM '{name}.csv'
"""
CSV = "cat,cap\nMeal,100\nTravel,300\n"
SAVED = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16be_unmarked": lambda text: text.encode("utf-16-be"),
    "no_last_newline": lambda text: text.rstrip().encode(),
    "blank_lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "tabs": lambda text: text.replace(",", "\t").replace("ON ", "ON\t").encode(),
}
TABLES = {
    "semicolons": "cat;cap\nMeal;100\n;\nTravel;300\n",
    "remarks": "Note,cat,cap,Remarks\n,Meal,100\nN/A,Travel,300,\u201cok\u201d\n",
    "declared": "sep=;\nCAP;Cat;;\n100;Meal;;\n300;Travel;;\n",
    "quoted": '"{cat}", "{cap}"\n"Meal" , "100"\n\'Travel\',300.0\n"a,""b""\n\'c",1\n',
}


@pytest.mark.parametrize("form", [*SAVED, *TABLES])
def test_a_file_loads_like_a_clean_one(db, serve, tmp_path, form):
    db.run(SCHEMA)
    save = SAVED.get(form, str.encode)
    (tmp_path / "p.pgn").write_bytes(save(TEMPLATE.format(name=form)))
    (tmp_path / f"{form}.csv").write_bytes(save(TABLES.get(form, CSV)))
    client = serve(tmp_path).client()
    replies = {n: client.send(f"SELECT id FROM receipts WHERE id = {n}") for n in range(1, 7)}
    assert [n for n, reply in replies.items() if reply.error == "stopped"] == [1, 4]
    assert "a cap for each category\n" in replies[1].message


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "no instances"),
        (b"cat,cap\n\n", "no instances"),
        (b"cat,cap\nMeal,1\nTravel\n", "p.csv:3:1: this row has fewer values"),
        (b"cat,cap\nMeal,1,000\n", "p.csv:2:1: this row has more values"),
        (b"cat,cap\n,1\n", "p.csv:2:1: this cell is empty"),
        (b"cat;cap\nMeal;1\nTravel;0,5\n", "p.csv:3:8: invalid input"),
        (b"cat,cap\nMeal,1 OR true\n", "p.csv:2:6: invalid input"),
        (b"cat,cap\nMeal,1 --\n", "p.csv:2:6: invalid input"),
        (b"cat,cpa\nMeal,1\n", "no column for {cap}"),
        (b"cat,cap,who\nMeal,1,ann\n", "p.csv:1:9: the template has no hole {who}"),
        (b'cat,cap\n"Meal,1\n', "p.csv:2:1: this quote is never closed"),
        (b"cat,cap\nCaf\xe9,1\n", "p.csv:2: byte 0xe9 is not UTF-8"),
    ],
)
def test_a_bad_csv_file_is_rejected_with_its_cause(db, tmp_path, content, says):
    db.run(SCHEMA)
    (tmp_path / "p.pgn").write_text(TEMPLATE.format(name="p"))
    (tmp_path / "p.csv").write_bytes(content)
    done = pgweir("check", "--backend", db.url(), "--policy", tmp_path)
    assert done.returncode != 0
    assert says in done.stderr


def test_a_cell_is_a_name_only_where_no_value_belongs(db, serve):
    db.run(SCHEMA + "UPDATE receipts SET cat = 'item' WHERE id = 2")
    proxy = serve(
        "SOURCE {t} r CONSTRAINT {f}({c}) {op} {k} AND r.cat <> {v} ON FAIL REMOVE "
        "INSTANCES FROM 'i.csv'",
        files={"i.csv": "t,f,c,op,k,v\nReceipts,MAX,r.cost,<,500,item\nreceipts,min,id,!=,1,007\n"},
    )
    assert proxy.run("SELECT id FROM receipts ORDER BY id") == ["3", "4", "5"]


def test_digits_in_a_cell_are_text_beside_text(db, serve):
    db.run("CREATE TABLE t AS SELECT unnest('{90210,007,7,+44,44,1.50,1.5,-3,x}'::text[]) AS code")
    proxy = serve(
        "SOURCE t CONSTRAINT code <> {c} ON FAIL REMOVE INSTANCES FROM 'i.csv'",
        files={"i.csv": "c\n-3\n90210\n007\n+44\n1.50\nx\n"},
    )
    assert sorted(proxy.run("SELECT code FROM t")) == ["1.5", "44", "7"]


def test_a_folder_is_searched_in_order(db, serve, tmp_path):
    db.run(SCHEMA)
    for name in ["b.PGN", "a/deep.pgn", ".hidden.pgn", "old.pgn.bak", "notepad.pgn.txt"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("\nSOURCE receipts CONSTRAINT true ON FAIL KILL")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    proxy = serve(tmp_path, "--policy", tmp_path / "a")
    listed = [row.split("|")[0] for row in proxy.run("SHOW pgweir.policies")]
    assert listed == ["deep.pgn:2", "b.PGN:2"]
    assert "notepad.pgn.txt: not loaded" in proxy.log


@pytest.mark.parametrize("content", [None, "-- nothing yet\n"])
def test_no_policy_is_an_error(db, tmp_path, content):
    if content:
        (tmp_path / "p.pgn").write_text(content)
    done = pgweir("check", "--backend", db.url(), "--policy", tmp_path)
    assert done.returncode != 0
    assert "holds no policy" in done.stderr


def test_a_policy_follows_the_schema(db, serve):
    db.run(SCHEMA + "CREATE SCHEMA postgres")
    policy = "SOURCE receipts DIMENSION people p CONSTRAINT p.uid = receipts.uid AND cost < 100"
    proxy = serve(f"{policy} ON FAIL REMOVE", "--catalog-interval", "20ms")

    def after(change, sql, outcome):
        db.run(change)
        wait_for(lambda: ((r := proxy.send(sql)).error or sorted(r.rows)) == outcome, sql, 10)

    ids = "SELECT id FROM public.receipts"
    after("ALTER TABLE receipts RENAME cost TO price", ids, "refused")
    assert proxy.send("DELETE FROM people").error == "refused"
    assert proxy.run("SELECT count(*) FROM expenses") == ["0"]
    after("ALTER TABLE receipts RENAME price TO cost", ids, ["2", "3"])
    after("ALTER TABLE receipts RENAME TO kept", "SELECT id FROM kept", "refused")
    # The second table is earlier on the search path, but the policy stays with its own schema.
    after(
        "CREATE TABLE public.receipts AS TABLE kept; CREATE TABLE postgres.receipts (LIKE kept)",
        ids,
        ["2", "3"],
    )
    after("DROP TABLE people", ids, "refused")
    assert proxy.send("CREATE TABLE public.people (uid int)").error == "refused"


def test_a_lock_on_a_governed_table_holds_up_no_other(db, serve):
    db.run(SCHEMA)
    proxy = serve("SOURCE receipts CONSTRAINT avg(cost) < 100 ON FAIL REMOVE")
    administrator = db.client()
    administrator.run("BEGIN; LOCK receipts")
    db.run("CREATE TABLE later AS SELECT 1 AS n")
    assert proxy.run("SELECT n FROM later") == ["1"]
    administrator.run("COMMIT")
    assert proxy.run("SELECT id FROM receipts JOIN later ON id = n + 1") == ["2"]


# ---- Characters and quotes in policies

FIRST = "SOURCE receipts CONSTRAINT cost < 500 ON FAIL REMOVE"
SECOND = "SOURCE receipts CONSTRAINT cost > 50 ON FAIL REMOVE"


def check(db, folder, policy, csv=""):
    (folder / "p.pgn").write_text(policy)
    (folder / "p.csv").write_text(csv)
    return pgweir("check", "--backend", db.url(), "--policy", folder)


def test_a_policy_that_is_not_what_it_looks_like_is_rejected(db, tmp_path):
    db.run(SCHEMA)
    text = "SOURCE receipts CONSTRAINT cat <> {} ON FAIL REMOVE".format
    cases = [
        (f"{FIRST}\nDESCRIPTION 'cheap\n{SECOND}\nDESCRIPTION the users'", "2:13: this quote is"),
        (f"{FIRST}\nDESCRIPTION 'cheap\n{SECOND.lower()} -- users'", "2:13: this quote is"),
        (f"{FIRST}\nDESCRIPTION 'cheap\n" + text("'Meal'"), "2:13: this quote is"),
        *((f"{text(q + 'a')}\n{text('b' + q)}", "1:35: this quote is") for q in ("'", '"', "$$")),
        *(
            (f"{FIRST}\n{start}{end}{SECOND}", f"2:{len(start) + 1}: U+{ord(end):04X}")
            for start in ("-- next", "DESCRIPTION cheap")
            for end in "\u2028\u2029\x85\v\f"
        ),
        (f"/* \u202e */ {FIRST}", "1:4: U+202E"),
        (text("'Me\u200bal'"), "1:35: this string holds U+200B"),
        (text("\u2018Meal\u2019"), "1:35: U+2018 (a curly quote)"),
        (FIRST.replace("receipts", "receipts\u200br"), "1:16: U+200B"),
    ]
    for policy, says in cases:
        done = check(db, tmp_path, policy)
        assert (done.returncode, f"p.pgn:{says}" in done.stderr) == (1, True), (policy, done.stderr)


def test_harmless_characters_and_prose_leave_policies_as_they_are(db, serve):
    db.run(SCHEMA)
    proxy = serve(
        f"-- \u05d0\u200f\u2028\n\u200b{FIRST}\u2028DESCRIPTION\xa0'The\nsource has a constraint'\n"
        + SECOND.replace(" ", "\u202f\u2060")
        + "\n\x1a"
    )
    assert proxy.run("SELECT id FROM receipts ORDER BY id") == ["1", "3", "4", "5"]


# ---- Cells

ITEMS = """CREATE TABLE t (code text, n int, x numeric, day date);
INSERT INTO t VALUES ('1001', 1, 1, '2024-01-06'), ('Café', 2, 1.2, '2024-06-01'),
    ('1001.0', 1500, 2, '2024-12-31'), ('a;b', 2000, 1500, '2025-01-01')"""


def template(constraint):
    return f"SOURCE t CONSTRAINT {constraint} ON FAIL REMOVE INSTANCES FROM 'p.csv'"


def test_an_ambiguous_cell_is_rejected_with_its_line(db, tmp_path):
    db.run(ITEMS)
    code, both = "code <> {a}", "code <> {a} OR n < {b}"
    cases = [
        ("x < {a}", "a\n5\nNaN", "3:1: 'NaN' stands for a missing value"),
        (code, "a\nx\nnan", "3:1: 'nan' stands for a missing value"),
        (code, "a\nx\n#N/A", "3:1: #N/A is a spreadsheet's mark"),
        (code, 'a\n="007"', '2:1: ="007" is a spreadsheet'),
        (code, "a\n7\n1001.0", "3:1: 1001.0 is compared with text"),
        ("code NOT IN ('x', {a})", "a\n1.2E+11", "2:1: 1.2E+11 is compared with text"),
        ("n > {a}", "a\n900\n1.234", "3:1: 1.234 may have a decimal point or a thousands"),
        ("x BETWEEN {a} AND 9", "a\n2\n-1.500", "3:1: -1.500 may have"),
        ("day > {a}", "a\n01.06.2024", "2:1: '01.06.2024' may have the day or the month first"),
        ("day > {a}::date", "a\n1/6/24", "2:1: '1/6/24' may have the day"),
        (code, "a\nNew\xa0York", "2:1: this cell holds U+00A0"),
        (code, "a\nMe\u200bal", "2:1: this cell holds U+200B"),
        (code, "a\nx\u2028y", "2:1: this cell holds U+2028"),
        (code, "a\n\u201cMeal\u201d", "2:1: this cell holds U+201C"),
        (code, "a\nMeal;", '2:1: this row ends with a stray ";"'),
        (both, "a,b\nMeal;100", '2:1: this row has ";" where the header has ","'),
        (both, "a,b\nMeal;1,5", '2:1: this row has ";" where the header has ","'),
        (both, "a;b\nMeal,100", '2:1: this row has "," where the header has ";"'),
        (both, 'a,b\n"x,1\n"y",2', "2:1: this quote is not closed on its line"),
    ]
    for constraint, csv, says in cases:
        done = check(db, tmp_path, template(constraint), csv)
        assert (done.returncode, f"p.csv:{says}" in done.stderr) == (1, True), (csv, done.stderr)


@pytest.mark.parametrize(
    ("constraint", "csv", "kept"),
    [
        ("code <> {a}", 'a\n\u200b1001\u202f\n"Cafe\u0301\xa0"', "1500 2000"),
        ("code <> {a}", "a\n'1001.0'\n01.06.2024\n1.500\nNan\n'NaN'", "1 2 2000"),
        ("code <> {a} OR n < {b}", "a,b\na;b,5;\n1001,1;", "2 1500"),
        ("n > {b} OR code <> {a}", "b,a;\n5,Café;", "1 1500 2000"),
        ("n < {a}", "a\n1001.0", "1 2"),
        ("x < {a}", "a\n1.125", "1"),
        ("x < {a}", "a\n1.500\n2.25", "1 2"),
        ("day <> {a}", "a\n01/06/2024\n12/31/2024", "2 2000"),
    ],
)
def test_a_cell_with_one_reading_has_it(db, serve, constraint, csv, kept):
    db.run(ITEMS)
    proxy = serve(template(constraint), files={"p.csv": csv})
    assert proxy.run("SELECT n FROM t ORDER BY n") == kept.split()


def test_a_doubtful_row_loads_with_a_warning(db, tmp_path):
    db.run(ITEMS)
    done = check(db, tmp_path, template("code <> {a}"), "a\nO\u2019Neil\nNULL\nTotal")
    said = done.stdout + done.stderr
    assert done.returncode == 0
    for warning in ["2:1: this cell holds U+2019", "3:1: NULL is read as", "4:1: this row looks"]:
        assert f"p.csv:{warning}" in said


# ---- Settings and the auth file


def test_a_setting_that_is_not_what_it_looks_like_is_rejected(tmp_path):
    cases = [
        *((f"users = {none}", "users is empty") for none in ("", '""', ",", "; ann")),
        ('users = "ann, bob', "a quote is never closed"),
        ('users = "ann" "bob"', 'users: the item "ann" "bob" has a quote'),
        ("users = ann;bob", "users: the item ann;bob has a semicolon"),
        ('users = ["ann"]', 'users: the item ["ann"] starts with a bracket'),
        ("users = \u201cann\u201d", "U+201C"),
        ("users = a\u200bnn", "U+200B"),
        ("; only\u2028users = ann", "U+2028"),
        ('backend_password = "a #b', "a quote is never closed"),
        (
            "backend = postgres://%2Fnonexistent/d?schema=app",
            'the backend\'s URL has the parameter "schema"',
        ),
    ]
    for line, says in cases:
        backend = "" if line.startswith("backend =") else "backend = postgres://%2Fnonexistent/d"
        (tmp_path / "p.ini").write_text(f"policy = p.pgn\n{line}\n{backend}")
        done = pgweir("check", "-c", tmp_path / "p.ini")
        assert (done.returncode, f"p.ini:2: {says}" in done.stderr) == (1, True), done.stderr


def test_a_quoted_password_keeps_its_comment_marks(tmp_path):
    written = '"a #b ;c" # ours'
    with Postgres(hba="host all reader all scram-sha-256") as server, server.database(SCHEMA) as db:
        db.run("ALTER ROLE reader PASSWORD 'a #b ;c'; GRANT SELECT ON receipts TO reader")
        (tmp_path / "p.pgn").write_text(FIRST)
        (tmp_path / "p.ini").write_text(
            f"backend = {db.url('reader')}\nbackend_password = {written}\npolicy = p.pgn"
        )
        done = pgweir("check", "-c", tmp_path / "p.ini")
    assert (done.returncode, done.stderr) == (0, "")


def test_quoted_items_and_further_fields_name_the_same_users(db, serve):
    db.run(SCHEMA)
    lines = [
        pgweir("passwd", name, stdin="pw").stdout.strip() for name in ("a #1", "b,c", "d", "e")
    ]
    proxy = serve(
        FIRST,
        ini="""auth_file\xa0=\xa0users.txt\nusers = "a #1", 'b,c',\xa0d # not "e"\n""",
        files={"users.txt": '"nologin" "" ""\n' + "".join(f'{line} ""\n' for line in lines)},
    )
    for name in ("a #1", "b,c", "d"):
        client = proxy.client(quote(name), password="pw")
        assert client.run("SELECT id FROM receipts WHERE id > 4") == ["5"]
    for name in ("e", "nologin"):
        with pytest.raises(ConnectionError, match="FATAL"):
            proxy.client(name, password="pw")


# ---- The files of the first release, which are never edited

FORMAT_1 = ROOT / "tests/policy/format1"


def test_format_1_settings_and_policies_keep_their_meaning(db, serve):
    db.run((FORMAT_1 / "schema.sql").read_text())
    done = pgweir("check", "-c", FORMAT_1 / "pgweir.ini", "--backend", db.url())
    assert (done.returncode, done.stderr) == (0, "")
    assert "ok, 3 policies" in done.stdout
    proxy = serve(FORMAT_1 / "caps.pgn", "--auth-file", FORMAT_1 / "users.txt")
    for user, password in [("agent", "secret"), ('a "b"', "other")]:
        client = proxy.client(quote(user), password=password)
        assert client.run("SELECT id FROM receipts ORDER BY id") == ["2", "3", "5", "6"]


def test_format_1_cookbook_loads(db):
    for name in ["schema.sql", "cookbook/schema.sql", "cookbook/llm.sql"]:
        db.run((FORMAT_1 / name).read_text())
    cookbook = ["--policy", FORMAT_1 / "cookbook", "--llm-function", "llm.answer"]
    done = pgweir("check", "--backend", db.url(), *cookbook)
    files = (FORMAT_1 / "cookbook").glob("*.pgn")
    count = sum(path.read_text().count("\nON FAIL ") for path in files)
    assert f"ok, {count} policies" in done.stdout, done.stderr
