"""The output layer. A file that is not finished is taken away."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProperty,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from .. import style
from ..coordinates import crs_of, from_wkb
from ..core import Column, HealpolyError, Plan, as_list, cells_as_wkb, take_rows
from ..fields import cell_field, result_fields
from ..records import store_record
from .reading import BATCH
from .run import Run

# Other formats, or the programs that read them, round an int64: they get tokens.
_KEEPS_INT64 = re.compile(
    rf"^(memory:|postgres|spatialite:|{QgsProcessing.TEMPORARY_OUTPUT}$|$)|\.(gpkg|fgb|sqlite|parquet)($|['|])",
    re.IGNORECASE,
)


class Output:
    def __init__(self, run: Run) -> None:
        self._run: Any = run
        self._sink: Any = None
        self.destination = ""
        self.record: dict[str, Any] = {}
        self.style: Callable[[], Any] | None = None
        target = run.parameters.get("OUTPUT") or ""
        target = getattr(target, "sink", target)
        if isinstance(target, QgsProperty):
            target, _ = target.valueAsString(run.context.expressionContext())
        self._target = str(target)
        self.tokens = not _KEEPS_INT64.search(self._target)

    def __enter__(self) -> None:
        pass

    def __exit__(self, failure: Any, *_: Any) -> None:
        self._run = self._sink = None  # closes the file
        if failure is None:
            store_record(self.destination, self.record)
            return
        path, self.destination = Path(self.destination), ""
        # A layer that was added to a database shares its file with others.
        if path.is_file() and not self._target.startswith("ogr:"):
            if path.suffix.lower() == ".shp":
                QgsVectorFileWriter.deleteShapeFile(str(path))
            path.unlink(missing_ok=True)

    def open(self, grid: Any, fields: Sequence[Any], record: dict[str, Any], like: Any = None) -> None:
        """The layer holds cells' polygons, or geometries ``like`` a source's."""
        self._grid, self.record = grid, {"grid": str(grid), **record}
        schema = QgsFields()
        for field in fields:
            schema.append(field)
        kind, crs = (
            (like.wkbType(), like.sourceCrs()) if like else (QgsWkbTypes.Type.MultiPolygon, crs_of(grid))
        )
        self._sink, self.destination = self._run.value("Sink", "OUTPUT", schema, kind, crs)
        if self._sink is None:
            raise HealpolyError("the output cannot be created: choose another")
        if self.tokens:
            self._run.feedback.pushInfo("The cells are written as tokens, which no format rounds")

    def values_of(self, cells: np.ndarray) -> list[Any]:
        values = self._grid.to_token(cells) if self.tokens else cells
        return [value or None for value in values.tolist()]

    def write(self, geometries: Iterable[Any], rows: Iterable[Sequence[Any]]) -> None:
        feature, quickly = QgsFeature(), QgsFeatureSink.Flag.FastInsert
        for geometry, row in zip(geometries, rows):
            feature.setGeometry(geometry)
            feature.setAttributes(list(row))
            if not self._sink.addFeature(feature, quickly):
                raise HealpolyError(f"cannot write the output: {self._sink.lastError()}")

    def write_polygons(self, cells: np.ndarray, rows: Iterable[Sequence[Any]]) -> None:
        self.write(map(from_wkb, self._run.call(cells_as_wkb, self._grid, cells, True)), rows)

    def write_table(self, table: Mapping[str, Column], progress_so_far: float) -> None:
        """The first column holds the cells."""
        (cells, _), *others = table.values()
        for start in range(0, len(cells), BATCH):
            rows = slice(start, start + BATCH)
            values = [as_list(take_rows(column, rows)) for column in others]
            self.write_polygons(cells[rows], zip(self.values_of(cells[rows]), *values))
            self._run.advance(progress_so_far + (1 - progress_so_far) * min(rows.stop / len(cells), 1))

    def write_binned(
        self, plan: Plan, table: Mapping[str, Column], kept: Mapping[str, Any], record: dict[str, Any]
    ) -> None:
        """``kept`` has the input field of each column that holds its values."""
        self.open(plan.grid, [cell_field(self.tokens), *result_fields(table, kept)], record)
        self.write_table(table, 0.8)
        counts = table["count"][0]
        self.style = lambda: style.graduated(counts, plan.grid.area(plan.level))
