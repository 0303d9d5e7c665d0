"""Reads a rig's [simulation] section into the simulator's own terms."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.errors import InputError
from daq.rig.model import Rig
from daq.rig.schema import SimulatedChannelTable, SimulationTable
from daq.rig.units import parse_unit, value_in
from daq.uncertainty.instant import exact_results
from drivers.settings import suggest
from sim.bias import Bias, StatedError
from sim.plants import Plant
from sim.plants.channel import HeatedChannel
from sim.world import Approach, Sensor, World

PLANTS: dict[str, type[Plant]] = {"heated-channel": HeatedChannel}
_MAY_BE_ZERO = ("current", "room_swing", "mains_wander", "heater_on", "pressure_drop")


@dataclass(frozen=True)
class SimulatedRig:
    """`constants` holds the true values, in SI, which differ where the rig states an error."""

    rig: Rig
    table: SimulationTable
    world: World
    sensors: dict[str, Sensor]
    constants: dict[str, float]

    def truth(self) -> dict[str, float]:
        """The true results, in their own units. A plant's come from its physics alone."""
        results = self.rig.results
        if self.world.plant:
            found = {n: x for n, x in self.world.plant.truth().items() if n in results}
        else:
            follows = {name: sensor.follows for name, sensor in self.sensors.items()}
            ends = {name: f.end for name, f in follows.items() if isinstance(f, Approach)}
            found = exact_results(self.rig, ends | self.constants)
        return {name: results[name].unit.from_si(value) for name, value in found.items()}

    def typed_readings(self) -> dict[str, float]:
        """What an operator would read off the gauges that have no port."""
        return {
            name: channel.unit.from_si(self.world.sensed(name))
            for name, channel in self.rig.channels.items()
            if channel.source is None
        }


def simulate(rig: Rig, seed: int) -> SimulatedRig:
    table = rig.simulation or SimulationTable()
    constants = {}
    for name, constant in rig.constants.items():
        stated = constant.unit.to_si(constant.value)
        constants[name] = stated - Bias(seed, _stated_errors(rig, name)).at(stated)
    plant = _plant(rig, table, seed, constants)
    for name in table.channels:
        if name not in rig.channels:
            message = f"this is not a channel. {suggest(name, rig.channels)}"
            raise rig.file.error(("simulation", "channels", name), message)
    sensors = {}
    for name, channel in rig.channels.items():
        if name not in table.channels:
            unit = channel.unit.text
            raise rig.file.error(
                ("simulation", "channels"),
                f"nothing says how to simulate {name}. Under [simulation.channels], add "
                f'{name} = {{ start = "1 {unit}", end = "2 {unit}", time_constant = "20 min", '
                f'noise = "0.01 {unit}" }}.',
            )
        with rig.file.at("simulation", "channels", name):
            sensors[name] = _sensor(rig, name, table.channels[name], plant)
    return SimulatedRig(rig, table, World(seed, sensors, plant), sensors, constants)


def _plant(
    rig: Rig, table: SimulationTable, seed: int, constants: Mapping[str, float]
) -> Plant | None:
    if table.plant is None:
        if table.parameters:
            raise rig.file.error(("simulation", "parameters"), "there is no plant. Add 'plant'.")
        return None
    if table.plant not in PLANTS:
        message = f"unknown plant '{table.plant}'. {suggest(table.plant, PLANTS)}"
        raise rig.file.error(("simulation", "plant"), message)
    plant = PLANTS[table.plant]
    parameters = {}
    for name, text in table.parameters.items():
        with rig.file.at("simulation", "parameters", name):
            if name not in plant.PARAMETERS:
                raise InputError(f"unknown parameter. {suggest(name, plant.PARAMETERS)}")
            unit = parse_unit(plant.PARAMETERS[name])
            if text in constants:
                rig.constants[text].unit.require(unit.dimension)
                parameters[name] = constants[text]
            elif text.isidentifier():
                raise InputError(f"'{text}' is not a constant. {suggest(text, constants)}")
            else:
                parameters[name] = value_in(text, unit, difference=name == "room_swing")
            if parameters[name] < 0 or (parameters[name] == 0 and name not in _MAY_BE_ZERO):
                raise InputError("this must be above zero.")
    if absent := plant.PARAMETERS.keys() - parameters.keys() - plant.DEFAULTS.keys():
        message = f"the plant also needs {', '.join(sorted(absent))}. Add them."
        raise rig.file.error(("simulation", "parameters"), message)
    return plant(seed, parameters)


def _sensor(rig: Rig, name: str, table: SimulatedChannelTable, plant: Plant | None) -> Sensor:
    unit = rig.channels[name].unit
    noise = abs(value_in(table.noise, unit, difference=True)) * unit.scale if table.noise else 0.0
    end = table.end or table.start
    if (table.signal is None) == (end is None):
        raise InputError("give either a plant's 'signal', or 'start' and 'end' values.")
    if end is not None:
        first, last = (unit.to_si(value_in(text, unit)) for text in (table.start or end, end))
        return Sensor(Approach(first, last, table.time_constant), noise, _stated_errors(rig, name))
    signal, signals = str(table.signal), plant.SIGNALS if plant else {}
    if signal not in signals:
        raise InputError(f"'{signal}' is not a signal of the plant. {suggest(signal, signals)}")
    if not unit.dimension.matches(parse_unit(signals[signal]).dimension):
        raise InputError(f"the signal is in {signals[signal]}, unlike {name}. Choose another.")
    return Sensor(signal, noise, _stated_errors(rig, name))


def _stated_errors(rig: Rig, name: str) -> list[StatedError]:
    """The limits as written, in SI. Turning them into draws is the simulator's own business."""
    entry = rig.inputs[name]
    scale = entry.unit.scale
    return [
        StatedError(
            identity=f"shared/{error.shared}" if error.shared else f"{name}/{index}",
            bands=tuple((b.below * scale, b.fraction, b.offset * scale) for b in error.bands),
            is_limit=error.is_limit,
            distribution=error.distribution,
            dof=error.dof,
            zero=entry.unit.offset,
        )
        for index, error in enumerate(entry.errors)
    ]
