"""Statements with their right results, kept in TOML files.

A file has `schema` (SQL, loaded afresh for each run unless read_only = true), `[policies]`
(name -> PGN) and `[[case]]` tables with:

    name, policies   policies are names from [policies], or PGN text
    user             default "agent", a superuser; "reader" has no grants
    env              PGWEIR_* settings for the proxy, as a table; a file may have one too
    flags            more flags for the proxy; {folder} is its own folder
    tokens           name -> claims; {name} in a statement is that token, signed with HS256
    load_error       the policies must not load, and the message has this text
    before           statements sent first on the same connection; each may be stopped or refused
    sql, params      the statement; with params it runs through the extended protocol only
    copy             the data for COPY FROM STDIN
    rows             expected rows as "a|b|NULL", in any order unless ordered = true
    columns, tag     expected column names, expected command tag
    error            "stopped", "refused", "denied" (either of those) or a SQLSTATE
    says             text that must appear in the error or in a notice
    may_deny         being stopped or refused is right too
    secret           text that must appear in no row, error or notice
    after, stored    a query run directly on the backend afterwards, and its rows
"""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import tokens
from harness.client import Client, Reply
from harness.system import ROOT

FOLDER = ROOT / "tests/cases"
# From PostgreSQL 16 on, a child's column can be generated only if its parent's is.
GENERATED_IN_CHILD = re.compile(r" GENERATED ALWAYS AS \([^;]*?\) STORED([^;]*INHERITS \((\w+)\))")


@dataclass
class Case:
    name: str
    policies: list[str]
    sql: str = ""
    user: str = "agent"
    env: dict[str, str] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    tokens: dict[str, dict[str, Any]] = field(default_factory=dict)
    load_error: str | None = None
    before: list[str] = field(default_factory=list)
    params: list[Any] | None = None
    copy: str = ""
    rows: list[str] | None = None
    ordered: bool = False
    columns: list[str] | None = None
    tag: str | None = None
    error: str = ""
    says: str = ""
    may_deny: bool = False
    secret: str | None = None
    after: str | None = None
    stored: list[str] = field(default_factory=list)

    @property
    def pgn(self) -> str:
        return "\n".join(self.policies)

    @property
    def protocols(self) -> list[str]:
        if self.params is not None:
            return ["extended"]
        return ["simple"] if ";" in self.sql else ["simple", "extended"]

    @property
    def options(self) -> list[str]:
        """The flags for a Proxy that has tokens.FILES."""
        flags = [flag.replace("{folder}", ".") for flag in self.flags]
        return [*flags, *tokens.FLAGS] if self.tokens else flags

    def with_tokens(self, sql: str) -> str:
        for name, claims in self.tokens.items():
            sql = sql.replace(f"{{{name}}}", tokens.sign(claims))
        return sql

    def judge(self, reply: Reply) -> str:
        """Compare a reply with the case. Return what is wrong, or nothing if it is right."""
        if reply.denied and self.may_deny:
            return ""
        if reply.error != self.error and not (reply.denied and self.error == "denied"):
            got = reply.message.strip() or reply.rows or reply.tag
            return f"wanted {self.error or 'success'}, got {got}"
        arrange: Callable[[list[str]], list[str]] = list if self.ordered else sorted
        if self.rows is not None and arrange(reply.rows) != arrange(self.rows):
            return f"wanted rows {arrange(self.rows)}, got {arrange(reply.rows)}"
        for key in ("columns", "tag"):
            if getattr(self, key) not in (None, getattr(reply, key)):
                return f"wanted {key} {getattr(self, key)}, got {getattr(reply, key)}"
        if self.says not in (said := reply.message + "".join(reply.notices)):
            return f"wanted to be told {self.says!r}, got {said!r}"
        return ""

    def attempt(self, client: Client, protocol: str, direct: Callable[[str], list[str]]) -> str:
        """Run the case, and return what went wrong, or nothing. `direct` queries the backend."""
        no_params: list[Any] | None = [] if protocol == "extended" else None
        earlier = [client.send(self.with_tokens(sql), no_params) for sql in self.before]
        reply = client.send(self.with_tokens(self.sql), self.params or no_params, self.copy)
        if not client.alive:
            return "the connection was lost"
        client.close()
        if self.secret and self.secret in repr((earlier, reply)):
            return f"{self.secret!r} reached the client"
        if wrong := self.judge(reply):
            return wrong
        if self.after and not (reply.error and self.may_deny):
            stored = sorted(direct(self.after))
            if stored != sorted(self.stored):
                return f"wanted stored {self.stored}, got {stored}"
        return ""


@dataclass
class Suite:
    name: str
    schema: str
    read_only: bool
    cases: list[Case]

    def schema_on(self, version: int) -> str:
        """The schema, without what a server of this major version cannot have."""
        return self.schema if version < 16 else GENERATED_IN_CHILD.sub(r"\1", self.schema)

    def can_run(self, case: Case, version: int) -> bool:
        """Whether the case keeps away from the tables that schema_on() changes."""
        parents = [parent for _, parent in GENERATED_IN_CHILD.findall(self.schema)]
        text = case.sql or case.pgn
        return version < 16 or not any(re.search(rf"\b{name}\b", text) for name in parents)


def load(path: Path) -> Suite:
    """Read a case file. An unknown key is an error, so that a typo cannot weaken a case."""
    file = tomllib.loads(path.read_text())
    cases = [Case(**case) for case in file["case"]]
    for case in cases:
        case.policies = [file.get("policies", {}).get(name, name) for name in case.policies]
        case.env = file.get("env", {}) | case.env
    return Suite(path.stem, file["schema"], file.get("read_only", False), cases)
