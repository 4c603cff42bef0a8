"""The cells within a geodesic radius of many cells, as runs of ring numbers.

Centres lie on rings of one latitude, evenly spaced. So a disc takes one run of each ring that it meets, and
how far that reaches east and west depends on the two rings alone. No search is needed, and the work for a
disc follows its diameter and not its area.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Callable, NamedTuple

import numpy as np

from .._cells.fitting import length_text, width_text
from .._cells.rhombic_grid import RhombicGrid
from .._cells.surface_grid import SurfaceGrid, constants_of, nodes_of
from .._engine.checks import real_number
from .._engine.grouping import counted, distinct, sort_with_order, starts_of_runs
from .._errors import HealpolyError, TooManyCellsError
from .._formulas.rings import ring_shape, ring_start
from .._formulas.surface import latitude_depth, node_latitude
from .geodesic import Parallels, reach_along
from .shapes import Box

_RUNS_PER_BLOCK = 1 << 16
_LEAST_GAP = 60  # degrees: points that leave none as wide are taken to go round the globe


class RingShapes(NamedTuple):
    start: np.ndarray  # the first cell's ring number
    length: np.ndarray
    offset: np.ndarray  # of the first centre from longitude 0, in cells


class Centres(NamedTuple):
    """Some cells, by ascending ring number."""

    row: np.ndarray  # where each stood among the cells given
    number: np.ndarray
    ring: np.ndarray


class Runs(NamedTuple):
    """The discs of one block of centres. A run may be empty."""

    block: slice
    centre: np.ndarray  # counted within the block
    low: np.ndarray
    high: np.ndarray  # exclusive


class Rings:
    """Those of one level."""

    def __init__(self, grid: SurfaceGrid, level: int) -> None:
        if not isinstance(grid, RhombicGrid):
            raise HealpolyError(
                f"neighbourhoods need rhombic cells, and {grid} has triangles: take a grid such as n4p2k1"
            )
        self.grid, self.level = grid, level
        self._constants, self._side = constants_of(grid), grid.k << level

    def centres(self, cells: np.ndarray) -> Centres:
        number, row = sort_with_order(self.grid.to_ring(cells), self.grid.num_cells(self.level))
        nodes = nodes_of(self.grid, cells)
        return Centres(row, number, np.rint(nodes.depth / nodes.size).astype(np.int64)[row])

    def shapes(self, ring: np.ndarray) -> RingShapes:
        width, half_cells = ring_shape(ring, self._side, self._constants.surface)
        start = ring_start(ring, self._side, self._constants.surface)
        return RingShapes(start, width * self.grid.n, half_cells / 2)

    def parallels(self, ring: np.ndarray) -> Parallels:
        surface, series = self._constants.surface, self._constants.inverse.series
        lat = node_latitude(ring.astype(np.float64), float(self._side), surface, series)
        return Parallels.at(self._constants.figure, lat)

    def turns(self, centres: Centres) -> np.ndarray:
        """The longitudes, from 0 to 1."""
        first = np.flatnonzero(starts_of_runs(centres.ring))
        sizes = np.diff(first, append=len(centres.ring))
        start, length, offset = (np.repeat(each, sizes) for each in self.shapes(centres.ring[first]))
        return (centres.number - start + offset) / length

    def discs(self, centres: Centres, radius: float) -> Iterator[Runs]:
        turns, starts = self.turns(centres), starts_of_runs(centres.ring)
        north, south = self._rings_met(centres.ring[starts], radius)
        most = int((south - north).max(initial=0)) + 1
        group = np.cumsum(starts) - 1
        step = max(_RUNS_PER_BLOCK // most, 1)
        for first in range(0, len(turns), step):
            block = slice(first, min(first + step, len(turns)))
            groups = slice(group[block][0], group[block][-1] + 1)
            sizes = np.bincount(group[block] - groups.start)
            own = centres.ring[block][np.cumsum(sizes) - 1]
            met = north[groups] + np.arange((south - north)[groups].max() + 1)[:, None]
            shapes, reach = self._reaches(own, met, south[groups], radius)
            shapes = RingShapes(*(np.repeat(each, sizes, axis=1) for each in shapes))
            yield Runs(block, *runs_about(shapes, turns[block], np.repeat(reach, sizes, axis=1)))

    def _rings_met(self, ring: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last that a disc can meet: a degree of latitude is shortest at the equator."""
        (axis, flattening), lat = self._constants.figure, self.parallels(ring).lat
        degrees = math.degrees(radius / (axis * (1 - flattening) ** 2))
        ends = np.clip([lat + degrees, lat - degrees], -90, 90)
        surface, series = self._constants.surface, self._constants.forward.series
        north, south = np.rint(latitude_depth(ends, float(self._side), surface, series)).astype(np.int64)
        return np.maximum(north, 1), np.minimum(south, (self.grid.p + 2) * self._side - 1)

    def _reaches(
        self, own: np.ndarray, met: np.ndarray, last: np.ndarray, radius: float
    ) -> tuple[RingShapes, np.ndarray]:
        """In cells of each ring met, with a column for each of the centres' rings. Negative for no cell."""
        beyond, met = met > last, np.minimum(met, last)
        start = self.parallels(own).take(np.tile(np.arange(len(own)), len(met)))
        degrees = reach_along(self._constants.figure, start, self.parallels(met.reshape(-1)), radius)
        degrees = np.where(beyond, -1, degrees.reshape(met.shape))
        used = (degrees >= 0).any(axis=1)
        degrees, met = degrees[used], met[used]
        shapes = self.shapes(met)
        reach = np.where(degrees == 180, shapes.length, degrees / 360 * shapes.length)
        reach = np.where(met == own, np.maximum(reach, 0.25), reach)  # itself, whatever the rounding
        return shapes, np.where(degrees < 0, -1.0, reach)


