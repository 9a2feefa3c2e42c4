"""Many statements under each kind of policy: the means, the worst, and those that grow too fast."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from bench.lab import Lab
from bench.report import Cell, Table
from bench.shapes import generated, tpcds
from bench.shapes.meter import FAILED, TIMED_OUT
from bench.shapes.trial import Pair, Result, run_all

SHORTEST = 0.010  # seconds; a statement that is quicker on both routes is left out of the figures
TOO_SLOW = 3
STEEPER = 3  # how many times the ratio must rise with ten times the rows, to be listed
LISTED = 15
COUNTED = ["refused", "stopped", TIMED_OUT, FAILED, "no baseline"]


def ratio_cell(pair: Pair) -> Cell:
    if pair.outcome == TIMED_OUT:
        return f"over {pair.ratio:,.0f}, timed out"
    if pair.outcome == "stopped":
        return f"{pair.ratio:,.2f}, stopped"
    return float(pair.ratio) or pair.outcome


def _counts(pair: Pair) -> bool:
    return pair.ratio > 0 and max(pair.seconds, pair.baseline_seconds) >= SHORTEST


def _final(result: Result) -> Pair:
    """The figures at the large size, or at the small one if only that has a baseline."""
    return result.large if result.large.policy else result.small


def _summary_row(label: str, results: Sequence[Result]) -> list[Cell]:
    pairs = [_final(result) for result in results]
    # A stopped statement may have done only part of its work, so it is in no mean.
    timed = [pair for pair in pairs if _counts(pair) and pair.outcome != "stopped"]
    outcomes = Counter(pair.outcome for pair in pairs)
    return [
        label,
        len(pairs),
        len(timed),
        statistics.geometric_mean(pair.ratio for pair in timed) if timed else "",
        sum(pair.ratio > TOO_SLOW for pair in timed),
        *(outcomes[name] for name in COUNTED),
    ]


def _summary(results: Sequence[Result]) -> Table:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(f"{result.trial.workload}, {result.trial.rule.name}", []).append(result)
    heading = ["Workload, policy", "Statements", "Of 10 ms or more", "Geometric mean"]
    return Table(
        "The backend's CPU time against the baseline's. A timeout counts with the time that it used.",
        [*heading, f"Over {TOO_SLOW}", *(name.capitalize() for name in COUNTED)],
        [_summary_row(label, group) for label, group in groups.items()],
        [_summary_row("All", results)],
    )


def _listing(caption: str, results: Sequence[Result]) -> Table:
    return Table(
        caption,
        ["Statement", "Baseline, ms", "With the policy, ms", "Ratio", "With a tenth of the rows"],
        [
            [
                f"{result.name}, {result.trial.rule.name}",
                _final(result).baseline_seconds * 1000,
                _final(result).seconds * 1000,
                ratio_cell(_final(result)),
                ratio_cell(result.small) if result.large.policy else "the same run",
            ]
            for result in results[:LISTED]
        ],
    )


def shapes(lab: Lab) -> Iterator[Table]:
    """TPC-DS and generated queries under five kinds of policy, at two sizes."""
    results = run_all(lab, tpcds.trials(lab) + generated.trials(lab))
    yield _summary(results)
    worst = sorted((r for r in results if _counts(_final(r))), key=lambda r: -_final(r).ratio)
    yield _listing("The worst ratios. Q is TPC-DS, and G and T are generated.", worst)
    steep = [r for r in worst if r.large.ratio > STEEPER * max(r.small.ratio, 1) and r.small.ratio]
    yield _listing(
        f"With ten times the rows, the ratio of {len(steep)} statements rises more than"
        f" {STEEPER} times. The worst of them:",
        steep,
    )
