"""A raster layer as any thread may read it. GDAL gives the stored pixels, where QGIS would resample them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPalettedRasterRenderer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterRasterLayer,
    QgsRasterRange,
    QgsRasterRenderer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ..core import BandMetadata, Column, HealpolyError, Labels, Legend, PixelGrid, Values, Window, band_names
from ..fields import label_of
from ..gdal_calls import or_none
from ..messages import NEEDS_COMMAND
from .time_steps import date_of


class NoData(NamedTuple):
    """What a layer's Transparency tab says of one band."""

    uses_the_files: bool
    ranges: list[QgsRasterRange]  # of values as QGIS shows them: with scale and offset


class RasterSource(NamedTuple):
    """All that is needed of the layer, taken on its thread."""

    name: str
    uri: str
    crs: QgsCoordinateReferenceSystem
    crs_is_the_files: bool  # and not one that the user assigned
    nodata: dict[int, NoData]
    legends: dict[int, Legend]  # of the band that the layer draws by its classes

    @classmethod
    def all_of(
        cls, algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
    ) -> dict[str, RasterSource]:
        sources = {}
        for parameter in algorithm.parameterDefinitions():
            if isinstance(parameter, QgsProcessingParameterRasterLayer):
                name = parameter.name()
                if (layer := algorithm.parameterAsRasterLayer(values, name, context)) is None:
                    raise HealpolyError(algorithm.invalidRasterError(values, name))
                if layer.providerType() != "gdal":
                    raise HealpolyError(
                        f"the layer {layer.name()!r} is not a raster file: save it as a GeoTIFF first, "
                        "with Export → Save As"
                    )
                provider = layer.dataProvider()
                nodata = {
                    band: NoData(
                        provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band),
                        provider.userNoDataValues(band),
                    )
                    for band in range(1, layer.bandCount() + 1)
                }
                is_own = layer.crs() == provider.crs()
                sources[name] = cls(
                    layer.name(), layer.source(), layer.crs(), is_own, nodata, _legends(layer.renderer())
                )
        return sources


def _legends(renderer: QgsRasterRenderer) -> dict[int, Legend]:
    if not isinstance(renderer, QgsPalettedRasterRenderer):
        return {}
    classes = {
        label_of(each.value): {"name": each.label, "colour": each.color.name()} for each in renderer.classes()
    }
    return {renderer.usesBands()[0]: classes}


