"""totals.py FOLDER FAILED_STEPS: adds up a folder of JUnit files, and fails if anything did."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

totals: Counter[str] = Counter()
for report in Path(sys.argv[1]).glob("*.xml"):
    for case in ElementTree.parse(report).iter("testcase"):
        tags = {child.tag for child in case}
        outcome = "skipped" if "skipped" in tags else "passed"
        totals["failed" if tags & {"failure", "error"} else outcome] += 1

# A step can fail with no failing test: the build, or the linters.
failed = max(totals["failed"], int(sys.argv[2]))
if totals["skipped"]:
    print(f"{totals['skipped']} skipped, for the reasons given above")
print(f"{totals['passed']} passed, {failed} failed")
sys.exit(bool(failed))
