"""Columns of pandas, Arrow and Polars to and from those of the statistics."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from .._grids.columns import Column, Labels, Numbers
from .._grids.geometries import Geometries, geojson_crs
from .._grids.records import KEY, parse_record
from .._kernels.errors import HealpolyError

if TYPE_CHECKING:
    import geopandas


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
        return table.to_arrow()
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


def names_of(table: Any) -> list[Any]:
    if isinstance(table, pa.Schema):
        return table.names
    return table.column_names if isinstance(table, pa.Table) else list(table.columns)


def record_of(table: Any) -> dict[str, Any]:
    if isinstance(table, (pa.Table, pa.Schema)):
        return parse_record((getattr(table, "schema", table).metadata or {}).get(KEY.encode()))
    return dict(getattr(table, "attrs", {}).get(KEY, {}))


def with_record(table: pa.Table, record: dict[str, Any]) -> pa.Table:
    return table.replace_schema_metadata({**(table.schema.metadata or {}), KEY.encode(): json.dumps(record)})


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def array_of(table: Any, name: Any) -> pa.Array:
    """One chunk. Floats keep their NaN, and are not copied."""
    values = table[name]
    if not isinstance(values, pa.ChunkedArray):
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fi":
            return from_numpy(values.to_numpy())
        try:
            values = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # Python objects of several types
            values = pa.array(values.astype("string"), from_pandas=True)
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    return values.cast(pa.large_string()) if pa.types.is_string_view(values.type) else values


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


def to_column(array: pa.Array, name: Any) -> Column:
    kind = array.type
    if pa.types.is_dictionary(kind) and not is_text(kind.value_type):
        return to_column(array.dictionary_decode(), name)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind):
        return Numbers(to_numpy(array))
    if pa.types.is_temporal(kind):
        array = array.view(_storage(kind))
    elif kind == pa.uint64() and len(array) and to_numpy(array).max() >= 2**63:
        raise HealpolyError(f"column {name!r} has values beyond an int64: cast it to float or text")
    if pa.types.is_integer(array.type) or pa.types.is_boolean(kind):
        missing = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
        return Numbers(to_numpy(array, np.int64), missing)
    try:
        coded = array if pa.types.is_dictionary(kind) else array.dictionary_encode()
    except pa.ArrowNotImplementedError:
        raise HealpolyError(f"column {name!r} is of type {kind}, which has no statistics") from None
    codes = coded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    labels = Labels.of_objects(coded.dictionary.to_pylist())
    return Labels(np.append(labels.codes, -1)[codes], labels.labels)


def from_column(column: Column, kind: pa.DataType | None = None) -> pa.Array:
    """``kind`` is the type that the values came from: times, truth values and text get it back."""
    if isinstance(column, Labels):
        labels = column.labels
        values = pa.array(labels) if labels.dtype.kind == "O" else from_numpy(labels)
        array = values.take(from_numpy(np.maximum(column.codes, 0), column.codes < 0))
    else:
        present = column.present()
        array = from_numpy(column.values, None if present is None else ~present)
    if kind is None:
        return array
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_temporal(kind):
        return array.cast(_storage(kind), safe=False).view(kind)
    return array.cast(kind) if pa.types.is_boolean(kind) or array.null_count == len(array) else array


def _storage(kind: pa.DataType) -> pa.DataType:
    return pa.int32() if kind.bit_width == 32 else pa.int64()
