"""The inputs at their means, and how each source of error reaches a quantity through its slopes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daq.rig.equation import Slopes
from daq.rig.limits import NORMAL_95, ErrorSource
from daq.rig.model import Rig
from daq.rig.operations import Value
from daq.uncertainty.result import PartKind

Samples = Mapping[str, NDArray[np.float64]]
SCATTER = "scatter"


@dataclass(frozen=True)
class Part:
    """One independent contribution to a quantity's variance, in SI."""

    input: str
    source: str
    kind: PartKind
    variance: Value
    dof: float


@dataclass
class Bias:
    """One systematic error, with its standard size in SI on each input that it acts on."""

    error: ErrorSource
    sizes: dict[str, Value] = field(default_factory=dict)


class Sources:
    """`coverage` is what the limit of a normal error is divided by."""

    def __init__(self, rig: Rig, samples: Samples, coverage: float = NORMAL_95) -> None:
        self.count = len(next(iter(samples.values()))) if samples else 1
        readings: dict[str, Value] = {n: column.mean(axis=0) for n, column in samples.items()}
        # Measured from the first sample, so that equal samples have exactly no scatter.
        shifted = {name: column - column[0] for name, column in samples.items()}
        self.deviations = {
            name: (column - column.mean(axis=0)) * rig.channels[name].unit.scale
            for name, column in shifted.items()
            if self.count > 1
        }
        readings |= {name: np.float64(constant.value) for name, constant in rig.constants.items()}
        self.means = {name: rig.inputs[name].unit.to_si(x) for name, x in readings.items()}

        biases: dict[object, Bias] = {}
        for name, reading in readings.items():
            entry = rig.inputs[name]
            for index, error in enumerate(entry.errors):
                sizes = biases.setdefault(error.shared or (name, index), Bias(error)).sizes
                size = error.standard(reading, coverage) * entry.unit.scale
                sizes[name] = sizes.get(name, 0.0) + size
        self.biases = list(biases.values())
        self.uncertain = set(samples).union(*(bias.sizes for bias in self.biases))

    def parts(self, slopes: Slopes, *, correlated: bool = True) -> list[Part]:
        """`correlated` keeps the covariance between the channels' samples."""
        parts = []
        for bias in self.biases:
            if names := [name for name in bias.sizes if name in slopes]:
                effect = sum(slopes[name] * bias.sizes[name] for name in names)
                error = bias.error
                parts.append(Part(", ".join(names), error.name, "systematic", effect**2, error.dof))
        scattered = [name for name in self.deviations if name in slopes]
        groups = [scattered] if correlated and scattered else [[name] for name in scattered]
        return parts + [self._scatter(slopes, group) for group in groups]

    def _scatter(self, slopes: Slopes, names: list[str]) -> Part:
        # The scatter of the linearised result equals c·Cov·c, and needs no matrix.
        squares = sum(
            sum(slopes[name] * self.deviations[name][row] for name in names) ** 2
            for row in range(self.count)
        )
        dof = self.count - 1
        return Part(", ".join(names), SCATTER, "random", squares / (dof * self.count), dof)


def total_variance(parts: Iterable[Part]) -> Value:
    return sum((part.variance for part in parts), np.float64(0))
