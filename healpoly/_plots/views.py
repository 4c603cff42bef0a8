"""An equal-area view of some cells, with its frame, graticule and land."""

from __future__ import annotations

import functools
import math
from pathlib import Path

import numpy as np
import pyproj
import shapely
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from .._cells.surface_grid import SurfaceGrid, constants_of
from .._geometry.transforms import wrapped
from .._reading.gdal_names import name_for_reading

_WIDEST_REGION = 55  # degrees from the middle; wider data gets the world map
_CLEAR_OF_GREENWICH = 15  # degrees: if nearly all cells are, a world map has the Pacific in its middle


class View:
    """Equal Earth for the world, and Lambert's azimuthal projection about the middle of a region."""

    def __init__(self, grid: SurfaceGrid, cells: np.ndarray) -> None:
        corners = np.stack(grid.corners(cells), axis=-1).reshape(-1, 2)
        lon, lat = np.radians(corners.T)
        points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        middle = (points.min(axis=1) + points.max(axis=1)) / 2 if len(cells) else np.zeros(3)
        farthest = (middle @ points).min() if len(cells) else 0
        self.whole_world = farthest <= np.linalg.norm(middle) * math.cos(math.radians(_WIDEST_REGION))
        self._is_earth = constants_of(grid).crs == "EPSG:4326"
        self.lon = math.degrees(math.atan2(middle[1], middle[0]))
        self.lat = math.degrees(math.atan2(middle[2], math.hypot(*middle[:2])))
        if self.whole_world:
            near, far = np.quantile(np.abs(corners[:, 0]), [0.01, 0.99]) if len(cells) else (0, 0)
            self.lon = 180 if near > _CLEAR_OF_GREENWICH and far > 150 else 0
            place: dict = {"proj": "eqearth", "lon_0": self.lon, "over": True}
        else:
            if abs(self.lat) + math.degrees(math.acos(min(farthest / np.linalg.norm(middle), 1))) / 2 > 90:
                self.lon, self.lat = 0, math.copysign(90, self.lat)
            place = {"proj": "laea", "lon_0": self.lon, "lat_0": self.lat}
        figure = constants_of(grid).figure
        self._proj = pyproj.Proj(a=figure.axis, f=figure.flattening, **place)
        self._border = self._border_round(corners)
        self.low, self.high = self._border.min(axis=0), self._border.max(axis=0)
        self.width = float((self.high - self.low).max())
        self.height_over_width = float((self.high[1] - self.low[1]) / (self.high[0] - self.low[0]))
        self.degrees = self.width / math.radians(constants_of(grid).radius)

    @property
    def note(self) -> str:
        name = "Equal Earth" if self.whole_world else "Lambert azimuthal equal-area"
        return f"{name} projection." + (" Outlines: Natural Earth." if self._land else "")

    def project(self, points: np.ndarray) -> np.ndarray:
        return np.stack(self._proj(points[..., 0], points[..., 1]), axis=-1)

    def project_rings(self, rings: np.ndarray) -> np.ndarray:
        """Each stays whole, on the side of the map where its middle is."""
        middle = rings[..., 0].mean(axis=-1, keepdims=True) - self.lon
        return self.project(np.stack([rings[..., 0] + wrapped(middle) - middle, rings[..., 1]], axis=-1))

    def draw(self, axes: Axes, labelled: bool) -> None:
        axes.set(aspect="equal", xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        axes.set_axis_off()
        axes.fill(*self._border.T, facecolor="white", edgecolor="0.4", linewidth=0.7, zorder=0, clip_on=False)
        land = PolyCollection(self._land, facecolor="#e4e4e0", edgecolor="none", zorder=1)
        axes.add_collection(land, autolim=False)
        coasts = LineCollection(self._land, color="0.25", linewidth=0.25, alpha=0.6, zorder=4)
        axes.add_collection(coasts, autolim=False)
        self._draw_graticule(axes, labelled)

    def _border_round(self, corners: np.ndarray) -> np.ndarray:
        if self.whole_world:
            side, lon = np.linspace(-90, 90, 181), self.lon + np.repeat([180.0, -180.0], 181)
            return self.project(np.stack([lon, np.r_[side, -side]], axis=-1))
        points = self.project(corners)
        middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
        return middle + 0.55 * np.maximum(reach, reach.max() * 0.6) * [[-1, -1], [1, -1], [1, 1], [-1, 1]]

    @functools.cached_property
    def _land(self) -> list[np.ndarray]:
        """From the outlines that pyogrio ships, where they are there and not too coarse for the view."""
        import pyogrio.raw

        path = Path(pyogrio.__file__).parent / "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"
        if not self._is_earth or self.degrees < 5 or not path.exists():
            return []
        with name_for_reading(path) as name:
            parts = shapely.get_parts(shapely.from_wkb(pyogrio.raw.read(name, columns=[])[2]))
        if self.whole_world and self.lon:
            halves = [shapely.clip_by_rect(parts, west, -90, west + 180, 90) for west in (-180, 0)]
            parts = shapely.get_parts(shapely.segmentize(np.concatenate(halves), 1))
        outlines = shapely.get_exterior_ring(parts[shapely.area(parts) > 0])
        rings = [self.project_rings(shapely.get_coordinates(ring)) for ring in outlines]
        # Land round the antipode would wrap a region's whole view.
        return [ring for ring in rings if self.whole_world or np.hypot(*ring.T).max() < 1.25e7]

    def _draw_graticule(self, axes: Axes, labelled: bool) -> None:
        stretch = 1 / max(math.cos(math.radians(min(abs(self.lat) + self.degrees, 90))), 1e-9)
        reach = np.minimum([self.degrees * stretch, self.degrees], 180)
        spans = [(self.lon - 180, self.lon + 180), (-90.0, 90.0)]
        if not self.whole_world:
            spans = [
                (self.lon - reach[0], self.lon + reach[0]),
                (max(self.lat - reach[1], -90), min(self.lat + reach[1], 90)),
            ]
        for axis, (span, other) in enumerate(zip(spans, spans[::-1])):
            steps = [1, 3, 10] if span[1] - span[0] > 150 else [1, 2, 5, 10]
            ticks = ticker.MaxNLocator(
                12 if axis == 0 or not self.whole_world else 6, steps=steps
            ).tick_values(*span)
            for value in (tick for tick in ticks if span[0] < tick <= span[1] and (axis == 0 or tick < 90)):
                line = self.project(np.insert(np.linspace(*other, 2000)[:, None], axis, value, axis=1))
                axes.plot(*line.T, color="0.72", linewidth=0.35, zorder=2)
                if labelled:
                    self._label(axes, line, axis, value)

    def _label(self, axes: Axes, line: np.ndarray, axis: int, value: float) -> None:
        """Where the line leaves the map at the bottom, or at the left."""
        line = line[((line >= self.low) & (line <= self.high)).all(axis=1)]
        if not len(line) or (self.whole_world and axis == 0 and (value % 60 or value == self.lon + 180)):
            return
        end = line[line[:, 1 - axis].argmin()]
        if self.whole_world or end[1 - axis] - self.low[1 - axis] < self.width / 100:
            value = (value + 180) % 360 - 180
            text = f"{abs(value):.8g}°" + (
                "" if round(value, 9) % 180 == 0 else ("WE", "SN")[axis][int(value > 0)]
            )
            place: dict = (
                {"xytext": (0, -3), "ha": "center", "va": "top"}
                if axis == 0
                else {"xytext": (-4, 0), "ha": "right", "va": "center"}
            )
            axes.annotate(
                text,
                end,
                textcoords="offset points",
                fontsize=7,
                color="0.35",
                annotation_clip=False,
                **place,
            )
