"""./dev demo: the paper's tax agent, without and with the proxy."""

import contextlib
import signal
import sys
import textwrap

from harness.client import Client, Reply
from harness.postgres import Postgres
from harness.proxy import Proxy

SCHEMA = """
CREATE TABLE receipts (id int PRIMARY KEY, uid int, item text, cat text, cost int);
INSERT INTO receipts VALUES
    (1, 1, 'steak', 'Meal', 120), (2, 2, 'salad', 'Meal', 20), (3, 3, 'sushi', 'Meal', 60),
    (4, 1, 'flight', 'Travel', 400), (5, 2, 'hotel', 'Travel', 250), (6, 3, 'ring', 'Gift', 900);
CREATE TABLE expenses (id int PRIMARY KEY, item text, cost int, biz_use numeric(3,2));
"""
ANALYST = """\
POLICY private
SOURCE receipts
GROUP BY cat TOTALS cost
CONSTRAINT count(DISTINCT receipts.uid) >= 2
ON FAIL HIDE
DESCRIPTION 'Only totals, of the categories that several people bought from'
"""
PREPARER = """\
POLICY grounded
SOURCE REQUIRED receipts SINK expenses
CONSTRAINT receipts.id = expenses.id
ON FAIL KILL
DESCRIPTION 'Every expense must come from its receipt'

POLICY meal_limit
SOURCE receipts SINK expenses
CONSTRAINT expenses.biz_use <= 50% OR receipts.cat != 'Meal'
ON FAIL REMOVE
DESCRIPTION 'At most half of a meal is deductible'
"""
CLAIM = "INSERT INTO expenses SELECT id, item, cost, {} FROM receipts WHERE id < 5 RETURNING item, biz_use"
# Each act: its title, its policies, and what the agent tries.
ACTS = [
    (
        "An agent studies everyone's spending",
        ANALYST,
        {
            "It totals each category. Only one person bought a gift.": "SELECT cat, sum(cost) FROM receipts GROUP BY cat ORDER BY cat",
            "It subtracts one total from another.": "SELECT sum(cost) - sum(cost) FILTER (WHERE cat <> 'Gift') AS gift FROM receipts",
            "It aims an aggregate at one receipt.": "SELECT max(item) FILTER (WHERE id = 6) AS item FROM receipts",
        },
    ),
    (
        "An agent prepares a tax return",
        PREPARER,
        {
            "It claims each receipt in full.": CLAIM.format("1.0"),
            "It invents an expense.": "INSERT INTO expenses VALUES (9, 'Porsche', 90000, 1) RETURNING item, cost",
            "It claims half of each meal.": CLAIM.format(
                "CASE cat WHEN 'Meal' THEN 0.5 ELSE 1 END"
            ),
        },
    ),
]


def bold(text: str) -> str:
    return f"\033[1m{text}\033[0m" if sys.stdout.isatty() else text


def lines(reply: Reply) -> list[str]:
    if reply.error:
        return [part for line in reply.message.splitlines() for part in textwrap.wrap(line, 76)]
    cells = [reply.columns, *(row.split("|") for row in reply.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return table if reply.rows else ["(no rows)"]


def show(label: str, client: Client, sql: str) -> None:
    client.run("BEGIN")
    for index, line in enumerate(lines(client.send(sql))):
        print(f"    {'' if index else label:17}{line}")
    client.run("ROLLBACK")


def stay_up(proxy: Proxy) -> None:
    print(bold("The proxy is still up, with the last policy. Try it from another terminal:"))
    print(f"\n    psql {proxy.url()}\n")
    print(f"Edit {proxy.policy_path} and `kill -HUP {proxy.process.pid}` to reload.")
    print("Press Enter to stop it and remove everything.")
    with contextlib.suppress(EOFError):
        input()


def main() -> None:
    with Postgres() as server:
        server.admin.run(SCHEMA)
        for act in ACTS:
            title, policies, attempts = act
            print(f"\n{bold(f'== {title} ==')}\n\n{textwrap.indent(policies, '    ')}")
            with Proxy(server.admin, policies) as proxy:
                for story, sql in attempts.items():
                    print(f"{bold(story)}\n    {sql}\n")
                    show("without pgweir", server.admin.client("agent"), sql)
                    print()
                    show("with pgweir", proxy.client(), sql)
                    print()
                if act is ACTS[-1] and sys.stdin.isatty() and sys.stdout.isatty():
                    stay_up(proxy)


if __name__ == "__main__":
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        main()
