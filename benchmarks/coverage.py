"""How often each method's interval holds the simulator's true Nu."""

import multiprocessing
from dataclasses import replace

import numpy as np

from benchmarks.timing import print_head, print_row
from daq.rig.load import read_rig
from daq.uncertainty.reduce import METHODS, reduce
from nusselt.bundled import EXAMPLES
from nusselt.simulation.world import stated_errors
from sim.bias import Bias

CAMPAIGNS, TRUE_NU = 10_000, 176.0
# Between repeats: the heater's setting, the room, and each reading's own noise, in A and K.
_SETTING, _ROOM = 0.1, 0.3
_NOISE = {"bias": (0.005, 0.1), "scatter": (0.08, 2.0), "scatter alone": (0.08, 2.0)}
# The limits, as a share of the thesis's.
_BIASES = {"bias": 1.0, "scatter": 0.3, "scatter alone": 0.15}


def _true_state(current: float, inlet: float) -> dict[str, float]:
    """The rib channel's heat balance, solved for the wall. Temperatures are in kelvin."""
    bulk = inlet + 0.1
    h = TRUE_NU * 2.334e-3 * bulk**1.5 / (164.54 + bulk) / 0.15
    wall = (current**2 * 57.35 + h * bulk + 16.42 * inlet) / (h + 16.42)
    return {"I": current, "T_s": wall, "T_in": inlet, "T_out": inlet + 0.2}


def _study(count: int, ruler: str) -> list[float]:
    rig = read_rig(EXAMPLES / "prasad-rib.toml")
    scale = _BIASES[ruler]
    channels = {
        name: replace(
            channel,
            errors=tuple(
                replace(
                    error,
                    bands=tuple(
                        replace(b, fraction=b.fraction * scale, offset=b.offset * scale)
                        for b in error.bands
                    ),
                )
                for error in channel.errors
            ),
        )
        for name, channel in rig.channels.items()
    }
    rig, rng = replace(rig, channels=channels), np.random.default_rng(count)
    held, dominance = np.zeros(len(METHODS)), 0.0
    for seed in range(CAMPAIGNS):
        states = [
            _true_state(rng.normal(6.07, _SETTING), rng.normal(295.7, _ROOM)) for _ in range(count)
        ]
        table = {}
        for name, channel in rig.channels.items():
            bias, noise = Bias(seed, stated_errors(rig, name)), _NOISE[ruler][name != "I"]
            read = [x[name] + bias.at(x[name]) + rng.normal(0, noise) for x in states]
            table[name] = channel.unit.from_si(np.array(read))
        results = [reduce(rig, table, method)["Nu"] for method in METHODS]
        held += [abs(x.value - TRUE_NU) <= x.U for x in results]
        dominance += (results[0].s / results[0].u) ** 2
    return [100 * x / CAMPAIGNS for x in (dominance, *held.tolist())]


def main() -> None:
    cases = [(count, ruler) for ruler in _NOISE for count in (3, 5, 25)]
    print_head("Dominated by", "Samples", "Random share of u²", *(f"`{name}`" for name in METHODS))
    with multiprocessing.Pool() as pool:
        for (count, ruler), row in zip(cases, pool.starmap(_study, cases), strict=True):
            print_row(ruler, str(count), f"{row[0]:.0f} %", *(f"{x:.1f} %" for x in row[1:]))
