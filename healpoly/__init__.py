"""An equal-area, hierarchical cell index for the Earth.

Names load on first use, so that ``import healpoly`` loads nothing heavy.
"""

import importlib as _importlib
import typing as _typing

from . import _released

__version__ = "0.2.0"

_HOMES = {
    "BallGrid": "_core.index.ball_grid",
    "Binner": "_api.bin.binner",
    "CellSet": "_core.index.grid",
    "Grid": "_core.index.grid",
    "HealpolyError": "_core.errors",
    "HealpolyWarning": "_core.errors",
    "Polyhedron": "_core.index.polyhedron",
    "TooManyCellsError": "_core.errors",
    "TriangleGrid": "_core.index.grid",
    "bin_features": "_api.bin.calls",
    "bin_points": "_api.bin.calls",
    "bin_raster": "_api.bin.calls",
    "combine": "_api.combine",
    "cover_features": "_api.cover.run",
    "from_xarray": "_api.convert.datasets",
    "hotspots": "_api.hotspots",
    "index_points": "_api.index.run",
    "join_points": "_api.join",
    "plot": "_api.plot",
    "polars_cell": "_api.index.expressions",
    "polars_parent": "_api.index.expressions",
    "query": "_api.query.run",
    "read_cells": "_api.convert.files",
    "rollup": "_api.rollup",
    "scan": "_api.scan",
    "smooth": "_api.smooth",
    "to_geodataframe": "_api.convert.polygons",
    "to_raster": "_api.raster",
    "to_xarray": "_api.convert.datasets",
    "to_zones": "_api.zones",
    "web_map": "_api.plot",
    "write_cells": "_api.convert.files",
    "write_index": "_api.index.run",
    "write_mesh": "_api.convert.meshes",
}

__all__ = list(_HOMES)

_released.let_old_pickles_load()


def _geometries_in_file(*arguments: object) -> object:
    """Read a file for ``Grid.cover``, which lies in the core and cannot import the readers."""
    return _importlib.import_module("._api.shared.features", __name__).geometries_in_file(*arguments)


if _typing.TYPE_CHECKING:
    from ._api.bin.binner import Binner as Binner
    from ._api.bin.calls import bin_features as bin_features
    from ._api.bin.calls import bin_points as bin_points
    from ._api.bin.calls import bin_raster as bin_raster
    from ._api.combine import combine as combine
    from ._api.convert.datasets import from_xarray as from_xarray
    from ._api.convert.datasets import to_xarray as to_xarray
    from ._api.convert.files import read_cells as read_cells
    from ._api.convert.files import write_cells as write_cells
    from ._api.convert.meshes import write_mesh as write_mesh
    from ._api.convert.polygons import to_geodataframe as to_geodataframe
    from ._api.cover.run import cover_features as cover_features
    from ._api.hotspots import hotspots as hotspots
    from ._api.index.expressions import polars_cell as polars_cell
    from ._api.index.expressions import polars_parent as polars_parent
    from ._api.index.run import index_points as index_points
    from ._api.index.run import write_index as write_index
    from ._api.join import join_points as join_points
    from ._api.plot import plot as plot
    from ._api.plot import web_map as web_map
    from ._api.query.run import query as query
    from ._api.raster import to_raster as to_raster
    from ._api.rollup import rollup as rollup
    from ._api.scan import scan as scan
    from ._api.smooth import smooth as smooth
    from ._api.zones import to_zones as to_zones
    from ._core.errors import HealpolyError as HealpolyError
    from ._core.errors import HealpolyWarning as HealpolyWarning
    from ._core.errors import TooManyCellsError as TooManyCellsError
    from ._core.index.ball_grid import BallGrid as BallGrid
    from ._core.index.grid import CellSet as CellSet
    from ._core.index.grid import Grid as Grid
    from ._core.index.grid import TriangleGrid as TriangleGrid
    from ._core.index.polyhedron import Polyhedron as Polyhedron
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        globals()[name].__module__ = __name__  # as help and pickles are to name it
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
