"""What a new token in each transaction costs."""

import contextlib
import itertools
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from bench.lab import Lab, ratio
from bench.report import Table
from harness import tokens, wire
from harness.proxy import Proxy
from harness.wire import Wire

TENANTS, ROWS, CLIENTS = 1000, 100_000, 4
SCHEMA = f"""
CREATE TABLE invoices (id int PRIMARY KEY, tenant int, amount int);
INSERT INTO invoices SELECT n, n % {TENANTS}, n FROM generate_series(1, {ROWS}) n
"""
POLICY = "SOURCE invoices CONSTRAINT invoices.tenant = pgweir.claim('tenant') ON FAIL HIDE"
SET, READ = (
    "SELECT set_config('pgweir.token', $1, true)",
    "SELECT amount FROM invoices WHERE id = $1",
)
READY, ONE_ROW = b"Z\0\0\0\5I", b"SELECT 1\0"


def simple(token: str, key: int) -> bytes:
    return wire.query(f"SET LOCAL pgweir.token = '{token}'; {READ.replace('$1', str(key))}")


def prepared(token: str, key: int) -> bytes:
    binds = wire.bind("set", values=[token]), wire.bind("read", values=[str(key)])
    return b"".join(bind + wire.execute() for bind in binds) + wire.SYNC


def transactions(form: Callable[[str, int], bytes], tenants: int) -> list[bytes]:
    """Each sets a token and reads one of its tenant's rows, in one round trip."""
    signed = [tokens.sign({"tenant": tenant}) for tenant in range(tenants)]
    keys = (n % tenants + TENANTS * (1 + n // TENANTS) for n in range(10 * TENANTS))
    return [form(signed[key % TENANTS], key) for key in keys]


def throughput(clients: Sequence[Wire], messages: Sequence[bytes], seconds: float) -> float:
    """The messages are made beforehand and the replies are not parsed, so the client costs little."""
    work, done, began = itertools.cycle(messages), 0, time.perf_counter()
    while (spent := time.perf_counter() - began) < seconds:
        for client in clients:
            client.socket.sendall(next(work))
        for client in clients:
            reply = b""
            while not reply.endswith(READY) and (more := client.socket.recv(4096)):
                reply += more
            if not reply.endswith(ONE_ROW + READY):
                raise RuntimeError(f"the tenant's row did not come back: {reply!r}")
        done += len(clients)
    return done / spent


def claims(lab: Lab) -> Iterator[Table]:
    """A new token in each transaction, among 1,000 tenants, against one token."""
    db = lab.kept("tenants", lambda draft: draft.run(SCHEMA))
    table = Table(
        f"Transactions a second from {CLIENTS} clients. More is better.",
        ["Protocol", "One token", f"{TENANTS:,} tokens", "Against one token"],
    )
    with contextlib.ExitStack() as stack:
        proxy = stack.enter_context(Proxy(db, POLICY, *tokens.FLAGS, files=tokens.FILES))
        clients = [stack.enter_context(Wire.to(proxy)) for _ in range(CLIENTS)]
        for client in clients:
            client.ask(wire.parse(SET, "set"), wire.parse(READ, "read"), wire.SYNC)
        for form in (prepared, simple):
            runs = {
                name: partial(throughput, clients, transactions(form, count), lab.size(1, 0.5))
                for name, count in (("one", 1), ("many", TENANTS))
            }
            rates = lab.interleave(form.__name__, runs, lab.size(lab.rounds * 3, 1))
            table.rows.append(
                [
                    form.__name__,
                    *map(statistics.median, rates.values()),
                    ratio(rates, "many", "one"),
                ]
            )
    yield table
