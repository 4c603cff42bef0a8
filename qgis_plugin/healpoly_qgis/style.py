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
from qgis.PyQt.QtGui import QColor

from .core import (
    COUNT,
    DENSITY,
    STATISTICS,
    CellColumns,
    Column,
    Kind,
    Labels,
    area_text,
    as_list,
    stored,
    take_rows,
)
from .fields import label_of

SAVED_NAME = "healpoly"
_CLASSES = 7
_PALETTE = "#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #edc948 #76b7b2 #ff9da7 #9c755f #1b3f6b"
_CLEAR, _NOTHING = "0,0,0,0", {"count": "no points"}
_SPOTS = {
    99: "#b2182b",
    95: "#ef8a62",
    90: "#fddbc7",
    0: "#f0f0f0",
    -90: "#d1e5f0",
    -95: "#67a9cf",
    -99: "#2166ac",
}

Colours = Mapping[object, str]  # by class
Style = Callable[[Mapping[str, str]], QgsFeatureRenderer]  # from the columns' names in the layer


def of_binned(table: CellColumns, column: str | None, colours: Colours | None = None) -> Style:
    """Colour by ``column``; or else by the category, the count, or the first statistic."""
    meanings, by = table.meanings, table.by
    amounts = [name for name, each in meanings.items() if each.kind is Kind.TOTAL and not each.source]
    amount = next(iter([*amounts, *meanings]))
    if column and column not in table.columns:  # shares and wide tables have several fields for one statistic
        named = (name for name, each in meanings.items() if f"{each.source}_{each.statistic}" == column)
        column = next(named, None)
    if by and column in (amount, COUNT, DENSITY):
        column = None  # one category's would be taken for the cell's
    if not by and not column and meanings[amount].over != "rows":
        statistics = (name for name, each in meanings.items() if each.source and each.statistic in STATISTICS)
        column = next(statistics, None)
    counts = stored(table.columns[amount])
    if (
        not by
        and column in (None, amount)
        and meanings[amount].statistic == COUNT
        and counts.dtype.kind == "i"
    ):
        cell_area = table.grid.area(table.facts.get("level", 0))
        return lambda names: graduated_counts(names[amount], counts, cell_area)
    are_classes = column in meanings and meanings[column].kind is Kind.CLASS
    return of_leading(table.columns, table.cells, amount, by, column, are_classes, colours)


def of_leading(
    table: Mapping[str, Column],
    places: np.ndarray,
    amount: str,
    by: Sequence[str],
    column: str | None,
    are_classes: bool,
    colours: Colours | None = None,
) -> Style:
    """The categories of one place lie on each other, so that with the largest ``amount`` is drawn last."""
    amounts, name = stored(table[amount]), column or (by[0] if by else amount)
    order = np.argsort(amounts, kind="stable")[::-1]
    on_top = order[np.unique(places[order], return_index=True)[1]]
    shown = take_rows(table[name], on_top[amounts[on_top] != 0])
    numbers = shown.numbers() if isinstance(shown, Labels) else shown

    def renderer(names: Mapping[str, str]) -> QgsFeatureRenderer:
        held = QgsExpression.quotedColumnRef(names[amount])
        if numbers is not None and name not in by and not are_classes:
            result = graduated(names[name], np.array(as_list(numbers), float), not amounts.all())
        elif amounts.all():
            result = categorized(names[name], shown, colours, bool(by))
        else:
            field, nothing = QgsExpression.quotedColumnRef(names[name]), _NOTHING.get(amount, "no data")
            result = categorized(f"if({held} = 0, '{nothing}', {field})", shown, colours, bool(by))
            result.addCategory(QgsRendererCategory(nothing, _fill(_CLEAR, "#b0b0b0"), nothing))
        return _ordered(result, f"to_real({held})") if by else result

    return renderer


def of_hotspots(has_categories: bool) -> Style:
    def renderer(names: Mapping[str, str]) -> QgsFeatureRenderer:
        classes = [
            QgsRendererCategory(confidence, _fill(colour, colour), _spot_label(confidence))
            for confidence, colour in _SPOTS.items()
        ]
        result = QgsCategorizedSymbolRenderer(names["confidence"], classes)
        score = QgsExpression.quotedColumnRef(names["gi_z"])
        return _ordered(result, f"coalesce(to_real({score}), -1e9)") if has_categories else result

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


def graduated(field: str, values: np.ndarray, has_empty: bool = False) -> QgsGraduatedSymbolRenderer:
    """For any numbers. Cells without one are not drawn."""
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    least, most = float(values.min()), float(values.max())
    bounds = [least, *sorted({top for top in _breaks(values) if least < top < most}), most]
    labels = [f"{_figures(low)} – {_figures(top)}" for low, top in zip(bounds, bounds[1:])]
    slack = 1e-9 * max(abs(least), abs(most))  # formats and saved styles round
    empty = [QgsRendererRange(0, 0, _fill(_CLEAR, "#b0b0b0"), "0")] if has_empty and least > 0 else []
    return _ramped(field, [least - slack, *bounds[1:-1], most + slack], labels, empty)


def categorized(
    field: str, column: Column, given: Colours | None, has_hidden: bool
) -> QgsCategorizedSymbolRenderer:
    """Unless colours are ``given``, the most frequent values get one each, and the rest share grey."""
    frequent = Counter(value for value in as_list(column) if value not in (None, ""))
    colours = {value: colour for value, colour in (given or {}).items() if value in frequent} or {
        value: colour for (value, _), colour in zip(frequent.most_common(), _PALETTE.split())
    }
    categories = [
        QgsRendererCategory(value, _fill(colour, colour), label_of(value))
        for value, colour in colours.items()
    ]
    # Categories that lead nowhere come to light when the layer is filtered.
    if has_hidden or len(frequent) > len(colours) or sum(frequent.values()) < len(stored(column)):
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
        # A kernel's rim and the slivers of overlaps come as near to 0 as they like.
        low = max(positive.min(), np.median(positive) / 10 if values.dtype.kind == "f" else 0)
        return [float(f"{top:.2g}") for top in np.geomspace(low, most, _CLASSES + 1)[:-1]]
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


def _ordered(renderer: QgsFeatureRenderer, expression: str) -> QgsFeatureRenderer:
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(expression)]))
    renderer.setOrderByEnabled(True)
    return renderer


def _spot_label(confidence: int) -> str:
    return (
        f"{'hot' if confidence > 0 else 'cold'} spot, {abs(confidence)}%" if confidence else "not significant"
    )


def _figures(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _fill(colour: str, outline: str) -> QgsFillSymbol:
    # A hairline keeps cells that are smaller than a pixel in sight.
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": outline, "outline_width": "0"})
