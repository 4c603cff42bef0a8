"""The grid of triangular cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import edges, rhombi, triangles
from .._kernels.surface import latitude_depth
from .checks import refuse_too_many
from .ellipsoid import Ellipsoid, name_of
from .grid import Grid
from .shapes import box_width
from .surface_grid import SurfaceGrid


@dataclass(frozen=True)
class TriangleGrid(SurfaceGrid):
    """Triangles of exactly one area: ``Grid``'s rhombi, cut along their parallel.

    The default, n=4 and p=0, is the octahedral grid of Holhoş and Roşca. A centre is the triangle's
    centroid on the unfolded surface.

    >>> grid = TriangleGrid()
    >>> str(grid), grid.num_cells(0), grid.to_token(grid.cell(45, 89, level=3))
    ('n4p0tri-WGS84', 8, 'c0x000')
    """

    n: int = 4
    p: int = 0
    ellipsoid: Ellipsoid = "WGS84"

    _kernels: ClassVar[Any] = triangles

    def __str__(self) -> str:
        return f"n{self.n}p{self.p}tri-{name_of(self.ellipsoid)}"

    def neighbors(self, cells: ArrayLike) -> np.ndarray:
        """The cells across the three edges, in the order of ``corners``: shape (..., 3)."""
        return self._apply(triangles.NEIGHBORS, cells, (self._surface,))[0]

    @property
    def _base_cells(self) -> int:
        return 2 * self.n * (self.p + 1)

    def _corner_steps(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return half * [0, -1, 1], half * [-1, 0, 0]

    def _cells_in_box(self, box: tuple[float, float, float, float], level: int) -> np.ndarray:
        whole = Grid(self.n, self.p, 1, self.ellipsoid)
        cells = whole._cells_in_box(box, self._one_level(level))
        refuse_too_many(2 * len(cells))
        middle, across, depth, size, _ = whole._nodes(cells)
        surface, (west, south, east, north) = whole._surface, box
        top, bottom = latitude_depth(np.array([north, south], float), surface.side, surface, self._forward)
        found = []
        for tip in (-size, size):
            ends = np.sort([depth, depth + tip], axis=0)
            # A triangle's sides run one way in longitude, so their ends within the box's latitudes bound it.
            depths = np.clip([[top], [top], [bottom], [bottom]], *ends)
            sides = across + (size - np.abs(depths - depth)) * [[-1], [1], [-1], [1]]
            points, _ = edges.VERTEX(
                middle, sides, depths, np.array(surface.side), constants=whole._drawing(1)
            )
            first, last = np.fmin.reduce(points[..., 0]), np.fmax.reduce(points[..., 0])
            meets = (ends[0] <= bottom) & (ends[1] >= top)
            meets &= (last - west) % 360 <= box_width(west, east) + (last - first)
            centers = rhombi.NODE_POINT(
                middle, across, depth + tip / 3, size, constants=(surface, self._inverse)
            )
            found.append(self.cell(centers[0][meets], centers[1][meets], level))
        return np.sort(np.concatenate(found))
