"""TPC-DS's 99 queries, with policies on its seven fact tables.

The data and the queries come from DuckDB's wheel when the database is first loaded.
"""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from bench.lab import Lab
from bench.shapes import rules
from bench.shapes.rules import Source
from bench.shapes.trial import Trial, columns
from harness.postgres import Database
from harness.system import ROOT

# Runs beside the DuckDB that has the generator, which is not the one that this process can import.
EXPORT = """
import duckdb, json, sys
db = duckdb.connect()
db.execute(f"CALL dsdgen(sf = {sys.argv[1]})")
tables = db.execute("SELECT table_name, sql FROM duckdb_tables()").fetchall()
for name, _ in tables:
    db.execute(f"COPY {name} TO '{name}.csv' (HEADER false)")
queries = db.execute("FROM tpcds_queries()").fetchall()
with open("export.json", "w") as file:
    json.dump({"tables": tables, "queries": queries}, file)
"""
# For each fact table: its columns' prefix, and its date, customer, place and order.
FACTS = {
    "store_sales": ("ss", "sold_date_sk", "customer_sk", "store_sk", "ticket_number"),
    "catalog_sales": ("cs", "sold_date_sk", "bill_customer_sk", "call_center_sk", "order_number"),
    "web_sales": ("ws", "sold_date_sk", "bill_customer_sk", "web_site_sk", "order_number"),
    "store_returns": ("sr", "returned_date_sk", "customer_sk", "store_sk", "ticket_number"),
    "catalog_returns": (
        "cr",
        "returned_date_sk",
        "returning_customer_sk",
        "call_center_sk",
        "order_number",
    ),
    "web_returns": (
        "wr",
        "returned_date_sk",
        "returning_customer_sk",
        "web_page_sk",
        "order_number",
    ),
}
INVENTORY_KEY = ["inv_date_sk", "inv_item_sk", "inv_warehouse_sk"]


def _indexes(table: str, first_column: str) -> str:
    """A primary key, and on a fact table an index for its date and one for its customer."""
    if table == "inventory":
        key, others = INVENTORY_KEY, ["inv_item_sk"]
    elif table in FACTS:
        prefix, date, customer, _, order = FACTS[table]
        key = [f"{prefix}_item_sk", f"{prefix}_{order}"]
        others = [f"{prefix}_{name}" for name in (date, customer, order)]
    else:
        key, others = [first_column], []
    return f"ALTER TABLE {table} ADD PRIMARY KEY ({', '.join(key)});" + "".join(
        f"CREATE INDEX ON {table} ({name});" for name in others
    )


def _load(scale: float, db: Database) -> None:
    with tempfile.TemporaryDirectory() as folder, db.connect() as connection:
        install = ["-m", "pip", "install", "--quiet", "--no-compile", "--target", folder]
        wanted = ["--no-warn-conflicts", "-r", str(ROOT / ".ci/requirements/tpcds.txt")]
        subprocess.run([sys.executable, *install, *wanted], check=True)
        subprocess.run([sys.executable, "-c", EXPORT, f"{scale:g}"], cwd=folder, check=True)
        export = json.loads(Path(folder, "export.json").read_text())
        for table, definition in export["tables"]:
            connection.execute(definition)
            with (
                connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT csv)") as copy,
                Path(folder, f"{table}.csv").open("rb") as file,
            ):
                while chunk := file.read(1 << 20):
                    copy.write(chunk)
        for table, names in columns(db).items():
            connection.execute(_indexes(table, names[0]))
        connection.execute("CREATE TABLE queries (number int, text text)")
        connection.cursor().executemany("INSERT INTO queries VALUES (%s, %s)", export["queries"])


def _sources(db: Database) -> list[Source]:
    amounts = db.run(
        "SELECT column_name FROM information_schema.columns WHERE table_schema = 'public'"
        " AND (data_type = 'numeric' OR column_name LIKE '%quantity') ORDER BY ordinal_position"
    )
    sources = []
    for table, (prefix, date, customer, place, _) in FACTS.items():
        sold = table.endswith("sales")
        sources.append(
            Source(
                table,
                positive=f"{prefix}_item_sk",
                person=f"{prefix}_{customer}",
                visible=f"{prefix}_{'' if sold else 'return_'}quantity > 5",
                masked=f"{prefix}_{'ext_sales_price' if sold else 'net_loss'}",
                keys=[f"{prefix}_{name}" for name in (date, "item_sk", place, customer)],
                totals=[name for name in amounts if name.startswith(f"{prefix}_")],
            )
        )
    stock = "inv_quantity_on_hand"
    inventory = Source(
        "inventory", "inv_item_sk", "inv_date_sk", f"{stock} > 50", stock, INVENTORY_KEY, [stock]
    )
    return [*sources, inventory]


def trials(lab: Lab) -> list[Trial]:
    # Below scale 0.01 the generator may never finish, so a quick run takes fewer queries instead.
    scale, step = 0.1 * max(lab.choice.factor, 1), 1 if lab.choice.queries else lab.size(1, 9)
    small, large = (lab.kept(f"tpcds_{s:g}", partial(_load, s)) for s in (scale / 10, scale))
    with small.connect() as connection:
        found = connection.execute("SELECT number, text FROM queries ORDER BY number")
        queries = {f"Q{number}": text for number, text in found if number % step == 0}
    sources = _sources(small)
    kinds = [
        rules.row_rule(sources),
        rules.distinct_count(sources),
        rules.hide(sources),
        rules.mask(sources, columns(small)),
        rules.totals(sources),
    ]
    return [Trial("TPC-DS", rule, queries, (small, large), limit=1) for rule in kinds]
