"""Finds how far the model moved between two images, from the paint's own grain."""

import numpy as np
import scipy  # its parts load on first use

from daq.rig.operations import Value

_PATCH = 512
_GRAIN = 2.0
# The best match must stand this many deviations above the others.
_DISTINCT = 7.0
_LEAST_SHIFT = 0.03
_REFINEMENTS = 4


def find_shift(reference: Value, data: Value) -> tuple[float, float]:
    """Rows and columns by which `data` lies off. Zero where the paint shows no grain to go by."""
    middle = tuple(slice(max(0, (n - _PATCH) // 2), (n + _PATCH) // 2) for n in reference.shape)
    if min(reference.shape) < 24:
        return 0.0, 0.0
    fixed, moved = _grain(reference[middle]), _grain(data[middle])
    match = scipy.fft.irfft2(scipy.fft.rfft2(moved) * scipy.fft.rfft2(fixed).conj(), fixed.shape)
    if not match.max() > _DISTINCT * match.std() > 1e-9:
        return 0.0, 0.0
    size = np.array(fixed.shape)
    shift = (np.unravel_index(match.argmax(), match.shape) + size // 2) % size - size // 2.0
    margin = min(int(abs(shift).max()) + 4, min(fixed.shape) // 3)
    inner = (slice(margin, -margin),) * 2
    slopes = np.column_stack([x[inner].ravel() for x in np.gradient(fixed)])
    for _ in range(_REFINEMENTS):
        rest = (fixed - scipy.ndimage.shift(moved, -shift, mode="nearest"))[inner]
        shift += np.clip(np.linalg.lstsq(slopes, rest.ravel())[0], -0.5, 0.5)
    return (float(shift[0]), float(shift[1])) if np.hypot(*shift) > _LEAST_SHIFT else (0.0, 0.0)


def moved_back(image: Value, shift: tuple[float, float]) -> Value:
    return scipy.ndimage.shift(image, np.negative(shift), mode="nearest") if any(shift) else image


def mask_moved_back(mask: Value, shift: tuple[float, float], *, outside: bool = False) -> Value:
    """A pixel is marked if any that goes into it is."""
    if not any(shift):
        return mask
    spread = scipy.ndimage.shift(mask.astype(np.float32), np.negative(shift), order=1, cval=outside)
    return spread > 0


def noise_kept(shift: tuple[float, float]) -> float:
    """The share of a pixel's variance that is left after interpolation."""
    point = np.zeros((15, 15))
    point[7, 7] = 1
    return float((moved_back(point, (shift[0] % 1, shift[1] % 1)) ** 2).sum())


def _grain(image: Value) -> Value:
    logarithm = np.log(np.maximum(image, max(1.0, 0.3 * float(np.median(image)))), dtype=float)
    # Temperature changes slowly from pixel to pixel, and so drops out here.
    return scipy.ndimage.gaussian_filter(logarithm, 0.8) - scipy.ndimage.gaussian_filter(
        logarithm, _GRAIN
    )
