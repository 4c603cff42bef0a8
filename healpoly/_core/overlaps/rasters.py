"""Rasters into cells, window by window. Whoever reads the raster implements ``Raster``."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Callable, NamedTuple, Protocol, Union, cast

import numpy as np

from ..engine.checks import refuse_too_many
from ..engine.grouping import distinct
from ..errors import HealpolyError
from ..index.cells.rhombic_grid import RhombicGrid
from ..index.cells.surface_grid import constants_of
from ..index.geometry.transforms import Transform, unit_vectors, wrapped
from ..statistics.binning import Summary
from ..statistics.columns import Column, class_name
from ..statistics.definitions import NEED_NUMBERS
from ..statistics.meanings import AREA
from ..statistics.table import CellColumns
from .degree_pixels import columns_per_face, degree_weights
from .meshes import PixelMesh, mesh_weights
from .pixel_values import Values, pixel_extent, pixel_partial
from .pixels import PixelGrid, PixelWeights, Window, pixel_degrees, windows_of
from .plane import Plane
from .projected_pixels import projected_weights
from .stored_values import say_outside_range
from .summaries import (
    WHICH_STATISTIC,
    OverlapPlan,
    OverlapSummaries,
    checked_overlap_agg,
    overlap_result,
)
from .weighted import kept_rows

RasterAgg = Union[str, Sequence[str], Mapping[str, Union[str, Sequence[str]]]]
Pixels = Union[PixelGrid, PixelMesh]
Legend = Mapping[str, Mapping[str, str]]  # for each class's value, its "name" and "colour" where known

_PIXELS_PER_READ = 1 << 22
_WORK_PER_READ = 1 << 22  # in pieces, whose weights are held while the steps are read
_PIXELS_PER_BLOCK = 1 << 19
_WORK_PER_BLOCK = 1 << 17  # so that the temporaries stay in the cache


class Band(NamedTuple):
    name: str
    holds_classes: bool = False
    has_palette: bool = False  # as classes mostly have, and some measurements
    unit: str = ""
    classes: Legend = MappingProxyType({})


class Raster(Protocol):
    @property
    def pixels(self) -> Pixels: ...
    @property
    def bands(self) -> Sequence[Band]: ...
    @property
    def steps(self) -> Mapping[str, Column]:
        """Give for time and each other dimension its value at each step. Without any there is one step."""

    @property
    def chunk(self) -> tuple[int, int]:
        """The rows and columns that are best read together."""

    def read(self, band: str, step: int, window: Window) -> Values: ...


def raster_plan(
    grid: RhombicGrid, level: int, raster: Raster, agg: RasterAgg | None, warn: Callable[[str], None]
) -> OverlapPlan:
    bands = {band.name: band for band in raster.bands}
    if not agg:
        raise HealpolyError(f"a raster has no default statistic: take {WHICH_STATISTIC}")
    by_band = checked_overlap_agg(agg if isinstance(agg, Mapping) else dict.fromkeys(bands, agg))
    for name, statistics in by_band.items():
        if name not in bands:
            raise HealpolyError(f"there is no band {name!r}; the bands are {', '.join(map(repr, bands))}")
        if bands[name].holds_classes and (refused := NEED_NUMBERS.intersection(statistics)):
            raise HealpolyError(
                f"the raster says that band {name!r} holds classes, which have no {min(refused)}: "
                "take mode or shares, or name another band"
            )
        if bands[name].has_palette and NEED_NUMBERS.intersection(statistics):
            warn(
                f"band {name!r} has a table of colours: if its values are classes, take mode or shares "
                "instead"
            )
    # CF writes "1" for a number that has no unit.
    units = {name: bands[name].unit for name in by_band if bands[name].unit not in ("", "1")}
    return OverlapPlan(grid, level, by_band, tuple(raster.steps), units)


def checked_pixels(pixels: PixelGrid, warn: Callable[[str], None]) -> PixelGrid:
    """Keep pixels in degrees, also those round a rotated pole, within the poles and to one turn."""
    if pixels.to_degrees and pixels.rotation is None and _changes_nothing(pixels):
        pixels = pixels._replace(to_degrees=None, from_degrees=None)
    if is_angular(pixels):
        pixels = pixels._replace(from_degrees=None)  # which would give a longitude of 190 back as −170
    if pixels.rotation or pixels.from_degrees:
        return pixels
    centres = (pixels.y[1:] + pixels.y[:-1]) / 2
    if not (np.abs(centres).max() <= 90 + 1e-4 and np.abs(pixels.x).max() <= 1080):
        raise HealpolyError(
            f"the raster reaches from ({pixels.x[0]:g}, {pixels.y[0]:g}) to ({pixels.x[-1]:g}, "
            f"{pixels.y[-1]:g}), which is off the globe in degrees: check its CRS"
        )
    x = np.clip(pixels.x, pixels.x[0] - 360, pixels.x[0] + 360)
    if repeated := np.count_nonzero(np.abs(np.diff(x)) < 0.01 * np.abs(np.diff(pixels.x))):
        warn(
            f"the last {repeated:,} of the columns lie a whole turn after the first, and are left out as "
            "repeats"
        )
    return pixels._replace(x=x[: len(x) - repeated], y=np.clip(pixels.y, -90, 90))


def is_angular(pixels: PixelGrid) -> bool:
    """Say whether x and y are degrees of some kind: then −170 and 190 are the same place."""
    if pixels.to_degrees is None:
        return True
    lon, lat = pixels.to_degrees(np.array([-170.0, 190.0]), np.array([10.0, 10.0]))
    with np.errstate(invalid="ignore"):
        return bool(abs(wrapped(lon[1] - lon[0])) + abs(lat[1] - lat[0]) < 1e-9)


def _changes_nothing(pixels: PixelGrid) -> bool:
    """Tell whether their degrees are the grid's, as in ETRS89 and NAD83, which PROJ takes for WGS 84."""
    x, y = (v.reshape(-1) for v in np.meshgrid(*(np.linspace(v[0], v[-1], 9)[1:-1] for v in pixels[:2])))
    lon, lat = cast(Transform, pixels.to_degrees)(x, y)
    with np.errstate(invalid="ignore"):
        return bool((np.abs(wrapped(lon - x)) + np.abs(lat - y) < 1e-11).all())


