"""The verb convert: cells from a table or a file into a file, and back."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import pyarrow as pa

from ..._core.index.cells.hierarchy import valid_ids
from ..._core.index.grid import CellSet, GridLike, as_grid
from ..._core.metadata.records import recorded_grid
from ..._core.report import Report, RowCounts
from ..._io.read.cell_files import stored_cells
from ..._io.read.scans import FileLike, open_scan
from ..._tables.arrow import from_numpy
from ..._tables.cell_table import CellTable
from ..._tables.frames import finished, geo_frame, to_pandas
from ..._tables.geometry import geometry_column
from ..._tables.kinds import is_instance, record_of, with_index_as_columns, with_record
from ..shared.cells import CellInput, CellsLike, title_of
from ..shared.columns import Columns, with_kinds
from ..shared.targets import Delivery, Targets
from ..shared.verb import verb

if TYPE_CHECKING:
    import geopandas


class ConvertRequest(NamedTuple):
    cells: CellInput
    columns: Columns = None
    targets: Targets = Targets()


@verb
def run_convert(request: ConvertRequest, report: Report) -> CellTable:
    """Read cells in any form, and write them if there is a file for them."""
    delivery = Delivery(request.targets, report)
    cells = with_kinds(request.cells.read(report), request.columns)
    if delivery.writes and is_instance(request.cells.source, "pandas", "DataFrame"):
        cells = cells._replace(table=_nan_as_null(cells.table))
    delivery.write_cells(cells, title_of(request.cells.source))
    return cells


def _nan_as_null(table: pa.Table) -> pa.Table:
    """NaN is how pandas says missing. In a file it would be a number, which spoils a database's averages."""
    for place, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):
            values = table[place].to_numpy()
            table = table.set_column(place, field, from_numpy(values, np.isnan(values)))
    return table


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
    if isinstance(cells, CellSet):
        grid = recorded_grid({"grid": str(cells.grid)}, grid)
        cells = with_record(pa.table({"cell": cells.compact()}), {"grid": str(grid)})
    elif is_instance(cells, "pandas", "DataFrame"):
        cells = with_index_as_columns(cells, cells.index.names)  # type: ignore[union-attr]
    request = ConvertRequest(CellInput(cells, grid), targets=Targets.of_call(path, overwrite))
    run_convert(request).with_warnings()


def read_cells(path: FileLike, grid: GridLike = None, *, geometry: bool = True) -> geopandas.GeoDataFrame:
    """Read a file of cells, with the record that says what they are.

    Parameters
    ----------
    path
        A file in any format that healpoly reads, a folder of them, a glob, an address or a ``scan``.
    grid
        The cells' grid, where the file records none and its densities and places do not show it.
    geometry
        False gives a plain DataFrame, which is quicker and far smaller.

    Returns
    -------
    GeoDataFrame
        With "cell" as int64, and the record in ``attrs["healpoly"]``, where the other calls find it.
    """
    table = _run_reading(CellInput(path, grid)).with_warnings()
    record = record_of(table)
    grid = as_grid(record["grid"])
    stored_geometry = geometry_column(table.schema)
    if geometry and stored_geometry:
        frame = geo_frame(table, record)
        frame["cell"] = valid_ids(grid, frame["cell"])
        return frame
    frame = to_pandas(table.drop_columns(stored_geometry.name) if stored_geometry else table)
    frame["cell"] = valid_ids(grid, frame["cell"])
    return finished(frame, grid, record, geometry)


@verb
def _run_reading(cells: CellInput, report: Report) -> pa.Table:
    """Give a file's cells as they are stored, with their own geometry, which ``CellInput.read`` drops."""
    counts = RowCounts()
    with open_scan(cast(FileLike, cells.source)) as input:
        table = stored_cells(input, cells.grid, counts)
    report.reading(counts, input.options.filters)
    return table
