"""What a page offers to choose: the columns, each with one scale for all zooms, and the categories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.colors import LogNorm, to_hex

from ..._core.colours.labels import label_of
from ..._core.statistics.definitions import Kind
from ..._core.statistics.meanings import Meaning
from ..._core.times.periods import every_of, name_in_cycle
from ..._io.write.tiles.encoding import tile_values
from ..._tables.cell_table import CellTable
from ..._tables.values import is_time
from ..pictures.layers import Categories, Layer, Panel, categories_of, layer_of_array
from ..pictures.scales import NO_VALUE, OTHER, Classes, Ramp, scale_for

Settings = dict[str, Any]  # JSON, for page.js

_KEY_LETTERS = 34  # so many fit along the legend
_QUANTILES = np.linspace(0, 1, 501)


def columns_by_measure(meanings: Mapping[str, Meaning], wide: str) -> dict[str, list[str]]:
    """In a wide table, the columns that differ only in their category, ``wide``, are one measure."""
    measures: dict[str, list[str]] = {}
    for name, meaning in meanings.items():
        stem = name.removesuffix(f"_{meaning.category}") if meaning.category else name
        measures.setdefault(f"{stem} by {wide}" if meaning.category else stem, []).append(name)
    return measures


def measure_of(
    name: str, columns: Sequence[str], tables: Sequence[CellTable], at_own_level: bool
) -> Settings:
    """``tables`` has the table itself, and then the rollups that the scale should cover too."""
    meanings, record = tables[0].described().meanings, tables[0].record
    meaning = meanings.get(columns[0], Meaning())._replace(category="")
    # Totals grow with their cells, so they are coloured by their density. So is a difference of totals.
    parts = [meanings.get(each, Meaning()) for each in meaning.of if meaning.statistic == "difference"]
    per_km2 = not at_own_level and all(each.kind is Kind.TOTAL for each in parts or [meaning])

    def values_in(table: CellTable) -> Layer:
        kind = table.array(columns[0]).type
        values = pa.concat_arrays([table.array(each).cast(kind) for each in columns])
        values = _as_in_tiles(values) if pa.types.is_nested(kind) else values
        return layer_of_array(name, table.cells, values, meaning, record)

    layer = values_in(tables[0]) if meanings else Layer.without_values(tables[0].cells)
    meaning, has_gaps = layer.meaning, bool(np.isnan(layer.panels[0].values).any())
    if layer.classes is None and not at_own_level:
        samples = []  # each zoom counts alike
        for table in tables:
            km2 = np.tile(table.described().cell_km2(), len(columns)) if per_km2 else 1
            values = values_in(table).panels[0].values / km2
            values = np.sort(values[np.isfinite(values)])
            samples += [values[np.rint(_QUANTILES * (len(values) - 1)).astype(int)]] if len(values) else []
        layer = layer._replace(panels=[Panel("", np.empty(0), np.concatenate([[], *samples]))])
    scale = scale_for(layer, label_of(layer.column, meaning, record, " per km²" if per_km2 else ""))
    colours = _of_ramp(scale) if isinstance(scale, Ramp) else _of_classes(scale, layer.classes)
    thins_out = meaning.definition.empty_is_zero and not at_own_level  # as the cells grow
    if isinstance(scale, Ramp) and (scale.extend == "min" or (thins_out and colours["range"][0] > 0)):
        colours["key"].append({"text": f"Under {scale.norm.vmin:.2g}", "colour": colours["colourBelow"]})
    colours["key"] += [{"text": "No value", "colour": NO_VALUE}] * has_gaps
    return {
        "text": name,
        "label": scale.label,
        "unit": meaning.unit,
        "columns": [{"name": each, "category": meanings.get(each, meaning).category} for each in columns],
        "atOwnLevel": at_own_level,
        "perKm2": per_km2,
        "isTime": layer.is_time,
        **colours,
    }


def _of_ramp(ramp: Ramp) -> Settings:
    return {
        "range": [ramp.norm.vmin, ramp.norm.vmax],
        "isLogarithmic": isinstance(ramp.norm, LogNorm),
        "colours": [to_hex(each) for each in ramp.palette(np.linspace(0, 1, 17))],
        "colourBelow": to_hex(tuple(ramp.palette.get_under())),
        "ticks": [
            {"text": ramp.text(tick), "place": float(ramp.norm(tick))} for tick in ramp.ticks(_KEY_LETTERS)
        ],
        "key": [],
    }


def _of_classes(scale: Classes, classes: Categories | None) -> Settings:
    """Without ``classes``, the scale knows the values themselves."""
    values = _as_in_tiles(classes.examples).to_pylist() if classes else None
    known = [
        {"value": values[int(number)] if values else number, "text": text, "colour": to_hex(colour)}
        for number, (text, colour) in scale.known.items()
    ]
    return {"classes": known, "key": known + [{"text": "Others", "colour": OTHER}] * scale.has_others}


def _as_in_tiles(array: pa.Array) -> pa.Array:
    return tile_values(array, pa.field("", array.type), lambda _: None)


def category_choices(table: CellTable, summed: Sequence[str]) -> list[Settings]:
    """The categories of ``summed`` can also be seen all together."""
    choices = []
    for name in table.by:
        found = categories_of(table.array(name), name, table.record)
        values = [*_as_in_tiles(found.examples).to_pylist(), None]  # the last stands for the missing
        present = np.flatnonzero(np.bincount(found.codes)).tolist()
        options = [{"text": "(all)", "isAll": True}] * (name in summed)
        options += [{"text": found.texts[each], "value": values[each]} for each in present]
        choices.append({"name": name, "options": options, "isPeriod": is_period(table, name)})
    if wide := dict.fromkeys(each.category for each in table.described().meanings.values() if each.category):
        every = table.record.get("every")
        options = [{"text": name_in_cycle(every, each) or each, "value": each} for each in wide]
        choice = {"name": every or "category", "options": options, "isPeriod": bool(every), "isWide": True}
        choices.append(choice)
    return [choice for choice in choices if choice["options"]]


def is_period(table: CellTable, name: str) -> bool:
    """A CSV keeps periods as text, and a column of years may be the user's own."""
    return is_time(table.array(name).type) or bool(every_of(name.lower())) or name.lower() in ("time", "date")
