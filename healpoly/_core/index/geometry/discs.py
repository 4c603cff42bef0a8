"""The cells within a geodesic radius of many cells, as runs of ring numbers.

Centres lie on rings of one latitude, evenly spaced. So a disc takes one run of each ring that it meets, and
how far that reaches east and west depends on the two rings alone. No search is needed, and the work for a
disc follows its diameter and not its area.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ...engine.checks import real_number
from ...engine.grouping import distinct, sort_with_order
from ...errors import HealpolyError, TooManyCellsError
from ...hints import Hint
from ..cells.fitting import length_text, width_text
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import SurfaceGrid, constants_of, nodes_of
from ..formulas.rings import ring_shape, ring_start
from ..formulas.surface import latitude_depth, node_latitude
from .geodesic import Parallels, reach_along
from .ring_runs import NumberSet, RingShapes, Runs, runs_about
from .shapes import Box

_RUNS_PER_BLOCK, _PAIRS_PER_BLOCK = 1 << 15, 1 << 21
_LEAST_GAP = 60  # degrees: points that leave none as wide are taken to go round the globe


class Centres(NamedTuple):
    """Some cells, by ascending ring number."""

    row: np.ndarray  # where each stood among the cells given
    number: np.ndarray
    turns: np.ndarray  # the longitude, from 0 to 1
    rings: np.ndarray  # those that hold any
    firsts: np.ndarray  # where each of these rings begins


class Rings:
    """Holds the rings of one level: the rows of cells whose centres share a latitude."""

    def __init__(self, grid: SurfaceGrid, level: int) -> None:
        if not isinstance(grid, RhombicGrid):
            raise HealpolyError(
                f"neighbourhoods need rhombic cells, and {grid} has triangles: take a grid such as n4p2k1"
            )
        self.grid, self.level = grid, level
        self._constants, self._side = constants_of(grid), grid.k << level

    def centres(self, cells: np.ndarray) -> Centres:
        number, row = sort_with_order(self.grid.to_ring(cells), self.grid.num_cells(self.level))
        ends = self._ring_of(cells[row[[0, -1]]]) if len(cells) else [0, 0]
        is_dense = ends[1] - ends[0] < len(cells)
        rings = np.arange(ends[0], ends[1] + 1) if is_dense else distinct(self._ring_of(cells))
        shapes = self.shapes(rings)
        firsts = np.searchsorted(number, shapes.start)
        sizes = np.diff(firsts, append=len(cells))
        start, length, offset = (np.repeat(each, sizes) for each in shapes)
        return Centres(row, number, (number - start + offset) / length, rings[sizes > 0], firsts[sizes > 0])

    def shapes(self, ring: np.ndarray) -> RingShapes:
        width, half_cells = ring_shape(ring, self._side, self._constants.surface)
        start = ring_start(ring, self._side, self._constants.surface)
        return RingShapes(start, width * self.grid.n, half_cells / 2)

    def parallels(self, ring: np.ndarray) -> Parallels:
        surface, series = self._constants.surface, self._constants.inverse.series
        lat = node_latitude(ring.astype(np.float64), float(self._side), surface, series)
        return Parallels.at(self._constants.figure, lat)

    def discs(
        self, centres: Centres, radius: float, among: NumberSet | None = None
    ) -> Iterator[tuple[slice, Runs]]:
        """Yield blocks of centres with their runs, of ranks ``among`` a set or else of ring numbers."""
        turns, own, bounds = centres.turns, centres.rings, np.append(centres.firsts, len(centres.turns))
        north, south = self._rings_met(own, radius)
        at_once = max(_RUNS_PER_BLOCK // (int((south - north).max(initial=0)) + 1), 1)
        step = min(at_once, math.ceil(_PAIRS_PER_BLOCK / cells_in_disc(self.grid, self.level, radius)))
        for first in range(0, len(own), at_once):
            rings, ends = slice(first, first + at_once), bounds[first : first + at_once + 1]
            met = north[rings] + np.arange((south[rings] - north[rings]).max() + 1)[:, None]
            shapes, reach = self._reaches(own[rings], met, south[rings], radius)
            for start in range(ends[0], ends[-1], step):
                block = slice(start, min(start + step, ends[-1]))
                used = slice(np.searchsorted(ends, start, "right") - 1, np.searchsorted(ends, block.stop))
                sizes = np.diff(np.clip(ends[used.start : used.stop + 1], start, block.stop))
                of_block = RingShapes(*(each[:, used] for each in shapes))
                yield block, runs_about(turns[block], sizes, of_block, reach[:, used], among)

    def _ring_of(self, cells: np.ndarray) -> np.ndarray:
        nodes = nodes_of(self.grid, cells)
        return np.rint(nodes.depth / nodes.size).astype(np.int64)

    def _rings_met(self, ring: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Give the first and the last ring that a disc can meet.

        A degree of latitude is shortest at the equator.
        """
        (axis, flattening), lat = self._constants.figure, self.parallels(ring).lat
        degrees = math.degrees(radius / (axis * (1 - flattening) ** 2))
        ends = np.clip([lat + degrees, lat - degrees], -90, 90)
        surface, series = self._constants.surface, self._constants.forward.series
        north, south = np.rint(latitude_depth(ends, float(self._side), surface, series)).astype(np.int64)
        return np.maximum(north, 1), np.minimum(south, (self.grid.p + 2) * self._side - 1)

    def _reaches(
        self, own: np.ndarray, met: np.ndarray, last: np.ndarray, radius: float
    ) -> tuple[RingShapes, np.ndarray]:
        """Give how far the discs reach in cells of each ring met, with a column for each of the centres'
        rings. Negative for no cell.
        """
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


def box_round(lon: np.ndarray, lat: np.ndarray) -> Box:
    """Give the smallest box that holds these points.

    Its east is below its west where it crosses the antimeridian.
    """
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
    """Give the one level of the cells that are not 0, and 0 if there are none."""
    levels = grid.level(cells)
    if len(levels) and levels.min() != levels.max():
        raise HealpolyError(
            f"the cells are of levels {levels.min()} to {levels.max()}: take those of one level at a time"
        )
    return int(levels.max(initial=0))


def cells_in_disc(grid: SurfaceGrid, level: int, radius: float) -> float:
    """Give the number of cells that a disc holds on average."""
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
        f"or raise HEALPOLY_MAX_CELLS {Hint.ENVIRONMENT}"
    )
