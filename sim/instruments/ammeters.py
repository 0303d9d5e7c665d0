"""The Laurel panel meter and the PZEM Modbus meter."""

import struct
from collections.abc import Mapping

from sim.instruments.server import Device, Signal


class LaurelMeter(Device):
    """It powers up streaming. `signal` is in the display's unit."""

    def __init__(self, signal: Signal, node: int = 1, decimals: int = 2) -> None:
        self._signal, self._node, self._decimals = signal, node, decimals
        self.power_on()

    def power_on(self) -> None:
        self.is_streaming = True

    def respond(self, request: bytes) -> bytes:
        command = request.strip().removeprefix(f"*{self._node}".encode())
        if command in (b"A0", b"A1"):
            self.is_streaming = command == b"A0"
        return self.streamed() if command == b"B1" and not self.is_streaming else b""

    def streamed(self) -> bytes:
        value, largest = self._signal(), 99_999 / 10**self._decimals
        shown = max(-largest, min(largest, value))
        return f"{shown:+#07.{self._decimals}f}{'A' if shown == value else 'E'}\r\n".encode()


class PzemMeter(Device):
    """It is powered by the voltage it measures, so a low VARIAC setting silences it."""

    def __init__(self, signals: Mapping[str, Signal], node: int = 1) -> None:
        self._signals, self._node = signals, node

    def split(self, buffer: bytes) -> tuple[list[bytes], bytes]:
        whole = len(buffer) // 8 * 8
        return [buffer[i : i + 8] for i in range(0, whole, 8)], buffer[whole:]

    def respond(self, request: bytes) -> bytes:
        node, function, first, count = struct.unpack(">BBHH", request[:6])
        volts = self._value("voltage", 230.0)
        if _with_crc(request[:6]) != request or node not in (self._node, 0xF8) or volts < 80:
            return b""
        if function != 0x04 or first + count > 10:
            return _with_crc(bytes([node, function | 0x80, 1 if function != 0x04 else 2]))
        amperes = self._value("current", 0.0)
        registers = [
            round(volts * 10),
            *reversed(divmod(round(amperes * 1000), 0x10000)),
            *reversed(divmod(round(self._value("power", volts * amperes) * 10), 0x10000)),
            *(0, 0),
            round(self._value("frequency", 50.0) * 10),
            round(min(1, self._value("power_factor", 1.0)) * 100),
            0,
        ][first : first + count]
        return _with_crc(struct.pack(f">BBB{count}H", node, 0x04, 2 * count, *registers))

    def _value(self, name: str, otherwise: float) -> float:
        value = abs(self._signals[name]()) if name in self._signals else otherwise
        return min(value, 6000.0 if name != "power" else 1e6)  # what its registers hold


def _with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for bit in (byte >> shift & 1 for byte in frame for shift in range(8)):
        crc = crc >> 1 ^ 0xA001 * (crc & 1 ^ bit)
    return frame + struct.pack("<H", crc)
