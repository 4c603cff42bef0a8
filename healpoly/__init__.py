"""An equal-area, hierarchical cell index for the Earth.

Names load on first use, so that ``import healpoly`` loads nothing heavy.
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

_HOMES = {
    "BallGrid": "_grids.ball_grid",
    "Binner": "_tables.binning",
    "CellSet": "_grids.cell_set",
    "Grid": "_grids.grid",
    "HealpolyError": "_kernels.errors",
    "HealpolyWarning": "_kernels.errors",
    "Polyhedron": "_grids.polyhedron",
    "TooManyCellsError": "_kernels.errors",
    "TriangleGrid": "_grids.triangle_grid",
    "bin_points": "_tables.binning",
    "cover_features": "_tables.features",
    "index_points": "_tables.indexing",
    "join_points": "_tables.join",
    "query": "_jobs.query",
    "read_cells": "_jobs.stored",
    "rollup": "_tables.rollup",
    "to_geodataframe": "_tables.frames",
    "write_mesh": "_writing.meshes",
}

__all__ = list(_HOMES)

if _typing.TYPE_CHECKING:
    from ._grids.ball_grid import BallGrid as BallGrid
    from ._grids.cell_set import CellSet as CellSet
    from ._grids.grid import Grid as Grid
    from ._grids.polyhedron import Polyhedron as Polyhedron
    from ._grids.triangle_grid import TriangleGrid as TriangleGrid
    from ._jobs.query import query as query
    from ._jobs.stored import read_cells as read_cells
    from ._kernels.errors import HealpolyError as HealpolyError
    from ._kernels.errors import HealpolyWarning as HealpolyWarning
    from ._kernels.errors import TooManyCellsError as TooManyCellsError
    from ._tables.binning import Binner as Binner
    from ._tables.binning import bin_points as bin_points
    from ._tables.features import cover_features as cover_features
    from ._tables.frames import to_geodataframe as to_geodataframe
    from ._tables.indexing import index_points as index_points
    from ._tables.join import join_points as join_points
    from ._tables.rollup import rollup as rollup
    from ._writing.meshes import write_mesh as write_mesh
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
