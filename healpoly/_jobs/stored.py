"""Files that healpoly wrote, read back with their grid."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from .._cells.hierarchy import valid_ids
from .._errors import HealpolyError
from .._grids.grids import GridLike, as_grid
from .._grids.records import Record, parse_record, qgis_record, recorded_grid
from .._reading.opening import is_dataset
from .._reading.reader import Input
from .._reading.source import ReadOptions
from .._reading.stores.addresses import shown
from .._tables.frames import finished, geo_frame, to_pandas
from .._tables.geometry import geometry_column
from .._tables.grid_choice import full_record, grid_of_table
from .cures import only_options

if TYPE_CHECKING:
    import geopandas


def read_cells(path: str | os.PathLike[str], grid: GridLike = None) -> geopandas.GeoDataFrame:
    """A GeoPackage, GeoParquet, FlatGeobuf, GeoJSON or Shapefile, NetCDF or Zarr of cells, or its address.

    The cells come as int64, and their grid goes into ``attrs``, where ``rollup`` and ``to_geodataframe`` find
    it. Where the file records none, the cells must lie on ``grid``, or the default one, as its geometry does.
    """
    with only_options({}), Input(os.fspath(path), ReadOptions()) as input:
        schema = input.first.schema
        is_drawn = geometry_column(schema) is not None
        if "cell" not in schema.names or not (is_drawn or is_dataset(input.files[0])):
            raise HealpolyError(
                f'{shown(os.fspath(path))} needs a geometry and a column "cell": read a CSV with pandas'
            )
        tables, records = [], []
        for file in input.files:
            with input.opened(file) as source:
                batches = [source.schema.empty_table(), *(batch.table for batch in source.batches())]
                tables.append(pa.concat_tables(batches))
                records.append(full_record(tables[-1]))
                beside = record_beside(file.path)
                if beside and records[-1] == {"grid": beside.get("grid")}:  # as a column cell_grid confirms
                    records[-1] = beside
                if beside and not records[-1]:
                    # Another program may have replaced the file, so its grid is checked like a given one.
                    grid = grid_of_table(tables[-1], recorded_grid(beside, grid))
                    records[-1] = beside
                else:
                    grid = grid_of_table(tables[-1], grid)
    record = {**records[0], "grid": str(grid)}
    if "complete" in record:
        record["complete"] = [
            n for n in record["complete"] if all(n in r.get("complete", ()) for r in records)
        ]
    if not is_drawn:
        return finished(to_pandas(pa.concat_tables(tables)), as_grid(grid), record, geometry=True)
    frame = geo_frame(pa.concat_tables(tables), record)
    frame["cell"] = valid_ids(as_grid(grid), frame["cell"])
    return frame


def record_beside(path: Path) -> Record:
    """QGIS keeps a layer's metadata in a file of its own."""
    sidecar = path.with_suffix(".qmd")
    if not sidecar.is_file():
        return {}
    return parse_record(qgis_record(sidecar.read_text("utf-8", "replace"), path.suffix.lower()))
