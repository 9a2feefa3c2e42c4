"""Invoices that a claim divides among tenants, for the tests of tokens. Tenant n has invoice n."""

import functools

from harness import tokens

COUNT = 20
SCHEMA = f"""
CREATE TABLE invoices (id int PRIMARY KEY, tenant int, note text);
CREATE INDEX ON invoices (tenant);
INSERT INTO invoices SELECT n, n, 'note ' || n FROM generate_series(1, {COUNT}) n;
GRANT ALL ON invoices TO reader;
"""
POLICIES = """
POLICY own SOURCE invoices CONSTRAINT invoices.tenant = pgweir.claim('tenant') ON FAIL HIDE;
POLICY own_new SINK invoices CONSTRAINT invoices.tenant = pgweir.claim('tenant') ON FAIL KILL;
"""
READ = "SELECT id FROM invoices"


@functools.cache
def token(tenant: object) -> str:
    return tokens.sign({"tenant": tenant})


def become(tenant: object, scope: str = "") -> str:
    """The statement that sets the tenant's token."""
    return f"SET {scope} pgweir.token = '{token(tenant)}'"
