"""The true rim of a feature whose rings may cross, overlap or adjoin.

A polygon is the even-odd inside of its shell, less that of each hole, and a feature is the union of its
polygons on the globe. To find which pieces of its edges have that inside on one side only:

1. Each ring is cut into upright *strips*, closed along their sides, and moved to within ±180°.
2. Each strip is cut into level *slabs* at every vertex and crossing, so that the pieces in a slab have
   one order from west to east. The strips keep these few.
3. Counting along each slab tells where the inside begins and ends.
4. The strips' sides cancel each other, and level edges join the loose ends.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...engine.grouping import counted, owners, starts_of_runs
from .shapes import LINE, Shapes

_TOLERANCE = 1e-10  # degrees, or 0.01 mm: edges this close are one
_TURNS = 8  # longitudes lie within four turns of 0
_MOST_ROUNDS = 60  # each cuts every slab at the crossings of pieces that are next to each other


class Rim(NamedTuple):
    """Edges within ±180° that have the inside on their left, in ascending order of features."""

    edges: np.ndarray
    feature: np.ndarray
    with_stray_holes: np.ndarray  # the features in which an edge of a hole bounds nothing


class _Pieces(NamedTuple):
    edges: np.ndarray  # northward
    group: np.ndarray  # a strip or a slab of one feature
    source: np.ndarray  # the edge of the shapes that each belongs with
    turn: np.ndarray  # how often it was moved by 360°, counted from 0

    def take(self, rows: np.ndarray) -> _Pieces:
        return _Pieces(self.edges[:, rows], self.group[rows], self.source[rows], self.turn[rows])


def true_rim(shapes: Shapes, closed: bool) -> Rim:
    """Find the rim by the four steps above.

    With ``closed``, a feature that crosses the antimeridian gets edges along it, as on a flat map.
    """
    shapes = shapes.with_edges(shapes.edge_polygon != LINE)
    width = _strip_widths(shapes)[shapes.edge_feature]
    pieces = _in_slabs(_in_strips(shapes, width))
    inside = _inside_after(pieces, shapes)

    # Pieces that coincide form a *bundle*, as the shared edge of two polygons does. Only the change across a
    # whole bundle counts: 1 where the inside begins, −1 where it ends, and 0 where the bundle bounds nothing.
    middle = pieces.edges[0] + pieces.edges[2]
    last_of_bundle = np.roll(starts_of_runs(pieces.group), -1) | (
        np.roll(middle, -1) - middle > 2 * _TOLERANCE
    )
    change = np.diff(inside[last_of_bundle].astype(np.int64), prepend=0)

    # A hole's edge that bounds nothing lies outside its shell, or in another hole. The strips' own sides
    # never bound anything, so they tell nothing.
    idle = (change == 0)[np.cumsum(last_of_bundle) - last_of_bundle]
    of_hole = (shapes.edge_ring != shapes.edge_polygon)[pieces.source]
    of_strip = (pieces.edges[0] == pieces.edges[2]) & (shapes.edges[0] != shapes.edges[2])[pieces.source]
    strays = np.unique(shapes.edge_feature[pieces.source[idle & of_hole & ~of_strip]])

    # Pieces run north. Where the inside lies to the east they are turned, so that it is on their left.
    pieces = pieces.take(np.flatnonzero(last_of_bundle)[change != 0])
    edges = np.where(change[change != 0] > 0, pieces.edges[[2, 3, 0, 1]], pieces.edges)
    # Ends at a strip's side are put exactly on it, or the sides of two strips would not cancel.
    side = np.round(edges[::2] / width[pieces.source]) * width[pieces.source]
    edges[::2] = np.where(np.abs(edges[::2] - side) < 4 * _TOLERANCE, side, edges[::2])
    edges, feature = _joined(edges, shapes.edge_feature[pieces.source], closed)
    order = np.argsort(feature, kind="stable")
    return Rim(edges[:, order], feature[order], strays)


def edges_that_bound(shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
    """Give the edges that have the outside on one side, and their features. No cell on them lies within."""
    shapes = shapes.with_edges(shapes.edge_polygon != LINE)
    west, east = extents(shapes, 0)
    # Only a feature that goes round the globe, or has several rings, can have edges inside itself.
    involved = east - west >= 360 - _TOLERANCE
    involved[shapes.edge_feature[starts_of_runs(shapes.edge_ring) & ~starts_of_runs(shapes.edge_feature)]] = (
        True
    )
    if not involved.any():
        return shapes.edges, shapes.edge_feature
    plain = shapes.with_edges(~involved[shapes.edge_feature])
    rim = true_rim(shapes.with_edges(involved[shapes.edge_feature]), closed=False)
    long = np.abs(rim.edges[:2] - rim.edges[2:]).max(axis=0) > _TOLERANCE
    return np.hstack([plain.edges, rim.edges[:, long]]), np.r_[plain.edge_feature, rim.feature[long]]


def oriented_edges(shapes: Shapes, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give polygons' edges with the inside on their left, and their features.

    The ``valid`` features need no search for their rim: each ring is turned by the sign of its area, so that
    shells run counterclockwise and holes clockwise.
    """
    west, east = extents(shapes, 0)
    tangled = (~valid | (east - west >= 360 - _TOLERANCE))[shapes.edge_feature]
    plain = shapes.with_edges(~tangled) if tangled.any() else shapes
    first = starts_of_runs(plain.edge_ring)
    ring = np.cumsum(first) - 1
    x0, y0, x1, y1 = plain.edges
    counterclockwise = np.bincount(ring, (x0 - x1) * ((y0 + y1) / 2 - y0[first][ring]))[ring] > 0
    edges = np.where(
        counterclockwise == (plain.edge_ring == plain.edge_polygon), plain.edges, plain.edges[[2, 3, 0, 1]]
    )
    if not tangled.any():
        return edges, plain.edge_feature
    rim = true_rim(shapes.with_edges(tangled), closed=True)
    return np.hstack([edges, rim.edges]), np.concatenate([plain.edge_feature, rim.feature])


