"""Results as pandas and geopandas frames that record their grid."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._core.index.cells.surface_grid import SurfaceGrid, constants_of
from .._core.index.grid import as_grid
from .._core.metadata.records import KEY, Record
from .arrow import array_of
from .geometry import GeometryColumn, geometry_column, plain_points, to_shapely
from .kinds import record_of

if TYPE_CHECKING:
    import geopandas
    import pandas as pd


def to_pandas(table: pa.Table) -> pd.DataFrame:
    """Give a frame that can be assigned to. Values stay as they were, and so do integers beside a null."""
    import pandas as pd

    columns = [
        _series(array_of(table.select([place]), name)) for place, name in enumerate(table.column_names)
    ]
    frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(len(table)), copy=False)
    frame.columns = table.column_names
    return frame


def _series(array: pa.Array) -> pd.Series:
    import pandas as pd

    kind = array.type
    if pa.types.is_dictionary(kind):
        values = pd.Index(_series(array.dictionary))
        if values.hasnans or not values.is_unique:
            return _series(array.dictionary_decode())
        codes = array.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        return pd.Series(pd.Categorical.from_codes(codes, values, kind.ordered))
    if array.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        name = "boolean" if pa.types.is_boolean(kind) else str(kind).replace("u", "U").replace("i", "I")
        return array.to_pandas(types_mapper={kind: pd.api.types.pandas_dtype(name)}.get).copy()
    if pa.types.is_nested(kind) and "int64" in str(kind):  # pandas would round those beside a null
        return pd.Series(array.to_pylist(), dtype=object)
    try:
        series = array.to_pandas()
    except (pa.ArrowException, ValueError, OverflowError):  # beyond what pandas's own types hold
        return pd.Series(pd.arrays.ArrowExtensionArray(array))
    # Arrow lends its own memory where it can, and pandas cannot assign to that.
    is_lent = not array.null_count and pa.types.is_primitive(kind)
    return series.copy() if is_lent else series


def finished(
    frame: pd.DataFrame, grid: SurfaceGrid, record: Record, geometry: bool, name: str = "geometry"
) -> pd.DataFrame:
    """Add the record, and with ``geometry`` the cells' polygons, under ``name``."""
    if geometry:
        import geopandas
        import pandas as pd

        cells, rows = frame["cell"].to_numpy(), slice(None)
        if record.get("by"):  # a cell's rows share one polygon
            rows, cells = pd.factorize(cells)
        polygons = geopandas.array.GeometryArray(grid.polygon(cells)[rows], crs=constants_of(grid).crs)
        frame = geopandas.GeoDataFrame(frame.assign(**{name: polygons}), geometry=name)
    frame.attrs[KEY] = record
    return frame


def geo_frame(table: pa.Table, record: Record) -> geopandas.GeoDataFrame:
    import geopandas
    import shapely

    name, crs, _, encoding = geometry_column(table.schema) or GeometryColumn("geometry", None)
    frame, stored = to_pandas(table.drop_columns(name)), array_of(table, name)
    with _collector_paused():
        points = None if pa.types.is_struct(stored.type) else plain_points(stored)
        if points and np.isfinite(points).all():  # NaN stands for an empty point
            geometries = shapely.points(*points)
        else:
            geometries = to_shapely(stored, encoding)[0]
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


def result_frame(table: pa.Table, geometry: bool) -> pd.DataFrame:
    """Give a table that records its grid as a frame, with ``geometry`` beside its cells' polygons."""
    record = record_of(table)
    return finished(to_pandas(table), as_grid(record["grid"]), record, geometry)


def __getattr__(name: str) -> object:
    """Released pickles look for ``to_geodataframe`` in this module."""
    if name != "to_geodataframe":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(sys.modules["healpoly"], name)
