"""The kinds of table that users hold, brought to two: pandas and Arrow."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Union, cast

import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.index.geometry.geometries import Geometries, geojson_crs
from .._core.metadata.records import KEY, Record, parse_object, parse_record
from .._core.metadata.soundness import checked_record
from .arrow import Table, array_of_series

if TYPE_CHECKING:
    import dask.dataframe as dd
    import geopandas
    import pandas as pd
    import polars

# A GeoDataFrame is a DataFrame; a mapping is columns by name, or GeoJSON.
TableLike = Union[
    "pd.DataFrame",
    "geopandas.GeoSeries",
    pa.Table,
    pa.RecordBatchReader,
    "polars.DataFrame",
    "dd.DataFrame",
    Mapping[str, object],
]
TableOrLazy = Union[TableLike, "polars.LazyFrame"]


def is_instance(value: object, module: str, name: str) -> bool:
    """Do the work of ``isinstance`` without importing the module."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_xarray(table: object) -> bool:
    """Ask the class, since a frame also answers to the names of its columns."""
    return hasattr(type(table), "coords") and hasattr(type(table), "dims")


def is_dask(table: object) -> bool:
    return hasattr(table, "__dask_graph__") and not is_xarray(table)


def is_lazy_polars(table: object) -> bool:
    return is_instance(table, "polars", "LazyFrame")


def as_table(table: TableOrLazy) -> Table:
    """Leave a pandas frame as it is, and make anything else an Arrow table."""
    if is_instance(table, "geopandas", "GeoSeries"):
        return cast("geopandas.GeoSeries", table).to_frame("geometry")
    if is_instance(table, "pandas", "DataFrame") or isinstance(table, pa.Table):
        return table
    if is_instance(table, "polars", "DataFrame"):
        return _of_polars(cast("polars.DataFrame", table))
    if is_lazy_polars(table):
        raise HealpolyError("this call needs all rows at once: give it the LazyFrame's .collect()")
    if is_xarray(table):
        raise HealpolyError(
            "an xarray object is no table: give pixels to bin_raster, cells to from_xarray, "
            "and points as its .to_dataframe()"
        )
    document = getattr(table, "__geo_interface__", table)
    if isinstance(document, dict) and isinstance(document.get("type"), str):
        return _of_geojson(document)
    if hasattr(table, "__arrow_c_stream__") or isinstance(table, dict):
        return pa.table(table)
    raise HealpolyError(
        f"a {type(table).__name__} is no table: give a pandas, geopandas, Arrow or Polars one, "
        "or one path, folder or glob"
    )


def _of_geojson(document: dict) -> geopandas.GeoDataFrame:
    import geopandas

    features = document.get("features", [document])
    features = [getattr(feature, "__geo_interface__", feature) for feature in features]
    ids = [feature.get("id") for feature in features]
    return geopandas.GeoDataFrame(
        [feature.get("properties") or {} for feature in features],
        index=None if None in ids else ids,
        geometry=list(Geometries.of(document).as_shapely()),
        crs=geojson_crs(document) or "EPSG:4326",
    )


def with_index_as_columns(table: Table, names: Iterable[str | None]) -> Table:
    """Make columns of the ``names`` that are levels of a pandas index."""
    if isinstance(table, pa.Table):
        return table
    levels = [name for name in dict.fromkeys(names) if name is not None and name in table.index.names]
    levels = [name for name in levels if name not in table.columns]
    return table.reset_index(levels) if levels else table


def as_cell_table(cells: object) -> Table:
    """Give the table. A pandas Series or frame that is indexed by "cell" holds values by cell."""
    if is_instance(cells, "pandas", "Series"):
        series = cast("pd.Series", cells)
        frame = series.to_frame("value" if series.name in (None, *series.index.names) else series.name)
        frame.attrs = series.attrs
        return frame.reset_index()
    return with_index_as_columns(as_table(cells), ["cell"])


def names_of(table: Table | pa.Schema) -> list[str]:
    if isinstance(table, pa.Schema):
        return table.names
    return table.column_names if isinstance(table, pa.Table) else list(table.columns)


def record_of(table: object) -> Record:
    """Fetch the record from wherever pandas, Dask or Arrow keep it, and check it."""
    schema = table if isinstance(table, pa.Schema) else None
    if isinstance(table, (pa.Table, pa.RecordBatch, pa.RecordBatchReader)):
        schema = table.schema
    if schema is None:
        return checked_record(getattr(getattr(table, "_meta", table), "attrs", {}).get(KEY, {}))
    metadata = schema.metadata or {}
    if KEY.encode() in metadata:
        return parse_record(metadata[KEY.encode()])
    if KEY.encode() not in metadata.get(b"PANDAS_ATTRS", b"") + metadata.get(b"pandas", b""):
        return {}
    attrs = parse_object(metadata.get(b"PANDAS_ATTRS"))
    attrs = attrs or parse_object(metadata.get(b"pandas")).get("attributes") or {}
    return checked_record(attrs.get(KEY, {}))


def with_record(table: pa.Table, record: Record) -> pa.Table:
    return table.replace_schema_metadata({**(table.schema.metadata or {}), KEY.encode(): json.dumps(record)})


def _of_polars(frame: polars.DataFrame) -> pa.Table:
    """Arrow has neither Python's objects nor integers of 128 bits."""
    arrays = []
    for column in frame.iter_columns():
        if str(column.dtype) in ("Object", "Int128", "UInt128"):
            import pandas as pd

            arrays.append(array_of_series(pd.Series(column.to_list(), dtype=object), column.name))
        else:
            arrays.append(None)
    plain = frame.select(name for name, array in zip(frame.columns, arrays) if array is None).to_arrow()
    for place, (name, array) in enumerate(zip(frame.columns, arrays)):
        if array is not None:
            plain = plain.add_column(place, name, array)
    return plain
