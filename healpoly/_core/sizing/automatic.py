"""Choose a grid and a level that suit some data.

The choice rests on a sample of the distinct places. A place is in the sample if its hash is among the
smallest, so neither the order of the rows nor the way that they are cut into batches can change it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..engine.grouping import starts_of_runs
from ..index.cells.fitting import area_text, fit, mean_elongation, nearest_level, width_text
from ..index.cells.surface_grid import SurfaceGrid, constants_of
from ..index.grid import Grid

_SAMPLE_SIZE = 50_000
_BLOCK = 1 << 17
_STRAY_SHARE = 0.02  # of the places, which may lie anywhere without changing the choice

_FEWEST_CELLS, _MOST_CELLS = 300, 1600  # aimed at; a level may give up to twice or half as many
_POINTS_PER_CELL = 6
_FEWEST_ACROSS = 12  # cells from one side of the data to the other
_SMALLEST_KM2, _KM2_OF_ONE_PLACE = 1e-6, 1.0

_WORLD_DEGREES = 70  # data with a wider span of latitudes has no grid that is square for it
_STRETCHED = 1.35  # a cell's length over its width
_WORTH_A_CHANGE = 0.85  # what another grid must bring that ratio down by
_AREA_TOLERANCE = 0.01


class Size(NamedTuple):
    grid: SurfaceGrid
    level: int

    @classmethod
    def of_cells(cls, grid: SurfaceGrid, cells: np.ndarray) -> Size:
        """Give the size of some cells, and refuse them if they are of several levels."""
        from ..index.geometry.discs import one_level

        return cls(grid, one_level(grid, cells))

    @property
    def area_text(self) -> str:
        """A cell's area, such as "25.31 km²"."""
        return area_text(self.grid.area(self.level))

    @property
    def width_text(self) -> str:
        """The side of a square of that area."""
        return width_text(self.grid.area(self.level))


class IdealSize(NamedTuple):
    """The cell area that suits some data, and places that stand for them."""

    area_km2: float
    lon: np.ndarray
    lat: np.ndarray
    finest_level: int | None = None  # where the data are cells


class PointSample:
    """Takes points in degrees, in batches of any size and order. Those without coordinates are left out."""

    def __init__(self) -> None:
        self.lon, self.lat = np.empty(0), np.empty(0)
        self.rows = 0
        self.finest_level: int | None = None  # where the points are the centres of cells
        self._hashes = np.empty(0, np.uint64)

    @classmethod
    def merged(cls, parts: Iterable[PointSample]) -> PointSample:
        total = cls()
        for part in parts:
            total.absorb(part)
        return total

    def add(self, lon: ArrayLike, lat: ArrayLike) -> PointSample:
        all_lon, all_lat = (np.ascontiguousarray(each, np.float64).reshape(-1) for each in (lon, lat))
        for start in range(0, len(all_lon), _BLOCK):
            x, y = all_lon[start : start + _BLOCK], all_lat[start : start + _BLOCK]
            hashes, wanted = _hashed(x, y), np.isfinite(x) & (np.abs(y) <= 90)
            self.rows += int(np.count_nonzero(wanted))
            if len(self._hashes) == _SAMPLE_SIZE:
                wanted &= hashes < self._hashes[-1]
            self._keep(x[wanted], y[wanted], hashes[wanted])
        return self

    def add_cells(self, grid: SurfaceGrid, cells: np.ndarray) -> PointSample:
        if cells.any():
            self._limit_level(int(grid.level(cells[cells != 0]).min()))
        return self.add(*grid.center(cells))

    def absorb(self, other: PointSample) -> None:
        self._limit_level(other.finest_level)
        self.rows += other.rows
        self._keep(other.lon, other.lat, _hashed(other.lon, other.lat))

    def ideal_size(self, grid: SurfaceGrid | None = None) -> IdealSize:
        """Ask for some hundreds to a few thousand occupied cells."""
        return IdealSize(area_for_points(self, grid), self.lon, self.lat, self.finest_level)

    def _limit_level(self, level: int | None) -> None:
        self.finest_level = min(
            (each for each in (level, self.finest_level) if each is not None), default=None
        )

    def _keep(self, lon: np.ndarray, lat: np.ndarray, hashes: np.ndarray) -> None:
        hashes = np.concatenate([self._hashes, hashes])
        order = np.argsort(hashes, kind="stable")  # which is quick where most are in order already
        kept = order[starts_of_runs(hashes[order])][:_SAMPLE_SIZE]
        self.lon, self.lat = np.concatenate([self.lon, lon])[kept], np.concatenate([self.lat, lat])[kept]
        self._hashes = hashes[kept]


