"""TPC-H's tables, data from tpchgen-cli, and queries."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg

from harness.client import Endpoint

GENERATOR = Path(sys.executable).with_name("tpchgen-cli")
POLICY = "SOURCE lineitem CONSTRAINT max(lineitem.l_quantity) >= 1 ON FAIL REMOVE"

_parts = re.split(r"^-- Q(\d+)$", Path(__file__).with_suffix(".sql").read_text(), flags=re.M)
QUERIES = {int(n): sql.strip() for n, sql in zip(_parts[1::2], _parts[2::2], strict=True)}
# Those that the paper measures: monotone, and reading lineitem.
MONOTONE = [1, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 18, 19]

MONEY = "decimal(15,2)"
# For each table: the prefix of its columns, its primary key, and its columns.
TABLES = {
    "region": ("r", "regionkey", "regionkey int; name char(25); comment varchar(152)"),
    "nation": (
        "n",
        "nationkey",
        "nationkey int; name char(25); regionkey int; comment varchar(152)",
    ),
    "part": (
        "p",
        "partkey",
        "partkey int; name varchar(55); mfgr char(25); brand char(10); type varchar(25); size int;"
        f"container char(10); retailprice {MONEY}; comment varchar(23)",
    ),
    "supplier": (
        "s",
        "suppkey",
        "suppkey int; name char(25); address varchar(40); nationkey int; phone char(15);"
        f"acctbal {MONEY}; comment varchar(101)",
    ),
    "partsupp": (
        "ps",
        "partkey suppkey",
        f"partkey int; suppkey int; availqty int; supplycost {MONEY}; comment varchar(199)",
    ),
    "customer": (
        "c",
        "custkey",
        "custkey int; name varchar(25); address varchar(40); nationkey int; phone char(15);"
        f"acctbal {MONEY}; mktsegment char(10); comment varchar(117)",
    ),
    "orders": (
        "o",
        "orderkey",
        f"orderkey int; custkey int; orderstatus char(1); totalprice {MONEY}; orderdate date;"
        "orderpriority char(15); clerk char(15); shippriority int; comment varchar(79)",
    ),
    "lineitem": (
        "l",
        "orderkey linenumber",
        f"orderkey int; partkey int; suppkey int; linenumber int; quantity {MONEY};"
        f"extendedprice {MONEY}; discount {MONEY}; tax {MONEY}; returnflag char(1);"
        "linestatus char(1); shipdate date; commitdate date; receiptdate date;"
        "shipinstruct char(25); shipmode char(10); comment varchar(44)",
    ),
}


def definition(table: str) -> str:
    prefix, _, columns = TABLES[table]
    listed = ", ".join(f"{prefix}_{column.strip()} NOT NULL" for column in columns.split(";"))
    return f"CREATE TABLE {table} ({listed})"


def generate(scale: float, folder: Path, form: str = "csv") -> None:
    """Write TABLE.csv with a header, or TABLE.parquet, for each table."""
    command = [str(GENERATOR), form, "-s", str(scale), f"--output-dir={folder}"]
    subprocess.run(command, check=True, capture_output=True)


def load(db: Endpoint, scale: float) -> None:
    """Load the tables into PostgreSQL in one transaction, with primary keys and no other index."""
    with tempfile.TemporaryDirectory() as folder, psycopg.connect(db.dsn()) as connection:
        generate(scale, Path(folder))
        for table, (prefix, key, _) in TABLES.items():
            connection.execute(definition(table))
            with (
                connection.cursor().copy(
                    f"COPY {table} FROM STDIN (FORMAT csv, HEADER, FREEZE)"
                ) as copy,
                Path(folder, f"{table}.csv").open("rb") as file,
            ):
                while chunk := file.read(1 << 20):
                    copy.write(chunk)
            columns = ", ".join(f"{prefix}_{column}" for column in key.split())
            connection.execute(f"ALTER TABLE {table} ADD PRIMARY KEY ({columns})")
            connection.execute(f"ANALYZE {table}")
