"""The built-in functions of the running server that are in none of the guard's lists."""

import re
from pathlib import Path

LISTS = Path(__file__).parents[3] / "rewriter/guard/lists"
CALLS = """
    SELECT DISTINCT proname, format('%s.%I(%s)', pronamespace::regnamespace, proname,
                                    array_to_string(array_fill('NULL'::text, ARRAY[pronargs]), ','))
    FROM pg_proc
    WHERE oid < 16384 AND NOT proargtypes::regtype[] && '{internal}'
      AND prorettype::regtype::text !~ 'trigger'"""


def test_a_built_in_that_nobody_has_classified_is_refused(routes, client):
    """Run with -s to list them."""
    code = "".join(path.read_text() for path in LISTS.glob("builtin*.c"))
    classified = set(" ".join(re.findall(r'"([\w ]+)"', code)).split())
    rows = [row.split("|") for row in routes.run(CALLS)]
    calls = [call for name, call in rows if name not in classified]
    print("\n".join(calls))
    assert 50 < len(calls) < len(rows) / 4
    assert [call for call in calls if client.send(f"SELECT {call}").error != "refused"] == []
