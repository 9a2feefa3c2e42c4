"""One script in each driver, over TLS with a password: parameters, prepared statements, a batch
with a kill in its middle, a cursor, COPY and a cancel. Each prints what it saw."""

import asyncio
import io
import subprocess
import threading
from pathlib import Path

import asyncpg
import psycopg
import psycopg2
import psycopg2.extras
import pytest

from harness.pgbouncer import pgbouncer
from harness.proxy import environment
from harness.system import HOST, postgres_tool

DRIVERS = Path(__file__).parent / "drivers"
BY_ID = "SELECT item FROM receipts WHERE id = %s"
COPY_SECRET = "INSERT INTO notes SELECT %s, word FROM secrets WHERE id = %s"
BATCH = [(1, 1), (2, 2), (3, 1)]
ITEMS = "SELECT item FROM receipts ORDER BY id"
COPY_OUT = "COPY receipts (item) TO STDOUT"
EXPECTED = [
    "prepared tea train tea train tea train",
    "batch 42501",
    "cursor tea train",
    "copy tea train",
    "cancel 57014",
]


def line(label, items):
    return " ".join([label, *items])


def sqlstate_of(action):
    try:
        action()
    except (psycopg.Error, psycopg2.Error) as error:
        return error.diag.sqlstate
    return "none"


def shared_script(connection, run_batch, rest, **prepare):
    """What psycopg 2 and 3 do alike. `rest` does COPY and the cancel."""
    cursor, found = connection.cursor(), []
    for number in [1, 2, 3] * 3:
        cursor.execute(BY_ID, [number], **prepare)
        found += [row[0] for row in cursor.fetchall()]
    yield line("prepared", found)
    yield f"batch {sqlstate_of(lambda: run_batch(cursor))}"
    connection.rollback()
    with connection.cursor("named") as named:
        named.execute(ITEMS)
        yield line("cursor", [named.fetchone()[0], *(row[0] for row in named.fetchall())])
    connection.commit()
    yield from rest(cursor)


def cancelled(cursor, cancel):
    done = threading.Event()

    def keep_cancelling():
        while not done.wait(0.2):
            cancel()

    thread = threading.Thread(target=keep_cancelling)
    thread.start()
    sqlstate = sqlstate_of(lambda: cursor.execute("SELECT pg_sleep(30)"))
    done.set()
    thread.join()
    return f"cancel {sqlstate}"


def with_psycopg2(url):
    def rest(cursor):
        cursor.copy_expert("COPY notes FROM STDIN", io.StringIO("7\tseven\n"))
        cursor.copy_expert(COPY_OUT, copied := io.StringIO())
        connection.commit()
        yield line("copy", copied.getvalue().split())
        yield cancelled(cursor, connection.cancel)

    def run_batch(cursor):
        psycopg2.extras.execute_batch(cursor, COPY_SECRET, BATCH)

    connection = psycopg2.connect(url, channel_binding="require")
    lines = list(shared_script(connection, run_batch, rest))
    connection.close()
    return lines


def with_psycopg3(url):
    def rest(cursor):
        with cursor.copy("COPY notes FROM STDIN (FORMAT binary)") as copy:
            copy.set_types(["int4", "text"])
            copy.write_row((7, "seven"))
        with cursor.copy(COPY_OUT) as copy:
            copied = [row[0] for row in copy.rows()]
        connection.commit()
        yield line("copy", copied)
        yield cancelled(cursor, connection.cancel_safe)

    def run_batch(cursor):
        with connection.pipeline():
            for values in BATCH:
                cursor.execute(COPY_SECRET, values)

    with psycopg.connect(url, channel_binding="require") as connection:
        lines = list(shared_script(connection, run_batch, rest, prepare=True, binary=True))
        connection.rollback()
        return lines


