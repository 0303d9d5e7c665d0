"""A line-of-text instrument, made from one example of its reply."""

from collections.abc import Sequence
from dataclasses import dataclass

from sim.instruments.server import Device, Signal


@dataclass(frozen=True)
class Slot:
    """A number in the reply, in the instrument's own unit."""

    signal: Signal
    decimals: int
    is_signed: bool = False

    def __str__(self) -> str:
        return f"{self.signal():{'+' * self.is_signed}.{self.decimals}f}"


class TextInstrument(Device):
    """With no `query`, it streams."""

    def __init__(self, query: str | None, terminator: str, reply: Sequence[str | Slot]) -> None:
        self._query, self._reply = query, reply
        self.terminator = terminator.encode()
        self.is_streaming = query is None

    def split(self, buffer: bytes) -> tuple[list[bytes], bytes]:
        return super().split(buffer) if self.terminator else ([buffer], b"")

    def respond(self, request: bytes) -> bytes:
        is_query = self._query is not None and request == self._query.encode()
        return self.streamed() if is_query else b""

    def streamed(self) -> bytes:
        return "".join(map(str, self._reply)).encode()
