"""The looks that results load with."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtGui import QColor

from .core import area_text

_CLASSES = 7


def graduated(counts: np.ndarray, cell_area: float) -> Any:
    """The cells have one area, so their counts are a density. Skewed counts get growing classes."""
    occupied = counts[counts > 0]
    least, most = (int(occupied.min()), int(occupied.max())) if len(occupied) else (1, 1)
    spacing: Any = np.geomspace if len(occupied) and most > 8 * np.median(occupied) else np.linspace
    rounded = {int(float(f"{top:.2g}")) for top in spacing(least, most, _CLASSES + 1)[:-1]}
    tops = [*sorted(top for top in rounded if least <= top < most)[-(_CLASSES - 1) :], most]
    ramp = QgsGradientColorRamp(
        QColor("#ffe590"), QColor("#800026"), stops=[QgsGradientStop(0.5, QColor("#fc5b2e"))]
    )
    classes = [QgsRendererRange(0, 0, _fill("0,0,0,0", "#b0b0b0"), "0")] if not counts.all() else []
    for number, (low, top) in enumerate(zip([least - 1, *tops], tops)):
        colour = ramp.color(number / max(len(tops) - 1, 1)).name()
        label = f"{top:,}" if top == low + 1 else f"{low + 1:,} – {top:,}"
        label += f" per {area_text(cell_area)}" * (top == most)
        classes.append(QgsRendererRange(low, top, _fill(colour, colour), label))
    renderer = QgsGraduatedSymbolRenderer("count", classes)
    renderer.setSourceColorRamp(ramp)
    return renderer


def outlines() -> Any:
    return QgsSingleSymbolRenderer(_fill("0,0,0,0", "#404040"))


def _fill(colour: str, outline: str) -> Any:
    # A hairline keeps cells that are smaller than a pixel in sight.
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": outline, "outline_width": "0"})
