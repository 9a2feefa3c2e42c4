"""Random protocol messages about the tables receipts and notes."""

import random

from harness import wire as w
from harness.wire import FLUSH, SYNC

STATEMENTS = [
    *("SELECT item FROM receipts ORDER BY id", "SELECT id FROM receipts WHERE id = 2", "", "oops"),
    *("BEGIN", "COMMIT", "ROLLBACK", "SELECT 1 / (id - 1) FROM receipts", "TABLE nosuch"),
    *("INSERT INTO notes VALUES (1)", "DELETE FROM notes", "SELECT count(*) FROM notes"),
    *("PREPARE a AS SELECT cost FROM receipts ORDER BY 1", "DEALLOCATE a", "DEALLOCATE ALL"),
    *("CREATE TEMP TABLE t AS SELECT 1 AS id", "DROP TABLE IF EXISTS t"),
    *("SET search_path = public", "SELECT 1"),
]


def random_message(dice: random.Random) -> bytes:
    sql, name, portal = dice.choice(STATEMENTS), dice.choice(["", "a", "b"]), dice.choice(["", "p"])
    return dice.choice(
        [
            *(w.parse(sql, name), w.run(sql), w.bind(name, portal), w.bind(name) + w.execute()),
            *(w.execute(portal, dice.choice([0, 1])), w.describe("S", name), w.close("S", name)),
            *(w.describe("P", portal), w.close("P", portal), FLUSH, SYNC, SYNC, SYNC),
            SYNC + w.query(sql),
        ]
    )