class Footprint(NamedTuple):
    """A sample of a raster's pixels that lie on the globe."""

    lon: np.ndarray
    lat: np.ndarray
    pixel_km2: float  # the mean
    total_km2: float


def footprint_of(pixels: Pixels, radius: float) -> Footprint:
    if isinstance(pixels, PixelMesh):
        row, column = np.divmod(
            np.linspace(0, math.prod(pixels.shape) - 1, 1031).astype(int), pixels.shape[1]
        )
        lon, lat = PixelMesh(pixels.lon[row, column], pixels.lat[row, column]).rings()
    else:
        lines = (np.delete(np.arange(count), list(gaps)) for count, gaps in zip(pixels.shape, pixels.gaps))
        row, column = np.meshgrid(
            *(each[((np.arange(33) + 0.5) / 33 * len(each)).astype(int)] for each in lines)
        )
        x, y = (
            pixels.x[np.array([column, column + 1, column + 1, column])],
            pixels.y[np.array([row, row, row + 1, row + 1])],
        )
        lon, lat = pixel_degrees(pixels, x, y)
    points = np.stack(unit_vectors(lon, lat), axis=-1)
    fan = np.cross(points[1:-1] - points[0], points[2:] - points[0])  # twice the areas of its triangles
    areas = np.linalg.norm(fan, axis=-1).sum(axis=0) / 2 * radius**2 / 1e6
    on_globe = ~np.isnan(areas)
    if not on_globe.any():
        on_globe, areas = (
            ~np.isnan(lon[0]),
            np.full(areas.shape, 4 * math.pi * radius**2 / 1e6 / math.prod(pixels.shape)),
        )
    pixel = max(float(areas[on_globe].mean()), 1e-12) if on_globe.any() else float(areas.flat[0])
    return Footprint(
        lon[0][on_globe], lat[0][on_globe], pixel, pixel * on_globe.mean() * math.prod(pixels.shape)
    )


