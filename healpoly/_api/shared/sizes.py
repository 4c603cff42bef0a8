"""The size of new cells, as a user asks for it."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.cells.arrays import Level
from ..._core.index.cells.hierarchy import checked_level
from ..._core.index.grid import GridLike, as_grid
from ..._core.sizing.automatic import IdealSize, Size
from ..._core.sizing.request import SizeRequest
from ..._io.read.cell_files import size_of_cells
from ..._io.read.scans import is_file_like, open_scan
from ..._tables.cell_table import CellTable
from .cells import CellsLike


class WantedSize(NamedTuple):
    """A ``SizeRequest`` whose ``like`` is not yet read."""

    level: Level | None = None
    area_km2: float | None = None
    grid: GridLike = None
    latitude: float | str | None = None
    like: CellsLike | None = None

    @classmethod
    def of_level(cls, level: Level | None, grid: GridLike, like: CellsLike | None) -> WantedSize:
        """Give the size for a call that takes no area, and so needs a level or ``like``."""
        if level is None and like is None:
            checked_level(as_grid(grid), level)
        return cls(level, grid=grid, like=like)

    def request(self) -> SizeRequest:
        """Read the size of ``like``, if there is one."""
        like = None if self.like is None else size_of(self.like)
        return SizeRequest(self.level, self.area_km2, self.grid, self.latitude, like)


def size_of(cells: CellsLike) -> Size:
    """Give the grid and the level of another result; of mixed levels, the finest."""
    if is_file_like(cells):
        with open_scan(cells, of_cells=True) as input:
            grid, level = size_of_cells(input)
    else:
        table = CellTable.of(cells)
        grid, level = table.grid, table.level
    if level is None:
        raise HealpolyError(
            f"{Hint.ARGUMENT('like')} has no cells to take the size from: name a result with some"
        )
    return Size(grid, level)


def stated_size(
    request: SizeRequest, recorded: GridLike = None, latitudes: Callable[[], ArrayLike] | None = None
) -> Size:
    """Settle the size for a verb that chooses none by itself.

    ``recorded`` is the input's grid, and ``latitudes`` gives those of the data, for a grid to fit.
    """
    if latitudes is None or request.is_automatic:
        return request.resolved(None, recorded)
    return request.resolved(lambda _: IdealSize(0, np.empty(0), np.asarray(latitudes())), recorded)
