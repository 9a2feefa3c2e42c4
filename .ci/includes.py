"""Checks that includes point one way. Run it from the project's root, or name another root.

Between the top folders, MAY_INCLUDE decides. Inside one, its meson.build files do: they list
subfolders and their own `files(...)` from the top layer down, and a file may include only its own
folder and those that come later.

Inside a folder, modules (a .c file with its header) may not include each other in a circle. Code
that recurses over a tree may call back into one entry point for each folder, and says so:

    #include "rewriter/enforce/normalise/normalise.h" // recursion
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

MAY_INCLUDE = {
    "proxy": {"rewriter", "policy", "sql", "conf", "base"},
    "rewriter": {"policy", "sql", "base"},
    "policy": {"sql", "base"},
    "sql": {"base"},
    "conf": {"base"},
    "base": set(),
}
INCLUDE = re.compile(r'^#include "(.+?)"( +// recursion)?', re.MULTILINE)
MESON_ENTRY = re.compile(r"^subdir\('(\w+)'\)|^\w*sources \+?= files\(", re.MULTILINE)


def layers(root: Path, folder: Path) -> Iterator[Path]:
    """The folder and its subfolders, from the top layer down.

    A folder that holds only headers has no `files(...)`, and counts as lying below its subfolders.
    """
    subfolders = MESON_ENTRY.findall((root / folder / "meson.build").read_text())
    for name in subfolders:
        yield from layers(root, folder / name) if name else [folder]
    if all(subfolders):
        yield folder


def may_include(source: Path, header: Path, order: list[Path]) -> bool:
    if source.parts[0] != header.parts[0]:
        return header.parts[0] in MAY_INCLUDE[source.parts[0]]
    listed = source.parent in order and header.parent in order
    return listed and order.index(source.parent) <= order.index(header.parent)


def faults(root: Path, top: str) -> Iterator[str]:
    order = list(layers(root, Path(top)))
    uses: dict[Path, set[Path]] = defaultdict(set)
    entry_points: dict[Path, set[str]] = defaultdict(set)
    for path in sorted((root / top).rglob("*.[ch]")):
        source = path.relative_to(root)
        for name, recursion in INCLUDE.findall(path.read_text()):
            header = Path(name)
            if not may_include(source, header, order):
                yield f"{source} includes {header}, which is not in a layer below it"
            elif recursion:
                entry_points[source.parent].add(name)
            elif header.parent == source.parent and header.stem != source.stem:
                uses[source.with_suffix("")].add(header.with_suffix(""))
    for folder, names in entry_points.items():
        if len(names) > 1:
            yield f"{folder} recurses through several entry points: {', '.join(sorted(names))}"
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield f"a circle of includes: {' -> '.join(map(str, reversed(error.args[1])))}"


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    found = [fault for top in MAY_INCLUDE for fault in faults(root, top)]
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
