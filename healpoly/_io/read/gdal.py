"""The formats that GDAL reads, through pyogrio's Arrow streams."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyogrio
import pyogrio.errors
import pyogrio.raw

from ..._core.errors import HealpolyError, warn
from ..._core.hints import Hint
from ..._core.metadata.records import KEY, described_record
from ..._tables.names import listing, unused_name
from ..._tables.time_text import ZonesSeen, as_times
from .gdal_names import name_for_reading
from .source import BATCH_BYTES, Batch, LayerChoiceError, ReadOptions, Source, numbered
from .text.encodings import as_text

_FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

# FlatGeobuf's own quick way to Arrow writes broken offsets for a feature without geometry.
pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": "YES"})


class GdalSource(Source):
    """``crs`` overrules GDAL's. ``has_numeric_ids`` is for GeoJSON, where GDAL numbers features anyway."""

    has_layers = True

    def __init__(
        self,
        path: Path,
        layer: str | None,
        options: ReadOptions,
        cleanup: ExitStack,
        crs: str | None = None,
        has_numeric_ids: bool = False,
    ) -> None:
        name = cleanup.enter_context(name_for_reading(path))
        with _reporting(name, path):
            layer = _choose_layer(name, path, layer, options)
            info = pyogrio.read_info(name, layer)
            features = info["features"] if info["features"] > 0 else 1 << 30  # some formats do not tell
            record = described_record(info["layer_metadata"] or {})
            is_geojson = info["driver"] in ("GeoJSON", "GeoJSONSeq")
            # An id that is a field already comes as one, and those of healpoly's files are row numbers.
            has_ids = has_numeric_ids or (info["fid_column"] and info["fid_column"] not in info["fields"])
            with_ids = bool(options.for_points and has_ids and not record)
            meta, self._reader = cleanup.enter_context(
                pyogrio.raw.open_arrow(
                    name,
                    layer,
                    encoding=options.encoding if info["driver"] == "ESRI Shapefile" else None,
                    use_pyarrow=True,
                    batch_size=min(1 << 16, 1 + BATCH_BYTES * features // _stored_bytes(path)),
                    return_fids=with_ids,
                    datetime_as_string=True,  # or GDAL drops zones, and invents UTC
                    **({"DATE_AS_STRING": "YES"} if info["driver"] == "GeoJSON" else {}),  # not respelled
                )
            )
            self._times = _time_types(name, layer, self._reader.schema)
        self._count = max(info["features"], 1)
        fields = [field.remove_metadata() for field in self._reader.schema]
        fields = [field.with_type(self._times.get(field.name, field.type)) for field in fields]
        if with_ids:
            fields[0] = pa.field(unused_name(info["fid_column"] or "id", meta["fields"]), pa.int64())
        metadata = {KEY: record} if record else {}
        if meta["geometry_type"]:
            place = self._reader.schema.get_all_field_indices(meta["geometry_name"] or "wkb_geometry")[-1]
            fields[place] = pa.field(unused_name("geometry", meta["fields"]), pa.binary())
            crs = crs or (None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"])
            if is_geojson and crs in (None, "EPSG:4979"):  # GDAL's word for degrees with heights
                crs = "EPSG:4326"
            geometry = fields[place].name
            metadata["geo"] = json.dumps({"primary_column": geometry, "columns": {geometry: {"crs": crs}}})
        self.schema = pa.schema(fields, metadata)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        first = 1
        for batch in _batches_of(self._reader):
            arrays = [
                as_times(array, field.type) if field.name in self._times else _checked_text(array)
                for array, field in zip(batch.columns, self.schema)
            ]
            table = pa.Table.from_arrays(arrays, self.schema.names)
            yield Batch(
                table, numbered("feature", first), len(table) / max(self._count, first + len(table) - 1)
            )
            first += len(table)


def _stored_bytes(path: Path) -> int:
    files = path.iterdir() if path.is_dir() else [path, path.with_suffix(".dbf")]
    return 1 + sum(file.stat().st_size for file in files if file.is_file())


def is_known(path: Path) -> bool:
    with name_for_reading(path) as name:
        try:
            return len(pyogrio.list_layers(name)) > 0
        except _FAILURES:
            return False


@contextmanager
def _reporting(name: str, path: Path) -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        cause = str(error).split("; It might")[0].replace(name, path.name)
        raise HealpolyError(f"GDAL cannot read it as vector data: {cause}") from None


def _batches_of(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    try:
        yield from reader
    except (OSError, pa.ArrowInvalid) as error:
        raise HealpolyError(f"GDAL stopped before its end: {error}") from None


def _checked_text(array: pa.Array) -> pa.Array:
    """GDAL passes on whatever bytes a file holds."""
    array = getattr(array, "storage", array)
    return as_text(array.view(pa.binary()), loosely=False) if array.type == pa.string() else array


def _time_types(name: str, layer: str, schema: pa.Schema) -> dict[str, pa.DataType]:
    """Each value has a zone of its own, or none, so a column's type takes a pass over it."""
    times = [field.name for field in schema if (field.metadata or {}).get(b"GDAL:OGR:type") == b"DateTime"]
    samples = {column: ZonesSeen() for column in times}
    if times:
        with pyogrio.raw.open_arrow(
            name, layer, columns=times, read_geometry=False, use_pyarrow=True, datetime_as_string=True
        ) as (_, reader):
            for batch in _batches_of(reader):
                for column, sampling in samples.items():
                    sampling.add(batch[column])
    return {column: kind for column, sampling in samples.items() if (kind := sampling.common_type("ms"))}


def _choose_layer(name: str, path: Path, wanted: str | None, options: ReadOptions) -> str:
    layers = dict(pyogrio.list_layers(name).tolist())
    if wanted is not None and wanted in layers:
        return wanted
    if not layers:
        raise HealpolyError("the file has no layer of vector data")
    names = [layer for layer, kind in layers.items() if kind] or list(layers)
    if wanted is not None:
        if wanted == path.stem and names == [Path(name).stem]:  # named after GDAL's name for the file
            return names[0]
        raise HealpolyError(f"the file has the layers {listing(names)}: {Hint.CHOOSE_LAYER}")
    if len(names) == 1:
        return names[0]
    filled = [
        layer for layer in names if pyogrio.read_info(name, layer, force_feature_count=True)["features"]
    ]
    fitting = filled or names[:1]
    if options.for_points:
        fitting = [layer for layer in fitting if _may_hold_points(layers[layer])] or fitting
    if len(fitting) > 1:
        raise LayerChoiceError.among("the file has the layers", fitting)
    if others := [layer for layer in filled if layer not in fitting]:
        warn(f"of {path.name}, the layer {fitting[0]!r} was read; {listing(others)} cannot hold points")
    return fitting[0]


def _may_hold_points(kind: str | None) -> bool:
    return kind is None or not any(word in kind for word in ("Line", "Polygon", "Curve", "Surface"))
