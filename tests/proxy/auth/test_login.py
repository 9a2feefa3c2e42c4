"""TLS on both legs, logins that are relayed, and logins that end at the proxy."""

import base64
import contextlib
import fcntl
import shutil
import socket
import ssl
import struct
import threading

import psycopg
import pytest

from harness import wire as w
from harness.client import Client, Endpoint
from harness.proxy import StartError, pgweir
from harness.system import HOST, free_port
from harness.wire import Wire

pytestmark = pytest.mark.xdist_group("guarded")

SIOCGIFADDR = 0x8915
ROLES = ["by_scram", "by_md5", "by_password"]
ITEMS = "SELECT item FROM receipts ORDER BY id"
ENCRYPTED = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"


def url(database, user="postgres", host=HOST, **options):
    query = "&".join(f"{name}={value}" for name, value in options.items())
    return f"postgres://{user}@{host}:{database.port}/{database.name}?{query}"


@pytest.fixture
def front(serve, policies, guarded):
    """front(*flags, **options of the backend's URL) is a proxy before the guarded server."""

    def start(*flags, env={}, **options):  # noqa: B006
        proxy = serve(policies(), *flags, backend=url(guarded, **options), env=env)
        proxy.name = guarded.name
        return proxy

    return start


def test_passwords_are_relayed(front):
    proxy = front()
    for role in ROLES:
        assert proxy.client(role, password="sesame").run("SELECT session_user") == [role]
        with pytest.raises(ConnectionError, match="password authentication failed"):
            proxy.client(role, password="wrong")


def test_a_plain_client_is_not_offered_channel_binding(front, guarded):
    with Wire(front(sslmode="require").port) as wire:
        wire.send(w.startup(user="by_scram", database=guarded.name))
        assert wire.read().body[4:] == b"SCRAM-SHA-256\0\0"


def test_scram_with_tls_on_both_legs_names_the_cause_and_the_remedy(front, tls):
    proxy = front(*tls, sslmode="require")
    with pytest.raises(ConnectionError, match=r"(?s)channel binding.*auth_file"):
        proxy.client("by_scram", password="sesame", sslmode="require")
    client = proxy.client("by_scram", password="sesame", channel_binding="disable")
    assert client.run(ENCRYPTED) == ["t"]


@pytest.mark.parametrize("role", ROLES)
def test_the_proxy_logs_in_for_its_clients(front, tls, auth_file, role):
    proxy = front(
        *tls, *auth_file(ann="hers"), user=role, env={"PGWEIR_BACKEND_PASSWORD": "sesame"}
    )
    client = proxy.client("ann", password="hers", channel_binding="require")
    assert client.run(f"SELECT session_user, ({ENCRYPTED})") == [f"{role}|t"]
    assert client.run(ITEMS) == ["tea", "train"]
    assert "sesame" not in proxy.log


def test_clients_can_have_a_role_of_their_own_with_its_password_in_a_file(
    front, auth_file, tmp_path
):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfsesame\r\n")
    role = "--login-user", "by_scram", "--login-password-file", tmp_path / "secret"
    proxy = front(*auth_file(ann="hers"), *role, sslmode="disable")
    assert proxy.client("ann", password="hers").run("SELECT session_user") == ["by_scram"]
    (tmp_path / "secret").write_text("outdated")
    proxy.reload()
    with pytest.raises(ConnectionError, match="the proxy's log says why") as failure:
        proxy.client("ann", password="hers")
    assert "by_scram" not in str(failure.value)
    proxy.wait_for_log('password authentication failed for user "by_scram"')


def test_current_user_in_a_policy_is_the_name_that_logged_in(shop, serve, auth_file):
    policy = "SOURCE receipts CONSTRAINT receipts.item = CURRENT_USER ON FAIL REMOVE"
    proxy = serve(policy, *auth_file(tea="1", watch="2"), "--workers", 1)
    for user, password in (("tea", "1"), ("watch", "2"), ("tea", "1")):
        assert proxy.client(user, password=password).run(ITEMS) == [user]


def test_a_password_is_normalised_as_clients_do_it(shop, serve, policies, auth_file):
    password = "ﬁn\u00a0e\u0301te\u0301"
    proxy = serve(policies(), *auth_file(ann=password))
    assert proxy.client("ann", password=password).run("SELECT 1") == ["1"]


