"""What a map shows of a table: one column's values, in one panel or in one for each category."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from matplotlib.colors import is_color_like

from ..._core.colours.labels import cycle_name, hotspot_part, own_class
from ..._core.engine.grouping import Groups
from ..._core.errors import HealpolyError
from ..._core.statistics.columns import class_name, grouped_by_category
from ..._core.statistics.definitions import Kind
from ..._core.statistics.meanings import Meaning, Record
from ..._core.times.periods import PERIODS, period_text
from ..._io.write.column_text import plain_values
from ..._tables.arrow import is_text, to_numpy
from ..._tables.cell_table import CellTable
from ..._tables.mixed_levels import no_finer, rows_at
from ..._tables.values import is_number, to_column

MOST_PANELS = 24
_MOST_CELLS = 250_000  # about one for every few pixels
_NO_VALUE = "(missing)"


class Panel(NamedTuple):
    title: str
    cells: np.ndarray
    values: np.ndarray  # NaN for none; for classes, their numbers


class Categories(NamedTuple):
    codes: np.ndarray  # for each row
    examples: pa.Array  # a value for each code but the last, which is that of the missing
    texts: list[str]
    colours: Mapping[int, str] = {}  # of the codes that have their own


class Layer(NamedTuple):
    column: str  # "" for cells without values
    panels: list[Panel]
    classes: Categories | None = None
    is_time: bool = False  # in days from 1970
    meaning: Meaning = Meaning()

    @classmethod
    def without_values(cls, cells: np.ndarray) -> Layer:
        codes = np.zeros(len(cells))
        return cls("", [Panel("", cells, codes)], Categories(codes, pa.nulls(0), ["cells"]))

    def values(self) -> np.ndarray:
        values = np.concatenate([panel.values for panel in self.panels])
        return values[np.isfinite(values)]


def drawn_columns(table: CellTable, column: str | None, most_panels: int) -> tuple[str, list[str]]:
    """Give what to draw, and its columns: in a wide table, mag_mean stands for one of each category."""
    meanings = table.described().meanings
    if not (column := _usual_column(table) if column is None else column):
        return "", []
    in_wide = [
        name
        for name, each in meanings.items()
        if each.category and name.lower() == f"{column}_{each.category}".lower()
    ]
    are_numbers = all(is_number(table.array(name).type) for name in in_wide)
    if (
        column.lower() not in map(str.lower, table.table.column_names)
        and 0 < len(in_wide) <= most_panels
        and are_numbers
    ):
        return in_wide[0][: len(column)], in_wide
    return table.name_of(column), [table.name_of(column)]


def for_drawing(table: CellTable, names: list[str], most_panels: int) -> tuple[CellTable, int]:
    """Give the table with few enough cells to see, and their level. They are combined as in a rollup.

    Totals of more categories than there may be panels are added up.
    """
    cells, described, by = table.cells, table.described(ranked=True), table.by
    count = len(grouped_by_category([described.columns[name] for name in by], len(cells))[0].sizes)
    if count > most_panels and not set(names) & set(by):
        if not all(described.meanings[name].definition.empty_is_zero for name in names):
            raise HealpolyError(
                f"{' and '.join(by)} would make {count:,} maps of {names[0]}, and there is "
                f"room for {most_panels}: keep the rows of fewer categories"
            )
        by = []
    level, most_rows = table.level or 0, _MOST_CELLS / max(len(names), 1)
    while (rows := rows_at(described, level, by)) > most_rows and level:
        level -= 1
    if level == (table.level or 0) and rows == len(cells):
        return table, level
    for name in names:
        if name in described.meanings and hotspot_part(name, described.meanings[name]) == "confidence":
            described.meanings[name] = Meaning("mode")  # since it has classes
    return no_finer(table, described, level, [name for name in names if name not in by], by), level


def layer_of(table: CellTable, column: str, names: list[str], meaning: Meaning) -> Layer:
    """Give a panel for each category of a table from ``for_drawing``."""
    cells = table.cells
    if not column:
        return Layer.without_values(cells)
    if names != [column]:
        parts = [Panel(name[len(column) + 1 :], cells, to_numpy(table.array(name))) for name in names]
        return Layer(column, parts, meaning=meaning._replace(category=""))

    layer = layer_of_array(column, cells, table.array(column), meaning, table.record)
    by = [name for name in table.by if name != column]
    if not by or not len(cells):
        return layer
    keys = [categories_of(table.array(name), name, table.record) for name in by]
    groups = Groups([each.codes for each in keys], [len(each.texts) for each in keys])
    group, values = groups.of_each_row(), layer.panels[0].values
    titles = [", ".join(each.texts[code] for each, code in zip(keys, codes)) for codes in zip(*groups.keys)]
    panels = [Panel(title, cells[group == i], values[group == i]) for i, title in enumerate(titles)]
    return layer._replace(panels=panels)


def _usual_column(table: CellTable) -> str:
    meanings = table.described().meanings

    def rank(name: str) -> int:
        meaning = meanings[name]
        if meaning.statistic == "test":
            return 0 if hotspot_part(name, meaning) == "confidence" else 5
        if meaning.kind is Kind.DERIVED:
            return 1
        if meaning.statistic in ("area", "length", "features"):  # these say little of what was binned
            return 5 if meaning.source or meaning.statistic == "features" else 4
        if meaning.statistic:
            return 2 if name == "count" else 3
        return 6 if is_number(table.array(name).type) else 7

    return min(meanings, key=rank, default="")


def layer_of_array(
    column: str, cells: np.ndarray, array: pa.Array, meaning: Meaning, record: Record
) -> Layer:
    kind, layer = array.type, Layer(column, [], meaning=meaning)
    has_classes = pa.types.is_integer(kind) or meaning.source in record.get("classes", {})
    is_class = meaning.kind is Kind.CLASS and (has_classes or len(array.unique()) < 13)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        values = (array.to_numpy(zero_copy_only=False) - np.datetime64("1970")) / np.timedelta64(1, "D")
        layer = layer._replace(is_time=True)
    elif pa.types.is_duration(kind):
        values = array.to_numpy(zero_copy_only=False) / np.timedelta64(1, "h")
        layer = layer._replace(meaning=meaning._replace(unit="hours"))
    elif is_number(kind) and not pa.types.is_boolean(kind) and not is_class:
        values = to_numpy(array)
    else:
        found = categories_of(array, column, record)
        own = [own_class(record, meaning, class_name(each)) for each in found.examples.to_pylist()]
        texts = [each.get("name") or text for each, text in zip([*own, {}], found.texts)]
        colours = {code: each["colour"] for code, each in enumerate(own) if is_color_like(each.get("colour"))}
        values = np.where(found.codes == len(own), np.nan, found.codes)
        layer = layer._replace(classes=found._replace(texts=texts, colours=colours))
    return layer._replace(panels=[Panel("", cells, values)])


def categories_of(array: pa.Array, name: str, record: Record) -> Categories:
    column = to_column(array, name).labelled()
    codes, firsts = column.codes % (len(column.labels) + 1), np.zeros(len(column.labels) + 1, np.int64)
    firsts[codes] = np.arange(len(codes))
    examples = array.take(firsts[:-1]) if len(array) else array
    plain = plain_values(examples, pa.field(name, examples.type), lambda _: None).to_pylist()
    texts = [f"{each:g}" if isinstance(each, float) else str(each) for each in plain]
    texts = [cycle_name(record, name, text) or text for text in texts]
    if name in PERIODS and (is_text(array.type) or pa.types.is_temporal(array.type)):
        with suppress(ValueError):  # a column of that name, but of the user's own
            texts = [period_text(np.datetime64(text[: len("2020-03-31 14:00")]), name) for text in texts]
    elif pa.types.is_timestamp(array.type) and all(text.endswith(" 00:00:00") for text in texts):
        texts = [text.split()[0] for text in texts]
    return Categories(codes, examples, [*texts, _NO_VALUE])
