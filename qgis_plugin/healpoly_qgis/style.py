"""The looks that results load with."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Callable

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFeatureRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtGui import QColor

from .core import Column, Labels, area_text, as_list, stored, take_rows

SAVED_NAME = "healpoly"
_CLASSES = 7
_PALETTE = "#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #edc948 #76b7b2 #ff9da7 #9c755f #1b3f6b"
_CLEAR, _NO_POINTS = "0,0,0,0", "no points"

Style = Callable[[Mapping[str, str]], QgsFeatureRenderer]  # from the columns' names in the layer


def of_binned(table: Mapping[str, Column], by: Sequence[str], column: str | None, cell_area: float) -> Style:
    """By ``column``, or else by the category or the count.

    A cell's categories lie on each other, so the one with the most points is drawn last. Its count would be
    taken for the cell's, so it is never what is shown.
    """
    counts = stored(table["count"])
    if by and column in (None, "count", "density_km2"):
        column = by[0]
    order = np.argsort(counts, kind="stable")[::-1]
    on_top = order[np.unique(stored(table["cell"])[order], return_index=True)[1]]
    name = column or "count"
    shown = take_rows(table[name], on_top[counts[on_top] > 0])
    numbers = shown.numbers() if isinstance(shown, Labels) else shown

    def renderer(names: Mapping[str, str]) -> QgsFeatureRenderer:
        count = QgsExpression.quotedColumnRef(names["count"])
        if name == "count":
            result = graduated_counts(names[name], counts, cell_area)
        elif numbers is not None and name not in by and not name.endswith("_mode"):
            result = graduated(names[name], np.array(as_list(numbers), float))
        elif counts.all():
            result = categorized(names[name], shown)
        else:
            field = QgsExpression.quotedColumnRef(names[name])
            result = categorized(f"if({count} = 0, '{_NO_POINTS}', {field})", shown)
            result.addCategory(QgsRendererCategory(_NO_POINTS, _fill(_CLEAR, "#b0b0b0"), _NO_POINTS))
        if by:
            result.setOrderBy(
                QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(f"to_int({count})")])
            )
            result.setOrderByEnabled(True)
        return result

    return renderer


def graduated_counts(field: str, counts: np.ndarray, cell_area: float) -> QgsGraduatedSymbolRenderer:
    """The cells have one area, so their counts are a density."""
    occupied = counts[counts > 0] if counts.any() else np.ones(1)
    least, most = int(occupied.min()), int(occupied.max())
    inner = sorted({int(top) for top in _breaks(occupied) if least <= int(top) < most})
    tops = [*inner[-(_CLASSES - 1) :], most]
    lows = [least - 1, *tops[:-1]]
    labels = [f"{top:,}" if top == low + 1 else f"{low + 1:,} – {top:,}" for low, top in zip(lows, tops)]
    labels[-1] += f" per {area_text(cell_area)}"
    empty = [] if counts.all() else [QgsRendererRange(0, 0, _fill(_CLEAR, "#b0b0b0"), "0")]
    return _ramped(field, [least - 1, *tops], labels, empty)


def graduated(field: str, values: np.ndarray) -> QgsGraduatedSymbolRenderer:
    """For any numbers. Cells without one are not drawn."""
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    least, most = float(values.min()), float(values.max())
    bounds = [least, *sorted({top for top in _breaks(values) if least < top < most}), most]
    labels = [f"{_figures(low)} – {_figures(top)}" for low, top in zip(bounds, bounds[1:])]
    slack = 1e-9 * max(abs(least), abs(most))  # formats and saved styles round
    return _ramped(field, [least - slack, *bounds[1:-1], most + slack], labels, [])


def categorized(field: str, column: Column) -> QgsCategorizedSymbolRenderer:
    """The most frequent values get a colour each, and the rest share grey."""
    colours = _PALETTE.split()
    frequent = Counter(value for value in as_list(column) if value not in (None, ""))
    categories = [
        QgsRendererCategory(value, _fill(colour, colour), _label(value))
        for (value, _), colour in zip(frequent.most_common(), colours)
    ]
    if len(frequent) > len(colours) or sum(frequent.values()) < len(stored(column)):
        categories.append(QgsRendererCategory("", _fill("#bab0ac", "#bab0ac"), "other"))
    return QgsCategorizedSymbolRenderer(field, categories)


def outlines(_: Mapping[str, str]) -> QgsFeatureRenderer:
    return QgsSingleSymbolRenderer(_fill(_CLEAR, "#404040"))


def forget_saved(geopackage: gdal.Dataset, layer: str) -> None:
    """QGIS would ask, on a thread that cannot, whether to replace the style of an earlier run."""
    if "layer_styles" in (geopackage.GetLayer(each).GetName() for each in range(geopackage.GetLayerCount())):
        styles = geopackage.GetLayer("layer_styles")
        ours = [
            row.GetFID() for row in styles if (row["f_table_name"], row["styleName"]) == (layer, SAVED_NAME)
        ]
        for key in ours:
            styles.DeleteFeature(key)


def _breaks(values: np.ndarray) -> list[float]:
    """Rounded, from the least value on. Skewed values get growing classes."""
    least, most = float(values.min()), float(values.max())
    positive = values[values > 0]
    if least >= 0 and len(positive) and most > 8 * np.median(positive):
        return [float(f"{top:.2g}") for top in np.geomspace(positive.min(), most, _CLASSES + 1)[:-1]]
    digits = 1 - int(np.floor(np.log10(most - least))) if most > least else 0
    return np.round(np.linspace(least, most, _CLASSES + 1)[:-1], digits).tolist()


def _ramped(
    field: str, bounds: Sequence[float], labels: Sequence[str], first: Sequence[QgsRendererRange]
) -> QgsGraduatedSymbolRenderer:
    stops = [QgsGradientStop(0.5, QColor("#fc5b2e"))]
    ramp, classes = QgsGradientColorRamp(QColor("#ffe590"), QColor("#800026"), stops=stops), list(first)
    for number, label in enumerate(labels):
        colour = ramp.color(number / max(len(labels) - 1, 1)).name()
        classes.append(QgsRendererRange(bounds[number], bounds[number + 1], _fill(colour, colour), label))
    renderer = QgsGraduatedSymbolRenderer(field, classes)
    renderer.setSourceColorRamp(ramp)
    return renderer


def _figures(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _label(value: object) -> str:
    return (
        value.toString(Qt.DateFormat.ISODate) if isinstance(value, (QDate, QDateTime, QTime)) else str(value)
    )


def _fill(colour: str, outline: str) -> QgsFillSymbol:
    # A hairline keeps cells that are smaller than a pixel in sight.
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": outline, "outline_width": "0"})
