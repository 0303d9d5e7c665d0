"""What a warm-up's tail says about its future.

The tail is a level plus one or two decaying modes. Every plausible choice of time constants is
fitted and weighted by its evidence, so a slow mode that the data cannot yet rule out widens the
answer, where a single best fit would hide it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.steady.history import Array, Series
from daq.steady.mixture import Mixture

BLOCKS = 48

_GRID = 56
# Time constants, as multiples of the time since the step.
_FASTEST, _SLOWEST = 1 / 40, 2.0
_RATIOS = (1.5, 10.0)
# The prior on the slower mode: probability, then the mean and spread of its share of the rise.
# A passive body's modes all push the same way, so an overshoot is given little weight.
_FAMILIES = ((0.5, 0.0, 1e-9), (0.2, 0.1, 0.04), (0.28, 0.35, 0.15), (0.02, -0.3, 0.2))
_WANDER_TIME = 0.25
_MOST_CORRELATION = 0.9
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Step:
    """When the warm-up began, and the signed change since."""

    time: float
    rise: float


@dataclass(frozen=True)
class Tail:
    """A weighted set of fits. Each has a Gaussian over (level, fast mode, slow mode) at `now`."""

    now: float
    weights: Array
    time_constants: Array
    means: Array
    covariances: Array
    misfit: float

    @property
    def level(self) -> float:
        """The smoothed value at `now`."""
        return float(self.weights @ self.means.sum(axis=1))

    @property
    def time_constant(self) -> float:
        """That of the mode which carries the change still to come."""
        sizes = abs(self.means[:, 1:]) + 1e-300
        logs = (np.log(self.time_constants) * sizes).sum(axis=1) / sizes.sum(axis=1)
        return math.exp(self.weights @ logs)

    def change(self, start: float = 0.0, end: float = math.inf) -> Mixture:
        """The change between two moments, each given in seconds after `now`."""
        decay = np.exp(-end / self.time_constants) - np.exp(-start / self.time_constants)
        return self._mixture(np.column_stack([np.zeros(len(decay)), decay]))

    def final(self) -> Mixture:
        return self._mixture(np.tile([1.0, 0.0, 0.0], (len(self.weights), 1)))

    def _mixture(self, factors: Array) -> Mixture:
        variances = np.einsum("mi,mij,mj->m", factors, self.covariances, factors)
        means = (factors * self.means).sum(axis=1)
        return Mixture(self.weights, means, np.sqrt(np.maximum(variances, 1e-300)))


def _models() -> tuple[Array, NDArray[np.intp], Array]:
    """The grid of time constants, each model's pair of them, and its family's prior."""
    grid = np.geomspace(_FASTEST, _SLOWEST, _GRID)
    ratio = grid[None, :] / grid[:, None]
    pairs = np.argwhere((ratio >= _RATIOS[0]) & (ratio <= _RATIOS[1]))
    pairs = pairs[(pairs[:, 1] - pairs[:, 0]) % 2 == 0]
    members = [np.column_stack([np.arange(_GRID)] * 2), *[pairs] * (len(_FAMILIES) - 1)]
    priors = [
        np.tile([math.log(probability / len(group)), mean, spread], (len(group), 1))
        for group, (probability, mean, spread) in zip(members, _FAMILIES, strict=True)
    ]
    return grid, np.concatenate(members), np.concatenate(priors)


_TAUS, _PAIRS, _PRIORS = _models()
_COLUMNS = np.column_stack([np.zeros(len(_PAIRS), dtype=int), _PAIRS + 1])


def fit_tail(series: Series, step: Step, quantum: float, wander: float) -> Tail:
    """`wander` is the slow drift of the surroundings that any real rig shows, as a deviation."""
    blocks, now = series.in_blocks(BLOCKS), float(series.times[-1])
    elapsed, first = now - step.time, blocks.times[0]
    taus = _TAUS * elapsed
    reference = blocks.values[-1]
    values = (blocks.values - reference) / step.rise
    basis = np.column_stack([np.ones(len(blocks)), -np.exp((first - blocks.times[:, None]) / taus)])

    # Shares are of the whole rise at the step; amplitudes here are of the rise so far, at `first`.
    log_priors, shares, share_spreads = _PRIORS.T
    fast, slow = taus[_PAIRS].T
    done = 1 - (1 - shares) * np.exp(-elapsed / fast) - shares * np.exp(-elapsed / slow)
    slow_scale = np.exp((step.time - first) / slow) / np.maximum(done, 0.1)
    zeros, ones = np.zeros(len(shares)), np.ones(len(shares))
    centres = np.column_stack([zeros, zeros, shares * slow_scale])
    spreads = np.column_stack([30 * ones, ones, np.maximum(share_spreads * slow_scale, 1e-12)])

    _, means, _ = _posterior(basis / 1e-4, values / 1e-4, centres, spreads)
    residuals = _residuals(basis, values, means)
    residual = residuals[np.argmin((residuals**2).sum(axis=1))]
    covariance = _noise(residual) + _floor(blocks, elapsed, quantum, wander) / step.rise**2
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + 1e-10 * np.eye(len(blocks))))
    evidence, means, covariances = _posterior(whiten @ basis, whiten @ values, centres, spreads)

    weights = np.exp(evidence + log_priors - (evidence + log_priors).max())
    kept = weights > _NEGLIGIBLE
    pair_taus = taus[_PAIRS[kept]]
    to_now = step.rise * np.column_stack([ones[kept], -np.exp((first - now) / pair_taus)])
    return Tail(
        now=now,
        weights=weights[kept] / weights[kept].sum(),
        time_constants=pair_taus,
        means=means[kept] * to_now + [reference, 0, 0],
        covariances=covariances[kept] * to_now[:, :, None] * to_now[:, None, :],
        misfit=float(residual.std() * abs(step.rise)),
    )


def _posterior(
    basis: Array, values: Array, centres: Array, spreads: Array
) -> tuple[Array, Array, Array]:
    """Bayesian regression with unit noise, for all models: log evidence, mean and covariance."""
    gram = (basis.T @ basis)[_COLUMNS[:, :, None], _COLUMNS[:, None, :]]
    projection = (basis.T @ values)[_COLUMNS] - np.einsum("mij,mj->mi", gram, centres)
    # In units of the prior's spread, where the prior adds the identity.
    scales = spreads[:, :, None] * spreads[:, None, :]
    precision = gram * scales + np.eye(3)
    covariances = np.linalg.inv(precision)
    shifts = np.einsum("mij,mj->mi", covariances, projection * spreads)
    means = centres + shifts * spreads
    cost = (_residuals(basis, values, means) ** 2).sum(axis=1) + (shifts**2).sum(axis=1)
    return -(cost + np.linalg.slogdet(precision)[1]) / 2, means, covariances * scales


def _residuals(basis: Array, values: Array, coefficients: Array) -> Array:
    dense = np.zeros((len(coefficients), basis.shape[1]))
    rows = np.arange(len(coefficients))
    for columns, column_values in zip(_COLUMNS.T, coefficients.T, strict=True):
        dense[rows, columns] += column_values
    residuals: Array = values - dense @ basis.T
    return residuals


def _noise(residual: Array) -> Array:
    """The covariance of first-order autoregressive noise. A fit's residuals understate it."""
    count, fitted = len(residual), 5
    seen = residual[1:] @ residual[:-1] / max(float(residual @ residual), 1e-300)
    correlation = float(np.clip(seen + fitted * (1 + seen) / count, 0, _MOST_CORRELATION))
    innovations = residual[1:] - correlation * residual[:-1]
    variance = innovations @ innovations / (count - fitted) / (1 - correlation**2)
    lags = abs(np.arange(count)[:, None] - np.arange(count))
    covariance: Array = variance * correlation**lags
    return covariance


def _floor(blocks: Series, elapsed: float, quantum: float, wander: float) -> Array:
    """Noise that the residuals cannot show: rounding of a slow signal, and slow drift."""
    lags = abs(blocks.times[:, None] - blocks.times)
    floor: Array = wander**2 * np.exp(-lags / (elapsed * _WANDER_TIME))
    return floor + np.eye(len(blocks)) * quantum**2 / 12 / blocks.counts
