"""How finely a cell's curved edges must be drawn, and the points on them.

A chord cuts a sliver off its curve. As a share of the cell's area the sliver is a twelfth of the
second derivative of A or B along the chord, and it shrinks with the square of the number of steps.
``edge_error`` bounds it for chords that are straight in longitude and latitude, as GIS programs draw
them, and for geodesics, as they measure them. It depends on the edge's ends alone, so the two cells of
an edge agree on its points.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, Value, Whole, floor, formula, maximum, minimum, to_long, where
from .authalic import Series
from .surface import Surface, node_latitude, ring_longitude, ring_width

STEP_BITS = 24
_MOST_STEPS = float((1 << STEP_BITS) - 1)

# A recipe holds the steps of the northern and southern edges, and above them these flags.
SPLIT, AT_NORTH_POLE, AT_SOUTH_POLE, NORTH_HALF, SOUTH_HALF = (1 << 2 * STEP_BITS + i for i in range(5))


class Drawing(NamedTuple):
    surface: Surface
    inverse: Series
    tolerance: float  # divided by an allowance for the flattening


@formula
def edge_error(depth0: Real, depth1: Real, size: Real, surface: Surface) -> Real:
    """Give the slivers of a cell's two northern or southern edges, each drawn as one chord."""
    rows, bottom = surface.p + 1.0, (surface.p + 2.0) * surface.side
    nearest = minimum(minimum(depth0, depth1), bottom - maximum(depth0, depth1))
    angle = 2.0 * math.pi / surface.n
    t = nearest / surface.side
    on_pyramid = maximum(angle * angle, 2.4) * (1.0 + t * t / rows) * size / maximum(nearest, size)
    z = 1.0 - (2.0 * t - 1.0) / rows
    bend = 6.0 * z / (rows * (1.0 - z * z)) + rows * angle * angle * 0.125 * minimum(z * (1.0 - z * z), 0.385)
    # The second term is for the coarsest cells, whose edges span much of a hemisphere.
    on_prism = (bend + angle * size / surface.side) * size / surface.side
    return where(nearest < surface.side, on_pyramid, on_prism) * (1.0 / 12.0)


def most_edge_error(surface: Surface) -> float:
    """Give a bound of ``edge_error``, to be multiplied by the size over the width of the narrowest ring."""
    angle = 2.0 * math.pi / surface.n
    return max(2.0 * angle * angle, 4.8, 3.0 + (surface.p + 1.0) * angle * angle * 0.05 + angle) / 12.0


@formula
def steps_for(error: Real, tolerance: Real) -> Whole:
    return to_long(minimum(floor(np.sqrt(2.0 * error / tolerance)) + 1.0, _MOST_STEPS))


@formula
def _recipe(
    middle: Real, across: Real, depth: Real, size: Real, half: Real, drawing: Drawing
) -> tuple[Value, ...]:
    """Give a number that is the same for cells drawn alike; and ``middle`` on the centre's side of 180°.

    ``half`` is 0 for a rhombus, 1 for its north triangle and −1 for its south one.
    """
    surface = drawing.surface
    tolerance = where(half == 0.0, 1.0, 0.5) * drawing.tolerance
    above = steps_for(edge_error(depth - size, depth, size, surface), tolerance)
    below = steps_for(edge_error(depth, depth + size, size, surface), tolerance)
    width = ring_width(depth, surface.side, surface.p + 1.0)
    past = middle * width + across - surface.n * width
    recipe = above | (below << STEP_BITS) | where(past == 0.0, SPLIT, 0)
    recipe = recipe | where(depth == size, AT_NORTH_POLE, 0)
    recipe = recipe | where(depth + size == (surface.p + 2.0) * surface.side, AT_SOUTH_POLE, 0)
    triangle = where(half > 0.0, NORTH_HALF, SOUTH_HALF)
    recipe = where(size > 0.0, recipe | where(half == 0.0, 0, triangle), 0)
    return recipe, middle - (past > 0.0) * (2.0 * surface.n), False


@formula
def _vertex(
    middle: Real, across: Real, depth: Real, side: Real, drawing: Drawing
) -> tuple[tuple[Value, ...], Truth]:
    """Give a node's longitude, not wrapped and NaN at a pole, and its latitude."""
    surface = drawing.surface
    width = ring_width(depth, side, surface.p + 1.0)
    lon = ring_longitude(middle * width + across, width, surface)
    return (lon, node_latitude(depth, side, surface, drawing.inverse)), False


RECIPE = Kernel(_recipe, takes="ddddd", gives="qd")
VERTEX = Kernel(_vertex, takes="dddd", gives="d", width=2)
