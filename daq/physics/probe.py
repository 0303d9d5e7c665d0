"""Conduction along a thermocouple's wires, after Rabin. The probe is two fins with one base."""

from daq.physics.formula import ABSOLUTE_TEMPERATURE, Formula

_PROBE = {
    "T_room": ABSOLUTE_TEMPERATURE,
    "h_fluid": "W/(m^2*K)",
    "h_room": "W/(m^2*K)",
    "L": "m",
    "d_wire": "m",
    "d_insulation": "m",
    "k_wire": "W/(m*K)",
    "k_insulation": "W/(m*K)",
}
_FINS = {
    "sheath": "d_wire * log(d_insulation / d_wire) / (2 * k_insulation)",
    "U_fluid": "1 / (d_wire / (d_insulation * h_fluid) + sheath)",
    "U_room": "1 / (d_wire / (d_insulation * h_room) + sheath)",
    # The paper's equation 3 lacks this square root; its tables have it.
    "m_fluid": "sqrt(4 * U_fluid / (d_wire * k_wire))",
    "m_room": "sqrt(4 * U_room / (d_wire * k_wire))",
    # How far the tip is pulled from the fluid's temperature towards the room's.
    "pull": "m_room / (m_room + m_fluid * tanh(m_fluid * L)) / cosh(m_fluid * L)",
    "Biot": "U_fluid * d_wire / k_wire",
    "outer_Biot": "U_room * d_wire / k_wire",
}
_THIN = {"Biot": (0.0, 0.1), "outer_Biot": (0.0, 0.1), "d_wire / d_insulation": (0.0, 1.0)}

FORMULAS = {
    "probe_error": Formula(
        {"T_fluid": ABSOLUTE_TEMPERATURE} | _PROBE, "K", "pull * (T_room - T_fluid)", _THIN, _FINS
    ),
    "probe_corrected": Formula(
        {"T_tip": ABSOLUTE_TEMPERATURE} | _PROBE,
        ABSOLUTE_TEMPERATURE,
        "(T_tip - pull * T_room) / (1 - pull)",
        _THIN,
        _FINS,
    ),
    # Equations 7 and 8: the film on a probe that lies along a tube.
    "probe_film": Formula(
        {"Q": "m^3/s", "D": "m", "d_insulation": "m", "nu": "m^2/s", "Pr": "", "k": "W/(m*K)"},
        "W/(m^2*K)",
        "(4 + step(Re - 2300) * (0.023 * Re^0.8 * Pr^0.35 - 4)) * k / (D - d_insulation)",
        {"d_insulation / D": (0.0, 1.0)},
        steps={"Re": "4 * Q / (pi * nu * (D + d_insulation))"},
    ),
}
