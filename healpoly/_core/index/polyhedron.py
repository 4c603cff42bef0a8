"""The solid K_n: a prism between two pyramids, with the area of a sphere."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..engine.checks import real_array, real_number, whole_number
from ..engine.kernel import Kernel
from ..errors import HealpolyError
from .cells.arrays import Floats
from .cells.surface_grid import MOST_FACES
from .formulas import solid
from .formulas.angles import cosine_and_sine

_SLACK, _SLACK_OF_FLOAT32 = 1e-9, 1e-6  # how far off its surface a point may be, relatively


@dataclass(frozen=True)
class Polyhedron:
    """A prism between two pyramids, each with the area of its zone of the sphere.

    The axis is z, and an edge lies at longitude 0. A point that is not finite gives NaN.

    Parameters
    ----------
    n
        The number of sides.
    epsilon
        The prism's height over the sphere's diameter. One of ``volume_preserving_epsilons`` that is
        rounded to five or more places is taken as that one.
    radius
        The sphere's, in any unit.

    Examples
    --------
    >>> octahedron = Polyhedron(4, 0)
    >>> octahedron.from_sphere([[1, 0, 0], [0, 0, -1], [np.nan, 0, 0]]).round(4) + 0.0
    array([[ 1.1107,  0.    ,  0.    ],
           [ 0.    ,  0.    , -1.8393],
           [    nan,     nan,     nan]])
    """

    n: int
    epsilon: float
    radius: float = 1.0

    def __post_init__(self) -> None:
        n = whole_number(self.n, "n", 3, MOST_FACES)
        epsilon, largest = real_number(self.epsilon, "epsilon", 0, math.inf) + 0.0, 1 - _inradius(n) / 2
        if epsilon > largest + 1e-15:
            raise HealpolyError(
                f"there is no solid with n={n} and epsilon={epsilon:g}, as its pyramids are too small to "
                f"close the prism: the largest epsilon is {largest!r}. Grid needs no solid"
            )
        for exact in self.volume_preserving_epsilons(n)[1:]:
            if any(epsilon == round(exact, places) for places in range(5, 17)):
                epsilon = exact
        object.__setattr__(self, "n", n)
        object.__setattr__(self, "epsilon", epsilon)
        object.__setattr__(self, "radius", real_number(self.radius, "radius", 1e-100, 1e100))

    @staticmethod
    def volume_preserving_epsilons(n: int) -> tuple[float, ...]:
        """Give the epsilons for which one sphere touches every face.

        Parameters
        ----------
        n
            The number of sides.

        Returns
        -------
        floats
            Ascending, with 0 first.

        Examples
        --------
        >>> [round(epsilon, 5) for epsilon in Polyhedron.volume_preserving_epsilons(4)]
        [0.0, 0.20861, 0.59139]
        """
        # The pyramid's height must be 2 − 3ε, which gives 5ε² − 4ε + r_n² = 0.
        discriminant = 4 - 5 * _inradius(whole_number(n, "n", 3, MOST_FACES)) ** 2
        roots = [(2 + sign * math.sqrt(discriminant)) / 5 for sign in (-1, 1) if discriminant >= 0]
        return (0.0, *(root for root in roots if 3 * root <= 2))

    @property
    def circumradius(self) -> float:
        """R_n, from the axis to an edge of the prism."""
        return math.hypot(self.inradius, self.edge_length / 2)

    @property
    def inradius(self) -> float:
        """r_n, from the axis to a face of the prism."""
        return _inradius(self.n) * self.radius

    @property
    def edge_length(self) -> float:
        """ℓ_n, the side of a pyramid's base."""
        return 2 * math.pi * self.radius / self.n

    @property
    def slant_height(self) -> float:
        """a_n, from a pyramid's apex down the middle of a face."""
        return 2 * (1 - self.epsilon) * self.radius

    @property
    def pyramid_height(self) -> float:
        """b_n."""
        return math.sqrt(max((self.slant_height - self.inradius) * (self.slant_height + self.inradius), 0))

    @property
    def area(self) -> float:
        """The area of its surface, which is that of the sphere."""
        return self.n * self.edge_length * (self.slant_height + 2 * self.epsilon * self.radius)

    @property
    def volume(self) -> float:
        """Less than that of the ball."""
        return (
            self.n * self.edge_length * self.inradius * (self.epsilon * self.radius + self.pyramid_height / 3)
        )

    @property
    def ball_scale(self) -> float:
        """ξ: scaled by this, the solid has the volume of the ball."""
        return (4 * math.pi * self.radius**3 / (3 * self.volume)) ** (1 / 3)

    @property
    def vertices(self) -> Floats:
        """The north apex, the prism's top and bottom rims from longitude 0 eastward, and the south apex.

        With an epsilon of 0 there is one rim.
        """
        rim = self.circumradius * np.stack(cosine_and_sine(np.arange(self.n) / self.n), axis=-1)
        top = self.epsilon * self.radius
        rims = [np.insert(rim, 2, height, axis=1) for height in ([top, -top] if top else [0.0])]
        apex = top + self.pyramid_height
        return np.vstack([[0, 0, apex], *rims, [0, 0, -apex]]) + 0.0

    @property
    def faces(self) -> list[tuple[int, ...]]:
        """Rows of ``vertices``, counter-clockwise from outside: the north pyramid, the prism, the south."""
        pairs = [(1 + face, 1 + (face + 1) % self.n) for face in range(self.n)]
        down = self.n if self.epsilon else 0
        prism = [(west, west + down, east + down, east) for west, east in pairs if down]
        south = [(self.n + down + 1, east + down, west + down) for west, east in pairs]
        return [*((0, west, east) for west, east in pairs), *prism, *south]

    def from_sphere(self, xyz: ArrayLike) -> Floats:
        """Map the sphere onto the solid's surface by T_n, which keeps areas.

        Parameters
        ----------
        xyz
            Points, with the shape (..., 3), in the unit of ``radius``.

        Returns
        -------
        float array
            Points of the surface, in the same shape.
        """
        return apply_to_points(
            self, solid.ONTO_SOLID, xyz, f"on the sphere of radius {self.radius:g}", inside=False
        )

    def to_sphere(self, xyz: ArrayLike) -> Floats:
        """Map the solid's surface back to the sphere: the inverse of T_n.

        Parameters
        ----------
        xyz
            Points, with the shape (..., 3), in the unit of ``radius``.

        Returns
        -------
        float array
            Points of the sphere, in the same shape.
        """
        return apply_to_points(self, solid.ONTO_SPHERE, xyz, f"on the surface of {self}", inside=False)

    def from_ball(self, xyz: ArrayLike) -> Floats:
        """Map the ball onto the solid by V_n, which keeps volumes.

        Parameters
        ----------
        xyz
            Points, with the shape (..., 3), in the unit of ``radius``.

        Returns
        -------
        float array
            Points of the solid scaled by ``ball_scale``, in the same shape.
        """
        require_volumes_kept(self)
        place = f"in the ball of radius {self.radius:g}"
        return apply_to_points(self, solid.ONTO_SOLID, xyz, place, inside=True, scale_out=self.ball_scale)

    def to_ball(self, xyz: ArrayLike) -> Floats:
        """Map the solid scaled by ``ball_scale`` back to the ball: the inverse of V_n.

        Parameters
        ----------
        xyz
            Points, with the shape (..., 3), in the unit of ``radius``.

        Returns
        -------
        float array
            Points of the ball, in the same shape.
        """
        require_volumes_kept(self)
        place = f"in {self} scaled by its ball_scale, {self.ball_scale:.6g}"
        return apply_to_points(self, solid.ONTO_SPHERE, xyz, place, inside=True, scale_in=self.ball_scale)


