"""Run benchmarks and print their tables. docs/performance.md has the method."""

import argparse
import os
import re
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import (
    caps,
    claims,
    engines,
    growth,
    history,
    masks,
    neighbours,
    overhead,
    peer,
    relay,
    strategies,
    totals,
)
from bench.lab import SETTINGS, Choice, Lab, data_folder, progress
from bench.report import Table, publish
from bench.shapes import known, rules, survey
from harness.postgres import Postgres

BENCHMARKS: dict[str, Callable[[Lab], Iterator[Table]]] = {
    "proxy": relay.proxy,
    "stream": relay.stream,
    "memory": relay.memory,
    "claims": claims.claims,
    "neighbours": neighbours.neighbours,
    "tpch": overhead.tpc_h,
    "sources": overhead.sources,
    "machine": overhead.state_machine,
    "caps": caps.caps,
    "hide": overhead.hide,
    "masks": masks.masks,
    "totals": totals.totals,
    "cliffs": known.cliffs,
    "shapes": survey.shapes,
    "history": history.history,
    "policies": growth.policies,
    "self-join": growth.self_join,
    "statements": growth.statements,
    "catalog": growth.catalog,
    "strategies": strategies.on_tpc_h,
    "operators": strategies.operators,
    "width": strategies.width,
    "engines": engines.engines,
    "peer": peer.peer,
}


def add_choices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("options of shapes and cliffs").add_argument
    kinds = [rules.ROW_RULE, rules.DISTINCT, rules.HIDE, rules.MASK, rules.TOTALS, "median", "max"]
    add("--queries", metavar="REGEX", help="only those whose whole names match, as in 'Q14|G.*'")
    add("--policies", nargs="+", choices=kinds, metavar="KIND", help=f"of {', '.join(kinds)}")
    add("--statements", type=int, help="how many to generate (default %(default)s)")
    add("--factor", type=float, help="multiplies the rows and the time limits")
    add("--jobs", type=int, help="how many backends work at once (default %(default)s)")
    add("--verbose", action="store_true", help="print each result, and with --queries its SQL")
    parser.set_defaults(**vars(Choice()))


def arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:12}{run.__doc__}" for name, run in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "./dev bench",
        description=__doc__,
        epilog=f"benchmarks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the default is all of them")
    parser.add_argument(
        "--quick", action="store_true", help="small data and one round: rough figures"
    )
    parser.add_argument("--scale", type=float, help="of TPC-H (default 1, or 0.02 if quick)")
    parser.add_argument("--rounds", type=int, help="after the warm-up (default 5, or 1 if quick)")
    parser.add_argument(
        "--write", action="store_true", help="put the results in docs/performance.md"
    )
    add_choices(parser)
    args = parser.parse_args()
    if args.write and (args.queries or args.policies):
        parser.error("--write needs whole tables, so it cannot go with --queries or --policies")
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; --help lists them")
    return args


def hardware(server: Postgres) -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"Measured on {os.cpu_count()} cores ({models[0] if models else os.uname().machine}) with"
        f" {gigabytes:.0f} GB of memory and PostgreSQL {server.admin.run('SHOW server_version')[0].split()[0]}."
    )


def main() -> int:
    args, failed = arguments(), []
    with Postgres(SETTINGS, folder=data_folder()) as server:
        scale, rounds, patience = (0.02, 1, 10) if args.quick else (1, 5, 120)
        choice = Choice(**{name: getattr(args, name) for name in vars(Choice())})
        lab = Lab(server, args.quick, args.scale or scale, args.rounds or rounds, patience, choice)
        print(hardware(server))
        if args.write:
            publish("hardware", [hardware(server)])
        names = args.names or list(BENCHMARKS)
        for index, name in enumerate(names, 1):
            progress(f"==> {index} of {len(names)}: {name}")
            began = time.monotonic()
            try:
                tables = list(BENCHMARKS[name](lab))
            except Exception:
                traceback.print_exc()
                failed.append(name)
                continue
            progress(f"==> {name} took {time.monotonic() - began:.0f} s")
            print(f"\n## {name}\n", *tables, "", sep="\n", flush=True)
            if args.write:
                publish(name, tables)
    if failed:
        print(f"failed: {' '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
