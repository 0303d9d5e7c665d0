import pytest

from daq.errors import InputError
from daq.rig.common_units import ATOMS, common_unit
from daq.rig.units import by_pint, parse_unit, value_in


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("20 °C", "K", 293.15),
        ("68 Deg F", "degC", 20),
        ("3.75 mΩ", "ohm", 0.00375),
        ("50 µV", "V", 5e-5),
        ("50 μV", "V", 5e-5),
        ("2 W/m²K", "W/(m^2*K)", 2),
        ("2 W/m2 K", "W/(m^2*K)", 2),
        ("2 W/mK", "W/(m*K)", 2),
        ("2 W·m⁻²·K⁻¹", "W/(m^2*K)", 2),
        ("1 inH2O", "Pa", 249.08),
        ("60 rpm", "rad/s", 6.2832),
        ("−5 mm", "m", -0.005),
    ],
)
def test_units_as_people_type_them(text, unit, value):
    assert value_in(text, unit) == pytest.approx(value, rel=1e-4)


def test_a_temperature_as_a_difference():
    assert value_in("9 degF", "degC", difference=True) == pytest.approx(5)


@pytest.mark.parametrize("text", ["m^9^9^9", "dB", "furlongs per", "m; x"])
def test_what_is_no_unit(text):
    with pytest.raises(InputError, match="not a known unit"):
        parse_unit(text)


@pytest.mark.parametrize("form", ["{}", "{}^2", "kg*{}/s", "W/({}^2*K)", "1/{}"])
def test_the_common_units_are_pints(form):
    for text in (*(form.format(atom) for atom in ATOMS if atom != "1"), "degC", "degF"):
        (scale, offset, powers), expected = common_unit(text), by_pint(text)
        assert (scale, offset) == pytest.approx(expected[:2], rel=1e-13), text
        assert [*powers, 0, 0] == expected[2], text


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("1 psia", "Pa", 6894.757),
        ("1 CFM", "m^3/s", 4.719474e-4),
        ("60 slpm", "m^3/s", 1e-3),
        ("1 gpm", "L/min", 3.785412),
        ("3600 lbm/hr", "kg/s", 0.45359237),
        ("1 W/m-K", "W/(m*K)", 1),
        ("1 W/m2-K", "W/(m^2*K)", 1),
        ("1 kJ/kg°C", "J/(kg*K)", 1000),
        ("1 mil", "mm", 0.0254),
        ("10 Hz", "rpm", 600),
        ("60 RPM", "Hz", 1),
    ],
)
def test_a_labs_own_units(text, unit, expected):
    assert value_in(text, unit) == pytest.approx(expected, rel=1e-6)
