"""An equal-area view of some cells, with its frame, graticule, land, towns and scale."""

from __future__ import annotations

import functools
import math

import numpy as np
import pyproj
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from ..._core.index.cells.fitting import length_text
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of
from ..._core.index.geometry.shapes import Box
from ..._core.index.geometry.transforms import wrapped
from . import places
from .framing import box_round, centre_of

_FINE_BELOW = 40  # degrees across
_SHORES_FROM = 0.1  # degrees across: outlines are a kilometre off, and would mislead in a smaller frame
_SEA, _LAND, _INK = "#eef4f8", "#e4e4e0", "0.15"
_STYLES = {  # a colour, a line's width, and the place in the stack, where cells have 3
    "land": (_LAND, 0.15, 1),
    "lakes": (_SEA, 0.15, 1),
    "shores": ("0.3", 0.3, 4),
    "borders": ("0.45", 0.4, 4),
    "own": ("black", 0.6, 4),
}
_ON_TOP: dict = {"color": _INK, "zorder": 6, "path_effects": [withStroke(linewidth=2, foreground="white")]}


class View:
    """Equal Earth for the world, and Lambert's azimuthal projection about a pole or a region's middle."""

    def __init__(self, grid: SurfaceGrid, corners: np.ndarray, box: Box | None, outline: np.ndarray) -> None:
        """The frame is round ``box``, or else round the points ``corners``. ``outline`` has lines to draw."""
        self._grid = grid
        self._is_earth, self._outline = constants_of(grid).crs == "EPSG:4326", outline
        if box is not None:
            west, south, east, north = box_round(corners, box)
            corners = _lattice(np.array([west, south]), np.array([east, north]))
        self._is_wide, self.lon, self.lat = centre_of(corners)
        if self._is_wide and box is not None:
            self.lon = (west + east) / 2
        self.whole_world = self._is_wide and (box is None or (east - west >= 360 and north - south >= 180))
        name = "+proj=eqearth +over" if self._is_wide else f"+proj=laea +lat_0={self.lat}"
        figure = constants_of(grid).figure
        self._proj = pyproj.Proj(name, a=figure.axis, f=figure.flattening, lon_0=self.lon)
        side, lon = np.linspace(-90, 90, 181), self.lon + np.repeat([180.0, -180.0], 181)
        self._border = self.project(np.stack([lon, np.r_[side, -side]], axis=-1))
        points = self._border if self.whole_world else self.project(corners)
        middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
        reach = reach / 2 if self.whole_world or box else 0.55 * np.maximum(reach, reach.max() * 0.6)
        self.low, self.high = middle - reach, middle + reach
        if not self.whole_world:
            self._border = middle + reach * [[-1, -1], [1, -1], [1, 1], [-1, 1]]
        self.width, self.height_over_width = 2 * float(reach.max()), float(reach[1] / reach[0])
        self.degrees = self.width / math.radians(constants_of(grid).radius)

    @property
    def note(self) -> str:
        name = "Equal Earth" if self._is_wide else "Lambert azimuthal equal-area"
        credit = " Outlines: Natural Earth." + ("" if self._is_wide else " Towns: GeoNames.")
        return f"{name} projection.{credit if self._is_earth else ''}"

    def project(self, points: np.ndarray) -> np.ndarray:
        return np.stack(self._proj(points[..., 0], points[..., 1]), axis=-1)

    def project_rings(self, rings: np.ndarray) -> np.ndarray:
        """Each stays whole, on the side of the map where its middle is."""
        middle = rings[..., 0].mean(axis=-1, keepdims=True) - self.lon
        return self.project(np.stack([rings[..., 0] + wrapped(middle) - middle, rings[..., 1]], axis=-1))

    def holds(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Tell which cells have their centre in the frame, and which may reach into it."""
        if self.whole_world:
            return np.ones(len(cells), bool), np.ones(len(cells), bool)
        points = self.project_rings(np.stack(self._grid.center(cells), axis=-1)[:, None])[:, 0]
        gaps = np.maximum(self.low - points, points - self.high).max(axis=1)
        # A cell at the antipode would seem to go round the whole map.
        is_this_side = self._is_wide | (np.hypot(*points.T) < 1.8 * constants_of(self._grid).radius)
        return gaps <= 0, is_this_side & (gaps <= 2 * np.sqrt(self._grid.area(self._grid.level(cells))))

    def draw(self, axes: Axes, is_alone: bool, is_first: bool) -> None:
        """Of several small maps, only the first has towns and a scale."""
        axes.set(aspect="equal", xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        axes.set_axis_off()
        axes.fill(*self._border.T, facecolor=_SEA if "land" in self._shapes else "white", zorder=0)
        axes.fill(*self._border.T, fill=False, edgecolor="0.4", linewidth=0.7, zorder=5, clip_on=False)
        for name, parts in self._shapes.items():
            colour, width, order = _STYLES[name]
            width *= (1 if self._is_wide else 2) * (1 if is_alone else 0.6)
            kind = PolyCollection if name in ("land", "lakes") else LineCollection
            axes.add_collection(kind(parts, color=colour, linewidth=width, zorder=order), autolim=False)
        self._draw_graticule(axes, labelled=is_alone)
        if is_first and not self._is_wide:
            self._draw_scale(axes)
            if self._is_earth:
                self._draw_towns(axes, *((10, 0.16) if is_alone else (3, 0.45)))

    @functools.cached_property
    def _box(self) -> Box:
        """The degrees that the frame spans, and a little more."""
        if self._is_wide:
            return self.lon - 180, -90, self.lon + 180, 90
        x, y = _lattice(self.low, self.high).T
        lon, lat = self._proj(x, y, inverse=True)
        lon, lat = wrapped(lon[np.isfinite(lon)] - self.lon), lat[np.isfinite(lat)]
        reach, margin = min(1.1 * np.abs(lon).max(), 180), self.degrees / 20
        return self.lon - reach, max(lat.min() - margin, -90), self.lon + reach, min(lat.max() + margin, 90)

    @functools.cached_property
    def _shapes(self) -> dict[str, list[np.ndarray]]:
        shapes = {"own": self._outline}
        if self._is_earth and self.degrees >= _SHORES_FROM:
            shapes = {**places.outlines("fine" if self.degrees < _FINE_BELOW else "coarse"), **shapes}
        return {
            name: list(map(self.project, places.within(each, self._box))) for name, each in shapes.items()
        }

    def _draw_scale(self, axes: Axes) -> None:
        across = self.high[0] - self.low[0]
        power = 10 ** math.floor(math.log10(across / 4))
        metres = max(step * power for step in (1, 2, 5) if step * power <= across / 4)
        start = self.low + 0.04 * (self.high - self.low)
        axes.plot([start[0], start[0] + metres], [start[1]] * 2, marker="|", linewidth=1.2, **_ON_TOP)
        write_on(axes, length_text(metres), (start[0] + metres / 2, start[1]), (0, 4))

    def _draw_towns(self, axes: Axes, most: int, room: float) -> None:
        """Name the largest that have ``room`` round them, as a share of the frame's width."""
        names, degrees = places.towns()
        points = self.project(degrees)
        shares = (points - self.low) / (self.high - self.low)
        is_free = ((shares > [0.02, 0.1]) & (shares < 0.97)).all(axis=1)
        for _ in range(most):
            if not is_free.any():
                return
            town = int(is_free.argmax())
            axes.plot(*points[town], "o", markersize=2.5, **_ON_TOP)
            write_on(axes, names[town], points[town], (4 if shares[town, 0] < 1 - room else -4, 0))
            is_free &= (np.abs(shares - shares[town]) > [2 * room, room / 2]).any(axis=1)

    def _draw_graticule(self, axes: Axes, labelled: bool) -> None:
        spans = [self._box[::2], self._box[1::2]]
        for axis, (span, other) in enumerate(zip(spans, spans[::-1])):
            steps = [1, 3, 10] if span[1] - span[0] > 150 else [1, 2, 5, 10]
            most = 12 if axis == 0 and span[1] - span[0] > 150 else 7
            ticks = ticker.MaxNLocator(most, steps=steps).tick_values(*span)
            for value in (tick for tick in ticks if span[0] < tick <= span[1] and (axis == 0 or tick < 90)):
                line = self.project(np.insert(np.linspace(*other, 2000)[:, None], axis, value, axis=1))
                axes.plot(*line.T, color="0.72", linewidth=0.35, zorder=2)
                if labelled:
                    self._label(axes, line, axis, value)

    def _label(self, axes: Axes, line: np.ndarray, axis: int, value: float) -> None:
        """Put a label where the line leaves the map at the bottom, or at the left."""
        line = line[((line >= self.low) & (line <= self.high)).all(axis=1)]
        if not len(line) or (self.whole_world and axis == 0 and (value % 60 or value == self.lon + 180)):
            return
        end = line[line[:, 1 - axis].argmin()]
        is_round_pole = axis == 1 and abs(self.lat) == 90  # such a line may never leave the map
        if self.whole_world or is_round_pole or end[1 - axis] - self.low[1 - axis] < self.width / 100:
            text = degrees_text((value + 180) % 360 - 180, ("WE", "SN")[axis])
            write_on(axes, text, end, (-4, 0) if axis else (0, -3), size=7, color="0.35")


def write_on(axes: Axes, text: str, point: ArrayLike, offset: tuple[int, int], **style: object) -> None:
    """Write beside a point of the map, on the side that ``offset`` has it: so many points right and up."""
    right, up = np.sign(offset)
    sides = {"ha": ("center", "left", "right")[right], "va": ("center", "bottom", "top")[up]}
    stated: dict = {**_ON_TOP, **sides, "size": 8, "annotation_clip": False, **style}
    axes.annotate(text, tuple(np.asarray(point)), offset, textcoords="offset points", **stated)


def degrees_text(value: float, sides: str) -> str:
    """``sides`` is "WE" or "SN"."""
    return f"{abs(round(value, 9)):.8g}°" + ("" if round(value, 9) % 180 == 0 else sides[int(value > 0)])


def _lattice(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(*np.linspace(low, high, 61).T), axis=-1).reshape(-1, 2)
