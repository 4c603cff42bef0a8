"""The formats that GDAL reads, through pyogrio's Arrow streams."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import pyarrow as pa
import pyogrio
import pyogrio.errors
import pyogrio.raw

from .._grids.records import KEY, described_record
from .._kernels.errors import HealpolyError
from .._tables.names import listing, unused_name
from .encodings import as_text
from .source import Batch, ReadOptions, Source, numbered

FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)


class GdalSource(Source):
    def __init__(self, path: str, options: ReadOptions, cleanup: ExitStack) -> None:
        layer = _choose_layer(path, options.layer)
        info = pyogrio.read_info(path, layer)
        extra = {"DATE_AS_STRING": "YES"} if info["driver"] == "GeoJSON" else {}  # or GDAL respells dates
        encoding = options.encoding if info["driver"] == "ESRI Shapefile" else None
        meta, self._reader = cleanup.enter_context(
            pyogrio.raw.open_arrow(path, layer, encoding=encoding, use_pyarrow=True, **extra)
        )
        self._count = max(info["features"], 1)
        fields, metadata = [field.remove_metadata() for field in self._reader.schema], {}
        if meta["geometry_type"]:
            place = self._reader.schema.get_field_index(meta["geometry_name"] or "wkb_geometry")
            name = unused_name("geometry", meta["fields"])
            fields[place] = pa.field(name, pa.binary())
            crs = None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"]
            metadata["geo"] = json.dumps({"primary_column": name, "columns": {name: {"crs": crs}}})
        if record := described_record(info["layer_metadata"] or {}):
            metadata[KEY] = record
        self.schema = pa.schema(fields, metadata)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        first = 1
        for batch in self._reader:
            arrays = [_checked_text(getattr(array, "storage", array)) for array in batch.columns]
            table = pa.Table.from_arrays(arrays, self.schema.names)
            yield Batch(
                table, numbered("feature", first), len(table) / max(self._count, first + len(table) - 1)
            )
            first += len(table)


def _checked_text(array: pa.Array) -> pa.Array:
    """GDAL passes on whatever bytes a file holds."""
    return as_text(array.view(pa.binary()), loosely=False) if array.type == pa.string() else array


def _choose_layer(path: str, wanted: str | None) -> str:
    layers = pyogrio.list_layers(path).tolist()
    names = [name for name, kind in layers if kind] or [name for name, _ in layers]
    if wanted is not None and wanted in [name for name, _ in layers]:
        return wanted
    if len(names) != 1 or (wanted is not None and not path.startswith("/vsizip/")):
        raise HealpolyError(f"the file has the layers {listing(names)}: choose one with --layer")
    return names[0]
