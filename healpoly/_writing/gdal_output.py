"""The formats that GDAL writes, through pyogrio's Arrow streams."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Callable

import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import pyogrio.errors
import pyogrio.raw

from .._grids.records import KEY
from .._kernels.errors import HealpolyError
from .._tables.arrow import is_text, record_of
from .._tables.geometry import geometry_column
from .._tables.names import unused_name

FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

_SHAPEFILE_NAME, _SHAPEFILE_TEXT = 10, 254  # bytes


def write_layer(
    path: Path,
    driver: str,
    schema: pa.Schema,
    tables: Iterable[pa.Table],
    kind: str,
    say: Callable[[str], None],
) -> None:
    geometry, crs = geometry_column(schema) or ("", None)
    names = _field_names(schema.names, geometry, driver, say)
    fields = [pa.field(name, _writable(field, field.name == geometry)) for name, field in zip(names, schema)]
    record, plain, failures, rows = json.dumps(record_of(schema)), pa.schema(fields), [], 0

    def batches() -> Iterator[pa.RecordBatch]:
        nonlocal rows
        try:
            for table in tables:
                arrays = [_converted(column, field.type) for column, field in zip(table.columns, plain)]
                table = pa.Table.from_arrays(arrays, schema=plain)
                if driver == "ESRI Shapefile":
                    _refuse_long_text(table)
                rows += len(table)
                yield from table.to_batches()
        except BaseException as failure:  # it would come back through C as a bare message
            failures.append(failure)

    options: dict[str, dict[str, Any]] = {
        "GPKG": {
            "layer_metadata": {KEY: record},
            "layer_options": _key_columns(names, geometry),
            "dataset_options": {"VERSION": "1.2"},  # older releases of QGIS warn of 1.4
        },
        # Its spatial index would reorder the rows and refuse those without geometry.
        "FlatGeobuf": {"layer_metadata": {KEY: record}, "layer_options": {"SPATIAL_INDEX": "NO"}},
        "GeoJSON": {"layer_options": {"DESCRIPTION": f"{KEY} {record}"}},
        "ESRI Shapefile": {"encoding": "UTF-8", "layer_options": {"RESIZE": "YES"}},
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stream = pa.RecordBatchReader.from_batches(plain, batches())
        pyogrio.write_arrow(
            stream,
            path,
            driver=driver,
            geometry_name=geometry,
            geometry_type=kind,
            crs=crs,
            **options[driver],
        )
    if failures:
        raise failures[0]
    for message in dict.fromkeys(str(each.message) for each in caught):
        if "not successfully written" in message or "truncated" in message:
            raise HealpolyError(f"{driver} cannot hold a value ({message}): write .gpkg or .parquet")
        say(f"GDAL: {message}")
    _check_written(path, rows)


def _check_written(path: Path, rows: int) -> None:
    """Some drivers do not report a full disk."""
    try:
        with pyogrio.raw.open_arrow(path, use_pyarrow=True) as (_, reader):
            found = sum(map(len, reader))
    except (*FAILURES, OSError):
        found = -1
    if found != rows:
        raise HealpolyError("the output did not read back whole: is the disk full?")


def _key_columns(names: list[str], geometry: str) -> dict[str, str]:
    others = [name for name in names if name != geometry]
    return {"FID": unused_name("fid", others), "GEOMETRY_NAME": unused_name("geom", others)}


def _field_names(names: list[str], geometry: str, driver: str, say: Callable[[str], None]) -> list[str]:
    """Distinct in any case, and short enough. The cell's column keeps its name."""
    result: list[str] = []
    for name in names:
        taken = [*result, "cell", geometry]
        new = name if name in ("cell", geometry) else unused_name(name or "field", taken)
        for length in range(_SHAPEFILE_NAME, 0, -1):
            if driver == "ESRI Shapefile" and name != geometry and len(new.encode()) > _SHAPEFILE_NAME:
                new = unused_name(name.encode()[:length].decode(errors="ignore"), taken)
        result.append(new)
    if changes := [f"{old!r} is {new!r}" for old, new in zip(names, result) if old != new]:
        say(f"In this format, column {', '.join(changes)}")
    return result


def _writable(field: pa.Field, is_geometry: bool) -> pa.DataType:
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if is_geometry:
        return pa.binary()
    if (
        pa.types.is_null(kind)
        or pa.types.is_string_view(kind)
        or pa.types.is_duration(kind)
        or kind == pa.uint64()
    ):
        return pa.string()
    return kind


def _converted(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    return column if column.type == kind else column.cast(kind)


def _refuse_long_text(table: pa.Table) -> None:
    for name, column in zip(table.column_names, table.columns):
        if is_text(column.type) and (pc.max(pc.binary_length(column)).as_py() or 0) > _SHAPEFILE_TEXT:
            raise HealpolyError(
                f"column {name!r} has text of over {_SHAPEFILE_TEXT} bytes, which a Shapefile would cut: "
                "write .gpkg"
            )
