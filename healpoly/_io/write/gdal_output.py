"""The formats that GDAL writes, through pyogrio's Arrow streams."""

from __future__ import annotations

import functools
import itertools
import json
import os
import shutil
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Callable

import pyarrow as pa
import pyogrio
import pyogrio.errors
import pyogrio.raw
import pyproj

from ..._core.errors import HealpolyError, HealpolyWarning
from ..._core.formats import FLATGEOBUF, GEOJSON, GEOPACKAGE, SHAPEFILE, Format
from ..._core.metadata.records import KEY
from ..._core.statistics.column_names import read_name
from ..._core.statistics.meanings import Record, recorded_meanings
from ..._core.statistics.table import NAMES_KEY
from ..._tables.arrow import array_of
from ..._tables.geometry import GeometryColumn, geometry_column
from ..._tables.kinds import record_of
from ..._tables.names import unused_name
from ..read.gdal_names import name_for_writing
from .changes import Changes
from .column_types import writable_columns
from .point_layers import POINT, layer_kind, writable_points

_FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError)
_SHAPEFILE_NAME = 10  # bytes
# Only one thread of a process can record warnings. A forked child must not wait for its parent's writer.
_TURNS: dict[int, threading.RLock] = {}


def write_layer(
    path: Path,
    format: Format,
    schema: pa.Schema,
    tables: Iterator[pa.Table],
    kind: str,
    say: Callable[[str], None],
) -> None:
    layer = _Layer(format, schema, kind)
    tables = layer.looked_ahead(tables)
    turn = _TURNS.setdefault(os.getpid(), threading.RLock())
    with turn, name_for_writing(path) as name, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            layer.write(name, _layer_name(path.stem, format), tables)
            stored_crs = layer.read_back(name)
        except _FAILURES as error:
            if layer.upstream_failure:
                raise layer.upstream_failure from None
            # GDAL seldom passes on why a write failed, so give what is known.
            free = shutil.disk_usage(Path(name).parent).free
            cause = str(error).replace(name, path.name)
            raise HealpolyError(
                f"cannot write {path.name}, with {free / 1e6:,.1f} MB free on its disk: {cause}"
            ) from None
        remarks = _remarks(caught, format) + _crs_remarks(layer.crs, stored_crs, format)
    for remark in [*layer.renamings, *remarks]:
        say(remark)
    layer.changes.report(say)


