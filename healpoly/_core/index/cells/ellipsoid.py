"""The figure of the planet: a semi-major axis in metres and a flattening, and their name."""

from __future__ import annotations

import math
import re
from typing import NamedTuple, Union

from ...engine.checks import real_number
from ...errors import HealpolyError
from ...hints import Hint
from ..formulas.authalic import MAX_FLATTENING, surface_area

Ellipsoid = Union[str, tuple[float, float]]


class Figure(NamedTuple):
    axis: float
    flattening: float


# The names are PROJ's, but for the last two. They are part of grid names: never change a value.
NAMED = {
    "WGS84": (6378137.0, 1 / 298.257223563),
    "sphere": (6371007.181, 0.0),
    "GRS80": (6378137.0, 1 / 298.257222101),
    "WGS72": (6378135.0, 1 / 298.26),
    "airy": (6377563.396, 1 / 299.3249646),
    "bessel": (6377397.155, 1 / 299.1528128),
    "clrk66": (6378206.4, (6378206.4 - 6356583.8) / 6378206.4),
    "intl": (6378388.0, 1 / 297.0),
    "krass": (6378245.0, 1 / 298.3),
    "mars": (3396190.0, (3396190.0 - 3376200.0) / 3396190.0),
    "moon": (1737400.0, 0.0),
}

_NUMBER = r"([0-9.]+(?:e[-+]?[0-9]+)?)"
_SPELLED_OUT = re.compile(f"a{_NUMBER}f{_NUMBER}", re.IGNORECASE)


def canonical(ellipsoid: Ellipsoid) -> Ellipsoid:
    """Give the name where there is one, or else (a, f), so that equal ellipsoids compare equal."""
    if isinstance(ellipsoid, str):
        for name in NAMED:
            if name.lower() == ellipsoid.strip().lower():
                return name
        spelled = _SPELLED_OUT.fullmatch(ellipsoid)
        if spelled and all(number.count(".") < 2 and number != "." for number in spelled.groups()):
            return canonical((float(spelled[1]), float(spelled[2])))
    elif isinstance(ellipsoid, (tuple, list)) and len(ellipsoid) == 2:
        figure = (
            real_number(ellipsoid[0], "the semi-major axis, in metres,", 1e-3, 1e12),
            real_number(ellipsoid[1], "the flattening (not its inverse)", 0, MAX_FLATTENING) + 0.0,
        )
        return next((name for name, known in NAMED.items() if known == figure), figure)
    raise HealpolyError(
        f"unknown ellipsoid {ellipsoid!r}: give {Hint.OWN_ELLIPSOID}one of {', '.join(NAMED)}"
    )


def figure_of(ellipsoid: Ellipsoid) -> Figure:
    return Figure(*(NAMED[ellipsoid] if isinstance(ellipsoid, str) else ellipsoid))


def name_of(ellipsoid: Ellipsoid) -> str:
    return ellipsoid if isinstance(ellipsoid, str) else "a{!r}f{!r}".format(*ellipsoid)


def crs_of(figure: Figure) -> str:
    """Give the CRS of a grid's longitudes and latitudes. On the Earth they are always WGS 84's."""
    axis, flattening = figure
    if abs(axis / NAMED["WGS84"][0] - 1) < 0.01:
        return "EPSG:4326"
    return f"+proj=longlat +a={axis!r} +b={axis * (1 - flattening)!r} +no_defs +type=crs"


def authalic_radius(figure: Figure) -> float:
    """Give the radius of the sphere with the same area."""
    return math.sqrt(surface_area(*figure) / (4 * math.pi))
