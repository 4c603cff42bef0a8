"""Checks at the public boundary, and the wording of their errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import HealpolyError, TooManyCellsError
from ..hints import Hint
from . import settings

FARTHEST_LONGITUDE = 540  # in tables; beyond lie markers of missing data, such as −999, and projected points
SWAPPED_AXES = (
    "Longitude comes first: the axes or columns may be swapped, "
    "or the coordinates may be projected and need their CRS"
)


def first_bad(values: ArrayLike, bad: ArrayLike) -> str:
    """Name the first flagged value and, in an array, its position."""
    values = np.broadcast_to(values, np.shape(bad))
    position = tuple(map(int, np.unravel_index(int(np.argmax(bad)), values.shape)))
    value = values[position]
    text = repr(value.item() if isinstance(value, np.generic) else value)
    if not position:
        return text
    return text + Hint.POSITION(position[0] if len(position) == 1 else position)


def whole_number(value: object, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or not low <= int(value) <= high:
        raise HealpolyError(f"{name} is {value!r}: give a whole number from {low} to {high:,}")
    return int(value)


def real_number(value: object, name: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float, np.integer, np.floating)):
        raise HealpolyError(f"{name} is {value!r}: give one number")
    if not low <= float(value) <= high:
        raise HealpolyError(f"{name} is {value}: give a number from {low:g} to {high:g}")
    return float(value)


def one_of(value: object, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise HealpolyError(f"{name} is {value!r}: give one of {', '.join(choices)}")
    return value


def real_array(values: object, name: str) -> np.ndarray:
    """Give an array of numbers of any type, without copying one that is an array already.

    A missing number becomes NaN.
    """
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiu":
            return array
        if array.dtype.kind == "O":
            numbers = [np.nan if is_missing(value) else float(value) for value in array.flat]
            return np.array(numbers, np.float64).reshape(array.shape)
        cause = f"its type is {array.dtype}"
    except (TypeError, ValueError) as error:
        cause = str(error)
    raise HealpolyError(f"{name} must hold numbers, but {cause}")


def whole_array(values: object, name: str) -> np.ndarray:
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise HealpolyError(
            f"{name} must be whole numbers, not {first_bad(array, np.ones(array.shape, bool))}"
        )
    if array.dtype == np.uint64 and (too_large := array >= 2**63).any():
        raise HealpolyError(f"{name}: {first_bad(array, too_large)} does not fit an int64")
    return array.astype(np.int64, copy=False)


def is_missing(value: object) -> bool:
    """Tell whether it is None, NaN, or pandas's NA, which is told by name so that pandas is not needed."""
    return value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and value != value)


def refuse_latitudes(lat: np.ndarray) -> None:
    beyond = np.isfinite(lat) & (np.abs(lat) > 90)
    if beyond.any():
        raise HealpolyError(f"latitude {first_bad(lat, beyond)} is beyond ±90. {SWAPPED_AXES}")


def refuse_too_many(count: float, what: str = "cells") -> None:
    limit = settings.max_cells()
    if count > limit:
        raise TooManyCellsError(
            f"this would build {int(count):,} {what}, and the limit is {limit:,}: "
            f"take a coarser level or a smaller region, or raise HEALPOLY_MAX_CELLS {Hint.ENVIRONMENT}"
        )
