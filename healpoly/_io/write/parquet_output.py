"""GeoParquet, with healpoly's record."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..._core.engine.threads import helper
from ..._core.errors import HealpolyError
from ..._core.metadata.records import KEY
from ..._tables.kinds import record_of

_PASSED_ON = ("edges", "epoch", "covering")
_FLUSH_BYTES = 64 << 20


@functools.lru_cache(maxsize=8)
def geo_metadata(
    name: str,
    crs: str | None,
    kinds: Sequence[str] = (),
    others: bytes | None = None,
    is_geodesic: bool = False,
) -> str:
    """Give GeoParquet's description of a WKB column. ``others`` is that of the file it came from."""
    import pyproj

    described = {
        "encoding": "WKB",
        "geometry_types": list(kinds),
        "crs": crs and pyproj.CRS(crs).to_json_dict(),
    }
    columns = json.loads(others)["columns"] if others else {}
    described.update({key: value for key, value in columns.get(name, {}).items() if key in _PASSED_ON})
    if is_geodesic:
        described["edges"] = "spherical"
    return json.dumps({"version": "1.1.0", "primary_column": name, "columns": {**columns, name: described}})


def refuse_unstorable(schema: pa.Schema, hint: str) -> None:
    for field in schema:
        try:
            pq.ParquetWriter(pa.BufferOutputStream(), pa.schema([field])).close()
        except pa.ArrowNotImplementedError:
            raise HealpolyError(
                f"column {field.name!r} is of type {field.type}, which Parquet cannot hold: {hint}"
            ) from None


def _leaves(schema: pa.Schema) -> dict[str, str]:
    """Give the physical type by path, such as bbox.xmin. The writer's options go by these paths."""
    sink = pa.BufferOutputStream()
    pq.ParquetWriter(sink, schema).close()
    stored = pq.read_metadata(pa.BufferReader(sink.getvalue())).schema
    return {leaf.path: leaf.physical_type for leaf in map(stored.column, range(len(stored)))}


def write_parquet(
    path: Path, schema: pa.Schema, tables: Iterable[pa.Table], sorted_by: str | None = None
) -> None:
    """Each table becomes a row group."""
    refuse_unstorable(schema, "write .gpkg or .csv, which take it as text")
    # pandas and geopandas put this key back into a frame's attrs.
    schema = schema.with_metadata({**schema.metadata, b"PANDAS_ATTRS": json.dumps({KEY: record_of(schema)})})
    order = pq.SortingColumn.from_ordering(schema, [(sorted_by, "ascending")]) if sorted_by else None
    # Dictionaries and ranges of coordinates' bytes cost time and save nothing.
    leaves = _leaves(schema)
    repetitive = [path for path, kind in leaves.items() if kind != "DOUBLE" and path != "cell"]
    geometry = json.loads(schema.metadata.get(b"geo", "{}")).get("primary_column")
    packing = "zstd" if sorted_by else "none"  # points in the order of their cells share their leading bytes
    # As bytes and not as a path, the name is neither taken for a URI nor required to be UTF-8.
    with (
        pa.OSFile(bytes(path), "w") as file,
        pq.ParquetWriter(
            file,
            schema,
            use_dictionary=[name for name in repetitive if name != geometry],
            write_statistics=[path for path in leaves if path != geometry],
            compression={path: packing if path == geometry else "snappy" for path in leaves},
            # Half the time of the default level, for a twentieth more bytes.
            compression_level={geometry: -1} if sorted_by and geometry else None,
            column_encoding={sorted_by: "DELTA_BINARY_PACKED"} if sorted_by else None,
            sorting_columns=order,
        ) as writer,
        helper() as pool,
    ):
        # The disk catches up meanwhile, so the staging's last flush has little left to wait for.
        flushed, flushing = 0, pool.submit(lambda: None)
        for table in filter(len, tables):
            writer.write_table(table)
            if file.tell() > flushed + _FLUSH_BYTES and flushing.done():
                flushing.result()
                flushed, flushing = file.tell(), pool.submit(os.fsync, file.fileno())
        flushing.result()