class GdalRaster:
    """The library's ``Raster``. Its pixels are in the raster's own CRS, until the caller places them."""

    def __init__(self, source: RasterSource, check: Callable[[], None]) -> None:
        """``check`` is called before each reading, and may raise."""
        self._source, self._check = source, check
        self._dataset = dataset = _opened(source.uri)
        self._items = dataset.GetMetadata()
        self.steps: dict[str, Column] = {}
        self._step_bands: list[int] = []
        if (place := dataset.GetGeoTransform(can_return_null=True)) is None:
            raise HealpolyError(
                f"the pixels are not placed evenly on a map. {NEEDS_COMMAND}. A scan needs the Georeferencer"
            )
        left, a, b, top, d, e = place
        self.pixels = PixelGrid.of_affine((a, b, left, d, e, top), (dataset.RasterYSize, dataset.RasterXSize))
        bands = {number: dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)}
        self._alpha = [n for n, band in bands.items() if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        numbers = [number for number in bands if number not in self._alpha]
        titles = [bands[n].GetDescription() or bands[n].GetMetadataItem("NETCDF_VARNAME") for n in numbers]
        self.numbers = dict(zip(band_names(numbers, titles), numbers))
        self.bands = [
            self._metadata(bands[n]).band(
                name,
                has_names=bool(bands[n].GetCategoryNames()),
                has_palette=bands[n].GetColorTable() is not None,
                unit=bands[n].GetUnitType(),
                legend=source.legends.get(n),
            )
            for name, n in self.numbers.items()
        ]
        width, height = bands[1].GetBlockSize()
        self.chunk = height, width

    def stated_crs(self) -> QgsCoordinateReferenceSystem:
        """Give the layer's CRS. A NetCDF file in degrees often has none but its axes' units."""
        units = {text for key, text in self._dataset.GetMetadata().items() if key.endswith("#units")}
        if not self._source.crs.isValid() and {"degrees_east", "degrees_north"} <= units:
            return QgsCoordinateReferenceSystem("EPSG:4326")
        if (
            not self._source.crs.isValid()
            and "rotated_latitude_longitude" in self._dataset.GetMetadata().values()
        ):
            raise HealpolyError(
                "QGIS does not know this grid's rotated pole: use the command line, healpoly bin"
            )
        return self._source.crs

    def second_crs(self) -> QgsCoordinateReferenceSystem:
        """NetCDF may spell the CRS twice, in attributes and as WKT. GDAL takes one without a word."""
        items = self._dataset.GetMetadata() if self._source.crs_is_the_files else {}
        texts = [text for key, text in items.items() if key.endswith(("#crs_wkt", "#spatial_ref"))]
        return QgsCoordinateReferenceSystem.fromWkt(texts[0]) if texts else QgsCoordinateReferenceSystem()

    def dimensions(self, band: str) -> dict[str, str | float]:
        """Give a band's place along each further dimension of a NetCDF variable. A time is text."""
        items, found = self._dataset.GetMetadata(), {}
        for key, text in self._dataset.GetRasterBand(self.numbers[band]).GetMetadata().items():
            if (name := key.removeprefix("NETCDF_DIM_")) != key:
                units, calendar = (items.get(f"{name}#{each}", "") for each in ("units", "calendar"))
                found[name] = date_of(float(text), units, calendar) or float(text)
        return found

    def take_as_steps(self, bands: list[str]) -> str:
        """Make these bands the steps of one, and give its name."""
        places, self._step_bands = list(map(self.dimensions, bands)), [self.numbers[band] for band in bands]
        for name, first in places[0].items():
            values: list[object] = [each[name] for each in places]
            moments = [QDateTime.fromString(f"{each}Z", Qt.DateFormat.ISODate) for each in values]
            are_dates = isinstance(first, str) and all(each.isValid() for each in moments)
            self.steps[name] = Labels.of_objects(moments if are_dates else values)
        name = self._dataset.GetRasterBand(self._step_bands[0]).GetMetadataItem("NETCDF_VARNAME") or bands[0]
        self.bands = [band._replace(name=name) for band in self.bands if band.name == bands[0]]
        return name

    def stated_centres(self, rows: np.ndarray) -> list[np.ndarray]:
        """Give the longitudes and latitudes of these rows, if the file states them for each pixel."""
        items, width, found = self._dataset.GetMetadata("GEOLOCATION"), self._dataset.RasterXSize, []
        for axis in "XY" if items else "":
            file = _opened(items[f"{axis}_DATASET"])
            band = file.GetRasterBand(int(items.get(f"{axis}_BAND", 1)))
            if (band.YSize, band.XSize) == self.pixels.shape:
                stored = np.vstack(
                    [_pixels(band, Window(slice(row, row + 1), slice(0, width))) for row in rows.tolist()]
                )
                found.append(
                    np.where(stored == band.GetNoDataValue(), np.nan, stored * (band.GetScale() or 1.0))
                )
        return found

    def read(self, band: str, step: int, window: Window) -> Values:
        self._check()
        number = self._step_bands[step] if self.steps else self.numbers[band]
        layer, chosen = self._dataset.GetRasterBand(number), self._source.nodata[number]
        stored = _pixels(layer, window)
        masks = [_pixels(self._dataset.GetRasterBand(alpha), window) > 0 for alpha in self._alpha]
        flags = layer.GetMaskFlags()
        if not flags & (gdal.GMF_ALL_VALID | gdal.GMF_ALPHA) and flags != gdal.GMF_NODATA:
            masks.append(_pixels(layer.GetMaskBand(), window) > 0)
        if chosen.ranges:
            scale, offset = layer.GetScale() or 1, layer.GetOffset() or 0
            shown = stored if (scale, offset) == (1, 0) else stored * float(scale) + offset
            masks += [~_holds(each, shown) for each in chosen.ranges]
        nodata = layer.GetNoDataValue() if chosen.uses_the_files else None
        return self._metadata(layer).values(stored, nodata, masks)

    def _metadata(self, band: gdal.Band) -> BandMetadata:
        return BandMetadata(self._items, band.GetMetadata(), band.GetScale(), band.GetOffset())


def _opened(uri: str) -> gdal.Dataset:
    path, *others = uri.split("|")
    options = [each.removeprefix("option:") for each in others if each.startswith("option:")]
    if (dataset := or_none(gdal.OpenEx, path, gdal.OF_RASTER, open_options=options)) is None:
        raise HealpolyError(f"cannot open the raster: {gdal.GetLastErrorMsg() or path}")
    if not dataset.RasterCount:
        raise HealpolyError("the file holds several rasters: add one of them to the project, and choose that")
    return dataset


def _pixels(band: gdal.Band, window: Window) -> np.ndarray:
    """Read the pixels as bytes, since GDAL's own arrays break where NumPy was upgraded."""
    rows, columns = window
    height, width = rows.stop - rows.start, columns.stop - columns.start
    if (data := or_none(band.ReadRaster, columns.start, rows.start, width, height)) is None:
        raise HealpolyError(f"cannot read the raster's pixels: {gdal.GetLastErrorMsg()}")
    name = gdal.GetDataTypeName(band.DataType)
    if name == "Byte" and band.GetMetadata("IMAGE_STRUCTURE").get("PIXELTYPE") == "SIGNEDBYTE":
        name = "Int8"
    if name.startswith("C"):
        raise HealpolyError("the raster's values are complex numbers: take their magnitude first")
    return np.frombuffer(data, "uint8" if name == "Byte" else name.lower()).reshape(height, width)


def _holds(span: QgsRasterRange, values: np.ndarray) -> np.ndarray:
    """An end that is NaN is open."""
    bounds, kinds = span.bounds(), QgsRasterRange.BoundsType
    low, high = (np.float32(end) if values.dtype == np.float32 else end for end in (span.min(), span.max()))
    at_low, at_high = (np.isclose(values, end, rtol=1e-12, atol=0) for end in (low, high))
    inside = ~(values <= low) & ~(values >= high) & ~at_low & ~at_high
    inside |= at_low & (bounds in (kinds.IncludeMinAndMax, kinds.IncludeMin))
    return inside | at_high & (bounds in (kinds.IncludeMinAndMax, kinds.IncludeMax))
