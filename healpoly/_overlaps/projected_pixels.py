"""The weights of pixels in any other CRS.

Their corners are carried to the lattice, by a checked interpolation wherever the map is smooth. Small pixels
are straight there, and form runs. Larger ones are cut into *quads* with curved sides. A quad that lies across
a pyramid's foot, a gap, a pole or the map's rim goes the general way of polygons.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._formulas import lattice
from .._geometry.reproject import Course
from .._geometry.shapes import Shapes
from .entries import Entries, entries_of
from .features import Features, feature_overlaps, overlap_rows
from .pixels import PixelGrid, PixelWeights, pixel_degrees, run_totals
from .plane import Plane
from .polygons import apex_of, arcs_needed

_STRAIGHT = 3e-6  # cells: the sagitta of a side that counts as straight
_MOST_CUTS = 16  # of a pixel's side; quads that are still bent go as polygons
_NODES = (1 - np.cos(np.linspace(0, np.pi, 10))) / 2  # Chebyshev's, for the interpolation
_LEAST_INTERPOLATED = 48  # points along a side
_RIM_HALVINGS = 30


def projected_weights(plane: Plane, pixels: PixelGrid) -> PixelWeights:
    globe = _Globe(plane, pixels)
    cuts = _cuts_needed(globe)
    if cuts:
        return _curved_weights(globe, cuts)
    a, b, chart = globe.mesh(pixels.x, pixels.y)
    corners = [np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]]
    regular = np.ones(pixels.shape, bool) if chart.size == 1 else _all_alike(chart, corners)
    width = pixels.shape[1]
    steps = (0, 1, width + 2, width + 1)  # to a pixel's corners in the mesh, whose rows are one longer
    sizes = _sizes_if_whole(plane, a, b, steps)
    whole = regular & (sizes >= 0)
    sizes[~whole] = 1.0
    is_start = ~whole
    is_start[:, 1:] |= ~whole[:, :-1]
    is_start[:, 0] = True
    starts = np.flatnonzero(is_start)

    corner = starts + starts // width
    is_whole, is_regular = whole.reshape(-1)[starts], regular.reshape(-1)[starts]
    runs, cut = np.flatnonzero(is_whole), np.flatnonzero(is_regular & ~is_whole)
    around = [corner[cut] + step for step in steps]
    found = entries_of(plane, *([values.take(each) for each in around] for values in (a, b)))
    of_runs = (
        runs,
        np.floor(a.take(corner[runs])),
        np.floor(b.take(corner[runs])),
        run_totals(sizes.reshape(-1), starts)[runs],
    )
    entries = Entries(*map(np.concatenate, zip(of_runs, found._replace(outline=cut[found.outline]))))
    odd = np.flatnonzero(~is_regular)
    odd = odd[_near_globe(chart, corners).reshape(-1)[starts[odd]]] if len(odd) else odd
    quad, nested, area = _as_polygons(globe, pixels.x, pixels.y, *np.divmod(starts[odd], width))
    return PixelWeights(plane, pixels.shape, starts, sizes, entries, (odd[quad], nested, area))


def _sizes_if_whole(plane: Plane, a: np.ndarray, b: np.ndarray, steps: Sequence[int]) -> np.ndarray:
    """Each pixel's area, or −1. The mesh is taken as one line, less the quads across its rows' ends."""
    count = a.size - max(steps)
    corners = (values.reshape(-1)[step : step + count] for values in (a, b) for step in steps)
    sizes, _ = lattice.QUAD_IF_WHOLE(*corners, constants=plane.constants)
    return np.lib.stride_tricks.sliding_window_view(sizes, a.shape[1] - 1)[:: a.shape[1]].copy()


def _curved_weights(globe: _Globe, cuts: int) -> PixelWeights:
    pixels = globe.pixels
    x, y = (
        np.interp(np.arange(2 * cuts * (len(v) - 1) + 1) / (2 * cuts), np.arange(len(v)), v)
        for v in pixels[:2]
    )
    a, b, chart = globe.mesh(x, y)
    chart = np.broadcast_to(chart, a.shape)
    spans = np.s_[:-1:2], np.s_[1::2], np.s_[2::2]
    outline = [
        (spans[r], spans[c]) for r, c in ((0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0))
    ]
    regular = _all_alike(chart, outline)
    sides = [(outline[k], outline[k + 1], outline[(k + 2) % 8]) for k in range(0, 8, 2)]
    with np.errstate(invalid="ignore"):
        for side in sides:
            regular &= arcs_needed([a[each] for each in side], [b[each] for each in side]) <= 1
    octagon_a, octagon_b = (
        [v for s, m, e in sides for v in (each[s][regular], apex_of(each[s], each[m], each[e])[regular])]
        for each in (a, b)
    )
    row, column = np.meshgrid(*map(np.arange, regular.shape), indexing="ij")
    pixel = row // cuts * pixels.shape[1] + column // cuts
    entries = entries_of(globe.plane, octagon_a, octagon_b)
    odd = ~regular & _near_globe(chart, outline)
    quad, nested, area = _as_polygons(globe, x[::2], y[::2], row[odd], column[odd])
    starts = np.arange(pixels.shape[0] * pixels.shape[1])
    entries = entries._replace(outline=pixel[regular][entries.outline])
    return PixelWeights(globe.plane, pixels.shape, starts, None, entries, (pixel[odd][quad], nested, area))


def _all_alike(values: np.ndarray, places: Sequence[tuple[slice, slice]]) -> np.ndarray:
    return functools.reduce(np.logical_and, (values[each] == values[places[0]] for each in places[1:]))


def _near_globe(chart: np.ndarray, places: Sequence[tuple[slice, slice]]) -> np.ndarray:
    """The quads with a corner on the globe, and those next to them, into which the rim may bulge."""
    on = np.pad(functools.reduce(np.logical_or, (~np.isnan(chart[each]) for each in places)), 1)
    return on[1:-1, 1:-1] | on[:-2, 1:-1] | on[2:, 1:-1] | on[1:-1, :-2] | on[1:-1, 2:]


def _cuts_needed(globe: _Globe) -> int:
    """Of each pixel's sides, by a sample; 0 where they are straight."""
    x, y = (v[np.linspace(0, len(v) - 2, 9).astype(int)[:, None] + [0, 1]] for v in globe.pixels[:2])
    x, y = (np.stack([v[:, 0], v.mean(axis=1), v[:, 1]]) for v in (x, y))
    along_rows = np.broadcast_arrays(x[:, None, :], y[0][None, :, None])
    along_columns = np.broadcast_arrays(x[0][None, None, :], y[:, :, None])
    a, b, chart = globe.places(*(np.hstack(pair).reshape(3, -1) for pair in zip(along_rows, along_columns)))
    smooth = (chart[0] == chart[1]) & (chart[0] == chart[2])
    if not smooth.any():
        return 1
    a, b = a[:, smooth], b[:, smooth]
    if np.hypot(*(v[1] - (v[0] + v[2]) / 2 for v in (a, b))).max() <= _STRAIGHT + globe.plane.hair:
        return 0
    return min(int(np.quantile(arcs_needed(list(a), list(b)), 0.9) * 1.1) + 1, _MOST_CUTS)


