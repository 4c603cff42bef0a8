"""Arctangent, sine and cosine from short series, in turns.

Unlike libm's they vectorise, are exact at the quarter turns, and give the same bits on every machine.
"""

from __future__ import annotations

import math

from ...engine.ops import Real, floor, formula, maximum, minimum, polynomial, where

_TAN_EIGHTH = math.sqrt(2) - 1


def _in_cubics(terms: list[float]) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(terms[start : start + 4]) for start in range(len(terms) - 4, -1, -4))


# Taylor's series, long enough for 1e-16 within a sixteenth and an eighth of a turn.
_ARCTANGENT = _in_cubics([(-1) ** i / (2 * i + 1) for i in range(20)])
_SINE = _in_cubics([(-1) ** i / math.factorial(2 * i + 1) for i in range(8)])
_VERSINE = _in_cubics([(-1) ** i / math.factorial(2 * i + 2) for i in range(8)])


@formula
def direction(x: Real, y: Real) -> Real:
    """Give atan2(y, x) in turns, in [−½, ½]. At the origin it is 0."""
    small, large = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    far = small > _TAN_EIGHTH * large
    ratio = where(far, small - large, small) / maximum(where(far, small + large, large), 1e-300)
    turns = far * 0.125 + ratio * polynomial(_ARCTANGENT, ratio * ratio) * (0.5 / math.pi)
    turns = where(abs(y) > abs(x), 0.25 - turns, turns)
    turns = where(x < 0.0, 0.5 - turns, turns)
    return where(y < 0.0, -turns, turns)


@formula
def cosine_and_sine(turns: Real) -> tuple[Real, Real]:
    quarters = floor(4.0 * turns + 0.5)
    angle = (turns - 0.25 * quarters) * (2.0 * math.pi)
    square = angle * angle
    cosine, sine = 1.0 - square * polynomial(_VERSINE, square), angle * polynomial(_SINE, square)
    halves = floor(0.5 * quarters)
    odd, sign = quarters > 2.0 * halves, 1.0 - 2.0 * (halves - 2.0 * floor(0.5 * halves))
    return sign * where(odd, -sine, cosine), sign * where(odd, cosine, sine)
