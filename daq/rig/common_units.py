"""The units of nearly every rig, which spares a command the second that pint takes to start."""

import math
import re

# Scale, then the powers of kg, m, s, A and K. A test holds each to pint's.
_PREFIXED = {
    "g": (1e-3, 1, 0, 0, 0, 0),
    "m": (1.0, 0, 1, 0, 0, 0),
    "s": (1.0, 0, 0, 1, 0, 0),
    "A": (1.0, 0, 0, 0, 1, 0),
    "K": (1.0, 0, 0, 0, 0, 1),
    "N": (1.0, 1, 1, -2, 0, 0),
    "Pa": (1.0, 1, -1, -2, 0, 0),
    "J": (1.0, 1, 2, -2, 0, 0),
    "W": (1.0, 1, 2, -3, 0, 0),
    "V": (1.0, 1, 2, -3, -1, 0),
    "ohm": (1.0, 1, 2, -3, -2, 0),
}
_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3}
ATOMS = {
    **{
        prefix + name: (factor * x[0], *x[1:])
        for name, x in _PREFIXED.items()
        for prefix, factor in _PREFIXES.items()
    },
    "1": (1.0, 0, 0, 0, 0, 0),
    "%": (0.01, 0, 0, 0, 0, 0),
    "deg": (math.pi / 180, 0, 0, 0, 0, 0),
    "min": (60.0, 0, 0, 1, 0, 0),
    "h": (3600.0, 0, 0, 1, 0, 0),
    "L": (1e-3, 0, 3, 0, 0, 0),
}
_TEMPERATURES = {"degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9)}
_TERM = re.compile(r"([A-Za-z1%]+)(?:\^([1-4]))?")


def common_unit(text: str) -> tuple[float, float, list[float]] | None:
    """Scale, offset and powers of a*b, a/b or a/(b*c); None for anything else."""
    if text in _TEMPERATURES:
        return *_TEMPERATURES[text], [0.0, 0.0, 0.0, 0.0, 1.0]
    above, is_ratio, below = text.partition("/")
    lower = below[1:-1].split("*") if below.startswith("(") and below.endswith(")") else [below]
    scale, powers = 1.0, [0.0] * 5
    for sign, terms in ((1, above.split("*")), (-1, lower if is_ratio else [])):
        for term in terms:
            if not (match := _TERM.fullmatch(term)) or match[1] not in ATOMS:
                return None
            (size, *own), power = ATOMS[match[1]], sign * int(match[2] or 1)
            scale *= size**power
            powers = [total + power * x for total, x in zip(powers, own, strict=True)]
    return scale, 0.0, powers
