"""Applications that serve many tenants at once over a few connections. None sees another's row."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import asyncpg
import psycopg
import pytest
import sqlalchemy

from harness.pgbouncer import pgbouncer
from harness.tenants import COUNT, READ, become, token

REQUESTS = [1 + n * 7 % COUNT for n in range(120)]
EXPECTED = [[tenant] for tenant in REQUESTS]


@pytest.mark.parametrize("driver", ["psycopg", "psycopg2"])
def test_sqlalchemy(proxy, driver):
    url = proxy.url("reader").replace("postgresql:", f"postgresql+{driver}:")
    engine = sqlalchemy.create_engine(url, pool_size=3, max_overflow=0)
    set_token = sqlalchemy.text("SELECT set_config('pgweir.token', :token, true)")

    def request(tenant):
        with engine.begin() as connection:
            assert not connection.scalars(sqlalchemy.text(READ)).all()
            connection.execute(set_token, {"token": token(tenant)})
            with pytest.raises(sqlalchemy.exc.ProgrammingError), connection.begin_nested():
                connection.execute(sqlalchemy.text("INSERT INTO invoices VALUES (0, 0)"))
            return connection.scalars(sqlalchemy.text(READ)).all()

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(request, REQUESTS)) == EXPECTED
    engine.dispose()


def test_asyncpg(proxy):
    """The token is set for the session, and the pool's RESET ALL drops it."""

    async def request(pool, tenant):
        async with pool.acquire() as connection:
            assert not await connection.fetch(READ)
            await connection.execute("SELECT set_config('pgweir.token', $1, false)", token(tenant))
            return [row["id"] for row in await connection.fetch(f"{READ} WHERE id > $1", 0)]

    async def serve():
        async with asyncpg.create_pool(proxy.url("reader"), min_size=3, max_size=3) as pool:
            return await asyncio.gather(*(request(pool, tenant) for tenant in REQUESTS))

    assert asyncio.run(serve()) == EXPECTED


def test_pgbouncer_in_front(proxy):
    with pgbouncer(proxy, "transaction", "default_pool_size = 2") as pooler:

        def request(tenant):
            with psycopg.connect(pooler.dsn("reader")) as connection:
                connection.execute(become(tenant, "LOCAL"))
                seen = connection.execute(f"{READ} WHERE id > %s", [0]).fetchall()
                connection.commit()
                assert not connection.execute(READ).fetchall()
                return [row[0] for row in seen]

        with ThreadPoolExecutor(8) as threads:
            assert list(threads.map(request, REQUESTS)) == EXPECTED


def test_a_token_in_the_connection_string(proxy):
    def request(tenant):
        url = f"{proxy.url('reader')}?options=-c%20pgweir.token%3D{token(tenant)}"
        with psycopg.connect(url) as connection:
            return [row[0] for row in connection.execute(READ)]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(request, REQUESTS[:COUNT])) == EXPECTED[:COUNT]


def test_the_manuals_advice_leaves_nothing_for_the_next_tenant(db, own_proxy):
    proxy = own_proxy()
    db.run(f"ALTER ROLE reader IN DATABASE {db.name} SET track_activities = off")
    client, other = proxy.client("reader"), proxy.client("reader")
    client.run(f"{become(1)}; CREATE TEMP TABLE t AS {READ}; DECLARE c CURSOR WITH HOLD FOR {READ}")
    assert "invoices" not in "".join(other.run("SELECT query FROM pg_stat_activity"))
    assert other.send("SET track_activities = on").error
    client.run("DISCARD ALL")
    assert [client.send(sql).error for sql in ("TABLE t", "FETCH c")] == ["42P01", "34000"]