def without_stray_holes(shapes: Shapes) -> Shapes:
    """Put its true rim in place of each polygon with a hole that leaves its shell or meets another hole.

    A hole only takes away. The even-odd rule, which covers use, would fill what lies outside the shell.
    """
    of_hole = (shapes.edge_polygon != LINE) & (shapes.edge_polygon != shapes.edge_ring)
    if not of_hole.any():
        return shapes
    holed = shapes.with_edges(np.isin(shapes.edge_polygon, shapes.edge_polygon[of_hole]))
    starts = starts_of_runs(holed.edge_polygon)
    each_alone = holed._replace(edge_feature=np.cumsum(starts) - 1, features=int(starts.sum()))
    rim = true_rim(each_alone, closed=True)
    if not len(rim.with_stray_holes):
        return shapes
    polygon, feature = holed.edge_polygon[starts], holed.edge_feature[starts]
    new = np.isin(rim.feature, rim.with_stray_holes)
    kept = shapes.with_edges(~np.isin(shapes.edge_polygon, polygon[rim.with_stray_holes]))
    mended = kept._replace(
        edges=np.hstack([kept.edges, rim.edges[:, new]]),
        edge_feature=np.r_[kept.edge_feature, feature[rim.feature[new]]],
        edge_polygon=np.r_[kept.edge_polygon, polygon[rim.feature[new]]],
        edge_ring=np.r_[kept.edge_ring, polygon[rim.feature[new]]],
    )
    return mended.with_edges(np.argsort(mended.edge_ring, kind="stable"))


