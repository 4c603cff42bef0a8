"""The radius of a neighbourhood."""

from __future__ import annotations

import math

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterString

from ..core import Size, length_text
from .run import Run

_CELL_WIDTHS = 3


def declare() -> QgsProcessingParameterDefinition:
    title = "Radius: 10 km, 500 m, 2 mi, 300 ft (by default about three cell widths)"
    return QgsProcessingParameterString("RADIUS", title, optional=True)


def in_metres(run: Run, size: Size) -> float:
    """A bare number is in metres, as in the library."""
    text = run.text("RADIUS")
    try:
        radius = float(text or f"{_CELL_WIDTHS * math.sqrt(size.grid.area(size.level)):.2g}")
    except ValueError:
        radius = run.length("RADIUS")
    if 0 < radius < math.inf:
        run.report.fact(f"The radius is {length_text(radius)}")
    return radius
