"""Cells as a GeoTIFF: where its pixels lie, and the writing of its blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np
import pyproj
import rasterio
import rasterio.errors
import rasterio.windows

from ..._core.engine.checks import real_number, refuse_too_many
from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.cells.arrays import Integers
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of, draw_cells
from ..._core.index.geometry.crs import CrsLike, crs_text, transform_between
from ..._core.overlaps.meshes import PixelMesh
from ..._core.overlaps.pixels import PixelGrid, PixelWeights, Window, cylinder_sides, windows_of
from ..._core.overlaps.plane import Plane
from ..._core.overlaps.projected_pixels import pixel_chains
from ..._core.overlaps.rasters import Walk, footprint_of, is_angular
from ..._core.overlaps.sparse import FewCells
from ..._core.overlaps.transfer import CellValues, pixel_layers
from ..._core.sizing.automatic import round_area
from ..read.gdal_names import name_for_writing

if TYPE_CHECKING:
    from .cf_raster import CfRaster
    from .gdal_raster import GdalRaster

_BLOCK = 256
_SPARSE = 20  # cells on the canvas for each row and pixel: with more, only the table's own are weighed
_OUTLINED_CELLS = 1 << 16  # at a time


class Canvas(NamedTuple):
    affine: tuple[float, ...]
    shape: tuple[int, int]
    crs: str

    @classmethod
    def like(cls, raster: CfRaster | GdalRaster) -> Canvas:
        if isinstance(raster.pixels, PixelMesh):
            raise HealpolyError("its pixels lie in no rows and columns of a CRS: give a resolution instead")
        pixels, crs = raster.stated
        if pixels.rotation:
            return cls(pixels.rotation, pixels.shape, crs)
        width, height = ((v[-1] - v[0]) / (len(v) - 1) for v in (pixels.x, pixels.y))
        if any(
            np.abs(np.diff(v) / step - 1).max() > 1e-3 for v, step in ((pixels.x, width), (pixels.y, height))
        ):
            raise HealpolyError(
                "its pixels are unevenly spaced, which a GeoTIFF's cannot be: give a resolution instead"
            )
        return cls((width, 0, pixels.x[0], 0, height, pixels.y[0]), pixels.shape, crs)

    @classmethod
    def around(
        cls, grid: SurfaceGrid, cells: Integers, crs: CrsLike | None, resolution: float | None
    ) -> Canvas:
        """By default the raster is in degrees, with pixels half as wide as the finest cells."""
        system = crs_text(crs) or constants_of(grid).crs
        transform = transform_between(constants_of(grid).crs, system)
        parsed = pyproj.CRS(system)
        if resolution is None:
            unit = parsed.axis_info[0].unit_conversion_factor * (
                constants_of(grid).radius if parsed.is_geographic else 1
            )
            resolution = round_area(math.sqrt(grid.area(grid.level(cells).max())) / 2 / unit)
        step = real_number(resolution, "the resolution, in the unit of the CRS,", 1e-12, 1e12)
        if parsed.is_geographic and step > 360:
            raise HealpolyError(
                f"a resolution of {step:g} would be in degrees: for metres, give a {Hint.ARGUMENT('crs')} in "
                "metres too, such as EPSG:6933"
            )
        boxes = []
        for start in range(0, len(cells), _OUTLINED_CELLS):
            for _, parts in draw_cells(
                grid, cells[start : start + _OUTLINED_CELLS], 1e-4 if transform else 0.1
            ):
                for ring in parts:
                    x, y = transform(*ring.reshape(-1, 2).T) if transform else ring.reshape(-1, 2).T
                    points = np.array([x, y]).reshape(2, len(ring), -1)
                    boxes.append(np.vstack([points.min(axis=2), points.max(axis=2)]))
        west, south, east, north = np.hstack(boxes)
        if not np.isfinite([west, south, east, north]).all():
            raise HealpolyError(f"some cells are off the map in {parsed.name!r}: choose another CRS")
        if transform is None:
            west, east = _shortest_way(west, east)
        slack = 0.01 * (east - west).max() if transform else -1e-9 * step  # a curved edge passes its points
        left, bottom = (math.floor((v.min() - slack) / step) for v in (west, south))
        right, top = (math.ceil((v.max() + slack) / step) for v in (east, north))
        refuse_too_many((right - left) * (top - bottom) / 10, "cells' worth of pixels")
        return cls((step, 0, left * step, 0, -step, top * step), (top - bottom, right - left), system)


def _shortest_way(west: np.ndarray, east: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cells on both sides of the antimeridian go on past 180."""
    turn = np.where(east <= 0, 360, 0)
    if (east + turn).max() - (west + turn).min() < (east.max() - west.min()) / 2:
        return west + turn, east + turn
    return west, east


