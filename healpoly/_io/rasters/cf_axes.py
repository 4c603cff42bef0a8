"""Where the pixels of a CF variable lie: its axes, their bounds, and its CRS."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr

from ..._core.errors import HealpolyError
from ..._core.index.geometry.crs import CrsLike, crs_text
from ..._core.index.geometry.transforms import wrapped
from ..._core.overlaps.pixels import PixelGrid
from ..._core.overlaps.stored_values import numbers_in
from ..cf.cf_places import LATITUDE, LONGITUDE, is_named, named_by, stated_systems
from ..cf.cf_values import decoded
from .systems import sample_points, settled_crs

_EAST = re.compile(r"x|rlon|easting|grid_longitude|projection_x_(angular_)?coordinate")
_NORTH = re.compile(r"y|rlat|northing|grid_latitude|projection_y_(angular_)?coordinate")
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_GAP = 1.75  # times the steps around it: with one row missing, a step is twice as long


class Axes(NamedTuple):
    y: xr.DataArray
    x: xr.DataArray

    @property
    def dims(self) -> tuple[Hashable, Hashable]:
        return self.y.dims[0], self.x.dims[0]

    @property
    def in_degrees(self) -> bool:
        return is_named(self.x.name, self.x.variable, LONGITUDE)


def find_axes(dataset: xr.Dataset, variable: xr.Variable) -> Axes | None:
    if _rotation(_mapping_of(dataset, variable)) and {"x", "y"} <= set(variable.dims):
        return Axes(dataset["y"], dataset["x"])
    along = [
        pair for pair in dataset.variables.items() if pair[1].ndim == 1 and pair[1].dims[0] in variable.dims
    ]
    for patterns in ((LATITUDE, LONGITUDE), (_NORTH, _EAST)):
        y, x = (next((dataset[n] for n, each in along if is_named(n, each, p)), None) for p in patterns)
        if x is not None and y is not None and x.dims != y.dims:
            return Axes(y, x)
    return None


def placed_pixels(
    dataset: xr.Dataset, variable: xr.Variable, axes: Axes, given: CrsLike | None
) -> tuple[PixelGrid, str]:
    """Give the pixels in the raster's own coordinates, and the CRS of those."""
    mapping = _mapping_of(dataset, variable)
    stated = stated_systems(mapping) or stated_systems(
        {"spatial_ref": variable.attrs.get("crs", dataset.attrs.get("crs"))}
    )
    if axes.in_degrees and not stated and given is None:
        stated = {"coordinates": pyproj.CRS("EPSG:4326")}
    if rotation := _rotation(mapping):
        pixels = PixelGrid.of_affine(_after_slicing(rotation, dataset, variable), (axes.y.size, axes.x.size))
    else:
        likely = pyproj.CRS(crs_text(given)) if given is not None else next(iter(stated.values()), None)
        turn = 360 if axes.in_degrees or (likely is not None and likely.is_geographic) else None
        steps = numbers_in(mapping.get("GeoTransform"))
        x, column_gaps = _sides(dataset, axes.x, steps[1] if len(steps) == 6 else None, turn)
        y, row_gaps = _sides(dataset, axes.y, steps[5] if len(steps) == 6 else None, turn=None)
        if axes.in_degrees and _nearly_pole_to_pole(y):
            y[[0, -1]] = np.maximum(np.abs(y[[0, -1]]), 90) * np.sign(y[[0, -1]])
        x, y = x * _unit(axes.x, likely, mapping), y * _unit(axes.y, likely, mapping)
        pixels = PixelGrid(x, y, gaps=(row_gaps, column_gaps))
    crs = settled_crs(stated, given, *sample_points(pixels))
    if is_named(axes.x.name, axes.x.variable, LONGITUDE, keys=("units",)) and pyproj.CRS(crs).is_projected:
        raise HealpolyError(
            f"its coordinates are in degrees, which contradicts its CRS {pyproj.CRS(crs).name!r}: "
            "correct one of them"
        )
    return pixels, crs


def _mapping_of(dataset: xr.Dataset, variable: xr.Variable) -> Mapping[str, object]:
    names = [*named_by(variable, "grid_mapping")[:1], "spatial_ref", "crs"]
    return next((dataset.variables[name].attrs for name in names if name in dataset.variables), {})


def _rotation(mapping: Mapping[str, object]) -> tuple[float, ...] | None:
    if len(numbers := numbers_in(mapping.get("GeoTransform"))) != 6 or not (numbers[2] or numbers[4]):
        return None
    c, a, b, f, d, e = numbers
    return a, b, c, d, e, f


