"""Where the pixels of a CF variable lie: its axes, their bounds, and its CRS."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr

from .._errors import HealpolyError
from .._geometry.crs import CrsLike, crs_text
from .._geometry.transforms import wrapped
from .._overlaps.pixels import PixelGrid
from .._overlaps.stored_values import numbers_in
from .systems import sample_points, settled_crs

_LONGITUDE = re.compile(r"degrees?_?e(ast)?|lon|long|longitude")
_LATITUDE = re.compile(r"degrees?_?n(orth)?|lat|latitude")
_EAST = re.compile(r"x|rlon|easting|grid_longitude|projection_x_(angular_)?coordinate")
_NORTH = re.compile(r"y|rlat|northing|grid_latitude|projection_y_(angular_)?coordinate")
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_TEXTS_OF_CRS = (
    "crs_wkt",
    "spatial_ref",
    "proj4text",
    "proj4",
    "proj4_params",
    "proj4_string",
    "epsg_code",
    "srid",
)


class Axes(NamedTuple):
    y: xr.DataArray
    x: xr.DataArray

    @property
    def dims(self) -> tuple[Hashable, Hashable]:
        return self.y.dims[0], self.x.dims[0]


def find_axes(dataset: xr.Dataset, variable: xr.DataArray) -> Axes | None:
    along = [
        each
        for each in dataset.variables
        if dataset[each].ndim == 1 and dataset[each].dims[0] in variable.dims
    ]
    candidates = [dataset[name] for name in along]
    if _rotation(_mapping_of(dataset, variable)) and {"x", "y"} <= set(variable.dims):
        return Axes(dataset["y"], dataset["x"])
    for patterns in ((_LATITUDE, _LONGITUDE), (_NORTH, _EAST)):
        y, x = (next((each for each in candidates if _is_named(each, pattern)), None) for pattern in patterns)
        if x is not None and y is not None and x.dims != y.dims:
            return Axes(y, x)
    return None


def placed_pixels(
    dataset: xr.Dataset, variable: xr.DataArray, axes: Axes, given: CrsLike | None
) -> tuple[PixelGrid, str]:
    mapping = _mapping_of(dataset, variable)
    stated = _stated_systems(mapping) or _stated_systems(
        {"spatial_ref": variable.attrs.get("crs", dataset.attrs.get("crs"))}
    )
    in_degrees = _is_named(axes.x, _LONGITUDE)
    if in_degrees and not stated and given is None:
        stated = {"coordinates": pyproj.CRS("EPSG:4326")}
    if rotation := _rotation(mapping):
        pixels = PixelGrid.of_affine(rotation, (axes.y.size, axes.x.size))
    else:
        steps = numbers_in(mapping.get("GeoTransform"))
        x = _sides(dataset, axes.x, steps[1] if len(steps) == 6 else None, turn=360 if in_degrees else None)
        y = _sides(dataset, axes.y, steps[5] if len(steps) == 6 else None, turn=None)
        if in_degrees and _nearly_pole_to_pole(y):
            y[[0, -1]] = 90 * np.sign(y[[0, -1]])
        likely = pyproj.CRS(crs_text(given)) if given is not None else next(iter(stated.values()), None)
        pixels = PixelGrid(x * _unit(axes.x, likely, mapping), y * _unit(axes.y, likely, mapping))
    crs = settled_crs(stated, given, *sample_points(pixels))
    if _is_named(axes.x, _LONGITUDE, keys=("units",)) and pyproj.CRS(crs).is_projected:
        raise HealpolyError(
            f"its coordinates are in degrees, which contradicts its CRS {pyproj.CRS(crs).name!r}: "
            "correct one of them"
        )
    return pixels, crs


def _is_named(
    axis: xr.DataArray,
    pattern: re.Pattern[str],
    keys: Sequence[str] = ("units", "standard_name", "axis", "name"),
) -> bool:
    words = {**axis.attrs, "name": axis.name}
    if str(words.get("standard_name")).startswith("grid_") and pattern in (_LONGITUDE, _LATITUDE):
        return False  # round a rotated pole
    return any(pattern.fullmatch(str(words.get(key)).strip().lower()) for key in keys)


def _mapping_of(dataset: xr.Dataset, variable: xr.DataArray) -> Mapping[str, object]:
    named = str(variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping", ""))).partition(":")[
        0
    ]
    return next(
        (dataset[name].attrs for name in (named, "spatial_ref", "crs") if name in dataset.variables), {}
    )


def _rotation(mapping: Mapping[str, object]) -> tuple[float, ...] | None:
    if len(numbers := numbers_in(mapping.get("GeoTransform"))) != 6 or not (numbers[2] or numbers[4]):
        return None
    c, a, b, f, d, e = numbers
    return a, b, c, d, e, f


def _stated_systems(mapping: Mapping[str, object]) -> dict[str, pyproj.CRS]:
    stated = {}
    for key in _TEXTS_OF_CRS:
        with suppress(pyproj.exceptions.CRSError):
            if isinstance(text := mapping.get(key), str):
                stated[key] = pyproj.CRS(text)
    if "grid_mapping_name" in mapping:
        parameters = {key: value for key, value in mapping.items() if key not in _TEXTS_OF_CRS}
        with suppress(pyproj.exceptions.CRSError, KeyError):
            stated["CF parameters"] = pyproj.CRS.from_cf(parameters)
    return stated


def _sides(dataset: xr.Dataset, axis: xr.DataArray, step: float | None, turn: float | None) -> np.ndarray:
    """From the bounds where there are any, and otherwise halfway between the centres."""
    centres = axis.values.astype(np.float64)
    centres = centres if turn is None else np.unwrap(centres, period=turn)
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()) or not np.isfinite(centres).all():
        raise HealpolyError(f"the coordinate {axis.name!r} is not in order: sort by it")
    bounds = axis.attrs.get("bounds", axis.encoding.get("bounds", axis.attrs.get("edges")))
    if bounds in dataset.variables and dataset[bounds].shape == (len(centres) + 1,):
        return dataset[bounds].values.astype(np.float64)
    if bounds in dataset.variables:
        pairs = dataset[bounds].transpose(axis.dims[0], ...).values.astype(np.float64)
        if turn is not None and len(centres) > 1:
            pairs = centres[:, None] + wrapped(pairs - centres[:, None])
        pairs = np.sort(pairs, axis=1)[:, :: -1 if (steps < 0).any() else 1]
        if (np.abs(pairs[1:, 0] - pairs[:-1, 1]) > 1e-3 * np.abs(steps)).any():
            raise HealpolyError(
                f"the bounds {bounds!r} leave gaps or overlap: bin each block apart, or drop them"
            )
        return np.append(pairs[:, 0], pairs[-1, 1])
    if len(centres) == 1:
        if step is None:
            raise HealpolyError(
                f"the coordinate {axis.name!r} has one value, so its pixel's size is unknown: add bounds"
            )
        return centres + np.array([-step, step]) / 2
    even = np.linspace(centres[0], centres[-1], len(centres))
    rounding = 4 * np.abs(centres).max() * np.finfo(axis.dtype if axis.dtype.kind == "f" else float).eps
    if np.abs(centres - even).max() > max(rounding, 1e-3 * abs(steps[0])):
        return np.r_[centres[0] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1] + steps[-1] / 2]
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    if turn is not None and abs(abs(step) * len(centres) - turn) < 0.01 * abs(step):
        step = math.copysign(turn / len(centres), step)
    return centres.mean() + step * (np.arange(len(centres) + 1) - len(centres) / 2)


def _nearly_pole_to_pole(sides: np.ndarray) -> bool:
    """As a Gaussian grid does, whose outer rows are meant to reach the poles."""
    heights = np.abs(np.diff(sides))[[0, -1]]
    return bool(sides[0] * sides[-1] < 0 and (90 - np.abs(sides[[0, -1]]) < 0.4 * heights).all())


def _unit(axis: xr.DataArray, crs: pyproj.CRS | None, mapping: Mapping[str, object]) -> float:
    """Of the coordinate, in that of the CRS."""
    unit = str(axis.attrs.get("units")).strip().lower().removesuffix("s")
    if crs is None or not crs.is_projected:
        return 1.0
    if unit in ("rad", "radian") and "perspective_point_height" in mapping:
        return numbers_in(mapping["perspective_point_height"])[0]
    return _METRES[unit] / crs.axis_info[0].unit_conversion_factor if unit in _METRES else 1.0
