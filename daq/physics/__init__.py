"""Named functions that any rig's equations can call."""

from daq.physics import air, flow
from daq.physics.formula import Formula

FORMULAS: dict[str, Formula] = air.FORMULAS | flow.FORMULAS
