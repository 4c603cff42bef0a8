"""Cells as meshes for ParaView and Blender, through meshio."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..._core.engine.checks import real_array
from ..._core.errors import HealpolyError
from ..._core.index.ball_grid import BallGrid, corners_in_solid
from ..._core.index.cells.arrays import Cells
from ..._core.index.cells.hierarchy import valid_ids
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.grid import Grid
from ..._core.index.polyhedron import Polyhedron
from ..._io.write.staging import staged

_WITH_DATA, _SURFACES = ".vtu", (".ply", ".obj")
_OUTWARD_FACES = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]  # of a tetrahedron with a positive volume


def write_elements(
    path: Path,
    grid: SurfaceGrid | BallGrid,
    cells: Cells,
    values: Mapping[str, ArrayLike] | None,
    on_solid: bool,
    overwrite: bool,
) -> None:
    """Write a mesh with one element for each cell, in the format that the path's ending names."""
    try:
        import meshio
    except ImportError:
        raise HealpolyError('meshes need meshio: install healpoly with the extra "mesh"') from None
    ending, cells = path.suffix.lower(), valid_ids(grid, cells).reshape(-1)
    if ending not in (_WITH_DATA, *_SURFACES) or (values and ending != _WITH_DATA):
        raise HealpolyError(f"end {path.name} in .vtu or, without values, in .ply or .obj")
    if not len(cells) or not cells.all():
        raise HealpolyError("a mesh needs at least one cell, and no 0: leave those out")
    data = {"cell": cells}
    for name, numbers in (values or {}).items():
        data[name] = real_array(numbers, repr(name)).reshape(-1)
        if len(data[name]) != len(cells) or name == "cell" or not name.isidentifier():
            raise HealpolyError(f'values {name!r} need a plain name other than "cell", and a number a cell')

    if not isinstance(grid, BallGrid):
        corners = _surface_corners(grid, cells, on_solid)
        kind = "quad" if corners.shape[1] == 4 else "triangle"
    elif ending == _WITH_DATA:
        corners, kind = _tetrahedra(grid, cells, on_solid), "tetra"
    else:
        corners, kind = _tetrahedra(grid, cells, on_solid)[:, _OUTWARD_FACES].reshape(-1, 3, 3), "triangle"
    # Cells share their corners, so that the mesh is closed.
    flat = corners.reshape(-1, 3)
    keys = np.round(flat / np.abs(flat).max(), 12) + 0.0
    _, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    mesh = meshio.Mesh(
        flat[first],
        [(kind, index.reshape(corners.shape[:2]).astype(np.int32))],
        cell_data={name: [each] for name, each in data.items() if ending == _WITH_DATA},
    )
    with staged(path, overwrite) as target:
        mesh.write(target, ending[1:])


def _surface_corners(grid: SurfaceGrid, cells: np.ndarray, on_solid: bool) -> np.ndarray:
    lon, lat = np.radians(replace(cast(Grid, grid), ellipsoid="sphere").corners(cells))
    corners = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    if on_solid:
        corners = Polyhedron(grid.n, grid.p / (grid.p + 1)).from_sphere(corners)
    if corners.shape[1] == 4:  # viewers fold a quad from its first corner: let that be along the ridge
        dented = _signed_volume(corners) > 0
        corners[dented] = np.roll(corners[dented], 1, axis=1)
    return corners


def _tetrahedra(grid: BallGrid, cells: np.ndarray, on_solid: bool) -> np.ndarray:
    corners = corners_in_solid(grid, cells)
    inverted = _signed_volume(corners) < 0
    corners[inverted] = corners[inverted][:, [1, 0, 2, 3]]
    return corners if on_solid else Polyhedron(grid.n, grid.epsilon, grid.radius).to_ball(corners)


def _signed_volume(corners: np.ndarray) -> np.ndarray:
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
