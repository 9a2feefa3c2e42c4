"""Results as Markdown tables and SVG plots, and their places in docs/performance.md."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from harness.system import ROOT

PAGE = ROOT / "docs/performance.md"
Cell = str | int | float


def show(cell: Cell) -> str:
    if isinstance(cell, float):
        return "timed out" if math.isinf(cell) else f"{cell:,.0f}" if cell >= 100 else f"{cell:.2f}"
    return f"{cell:,}" if isinstance(cell, int) else cell


@dataclass
class Table:
    caption: str
    heading: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)
    summary: list[Sequence[Cell]] = field(default_factory=list)  # more rows, which are not plotted
    plotted: Sequence[str] = ()  # columns of ratios

    def __str__(self) -> str:
        lines = [
            self.heading,
            ["---"] + ["--:"] * (len(self.heading) - 1),
            *self.rows,
            *self.summary,
        ]
        return f"{self.caption}\n\n" + "\n".join(
            f"| {' | '.join(map(show, line))} |" for line in lines
        )

    def column(self, name: str) -> list[float]:
        cells = (row[self.heading.index(name)] for row in self.rows)
        return [cell if isinstance(cell, float) else math.nan for cell in cells]

    def plot(self, path: Path) -> None:
        """Bars that grow from a ratio of 1."""
        figure = Figure(figsize=(8, 3), layout="constrained")
        axes, width = figure.subplots(), 0.8 / len(self.plotted)
        for index, name in enumerate(self.plotted):
            bars = [(at, v) for at, v in enumerate(self.column(name)) if math.isfinite(v)]
            places = [at - 0.4 + width * (index + 0.5) for at, _ in bars]
            axes.bar(places, [v - 1 for _, v in bars], width, bottom=1, label=name.replace("`", ""))
        if axes.get_ylim()[1] > 4:
            axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter("{x:g}×")
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set_xticks(range(len(self.rows)), [show(row[0]) for row in self.rows])
        axes.set_ylabel("time against no policy")
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper center", ncols=len(self.plotted), frameon=False)
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fixed"}):
            figure.savefig(path, metadata={"Date": None, "Creator": None})


def publish(name: str, parts: Sequence[Table | str]) -> None:
    """Replace what stands between the page's two marks for this benchmark."""
    texts = [str(part) for part in parts]
    for table in parts:
        if isinstance(table, Table) and table.plotted:
            (PAGE.parent / "plots").mkdir(exist_ok=True)
            table.plot(PAGE.parent / f"plots/{name}.svg")
            texts.append(f"![The ratios of the table above, as bars](plots/{name}.svg)")
    start, end = f"<!-- bench {name} -->", "<!-- end -->"
    block = "\n\n".join([start, *texts, end])
    page, found = re.subn(f"{start}.*?{end}", lambda _: block, PAGE.read_text(), flags=re.S)
    if not found:
        raise LookupError(f"{PAGE} has no mark {start}")
    PAGE.write_text(page)
