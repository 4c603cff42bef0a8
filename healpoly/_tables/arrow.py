"""Columns of pandas, Arrow and Polars to and from those of the statistics."""

from __future__ import annotations

import decimal
import json
import sys
import warnings
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Union, cast

import numpy as np
import pyarrow as pa

from .._grids.checks import is_missing
from .._grids.geometries import Geometries, geojson_crs
from .._grids.records import KEY, Record, parse_record
from .._kernels.errors import HealpolyError, HealpolyWarning

if TYPE_CHECKING:
    import geopandas
    import pandas as pd
    import polars

Table = Union["pd.DataFrame", pa.Table]


def is_instance(value: Any, module: str, name: str) -> bool:
    """``isinstance`` that does not import the module."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_dask(table: Any) -> bool:
    return hasattr(table, "__dask_graph__")


def as_table(table: Any) -> Any:
    """A pandas frame as it is, and anything else as an Arrow table."""
    if is_instance(table, "geopandas", "GeoSeries"):
        return table.to_frame("geometry")
    if is_instance(table, "pandas", "DataFrame") or isinstance(table, pa.Table):
        return table
    if is_instance(table, "polars", "DataFrame"):
        return _of_polars(table)
    document = getattr(table, "__geo_interface__", table)
    if isinstance(document, dict) and isinstance(document.get("type"), str):
        return _of_geojson(document)
    if hasattr(table, "__arrow_c_stream__") or isinstance(table, dict):
        return pa.table(table)
    raise HealpolyError(
        f"a {type(table).__name__} is no table: give a pandas, geopandas, Arrow or Polars one"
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


def with_index_as_columns(table: Table, names: Iterable[Hashable]) -> Table:
    """Those of the ``names`` that are levels of a pandas index, and no column."""
    if isinstance(table, pa.Table):
        return table
    levels = [name for name in dict.fromkeys(names) if name is not None and name in table.index.names]
    levels = [name for name in levels if name not in table.columns]
    return table.reset_index(levels) if levels else table


def as_cell_table(cells: object) -> Table:
    """As ``as_table``, where a pandas Series or frame indexed by "cell" holds values by cell."""
    if is_instance(cells, "pandas", "Series"):
        series = cast("pd.Series", cells)
        frame = series.to_frame("value" if series.name in (None, *series.index.names) else series.name)
        frame.attrs = series.attrs
        return frame.reset_index()
    return with_index_as_columns(as_table(cells), ["cell"])


def names_of(table: Any) -> list[Any]:
    if isinstance(table, pa.Schema):
        return table.names
    return table.column_names if isinstance(table, pa.Table) else list(table.columns)


def record_of(table: object) -> Record:
    """From wherever pandas, Dask or Arrow keep it."""
    schema = table if isinstance(table, pa.Schema) else None
    if isinstance(table, (pa.Table, pa.RecordBatch, pa.RecordBatchReader)):
        schema = table.schema
    if schema is None:
        return dict(getattr(getattr(table, "_meta", table), "attrs", {}).get(KEY, {}))
    metadata = schema.metadata or {}
    if KEY.encode() in metadata:
        return parse_record(metadata[KEY.encode()])
    if KEY.encode() not in metadata.get(b"PANDAS_ATTRS", b"") + metadata.get(b"pandas", b""):
        return {}
    attrs = parse_record(metadata.get(b"PANDAS_ATTRS")) or parse_record(metadata.get(b"pandas")).get(
        "attributes"
    )
    return dict((attrs or {}).get(KEY, {}))


def with_record(table: pa.Table, record: dict[str, Any]) -> pa.Table:
    return table.replace_schema_metadata({**(table.schema.metadata or {}), KEY.encode(): json.dumps(record)})


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def array_of(table: Table, name: Hashable) -> pa.Array:
    """One chunk, in a layout that Arrow's functions take. Floats keep their NaN, and are not copied."""
    if isinstance(table, pa.Table):
        values, kind = table[name], _type_of(table.field(name))
        if kind != values.type:
            values = kind.wrap_array(values.cast(kind.storage_type))
    else:
        values = _of_series(table[name], name)
    if pa.types.is_run_end_encoded(values.type):
        import pyarrow.compute as pc

        values = pc.run_end_decode(values)
    if (plain := _without_views(values.type)) != values.type:
        values = values.cast(plain)
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else _combined(values)
    return values


