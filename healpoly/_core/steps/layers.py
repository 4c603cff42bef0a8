"""A layer of cells: where its record is kept, and which grid it is on.

The record may lie in the layer's own file, which is believed, or in a file of QGIS's beside it. That one
stays when another program replaces the layer, so it is checked against the cells.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..index.cells.surface_grid import SurfaceGrid
from ..index.grid import GridLike, as_grid
from ..metadata.binned import warn_if_binned
from ..metadata.placement import Vertices, rows_to_check
from ..metadata.records import (
    Evidence,
    Record,
    described_record,
    grid_of_cells,
    parse_record,
    qgis_record,
    recorded_grid,
    stated_record,
)
from ..report import Report
from ..statistics.meanings import COUNT, DENSITY
from ..statistics.table import original_names


class Layer(Protocol):
    """What a front end reads of a layer, when it is asked."""

    def cells(self) -> np.ndarray:
        """Give the ids or tokens, as objects."""

    def numbers(self, name: str) -> np.ndarray | None:
        """Give a column, by the name that it had before a format changed it, if it holds numbers."""

    def vertices(self, grid: SurfaceGrid, rows: np.ndarray) -> tuple[np.ndarray, ...] | None:
        """Give the longitude, latitude and row of these rows' vertices, or None without geometry."""


class StoredRecord(NamedTuple):
    """A layer's record, as it was found."""

    record: Record
    is_beside: bool = False

    @classmethod
    def in_file(cls, items: Mapping[str, str]) -> StoredRecord | None:
        """Find it among GDAL's metadata of a layer."""
        text = described_record(items)
        return cls(parse_record(text)) if text else None

    @classmethod
    def in_qgis_metadata(cls, documents: Iterable[str], ending: str, is_beside: bool) -> StoredRecord:
        """Find it in the first of QGIS's XML documents that describes a file with this ending."""
        texts = (qgis_record(document, ending) for document in documents)
        return cls(parse_record(next(filter(None, texts), None)), is_beside)

    def stated_grid(self, grid_names: Iterable[object]) -> SurfaceGrid | None:
        """Give the grid that the record and the values of a column cell_grid name, unchecked."""
        record = stated_record(self.record, grid_names)
        return as_grid(record["grid"]) if "grid" in record else None

    def settled(
        self, given: GridLike, grid_names: Iterable[object], layer: Layer, column: str, report: Report
    ) -> tuple[SurfaceGrid, Record]:
        """Decide the grid of the cells in ``column``, as Python does, and give the record that holds."""
        record = self.record
        believed = stated_record({} if self.is_beside else record, grid_names)
        if "grid" in believed:
            if "grid" in record and as_grid(record["grid"]) != as_grid(believed["grid"]):
                record = {}  # of a file that this one has replaced
            return recorded_grid(believed, given), record
        if "grid" in record:
            given = recorded_grid(record, given)
        return grid_of_cells({}, given, _evidence(layer, column), report.doubt, always_says=True), record

    def original_names(self, names: Sequence[str]) -> list[str]:
        """Give the names that the columns had before a format shortened them or changed their case."""
        return original_names(names, self.record)

    def warn_if_binned(self, names: Sequence[str], report: Report) -> None:
        """Warn a run that would only count the features of this layer, if they are binned cells."""
        warn_if_binned(names, self.record, report.doubt)


def _evidence(layer: Layer, column: str) -> Evidence:
    cells = layer.cells()

    def pair(first: str, second: str) -> tuple[np.ndarray, np.ndarray] | None:
        one = layer.numbers(first)
        other = None if one is None else layer.numbers(second)
        return None if one is None or other is None else (one, other)

    def vertices(grid: SurfaceGrid) -> Vertices | None:
        if found := layer.vertices(grid, rows_to_check(len(cells))):
            return Vertices(*found)
        centres = pair("lon", "lat")
        return None if centres is None else Vertices(*centres, np.arange(len(cells)))

    # A density belongs to the column "cell", and says nothing of a column of parents beside it.
    return Evidence(cells, vertices, pair(COUNT, DENSITY) if column == "cell" else None)
