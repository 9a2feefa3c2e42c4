"""What a client that wants too much sends, and how much memory the proxy then has."""

import re
from pathlib import Path

from harness.proxy import Proxy
from harness.wire import Wire


def peak_megabytes(proxy: Proxy) -> float:
    status = Path(f"/proc/{proxy.process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1000


def in_list(size: int, table: str = "receipts") -> str:
    """A statement of about `size` bytes, whose list holds 1 and 2 among much else."""
    numbers = ",".join(map(str, range(1_000_000, 1_000_000 + size // 8)))
    return f"SELECT count(*) FROM {table} WHERE id IN ({numbers},1,2,{numbers[:7999]})"


def or_chain(size: int) -> str:
    """A statement of about `size` bytes that has no list, and so must be parsed whole."""
    tests = " OR ".join(f"id={n}" for n in range(100_000, 100_000 + size // 13))
    return f"SELECT 1 FROM notes WHERE false AND ({tests})"


def quadratic(count: int) -> str:
    """Each sort key is compared with each grouping key, which takes much work and little memory."""
    keys = ",".join(f"id+{n}" for n in range(count))
    return f"SELECT 1 FROM receipts GROUP BY {keys} ORDER BY {keys}"


def cte_chain(length: int, joined: bool) -> str:
    """Each query reads the one before it, twice if `joined`."""
    body = "SELECT a.id FROM c{0} a JOIN c{0} b USING(id)" if joined else "SELECT id FROM c{0}"
    rest = "".join(f",c{n + 1} AS({body.format(n)})" for n in range(length - 1))
    return f"WITH c0 AS(SELECT id FROM receipts){rest} SELECT id FROM c{length - 1} ORDER BY 1"


def flood(client: Wire, message: bytes, most: int = 256 << 20) -> int:
    """Send copies of a message, and read nothing, until no more is taken. Return the bytes sent."""
    chunk, sent = message * (65536 // len(message) + 1), 0
    client.socket.settimeout(2)
    try:
        while sent < most:
            sent += client.socket.send(chunk[sent % len(message) :])
    except TimeoutError:
        pass
    client.socket.settimeout(60)
    return sent
