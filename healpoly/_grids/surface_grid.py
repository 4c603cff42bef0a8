"""What the rhombic and the triangular grid share: an ellipsoid, a name, points and polygons."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from typing import Any, ClassVar, Union

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import authalic, edges, projection, rhombi
from .._kernels.errors import HealpolyError
from .._kernels.kernel import Kernel, common_shape
from .._kernels.surface import MAX_LONGITUDE, Surface
from . import drawing, ellipsoid
from .checks import first_bad, real_array, real_number, refuse_latitudes, whole_number
from .hierarchy import Hierarchy

MOST_FACES = 40_000  # and rows: a rhombus's number fits an int32
_NAME = re.compile(r"n([0-9]{1,9})p([0-9]{1,9})(?:k([0-9]{1,12})|(tri))(?:-(.+))?", re.IGNORECASE)
_NUMBERS = (float, int, np.float64)

# Those that this process has made cells on, in order, so that cells without a record can be doubted.
GRIDS_IN_USE: dict[SurfaceGrid, None] = {}


class SurfaceGrid(Hierarchy):
    n: int
    p: int
    ellipsoid: ellipsoid.Ellipsoid

    _kernels: ClassVar[Any]  # the module with CELL, CENTER and NODE

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number(self.n, "n", 3, MOST_FACES))
        object.__setattr__(self, "p", whole_number(self.p, "p", 0, MOST_FACES))
        object.__setattr__(self, "ellipsoid", ellipsoid.canonical(self.ellipsoid))

    @staticmethod
    def parse(text: str) -> Any:
        """The grid with this name, as ``str(grid)`` gives it. The ellipsoid may be left out.

        >>> from healpoly import Grid
        >>> Grid.parse("n6p3k5-sphere"), Grid.parse("n4p0tri")
        (Grid(n=6, p=3, k=5, ellipsoid='sphere'), TriangleGrid(n=4, p=0, ellipsoid='WGS84'))
        """
        from .grid import Grid
        from .triangle_grid import TriangleGrid

        name = _NAME.fullmatch(text.strip()) if isinstance(text, str) else None
        if not name:
            raise HealpolyError(f"{text!r} is not a grid's name, such as n4p2k1-WGS84 or n4p0tri-WGS84")
        n, p, figure = int(name[1]), int(name[2]), name[5] or "WGS84"
        return TriangleGrid(n, p, figure) if name[4] else Grid(n, p, int(name[3]), figure)

    def area(self, level: ArrayLike) -> Any:
        """The area of every cell of a level, in m²."""
        return authalic.surface_area(*self._figure) / self.num_cells(level)

    def cell(self, lon: ArrayLike, lat: ArrayLike, level: ArrayLike) -> Any:
        """The cell of each point, as int64; 0 where a coordinate is not finite.

        >>> from healpoly import Grid
        >>> Grid().cell([4.35, float("nan")], 50.85, level=8).tolist()
        [394553150557650944, 0]
        """
        levels = self._levels(level)
        if not isinstance(levels, int):
            return self.parent(self.cell(lon, lat, self.max_level), levels)
        constants = self._surface, self._forward, self._layout.marker(levels)
        kernel = self._cell_kernel(levels)
        one: Any = lon, lat
        if type(lon) in _NUMBERS and type(lat) in _NUMBERS and abs(one[1]) <= 90 and abs(one[0]) < 1e9:
            return np.int64(kernel.on_numbers(*map(float, one), constants=constants)[0])
        return self._on_points(kernel, lon, lat, constants)[0][()]

    def center(self, cells: ArrayLike) -> tuple[Any, Any]:
        """(lon, lat) of the cells' centres, with lon in [−180, 180); NaN for 0."""
        lon, lat = self._apply(self._kernels.CENTER, cells, (self._surface, self._inverse))
        return lon[()], lat[()]

    def corners(self, cells: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """(lon, lat) of the corners, counter-clockwise along a last axis; NaN for 0.

        A rhombus has north, west, south and east. A triangle starts at its tip. Longitudes are in
        [−180, 180), and that of a pole is the middle of the cell's face.
        """
        middle, across, depth, size, half = (part[..., None] for part in self._nodes(cells))
        east, south = self._corner_steps(half)
        nodes = middle, across + east * size, depth + south * size, size
        return rhombi.NODE_POINT(*nodes, constants=(self._surface, self._inverse))[:2]

    def polygon(self, cells: ArrayLike, tolerance: float = 1e-3) -> Any:
        """The cells as shapely polygons in degrees, valid and counter-clockwise; None for 0.

        A cell on the antimeridian is a MultiPolygon of two halves. ``tolerance`` bounds the relative
        error of the drawn area. The cells of one level and tolerance tile the globe exactly.
        """
        cells = self._cells(cells)
        return drawing.to_shapely(self._draw(cells, tolerance), cells.size).reshape(cells.shape)[()]

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Any, Any]:
        """(x, y) in metres on the unfolded surface: an equal-area projection. NaN passes through.

        The origin is at longitude 0 on the equator, and the map is cut at the antimeridian.
        """
        x, t = self._on_points(projection.PROJECT, lon, lat, (self._surface, self._forward))
        missing = np.where(
            np.isfinite(real_array(lon, "lon")) & np.isfinite(real_array(lat, "lat")), 0, np.nan
        )
        face, row = self._face_and_row
        return x * face + missing, ((self.p + 2) / 2 - t) * row + missing

    def unproject(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """(lon, lat) of points of the unfolded surface. A point off it is an error."""
        face, row = self._face_and_row
        x, y = real_array(x, "x").astype(float), real_array(y, "y").astype(float)
        plane = np.asarray(x / face), np.asarray((self.p + 2) / 2 - y / row)
        lon, lat, off, bad = projection.UNPROJECT(*plane, constants=(self._surface, self._inverse))
        if bad:
            raise HealpolyError(
                f"the point with x = {first_bad(x, off)} is off the unfolded surface of {self}: "
                "beyond its rim, or in a gap between two faces of a pyramid"
            )
        return lon[()], lat[()]

    def _from_nested(self, index: Any, level: Any) -> Any:
        GRIDS_IN_USE[self] = None
        return super()._from_nested(index, level)

    def _cell_kernel(self, level: int) -> Kernel:
        return self._kernels.CELL

    def _corner_steps(self, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """East and south from a cell's node to each corner, in half diagonals."""
        raise NotImplementedError

    def _cells_in_box(self, box: tuple[float, float, float, float], level: int) -> np.ndarray:
        """The cells that reach into west, south, east, north."""
        raise NotImplementedError

    @functools.cached_property
    def _figure(self) -> tuple[float, float]:
        return ellipsoid.axis_and_flattening(self.ellipsoid)

    @functools.cached_property
    def _surface(self) -> Surface:
        GRIDS_IN_USE[self] = None
        return Surface.of(self.n, self.p, getattr(self, "k", 1), self._layout)

    @functools.cached_property
    def _forward(self) -> authalic.Series:
        return authalic.forward_series(self._figure[1])

    @functools.cached_property
    def _inverse(self) -> authalic.Series:
        return authalic.inverse_series(self._figure[1])

    @property
    def _crs(self) -> str:
        return ellipsoid.crs_of(self.ellipsoid)

    @property
    def _radius(self) -> float:
        """Of the sphere with the same area."""
        return math.sqrt(authalic.surface_area(*self._figure) / (4 * math.pi))

    @property
    def _face_and_row(self) -> tuple[float, float]:
        """The width of a face and the height of a row, in metres."""
        return 2 * math.pi * self._radius / self.n, 2 * self._radius / (self.p + 1)

    def _on_points(self, kernel: Kernel, lon: Any, lat: Any, constants: Any) -> list[Any]:
        lon, lat = real_array(lon, "lon"), real_array(lat, "lat")
        *results, unusual = kernel(lon, lat, constants=constants)
        if unusual:  # most often a missing coordinate, which needs nothing more
            common_shape(lon, lat)
            if _largest_finite(lat) > 90:
                refuse_latitudes(lat)
            if _largest_finite(lon) > MAX_LONGITUDE:
                with np.errstate(invalid="ignore"):
                    *results, _ = kernel(np.asarray(np.fmod(lon, 360)), lat, constants=constants)
        return results

    def _nodes(self, cells: ArrayLike) -> list[np.ndarray]:
        return self._apply(self._kernels.NODE, cells, (self._surface,))

    def _drawing(self, tolerance: float) -> edges.Drawing:
        tolerance = real_number(tolerance, "tolerance", 1e-9, 1)
        return edges.Drawing(self._surface, self._inverse, min(tolerance, 0.1) / (1 + 6 * self._figure[1]))

    def _draw(self, cells: ArrayLike, tolerance: float = 1e-3) -> Iterator[drawing.Batch]:
        return drawing.draw([part.reshape(-1) for part in self._nodes(cells)], self._drawing(tolerance))

    def _wkb(self, cells: np.ndarray, tolerance: float = 1e-3, multi: bool = False) -> list[bytes | None]:
        """``polygon`` without shapely. With ``multi``, each is a MultiPolygon."""
        result: list[bytes | None] = [None] * len(cells)
        for positions, parts in self._draw(cells, tolerance):
            for position, row in zip(positions.tolist(), drawing.to_wkb(parts, multi)):
                result[position] = row.tobytes()
        return result


def _largest_finite(values: np.ndarray) -> float:
    """In blocks, so that no temporary grows with the input."""
    blocks = np.nditer(values, ["external_loop", "buffered", "zerosize_ok"], buffersize=65536)
    return max((float(np.abs(b).max(initial=0, where=np.isfinite(b))) for b in blocks), default=0.0)


GridLike = Union[SurfaceGrid, str, None]


def as_grid(grid: GridLike) -> Any:
    """A grid, from a grid, its name, or None for the default."""
    if isinstance(grid, SurfaceGrid):
        return grid
    return SurfaceGrid.parse("n4p2k1" if grid is None else grid)
