"""The parameters that give the cells' size, and the grid and level that they come to."""

from __future__ import annotations

import functools
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core import (
    Grid,
    HealpolyError,
    PointSample,
    Size,
    SurfaceGrid,
    Wanted,
    area_for_points,
    area_of_width,
    area_text,
    as_grid,
    checked_level,
    nearest_level,
    parse_length,
    round_area,
    same_cells_text,
    size_near_area,
    squarest_size,
    stretch_of,
    stretch_text,
    width_text,
)
from . import parameters
from .cells import stated_grid
from .run import Run

LEVELS = AUTOMATIC = 30  # the place of a choice in the list is its level, and the automatic one comes last
_SQUARE = "Make the cells square at the data's latitudes"


class Survey(NamedTuple):
    """What a choice of size needs to know of the data."""

    latitudes: np.ndarray
    area_km2: Callable[[], float]  # of the cells that would suit it

    @classmethod
    def of_points(cls, sample: PointSample, grid: SurfaceGrid | None) -> Survey:
        return cls(sample.lat, functools.partial(area_for_points, sample, grid))

    @classmethod
    def of_wanted(cls, wanted: Wanted) -> Survey:
        return cls(wanted.lat, lambda: wanted.area_km2)


def level_names(grid: SurfaceGrid) -> list[str]:
    areas = [grid.area(level) for level in range(grid.max_level + 1)]
    names = [f"{level}: {area_text(area)}, {width_text(area)} across" for level, area in enumerate(areas)]
    return names + [f"{level}: too fine for this grid" for level in range(len(names), LEVELS)]


def declare(
    automatic: str | None = "Automatic: chosen from the data", new_grid: bool = True
) -> list[QgsProcessingParameterDefinition]:
    """``automatic`` names the dialog's default. Scripts that give no size get level 6."""
    names = level_names(Grid()) if new_grid else [str(level) for level in range(LEVELS)]
    title = "Level (sizes on the default grid)" if new_grid else "Level"
    level = QgsProcessingParameterEnum("LEVEL", title, names + ([automatic] if automatic else []), False, 6)
    if automatic:
        level.setGuiDefaultValueOverride(AUTOMATIC)
    real = QgsProcessingParameterNumber.Type.Double
    declared = [
        level,
        QgsProcessingParameterString("WIDTH", "Or a cell width: 10 km, 500 m, 2 mi, 300 ft", optional=True),
        QgsProcessingParameterNumber("AREA", "Or a cell area, in km²", real, optional=True, minValue=0),
    ]
    if new_grid:
        declared.append(QgsProcessingParameterBoolean("SQUARE", _SQUARE, False))
    return [*declared, parameters.grid()]


def asked_area(run: Run) -> float | None:
    """In km². It goes before the level."""
    area, width = run.value("Double", "AREA"), run.text("WIDTH")
    if area > 0 and width:
        raise HealpolyError("a cell width and a cell area are both given: clear one")
    return area_of_width(parse_length(width)) if width else area if area > 0 else None


def announce(run: Run, size: Size) -> Size:
    area = size.grid.area(size.level)
    run.tell(f"Grid {size.grid}, level {size.level}: cells of {area_text(area)}, {width_text(area)} across")
    return size


class SizeChoice:
    """The size of new cells. An area alone fits a grid; with a named grid it takes the nearest level."""

    def __init__(self, run: Run) -> None:
        self._run, self._area, self._level = run, asked_area(run), run.value("Enum", "LEVEL")
        self._square, name = run.value("Boolean", "SQUARE"), run.text("GRID")
        self._automatic = self._area is None and self._level == AUTOMATIC
        if name and self._square:
            raise HealpolyError(f'square cells need a grid of their own: clear "Grid", or untick "{_SQUARE}"')
        self.grid: SurfaceGrid | None = None  # unless it is free to be chosen
        if name:
            self.grid = as_grid(name)
        elif self._area is None and not self._square:
            self.grid = stated_grid(run)
        self.needs_survey: bool = self._automatic or self._square

    def size(self, survey: Callable[[], Survey]) -> Size:
        """``survey`` is called only if the size depends on the data."""
        size = self._from_data(survey()) if self.needs_survey else self._as_given()
        announce(self._run, size)
        if self._automatic:
            self._run.tell(same_cells_text(size, "level {level}, and {grid} as the advanced parameter Grid"))
        return size

    def hint(self, size: Size, latitudes: np.ndarray) -> None:
        if not self.needs_survey and self.grid is None and (stretch := stretch_of(size.grid, latitudes)):
            self._run.tell(stretch_text(stretch, f'tick "{_SQUARE}"'))

    def _as_given(self) -> Size:
        if self._area is None:
            return Size(as_grid(self.grid), checked_level(as_grid(self.grid), self._level))
        return (
            Size(self.grid, nearest_level(self.grid, self._area))
            if self.grid
            else Size(*Grid.fit(self._area))
        )

    def _from_data(self, survey: Survey) -> Size:
        if not self._square:
            return size_near_area(survey.area_km2(), survey.latitudes, self.grid)
        if self._automatic:
            return squarest_size(round_area(survey.area_km2()), survey.latitudes)
        area = self._area or as_grid(stated_grid(self._run)).area(self._level) / 1e6  # as the list shows it
        return squarest_size(area, survey.latitudes)
