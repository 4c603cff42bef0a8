"""Rasters that GDAL reads, through rasterio. GDAL has already shifted those whose pixels are points."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable

import pyproj
import rasterio
import rasterio.errors
import rasterio.windows
from rasterio.enums import ColorInterp, MaskFlags

from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._geometry.crs import CrsLike
from .._overlaps.pixel_values import Values
from .._overlaps.pixels import PixelGrid, Window
from .._overlaps.rasters import Band
from .._overlaps.stored_values import RANGE_KEYS, band_names, numbers_in, says_classes, stored_values
from .._reading.gdal_names import name_for_reading
from .._statistics.columns import Column
from .systems import on_grid, sample_points, settled_crs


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
        self.bands = [
            Band(
                name,
                says_classes({**dataset.tags(), **dataset.tags(n)}),
                dataset.colorinterp[n - 1] == ColorInterp.palette,
            )
            for name, n in self._numbers.items()
        ]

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
