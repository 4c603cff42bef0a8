"""Small rings with curved edges, such as pixels and footprints, as chains of arcs on the lattice.

An edge is halved until each part is one arc, which most edges are at once. Where a part lies across a kink of
the lattice (a face's side, a pyramid's foot or a pole), it is halved until it is straight in degrees instead,
and can then be cut at the kink.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..index.cells.surface_grid import constants_of
from ..index.formulas import lattice
from ..index.geometry.geodesic import halfway
from ..index.geometry.reproject import MOST_HALVINGS, halves, is_straight
from ..index.geometry.rims import net_stretches
from ..index.geometry.transforms import within_half_turn
from .arcs import MOST_MISFIT, Chains, chains_of_straight
from .plane import Plane

# From edges in their own coordinates to their middles: in those, and in degrees within ±180.
Middles = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def ring_edges(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Turn corners of shape (corners, rings) into rows x0, y0, x1, y1: first each ring's first edge."""
    return np.array([x, y, np.roll(x, -1, 0), np.roll(y, -1, 0)]).reshape(4, -1)


def geodesic_chains(plane: Plane, edges: np.ndarray, owner: np.ndarray, on_sphere: bool = False) -> Chains:
    """``edges`` are in degrees within ±180. They are geodesics of the grid's ellipsoid, or great circles."""
    flattening = 0.0 if on_sphere else constants_of(plane.grid).figure.flattening

    def middles(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle = halfway(flattening, edges, plane.tolerance / 10)
        middle[0] = within_half_turn(middle[0])
        return middle, middle

    return curved_chains(plane, edges, edges, owner, middles)


def curved_chains(
    plane: Plane, own: np.ndarray, ends: np.ndarray, owner: np.ndarray, middles: Middles
) -> Chains:
    """``own`` has the edges in their own coordinates, and ``ends`` in degrees within ±180.

    An edge whose middle is NaN is taken as straight in degrees. Each ring is smaller than a hemisphere.
    """
    found, straight = [], []
    for rounds_left in range(MOST_HALVINGS, -1, -1):
        own_middle, middle = middles(own)
        *arcs, misfit, _ = lattice.ARC(*ends[:2], *middle, *ends[2:], constants=plane.constants)
        fits = (misfit <= MOST_MISFIT) & ~np.isnan(middle[0])
        rest = np.flatnonzero(~fits)
        kept = np.flatnonzero(fits) if len(rest) else slice(None)
        found.append(Chains(np.array([row[kept] for row in arcs]), owner[kept]))
        with np.errstate(invalid="ignore"):  # older NumPy warns of a middle that is NaN
            done = is_straight(ends[:, rest], middle[:, rest], plane.tolerance) | (not rounds_left)
        straight.append((ends[:, rest[done]], owner[rest[done]]))
        if not len(rest := rest[~done]):
            break
        own, ends = halves(own[:, rest], own_middle[:, rest]), halves(ends[:, rest], middle[:, rest])
        owner = np.tile(owner[rest], 2)
    edges, owner = (np.concatenate(parts, axis=-1) for parts in zip(*straight))
    if len(owner):
        found.append(chains_of_straight(plane, *_closed_at_antimeridian(edges, owner)))
    return Chains(*(np.concatenate(parts, axis=-1) for parts in zip(*found)))


def _closed_at_antimeridian(edges: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut the edges that cross 180°, and join the loose ends by way of the nearer pole.

    Those ways cancel where a ring crosses twice, so only a ring round a pole keeps its way there.
    """
    crosses = np.abs(edges[2] - edges[0]) > 180
    (x0, y0, x1, y1), ring = edges[:, crosses], owner[crosses]
    side = np.where(x0 > x1, 180.0, -180.0)
    lat = y0 + (y1 - y0) * np.abs(side - x0) / np.maximum(np.abs(x1 + 2 * side - x0), 1e-300)
    pole = np.where(np.bincount(ring, lat)[ring] < 0, -90.0, 90.0)
    of_meridian, lon, start, stop = net_stretches(
        np.tile(ring, (2, 2)),
        np.tile(np.r_[side, -side], (2, 1)),
        np.array([np.r_[lat, pole], np.r_[pole, lat]]),
    )
    of_pole, pole, west, east = net_stretches(
        np.tile(ring, (2, 1)), np.tile(pole, (2, 1)), np.array([side, -side])
    )
    parts = [x0, y0, side, lat], [-side, lat, x1, y1], [lon, start, lon, stop], [west, pole, east, pole]
    return np.hstack([edges[:, ~crosses], *parts]), np.r_[owner[~crosses], ring, ring, of_meridian, of_pole]
