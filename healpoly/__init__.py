"""An equal-area, hierarchical cell index for the Earth.

Names load on first use, so that ``import healpoly`` loads nothing heavy.
"""

import importlib as _importlib
import typing as _typing

from . import _released

__version__ = "0.2.0"

_HOMES = {
    "BallGrid": "_grids.ball_grid",
    "Binner": "_analysis.binning",
    "CellSet": "_grids.grids",
    "Grid": "_grids.grids",
    "HealpolyError": "_errors",
    "HealpolyWarning": "_errors",
    "Polyhedron": "_grids.polyhedron",
    "TooManyCellsError": "_errors",
    "TriangleGrid": "_grids.grids",
    "bin_features": "_analysis.areas",
    "bin_raster": "_jobs.raster_job",
    "to_raster": "_jobs.raster_job",
    "to_zones": "_analysis.areas",
    "bin_points": "_analysis.binning",
    "combine": "_analysis.combine",
    "cover_features": "_analysis.features",
    "from_xarray": "_datasets.from_dataset",
    "to_xarray": "_analysis.exports",
    "hotspots": "_analysis.neighbourhoods",
    "index_points": "_analysis.indexing",
    "join_points": "_analysis.join",
    "plot": "_analysis.maps",
    "polars_cell": "_analysis.polars_expressions",
    "polars_parent": "_analysis.polars_expressions",
    "query": "_jobs.query",
    "read_cells": "_reading.cell_files",
    "rollup": "_analysis.rollup",
    "scan": "_reading.scans",
    "smooth": "_analysis.neighbourhoods",
    "to_geodataframe": "_analysis.exports",
    "web_map": "_analysis.maps",
    "write_cells": "_analysis.exports",
    "write_index": "_analysis.index_files",
    "write_mesh": "_plots.meshes",
}

__all__ = list(_HOMES)

_released.let_old_pickles_load()

if _typing.TYPE_CHECKING:
    from ._analysis.areas import bin_features as bin_features
    from ._analysis.areas import to_zones as to_zones
    from ._analysis.binning import Binner as Binner
    from ._analysis.binning import bin_points as bin_points
    from ._analysis.combine import combine as combine
    from ._analysis.exports import to_geodataframe as to_geodataframe
    from ._analysis.exports import to_xarray as to_xarray
    from ._analysis.exports import write_cells as write_cells
    from ._analysis.features import cover_features as cover_features
    from ._analysis.index_files import write_index as write_index
    from ._analysis.indexing import index_points as index_points
    from ._analysis.join import join_points as join_points
    from ._analysis.maps import plot as plot
    from ._analysis.maps import web_map as web_map
    from ._analysis.neighbourhoods import hotspots as hotspots
    from ._analysis.neighbourhoods import smooth as smooth
    from ._analysis.polars_expressions import polars_cell as polars_cell
    from ._analysis.polars_expressions import polars_parent as polars_parent
    from ._analysis.rollup import rollup as rollup
    from ._datasets.from_dataset import from_xarray as from_xarray
    from ._errors import HealpolyError as HealpolyError
    from ._errors import HealpolyWarning as HealpolyWarning
    from ._errors import TooManyCellsError as TooManyCellsError
    from ._grids.ball_grid import BallGrid as BallGrid
    from ._grids.grids import CellSet as CellSet
    from ._grids.grids import Grid as Grid
    from ._grids.grids import TriangleGrid as TriangleGrid
    from ._grids.polyhedron import Polyhedron as Polyhedron
    from ._jobs.query import query as query
    from ._jobs.raster_job import bin_raster as bin_raster
    from ._jobs.raster_job import to_raster as to_raster
    from ._plots.meshes import write_mesh as write_mesh
    from ._reading.cell_files import read_cells as read_cells
    from ._reading.scans import scan as scan
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        globals()[name].__module__ = __name__  # as help and pickles are to name it
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
