"""The grid of cells that fill a ball."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .cells.arrays import Cells, Floats, Integers, Levels
from .cells.hierarchy import Hierarchy, as_ids, checked_levels, valid_ids
from .formulas import tetrahedra
from .formulas.ids import marker_of
from .polyhedron import Polyhedron, apply_to_points, require_volumes_kept


@dataclass(frozen=True)
class BallGrid(Hierarchy):
    """Curved tetrahedra, each cut into four of equal volume at each level.

    Parameters
    ----------
    n
        The number of sides of the polyhedron.
    epsilon
        One of ``Polyhedron.volume_preserving_epsilons(n)``. With 0 all cells of a level have one volume.
        With another there are two.
    radius
        The ball's, in any unit.

    Examples
    --------
    >>> grid = BallGrid(radius=6371)
    >>> cells = grid.cell([[4000, 300, 4900], [np.nan, 0, 0]], level=6)
    >>> grid.level(cells).tolist(), grid.volume(cells).round().tolist()
    ([6, -1], [33056852.0, nan])
    """

    n: int = 4
    epsilon: float = 0.0
    radius: float = 1.0

    def __post_init__(self) -> None:
        require_volumes_kept(self._solid)
        for name in ("n", "epsilon", "radius"):
            object.__setattr__(self, name, getattr(self._solid, name))

    def cell(self, xyz: ArrayLike, level: Levels) -> Integers:
        """Give the cell of each point.

        Parameters
        ----------
        xyz
            Points, with the shape (..., 3), in the unit of ``radius``.
        level
            From 0, the coarsest, to ``max_level``.

        Returns
        -------
        int64
            0 where a coordinate is not finite.
        """
        levels = checked_levels(self, level)
        if not isinstance(levels, int):
            return self.parent(self.cell(xyz, int(levels.max(initial=0))), levels)
        place, marker = f"in the ball of radius {self.radius:g}", self._layout.marker(levels)
        return apply_to_points(
            self._solid, tetrahedra.CELL, xyz, place, inside=True, level=levels, marker=marker
        )[()]

    def center(self, cells: Cells) -> Floats:
        """Give the image of each tetrahedron's centroid.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        float array
            With the shape (..., 3); NaN for no cell.
        """
        return self._solid.to_ball(corners_in_solid(self, cells).mean(axis=-2))

    def corners(self, cells: Cells) -> Floats:
        """Give the four corners of each cell.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        float array
            With the shape (..., 4, 3); NaN for no cell.
        """
        return self._solid.to_ball(corners_in_solid(self, cells))

    def volume(self, cells: Cells) -> Floats:
        """Give each cell's volume. Those under the prism and the pyramids are as ε to 1 − ε.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        float
            In the cube of the unit of ``radius``; NaN for no cell.
        """
        cells = valid_ids(self, cells)
        row = (cells >> 2 * self.max_level + 1) // self.n
        share = np.where((self.epsilon > 0) & (row > 0) & (row < 3), self.epsilon, 1 - self.epsilon)
        base = share * 2 * math.pi * self.radius**3 / (3 * self.n)
        return np.where(cells == 0, np.nan, base * (marker_of(cells) / self._layout.marker(0)))[()]

    @functools.cached_property
    def _solid(self) -> Polyhedron:
        return Polyhedron(self.n, self.epsilon, self.radius)

    @property
    def _base_cells(self) -> int:
        return (4 if self.epsilon else 2) * self.n

    @functools.cached_property
    def _base_corners(self) -> np.ndarray:
        """Give the base cells' corners in the order that ``formulas.tetrahedra`` weighs them."""
        faces, centre = self._solid.faces, -1
        north = [(west, centre, pole, east) for pole, west, east in faces[: self.n]]
        south = [(west, centre, pole, east) for pole, east, west in faces[-self.n :]]
        prism = [
            (face[0], centre, face[side], face[2]) for side in (3, 1) for face in faces[self.n : -self.n]
        ]
        return np.vstack([self._solid.vertices * self._solid.ball_scale, [0, 0, 0]])[[*north, *prism, *south]]


BallGrid.__module__ = "healpoly"


def corners_in_solid(grid: BallGrid, cells: Cells) -> Floats:
    cells = as_ids(grid, cells)
    constants = tetrahedra.Depths(grid.max_level, int(np.max(grid.level(cells), initial=0)))
    base = np.moveaxis(grid._base_corners[cells >> 2 * grid.max_level + 1], -2, 0)
    corners, _ = tetrahedra.CORNERS(cells[..., None], *base, constants=constants)
    corners[cells == 0] = np.nan
    return corners.swapaxes(-1, -2)
