"""Cells with their polygons, as a GeoDataFrame."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import pyarrow as pa

from ..._core.index.cells.arrays import Cells
from ..._core.index.cells.hierarchy import valid_ids
from ..._core.index.grid import CellSet, GridLike
from ..._core.metadata.records import Evidence, grid_of_cells
from ..._io.read.scans import is_file_like
from ..._tables.frames import finished, to_pandas
from ..._tables.geometry import geometry_column
from ..._tables.grid_choice import full_record, grid_of_table
from ..._tables.kinds import as_cell_table, is_instance, record_of
from ..shared.cells import CellsLike
from .files import read_cells

if TYPE_CHECKING:
    import geopandas


def to_geodataframe(cells: Cells | CellSet | CellsLike, grid: GridLike = None) -> geopandas.GeoDataFrame:
    """Cells with their polygons.

    Parameters
    ----------
    cells
        Ids or tokens; a ``CellSet``, which gives its compact cells; or a table, path or ``scan`` with a
        column "cell", whose other columns are kept. A Series indexed by "cell" holds values by cell.
    grid
        A grid or its name. By default the one that the table or set records, or else ``Grid()``. Without
        a record, the cells must lie where the table's geometry or coordinates do.

    Returns
    -------
    GeoDataFrame
        With "cell" as int64, and each cell's polygon in degrees.

    Examples
    --------
    >>> to_geodataframe(["c04x0312", None]).geom_type.isna().tolist()
    [False, True]
    """
    import pandas as pd

    is_token = isinstance(cells, str) and not (re.search(r"[./\\*~]", cells) or os.path.isdir(cells))
    if is_file_like(cells) and not is_token:
        cells = read_cells(cells, grid, geometry=False)
    by_cell = isinstance(cells, pd.Series) and "cell" in cells.index.names
    if by_cell or hasattr(cells, "columns") or (isinstance(cells, dict) and "cell" in cells):
        table = as_cell_table(cells)
        record, grid = full_record(table), grid_of_table(table, grid)
        if isinstance(table, pa.Table):
            own = geometry_column(table.schema)
            frame = to_pandas(table.drop_columns(own.name) if own else table)
        else:
            frame = pd.DataFrame(table)
            if is_instance(table, "geopandas", "GeoDataFrame"):
                frame = frame.drop(columns=table.active_geometry_name, errors="ignore")
        frame = frame.assign(cell=valid_ids(grid, frame["cell"]))
    else:
        record, index = record_of(cells), cells.index if isinstance(cells, pd.Series) else None
        if isinstance(cells, CellSet):
            record, cells = {"grid": str(cells.grid)}, cells.compact()
        ids = cast(Cells, list(cells) if isinstance(cells, Iterator) else cells)
        grid = grid_of_cells(record, grid, Evidence(ids))
        frame = pd.DataFrame({"cell": valid_ids(grid, ids).reshape(-1)}, index)
    return finished(frame, grid, {**record, "grid": str(grid)}, geometry=True)
