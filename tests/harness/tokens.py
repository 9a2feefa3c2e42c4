"""Signs JSON Web Tokens for the tests, with HS256."""

import base64
import hmac
import json
import time
from typing import Any

SECRET = "the tests sign their tokens with this secret"
# For Proxy(..., *FLAGS, files=FILES).
FILES = {"secret": SECRET + "\n"}
FLAGS = ("--token-secret-file", "secret")


def encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def sign_text(header: str, claims: str, secret: str = SECRET) -> str:
    """Sign a header and claims that need not be valid."""
    body = f"{encode(header.encode())}.{encode(claims.encode())}"
    return f"{body}.{encode(hmac.digest(secret.encode(), body.encode(), 'sha256'))}"


def sign(claims: dict[str, Any], secret: str = SECRET) -> str:
    """Sign the claims. Unless they have an `exp`, the token lasts for an hour."""
    whole = {"exp": int(time.time()) + 3600} | claims
    return sign_text('{"alg":"HS256","typ":"JWT"}', json.dumps(whole), secret)
