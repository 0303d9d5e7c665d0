"""Checks samples against a rig, and finds the rows that each result can use."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.errors import InputError
from daq.rig.model import Rig
from daq.uncertainty.sources import Samples
from drivers.settings import suggest


def as_samples(rig: Rig, data: Mapping[str, ArrayLike]) -> Samples:
    samples = {}
    for name, values in data.items():
        if name not in rig.channels:
            mend = suggest(str(name), rig.channels)
            raise InputError(f"'{name}' is not a channel of {rig.file.label}. {mend}")
        try:
            samples[name] = np.atleast_1d(np.asarray(values, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError(f"the samples of {name} are not a list of numbers.") from None
    if absent := [name for name in rig.channels_for(rig.headline) if name not in samples]:
        raise InputError(f"{rig.headline} needs samples of {', '.join(absent)}. Add them.")
    if len({len(column) for column in samples.values()}) > 1:
        counts = ", ".join(f"{name} has {len(column)}" for name, column in samples.items())
        raise InputError(f"every channel needs the same number of samples, but {counts}.")
    if len({column.shape[1:] for column in samples.values()} - {()}) > 1:
        shapes = ", ".join(f"{n} is {c.shape[1:]}" for n, c in samples.items() if c.ndim > 1)
        raise InputError(f"array channels need one shape, but {shapes}.")
    return samples


def usable_rows(samples: Samples, channels: list[str]) -> NDArray[np.bool_]:
    """The samples in which each of `channels` has a reading."""
    count = len(next(iter(samples.values()))) if samples else 1
    usable = np.ones(count, dtype=bool)
    for name in channels:
        finite = np.isfinite(samples[name])
        usable &= finite.any(axis=tuple(range(1, finite.ndim)))
    return usable
