"""What surrounds the cells of a map. All but a few strays set its frame, unless the user does."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.engine.grouping import Groups
from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.geometry.geometries import Geometries
from ..._core.index.geometry.shapes import Box, box_width, checked_box
from ..._core.index.geometry.transforms import wrapped
from ..._core.statistics.meanings import COUNT
from ..._tables.cell_table import CellTable

_FEW_CELLS, _FEW_POINTS = 0.02, 0.01  # as shares of all
_FAR = 3  # times the reach of the others
_MOST_CELLS = 100_000  # where there are more, their parents tell the same
_WIDEST_REGION = 55  # degrees from the middle; wider data gets the world map
_CLEAR_OF_GREENWICH = 15  # degrees: if nearly all cells are, a world map has the Pacific in its middle


class Setting(NamedTuple):
    """What the user has said about a map."""

    title: str | None = None
    box: Box | None = None
    outline: Geometries | None = None
    basemap: str | None = None  # "streets" or an address

    @classmethod
    def of(
        cls,
        title: object,
        bbox: Sequence[float] | None,
        outline: Geometries | None,
        basemap: str | bool | None,
    ) -> Setting:
        """Check the arguments of a call, or the options of a command."""
        box = None if bbox is None else checked_box(bbox)
        if box and not (box_width(*box[::2]) and box[1] < box[3]):
            raise HealpolyError(f"{Hint.ARGUMENT('bbox')} has no area, and so cannot frame a map: widen it")
        address = "streets" if basemap is True else str(basemap or "")
        if address and not re.match(r"streets$|https?://\w", address):
            raise HealpolyError(
                f"{Hint.ARGUMENT('basemap')} must be streets, or an address that starts with https://: "
                "that of a MapLibre style, or of image tiles with {z}, {x} and {y}"
            )
        return cls(None if title is None else str(title), box, outline, address or None)


def on_sphere(degrees: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(degrees.T)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def corners_to_show(table: CellTable) -> np.ndarray:
    """Give points in degrees round all cells but the strays. Every row must have a cell."""
    grid, cells, described = table.grid, table.cells, table.described()
    if not len(cells):
        return np.empty((0, 2))
    counts = (
        np.nan_to_num(described.floats(COUNT)) if described.meanings.get(COUNT, ("",))[0] == COUNT else None
    )
    groups = Groups([cells], [2**63])
    cells, counts = groups.keys[0], groups.sizes if counts is None else groups.total(counts)
    while len(cells) > _MOST_CELLS and (levels := grid.level(cells)).any():
        groups = Groups([grid.parent(cells, np.minimum(levels, levels.max() - 1))], [2**63])
        cells, counts = groups.keys[0], groups.total(counts)

    centers = on_sphere(np.stack(grid.center(cells), axis=-1))
    distances = np.linalg.norm(centers - np.median(centers, axis=0), axis=1)
    farthest_first = np.argsort(-distances)
    with_few_points = int((counts[farthest_first].cumsum() <= _FEW_POINTS * counts.sum()).sum())
    few = max(int(_FEW_CELLS * len(cells)), min(3, len(cells) // 10), min(with_few_points, len(cells) // 2))
    cell_width = np.sqrt(4 * np.pi / grid.num_cells(int(grid.level(cells).min())))
    is_shown = distances <= _FAR * (distances[farthest_first[few]] + cell_width)
    return np.stack(grid.corners(cells[is_shown]), axis=-1).reshape(-1, 2)


def centre_of(corners: np.ndarray) -> tuple[bool, float, float]:
    """Tell whether the points need a map of the world, and the longitude and latitude of the map's centre."""
    if not len(corners):
        return True, 0, 0
    points = on_sphere(corners)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = math.degrees(math.acos(np.clip((points @ middle).min() / (np.linalg.norm(middle) or 1), -1, 1)))
    lon, lat = np.degrees([math.atan2(middle[1], middle[0]), math.atan2(middle[2], math.hypot(*middle[:2]))])
    towards_pole = corners[:, 1] * np.sign(lat)
    if abs(lat) + reach / 2 > 90 and towards_pole.min() > 20 and np.median(towards_pole) > 50:
        return False, 0, math.copysign(90, lat)
    if reach < _WIDEST_REGION:
        return False, lon, lat
    near, far = np.quantile(np.abs(corners[:, 0]), [0.01, 0.99])
    return True, 180 if near > _CLEAR_OF_GREENWICH and far > 150 else 0, 0


def box_round(corners: np.ndarray, given: Box | None) -> Box:
    """Give the degrees of a frame, unless they are ``given``. Its east may lie past 180°."""
    if given or not len(corners):
        west, south, east, north = given or (-180, -90, 180, 90)
        return west, south, west + box_width(west, east), north
    middle = centre_of(corners)[1]
    lon, lat = middle + wrapped(corners[:, 0] - middle), corners[:, 1]
    return lon.min(), lat.min(), lon.max(), lat.max()
