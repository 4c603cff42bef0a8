"""What a map shows of a table: one column's values, in one panel or in one for each category."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .._cells.surface_grid import SurfaceGrid
from .._engine.grouping import Groups, distinct, starts_of_runs
from .._errors import HealpolyError
from .._statistics.cell_rows import Meaning
from .._statistics.periods import PERIODS, period_text
from .._tables.arrow import is_text, to_numpy
from .._tables.cell_table import CellTable
from .._tables.values import is_number, to_column

MOST_PANELS = 24
_MOST_CELLS = 250_000  # about one for every few pixels
_EXTENTS = ("area_km2", "length_km")
_NO_VALUE = "(missing)"


class Panel(NamedTuple):
    title: str
    cells: np.ndarray
    values: np.ndarray  # NaN for none; for classes, their numbers


class Layer(NamedTuple):
    column: str  # "" for cells without values
    panels: list[Panel]
    classes: list[str] | None = None
    is_time: bool = False  # in days from 1970

    def values(self) -> np.ndarray:
        values = np.concatenate([panel.values for panel in self.panels])
        return values[np.isfinite(values)]


def layer_of(table: CellTable, column: str | None, most_panels: int) -> Layer:
    """Totals of more categories than there may be panels are added up."""
    names, column = table.table.column_names, _usual_column(table) if column is None else column
    rows = np.flatnonzero(table.cells)
    cells = table.cells[rows]
    if not column:
        return Layer("", [Panel("", cells, np.zeros(len(cells)))], ["cells"])
    in_wide = [name for name in names if name.removesuffix(Meaning.of(name).category) == column]
    are_numbers = all(is_number(table.array(name).type) for name in in_wide)
    if column not in names and 0 < len(in_wide) <= most_panels and are_numbers:
        parts = [Panel(n[len(column) + 1 :], cells, to_numpy(table.array(n))[rows]) for n in in_wide]
        return Layer(column, parts)

    layer = _of_array(column, cells, table.array(column).take(rows))
    by = [name for name in table.by if name != column]
    if not by or not len(cells):
        return layer
    keys = [_classes(table.array(name).take(rows), name) for name in by]
    groups = Groups([codes for codes, _ in keys], [len(texts) for _, texts in keys])
    if len(groups.sizes) > most_panels:
        if not Meaning.of(column).is_total:
            raise HealpolyError(
                f"{' and '.join(by)} would make {len(groups.sizes):,} maps of {column}, and there is "
                f"room for {most_panels}: keep the rows of fewer categories"
            )
        return layer
    group, values = groups.of_each_row(), layer.panels[0].values
    titles = [", ".join(texts[code] for (_, texts), code in zip(keys, codes)) for codes in zip(*groups.keys)]
    panels = [Panel(title, cells[group == i], values[group == i]) for i, title in enumerate(titles)]
    return layer._replace(panels=panels)


def _usual_column(table: CellTable) -> str:
    names = [name for name in table.table.column_names if name not in ("cell", *table.by)]
    statistics = [name for name in names if Meaning.of(name).statistic and not name.endswith(_EXTENTS)]
    numbers = [name for name in names if is_number(table.array(name).type)]
    preferred = [
        name for name in ("confidence", "count") if name in names and (name == "count" or "gi_z" in names)
    ]
    if (extents := [name for name in _EXTENTS if name in names]) and "gi_z" not in names:
        # How many features reach into a cell says little.
        preferred = [*(name for name in statistics if name != "count"), *extents]
    return next(iter([*preferred, *statistics, *numbers, *names]), "")


def _of_array(column: str, cells: np.ndarray, array: pa.Array) -> Layer:
    kind = array.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        days = (array.to_numpy(zero_copy_only=False) - np.datetime64("1970")) / np.timedelta64(1, "D")
        return Layer(column, [Panel("", cells, days)], is_time=True)
    if pa.types.is_duration(kind):
        hours = array.to_numpy(zero_copy_only=False) / np.timedelta64(1, "h")
        return Layer(f"{column}, in hours", [Panel("", cells, hours)])
    is_class = Meaning.of(column).statistic == "mode" and (
        pa.types.is_integer(kind) or len(array.unique()) < 13
    )
    if is_number(kind) and not pa.types.is_boolean(kind) and not is_class:
        return Layer(column, [Panel("", cells, to_numpy(array))])
    codes, texts = _classes(array, column)
    return Layer(column, [Panel("", cells, np.where(codes == len(texts) - 1, np.nan, codes))], texts[:-1])


def _classes(array: pa.Array, name: str) -> tuple[np.ndarray, list[str]]:
    """Each row's number, and the classes in words. The last is that of the missing."""
    column = to_column(array, name).labelled()
    codes, firsts = column.codes % (len(column.labels) + 1), np.zeros(len(column.labels) + 1, np.int64)
    firsts[codes] = np.arange(len(codes))
    examples = array.take(firsts[:-1]) if len(array) else array
    texts = [f"{each:g}" if isinstance(each, float) else str(each) for each in examples.to_pylist()]
    if name in PERIODS and (is_text(array.type) or pa.types.is_temporal(array.type)):
        with suppress(ValueError):  # a column of that name, but of the user's own
            texts = [period_text(np.datetime64(text[: len("2020-03-31 14:00")]), name) for text in texts]
    return codes, [*texts, _NO_VALUE]


def level_to_draw(grid: SurfaceGrid, layer: Layer, finest: int) -> int:
    def count_at(level: int) -> int:
        return sum(len(distinct(_no_finer(grid, panel.cells, level))) for panel in layer.panels)

    return next((level for level in range(finest, 0, -1) if count_at(level) <= _MOST_CELLS), 0)


def at_level(grid: SurfaceGrid, layer: Layer, level: int, finest: int) -> Layer:
    """With one row for each cell: totals add up, a class is the commonest, and most else is averaged."""
    meaning, panels = Meaning.of(layer.column), []
    for panel in layer.panels:
        cells, group = np.unique(_no_finer(grid, panel.cells, level), return_inverse=True)
        known = np.isfinite(panel.values)
        group, values, result = group[known], panel.values[known], np.full(len(cells), np.nan)
        if layer.classes is not None or layer.column == "confidence":
            (owner, value), counts = np.unique([group, values], axis=1, return_counts=True)
            order = np.lexsort((-counts, owner))
            commonest = order[starts_of_runs(owner[order])]
            result[owner[commonest].astype(np.int64)] = value[commonest]
        elif meaning.statistic in ("min", "max"):
            (np.fmin if meaning.statistic == "min" else np.fmax).at(result, group, values)
        else:
            sizes, totals = np.bincount(group, minlength=len(cells)), np.bincount(group, values, len(cells))
            parts = (
                4 ** (finest - level) if layer.column == "density_km2" else 1 if meaning.is_total else sizes
            )
            np.divide(totals, parts, out=result, where=sizes > 0)
        panels.append(Panel(panel.title, cells, result))
    return layer._replace(panels=panels)


def _no_finer(grid: SurfaceGrid, cells: np.ndarray, level: int) -> np.ndarray:
    return grid.parent(cells, np.minimum(grid.level(cells), level))
