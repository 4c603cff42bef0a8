"""``Grid``, ``TriangleGrid`` and ``CellSet``. They stand together since each can make the others."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Union

import numpy as np

from ..errors import HealpolyError
from .cells.arrays import Cells, Integers, Level
from .cells.ellipsoid import Ellipsoid, authalic_radius, canonical, figure_of, name_of
from .cells.hierarchy import Hierarchy, apply_to_cells, checked_level
from .cells.rhombic_grid import RhombicGrid
from .cells.surface_grid import CellKernels, SurfaceGrid
from .formulas import triangles
from .formulas.surface import Constants
from .regions.cell_set import LeafRanges, bounds_of, from_bounds

if TYPE_CHECKING:  # the methods import what they need, since a first ``cell`` should not wait for it
    import os

    from .geometry.geometries import GeometryLike
    from .geometry.near_pairs import NearPairs

_NAME = re.compile(r"n([0-9]{1,9})p([0-9]{1,9})(?:k([0-9]{1,12})|(tri))(?:-(.+))?", re.IGNORECASE)


class _Named:
    @staticmethod
    def parse(text: str) -> Grid | TriangleGrid:
        """Give the grid with this name.

        Parameters
        ----------
        text
            As ``str(grid)`` gives it. The ellipsoid may be left out.

        Returns
        -------
        Grid or TriangleGrid
            The one that the name stands for.

        Examples
        --------
        >>> Grid.parse("n6p3k5-sphere"), Grid.parse("n4p0tri")
        (Grid(n=6, p=3, k=5, ellipsoid='sphere'), TriangleGrid(n=4, p=0, ellipsoid='WGS84'))
        """
        name = _NAME.fullmatch(text.strip()) if isinstance(text, str) else None
        if not name:
            raise HealpolyError(f"{text!r} is not a grid's name, such as n4p2k1-WGS84 or n4p0tri-WGS84")
        n, p, figure = int(name[1]), int(name[2]), name[5] or "WGS84"
        return TriangleGrid(n, p, figure) if name[4] else Grid(n, p, int(name[3]), figure)


@dataclass(frozen=True)
class Grid(RhombicGrid, _Named):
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

    @classmethod
    def fit(
        cls,
        area_km2: float = 100,
        latitude: float | None = None,
        tolerance: float = 0.01,
        ellipsoid: Ellipsoid = "WGS84",
    ) -> tuple[Grid, int]:
        """Find a grid whose cells have some area, with as many coarser levels as can be.

        Parameters
        ----------
        area_km2
            The area of a cell.
        latitude
            In degrees: n and p are then those that make the cells squarest there. Without it they are
            HEALPix's, unless the cells are so large that no k comes near enough.
        tolerance
            The largest relative error of the area.
        ellipsoid
            A name such as "WGS84", "sphere" or "mars", or (a, f): the semi-major axis in metres, and the
            flattening.

        Returns
        -------
        grid, level
            The ``Grid``, and the level at which its cells have that area.

        Examples
        --------
        >>> Grid.fit(area_km2=100)
        (Grid(n=4, p=2, k=163, ellipsoid='WGS84'), 2)
        """
        from .cells.fitting import fit

        radius = authalic_radius(figure_of(canonical(ellipsoid)))
        n, p, k, level = fit(radius, area_km2, None if latitude is None else [latitude], tolerance)
        return cls(n, p, k, ellipsoid), level

    def cover(
        self,
        geometry: GeometryLike | str | os.PathLike[str],
        level: Level,
        mode: str = "center",
        *,
        edges: str | None = None,
    ) -> CellSet:
        """The cells of a geometry.

        Parameters
        ----------
        geometry
            A shapely geometry, GeoJSON or WKB, in degrees; or several of them for their union; or a
            GeoSeries, a path or a ``scan`` in any CRS. Rings that cross themselves have the even-odd
            inside, and holes only take away. Longitudes may run past ±180.
        level
            From 0, the coarsest, to ``max_level``.
        mode
            "center": the cells whose centre is inside, or on a west or south edge; "overlap": all that
            the geometry meets or touches; "within": those that lie wholly inside. Points and lines give
            the cells that they meet, and none under "within".
        edges
            "planar": straight in the geometry's CRS; "geodesic": the shortest way on the ellipsoid. By
            default planar, with a warning of an edge that seems meant to cross the antimeridian.

        Returns
        -------
        CellSet
            The region of those cells.
        """
        from .geometry.geometries import plain_shapes, read_geometries
        from .regions.cover import cover_union

        level = checked_level(self, level)
        if edges in (None, "planar") and (shapes := plain_shapes(geometry)):
            return _public(cover_union(self, shapes, level, mode))
        geometries = read_geometries(geometry, self, edges).on_surface(self)
        if mode == "within":
            geometries = geometries.dissolved(self)
        return _public(cover_union(self, geometries.shapes(self, level), level, mode))

    def cover_circle(
        self, lon: float, lat: float, radius: float, level: Level, mode: str = "center"
    ) -> CellSet:
        """Give the cells near a point, along geodesics.

        Parameters
        ----------
        lon, lat
            The point, in degrees.
        radius
            In metres.
        level
            From 0, the coarsest, to ``max_level``.
        mode
            "center" takes the cells whose centre is inside, "overlap" all that the circle meets, and
            "within" those wholly inside.

        Returns
        -------
        CellSet
            The region of those cells.
        """
        from .regions.circles import cover_circle

        return _public(cover_circle(self, lon, lat, radius, checked_level(self, level), mode))

    def near(self, cells: Cells, radius: float | None = None, steps: int | None = None) -> NearPairs:
        """Each cell with all cells near it, itself included; 0 has none. The cells are of one level.

        Parameters
        ----------
        cells
            Ids or tokens.
        radius
            Metres between centres, along the geodesic; up to a quarter of the way round the globe.
        steps
            Instead of a radius: the number of touches, by edge or corner.

        Returns
        -------
        position, cell, metres
            For each pair the position in ``cells``, the near cell, and the distance between their centres.
            They ascend by position, and then by cell.

        Examples
        --------
        >>> grid = Grid()
        >>> position, cell, metres = grid.near([0, grid.cell(10, 0, level=10)], radius=7000)
        >>> position.tolist(), sorted(metres.round(-2).tolist())
        ([1, 1, 1, 1, 1], [0.0, 6400.0, 6400.0, 6400.0, 6400.0])
        """
        from .geometry.near_pairs import near_pairs

        return near_pairs(self, cells, radius, steps)


@dataclass(frozen=True)
class TriangleGrid(SurfaceGrid, _Named):
    """Triangles of exactly one area: ``Grid``'s rhombi, cut along their parallel.

    The default is the octahedral grid of Holhoş and Roşca. A centre is the triangle's centroid on the
    unfolded surface.

    Parameters
    ----------
    n
        The number of faces round each pole.
    p
        Sets the belt between the caps, which holds p/(p+1) of the globe.
    ellipsoid
        A name such as "WGS84", "sphere" or "mars", or (a, f): the semi-major axis in metres, and the
        flattening.

    Examples
    --------
    >>> grid = TriangleGrid()
    >>> str(grid), grid.num_cells(0), grid.to_token(grid.cell(45, 89, level=3))
    ('n4p0tri-WGS84', 8, 'c0x000')
    """

    n: int = 4
    p: int = 0
    ellipsoid: Ellipsoid = "WGS84"

    _kernels: ClassVar[CellKernels] = CellKernels(triangles.CELL, triangles.CENTER, triangles.NODE)

    def __str__(self) -> str:
        return f"n{self.n}p{self.p}tri-{name_of(self.ellipsoid)}"

    def neighbors(self, cells: Cells) -> Integers:
        """Give the cells across the three edges.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        int64 array
            With the shape (..., 3), in the order of ``corners``.
        """
        return apply_to_cells(self, triangles.NEIGHBORS, cells, Constants(self._constants.surface))[0]

    @property
    def _base_cells(self) -> int:
        return 2 * self.n * (self.p + 1)

    def _corner_steps(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return half * [0, -1, 1], half * [-1, 0, 0]


class CellSet(LeafRanges):
    """The region of some cells. It is immutable.

    ``|``, ``&``, ``-`` and ``==`` compare regions, however they were given.

    Parameters
    ----------
    grid
        A grid or its name; None for ``Grid()``.
    cells
        Ids or tokens, which may overlap and be of any levels. 0 is left out.

    Examples
    --------
    >>> grid = Grid()
    >>> region = CellSet(grid, ["c04x1"]) - CellSet(grid, ["c04x12"])
    >>> grid.to_token(region.compact()).tolist(), region.count(3)
    (['c04x10', 'c04x11', 'c04x13'], 12)
    >>> region.contains(["c04x103", "c04x1", None]).tolist()
    [True, False, False]
    """

    def __init__(self, grid: Hierarchy | str | None, cells: Cells = ()) -> None:
        super().__init__(grid if isinstance(grid, Hierarchy) else as_grid(grid), cells)


Grid.__module__ = TriangleGrid.__module__ = CellSet.__module__ = "healpoly"

GridLike = Union[SurfaceGrid, str, None]


def as_grid(grid: GridLike) -> SurfaceGrid:
    """Give a grid, from a grid, its name, or None for the default."""
    if isinstance(grid, SurfaceGrid):
        return grid
    return Grid() if grid is None else Grid.parse(grid)


def as_rhombic_grid(grid: GridLike) -> Grid:
    grid = as_grid(grid)
    if not isinstance(grid, Grid):
        raise HealpolyError(
            f"covers need rhombic cells, and {grid} has triangles: take a grid such as n4p2k1"
        )
    return grid


def _public(region: LeafRanges) -> CellSet:
    return from_bounds(CellSet, region.grid, bounds_of(region))
