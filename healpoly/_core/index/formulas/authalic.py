"""Latitude to and from the *polar distance* s = sqrt(1 − |z|), z the sine of the authalic latitude.

s runs from 0 at a pole to 1 on the equator. With c the colatitude as a share of 90°, each of s and c
is an odd, smooth function of the other, so

    s = c · P(1 − c²)        c = s · Q(1 − s²)        P(0) = Q(0) = 1

for short polynomials P and Q. That needs no sine, cancels nothing at the pole, and is exact on the
equator. The coefficients come from decimal arithmetic, so they are the same on every machine.
"""

from __future__ import annotations

import functools
from decimal import Context, Decimal, localcontext
from typing import Callable

import numpy as np

from ...engine.ops import Real, formula, minimum, polynomial

Series = tuple[tuple[float, ...], ...]

MAX_FLATTENING = 0.125  # Saturn has 0.098; past this the series lose digits

_CONTEXT = Context(prec=60, rounding="ROUND_HALF_EVEN", Emin=-999, Emax=999, traps=[])
_PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494")
_NEGLIGIBLE = Decimal("1e-45")
_SERIES_ERROR = Decimal("2e-16")


@formula
def polar_distance(lat: Real, series: Series) -> Real:
    colatitude = (90.0 - abs(lat)) * (1.0 / 90.0)  # exactly 1 on the equator
    return minimum(colatitude * polynomial(series, 1.0 - colatitude * colatitude), 1.0)


@formula
def unsigned_latitude(squared_distance: Real, series: Series) -> Real:
    return 90.0 - 90.0 * (np.sqrt(squared_distance) * polynomial(series, 1.0 - squared_distance))


@functools.cache
def forward_series(flattening: float) -> Series:
    """Give the coefficients of P, for ``polar_distance``."""
    with localcontext(_CONTEXT):
        distance = _exact_distance(flattening)
        return _fit(lambda c: (c, distance(c)), terms=12)


@functools.cache
def inverse_series(flattening: float) -> Series:
    """Give the coefficients of Q, for ``unsigned_latitude``."""
    with localcontext(_CONTEXT):
        distance = _exact_distance(flattening)

        def sample(near: Decimal) -> tuple[Decimal, Decimal]:
            colatitude = near
            for _ in range(6):  # any node close to the asked one serves
                colatitude *= near / distance(colatitude)
            return distance(colatitude), colatitude

        return _fit(sample, terms=20)


@functools.cache
def surface_area(semi_major_axis: float, flattening: float) -> float:
    with localcontext(_CONTEXT):
        e2 = _squared_eccentricity(flattening)
        return float(2 * _PI * Decimal(semi_major_axis) ** 2 * (1 - e2) * _zone(Decimal(1), e2))


def _squared_eccentricity(flattening: float) -> Decimal:
    return Decimal(flattening) * (2 - Decimal(flattening))


def _exact_distance(flattening: float) -> Callable[[Decimal], Decimal]:
    e2 = _squared_eccentricity(flattening)
    hemisphere = _zone(Decimal(1), e2)
    return lambda colatitude: (1 - _zone(_cos(colatitude * _PI / 2), e2) / hemisphere).sqrt()


def _zone(sine: Decimal, e2: Decimal) -> Decimal:
    """Give a number in proportion to the area between the equator and the latitude that has this sine."""
    total, power, odd = sine / (1 - e2 * sine * sine), sine, 1
    while abs(power) > _NEGLIGIBLE:  # atanh(e·sine)/e
        total += power / odd
        power *= e2 * sine * sine
        odd += 2
    return total


def _cos(angle: Decimal) -> Decimal:
    total, term, order = Decimal(0), Decimal(1), 0
    while abs(term) > _NEGLIGIBLE:
        total += term
        order += 2
        term *= -angle * angle / (order * (order - 1))
    return total


def _fit(sample: Callable[[Decimal], tuple[Decimal, Decimal]], terms: int) -> Series:
    """Interpolate y/x in 1 − x² at Chebyshev nodes, with four more terms until it is good enough."""

    def node(position: Decimal) -> tuple[Decimal, Decimal]:
        # Position 0 is x = 1, which pins the constant term; the last extremum is near x = 0.
        x, y = sample(((1 + _cos(_PI * position / terms)) / 2).sqrt())
        return 1 - x * x, y / x

    while True:
        nodes = [(Decimal(0), Decimal(1))] + [node(Decimal(i) + Decimal("0.5")) for i in range(1, terms)]
        coefficients = _interpolate(nodes)
        probes = [node(Decimal(i)) for i in (1, terms // 2, terms - 1)]
        errors = (sum(c * x**i for i, c in enumerate(coefficients)) - y for x, y in probes)
        if max(map(abs, errors)) < _SERIES_ERROR:
            return tuple(tuple(map(float, coefficients[i : i + 4])) for i in range(terms - 4, -1, -4))
        terms += 4


def _interpolate(nodes: list[tuple[Decimal, Decimal]]) -> list[Decimal]:
    """Give the coefficients, lowest first, by Newton's divided differences."""
    xs, differences = [x for x, _ in nodes], [y for _, y in nodes]
    for gap in range(1, len(xs)):
        for i in range(len(xs) - 1, gap - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (xs[i] - xs[i - gap])
    coefficients: list[Decimal] = []
    for x, difference in zip(reversed(xs), reversed(differences)):
        coefficients = [a - x * b for a, b in zip([difference, *coefficients], [*coefficients, Decimal(0)])]
    return coefficients
