"""The bundled rigs against the papers that they follow."""

import numpy as np
import pytest

import nusselt
from daq.rig.load import parse_rig
from daq.uncertainty.reduce import reduce
from tests.support.rigs import rig_of

# Rabin's Tables 1 and 2, by wire (mm), tube and length: laminar and turbulent, at 0 and 37.8 °C.
RABIN = {
    0.5: """2.5 1.25 11.6 -10.2 9.9 -8.8; 2.5 5 4.8 -4.2 3.6 -3.2; 2.5 10 2.3 -2.0 1.6 -1.4;
        2.5 20 0.7 -0.6 0.4 -0.4; 5 2.5 9.8 -8.5 6.6 -5.8; 5 5 6.2 -5.3 3.7 -3.3;
        5 10 3.3 -2.8 1.6 -1.4; 5 20 1.2 -1.0 0.4 -0.4; 5 30 0.4 -0.4 0.1 -0.1;
        10 5 8.4 -7.2 3.9 -3.4; 10 10 4.9 -4.1 1.7 -1.5; 10 20 2.1 -1.7 0.5 -0.4;
        10 30 1.0 -0.8 0.1 -0.1""",
    0.25: """2.5 1.25 9.7 -8.5 8.1 -7.2; 2.5 5 3.3 -2.9 2.4 -2.1; 2.5 10 1.2 -1.1 0.8 -0.7;
        2.5 20 0.2 -0.2 0.1 -0.1; 5 2.5 7.6 -6.6 4.9 -4.3; 5 5 4.3 -3.7 2.4 -2.1;
        5 10 1.8 -1.5 0.8 -0.7; 5 20 0.4 -0.3 0.1 -0.1; 5 30 0.1 -0.1 0.0 0.0;
        10 5 6.1 -5.2 2.6 -2.2; 10 10 3.0 -2.4 0.9 -0.7; 10 20 0.9 -0.7 0.1 -0.1;
        10 30 0.3 -0.2 0.0 0.0""",
}
WATER = [
    {"T": 0, "nu": 17.9e-7, "Pr": 13.25, "k": 0.566},
    {"T": 37.8, "nu": 6.87e-7, "Pr": 4.53, "k": 0.630},
]
PROBE = """
    [channels]
    T.unit = "degC"
    Q.unit = "L/min"
    nu.unit = "m^2/s"
    Pr.unit = ""
    k.unit = "W/(m*K)"
    D.unit = "mm"
    L.unit = "mm"
    d.unit = "mm"
    [constants]
    room = "20 degC"
    h_room = "15 W/(m^2*K)"
    coat = "0.3 mm"
    k_wire = "386 W/(m*K)"
    k_coat = "0.1 W/(m*K)"
    [results]
    h = { equation = "probe_film(Q, D, d + coat, nu, Pr, k)", unit = "W/(m^2*K)" }
    y = { equation = "probe_error(T, room, h, h_room, L, d, d + coat, k_wire, k_coat)", unit = "K" }
"""


def tip_errors(wire, tube, length, text=PROBE):
    rig = rig_of(text)
    cases = [
        water | {"Q": flow, "D": tube, "L": length, "d": wire}
        for flow in (0.05, 10)
        for water in WATER
    ]
    return [reduce(rig, {name: [x] for name, x in case.items()}) for case in cases]


def test_all_104_of_rabins_tip_errors():
    checked = 0
    for wire, table in RABIN.items():
        for tube, length, *published in (map(float, row.split()) for row in table.split(";")):
            found = [results["y"].value for results in tip_errors(wire, tube, length)]
            assert found == pytest.approx(published, abs=0.0501), (wire, tube, length)
            checked += len(published)
    assert checked == 104


def test_rabins_worked_case_and_its_correction():
    found = [results["y"].value for results in tip_errors(0.5, 2.5, 5)]
    assert found == pytest.approx([4.78, -4.16, 3.63, -3.22], abs=6e-3)
    results = reduce(
        nusselt.load_rig("tube-probe"), {"T_tip": [37.8 - 4.16], "T_room": [20], "Q": [0.1]}
    )
    assert results["T_fluid"].value == pytest.approx(37.8, abs=0.01)


def test_the_flow_turns_turbulent_at_1_13_litres_a_minute():
    case = WATER[0] | {"D": 5, "L": 5, "d": 0.5}
    films = [
        reduce(rig_of(PROBE), {n: [x] for n, x in (case | {"Q": q}).items()})["h"].value
        for q in (1.12, 1.13)
    ]
    assert films[0] == pytest.approx(4 * 0.566 / 0.0042)
    assert films[1] > 5 * films[0]


def test_a_thick_poor_conductor_warns_of_its_biot_number():
    warnings = tip_errors(0.5, 2.5, 5, PROBE.replace("386", "1"))[0].warnings
    assert any("Biot from 0 to 0.1" in warning for warning in warnings)


def cylinder(text=None):
    rig = nusselt.load_rig("cylinder")
    temperatures = np.full(36, 45.0)
    temperatures[[-1, 1]] = 44, 45.5  # around the seam
    rig = parse_rig(text(rig.file.text)) if text else rig
    return reduce(rig, {"I": [6], "T": [temperatures], "T_0": [20], "dp": [60]})


