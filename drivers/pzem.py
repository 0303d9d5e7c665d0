"""PZEM-004T v3 and PZEM-016 AC meters, over Modbus RTU. Only function 0x04 is ever sent."""

import struct
from typing import Annotated

from pydantic import Field

from drivers.base import Input, InstrumentError, Missing, Reading
from drivers.serial_link import NoReply, SerialDriver, SerialSettings

_READ_INPUT_REGISTERS = 0x04
_REGISTERS = 10
_ANY_NODE = 0xF8
_MOST_AMPERES, _MOST_VOLTS = 100, 280


class PzemSettings(SerialSettings):
    node: Annotated[int, Field(ge=1, le=_ANY_NODE)] = 1

    def offered(self) -> dict[str, Input]:
        units = {"current": "A", "voltage": "V", "power": "W", "frequency": "Hz"}
        return {name: Input(unit) for name, unit in (units | {"power_factor": ""}).items()}


class Pzem(SerialDriver[PzemSettings]):
    settings_type = PzemSettings

    def open(self) -> str:
        self.link.open()
        self.link.settle()
        self.read()
        self.link.settle()
        return f"PZEM meter {self.settings.node} on {self.settings.address}"

    def read(self) -> dict[str, Reading]:
        registers = self._registers()
        amperes = (registers[1] | registers[2] << 16) / 1000
        if amperes > _MOST_AMPERES or registers[0] > 10 * _MOST_VOLTS:
            return dict.fromkeys(self.settings.offered(), Missing("out of range"))
        return {
            "current": amperes,
            "voltage": registers[0] / 10,
            "power": (registers[3] | registers[4] << 16) / 10,
            "frequency": registers[7] / 10,
            "power_factor": registers[8] / 100,
        }

    def _registers(self) -> tuple[int, ...]:
        node = self.settings.node
        request = struct.pack(">BBHH", node, _READ_INPUT_REGISTERS, 0, _REGISTERS)
        self.link.send(request + _crc(request))
        try:
            frame = self.link.read_exactly(3)
        except NoReply as error:
            raise NoReply(f"{error} This meter is also silent below about 80 V.") from None
        is_refusal = frame[1] & 0x80
        frame += self.link.read_exactly(2 if is_refusal else 2 * _REGISTERS + 2)
        if _crc(frame[:-2]) != frame[-2:]:
            raise InstrumentError("the reply failed its checksum. Check the cable for noise.")
        if is_refusal:
            raise InstrumentError(f"it refused the request, with Modbus exception {frame[2]}.")
        if frame[1:3] != bytes([_READ_INPUT_REGISTERS, 2 * _REGISTERS]):
            raise InstrumentError("the reply answers another request. Check for a second master.")
        if node not in (frame[0], _ANY_NODE):
            raise InstrumentError(f"node {frame[0]} answered, not node {node}. Check 'node'.")
        return struct.unpack(f">{_REGISTERS}H", frame[3:-2])


def _crc(data: bytes) -> bytes:
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = remainder >> 1 ^ (0xA001 if remainder & 1 else 0)
    return remainder.to_bytes(2, "little")
