from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProcessingContext,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterRasterLayer,
)

from ..coordinates import are_alike, crs_of
from ..core import STATISTICS, HealpolyError, PixelGrid, RasterBinning, SurfaceGrid
from ..fields import DATE_AND_TIME, plain
from ..running import parameters, sizes, statistics
from ..running.base import Algorithm
from ..running.output import Output
from ..running.rasters import GdalRaster
from ..running.run import Run, Values
from ..timeline import Timeline

_ASSIGN_ONE = "assign one in the layer's properties, or under \"The raster's CRS\" in the advanced parameters"
_METRES_APART = 1000
_ITS_CRS = "The raster's CRS (by default the layer's)"


class BinRaster(Algorithm):
    """Puts a raster into cells of exactly one area, by each pixel's true overlap with each cell.

    Take sum for counts such as people: the total is kept. Take mean for measurements such as heights, and
    mode or shares for classes. Shares gives a field for each class. The map shows the first statistic.

    area_km2 is the part of a cell that has data. No data, also that of the layer's Transparency tab, is
    never taken as 0. Scale and offset are applied. On Automatic, a cell holds about four pixels.

    A NetCDF's time steps play in the Temporal Controller. Curvilinear and unstructured grids and swaths need
    the command line.
    """

    identifier, title = "binraster", "Bin raster"
    keywords = "aggregate, resample, zonal, statistics, pixels, population, land cover, binning"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        wide = QgsProcessingParameterBoolean(
            "WIDE", "A field for each time step, in place of a feature", True
        )
        wide.setGuiDefaultValueOverride(False)
        return [
            QgsProcessingParameterRasterLayer("INPUT", "Raster"),
            QgsProcessingParameterBand("BANDS", "Bands (by default all)", None, "INPUT", True, True),
            QgsProcessingParameterEnum(
                "STATISTICS",
                "Statistics: sum for counts, mean for measurements, mode for classes",
                list(RasterBinning.STATISTICS),
                allowMultiple=True,
            ),
            *sizes.declare(),
            *parameters.advanced(wide, QgsProcessingParameterCrs("INPUT_CRS", _ITS_CRS, optional=True)),
            *parameters.cells_sink("Binned raster", parameters.ramp(), parameters.limit()),
        ]

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        if plain(parameters.get("STATISTICS")) in (None, "", []):
            return False, f"a raster has no default statistic: take {RasterBinning.WHICH_STATISTIC}"
        return super().checkParameterValues(parameters, context)

    def work(self, run: Run, output: Output) -> None:
        raster, choice = GdalRaster(run.rasters["INPUT"], run.check), sizes.SizeChoice(run)
        bands = _bands(run, raster)
        dates = {
            band: each for band in bands for each in raster.dimensions(band).values() if isinstance(each, str)
        }
        if dates and not run.value("Boolean", "WIDE"):
            bands, dates = [raster.take_as_steps(bands)], {}
        agg = dict.fromkeys(bands, statistics.shared(run, RasterBinning.STATISTICS))
        binning = RasterBinning(raster, choice.grid, agg, run.report)
        raster.pixels = binning.place(_with_transforms(run, raster, choice.grid), raster.stated_centres)

        ideal = binning.ideal_size()
        size = choice.size(lambda _: ideal)
        choice.hint(size, ideal.lat)
        windows = binning.start(size, run.most_cells)
        for done, window in enumerate(windows, 1):
            run.call(binning.add, window)
            run.advance(0.8 * done / len(windows))

        table = run.call(binning.result)
        for name, meaning in table.meanings.items():
            if date := dates.get(meaning.source, "").removesuffix("T00:00:00"):
                output.aliases[name] = f"{name} ({date})"
        shown = next((name for name, each in table.meanings.items() if each.statistic in STATISTICS), None)
        timeline = Timeline.of(table)
        output.write_binned(
            table, {timeline.field: QgsField(timeline.field, DATE_AND_TIME)} if timeline else {}, shown
        )


def _bands(run: Run, raster: GdalRaster) -> list[str]:
    names = {number: name for name, number in raster.numbers.items()}
    chosen = run.value("Ints", "BANDS") or list(names)
    if unknown := [number for number in chosen if number not in names]:
        raise HealpolyError(
            f"the raster has no values in band {unknown[0]}: choose among {', '.join(map(str, names))}"
        )
    return [names[number] for number in chosen]


def _with_transforms(run: Run, raster: GdalRaster, grid: SurfaceGrid) -> PixelGrid:
    """Give the pixels with the ways to and from the grid's degrees."""
    crs = given if (given := run.value("Crs", "INPUT_CRS")).isValid() else raster.stated_crs()
    if not crs.isValid():
        raise HealpolyError(f"the raster has no CRS: {_ASSIGN_ONE}, such as EPSG:4326 for degrees")
    pixels, degrees = raster.pixels, crs_of(grid)
    if not given.isValid() and _places_differ(run, pixels, crs, second := raster.second_crs()):
        raise HealpolyError(
            f"the file states two CRSs that contradict each other, {crs.toProj()} and {second.toProj()}: "
            f"find out which is right, and {_ASSIGN_ONE}"
        )
    if not are_alike(crs, degrees):
        pixels = pixels._replace(to_degrees=run.between(crs, degrees), from_degrees=run.between(degrees, crs))
    return pixels


def _places_differ(
    run: Run, pixels: PixelGrid, first: QgsCoordinateReferenceSystem, second: QgsCoordinateReferenceSystem
) -> bool:
    """Tell whether the places differ by more than another ellipsoid would explain.

    In degrees, whole turns would mislead.
    """
    if are_alike(first, second) or first.isGeographic():
        return False
    x, y = pixels.on_map(*(np.linspace(sides[0], sides[-1], 7)[1:-1] for sides in (pixels.x, pixels.y)))
    moved_x, moved_y = run.between(first, second)(x, y)
    with np.errstate(invalid="ignore"):
        return bool((np.hypot(moved_x - x, moved_y - y) > _METRES_APART).any())
