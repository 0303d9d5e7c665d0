"""Relays that switch a heater: an NI digital line, or a serial or SCPI command."""

import re
from abc import abstractmethod
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from drivers.base import Driver, Input, InstrumentError, Reading, Settings
from drivers.ni_link import NiDriver, translated
from drivers.serial_link import SerialDriver, SerialSettings
from drivers.visa_link import VisaDriver, VisaSettings

_HEX = "hex:"


def as_bytes(command: str) -> bytes:
    return (
        bytes.fromhex(command.removeprefix(_HEX)) if command.startswith(_HEX) else command.encode()
    )


def _check_command(command: str) -> str:
    as_bytes(command)
    return command


SerialCommand = Annotated[str, Field(min_length=1), AfterValidator(_check_command)]


class RelaySettings(Settings):
    def offered(self) -> dict[str, Input]:
        return {}


class Relay(Driver[Any]):
    """A closed relay feeds the heater."""

    @abstractmethod
    def switch(self, *, closed: bool) -> None: ...

    def read(self) -> dict[str, Reading]:
        return {}


class NiLineSettings(RelaySettings):
    """`address` is the line, like Dev1/port0/line0."""

    server: str | None = None
    active_high: bool = True


class NiLineRelay(NiDriver[NiLineSettings], Relay):
    settings_type = NiLineSettings

    def open(self) -> str:
        with translated():
            self.create_task(self.settings.server)
            self._task.do_channels.add_do_chan(self.settings.address)
        return f"NI digital line {self.settings.address}"

    def switch(self, *, closed: bool) -> None:
        with translated():
            self._task.write(closed == self.settings.active_high, timeout=self.settings.timeout)


class SerialRelaySettings(SerialSettings, RelaySettings):
    """Commands are sent as they stand, or as bytes like "hex:A0 01 01 A2"."""

    on: SerialCommand
    off: SerialCommand


class SerialRelay(SerialDriver[SerialRelaySettings], Relay):
    settings_type = SerialRelaySettings

    def open(self) -> str:
        self.link.open()
        return f"serial relay on {self.settings.address}"

    def switch(self, *, closed: bool) -> None:
        self.link.send(as_bytes(self.settings.on if closed else self.settings.off))


class ScpiRelaySettings(VisaSettings, RelaySettings):
    identity: Annotated[str, Field(min_length=2)]
    on: str = "OUTP ON"
    off: str = "OUTP OFF"
    query: str = "OUTP?"


class ScpiRelay(VisaDriver[ScpiRelaySettings], Relay):
    settings_type = ScpiRelaySettings

    def open(self) -> str:
        self.link.open()
        return self.link.identify(re.escape(self.settings.identity), repr(self.settings.identity))

    def switch(self, *, closed: bool) -> None:
        self.link.write(self.settings.on if closed else self.settings.off)
        state = self.link.query(self.settings.query).upper().lstrip("+")
        if state not in (("1", "ON") if closed else ("0", "OFF")):
            raise InstrumentError(f"it did not switch: {self.settings.query} gives {state!r}.")
