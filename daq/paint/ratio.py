"""One repeat's image: data over reference, with its camera noise and its unusable pixels."""

from dataclasses import dataclass

import numpy as np

from daq.errors import InputError
from daq.paint import align
from daq.paint.images import Frames, require_shape
from daq.rig.operations import Value

MOST_SHIFT = 12.0
# Unless the rig says otherwise, a pixel under this share of the usual brightness is dark.
_DARK_SHARE = 0.1
_DEVIATIONS_IN_MEDIAN = 0.6745


@dataclass(frozen=True)
class Reference:
    """Frames of the wall at one known temperature."""

    name: str
    frames: Frames
    kelvin: float


@dataclass(frozen=True)
class Exposure:
    """`image` is NaN where unusable. Noises are standard uncertainties of it.

    A temperature map has only its image.
    """

    image: Value
    data_noise: Value = 0.0
    reference_noise: Value = 0.0
    reference: str = ""
    reference_kelvin: float = float("nan")
    shift: Value = (0.0, 0.0)
    saturated: Value = False
    dark: Value = False


def expose(data: Frames, reference: Reference, dark: Value, darkest: float | None) -> Exposure:
    require_shape(data.mean, reference.frames.mean, "the reference")
    if np.ndim(dark):
        require_shape(data.mean, dark, "the dark frames")
    cold, hot = reference.frames.mean - dark, data.mean - dark
    shift = align.find_shift(cold, hot)
    if np.hypot(*shift) > MOST_SHIFT:
        raise InputError(
            f"it lies {np.hypot(*shift):.0f} pixels off the reference, and at most "
            f"{MOST_SHIFT:g} are corrected. Take a new reference."
        )
    floor = max(1.0, _DARK_SHARE * float(np.median(cold))) if darkest is None else darkest
    saturated = reference.frames.saturated | align.mask_moved_back(data.saturated, shift)
    unlit = (cold <= floor) | align.mask_moved_back(hot <= floor, shift)
    outside = align.mask_moved_back(np.zeros_like(unlit), shift, outside=True)
    hot = align.moved_back(hot, shift)
    with np.errstate(all="ignore"):
        ratio = np.where(saturated | unlit | outside, np.nan, hot / cold)
        # Shot noise: each relative variance is one gain over the counts gathered.
        own, shared = (
            align.noise_kept(shift) / (data.count * hot),
            1 / (reference.frames.count * cold),
        )
        gain = _gain(ratio, own + shared)
        noises = ratio * np.sqrt(gain * own), ratio * np.sqrt(gain * shared)
    if np.isnan(ratio).all():
        raise InputError("every pixel is saturated or dark. Check the lamp and the exposure.")
    return Exposure(ratio, *noises, reference.name, reference.kelvin, shift, saturated, unlit)


def _gain(ratio: Value, weights: Value) -> float:
    """From the ratio's roughness, in which the paint's grain cancels and the field hardly shows."""
    # Two pixels apart, since interpolation makes neighbours alike.
    x, weights = np.log(ratio[:, ::2]), weights[:, 4:-4:2]
    if x.shape[1] < 5:
        return 0.0
    bends = x[:, :-4] - 4 * x[:, 1:-3] + 6 * x[:, 2:-2] - 4 * x[:, 3:-1] + x[:, 4:]
    scaled = abs(bends) / np.sqrt(70 * weights)
    scaled = scaled[np.isfinite(scaled)]
    return float(np.median(scaled) / _DEVIATIONS_IN_MEDIAN) ** 2 if scaled.size else 0.0
