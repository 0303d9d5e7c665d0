import math

import pytest

from daq.errors import InputError
from daq.rig.load import parse_rig, read_rig
from daq.uncertainty.reduce import reduce
from daq.uncertainty.result import Results
from daq.uncertainty.rounding import with_uncertainty
from tests.support.files import RIB_RIG, RIB_TABLE, columns

RIB, TABLE = read_rig(RIB_RIG), columns(RIB_TABLE)


def one_input(errors, equation="x"):
    text = f'[channels.x]\nunit = ""\nerrors = [{errors}]\n[results]\ny = "{equation}"'
    return parse_rig(text)


@pytest.mark.parametrize(
    ("error", "standard"),
    [
        ("limit = 3", 3 / 1.96),
        ('limit = "10% + 1"', 2 / 1.96),
        ('limit = 3, distribution = "uniform"', math.sqrt(3)),
        ('limit = 3, distribution = "triangular"', 3 / math.sqrt(6)),
        ('limit = 3, distribution = "arcsine"', 3 / math.sqrt(2)),
        ('standard = 3, distribution = "uniform"', 3),
    ],
)
def test_limits_become_standard_uncertainties(error, standard):
    assert reduce(one_input(f"{{ {error} }}"), {"x": [10, 10]})["y"].b == pytest.approx(standard)


def test_an_input_used_twice_counts_once():
    assert reduce(one_input("{ standard = 1 }", "3 * x - x"), {"x": [5, 5]})["y"].u == 2


def test_a_shared_cold_junction_cancels_in_a_difference():
    errors = '[{ standard = "0.3 K" }, { standard = "1 K", shared = "junction" }]'
    channels = "".join(f'[channels.{n}]\nunit = "degC"\nerrors = {errors}\n' for n in "ab")
    rig = parse_rig(channels + '[results]\nd = { equation = "a - b", unit = "K" }')
    assert reduce(rig, {"a": [60, 60], "b": [20, 20]})["d"].u == pytest.approx(0.3 * math.sqrt(2))


def test_one_sample_says_that_the_scatter_is_unknown():
    results = reduce(RIB, {name: column[:1] for name, column in TABLE.items()})
    assert math.isnan(results["Nu"].s)
    assert results["Nu"].u == results["Nu"].b
    assert "scatter between repeats is unknown" in results.warnings[0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"I": [0.0] * 5}, "Nu is not above 0"), ({"T_s": [22.9] * 5}, "dT is zero within")],
)
def test_nu_is_undefined_and_not_wild(change, reason):
    nu = reduce(RIB, TABLE | change)["Nu"]
    assert math.isnan(nu.value)
    assert math.isnan(nu.U)
    assert reason in nu.undefined


def test_a_missing_reading_costs_only_the_results_that_need_it():
    results = reduce(RIB, TABLE | {"I": [math.nan, *TABLE["I"][1:]]})
    assert results.samples == 4
    assert results["T_bulk"].value == pytest.approx(22.64)
    assert "I has no reading in sample 1" in results.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE | {"T_ss": [1] * 5}, "Did you mean 'T_s'"),
        ({"I": [6]}, "needs samples of T_s"),
        (TABLE | {"I": [6]}, "same number of samples"),
        (TABLE | {"I": ["six"] * 5}, "not a list of numbers"),
    ],
)
def test_bad_samples(data, message):
    with pytest.raises(InputError, match=message):
        reduce(RIB, data)


def test_results_survive_json():
    results = reduce(RIB, TABLE)
    assert Results.from_json(results.to_json()) == results


@pytest.mark.parametrize(
    ("value", "expanded", "text"),
    [
        (176.092, 14.634, "176 ± 15"),
        (78.046, 4.627, "78.0 ± 4.6"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (25031, 269.6, "25030 ± 270"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (2.1888e7, 3.1e6, "(2.19 ± 0.31)e7"),
    ],
)
def test_rounding_follows_the_gum(value, expanded, text):
    assert with_uncertainty(value, expanded) == text
