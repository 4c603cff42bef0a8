"""An input that holds cells already: which grid they are on, and what its fields were called."""

from __future__ import annotations

import itertools

import numpy as np
from qgis.core import QgsFeatureRequest

from ..core import (
    COUNT,
    DENSITY,
    GRID_COLUMN,
    Evidence,
    Record,
    Size,
    SurfaceGrid,
    Vertices,
    as_grid,
    grid_of_cells,
    one_level,
    original_names,
    recorded_grid,
    rows_to_check,
    stated_record,
    valid_ids,
)
from ..fields import plain, position_of
from .run import Run, without_geometry
from .source import Source


def stated_grid(run: Run) -> SurfaceGrid | None:
    """Give the input's grid, if it has one. New cells go on it."""
    if "INPUT" not in run.sources:
        return None
    record = stated_record(run.source.provenance.find().record, _grid_names(run, run.source))
    return as_grid(record["grid"]) if "grid" in record else None


def grid_and_record(run: Run, source: Source, field: str) -> tuple[SurfaceGrid, Record]:
    """``field`` holds the cells."""
    given: SurfaceGrid | str | None = run.text("GRID") or None
    record, beside = source.provenance.find()
    believed = stated_record({} if beside else record, _grid_names(run, source))
    if "grid" in believed:
        if beside and "grid" in record and as_grid(record["grid"]) != as_grid(believed["grid"]):
            record = {}  # of a file that this one has replaced
        return recorded_grid(believed, given), record
    if "grid" in record:
        given = recorded_grid(record, given)
    return grid_of_cells({}, given, _evidence(run, source, field), run.warn, always_says=True), record


def size_of(run: Run, source: Source) -> Size:
    grid, record = grid_and_record(run, source, "cell")
    cells = valid_ids(grid, np.array(values_of(run, source, "cell"), object))
    return Size(grid, one_level(grid, cells[cells != 0]) if cells.any() else record.get("level", 0))


def stored_names(source: Source, record: Record) -> dict[str, str]:
    """Give the fields' names by those that they had before a format shortened them or changed their case."""
    return dict(zip(original_names(source.fields.names(), record), source.fields.names()))


def values_of(run: Run, source: Source, name: str) -> list[object]:
    position = position_of(source.fields, name)
    batches = run.batches(0, without_geometry().setSubsetOfAttributes([position]), source=source)
    return [plain(feature.attribute(position)) for batch in batches for feature in batch]


def _grid_names(run: Run, source: Source) -> list[object]:
    return values_of(run, source, GRID_COLUMN) if source.fields.lookupField(GRID_COLUMN) >= 0 else []


def _numbers(run: Run, source: Source, *names: str) -> tuple[np.ndarray, np.ndarray] | None:
    """Give two fields; or None unless both are there and hold numbers."""
    stored = stored_names(source, {})
    if not all(name in stored for name in names):
        return None
    columns = [values_of(run, source, stored[name]) for name in names]
    try:
        first, second = (np.array([None if each == "" else each for each in it], float) for it in columns)
    except (TypeError, ValueError):
        return None
    return first, second


def _evidence(run: Run, source: Source, field: str) -> Evidence:
    cells = np.array(values_of(run, source, field), object)

    def vertices(grid: SurfaceGrid) -> Vertices | None:
        found: list[tuple[float, float, int]] = []
        checked = set(rows_to_check(len(cells)).tolist())
        batches = run.batches(0, QgsFeatureRequest().setNoAttributes(), source=source)
        for row, feature in enumerate(itertools.chain.from_iterable(batches)):
            if row in checked:
                geometry = feature.geometry()
                found.extend((vertex.x(), vertex.y(), row) for vertex in geometry.vertices())
        if not found:
            centres = _numbers(run, source, "lon", "lat")
            return Vertices(*centres, np.arange(len(cells))) if centres else None
        x, y, rows = np.transpose(found)
        to_degrees = run.to_degrees(grid, source)
        lon, lat = to_degrees(x, y) if to_degrees else (x, y)
        return Vertices(lon, lat, rows.astype(np.int64))

    # A density belongs to the field "cell", and says nothing of a field of parents beside it.
    return Evidence(cells, vertices, _numbers(run, source, COUNT, DENSITY) if field == "cell" else None)