def filtered(table: pa.Table, keep: np.ndarray) -> pa.Table:
    """``Table.filter``, which has no kernel for views."""
    plain = pa.schema([field.with_type(_without_views(field.type)) for field in table.schema])
    if plain.equals(table.schema):
        return table.filter(keep)
    return table.cast(plain).filter(keep).cast(table.schema)


def _type_of(field: pa.Field) -> pa.DataType:
    """A file's periods and intervals come as bare numbers until pandas has registered its types."""
    of_pandas = (field.metadata or {}).get(b"ARROW:extension:name", b"").startswith(b"pandas.")
    if not of_pandas or pa.types.is_dictionary(
        field.type
    ):  # Arrow cannot read those once they are registered
        return field.type
    import pandas as pd

    pa.array(pd.PeriodIndex([], freq="D").array)
    return pa.ipc.read_schema(pa.schema([field]).serialize())[0].type


def _without_views(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type), kind.ordered)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(kind) else kind


def _combined(values: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(values.type) and values.type.ordered and values.num_chunks:
        # Arrow would put the categories in the order that it meets them.
        fullest = max(values.chunks, key=lambda chunk: len(chunk.dictionary))
        values = pa.chunked_array([fullest[:0], *values.chunks])
    return values.combine_chunks()


def _of_series(values: pd.Series, name: Hashable) -> pa.Array | pa.ChunkedArray:
    if values.ndim > 1:
        raise HealpolyError(f"{values.shape[1]} columns are named {name!r}: rename all but one")
    if values.dtype.name.startswith("Sparse"):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fi" and values.dtype.itemsize <= 8:
        return from_numpy(values.to_numpy())
    if values.dtype.name == "category":
        categories, codes = (
            array_of(values.cat.categories.to_frame(name=name), name),
            values.cat.codes.to_numpy(),
        )
        return pa.DictionaryArray.from_arrays(
            from_numpy(codes, codes < 0), categories, ordered=values.cat.ordered
        )
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        array = _of_objects(values, name)
    if values.dtype == object and pa.types.is_decimal(array.type):  # the next batch may have more digits
        return array.cast(pa.decimal256(76, array.type.scale))
    return array


def _of_objects(values: pd.Series, name: Hashable) -> pa.Array:
    """Those that have no one type in Arrow."""
    present = values.dropna()
    if values.dtype.kind in "cf":
        raise HealpolyError(f"column {name!r} is of type {values.dtype}: convert it to float64")
    if all(type(value) is int for value in present):
        return pa.array([None if is_missing(value) else decimal.Decimal(value) for value in values])
    kinds = sorted({type(value).__name__ for value in present})
    if not set(kinds) <= {"str", "UUID"}:
        message = f"column {name!r} holds {' and '.join(kinds)}, which are taken as text"
        warnings.warn(message, HealpolyWarning, stacklevel=6)
    return pa.array(values.astype("string"), from_pandas=True)


def _of_polars(frame: polars.DataFrame) -> pa.Table:
    """Arrow has neither Python's objects nor integers of 128 bits."""
    arrays = []
    for column in frame.iter_columns():
        if str(column.dtype) in ("Object", "Int128", "UInt128"):
            import pandas as pd

            arrays.append(_of_series(pd.Series(column.to_list(), dtype=object), column.name))
        else:
            arrays.append(None)
    plain = frame.select(name for name, array in zip(frame.columns, arrays) if array is None).to_arrow()
    for place, (name, array) in enumerate(zip(frame.columns, arrays)):
        if array is not None:
            plain = plain.add_column(place, name, array)
    return plain


def from_numpy(values: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    """``pa.array`` for plain numbers, without its import of pandas: a third of a second."""
    present = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    data = pa.py_buffer(np.ascontiguousarray(values, values.dtype.newbyteorder("=")))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [present, data])


def to_numpy(array: pa.Array, kind: Any = np.float64) -> np.ndarray:
    """Numbers as float64 with NaN for null, or as int64 with 0. Also without pandas."""
    wanted = pa.from_numpy_dtype(kind)
    array = array if array.type == wanted else array.cast(wanted, safe=kind is np.int64)
    if array.null_count or not len(array):
        return array.fill_null(np.nan if kind is np.float64 else 0).to_numpy()
    return np.frombuffer(array.buffers()[1], kind, len(array), array.offset * 8)


def to_column(array: pa.Array, name: object) -> Any:
    from .values import to_column

    return to_column(array, name)