class _Globe:
    """From a block's own x and y to the globe and the lattice."""

    def __init__(self, plane: Plane, pixels: PixelGrid) -> None:
        self.plane, self.pixels = plane, pixels

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return ~np.isnan(pixel_degrees(self.pixels, x, y)[0])

    def places(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A, B, and a number for the *chart*: points of one chart have no foot, gap or seam between them."""
        lon, lat = pixel_degrees(self.pixels, x, y)
        east = self.plane.faces_east(lon)
        middle = self.plane.middle(east, lat)
        with np.errstate(invalid="ignore"):
            zone = (lat > self.plane.feet[-1]) * 1.0 - (lat < self.plane.feet[0])
            # On the prism only the antimeridian parts them, so its two sides differ.
            chart = np.where(zone == 0, np.floor(lon / 180) * 4, middle * 8 + zone)
        return *self.plane.place(east, lat, middle), chart + (lon - lon)

    def mesh(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chart is one number where the interpolation serves for all."""
        a, b = np.empty((2, len(y), len(x)))
        return a, b, self._fill(x, y, a, b)

    def _fill(self, x: np.ndarray, y: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the chart."""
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
        """The one chart, if that fits the true places at every other point of the border and a diagonal."""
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
        step = math.hypot(*(np.ptp(v) for v in at_nodes)) / math.hypot(len(x), len(y))
        for target, values, true in zip((a, b), at_nodes, exact):
            # The large common part is added last, so that it is rounded once.
            by_row = np.column_stack([down @ (values - values[0, 0]), np.full(len(y), values[0, 0])])
            np.matmul(by_row, np.vstack([across.T, np.ones(len(x))]), out=target)
            if not np.abs(target[row, column] - true).max() <= min(1e-6, 1e-4 * step) + self.plane.hair:
                return None
        return charts[:1, :1] if (charts_checked == charts[0, 0]).all() else None


def _interpolation(places: np.ndarray) -> np.ndarray:
    """The matrix from values at the nodes to those at places in 0..1."""
    basis = functools.partial(np.polynomial.chebyshev.chebvander, deg=len(_NODES) - 1)
    return basis(2 * places - 1) @ np.linalg.inv(basis(2 * _NODES - 1))


def _as_polygons(
    globe: _Globe, x: np.ndarray, y: np.ndarray, row: np.ndarray, column: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each piece of these quads: its place among them, its nested number, and its area in cells."""
    if not len(row):
        return row, row, np.empty(0)
    corners = x[column[:, None] + [0, 1, 1, 0]], y[row[:, None] + [0, 0, 1, 1]]
    is_whole = globe.holds(*corners).all(axis=1)
    found = []
    for quads, rings in [
        (np.flatnonzero(is_whole), [v[is_whole] for v in corners]),
        _within_rim(globe, np.flatnonzero(~is_whole), *(v[~is_whole] for v in corners)),
    ]:
        ring_x, ring_y = globe.pixels.on_map(*rings)
        edges = np.array([ring_x, ring_y, np.roll(ring_x, -1, 1), np.roll(ring_y, -1, 1)]).reshape(4, -1)
        ring = np.repeat(np.arange(len(quads)), ring_x.shape[1])
        shapes = Shapes(edges, ring, ring, ring, np.empty((2, 0)), ring[:0], len(quads))
        features = Features(shapes, Course(globe.pixels.to_degrees, "planar"), np.ones(len(quads), bool))
        rows = overlap_rows(feature_overlaps(globe.plane, features), len(quads))
        keep = rows.extent > 0
        found.append((quads[rows.feature[keep]], rows.nested[keep], rows.extent[keep] / globe.plane.cell_km2))
    quad, nested, area = map(np.concatenate, zip(*found))
    return quad, nested, area


def _within_rim(
    globe: _Globe, quads: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The quads that reach the globe; and their outlines, with each point off it drawn in to the rim."""
    pixels = globe.pixels
    size = math.dist(pixels.on_map(x[0, 0], y[0, 0]), pixels.on_map(x[0, 2], y[0, 2])) if len(quads) else 0
    share = (
        np.arange(steps := int(np.clip(size / math.sqrt(globe.plane.cell_km2) / 1e3 * 256, 4, 256))) / steps
    )
    x, y = (
        (v[..., None] + share * (np.roll(v, -1, 1) - v)[..., None]).reshape(len(v), 4 * steps) for v in (x, y)
    )
    on = globe.holds(x, y)
    reach = on.any(axis=1)
    x, y, on = x[reach], y[reach], on[reach]
    quad, _ = np.nonzero(~on)
    inner = np.array([((v * on).sum(axis=1) / on.sum(axis=1))[quad] for v in (x, y)])
    for shift in (1, -1):  # next to a point on the globe, to where the side itself meets the rim
        beside = np.roll(on, shift, 1)[~on]
        inner = np.where(beside, [np.roll(v, shift, 1)[~on] for v in (x, y)], inner)
    outer = np.array([x[~on], y[~on]])
    for _ in range(_RIM_HALVINGS if len(quad) else 0):
        middle = (inner + outer) / 2
        inner, outer = np.where(globe.holds(*middle), [middle, outer], [inner, middle])
    x[~on], y[~on] = inner
    return quads[reach], [x, y]
