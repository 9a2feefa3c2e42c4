"""What masks cost, what they do under concurrent writes, and what ORMs make of them."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from sqlalchemy import orm

from harness.system import HOST, wait_for

SCHEMA = """
CREATE TABLE people (id serial PRIMARY KEY, login text, email text UNIQUE, phone varchar(12),
  note text);
INSERT INTO people (login, email, phone) VALUES ('reader', 'ann@a.test', '5550101'),
  ('auditor', 'hush@b.test', '5550172');
CREATE VIEW everyone AS SELECT * FROM people;
CREATE VIEW by_hand AS SELECT id, CASE WHEN login = 'reader' THEN email END AS email FROM people;
GRANT ALL ON ALL TABLES IN SCHEMA public TO reader;
GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO reader;
"""
MASK = """SOURCE people p CONSTRAINT p.login = CURRENT_USER
ON FAIL MASK (email = NULL, phone = '***' || right(p.phone, 2));"""
STORED = "SELECT email, phone, note FROM people ORDER BY id"
UNTOUCHED = ["ann@a.test|5550101|NULL", "hush@b.test|5550172|NULL"]


@pytest.fixture
def proxy(db, serve):
    db.run(SCHEMA)
    return serve(MASK)


def plan(client, sql):
    client.run("SET enable_seqscan = off")
    return client.run(f"EXPLAIN (COSTS OFF) {sql}")


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT note FROM people WHERE id = 1",
        "SELECT max(id) FROM people",
        "UPDATE people SET note = 'x' WHERE id = 1",
        "DELETE FROM people WHERE id = 1",
    ],
)
def test_without_a_masked_column_the_plan_stays_and_no_notice_comes(db, proxy, sql):
    client = proxy.client("reader")
    assert plan(client, sql) == plan(db.client("reader"), sql)
    assert not client.send(sql).notices


def test_a_view_that_only_passes_a_masked_column_on_brings_no_notice(proxy):
    client = proxy.client("reader")
    assert not client.send("SELECT note FROM everyone").notices
    assert len(client.send("SELECT email FROM everyone").notices) == 1


def test_a_masked_scan_is_planned_like_a_view(db, proxy):
    sql = "SELECT email FROM {} WHERE id = 1 AND email::int > 0"
    masked = plan(proxy.client("reader"), sql.format("people"))
    by_hand = plan(db.client("reader"), sql.format("by_hand"))
    assert [line.replace("people people_1", "people") for line in masked] == by_hand


def test_behind_the_fence_of_hide_a_lookup_keeps_its_index(db, serve):
    db.run(SCHEMA)
    client = serve(MASK + "SOURCE people CONSTRAINT people.id > 0 ON FAIL HIDE").client()
    lines = plan(client, "SELECT email FROM people WHERE id = 1 AND phone::int > 0")
    assert any("Index Cond" in line and "id = 1" in line for line in lines), lines


def test_check_warns_of_an_index_whose_order_tells_of_a_masked_column(db, proxy):
    db.run(
        "CREATE INDEX second ON people (login, phone);"
        "CREATE INDEX some_rows ON people (phone) WHERE note IS NULL;"
        "CREATE INDEX covering ON people (login) INCLUDE (phone);"
        "CREATE INDEX ranges ON people USING brin (login, phone)"
    )
    done = proxy.command("check")
    warned = re.findall(r"index (?:public\.)?(\w+) sorts rows by", done.stdout + done.stderr)
    assert warned == ["second", "some_rows"]


def test_an_update_is_judged_on_the_version_that_it_replaces(db, proxy):
    owner, client = db.client(), proxy.client("reader")
    owner.run("BEGIN; UPDATE people SET login = 'auditor' WHERE id = 1")
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(client.send, "UPDATE people SET phone = phone WHERE id = 1")
        wait_for(lambda: db.run("SELECT 1 FROM pg_locks WHERE NOT granted"), "the update to wait")
        owner.run("COMMIT")
        assert reply.result().error == "stopped"
    assert db.run(STORED) == UNTOUCHED


@pytest.mark.bulk
def test_sqlalchemy_never_stores_a_mask(db, proxy):
    url = proxy.url("reader").replace("postgresql:", "postgresql+psycopg:")
    engine = sa.create_engine(url, poolclass=sa.NullPool)

    class Base(orm.DeclarativeBase):
        pass

    class Person(Base):
        __table__ = sa.Table("people", Base.metadata, autoload_with=engine)

    with orm.Session(engine) as session:
        other = session.get(Person, 2)
        assert (other.email, other.phone) == (None, "***72")
        orm.attributes.flag_modified(other, "phone")
        with pytest.raises(sa.exc.ProgrammingError, match="stopped by policy"):
            session.commit()
        session.rollback()
        assert db.run(STORED) == UNTOUCHED
        session.get(Person, 1).phone = "1"
        session.get(Person, 2).note = "called"
        session.commit()
    assert db.run(STORED) == ["ann@a.test|1|NULL", "hush@b.test|5550172|called"]


@pytest.fixture
def django_model(db, proxy):
    """Django's settings can be made only once in a process, so only one test may use this."""
    import django
    from django.conf import settings
    from django.db import connections, models

    login = {"NAME": db.name, "USER": "reader", "HOST": HOST, "PORT": proxy.port}
    settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", **login}})
    django.setup()

    class Person(models.Model):
        id = models.AutoField(primary_key=True)
        login, email, phone, note = (models.TextField(null=True) for _ in range(4))

        class Meta:
            app_label, db_table = "tests", "people"

    yield Person
    connections.close_all()


@pytest.mark.bulk
def test_django_never_stores_a_mask(db, django_model):
    from django.db import ProgrammingError

    people = django_model.objects
    own, other = people.order_by("id")
    assert (other.email, other.phone) == (None, "***72")
    other.note = "called"
    fields = {"update_fields": ["phone"], "unique_fields": ["id"]}
    for store in (
        other.save,
        lambda: people.bulk_update([own, other], ["phone", "note"]),
        lambda: people.bulk_create([other], update_conflicts=True, **fields),
    ):
        with pytest.raises(ProgrammingError, match="stopped by policy"):
            store()
        assert db.run(STORED) == UNTOUCHED
    other.save(update_fields=["note"])
    own.phone = "1"
    own.save()
    assert db.run(STORED) == ["ann@a.test|1|NULL", "hush@b.test|5550172|called"]
