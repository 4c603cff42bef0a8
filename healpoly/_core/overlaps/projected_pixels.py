"""The weights of pixels in any other CRS.

Small pixels have straight sides on the lattice. Their corners are carried there by a checked interpolation,
which spares the slow transform for all but a few points, and those within one cell form runs. Larger pixels,
and those across a kink of the lattice or the map's rim, go as ``rings`` with curved edges.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..index.cells.surface_grid import constants_of
from ..index.formulas import lattice
from ..index.geometry.transforms import within_half_turn
from .arcs import Chains, chains_of_straight
from .chain_entries import chain_entries, outline_weights
from .entries import Entries, entries_of
from .pixels import PixelGrid, PixelWeights, pixel_degrees, run_totals
from .plane import Plane
from .rings import curved_chains, ring_edges

_STRAIGHT = 3e-6  # cells: the sagitta of a side that counts as straight
_NODES = (1 - np.cos(np.linspace(0, np.pi, 10))) / 2  # Chebyshev's, for the interpolation
_LEAST_INTERPOLATED = 48  # points along a side
_WIDEST_METRES, _WIDEST_DEGREES = 2e6, 20  # of a ring; wider pixels are cut into several
_RIM_HALVINGS = 42  # at the limb of a view from space, a micrometre on the map is metres on the ground
_CORNERS = [np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]]  # of all pixels, in a mesh


def projected_weights(plane: Plane, pixels: PixelGrid) -> PixelWeights:
    globe = _Globe(plane, pixels)
    if not _has_straight_sides(globe):
        return outline_weights(plane, pixels.shape, lambda strip: pixel_chains(plane, pixels.part(strip)))

    # A pixel is *regular* if its corners share a chart, and *whole* if they share a cell as well.
    a, b, chart = globe.mesh(pixels.x, pixels.y)
    regular = np.ones(pixels.shape, bool) if chart.size == 1 else _alike_at_corners(chart)
    width = pixels.shape[1]
    steps = (0, 1, width + 2, width + 1)  # to a pixel's corners in the mesh, whose rows are one longer
    sizes = _sizes_if_whole(plane, a, b, steps)
    whole = regular & (sizes >= 0)
    sizes[~whole] = 1.0

    # Whole pixels next to each other share a side, and so a cell. Any other pixel is a run of its own.
    is_start = ~whole
    is_start[:, 1:] |= ~whole[:, :-1]
    is_start[:, 0] = True
    starts = np.flatnonzero(is_start)

    corner = starts + starts // width
    is_whole, is_regular = whole.reshape(-1)[starts], regular.reshape(-1)[starts]
    runs, cut = np.flatnonzero(is_whole), np.flatnonzero(is_regular & ~is_whole)
    squares = np.floor(a.take(corner[runs])), np.floor(b.take(corner[runs]))
    parts = [Entries(runs, *squares, run_totals(sizes.reshape(-1), starts)[runs])]
    around = [corner[cut] + step for step in steps]
    found = entries_of(plane, *([values.take(each) for each in around] for values in (a, b)))
    parts.append(found._replace(outline=cut[found.outline]))
    if not is_regular.all():
        found = chain_entries(plane, pixel_chains(plane, pixels, ~regular & _near_globe(chart)))
        parts.append(found._replace(outline=np.searchsorted(starts, found.outline)))
    return PixelWeights(plane, pixels.shape, starts, sizes, Entries(*map(np.concatenate, zip(*parts))))


def _sizes_if_whole(plane: Plane, a: np.ndarray, b: np.ndarray, steps: Sequence[int]) -> np.ndarray:
    """Give each pixel's area, or −1. The mesh is taken as one line, less the quads across its rows' ends."""
    count = a.size - max(steps)
    corners = (values.reshape(-1)[step : step + count] for values in (a, b) for step in steps)
    sizes, _ = lattice.QUAD_IF_WHOLE(*corners, constants=plane.constants)
    return np.lib.stride_tricks.sliding_window_view(sizes, a.shape[1] - 1)[:: a.shape[1]].copy()


def _alike_at_corners(values: np.ndarray) -> np.ndarray:
    """Tell the pixels whose corners have one value, which is not NaN."""
    return functools.reduce(np.logical_and, (values[each] == values[_CORNERS[0]] for each in _CORNERS[1:]))


def _near_globe(values: np.ndarray) -> np.ndarray:
    """Tell the pixels with a corner that is not NaN, and those next to them, into which the rim may bulge."""
    on = np.pad(functools.reduce(np.logical_or, (~np.isnan(values[each]) for each in _CORNERS)), 1)
    return on[1:-1, 1:-1] | on[:-2, 1:-1] | on[2:, 1:-1] | on[1:-1, :-2] | on[1:-1, 2:]


def _has_straight_sides(globe: _Globe) -> bool:
    """Judge by the start, middle and stop of two sides each of 9 × 9 pixels."""
    x, y = (v[np.linspace(0, len(v) - 2, 9).astype(int)[:, None] + [0, 1]] for v in globe.pixels[:2])
    x, y = (np.stack([v[:, 0], v.mean(axis=1), v[:, 1]]) for v in (x, y))
    along_rows = np.broadcast_arrays(x[:, None, :], y[0][None, :, None])
    along_columns = np.broadcast_arrays(x[0][None, None, :], y[:, :, None])
    a, b, chart = globe.places(*(np.hstack(pair).reshape(3, -1) for pair in zip(along_rows, along_columns)))
    smooth = (chart[0] == chart[1]) & (chart[0] == chart[2])
    bows = np.hypot(*(v[1] - (v[0] + v[2]) / 2 for v in (a[:, smooth], b[:, smooth])))
    return bool(smooth.any() and bows.max() <= _STRAIGHT + globe.plane.rounding)


class _Globe:
    """Maps a block's own x and y to the globe and the lattice."""

    def __init__(self, plane: Plane, pixels: PixelGrid) -> None:
        self.plane, self.pixels = plane, pixels

    def places(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give A, B, and a *chart*'s number: no foot, gap or seam lies between points of one chart."""
        lon, lat = pixel_degrees(self.pixels, x, y)
        east = self.plane.faces_east(lon)
        middle = self.plane.middle(east, lat)
        with np.errstate(invalid="ignore"):
            zone = (lat > self.plane.feet[-1]) * 1.0 - (lat < self.plane.feet[0])
            # On the prism only the antimeridian parts them, so its two sides differ.
            chart = np.where(zone == 0, np.floor(lon / 180) * 4, middle * 8 + zone)
        chart[np.isnan(lon)] = np.nan
        return *self.plane.place(east, lat, middle), chart

    def mesh(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give ``places`` for all pairs of x and y. The chart is one number where all share it."""
        a, b = np.empty((2, len(y), len(x)))
        return a, b, self._fill(x, y, a, b)

    def _fill(self, x: np.ndarray, y: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Fill ``a`` and ``b``, and give the charts. A block that cannot be interpolated is halved."""
        if min(len(x), len(y)) < _LEAST_INTERPOLATED // 2 or max(len(x), len(y)) < _LEAST_INTERPOLATED:
            a[:], b[:], chart = self.places(*np.meshgrid(x, y))
            return chart
        if (one_chart := self._interpolate(x, y, a, b)) is not None:
            return one_chart
        axis, chart = int(len(x) > len(y)), np.empty(a.shape)
        half = a.shape[axis] // 2
        for part in (np.s_[:half], np.s_[half:]):
            own, place = ((x[part], y), np.s_[:, part]) if axis else ((x, y[part]), np.s_[part, :])
            chart[place] = self._fill(*own, a[place], b[place])
        return chart

    def _interpolate(self, x: np.ndarray, y: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray | None:
        """Fill ``a`` and ``b`` from a polynomial through 10 × 10 true places, and give their one chart.

        Give None if the block has several charts, or if the polynomial misses the true places at every
        other point of the border and of a diagonal.
        """
        *at_nodes, charts = self.places(*np.meshgrid(*(v[0] + (v[-1] - v[0]) * _NODES for v in (x, y))))
        if not (charts == charts[0, 0]).all():
            return None
        across, down = (_interpolation((v - v[0]) / (v[-1] - v[0])) for v in (x, y))
        rows, columns = (np.append(np.arange(0, len(v) - 1, 2), len(v) - 1) for v in (y, x))
        row = np.concatenate([rows, rows, rows, 0 * columns, 0 * columns + rows[-1]])
        column = np.concatenate(
            [0 * rows, 0 * rows + columns[-1], rows * columns[-1] // rows[-1], columns, columns]
        )
        *exact, charts_checked = self.places(x[column], y[row])
        # The error allowed is a millionth of a cell, or less where a pixel's step is tiny.
        step = math.hypot(*(np.ptp(v) for v in at_nodes)) / math.hypot(len(x), len(y))
        for target, values, true in zip((a, b), at_nodes, exact):
            # The large common part is added last, so that it is rounded once.
            by_row = np.column_stack([down @ (values - values[0, 0]), np.full(len(y), values[0, 0])])
            np.matmul(by_row, np.vstack([across.T, np.ones(len(x))]), out=target)
            if not np.abs(target[row, column] - true).max() <= min(1e-6, 1e-4 * step) + self.plane.rounding:
                return None
        return charts[:1, :1] if (charts_checked == charts[0, 0]).all() else None


def _interpolation(places: np.ndarray) -> np.ndarray:
    """Give the matrix from values at the nodes to those at places in 0..1."""
    basis = functools.partial(np.polynomial.chebyshev.chebvander, deg=len(_NODES) - 1)
    return basis(2 * places - 1) @ np.linalg.inv(basis(2 * _NODES - 1))


def pixel_chains(plane: Plane, pixels: PixelGrid, chosen: np.ndarray | None = None) -> Chains:
    """Give the outlines of all pixels, or of the ``chosen`` ones, as far as they lie on the globe."""
    # A ring must be far smaller than the globe, so a huge pixel is cut into quads.
    width, size = pixels.shape[1], _pixel_width(pixels)
    cuts = math.ceil(size / (_WIDEST_METRES if pixels.from_degrees else _WIDEST_DEGREES)) or 1
    x, y = (np.interp(np.arange(cuts * (len(v) - 1) + 1) / cuts, np.arange(len(v)), v) for v in pixels[:2])
    chosen = np.ones(pixels.shape, bool) if chosen is None else chosen
    chosen = chosen.repeat(cuts, 0).repeat(cuts, 1)

    # Each corner goes through the transform once, though four quads share it.
    needed, (lon, lat) = np.zeros((len(y), len(x)), bool), np.full((2, len(y), len(x)), np.nan)
    for each in _CORNERS:
        needed[each] |= chosen
    row, column = np.nonzero(needed)
    lon[needed], lat[needed] = pixel_degrees(pixels, x[column], y[row])

    is_whole = chosen & _alike_at_corners(lon * 0)  # NaN stays, and is like nothing
    parts = []
    for quads in (is_whole, chosen & ~is_whole & _near_globe(lon)):
        row, column = np.nonzero(quads)
        rows, columns = row + np.array([[0], [0], [1], [1]]), column + np.array([[0], [1], [1], [0]])
        if quads is is_whole:
            own = ring_edges(x[columns], y[rows])
            ends = ring_edges(within_half_turn(lon[rows, columns]), lat[rows, columns])
            quad = np.tile(np.arange(len(row)), 4)
        else:
            own, ends, quad = _within_rim(plane, pixels, x[columns], y[rows], size / cuts)
        parts.append((own, ends, (row // cuts * width + column // cuts)[quad]))

    def middles(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle = (edges[:2] + edges[2:]) / 2
        # Between two points on the globe, the way back need not be checked.
        lon, lat = pixel_degrees(pixels._replace(from_degrees=None), *middle)
        return middle, np.array([within_half_turn(lon), lat])

    own, ends, owner = (np.concatenate(each, axis=-1) for each in zip(*parts))
    if pixels.in_degrees:  # whose sides are straight as they are
        return chains_of_straight(plane, own, owner)
    return curved_chains(plane, own, ends, owner, middles)


def _pixel_width(pixels: PixelGrid) -> float:
    """Give the longest side, in the unit of the CRS."""
    a, b, _, d, e, _ = pixels.rotation or (1, 0, 0, 0, 1, 0)
    return max(
        np.abs(np.diff(pixels.x)).max() * math.hypot(a, d), np.abs(np.diff(pixels.y)).max() * math.hypot(b, e)
    )


def _within_rim(
    plane: Plane, pixels: PixelGrid, x: np.ndarray, y: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Clip quads to the map's rim. Give their edges on the map and in degrees, and each edge's quad.

    ``x`` and ``y`` are the corners, of shape (4, quads). An edge along the rim is NaN on the map, and so
    counts as straight in degrees: a chord on the map would lie far inside the limb of a view from space.
    """
    # Put points along the sides, so close that the rim strays by 3e-6 cells between two of them.
    spacing = math.sqrt(8 * 3e-6 * constants_of(plane.grid).radius * math.sqrt(plane.cell_km2) * 1e3)
    steps = int(np.clip(size / spacing, 8, 256))
    share = np.arange(steps)[:, None] / steps
    x, y = ((v[:, None] + share * (np.roll(v, -1, 0) - v)[:, None]).reshape(4 * steps, -1) for v in (x, y))
    on = ~np.isnan(pixel_degrees(pixels, x, y)[0])
    quads = np.flatnonzero(on.any(axis=0))
    x, y, on = x[:, quads], y[:, quads], on[:, quads]

    # Draw each point off the globe in to the rim: along the side if its neighbour is on the globe, and else
    # towards the middle of the points that are.
    outer = np.array([x[~on], y[~on]])
    inner = np.array([((v * on).sum(axis=0) / on.sum(axis=0))[np.nonzero(~on)[1]] for v in (x, y)])
    for shift in (1, -1):
        inner = np.where(np.roll(on, shift, 0)[~on], [np.roll(v, shift, 0)[~on] for v in (x, y)], inner)
    for _ in range(_RIM_HALVINGS if len(quads) else 0):
        middle = (inner + outer) / 2
        is_off = np.isnan(pixel_degrees(pixels, *middle)[0])
        inner, outer = np.where(is_off, inner, middle), np.where(is_off, middle, outer)
    x[~on], y[~on] = inner

    lon, lat = pixel_degrees(pixels._replace(from_degrees=None), x, y)
    own = np.where((on | np.roll(on, -1, 0)).reshape(-1), ring_edges(x, y), np.nan)
    return own, ring_edges(within_half_turn(lon), lat), np.tile(quads, len(x))
