"""The approvers' page, by plain HTTP: who gets in, and which requests count."""

import base64
import contextlib
import http.client
import json
import re
import shutil
import ssl
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from harness.proxy import StartError, pgweir
from harness.system import wait_for
from harness.tickets import REFUND, ticket_of, waiting

ANN = "ann:pä:ss"


def request(proxy, path="/", form=None, who=ANN, trust=None, **headers):
    """A form makes it a POST. The response's `text` is its body."""
    if trust:
        context = ssl.create_default_context(cafile=trust)
        connection = http.client.HTTPSConnection("localhost", proxy.page_port, context=context)
    else:
        connection = http.client.HTTPConnection("127.0.0.1", proxy.page_port)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if who:
        headers["Authorization"] = f"Basic {base64.b64encode(who.encode()).decode()}"
    with contextlib.closing(connection):
        connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
        response = connection.getresponse()
        response.text = response.read().decode()
    return response


def form_for(proxy, id, who=ANN):
    page = request(proxy, who=who).text
    return {"id": id, "csrf": re.search(rf'"{id}"><input [^>]*name=csrf value="(\w+)"', page)[1]}


def ask(proxy, sql=REFUND, user="agent"):
    return ticket_of(proxy.client(user, password="word").send(sql))


def test_only_approvers_get_in(console):
    proxy = console()
    id = ask(proxy)
    for who in (None, "ann:wrong", "bob:word", "nobody:"):
        response = request(proxy, who=who)
        assert response.status == 401 and id not in response.text
    response = request(proxy)
    assert response.status == 200 and id in response.text
    assert "frame-ancestors 'none'" in response.getheader("Content-Security-Policy")
    assert request(proxy, "/approve", form_for(proxy, id), who=None).status == 401


def test_a_decision_is_audited_with_its_approver(console, tmp_path):
    proxy = console("--audit-log", tmp_path / "audit")
    form = form_for(proxy, ask(proxy))
    assert request(proxy, "/deny", form | {"reason": "é" * 251}).status == 400
    assert request(proxy, "/deny", form | {"reason": "a & b+c"}).status == 303
    again = request(proxy, "/approve", form)
    assert again.status == 409 and "already been denied by ann" in again.text
    line = wait_for(
        lambda: re.search('.*"event".*\n', (tmp_path / "audit").read_text()), "its line"
    )
    assert {"event": "denied", "by": "ann", "reason": "a & b+c"}.items() <= json.loads(
        line[0]
    ).items()


def test_nobody_decides_for_their_own_login(console):
    proxy = console()
    own, other = ask(proxy), ask(proxy, user="bob")
    assert f'value="{own}"' not in request(proxy, who="agent:word").text
    for form in (form_for(proxy, own), form_for(proxy, other, "agent:word") | {"id": own}):
        assert request(proxy, "/approve", form, who="agent:word").status == 403
    assert len(waiting(proxy)) == 2


def test_requests_from_elsewhere_change_nothing(console):
    proxy = console()
    form = form_for(proxy, ask(proxy))
    for changes, headers in (
        ({"csrf": ""}, {}),
        ({"csrf": "0" * 64}, {}),
        ({}, {"Origin": "http://127.0.0.1:1"}),
        ({}, {"Origin": "null"}),
        ({}, {"Sec_Fetch_Site": "same-site"}),
        ({}, {"Host": "localhost.example"}),
    ):
        assert request(proxy, "/approve", form | changes, **headers).status == 403
    assert request(proxy, f"/approve?{urlencode(form)}").status == 405
    assert request(proxy, Host="127.0.0.1.example").status == 403
    with pytest.raises(ConnectionError):
        request(proxy, "/approve", form | {"reason": "x" * 20_000})
    assert len(waiting(proxy)) == 1
    assert request(proxy, "/approve", form, Host="[::1]:1", Origin="http://[::1]:1").status == 303


def test_guesses_wait_for_each_other_and_clients_do_not(console):
    proxy = console()
    client = proxy.client(password="word")
    with ThreadPoolExecutor(6) as pool:
        guesses = [pool.submit(request, proxy, who=f"ann:{n}") for n in range(6)]
        proxy.wait_for_log("wrong name or password")
        ticket_of(client.send(REFUND))
        assert not all(guess.done() for guess in guesses)
        assert {guess.result().status for guess in guesses} == {401}


def test_off_loopback_it_needs_tls(console):
    with pytest.raises(StartError, match="needs TLS"):
        console(host="0.0.0.0")


def test_tls_and_approvers_follow_a_reload(console, certificates, tmp_path):
    def install(name):
        for ending in ("crt", "key"):
            shutil.copy(certificates / f"{name}.{ending}", tmp_path / f"tls.{ending}")
        return certificates / f"{name}.crt"

    trust = install("proxy")
    proxy = console("--tls-certificate", tmp_path / "tls.crt", "--tls-key", tmp_path / "tls.key")
    assert request(proxy, trust=trust, Host="approvals.example").status == 200
    with pytest.raises((ConnectionError, http.client.HTTPException)):
        request(proxy)
    trust = install("other")
    lines = [pgweir("passwd", name, stdin="new\n").stdout for name in ("ann", "agent")]
    (tmp_path / "users").write_text("".join(lines))
    proxy.reload()
    assert [request(proxy, trust=trust, who=who).status for who in (ANN, "ann:new")] == [401, 200]


def test_mistakes_in_the_settings(start, auth_file):
    with pytest.raises(StartError, match="needs auth_file and approvers"):
        start("--console-listen", 1)
    with pytest.raises(StartError, match='the approver "anne" is not in'):
        start("--console-listen", 1, "--approvers", "anne", *auth_file(ann="word"))
