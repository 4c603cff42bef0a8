from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterExtent, QgsRectangle

from .. import style
from ..coordinates import crs_of
from ..core import HealpolyError, Numbers
from ..fields import cell_field, plain
from . import parameters
from .base import Algorithm
from .output import Output
from .run import Run


class CreateGrid(Algorithm):
    """Makes the cells that reach into an extent, or into the extent of a layer. With neither, all cells.

    The extent may be larger than the world, or run past the antimeridian, as from longitude 170 to 190.
    For the cells of the features themselves, use "Cover features".
    """

    identifier, title = "creategrid", "Create grid"

    def declare(self) -> list[Any]:
        return [
            QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
            parameters.source("Or the extent of this layer", parameters.GEOMETRIES, optional=True),
            *parameters.size(),
            parameters.limit(),
            parameters.sink("Grid"),
        ]

    def work(self, run: Run, output: Output) -> None:
        grid, level = run.grid_and_level()
        if plain(run.parameters.get("EXTENT")):
            rectangle, crs = run.value("Extent", "EXTENT"), run.value("ExtentCrs", "EXTENT")
        elif run.source is not None:
            rectangle, crs = run.source.sourceExtent(), run.source.sourceCrs()
        else:
            rectangle, crs = QgsRectangle(-180, -90, 180, 90), crs_of(grid)
        if rectangle.isNull() or not rectangle.isFinite():
            raise HealpolyError("the extent is empty: give one, or a layer with geometry")
        cells = run.cells_over(rectangle, crs, grid, level)
        if not len(cells):
            raise HealpolyError("the extent is off the globe: check its CRS")
        output.open(grid, [cell_field(output.tokens)], {"level": level})
        output.write_table({"cell": Numbers(cells)}, 0)
        output.style = style.outlines
