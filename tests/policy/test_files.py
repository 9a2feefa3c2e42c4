"""Policy and CSV files as people save them, folders of them, and a schema that changes."""

import codecs

import pytest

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
