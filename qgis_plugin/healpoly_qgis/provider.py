"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.bin_features import BinFeatures
from .algorithms.bin_points import BinPoints
from .algorithms.bin_raster import BinRaster
from .algorithms.cells_to_polygons import CellsToPolygons
from .algorithms.combine import Combine
from .algorithms.cover_features import CoverFeatures
from .algorithms.create_grid import CreateGrid
from .algorithms.hotspots import Hotspots
from .algorithms.index_points import IndexPoints
from .algorithms.rollup import Rollup
from .algorithms.smooth import Smooth
from .algorithms.to_zones import ToZones
from .files import ICON

ALGORITHMS = (
    BinPoints,
    BinFeatures,
    BinRaster,
    Combine,
    Rollup,
    Smooth,
    Hotspots,
    ToZones,
    IndexPoints,
    CreateGrid,
    CoverFeatures,
    CellsToPolygons,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "healpoly"

    def name(self) -> str:
        return "healpoly"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
