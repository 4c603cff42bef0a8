"""The grid that a layer's cells are on, kept in the layer's metadata as the library keeps it in files."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerMetadata, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from .core import KEY, area_text, as_grid, described_record, parse_record

_FORMAT_KEY = f"{KEY} format"  # a.csv and a.shp share one a.qmd, which says whom it describes
_RECORDING_FILES = (".gpkg", ".fgb", ".geojson", ".json", ".parquet")


def read_record(layer: Any) -> dict[str, Any]:
    if layer is None:
        return {}
    path, metadata = _file_of(_place(layer)), layer.metadata()
    if path and path.suffix.lower() in _RECORDING_FILES:
        _file, stored = _opened(_place(layer), update=False)
        items = {**stored.GetMetadata("_PARQUET_METADATA_"), **stored.GetMetadata()} if stored else {}
        if text := described_record(items):
            return parse_record(text)
    if path and not metadata.keywords(KEY) and path.with_suffix(".qmd").is_file():
        document, metadata = QDomDocument(), QgsLayerMetadata()  # only QGIS's window loads it unasked
        document.setContent(path.with_suffix(".qmd").read_text("utf-8", "replace"))
        metadata.readMetadataXml(document.documentElement())
    if (
        path
        and path.suffix.lower() != ".gpkg"
        and metadata.keywords(_FORMAT_KEY) not in ([], [path.suffix.lower()])
    ):
        return {}
    return parse_record(",".join(metadata.keywords(KEY)))  # QGIS's editor splits keywords at commas


def describe(layer: Any, record: dict[str, Any]) -> None:
    metadata, abstract = layer.metadata(), f"Cells of the healpoly grid {record['grid']}"
    if "level" in record:
        abstract += (
            f", level {record['level']}: {area_text(as_grid(record['grid']).area(record['level']))} each"
        )
    metadata.setAbstract(abstract)
    metadata.addKeywords(KEY, [json.dumps(record)])
    if (path := _file_of(_place(layer))) and path.suffix.lower() != ".gpkg":
        metadata.addKeywords(_FORMAT_KEY, [path.suffix.lower()])
    layer.setMetadata(metadata)


def store_record(destination: str, record: dict[str, Any]) -> None:
    """A GeoPackage holds it inside, where the library finds it too. Other files get a .qmd beside them.

    This comes before QGIS opens the result: a change under an open GeoPackage upsets its reader.
    """
    place = QgsProviderRegistry.instance().decodeUri("ogr", destination)
    if not (path := _file_of(place)):
        return
    if path.suffix.lower() == ".gpkg":
        _file, stored = _opened(place, update=True)
        stored.SetMetadataItem(KEY, json.dumps(record))
        destination = f"{path}|layername={stored.GetName()}"  # 3.22 saves only for a layer that it can name
        del stored, _file
    layer = QgsVectorLayer(destination)
    describe(layer, record)
    layer.saveDefaultMetadata()


def _place(layer: Any) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def _file_of(place: dict[str, Any]) -> Path | None:
    path = Path(place.get("path") or "")
    return path if path.is_file() else None


def _opened(place: dict[str, Any], update: bool) -> tuple[Any, Any]:
    """GDAL's own view of the layer, and its file, which must be held while the layer is used."""
    from osgeo import gdal

    file = gdal.OpenEx(place["path"], gdal.OF_VECTOR | gdal.OF_UPDATE * update)
    return file, file and file.GetLayer(place.get("layerName") or place.get("layerId") or 0)
