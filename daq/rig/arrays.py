"""Functions across the stations or pixels of an array. Each is linear near given values."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from daq.rig.coupling import Matrix
from daq.rig.operations import Value


@dataclass(frozen=True)
class ArrayOperation:
    """`function` takes the array and how many of its leading axes are elements, not draws.

    `matrix` maps the flat array to the flat result. `keeps_level` holds where the result of
    temperatures is a temperature.
    """

    function: Callable[[Value, int], Value]
    matrix: Callable[[Value], Matrix]
    keeps_stations: bool = False
    keeps_level: bool = True


def _sparse(weights: Value, rows: Value, columns: Value, shape: tuple[int, int]) -> Matrix:
    from scipy.sparse import csr_array

    return csr_array((weights, (rows, columns)), shape=shape)


def _mean(x: Value, rank: int) -> Value:
    """Elements with no value, such as masked pixels, are left out."""
    valid, axes = np.isfinite(x), tuple(range(rank))
    return np.sum(x, axis=axes, where=valid) / np.sum(valid, axis=axes)


def _mean_matrix(x: Value, groups: int = 1) -> Matrix:
    valid = np.flatnonzero(np.isfinite(x)).astype(np.int32)
    rows = valid % groups
    return _sparse(1 / np.bincount(rows, minlength=groups)[rows], rows, valid, (groups, x.size))


def _extreme(pick: np.ufunc) -> ArrayOperation:
    def function(x: Value, rank: int) -> Value:
        return pick.reduce(x, axis=tuple(range(rank)))

    return ArrayOperation(
        function, lambda x: _pick_matrix(int(np.argmax(x == function(x, x.ndim))), x)
    )


def _pick_matrix(index: int, x: Value) -> Matrix:
    return _sparse([1.0], [0], [min(index, x.size - 1)], (1, x.size))


def station(number: int) -> ArrayOperation:
    """One station, counted from 1."""
    return ArrayOperation(
        lambda x, rank: x[number - 1] if rank == 1 and number <= len(x) else np.float64("nan"),
        lambda x: _pick_matrix(number - 1, x),
    )


def _stencil(
    inside: tuple[float, float, float], ends: tuple[tuple[float, ...], tuple[float, ...]] | None
) -> ArrayOperation:
    """`inside` weighs the previous, own and next station. With no `ends`, they form a ring."""

    @functools.cache
    def along(count: int) -> Matrix:
        rows = np.repeat(np.arange(count), 3).reshape(count, 3)
        columns, weights = (rows + np.array([-1, 0, 1])) % count, np.tile(inside, (count, 1))
        if count < 3:
            weights[:] = np.nan
        elif ends:
            columns[0], columns[-1] = (0, 1, 2), (count - 3, count - 2, count - 1)
            weights[0], weights[-1] = ends
        matrix = _sparse(weights.ravel(), rows.ravel(), columns.ravel(), (count, count))
        matrix.eliminate_zeros()
        return matrix

    def matrix(shape: tuple[int, ...]) -> Matrix:
        from scipy.sparse import eye_array, kron

        # In an image the neighbours are those along a row, which is along the flow.
        return kron(eye_array(math.prod(shape[:-1])), along(math.prod(shape[-1:])), format="csr")

    def function(x: Value, rank: int) -> Value:
        shape = x.shape[:rank]
        weights = along(len(x)) if rank == 1 else matrix(shape)
        return (weights @ x.reshape(math.prod(shape), -1)).reshape(x.shape)[()]

    return ArrayOperation(function, lambda x: matrix(x.shape), True, keeps_level=False)


_SECOND = (1.0, -2.0, 1.0)
_CENTRAL = (-0.5, 0.0, 0.5)

ARRAY_FUNCTIONS = {
    "mean": ArrayOperation(_mean, _mean_matrix),
    "span_mean": ArrayOperation(
        lambda x, rank: _mean(x, min(rank, 1)), lambda x: _mean_matrix(x, math.prod(x.shape[1:]))
    ),
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
    "difference": _stencil(_CENTRAL, ((-1.5, 2.0, -0.5), (0.5, -2.0, 1.5))),
    "difference_around": _stencil(_CENTRAL, None),
    "second_difference": _stencil(_SECOND, (_SECOND, _SECOND)),
    "second_difference_around": _stencil(_SECOND, None),
}
STATION = "station"
