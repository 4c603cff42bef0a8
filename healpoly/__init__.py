"""An equal-area, hierarchical cell index for the Earth.

Names load on first use, so that ``import healpoly`` loads nothing heavy.
"""

import importlib as _importlib
import typing as _typing

from . import _released

__version__ = "0.2.0"

_HOMES = {
    "BallGrid": "_core.index.ball_grid",
    "Binner": "_api.binning",
    "CellSet": "_core.index.grid",
    "Grid": "_core.index.grid",
    "HealpolyError": "_core.errors",
    "HealpolyWarning": "_core.errors",
    "Polyhedron": "_core.index.polyhedron",
    "TooManyCellsError": "_core.errors",
    "TriangleGrid": "_core.index.grid",
    "bin_features": "_api.areas",
    "bin_raster": "_api.jobs.raster_job",
    "to_raster": "_api.jobs.raster_job",
    "to_zones": "_api.areas",
    "bin_points": "_api.binning",
    "combine": "_api.combine",
    "cover_features": "_api.features",
    "from_xarray": "_io.cf.from_dataset",
    "to_xarray": "_api.exports",
    "hotspots": "_api.neighbourhoods",
    "index_points": "_api.indexing",
    "join_points": "_api.join",
    "plot": "_api.maps",
    "polars_cell": "_api.polars_expressions",
    "polars_parent": "_api.polars_expressions",
    "query": "_api.jobs.query",
    "read_cells": "_io.read.cell_files",
    "rollup": "_api.rollup",
    "scan": "_io.read.scans",
    "smooth": "_api.neighbourhoods",
    "to_geodataframe": "_api.exports",
    "web_map": "_api.maps",
    "write_cells": "_api.exports",
    "write_index": "_api.index_files",
    "write_mesh": "_maps.pictures.meshes",
}

__all__ = list(_HOMES)

_released.let_old_pickles_load()

if _typing.TYPE_CHECKING:
    from ._api.areas import bin_features as bin_features
    from ._api.areas import to_zones as to_zones
    from ._api.binning import Binner as Binner
    from ._api.binning import bin_points as bin_points
    from ._api.combine import combine as combine
    from ._api.exports import to_geodataframe as to_geodataframe
    from ._api.exports import to_xarray as to_xarray
    from ._api.exports import write_cells as write_cells
    from ._api.features import cover_features as cover_features
    from ._api.index_files import write_index as write_index
    from ._api.indexing import index_points as index_points
    from ._api.jobs.query import query as query
    from ._api.jobs.raster_job import bin_raster as bin_raster
    from ._api.jobs.raster_job import to_raster as to_raster
    from ._api.join import join_points as join_points
    from ._api.maps import plot as plot
    from ._api.maps import web_map as web_map
    from ._api.neighbourhoods import hotspots as hotspots
    from ._api.neighbourhoods import smooth as smooth
    from ._api.polars_expressions import polars_cell as polars_cell
    from ._api.polars_expressions import polars_parent as polars_parent
    from ._api.rollup import rollup as rollup
    from ._core.errors import HealpolyError as HealpolyError
    from ._core.errors import HealpolyWarning as HealpolyWarning
    from ._core.errors import TooManyCellsError as TooManyCellsError
    from ._core.index.ball_grid import BallGrid as BallGrid
    from ._core.index.grid import CellSet as CellSet
    from ._core.index.grid import Grid as Grid
    from ._core.index.grid import TriangleGrid as TriangleGrid
    from ._core.index.polyhedron import Polyhedron as Polyhedron
    from ._io.cf.from_dataset import from_xarray as from_xarray
    from ._io.read.cell_files import read_cells as read_cells
    from ._io.read.scans import scan as scan
    from ._maps.pictures.meshes import write_mesh as write_mesh
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        globals()[name].__module__ = __name__  # as help and pickles are to name it
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
