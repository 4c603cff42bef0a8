"""What the rhombic and the triangular grid share: an ellipsoid, a name, points and polygons."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Callable, ClassVar, NamedTuple, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from ...engine.checks import first_bad, real_array, refuse_latitudes, whole_number
from ...engine.kernel import Kernel, common_shape
from ...errors import HealpolyError
from ..formulas import projection, rhombi
from ..formulas.authalic import surface_area
from ..formulas.edges import Drawing
from ..formulas.surface import MAX_LONGITUDE, Constants, Surface
from . import drawing
from .arrays import Cells, Floats, Integers, Level, Levels, Number, OneCell, Polygons
from .constants import GridConstants
from .drawing import DrawnCells, Nodes, drawing_of
from .ellipsoid import Ellipsoid, canonical, figure_of
from .hierarchy import Hierarchy, apply_to_cells, as_ids, checked_levels
from .id_input import read_one

if TYPE_CHECKING:
    import shapely

MOST_FACES = 40_000  # and rows: a rhombus's number fits an int32
_USUAL_TOLERANCE = 1e-3
_NUMBERS = (float, int, np.float64)

# The names of those that this process has used, in order, so that cells without a record can be doubted.
GRIDS_IN_USE: dict[str, None] = {}


class CellKernels(NamedTuple):
    cell: Kernel
    center: Kernel
    node: Kernel


class SurfaceGrid(Hierarchy):
    n: int
    p: int
    ellipsoid: Ellipsoid

    _kernels: ClassVar[CellKernels]

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number(self.n, "n", 3, MOST_FACES))
        object.__setattr__(self, "p", whole_number(self.p, "p", 0, MOST_FACES))
        object.__setattr__(self, "ellipsoid", canonical(self.ellipsoid))

    @overload
    def area(self, level: Level) -> float: ...
    @overload
    def area(self, level: Iterable[Level]) -> Floats: ...
    def area(self, level: Levels) -> float | Floats:
        """Give the area that every cell of a level has.

        Parameters
        ----------
        level
            From 0, the coarsest, to ``max_level``.

        Returns
        -------
        float
            In m².
        """
        return surface_area(*figure_of(self.ellipsoid)) / self.num_cells(level)

    @overload
    def cell(self, lon: Number, lat: Number, level: Level) -> np.int64: ...  # type: ignore[overload-overlap]
    @overload
    def cell(self, lon: ArrayLike, lat: ArrayLike, level: Levels) -> Integers: ...
    def cell(self, lon: ArrayLike, lat: ArrayLike, level: Levels) -> np.int64 | Integers:
        """Give the cell of each point.

        Parameters
        ----------
        lon, lat
            In degrees, as numbers or arrays that broadcast.
        level
            From 0, the coarsest, to ``max_level``.

        Returns
        -------
        int64
            0 where a coordinate is not finite.

        Examples
        --------
        >>> from healpoly import Grid
        >>> Grid().cell([4.35, float("nan")], 50.85, level=8).tolist()
        [394553150557650944, 0]
        """
        levels = checked_levels(self, level)
        if not isinstance(levels, int):
            return self.parent(self.cell(lon, lat, self.max_level), levels)
        x, y = cast(float, lon), cast(float, lat)
        if type(x) in _NUMBERS and type(y) in _NUMBERS and abs(y) <= 90 and abs(x) < 1e9:
            return np.int64(self._cell_of(float(x), float(y), levels))
        return self._on_points(self._cell_kernel(levels), lon, lat, self._at_level(levels))[0][()]

    @overload
    def center(self, cells: OneCell | None) -> tuple[float, float]: ...  # type: ignore[overload-overlap]
    @overload
    def center(self, cells: Iterable[object]) -> tuple[Floats, Floats]: ...
    def center(self, cells: Cells) -> tuple[float, float] | tuple[Floats, Floats]:
        """Give the cells' centres.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        lon, lat : float
            In degrees, with lon in [−180, 180); NaN for no cell.
        """
        if cell := read_one(cells, self._layout):
            east, north = self._center_of(cell)
            return np.float64(east), np.float64(north)
        lon, lat = apply_to_cells(self, self._kernels.center, cells, self._constants.inverse)
        return lon[()], lat[()]

    def corners(self, cells: Cells) -> tuple[Floats, Floats]:
        """Give the cells' corners, counter-clockwise.

        A rhombus has north, west, south and east. A triangle starts at its tip.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        lon, lat : float arrays
            In degrees, along a last axis; NaN for no cell. Longitudes are in [−180, 180), and that of a
            pole is the middle of the cell's face.
        """
        middle, across, depth, size, half = (part[..., None] for part in nodes_of(self, cells))
        east, south = self._corner_steps(half)
        nodes = middle, across + east * size, depth + south * size, size
        return rhombi.NODE_POINT(*nodes, constants=self._constants.inverse)[:2]

    @overload
    def polygon(self, cells: OneCell, tolerance: float = ...) -> shapely.Geometry: ...
    @overload
    def polygon(self, cells: Iterable[object], tolerance: float = ...) -> Polygons: ...
    def polygon(self, cells: Cells, tolerance: float = 1e-3) -> shapely.Geometry | Polygons:
        """Draw the cells. Those of one level and tolerance tile the globe exactly.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.
        tolerance
            The largest relative error of the drawn area.

        Returns
        -------
        shapely geometry
            Valid, counter-clockwise polygons in degrees; None for no cell. A cell on the antimeridian is a
            MultiPolygon of two halves.
        """
        if cell := read_one(cells, self._layout):
            import shapely

            return shapely.from_wkb(cell_as_wkb(self, cell, tolerance))
        cells = as_ids(self, cells)
        return drawing.to_shapely(draw_cells(self, cells, tolerance), cells.size).reshape(cells.shape)[()]

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """Map points onto the unfolded surface: an equal-area projection, cut at the antimeridian.

        Parameters
        ----------
        lon, lat
            In degrees, as numbers or arrays that broadcast.

        Returns
        -------
        x, y : float
            In metres from longitude 0 on the equator. NaN passes through.
        """
        x, t = self._on_points(projection.PROJECT, lon, lat, self._constants.forward)
        missing = np.where(
            np.isfinite(real_array(lon, "lon")) & np.isfinite(real_array(lat, "lat")), 0, np.nan
        )
        face, row = self._face_and_row
        return x * face + missing, ((self.p + 2) / 2 - t) * row + missing

    def unproject(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Map points of the unfolded surface back to the globe.

        Parameters
        ----------
        x, y
            In metres, as ``project`` gives them. A point off the surface is an error.

        Returns
        -------
        lon, lat : float
            In degrees.
        """
        face, row = self._face_and_row
        x, y = real_array(x, "x").astype(float), real_array(y, "y").astype(float)
        plane = np.asarray(x / face), np.asarray((self.p + 2) / 2 - y / row)
        lon, lat, off, bad = projection.UNPROJECT(*plane, constants=self._constants.inverse)
        if bad:
            raise HealpolyError(
                f"the point with x = {first_bad(x, off)} is off the unfolded surface of {self}: "
                "beyond its rim, or in a gap between two faces of a pyramid"
            )
        return lon[()], lat[()]

    def neighbors(self, cells: Cells) -> Integers:
        raise NotImplementedError

    def _note_use(self) -> None:
        GRIDS_IN_USE[str(self)] = None

    def _cell_kernel(self, level: int) -> Kernel:
        return self._kernels.cell

    def _at_level(self, level: int) -> Constants:
        forward = self._constants.forward
        return Constants(forward.surface, forward.series, self._layout.marker(level))

    # These three take one valid point or id, as Python numbers.

    @functools.cached_property
    def _cell_of(self) -> Callable[[float, float, int], int]:
        kernel = self._kernels.cell
        return lambda lon, lat, level: int(kernel.on_numbers(lon, lat, constants=self._at_level(level))[0])

    @functools.cached_property
    def _center_of(self) -> Callable[[int], tuple[float, ...]]:
        return lambda cell: self._kernels.center.on_numbers(cell, constants=self._constants.inverse)[:2]

    @functools.cached_property
    def _node_of(self) -> Callable[[int], tuple[float, ...]]:
        return lambda cell: self._kernels.node.on_numbers(cell, constants=self._constants.inverse)[:5]

    @functools.cached_property
    def _usual_drawing(self) -> Drawing:
        return drawing_of(self._constants, _USUAL_TOLERANCE)

    @functools.cached_property
    def _draw_corners(self) -> Callable[[Sequence[float]], bytes | None]:
        return drawing.corner_drawer(self._usual_drawing)

    def _corner_steps(self, half: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Give the steps east and south from a cell's node to each corner, in half diagonals."""
        raise NotImplementedError

    @functools.cached_property
    def _constants(self) -> GridConstants:
        self._note_use()
        surface = Surface.of(self.n, self.p, getattr(self, "k", 1), self._layout)
        return GridConstants(surface, figure_of(self.ellipsoid))

    @property
    def _face_and_row(self) -> tuple[float, float]:
        """The width of a face and the height of a row, in metres."""
        radius = self._constants.radius
        return 2 * math.pi * radius / self.n, 2 * radius / (self.p + 1)

    def _on_points(
        self, kernel: Kernel, lon: ArrayLike, lat: ArrayLike, constants: Constants
    ) -> list[np.ndarray]:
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


def constants_of(grid: SurfaceGrid) -> GridConstants:
    return grid._constants


def cell_of_point(grid: SurfaceGrid, lon: float, lat: float, level: int) -> int:
    """Do the work of ``cell`` for two floats, without NumPy's types."""
    if -90 <= lat <= 90 and -1e9 < lon < 1e9 and 0 <= level <= grid._layout.max_level:
        return grid._cell_of(lon, lat, level)
    return int(grid.cell(lon, lat, level))


def center_of_cell(grid: SurfaceGrid, cell: OneCell) -> tuple[float, ...]:
    """Do the work of ``center`` for one cell, without NumPy's types."""
    return grid._center_of(valid) if (valid := read_one(cell, grid._layout)) else grid.center(cell)


def ring_of_cell(grid: SurfaceGrid, cell: int) -> int:
    """Give the ring of a valid id, counted from 1."""
    _, _, depth, width, _ = grid._node_of(cell)
    return round(depth / width)


def nodes_of(grid: SurfaceGrid, cells: Cells) -> Nodes:
    return Nodes(*apply_to_cells(grid, grid._kernels.node, cells, Constants(constants_of(grid).surface)))


def draw_cells(grid: SurfaceGrid, cells: Cells, tolerance: float = 1e-3) -> Iterator[DrawnCells]:
    nodes = Nodes(*(part.reshape(-1) for part in nodes_of(grid, cells)))
    return drawing.draw(nodes, drawing_of(constants_of(grid), tolerance))


def cells_as_wkb(grid: SurfaceGrid, cells: Integers, multi: bool = False) -> list[bytes | None]:
    """Give the cells' polygons as WKB, without shapely. With ``multi``, each is a MultiPolygon."""
    result: list[bytes | None] = [None] * len(cells)
    for positions, parts in draw_cells(grid, cells):
        for position, row in zip(positions.tolist(), drawing.to_wkb(parts, multi)):
            result[position] = row.tobytes()
    return result


def small_cell_as_wkb(grid: SurfaceGrid, cell: OneCell) -> bytes | None:
    """Draw a valid cell whose polygon has just its four corners, or give None to leave it to the arrays."""
    valid = read_one(cell, grid._layout)
    return grid._draw_corners(grid._node_of(valid)) if valid else None


def cell_as_wkb(grid: SurfaceGrid, cell: int, tolerance: float = 1e-3) -> bytes:
    """Do the work of ``cells_as_wkb`` for one valid id."""
    is_usual = type(tolerance) is float and tolerance == _USUAL_TOLERANCE
    style = grid._usual_drawing if is_usual else drawing_of(grid._constants, tolerance)
    node = grid._node_of(cell)
    if data := (grid._draw_corners(node) if is_usual else None) or drawing.plain_wkb(node, style):
        return data
    ((_, parts),) = draw_cells(grid, np.array([cell]), tolerance)
    return drawing.to_wkb(parts, multi=False).tobytes()


def _largest_finite(values: np.ndarray) -> float:
    """Search in blocks, so that no temporary grows with the input."""
    blocks = np.nditer(values, ["external_loop", "buffered", "zerosize_ok"], buffersize=65536)
    return max((float(np.abs(b).max(initial=0, where=np.isfinite(b))) for b in blocks), default=0.0)