def test_huyer_and_roberts_station():
    found = cylinder()
    fluxes = [
        np.ravel(found[f"q_{name}"].value)[0] for name in ("joule", "radiation", "wall", "ribbon")
    ]
    assert fluxes == pytest.approx([1299.99, 32.437, 7.510, -0.353], abs=5e-4, rel=4e-6)
    assert (found["Ra"].value, found["h_int"].value) == pytest.approx((2.1888e7, 0.5502), rel=1e-4)
    nu = found["Nu"]
    assert (nu.value[0], nu.U[0]) == pytest.approx((604.37, 72.40), abs=6e-3)
    shares = {line.input: 100 * line.share[0] for line in nu.budget}
    assert (shares["k"], shares["emissivity"]) == pytest.approx((70.5, 18.5), abs=0.06)


def test_the_reports_own_means_get_warnings_and_no_nan():
    found = cylinder(
        lambda text: text.replace('"30 degC"', '"35.5 degC"').replace('"40 degC"', '"35.5 degC"')
    )
    assert np.isfinite(found["Nu"].U).all()
    assert any("infinite" in x and "T_surface" in x for x in found.warnings)
    assert any("emissivity reaches outside" in x for x in found.warnings)


@pytest.mark.parametrize("nusselt_number", [206, 301, 388, 523, 603, 463, 1404, 1534, 1691, 1922])
def test_the_cylinders_uncertainty_at_its_published_values(nusselt_number):
    from scipy.optimize import brentq

    rig = nusselt.load_rig("cylinder")

    def at(wall, current):
        return reduce(rig, {"I": [current], "T": [[wall] * 36], "T_0": [20], "dp": [60]})["Nu"]

    for current in (5, 6.55):
        wall = brentq(lambda x, i=current: at(x, i).value[0] - nusselt_number, 23, 120)
        assert 0.11 < at(wall, current).U[0] / nusselt_number < 0.23


def test_wilsons_rod():
    rig, data = nusselt.load_rig("conduction-rod"), {"T_hot": [609], "T_cold": [300]}
    q, slopes = reduce(rig, data)["q"], nusselt.explain(rig, data).sensitivities
    assert (q.value, q.u) == pytest.approx((208.7, 4.516), rel=2e-4)
    found = [slopes[name] for name in ("k", "A", "T_hot", "dx")]
    assert found == pytest.approx([0.6605, 1.356e6, 0.6755, -2899], rel=2e-4)


def test_the_rotating_disk():
    found = reduce(
        nusselt.load_rig("rotating-disk"), {"T_f": [30.15], "T_j": [26.85], "Q": [4], "Omega": [5]}
    )
    percent = {name: 100 * x.U / x.value for name, x in found.items()}
    assert found["k"].value == pytest.approx(0.02628, abs=6e-6)
    assert found["dT"].U == pytest.approx(0.283, abs=6e-4)
    assert (percent["mu"], percent["rho"]) == pytest.approx((0.052, 0.067), abs=6e-4)
    # Counting the jet's temperature once, in the properties too, adds a little to the 8.6 %.
    assert (percent["Ra"], percent["Re_Omega"]) == pytest.approx((8.6, 4.0), rel=0.03)
    nu = 1.448e-6 * 300**1.5 / 418 / (101_325 / 287.05 / 300)
    assert found["Re_Omega"].value == pytest.approx(5 * np.pi / 30 * 0.01 / nu)
    assert found["Re_j"].value == pytest.approx(4 * 4 / 60_000 / (np.pi * nu * 0.01))


def test_prasads_pressure_drop():
    rig = rig_of('channels.p.unit = "Pa"\nresults.dp = { equation = "p", unit = "Pa" }')
    dp = reduce(rig, {"p": [5.729045, 5.729045, 5.479956, 5.479956, 5.729045]})["dp"]
    assert (dp.value, dp.U, dp.U / dp.value) == pytest.approx((5.629, 0.169, 0.030), abs=6e-4)


def test_smooth_duct_correlations_and_their_ranges():
    rig = rig_of(
        'channels.Re.unit = ""\n[results]\na = "dittus_boelter(Re, 0.7)"\nb = "gnielinski(Re, 0.7)"'
    )
    found = reduce(rig, {"Re": [1e5]})
    assert (found["a"].value, found["b"].value) == pytest.approx((199.42, 178.62), abs=0.01)
    assert "dittus_boelter holds for Re" in " ".join(reduce(rig, {"Re": [5000]}).warnings)


@pytest.mark.parametrize(("outlet", "is_warned"), [(22.7, False), (25.0, True)])
def test_the_energy_balance_checks_the_outlet_array(outlet, is_warned):
    data = {
        "V_shunt": 22.78,
        "I": 6.074,
        "T_s": 68,
        "T_in": 22.5,
        "T_out": 22.7,
        "T_rake": [outlet] * 3,
    }
    data |= {"dp_venturi": 896, "dp_channel": 0.023, "p_atm": 101.8}
    found = reduce(nusselt.load_rig("rib-channel"), {name: [x] for name, x in data.items()})
    assert any("T_out_check" in warning for warning in found.warnings) == is_warned
