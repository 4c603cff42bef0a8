"""Where the output goes. A file is made in a hidden folder, and takes its place only when it is finished."""

from __future__ import annotations

import re
import tempfile
from contextlib import ExitStack
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..core import HealpolyError, written_aside
from ..gdal_calls import or_none
from .run import Run

_IN_MEMORY = re.compile(rf"memory:|{QgsProcessing.TEMPORARY_OUTPUT}$|$")
_PROVIDER = re.compile(r"\w{3,}:")
# Other formats, or the programs that read them, round an int64: they get tokens.
_KEEPS_INT64 = re.compile(r"^(postgres|spatialite:)|\.(gpkg|fgb|sqlite|parquet)($|['|])", re.IGNORECASE)
_OWN_COLUMNS = {".gpkg": ["fid", "geom"], ".sqlite": ["ogc_fid", "geometry"]}


class Destination:
    def __init__(self, run: Run) -> None:
        self._run, self._value = run, run.parameters.get("OUTPUT") or ""
        target = getattr(self._value, "sink", self._value)
        if isinstance(target, QgsProperty):
            target, _ = target.valueAsString(run.context.expressionContext())
        self._target = str(target)
        self.in_memory = bool(_IN_MEMORY.match(self._target))
        self.keeps_int64 = self.in_memory or bool(_KEEPS_INT64.search(self._target))
        self.appends = (
            isinstance(self._value, QgsProcessingOutputLayerDefinition) and self._value.useRemapping()
        )
        self._path: Path | None = None  # None for what is not staged
        self._layer, self._geometry_column = "", "geom"
        if not self.in_memory and not self.appends:
            self._read_target()
        self.layer_name: str = getattr(self._value, "destinationName", "")  # as a model gives one
        self.staging = ExitStack()  # it moves the file into place when it closes without an error
        self._uri = ""

    @property
    def own_columns(self) -> list[str]:
        """The names of the format's key and geometry."""
        return _OWN_COLUMNS.get(self._path.suffix.lower(), []) if self._path else []

    def create(
        self, fields: QgsFields, kind: QgsWkbTypes.Type, crs: QgsCoordinateReferenceSystem, new_keys: bool
    ) -> QgsFeatureSink:
        run, value = self._run, self._value if self._path is None else self._staged(self._path)
        flags = [QgsFeatureSink.SinkFlag.RegeneratePrimaryKey] if new_keys else []
        sink, self._uri = run.algorithm.parameterAsSink(
            {**run.parameters, "OUTPUT": value}, "OUTPUT", run.context, fields, kind, crs, *flags
        )
        if sink is None:
            raise HealpolyError("the output cannot be created: choose another")
        return sink

    def finish(self) -> str:
        """Give the layer's address. The sink must be closed."""
        if (path := self._path) is None:
            return self._uri
        staged = Path(self._uri.partition("|layername=")[0])
        staged.with_suffix(".qmd").unlink(missing_ok=True)  # it is empty, and another file may own that name
        if self._adds_layer:
            _copy_layer(staged, path, self._layer)
        self.staging.close()
        uri = f"{path}|layername={self._layer}" if self._layer else str(path)
        if project := getattr(self._value, "destinationProject", None):  # as parameterAsSink would
            details = QgsProcessingContext.LayerDetails(
                "", project, "OUTPUT", QgsProcessingUtils.LayerHint.Vector
            )
            self._run.context.addLayerToLoadOnCompletion(uri, details)
        return uri

    def _read_target(self) -> None:
        if self._target.startswith("ogr:"):
            uri = QgsDataSourceUri(self._target.removeprefix("ogr:"))
            name, self._layer, self._geometry_column = uri.database(), uri.table(), uri.geometryColumn()
        elif _PROVIDER.match(self._target) or self._target.startswith("/vsi"):
            return
        else:
            name, bar, options = self._target.partition("|")
            self._layer = options.removeprefix("layername=")
            if bar and (self._layer in ("", options) or Path(name).suffix.lower() not in _OWN_COLUMNS):
                raise HealpolyError(
                    f"cannot write to {self._target}: give a file, or a layer as in a.gpkg|layername=cells"
                )
        if name and not QgsVectorFileWriter.driverForExtension(Path(name).suffix[1:].lower()):
            name += "." + self._run.algorithm.parameterDefinition("OUTPUT").defaultFileExtension()
        self._path = Path(name) if name else None

    def _staged(self, path: Path) -> QgsProcessingOutputLayerDefinition:
        self._adds_layer = bool(self._layer) and path.exists()
        if self._adds_layer:
            folder = self.staging.enter_context(
                tempfile.TemporaryDirectory(dir=QgsProcessingUtils.tempFolder())
            )
            target = str(Path(folder, path.name))
        else:
            target = str(self.staging.enter_context(written_aside(path)))
        if self._layer:
            uri = QgsDataSourceUri()
            uri.setDatabase(target)
            uri.setDataSource("", self._layer, self._geometry_column)
            target = f"ogr:{uri.uri()}"
        staged = QgsProcessingOutputLayerDefinition(target)
        staged.createOptions = getattr(self._value, "createOptions", {})
        return staged


def _copy_layer(staged: Path, path: Path, layer: str) -> None:
    """Copy the layer in one transaction, so that the database gets all of it or none."""
    options = ["-overwrite", "-nln", layer, "-ds_transaction", "-gt", "unlimited"]
    database = or_none(gdal.OpenEx, str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    if not (database and or_none(gdal.VectorTranslate, database, str(staged), options=options)):
        raise HealpolyError(f"cannot add a layer to {path} ({gdal.GetLastErrorMsg()}): choose another file")
