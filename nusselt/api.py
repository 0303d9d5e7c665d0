"""The functions behind `import nusselt`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from daq.rig.load import read_rig
from daq.rig.model import Rig
from daq.store.records import Run
from daq.uncertainty import reduce as reduction
from daq.uncertainty.result import Result, Results
from nusselt.bundled import find_rig

__all__ = ["NusseltWarning", "Result", "Results", "Rig", "Run", "load_rig", "open_run", "reduce"]


class NusseltWarning(UserWarning):
    """Something about a result that its numbers do not show."""


def load_rig(rig: str | os.PathLike[str]) -> Rig:
    """Loads a rig file, or a bundled rig by its name."""
    return read_rig(find_rig(os.fspath(rig)))


def reduce(rig: Rig, samples: Mapping[str, ArrayLike], method: str = "standard") -> Results:
    """Every result with its uncertainty. Samples are in each channel's unit, repeats first."""
    results = reduction.reduce(rig, samples, method)
    for warning in results.warnings:
        warnings.warn(warning, NusseltWarning, stacklevel=2)
    return results


def open_run(path: str | os.PathLike[str]) -> Run:
    """Reads a finished or a live run into memory. One that was cut off is recovered first."""
    from daq.store import runs

    return runs.open_run(Path(path))
