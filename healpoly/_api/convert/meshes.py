"""Cells as a mesh, for ParaView and Blender."""

from __future__ import annotations

import os
from collections.abc import Mapping

from numpy.typing import ArrayLike

from ..._core.index.ball_grid import BallGrid
from ..._core.index.cells.arrays import Cells
from ..._core.index.grid import GridLike, as_grid
from ..._io.paths import output_path
from ..._maps.pictures.meshes import write_elements


def write_mesh(
    path: str | os.PathLike[str],
    grid: GridLike | BallGrid,
    cells: Cells,
    values: Mapping[str, ArrayLike] | None = None,
    on_solid: bool = False,
    overwrite: bool = False,
) -> None:
    """Write one element a cell, with straight edges between its corners. Needs the extra "mesh".

    Parameters
    ----------
    path
        Ends in .vtu for ParaView, which holds the ids and values too, or in .ply or .obj for Blender.
    grid
        A ``Grid`` or ``TriangleGrid``, drawn on the unit sphere, or a ``BallGrid``.
    cells
        Ids or tokens.
    values
        A number for each cell, by name.
    on_solid
        Draw the cells on the grid's polyhedron instead, which must exist.
    overwrite
        Replace an existing file.
    """
    grid = grid if isinstance(grid, BallGrid) else as_grid(grid)
    write_elements(output_path(path), grid, cells, values, on_solid, overwrite)