class _Layer:
    def __init__(self, format: Format, schema: pa.Schema, kind: str) -> None:
        self._format, self._schema, self._kind = format, schema, kind
        geometry = geometry_column(schema) or GeometryColumn("", None)
        self._geometry, self.crs = geometry.name, geometry.crs
        # Points that healpoly made itself are declared as plain; others must be looked at.
        described = json.loads(schema.metadata.get(b"geo", "{}")).get("columns", {}).get(self._geometry, {})
        self._foreign_points = kind == POINT and described.get("geometry_types") != [POINT]
        self._rows = self._missing_geometries = 0
        self.changes = Changes()
        self.upstream_failure: BaseException | None = None

        fields = [
            field for field, _ in self._columns(pa.RecordBatch.from_arrays(_nothing(schema), schema=schema))
        ]
        self._record = record_of(schema)
        names = _field_names([field.name for field in fields], self._geometry, format, self._record)
        originals = {name: field.name for field, name in zip(fields, names) if field.name != name}
        if originals and "columns" in self._record:
            self._record[NAMES_KEY] = originals
        self._written = pa.schema([field.with_name(name) for field, name in zip(fields, names)])
        renamed = [f"{original!r} is {name!r}" for name, original in originals.items()]
        self.renamings = [f"In this format, column {', '.join(renamed)}"] if renamed else []

    def looked_ahead(self, tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
        """Settle the kind of geometry by the first points."""
        seen = []
        if self._foreign_points:
            for table in tables:
                seen.append(table)
                if len(table) and (kind := layer_kind(array_of(table, self._geometry))):
                    self._kind = kind
                    break
        return itertools.chain(seen, tables)

    def write(self, name: str, layer_name: str, tables: Iterator[pa.Table]) -> None:
        stream = pa.RecordBatchReader.from_batches(self._written, self._batches(tables))
        pyogrio.write_arrow(
            stream,
            name,
            layer=layer_name,
            driver=self._format.name,
            geometry_name=self._geometry,
            geometry_type=self._kind,
            **self._options(),
        )
        if self.upstream_failure:
            raise self.upstream_failure

    def read_back(self, name: str) -> str | None:
        """Drivers leave out rows, the spatial index or whole files when a write fails. Return the CRS."""
        with pyogrio.raw.open_arrow(name, use_pyarrow=True) as (about, reader):
            rows = missing = 0
            for batch in reader:
                rows += len(batch)
                missing += batch.columns[-1].null_count
        # A shape that was cut short reads as a missing one.
        whole = rows == self._rows and (self._format != SHAPEFILE or missing == self._missing_geometries)
        if self._format == GEOPACKAGE:
            info = pyogrio.read_info(name)
            whole = (
                whole
                and info["capabilities"]["fast_spatial_filter"]
                and KEY in (info["layer_metadata"] or {})
            )
        if not whole or not all(file.stat().st_size for file in Path(name).parent.iterdir()):
            raise OSError("it did not read back whole")
        return about["crs"]

    def _batches(self, tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
        try:
            for batch in (batch for table in tables for batch in table.to_batches() if len(batch)):
                self._rows += len(batch)
                yield pa.RecordBatch.from_arrays(
                    [array for _, array in self._columns(batch)], schema=self._written
                )
        except BaseException as failure:  # it would come back through C as a bare message
            self.upstream_failure = failure

    def _columns(self, batch: pa.RecordBatch) -> Iterator[tuple[pa.Field, pa.Array]]:
        for field, array in zip(self._schema, batch.columns):
            if field.name != self._geometry:
                yield from writable_columns(array, field, self._format, self.changes)
                continue
            wkb = getattr(array, "storage", array).cast(pa.binary())
            if self._foreign_points and len(wkb):
                note = functools.partial(self.changes.note, field.name)
                wkb = writable_points(wkb, self._kind, self._format, note)
            self._missing_geometries += wkb.null_count
            yield pa.field(field.name, wkb.type), wkb

    def _options(self) -> dict[str, object]:
        record = json.dumps(self._record)
        if self._format == GEOPACKAGE:
            others = [name for name in self._written.names if name != self._geometry]
            return {
                "crs": self.crs,
                "layer_metadata": {KEY: record},
                "layer_options": {
                    "FID": unused_name("fid", others),
                    "GEOMETRY_NAME": unused_name("geom", others),
                },
                "dataset_options": {"VERSION": "1.2"},  # older releases of QGIS warn of 1.4
            }
        if (
            self._format == FLATGEOBUF
        ):  # its spatial index would reorder the rows and refuse those without geometry
            return {
                "crs": self.crs,
                "layer_metadata": {KEY: record},
                "layer_options": {"SPATIAL_INDEX": "NO"},
            }
        if self._format == SHAPEFILE:
            return {"crs": self.crs, "encoding": "UTF-8", "layer_options": {"RESIZE": "YES"}}
        options = {"DESCRIPTION": f"{KEY} {record}", "AUTODETECT_JSON_STRINGS": "NO"}
        if self.crs is None or "id" in pyproj.CRS(self.crs).to_json_dict():
            return {"crs": self.crs, "layer_options": options}
        # GDAL writes a CRS only as a code, but reads any spelling.
        member = {"crs": {"type": "name", "properties": {"name": pyproj.CRS(self.crs).to_wkt()}}}
        return {"layer_options": {**options, "FOREIGN_MEMBERS_COLLECTION": json.dumps(member)}}


def _nothing(schema: pa.Schema) -> list[pa.Array]:
    return [pa.nulls(0, kind) for kind in schema.types]


def _layer_name(stem: str, format: Format) -> str:
    name = stem.encode(errors="replace").decode()
    reserved = name.lower().startswith(("gpkg", "sqlite_", "rtree_", "ogr_")) or not name[0].isalnum()
    return f"layer_{name}" if format == GEOPACKAGE and reserved and name[0] != "_" else name


def _field_names(names: list[str], geometry: str, format: Format, record: Record) -> list[str]:
    """Make the names distinct in any case, and short enough. The cell's column keeps its name."""
    result: list[str] = []
    meanings = recorded_meanings(record)
    for name in names:
        taken = [*result, "cell", geometry]
        new = name if name in ("cell", geometry) else unused_name(name or "field", taken)
        for length in range(_SHAPEFILE_NAME, 0, -1):
            # A Shapefile keeps no record, so price_mean_sum must not be cut to what reads as a mean.
            misleads = new != name in meanings and read_name(new).statistic not in (
                "",
                meanings[name].statistic,
            )
            if format == SHAPEFILE and name != geometry and (len(new.encode()) > _SHAPEFILE_NAME or misleads):
                new = unused_name(name.encode()[:length].decode(errors="ignore"), taken)
        result.append(new)
    return result


def _remarks(caught: list[warnings.WarningMessage], format: Format) -> list[str]:
    remarks = []
    for warning in caught:
        message = str(warning.message)
        if issubclass(warning.category, HealpolyWarning):
            remarks.append(message)
        elif "not successfully written" in message or "truncated" in message:
            raise HealpolyError(f"{format.name} cannot hold a value ({message}): write .gpkg or .parquet")
        else:
            remarks.append(f"GDAL: {message}")
    return list(dict.fromkeys(remarks))


def _crs_remarks(intended: str | None, stored: str | None, format: Format) -> list[str]:
    if intended is None or (intended == stored == "EPSG:4326"):
        return []
    crs = pyproj.CRS(intended)
    if stored is None or not crs.equals(stored, ignore_axis_order=True):
        if stored is None or (format == GEOJSON and stored == "EPSG:4326"):
            raise HealpolyError(f"{format.name} cannot hold the CRS {crs.name!r}: write .gpkg or .parquet")
        return [
            f"In this format, the CRS {crs.name!r} reads back as a different one, {pyproj.CRS(stored).name!r}"
        ]
    if format == GEOJSON and not crs.equals("EPSG:4326", ignore_axis_order=True):
        return ["The GeoJSON keeps the input's CRS, which web maps do not expect"]
    return []
