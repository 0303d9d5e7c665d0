"""Strict reading of text replies: `float()` alone would accept the tail of a broken one."""

import re

from drivers.base import InstrumentError, Missing, Reading

DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SCPI_OVERLOAD = 9.9e37


def decode(data: bytes) -> str:
    try:
        return data.decode("ascii").strip()
    except UnicodeDecodeError:
        raise InstrumentError(
            f"the reply {data[:40]!r} is noise. Check the baud rate and the cable."
        ) from None


def expect(pattern: str, reply: str, what: str) -> re.Match[str]:
    if match := re.fullmatch(pattern, reply):
        return match
    raise InstrumentError(f"expected {what}, but the reply was {reply[:80]!r}.")


def unless_overloaded(value: float) -> Reading:
    return value if abs(value) < _SCPI_OVERLOAD else Missing("overload")
