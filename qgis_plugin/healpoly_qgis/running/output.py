"""The output layer: its fields and features, its record and its style."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import TracebackType

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .. import style
from ..coordinates import are_alike, crs_of, from_wkb
from ..core import (
    GRID_COLUMN,
    KEY,
    NAMES_KEY,
    CellColumns,
    Grid,
    HealpolyError,
    Kind,
    Record,
    SurfaceGrid,
    cells_as_wkb,
)
from ..fields import TEXT, cell_field, fields_for, renamed
from ..gdal_calls import or_none
from ..records import Place, store_beside
from .destination import Destination
from .projection import Projection
from .run import BATCH, Run
from .source import Source
from .written import Written

_OWN_FIELDS = ("cell", "count", "density_km2", GRID_COLUMN)


class Output:
    """Open it, write, and finish it. Leaving the ``with`` before that leaves no file changed."""

    def __init__(self, run: Run) -> None:
        self._run, self._destination = run, Destination(run)
        self._sink: QgsFeatureSink = None
        self._projection: Projection | None = None
        self._ramp = style.ramp_named(run.text("RAMP"))
        self.look: style.Look | None = None
        self.aliases: dict[str, str] = {}
        # A result of a result is named after the first input, too.
        named = run.rasters.get("INPUT") or run.sources.get("ZONES") or run.sources.get("INPUT")
        self._input_name = style.name_of_input(named.name) if named else ""
        self.tokens = not self._destination.keeps_int64

    def __enter__(self) -> Output:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._sink = None  # closes the file
        self._destination.staging.__exit__(kind, error, trace)

    def open(
        self,
        grid: SurfaceGrid,
        fields: Sequence[QgsField],
        record: Record,
        like: Source | None = None,
        new_keys: bool = False,
    ) -> None:
        """The layer holds cells' polygons, or geometries ``like`` a source's.

        With ``new_keys`` the format numbers the features anew, even if a field is named as its key.
        """
        self._grid, self._record, fields = grid, {**record, "grid": str(grid)}, list(fields)
        self._ending: list[object] = []
        # Metadata is lost by most of what makes a new layer, and cells without it count as the default's.
        if grid != Grid() and GRID_COLUMN not in (field.name() for field in fields):
            fields.append(QgsField(GRID_COLUMN, TEXT, len=80))
            self._ending = [str(grid)]
        kind, crs = (like.wkb_type, like.crs) if like else (QgsWkbTypes.Type.MultiPolygon, crs_of(grid))
        if not like and not are_alike(chosen := self._run.value("Crs", "CRS"), crs):
            crs, self._projection = chosen, Projection(self._run, grid, chosen)
        self._sink = self._destination.create(self._schema(fields), kind, crs, new_keys)
        if self.tokens:
            self._run.report.fact("The cells are written as tokens, which no format rounds")

    def open_without_cells(self, fields: Sequence[QgsField], like: Source) -> None:
        """Such a layer records no grid."""
        self._record, self._ending = {}, []
        self._sink = self._destination.create(self._schema(fields), like.wkb_type, like.crs, False)

    def _schema(self, fields: Sequence[QgsField]) -> QgsFields:
        self._names = [field.name() for field in fields]
        if not self._destination.in_memory:
            reserved = self._destination.own_columns
            # An input's key goes on as the key, but a category of that name does not.
            fields = renamed(fields, reserved if self._record.get("by") else reserved[1:], _OWN_FIELDS)
        schema = QgsFields()
        for field in fields:
            schema.append(field)
        self._written_names = schema.names()
        return schema

    def values_of(self, cells: np.ndarray) -> list[int | str | None]:
        values = self._grid.to_token(cells) if self.tokens else cells
        return [value or None for value in values.tolist()]

    def write(self, geometries: Iterable[QgsGeometry], rows: Iterable[Sequence[object]]) -> None:
        feature, quickly = QgsFeature(), QgsFeatureSink.Flag.FastInsert
        for geometry, row in zip(geometries, rows):
            feature.setGeometry(geometry)
            feature.setAttributes([*row, *self._ending])
            if not self._sink.addFeature(feature, quickly):
                raise HealpolyError(f"cannot write the output: {self._sink.lastError()}")

    def write_polygons(self, cells: np.ndarray, rows: Iterable[Sequence[object]]) -> None:
        polygons = map(from_wkb, self._run.call(cells_as_wkb, self._grid, cells, True))
        self.write(map(self._projection, polygons) if self._projection else polygons, rows)

    def write_cells(self, table: CellColumns, kept: Mapping[str, QgsField]) -> None:
        """``kept`` has the input's field for each column that holds its values."""
        values = {name: column for name, column in table.columns.items() if name != "cell"}
        self.open(
            table.grid,
            [cell_field(self.tokens), *fields_for(values, kept)],
            table.record if values else table.facts,
        )
        for start in range(0, len(table.cells), BATCH):
            rows = slice(start, start + BATCH)
            cells, lists = table.cells[rows], table.as_lists(rows, values)
            self.write_polygons(cells, zip(self.values_of(cells), *lists))
            self._run.advance(0.8 + 0.2 * min(rows.stop / len(table.cells), 1))

    def write_binned(self, table: CellColumns, kept: Mapping[str, QgsField], colour_by: str | None) -> None:
        drawn = {
            *table.by,
            *(each.source for each in table.meanings.values() if each.kind is Kind.CLASS or each.label),
        }
        for name, legend in self._run.source.classes.items() if "INPUT" in self._run.sources else ():
            if name in drawn:
                table = table._replace(
                    facts={**table.facts, "classes": {**table.facts.get("classes", {}), name: legend}}
                )
        self.colour(table, colour_by)
        self.write_cells(table, kept)

    def colour(self, table: CellColumns, column: str | None, of_zones: bool = False) -> None:
        self.look = style.look_of(table, column, self._ramp, of_zones)
        if len(table.by) > bool(self.look.timeline):
            self._run.report.fact(
                "There is a feature for each category. The map shows the one that leads in each place"
            )
        if self.look.timeline:
            self._run.report.fact(
                "There is a feature for each time. Play them in View → Panels → Temporal Controller"
            )

    def finish(self) -> Written:
        if not self._sink.flushBuffer():
            raise HealpolyError(f"cannot write the output: {self._sink.lastError()}")
        self._sink = None
        uri = self._destination.finish()
        place = Place.of("ogr", uri)
        if place.path is None or self._destination.appends:
            return self._described(uri, self._written_names)
        file, layer = place.opened(update=place.ending == ".gpkg")
        # Some formats put fields of their own first, and a few keep none.
        names = [field.GetName() for field in layer.schema][-len(self._names) :] if layer else []
        is_renamed = len(names) == len(self._names) and ("by" in self._record or not self._record)
        written = self._described(uri, names if is_renamed else self._written_names)
        if layer and place.ending == ".gpkg":
            if written.record:
                layer.SetMetadataItem(KEY, json.dumps(written.record))
            name = layer.GetName()
            style.forget_saved(file, name)
            del layer, file
            or_none(_save_inside, written, place.path, name)  # 3.44 makes noise, and succeeds
        elif written.record and not store_beside(place.path, written.record):
            message = f"{place.path.with_suffix('.qmd').name} holds other metadata, and is left as it is"
            if "by" in written.record:
                message += (
                    ". Roll up will not know this layer's category or whether its means combine: "
                    "for that, choose another file name or a GeoPackage"
                )
            self._run.report.doubt(message)
        return written

    def _described(self, uri: str, stored_names: Sequence[str]) -> Written:
        names, record = dict(zip(self._names, stored_names)), dict(self._record)
        if changed := {new: old for old, new in names.items() if new != old}:
            self._run.report.fact(
                f"In this format {', '.join(f'{old} is {new}' for new, old in changed.items())}"
            )
            if "by" in record:
                statistics = {new: old for new, old in changed.items() if old not in record["by"]}
                record[NAMES_KEY] = {**record.get(NAMES_KEY, {}), **statistics}
                record["by"] = [names.get(name, name) for name in record["by"]]
        title = (
            self.look.title if self.look else self._run.algorithm.parameterDefinition("OUTPUT").description()
        )
        name = self._destination.layer_name or style.layer_name(self._input_name, title)
        return Written(uri, name, record, self.look, names, self.aliases, self._run.alarms)


def _save_inside(written: Written, path: Path, name: str) -> None:
    """Save before QGIS opens the result: a change under an open GeoPackage upsets its reader."""
    # QGIS notes a file's date by its path. The "." keeps it from noting one that the saving outdates:
    # with such a note, it reads freed memory when the file is next opened.
    written.dress(layer := QgsVectorLayer(f"{path.parent}/./{path.name}|layername={name}"))
    layer.saveDefaultMetadata()
    if written.look:
        save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
        save(style.SAVED_NAME, "", True, "")
