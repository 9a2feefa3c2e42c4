"""A catalog that is kept by updates equals one that is read whole, whatever the DDL."""

import contextlib
import json
import random
import subprocess

import pytest

from harness.proxy import BINARY

SCHEMA = """
CREATE SCHEMA s;
CREATE DOMAIN positive int DEFAULT 1 CHECK (VALUE > 0);
CREATE FUNCTION fire() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TABLE t0 (a serial PRIMARY KEY, b text);
CREATE TABLE t1 (a int PRIMARY KEY, b text);
CREATE TABLE t2 (a int UNIQUE REFERENCES t1, b text);
CREATE TABLE p (a int, b text) PARTITION BY LIST (a);
CREATE VIEW v0 AS SELECT a, b FROM t0;
CREATE VIEW v1 AS SELECT a, b FROM v0;
CREATE SEQUENCE q0;
CREATE FUNCTION f0(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 1;
"""
# t and u are tables, v and w views, q and r sequences, f and g functions, and n is a number.
CHANGES = """
CREATE TABLE {t} (a int PRIMARY KEY, b text)
CREATE TABLE {t} (a serial UNIQUE, b text COLLATE "C", c positive)
CREATE TABLE {t} (a int GENERATED ALWAYS AS IDENTITY, b text, c int GENERATED ALWAYS AS (a + 1) STORED)
CREATE TABLE s.{t} (a int REFERENCES {u} (a), b varchar(9))
CREATE TABLE {t} () INHERITS ({u})
CREATE TABLE {t} PARTITION OF p FOR VALUES IN ({n})
CREATE TABLE _{t} (a int)
CREATE TYPE c{n} AS (a int, b {t})
CREATE INDEX ON p (a)
CREATE UNIQUE INDEX i{n} ON {t} (b)
CREATE STATISTICS x{n} ON a, b FROM {t}
CREATE OR REPLACE VIEW {v} AS SELECT a, b FROM {t}
CREATE OR REPLACE VIEW {v} WITH (security_barrier) AS SELECT {f}(x.a) a, y.b FROM {w} x, {t} y
CREATE MATERIALIZED VIEW m{n} AS SELECT a, NULL::{u} AS b FROM {v}
CREATE RULE r{n} AS ON INSERT TO {t} DO ALSO DELETE FROM {u}
CREATE POLICY p{n} ON {t} USING (a IN (SELECT a FROM {u}))
CREATE TRIGGER g{n} INSTEAD OF INSERT ON {v} FOR EACH ROW EXECUTE FUNCTION fire()
CREATE SEQUENCE {q}
CREATE OR REPLACE FUNCTION {f}(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN {n}
CREATE OR REPLACE FUNCTION {f}(int) RETURNS int LANGUAGE sql RETURN (SELECT max(a) FROM {t})
CREATE FUNCTION {f}(positive, int) RETURNS SETOF {t} LANGUAGE sql AS 'TABLE {t}'
CREATE AGGREGATE sum{n}(int) (sfunc = int4pl, stype = int, finalfunc = {f})
ALTER TABLE {t} ADD c{n} int DEFAULT nextval('{q}')
ALTER TABLE {t} ADD c{n} {u}[]
ALTER TABLE {t} DROP c{n} CASCADE
ALTER TABLE {t} RENAME a TO z; ALTER TABLE {t} ADD a int
ALTER TABLE {t} ALTER b SET DEFAULT '{n}', ALTER b SET NOT NULL
ALTER TABLE {t} ALTER b DROP DEFAULT, ALTER b DROP NOT NULL
ALTER TABLE {t} ADD CONSTRAINT k{n} CHECK (a <> '{u}'::regclass::int + {f}(a))
ALTER TABLE {t} ADD CONSTRAINT k{n} FOREIGN KEY (a) REFERENCES {u} (a)
ALTER TABLE {t} DROP CONSTRAINT k{n}
ALTER TABLE {t} INHERIT {u}
ALTER TABLE {t} NO INHERIT {u}
ALTER TABLE p DETACH PARTITION {t}
ALTER TABLE {t} ENABLE ROW LEVEL SECURITY
ALTER TABLE {t} RENAME TO {u}
ALTER TABLE {t} RENAME TO x; ALTER TABLE {u} RENAME TO {t}; ALTER TABLE x RENAME TO {u}
ALTER TABLE {t} SET SCHEMA s
ALTER TABLE s.{t} SET SCHEMA public
ALTER VIEW {v} RENAME TO {w}
ALTER INDEX {t}_pkey RENAME TO i{n}
ALTER SEQUENCE {q} RENAME TO {r}
ALTER SEQUENCE {q} OWNED BY {t}.a
ALTER SEQUENCE {q} OWNED BY NONE
ALTER FUNCTION {f}(int) RENAME TO {g}
ALTER DOMAIN positive SET DEFAULT {n}
ALTER SCHEMA s RENAME TO s{n}; CREATE SCHEMA s
ALTER TYPE c{n} RENAME ATTRIBUTE a TO z
INSERT INTO {t} (a) VALUES ({n}); ANALYZE {t}
TRUNCATE {t} CASCADE
DROP TABLE {t} CASCADE
DROP VIEW {v} CASCADE
DROP INDEX i{n}
DROP RULE r{n} ON {t}
DROP POLICY p{n} ON {t}
DROP SEQUENCE {q} CASCADE
DROP FUNCTION {f}(int) CASCADE
""".strip().splitlines()
WHOLE = -1