def size_near_area(area_km2: float, latitudes: ArrayLike, grid: SurfaceGrid | None = None) -> Size:
    """Give the automatic choice for data at these latitudes, which should be spread as the data is.

    That is the nearest level of ``grid``, or of the default one. Where no grid is given and the default one
    is stretched, it is the squarest grid, with a round area.
    """
    if grid is None and stretch_of(Grid(), latitudes):
        return squarest_size(round_area(area_km2), latitudes)
    grid = grid or Grid()
    return Size(grid, nearest_level(grid, area_km2))


def squarest_size(area_km2: float, latitudes: ArrayLike) -> Size:
    """Give cells of just this area. Data from all over the world gets the default grid's n and p."""
    n, p, k, level = fit(constants_of(Grid()).radius, area_km2, _of_region(latitudes), _AREA_TOLERANCE)
    return Size(Grid(n, p, k), level)


def stretch_of(grid: SurfaceGrid, latitudes: ArrayLike) -> float | None:
    """Tell how many times as long as wide the cells are.

    It is None unless another grid would do clearly better.
    """
    typical = _of_region(latitudes)
    if typical is None or not isinstance(grid, Grid):
        return None
    own = float(mean_elongation(grid.n, grid.p, typical))
    if own < _STRETCHED:
        return None
    best = fit(constants_of(Grid()).radius, 1.0, typical, _AREA_TOLERANCE)
    return own if mean_elongation(best.n, best.p, typical) < _WORTH_A_CHANGE * own else None


def area_of_width(metres: float) -> float:
    """Give the area of a square of that width, in km². A cell's width is the side of a square of its area."""
    return (metres / 1000) * (metres / 1000)


def round_area(area_km2: float) -> float:
    """Give the nearest by ratio of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(area_km2))
    choices = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(choices, key=lambda choice: abs(math.log(choice / area_km2)))


def area_for_points(sample: PointSample, grid: SurfaceGrid | None = None) -> float:
    """Give the cell area in km² at which the points make a good map, before any rounding."""
    grid, places = grid or Grid(), len(sample.lon)
    if places < 2:
        return _KM2_OF_ONE_PLACE
    wanted = min(max(sample.rows / _POINTS_PER_CELL, _FEWEST_CELLS), _MOST_CELLS, places / 2)
    level = _level_with(grid, sample, wanted)
    widest = _extent(sample) * constants_of(grid).radius / _FEWEST_ACROSS
    return max(min(grid.area(0) / 4**level / 1e6, area_of_width(widest)), _SMALLEST_KM2)


def _level_with(grid: SurfaceGrid, sample: PointSample, wanted: float) -> float:
    """Give the level, with a fraction, at which so many cells hold all but the strays."""
    finest = np.sort(grid.cell(sample.lon, sample.lat, grid.max_level))
    before = 0
    for level in range(grid.max_level + 1):
        starts = np.flatnonzero(starts_of_runs(grid.parent(finest, level)))
        emptiest_first = np.sort(np.diff(starts, append=len(finest)))
        count = int(np.count_nonzero(np.cumsum(emptiest_first) > _STRAY_SHARE * len(finest)))
        if count >= wanted:
            return level - math.log(count / wanted) / math.log(count / before) if level else 0
        before = count
    return grid.max_level


def _extent(sample: PointSample) -> float:
    """Estimate the diameter of all but the strays, on the unit sphere."""
    lon, lat = np.radians(sample.lon), np.radians(sample.lat)
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    from_middle = np.linalg.norm(points - np.median(points, axis=1)[:, None], axis=0)
    return 2 * float(np.quantile(from_middle, 1 - _STRAY_SHARE))


def _of_region(latitudes: ArrayLike) -> list[float] | None:
    """Give latitudes that stand for all but the strays, and None for the world or for no data."""
    values = np.asarray(latitudes, np.float64).reshape(-1)
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    typical = np.quantile(values, np.linspace(_STRAY_SHARE, 1 - _STRAY_SHARE, 15))
    return None if typical[-1] - typical[0] > _WORLD_DEGREES else typical.tolist()


def _hashed(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Hash each place, with the multipliers of SplitMix64."""
    hashes = lon.view(np.uint64) * np.uint64(0xBF58476D1CE4E5B9)
    hashes ^= hashes >> np.uint64(32)
    hashes += lat.view(np.uint64)
    hashes *= np.uint64(0x94D049BB133111EB)
    hashes ^= hashes >> np.uint64(32)
    hashes *= np.uint64(0xBF58476D1CE4E5B9)
    return hashes
