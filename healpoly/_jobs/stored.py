"""Files that healpoly wrote, read back with their grid."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from .._grids.records import recorded_grid
from .._kernels.errors import HealpolyError
from .._reading.reader import Input
from .._reading.source import ReadOptions
from .._tables.arrow import record_of
from .._tables.frames import geo_frame
from .._tables.geometry import geometry_column

if TYPE_CHECKING:
    import geopandas


def read_cells(path: str | os.PathLike[str], grid: Any = None) -> geopandas.GeoDataFrame:
    """A GeoPackage, GeoParquet, FlatGeobuf, GeoJSON or Shapefile with a column "cell".

    The cells come as int64, and the grid that the file records goes into ``attrs``, where ``rollup`` and
    ``to_geodataframe`` find it. A Shapefile records none, so it needs ``grid``.
    """
    with Input(os.fspath(path), ReadOptions()) as input:
        schema = input.first.schema
        record = record_of(schema)
        if "cell" not in schema.names or geometry_column(schema) is None:
            raise HealpolyError(f'{path} needs a geometry and a column "cell": read a CSV with pandas')
        if "grid" not in record and grid is None:
            raise HealpolyError(f"{path} does not record its grid: pass grid=")
        grid = recorded_grid(record, grid)
        tables = [schema.empty_table()]
        for file in input.files:
            with input.opened(file) as source:
                recorded_grid(record_of(source.schema), grid)
                tables += [batch.table for batch in source.batches()]
    frame = geo_frame(pa.concat_tables(tables), {**record, "grid": str(grid)})
    frame["cell"] = grid._valid(frame["cell"])
    return frame
