"""Which pixels count. Coordinates are those of the whole image, from its top left pixel."""

from collections.abc import Iterable, Sequence

import numpy as np

from daq.errors import InputError
from daq.rig.operations import Value
from daq.rig.schema import MaskTable


def window_of(crop: Sequence[int] | None, shape: tuple[int, ...]) -> tuple[slice, slice]:
    left, top, right, bottom = crop or (0, 0, shape[1], shape[0])
    if not (0 <= left < right <= shape[1] and 0 <= top < bottom <= shape[0]):
        raise InputError(
            f"the crop {crop} does not lie within the image of {shape[1]} x {shape[0]} pixels. "
            "Write it as [left, top, right, bottom]."
        )
    return slice(top, bottom), slice(left, right)


def covered(masks: Iterable[MaskTable], window: tuple[slice, slice]) -> Value:
    y, x = np.ogrid[window]
    hidden = np.zeros((y.size, x.size), dtype=bool)
    for mask in masks:
        if mask.circle:
            hidden |= (x - mask.circle[0]) ** 2 + (y - mask.circle[1]) ** 2 <= mask.circle[2] ** 2
        elif mask.box:
            (left, right), (top, bottom) = sorted(mask.box[::2]), sorted(mask.box[1::2])
            hidden |= (left <= x) & (x < right) & (top <= y) & (y < bottom)
        elif mask.polygon:
            hidden |= _inside(mask.polygon, x, y)
    return hidden


def _inside(corners: list[list[float]], x: Value, y: Value) -> Value:
    """A ray from a point inside crosses an odd number of edges."""
    inside = np.zeros((y.size, x.size), dtype=bool)
    for (x1, y1), (x2, y2) in zip(corners, [*corners[1:], corners[0]], strict=True):
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return inside