def _once_round(pixels: PixelGrid) -> PixelGrid:
    """Leave no area to what lies beyond a pole or a whole turn on, or it would get a cell's sum again."""
    if pixels.rotation:
        return pixels
    if is_angular(pixels):
        pixels = pixels._replace(y=np.clip(pixels.y, -90, 90), from_degrees=None)
    if not (sides := cylinder_sides(pixels.from_degrees) if pixels.from_degrees else (-180, 180)):
        return pixels
    # Where the canvas holds the whole usual map, keep that.
    turn = sides[1] - sides[0]
    west = np.clip(sides[0], pixels.x.min(), max(pixels.x.max() - turn, pixels.x.min()))
    return pixels._replace(x=np.clip(pixels.x, west, west + turn))


class _SparseWalk:
    """As ``Walk``, but its weights hold only the given cells."""

    def __init__(self, plane: Plane, pixels: PixelGrid, nested: np.ndarray) -> None:
        self._plane, self._pixels, self._cells = plane, pixels, FewCells(plane, nested)
        self.windows = list(windows_of(pixels.shape, _BLOCK, _BLOCK))

    def blocks(self, window: Window) -> Iterator[tuple[Window, PixelWeights]]:
        part = self._pixels.part(window)
        for block in windows_of(part.shape, _BLOCK // 8, _BLOCK):
            pixels = part.part(block)
            count = math.prod(pixels.shape)
            entries, areas = self._cells.entries(pixel_chains(self._plane, pixels), count)
            weights = PixelWeights(self._plane, pixels.shape, np.arange(count), None, entries)
            weights.run_km2 = areas * self._plane.cell_km2
            yield block, weights


def write_geotiff(
    path: Path, canvas: Canvas, values: CellValues, advance: Callable[[float], object]
) -> list[str]:
    """Return the bands' names. ``advance`` is told the share that is done."""
    pixels = PixelGrid.of_affine(canvas.affine, canvas.shape)
    target = constants_of(values.grid).crs
    to_degrees = transform_between(canvas.crs, target, forgiving=False)
    pixels = _once_round(
        pixels._replace(to_degrees=to_degrees, from_degrees=transform_between(target, canvas.crs))
    )
    if not (names := values.layer_names()):
        raise HealpolyError("the cells have no class, so there is no share to draw")
    profile = {
        "height": canvas.shape[0],
        "width": canvas.shape[1],
        "count": len(names),
        "dtype": "float64",
        "nodata": np.nan,
    }
    profile.update(tiled=True, compress="deflate", bigtiff="if_safer", crs=pyproj.CRS(canvas.crs).to_wkt())
    plane = Plane(values.grid, values.levels[0])
    footprint, nested = footprint_of(pixels, constants_of(values.grid).radius), values.nested(plane.level)
    is_sparse = footprint.total_km2 / plane.cell_km2 > _SPARSE * (len(nested) + math.prod(pixels.shape))
    walk = _SparseWalk(plane, pixels, nested) if is_sparse else Walk(plane, pixels, (_BLOCK, _BLOCK))
    try:
        with name_for_writing(path) as name:
            with rasterio.open(
                name, "w", "GTiff", transform=rasterio.Affine(*canvas.affine), **profile
            ) as dataset:
                dataset.descriptions = tuple(names)
                for window in walk.windows:
                    part = pixels.part(window)
                    block = np.empty((len(names), *part.shape))
                    for place, weights in walk.blocks(window):
                        layers = pixel_layers(values, weights)
                        block[(slice(None), *place)] = [layers[each] for each in names]
                    dataset.write(block, window=rasterio.windows.Window.from_slices(*window))
                    advance(1 / len(walk.windows))
            with rasterio.open(name) as written:  # GDAL does not report every failed write
                for _, block_window in written.block_windows():
                    written.read(window=block_window)
    except rasterio.errors.RasterioIOError as error:
        raise HealpolyError(f"cannot write {path.name}: {error.__cause__ or error}") from None
    return names
