"""Check generated cases against the reference evaluator, under every strategy.

Prints the shortest mismatches of each kind, each as a file that tests/cases/ can take. With
--transparent or --sql, it checks instead that policies which every row meets change no reply.
"""

import argparse
import multiprocessing
import os
import sys
from collections import Counter
from functools import partial
from pathlib import Path

from harness import tokens
from harness.postgres import Database, Postgres
from harness.proxy import Proxy, StartError
from reference import observing, transparency
from reference.compare import Mismatch, attempt, difference
from reference.generate import claims, dice
from reference.generate.worlds import CASES_PER_WORLD, World
from reference.witnesses import grouped

SETTINGS = {
    "auto": {},
    "shortcuts": {"PGWEIR_SHORTCUT_ROWS": "0"},
    "uncollapsed": {"PGWEIR_COLLAPSE": "off"},
    "full-push": {"PGWEIR_STRATEGY": "full-push"},
    "partial-push": {"PGWEIR_STRATEGY": "partial-push"},
    "logical": {"PGWEIR_STRATEGY": "logical"},
}
WORLDS_PER_BATCH = 20
NOT_SUPPORTED = "0A000"
REFUSED = " (was refused)"


class Batch:
    """Several generated worlds that share one database, with one proxy for each setting."""

    def __init__(self, db, worlds, only=None):
        self.db, self.worlds, self.direct = db, worlds, db.client()
        self.direct.run(";\n".join(sql for world in worlds for sql in world.schema()))
        # Plans differ with statistics and without.
        analyzed = [table.name for world in worlds if world.number % 2 for table in world.tables]
        self.direct.run("".join(f"ANALYZE {name};" for name in analyzed))
        # The rewrite of a subquery differs with indexes and without.
        indexed = [table for world in worlds if world.number % 3 == 0 for table in world.tables]
        self.direct.run("".join(f"CREATE INDEX ON {t.name} ({c});" for t in indexed for c in "ab"))
        self.found, self.plain, self.cases, self.refused = {}, {}, [], set()
        for case in (case for world in worlds for case in world.cases()):
            if only in (None, case.name) and self._runs_directly(case):
                self.cases.append(case)

    def _report(self, case, wrong, setting):
        if wrong:
            key = case.name, wrong[0]
            self.found.setdefault(key, Mismatch(case, *wrong)).settings.append(setting)

    def _runs_directly(self, case):
        """With no policy the evaluator must agree with PostgreSQL. That tests the evaluator."""
        reply, *stored = attempt(case, self.direct, self.direct)
        self.plain[case.name] = reply
        wrong = reply.error != NOT_SUPPORTED and difference(case.plain, reply, *stored)
        if wrong:
            self._report(
                case,
                (f"the evaluator, with no policy: {wrong[0]}", f"{wrong[1]}, not {case.plain}"),
                {},
            )
        return not wrong and not reply.error

    def check(self, setting, worlds=None):
        worlds = worlds or self.worlds
        cases = [case for case in self.cases if case.world in worlds]
        while cases:
            case = cases[0]
            try:
                with Proxy(
                    self.db,
                    "\n".join(world.pgn for world in worlds),
                    *tokens.FLAGS,
                    env=setting,
                    files=tokens.FILES,
                ) as proxy:
                    case = self._send_until_lost(
                        cases, proxy.client(options=claims.OPTIONS), setting
                    )
            except StartError as error:
                if len(worlds) == 1:
                    self._report(cases[0], ("the policies do not load", str(error)), setting)
                else:
                    for half in (worlds[::2], worlds[1::2]):
                        self.check(setting, half)
                return
            except AssertionError as error:
                self._report(case, ("the proxy crashed", str(error)), setting)
                cases = [other for other in cases if other is not case]

    def _send_until_lost(self, cases, client, setting):
        """Run and remove cases until none is left or the connection is lost. Return the last."""
        client.run("SET statement_timeout = '20s'")
        while True:
            case = cases.pop(0)
            extended = [] if len(case.sql) % 3 == 0 else None
            reply, *stored = attempt(case, client, self.direct, extended)
            wrong, plain = difference(case.expected, reply, *stored), self.plain[case.name]
            shape = reply.columns, reply.types
            if not wrong and not reply.error and shape != (plain.columns, plain.types):
                wrong = "wrong columns", f"got {shape}, not {plain.columns, plain.types}"
            self._report(case, wrong, setting)
            if reply.error == "refused":
                self.refused.add(case.name)
            if not cases or not client.alive:
                return case


def outcome(case, refused):
    expected = case.expected
    allowed = " or ".join(["answered"] * bool(expected.answer) + sorted(expected.errors))
    return allowed + REFUSED * (case.name in refused)