class Walk:
    """The way over a raster's pixels: windows to read, and in each the blocks that are weighed at once."""

    def __init__(self, plane: Plane, pixels: Pixels, chunk: tuple[int, int]) -> None:
        self._plane, self._pixels = plane, pixels
        grid = pixels if isinstance(pixels, PixelGrid) else None
        self._in_rows = grid is None or grid.in_degrees  # else square blocks do better
        self._weigh: Callable[..., PixelWeights] = (
            mesh_weights if grid is None else degree_weights if grid.in_degrees else projected_weights
        )
        footprint = footprint_of(pixels, constants_of(plane.grid).radius)
        refuse_too_many(footprint.total_km2 / plane.cell_km2)
        across = math.sqrt(footprint.pixel_km2 / plane.cell_km2)  # a pixel's width, in cells
        work = across * (across + 4)  # pieces for each pixel
        if self._weigh is not degree_weights:
            work = max(work / 2, 0.25 if grid else 2)
        self._block = self._shape(min(_PIXELS_PER_BLOCK, _WORK_PER_BLOCK / work), (1, 1))
        height, width = self._shape(min(_PIXELS_PER_READ, _WORK_PER_READ / work), chunk)
        self._period = columns_per_face(plane, grid) if grid and grid.in_degrees else None
        if self._period and self._period <= width:
            width = width if width >= pixels.shape[1] else width // self._period * self._period
            columns = self._period // math.ceil(self._period / self._block[1])
            if self._period % columns == 0:
                self._block = math.prod(self._block) // columns, columns
        else:
            self._period = None
        self.windows = list(windows_of(pixels.shape, height, width, grid.gaps if grid else ((), ())))
        self._known: dict[tuple[int, int, int], tuple[int, PixelWeights]] = {}
        self._known_rows = slice(0)

    def blocks(self, window: Window) -> Iterator[tuple[Window, PixelWeights]]:
        """Give each block's place in the window, and its weights."""
        pixels, weigh = self._pixels.part(window), self._weigh
        if window.rows != self._known_rows:
            self._known, self._known_rows = {}, window.rows
        for block in windows_of(pixels.shape, *self._block):
            if not self._period or isinstance(pixels, PixelMesh):
                yield block, weigh(self._plane, pixels.part(block))
                continue
            # The faces are alike, so one's weights serve all that the same pixels lie on.
            rows, columns = block
            face, first = divmod(window.columns.start + columns.start, self._period)
            key = rows.start, first, columns.stop - columns.start
            if key not in self._known:
                self._known[key] = face, weigh(self._plane, pixels.part(block))
            known_face, weights = self._known[key]
            eastward = 1 if pixels.x[1] > pixels.x[0] else -1
            yield block, weights.turned(self._plane, (face - known_face) * eastward)

    def _shape(self, count: float, chunk: tuple[int, int]) -> tuple[int, int]:
        """Give the shape of a window of about so many pixels, in whole chunks where they fit."""
        width = min(count if self._in_rows else math.sqrt(count), count / chunk[0], self._pixels.shape[1])
        if chunk[0] * chunk[1] <= 4 * count:
            width = math.ceil(width / chunk[1]) * chunk[1]
            height = max(int(count / width) // chunk[0], 1) * chunk[0]
            return max(height, 1 if self._in_rows else min(int(math.sqrt(count)), 128)), width
        width = max(int(min(math.sqrt(count), self._pixels.shape[1])), 1)
        return max(int(count / width), 1), width


class RasterBinner:
    """Takes windows of any number of rasters with the same bands. Its memory follows the cells."""

    def __init__(self, plan: OverlapPlan) -> None:
        self.plan, self.summaries = plan, OverlapSummaries(plan)
        self.off_globe = 0  # pixels with data
        self.outside_range: Counter[str] = Counter()  # pixels, by band
        self.may_overlap = False  # as orbits do, on purpose
        self.legends: dict[str, Legend] = {}

    def add(self, raster: Raster, walk: Walk, window: Window) -> None:
        steps = [column.labelled() for column in raster.steps.values()]
        blocks = list(walk.blocks(window))
        self.may_overlap |= isinstance(raster.pixels, PixelMesh)
        self.legends.update({band.name: band.classes for band in raster.bands if band.classes})
        for step in range(len(steps[0].codes) if steps else 1):
            values = {name: raster.read(name, step, window) for name in self.plan.agg}
            self.outside_range.update({name: each.outside_range for name, each in values.items()})
            for block, weights in blocks:
                summary = self._summarised(
                    weights, {name: _part(each, block) for name, each in values.items()}
                )
                rows = np.full(len(summary.nested), step)
                self.summaries.add(summary._replace(categories=[each.take(rows) for each in steps]))

    def absorb(self, other: RasterBinner) -> None:
        self.summaries.add(other.summaries.total())
        self.off_globe += other.off_globe
        self.outside_range.update(other.outside_range)
        self.may_overlap |= other.may_overlap
        self.legends.update(other.legends)

    def total(self) -> tuple[OverlapPlan, Summary]:
        return self.plan, self.summaries.total()

    def result(self, warn: Callable[[str], None]) -> CellColumns:
        plan, summary = self.total()
        if self.off_globe:
            cause = "have no corners that enclose an area" if self.may_overlap else "lie wholly off the globe"
            warn(f"{self.off_globe:,} of the pixels with data {cause}, and are left out")
        say_outside_range(self.outside_range, "pixels", warn)
        if not self.may_overlap and summary.sizes.max(initial=0) > 1.001 * plan.grid.area(plan.level) / 1e6:
            warn(
                "the rasters overlap, and what they share counts twice: "
                "make one mosaic of them, such as a VRT"
            )
        result = overlap_result(plan, summary, AREA)
        for name, partial in summary.partials.items():
            if partial.tally and (legend := self.legends.get(name)):
                codes, labels = partial.tally.value.labelled()
                found = map(class_name, labels[distinct(codes)].tolist())
                result.facts.setdefault("classes", {})[name] = {n: legend[n] for n in found if n in legend}
        return result

    def _summarised(self, weights: PixelWeights, bands: Mapping[str, Values]) -> Summary:
        partials = {
            name: pixel_partial(weights, values, self.plan.agg[name]) for name, values in bands.items()
        }
        masks = [values.has_data for values in bands.values() if values.has_data is not None]
        has_data = None if len(masks) < len(bands) else functools.reduce(np.logical_or, masks)
        extent = (
            next(iter(partials.values())).moments["count"]
            if len(bands) == 1
            else pixel_extent(weights, has_data)
        )
        if not weights.run_km2.all():
            counts = weights.lengths if has_data is None else weights.by_run(has_data)
            self.off_globe += int(counts[weights.run_km2 == 0].sum())
        if extent.all():
            return Summary(weights.nested, [], extent, partials)
        keep = extent > 0
        partials = {name: kept_rows(partial, keep) for name, partial in partials.items()}
        return Summary(weights.nested[keep], [], extent[keep], partials)


def _part(values: Values, block: Window) -> Values:
    """Give a block's values in one dimension, and with NaN in the mask."""
    stored = values.stored[block].reshape(-1)
    has_data = None if values.has_data is None else values.has_data[block].reshape(-1)
    if stored.dtype.kind == "f" and np.isnan(stored.min()):
        has_data = stored == stored if has_data is None else has_data & (stored == stored)
    return values._replace(stored=stored, has_data=None if has_data is None or has_data.all() else has_data)
