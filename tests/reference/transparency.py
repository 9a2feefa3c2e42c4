"""Checks that policies which every row meets change nothing that a client sees.

Each statement is sent to PostgreSQL, and then through the proxy with such a policy on every table.
The rows, column names, types, command tag and SQLSTATE must be the same. No evaluator is needed,
so any SQL will do.
"""

import re
import subprocess
from collections import Counter
from dataclasses import dataclass

from harness.postgres import Database
from harness.proxy import Proxy
from harness.system import postgres_tool
from reference.compare import kind_of_error, stored_query
from reference.generate.worlds import World

# Each form leads the rewriter another way. x.{0} is the table's first column.
FORMS = {
    "remove": "bool_and(num_nulls(x.{0}) >= 0) ON FAIL REMOVE",
    "kill": "bool_and(num_nulls(x.{0}) >= 0) ON FAIL KILL",
    "hide": "num_nulls(x.{0}) >= 0 ON FAIL HIDE",
    "count": "count(*) >= 1 ON FAIL REMOVE",
    "distinct": "count(DISTINCT x.{0}::text) <= 2000000000 ON FAIL REMOVE",
}
TABLES = """
    SELECT format('%I.%I', nspname, relname), quote_ident(min(attname) FILTER (WHERE place = 1))
    FROM (SELECT nspname, relname, attname::text,
                 rank() OVER (PARTITION BY c.oid ORDER BY attnum) AS place
          FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
          JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
          WHERE relkind IN ('r', 'p') AND nspname !~ '^(pg_|information_schema$)'
            AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)) columns
    GROUP BY 1 ORDER BY 1"""
TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|\b[eE]'(?:\\.|''|[^'\\])*'|'[^']*'|"[^"]*"|(\$\w*\$).*?\1|\$\d+|\w+|\S""",
    re.DOTALL,
)
TIMED_OUT = "57014"


@dataclass
class Statement:
    name: str
    sql: str
    ordered: bool = False  # its rows must come in the same order
    has_parameters: bool = False  # it is only described
    copy: str = ""
    after: str = ""  # a query for the rows that it has stored


def statements_in(path):
    """Split a file of SQL at its semicolons."""
    text, found, words, start, depth = path.read_text() + "\n;", [], [], 0, 0
    has_parameters = False
    for match in TOKEN.finditer(text):
        token = match[0].lower()
        depth += (token == "(") - (token == ")")
        has_parameters |= bool(re.fullmatch(r"\$\d+", token))
        if token == ";" and words:
            name, sql = f"{path.stem}.{len(found) + 1}", text[start : match.start()].strip()
            found.append(Statement(name, sql, "order" in words, has_parameters))
        if token == ";":
            words, start, depth, has_parameters = [], match.end(), 0, False
        elif depth == 0 and not token.startswith(("--", "/*")):
            words.append(token)
    return found


def generated(case):
    statement = case.statement
    after = stored_query(statement) if statement.target else ""
    copy = statement.copy if statement.target else ""
    return Statement(case.name, case.sql, case.plain.answer.ordered, copy=copy, after=after)


def observe(client, statement):
    """Run the statement and roll it back. Return its reply, and what is compared, by name."""
    if statement.has_parameters:
        reply, parameters = client.describe(statement.sql)
        return reply, {"parameter types": parameters, "names": reply.columns, "types": reply.types}
    client.run("BEGIN")
    reply = client.send(statement.sql, None, statement.copy)
    stored = client.send(statement.after).rows if statement.after and not reply.error else []
    client.run("ROLLBACK")
    return reply, {
        "rows": sorted(reply.rows),
        "order": reply.rows if statement.ordered else None,
        "names": reply.columns,
        "types": reply.types,
        "tag": reply.tag,
        "rows stored": sorted(stored),
    }


def difference(direct, proxied):
    """What is wrong, as a kind and a detail, or None."""
    (wanted, wanted_parts), (got, parts) = direct, proxied
    if got.error or wanted.error:
        if got.error == wanted.error:
            return None
        return kind_of_error(got) if got.error else "no error", got.message or wanted.message
    for name, part in parts.items():
        if part != wanted_parts[name]:
            return f"other {name}", f"got {part!s:.500}, not {wanted_parts[name]!s:.500}"
    return None


def check(db, statements, forms, timeout):
    """Returns how many replies had each outcome, and the mismatches. A refusal is one of those."""
    tables = [row.split("|") for row in db.run(TABLES)]
    limit = f"SET statement_timeout = '{timeout}s'"
    direct = db.client("agent")
    direct.run(limit)
    wanted = [observe(direct, statement) for statement in statements]
    outcomes, mismatches = Counter(), []
    for form in forms:
        pgn = "\n".join(f"SOURCE {t} x CONSTRAINT {FORMS[form].format(c)}" for t, c in tables)
        with Proxy(db, pgn) as proxy:
            client = proxy.client()
            client.run(limit)
            for statement, own in zip(statements, wanted, strict=True):
                if own[0].error == TIMED_OUT:
                    outcomes["too slow without the proxy"] += 1
                    continue
                got = observe(client, statement)
                if not (wrong := difference(own, got)):
                    outcomes["the same error" if own[0].error else "the same"] += 1
                    continue
                outcomes["refused" if got[0].error == "refused" else "different"] += 1
                name = f"{statement.name}.{form}"
                remarks = "".join(f"-- {line}\n" for line in f"{name}: {wrong[1]}".splitlines())
                text = f"{remarks}{statement.sql};\n"
                mismatches.append((wrong[0], len(statement.sql), name, text))
    return outcomes, mismatches


def check_worlds(port, numbers, allowed, forms=tuple(FORMS), timeout=20, only=None):
    """check() for the generator's statements."""
    worlds = [World(number, allowed) for number in numbers]
    cases = [case for world in worlds for case in world.cases() if only in (None, case.name)]
    with Database.create(port, f"transparent{numbers[0]}") as db:
        db.run(";\n".join(sql for world in worlds for sql in world.schema()))
        return check(db, [generated(case) for case in cases], forms, timeout)


def check_folder(port, folder, forms=tuple(FORMS), timeout=20, only=None):
    """check() for a folder. psql loads its schema.sql, and its other .sql files hold statements."""
    paths = sorted(path for path in folder.glob("*.sql") if path.name != "schema.sql")
    statements = [s for path in paths for s in statements_in(path) if only in (None, s.name)]
    if not statements or not (folder / "schema.sql").exists():
        raise SystemExit(f"{folder} needs a schema.sql, and statements in other .sql files")
    with Database.create(port, f"transparent_{folder.resolve().name}"[:63]) as db:
        psql = [postgres_tool("psql"), "-Xq", "-v", "ON_ERROR_STOP=1", "-f", "schema.sql", db.url()]
        if subprocess.run(psql, cwd=folder, stdout=subprocess.DEVNULL, check=False).returncode:
            raise SystemExit(f"{folder / 'schema.sql'} does not load")
        db.run("ANALYZE")
        return check(db, statements, forms, timeout)
