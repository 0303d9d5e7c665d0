"""From a rig file's text to a `Rig`, or to one message that says what to mend."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from daq.errors import InputError
from daq.rig.inputs import check_shared_errors, load_channel, load_constant, load_instrument
from daq.rig.limits import parse_size
from daq.rig.model import Channel, Definition, Rig, SteadyRules
from daq.rig.places import RigText
from daq.rig.results import load_results
from daq.rig.schema import FORMAT, RigFile, SteadyTable
from daq.rig.syntax import NAME
from daq.rig.units import TEMPERATURE, Unit
from daq.textfile import read_text
from drivers.base import Band
from drivers.settings import suggest

DEFAULT_TOLERANCE = "0.3 K"


def read_rig(path: Path) -> Rig:
    return parse_rig(read_text(path), str(path))


def parse_rig(text: str, label: str = "rig") -> Rig:
    file = RigText(label, text)
    written = _read_tables(file)
    _check_names(file, written)
    instruments = {n: load_instrument(file, n, t) for n, t in written.instruments.items()}
    channels = {n: load_channel(file, n, t, instruments) for n, t in written.channels.items()}
    constants = {n: load_constant(file, n, t) for n, t in written.constants.items()}
    check_shared_errors(file, {**channels, **constants})
    results = load_results(file, written.results, {**channels, **constants})
    if written.sampling.window < written.sampling.interval:
        message = "the window is shorter than the interval between scans. Lengthen it."
        raise file.error(("sampling", "window"), message)
    return Rig(
        name=written.name or Path(label).stem,
        file=file,
        instruments=instruments,
        channels=channels,
        constants=constants,
        results=results,
        headline=_headline(file, written),
        steady=_steady_rules(file, written.steady, channels, results),
        sampling=written.sampling,
        simulation=written.simulation,
    )


def _read_tables(file: RigText) -> RigFile:
    try:
        data = tomllib.loads(file.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{file.label}: this is not valid TOML: {error}. Text and values with a unit need "
            'straight quotes, like "0.15 m", and no key may stand twice.'
        ) from None
    if data.get("format", FORMAT) != FORMAT:
        message = f"this version reads format {FORMAT}. Correct it, or update Nusselt."
        raise file.error(("format",), message)
    return file.validate(RigFile, data)


def _check_names(file: RigText, written: RigFile) -> None:
    taken = {"pi": "the built-in names"}
    for section in ("channels", "constants", "results"):
        for name in getattr(written, section):
            if not re.fullmatch(NAME, name):
                message = "a name has letters, digits and _ only, and starts with a letter."
                raise file.error((section, name), f"{message} Rename it.")
            if name in taken:
                raise file.error((section, name), f"the name is also in {taken[name]}. Rename one.")
            taken[name] = f"[{section}]"


def _headline(file: RigText, written: RigFile) -> str:
    if not written.results:
        raise file.error(("results",), 'there is no result. Add one, like Nu = "h * D / k".')
    if written.headline is None:
        return "Nu" if "Nu" in written.results else list(written.results)[-1]
    if written.headline not in written.results:
        mend = suggest(written.headline, written.results)
        raise file.error(("headline",), f"'{written.headline}' is not a result. {mend}")
    return written.headline


def _steady_rules(
    file: RigText,
    table: SteadyTable,
    channels: Mapping[str, Channel],
    results: Mapping[str, Definition],
) -> SteadyRules:
    units: dict[str, Unit] = {name: channel.unit for name, channel in channels.items()}
    units |= {name: result.unit for name, result in results.items()}

    def tolerances(key: str, written: Mapping[str, str]) -> dict[str, Band]:
        bands = {}
        for name, size in written.items():
            with file.at("steady", key, name):
                if name not in units:
                    raise InputError(f"this is not a channel or result. {suggest(name, units)}")
                bands[name] = parse_size(size, units[name])
                if not (bands[name].fraction or bands[name].offset):
                    raise InputError("nothing passes a tolerance of zero. Give a larger one.")
        return bands

    watch = table.watch
    if watch is None:
        watch = {
            name: DEFAULT_TOLERANCE
            for name, channel in channels.items()
            if channel.source and channel.unit.dimension.matches(TEMPERATURE)
        }
    return SteadyRules(
        tolerances("watch", watch), tolerances("settings", table.settings), table.time_constant
    )
