"""The parameters that give the cells' size, and the grid and level that they come to."""

from __future__ import annotations

from typing import Callable

import numpy as np
from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core import Grid, HealpolyError, IdealSize, Size, SizeRequest, SurfaceGrid, as_grid
from ..local_numbers import localised
from . import parameters
from .cells import size_of, stated_grid
from .run import Run

LEVELS = AUTOMATIC = 30  # the place of a choice in the list is its level, and the automatic one comes last
NO_ROLLUP = "with nothing to roll up to"
_SQUARE = "Make the cells square at the data's latitudes"


def level_names(grid: SurfaceGrid) -> list[str]:
    sizes = [Size(grid, level) for level in range(grid.max_level + 1)]
    names = [f"{size.level}: {size.area_text}, {size.width_text} across" for size in sizes]
    return [*map(localised, names)] + [
        f"{level}: too fine for this grid" for level in range(len(names), LEVELS)
    ]


def declare(
    automatic: str | None = "Automatic: chosen from the data", new_grid: bool = True, in_scripts: int = 6
) -> list[QgsProcessingParameterDefinition]:
    """``automatic`` names the dialog's default. Scripts that give no size get the level ``in_scripts``."""
    names = level_names(Grid()) if new_grid else [str(level) for level in range(LEVELS)]
    title = "Level (sizes on the default grid)" if new_grid else "Level"
    level = QgsProcessingParameterEnum(
        "LEVEL", title, names + ([automatic] if automatic else []), False, in_scripts
    )
    if automatic:
        level.setGuiDefaultValueOverride(AUTOMATIC)
    real = QgsProcessingParameterNumber.Type.Double
    rare = [QgsProcessingParameterNumber("AREA", "Or a cell area, in km²", real, optional=True, minValue=0)]
    if new_grid:
        rare += [QgsProcessingParameterBoolean("SQUARE", _SQUARE, False), parameters.grid()]
    width = QgsProcessingParameterString(
        "WIDTH", "Or a cell width: 10 km, 500 m, 2 mi, 300 ft", optional=True
    )
    like = parameters.source("Same cells as layer", parameters.TABLES, optional=True, name="LIKE")
    return [level, width, *([like] if new_grid else []), *parameters.advanced(*rare)]


def requested(run: Run) -> SizeRequest:
    """The list of levels always has a choice, so any other size goes before it."""
    area, width, level = run.value("Double", "AREA"), run.text("WIDTH"), run.value("Enum", "LEVEL")
    if area > 0 and width:
        raise HealpolyError("a cell width and a cell area are both given: clear one")
    like = size_of(run, run.sources["LIKE"]) if "LIKE" in run.sources else None
    if width:
        return SizeRequest.of_width(run.length("WIDTH"))._replace(like=like)
    if area > 0:
        return SizeRequest(area_km2=area, like=like)
    return SizeRequest(None if level == AUTOMATIC or like else level, like=like)


def announce(run: Run, size: Size) -> Size:
    run.report.size(size, with_width=True)
    return size


class SizeChoice:
    """The size of new cells."""

    def __init__(self, run: Run) -> None:
        name, square = run.text("GRID") or None, run.value("Boolean", "SQUARE")
        if name and square:
            raise HealpolyError(f'square cells need a grid of their own: clear "Grid", or untick "{_SQUARE}"')
        self._run, self.request = run, requested(run)._replace(grid=name, square=square)
        self._recorded = None if name or self.request.area_km2 else stated_grid(run)
        self._fixed = (
            self.request.like.grid if self.request.like else name or (None if square else self._recorded)
        )
        self.grid = as_grid(self._fixed)  # whose degrees the input is read in

    def size(self, sampling: Callable[[SurfaceGrid], IdealSize]) -> Size:
        """``sampling`` is called only if the size depends on the data."""
        size = announce(self._run, self.request.resolved(sampling, self._recorded))
        if self.request.is_automatic:
            self._run.report.automatic_size(size)
        if not size.level and self.request.level is None:
            self._run.report.doubt(
                f"These cells are of level 0, {NO_ROLLUP}. For that, choose a size from the list of levels"
            )
        return size

    def hint(self, size: Size, latitudes: np.ndarray) -> None:
        if not (self.request.needs_sample or self._fixed):
            self._run.report.stretch(size.grid, latitudes, f'tick "{_SQUARE}", in the advanced parameters')
