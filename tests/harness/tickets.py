"""Refunds that need approval, and the commands that give it."""

import json
import re
from typing import Any

from harness.client import Reply
from harness.proxy import Proxy

SCHEMA = """
CREATE TABLE refunds (id int, amount int, note text);
CREATE TABLE orders (id int PRIMARY KEY, total int);
INSERT INTO orders VALUES (1, 10), (2, 200), (3, 300);
"""
LARGE = """POLICY large SINK refunds CONSTRAINT refunds.amount <= 50 ON FAIL ASK
DESCRIPTION 'A refund above 50 needs a person';
"""
REFUND = "INSERT INTO refunds VALUES (1, 90)"


def ticket_of(reply: Reply) -> str:
    """The id in the hint of a statement that must have been stopped with a ticket."""
    found = re.search(r"HINT: .*\bticket ([0-9a-f]{12}) ", reply.message)
    if reply.error != "stopped" or not found:
        raise AssertionError(f"no ticket in {reply}")
    return found[1]


def command(proxy: Proxy, name: str, *arguments: object) -> str:
    """The output of a command that must succeed."""
    done = proxy.command(name, *arguments)
    if done.returncode:
        raise AssertionError(done.stderr)
    return done.stdout


def approve(proxy: Proxy, reply: Reply) -> str:
    """Approve the reply's ticket, and return its id."""
    command(proxy, "approve", ticket_of(reply))
    return ticket_of(reply)


def waiting(proxy: Proxy, *flags: str) -> list[dict[str, Any]]:
    return list(json.loads(command(proxy, "tickets", "--json", *flags)))
