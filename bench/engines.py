"""What a policy adds on the engines that are not PostgreSQL."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.lab import Lab
from bench.overhead import monotone_queries
from bench.report import Table
from harness import tpch
from proxy.backend.engines import Site, over_parquet

GOVERNED = "`max(l_quantity) >= 1`"


def engines(lab: Lab) -> Iterator[Table]:
    """The 13 monotone TPC-H queries on DuckDB and DataFusion, under the paper's policy."""
    with tempfile.TemporaryDirectory() as folder:
        tpch.generate(lab.scale, Path(folder), "parquet")
        # Two processes can share DuckDB's file only if neither may write.
        for name, options in (("DuckDB", "&access_mode=read_only"), ("DataFusion", "")):
            engine = name.lower()
            with (
                over_parquet(engine, Path(folder)) as url,
                Site(engine, url + options) as free,
                Site(engine, url + options, tpch.POLICY) as governed,
            ):
                table = monotone_queries(
                    lab,
                    f"{name}: time against the same route with no policy, at scale {lab.scale:g}.",
                    {"No policy": free.client(), GOVERNED: governed.client()},
                )
            mean = statistics.geometric_mean(table.column(GOVERNED))
            table.summary = [["Geometric mean", "", mean]]
            table.plotted = ()
            yield table
