"""The cells that a test for hot spots compares with one another. A cell is hot only against these."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple, Union

import numpy as np

from ..engine import settings
from ..engine.grouping import counted, starts_of_runs
from ..engine.sorting import sort_in_place
from ..errors import HealpolyError, TooManyCellsError
from ..hints import Hint
from ..index.cells.surface_grid import SurfaceGrid
from ..index.geometry import discs
from ..index.geometry.discs import Rings
from ..index.geometry.ring_runs import runs_about
from ..index.regions.cell_set import LeafRanges
from .smoothing import PAIRS_PER_ALLOWED_CELL

OCCUPIED = "occupied"

# A function gives the cover of some geometry at a level, in a mode. The only text is OCCUPIED.
Within = Union[Callable[[int, str], LeafRanges], LeafRanges, str, None]

_CHANCE_OF_VOID = 0.01  # that an even spread leaves a block empty
_FEWEST_MISSED = 8  # occupied cells, which an even spread would have put in the empty blocks
_LEVELS_IN_BLOCK = 3
_LARGEST_VOID = 0.1  # of the area


class StudyArea(NamedTuple):
    cells: np.ndarray  # ascending
    words: str
    cut: Callable[[], np.ndarray]  # gives those of the cells that its edge may cut

    @classmethod
    def of(cls, rings: Rings, within: Within, occupied: np.ndarray, categories: int) -> StudyArea:
        """Without ``within`` it is the box round the ``occupied`` cells, which ascend."""
        grid, level = rings.grid, rings.level
        if within is None or isinstance(within, str):
            cells, words = (occupied, "the table") if within else _cells_of_box(rings, occupied, categories)
            return cls(cells, words, lambda: _rim(grid, cells, level))
        region = within(level, "center") if callable(within) else within
        if region.grid != grid:
            raise HealpolyError(
                f"the study area is on {region.grid} and the cells on {grid}: pass its .outline()"
            )
        refuse_large_area(rings, region.count(level, "overlap"))
        cells = region.cells(level, "overlap")

        def cut() -> np.ndarray:
            if callable(within):
                return np.setdiff1d(cells, within(level, "within").cells(level), True)
            return np.union1d(
                np.setdiff1d(cells, region.cells(level, "within"), True), _rim(grid, cells, level)
            )

        return cls(cells, "the given area", cut)


def _rim(grid: SurfaceGrid, cells: np.ndarray, level: int) -> np.ndarray:
    """Give those of the ascending cells that have a neighbour outside."""
    tested = cells
    if level >= _LEVELS_IN_BLOCK and len(cells) > 4**_LEVELS_IN_BLOCK:
        # A full block among full blocks has no such cell, which spares most of the search.
        blocks, sizes = np.unique(grid.parent(cells, level - _LEVELS_IN_BLOCK), return_counts=True)
        full = blocks[sizes == 4**_LEVELS_IN_BLOCK]
        inner = np.setdiff1d(full, _rim(grid, full, level - _LEVELS_IN_BLOCK), assume_unique=True)
        tested = cells[np.repeat(~np.isin(blocks, inner), sizes)]
    is_rim = np.zeros(len(tested), bool)
    for neighbours in grid.neighbors(tested).T:
        is_rim |= (neighbours != 0) & (
            cells.take(np.searchsorted(cells, neighbours), mode="clip") != neighbours
        )
    return tested[is_rim]


def void_share(rings: Rings, area: np.ndarray, occupied: np.ndarray) -> float:
    """Give the share of an area that is too far from any data for chance to explain; or 0 if that is little.

    The area is cut into blocks of a coarser level, large enough that an even spread would reach each of them.
    """
    if not _LARGEST_VOID < (empty := 1 - len(occupied) / len(area)) < 1:
        return 0
    finer = math.ceil(math.log(math.log(_CHANCE_OF_VOID, empty), 4))
    blocks, reached = (rings.grid.parent(each, max(rings.level - finer, 0)) for each in (area, occupied))
    starts = np.flatnonzero(starts_of_runs(blocks))
    is_void = ~np.isin(blocks[starts], reached[starts_of_runs(reached)], assume_unique=True)
    share = float(np.diff(starts, append=len(area))[is_void].sum() / len(area))
    return share if share > _LARGEST_VOID and share * len(occupied) > _FEWEST_MISSED else 0


def refuse_large_area(rings: Rings, count: float, radius: float = 0) -> None:
    """``count`` is the study area's cells, once for each category."""
    limit = settings.max_cells()

    def pairs_at(level: int) -> float:
        return count / 4 ** (rings.level - level) * discs.cells_in_disc(rings.grid, level, radius)

    if count > limit // 10:
        suitable = rings.level - math.ceil(math.log(count / max(limit // 10, 1), 4))
        raise TooManyCellsError(
            f"the study area would make about {float(f'{count:.2g}'):,.0f} rows, and the limit is "
            f"{limit // 10:,}: roll up to level {max(suitable, 0)}, or give a smaller area as "
            f"{Hint.ARGUMENT('within')}"
        )
    discs.refuse_wide_radius(radius, rings.level, pairs_at, PAIRS_PER_ALLOWED_CELL * limit, "pairs")


def _cells_of_box(rings: Rings, cells: np.ndarray, categories: int) -> tuple[np.ndarray, str]:
    """Give the cells whose centres lie in the smallest box of degrees that holds the centres of ``cells``."""
    grid, (lon, lat) = rings.grid, rings.grid.center(cells)
    west, _, east, _ = box = discs.box_round(lon, lat)
    span = east - west + (360 if east < west else 0)
    heights = np.sin(np.radians([lat.min(), lat.max()]))
    refuse_large_area(rings, categories * grid.num_cells(rings.level) * span / 360 * np.ptp(heights) / 2)

    north, south = rings.centres(cells[[lat.argmax(), lat.argmin()]]).rings[[0, -1]]
    shapes = rings.shapes(np.arange(north, south + 1)[:, None])
    reach = span / 720 * shapes.length + 1e-3  # the outermost centres lie just on the rim
    _, low, high = runs_about(np.array([(west + span / 2) / 360 % 1]), np.array([1]), shapes, reach)
    area = sort_in_place(grid.from_ring(counted(low, high - low), rings.level))
    return area, "the box {:.6g},{:.6g},{:.6g},{:.6g} round the data".format(*box)
