"""A weighted mixture of Gaussians."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use

from daq.steady.history import Array


@dataclass(frozen=True)
class Mixture:
    weights: Array
    means: Array
    deviations: Array

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    def rms(self, centre: float = 0.0) -> float:
        return math.sqrt(self.weights @ ((self.means - centre) ** 2 + self.deviations**2))

    def quantile(self, probability: float) -> float:
        spread = self.rms(self.mean) / math.sqrt(min(probability, 1 - probability))
        low, high = self.mean - spread, self.mean + spread
        for _ in range(5):
            trials = np.linspace(low, high, 7)
            below = self.weights @ scipy.special.ndtr(
                (trials - self.means[:, None]) / self.deviations[:, None]
            )
            index = int(np.clip(np.searchsorted(below, probability), 1, 6))
            low, high = trials[index - 1], trials[index]
        return float(low + high) / 2

    def reach(self, probability: float, centre: float = 0.0) -> float:
        """The distance from `centre` within which it lies with this probability."""
        offsets, deviations = (self.means - centre)[:, None], self.deviations[:, None]
        # Markov's inequality brackets the answer, and each pass narrows the bracket sixfold.
        low, high = 0.0, self.rms(centre) / math.sqrt(1 - probability)
        for _ in range(4):
            trials = np.linspace(low, high, 7)
            inside = scipy.special.ndtr((trials - offsets) / deviations) - scipy.special.ndtr(
                (-trials - offsets) / deviations
            )
            index = int(np.clip(np.searchsorted(self.weights @ inside, probability), 1, 6))
            low, high = trials[index - 1], trials[index]
        return float(high)
