"""Which CRS a raster is in, where it may state none or several."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

import numpy as np
import pyproj

from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of
from ..._core.index.geometry.crs import CrsLike, crs_text, transform_between
from ..._core.index.geometry.transforms import wrapped
from ..._core.overlaps.pixels import PixelGrid
from ..._core.overlaps.rasters import checked_pixels

_AGREE = 0.01  # degrees: ellipsoids may differ by so much, and a parameter that is wrong by far more

GIVE_IT = f"give it with {Hint.ARGUMENT('crs')}"


def settled_crs(stated: Mapping[str, pyproj.CRS], given: CrsLike | None, x: np.ndarray, y: np.ndarray) -> str:
    """``stated`` has each CRS by where it stands, the most exact first. x and y lie over the raster."""
    if given is not None:
        chosen = pyproj.CRS(crs_text(given))
        if stated and not any(_agree(chosen, each, x, y) for each in stated.values()):
            raise HealpolyError(
                f"the raster says that it is in {next(iter(stated.values())).name!r}, not in "
                f"{chosen.name!r}: leave the CRS out, or correct the file's"
            )
        return chosen.srs
    if not stated:
        raise HealpolyError(f"the raster has no CRS: {GIVE_IT}, such as EPSG:4326 for degrees")
    (first_place, first), *others = stated.items()
    for place, other in others:
        if not _agree(first, other, x, y):
            code = first.to_authority(min_confidence=50)
            example = f"{':'.join(code)} for the first" if code else "an EPSG code or WKT"
            raise HealpolyError(
                f"its {first_place} and its {place} are two CRSs that contradict each other: "
                f"find out which is right, and {GIVE_IT}, as {example}"
            )
    return first.srs


def _agree(first: pyproj.CRS, second: pyproj.CRS, x: np.ndarray, y: np.ndarray) -> bool:
    if first.equals(second, ignore_axis_order=True):
        return True
    places = []
    for crs in (first, second):
        base = crs.source_crs if crs.is_derived and crs.is_geographic else crs.geodetic_crs
        if base is None:
            return False
        places.append(np.array(pyproj.Transformer.from_crs(crs, base, always_xy=True).transform(x, y)))
    with np.errstate(invalid="ignore"):
        east, north = places[0] - places[1]
        apart = np.hypot(wrapped(east) * np.cos(np.radians(places[0][1])), north)
    return bool(np.isfinite(apart).any() and np.nanmax(apart) < _AGREE)


def sample_points(pixels: PixelGrid) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.meshgrid(*(np.linspace(v[0], v[-1], 7)[1:-1] for v in (pixels.x, pixels.y)))
    return pixels.on_map(x.reshape(-1), y.reshape(-1))


def on_grid(pixels: PixelGrid, crs: str, grid: SurfaceGrid, warn: Callable[[str], None]) -> PixelGrid:
    """Give the system with the ways to and from the grid's degrees."""
    target = constants_of(grid).crs
    ways = transform_between(crs, target, forgiving=False), transform_between(target, crs)
    return checked_pixels(pixels._replace(to_degrees=ways[0], from_degrees=ways[1]), warn)