def test_unknown_and_known_users_fail_alike(shop, serve, policies, auth_file):
    proxy = serve(policies(), *auth_file(ann="hers"))

    def attempt(user):
        with Wire(proxy.port) as wire:
            wire.ask(w.startup(user=user, database="nosuch"), until="R")
            first = b"n,,n=,r=nonce"
            wire.send(w.message("p", b"SCRAM-SHA-256\0" + struct.pack("!i", len(first)) + first))
            nonce, salt, rounds = wire.read().body[4:].split(b",")
            wire.send(w.message("p", b"c=biws," + nonce + b",p=" + base64.b64encode(bytes(32))))
            return salt, (len(salt), rounds, str(wire.read().fields).replace(user, "?"))

    assert attempt("ann")[1] == attempt("bob")[1]
    assert "28P01" in attempt("bob")[1][2]
    assert attempt("bob")[0] == attempt("bob")[0] != attempt("cyd")[0]


def test_users_and_their_databases_change_with_a_reload(shop, serve, policies, auth_file):
    proxy = serve(policies(), *auth_file(ann="old", cyd="hers"), "--users", "ann,bob")
    with pytest.raises(ConnectionError, match='"cyd" may not use database'):
        proxy.client("cyd", password="hers")
    auth_file(bob="new")
    proxy.reload()
    assert proxy.client("bob", password="new").run("SELECT 1") == ["1"]
    with pytest.raises(ConnectionError, match="password authentication failed"):
        proxy.client("ann", password="old")


def test_a_bad_auth_file_is_rejected_with_its_line_and_without_its_text(shop, policies, tmp_path):
    (tmp_path / "p.pgn").write_text(policies())
    (tmp_path / "users").write_text('# users\n\n"ann" "in the clear"\n')
    flags = "--backend", shop.url(), "--policy", "p.pgn", "--auth-file", "users"
    done = pgweir("check", *flags, cwd=tmp_path)
    assert (done.returncode, "users:3:" in done.stderr, "clear" in done.stderr) == (1, True, False)


def outward_address():
    """An address of this machine that is not on loopback."""
    for _, name in socket.if_nameindex():
        with socket.socket() as probe, contextlib.suppress(OSError):
            answer = fcntl.ioctl(probe, SIOCGIFADDR, struct.pack("256s", name.encode()))
            if answer[20] != 127:
                return socket.inet_ntoa(answer[20:24])
    pytest.skip("this machine has only loopback addresses")


@pytest.mark.parametrize(("flags", "last"), [((), "E 28000"), (("--allow-trust",), "Z I")])
def test_a_trusting_backend_is_not_opened_to_the_network(shop, serve, policies, flags, last):
    source = outward_address()
    proxy = serve(policies(), *flags)
    with Wire(socket.create_connection((HOST, proxy.port), source_address=(source, 0))) as wire:
        assert wire.ask(w.startup(user="agent", database=shop.name))[-1] == last


def test_tls_is_required_unless_it_is_optional(shop, serve, policies, tls):
    with pytest.raises(ConnectionError, match="TLS is required"):
        serve(policies(), *tls).client(sslmode="disable")
    proxy = serve(policies(), *tls, "--tls-mode", "optional")
    for mode in ("disable", "require"):
        assert proxy.client(sslmode=mode).conn.ssl_in_use == (mode == "require")


def test_the_certificate_is_read_again_on_reload(shop, serve, policies, certificates, tmp_path):
    def install(certificate, key):
        shutil.copy(certificates / f"{certificate}.crt", tmp_path / "crt")
        shutil.copy(certificates / f"{key}.key", tmp_path / "key")

    def connect(root):
        return proxy.client(sslmode="verify-ca", sslrootcert=certificates / f"{root}.crt")

    install("proxy", "proxy")
    proxy = serve(policies(), "--tls-certificate", tmp_path / "crt", "--tls-key", tmp_path / "key")
    install("other", "proxy")
    assert "reload failed" in proxy.reload()
    old = connect("proxy")
    install("other", "other")
    assert "reloaded" in proxy.reload()
    assert connect("other").run(ITEMS) == old.run(ITEMS) == ["tea", "train"]


