"""The cells on a map: those that reach into a rectangle of any CRS.

A map's rectangle may run off the globe or round it, so its rim cannot be carried to longitude and
latitude as a polygon's can. The cells are carried to the map instead, level by level: one is in view if
a corner is, or if it holds one of the points sampled over the rectangle and along its rim.
"""

from __future__ import annotations

import math

import numpy as np

from ...engine.grouping import distinct
from ...errors import TooManyCellsError
from ...hints import Hint
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import SurfaceGrid, draw_cells
from ..geometry.shapes import Box, box_width
from ..geometry.transforms import Transform, wrapped
from .boxes import cells_in_box

_LATTICE = 33
_FEW_CELLS = 64  # so few are all found by the lattice alone
_CELLS_PER_STEP = 1 << 15


def refuse_above(count: float, most: int) -> None:
    if count > most:
        raise TooManyCellsError(
            f"this would make about {count:,.0f} cells, and the limit is {most:,}: "
            f"take a coarser level or a smaller region, or raise {Hint.LIMIT}"
        )


def cells_in_degrees(grid: SurfaceGrid, level: int, box: Box, most: int) -> np.ndarray:
    """Find the cells in a rectangle of the grid's own degrees, which may be larger than the world."""
    west, south, east, north = box
    if south > 90 or north < -90:
        return np.empty(0, np.int64)
    south, north, width = max(south, -90), min(north, 90), box_width(west, east)
    share = width / 720 * (math.sin(math.radians(north)) - math.sin(math.radians(south)))
    refuse_above(share * grid.num_cells(level), most)
    west = math.remainder(west, 360) if abs(west) > 180 else west
    return cells_in_box(grid, (west, south, west + width, north), level)


