"""What `pgweir explain` says beside the statement."""

import json

from harness.proxy import Proxy


def test_warnings_of_the_policies_go_to_standard_error(postgres):
    with (
        postgres.database("CREATE TABLE scores (points int)") as db,
        Proxy(db, "SOURCE scores CONSTRAINT scores.points > 50% ON FAIL REMOVE") as proxy,
    ):
        done = proxy.command("explain", "--json", "TABLE scores")
    assert json.loads(done.stdout)["outcome"] == "rewritten"
    assert done.stderr.startswith("warning: ")
    assert "50%" in done.stderr
