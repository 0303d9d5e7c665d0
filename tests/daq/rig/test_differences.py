"""A difference of temperatures is never 273.15 off, and a speed never 2 pi."""

from pathlib import Path

import pytest

from daq.errors import InputError
from daq.uncertainty.reduce import reduce
from tests.support.rigs import rig_of

TWO = '[channels]\nA.unit = "degC"\nB.unit = "degC"\n'


def test_bounds_on_a_difference_may_be_in_degrees():
    rig = rig_of(
        TWO + '[results]\ngap = { equation = "A - B", unit = "K", defined_when = "gap > 2 degC" }\n'
        '[alarms]\nhot = { of = "gap", above = "36 degF" }'
    )
    assert rig.alarms["hot"].above == pytest.approx(20)
    assert reduce(rig, {"A": [25], "B": [20]})["gap"].value == 5


@pytest.mark.parametrize(
    ("name", "expected", "note"), [("dT", 10, "as a difference"), ("T", 283.15, "as a temperature")]
)
def test_a_column_in_celsius_for_a_channel_in_kelvin(cli, name, expected, note):
    Path("a.toml").write_text(
        f'channels.{name}.unit = "K"\nresults.y = {{ equation = "{name}", unit = "K" }}'
    )
    Path("a.csv").write_text(f"{name} (degC)\n10\n10\n")
    done = cli("reduce", "a.toml", "a.csv", "--json")
    assert (done.json["results"]["y"]["value"], note in done.err) == (pytest.approx(expected), True)


@pytest.mark.parametrize(
    "text",
    [
        'dT.unit = "degC"\n[results]\ny = "dT / A"',
        '[constants]\noff = "0.5 degC"\n[results]\ny = { equation = "A - B - off", unit = "K" }',
        '[results]\ndT = { equation = "A", unit = "K" }',
    ],
)
def test_a_difference_written_as_a_temperature_is_refused(text):
    with pytest.raises(InputError, match="difference"):
        rig_of(TWO + text)


def test_a_speed_in_rpm_beside_pi_is_warned_of():
    rig = rig_of('channels.N.unit = "rpm"\nresults.y = { equation = "2 * pi * N", unit = "1/s" }')
    assert "radians a second" in reduce(rig, {"N": [60, 60]}).warnings[0]
