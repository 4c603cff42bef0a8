"""The grid of rhombic cells."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Callable, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...engine.checks import first_bad, refuse_too_many, whole_array, whole_number
from ...engine.grouping import distinct
from ...engine.kernel import Kernel
from ...errors import HealpolyError
from ..formulas import adjacency, rhombi, rings
from ..formulas.surface import Constants
from . import one_rhombus
from .arrays import Cells, Integers, Levels
from .ellipsoid import Ellipsoid, name_of
from .hierarchy import apply_to_cells, as_ids, checked_numbers, nested_to_ids, valid_ids
from .id_input import read_one
from .surface_grid import CellKernels, SurfaceGrid


@dataclass(frozen=True)
class RhombicGrid(SurfaceGrid):
    """All of ``Grid`` that needs no region."""

    n: int = 4
    p: int = 2
    k: int = 1
    ellipsoid: Ellipsoid = "WGS84"

    _kernels: ClassVar[CellKernels] = CellKernels(rhombi.CELL, rhombi.CENTER, rhombi.NODE)

    def __post_init__(self) -> None:
        super().__post_init__()
        largest = math.isqrt(2**62 // (self.n * (self.p + 1)))
        object.__setattr__(self, "k", whole_number(self.k, "k", 1, largest))

    def __str__(self) -> str:
        return f"n{self.n}p{self.p}k{self.k}-{name_of(self.ellipsoid)}"

    def to_ring(self, cells: Cells) -> Integers:
        """Give each cell's number from north to south, and eastward from longitude 0.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        int64
            From 0 to ``num_cells(level) − 1``; −1 for no cell.
        """
        return apply_to_cells(self, rings.TO_RING, cells, Constants(self._constants.surface))[0][()]

    def from_ring(self, index: ArrayLike, level: Levels) -> Integers:
        """Give the cells with these ring numbers.

        Parameters
        ----------
        index
            Numbers from 0 to ``num_cells(level) − 1``.
        level
            The level that they count in.

        Returns
        -------
        int64
            The ids.
        """
        numbers, levels = checked_numbers(self, index, level)
        sides = np.asarray(self.k << levels, np.int64)
        lon, lat, _ = rings.RING_CENTER(numbers, sides, constants=self._constants.inverse)
        return self.cell(lon, lat, levels)

    def to_nuniq(self, cells: Cells) -> Integers:
        """Give the NUNIQ numbers of MOC files, on HEALPix's own grid.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        int64
            0 for no cell.
        """
        self._require_healpix()
        levels = self.level(cells)
        return np.where(levels < 0, 0, (4 << 2 * np.maximum(levels, 0)) + self.to_nested(cells))[()]

    def from_nuniq(self, nuniq: ArrayLike) -> Integers:
        """Give the cells with these NUNIQ numbers, on HEALPix's own grid.

        Parameters
        ----------
        nuniq
            Integers, as in MOC files.

        Returns
        -------
        int64
            The ids; 0 for 0.
        """
        self._require_healpix()
        numbers = whole_array(nuniq, "NUNIQ numbers")
        if (bad := (numbers != 0) & ((numbers < 4) | (numbers >= 1 << 62))).any():
            raise HealpolyError(
                f"{first_bad(numbers, bad)} is not a NUNIQ number, which is from 4 to 2**62 − 1"
            )
        firsts = 4 << 2 * np.arange(self.max_level + 1, dtype=np.int64)
        levels = np.maximum(np.searchsorted(firsts, numbers, "right") - 1, 0).astype(np.int64)
        cells = nested_to_ids(self, np.maximum(numbers - firsts[levels], 0), levels)
        return np.where(numbers == 0, 0, cells)[()]

    def neighbors(self, cells: Cells) -> Integers:
        """Give the cells to the SW, W, NW, N, NE, E, SE and S, as in healpy.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        int64 array
            With the shape (..., 8). W, N, E and S touch at a corner, and are 0 unless exactly four cells
            meet there.
        """
        cells = as_ids(self, cells)
        result, on_rim = apply_to_cells(self, adjacency.INNER_NEIGHBORS, cells, self._layout)
        rim = np.flatnonzero(on_rim)
        for start in range(0, len(rim), 65536):
            rows = rim[start : start + 65536]
            steps = np.tile(adjacency.STEPS_X, len(rows)), np.tile(adjacency.STEPS_Y, len(rows))
            found, _ = adjacency.NEIGHBOR(
                np.repeat(cells.flat[rows], 8), *steps, constants=self._constants.surface
            )
            result.reshape(-1, 8)[rows] = found.reshape(-1, 8)
        return result

    def disk(self, cell: Cells, steps: int) -> Integers:
        """List all cells within so many touches of a cell, by edge or corner, itself included.

        Parameters
        ----------
        cell
            An id or a token. Several give the union of their disks, and 0 gives no cells.
        steps
            The number of touches, from 0 up.

        Returns
        -------
        int64 array
            The ids, ascending.
        """
        one = read_one(cell, self._layout) if type(steps) is int else 0
        if one and (inner := one_rhombus.inner_disk(one, steps, self._layout)):
            refuse_too_many(len(inner))
            return np.array(sorted(inner), np.int64)
        front = distinct(valid_ids(self, cell))
        front = front[front != 0]
        steps = whole_number(steps, "steps", 0, 2**62)
        if len(distinct(self.level(front))) > 1:
            raise HealpolyError("the cells are of several levels: call disk() for one level at a time")
        if not len(front):
            return front
        level = int(self.level(front[0]))
        refuse_too_many(min(len(front) * (2 * steps + 1) ** 2, self.num_cells(level)))
        around = np.arange(self.n, dtype=np.int64)
        poles = self.from_ring([around, self.num_cells(level) - 1 - around], level)
        fronts = [front[:0], front]
        while len(fronts) - 2 < steps and len(front):
            # All n cells at a pole touch there, which the eight slots cannot hold.
            at_poles = [pole for pole in poles if np.isin(pole, front).any()]
            reached = distinct(np.concatenate([self.neighbors(front).reshape(-1), *at_poles]))
            front = reached[~np.isin(reached, np.concatenate([[0], *fronts[-2:]]), assume_unique=True)]
            fronts.append(front)
        return np.sort(np.concatenate(fronts))

    @property
    def _base_cells(self) -> int:
        return self.n * (self.p + 1) * self.k**2

    @functools.cached_property
    def _cell_of(self) -> Callable[[float, float, int], int]:
        return one_rhombus.cell_finder(self._constants.forward)

    @functools.cached_property
    def _center_of(self) -> Callable[[int], tuple[float, ...]]:
        return one_rhombus.center_finder(self._constants.inverse, self._node_of)

    @functools.cached_property
    def _node_of(self) -> Callable[[int], tuple[float, ...]]:
        return one_rhombus.node_finder(self._constants.surface)

    def _cell_kernel(self, level: int) -> Kernel:
        return (
            rhombi.COARSE_CELL
            if self.k == 1 and level <= rhombi.COARSE_LEVELS <= self.max_level
            else rhombi.CELL
        )

    def _corner_steps(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.array([0, -1, 0, 1]), np.array([-1, 0, 1, 0])

    def _require_healpix(self) -> None:
        if (self.n, self.p, self.k) != (4, 2, 1):
            raise HealpolyError(f"NUNIQ numbers exist only for n=4, p=2, k=1, not for {self}: use the ids")


def rhombi_of(grid: SurfaceGrid) -> RhombicGrid:
    """Give a rhombic grid itself, and for a triangle grid the one whose cells its triangles halve."""
    return grid if isinstance(grid, RhombicGrid) else RhombicGrid(grid.n, grid.p, 1, grid.ellipsoid)
