"""One run of an algorithm: its parameters' values, its progress, and its cancelling."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils, QgsProperty

from ..coordinates import are_alike, box_of, crs_of, transformer, view_of
from ..core import (
    Grid,
    HealpolyError,
    Transform,
    area_text,
    as_grid,
    cells_in_degrees,
    checked_level,
    forgiving_at_rim,
    nearest_level,
    recorded_grid,
)
from ..fields import plain
from ..records import read_record


class CancelledError(Exception):
    pass


class Run:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self._algorithm, self.parameters, self.context, self.feedback = (
            algorithm,
            parameters,
            context,
            feedback,
        )
        self.source = self.value("Source", "INPUT")
        if self.source is None and plain(parameters.get("INPUT")):
            raise HealpolyError(algorithm.invalidSourceError(parameters, "INPUT"))
        layer = parameters.get("INPUT")
        if isinstance(layer, (QgsProcessingFeatureSourceDefinition, QgsProperty)):
            text, _ = getattr(layer, "source", layer).valueAsString(context.expressionContext())
            self.record = read_record(QgsProcessingUtils.mapLayerFromString(text, context))
        else:
            self.record = read_record(self.value("VectorLayer", "INPUT"))

    def value(self, kind: str, name: str, *more: Any) -> Any:
        """``value("Int", name)`` is QGIS's ``parameterAsInt``."""
        return getattr(self._algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def field_names(self, name: str) -> list[str]:
        return self.value("Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields", name)

    def grid_of_cells(self) -> Any:
        """The grid that the input's cells are on."""
        name = self.value("String", "GRID").strip() or None
        grid = recorded_grid(self.record, name)
        if name is None and "grid" not in self.record:
            self.feedback.pushWarning(f"The input records no grid, so its cells are taken as on {grid}")
        return grid

    def grid_and_level(self, grid: Any = None) -> tuple[Any, int]:
        """An area goes before the level. Alone it fits a grid; with a grid it takes the nearest level."""
        grid, area = grid or self.value("String", "GRID").strip(), self.value("Double", "AREA")
        if area > 0:
            grid, level = (as_grid(grid), nearest_level(as_grid(grid), area)) if grid else Grid.fit(area)
        else:
            grid = as_grid(grid or self.record.get("grid"))
            level = checked_level(grid, self.value("Enum", "LEVEL"))
        self.feedback.pushInfo(f"Grid {grid}, level {level}: cells of {area_text(grid.area(level))}")
        return grid, level

    def between(self, source: Any, target: Any) -> Transform:
        return transformer(source, target, self.context.transformContext(), self.check)

    def to_degrees(self, grid: Any) -> Transform | None:
        """From the input's CRS; None where that is the grid's own."""
        crs = self.source.sourceCrs()
        if are_alike(crs, crs_of(grid)):
            return None
        transform = self.between(crs, crs_of(grid))
        return transform if crs.isGeographic() else forgiving_at_rim(transform)

    def cells_over(self, rectangle: Any, crs: Any, grid: Any, level: int) -> np.ndarray:
        most = self.value("Int", "MAX_CELLS")
        if are_alike(crs, crs_of(grid)):
            return self.call(cells_in_degrees, grid, level, box_of(rectangle), most)
        return self.call(view_of(rectangle, crs, grid, self.between).cells, grid, level, most)

    def check(self) -> None:
        if self.feedback.isCanceled():
            raise CancelledError

    def advance(self, share: float) -> None:
        self.feedback.setProgress(100 * share)
        self.check()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """On another thread, so that a long step or the compiler cannot hold up a cancel."""
        pool = ThreadPoolExecutor(1)
        future = pool.submit(function, *arguments)
        pool.shutdown(wait=False)
        while not wait([future], timeout=0.1).done:
            self.check()
        return future.result()

    def report(self, count: int, outcome: str) -> None:
        if count:
            self.feedback.pushWarning(f"{count:,} feature{'s' * (count != 1)} {outcome}")
