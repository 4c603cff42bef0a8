"""The grid of cells that fill a ball."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import tetrahedra
from .._kernels.ids import marker_of
from .hierarchy import Hierarchy
from .polyhedron import Polyhedron


@dataclass(frozen=True)
class BallGrid(Hierarchy):
    """Curved tetrahedra, each cut into four of equal volume at each level.

    ``epsilon`` is one of ``Polyhedron.volume_preserving_epsilons(n)``. With 0 all cells of a level have
    one volume. With another there are two. Points have the shape (..., 3), in the unit of ``radius``.

    >>> grid = BallGrid(radius=6371)
    >>> cells = grid.cell([[4000, 300, 4900], [np.nan, 0, 0]], level=6)
    >>> grid.level(cells).tolist(), grid.volume(cells).round().tolist()
    ([6, -1], [33056852.0, nan])
    """

    n: int = 4
    epsilon: float = 0.0
    radius: float = 1.0

    def __post_init__(self) -> None:
        self._solid._require_volumes_kept()
        for name in ("n", "epsilon", "radius"):
            object.__setattr__(self, name, getattr(self._solid, name))

    def cell(self, xyz: ArrayLike, level: ArrayLike) -> Any:
        """The cell of each point, as int64; 0 where a coordinate is not finite."""
        levels = self._levels(level)
        if not isinstance(levels, int):
            return self.parent(self.cell(xyz, int(levels.max(initial=0))), levels)
        place, more = f"in the ball of radius {self.radius:g}", (levels, self._layout.marker(levels))
        return self._solid._apply(tetrahedra.CELL, xyz, place, inside=True, more=more)[()]

    def center(self, cells: ArrayLike) -> np.ndarray:
        """The image of each tetrahedron's centroid: shape (..., 3); NaN for 0."""
        return self._solid.to_ball(self._corners_in_solid(cells).mean(axis=-2))

    def corners(self, cells: ArrayLike) -> np.ndarray:
        """Shape (..., 4, 3); NaN for 0."""
        return self._solid.to_ball(self._corners_in_solid(cells))

    def volume(self, cells: ArrayLike) -> Any:
        """Each cell's volume; NaN for 0. Those under the prism and the pyramids are as ε to 1 − ε."""
        cells = self._valid(cells)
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
        """In the order that ``_kernels.tetrahedra`` weighs them."""
        faces, centre = self._solid.faces, -1
        north = [(west, centre, pole, east) for pole, west, east in faces[: self.n]]
        south = [(west, centre, pole, east) for pole, east, west in faces[-self.n :]]
        prism = [
            (face[0], centre, face[side], face[2]) for side in (3, 1) for face in faces[self.n : -self.n]
        ]
        return np.vstack([self._solid.vertices * self._solid.ball_scale, [0, 0, 0]])[[*north, *prism, *south]]

    def _corners_in_solid(self, cells: ArrayLike) -> np.ndarray:
        cells = self._cells(cells)
        constants = self.max_level, int(np.max(self.level(cells), initial=0))
        base = np.moveaxis(self._base_corners[cells >> 2 * self.max_level + 1], -2, 0)
        corners, _ = tetrahedra.CORNERS(cells[..., None], *base, constants=constants)
        corners[cells == 0] = np.nan
        return corners.swapaxes(-1, -2)
