"""Which tokens are accepted: kinds of key, key files, rotation, and the known forgeries.

PyJWT signs the good ones, so that both sides do not share a misreading of the standard.
"""

import json
import time

import jwt
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa

from harness import tokens
from harness.proxy import Proxy, pgweir

SCHEMA = "CREATE TABLE words (word text); INSERT INTO words VALUES ('ann'), ('bo')"
POLICY = "SOURCE words CONSTRAINT words.word = pgweir.claim('sub') ON FAIL HIDE"
LATER = int(time.time()) + 86400
ANN = {"sub": "ann", "exp": LATER}
HEADER = '{"alg":"HS256"}'
KEYS = {
    "rsa": ("RS256", rsa.generate_private_key(65537, 2048)),
    "p256": ("ES256", ec.generate_private_key(ec.SECP256R1())),
    "ed25519": ("EdDSA", ed25519.Ed25519PrivateKey.generate()),
    "ed448": ("EdDSA", ed448.Ed448PrivateKey.generate()),
}
STRANGER = ec.generate_private_key(ec.SECP256R1())


def pem(key):
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return key.public_key().public_bytes(serialization.Encoding.PEM, form).decode()


def jwk(name):
    algorithm, key = KEYS[name]
    return jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True) | {
        "kid": name
    }


def jwks(*names):
    return json.dumps({"keys": [jwk(name) for name in names]}, indent=2)


def signed(name, claims=ANN, **header):
    algorithm, key = KEYS[name]
    return jwt.encode(claims, key, algorithm, header)


def seen(client, token):
    """The rows that the token shows, or the error that it gets."""
    reply = client.send(f"SET pgweir.token = '{token}'")
    rows = client.run("TABLE words")
    if not reply.error:
        return rows
    assert (reply.error, rows) == ("28000", []) and token not in reply.message
    return reply.message


@pytest.fixture(scope="module")
def words(postgres):
    with postgres.database(SCHEMA) as database:
        yield database


def with_keys(words, text, *flags):
    return Proxy(
        words, POLICY, "--token-key-file", "keys", *flags, files={"keys": text} | tokens.FILES
    )


@pytest.fixture(scope="module")
def client(words):
    with with_keys(words, jwks(*KEYS), *tokens.FLAGS) as proxy:
        yield proxy.client()


@pytest.mark.parametrize("name", KEYS)
def test_each_kind_of_key(client, name):
    assert seen(client, signed(name)) == seen(client, signed(name, kid=name)) == ["ann"]
    header, _, signature = signed(name).split(".")
    other = signed(name, ANN | {"sub": "bo"}).split(".")[1]
    assert "signature is wrong" in seen(client, f"{header}.{other}.{signature}")


def unsigned(header):
    return f"{tokens.encode(header.encode())}.{tokens.encode(json.dumps(ANN).encode())}."


def with_claims(text):
    return tokens.sign_text(HEADER, f'{{"exp":{LATER},{text}}}')


def respelt(token):
    """The last letter of a signature has bits to spare."""
    return token[:-1] + chr(ord(token[-1]) + 1)