def _after_slicing(
    affine: tuple[float, ...], dataset: xr.Dataset, variable: xr.Variable
) -> tuple[float, ...]:
    """A slice keeps the transform of the whole. But rioxarray also notes each centre, in xc and yc."""
    if not {"xc", "yc"} <= set(dataset.variables):
        shape = variable.sizes["y"], variable.sizes["x"]
        if sorted(variable.encoding.get("original_shape", shape)[-2:]) != sorted(shape):
            raise HealpolyError(
                "it was cut from a rotated raster, whose transform no longer fits: bin the whole"
            )
        return affine
    found: list[float] = []
    for name, across, down in (("xc", affine[0], affine[1]), ("yc", affine[3], affine[4])):
        centres = dataset[name].transpose("y", "x").values
        across = np.diff(centres[0]).mean() if centres.shape[1] > 1 else across
        down = np.diff(centres[:, 0]).mean() if centres.shape[0] > 1 else down
        even = centres[0, 0] + across * np.arange(centres.shape[1]) + down * np.arange(len(centres))[:, None]
        if np.abs(even - centres).max() > 1e-3 * math.hypot(across, down):
            raise HealpolyError(
                "its rows or columns were picked unevenly from a rotated raster: take a plain slice"
            )
        found += [across, down, centres[0, 0] - (across + down) / 2]
    return tuple(found)


def _sides(
    dataset: xr.Dataset, axis: xr.DataArray, step: float | None, turn: float | None
) -> tuple[np.ndarray, list[int]]:
    """Give the sides of the rows or columns, and the numbers of the spans between them that are gaps.

    They come from the bounds where there are any, and lie halfway between the centres otherwise.
    """
    centres = decoded(axis.variable).data.astype(np.float64)
    if turn is not None:
        centres = _in_one_run(centres, turn)
    steps = np.diff(centres)
    if not _is_in_order(centres):
        raise HealpolyError(f"the coordinate {axis.name!r} is not in order: sort by it")
    name = [*named_by(axis.variable, "bounds"), *named_by(axis.variable, "edges"), None][0]
    if name in dataset.variables and dataset[name].shape == (len(centres) + 1,):
        return dataset[name].values.astype(np.float64), []
    if name in dataset.variables:
        pairs = dataset[name].transpose(axis.dims[0], ...).values.astype(np.float64)
        if turn is not None and len(centres) > 1:
            pairs = centres[:, None] + wrapped(pairs - centres[:, None])
        starts, stops = np.sort(pairs, axis=1).T[:: -1 if (steps < 0).any() else 1]
        apart = (starts[1:] - stops[:-1]) / steps
        if (apart < -1e-3).any():
            raise HealpolyError(f"the bounds {name!r} overlap: correct them, or drop them")
        return _with_gaps(starts, stops, apart > 1e-3)
    if len(centres) == 1:
        if step is None:
            raise HealpolyError(
                f"the coordinate {axis.name!r} has one value, so its pixel's size is unknown: add bounds"
            )
        return centres + np.array([-step, step]) / 2, []
    even = np.linspace(centres[0], centres[-1], len(centres))
    rounding = 4 * np.abs(centres).max() * np.finfo(axis.dtype if axis.dtype.kind == "f" else float).eps
    if np.abs(centres - even).max() > max(rounding, 1e-3 * abs(steps[0])):
        # The median of five steps follows a grid that is stretched or refined, but not one or two long steps.
        # Two steps are too few to tell, and reflected they each count as usual.
        padded = np.pad(steps, 2, "symmetric" if len(steps) > 2 else "reflect")
        usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)
        is_gap = steps / usual > _GAP
        halves = np.where(is_gap, usual, steps) / 2
        return _with_gaps(centres - np.r_[halves[0], halves], centres + np.r_[halves, halves[-1]], is_gap)
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    if turn is not None and abs(abs(step) * len(centres) - turn) < 0.01 * abs(step):
        step = math.copysign(turn / len(centres), step)
    return centres.mean() + step * (np.arange(len(centres) + 1) - len(centres) / 2), []


def _is_in_order(centres: np.ndarray) -> bool:
    return bool(((np.diff(centres) > 0).all() or (np.diff(centres) < 0).all()) and np.isfinite(centres).all())


def _in_one_run(lon: np.ndarray, turn: float) -> np.ndarray:
    """Longitudes may start anew at the seam. Those that are in order as they stand may have a wide gap."""
    unwrapped = np.unwrap(lon, period=turn)
    return unwrapped if _is_in_order(unwrapped) else lon


def _with_gaps(starts: np.ndarray, stops: np.ndarray, is_gap: np.ndarray) -> tuple[np.ndarray, list[int]]:
    before = np.flatnonzero(is_gap)
    sides = np.insert(np.append(starts, stops[-1]), before + 1, stops[before])
    return sides, (before + 1 + np.arange(len(before))).tolist()


def _nearly_pole_to_pole(sides: np.ndarray) -> bool:
    """Tell whether the rows end near the poles. Those of a Gaussian grid are meant to reach them."""
    heights = np.abs(np.diff(sides))[[0, -1]]
    return bool(sides[0] * sides[-1] < 0 and (90 - np.abs(sides[[0, -1]]) < 0.4 * heights).all())


def _unit(axis: xr.DataArray, crs: pyproj.CRS | None, mapping: Mapping[str, object]) -> float:
    """Give the unit of the coordinate, in that of the CRS."""
    unit = str(axis.attrs.get("units")).strip().lower().removesuffix("s")
    if crs is None or not crs.is_projected:
        return 1.0
    if unit in ("rad", "radian") and "perspective_point_height" in mapping:
        return numbers_in(mapping["perspective_point_height"])[0]
    return _METRES[unit] / crs.axis_info[0].unit_conversion_factor if unit in _METRES else 1.0
