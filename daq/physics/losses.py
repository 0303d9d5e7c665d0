"""Heat that leaves a heated wall by other ways than the convection under test."""

from daq.physics.formula import ABSOLUTE_TEMPERATURE, Formula

FORMULAS = {
    # A grey surface in large surroundings.
    "radiation": Formula(
        {"emissivity": "", "T": ABSOLUTE_TEMPERATURE, "T_surroundings": ABSOLUTE_TEMPERATURE},
        "W/m^2",
        "emissivity * 5.670374419e-8 * (T^4 - T_surroundings^4)",
        {"emissivity": (0.0, 1.0)},
    ),
    # Huyer and Roberts, equation 3-26: through a tube's wall and its inner film, per outer area.
    "tube_wall_flux": Formula(
        {"dT": "K", "h_inside": "W/(m^2*K)", "k": "W/(m*K)", "r_inner": "m", "r_outer": "m"},
        "W/m^2",
        "h_inside * k * r_inner * dT"
        " / (r_outer * (k + h_inside * r_inner * log(r_outer / r_inner)))",
        {"r_inner / r_outer": (0.0, 1.0)},
    ),
    # Their equation 4-2: natural convection inside a horizontal cylinder, either way round.
    "cavity_nusselt": Formula({"Ra": ""}, "", "0.15 * abs(Ra)^0.22"),
}
