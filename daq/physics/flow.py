"""Flow meters."""

from daq.physics.formula import ABSOLUTE_TEMPERATURE, Formula

FORMULAS = {
    # The last factor is the isentropic expansion of air, to first order in dp / p. The exact
    # form is 0/0 with the fan off.
    "venturi_mass_flow": Formula(
        {"dp": "Pa", "p": "Pa", "T": ABSOLUTE_TEMPERATURE, "D": "m", "d": "m", "C": ""},
        "kg/s",
        "C * pi / 4 * d^2 * sqrt(2 * air_density(p, T) * dp / (1 - (d / D)^4))"
        " * (1 - dp / (1.4 * p) * (0.75 + d^4 / (D^4 - d^4)))",
        {"dp / p": (0.0, 0.1), "d / D": (0.3, 0.75)},
    ),
}
