"""A map of binned counts, in an equal-area view."""

from __future__ import annotations

import io
import math
from pathlib import Path

import numpy as np
import pyproj
import shapely
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from .._cells.fitting import area_text
from .._cells.hierarchy import nested_to_ids
from .._cells.surface_grid import SurfaceGrid, constants_of, draw_cells
from .._engine.grouping import Groups
from .._reading.gdal_names import name_for_reading

_MOST_CELLS = 250_000  # about one for every few pixels
_WIDEST_REGION = 55  # degrees from the middle; wider data gets the world map
_COLOURS = colors.ListedColormap(colormaps["YlOrRd"](np.linspace(0.2, 1, 256)))


def plot_counts(
    path: Path, grid: SurfaceGrid, level: int, cells: np.ndarray, counts: np.ndarray, title: str
) -> None:
    drawn_level = level
    while True:  # also adds up a cell's categories
        groups = Groups([grid.to_nested(grid.parent(cells, drawn_level))], [grid.num_cells(drawn_level)])
        cells, counts = nested_to_ids(grid, groups.keys[0], drawn_level), groups.total(counts)
        if len(cells) <= _MOST_CELLS or not drawn_level:
            break
        drawn_level -= 1

    view = _View(grid, cells)
    figure = Figure(figsize=(11, 6.6) if view.whole_world else (9, 8), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    order = np.argsort(counts, kind="stable")  # where cells are smaller than their outline, the fullest show
    rings, values = [], []
    for positions, parts in draw_cells(grid, cells[order], 1e-2 if len(cells) > 5000 else 1e-4):
        for part in parts:
            rings += list(view.project(part))
            values += counts[order[positions]].tolist()
    view.frame(axes, rings)
    credit = _draw_land(axes, view) if constants_of(grid).crs == "EPSG:4326" else ""
    view.draw_graticule(axes)

    most = int(counts.max(initial=2))
    skewed = most > 8 * np.median(counts) if len(counts) else False
    norm = (
        colors.LogNorm(counts.min(), most)
        if skewed
        else colors.Normalize(min(counts.min(initial=1), most - 1), most)
    )
    rank = np.argsort(values, kind="stable")
    visible = 1.2 if math.sqrt(grid.area(drawn_level)) < view.width / 400 and len(cells) < 50_000 else 0.15
    polygons = PolyCollection([rings[i] for i in rank], array=np.take(values, rank), cmap=_COLOURS, norm=norm)
    polygons.set(edgecolor="face", linewidth=visible, zorder=3, rasterized=len(cells) > 20_000)
    axes.add_collection(polygons, autolim=False)

    bar = figure.colorbar(polygons, orientation="horizontal", shrink=0.5, aspect=35, pad=0.04)
    bar.locator = (
        ticker.LogLocator(subs=(1, 2, 5) if most < 2000 else (1,))
        if skewed
        else ticker.MaxNLocator(integer=True)
    )
    bar.formatter = ticker.StrMethodFormatter("{x:,.0f}")
    bar.minorticks_off()
    bar.set_label(
        f"Points per cell of {area_text(grid.area(drawn_level))}" + (", logarithmic scale" if skewed else "")
    )
    shown = "".join(letter if letter.isprintable() else "?" for letter in title)
    axes.set_title(f"{shown}: {counts.sum():,} points", parse_math=False, pad=10)
    coarser = f", drawn at level {drawn_level}" if drawn_level != level else ""
    note = f"Grid {grid}, level {level}{coarser}. {view.name} projection.{credit}"
    figure.supxlabel(note, fontsize=8, color="0.35")
    picture = io.BytesIO()  # Pillow does not notice when a full disk cuts a JPEG short
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight", pad_inches=0.15)
    path.write_bytes(picture.getvalue())


class _View:
    """Equal Earth for the world, and Lambert's azimuthal projection about the middle of a region."""

    def __init__(self, grid: SurfaceGrid, cells: np.ndarray) -> None:
        lon, lat = (np.radians(values).reshape(-1) for values in grid.corners(cells))
        points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        middle = points.sum(axis=1)
        self.whole_world = not len(cells) or (middle @ points).min() <= np.linalg.norm(middle) * math.cos(
            math.radians(_WIDEST_REGION)
        )
        self.lon = math.degrees(math.atan2(middle[1], middle[0]))
        self.lat = math.degrees(math.atan2(middle[2], math.hypot(*middle[:2])))
        self.name = "Equal Earth" if self.whole_world else "Lambert azimuthal equal-area"
        place = (
            {"proj": "eqearth"}
            if self.whole_world
            else {"proj": "laea", "lon_0": self.lon, "lat_0": self.lat}
        )
        self._proj = pyproj.Proj(
            a=constants_of(grid).figure.axis, f=constants_of(grid).figure.flattening, **place
        )
        self.width = self.degrees = 0.0
        self._degree = math.radians(constants_of(grid).radius)

    def project(self, points: np.ndarray) -> np.ndarray:
        return np.stack(self._proj(points[..., 0], points[..., 1]), axis=-1)

    def frame(self, axes: Axes, rings: list[np.ndarray]) -> None:
        if self.whole_world:
            side = np.linspace(-90, 90, 181)
            border = self.project(np.stack([np.repeat([180.0, -180.0], 181), np.r_[side, -side]], axis=-1))
        else:
            points = np.concatenate(rings)
            middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
            border = middle + 0.55 * np.maximum(reach, reach.max() * 0.6) * [
                [-1, -1],
                [1, -1],
                [1, 1],
                [-1, 1],
            ]
        self.low, self.high = border.min(axis=0), border.max(axis=0)
        self.width = float((self.high - self.low).max())
        self.degrees = self.width / self._degree
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        axes.fill(*border.T, facecolor="white", edgecolor="0.4", linewidth=0.7, zorder=0, clip_on=False)

    def draw_graticule(self, axes: Axes) -> None:
        stretch = 1 / max(math.cos(math.radians(min(abs(self.lat) + self.degrees, 90))), 1e-9)
        reach = np.minimum([self.degrees * stretch, self.degrees], 180)
        spans = [(-180, 180), (-90, 90)]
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
            for value in (tick for tick in ticks if span[0] < tick < span[1]):
                line = self.project(np.insert(np.linspace(*other, 2000)[:, None], axis, value, axis=1))
                axes.plot(*line.T, color="0.72", linewidth=0.35, zorder=2)
                self._label(axes, line, axis, value)

    def _label(self, axes: Axes, line: np.ndarray, axis: int, value: float) -> None:
        """Where the line leaves the map at the bottom, or at the left."""
        line = line[((line >= self.low) & (line <= self.high)).all(axis=1)]
        if not len(line) or (self.whole_world and axis == 0 and value % 60):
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


def _draw_land(axes: Axes, view: _View) -> str:
    """From the outlines that pyogrio ships, where they are there and not too coarse for the view."""
    import pyogrio.raw

    path = Path(pyogrio.__file__).parent / "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"
    if view.degrees < 5 or not path.exists():
        return ""
    with name_for_reading(path) as name:
        parts = shapely.get_parts(shapely.from_wkb(pyogrio.raw.read(name, columns=[])[2]))
    rings = [view.project(shapely.get_coordinates(ring)) for ring in shapely.get_exterior_ring(parts)]
    if not view.whole_world:  # land round the antipode would wrap the whole view
        rings = [ring for ring in rings if np.hypot(*ring.T).max() < 1.25e7]
    axes.add_collection(PolyCollection(rings, facecolor="#e4e4e0", edgecolor="none", zorder=1), autolim=False)
    axes.add_collection(
        LineCollection(rings, color="0.25", linewidth=0.25, alpha=0.6, zorder=4), autolim=False
    )
    return " Outlines: Natural Earth."
