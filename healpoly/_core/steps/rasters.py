"""Bin a raster that GDAL has opened for the front end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.surface_grid import SurfaceGrid, constants_of
from ..index.geometry.transforms import unit_vectors
from ..index.grid import as_rhombic_grid
from ..index.regions.views import refuse_above
from ..overlaps.pixel_values import Values
from ..overlaps.pixels import PixelGrid, Window, pixel_degrees
from ..overlaps.plane import Plane
from ..overlaps.rasters import (
    Band,
    Legend,
    Raster,
    RasterAgg,
    RasterBinner,
    Walk,
    checked_pixels,
    footprint_of,
    raster_plan,
)
from ..overlaps.stored_values import RANGE_KEYS, flag_legend, numbers_in, says_classes, stored_values
from ..overlaps.summaries import WHICH_STATISTIC
from ..report import Report
from ..sizing.areal import ideal_size_for_pixels
from ..sizing.automatic import IdealSize, Size
from ..statistics.definitions import BY_OVERLAP
from ..statistics.table import CellColumns

_DATUMS_APART = 0.004  # radians: a sphere's latitudes differ from the ellipsoid's by up to 21 km
_ROWS_COMPARED = 33


class BandMetadata(NamedTuple):
    """What GDAL says of one band's values."""

    of_file: Mapping[str, str]
    of_band: Mapping[str, str]
    scale: float | None
    offset: float | None

    def band(self, name: str, has_names: bool, has_palette: bool, unit: str, legend: Legend | None) -> Band:
        """Describe the band. With ``has_names``, its values have names, and so are classes."""
        items = {**self.of_file, **self._packing(), **self.of_band}
        return Band(name, has_names or says_classes(items), has_palette, unit, legend or flag_legend(items))

    def values(self, stored: np.ndarray, nodata: float | None, masks: Sequence[np.ndarray]) -> Values:
        """Give some stored pixels with what tells which have data. ``masks`` are true where they do."""
        ranges = {key: numbers_in(text) for key, text in self.of_band.items() if key in RANGE_KEYS}
        return stored_values(stored, [] if nodata is None else [nodata], {**self._packing(), **ranges}, masks)

    def _packing(self) -> dict[str, object]:
        return {"scale_factor": self.scale, "add_offset": self.offset}


class RasterBinning:
    """``place`` the pixels, ``start`` at a size, ``add`` each of the windows, and take the ``result``."""

    STATISTICS = BY_OVERLAP
    WHICH_STATISTIC = WHICH_STATISTIC

    def __init__(self, raster: Raster, grid: SurfaceGrid, agg: RasterAgg, report: Report) -> None:
        """Of the grid, only the ellipsoid matters until the start."""
        self._raster = raster
        self._report = report
        self._plan = raster_plan(as_rhombic_grid(grid), 0, raster, agg, report.doubt)
        self._radius = constants_of(grid).radius

    def place(self, pixels: PixelGrid, stated_centres: Callable[[np.ndarray], list[np.ndarray]]) -> PixelGrid:
        """Check pixels that have their ways to and from degrees, and give those that the raster is to have.

        ``stated_centres`` gives the file's own longitudes and latitudes of some rows, if it has such.
        """
        rows = np.linspace(0, pixels.shape[0] - 1, _ROWS_COMPARED).round().astype(int)
        centres = stated_centres(rows)
        if len(centres) == 2 and _lie_elsewhere(pixels, rows, *centres):
            raise HealpolyError(
                f"the file's own longitudes and latitudes contradict its axes and CRS. {Hint.OTHER_GRIDS}"
            )
        return checked_pixels(pixels, self._report.doubt)

    def ideal_size(self) -> IdealSize:
        return ideal_size_for_pixels([self._raster.pixels], self._radius)

    def start(self, size: Size, most_cells: int) -> Sequence[Window]:
        """Give the windows to add."""
        plane = Plane(as_rhombic_grid(size.grid), size.level)
        refuse_above(footprint_of(self._raster.pixels, self._radius).total_km2 / plane.cell_km2, most_cells)
        self._binner = RasterBinner(self._plan._replace(grid=plane.grid, level=plane.level))
        self._walk = Walk(plane, self._raster.pixels, self._raster.chunk)
        return self._walk.windows

    def add(self, window: Window) -> None:
        self._binner.add(self._raster, self._walk, window)

    def result(self) -> CellColumns:
        table = self._binner.result(self._report.doubt)
        if not len(table.cells):
            self._report.no_pixels()
        return table


def _lie_elsewhere(pixels: PixelGrid, rows: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> bool:
    """Ocean models have nominal axes beside their true coordinates, which GDAL may give upside down."""
    stated = np.array(unit_vectors(lon, np.where(np.abs(lat) <= 90, lat, np.nan)))

    def on_sphere(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.array(unit_vectors(*pixel_degrees(pixels, *np.meshgrid(x, y))))

    for tried in (rows, pixels.shape[0] - 1 - rows):
        centres = on_sphere((pixels.x[1:] + pixels.x[:-1]) / 2, (pixels.y[tried] + pixels.y[tried + 1]) / 2)
        corners = on_sphere(pixels.x[1:], pixels.y[tried])
        tolerance = np.maximum(np.linalg.norm(corners - centres, axis=0), _DATUMS_APART)
        if not (np.linalg.norm(stated - centres, axis=0) > tolerance).any():
            return False
    return True
