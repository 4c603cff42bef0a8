"""Where a raster's pixels lie, and how they weigh in cells.

Weights depend on the raster's geometry alone, so bands and time steps share them. Pixels in a row that lie
wholly in one cell form one *run*; a pixel that a cell's edge crosses is a run of its own.
"""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engine.grouping import Groups
from ..engine.ops import read_only
from ..engine.when_to_compile import Compilation
from ..errors import HealpolyError
from ..index.geometry.transforms import Transform
from .entries import Entries
from .plane import Plane

_COMMON_TYPES = [np.dtype(code) for code in ("?", "u1", "i2", "u2", "i4", "f4", "f8")]


class PixelGrid(NamedTuple):
    x: np.ndarray  # the sides of the columns, in the raster's CRS
    y: np.ndarray  # of the rows
    to_degrees: Transform | None = None  # None for the grid's own longitudes and latitudes
    from_degrees: Transform | None = None
    rotation: tuple[float, ...] | None = (
        None  # an affine transform (a, b, c, d, e, f) that x and y go through
    )
    gaps: tuple[Sequence[int], Sequence[int]] = ((), ())  # the rows and the columns that are no pixels

    @classmethod
    def of_affine(cls, affine: Sequence[float], shape: tuple[int, int]) -> PixelGrid:
        """Take pixels at x = a·column + b·row + c and y = d·column + e·row + f, from their outer corner."""
        a, b, c, d, e, f = affine[:6]
        if min(shape) < 1 or not np.isfinite(affine[:6]).all() or a * e == b * d:
            raise HealpolyError(
                "its pixels have no size: correct its geotransform. A GRIB whose rows differ in length "
                "is not read: put it on a regular grid first"
            )
        rows, columns = (np.arange(count + 1.0) for count in shape)
        if b or d:
            return cls(columns, rows, rotation=(a, b, c, d, e, f))
        return cls(c + a * columns, f + e * rows)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y) - 1, len(self.x) - 1

    @property
    def in_degrees(self) -> bool:
        return self.to_degrees is None and self.rotation is None

    def part(self, window: Window) -> PixelGrid:
        rows, columns = window
        return self._replace(x=self.x[columns.start : columns.stop + 1], y=self.y[rows.start : rows.stop + 1])

    def on_map(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.rotation is None:
            return x, y
        a, b, c, d, e, f = self.rotation
        return a * x + b * y + c, d * x + e * y + f


def pixel_degrees(pixels: PixelGrid, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the longitude and latitude of places among the pixels, with NaN off the globe.

    There some projections answer all the same, but not with a point that comes back.
    """
    shape = x.shape
    x, y = pixels.on_map(x.reshape(-1), y.reshape(-1))
    lon, lat = pixels.to_degrees(x, y) if pixels.to_degrees else (x, y)
    with np.errstate(invalid="ignore"):
        on_globe = np.isfinite(lon) & (np.abs(lat) <= 90)
        if pixels.from_degrees:
            back_x, back_y = pixels.from_degrees(lon, lat)
            on_globe &= np.abs(back_y - y) <= 1e-3 * np.abs(y) + 1
            comes_back = np.abs(back_x - x) <= 1e-3 * np.abs(x) + 1
            if (on_globe & ~comes_back).any() and not cylinder_sides(pixels.from_degrees):
                on_globe &= comes_back
    return np.where(on_globe, lon, np.nan).reshape(shape), np.where(on_globe, lat, np.nan).reshape(shape)


def cylinder_sides(from_degrees: Transform) -> tuple[float, float] | None:
    """Give the x of a map's western and eastern side, if it is of the kind that repeats beyond them."""
    x, _ = from_degrees(np.array([77.0, 77.0, 78.0, 79.0]), np.array([0.0, 50.0, 0.0, 0.0]))
    with np.errstate(invalid="ignore"):
        if not abs(x[1] - x[0]) < 1e-3 * abs(x[0]):
            return None
    half_turn = 180 * min(abs(x[2] - x[0]), abs(x[3] - x[2]))  # the seam may lie in one of the two steps
    return -half_turn, half_turn


class Window(NamedTuple):
    rows: slice
    columns: slice


def windows_of(
    shape: tuple[int, int], height: int, width: int, gaps: tuple[Sequence[int], Sequence[int]] = ((), ())
) -> Iterator[Window]:
    """No window holds a row or a column of ``gaps``."""
    spans = []
    for count, step, own in zip(shape, (height, width), map(set, gaps)):
        cuts = sorted({*range(0, count, step), *own, *(gap + 1 for gap in own), count})
        spans.append([slice(start, stop) for start, stop in zip(cuts, cuts[1:]) if start not in own])
    return itertools.starmap(Window, itertools.product(*spans))


class PixelWeights:
    """The *pieces* that a block of pixels has in cells. Pixels are counted along the rows."""

    def __init__(
        self,
        plane: Plane,
        shape: tuple[int, int],
        starts: np.ndarray,
        sizes: np.ndarray | None,
        entries: Entries,
    ) -> None:
        """``sizes`` are the pixels' areas in any unit, unless those of a run are alike.

        The entries' outlines are runs.
        """
        self.shape, self.starts, self.sizes = shape, starts, None if sizes is None else sizes.reshape(-1)
        self.lengths = np.diff(starts, append=shape[0] * shape[1])
        self.run, area, slot, self.nested = entries.outline, entries.area, *_numbered(plane, entries)
        cells = Groups([self.nested + 1], [plane.grid.num_cells(plane.level) + 1])
        self.nested, slot = cells.keys[0] - 1, cells.of_each_row()[slot]
        if len(self.nested) and self.nested[0] < 0:  # slivers of rounding in a gap
            self.nested, self.run, area, slot = (
                self.nested[1:],
                self.run[slot > 0],
                area[slot > 0],
                slot[slot > 0] - 1,
            )
        self.slot, self.cells = slot, Groups([slot], [len(self.nested)])  # each piece's place in ``nested``
        self.km2 = area * plane.cell_km2
        self.covered_km2 = self.cells.total(self.km2)  # of each cell
        self.run_km2 = np.bincount(self.run, self.km2, len(starts))
        self.share = (
            self.km2 / self.run_km2[self.run]
        )  # of its run, so that totals are kept whatever the error

    @functools.cached_property
    def run_sizes(self) -> np.ndarray:
        return self.lengths if self.sizes is None else self.by_run(self.sizes)

    def turned(self, plane: Plane, faces: int) -> PixelWeights:
        """Give the same overlaps, so many faces to the east. Their cells need not ascend."""
        other, n = copy.copy(self), plane.grid.n
        per_rhombus = plane.side**2
        column = self.nested // per_rhombus % n
        other.nested = self.nested + ((column + faces) % n - column) * per_rhombus
        return other

    def by_run(self, values: np.ndarray) -> np.ndarray:
        """Give each run's total, as float64."""
        if len(self.starts) == len(values):
            return values.astype(np.float64)
        return run_totals(values, self.starts)


def run_totals(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Add up each run, as float64. The first run starts at 0."""
    suits = values.dtype in _COMMON_TYPES and values.flags.c_contiguous
    if suits and (routine := _ADD_RUNS.if_loaded(len(values))):
        totals = np.empty(len(starts))
        routine(read_only(values), read_only(starts), totals)
        return totals
    return np.add.reduceat(values, starts, dtype=np.float64)


def _add_runs(values: np.ndarray, starts: np.ndarray, totals: np.ndarray) -> None:
    for run in range(len(starts)):
        total = 0.0
        for value in values[starts[run] : starts[run + 1] if run + 1 < len(starts) else len(values)]:
            total += value
        totals[run] = total


_ADD_RUNS = Compilation(lambda compiler: compiler.Routine(_add_runs))


def _numbered(plane: Plane, entries: Entries) -> tuple[np.ndarray, np.ndarray]:
    """Give each entry's square, counted from 0, and each square's nested number."""
    if not len(entries.area):
        return entries.outline, entries.outline
    # By ring and place along it, in which rows of pixels have a tight box.
    ring, along = entries.i - entries.j, entries.j
    first_ring, first_along = ring.min(), along.min()
    width, rings = int(along.max() - first_along) + 1, int(ring.max() - first_ring) + 1
    if width * rings > 2 * len(ring):
        return np.arange(len(ring)), plane.nested(entries.i, entries.j)
    squares = Groups(
        [((ring - first_ring) * width + (along - first_along)).astype(np.int64)], [width * rings]
    )
    ring, along = np.divmod(squares.keys[0], width)
    return squares.of_each_row(), plane.nested(ring + along + (first_ring + first_along), along + first_along)