def runs_about(shapes: RingShapes, turns: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, ...]:
    """Column, low and high of the runs within ``reach`` cells of some longitudes; cut at longitude 0."""
    middle = turns * shapes.length - shapes.offset
    low = np.ceil(middle - reach).astype(np.int64).reshape(-1)
    high = np.floor(middle + reach).astype(np.int64).reshape(-1) + 1
    start, length = shapes.start.reshape(-1), shapes.length.reshape(-1)
    column = np.tile(np.arange(reach.shape[1]), len(reach))
    np.maximum(high, low, out=high)

    cut = np.flatnonzero((low < 0) | (high > length))
    count = np.minimum(high[cut] - low[cut], length[cut])
    low[cut] %= length[cut]
    high[cut] = np.minimum(low[cut] + count, length[cut])
    rest = count - (high[cut] - low[cut])
    return (
        np.concatenate([column, column[cut]]),
        np.concatenate([low + start, start[cut]]),
        np.concatenate([high + start, start[cut] + rest]),
    )


class NumberSet:
    """Ring numbers, held as ascending runs, so that one's rank is found among few."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        """From runs in any order, which may overlap."""
        order = np.argsort(low, kind="stable")
        low, high = _joined(low[order], np.maximum.accumulate(high[order]))
        # An empty run in front gives every number a run at or before it.
        self._low, self._length = np.append(-1, low), np.append(0, high - low)
        self._before = np.cumsum(self._length) - self._length

    @classmethod
    def of_ascending(cls, numbers: np.ndarray) -> NumberSet:
        return cls(*_joined(numbers, numbers + 1))

    @classmethod
    def of_discs(cls, discs: Iterable[Runs]) -> NumberSet:
        parts = [np.array(_joined(runs.low, runs.high)) for runs in discs]
        return cls(*np.hstack([np.empty((2, 0), np.int64), *parts]))

    def __len__(self) -> int:
        return int(self._before[-1] + self._length[-1])

    def numbers(self) -> np.ndarray:
        return counted(self._low, self._length)

    def count_below(self, numbers: np.ndarray) -> np.ndarray:
        first, last = np.searchsorted(self._low, [numbers.min(), numbers.max()], "right")
        run = np.searchsorted(self._low[first:last], numbers, "right") + (first - 1)
        return self._before[run] + np.minimum(numbers - self._low[run], self._length[run])


def _joined(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join each run that starts in the one before it, and leave out the empty."""
    starts = np.ones(len(low), bool)
    starts[1:] = (low[1:] > high[:-1]) | (low[1:] < low[:-1])
    first = np.flatnonzero(starts)
    low, high = low[first], np.maximum.reduceat(high, first)
    return low[low < high], high[low < high]


def box_round(lon: np.ndarray, lat: np.ndarray) -> Box:
    """The smallest that holds these points. Its east is below its west where it crosses the antimeridian."""
    ordered = np.sort(lon)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    west, east = (
        (ordered[(widest + 1) % len(lon)], ordered[widest]) if gaps[widest] > _LEAST_GAP else (-180, 180)
    )
    return float(west), float(lat.min()), float(east), float(lat.max())


def checked_radius(grid: SurfaceGrid, radius: object) -> float:
    quarter = float(f"{math.pi / 2 * constants_of(grid).radius:.3g}")
    return real_number(radius, "the radius, in metres,", 0, quarter)


def remarks_on_radius(rings: Rings, radius: float) -> list[str]:
    area = rings.grid.area(rings.level)
    if radius * radius >= area:
        return []
    return [
        f"a radius of {length_text(radius)} reaches few other cells or none, "
        f"since they are {width_text(area)} wide: take a larger one"
    ]


def one_level(grid: SurfaceGrid, cells: np.ndarray) -> int:
    """Of cells that are not 0; and 0 if there are none."""
    levels = grid.level(cells)
    if len(levels) and levels.min() != levels.max():
        raise HealpolyError(
            f"the cells are of levels {levels.min()} to {levels.max()}: take those of one level at a time"
        )
    return int(levels.max(initial=0))


def cells_in_disc(grid: SurfaceGrid, level: int, radius: float) -> float:
    """On average."""
    return max(grid.num_cells(level) * math.sin(radius / constants_of(grid).radius / 2) ** 2, 1)


def parent_count(grid: SurfaceGrid, cells: np.ndarray, level: int) -> int:
    return len(distinct(grid.parent(cells, level)))


def refuse_wide_radius(
    radius: float, level: int, count_at: Callable[[int], float], limit: int, what: str
) -> None:
    """``count_at`` gives the pairs or cells that the data would make at a level."""
    if (count := count_at(level)) <= limit:
        return
    suitable = next((each for each in range(level - 1, -1, -1) if count_at(each) <= limit), None)
    coarser = "" if suitable is None else f"roll up to level {suitable}, "
    raise TooManyCellsError(
        f"a radius of {length_text(radius)} at level {level} would make about {float(f'{count:.2g}'):,.0f} "
        f"{what}, and the limit is {limit:,}: {coarser}take a smaller radius, "
        "or raise HEALPOLY_MAX_CELLS in the environment"
    )
