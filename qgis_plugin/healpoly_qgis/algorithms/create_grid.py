from __future__ import annotations

import math

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterExtent, QgsRectangle

from .. import style
from ..coordinates import crs_of
from ..core import CellColumns, HealpolyError, IdealSize, Numbers, SurfaceGrid, View
from ..fields import plain
from ..running import parameters, sizes
from ..running.base import Algorithm
from ..running.extents import Extent, extent_of_input
from ..running.output import Output
from ..running.run import Run

_AUTOMATIC_CELLS = 1000
_OFF_THE_GLOBE = "the extent is off the globe: check its CRS"


class CreateGrid(Algorithm):
    """Makes the cells that reach into an extent, or into the extent of a layer. With neither, all cells.

    The automatic size gives about a thousand cells. The extent may be larger than the world, or run past the
    antimeridian, as from longitude 170 to 190. For the cells of the features themselves, use "Cover
    features".
    """

    identifier, title = "creategrid", "Create grid"
    keywords = "fishnet, lattice, tessellation, mesh"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
            parameters.source("Or the extent of this layer", parameters.GEOMETRIES, optional=True),
            *sizes.declare(f"Automatic: about {_AUTOMATIC_CELLS:,} cells"),
            *parameters.cells_sink("Grid", parameters.limit()),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice = sizes.SizeChoice(run)
        extent = _extent(run, choice.grid)
        view = extent.view(run, choice.grid)
        size = choice.size(lambda grid: _ideal_size(view, grid, choice.request.is_automatic))
        choice.hint(size, view.latitudes())
        cells = extent.cells(run, *size)
        if not len(cells):
            raise HealpolyError(_OFF_THE_GLOBE)
        output.write_cells(CellColumns(size.grid, {"cell": Numbers(cells)}, {}, {"level": size.level}), {})
        output.look = style.OUTLINES


def _extent(run: Run, grid: SurfaceGrid) -> Extent:
    extent: Extent | None = Extent(QgsRectangle(-180, -90, 180, 90), crs_of(grid))
    if plain(run.parameters.get("EXTENT")):
        rectangle = run.value("Extent", "EXTENT")
        extent = None if rectangle.isNull() else Extent(rectangle, run.value("ExtentCrs", "EXTENT"))
    elif "INPUT" in run.sources:
        extent = extent_of_input(run, grid)
    if extent is None or not extent.rectangle.isFinite():
        raise HealpolyError("the extent is empty: give one, or a layer with geometry")
    return extent


def _ideal_size(view: View, grid: SurfaceGrid, sets_area: bool) -> IdealSize:
    """Unless it ``sets_area``, only the latitudes are of use."""
    if math.isnan(share := view.share_of_globe()):
        raise HealpolyError(_OFF_THE_GLOBE)
    if sets_area and not share:
        raise HealpolyError("the extent has no area, so no size follows from it: choose a level")
    latitudes, globe_km2 = view.latitudes(), grid.area(0) * grid.num_cells(0) / 1e6
    return IdealSize(min(share, 1) * globe_km2 / _AUTOMATIC_CELLS, 0 * latitudes, latitudes)