Polyhedron.__module__ = "healpoly"


def require_volumes_kept(polyhedron: Polyhedron) -> None:
    good = polyhedron.volume_preserving_epsilons(polyhedron.n)
    if all(abs(polyhedron.epsilon - each) > 1e-14 for each in good):
        raise HealpolyError(
            f"with n={polyhedron.n}, epsilon={polyhedron.epsilon!r} does not keep volumes: "
            f"take {' or '.join(f'{each:.6g}' for each in good)}"
        )


def apply_to_points(
    polyhedron: Polyhedron,
    kernel: Kernel,
    xyz: ArrayLike,
    place: str,
    inside: bool,
    scale_in: float = 1.0,
    scale_out: float = 1.0,
    level: int = 0,
    marker: int = 0,
) -> np.ndarray:
    points = real_array(xyz, "points")
    if points.shape[-1:] != (3,):
        raise HealpolyError(f"the points have the shape {points.shape}: give x, y and z along a last axis")
    unit, rows = Polyhedron(polyhedron.n, polyhedron.epsilon), 1 / (1 - polyhedron.epsilon)
    constants = solid.Solid(
        *(float(polyhedron.n), rows - 1, math.sqrt(rows), 0.0, polyhedron.epsilon),
        *(unit.inradius, unit.edge_length, unit.pyramid_height),
        scale_in=1 / (scale_in * polyhedron.radius),
        scale_out=scale_out * polyhedron.radius,
        least=0.0 if inside else 1.0,
        slack=_SLACK_OF_FLOAT32 if points.dtype == np.float32 else _SLACK,
        level=level,
        marker=marker,
    )
    result, off, bad = kernel(*points.reshape(-1, 3).T, constants=constants)
    if bad:
        position = tuple(map(int, np.unravel_index(off.argmax(), points.shape[:-1])))
        where = f" at position {position[0] if len(position) == 1 else position}" if position else ""
        raise HealpolyError(
            f"the point {points[position].tolist()}{where} is not {place}: check its units and the radius"
        )
    return result.reshape(points.shape[:-1] + result.shape[1:])


def _inradius(n: int) -> float:
    cosine, sine = cosine_and_sine(0.5 / n)
    return math.pi / n * cosine / sine
