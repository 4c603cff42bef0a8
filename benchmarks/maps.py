"""The maps onto the solid, against the paper's formulas written plainly in NumPy, with its errors mended."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import pi, sin
from typing import Any

import numpy as np

from healpoly import Polyhedron

from .inputs import COUNT, uniform
from .measuring import OURS, faster, race, require

SOLID = Polyhedron(4, 0.20861)
N, EPSILON, HEIGHT, XI = SOLID.n, SOLID.epsilon, SOLID.pyramid_height, SOLID.ball_scale
PEER = "plain NumPy"


def zone(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    theta = np.arctan2(y, x) % (2 * pi)
    return theta, np.floor(theta * N / (2 * pi)) * (2 * pi / N)


def onto_solid(points: np.ndarray, r: Any = 1.0) -> np.ndarray:
    x, y, z = points.T
    theta, alpha = zone(x, y)
    slope = np.sqrt(np.clip((1 - np.abs(z) / r) / (1 - EPSILON), 0, 1))
    rim, angle = pi / (N * sin(pi / N)), theta - alpha
    east = r * slope * (rim * np.cos(alpha) - np.sin(alpha + pi / N) * angle)
    north = r * slope * (rim * np.sin(alpha) + np.cos(alpha + pi / N) * angle)
    return np.stack(
        [east, north, np.where(slope < 1, np.sign(z) * r * (EPSILON + HEIGHT * (1 - slope)), z)], 1
    )


def onto_sphere(points: np.ndarray, inside: bool = False) -> np.ndarray:
    x, y, z = points.T
    _, alpha = zone(x, y)
    outward, r = x * np.cos(alpha + pi / N) + y * np.sin(alpha + pi / N), 1.0
    if inside:
        r = np.maximum(
            outward / SOLID.inradius, (np.abs(z) + HEIGHT * outward / SOLID.inradius) / (EPSILON + HEIGHT)
        )
    theta = pi / (N * sin(pi / N)) * (y * np.cos(alpha) - x * np.sin(alpha)) / outward + alpha
    on_cap = np.sign(z) * r * (1 - (1 - EPSILON) * (1 - (np.abs(z) / r - EPSILON) / HEIGHT) ** 2)
    z = np.where(np.abs(z) > EPSILON * r, on_cap, z)
    flat = np.sqrt(r * r - z * z)
    return np.stack([flat * np.cos(theta), flat * np.sin(theta), z], 1)


def rows() -> Iterator[str]:
    lon, lat = np.radians(uniform(COUNT))
    sphere = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    ball = sphere * np.random.default_rng(1).uniform(size=(COUNT, 1)) ** (1 / 3)
    maps = {
        "from_sphere": (sphere, onto_solid),
        "to_sphere": (SOLID.from_sphere(sphere), onto_sphere),
        "from_ball": (
            ball,
            lambda points: XI * onto_solid(points, np.sqrt(np.einsum("ij,ij->i", points, points))),
        ),
        "to_ball": (SOLID.from_ball(ball), lambda points: onto_sphere(points, inside=True) / XI),
    }
    for name, (points, plain) in maps.items():
        ours = partial(getattr(SOLID, name), points)
        require(np.abs(ours() - plain(points)).max() < 1e-9, name)
        yield faster(f"`{name}`", race({OURS: ours, PEER: partial(plain, points)}, 3), [PEER], 2, COUNT)
