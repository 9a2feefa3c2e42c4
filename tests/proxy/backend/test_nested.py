"""Groups within groups, and windows that skip partitions, get their verdicts on the other engines."""

import pytest

ROWS = ", ".join(f"({n}, {n // 2}, {n % 3}, {n * n % 11}, {n % 4})" for n in range(1, 13))
SCHEMA = [
    "CREATE TABLE r (id int, uid int, cat int, x int, f float8)",
    f"INSERT INTO r VALUES {ROWS}",
]
STATEMENTS = [
    "SELECT count(*) FROM r WHERE x > (SELECT avg(x) FROM r WHERE id > 2)",
    "SELECT cat, count(*) FROM r JOIN (SELECT cat, min(x) m FROM r GROUP BY cat) g USING (cat)"
    " WHERE x >= m GROUP BY cat",
    "SELECT count(*) FROM r JOIN (SELECT cat FROM r WHERE id > 3 GROUP BY cat) g USING (cat)",
    "SELECT * FROM (SELECT sum(x) s FROM r) a, (SELECT max(x) m FROM r WHERE id < 9) b",
]
# Each measure with a threshold that all the statements reach, and one that only some do.
MEASURES = {
    "count(DISTINCT r.uid)": (1, 5),
    "var_samp(r.f)": (0.1, 1.38),
    "percentile_cont(0.5) WITHIN GROUP (ORDER BY r.x)": (1, 3.6),
    "percentile_cont(0.8) WITHIN GROUP (ORDER BY r.x)": (1, 5.1),
    "percentile_disc(0.3) WITHIN GROUP (ORDER BY r.x)": (0, 2),
}


@pytest.mark.parametrize("measure", MEASURES)
def test_verdicts_are_those_on_postgresql(site, db, serve, measure):
    if site.engine == "sqlserver" and "percentile" in measure:
        pytest.skip("SQL Server has no percentile as an aggregate")
    db.run(";".join(SCHEMA))
    for least in MEASURES[measure]:
        policy = f"SOURCE r CONSTRAINT {measure} >= {least} ON FAIL REMOVE"
        reference = serve(policy, env={"PGWEIR_STRATEGY": "logical"})
        assert site.enforce(policy)
        for sql in STATEMENTS:
            reply, expected = site.send(sql), reference.send(sql)
            assert (sorted(reply.rows), reply.error) == (sorted(expected.rows), expected.error), (
                f"{policy}\n{sql}\n{reply.message}"
            )


def test_a_window_judges_only_the_wanted_partition(site):
    sql = "SELECT * FROM (SELECT uid, sum(x) OVER (PARTITION BY uid) s FROM r) q WHERE uid = {}"
    assert site.enforce("SOURCE r CONSTRAINT r.id <> 10 ON FAIL REMOVE")
    assert site.run(sql.format(2)) == ["2|8", "2|8"]
    assert site.send(sql.format(5)).error == "stopped"