def check_worlds(port, numbers, allowed=dice.ALL, settings=tuple(SETTINGS), only=None):
    """Returns how many cases allowed each outcome, and the mismatches."""
    with Database.create(port, f"worlds{numbers[0]}") as db:
        batch = Batch(db, [World(number, allowed) for number in numbers], only)
        for setting in settings:
            batch.check(SETTINGS[setting])
    mismatches = [
        (m.kind, len(m.case.sql) + len(m.case.world.pgn), m.case.name, str(m))
        for m in batch.found.values()
    ]
    return Counter(outcome(case, batch.refused) for case in batch.cases), mismatches


def arguments():
    groups = "\n".join(f"{name}: {' '.join(text.split())}" for name, text in dice.GROUPS.items())
    parser = argparse.ArgumentParser(
        "./dev generate", description=__doc__, epilog=f"Features. {groups}"
    )
    parser.add_argument("--cases", type=int, default=1000, help="how many (default 1000)")
    parser.add_argument(
        "--seed", type=int, default=1, help=f"the first world, of {CASES_PER_WORLD} cases each"
    )
    parser.add_argument("--only", metavar="WORLD.CASE", help="one case, given the same --without")
    parser.add_argument(
        "--without", type=dice.features, default="", help="features or groups, with commas"
    )
    parser.add_argument(
        "--settings", default=",".join(SETTINGS), help="default %(default)s; or none"
    )
    parser.add_argument(
        "--transparent", action="store_true", help="compare with PostgreSQL's own replies"
    )
    parser.add_argument(
        "--observe",
        action="store_true",
        help="with observe = on: compare with PostgreSQL's replies, and the results with the evaluator",
    )
    parser.add_argument(
        "--sql",
        type=Path,
        metavar="FOLDER",
        help="the same for the .sql files there, after psql has loaded its schema.sql; "
        "an ORDER BY or LIMIT must leave no ties",
    )
    parser.add_argument(
        "--forms",
        nargs="+",
        choices=transparency.FORMS,
        default=list(transparency.FORMS),
        help="of the policies, for those two (default all)",
    )
    parser.add_argument(
        "--timeout", type=int, default=20, help="seconds for a statement of those two (default 20)"
    )
    parser.add_argument("--show", type=int, default=2, help="mismatches printed of each kind")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write every mismatch there")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    return parser.parse_args()


def report(mismatches, show):
    kinds = grouped(sorted(mismatches), lambda mismatch: mismatch[0])
    for kind, found in kinds.items():
        for *_, text in found[:show]:
            print(f"\n# ---- {kind}\n{text}", end="")
    print()
    for kind, found in kinds.items():
        print(f"{len(found):6} {kind} ({' '.join(name for _, _, name, _ in found[:5])})")


def save(mismatches, folder, suffix):
    folder.mkdir(parents=True, exist_ok=True)
    for _, _, name, text in mismatches:
        (folder / f"{name}.{suffix}").write_text(text)


def plan(args, port):
    """Return a function that checks one batch, and the batches."""
    common = {"forms": args.forms, "timeout": args.timeout, "only": args.only}
    if args.sql:
        return partial(transparency.check_folder, port, **common), [args.sql]
    first = int(args.only.split(".")[0]) if args.only else args.seed
    numbers = range(first, first + (1 if args.only else -(-args.cases // CASES_PER_WORLD)))
    batches = [
        numbers[at : at + WORLDS_PER_BATCH] for at in range(0, len(numbers), WORLDS_PER_BATCH)
    ]
    allowed = dice.ALL - args.without
    if args.observe:
        return partial(observing.check_worlds, port, allowed=allowed, only=args.only), batches
    if args.transparent:
        return partial(transparency.check_worlds, port, allowed=allowed, **common), batches
    settings = [name for name in args.settings.split(",") if name != "none"]
    return partial(check_worlds, port, allowed=allowed, settings=settings, only=args.only), batches


def main():
    args = arguments()
    transparent = args.transparent or args.sql or args.observe
    unit = "results" if args.observe else "replies" if transparent else "cases"
    outcomes, mismatches = Counter(), []
    with Postgres() as server, multiprocessing.Pool(args.jobs) as pool:
        work, batches = plan(args, server.port)
        for counted, found in (map if args.sql else pool.imap_unordered)(work, batches):
            outcomes += counted
            mismatches += found
            if args.save:
                save(found, args.save, "sql" if transparent else "toml")
            progress = f"{outcomes.total()} {unit}, {len(mismatches)} mismatches"
            print(progress, end="\r", file=sys.stderr)
    report(mismatches, args.show)
    listed = ", ".join(f"{count} {name}" for name, count in outcomes.most_common())
    refused = sum(count for name, count in outcomes.items() if name.endswith(REFUSED))
    refused += outcomes["refused"] if transparent and not args.observe else 0
    print("Replies:" if transparent else "Right outcomes:", listed)
    print(f"{outcomes.total()} {unit}, {refused} refused, {len(mismatches)} mismatches")
    return bool(mismatches)


if __name__ == "__main__":
    sys.exit(main())
