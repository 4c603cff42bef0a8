"""Type a token in the locator bar to go to its cell."""

from __future__ import annotations

from qgis.core import QgsFeedback, QgsLocatorContext, QgsLocatorFilter, QgsLocatorResult

from ..core import HealpolyError, as_grid
from .inspector import Inspector


class TokenFilter(QgsLocatorFilter):
    """Takes a token or an id, and after it the name of a grid if that is not the one on the canvas."""

    def __init__(self, inspector: Inspector) -> None:
        super().__init__()
        self._inspector = inspector

    def name(self) -> str:
        return "healpoly"

    def displayName(self) -> str:
        return "healpoly cells"

    def prefix(self) -> str:
        return "cell"

    def flags(self) -> QgsLocatorFilter.Flags:
        return QgsLocatorFilter.Flag.FlagFast  # and so on the main thread

    def clone(self) -> TokenFilter:
        return TokenFilter(self._inspector)

    def fetchResults(self, text: str, context: QgsLocatorContext, feedback: QgsFeedback) -> None:
        token, _, name = text.strip().partition(" ")
        try:
            grid = as_grid(name) if name else self._inspector.overlay.grid
            # Short numbers are ids of the finest cells too, but are hardly meant so.
            cell = 0 if token.isdigit() and len(token) < 12 else grid.from_token(token)
        except HealpolyError:
            return  # most of what is typed is meant for other filters
        if cell:
            result = QgsLocatorResult(self, grid.to_token(cell))
            result.description, result.score = str(grid), 1.0
            self.resultFetched.emit(result)

    def triggerResult(self, result: QgsLocatorResult) -> None:
        grid = as_grid(result.description)
        self._inspector.zoom_to(grid, int(grid.from_token(result.displayString)))
