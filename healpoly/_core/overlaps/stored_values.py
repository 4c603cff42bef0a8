"""What metadata says of a raster's values: which have data, their scale, and whether they are classes."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Callable, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import HealpolyError
from ..statistics.columns import class_name
from .pixel_values import Values

RANGE_KEYS = frozenset({"valid_range", "valid_min", "valid_max", "flag_values"})


def numbers_in(attribute: object) -> list[float]:
    """Read an attribute of numbers, or of GDAL's text such as "{0,100}". Whole ones stay whole."""
    if attribute is None:
        return []
    if not isinstance(attribute, str):
        return np.ravel(cast(ArrayLike, attribute)).tolist()
    words = re.findall(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?", attribute)
    return [int(word) if word.lstrip("+-").isdigit() else float(word) for word in words if word.strip("+-.")]


def band_names(numbers: Sequence[int], descriptions: Sequence[str | None]) -> list[str]:
    return [
        text if text and list(descriptions).count(text) == 1 else f"band{number}"
        for number, text in zip(numbers, descriptions)
    ]


def says_classes(attributes: Mapping[str, object]) -> bool:
    """Tell whether the values are classes.

    Flags beside measurements are not: those lie outside the valid range, or the values have a scale.
    """
    if any(str(attributes.get(key)).lower() == "thematic" for key in ("DataType", "LAYER_TYPE")):
        return True
    low, high = _valid_range(attributes)
    has_flags = "flag_masks" in attributes or any(
        low <= flag <= high for flag in numbers_in(attributes.get("flag_values"))
    )
    return has_flags and _scale_and_offset(attributes) == (1, 0)


def flag_legend(attributes: Mapping[str, object]) -> dict[str, dict[str, str]]:
    """Give the name and colour of each class, from CF's flags."""
    legend: dict[str, dict[str, str]] = {}
    for key, attribute in (("name", "flag_meanings"), ("colour", "flag_colors")):
        values, words = numbers_in(attributes.get("flag_values")), str(attributes.get(attribute, "")).split()
        for value, word in zip(values, words if len(words) == len(values) else []):
            legend.setdefault(class_name(value), {})[key] = word.replace("_", " ")
    return legend


def stored_values(
    stored: np.ndarray, nodata: Sequence[float], attributes: Mapping[str, object], masks: Sequence[np.ndarray]
) -> Values:
    """``attributes`` go by their names in CF. ``masks`` are true where there is data."""
    if stored.dtype.kind == "c":
        raise HealpolyError("its values are complex numbers: take their magnitude first")
    stored = stored.view(np.uint8) if stored.dtype == bool else stored
    (scale, offset), (low, high), masks = _scale_and_offset(attributes), _valid_range(attributes), list(masks)
    for value in (value for value in nodata if value == value):
        if stored.dtype.kind == "f" and 3e38 < abs(value) < 4e38:  # float32's limit, however it was rounded
            masks.append(np.abs(stored) < 3e38)
        else:
            masks.append(stored != (stored.dtype.type(value) if stored.dtype.kind == "f" else value))
    has_data, outside = functools.reduce(np.logical_and, masks) if masks else None, 0
    if (low, high) != (-math.inf, math.inf):
        # A range of floats beside packed integers is in the true unit.
        is_true = stored.dtype.kind != "f" and any(
            isinstance(end, float) and math.isfinite(end) for end in (low, high)
        )
        compared = stored * float(scale) + offset if is_true else stored
        beyond = ((compared < low) | (compared > high)) & (True if has_data is None else has_data)
        has_data, outside = ~beyond if has_data is None else has_data ^ beyond, int(np.count_nonzero(beyond))
    values = Values(stored, has_data, scale, offset, outside)
    if (scale, offset) != (1, 0):  # flags beside measurements
        for flag in numbers_in(attributes.get("flag_values")):
            values = values.only(stored != flag)
    return values


def say_outside_range(counts: Mapping[str, int], noun: str, warn: Callable[[str], None]) -> None:
    """``counts`` has the ``outside_range`` of each variable. Arithmetic often leaves a range stale."""
    for name in filter(counts.get, counts):
        warn(
            f"{counts[name]:,} of the {noun} of {name!r} lie outside its valid range, and count as no data: "
            "if they are true values, remove or correct that attribute"
        )


def without_missing(values: Values, missing: Sequence[float]) -> Values:
    """Drop the values that a user names. Each is as stored, unless the stored type cannot hold it."""
    for value in missing:
        kind = values.stored.dtype
        if kind.kind == "f":
            values = values.only(stored_values(values.stored, [value], {}, []).has_data)
        elif float(value).is_integer() and np.iinfo(kind).min <= value <= np.iinfo(kind).max:
            values = values.only(values.stored != value)
        else:
            values = values.only(true_values(values, values.scale).data != value)
    return values


def true_values(values: Values, step: float = 1) -> np.ma.MaskedArray:
    """Give them with scale and offset applied, and masked where there is no data.

    With the ``step`` between packed values they are rounded to a hundredth of it, as a comparison needs: 75
    times a scale of 0.01 in float32 is just below 0.75.
    """
    true = values.stored
    if (values.scale, values.offset) != (1, 0):
        true = true * np.float64(values.scale) + values.offset
    if step not in (0, 1):
        true = np.round(true.astype(np.float64), 2 - math.floor(math.log10(abs(step))))
    return np.ma.array(true, mask=False if values.has_data is None else ~values.has_data)


def _scale_and_offset(attributes: Mapping[str, object]) -> tuple[float, float]:
    return (numbers_in(attributes.get("scale_factor")) or [1])[0], (
        numbers_in(attributes.get("add_offset")) or [0]
    )[0]


def _valid_range(attributes: Mapping[str, object]) -> tuple[float, float]:
    ends = numbers_in(attributes.get("valid_range")) or [-math.inf, math.inf]
    return (numbers_in(attributes.get("valid_min")) or [min(ends)])[0], (
        numbers_in(attributes.get("valid_max")) or [max(ends)]
    )[0]