@contextlib.contextmanager
def follower(db):
    """Yields update(*names), which returns the answer of follow.c."""
    command = [BINARY.parent / "tests" / "follow", db.dsn()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:

        def update(*names):
            print(*names, sep=",", file=run.stdin, flush=True)
            return json.loads(run.stdout.readline())

        update()
        yield update
    assert run.returncode == 0


def change_at_random(db, rng):
    """Makes one change that succeeds, and returns it with the names of relations in it."""
    while True:
        words = {"n": rng.randrange(3)}
        for first, second, count in (("t", "u", 6), ("v", "w", 4), ("q", "r", 2), ("f", "g", 2)):
            words |= {key: f"{first}{rng.randrange(count)}" for key in (first, second)}
        sql = rng.choice(CHANGES).format(**words)
        if not db.send(sql).error:
            return sql, [words[key] for key in "tvq"]


def about(lines, names):
    return sorted(each for each in lines if each.split()[1].partition(".")[2] in names)


@pytest.mark.parametrize("seed", range(3))
def test_updates_give_what_a_whole_read_gives(db, seed):
    rng, reads, history = random.Random(seed), [], []
    db.run(SCHEMA)
    with follower(db) as update:
        for _ in range(30):
            for _ in range(rng.randint(1, 3)):
                sql, names = change_at_random(db, rng)
                history.append(sql)
            if rng.random() < 0.4:
                history.append(f"-- {names}")
                answer = update(*names)
                assert not [each for each in answer["kept"] if "(replaced)" in each], history
                assert [each.split()[1:4] for each in about(answer["kept"], names)] == [
                    each.split()[1:4] for each in about(answer["whole"], names)
                ], history
            history.append("-- all")
            answer = update()
            assert set(answer["kept"]) ^ set(answer["whole"]) == set(), history
            assert len(answer["kept"]) == len(answer["whole"])
            reads.append(answer["read"])
    assert reads.count(WHOLE) < len(reads) / 3


@pytest.mark.parametrize(
    ("change", "name", "relations"),
    [
        ("CREATE VIEW x AS TABLE t0", "x", 1),
        ("CREATE TABLE x (a int REFERENCES t1)", "x", 1),
        ("CREATE TABLE y (a int); CREATE VIEW x AS TABLE y", "x", 2),
        ("DROP VIEW v1", "v1", 0),
        ("ALTER TABLE t0 ADD c int", "t0", 5),  # with its index, its sequence and two views
        ("CREATE FUNCTION x() RETURNS int LANGUAGE sql RETURN (SELECT 1 FROM t1)", "x", 0),
        ("CREATE TABLE x (a int); CREATE OR REPLACE VIEW v1 AS SELECT a, '' b FROM x", "x", 2),
        ("CREATE TYPE x AS ENUM ('a')", "x", WHOLE),
        ("ALTER FUNCTION f0 RENAME TO x", "x", WHOLE),
    ],
)
def test_an_update_by_name_reads_only_what_it_must(db, change, name, relations):
    db.run(SCHEMA)
    with follower(db) as update:
        db.run(change)
        answer = update(name)
    assert sorted(answer["kept"]) == sorted(answer["whole"])
    assert answer["read"] == relations
