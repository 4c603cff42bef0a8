"""Cells on their way out: as polygons, as a dataset, and into files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
import pyarrow as pa

from .._core.errors import warn
from .._core.index.cells.arrays import Cells
from .._core.index.cells.hierarchy import valid_ids
from .._core.index.grid import CellSet, GridLike
from .._core.metadata.records import Evidence, grid_of_cells
from .._io.read.cell_files import CellsLike, cells_of, read_cells
from .._io.read.scans import is_file_like
from .._tables.arrow import from_numpy
from .._tables.frames import finished, to_pandas
from .._tables.geometry import geometry_column
from .._tables.grid_choice import full_record, grid_of_table
from .._tables.kinds import as_cell_table, is_instance, record_of, with_index_as_columns

if TYPE_CHECKING:
    import geopandas
    import xarray as xr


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

    is_token = isinstance(cells, str) and not (re.search(r"[./\\*]", cells) or os.path.isdir(cells))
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


def to_xarray(cells: CellsLike, dense: bool = False, *, grid: GridLike = None) -> xr.Dataset:
    """A table of cells as a CF dataset, with a dimension for each category or period.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell".
    dense
        Hold every cell of the level, and not only those of the table.
    grid
        The cells' grid, where the table has lost its record.

    Returns
    -------
    xarray.Dataset
        Where the table has no row, every variable is missing. Only HEALPix grids are described as HEALPix.
    """
    from .._io.cf.to_dataset import dataset_of

    return dataset_of(cells_of(cells, grid), dense)


def write_cells(
    cells: CellsLike | CellSet,
    path: str | os.PathLike[str],
    *,
    grid: GridLike = None,
    overwrite: bool = False,
) -> None:
    """Write cells with their polygons and their record, as the command line's ``-o`` does.

    The file appears whole or not at all. A ``HealpolyWarning`` says what a format changed, such as a long
    name.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell", or a ``CellSet``. The named levels of an index are
        written as columns.
    path
        Ends in .gpkg, .parquet, .fgb, .geojson, .shp, .csv, .nc, .zarr or .pmtiles.
    grid
        The cells' grid, where the table has lost its record.
    overwrite
        Replace an existing file.
    """
    from .._io.write.writer import check_output, writing

    check_output(Path(path), overwrite)
    if isinstance(cells, CellSet):
        cells = to_geodataframe(cells, grid)
    if is_pandas := is_instance(cells, "pandas", "DataFrame"):
        cells = with_index_as_columns(cells, cells.index.names)  # type: ignore[union-attr]
    table = cells_of(cells, grid).with_plain_dates()
    record = table.record if table.level is None else {**table.record, "level": table.level}
    with writing(Path(path), overwrite, table.grid, warn) as writer:
        writer.write_cells([_nan_as_null(table.table) if is_pandas else table.table], record)


def _nan_as_null(table: pa.Table) -> pa.Table:
    """NaN is how pandas says missing. In a file it would be a number, which spoils a database's averages."""
    for place, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):
            values = table[place].to_numpy()
            table = table.set_column(place, field, from_numpy(values, np.isnan(values)))
    return table
