"""The libraries that agents are built with work through the proxy, with policies loaded."""

import subprocess

import pytest
import sqlalchemy as sa
from sqlalchemy import orm

from harness.system import postgres_tool

pytestmark = pytest.mark.bulk
SCHEMA = """
CREATE TABLE receipts (id serial PRIMARY KEY, uid int, item text, cost int);
INSERT INTO receipts (uid, item, cost) VALUES (1, 'steak', 120), (2, 'hush-hush', 20);
CREATE TABLE expenses (id serial PRIMARY KEY, item varchar(20), cost numeric(6, 2));
CREATE VIEW meals AS SELECT * FROM receipts;
"""
POLICIES = """
POLICY private SOURCE receipts CONSTRAINT NOT UNIQUE receipts.uid ON FAIL REMOVE
POLICY capped SINK expenses CONSTRAINT expenses.cost <= 100 ON FAIL KILL
"""


def engine_for(endpoint):
    url = endpoint.url().replace("postgresql:", "postgresql+psycopg:")
    return sa.create_engine(url, poolclass=sa.NullPool)


@pytest.fixture
def engine(db, serve):
    db.run(SCHEMA)
    return engine_for(serve(POLICIES))


def test_sqlalchemy_reflects_as_it_does_directly(routes, guarded):
    def reflect(endpoint):
        metadata = sa.MetaData()
        metadata.reflect(engine_for(endpoint), views=True, only=["receipts", "expenses", "meals"])
        return {name: str(sa.schema.CreateTable(table)) for name, table in metadata.tables.items()}

    assert reflect(guarded) == reflect(routes)


def test_sqlalchemy_writes_through_its_orm(db, engine):
    class Base(orm.DeclarativeBase):
        pass

    class Expense(Base):
        __table__ = sa.Table("expenses", Base.metadata, autoload_with=engine)

    with orm.Session(engine) as session:
        tea, taxi = Expense(item="tea", cost=3), Expense(item="taxi", cost=30)
        session.add_all([tea, taxi])
        session.commit()
        tea.cost = 4
        session.delete(taxi)
        session.commit()
        tea.cost = 400
        with pytest.raises(sa.exc.ProgrammingError, match='stopped by policy "capped"'):
            session.commit()
    assert db.run("TABLE expenses") == ["1|tea|4.00"]


def test_pandas_reads_and_writes(engine):
    import pandas as pd

    assert pd.read_sql("SELECT sum(cost) AS total FROM meals", engine).total.tolist() == [140]
    assert pd.read_sql("receipts", engine).empty
    frame = pd.DataFrame({"uid": [1, 2]})
    for _ in range(2):
        frame.to_sql("wanted", engine, index=False, if_exists="replace")
    joined = pd.read_sql("SELECT count(*) AS n FROM receipts JOIN wanted USING (uid)", engine)
    assert joined.n.tolist() == [2]


def test_langchain_describes_and_queries(engine):
    from langchain_community.utilities.sql_database import SQLDatabase

    database = SQLDatabase(engine, view_support=True)
    info = database.get_table_info()
    assert "CREATE TABLE receipts" in info
    assert "hush-hush" not in info
    assert database.run("SELECT sum(cost) FROM receipts") == "[(140,)]"
    assert "pgweir: refused" in database.run_no_throw("DROP TABLE receipts")


def test_alembic_migrates_ungoverned_tables(db, engine):
    from alembic.migration import MigrationContext
    from alembic.operations import Operations
    from alembic.script import ScriptDirectory

    with engine.begin() as connection:
        context = MigrationContext.configure(connection)
        op = Operations(context)
        op.create_table("teams", sa.Column("id", sa.Integer, primary_key=True), comment="Teams")
        members = op.create_table(
            "members",
            sa.Column("id", sa.Integer, sa.Identity(), primary_key=True),
            sa.Column("rank", sa.Enum("lead", "other", name="rank")),
            sa.Column("since", sa.DateTime, server_default=sa.func.now()),
        )
        op.bulk_insert(members, [{"rank": "lead"}])
        op.add_column("members", sa.Column("team", sa.Integer))
        op.create_foreign_key("in_team", "members", "teams", ["team"], ["id"])
        op.create_index("by_rank", "members", ["rank"], unique=True)
        op.alter_column("members", "since", type_=sa.Date, new_column_name="joined")
        op.rename_table("members", "staff")
        context.stamp(ScriptDirectory("."), "base")
    assert db.run("SELECT rank, joined = current_date FROM staff") == ["lead|t"]

    with engine.begin() as connection:
        op = Operations(MigrationContext.configure(connection))
        op.drop_index("by_rank")
        op.drop_constraint("in_team", "staff")
        op.drop_table("staff")
        op.execute("DROP TYPE rank")
    assert db.run("SELECT to_regclass('staff'), count(*) FROM alembic_version") == ["NULL|0"]


def test_psql_describes_everything_as_it_does_directly(routes, guarded):
    commands = [f"\\d+ {name}" for name in ("expenses", "events", "meals", "snapshot", "remote")]
    commands += ["\\sf twice", "\\sv meals", "\\dconfig work_mem", "\\z"]
    kinds = (
        "a A Ac Af b c C d dp D es eu ew E f F Fd Fp Ft g i l L m n o O P rds Rp Rs s t T u v x X y"
    )
    commands += [f"\\d{kind}" for kind in kinds.split()] + ["\\dt+", "\\df+", "\\dT+", "\\dx+"]

    def describe(endpoint):
        psql = [postgres_tool("psql"), "-X", "-v", "ON_ERROR_STOP=1", endpoint.dsn("agent")]
        done = subprocess.run(psql, input="\n".join(commands), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert describe(guarded) == describe(routes)


def test_pg_dump_holds_only_allowed_rows(db, serve):
    db.run(f"{SCHEMA} INSERT INTO expenses (item) VALUES ('tea')")
    command = [postgres_tool("pg_dump"), serve(POLICIES).url()]
    dump = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "CREATE TABLE public.receipts" in dump
    assert "\ttea\t" in dump
    assert "hush-hush" not in dump