@pytest.mark.parametrize(
    "mode", ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"]
)
def test_each_sslmode_for_the_backend(front, certificates, mode):
    proxy = front(host="localhost", sslmode=mode, sslrootcert=certificates / "backend.crt")
    assert proxy.run(ENCRYPTED) == ["f" if mode in ("disable", "allow") else "t"]


@pytest.mark.parametrize(("host", "root"), [(HOST, "backend"), ("localhost", "other")])
def test_a_backend_with_the_wrong_certificate_is_not_used(front, certificates, host, root):
    with pytest.raises(StartError, match="certificate"):
        front(host=host, sslmode="verify-full", sslrootcert=certificates / f"{root}.crt")


@contextlib.contextmanager
def impostor(database, play):
    """A port that passes its first connection, the catalog's, on to `database`, and then plays."""

    def copy(source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)

    def accept():
        ends = listener.accept()[0], socket.create_connection((HOST, database.port))
        for pair in (ends, ends[::-1]):
            stack.enter_context(pair[0])
            threading.Thread(target=copy, args=pair, daemon=True).start()
        with Wire(listener.accept()[0]) as wire, contextlib.suppress(OSError):
            play(wire)

    with contextlib.ExitStack() as stack, socket.create_server((HOST, 0)) as listener:
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        yield Endpoint(listener.getsockname()[1], database.name, "postgres")
        thread.join(10)


def inject(wire, _):
    wire.take_packet()
    wire.send(b"S", w.message("R", bytes(4)))


def decline(wire, _):
    wire.take_packet()
    wire.send(b"N")


def present_another_certificate(wire, certificates):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates / "other.crt", certificates / "other.key")
    wire.take_packet()
    wire.send(b"S")
    context.wrap_socket(wire.socket, server_side=True)


@pytest.mark.parametrize(
    ("play", "cause"),
    [
        (inject, "unencrypted data"),
        (decline, "not offer TLS"),
        (present_another_certificate, "signed"),
    ],
)
def test_each_clients_backend_connection_is_verified(
    serve, policies, guarded, certificates, play, cause
):
    with impostor(guarded, lambda wire: play(wire, certificates)) as fake:
        backend = url(fake, sslmode="verify-ca", sslrootcert=certificates / "backend.crt")
        proxy = serve(policies(), backend=backend)
        with pytest.raises(ConnectionError, match="cannot connect to the backend"):
            Wire(proxy.port).log_in(guarded)
        proxy.wait_for_log(cause)


def test_a_backend_that_skips_its_scram_proof_is_not_trusted(shop, serve, policies, auth_file):
    def skip_proof(wire):
        wire.take_packet()
        wire.ask(w.message("R", struct.pack("!i", 10) + b"SCRAM-SHA-256\0\0"), until="p")
        wire.ask(w.message("R", bytes(4)), w.message("Z", b"I"))

    with impostor(shop, skip_proof) as fake:
        proxy = serve(policies(), *auth_file(ann="1"), "--backend-password", "2", backend=fake)
        with pytest.raises(psycopg.OperationalError, match="cannot connect to the backend"):
            psycopg.connect(proxy.dsn("ann", password="1"))
        proxy.wait_for_log("did not prove")


def test_unix_sockets_and_names_on_both_sides(postgres, shop, serve, policies, tls):
    folder, port = postgres.folder, free_port()
    backend = f"postgres://postgres@/{shop.name}?host={folder}&port={shop.port}"
    listen = "--listen", f"{folder}:{port}", "--listen", f"localhost:{port}"
    proxy = serve(policies(), *tls, *listen, backend=backend)
    proxy.wait_for_log("is ready")
    for host in (folder, "localhost"):
        with Client(f"host={host} port={port} user=agent dbname={shop.name}") as client:
            assert client.run(f"SELECT inet_client_addr(), ({ITEMS} LIMIT 1)") == ["NULL|tea"]
    proxy.stop()
    assert not (folder / f".s.PGSQL.{port}").exists()


def test_ipv6(shop, serve, policies):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    port = free_port()
    serve(policies(), "--listen", f"[::1]:{port}").wait_for_log("is ready")
    with Client(f"host=::1 port={port} user=agent dbname={shop.name}") as client:
        assert client.run(ITEMS) == ["tea", "train"]
