"""An input that holds cells already: which grid they are on, and what its fields were called."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest

from ..core import GRID_COLUMN, Record, Size, StoredRecord, SurfaceGrid, valid_ids
from ..fields import plain, position_of
from .run import Run, without_geometry
from .source import Source


def stated_grid(run: Run) -> SurfaceGrid | None:
    """Give the input's grid, if it has one. New cells go on it."""
    if "INPUT" not in run.sources:
        return None
    return run.source.provenance.find().stated_grid(_grid_names(run, run.source))


def grid_and_record(run: Run, source: Source, field: str) -> tuple[SurfaceGrid, Record]:
    """``field`` holds the cells."""
    given, layer = run.text("GRID") or None, _Layer(run, source, field)
    return source.provenance.find().settled(given, _grid_names(run, source), layer, field, run.report)


def size_of(run: Run, source: Source) -> Size:
    grid, record = grid_and_record(run, source, "cell")
    cells = valid_ids(grid, np.array(values_of(run, source, "cell"), object))
    return Size.of_cells(grid, cells[cells != 0]) if cells.any() else Size(grid, record.get("level", 0))


def stored_names(source: Source, record: Record) -> dict[str, str]:
    """Give the fields' names by those that they had before a format shortened them or changed their case."""
    return dict(zip(StoredRecord(record).original_names(source.fields.names()), source.fields.names()))


def values_of(run: Run, source: Source, name: str) -> list[object]:
    position = position_of(source.fields, name)
    batches = run.batches(0, without_geometry().setSubsetOfAttributes([position]), source=source)
    return [plain(feature.attribute(position)) for batch in batches for feature in batch]


def _grid_names(run: Run, source: Source) -> list[object]:
    return values_of(run, source, GRID_COLUMN) if source.fields.lookupField(GRID_COLUMN) >= 0 else []


class _Layer(NamedTuple):
    """Reads what shows the grid of a source whose record does not."""

    run: Run
    source: Source
    field: str  # of the cells

    def cells(self) -> np.ndarray:
        return np.array(values_of(self.run, self.source, self.field), object)

    def numbers(self, name: str) -> np.ndarray | None:
        field = stored_names(self.source, {}).get(name)
        if field is None:
            return None
        values = [None if value == "" else value for value in values_of(self.run, self.source, field)]
        try:
            return np.array(values, float)
        except (TypeError, ValueError):
            return None

    def vertices(self, grid: SurfaceGrid, rows: np.ndarray) -> tuple[np.ndarray, ...] | None:
        found: list[tuple[float, float, int]] = []
        wanted = set(rows.tolist())
        batches = self.run.batches(0, QgsFeatureRequest().setNoAttributes(), source=self.source)
        for row, feature in enumerate(itertools.chain.from_iterable(batches)):
            if row in wanted:
                geometry = feature.geometry()
                found.extend((vertex.x(), vertex.y(), row) for vertex in geometry.vertices())
        if not found:
            return None
        x, y, owners = np.transpose(found)
        to_degrees = self.run.to_degrees(grid, self.source)
        lon, lat = to_degrees(x, y) if to_degrees else (x, y)
        return lon, lat, owners.astype(np.int64)
