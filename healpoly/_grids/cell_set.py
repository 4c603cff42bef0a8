"""A region as sorted ranges of leaves, so that its cost follows its boundary and not its area."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.errors import HealpolyError
from .._kernels.ids import marker_of
from . import ranges
from .checks import one_of
from .hierarchy import Hierarchy
from .surface_grid import as_grid


class CellSet:
    """The region of some cells, which may overlap and be of any levels. Immutable; 0 is left out.

    ``|``, ``&``, ``-`` and ``==`` compare regions, however they were given.

    >>> from healpoly import Grid
    >>> grid = Grid()
    >>> region = CellSet(grid, ["c04x1"]) - CellSet(grid, ["c04x12"])
    >>> grid.to_token(region.compact()).tolist(), region.count(3)
    (['c04x10', 'c04x11', 'c04x13'], 12)
    >>> region.contains(["c04x103", "c04x1", None]).tolist()
    [True, False, False]
    """

    def __init__(self, grid: Any, cells: ArrayLike = ()) -> None:
        self._grid = grid if isinstance(grid, Hierarchy) else as_grid(grid)
        cells = self._grid._valid(cells).reshape(-1)
        self._bounds = ranges.union_of(*_leaves(np.asarray(cells)[cells != 0]))

    @classmethod
    def _of_bounds(cls, grid: Any, bounds: np.ndarray) -> CellSet:
        result = object.__new__(cls)
        result._grid, result._bounds = grid, bounds
        return result

    @property
    def grid(self) -> Any:
        """The grid that the cells are on."""
        return self._grid

    @property
    def area(self) -> float:
        """In m², exactly."""
        return self._leaf_count() * self.grid.area(self.grid.max_level)

    @property
    def ranges(self) -> np.ndarray:
        """Rows (low, high) of ids, inclusive and ascending, for ``cell BETWEEN low AND high``.

        The test holds for cells at least as fine as the set's own; ``contains`` takes any.
        """
        return np.stack([2 * self._bounds[::2] + 1, 2 * (self._bounds[1::2] - 1) + 1], axis=1)

    def contains(self, cells: ArrayLike) -> Any:
        """Whether each cell lies wholly in the set. 0 does not."""
        cells = self._grid._valid(cells)
        low, high = _leaves(cells)
        place = np.searchsorted(self._bounds, low, "right")
        return (place % 2 == 1) & (high <= np.append(self._bounds, 0)[place]) & (cells != 0)

    def count(self, level: int, mode: str | None = None) -> int:
        """The length of ``cells(level, mode)``, without listing them."""
        low, high = self._at_level(level, mode)
        return int((high - low).sum())

    def cells(self, level: int, mode: str | None = None) -> np.ndarray:
        """The set's cells of one level, ascending.

        Where the set holds only part of a cell of that level, ``mode`` must say whether to take it
        ("overlap") or to leave it ("within").
        """
        return ranges.listed(self._grid, *self._at_level(level, mode), int(level))

    def compact(self) -> np.ndarray:
        """The fewest cells, of mixed levels, that make up the set; ascending."""
        level = self._finest_level()
        return ranges.compacted(self._grid, *self._at_level(level, None), level)[1]

    def outline(self, tolerance: float = 1e-3) -> Any:
        """One shapely Polygon or MultiPolygon within ±180°, drawn as finely as the finest cell's."""
        from .outline import outline

        return outline(self, tolerance)

    def __or__(self, other: CellSet) -> CellSet:
        return self._combine(other, np.logical_or)

    def __and__(self, other: CellSet) -> CellSet:
        return self._combine(other, np.logical_and)

    def __sub__(self, other: CellSet) -> CellSet:
        return self._combine(other, np.greater)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CellSet):
            return NotImplemented
        return self._grid == other._grid and np.array_equal(self._bounds, other._bounds)

    def __hash__(self) -> int:
        return hash((self._grid, self._bounds.tobytes()))

    def __bool__(self) -> bool:
        return len(self._bounds) > 0

    def __contains__(self, cell: Any) -> bool:
        return bool(self.contains(cell))

    def __repr__(self) -> str:
        level = self._finest_level()
        return f"<CellSet on {self._grid}: {self.count(level):,} cells of level {level}>"

    def _combine(self, other: CellSet, rule: Callable[[Any, Any], Any]) -> CellSet:
        if not isinstance(other, CellSet):
            return NotImplemented
        if self._grid != other._grid:
            raise HealpolyError(
                f"the sets are on two grids, {self._grid} and {other._grid}: cover both on one"
            )
        return self._of_bounds(self._grid, ranges.combine(self._bounds, other._bounds, rule))

    def _leaf_count(self) -> int:
        return int((self._bounds[1::2] - self._bounds[::2]).sum())

    def _finest_level(self) -> int:
        lowest_bit = marker_of(int(np.bitwise_or.reduce(self._bounds, initial=1 << 60))).bit_length() - 1
        return max(self._grid.max_level - lowest_bit // 2, 0)

    def _at_level(self, level: int, mode: str | None) -> tuple[np.ndarray, np.ndarray]:
        level = self._grid._one_level(level)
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


def _leaves(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    marker = marker_of(cells)
    low = (cells - marker) >> 1
    return low, low + marker
