"""The figures that a soak ends with, and its result as a JUnit file."""

import math
from pathlib import Path
from xml.etree import ElementTree

from soak.stage import Stage


def outcomes(stage: Stage, who: str) -> str:
    return ", ".join(f"{count} × {name}" for name, count in stage.outcomes[who].most_common())


def latency_line(name: str, seconds: list[float], errors: str) -> str:
    ordered = sorted(seconds)
    picks = (ordered[math.ceil(len(ordered) * share) - 1] for share in (0.5, 0.99, 1))
    figures = "".join(f"{pick * 1000:9.1f}" for pick in picks)
    return f"{name:30}{len(ordered):8}{figures}  {errors}".rstrip()


def show(stage: Stage) -> None:
    print(f"\n{'Latency in ms':30} answers   median     99th    worst  errors that were caused")
    for name, seconds in sorted(stage.latencies.items()):
        print(latency_line(name, seconds, outcomes(stage, name)))
    if every := [each for seconds in stage.latencies.values() for each in seconds]:
        print(latency_line("all", every, ""))
    print()
    for who in sorted(stage.outcomes.keys() - stage.latencies.keys()):
        print(f"{who:30}{outcomes(stage, who)}")


def write_junit(path: Path, faults: list[str]) -> None:
    suite = ElementTree.Element("testsuite", name="soak")
    case = ElementTree.SubElement(suite, "testcase", name="soak")
    if faults:
        ElementTree.SubElement(case, "failure", message=ascii(faults[0]))
    ElementTree.ElementTree(suite).write(path)