def with_asyncpg(url):
    async def failure(action):
        try:
            await action
        except asyncpg.PostgresError as error:
            return error.sqlstate
        except TimeoutError:  # asyncpg has sent a cancel, and the next query waits for its effect
            return await asyncio.wait_for(connection.fetchval("SELECT '57014'"), 10)
        return "none"

    async def script():
        nonlocal connection
        connection = await asyncpg.connect(url)
        by_id = await connection.prepare(BY_ID % "$1")
        found = [row[0] for number in [1, 2, 3] * 3 for row in await by_id.fetch(number)]
        killed = await failure(connection.executemany(COPY_SECRET % ("$1", "$2"), BATCH))
        async with connection.transaction():
            fetched = [row[0] async for row in connection.cursor(ITEMS, prefetch=1)]
        await connection.copy_records_to_table("notes", records=[(7, "seven")])
        await connection.copy_from_table(
            "receipts", columns=["item"], output=(copied := io.BytesIO())
        )
        cancel = await failure(connection.execute("SELECT pg_sleep(30)", timeout=0.3))
        await connection.close()
        return [
            *(line("prepared", found), f"batch {killed}", line("cursor", fetched)),
            *(line("copy", copied.getvalue().decode().split()), f"cancel {cancel}"),
        ]

    connection = None
    return asyncio.run(script())


def output_of(*command, **env):
    done = subprocess.run(command, capture_output=True, text=True, env=environment(env))
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


def with_psql(url):
    command = postgres_tool("psql"), "-XAtq", f"{url}&channel_binding=require"
    done = subprocess.run([*command, "-f", DRIVERS / "script.psql"], capture_output=True, text=True)
    return [*done.stdout.splitlines(), f"cancel {done.stderr.split()[-1]}"]


def with_pgjdbc(url):
    credentials, place = url.removeprefix("postgresql://").split("@")
    java = "java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar"
    return output_of(*java, DRIVERS / "Script.java", place, *credentials.split(":"))


def with_pgx(url):
    go = {"GO111MODULE": "off", "GOPATH": "/usr/share/gocode", "GOFLAGS": ""}
    return output_of("go", "run", DRIVERS / "script.go", url, **go)


@pytest.mark.bulk
@pytest.mark.timeout(300)
@pytest.mark.parametrize(
    "script", [with_psql, with_psycopg2, with_psycopg3, with_asyncpg, with_pgjdbc, with_pgx]
)
def test_driver(shop, serve, policies, tls, auth_file, script):
    proxy = serve(policies(), *tls, *auth_file(ann="hers"))
    assert (
        script(f"postgresql://ann:hers@{HOST}:{proxy.port}/{shop.name}?sslmode=require") == EXPECTED
    )
    assert shop.run("TABLE notes") == ["7|seven"]


@pytest.mark.parametrize("mode", ["session", "transaction"])
@pytest.mark.parametrize("script", [with_psycopg3, with_asyncpg])
def test_pgbouncer_behind_the_proxy(shop, serve, policies, tls, auth_file, mode, script):
    with pgbouncer(shop, mode) as pooler:
        proxy = serve(policies(), *tls, *auth_file(ann="hers"), backend=pooler)
        assert script(f"postgresql://ann:hers@{HOST}:{proxy.port}/{shop.name}") == EXPECTED


def test_pgbouncer_pooling_transactions_behind_the_proxy(shop, serve, policies):
    with pgbouncer(shop, "transaction") as pooler:
        proxy = serve(policies(), backend=pooler)
        first, second = proxy.client(), proxy.client()
        first.run("BEGIN; CREATE TEMP TABLE mine ON COMMIT DROP AS SELECT 1 AS id")
        assert second.run(ITEMS, []) == ["tea", "train"]
        assert first.run("SELECT item FROM receipts JOIN mine USING (id)", []) == ["tea"]
        first.run("COMMIT")
        assert "reloaded" in proxy.reload(policies(50))
        assert first.run(ITEMS) == ["tea"]
        assert second.send("TABLE secrets").error == "stopped"
