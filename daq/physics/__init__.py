"""Named functions that any rig's equations can call."""

from daq.physics import air, correlations, flow, losses, probe
from daq.physics.formula import Formula

__all__ = ["FORMULAS", "Formula"]

FORMULAS: dict[str, Formula] = {
    name: formula
    for module in (air, correlations, flow, losses, probe)
    for name, formula in module.FORMULAS.items()
}
