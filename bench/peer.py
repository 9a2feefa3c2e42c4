"""The library of the paper's authors, data-flow-control, on the same PostgreSQL."""

import statistics
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version

from data_flow_control import PassantRewriteError, Policy, dfc

from bench.growth import rewrite_milliseconds
from bench.lab import Lab, ratio
from bench.report import Cell, Table
from harness import tpch
from harness.proxy import Proxy


def milliseconds(rewrite: Callable[[str], str], sql: str) -> float:
    began = time.perf_counter()
    rewrite(sql)
    return (time.perf_counter() - began) * 1000


def peer(lab: Lab) -> Iterator[Table]:
    """Its rewrite time and its queries' time, beside ours."""
    db = lab.tpch()
    table = Table(
        f"data-flow-control {version('data-flow-control')} under `max(l_quantity) >= 1`, at scale"
        f" {lab.scale:g}. Rewrites are uncached, and query times are against the direct query.",
        ["Query", "pgweir's rewrite, ms", "Its rewrite, ms", "pgweir's query", "Its query"],
    )
    with db.connect() as connection, Proxy(db, tpch.POLICY) as proxy, lab.client(db) as direct:
        library, governed = dfc(connection), lab.client(proxy)
        library.register_policy(Policy.from_pgn(tpch.POLICY))
        for number in tpch.MONOTONE:
            sql = tpch.QUERIES[number]
            ours = statistics.median(rewrite_milliseconds(proxy, sql) for _ in range(3))
            texts, theirs = {"direct": sql, "pgweir": sql}, ""
            took: Cell = ""
            try:
                rewritten = library.transform_query(sql)
                took = statistics.median(
                    milliseconds(library.transform_query, sql) for _ in range(3)
                )
                reply = direct.send(rewritten)
                if reply.error:
                    theirs = "timed out" if reply.error == "57014" else "fails"
                elif reply.rows != direct.run(sql):
                    theirs = "other rows"
                else:
                    texts["peer"] = rewritten
            except PassantRewriteError:
                theirs = "refused"
            clients = {name: governed if name == "pgweir" else direct for name in texts}
            times = lab.race(f"Q{number}", clients, texts)
            table.rows.append(
                [
                    f"Q{number}",
                    ours,
                    took,
                    ratio(times, "pgweir", "direct"),
                    theirs or ratio(times, "peer", "direct"),
                ]
            )
    yield table
