"""An input of cells as columns, under the names that they had before a format changed them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from qgis.core import QgsField

from ..core import (
    GRID_COLUMN,
    Column,
    HealpolyError,
    Labels,
    Numbers,
    category_names,
    join_columns,
    valid_ids,
)
from ..fields import numbers_if_all_are, plain, position_of, to_column
from .cells import NAMES_KEY, cell_input, original_names
from .run import Run, without_geometry

_OF_THE_FORMAT = ("fid", "ogc_fid", "gml_id", "lon", "lat", GRID_COLUMN)  # keys, and a CSV's centres


class CellTable:
    def __init__(self, run: Run) -> None:
        source = run.source.fields
        if source.indexOf("cell") < 0:
            raise HealpolyError('the input needs the field cell: choose a result of "Bin points" or the like')
        self._run = run
        self.grid, record = cell_input(run, "cell")
        stored = original_names(run, record)
        self._original = {name: first for first, name in stored.items()}
        self.record = {key: value for key, value in record.items() if key != NAMES_KEY}
        self.by = self.chosen("BY") or category_names(list(stored), record.get("by"))
        self.fields: dict[str, QgsField] = {
            name: source.field(field)
            for name, field in stored.items()
            if name not in _OF_THE_FORMAT or name in self.by
        }

    def chosen(self, parameter: str) -> list[str]:
        return [self.name_of(field) for field in self._run.field_names(parameter)]

    def name_of(self, field: str) -> str:
        """A script may know a field by either name."""
        source = self._run.source.fields
        if field in self._original.values() and source.indexOf(field) < 0:
            return field
        return self._original[source.at(position_of(source, field)).name()]

    def read(self, names: Iterable[str], share: float) -> dict[str, Column]:
        """With "cell" first, as ids. ``share`` is the part of the progress that the reading stands for."""
        run, cells = self._run, [np.empty(0, np.int64)]
        stored = {name: field for field, name in self._original.items()}
        fields = {name: run.source.fields.field(stored[name]) for name in names if name != "cell"}
        parts = {name: [to_column([], field)] for name, field in fields.items()}
        for batch in run.batches(share, without_geometry()):
            values = dict(zip(run.source.fields.names(), zip(*(feature.attributes() for feature in batch))))
            cells.append(valid_ids(self.grid, np.array(list(map(plain, values["cell"])), object)))
            for name, each in parts.items():
                each.append(to_column(values[stored[name]], fields[name]))
        table = {name: run.call(join_columns, each) for name, each in parts.items()}
        if not any(field.isNumeric() for field in run.source.fields):
            table = {name: it if name in self.by else numbers_if_all_are(it) for name, it in table.items()}
        return {"cell": Numbers(np.concatenate(cells)), **table}

    def fields_like(self, table: Mapping[str, Column], names: Iterable[str]) -> dict[str, QgsField]:
        """For columns that keep the input's own values, but for text that was read as numbers."""
        return {
            name: self.fields[name]
            for name in names
            if name in self.fields and (self.fields[name].isNumeric() or isinstance(table[name], Labels))
        }
