"""The driver names of a rig file. A driver's module is imported only when a rig names it."""

from importlib import import_module
from typing import Any

from drivers.base import Driver

_DRIVERS = {
    "keithley-2100": ("multimeter", "Keithley2100"),
    "keithley-2000": ("multimeter", "Keithley2000"),
    "hp-34401a": ("multimeter", "Hp34401A"),
    "ni-daq": ("ni_daq", "NiDaq"),
    "laurel": ("laurel", "Laurel"),
    "pzem": ("pzem", "Pzem"),
    "mensor-cpt6100": ("mensor", "MensorCpt6100"),
    "omega-px409": ("px409", "OmegaPx409"),
    "serial-text": ("serial_text", "SerialText"),
    "scpi": ("scpi", "Scpi"),
}
DRIVER_NAMES = tuple(_DRIVERS)


def load_driver(name: str) -> type[Driver[Any]]:
    module, attribute = _DRIVERS[name]
    driver: type[Driver[Any]] = getattr(import_module(f"drivers.{module}"), attribute)
    return driver
