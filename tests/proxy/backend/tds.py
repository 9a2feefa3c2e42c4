"""The server's side of TDS 7.4, as far as an ODBC driver needs it to run SQL batches."""

import datetime
import socket
import struct
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

BATCH, REPLY, ATTENTION, LOGIN, PRELOGIN = 1, 4, 6, 16, 18
DONE_ERROR, DONE_COUNT, DONE_ATTENTION = 0x02, 0x10, 0x20
PACKET_BODY = 4088
COLLATION = bytes.fromhex("0904d00034")
# The version, and that there is no encryption.
PRELOGIN_REPLY = bytes.fromhex("00000b0006 0100110001 ff 100003e80000 02")


def messages(peer: socket.socket) -> Iterator[tuple[int, bytes]]:
    body = b""
    while len(header := peer.recv(8, socket.MSG_WAITALL)) == 8:
        kind, status, length = struct.unpack(">BBH4x", header)
        body += peer.recv(length - 8, socket.MSG_WAITALL) if length > 8 else b""
        if status & 1:
            yield kind, body
            body = b""


def send(peer: socket.socket, body: bytes) -> None:
    for start in range(0, len(body), PACKET_BODY):
        part, last = body[start : start + PACKET_BODY], start + PACKET_BODY >= len(body)
        peer.sendall(struct.pack(">BBH4x", REPLY, last, len(part) + 8) + part)


def read_login(body: bytes) -> tuple[str, str]:
    user_at, user_size, password_at, password_size = struct.unpack_from("<4H", body, 40)
    scrambled = (byte ^ 0xA5 for byte in body[password_at : password_at + 2 * password_size])
    password = bytes((byte << 4 | byte >> 4) & 0xFF for byte in scrambled)
    return body[user_at : user_at + 2 * user_size].decode("utf-16le"), password.decode("utf-16le")


def read_batch(body: bytes) -> str:
    return body[int.from_bytes(body[:4], "little") :].decode("utf-16le")


def _token(kind: int, body: bytes) -> bytes:
    return struct.pack("<BH", kind, len(body)) + body


def _name(text: str) -> bytes:
    return bytes([len(text)]) + text.encode("utf-16le")


def done(status: int = 0, count: int = 0) -> bytes:
    return struct.pack("<BHHQ", 0xFD, status, 0, count)


def login_accepted() -> bytes:
    collation = _token(0xE3, b"\x07\x05" + COLLATION + b"\x00")
    server = b"\x01\x74\x00\x00\x04" + _name("Microsoft SQL Server") + b"\x10\x00\x03\xe8"
    return collation + _token(0xAD, server) + done()


def error(number: int, message: str) -> bytes:
    text = message.encode("utf-16le")
    body = struct.pack("<IBBH", number, 1, 16, len(text) // 2) + text + b"\0\0" + bytes(4)
    return _token(0xAA, body) + done(DONE_ERROR)


def _day(value: datetime.date) -> bytes:
    return (value.toordinal() - 1).to_bytes(3, "little")


def _clock(value: datetime.time | datetime.datetime) -> bytes:
    seconds = (value.hour * 60 + value.minute) * 60 + value.second
    return (seconds * 10**6 + value.microsecond).to_bytes(5, "little")


def _decimal(value: Decimal, scale: int) -> bytes:
    digits = int(f"{abs(value):.{scale}f}".replace(".", ""))
    return bytes([value >= 0]) + digits.to_bytes(16, "little")


def _column(kind: str, values: Sequence[Any]) -> tuple[bytes, list[bytes]]:
    """A column's type and each of its values, from the name of its type in PostgreSQL."""
    if kind in ("text", "varchar", "name", "bytea"):
        wide = kind != "bytea"
        cells = [v.encode("utf-16le") if v is not None and wide else v for v in values]
        return b"\xe7\xff\xff" + COLLATION if wide else b"\xa5\xff\xff", [
            b"\xff" * 8
            if cell is None
            else struct.pack("<QI", len(cell), len(cell)) + cell + bytes(4 if cell else 0)
            for cell in cells
        ]
    exponents = (v.as_tuple().exponent for v in values if type(v) is Decimal and v.is_finite())
    scale = min(20, max((-int(exponent) for exponent in exponents), default=0))
    forms: dict[str, tuple[bytes, Any]] = {
        "int": (b"\x26\x08", lambda v: struct.pack("<q", v)),
        "float": (b"\x6d\x08", lambda v: struct.pack("<d", v)),
        "numeric": (bytes([0x6A, 17, 38, scale]), lambda v: _decimal(v, scale)),
        "uuid": (b"\x24\x10", lambda v: v.bytes_le),
        "date": (b"\x28", _day),
        "time": (b"\x29\x06", _clock),
        "timestamp": (b"\x2a\x06", lambda v: _clock(v) + _day(v)),
        "timestamptz": (b"\x2b\x06", lambda v: _clock(v) + _day(v) + bytes(2)),
    }
    info, encode = forms[kind.rstrip("248")]
    cells = [b"" if value is None else encode(value) for value in values]
    return info, [bytes([len(cell)]) + cell for cell in cells]


def result(kinds: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    columns = [_column(kind, [row[i] for row in rows]) for i, kind in enumerate(kinds)]
    header = b"".join(bytes(4) + b"\x01\x00" + info + _name("c") for info, _ in columns)
    lines = zip(*(cells for _, cells in columns), strict=True)
    body = b"".join(b"\xd1" + b"".join(line) for line in lines)
    return struct.pack("<BH", 0x81, len(kinds)) + header + body + done(DONE_COUNT, len(rows))
