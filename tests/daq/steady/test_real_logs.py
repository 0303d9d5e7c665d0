"""Other labs' logs. Steps and plateaus were fitted independently of the detector."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.files import shared_log

RODS = [
    ("rod_steel_4h.txt", 300, 19.6, 46.9),
    ("rod_brass.txt", 245, 17.0, 35.4),
    ("rod_aluminium.txt", 435, 16.7, 23.95),
]


def rod(name):
    rows = [line.split() for line in shared_log(name).read_text().splitlines()[1:]]
    return np.array([(float(row[0]), float(row[8])) for row in rows if len(row) > 8]).T


def steady(cli, path, channel, tolerance):
    return cli("steady", path, "--channel", channel, "--tolerance", tolerance, "--json").json


def cut_at(name, times, moment):
    lines = shared_log(name).read_text().splitlines()
    Path("cut.txt").write_text("\n".join(lines[: 1 + np.searchsorted(times, moment, "right")]))
    return "cut.txt"


@pytest.mark.parametrize("tolerance", [0.3, 0.5])
@pytest.mark.parametrize(("name", "step", "start", "plateau"), RODS)
def test_rods(cli, name, step, start, plateau, tolerance):
    times, readings = rod(name)
    entered = times[np.flatnonzero(abs(readings - plateau) > tolerance + 1e-9)[-1] + 1]
    first = steady(cli, shared_log(name), "TC 8", tolerance)["steady"][0][0]
    assert abs(plateau - np.interp(first, times, readings)) <= tolerance + 0.1
    assert first <= 1.35 * entered
    assert steady(cli, cut_at(name, times, first), "TC 8", tolerance)["steady"] == [[first, first]]
    ahead = steady(cli, cut_at(name, times, (step + entered) / 2), "TC 8", tolerance)["forecast"]
    assert abs(ahead["final"] - plateau) <= ahead["U"] <= 0.06 * (plateau - start)


@pytest.mark.parametrize("tolerance", [0.3, 0.5, 1])
@pytest.mark.parametrize("channel", ["Temperature 1", "Temperature 2"])
def test_a_heater_that_keeps_stepping_is_never_steady(cli, channel, tolerance):
    assert steady(cli, shared_log("tclab_multistep.txt"), channel, tolerance)["steady"] == []


@pytest.mark.parametrize("tolerance", [0.3, 0.5])
@pytest.mark.parametrize(
    ("name", "channel"), [("boiler_overshoot.csv", "T1"), ("boiler_false_plateau.csv", "T5")]
)
def test_a_verdict_on_a_boiler_ends_once_the_reading_has_left(cli, name, channel, tolerance):
    head, *rows = (line.split(",") for line in shared_log(name).read_text().splitlines())
    stamps = np.array([row[0] for row in rows], dtype="datetime64[us]")
    times = (stamps - stamps[0]) / np.timedelta64(1, "s")
    readings = np.array([float(row[head.index(f"{channel} (C)")]) for row in rows])
    spans = steady(cli, shared_log(name), channel, tolerance)["steady"]
    within = [readings[(times >= first - 1e-3) & (times <= last)] for first, last in spans]
    # A few scans pass before a departure is told from a spike.
    assert max((abs(x - x[0]).max() for x in within), default=0) <= tolerance + 0.1
    assert not any(first < 900 and last > 1600 for first, last in spans)
