"""Compares a server's reply with the replies that the reference evaluator allows."""

import json
import re
from dataclasses import dataclass, field

from reference.generate.worlds import Case
from reference.tables import NUMBERS
from reference.writes import CreateAs


def kind_of_error(reply):
    """The error's first line, without its names and numbers."""
    return re.sub(r'"[^"]*"|\d+', "_", reply.message.partition("\n")[0])


def difference(expected, reply, stored=None, unchanged=None):
    """What is wrong, as a kind and a detail, or None. After a write, `stored` has the table's rows
    and `unchanged` has those from before."""
    answer = expected.answer
    if reply.error in expected.errors:
        return None if stored == unchanged else ("an error left rows written", f"stored {stored}")
    if reply.error:
        return kind_of_error(reply), reply.message.strip()
    if not answer:
        return f"not {' or '.join(sorted(expected.errors))}", f"got {reply.rows or reply.tag}"
    if sorted(reply.rows) != sorted(answer.rows):
        leaks = set(reply.rows) - set(answer.rows) or len(reply.rows) > len(answer.rows)
        return "extra rows" if leaks else "missing rows", f"got {sorted(reply.rows)}"
    if answer.ordered and reply.rows != answer.rows:
        return "wrong order", f"got {reply.rows}"
    if stored != answer.stored:
        return "wrong rows stored", f"stored {stored}"
    if answer.tag not in (None, reply.tag):
        return "wrong tag", f"got {reply.tag}"
    return None


def stored_query(statement):
    names = "*" if isinstance(statement, CreateAs) else ", ".join(NUMBERS)
    return f"SELECT {names} FROM {statement.target}"


def attempt(case, client, direct, params=None):
    """Send the statement, and return its reply, the rows stored, and the rows stored before.

    `direct` is a client of the backend, which then puts a written table back as it was.
    """
    statement = case.statement
    if not statement.target:
        return client.send(case.sql, params), None, None

    def stored():
        reply = direct.send(stored_query(statement))
        return None if reply.error else sorted(reply.rows)

    before = stored()
    reply = client.send(case.sql, params, statement.copy)
    after = stored()
    if isinstance(statement, CreateAs):
        direct.run(f"DROP TABLE IF EXISTS {statement.target}")
    elif after != before:
        direct.run("; ".join([f"DELETE FROM {statement.target}", *statement.table.filling()]))
    return reply, after, before


@dataclass
class Mismatch:
    """A case that got a wrong reply. Its str() is a case file that can go into tests/cases/."""

    case: Case
    kind: str
    detail: str
    settings: list = field(default_factory=list)  # each a dict of variables under which it shows

    def __str__(self):
        case, world, answer = self.case, self.case.world, self.case.expected.answer
        keys = {
            "name": f"generated {case.name}",
            "policies": world.pgn.split("\n"),
            "sql": case.sql,
        }
        keys |= {"copy": case.statement.copy}
        if answer:
            keys |= {
                "ordered": answer.ordered,
                "tag": answer.tag,
                "may_deny": bool(case.expected.errors),
            }
            keys |= {"after": case.statement.target and stored_query(case.statement)}
        else:
            keys["error"] = "denied" if len(case.expected.errors) > 1 else min(case.expected.errors)
        keys = {key: value for key, value in keys.items() if value}
        if answer:
            keys |= {"rows": answer.rows} | ({"stored": answer.stored} if "after" in keys else {})
        under = [" ".join(f"{k}={v}" for k, v in s.items()) or "defaults" for s in self.settings]
        lines = [f"# {line}" for line in f"{self.detail}\nunder: {', '.join(under)}".split("\n")]
        lines += ["schema = '''", *(f"{sql};" for sql in self._schema()), "'''", "[[case]]"]
        lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        lines += [
            f"env.{k} = {json.dumps(v)}"
            for setting in self.settings[:1]
            for k, v in setting.items()
        ]
        return "\n".join(lines) + "\n"

    def _schema(self):
        world = self.case.world
        text = f"{self.case.sql} {world.pgn}"
        text += "".join(f" {query}" for name, query in world.views.items() if name in text)
        used = set(re.findall(r"\w+", text))
        return [sql for sql in world.schema() if re.findall(r"\w+", sql)[2] in used]
