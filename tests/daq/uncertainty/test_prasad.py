"""Prasad 2016, chapter 7. Expected values were worked out with GTC and numpy."""

import pytest

from daq.rig.load import parse_rig, read_rig
from daq.uncertainty.reduce import reduce
from nusselt.bundled import EXAMPLES
from tests.support.files import RIB_RIG, RIB_TABLE, columns

ROWS = [
    ("rib", "7-1", 176.092, 15.412, 16.651, 14.634),
    ("rib", "7-3", 123.813, 31.113, 29.958, 14.331),
    ("pin-fin-ammeter", "7-4", 78.130, 4.859, 5.214, 5.095),
    ("pin-fin-shunt", "7-4", 78.046, 4.372, 4.761, 4.627),
    ("pin-fin-shunt", "7-7", 56.028, 5.349, 6.071, 6.195),
]


@pytest.mark.parametrize(("rig", "table", "nu", "cascade", "independent", "standard"), ROWS)
def test_each_row_by_each_method(cli, rig, table, nu, cascade, independent, standard):
    cli("init", "examples")
    files = (f"examples/prasad-{rig}.toml", f"examples/prasad-{table}.csv")
    for method, expected in {
        "cascade": cascade,
        "independent": independent,
        "standard": standard,
    }.items():
        found = cli("reduce", *files, "--method", method, "--json").json["results"]["Nu"]
        assert (found["value"], found["U"]) == pytest.approx((nu, expected), abs=6e-4)
        assert sum(line["share"] for line in found["budget"]) == pytest.approx(1)


def test_the_parts_and_shares_of_table_7_1():
    nu = reduce(read_rig(RIB_RIG), columns(RIB_TABLE))["Nu"]
    # The reference's fifth digit needs limits divided by 1.959964, where rig files say 1.96.
    assert (nu.b * 1.96 / 1.959964, nu.s) == pytest.approx((7.4584, 0.3483), abs=6e-5)
    for name, percent in {"I": 24.5, "T_s": 67.2, "T_in": 6.8, "T_out": 1.3}.items():
        share = sum(x.share for x in nu.budget if x.input == name and x.kind == "systematic")
        assert 100 * share == pytest.approx(percent, abs=0.06)


def test_table_7_1_without_covariance():
    nu = reduce(read_rig(RIB_RIG), columns(RIB_TABLE), "independent")["Nu"]
    assert nu.s == pytest.approx(3.9391, abs=6e-5)
    assert nu.dof == pytest.approx(169.0, abs=0.06)


@pytest.mark.parametrize(
    ("rig", "table", "expected"),
    [("rib", "7-1", 14.093), ("rib", "7-3", 30.608), ("pin-fin-ammeter", "7-4", 4.597)],
)
def test_the_second_figure_comes_from_a_minus_sign_in_the_ammeter_limit(rig, table, expected):
    text = (EXAMPLES / f"prasad-{rig}.toml").read_text().replace("1% + 0.02 A", "1% - 0.02 A")
    loaded, data = parse_rig(text), columns(EXAMPLES / f"prasad-{table}.csv")
    data = {name: column for name, column in data.items() if name in loaded.channels}
    assert reduce(loaded, data, "cascade")["Nu"].U == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(
    ("mean", "deviation", "ammeter", "shunt"),
    [(63.166, 0.778879, 6.270, 5.803), (73.162, 0.431048, 3.777, 3.288)],
)
def test_table_7_6_at_the_coldest_and_the_hottest_wall(mean, deviation, ammeter, shunt):
    # Table 7-5 prints its rows rounded. The cascade needs only their mean and deviation.
    walls = [mean + deviation * x for x in (-1, -1, 0, 1, 1)]
    data = columns(EXAMPLES / "prasad-7-4.csv") | {"T_s": walls}
    for name, expected in (("ammeter", ammeter), ("shunt", shunt)):
        rig = read_rig(EXAMPLES / f"prasad-pin-fin-{name}.toml")
        own = {channel: data[channel] for channel in rig.channels}
        assert reduce(rig, own, "cascade")["Nu"].U == pytest.approx(expected, abs=6e-4)
