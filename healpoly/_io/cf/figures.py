"""An ellipsoid to and from the attributes that describe it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..._core.errors import HealpolyError
from ..._core.index.cells.ellipsoid import NAMED, Ellipsoid, canonical, figure_of
from .cf_places import stated_systems

_ROUNDING = 1e-9  # GRS80's flattening is five times as far from that of WGS 84
_METRES = 0.5  # by so much, a file that holds an axis as float32 or in whole metres may miss it


def attributes_of(ellipsoid: Ellipsoid) -> dict[str, float]:
    axis, flattening = figure_of(ellipsoid)
    if not flattening:
        return {"earth_radius": axis}
    # CF allows an ellipsoid's name only beside those of a datum and a CRS, which a grid does not have.
    return {"semi_major_axis": axis, "inverse_flattening": 1 / flattening}


def ellipsoid_in(attributes: Mapping[str, object], recorded: Ellipsoid | None) -> Ellipsoid:
    """Read the ellipsoid from the words of CF or of xdggs. Where none is named, it is a sphere."""
    own = attributes.get("ellipsoid")
    if isinstance(own, str):
        return _named(own)
    stated = own if isinstance(own, Mapping) else attributes

    def number(*names: str) -> float | None:
        for name in names:
            if name in stated:
                try:
                    return float(np.asarray(stated[name]).item())
                except (TypeError, ValueError):
                    raise HealpolyError(f"its {name} is {stated[name]!r}: make that a number") from None
        return None

    axis = number("semi_major_axis", "semimajor_axis", "earth_radius", "radius")
    minor, inverse = number("semi_minor_axis", "semiminor_axis"), number("inverse_flattening")
    name = stated.get("reference_ellipsoid_name") or (own and stated.get("name"))
    if axis is None and (systems := list(stated_systems(attributes).values())) and systems[0].ellipsoid:
        axis, inverse = systems[0].ellipsoid.semi_major_metre, systems[0].ellipsoid.inverse_flattening
    if axis is None:
        return _named(str(name)) if name else "sphere"
    flattening = 1 / inverse if inverse else (axis - minor) / axis if minor and axis else 0.0
    candidates = [*NAMED] if recorded is None else [recorded, *NAMED]
    for known in candidates:
        if all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(figure_of(known), (axis, flattening))):
            return known
    # Rounded figures cannot tell GRS80 from WGS 84, so there the name decides.
    for known in ["GRS80", *candidates] if "GRS" in str(name) else candidates:
        own_axis, own_flattening = figure_of(known)
        if flattening and max(abs(own_axis - axis), axis * abs(own_flattening - flattening)) <= _METRES:
            return known
    return canonical((axis, flattening))


def _named(name: str) -> Ellipsoid:
    try:
        return canonical(name.replace(" ", "").replace("_", "").replace("GRS1980", "GRS80"))
    except HealpolyError:
        raise HealpolyError(
            f"its ellipsoid {name!r} is unknown: state semi_major_axis and inverse_flattening instead"
        ) from None
