"""Rasters that GDAL reads, through rasterio. GDAL has already shifted those whose pixels are points."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable
from xml.etree import ElementTree

import pyproj
import rasterio
import rasterio.errors
import rasterio.shutil
import rasterio.windows
from rasterio.enums import ColorInterp, MaskFlags

from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._geometry.crs import CrsLike
from .._overlaps.pixel_values import Values
from .._overlaps.pixels import PixelGrid, Window
from .._overlaps.rasters import Band, Legend
from .._overlaps.stored_values import (
    RANGE_KEYS,
    band_names,
    flag_legend,
    numbers_in,
    says_classes,
    stored_values,
)
from .._reading.gdal_names import name_for_reading
from .._statistics.columns import Column
from .systems import on_grid, sample_points, settled_crs

_VALUE_FIELD, _NAME_FIELD, _COLOUR_FIELDS = "5", "2", ("6", "7", "8")  # GDAL's codes in an attribute table


class GdalRaster:
    def __init__(
        self,
        dataset: rasterio.DatasetReader,
        grid: SurfaceGrid,
        crs: CrsLike | None,
        warn: Callable[[str], None],
    ) -> None:
        self._dataset = dataset
        self.steps: dict[str, Column] = {}
        if not dataset.count:
            raise HealpolyError(
                "it has no band of its own: open one of its subdatasets, or pass it as an xarray object"
            )
        if dataset.transform.is_identity and (dataset.crs is None or dataset.gcps[0] or dataset.rpcs):
            raise HealpolyError(
                "its pixels are not placed on a map: georeference it, or warp it with gdalwarp"
            )
        self.stated_pixels = pixels = PixelGrid.of_affine(dataset.transform, dataset.shape)
        stated = {"CRS": pyproj.CRS(dataset.crs.to_wkt())} if dataset.crs else {}
        self.crs = settled_crs(stated, crs, *sample_points(pixels))
        self.pixels, self.chunk = on_grid(pixels, self.crs, grid, warn), dataset.block_shapes[0]
        self._alpha = [
            n for n, kind in zip(dataset.indexes, dataset.colorinterp) if kind == ColorInterp.alpha
        ]
        numbers = [number for number in dataset.indexes if number not in self._alpha]
        self._numbers = dict(
            zip(band_names(numbers, [dataset.descriptions[n - 1] for n in numbers]), numbers)
        )
        described = _band_elements(dataset)
        self.bands = [self._band(name, n, described[n - 1]) for name, n in self._numbers.items()]

    def _band(self, name: str, number: int, described: ElementTree.Element) -> Band:
        dataset, tags = self._dataset, self._dataset.tags(number)
        has_classes = says_classes({**dataset.tags(), **tags}) or described.find("CategoryNames") is not None
        unit = dataset.units[number - 1] or tags.get("units") or tags.get("GRIB_UNIT", "").strip("[-]")
        has_palette = dataset.colorinterp[number - 1] == ColorInterp.palette
        return Band(name, has_classes, has_palette, unit, {**flag_legend(tags), **_legend(described)})

    def read(self, band: str, step: int, window: Window) -> Values:
        dataset, number = self._dataset, self._numbers[band]
        place = rasterio.windows.Window.from_slices(*window)
        try:
            stored = dataset.read(number, window=place)
            masks = [dataset.read(alpha, window=place) > 0 for alpha in self._alpha]
            flags = dataset.mask_flag_enums[number - 1]
            if not {MaskFlags.all_valid, MaskFlags.alpha}.intersection(flags) and flags != [MaskFlags.nodata]:
                masks.append(dataset.read_masks(number, window=place) > 0)
        except rasterio.errors.RasterioIOError as error:
            raise HealpolyError(f"GDAL cannot read its pixels: {error.__cause__ or error}") from None
        nodata = dataset.nodatavals[number - 1]
        attributes = {"scale_factor": dataset.scales[number - 1], "add_offset": dataset.offsets[number - 1]}
        attributes.update(
            {key: numbers_in(text) for key, text in dataset.tags(number).items() if key in RANGE_KEYS}
        )
        return stored_values(stored, [] if nodata is None else [nodata], attributes, masks)


def _band_elements(dataset: rasterio.DatasetReader) -> list[ElementTree.Element]:
    """Describe the bands as a VRT does, since rasterio has no call for category names or attribute tables."""
    with rasterio.MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(dataset, memory.name, driver="VRT")
        return ElementTree.fromstring(memory.read().decode("utf-8", "replace")).findall("VRTRasterBand")


def _legend(band: ElementTree.Element) -> Legend:
    """Gather the classes' names and colours from a palette, category names and an attribute table."""
    legend: dict[str, dict[str, str]] = defaultdict(dict)
    for value, entry in enumerate(band.iterfind("ColorTable/Entry")):
        legend[str(value)]["colour"] = _colour(entry.attrib[key] for key in ("c1", "c2", "c3"))
    for value, entry in enumerate(band.iterfind("CategoryNames/Category")):
        if entry.text:
            legend[str(value)]["name"] = entry.text
    uses = [each.text for each in band.iterfind("GDALRasterAttributeTable/FieldDefn/Usage")]
    for row in band.iterfind("GDALRasterAttributeTable/Row"):
        fields = {use: field.text for use, field in zip(uses, row) if field.text}
        own = legend[fields.get(_VALUE_FIELD, row.attrib["index"])]
        if _NAME_FIELD in fields:
            own["name"] = fields[_NAME_FIELD]
        if all(fields.get(use, "").isdigit() for use in _COLOUR_FIELDS):
            own["colour"] = _colour(fields[use] for use in _COLOUR_FIELDS)
    return {value: own for value, own in legend.items() if own}


def _colour(red_green_blue: Iterable[str]) -> str:
    return "#" + "".join(f"{int(each):02x}" for each in red_green_blue)


@contextmanager
def open_dataset(path: Path) -> Iterator[rasterio.DatasetReader]:
    with name_for_reading(path) as name:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # refused below
                dataset = rasterio.open(name)
        except rasterio.errors.RasterioIOError as error:
            raise HealpolyError(
                f"GDAL cannot read it as a raster: {str(error).replace(name, path.name)}"
            ) from None
        with dataset:
            yield dataset
