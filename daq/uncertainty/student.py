"""Student's t factor, quick enough to give every pixel its own."""

import functools
import math

import numpy as np
import scipy  # its parts load on first use
from numpy.polynomial import chebyshev

from daq.rig.operations import Value

_FEW = 500
_ACCURACY = 1e-11


def student_t(dof: Value, confidence: float = 0.95) -> Value:
    """Two-sided."""
    probability = (1 + confidence) / 2
    if isinstance(dof, np.ndarray) and dof.size > _FEW:
        inverse = 1 / dof
        largest = np.fmax.reduce(inverse, axis=None, initial=2.0**-20)
        reach = 2.0 ** math.ceil(math.log2(min(largest, 4)))
        if coefficients := _polynomial(probability, reach):
            z = inverse * (2 / reach) - 1
            factor = z * coefficients[-1]
            for coefficient in coefficients[-2:0:-1]:
                factor += coefficient
                factor *= z
            return factor + coefficients[0]
    return scipy.special.stdtrit(dof, probability)


@functools.cache
def _polynomial(probability: float, reach: float) -> list[float]:
    """The factor against 1 / dof, from zero to `reach`; empty if no polynomial is exact enough."""

    def exact(z: Value) -> Value:
        return scipy.special.stdtrit(2 / (reach * (z + 1)), probability)

    trial = np.linspace(-0.999, 1, 101)
    for degree in range(2, 20):
        series = chebyshev.chebinterpolate(exact, degree)
        if abs(chebyshev.chebval(trial, series) / exact(trial) - 1).max() < _ACCURACY:
            return [float(coefficient) for coefficient in chebyshev.cheb2poly(series)]
    return []
