"""Files that healpoly wrote, read back with their grid."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from .._grids.records import KEY, recorded_grid
from .._kernels.errors import HealpolyError
from .._reading.reader import Input
from .._reading.source import ReadOptions
from .._tables.arrow import array_of, record_of
from .._tables.frames import to_pandas
from .._tables.geometry import geometry_column, plain_points, to_shapely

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


def geo_frame(table: pa.Table, record: dict[str, Any]) -> geopandas.GeoDataFrame:
    import geopandas
    import shapely

    name, crs = geometry_column(table.schema) or ("geometry", None)
    frame, stored = to_pandas(table.drop_columns(name)), array_of(table, name)
    with _collector_paused():
        points = plain_points(stored)
        if points and np.isfinite(points).all():  # NaN stands for an empty point
            geometries = shapely.points(*points)
        else:
            geometries = to_shapely(stored)[0]
    frame.insert(table.column_names.index(name), name, geopandas.array.GeometryArray(geometries, crs=crs))
    frame = geopandas.GeoDataFrame(frame, geometry=name, copy=False)
    frame.attrs[KEY] = record
    return frame


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Geometries form no cycles, and the search for them takes twice as long as making them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
