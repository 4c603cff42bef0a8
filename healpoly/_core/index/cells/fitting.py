"""Choose n, p, k and a level for a wanted cell area, and measure how square the cells are."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...engine.checks import real_number
from ...errors import HealpolyError
from .surface_grid import SurfaceGrid

# Beyond these the base cells are so many that few coarser levels are left.
_LARGEST_K = 1000  # an area within a hundredth needs about a hundred
_FACES, _ROWS = range(3, 13), range(41)
_AS_SQUARE = 1.01  # shapes this close count as equally square

_KM2_PER_UNIT = {"km2": 1.0, "m2": 1e-6, "ha": 0.01, "mi2": 2.589988110336, "acre": 0.0040468564224}
METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}


class Fit(NamedTuple):
    n: int
    p: int
    k: int
    level: int


def elongation(n: ArrayLike, p: ArrayLike, latitude: float) -> np.ndarray:
    """Give a cell's longer axis over its shorter, 1 for a square, at 16 places across a face (last axis).

    That is the ratio of the singular values of the map from a cell's own coordinates to the sphere.
    """
    z = min(abs(math.sin(math.radians(latitude))), 1 - 1e-12)
    n, rows = np.asarray(n, float)[..., None], np.asarray(p, float)[..., None] + 1
    squared_slope = np.minimum(rows * (1 - z), 1)
    wide = math.pi * rows * (1 - z * z) / (2 * n * squared_slope)  # the east-west diagonal over the other
    shear = np.where(squared_slope < 1, 2 * wide * np.linspace(1 / 64, 31 / 64, 16), 0)
    spread = (wide * wide + shear * shear + 1) / (2 * wide)
    return spread + np.sqrt(np.maximum(spread * spread - 1, 0))


def mean_elongation(n: ArrayLike, p: ArrayLike, latitudes: Iterable[float]) -> np.ndarray:
    """Average the cells' length over their width at these latitudes, and across a face."""
    return np.mean([elongation(n, p, each).mean(-1) for each in latitudes], axis=0)


def fit(radius: float, area_km2: float, latitudes: Iterable[float] | None, tolerance: float) -> Fit:
    """The grid is the squarest at the ``latitudes``, or without them HEALPix if that can be."""
    globe = 4 * math.pi * radius * radius / 1e6
    cell_count = globe / real_number(area_km2, "the cell area in km²", globe / 2**62, globe)
    tolerance = real_number(tolerance, "tolerance", 0, 0.9)
    n, p = (values.reshape(-1) for values in np.meshgrid(_FACES, _ROWS))
    if latitudes is None:
        badness = mean_elongation(n, p, np.degrees(np.arcsin(np.linspace(0.025, 0.975, 20))))
        badness[(n == 4) & (p == 2)] = 0
    else:
        badness = mean_elongation(n, p, [real_number(each, "latitude", -90, 90) for each in latitudes])

    options = [
        (bad, option)
        for bad, faces, rows in zip(badness.tolist(), n.tolist(), p.tolist())
        if (option := _most_levels(faces, rows, cell_count, tolerance))
    ]
    if not options:
        raise HealpolyError(
            f"no grid has cells within {tolerance:.3g} of {area_km2:g} km², relatively: "
            "allow a larger tolerance, or take a level"
        )
    best = min(bad for bad, _ in options)
    square = (option for bad, option in options if bad <= best * _AS_SQUARE)
    return max(square, key=lambda option: (option.level, -option.n * (option.p + 1)))


def _most_levels(n: int, p: int, cell_count: float, tolerance: float) -> Fit | None:
    rhombi = n * (p + 1)
    side = math.sqrt(cell_count / rhombi)
    for level in range(min(29, max(0, int(side).bit_length() + 1)), -1, -1):
        lower = max(1, int(side / 2**level))
        counts = {k: rhombi * k * k << 2 * level for k in (lower, lower + 1)}
        error, k = min((abs(cell_count / count - 1), k) for k, count in counts.items())
        if error <= tolerance + 1e-15 and counts[k] <= 2**62:
            return Fit(n, p, k, level)
    return None


def grids_with_area(radius: float, area_km2: float) -> list[tuple[int, int, int]]:
    """Give n, p and k of each grid that ``fit`` can choose, and that has cells of this area at some level."""
    if not 1e-15 < area_km2 < 1e9:
        return []
    n, p, level = (each.reshape(-1) for each in np.meshgrid(_FACES, _ROWS, np.arange(30)))
    k = np.sqrt(4 * math.pi * radius * radius / 1e6 / area_km2 / (n * (p + 1))) / 2.0**level
    fits = (np.abs(k - np.round(k)) < 1e-5 * k) & (k < _LARGEST_K)  # the area may have only six figures
    return list(zip(n[fits].tolist(), p[fits].tolist(), np.round(k[fits]).astype(int).tolist()))


def nearest_level(grid: SurfaceGrid, area_km2: float) -> int:
    """Give the level whose area is nearest by ratio."""
    area = real_number(area_km2, "the cell area in km²", 1e-30, 1e30) * 1e6
    return min(max(round(math.log(grid.area(0) / area, 4)), 0), grid.max_level)


def parse_area(text: str) -> float:
    """Give the area in km² of a text such as "100km2" or "2.5 ha"."""
    return _parse_amount(text, _KM2_PER_UNIT, "an area", "100km2")


def parse_length(text: str) -> float:
    """Give the length in metres of a text such as "10km" or "500 ft"."""
    return _parse_amount(text, METRES_PER_UNIT, "a length", "10km")


def _parse_amount(text: str, units: Mapping[str, float], what: str, example: str) -> float:
    found = re.fullmatch(
        r"([0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?) *([a-z]+2?)", text.strip().lower().replace("²", "2")
    )
    if not found or found[2] not in units:
        raise HealpolyError(
            f"{text!r} is not {what}: give a number and one of {', '.join(units)}, as in {example}"
        )
    return float(found[1]) * units[found[2]]


def area_text(square_metres: float) -> str:
    """Spell an area with four figures, in a unit that suits it."""
    scale, unit = (
        (1e6, "km²") if square_metres >= 1e5 else (1, "m²") if square_metres >= 0.1 else (1e-4, "cm²")
    )
    return f"{_four_figures(square_metres / scale)} {unit}"


def width_text(square_metres: float) -> str:
    """Give the side of a square of this area."""
    return length_text(math.sqrt(square_metres))


def length_text(metres: float) -> str:
    scale, unit = (1e3, "km") if metres >= 1e3 else (1, "m") if metres >= 1 else (0.01, "cm")
    return f"{_four_figures(metres / scale)} {unit}"


def _four_figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