class View:
    def __init__(self, box: Box, to_degrees: Transform, to_map: Transform, rim_points: int = 4096) -> None:
        self._box, self._to_map = box, to_map
        across, up = np.meshgrid(*[np.linspace(0, 1, _LATTICE)] * 2)
        along, ends = np.tile(np.linspace(0, 1, rim_points), 2), np.repeat([0, 1], rim_points)
        x = box[0] + (box[2] - box[0]) * np.concatenate([across.reshape(-1), along, ends])
        y = box[1] + (box[3] - box[1]) * np.concatenate([up.reshape(-1), ends, along])
        with np.errstate(invalid="ignore"):
            lon, lat = to_degrees(x, y)
            lon, lat = np.where(np.abs(lat) <= 90, [wrapped(lon), lat], np.nan)
            # Off the globe some projections answer all the same, but then not with a point that comes back.
            shift, rise = np.abs(np.subtract(to_map(lon, lat), [x, y]))
        slack = 0.01 * math.hypot(box[2] - box[0], box[3] - box[1]) + 1e-6 * max(map(abs, box))
        # A cylinder's map repeats to the east and west.
        turns = shift[(rise <= slack) & (shift > slack)]
        self._period = float(turns.min(initial=np.inf))
        if (np.abs(turns / self._period - np.round(turns / self._period)) > 1e-6).any():
            self._period = math.inf
        on_globe = (rise <= slack) & ((shift <= slack) | (self._period < math.inf))
        self._lon, self._lat = np.where(on_globe, [lon, lat], np.nan)

    def latitudes(self) -> np.ndarray:
        """Spread evenly over the rectangle; NaN off the globe."""
        return self._lat[: _LATTICE**2]

    def share_of_globe(self) -> float:
        """Give the share that the rectangle would hold if all of it were on the globe, and NaN if none is."""
        lon, lat = np.radians([self._lon, self._lat])[:, : _LATTICE**2].reshape(2, _LATTICE, _LATTICE)
        points = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
        diagonals = points[1:, 1:] - points[:-1, :-1], points[1:, :-1] - points[:-1, 1:]
        areas = np.linalg.norm(np.cross(*diagonals), axis=-1) / 2
        return math.nan if np.isnan(areas).all() else float(np.nanmean(areas) * areas.size / (4 * math.pi))

    def level_for(self, grid: SurfaceGrid, count: int) -> int:
        """Give the finest level of which at most about so many cells would fill the rectangle."""
        if math.isnan(share := self.share_of_globe()):
            return 0
        filling = max(share * grid.num_cells(0), 1e-300)
        return min(max(math.floor(math.log(count / filling, 4)), 0), grid.max_level)

    def cells(self, grid: SurfaceGrid, level: int, most: int) -> np.ndarray:
        """Give the cells in ascending order."""
        return self._descend(grid, level, most)[0]

    def _descend(self, grid: SurfaceGrid, level: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the cells in view, and those of them that are not wholly so."""
        sampled = distinct(grid.cell(self._lon, self._lat, level))
        whole, sampled = sampled[0] != 0, sampled[sampled != 0]
        start = level if whole else 0
        while start and len(distinct(grid.parent(sampled, start))) > _FEW_CELLS:
            start -= 1
        cells = rim = distinct(grid.parent(sampled, start))
        if not whole or len(cells) > _FEW_CELLS:
            cells, rim = self._base_candidates(grid, most), cells[:0]
        for each in range(start, level + 1):
            cells = _with_neighbors(grid, cells, rim)
            cells = grid.children(cells).reshape(-1) if each > start else cells
            partly, wholly = self._in_view(grid, cells)
            seen = grid.parent(sampled, each)
            cells, rim = (distinct(np.r_[cells[rows], seen]) for rows in (partly, partly & ~wholly))
            inner = np.count_nonzero(wholly)
            refuse_above(max(len(cells), inner * 4.0 ** (level - each) if inner > 1000 else 0), most)
        return cells, rim

    def _base_candidates(self, grid: SurfaceGrid, most: int) -> np.ndarray:
        """With a large k there are too many base cells to try, so a grid with k = 1 leads the way."""
        if not isinstance(grid, RhombicGrid) or grid.k == 1:
            return grid.all_cells(0)
        guide = RhombicGrid(grid.n, grid.p, 1, grid.ellipsoid)
        near = _with_neighbors(
            guide, *self._descend(guide, min((grid.k - 1).bit_length(), guide.max_level), 4 * most)
        )
        return distinct(grid.cell(*guide.center(near), 0))

    def _in_view(self, grid: SurfaceGrid, cells: np.ndarray) -> np.ndarray:
        """Tell in two rows whether some of each cell is in view, and whether all its corners are."""
        origin, size = np.array(self._box[:2]), np.subtract(self._box[2:], self._box[:2])
        found = []
        for start in range(0, max(len(cells), 1), _CELLS_PER_STEP):
            lon, lat = grid.corners(cells[start : start + _CELLS_PER_STEP])
            with np.errstate(invalid="ignore"):
                points = np.transpose(self._to_map(lon.reshape(-1), lat.reshape(-1))) - origin
                points = points.reshape(*lon.shape, 2)
                if self._period < math.inf:
                    points[..., 0] %= self._period
                between = (points >= 0) & (points <= size)
                low, high = points.min(axis=1), points.max(axis=1)
                # A small cell can lie across a thin rectangle, between the points sampled on its rim.
                across = (low < 0) & (high > size) & between.any(axis=1)[:, ::-1]
                across = across.any(axis=1) & ((high - low).max(axis=1) < size.max() / 100)
            inside = between.all(axis=2)
            found.append([inside.any(axis=1) | across, inside.all(axis=1)])
        return np.hstack(found)


def _with_neighbors(grid: SurfaceGrid, cells: np.ndarray, rim: np.ndarray) -> np.ndarray:
    cells = distinct(np.concatenate([cells, grid.neighbors(rim).reshape(-1)]))
    return cells[cells != 0]


def seam_of(to_map: Transform) -> float | None:
    """Give the meridian along which a map is cut open; None for one that is not, such as a polar map."""
    for lat in (30.0, -30.0):
        west, east, jumps = -180.25, 179.75, []
        for _ in range(6):  # a jump stays as the steps shrink
            lon = np.linspace(west, east, 65)
            with np.errstate(invalid="ignore"):
                steps = np.hypot(*np.diff(to_map(wrapped(lon), np.full(len(lon), lat))))
            steps[~np.isfinite(steps)] = 0
            west, east = lon[steps.argmax()], lon[steps.argmax() + 1]
            jumps.append(steps.max())
        if jumps[-1] > jumps[0] / 2:
            return float(wrapped(np.round((west + east) / 2, 7)))
    return None


def edges_on_map(grid: SurfaceGrid, cells: np.ndarray, to_map: Transform) -> np.ndarray:
    """Give the cells' edges once each, in short pieces x0, y0, x1, y1, less those that the map tears."""
    pieces = [np.empty((0, 4))]
    for _, parts in draw_cells(grid, cells):
        for ring in parts:
            piece = np.concatenate([ring[:, :-1], ring[:, 1:]], axis=-1).reshape(-1, 4)
            cut = (np.abs(piece[:, ::2]) == 180).all(axis=1) & (len(parts) > 1)
            pieces.append(piece[~cut & (np.abs(piece[:, 1::2]) < 90).any(axis=1)])  # a pole is no edge
    ends = np.sort(np.concatenate(pieces).view(np.complex128), axis=1)
    ends = ends[np.unique(ends[:, 0] + math.e * ends[:, 1], return_index=True)[1]]
    points = np.concatenate([ends[:, 0], ends[:, 1], ends.mean(axis=1)])
    (x0, x1, x), (y0, y1, y) = np.reshape(to_map(points.real, points.imag), (2, 3, -1))
    with np.errstate(invalid="ignore"):
        whole = np.hypot(x0 + x1 - 2 * x, y0 + y1 - 2 * y) < 0.5 * np.hypot(x1 - x0, y1 - y0)
    return np.array([x0, y0, x1, y1]).T[whole]
