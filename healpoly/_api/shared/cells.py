"""An input that is a table of cells, in memory or in files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Union

from ..._core.index.grid import GridLike
from ..._core.report import Report, RowCounts
from ..._core.statistics.plan import Names, as_names
from ..._io.addresses import shown
from ..._io.read.cell_files import stored_cells
from ..._io.read.finding import STANDARD_INPUT
from ..._io.read.scans import FileLike, as_scan, is_file_like, open_scan
from ..._tables.cell_table import CellTable
from ..._tables.kinds import TableLike

if TYPE_CHECKING:
    import pandas as pd


CellsLike = Union[TableLike, "pd.Series", FileLike]


class CellInput(NamedTuple):
    """The cells that a verb goes on from, with what the user says where they have lost their record."""

    source: CellsLike
    grid: GridLike = None
    by: Names = None  # the columns of categories

    def read(self, report: Report, name: str = "") -> CellTable:
        """Give the table. Files are closed again, so that an output may replace them.

        ``name`` tells this input from the others of the run.
        """
        if not is_file_like(self.source):
            return CellTable.of(self.source, self.grid, by=self.by)
        counts = RowCounts()
        with open_scan(self.source, of_cells=True) as input:
            table = stored_cells(input, self.grid, counts, as_names(self.by))
            cells = CellTable.of(table, by=self.by)
            if input.options.types:
                cells = cells.with_text_kept(input.text_columns)
            cells = cells._replace(had_geometry=True, holds_formulas=input.holds_formulas)
        report.reading(counts, input.options.filters, name)
        return cells


def title_of(source: object) -> str:
    """Give the name of an input, which heads its map by default."""
    if not is_file_like(source):
        return ""
    path = as_scan(source).path
    return "Standard input" if path == STANDARD_INPUT else Path(shown(path)).name
