"""The grid of rhombic cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import adjacency, rhombi, rings
from .._kernels.errors import HealpolyError
from .._kernels.kernel import Kernel
from .checks import first_bad, refuse_too_many, whole_array, whole_number
from .ellipsoid import Ellipsoid, name_of
from .grouping import distinct
from .surface_grid import SurfaceGrid, as_grid

if TYPE_CHECKING:
    from .cell_set import CellSet
    from .geometries import GeometryLike


@dataclass(frozen=True)
class Grid(SurfaceGrid):
    """Cells of exactly one area: p+1 rows of n rhombi, each cut into k × k, and then in four a level.

    Parameters
    ----------
    n, p, k
        n ≥ 3, p ≥ 0 and k ≥ 1. The defaults are HEALPix's.
    ellipsoid
        A name such as "WGS84", "sphere" or "mars", or (semi-major axis in metres, flattening).

    Examples
    --------
    >>> grid = Grid()
    >>> cell = grid.cell(4.35, 50.85, level=8)
    >>> str(grid), grid.to_token(cell), round(grid.area(8) / 1e6, 1)
    ('n4p2k1-WGS84', 'c00x22330313', 648.6)
    """

    n: int = 4
    p: int = 2
    k: int = 1
    ellipsoid: Ellipsoid = "WGS84"

    _kernels: ClassVar[Any] = rhombi

    def __post_init__(self) -> None:
        super().__post_init__()
        largest = math.isqrt(2**62 // (self.n * (self.p + 1)))
        object.__setattr__(self, "k", whole_number(self.k, "k", 1, largest))

    def __str__(self) -> str:
        return f"n{self.n}p{self.p}k{self.k}-{name_of(self.ellipsoid)}"

    @classmethod
    def fit(
        cls,
        area_km2: float = 100,
        latitude: float | None = None,
        tolerance: float = 0.01,
        ellipsoid: Ellipsoid = "WGS84",
    ) -> tuple[Grid, int]:
        """A grid and a level whose cells have this area, with as many coarser levels as can be.

        With a ``latitude``, n and p are those that make the cells squarest there. Without, they are
        HEALPix's, unless the cells are so large that no k comes within the relative ``tolerance``.

        >>> Grid.fit(area_km2=100)
        (Grid(n=4, p=2, k=163, ellipsoid='WGS84'), 2)
        """
        from .fitting import fit

        n, p, k, level = fit(cls(ellipsoid=ellipsoid)._radius, area_km2, latitude, tolerance)
        return cls(n, p, k, ellipsoid), level

    def to_ring(self, cells: ArrayLike) -> Any:
        """Each cell's number from north to south, and eastward from longitude 0; −1 for 0."""
        return self._apply(rings.TO_RING, cells, (self._surface,))[0][()]

    def from_ring(self, index: ArrayLike, level: ArrayLike) -> Any:
        """The cells with these ring numbers."""
        numbers, levels = self._numbers(index, level)
        sides = np.asarray(self.k << levels, np.int64)
        lon, lat, _ = rings.RING_CENTER(numbers, sides, constants=(self._surface, self._inverse))
        return self.cell(lon, lat, levels)

    def to_nuniq(self, cells: ArrayLike) -> Any:
        """The NUNIQ numbers of HEALPix and MOC files; 0 for 0."""
        self._require_healpix()
        levels = self.level(cells)
        return np.where(levels < 0, 0, (4 << 2 * np.maximum(levels, 0)) + self.to_nested(cells))[()]

    def from_nuniq(self, nuniq: ArrayLike) -> Any:
        """The cells with these NUNIQ numbers; 0 for 0."""
        self._require_healpix()
        numbers = whole_array(nuniq, "NUNIQ numbers")
        if (bad := (numbers != 0) & ((numbers < 4) | (numbers >= 1 << 62))).any():
            raise HealpolyError(
                f"{first_bad(numbers, bad)} is not a NUNIQ number, which is from 4 to 2**62 − 1"
            )
        firsts = 4 << 2 * np.arange(self.max_level + 1, dtype=np.int64)
        levels = np.maximum(np.searchsorted(firsts, numbers, "right") - 1, 0).astype(np.int64)
        return np.where(numbers == 0, 0, self._from_nested(np.maximum(numbers - firsts[levels], 0), levels))[
            ()
        ]

    def neighbors(self, cells: ArrayLike) -> np.ndarray:
        """The cells to the SW, W, NW, N, NE, E, SE and S, as in healpy: shape (..., 8).

        W, N, E and S touch at a corner, and are 0 unless exactly four cells meet there.
        """
        cells = self._cells(cells)
        result, on_rim = self._apply(adjacency.INNER_NEIGHBORS, cells, self._layout)
        rim = np.flatnonzero(on_rim)
        for start in range(0, len(rim), 65536):
            rows = rim[start : start + 65536]
            steps = np.tile(adjacency.STEPS_X, len(rows)), np.tile(adjacency.STEPS_Y, len(rows))
            found, _ = adjacency.NEIGHBOR(np.repeat(cells.flat[rows], 8), *steps, constants=self._surface)
            result.reshape(-1, 8)[rows] = found.reshape(-1, 8)
        return result

    def disk(self, cell: ArrayLike, steps: int) -> np.ndarray:
        """All cells within so many touches of a cell, by edge or corner, itself included; ascending.

        Several cells give the union of their disks, and 0 gives no cells.
        """
        front = distinct(self._valid(cell))
        front = front[front != 0]
        steps = whole_number(steps, "steps", 0, 2**62)
        if len(distinct(self.level(front))) > 1:
            raise HealpolyError("the cells are of several levels: call disk() for one level at a time")
        if not len(front):
            return front
        level = int(self.level(front[0]))
        refuse_too_many(min(len(front) * (2 * steps + 1) ** 2, self.num_cells(level)))
        around = np.arange(self.n, dtype=np.int64)
        poles = self.from_ring([around, self.num_cells(level) - 1 - around], level)
        fronts = [front[:0], front]
        while len(fronts) - 2 < steps and len(front):
            # All n cells at a pole touch there, which the eight slots cannot hold.
            at_poles = [pole for pole in poles if np.isin(pole, front).any()]
            reached = distinct(np.concatenate([self.neighbors(front).reshape(-1), *at_poles]))
            front = reached[~np.isin(reached, np.concatenate([[0], *fronts[-2:]]), assume_unique=True)]
            fronts.append(front)
        return np.sort(np.concatenate(fronts))

    def cover(
        self, geometry: GeometryLike, level: int, mode: str = "center", *, edges: str | None = None
    ) -> CellSet:
        """The cells of a geometry.

        Parameters
        ----------
        geometry
            A shapely geometry, GeoJSON or WKB, in degrees; or several of them for their union; or a
            GeoSeries in any CRS. Rings that cross themselves have the even-odd inside, and holes only take
            away. Longitudes may run past ±180.
        mode
            "center": the cells whose centre is inside, or on a west or south edge; "overlap": all that
            the geometry meets or touches; "within": those that lie wholly inside. Points and lines give
            the cells that they meet, and none under "within".
        edges
            "planar": straight in the geometry's CRS; "geodesic": the shortest way on the ellipsoid. By
            default planar, with a warning of an edge that seems meant to cross the antimeridian.
        """
        from .cover import cover_union
        from .geometries import Geometries

        level, geometries = self._one_level(level), Geometries.of(geometry, edges).on_surface(self)
        if mode == "within":
            geometries = geometries.dissolved(self)
        return cover_union(self, geometries.shapes(self, level), level, mode)

    def cover_circle(
        self, lon: float, lat: float, radius: float, level: int, mode: str = "center"
    ) -> CellSet:
        """The cells within ``radius`` metres of a point, along geodesics. ``mode`` is as for ``cover``."""
        from .circles import cover_circle

        return cover_circle(self, lon, lat, radius, level, mode)

    @property
    def _base_cells(self) -> int:
        return self.n * (self.p + 1) * self.k**2

    def _cell_kernel(self, level: int) -> Kernel:
        return (
            rhombi.COARSE_CELL
            if self.k == 1 and level <= rhombi.COARSE_LEVELS <= self.max_level
            else rhombi.CELL
        )

    def _corner_steps(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.array([0, -1, 0, 1]), np.array([-1, 0, 1, 0])

    def _cells_in_box(self, box: tuple[float, float, float, float], level: int) -> np.ndarray:
        from .cover import cover_union
        from .shapes import box_shapes

        return cover_union(self, box_shapes(*box), level, "overlap").cells(level)

    def _require_healpix(self) -> None:
        if (self.n, self.p, self.k) != (4, 2, 1):
            raise HealpolyError(f"NUNIQ numbers exist only for n=4, p=2, k=1, not for {self}: use the ids")


def as_rhombic_grid(grid: Any) -> Grid:
    grid = as_grid(grid)
    if not isinstance(grid, Grid):
        raise HealpolyError(
            f"covers need rhombic cells, and {grid} has triangles: take a grid such as n4p2k1"
        )
    return grid
