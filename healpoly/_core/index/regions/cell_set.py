"""A region as sorted ranges of leaves, so that its cost follows its boundary and not its area."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ...engine.checks import one_of
from ...errors import HealpolyError
from ..cells.arrays import Cells, Integers, OneCell, Truths
from ..cells.hierarchy import Hierarchy, checked_level, valid_ids
from ..cells.surface_grid import SurfaceGrid
from ..formulas.ids import marker_of
from . import ranges

if TYPE_CHECKING:
    import shapely


_Set = TypeVar("_Set", bound="LeafRanges")


class LeafRanges:
    """Does all that ``CellSet`` does but its making from a grid's name."""

    def __init__(self, grid: Hierarchy, cells: Cells = ()) -> None:
        self._grid = grid
        cells = valid_ids(self._grid, cells).reshape(-1)
        self._bounds = ranges.union_of(*_leaves(np.asarray(cells)[cells != 0]))

    @property
    def grid(self) -> Hierarchy:
        """The grid that the cells are on."""
        return self._grid

    @property
    def area(self) -> float:
        """The set's exact area, in m²."""
        return self._leaf_count() * self._surface_grid().area(self.grid.max_level)

    @property
    def ranges(self) -> Integers:
        """Rows (low, high) of ids, inclusive and ascending, for ``cell BETWEEN low AND high``.

        The test holds for cells at least as fine as the set's own; ``contains`` takes any.
        """
        return np.stack([2 * self._bounds[::2] + 1, 2 * (self._bounds[1::2] - 1) + 1], axis=1)

    def contains(self, cells: Cells) -> Truths:
        """Tell whether each cell lies wholly in the set.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        bool
            False for no cell.
        """
        cells = valid_ids(self._grid, cells)
        low, high = _leaves(cells)
        place = np.searchsorted(self._bounds, low, "right")
        return (place % 2 == 1) & (high <= np.append(self._bounds, 0)[place]) & (cells != 0)

    def count(self, level: int, mode: str | None = None) -> int:
        """Count the set's cells of one level, without listing them.

        Parameters
        ----------
        level
            From 0, the coarsest, to ``max_level``.
        mode
            Needed where the set holds only part of a cell of that level: "overlap" takes it, and "within"
            leaves it.

        Returns
        -------
        int
            The length of ``cells(level, mode)``.
        """
        low, high = self._at_level(level, mode)
        return int((high - low).sum())

    def cells(self, level: int, mode: str | None = None) -> Integers:
        """List the set's cells of one level.

        Parameters
        ----------
        level
            From 0, the coarsest, to ``max_level``.
        mode
            Needed where the set holds only part of a cell of that level: "overlap" takes it, and "within"
            leaves it.

        Returns
        -------
        int64 array
            The ids, ascending.
        """
        return ranges.listed(self._grid, *self._at_level(level, mode), int(level))

    def compact(self) -> Integers:
        """List the fewest cells that make up the set.

        Returns
        -------
        int64 array
            Ids of mixed levels, ascending.
        """
        level = self._finest_level()
        return ranges.compacted(self._grid, *self._at_level(level, None), level)[1]

    def outline(self, tolerance: float = 1e-3) -> shapely.Geometry:
        """Draw the whole set as one shape.

        Parameters
        ----------
        tolerance
            The largest relative error in the drawn area of the finest cell.

        Returns
        -------
        shapely Polygon or MultiPolygon
            In degrees, within ±180°.
        """
        from .outline import outline

        return outline(self._surface_grid(), self.compact(), self.contains, tolerance)

    def __or__(self: _Set, other: LeafRanges) -> _Set:
        return self._combine(other, np.logical_or)

    def __and__(self: _Set, other: LeafRanges) -> _Set:
        return self._combine(other, np.logical_and)

    def __sub__(self: _Set, other: LeafRanges) -> _Set:
        return self._combine(other, np.greater)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LeafRanges):
            return NotImplemented
        return self._grid == other.grid and np.array_equal(self._bounds, bounds_of(other))

    def __hash__(self) -> int:
        return hash((self._grid, self._bounds.tobytes()))

    def __bool__(self) -> bool:
        return len(self._bounds) > 0

    def __contains__(self, cell: OneCell) -> bool:
        return bool(self.contains(cell))

    def __repr__(self) -> str:
        level = self._finest_level()
        return f"<CellSet on {self._grid}: {self.count(level):,} cells of level {level}>"

    def _combine(self: _Set, other: LeafRanges, rule: np.ufunc) -> _Set:
        if not isinstance(other, LeafRanges):
            return NotImplemented
        if self._grid != other.grid:
            raise HealpolyError(
                f"the sets are on two grids, {self._grid} and {other.grid}: cover both on one"
            )
        return from_bounds(type(self), self._grid, ranges.combine(self._bounds, bounds_of(other), rule))

    def _surface_grid(self) -> SurfaceGrid:
        if not isinstance(self._grid, SurfaceGrid):
            raise HealpolyError(f"cells of {self._grid} fill a ball, so they have no area and no outline")
        return self._grid

    def _leaf_count(self) -> int:
        return int((self._bounds[1::2] - self._bounds[::2]).sum())

    def _finest_level(self) -> int:
        lowest_bit = marker_of(int(np.bitwise_or.reduce(self._bounds, initial=1 << 60))).bit_length() - 1
        return max(self._grid.max_level - lowest_bit // 2, 0)

    def _at_level(self, level: int, mode: str | None) -> tuple[np.ndarray, np.ndarray]:
        level = checked_level(self._grid, level)
        shift = 2 * (self._grid.max_level - level)
        low, high = self._bounds[::2], self._bounds[1::2]
        if mode is None:
            if level < self._finest_level():
                raise HealpolyError(
                    f"the set has cells of level {self._finest_level()}, which fill only part of some of "
                    f'level {level}: ask for a finer level, or pass mode="overlap" or mode="within"'
                )
            return low >> shift, high >> shift
        if one_of(mode, "mode", ("overlap", "within")) == "within":
            low, high = -(-low >> shift), high >> shift
            return low, np.maximum(low, high)
        bounds = ranges.union_of(low >> shift, -(-high >> shift))
        return bounds[::2], bounds[1::2]


def from_bounds(kind: type[_Set], grid: Hierarchy, bounds: np.ndarray) -> _Set:
    """Make a set from the bounds of leaves, as ``ranges`` has them."""
    region = object.__new__(kind)
    region._grid, region._bounds = grid, bounds
    return region


def bounds_of(region: LeafRanges) -> np.ndarray:
    return region._bounds


def _leaves(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    marker = marker_of(cells)
    low = (cells - marker) >> 1
    return low, low + marker
