"""The grid that a layer's cells are on, kept in the layer's metadata as the library keeps it in files."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal, ogr
from qgis.core import QgsFeatureRequest, QgsLayerMetadata, QgsMapLayer, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from .core import (
    GRID_COLUMN,
    KEY,
    QGIS_FORMAT_KEY,
    Record,
    Size,
    StoredRecord,
    SurfaceGrid,
    as_grid,
    format_of,
)
from .fields import plain
from .gdal_calls import or_none

_ABSTRACT = "Cells of the healpoly grid"


class Place(NamedTuple):
    """Where a layer is stored."""

    path: Path | None  # None unless it is a file
    layer: str | int

    @classmethod
    def of(cls, provider: str, uri: str) -> Place:
        parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
        path = Path(parts.get("path") or "")
        return cls(path if path.is_file() else None, parts.get("layerName") or parts.get("layerId") or 0)

    @property
    def ending(self) -> str:
        return self.path.suffix.lower() if self.path else ""

    def holds(self, other: Place) -> bool:
        """Without a layer's name it stands for the whole file."""
        if not (self.path and other.path and self.path.samefile(other.path)):
            return False
        return self.layer in (0, other.layer)

    def opened(self, update: bool = False) -> tuple[gdal.Dataset | None, ogr.Layer | None]:
        """Give GDAL's own view of the layer, and its file, which must be held while the layer is used."""
        file = or_none(gdal.OpenEx, str(self.path), gdal.OF_VECTOR | (gdal.OF_UPDATE if update else 0))
        return file, file.GetLayer(self.layer) if file else None


class Provenance(NamedTuple):
    """All that finding a record needs of a layer. It is taken on the layer's thread, and read on any."""

    place: Place
    metadata: str  # as XML

    @classmethod
    def of(cls, layer: QgsMapLayer) -> Provenance:
        return cls(Place.of(layer.providerType(), layer.source()), _as_xml(layer.metadata()))

    def find(self) -> StoredRecord:
        path, ending = self.place.path, self.place.ending
        if path and format_of(path).has_layer_record:
            _file, stored = self.place.opened()
            items = {**stored.GetMetadata("_PARQUET_METADATA_"), **stored.GetMetadata()} if stored else {}
            if found := StoredRecord.in_file(items):
                return found
        if path is None or ending == ".gpkg":
            return StoredRecord.in_qgis_metadata([self.metadata], ".gpkg", is_beside=False)
        # Only QGIS's window loads a .qmd unasked.
        return StoredRecord.in_qgis_metadata([self.metadata, _sidecar_text(path)], ending, is_beside=True)


def read_record(layer: QgsMapLayer | None) -> Record:
    return {} if layer is None else Provenance.of(layer).find().record


def grid_of_layer(layer: QgsMapLayer | None) -> SurfaceGrid | None:
    """Tell the grid at a glance, by the record and the first feature, for what only shows or offers one."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    names = []
    if (position := layer.fields().lookupField(GRID_COLUMN)) >= 0:
        names = [plain(each[position]) for each in layer.getFeatures(QgsFeatureRequest().setLimit(1))]
    return Provenance.of(layer).find().stated_grid(names)


def described(metadata: QgsLayerMetadata, record: Record, ending: str) -> QgsLayerMetadata:
    """What the user wrote stays."""
    abstract = f"{_ABSTRACT} {record['grid']}"
    if "level" in record:
        size = Size(as_grid(record["grid"]), record["level"])
        abstract += f", level {size.level}: {size.area_text} each"
    if not metadata.abstract() or metadata.abstract().startswith(_ABSTRACT):
        metadata.setAbstract(abstract)
    metadata.addKeywords(KEY, [json.dumps(record)])
    if ending not in ("", ".gpkg"):
        metadata.addKeywords(QGIS_FORMAT_KEY, [ending])
    return metadata


def store_beside(path: Path, record: Record) -> bool:
    """Store the record in a .qmd.

    a.csv and a.shp share a.qmd, so one that may describe another file is left alone.
    """
    sidecar, ending = path.with_suffix(".qmd"), path.suffix.lower()
    document, metadata = QDomDocument(), QgsLayerMetadata()
    if sidecar.exists():
        document.setContent(_sidecar_text(path))
        metadata.readMetadataXml(document.documentElement())
        if metadata.keywords(QGIS_FORMAT_KEY) != [ending]:
            return False
    sidecar.write_text(_as_xml(described(metadata, record, ending)), "utf-8")
    return True


def _sidecar_text(path: Path) -> str:
    sidecar = path.with_suffix(".qmd")
    return sidecar.read_text("utf-8", "replace") if sidecar.is_file() else ""


def _as_xml(metadata: QgsLayerMetadata) -> str:
    document = QDomDocument("qgis")
    root = document.createElement("qgis")
    document.appendChild(root)
    metadata.writeMetadataXml(root, document)
    return document.toString(2)
