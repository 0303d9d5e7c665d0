"""Loads what a rig measures and knows: instruments, channels, constants and their errors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from daq.errors import InputError
from daq.rig.limits import ErrorSource, parse_size
from daq.rig.model import Channel, Constant, Instrument, Source
from daq.rig.places import RigText
from daq.rig.schema import ChannelTable, ConstantTable, ErrorTable
from daq.rig.units import Unit, parse_quantity, parse_unit
from drivers.base import Band
from drivers.registry import DRIVER_NAMES, load_driver
from drivers.settings import suggest

# A channel's own error of this name takes the place of its instrument's.
ACCURACY = "accuracy"


def load_instrument(file: RigText, name: str, table: Mapping[str, Any]) -> Instrument:
    keys = dict(table)
    driver_name = keys.pop("driver", None)
    if driver_name is None:
        mend = f"Add one of: {', '.join(DRIVER_NAMES)}."
        raise file.error(("instruments", name), f"the key 'driver' is missing. {mend}")
    if driver_name not in DRIVER_NAMES:
        message = f"unknown driver '{driver_name}'. {suggest(str(driver_name), DRIVER_NAMES)}"
        raise file.error(("instruments", name, "driver"), message)
    driver = load_driver(driver_name)
    settings = file.validate(driver.settings_type, keys, "instruments", name)
    for input_name, offered in settings.offered().items():
        with file.at("instruments", name, "inputs", input_name):
            parse_unit(offered.unit)
    return Instrument(driver_name, driver, settings)


def load_channel(
    file: RigText, name: str, table: ChannelTable, instruments: Mapping[str, Instrument]
) -> Channel:
    with file.at("channels", name, "unit"):
        unit = parse_unit(table.unit)
    errors = _errors(file, ("channels", name), table.errors, unit)
    if table.source is None:
        return Channel(unit, errors, table.description, None, table.expires)
    if table.expires is not None:
        message = "only a typed-in channel expires. Remove this key, or the source."
        raise file.error(("channels", name, "expires"), message)
    with file.at("channels", name, "source"):
        source = _source(table.source, instruments)
    with file.at("channels", name, "unit"):
        unit.require(source.unit.dimension)
    accuracy = instruments[source.instrument].settings.offered()[source.input].accuracy
    if accuracy and all(error.name.casefold() != ACCURACY for error in errors):
        ratio = source.unit.scale / unit.scale
        bands = tuple(Band(b.fraction, b.offset * ratio, b.below * ratio) for b in accuracy)
        errors = (ErrorSource(ACCURACY, bands), *errors)
    return Channel(unit, errors, table.description, source, None)


def load_constant(file: RigText, name: str, table: ConstantTable) -> Constant:
    with file.at("constants", name):
        value, unit = parse_quantity(table.value)
    return Constant(unit, _errors(file, ("constants", name), table.errors, unit), value)


def check_shared_errors(file: RigText, inputs: Mapping[str, Channel | Constant]) -> None:
    """Errors with one tag are one random variable, so only their sizes may differ."""
    first_seen: dict[str, tuple[str, ErrorSource]] = {}
    for name, entry in inputs.items():
        for error in entry.errors:
            if error.shared is None:
                continue
            owner, first = first_seen.setdefault(error.shared, (name, error))
            if replace(error, name=first.name, bands=first.bands, is_limit=first.is_limit) != first:
                raise file.error(
                    ("channels" if isinstance(entry, Channel) else "constants", name, "errors"),
                    f"the shared error '{error.shared}' differs from the one on {owner}. "
                    "Give both the same distribution, dof and per_element.",
                )


def _source(text: str, instruments: Mapping[str, Instrument]) -> Source:
    instrument, _, input_name = text.partition(".")
    if instrument not in instruments:
        raise InputError(f"unknown instrument '{instrument}'. {suggest(instrument, instruments)}")
    offered = instruments[instrument].settings.offered()
    if not input_name and len(offered) == 1:
        input_name = next(iter(offered))
    if input_name not in offered:
        choices = [f"{instrument}.{name}" for name in offered]
        raise InputError(f"'{text}' is not an input of {instrument}. {suggest(text, choices)}")
    return Source(instrument, input_name, parse_unit(offered[input_name].unit))


def _errors(
    file: RigText, keys: tuple[str, str], tables: list[ErrorTable], unit: Unit
) -> tuple[ErrorSource, ...]:
    errors = []
    for index, table in enumerate(tables):
        with file.at(*keys, "errors", index):
            size = table.limit if table.standard is None else table.standard
            if size is None or None not in (table.limit, table.standard):
                raise InputError("give either 'limit' or 'standard'.")
            errors.append(
                ErrorSource(
                    name=table.name or table.shared or f"error {index + 1}",
                    bands=(parse_size(size, unit),),
                    is_limit=table.standard is None,
                    distribution=table.distribution,
                    dof=table.dof,
                    shared=table.shared,
                    per_element=table.per_element,
                )
            )
    return tuple(errors)
