"""Send generated statements to databases that differ only in what is withheld, and compare replies.

Replies must be equal byte for byte. The planner's estimates count hidden rows too, so the two may
get different plans, and a plan decides the order of rows and which visible row fails first. So a
difference is tried in two more databases, each with one world's statistics and the other's rows. It
is counted apart if all four can plan the statement, and those with equal plans give equal replies.

The twins for GROUP BY ... TOTALS come first. They get at most as many of a fixed list of statements.
Then come repeated lookups by a key, one for every 25 statements.
"""

import argparse
import contextlib
import itertools
import struct
import sys
from collections import Counter
from dataclasses import replace

from harness import tokens, wire
from harness.postgres import Postgres
from harness.proxy import Proxy
from twins import cells, lookups
from twins.statements import OIDS, USERS, generate
from twins.worlds import CLAIMS, KEYED_SCHEMA, KEYED_SECRETS, POLICIES, SCHEMA, SECRETS

# Writes that were rolled back leave dead rows, so the databases are made afresh now and then.
STATEMENTS_PER_ROUND = 5000
STATEMENTS_PER_PIPELINE = 50
STATEMENTS_PER_LOOKUP = 25
EXPLAIN = "EXPLAIN (COSTS OFF) "
KEPT = "SELECT FROM pg_prepared_statements WHERE generic_plans > 0"


def request(statement):
    """The statement alone. The backend answers ReadyForQuery once."""
    types = [name for name, _ in statement.parameters]
    values = [value for _, value in statement.parameters]
    if statement.protocol == "extended":
        oids = struct.pack(f"!h{len(types)}i", len(types), *(OIDS[name] for name in types))
        body = wire.message("P", wire.text("") + wire.text(statement.sql) + oids)
        body += wire.bind(values=values) + wire.describe("P") + wire.execute() + wire.SYNC
    elif statement.protocol == "prepare":
        declared = f"({', '.join(name or 'unknown' for name in types)})" if types else ""
        given = f"({', '.join(map(quoted, values))})" if values else ""
        _, explain, sql = statement.sql.rpartition(EXPLAIN)
        body = wire.query(f"PREPARE p {declared} AS {sql}; {explain}EXECUTE p {given}")
    else:
        body = wire.query(statement.sql)
    return body


def messages(statement):
    """The statement in a transaction that is rolled back. The backend answers ReadyForQuery thrice."""
    begin = "BEGIN" + "".join(f"; SET LOCAL {setting}" for setting in statement.settings)
    end = "ROLLBACK; DEALLOCATE ALL" if statement.protocol == "prepare" else "ROLLBACK"
    return wire.query(begin) + request(statement) + wire.query(end)


def quoted(value):
    return f"'{value}'"


class World:
    """A database with one world's statistics and one world's rows, behind a proxy."""

    def __init__(self, stack, template, server, statistics, rows, secrets=SECRETS):
        db = stack.enter_context(server.database(template=template))
        db.run(secrets[statistics] + "ANALYZE;" + secrets[rows])
        proxy = stack.enter_context(Proxy(db, POLICIES, *tokens.FLAGS, files=tokens.FILES))
        self.wires, self.streams = {}, {}
        for user in USERS:
            connection = self.wires[user] = stack.enter_context(wire.Wire(proxy.port))
            options = f"-c pgweir.token={tokens.sign(CLAIMS[user])}"
            connection.send(wire.startup(user=user, database=db.name, options=options))
            connection.until("Z")
            self.streams[user] = stack.enter_context(connection.socket.makefile("rb"))

    def reply(self, user, requests=3):
        """Read the replies to one statement. OIDs in them are equal, since there is one template."""
        replies, ready = [], 0
        while ready < requests:
            head = self.streams[user].read(5)
            if len(head) < 5:
                raise ConnectionError(f"the connection ended after {wire.brief(replies)}")
            body = self.streams[user].read(int.from_bytes(head[1:]) - 4)
            replies.append(wire.Message(chr(head[0]), body))
            ready += replies[-1].kind == "Z"
        return replies

    def answer(self, user, message):
        """Send one request with nothing behind it, and read its replies."""
        self.wires[user].send(message)
        return self.reply(user, 1)


def ask(worlds, statements):
    """Returns, for each statement, the replies of each world. One user's go in one pipeline."""
    replies = [None] * len(statements)
    for user in USERS:
        own = [at for at, statement in enumerate(statements) if statement.user == user]
        pipeline = [messages(statements[at]) for at in own]
        for world in worlds:
            world.wires[user].send(*pipeline)
        for at in own:
            replies[at] = [world.reply(user) for world in worlds]
    return replies


def error_of(replies):
    return next((reply.fields for reply in replies if reply.kind == "E"), None)


