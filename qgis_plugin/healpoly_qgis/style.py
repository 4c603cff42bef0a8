"""The looks that results load with."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRamp,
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
    QgsStyle,
)
from qgis.PyQt.QtGui import QColor

from .class_limits import limits_of
from .core import STATISTICS, CellColumns, HealpolyError, Kind, Labels, Meaning, Size, legend_title, own_class
from .fields import label_of
from .local_numbers import localised
from .timeline import Timeline

SAVED_NAME = "healpoly"
_BEFORE_TITLE = " – "
_PALETTE = "#4e79a7 #f28e2b #59a14f #e15759 #b07aa1 #edc948 #76b7b2 #ff9da7 #9c755f #1b3f6b"
_RISING, _DIVERGING = ("#ffe590", "#fc5b2e", "#800026"), ("#2166ac", "#f3f3f3", "#b2182b")
_SPOTS = {99: "#b2182b", 95: "#ef8a62", 90: "#fddbc7", 0: "", -90: "#d1e5f0", -95: "#67a9cf", -99: "#2166ac"}
_OUTLINE, _NO_DATA = "#404040", -1e300

Names = Mapping[str, str]  # what the layer calls each column


class Look(NamedTuple):
    title: str  # it goes into the layer's name, which is the heading of a legend
    renderer: Callable[[Names], QgsFeatureRenderer]
    timeline: Timeline | None = None


OUTLINES = Look("Grid", lambda _: QgsSingleSymbolRenderer(_fill("", _OUTLINE)))


def layer_name(input_name: str, title: str) -> str:
    return _BEFORE_TITLE.join(filter(None, [input_name, title]))


def name_of_input(name: str) -> str:
    return name.partition(_BEFORE_TITLE)[0]


def ramp_named(name: str) -> QgsColorRamp | None:
    if not name:
        return None
    known = {each.lower(): each for each in QgsStyle.defaultStyle().colorRampNames()}
    if name.lower() not in known:
        raise HealpolyError(f"there is no colour ramp {name!r}: choose from {', '.join(known.values())}")
    return QgsStyle.defaultStyle().colorRamp(known[name.lower()])


def look_of(table: CellColumns, column: str | None, ramp: QgsColorRamp | None, of_zones: bool) -> Look:
    """The categories of one place and time lie on each other, so the one that leads is drawn last."""
    timeline, meanings = Timeline.of(table), table.meanings
    categories = [name for name in table.by if not timeline or name != timeline.field]
    totals = [name for name, each in meanings.items() if each.kind is Kind.TOTAL and not each.source]
    amount = next(iter([*totals, *meanings]))
    name = _shown(table, column, amount, categories)
    meaning, outline = meanings.get(name, Meaning(source=name)), _OUTLINE if of_zones else ""
    lead, rows = "gi_z" if meaning.statistic == "test" else amount, np.arange(len(table.cells))
    if categories and table.holds_numbers(lead):
        times = table.columns[timeline.field].labelled().codes if timeline else 0 * rows
        order = np.lexsort([np.nan_to_num(table.floats(lead), nan=-np.inf), times, table.cells])
        rows = order[(np.diff(table.cells[order], append=-1) != 0) | (np.diff(times[order], append=-2) != 0)]

    def renderer(names: Names) -> QgsFeatureRenderer:
        leader = QgsExpression.quotedColumnRef(names[lead])
        if name == "confidence" and meaning.statistic == "test":
            result = _of_spots(names[name])
        elif name in categories or meaning.kind is Kind.CLASS or not table.holds_numbers(name):
            field, values = (
                QgsExpression.quotedColumnRef(names[name]),
                table.as_lists(rows, [name])[0],
            )
            if name in categories:
                lacks, are_empty = f"{leader} = 0", (table.floats(lead)[rows] == 0).tolist()
            else:
                lacks, are_empty = f"{field} IS NULL", [value is None for value in values]
            shown = f"if({lacks}, 'no data', {field})" if any(are_empty) else names[name]
            values = [value for value, is_empty in zip(values, are_empty) if not is_empty]
            classes = functools.partial(own_class, table.facts, meaning)
            result = _categorized(shown, values, classes, bool(categories), outline)
            if any(are_empty):
                result.addCategory(QgsRendererCategory("no data", _fill("", outline or "#b0b0b0"), "no data"))
        else:
            result = _graduated(names[name], table.floats(name), meaning, ramp, outline)
        if table.by:
            result.setOrderBy(
                QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(f"to_real({leader})", True, True)])
            )
            result.setOrderByEnabled(True)
        return result

    is_per_cell = meaning.kind is Kind.TOTAL and "level" in table.facts and not of_zones
    per = f" per {Size(table.grid, table.facts['level']).area_text}" if is_per_cell else ""
    title = f"leading {name}" if name in categories else legend_title(name, meaning, table.facts, per)
    return Look(localised(title), renderer, timeline)


def _shown(table: CellColumns, column: str | None, amount: str, categories: Sequence[str]) -> str:
    """Give ``column``; or else a rate or a difference, the category, the count or the first statistic."""
    meanings = table.meanings
    if column and column not in table.columns:  # shares and wide tables have several fields for one statistic
        column = next(
            (name for name, each in meanings.items() if f"{each.source}_{each.statistic}" == column), None
        )
    column = column or next((name for name in reversed(meanings) if meanings[name].of), None)
    if categories and column in (None, amount, "count", "density_km2"):
        return categories[0]  # one category's amount would be taken for the whole cell's
    if column in meanings or meanings[amount].over == "rows":
        return column if column in meanings else amount
    return next(
        (name for name, each in meanings.items() if each.source and each.statistic in STATISTICS), amount
    )


def _of_spots(field: str) -> QgsCategorizedSymbolRenderer:
    classes = []
    for confidence, colour in _SPOTS.items():
        label = f"{'hot' if confidence > 0 else 'cold'} spot, {abs(confidence)}%"
        classes.append(
            QgsRendererCategory(confidence, _fill(colour), label if confidence else "not significant")
        )
    return QgsCategorizedSymbolRenderer(field, classes)


def _graduated(
    field: str, values: np.ndarray, meaning: Meaning, ramp: QgsColorRamp | None, outline: str
) -> QgsGraduatedSymbolRenderer:
    """Cells without a value are not drawn, but zones keep their outlines."""
    known, classes = values[np.isfinite(values)], []
    if meaning.definition.empty_is_zero and len(known) and known.min() == 0:
        known = known[known > 0]
        classes.append(QgsRendererRange(0, 0, _fill("", outline or "#b0b0b0"), "0"))
    diverges = meaning.statistic == "difference"
    if ramp is None:
        low, middle, high = map(QColor, _DIVERGING if diverges else _RISING)
        ramp = QgsGradientColorRamp(low, high, stops=[QgsGradientStop(0.5, middle)])
    limits = limits_of(known, diverges, meaning.statistic in ("count", "features", "nunique"))
    for place, (low, high, label) in enumerate(limits):
        colour = ramp.color(place / (len(limits) - 1) if len(limits) > 1 else 0.5).name()
        classes.append(QgsRendererRange(low, high, _fill(colour, outline), localised(label)))
    if outline and np.isnan(values).any():
        field = f"coalesce({QgsExpression.quotedColumnRef(field)}, {_NO_DATA})"
        classes.append(QgsRendererRange(2 * _NO_DATA, _NO_DATA / 2, _fill("", outline), "no data"))
    renderer = QgsGraduatedSymbolRenderer(field, classes)
    renderer.setSourceColorRamp(ramp.clone())
    return renderer


def _categorized(
    field: str,
    values: Sequence[object],
    classes: Callable[[str], Mapping[str, str]],
    has_hidden: bool,
    outline: str,
) -> QgsCategorizedSymbolRenderer:
    """Unless the ``classes`` have colours, the most frequent values get one, and the rest share grey."""
    frequent = Counter(value for value in values if value not in (None, ""))
    known = Labels.of_objects(list(frequent)).labels.tolist()
    given = {value: classes(label_of(value)).get("colour") for value in known}
    colours = {value: colour for value, colour in given.items() if colour} or {
        value: colour for (value, _), colour in zip(frequent.most_common(), _PALETTE.split())
    }
    categories = [
        QgsRendererCategory(
            value, _fill(colour, outline), classes(label_of(value)).get("name") or label_of(value)
        )
        for value, colour in colours.items()
    ]
    # Categories that lead nowhere come to light when the layer is filtered.
    if has_hidden or len(frequent) > len(colours) or sum(frequent.values()) < len(values):
        categories.append(QgsRendererCategory("", _fill("#bab0ac", outline), "other"))
    return QgsCategorizedSymbolRenderer(field, categories)


def forget_saved(geopackage: gdal.Dataset, layer: str) -> None:
    """QGIS would ask, on a thread that cannot, whether to replace the style of an earlier run."""
    if "layer_styles" in (geopackage.GetLayer(each).GetName() for each in range(geopackage.GetLayerCount())):
        styles = geopackage.GetLayer("layer_styles")
        ours = [
            row.GetFID() for row in styles if (row["f_table_name"], row["styleName"]) == (layer, SAVED_NAME)
        ]
        for key in ours:
            styles.DeleteFeature(key)


def _fill(colour: str, outline: str = "") -> QgsFillSymbol:
    """Without a colour it is clear. A hairline keeps cells that are smaller than a pixel in sight."""
    colour = colour or "0,0,0,0"
    width = "0.2" if outline == _OUTLINE else "0"
    return QgsFillSymbol.createSimple(
        {"color": colour, "outline_color": outline or colour, "outline_width": width}
    )
