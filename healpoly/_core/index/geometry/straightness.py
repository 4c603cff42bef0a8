"""Which short edges surely stay straight under a transform, told from a few points for many edges.

A transform costs most of a cover of small features, and half of its points only show that an edge needs no
halving. So the map is cut into squares, and 4 × 4 points of each give the curvature there. Their third
differences show whether that can be trusted: a seam, a rim or a jump between datum shifts makes them large.
"""

from __future__ import annotations

import numpy as np

from ...engine.grouping import Groups
from .transforms import Transform

_LEAST_EDGES = 2000
_EDGES_ACROSS = 32  # a square, of the usual length
_LONGEST = 0.25  # of a square's side; the probes reach half as far beyond it
_PROBES = np.linspace(-_LONGEST / 2, 1 + _LONGEST / 2, 4)
_SAFETY = 2.0


def surely_straight(edges: np.ndarray, to_degrees: Transform, tolerance: float) -> np.ndarray:
    """Tell whether each edge's image is short, and its middle within ``tolerance`` degrees of the chord's."""
    none = np.zeros(edges.shape[1], bool)
    if edges.shape[1] < _LEAST_EDGES:
        return none
    length = np.maximum(np.abs(edges[2] - edges[0]), np.abs(edges[3] - edges[1]))
    side = _EDGES_ACROSS * float(np.median(length[:: len(length) // _LEAST_EDGES]))
    middles = (edges[:2] + edges[2:]) / 2
    corner = middles.min(axis=1, keepdims=True)
    if not np.ptp(middles, axis=1).max() < 1e9 * side:
        return none
    keys = ((middles - corner) / side).astype(np.int64)
    squares = Groups(list(keys), (keys.max(axis=1) + 1).tolist())
    if 4 * _PROBES.size**2 * len(squares.sizes) > len(length):
        return none
    x, y = (start + (key[:, None] + _PROBES) * side for start, key in zip(corner, squares.keys))
    probes = np.broadcast_arrays(x[:, :, None], y[:, None, :])
    degrees = np.reshape(to_degrees(*(each.flatten() for each in probes)), (2, *probes[0].shape))
    with np.errstate(invalid="ignore"):
        bend = _most(degrees, 1, 1) + 2 * _most(degrees, 1, 2) + _most(degrees, 2, 2)
        is_smooth = np.maximum(_most(degrees, 1, 1, 1), _most(degrees, 2, 2, 2)) < tolerance
        is_smooth &= _most(degrees, 1) + _most(degrees, 2) < 1
        sagitta = _SAFETY * bend / (8 * ((_PROBES[1] - _PROBES[0]) * side) ** 2)  # of an edge of length 1
        longest = np.minimum(np.sqrt(tolerance / np.maximum(sagitta, 1e-300)), _LONGEST * side)
    return length <= np.where(is_smooth, longest, -1)[squares.of_each_row()]


def _most(degrees: np.ndarray, *axes: int) -> np.ndarray:
    """Give for each square the largest difference along these axes of its probes in turn."""
    for axis in axes:
        degrees = np.diff(degrees, axis=axis + 1)
    return np.hypot(*degrees).max(axis=(1, 2))
