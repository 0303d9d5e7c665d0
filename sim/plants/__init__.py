"""Plants: the true physics behind the instruments."""

from collections.abc import Mapping
from typing import ClassVar, Protocol


class Plant(Protocol):
    """Both tables map a name to its SI unit. Parameters with a default are in `DEFAULTS`."""

    PARAMETERS: ClassVar[Mapping[str, str]]
    DEFAULTS: ClassVar[Mapping[str, float]]
    SIGNALS: ClassVar[Mapping[str, str]]

    def __init__(self, seed: int, parameters: Mapping[str, float]) -> None: ...

    def step(self, seconds: float) -> None: ...

    def signals(self) -> dict[str, float]:
        """The true value of each signal, now."""

    def truth(self) -> dict[str, float]:
        """What a perfect experiment would find, by the usual name of each result."""
