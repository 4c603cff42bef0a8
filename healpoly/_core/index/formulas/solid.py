"""The paper's maps between the sphere or ball and the solid K_n.

T_n keeps a point's face, its share u of the way across it, and the area north of it: these are the
index's own coordinates, folded up. V_n is T_n on each of the ball's spheres, scaled by ξ. So one formula
serves both, with ρ the radius of the sphere or solid through the point:

    horizontally  ρ·σ·(r_n along the face's normal, (u − ½)·ℓ_n along its edge)
    vertically    ρ·(min(|z|, ε) + b_n·(1 − σ)), with the sign of z

σ is the share of the way down the pyramid, and 1 on the prism. Lengths here are for a radius of 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, Value, clamp, formula, maximum, minimum, where
from .angles import cosine_and_sine, direction
from .surface import face_and_share, slope_and_drop

_TINY = 1e-300  # in place of a divisor of 0, on the axis and at the centre


class Solid(NamedTuple):
    n: float
    p: float  # ε/(1 − ε), which need not be whole here
    root_rows: float
    south_turn: float
    epsilon: float
    inradius: float
    edge: float
    height: float  # of a pyramid
    scale_in: float
    scale_out: float
    least: float  # ρ: 1 for the surface and 0 for the inside
    slack: float  # how far ρ may stray
    level: int = 0  # of the ball's cells that a kernel gives
    marker: int = 0


@formula
def _checked(radius: Real, x: Real, y: Real, z: Real, solid: Solid) -> Real:
    """Give ρ without its rounding: −1 where it is out of range, and NaN where a coordinate is not finite."""
    off = (radius < solid.least - solid.slack) | (radius > 1.0 + solid.slack)
    return where(off, -1.0, clamp(radius, solid.least, 1.0)) + ((x - x) + (y - y) + (z - z))


@formula
def sphere_place(x: Real, y: Real, z: Real, solid: Solid) -> tuple[Real, Real, Real, Real, Real]:
    """Give the face, u, σ, z on the unit sphere, and ρ."""
    x, y, z = x * solid.scale_in, y * solid.scale_in, z * solid.scale_in
    flat = x * x + y * y
    radius = np.sqrt(flat + z * z)
    face, u = face_and_share(360.0 * direction(x, y), 0.0, solid)
    # sqrt(1 − |z|), in a form that cancels nothing at the poles.
    slope, _ = slope_and_drop(np.sqrt(flat / maximum(radius * (radius + abs(z)), _TINY)), solid)
    return face, u, slope, z / maximum(radius, _TINY), _checked(radius, x, y, z, solid)


@formula
def _on_solid(face: Real, u: Real, slope: Real, z: Real, radius: Real, solid: Solid) -> tuple[Value, ...]:
    cosine, sine = cosine_and_sine((face + 0.5) / solid.n)
    size = radius * solid.scale_out
    outward, along = size * slope * solid.inradius, size * slope * (u - 0.5) * solid.edge
    up = size * (minimum(abs(z), solid.epsilon) + solid.height * (1.0 - slope))
    point = outward * cosine - along * sine, outward * sine + along * cosine, where(z < 0.0, -up, up)
    return point, radius < 0.0, radius < 0.0


@formula
def _face_of(x: Real, y: Real, z: Real, solid: Solid) -> tuple[Real, Real, Real, Real]:
    face, _ = face_and_share(360.0 * direction(x, y), 0.0, solid)
    return face, x * solid.scale_in, y * solid.scale_in, z * solid.scale_in


@formula
def _solid_place(face: Real, x: Real, y: Real, z: Real, solid: Solid) -> tuple[Real, Real, Real, Real]:
    """Give the longitude in turns, 1 − |z| and z on the unit sphere, and ρ."""
    cosine, sine = cosine_and_sine((face + 0.5) / solid.n)
    by_prism = (x * cosine + y * sine) * (1.0 / solid.inradius)
    by_pyramid = (abs(z) + solid.height * by_prism) * (1.0 / (solid.epsilon + solid.height))
    radius = maximum(by_prism, by_pyramid)
    inverse = 1.0 / maximum(radius, _TINY)
    # σ comes from the width and not the height, so that a flat pyramid works too.
    slope, height = by_prism * inverse, abs(z) * inverse
    on_prism = by_prism >= by_pyramid
    below_pole = where(on_prism, 1.0 - height, (1.0 - solid.epsilon) * slope * slope)
    height = where(on_prism, height, 1.0 - below_pole)
    turns = (face + 0.5 + (y * cosine - x * sine) / maximum(by_prism * solid.edge, _TINY)) / solid.n
    return turns, below_pole, where(z < 0.0, -height, height), _checked(radius, x, y, z, solid)


@formula
def _on_sphere(
    turns: Real, below_pole: Real, z: Real, radius: Real, solid: Solid
) -> tuple[tuple[Value, ...], Truth, Truth]:
    cosine, sine = cosine_and_sine(turns)
    size = radius * solid.scale_out
    flat = size * np.sqrt(below_pole * (2.0 - below_pole))
    return (flat * cosine, flat * sine, size * z), radius < 0.0, radius < 0.0


ONTO_SOLID = Kernel(sphere_place, _on_solid, takes="ddd", gives="d?", width=3)
ONTO_SPHERE = Kernel(_face_of, _solid_place, _on_sphere, takes="ddd", gives="d?", width=3)
