"""Follows docs/guide.md step by step, with its own files."""

import re

from harness.proxy import Proxy, pgweir
from harness.system import ROOT, wait_for

GUIDE = (ROOT / "docs/guide.md").read_text()
BLOCKS = dict(re.findall(r"^```(\w*)\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL))
ORDERS = """
CREATE TABLE orders (id int PRIMARY KEY, status text);
INSERT INTO orders SELECT generate_series(1, 101), 'new'
"""
DAY = [
    "UPDATE orders SET status = 'paid' WHERE id = 1",
    "UPDATE orders SET status = 'paid' WHERE id = 2",
    "UPDATE orders SET status = 'sent'",
    "TRUNCATE orders",
    "INSERT INTO orders SELECT generate_series(1, 101)",
]


def test_the_guide(db):
    db.run(ORDERS)
    files = {"orders.pgn": BLOCKS["pgn"], "orders.sql": BLOCKS["sql"]}
    with Proxy(db, None, ini=BLOCKS["ini"], files=files) as proxy:
        log = proxy.folder / "audit.jsonl"
        for sql in DAY:
            proxy.run(sql)
        wait_for(lambda: log.read_text().count("\n") == len(DAY), "the audit log")
        assert BLOCKS[""] in pgweir("report", log).stdout

        assert proxy.command("test", "orders.sql").returncode == 1
        (proxy.folder / "orders.pgn").write_text(BLOCKS["pgn"].replace(" OBSERVE", ""))
        assert proxy.command("test", "orders.sql").stdout == "3 passed, 0 failed\n"

        assert "reloaded" in proxy.reload()
        assert "at most 100 orders" in proxy.send("DELETE FROM orders").message
