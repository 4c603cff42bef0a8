"""An input that holds cells already: which grid they are on, and what its fields were called."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest

from ..core import (
    GRID_COLUMN,
    Evidence,
    Record,
    SurfaceGrid,
    Vertices,
    as_grid,
    grid_of_cells,
    recorded_grid,
    rows_to_check,
    stated_record,
)
from ..fields import plain
from .run import Run, without_geometry

NAMES_KEY = "names"  # in a record: what the fields are called that the format renamed


class CellInput(NamedTuple):
    grid: SurfaceGrid
    record: Record


def stated_grid(run: Run) -> SurfaceGrid | None:
    """For new cells, which go on the input's grid if it has one."""
    if "INPUT" not in run.sources:
        return None
    record = stated_record(run.source.provenance.find().record, _grid_names(run))
    return as_grid(record["grid"]) if "grid" in record else None


def cell_input(run: Run, field: str) -> CellInput:
    given: SurfaceGrid | str | None = run.text("GRID") or None
    record, beside = run.source.provenance.find()
    names = _grid_names(run)
    believed = stated_record({} if beside else record, names)
    if "grid" in believed:
        if beside and "grid" in record and as_grid(record["grid"]) != as_grid(believed["grid"]):
            record = {}  # of a file that this one has replaced
        return CellInput(recorded_grid(believed, given), record)
    if "grid" in record:
        given = recorded_grid(record, given)
    grid = grid_of_cells({}, given, _evidence(run, field), run.warn)
    if given is None:
        run.warn(f"The input records no grid, so its cells are taken as on {grid}")
    return CellInput(grid, record)


def original_names(run: Run, record: Record) -> dict[str, str]:
    """The input's fields by the names that they had before a format shortened them or changed their case."""
    renamed = {"density_km": "density_km2", **record.get(NAMES_KEY, {})}
    return {renamed.get(name, name): name for name in run.source.fields.names()}


def _columns(run: Run, names: list[str]) -> list[list[object]]:
    positions = [run.source.fields.lookupField(name) for name in names]
    columns: list[list[object]] = [[] for _ in names]
    for batch in run.batches(0, without_geometry().setSubsetOfAttributes(positions)):
        for column, position in zip(columns, positions):
            column.extend(plain(feature.attribute(position)) for feature in batch)
    return columns


def _grid_names(run: Run) -> list[object]:
    return _columns(run, [GRID_COLUMN])[0] if run.source.fields.lookupField(GRID_COLUMN) >= 0 else []


def _numbers(run: Run, *names: str) -> tuple[np.ndarray, np.ndarray] | None:
    """Two fields; None unless both are there and hold numbers."""
    stored = original_names(run, {})
    if not all(name in stored for name in names):
        return None
    columns = _columns(run, [stored[name] for name in names])
    try:
        first, second = (np.array([None if each == "" else each for each in it], float) for it in columns)
    except (TypeError, ValueError):
        return None
    return first, second


def _evidence(run: Run, field: str) -> Evidence:
    cells = np.array(_columns(run, [field])[0], object)

    def vertices(grid: SurfaceGrid) -> Vertices | None:
        found: list[tuple[float, float, int]] = []
        wanted = set(rows_to_check(len(cells)).tolist())
        features = itertools.chain.from_iterable(run.batches(0, QgsFeatureRequest().setNoAttributes()))
        for row, feature in enumerate(features):
            if row in wanted:
                geometry = feature.geometry()
                found.extend((vertex.x(), vertex.y(), row) for vertex in geometry.vertices())
        if not found:
            centres = _numbers(run, "lon", "lat")
            return Vertices(*centres, np.arange(len(cells))) if centres else None
        x, y, rows = np.transpose(found)
        to_degrees = run.to_degrees(grid)
        lon, lat = to_degrees(x, y) if to_degrees else (x, y)
        return Vertices(lon, lat, rows.astype(np.int64))

    # A density belongs to the field "cell", and says nothing of a field of parents beside it.
    return Evidence(cells, vertices, _numbers(run, "count", "density_km2") if field == "cell" else None)