STRANGERS_JWK = jwt.get_algorithm_by_name("ES256").to_jwk(STRANGER.public_key(), as_dict=True)
FORGERIES = {
    "no algorithm": (unsigned('{"alg":"none"}'), "no key is for its algorithm"),
    "no algorithm, in capitals": (unsigned('{"alg":"NONE"}'), "no key is for its algorithm"),
    "no alg member": (unsigned("{}"), "no key is for its algorithm"),
    "no signature": (unsigned(HEADER), "signature is wrong"),
    "an ECDSA signature of zeros": (unsigned('{"alg":"ES256"}') + "A" * 86, "signature is wrong"),
    "a signature cut short": (tokens.sign(ANN)[:-3], "signature is wrong"),
    "a signature spelt otherwise": (respelt(tokens.sign(ANN)), "signature is wrong"),
    "an empty secret": (tokens.sign(ANN, ""), "signature is wrong"),
    "a key of its own": (jwt.encode(ANN, STRANGER, "ES256", {"jwk": STRANGERS_JWK}), "is wrong"),
    "another key's id": (signed("p256", kid="rsa"), 'no key has its "kid"'),
    "another hash": (jwt.encode(ANN, KEYS["rsa"][1], "RS512"), "no key is for its algorithm"),
    "two algorithms": (tokens.sign_text('{"alg":"none","alg":"HS256"}', json.dumps(ANN)), "twice"),
    "an extension": (tokens.sign_text('{"alg":"HS256","crit":["b64"]}', "{}"), "extension"),
    "a duplicate claim": (with_claims('"sub":"bo","sub":"ann"'), "a name twice"),
    "a duplicate, escaped": (with_claims('"sub":"bo","\\u0073ub":"ann"'), "a name twice"),
    "a duplicate, nested": (with_claims('"sub":"ann","a":{"b":1,"b":2}'), "a name twice"),
    "a NUL": (with_claims('"sub":"ann\\u0000x"'), "NUL"),
    "a huge number": (with_claims('"sub":"ann","n":1' + "0" * 30), "64 bits"),
    "huge": (with_claims(f'"sub":"ann","pad":"{"x" * 1_000_000}"'), "more than 16384 bytes"),
    "deep claims": (with_claims('"sub":"ann","a":' + "[" * 4000 + "]" * 4000), "16 deep"),
    "a deep header": (unsigned("[" * 9000), "16 deep"),
    "claims that are a list": (tokens.sign_text(HEADER, "[]"), '"exp"'),
    "no expiry": (tokens.sign_text(HEADER, '{"sub":"ann"}'), '"exp"'),
    "an expiry in quotes": (tokens.sign(ANN | {"exp": str(LATER)}), "must be numbers"),
    "expired": (tokens.sign(ANN | {"exp": time.time() - 1}), "expired"),
    "not valid yet": (tokens.sign(ANN | {"nbf": LATER - 1}), "not valid yet"),
    "a fourth part": (tokens.sign(ANN) + ".e30", "signature is wrong"),
    "two parts": (unsigned(HEADER)[:-1], "not a JSON Web Token"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_leaves_no_token(client, name):
    token, cause = FORGERIES[name]
    assert seen(client, tokens.sign(ANN)) == ["ann"]
    assert cause in seen(client, token)


def test_a_public_key_is_no_secret(words):
    key = pem(KEYS["rsa"][1])
    with with_keys(words, key) as proxy:
        for secret in (key, key.strip(), key.splitlines()[0]):
            assert "no key is for its algorithm" in seen(proxy.client(), tokens.sign(ANN, secret))


def test_issuer_and_audience(words):
    flags = ("--token-issuer", "us", "--token-audience", "db")
    with with_keys(words, jwks("p256"), *flags) as proxy:
        client = proxy.client()
        for audience in ("db", ["web", "db"]):
            assert seen(client, signed("p256", ANN | {"iss": "us", "aud": audience})) == ["ann"]
        for claims in ({"iss": "us"}, {"iss": "us", "aud": ["dbx"]}):
            assert "another audience" in seen(client, signed("p256", ANN | claims))
        for claims in ({"aud": "db"}, {"iss": "Us", "aud": "db"}):
            assert "another issuer" in seen(client, signed("p256", ANN | claims))


def test_keys_rotate_at_a_reload(words):
    with with_keys(words, jwks("rsa")) as proxy:
        old, new, client = signed("rsa"), signed("p256"), proxy.client()
        assert (seen(client, old), "no key" in seen(client, new)) == (["ann"], True)
        for text, outcome in ((jwks("rsa", "p256"), "reloaded"), ("{", "reload failed")):
            (proxy.folder / "keys").write_text(text)
            assert outcome in proxy.reload()
            assert seen(client, new) == seen(client, old) == ["ann"]
        (proxy.folder / "keys").write_text(jwks("p256"))
        assert "reloaded" in proxy.reload()
        assert client.send("TABLE words").error == "28000"
        assert ("withdrawn" in seen(client, old), seen(client, new)) == (True, ["ann"])


BOTH = pem(KEYS["rsa"][1]) + "a remark\n" + pem(KEYS["p256"][1])
FOR_OTHERS = [jwk("rsa") | {"use": "enc"}, jwk("rsa") | {"alg": "PS256"}, {"kty": "oct", "k": "AA"}]
SAVED_KEYS = {
    "several in PEM": BOTH,
    "from Windows": BOTH.replace("\n", "\r\n").encode("utf-16"),
    "indented": "  " + BOTH.replace("\n", "\n  "),
    "one JWK": json.dumps(jwk("p256")).encode("utf-8-sig"),
    "among keys for other uses": json.dumps({"keys": [*FOR_OTHERS, jwk("p256")]}),
}


@pytest.mark.parametrize("name", SAVED_KEYS)
def test_key_files_as_they_are_saved(words, name):
    with with_keys(words, SAVED_KEYS[name]) as proxy:
        assert seen(proxy.client(), signed("p256")) == ["ann"]


PRIVATE = STRANGER.private_bytes(
    serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
).decode()
BAD_FILES = {
    "empty": ("key", "", "no public key"),
    "only for other uses": ("key", json.dumps({"keys": FOR_OTHERS}), "no public key"),
    "private": ("key", PRIVATE, "key 1 is a private key"),
    "cut off": ("key", BOTH[:-60], "key 2 is damaged"),
    "weak": ("key", pem(rsa.generate_private_key(65537, 1024)), "2048 bits"),
    "an exponent of one": ("key", json.dumps(jwk("rsa") | {"e": "AQ"}), "cannot verify"),
    "another curve": ("key", pem(ec.generate_private_key(ec.SECP384R1())), "P-256"),
    "off the curve": ("key", json.dumps(jwk("p256") | {"y": jwk("p256")["x"]}), "is damaged"),
    "broken JSON": ("key", '{\n"keys": [,]}', "line 2"),
    "a short secret": ("secret", "sesame\n", "under 32 bytes"),
    "a key as the secret": ("secret", BOTH, "a key, not a secret"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_key_file_is_named(tmp_path, name):
    kind, text, cause = BAD_FILES[name]
    (tmp_path / "file").write_text(text)
    done = pgweir("token", f"--token-{kind}-file", "file", cwd=tmp_path)
    assert done.returncode == 1 and "file: " in done.stderr and cause in done.stderr


def test_the_token_command(client, tmp_path):
    (tmp_path / "secret").write_text(tokens.SECRET + "\r\nanother line")
    typed = ["sub=ann", "n=7", "zip=01234", "v=1.10", 'teams=[1,"a"]', 'text="7"', "eq=a=b"]
    flags = [word for claim in typed for word in ("--claim", claim)]
    flags += [*tokens.FLAGS, "--ttl", "5min", "--token-audience", "db"]
    token = pgweir("token", *flags, cwd=tmp_path).stdout.strip()
    claims = jwt.decode(token, tokens.SECRET, ["HS256"], audience="db")
    assert 0 < claims.pop("exp") - time.time() <= 300
    assert list(claims.values()) == ["ann", 7, "01234", "1.10", [1, "a"], "7", "a=b", "db"]
    assert seen(client, token) == ["ann"]
    for flags, cause in (([], "no secret"), ([*tokens.FLAGS, "--claim", "x"], "NAME=VALUE")):
        done = pgweir("token", *flags, cwd=tmp_path)
        assert done.returncode == 1 and cause in done.stderr