def outcome(replies):
    error = error_of(replies)
    if not error:
        return "answered"
    return "refused" if error["M"].startswith("pgweir: refused") else f"error {error['C'][:2]}"


def describe(statement, replies):
    shown = (f"    {wire.brief(each)} {error_of(each) or ''}" for each in replies)
    return "\n".join([str(statement), *shown])


def is_due_to_plans(twins, crossed, statement, replies):
    [plans] = ask(twins + crossed, [replace(statement, sql=EXPLAIN + statement.sql)])
    [others] = ask(crossed, [statement])
    pairs = itertools.combinations(zip(plans, replies + others, strict=True), 2)
    return not any(map(error_of, plans)) and all(a[1] == b[1] for a, b in pairs if a[0] == b[0])


def pipelined(worlds, seeds):
    for at in range(0, len(seeds), STATEMENTS_PER_PIPELINE):
        statements = [generate(seed) for seed in seeds[at:][:STATEMENTS_PER_PIPELINE]]
        yield from zip(statements, ask(worlds, statements), strict=True)


def check_round(server, template, seeds, outcomes):
    with contextlib.ExitStack() as stack:
        twins = [World(stack, template, server, own, own) for own in (0, 1)]
        crossed = [World(stack, template, server, own, 1 - own) for own in (0, 1)]
        for statement, replies in pipelined(twins, seeds):
            if replies[0] == replies[1]:
                outcomes[outcome(replies[0])] += 1
            elif is_due_to_plans(twins, crossed, statement, replies):
                outcomes["planned differently"] += 1
            else:
                outcomes["different"] += 1
                yield describe(statement, replies)


def check(server, seeds, outcomes):
    """Yields a description of each difference, and counts each statement in `outcomes`."""
    with server.database(SCHEMA) as template:
        template.disconnect()
        for at in range(0, len(seeds), STATEMENTS_PER_ROUND):
            yield from check_round(server, template, seeds[at:][:STATEMENTS_PER_ROUND], outcomes)
            print(f"{outcomes.total()} statements", end="\r", file=sys.stderr)


def repeat(world, lookup):
    """Returns the replies to each run, and whether the backend kept a generic plan for them."""
    for sql in ("DEALLOCATE ALL", f"SET {lookup.setting}"):
        assert not error_of(world.answer(lookup.user, wire.query(sql)))
    replies = [world.answer(lookup.user, request(run)) for run in lookup.runs]
    return replies, any(reply.kind == "D" for reply in world.answer(lookup.user, wire.query(KEPT)))


def check_lookups(server, seeds, outcomes):
    """As check(). Equal runs must get equal replies too, whether the statement is kept or not.

    Both databases have the same statistics, and so the same plans.
    """
    with server.database(KEYED_SCHEMA) as template, contextlib.ExitStack() as stack:
        template.disconnect()
        twins = [World(stack, template, server, 0, own, KEYED_SECRETS) for own in (0, 1)]
        for lookup in map(lookups.generate, seeds):
            (one, is_kept), (other, _) = (repeat(world, lookup) for world in twins)
            outcomes["kept" if is_kept else "plain"] += 1
            for at, run in enumerate(lookup.runs):
                replies = [one[lookup.runs.index(run)], one[at], other[at]]
                if replies.count(replies[0]) < len(replies):
                    outcomes["different"] += 1
                    yield describe(
                        f"{run}\n  at first, then in each world at run {at + 1}", replies
                    )
                    break


def main():
    parser = argparse.ArgumentParser("./dev twins", description=__doc__)
    parser.add_argument("--statements", type=int, default=5000, help="how many (default 5000)")
    parser.add_argument("--seed", type=int, default=1, help="that of the first statement")
    args = parser.parse_args()
    outcomes, of_cells, of_lookups = Counter(), Counter(), Counter()
    seeds = range(args.seed, args.seed + args.statements)
    with Postgres() as server:
        for difference in cells.check(server, "reader", of_cells, args.statements):
            print(difference, flush=True)
        print(f"cells: {of_cells.total()} statements, {of_cells['different']} differences")
        for difference in check_lookups(server, seeds[::STATEMENTS_PER_LOOKUP], of_lookups):
            print(difference, flush=True)
        print(f"lookups: {of_lookups['kept']} kept, {of_lookups['different']} differences")
        for difference in check(server, seeds, outcomes):
            print(difference, flush=True)
    print(", ".join(f"{count} {name}" for name, count in outcomes.most_common()))
    print(f"{outcomes.total()} statements, {outcomes['different']} differences")
    return outcomes["different"] + of_cells["different"] + of_lookups["different"] > 0


if __name__ == "__main__":
    sys.exit(main())
