"""On each engine, the statements before a mistake or a refusal run, as in PostgreSQL."""

import pytest

SCHEMA = [
    "CREATE TABLE receipts (id int, cost int)",
    "INSERT INTO receipts VALUES (1, 3), (2, 900)",
    "CREATE TABLE notes (id int)",
]
CHEAP = "POLICY cheap SOURCE receipts CONSTRAINT max(receipts.cost) < 500 ON FAIL REMOVE"
# The rewriter finds the first two, and the translation for the engine finds the others.
FAULTS = {
    "SELECT cst FROM receipts": "42703",
    "DO 'BEGIN NULL; END'": "refused",
    "SELECT idd FROM notes": "42703",
    "LISTEN news": "refused",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_the_error_of_its_own_statement(site, fault):
    assert site.enforce(CHEAP)
    client = site.client()
    reply = client.send(f"BEGIN; SELECT id FROM receipts; {fault}; COMMIT")
    assert (reply.rows, reply.error) == (["1"], FAULTS[fault])
    assert client.send(fault).error == "25P02"
    assert client.send(f"ROLLBACK; {fault}").error == FAULTS[fault]
    assert client.run("SELECT id FROM receipts") == ["1"]
    if site.engine == "datafusion":  # it cannot write
        return
    client.run("DELETE FROM notes")
    one, two, three = (f"INSERT INTO notes VALUES ({n})" for n in (1, 2, 3))
    assert client.send(f"BEGIN; {one}; COMMIT; {two}; {fault}; {three}").error == FAULTS[fault]
    assert client.run("SELECT id FROM notes") == ["1"]
