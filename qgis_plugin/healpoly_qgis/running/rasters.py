"""A raster layer as any thread may read it. GDAL gives the stored pixels, where QGIS would resample them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterRasterLayer,
    QgsRasterRange,
)

from ..core import (
    RANGE_KEYS,
    Band,
    Column,
    HealpolyError,
    PixelGrid,
    Values,
    Window,
    band_names,
    numbers_in,
    says_classes,
    stored_values,
)


class NoData(NamedTuple):
    """What a layer's Transparency tab says of one band."""

    uses_the_files: bool
    ranges: list[QgsRasterRange]  # of values as QGIS shows them: with scale and offset


class RasterSource(NamedTuple):
    """All that is needed of the layer, taken on its thread."""

    uri: str
    crs: QgsCoordinateReferenceSystem
    crs_is_the_files: bool  # and not one that the user assigned
    nodata: dict[int, NoData]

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
                sources[name] = cls(layer.source(), layer.crs(), layer.crs() == provider.crs(), nodata)
        return sources


class GdalRaster:
    """The library's ``Raster``. Its pixels are in the raster's own CRS, until the caller places them."""

    def __init__(self, source: RasterSource) -> None:
        self._source = source
        self._dataset = dataset = _opened(source.uri)
        self.steps: dict[str, Column] = {}  # GDAL gives each time as a band
        if (place := dataset.GetGeoTransform(can_return_null=True)) is None:
            raise HealpolyError(
                'the pixels are not placed evenly on a map: georeference them, or run "Warp (reproject)"'
            )
        left, a, b, top, d, e = place
        self.pixels = PixelGrid.of_affine((a, b, left, d, e, top), (dataset.RasterYSize, dataset.RasterXSize))
        bands = {number: dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)}
        self._alpha = [n for n, band in bands.items() if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        numbers = [number for number in bands if number not in self._alpha]
        titles = [bands[n].GetDescription() or bands[n].GetMetadataItem("NETCDF_VARNAME") for n in numbers]
        self.numbers = dict(zip(band_names(numbers, titles), numbers))
        self.bands = [
            Band(
                name,
                says_classes(
                    {**dataset.GetMetadata(), **self._attributes(bands[n]), **bands[n].GetMetadata()}
                )
                or bool(bands[n].GetCategoryNames()),
                bands[n].GetColorTable() is not None,
            )
            for name, n in self.numbers.items()
        ]
        width, height = bands[1].GetBlockSize()
        self.chunk = height, width

    def stated_crs(self) -> QgsCoordinateReferenceSystem:
        """The layer's. A NetCDF file in degrees often has none but its axes' units."""
        units = {text for key, text in self._dataset.GetMetadata().items() if key.endswith("#units")}
        if not self._source.crs.isValid() and {"degrees_east", "degrees_north"} <= units:
            return QgsCoordinateReferenceSystem("EPSG:4326")
        return self._source.crs

    def second_crs(self) -> QgsCoordinateReferenceSystem:
        """NetCDF may spell the CRS twice, in attributes and as WKT. GDAL takes one without a word."""
        items = self._dataset.GetMetadata() if self._source.crs_is_the_files else {}
        texts = [text for key, text in items.items() if key.endswith(("#crs_wkt", "#spatial_ref"))]
        return QgsCoordinateReferenceSystem.fromWkt(texts[0]) if texts else QgsCoordinateReferenceSystem()

    def colours(self, band: str) -> dict[object, str]:
        """By class, from the band's table of colours."""
        table = self._dataset.GetRasterBand(self.numbers[band]).GetColorTable()
        codes = range(table.GetCount() if table else 0)
        return {code: "#{:02x}{:02x}{:02x}".format(*table.GetColorEntry(code)) for code in codes}

    def read(self, band: str, step: int, window: Window) -> Values:
        number = self.numbers[band]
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
        return stored_values(stored, [] if nodata is None else [nodata], self._attributes(layer), masks)

    @staticmethod
    def _attributes(band: gdal.Band) -> dict[str, object]:
        ranges = {key: numbers_in(text) for key, text in band.GetMetadata().items() if key in RANGE_KEYS}
        return {"scale_factor": band.GetScale(), "add_offset": band.GetOffset(), **ranges}


def _opened(uri: str) -> gdal.Dataset:
    path, *others = uri.split("|")
    options = [each.removeprefix("option:") for each in others if each.startswith("option:")]
    try:
        dataset = gdal.OpenEx(path, gdal.OF_RASTER, open_options=options)
    except RuntimeError:  # where another plugin has turned GDAL's exceptions on
        dataset = None
    if dataset is None:
        raise HealpolyError(f"cannot open the raster: {gdal.GetLastErrorMsg() or path}")
    if not dataset.RasterCount:
        raise HealpolyError("the file holds several rasters: add one of them to the project, and choose that")
    return dataset


def _pixels(band: gdal.Band, window: Window) -> np.ndarray:
    """As bytes, since GDAL's own arrays break where NumPy was upgraded."""
    rows, columns = window
    height, width = rows.stop - rows.start, columns.stop - columns.start
    try:
        data = band.ReadRaster(columns.start, rows.start, width, height)
    except RuntimeError:
        data = None
    if data is None:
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
