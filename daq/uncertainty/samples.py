"""Checks samples against a rig, and finds the rows that each result can use."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.errors import InputError
from daq.rig.model import Rig
from drivers.settings import suggest

Samples = Mapping[str, NDArray[np.float64]]

# Two kinds of column that a run adds to its channels. No name in a rig has a space.
DRIFT = "drift of "
CORRELATION = "correlation with previous"
_EXACT_UP_TO = 100


def is_extra(name: str) -> bool:
    return name == CORRELATION or name.startswith(DRIFT)


def as_samples(rig: Rig, data: Mapping[str, ArrayLike], wanted: str | None = None) -> Samples:
    """Copies, since some results are worked out later, when the originals may have changed."""
    if not isinstance(rig, Rig):
        raise InputError("this takes a rig, not its name. Load it with nusselt.load_rig.")
    if not hasattr(data, "keys"):
        raise InputError('give the samples by channel, like {"T": [20.1, 20.3]}.')
    samples, wanted = {}, wanted or rig.headline
    for name in data:
        if name not in rig.channels and not is_extra(str(name)):
            mend = suggest(str(name), rig.channels)
            raise InputError(f"'{name}' is not a channel of {rig.file.label}. {mend}")
        values = data[name]
        try:
            if isinstance(values, np.ma.MaskedArray):
                values = np.ma.filled(values.astype(np.float64), np.nan)
            samples[name] = np.array(values, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError):
            raise InputError(f"the samples of {name} are not a list of numbers.") from None
    needed = rig.channels_for(wanted) if wanted in rig.results else [wanted]
    if absent := [name for name in needed if name not in samples]:
        raise InputError(f"{wanted} needs samples of {', '.join(absent)}. Add them.")
    if len({len(column) for column in samples.values()}) > 1:
        counts = ", ".join(f"{name} has {len(column)}" for name, column in samples.items())
        raise InputError(f"every channel needs the same number of samples, but {counts}.")
    for name, column in samples.items():
        unit = rig.channels[name].unit if name in rig.channels else None
        if unit and unit.offset and unit.to_si(np.fmin.reduce(column, None, initial=0.0)) < 0:
            raise InputError(f"{name} is below absolute zero. Give NaN for a missing reading.")
        stations = rig.channels[name].stations if name in rig.channels else 0
        if stations and len(column) and column.shape[1:] != (stations,):
            raise InputError(
                f"{name} has {stations} stations, but its samples have the shape {column.shape}. "
                "Give one row for each repeat."
            )
    return samples


def count_of(samples: Samples) -> int:
    return len(next(iter(samples.values()))) if samples else 1


def rows_without(column: NDArray[np.float64]) -> list[int]:
    """The samples that have no reading at all."""
    if column.ndim == 1:
        return [row for row, x in enumerate(column.tolist()) if not math.isfinite(x)]
    return [row for row, x in enumerate(column) if not np.isfinite(x).any()]


def effective_count(correlations: NDArray[np.float64] | None, count: int) -> tuple[float, float]:
    """How many independent samples these are worth, and the dof of their scatter.

    Each correlation is that of a sample with the one before, and they multiply over longer lags.
    """
    if correlations is None or count < 2 or not (correlations[1:] > 0).any():
        return count, count - 1
    links = np.clip(np.nan_to_num(correlations), 1e-300, 0.99)
    if count > _EXACT_UP_TO:
        plain, squared = (_sum_of_matrix(links**power) for power in (1, 2))
        return count**2 / plain, max(1.0, count**2 / squared - 1)
    distance = np.cumsum(-np.log(links))
    matrix = np.exp(-abs(distance[:, None] - distance))
    centred = matrix - matrix.mean(axis=0)
    return count**2 / matrix.sum(), np.trace(centred) ** 2 / (centred * centred.T).sum()


def _sum_of_matrix(links: NDArray[np.float64]) -> float:
    rows = itertools.accumulate(links[1:].tolist(), lambda row, link: link * (1 + row), initial=0.0)
    return len(links) + 2 * sum(rows)