def extents(shapes: Shapes, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each feature's least and greatest x (axis 0) or y (axis 1)."""
    low, high = np.zeros((2, shapes.features))
    first = np.flatnonzero(starts_of_runs(shapes.edge_feature))
    low[shapes.edge_feature[first]] = np.minimum.reduceat(shapes.edges[axis::2].min(axis=0), first)
    high[shapes.edge_feature[first]] = np.maximum.reduceat(shapes.edges[axis::2].max(axis=0), first)
    return low, high


def _strip_widths(shapes: Shapes) -> np.ndarray:
    """Give each feature's strip width: 180° halved until it is four to eight times its edges' mean run.

    Then few edges are cut, a strip holds few edges, and the antimeridian is the side of a strip.
    """
    run = np.bincount(shapes.edge_feature, np.abs(shapes.edges[2] - shapes.edges[0]), shapes.features)
    mean_run = run / np.maximum(np.bincount(shapes.edge_feature, minlength=shapes.features), 1)
    return 180 / 2 ** np.floor(np.log2(180 / np.clip(4 * mean_run, 1e-6, 180)))


def _in_strips(shapes: Shapes, width: np.ndarray) -> _Pieces:
    """Step 1: cut the edges at the strips' sides, and close each ring's part in each strip."""
    eastward = np.where(shapes.edges[0] > shapes.edges[2], shapes.edges[[2, 3, 0, 1]], shapes.edges)
    first, last = np.floor(eastward[::2] / width).astype(np.int64)
    strip, source = counted(first, last - first + 1), owners(last - first + 1)
    x0, y0, x1, y1 = eastward[:, source]
    cut = np.flatnonzero(strip > first[source])  # at the west end, and so the piece before at its east end
    x = strip[cut] * width[source[cut]]
    y = np.where(x == x1[cut], y1[cut], y0[cut] + (x - x0[cut]) / (x1[cut] - x0[cut]) * (y1[cut] - y0[cut]))
    x0[cut], y0[cut], x1[cut - 1], y1[cut - 1] = x, y, x, y

    # Along a strip's side a ring begins and ends in turn at each crossing.
    order = np.lexsort((y, strip[cut], shapes.edge_ring[source[cut]]))
    south, north = order[::2], order[1::2]
    sides = np.array([x[south], y[south], x[north], y[north]])
    edges = np.hstack([[x0, y0, x1, y1], sides, sides])
    strip = np.concatenate([strip, strip[cut[south]], strip[cut[south]] - 1])
    source = np.concatenate([source, source[cut[south]], source[cut[south]]])

    # Move each strip by whole turns to within ±180°. Level pieces are dropped, since no count crosses them.
    half_turn = np.round(180 / width[source]).astype(np.int64)
    turn, strip = np.divmod(strip + half_turn, 2 * half_turn)
    edges[::2] -= 360 * turn
    edges = np.where(edges[1] > edges[3], edges[[2, 3, 0, 1]], edges)
    group = (shapes.edge_feature[source] << 30) + strip
    return _Pieces(edges, group, source, turn + _TURNS // 2).take(np.flatnonzero(edges[1] < edges[3]))


def _in_slabs(pieces: _Pieces) -> _Pieces:
    """Step 2: give the pieces in order of slabs, and in each from west to east.

    Two pieces cross where their order at a slab's foot differs from that at its top. Only neighbours are
    compared, so a slab that was cut at their crossing goes round again, until none is left.
    """
    done, slabs = [], 0
    cut_group, cut_y = pieces.group[:0], np.empty(0)
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        pieces = _cut_level(pieces, cut_group, cut_y)
        pieces = pieces.take(np.lexsort((pieces.edges[0] + pieces.edges[2], pieces.group)))
        x0, y0, x1, y1 = pieces.edges
        below, above = np.diff(x0), np.diff(x1)
        cross = np.flatnonzero(
            (np.diff(pieces.group) == 0)
            & (np.minimum(below, above) < -_TOLERANCE / 4)
            & (np.maximum(below, above) > 0)
        )
        cut_y = y0[cross] + (y1[cross] - y0[cross]) * below[cross] / (below[cross] - above[cross])
        between = (cut_y > y0[cross]) & (cut_y < y1[cross]) & (rounds_left > 0)
        cut_group, cut_y = pieces.group[cross[between]], cut_y[between]
        again = np.isin(pieces.group, cut_group)
        done.append(pieces._replace(group=pieces.group + slabs).take(np.flatnonzero(~again)))
        if not again.any():
            break
        slabs += int(pieces.group[-1]) + 1
        pieces = pieces.take(np.flatnonzero(again))
    return _Pieces(*(np.concatenate(parts, axis=-1) for parts in zip(*done)))


def _cut_level(pieces: _Pieces, cut_group: np.ndarray, cut_y: np.ndarray) -> _Pieces:
    """Cut each piece at every end in its group, and at the given places. The slabs are the new groups."""
    group = np.concatenate([pieces.group, pieces.group, cut_group])
    y = np.concatenate([pieces.edges[1], pieces.edges[3], cut_y])
    # Rank all distinct levels of all groups. A piece spans the slabs from its foot's rank to its top's.
    order = np.lexsort((y, group))
    new = starts_of_runs(group[order]) | starts_of_runs(y[order])
    rank = np.empty(len(order), np.int64)
    rank[order] = np.cumsum(new) - 1
    first, stop = rank[: 2 * len(pieces.group)].reshape(2, -1)
    slab, pieces = counted(first, stop - first), pieces.take(owners(stop - first))
    x0, y0, x1, y1 = pieces.edges
    y = y[order][new][[slab, slab + 1],]
    x = np.where(y == y1, x1, x0 + (y - y0) / (y1 - y0) * (x1 - x0))
    return pieces._replace(edges=np.array([x[0], y[0], x[1], y[1]]), group=slab)


def _inside_after(pieces: _Pieces, shapes: Shapes) -> np.ndarray:
    """Step 3: say whether the feature lies just east of each piece.

    Each ring has an even number of pieces in a slab, so every count is back at 0 at a slab's end.
    """
    ring, polygon = shapes.edge_ring[pieces.source], shapes.edge_polygon[pieces.source]
    # A ring's pieces enter and leave it in turn. A ring that was moved by a turn counts as another.
    step = np.empty(len(ring), np.int64)
    step[np.argsort(ring * _TURNS + pieces.turn, kind="stable")] = 1 - 2 * (np.arange(len(ring)) & 1)
    # A polygon holds what is in its shell and in none of its holes; the feature, what any polygon holds.
    by_polygon = np.argsort(polygon * _TURNS + pieces.turn, kind="stable")
    depth = np.cumsum(np.where(ring == polygon, step, -step)[by_polygon])  # shells less holes
    step[by_polygon] = np.diff((depth > 0).astype(np.int64), prepend=0)
    return np.cumsum(step) > 0


def _joined(edges: np.ndarray, feature: np.ndarray, closed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Step 4: cancel the upright edges that run against each other, and join loose ends by level ones."""
    level_feature, y, x_from, x_to = net_stretches(np.array([feature, feature]), edges[[3, 1]], edges[[2, 0]])
    upright = edges[0] == edges[2]
    meridians = edges[::2, upright]
    if not closed:
        meridians = np.where(meridians == 180, -180, meridians)
    upright_feature, x, y_from, y_to = net_stretches(
        np.tile(feature[upright], (2, 1)), meridians, edges[1::2, upright]
    )
    edges = np.hstack([edges[:, ~upright], [x_from, y, x_to, y], [x, y_from, x, y_to]])
    return edges, np.concatenate([feature[~upright], level_feature, upright_feature])


def net_stretches(feature: np.ndarray, line: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, ...]:
    """Add up directed stretches along lines, so that those which run against each other cancel.

    Each argument has two rows: where the stretches begin, and where they end. Give the feature, line, start
    and stop of what remains.
    """
    step = np.repeat([1, -1], feature.shape[1])
    feature, line, place = feature.reshape(-1), line.reshape(-1), place.reshape(-1)
    order = np.lexsort((place, line, feature))
    feature, line, place = feature[order], line[order], place[order]
    running = np.cumsum(step[order])[:-1]
    rows = owners(np.abs(running) * (place[1:] > place[:-1]))
    ends = np.where(running[rows] > 0, [place[rows], place[rows + 1]], [place[rows + 1], place[rows]])
    return feature[rows], line[rows], ends[0], ends[1]
