"""Rasters that GDAL reads, through rasterio. GDAL has already shifted those whose pixels are points."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Callable
from xml.etree import ElementTree

import numpy as np
import pyproj
import rasterio
import rasterio.errors
import rasterio.shutil
import rasterio.windows
from rasterio.enums import ColorInterp, MaskFlags

from ..._core.errors import HealpolyError, unheard
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import CrsLike
from ..._core.overlaps.pixel_values import Values
from ..._core.overlaps.pixels import PixelGrid, Window
from ..._core.overlaps.rasters import Band, Legend
from ..._core.overlaps.stored_values import (
    RANGE_KEYS,
    band_names,
    flag_legend,
    numbers_in,
    says_classes,
    stored_values,
    true_values,
)
from ..._tables.names import listing
from ..cf.steps import Label
from ..read.gdal_names import name_for_reading
from .systems import on_grid, sample_points, settled_crs

_CACHE = 64 << 20  # by default a twentieth of the machine's memory, though each block is read once
_NO_INDEX_FILES = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}  # which GDAL would leave beside a large .gz
_VALUE_FIELD, _NAME_FIELD, _COLOUR_FIELDS = "5", "2", ("6", "7", "8")  # GDAL's codes in an attribute table


class GdalRaster:
    def __init__(
        self,
        dataset: rasterio.DatasetReader,
        variables: Collection[str] | None,
        grid: SurfaceGrid,
        crs: CrsLike | None,
        warn: Callable[[str], None],
    ) -> None:
        self._dataset = dataset
        self.labels: list[Label] = []
        self.step_count, self.is_swath = 1, False
        if not dataset.count:
            raise HealpolyError(
                "it has no band of its own: open one of its subdatasets, or pass it as an xarray object"
            )
        if dataset.transform.is_identity and (dataset.crs is None or dataset.gcps[0] or dataset.rpcs):
            raise HealpolyError(
                "its pixels are not placed on a map: georeference it, or warp it with gdalwarp"
            )
        pixels = PixelGrid.of_affine(dataset.transform, dataset.shape)
        stated = {"CRS": pyproj.CRS(dataset.crs.to_wkt())} if dataset.crs else {}
        self.stated = pixels, settled_crs(stated, crs, *sample_points(pixels))
        self.pixels, self.chunk = on_grid(*self.stated, grid, warn), dataset.block_shapes[0]
        self._alpha = [
            n for n, kind in zip(dataset.indexes, dataset.colorinterp) if kind == ColorInterp.alpha
        ]
        numbers = [number for number in dataset.indexes if number not in self._alpha]
        names = band_names(numbers, [dataset.descriptions[n - 1] for n in numbers])
        self._numbers = {name: [number] for name, number in zip(names, numbers)}  # at each step; 0 for none
        self._elements: dict[str, list[int]] = defaultdict(list)  # the messages of each variable of a GRIB
        for number in numbers:
            if element := dataset.tags(number).get("GRIB_ELEMENT"):
                self._elements[element].append(number)
        if self._elements and variables and not self._numbers.keys() >= set(variables):
            self._by_variable(variables)
        described = _band_elements(dataset)
        self.bands = [
            self._band(name, max(own), described[max(own) - 1]) for name, own in self._numbers.items()
        ]

    def _by_variable(self, variables: Collection[str]) -> None:
        """Make a band of each variable of a GRIB, with a step for each time and level of the wanted ones."""
        if unknown := [name for name in variables if name not in self._elements]:
            raise HealpolyError(
                f"there is no variable {unknown[0]!r}: choose among {listing(list(self._elements))}, or else "
                f"name only bands, such as {next(iter(self._numbers))!r}"
            )
        messages: dict[str, dict[tuple[int, str, int, int], int]] = defaultdict(dict)
        for name, numbers in self._elements.items():
            for number in numbers:
                tags = self._dataset.tags(number)
                valid, start = (
                    int(tags.get(f"GRIB_{each}_TIME", "0").split()[0]) for each in ("VALID", "REF")
                )
                key = valid, tags.get("GRIB_SHORT_NAME", ""), start
                # The members of an ensemble share all that, and go by their order.
                messages[name][
                    (*key, next(n for n in itertools.count() if (*key, n) not in messages[name]))
                ] = number
        steps = sorted({key for name in variables for key in messages[name]})
        self._numbers = {
            name: own for name in messages if any(own := [messages[name].get(key, 0) for key in steps])
        }
        kinds = {"time": "M8[s]", "level": "O", "reference_time": "M8[s]", "member": "i8"}
        for (name, kind), values in zip(kinds.items(), zip(*steps)):
            dim = "time" if kind == "M8[s]" else name
            self.labels.append(
                Label(name, dim, np.ma.array(values, kind), is_spare=name not in ("time", "level"))
            )
        self.step_count = len(steps)

    def compared(self, name: str, step: int, window: Window) -> np.ma.MaskedArray:
        """Give a band's true values for a condition."""
        if name not in self._numbers:
            names = [*self._numbers, *(each.name for each in self.labels)]
            by_variable = (
                ", or ask for a GRIB's variables by name" if self._elements and not self.labels else ""
            )
            raise HealpolyError(f"there is no band {name!r}: choose among {listing(names)}{by_variable}")
        values = self.read(name, step, window)
        return true_values(values, values.scale)

    def _band(self, name: str, number: int, described: ElementTree.Element) -> Band:
        dataset, tags = self._dataset, self._dataset.tags(number)
        has_classes = says_classes({**dataset.tags(), **tags}) or described.find("CategoryNames") is not None
        unit = dataset.units[number - 1] or tags.get("units") or tags.get("GRIB_UNIT", "").strip("[-]")
        has_palette = dataset.colorinterp[number - 1] == ColorInterp.palette
        return Band(name, has_classes, has_palette, unit, {**flag_legend(tags), **_legend(described)})

    def read(self, band: str, step: int, window: Window) -> Values:
        dataset, number = self._dataset, self._numbers[band][step]
        place = rasterio.windows.Window.from_slices(*window)
        if not number:
            return Values(np.full((place.height, place.width), np.nan))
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
def open_dataset(path: Path, member: str | None, as_guess: bool = False) -> Iterator[rasterio.DatasetReader]:
    """Open a file, a gzipped one, or the ``member`` of a zip. ``as_guess`` takes no text of x, y and z."""
    with (
        name_for_reading(path, member) as name,
        rasterio.Env(GDAL_CACHEMAX=_CACHE, **_NO_INDEX_FILES) as gdal,
    ):
        if member is None and path.suffix.lower() == ".gz":
            name = f"/vsigzip/{name}"
        drivers = [each for each in gdal.drivers() if each != "XYZ"] if as_guess else None
        try:
            with unheard(rasterio.errors.NotGeoreferencedWarning):  # refused later
                dataset = rasterio.DatasetReader(name, driver=drivers)
        except rasterio.errors.RasterioIOError as error:
            raise HealpolyError(
                f"GDAL cannot read it as a raster: {str(error).replace(name, member or path.name)}"
            ) from None
        with dataset:
            yield dataset


def files_of_raster(path: Path, member: str | None = None) -> list[str]:
    """Give the names of a placed raster's files, sidecars among them; none if GDAL finds no such raster."""
    with suppress(HealpolyError), open_dataset(path, member, as_guess=True) as dataset:
        if dataset.subdatasets or (dataset.count and not dataset.transform.is_identity):
            return [PurePath(each).name for each in dataset.files]
    return []
