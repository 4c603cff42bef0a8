"""A table at every zoom of a web map. Cells nest, so each zoom has the exact rollup, one level a zoom."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import pyarrow as pa

from ...._core.analyses.rollup import obstacle
from ...._tables.cell_table import CellTable
from ...._tables.mixed_levels import no_finer, rows_at, with_cells_only
from ..changes import Changes
from .encoding import Tile, tile_values, tiles_of

_CELLS_OF_ZOOM_0 = 3072  # in the whole world. At the equator, a cell is then 7 to 14 pixels wide
_LAST_ZOOM = 22


class Pyramid:
    """The last zoom has the table as it is. The others have the columns that can be combined exactly."""

    def __init__(self, table: CellTable) -> None:
        self.table = table = with_cells_only(table)
        self.grid, self.changes, self.finest = table.grid, Changes(), table.level or 0
        self.described = table.described(ranked=True)
        self.combinable = [name for name in self.described.meanings if not obstacle(self.described, name)]
        self.at_own_level = [name for name in self.described.meanings if name not in self.combinable]
        # Tables that were put end to end may hold a cell twice, and one row would hide the other.
        if not self.at_own_level and rows_at(self.described, self.finest, table.by) < len(table.table):
            self.table = no_finer(table, self.described, self.finest, self.combinable, table.by)
        self._level_of_zoom_0 = round(math.log(_CELLS_OF_ZOOM_0 / self.grid.num_cells(0), 4))
        self.last_zoom = min(max(self.finest - self._level_of_zoom_0, 0), _LAST_ZOOM)
        self.levels = [max(zoom + self._level_of_zoom_0, 0) for zoom in range(self.last_zoom)] + [self.finest]

    def at(self, zoom: int, by: Sequence[str]) -> CellTable:
        """Give the rows of a zoom, with the categories other than ``by`` taken together."""
        if zoom == self.last_zoom and list(by) == self.described.by:
            return self.table
        return no_finer(self.table, self.described, self.levels[zoom], self.combinable, by)

    def as_in_tiles(self, table: CellTable) -> pa.Table:
        arrays = {
            field.name: tile_values(
                table.array(field.name), field, functools.partial(self.changes.note, field.name)
            )
            for field in table.table.schema
            if field.name != "cell"
        }
        return pa.table({"cell": table.array("cell"), **arrays})

    def tiles(self, table: CellTable, zoom: int) -> Iterator[Tile]:
        return tiles_of(self.grid, self.as_in_tiles(table), zoom)
