"""The simulated counterpart of each driver."""

import re
from collections.abc import Mapping

from daq.errors import InputError
from daq.rig.model import Instrument
from daq.rig.schema import SimulationTable
from daq.rig.units import parse_unit
from drivers.laurel import LaurelSettings
from drivers.mensor import MensorSettings
from drivers.multimeter import MultimeterSettings
from drivers.ni_daq import NiDaqSettings
from drivers.px409 import Px409Settings
from drivers.pzem import PzemSettings
from drivers.relays import NiLineSettings, ScpiRelaySettings, SerialRelaySettings, as_bytes
from drivers.scpi import ScpiSettings
from drivers.serial_text import SerialTextSettings
from sim.faults import Trouble
from sim.instruments import multimeter
from sim.instruments.ammeters import LaurelMeter, PzemMeter
from sim.instruments.ni_daq import NiDevice, Terminal
from sim.instruments.pressure import MensorTransducer, Px409Transducer
from sim.instruments.relays import ScpiSupply, SerialRelayBoard, Switch
from sim.instruments.scpi import DescribedScpi
from sim.instruments.server import Device, Signal
from sim.instruments.text import Slot, TextInstrument

_MULTIMETERS = {
    "keithley-2100": multimeter.KEITHLEY_2100,
    "keithley-2000": multimeter.KEITHLEY_2000,
    "hp-34401a": multimeter.HP_34401A,
}
_ROOM_KELVIN = 296.15
_PRESSURE_SPANS = (2.5e3, 2.5e4, 2.5e5, 2.5e6, 3.5e7)


def build_device(
    instrument: Instrument,
    wired: Mapping[str, Signal],
    peak: float,
    table: SimulationTable,
    trouble: Trouble,
) -> Device | NiDevice:
    """`wired` has the SI signal at each input in use, and `peak` the largest that is expected."""
    settings = instrument.settings
    signals = {name: wired.get(name, lambda: 0.0) for name in settings.offered()}
    displayed = {n: _in_unit(signals[n], entry.unit) for n, entry in settings.offered().items()}
    span = next((span for span in _PRESSURE_SPANS if span >= peak), peak)
    match settings:
        case MultimeterSettings():
            return multimeter.Multimeter(
                _MULTIMETERS[instrument.driver_name],
                signals["voltage"],
                is_ac=(table.supply or settings.function) == "ac",
                is_front=settings.terminals == "front",
            )
        case NiDaqSettings():
            return _ni_device(settings, wired, table, trouble)
        case LaurelSettings():
            return LaurelMeter(displayed["reading"], settings.node)
        case PzemSettings():
            return PzemMeter(wired, settings.node)
        case MensorSettings():
            return MensorTransducer(signals["pressure"], span, settings.node)
        case Px409Settings():
            return Px409Transducer(signals["pressure"], span)
        case ScpiSettings():
            queries = {entry.query: displayed[name] for name, entry in settings.inputs.items()}
            return DescribedScpi(settings.identity, settings.setup, settings.verify, queries)
        case SerialTextSettings():
            reply = _reply(settings, displayed)
            return TextInstrument(settings.query, settings.send_terminator, reply)
    raise InputError(f"the driver '{instrument.driver_name}' has no simulated instrument.")


def build_relay(relay: Instrument, switch: Switch) -> Device | NiDevice:
    match settings := relay.settings:
        case NiLineSettings(active_high=active):
            return NiDevice({}, line=lambda level: switch(level == active))
        case SerialRelaySettings():
            return SerialRelayBoard(as_bytes(settings.on), as_bytes(settings.off), switch)
    assert isinstance(settings, ScpiRelaySettings)
    return ScpiSupply(settings.identity, settings.on, settings.off, settings.query, switch)


def _in_unit(signal: Signal, text: str) -> Signal:
    unit = parse_unit(text)
    return lambda: unit.from_si(signal())


def _ni_device(
    settings: NiDaqSettings, wired: Mapping[str, Signal], table: SimulationTable, trouble: Trouble
) -> NiDevice:
    terminals = {}
    for name, entry in settings.inputs.items():
        if entry.thermocouple:
            signal = wired.get(name, lambda: _ROOM_KELVIN)
            terminal = Terminal(signal, table.thermocouple or entry.thermocouple)
        else:
            terminal = Terminal(wired.get(name, lambda: 0.0))
        terminals[settings.physical_channel(name)] = terminal
    return NiDevice(terminals, settings.cold_junction, trouble)


def _reply(settings: SerialTextSettings, signals: Mapping[str, Signal]) -> list[str | Slot]:
    """The example reply, with a slot in place of each number."""
    example = settings.example or "0.000000"
    match = re.search(settings.pattern, example)
    groups = settings.groups()
    if not match or any(match[group] is None for group in groups.values()):
        raise InputError('to be simulated, it needs a whole reply. Add example = "...".')
    parts: list[str | Slot] = []
    position = 0
    for name in sorted(groups, key=lambda name: match.start(groups[name])):
        shown = match[groups[name]]
        digits = re.search(r"\.(\d*)", shown)
        slot = Slot(signals[name], len(digits[1]) if digits else 0, shown.startswith("+"))
        parts += [example[position : match.start(groups[name])], slot]
        position = match.end(groups[name])
    return [*parts, example[position:] + settings.terminator]
