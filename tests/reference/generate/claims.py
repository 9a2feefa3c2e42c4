"""Moves some of a policy's numbers into the session's token, which must change no result."""

import re
from typing import Any

from harness import tokens

# The start-up options of a client under whose token pgweir.claim('n.3') is 3.
OPTIONS = "-c pgweir.token=" + tokens.sign({"n": {str(n): n for n in range(10)}, "exp": 2**32})


def with_claims(dice: Any, pgn: str) -> str:
    """`cost < 3` may become `cost < pgweir.claim('n.3')`."""
    return re.sub(
        r"(?<=[<>=] )\d(?![\w.%])",
        lambda number: f"pgweir.claim('n.{number[0]}')" if dice.chance(0.6) else number[0],
        pgn,
    )
