"""An input of cells as the library's table, under the names that it had before a format changed them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from qgis.core import QgsField, QgsProcessingParameterDefinition

from ..core import (
    GRID_COLUMN,
    CellColumns,
    HealpolyError,
    Labels,
    Numbers,
    Size,
    category_names,
    join_columns,
    valid_ids,
)
from ..fields import COLLECTIONS, numbers_if_all_are, plain, position_of, to_column
from ..messages import MEASUREMENTS, TOTALS
from . import parameters
from .cells import grid_and_record, stored_names
from .run import Run, without_geometry

_OF_THE_FORMAT = ("fid", "ogc_fid", "gml_id", "lon", "lat", GRID_COLUMN)  # keys, and a CSV's centres
CATEGORY = "Category (by default the recorded one)"
_STATED = {
    "TOTALS": ("sum", TOTALS),
    "MEASUREMENTS": ("mean", MEASUREMENTS),
    "DENSITIES": ("density", "Other fields that are densities, per km²"),
}


def declare(source: str = "INPUT", ending: str = "") -> list[QgsProcessingParameterDefinition]:
    """These say what a layer does not record of itself. ``ending`` tells a second layer's labels apart."""
    titles = {**{name: title for name, (_, title) in _STATED.items()}, "BY": CATEGORY}
    return [
        parameters.field(_prefix(source) + name, title + ending, name != "BY", of=source)
        for name, title in titles.items()
    ]


def _prefix(source: str) -> str:
    return "" if source == "INPUT" else f"{source}_"


class CellTable:
    def __init__(self, run: Run, share: float, parameter: str = "INPUT") -> None:
        """``share`` is the part of the progress that the reading stands for."""
        self._run, self._source = run, run.sources[parameter]
        fields, prefix = self._source.fields, _prefix(parameter)
        if fields.indexOf("cell") < 0:
            raise HealpolyError(
                f'{self._source.name} has no field cell: choose a result of "Bin points" or the like'
            )
        grid, record = grid_and_record(run, self._source, "cell")
        self._stored = stored_names(self._source, record)
        by = self.chosen(f"{prefix}BY") or category_names(list(self._stored), record.get("by"))
        self._fields: dict[str, QgsField] = {
            name: fields.field(field)
            for name, field in self._stored.items()
            if name in by
            or not (name in ("cell", *_OF_THE_FORMAT) or fields.field(field).type() in COLLECTIONS)
        }
        cells, parts = (
            [np.empty(0, np.int64)],
            {name: [to_column([], it)] for name, it in self._fields.items()},
        )
        for batch in run.batches(share, without_geometry(), source=self._source):
            values = dict(zip(self._stored, zip(*(feature.attributes() for feature in batch))))
            cells.append(valid_ids(grid, np.array(list(map(plain, values["cell"])), object)))
            for name, each in parts.items():
                each.append(to_column(values[name], self._fields[name]))
        columns = {name: run.call(join_columns, each) for name, each in parts.items()}
        if not any(field.isNumeric() for field in fields):
            columns = {name: it if name in by else numbers_if_all_are(it) for name, it in columns.items()}
        stated = {name: what for key, (what, _) in _STATED.items() for name in self.chosen(prefix + key)}
        table = CellColumns.of(
            grid, {"cell": Numbers(np.concatenate(cells)), **columns}, {**record, "by": by}, stated
        )
        self.table = table._replace(
            no_amounts=[name for name in columns if isinstance(table.columns[name], Labels)]
        )

    def chosen(self, parameter: str) -> list[str]:
        return [self.name_of(field) for field in self._run.field_names(parameter)]

    def name_of(self, field: str) -> str:
        """A script may know a field by either name."""
        fields = self._source.fields
        if field in self._stored and fields.indexOf(field) < 0:
            return field
        return list(self._stored)[position_of(fields, field)]

    def size(self) -> Size:
        return Size.of_cells(self.table.grid, self.table.cells)

    def to_colour(self, result: CellColumns) -> str | None:
        name = next(iter(self.chosen("COLOR_BY")), None)
        if name and name not in result.columns:
            raise HealpolyError(f"cannot colour by {name!r}: choose one of {', '.join(result.meanings)}")
        return name

    def fields_of(self, names: Iterable[str]) -> dict[str, QgsField]:
        """Give the fields for columns that keep the input's values, but for text that was read as numbers."""
        return {
            name: self._fields[name]
            for name in names
            if name in self.table.no_amounts or (name in self._fields and self._fields[name].isNumeric())
        }
